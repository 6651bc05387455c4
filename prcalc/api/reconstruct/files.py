"""The files of a reconstruction: one spectrum, a shard or many small regions, each with its side outputs."""

import math
import os
import re
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from prcalc.api.reconstruct.spectrum import Reconstruction
from prcalc.api.shards import fingerprinted, is_done, shard_name
from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.io import atomic
from prcalc.formats.io.source import Place
from prcalc.formats.peaks import tab
from prcalc.formats.peaks.files import peak_format, read_peaks, require_peaks_writable, write_peaks
from prcalc.formats.spectra import files as spectra
from prcalc.formats.spectra import series
from prcalc.model.axis import Axis
from prcalc.model.names import file_names_of
from prcalc.model.peaks import PeakTable, Table
from prcalc.model.region import Box
from prcalc.model.shard import Shard
from prcalc.model.spectrum import Spectrum
from prcalc.model.strips import strips
from prcalc.report import log, track

MAIN = "out"  # the spectrum's key among the targets; the side outputs go by their options' names
_OF_PEAK = re.compile(r"\{(peak|label)\}")
_TABLES = {"peaks", "trace"}
_PROGRAM_BYTES = 170_000_000  # Python, NumPy and the compiler


@dataclass(frozen=True)
class Part:
    """One box, and where its outputs go."""

    box: Box
    targets: Mapping[str, str]
    shard: Shard | None = None
    whole_x: Axis | None = None

    def shard_of(self, name: str) -> Shard | None:
        """Marked with the output's name, so that shards of a mean and of its deviation cannot be mixed."""
        if self.shard is None or name == MAIN:
            return self.shard
        return replace(self.shard, fingerprint=f"{self.shard.fingerprint}-{name}")

    def marked(self, spectrum: Spectrum, name: str) -> Spectrum:
        return replace(spectrum, shard=self.shard_of(name), whole_x=self.whole_x)


def whole_or_shard(job: Reconstruction, box: Box, targets: Mapping[str, str], shard: Shard | None) -> Part:
    for target in targets.values():
        if found := _OF_PEAK.search(target):
            raise OptionError(f"{target}: has {found[0]} in its name; add --around PEAKS, or choose another name")
    names = {name: shard_name(target, shard) for name, target in targets.items()}
    if shard is None:
        return Part(box, names)
    options = {"method": job.kind.__module__, "box": box, "smooth": job.smooth, **job.signature}
    share = replace(box, slices=shard.share(box.slices))
    return Part(share, names, fingerprinted(shard, job.projections, options), job.spectrum(box).axes[0])


def around(
    job: Reconstruction,
    box: Box,
    targets: Mapping[str, str],
    table: Place,
    margins: Sequence[str],
    names: Sequence[str] | None,
) -> list[Part]:
    """A part for each row of `table` that lies in `box`. In a name, {peak} becomes its number and {label} its name."""
    if not all(map(_OF_PEAK.search, targets.values())):
        raise OptionError("--around writes a file for each peak; put {peak} or {label} in each name: -out '{peak}.ft3'")
    axes, peaks = job.projections.all_axes, read_peaks(table)
    found, labels = strips(peaks, axes, box.ranges[-len(axes) :], margins, names), file_names_of(peaks)

    def named(target: str, row: int) -> str:
        return target.replace("{peak}", str(row)).replace("{label}", labels[row - 1])

    return [
        Part(job.box_of(ranges), {name: named(target, row) for name, target in targets.items()})
        for row, ranges in found.items()
    ]


