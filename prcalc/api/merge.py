"""Shards joined into what an unsharded run writes."""

import os
import resource
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from prcalc.api.shards import TextShard, read_shard
from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.io import atomic
from prcalc.formats.io.source import Place
from prcalc.formats.peaks import nmrdraw, tab
from prcalc.formats.peaks.files import peak_format, write_peaks
from prcalc.formats.spectra.files import write_spectrum
from prcalc.model.arrays import Array
from prcalc.model.peaks import Table
from prcalc.model.shard import Shard
from prcalc.model.spectrum import Spectrum
from prcalc.report import some_of


def merge_files(sources: Sequence[Place], target: Place, *, overwrite: bool = False, format: str | None = None) -> None:
    parts = _in_order(sources)
    if isinstance(parts[0], Spectrum):
        write_spectrum(_joined_spectrum(parts), target, overwrite=overwrite, format=format)
        return
    table, first = _joined_table(parts), parts[0]
    if peak_format(target, format) == "tab":
        atomic.write_text(target, tab.table_text(table, like=first.text), overwrite)
    elif "X_PPM" in table.columns:
        kept = [title for title in table.columns if title[1:] != "_AXIS" and not nmrdraw.is_added(title)]
        gridless = Table({title: table.columns[title] for title in kept})
        peaks = tab.parse(tab.table_text(gridless, like=first.text), first.name)
        write_peaks(peaks, target, overwrite=overwrite, format=format)
    else:
        raise OptionError(f"{first.name}: holds no peaks, and stays a .tab table; name the output so")


def _in_order(sources: Sequence[Place]) -> list[Any]:
    """Every shard of one job, or one error that names all that is wrong and the indices to run again."""
    with suppress(ValueError, OSError):  # every shard of a spectrum is open at once
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = max(soft, len(sources) + 64)
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard))
    faults, readable = [], []
    for source in sources:
        try:
            readable.append(read_shard(source))
        except PrcalcError as error:
            faults.append(str(error).partition(";")[0])
    marked = [(part.shard, part) for part in readable if part.shard]
    strays = [f"{part.name}: is no shard" for part in readable if not part.shard]
    if not marked:
        raise PrcalcError(f"{_listed(faults + strays)}; give the files that a run with --shard wrote")
    job = _job_meant([(shard, part.name) for shard, part in marked])
    if stale := [part.name for shard, part in marked if shard.count != job[0]]:
        names = some_of(stale, ", ", 8)
        faults.append(f"{names}: left from a run in another number of shards than {job[0]}, so remove them")
        marked = [(shard, part) for shard, part in marked if shard.count == job[0]]
    found: dict[int, Any] = {}
    for shard, part in marked:
        if (shard.count, shard.fingerprint) != job:
            faults.append(f"{part.name}: comes from other inputs or options than the rest")
        elif shard.index in found:
            strays.append(f"{part.name}: is shard {shard.index} again, after {found[shard.index].name}")
        else:
            found[shard.index] = part
    if len(found) < job[0]:
        missing = _runs(sorted(found), job[0])
        cause = _listed(faults + strays) if faults or strays else f"{marked[0][1].name}: is one of {job[0]} shards"
        raise PrcalcError(f"{cause}; {job[0] - len(found)} of {job[0]} are missing, so resubmit {missing}")
    if faults or strays:
        raise PrcalcError(f"{_listed(faults + strays)}; name each shard of one job once")
    return [found[index] for index in sorted(found)]


def _job_meant(shards: Sequence[tuple[Shard, str]]) -> tuple[int, str]:
    """Its count and fingerprint. Of runs in different numbers of shards, a whole one is meant, or else the latest."""
    indices: dict[tuple[int, str], set[int]] = defaultdict(set)
    for shard, _ in shards:
        indices[shard.count, shard.fingerprint].add(shard.index)
    whole = {count for (count, _), found in indices.items() if len(found) == count}
    ranked = [(shard.count in whole, _written_at(name), shard.count) for shard, name in shards]
    return max((job for job in indices if job[0] == max(ranked)[-1]), key=lambda job: len(indices[job]))


def _written_at(name: str) -> float:
    return os.path.getmtime(name) if os.path.isfile(name) else 0


def _listed(faults: list[str]) -> str:
    return "; ".join(faults[:4]) + (f"; and {len(faults) - 4} more files" if len(faults) > 4 else "")


def _runs(present: list[int], count: int) -> str:
    """The other indices up to `count`, as sbatch --array takes them: 2,5-7."""
    gaps = [(before + 1, after - 1) for before, after in pairwise([0, *present, count + 1]) if after - before > 1]
    return ",".join(f"{first}-{last}" if last > first else str(first) for first, last in gaps)


def _joined_spectrum(parts: list[Spectrum]) -> Spectrum:
    first, whole_x = parts[0], parts[0].whole_x
    assert whole_x
    start = 0
    for part in parts:
        kept = range(start, start + part.axes[0].size)
        start = kept.stop
        expected = (whole_x.cut(kept), *first.axes[1:])
        fits = len(part.axes) == len(expected) and all(a.same_grid(b) for a, b in zip(part.axes, expected))
        if not fits or (part is parts[-1] and start != whole_x.size):
            index = part.shard and part.shard.index
            raise PrcalcError(f"{part.name}: its axes were changed after it was written; resubmit {index}")

    def planes() -> Iterator[Array]:
        for pieces in zip(*(part.planes() for part in parts), strict=True):
            yield np.concatenate(pieces, axis=1)

    return Spectrum((whole_x, *first.axes[1:]), planes, first.name, provenance=first.provenance)


def _joined_table(parts: list[TextShard]) -> Table:
    """Peaks come tallest first and are numbered anew, as in an unsharded run."""
    tables = [part.table for part in parts]
    filled = [table for table in tables if len(table)] or tables[:1]  # an empty column has no type of its own
    for table in filled:
        if list(table.columns) != list(filled[0].columns):
            raise PrcalcError(f"{table.name}: has other columns than {filled[0].name}; write the shards again")
    columns = {title: np.concatenate([table.columns[title] for table in filled]) for title in filled[0].columns}
    if {"INDEX", "X_PPM", "HEIGHT"} <= columns.keys():
        order = np.argsort(-abs(columns["HEIGHT"].astype(float)), kind="stable")
        columns = {title: values[order] for title, values in columns.items()} | {"INDEX": np.arange(len(order)) + 1}
    if {"CLUSTID", "MEMCNT", "X_AXIS", "XW"} <= columns.keys():
        columns |= nmrdraw.clusters(columns)
    return Table(columns)
