"""What a sharded job needs: its index, its fingerprint, its names, and whether it is done."""

import hashlib
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import prcalc
from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.io.source import Place, Source, is_standard
from prcalc.formats.io.text import read_text
from prcalc.formats.peaks import tab
from prcalc.formats.spectra import files as spectra
from prcalc.formats.spectra import series, topspin_writer
from prcalc.model.peaks import Table
from prcalc.model.projections import ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.model.shard import Shard
from prcalc.model.spectrum import Spectrum
from prcalc.report import log

# Never a scheduler's count or first index: a resubmitted --array=4 has a count of 1.
_INDEX_VARIABLES = ("SLURM_ARRAY_TASK_ID", "SGE_TASK_ID", "PBS_ARRAY_INDEX", "PBS_ARRAYID", "LSB_JOBINDEX")


def parse_shard(text: str) -> Shard:
    """From `I/N` or `auto/N`."""
    found = re.fullmatch(r"\s*(auto|\d{1,9})\s*/\s*(\d{1,9})\s*", text, re.IGNORECASE)
    if not found:
        raise OptionError(f"--shard {text}: write I/N, such as 3/8, or auto/N in a job array")
    if found[1].isdecimal():
        return Shard(int(found[1]), int(found[2]))
    given = {name: os.environ.get(name, "").strip() for name in _INDEX_VARIABLES}
    if given["LSB_JOBINDEX"] == "0":  # LSF's word for no array
        given["LSB_JOBINDEX"] = ""
    indices = {name: int(value) for name, value in given.items() if value.isdecimal() and len(value) < 10}
    if not indices:
        raise OptionError(f"--shard {text}: none of {', '.join(given)} is set; run it in a job array, or write I/N")
    if len(set(indices.values())) > 1:
        raise OptionError(f"--shard {text}: {' and '.join(indices)} disagree; write I/N with the one that is meant")
    return Shard(indices.popitem()[1], int(found[2]))


def fingerprinted(shard: Shard, projections: ProjectionSet | ScatteredSet, options: Mapping[str, Any]) -> Shard:
    return replace(shard, fingerprint=fingerprint(projections, {**options, "shards": shard.count}))


def fingerprint(projections: ProjectionSet | ScatteredSet, options: Mapping[str, Any]) -> str:
    """A digest of all that a result depends on. File names are no part of it, as nodes may see other paths."""
    digest = hashlib.sha256(repr((_program(), sorted(options.items()))).encode())
    if isinstance(projections, ScatteredSet):
        digest.update(repr((projections.all_axes, projections.grid, projections.half_dwell)).encode())
        digest.update(np.ascontiguousarray(projections.schedule, "<i8").data)
        digest.update(np.ascontiguousarray(projections.values).data)
        return digest.hexdigest()[:16]
    digest.update(repr((projections.all_axes, projections.height_scale)).encode())
    for one in projections.projections:
        # Rounded, since cosines may differ in the last bit from one CPU to another.
        direction = [round(float(cosine), 6) + 0.0 for cosine in one.direction]
        digest.update(repr((direction, one.tilt, one.tilt.processing, one.fold_sign)).encode())
        digest.update(np.ascontiguousarray(one.data).data)
    return digest.hexdigest()[:16]


def _program() -> str:
    """A digest of our source, since two builds may bear one version number and compute differently."""
    files = sorted(Path(prcalc.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def shard_name(target: Place, shard: Shard | None) -> str:
    """`{shard}` becomes the index."""
    name = os.fspath(target)
    if shard is None:
        if "{shard}" in name:
            raise OptionError(f"{name}: has {{shard}} in its name; add --shard I/N, or choose another name")
        return name
    return name.replace("{shard}", str(shard.index))


@dataclass(frozen=True, eq=False)
class TextShard:
    """A table with its text, which holds the grid that its positions in points refer to."""

    name: str
    shard: Shard | None
    table: Table
    text: str


def read_shard(source: Place) -> Spectrum | TextShard:
    """Any output of a sharded job."""
    opened = Source(source)
    if spectra.format_of(opened):
        return spectra.spectrum_from(opened)
    with opened:
        text = read_text(opened, "a shard")
    if not tab.recognises(text):
        raise PrcalcError(f"{opened.name}: is neither a spectrum nor an NMRPipe table; check the name")
    table = tab.parse_table(text, opened.name)
    if table.shard and tab.is_cut(text, len(table)):
        raise PrcalcError(f"{opened.name}: is cut short; write it again")
    return TextShard(opened.name, table.shard, table, text)


def is_done(target: Place, shard: Shard | None) -> bool:
    """For --skip-existing. Outputs appear whole or not at all; a shard must also be this very one."""
    if is_standard(target):
        raise OptionError("--skip-existing needs a file to look for; name it with -out")
    if series.is_template(target) or topspin_writer.directory_of(target):
        if shard:
            raise OptionError(f"{os.fspath(target)}: a shard is one NMRPipe file; let 'prcalc merge' write this")
        with suppress(PrcalcError):
            return bool(spectra.read_spectrum(target))
    if not Path(target).is_file():
        return False
    try:
        found = read_shard(target).shard if shard or _may_be_shard(target) else None
    except PrcalcError as error:
        log.warning("not done already: %s", str(error).partition(";")[0])
        return False
    if found != shard:
        what = f"shard {found.index} of {found.count}" if found else "a whole output"
        log.warning("not done already: %s: holds %s, from other inputs or options", os.fspath(target), what)
    return found == shard


def _may_be_shard(place: Place) -> bool:
    with Source(place) as opened:
        return bool(spectra.format_of(opened)) or opened.peek(13) == b"REMARK PRCALC"
