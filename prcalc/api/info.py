"""`prcalc info`: a description of any input, for people."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from prcalc.api.raw.summary import summary
from prcalc.formats.anything import read_anything
from prcalc.formats.io.source import Place, is_standard
from prcalc.formats.vendors import directory
from prcalc.model import directions
from prcalc.model.axis import LETTERS, Axis
from prcalc.model.directions import Direction
from prcalc.model.experiment import Entry, Experiment
from prcalc.model.lineshape import WINDOW_PARAMETERS, Window
from prcalc.model.nuclei import nuclei
from prcalc.model.peaks import PeakTable
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.model.shard import Shard
from prcalc.model.spectrum import Spectrum
from prcalc.processing.quadrature import evolving
from prcalc.report import aligned, track


def info(source: Place = "-", experiment: Place | None = None) -> str:
    """Describe a spectrum, shard, set, experiment file, peak table or raw directory. All is read, and so checked."""
    raw = not is_standard(source) and directory.recognises(Path(source))
    found = None if raw else read_anything(source, experiment, lone_projection_is_set=True)
    if found is None:
        lines = summary(Path(source))
    elif isinstance(found, Spectrum):
        lines = _of_spectrum(found)
    elif isinstance(found, ProjectionSet):
        lines = _of_set(found)
    elif isinstance(found, ScatteredSet):
        lines = _of_scattered(found)
    elif isinstance(found, Experiment):
        lines = _of_experiment(found)
    else:
        lines = _of_peaks(found)
    return "".join("".join(c if c.isprintable() else "?" for c in line) + "\n" for line in lines)


def _table(titles: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    return ["", *aligned(titles, rows)] if rows else []


def _window(window: Window | None) -> str:
    return (
        ",".join([window.name, *(f"{q:g}" for q in window.q[: len(WINDOW_PARAMETERS[window.name])])]) if window else ""
    )


def _axes(axes: Sequence[Axis]) -> list[str]:
    rows = []
    for letter, axis, nucleus in zip(LETTERS, axes, nuclei(axes)):
        scale = [f"{axis.obs_mhz:.3f}", f"{axis.sw_hz:.1f}"]
        scale += [f"{ppm:.4f}" for ppm in (axis.carrier_ppm, *axis.ppm([0, axis.size - 1]))]
        if axis.time_domain:
            rows.append([letter, axis.label, "", axis.size, *[""] * 6, "not transformed"])
        else:
            note = f"extracted from {axis.full_size}" * axis.extracted
            rows.append([letter, axis.label, nucleus or "", axis.size, *scale, _window(axis.processing.window), note])
    titles = ["axis", "label", "nucleus", "size", "MHz", "sw/Hz", "carrier/ppm", "first/ppm", "last/ppm", "window", ""]
    return _table(titles, rows)


def _shard(shard: Shard | None) -> list[str]:
    return [f"shard {shard.index} of {shard.count}, of the job with fingerprint {shard.fingerprint}"] if shard else []


def _of_spectrum(spectrum: Spectrum) -> list[str]:
    low, high = np.inf, -np.inf
    for plane in track(spectrum.planes(), spectrum.plane_count, "reading"):
        low, high = min(low, plane.min()), max(high, plane.max())
    sizes = " x ".join(str(axis.size) for axis in spectrum.axes)
    return [
        f"{spectrum.name}: a {len(spectrum.axes)}D spectrum of {sizes} points, {spectrum.nbytes / 1e6:,.1f} MB",
        *_shard(spectrum.shard),
        f"values from {low:.6g} to {high:.6g}",
        *_axes(spectrum.axes),
    ]


def _counted(count: int, whole: ProjectionSet | Experiment, has_direct: bool) -> str:
    kind = "projection" if whole.separated else "unseparated tilt"
    others = has_direct + len(whole.untilted)
    return f"{count} {kind}{'s' * (count != 1)} of a ({len(whole.axes) + others},{1 + others})D experiment"


def _direction(direction: Direction) -> list[str]:
    return [
        " ".join(f"{cell:>6}" for cell in directions.angle_cells(direction)),
        " ".join(f"{n:+.4f}" for n in direction),
    ]


def _direction_titles(axes: Sequence[Axis]) -> list[str]:
    return ["angles/deg", f"n ({', '.join(axis.label for axis in axes)})"]


def _folded(direction: Direction, sw_hz: float, axes: Sequence[Axis]) -> list[str]:
    planned_hz = directions.planned_sw_hz(direction, axes)
    return [f"folded ({planned_hz:.1f} Hz would not be)"] if sw_hz < 0.999 * planned_hz else []


def _of_set(found: ProjectionSet) -> list[str]:
    def row(number: int, one: Projection) -> list[object]:
        tilt = one.tilt
        points = tilt.processing.points if found.separated else tilt.size >> len(evolving(one.direction))
        notes = _folded(one.direction, tilt.acquired_sw_hz, found.axes) + ["half-dwell"] * one.half_dwell
        notes += [f"extracted from {tilt.full_size}"] * tilt.extracted
        name = "" if one.name.startswith(f"{found.name}, file") else Path(one.name).name
        recorded = [f"{tilt.acquired_sw_hz:.1f}", tilt.size, points or "", one.scans or ""]
        largest = f"{abs(one.data).max():.4g}"
        window = _window(tilt.processing.window)
        return [number, name, *_direction(one.direction), *recorded, window, largest, ", ".join(notes)]

    size = "size" if found.separated else "rows"
    titles = ["#", "file", *_direction_titles(found.axes), "sw/Hz", size, "points", "scans", "window", "largest", ""]
    return [
        f"{found.name}: {_counted(len(found), found, found.direct is not None)}",
        *_axes(found.all_axes),
        *_table(titles, [row(number, one) for number, one in enumerate(found.projections, 1)]),
    ]


def _of_scattered(found: ScatteredSet) -> list[str]:
    share = len(np.unique(found.schedule, axis=0)) / math.prod(found.grid)
    rows = [
        [axis.label, points, f"{1000 * longest_s:.1f}", "half-dwell" if late else ""]
        for axis, points, longest_s, late in zip(found.axes, found.grid, found.times_s.max(0), found.half_dwell)
    ]
    return [
        f"{found.name}: {len(found)} scattered points of a {len(found.all_axes)}D experiment, {share:.2%} of its grid",
        *_axes(found.all_axes),
        *_table(["label", "grid", "longest/ms", ""], rows),
    ]


def _of_experiment(experiment: Experiment) -> list[str]:
    def row(number: int, entry: Entry) -> list[object]:
        sw_hz = entry.sw_hz or (None if entry.file else directions.planned_sw_hz(entry.direction, experiment.axes))
        notes = ["excluded"] * entry.exclude + (_folded(entry.direction, sw_hz, experiment.axes) if sw_hz else [])
        notes += ["half-dwell"] * bool(entry.half_dwell) + [f"scale {entry.scale:g}"] * (entry.scale != 1)
        notes += [f"shift {entry.shift_hz:g} Hz"] * bool(entry.shift_hz)
        notes += [f"phase {entry.phase_deg:g}"] * bool(entry.phase_deg)
        if entry.corrects_direct:
            notes.append(f"direct shift {entry.direct_shift_hz:g} Hz and phase {entry.direct_phase_deg:g}")
        recorded = [f"{sw_hz:.1f}" if sw_hz else "", entry.points or "", entry.scans or ""]
        return [number, entry.file or "", *_direction(entry.direction), *recorded, ", ".join(notes)]

    count, kind = len(experiment.entries), "projections" if experiment.separated else "unseparated tilts"
    planned = "" if any(entry.file for entry in experiment.entries) else "planned "
    titles = ["#", "file", *_direction_titles(experiment.axes), "sw/Hz", "points", "scans", ""]
    axes = _axes(experiment.all_axes)
    if not experiment.direct:  # whether X is the first of them depends on the files
        axes = [line[len("axis  ") :] for line in axes]
    content = ", for scattered data" if experiment.scattered else f" and {count} {planned}{kind}"
    return [
        f"{experiment.name}: an experiment file with {len(experiment.indirect_axes)} indirect axes{content}",
        *axes,
        *_table(titles, [row(number, entry) for number, entry in enumerate(experiment.entries, 1)]),
    ]


def _of_peaks(peaks: PeakTable) -> list[str]:
    def span(values: np.ndarray | None, code: str) -> str:
        known = np.empty(0) if values is None else values[np.isfinite(values)]
        return f"{known.min():{code}} to {known.max():{code}}" if len(known) else ""

    lines = [f"{peaks.name}: a table of {len(peaks)} peaks in {len(peaks.labels)}D", *_shard(peaks.shard)]
    for title, values in ("heights", peaks.height), ("volumes", peaks.volume):
        lines += [f"{title} from {span(values, '.6g')}"] * bool(span(values, "g"))
    if peaks.assignments:
        lines.append(f"{sum(any(row) for row in peaks.assignments)} assigned")
    if peaks.columns:
        lines.append(f"further columns: {' '.join(peaks.columns)}")
    widths = [None] * len(peaks.labels) if peaks.width_hz is None else peaks.width_hz.T
    rows = [
        [letter, label, span(ppm, ".3f"), span(width_hz, ".1f")]
        for letter, label, ppm, width_hz in zip(LETTERS, peaks.labels, peaks.ppm.T, widths)
    ]
    return lines + _table(["axis", "label", "ppm", "width/Hz"], rows)
