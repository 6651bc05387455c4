"""Planning an experiment, or describing one that was measured."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from prcalc.api.angles.recorded import is_recorded
from prcalc.errors import OptionError, PrcalcError, blaming
from prcalc.formats.experiment.angle_table import read_angles
from prcalc.formats.io.source import Place, is_standard
from prcalc.model import directions, limits
from prcalc.model.axis import Axis
from prcalc.model.experiment import Entry, Experiment
from prcalc.planning import tilts as angles
from prcalc.planning.names import named
from prcalc.planning.schedule import timing
from prcalc.planning.tilts import Numbered
from prcalc.report import aligned, log


def plan_angles(
    experiment: Experiment,
    *,
    count: int | None = None,
    golden: bool = False,
    in_points: bool = False,
    table: Place | None = None,
    axes: Sequence[str] | None = None,
    separated: bool | None = None,
    files: str | None = None,
    target: Place = "-",
    points: int | None = None,
    constant_time_ms: Mapping[str, float] | None = None,
) -> tuple[Experiment, list[Numbered]]:
    """`experiment` with `count` new tilts, with those of `table`, or with its own; and those with their numbers.

    `axes` names the table's columns. `separated` false lists tilts in place of projections. `files` is a pattern of
    file names, and `target` is where the experiment file will lie.
    """
    if count is not None and table is not None:
        raise OptionError("give either --count or --table")
    if ((golden or in_points) and count is None) or (axes and table is None):
        raise OptionError("--golden and --in-points go with --count, and --axes with --table")
    own = count is None and table is None
    if separated is None:
        separated = experiment.separated or not own
    if table is not None:
        rows = _imported(experiment, table, axes, separated)
    elif count is not None:
        rows = angles.expanded(_spread(count, experiment.axes, golden, in_points), separated)
    else:
        rows = _own(experiment, separated)
    with blaming(experiment.name if table is None else "standard input" if is_standard(table) else os.fspath(table)):
        limits.require(len(rows), limits.PROJECTIONS, "projections")
        directions.require_span([row.entry.direction for row in rows], experiment.axes)
    homes = [Path(), *([Path(table).parent] if table is not None else []), *[_home(experiment)] * own]
    rows = _with_files(rows, files, experiment.axes, target, homes[::-1])
    limits_ms = constant_time_ms or {}
    if points or limits_ms:
        rows = [_timed(row, experiment, points, limits_ms, Path(target).parent) for row in rows]
        layers = zip(experiment.untilted, timing(rows[0].entry, experiment, points, limits_ms).layers)
        untilted = tuple(replace(axis, processing=replace(axis.processing, points=count)) for axis, count in layers)
        experiment = replace(experiment, untilted=untilted)
    log.info("%d tilts%s", len(angles.distinct_tilts(rows)), f" give {len(rows)} projections" if separated else "")
    entries, scale = tuple(row.entry for row in rows), experiment.height_scale if own else 1
    return replace(experiment, entries=entries, separated=separated, height_scale=scale, scattered=None), rows


def _timed(
    row: Numbered, experiment: Experiment, points: int | None, limits_ms: Mapping[str, float], home: Path
) -> Numbered:
    """An entry's points override its file's header, so a default must not stand in for what was measured."""
    planned = timing(row.entry, experiment, points, limits_ms)
    measured = not points and row.entry.file and is_recorded(home / row.entry.file)
    return row if measured else Numbered(row.tilt, replace(row.entry, points=planned.points))


def _spread(count: int, axes: Sequence[Axis], golden: bool, in_points: bool) -> list[Numbered]:
    dimensions = len(axes)
    most = (limits.PROJECTIONS - dimensions) // 2 ** (dimensions - 1) + dimensions
    if not dimensions <= count <= most:
        raise OptionError(f"--count includes the {dimensions} axes themselves; give {dimensions} to {most}")
    tilts = (angles.golden_tilts if golden else angles.even_tilts)(count, dimensions)
    return angles.numbered([Entry(angles.from_points(tilt, axes) if in_points else tilt) for tilt in tilts])


def _imported(experiment: Experiment, table: Place, axes: Sequence[str] | None, separated: bool) -> list[Numbered]:
    rows = read_angles(table, experiment.axes, axes)
    first: dict[object, int] = {}
    for at, row in enumerate(rows):
        earlier = first.setdefault(row.entry.file or row.entry.direction, at)
        if earlier != at and row.entry.file:
            raise PrcalcError(f"{os.fspath(table)}: names {row.entry.file} twice; each row needs its own file")
        if earlier != at:
            log.warning("%s: row %d repeats the angles of row %d; left out", os.fspath(table), at + 1, earlier + 1)
    return angles.expanded(rows, separated)


def _own(experiment: Experiment, separated: bool) -> list[Numbered]:
    if not experiment.entries:
        raise OptionError("no angles: spread some with --count N, or import them with --table FILE")
    if separated == experiment.separated:
        return angles.numbered(experiment.entries)
    # Files and corrections belong to the data of the other kind.
    kept = [Entry(e.direction, sw_hz=e.sw_hz, points=e.points, scans=e.scans) for e in experiment.entries]
    return angles.expanded(angles.numbered(kept), separated)


def _home(experiment: Experiment) -> Path:
    return Path(experiment.name).parent


def _with_files(
    rows: list[Numbered], pattern: str | None, axes: Sequence[Axis], target: Place, homes: Sequence[Path]
) -> list[Numbered]:
    """Names are relative to the experiment file; one that is found in `homes` instead is made so."""
    directory = Path(target).parent

    def found(name: str) -> str | None:
        if is_recorded(directory / name):
            return name
        home = next((home for home in homes if is_recorded(home / name)), None)
        if home is None:
            return None
        # Where standard output will land is unknown; most likely beside the data.
        return name if is_standard(target) else os.path.relpath(home.resolve() / name, directory.resolve())

    if pattern is not None:
        rows = named(rows, pattern, lambda name: found(name) is not None)
    places = [found(row.entry.file) if row.entry.file else None for row in rows]
    rows = [Numbered(row.tilt, replace(row.entry, file=place or row.entry.file)) for row, place in zip(rows, places)]
    if pattern is not None:
        lines = [
            [row.tilt, *directions.angle_cells(row.entry.direction), row.entry.file, "" if place else "(not found)"]
            for row, place in zip(rows, places)
        ]
        log.info("pairing:\n%s", "\n".join(aligned(["tilt", *(axis.label for axis in axes), "file", ""], lines)))
    missing = [row.entry.file for row, place in zip(rows, places) if row.entry.file and not place]
    if missing:
        log.warning(
            "%d of the files are not there, first %s; names are relative to the experiment file",
            len(missing),
            missing[0],
        )
    return rows