def estimate(job: Reconstruction, parts: Sequence[Part], format: str | None) -> str:
    """What --dry-run prints."""
    outputs = [job.spectrum(part.box) for part in parts]
    stored = sum(spectra.stored_bytes(one, part.targets[MAIN], format) for one, part in zip(outputs, parts))
    largest = max(outputs, key=lambda one: one.nbytes)
    memory = _PROGRAM_BYTES + job.memory_bytes(parts[outputs.index(largest)].box)
    lines = [
        f"{axis.label:8s} {axis.size:5d} points, {axis.ppm(0):.3f} to {axis.ppm(axis.size - 1):.3f} ppm"
        for axis in largest.axes
    ]
    if len(parts) > 1:
        lines.insert(0, f"{len(parts)} regions; the largest:")
    lines.append(f"output   {stored / 1e6:,.1f} MB ({stored} bytes)")
    lines.append(f"memory   about {memory / 1e6:,.0f} MB on {job.settings.threads} threads")
    return "\n".join(lines)


def write_parts(
    job: Reconstruction, parts: Sequence[Part], *, overwrite: bool, format: str | None, skip_existing: bool
) -> None:
    """Every output is checked before any is computed."""
    paths = [os.path.realpath(target) if target != "-" else "-" for part in parts for target in part.targets.values()]
    if len(set(paths) - {os.devnull}) < len(paths) - paths.count(os.devnull):
        raise OptionError("two outputs have the same name; give each its own")
    pending = []
    for part in parts:
        wanted = {n: t for n, t in part.targets.items() if not (skip_existing and is_done(t, part.shard_of(n)))}
        for name, target in wanted.items():
            _require_writable(job.spectrum(part.box), part, name, target, overwrite, format if name == MAIN else None)
        if wanted:
            pending.append(replace(part, targets=wanted))
    if len(pending) < len(parts):
        log.info(
            "%s: done already", parts[0].targets[MAIN] if len(parts) == 1 else f"{len(parts) - len(pending)} regions"
        )
    if len(pending) > 1:
        first = Path(next(iter(pending[0].targets.values())))
        atomic.require_room(first.parent, sum(job.spectrum(part.box).nbytes for part in pending), first.parent)
    if pending:
        _require_memory(job, max((part.box for part in pending), key=lambda box: math.prod(box.shape)))
    for part in track(pending, len(pending), "regions") if len(pending) > 1 else pending:
        _write(job, part, overwrite, format)


def _require_memory(job: Reconstruction, box: Box) -> None:
    """The kernel kills such a job without a word. Estimates are rough, so only a hopeless one is refused."""
    needed, fitted = job.memory_bytes(box), os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > 2 * fitted:
        raise PrcalcError(
            f"{job.projections.name}: the job needs about {needed / 1e9:,.0f} GB of memory and this machine has "
            f"{fitted / 1e9:,.0f}; ask for less with --size, --threads or --shard"
        )


def _require_writable(like: Spectrum, part: Part, name: str, target: str, overwrite: bool, format: str | None) -> None:
    if name == "peaks":
        require_peaks_writable(target, overwrite)
        plain = peak_format(target) == "tab"
    elif name in _TABLES:
        atomic.require_free(target, overwrite)
        plain = True
    else:
        plain = spectra.output_format(target, format) == "nmrpipe" and not series.is_template(target)
        spectra.require_writable(like, target, overwrite, format)
    if part.shard and not plain:
        raise OptionError(f"{target}: a shard is one NMRPipe file or table; let 'prcalc merge' write other formats")


def _write(job: Reconstruction, part: Part, overwrite: bool, format: str | None) -> None:
    spectrum = part.marked(job.spectrum(part.box), MAIN)
    if MAIN in part.targets:
        spectra.write_spectrum(spectrum, part.targets[MAIN], overwrite=overwrite, format=format)
    else:
        deque(spectrum.planes(), 0)
    for name, found in job.side_outputs(part.box).items():
        if name not in part.targets:
            continue
        target, shard = part.targets[name], part.shard_of(name)
        if isinstance(found, PeakTable):
            axes = found.axes and part.whole_x and (part.whole_x, *spectrum.axes[1:])
            write_peaks(replace(found, shard=shard, axes=axes or found.axes), target, overwrite=overwrite)
        elif isinstance(found, Table):
            atomic.write_text(target, tab.table_text(replace(found, shard=shard)), overwrite)
        else:
            spectra.write_spectrum(part.marked(found, name), target, overwrite=overwrite)
