"""`prcalc angles --next`: an experiment with the tilts to record next."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from prcalc.api.angles.recorded import points_of
from prcalc.errors import OptionError, PrcalcError, blaming
from prcalc.formats.sets.files import set_of_files
from prcalc.formats.sets.gathering import is_stored
from prcalc.model import directions
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction
from prcalc.model.experiment import Entry, Experiment, spectrum_axes
from prcalc.model.lineshape import WINDOW_WIDTH
from prcalc.model.peaks import PeakTable
from prcalc.model.projections import ProjectionSet
from prcalc.model.ray import Ray
from prcalc.planning import schedule
from prcalc.planning import tilts as angles
from prcalc.planning.next_tilts import KINDS, Peaks, Ranking, farthest_tilt, rank_tilts
from prcalc.report import aligned, log

COUNT = 5


def with_next_tilts(
    experiment: Experiment,
    peaks: PeakTable,
    *,
    count: int | None = None,
    axes: Sequence[str] | None = None,
    points: int | None = None,
    constant_time_ms: Mapping[str, float] | None = None,
) -> Experiment:
    """With up to `count` more tilts, the most useful first. The ranking is logged."""
    if count is not None and count < 1:
        raise OptionError("with --next, --count is the number of tilts to add; give 1 or more")
    recorded, direct = _recorded(experiment)
    usual = points or int(np.median([ray.points for ray in recorded]))

    def planned(direction: Direction) -> Ray:
        return schedule.timing(Entry(direction), experiment, usual, constant_time_ms or {}).ray

    known = _peaks(peaks, experiment, direct, axes)
    with blaming(peaks.name):
        ranking = rank_tilts(known, experiment.axes, recorded, planned, count or COUNT)
    log.info("%s", _ranking_text(ranking, experiment.axes))
    # Entries give their scans all or none.
    scans = max(entry.scans or 0 for entry in experiment.entries) or None
    new = angles.numbered([Entry(tilt, points=planned(tilt).points, scans=scans) for tilt, _ in ranking.tilts])
    entries = (row.entry for row in angles.expanded(new, experiment.separated))
    return replace(experiment, entries=(*experiment.entries, *entries))


def next_tilt(data: ProjectionSet, peaks: PeakTable | None) -> Direction:
    """The one that settles most doubts about the set's `peaks`; if there are none, the farthest from those recorded."""
    recorded = _signed(_rays_of(data), data.separated)
    points = int(np.median([ray.points for ray in recorded]))

    def planned(direction: Direction) -> Ray:
        return Ray.regular(direction, directions.planned_sw_hz(direction, data.axes), points)

    if peaks is not None and len(peaks):
        known = _peaks(peaks, data.experiment(), data.direct, [axis.label for axis in data.all_axes])
        if ranked := rank_tilts(known, data.axes, recorded, planned, 1).tilts:
            return ranked[0][0]
    return farthest_tilt(len(data.axes), recorded)


def _recorded(experiment: Experiment) -> tuple[list[Ray], Axis | None]:
    """As the files have it, where they exist; other entries count as recorded as they are planned."""
    entries, direct = [entry for entry in experiment.entries if not entry.exclude], experiment.direct
    if not entries:
        raise OptionError("--next adds to the tilts that are recorded; give them with --experiment FILE")
    measured = [e for e in entries if e.file and is_stored(Path(experiment.name).parent / e.file)]
    rays = [schedule.timing(e, experiment, None, {}).ray for e in entries if e not in measured]
    if measured:
        found = set_of_files(replace(experiment, entries=tuple(measured)), experiment.name)
        direct, rays = found.direct, rays + _rays_of(found)
    rays = _signed(rays, experiment.separated)
    with blaming(experiment.name):
        directions.require_span([ray.direction for ray in rays], experiment.axes)
    return rays, direct


def _rays_of(data: ProjectionSet) -> list[Ray]:
    return [Ray.regular(one.direction, one.tilt.acquired_sw_hz, points_of(data, one)) for one in data.projections]


def _signed(rays: list[Ray], separated: bool) -> list[Ray]:
    return rays if separated else [replace(r, direction=n) for r in rays for n in angles.signed_directions(r.direction)]


def _peaks(table: PeakTable, experiment: Experiment, direct: Axis | None, names: Sequence[str] | None) -> Peaks:
    if direct is None and len(table.labels) == len(experiment.indirect_axes) + 1:
        raise OptionError(f"{experiment.name}: has no direct axis for the peaks of {table.name}; give it with --direct")
    wanted = spectrum_axes(direct, experiment.indirect_axes)
    table = table.matched(wanted, names)
    table = table.rows(np.flatnonzero(np.isfinite(table.ppm).all(1)))
    if len(table) == 0:
        raise PrcalcError(f"{table.name}: holds no peaks; give the table that 'prcalc fit' finds in the tilts so far")
    offsets_hz, width_hz = table.offsets_hz(wanted), np.zeros(len(wanted))
    for at, widths in enumerate(() if table.width_hz is None else table.width_hz.T):
        width_hz[at] = np.median(widths[widths > 0]) if (widths > 0).any() else 0
    tilted = slice(int(bool(direct)), bool(direct) + len(experiment.axes))
    widths_apart = list(map(_in_line_widths, offsets_hz.T, wanted, width_hz))
    whole = np.column_stack([widths_apart[0] if direct else np.zeros(len(table)), *widths_apart[tilted.stop :]])
    height = abs(table.height) if (abs(table.height) > 0).all() else np.ones(len(table))
    ambiguous = np.asarray(table.columns.get("AMBIGUOUS", np.zeros(len(table)))) == 1
    return Peaks(offsets_hz[:, tilted], whole, height, ambiguous, width_hz[tilted])


def _in_line_widths(offsets_hz: Array, axis: Axis, natural_hz: float) -> Array:
    return np.asarray(offsets_hz / np.hypot(WINDOW_WIDTH * axis.acquired_sw_hz / axis.time_points, natural_hz))


def _ranking_text(ranking: Ranking, axes: Sequence[Axis]) -> str:
    overlaps, ambiguous, ghosts = ranking.doubts
    lines = [f"in doubt: {overlaps} overlapped peaks, {ambiguous} ambiguous peaks and {ghosts} ghosts"]
    if ranking.tilts:
        titles = ["rank", *(f"{axis.label}/deg" for axis in axes), *KINDS]
        rows = [
            [str(rank), *directions.angle_cells(tilt), *map(str, settled)]
            for rank, (tilt, settled) in enumerate(ranking.tilts, 1)
        ]
        lines += ["what each new tilt resolves, after those above it:", *aligned(titles, rows)]
    if ranking.exhausted:
        lines.append(f"{'beyond these, ' * bool(ranking.tilts)}more tilts would add nothing but sensitivity")
    return "\n".join(lines)
