"""Which of an experiment's tilts have been recorded, and with what width and points."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from prcalc.api.raw.options import Options
from prcalc.api.raw.sequence import sequence_of
from prcalc.errors import PrcalcError
from prcalc.formats.sets.files import set_of_files
from prcalc.formats.sets.gathering import is_stored
from prcalc.formats.spectra import series
from prcalc.formats.vendors import directory
from prcalc.model.experiment import Entry, Experiment
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.planning.schedule import Scheduled, Timing, timing
from prcalc.planning.tilts import Numbered, distinct_tilts, tilt_of
from prcalc.processing.layout import as_tilt
from prcalc.report import log
from prcalc.timedomain.transforms import to_time


def is_raw(path: Path) -> bool:
    return directory.recognises(path) and not directory.lack(path)


def is_recorded(path: Path) -> bool:
    return is_stored(path) or is_raw(path) or (series.is_template(path) and path.parent.is_dir())


def points_of(whole: ProjectionSet, one: Projection) -> int:
    if not whole.separated:
        return len(one.data) >> sum(map(bool, one.direction))
    return len(to_time(replace(one, data=one.data.reshape(len(one.data), -1)[:, :1])).times_s)


def scheduled(
    experiment: Experiment,
    rows: Sequence[Numbered],
    home: Path,
    done: int,
    points: int | None,
    constant_time_ms: dict[str, float],
    scans: int | None,
) -> list[Scheduled]:
    """A line for each tilt. It counts as recorded if its file is in `home`, or its number is `done` or less."""
    files = {row.tilt: row.entry for row in rows[::-1] if row.entry.file and is_recorded(home / row.entry.file)}
    lines = []
    for row in distinct_tilts(row for row in rows if not row.entry.exclude):
        recorded = row.tilt in range(1, done + 1) or row.tilt in files
        planned = timing(row.entry, experiment, None if recorded else points, {} if recorded else constant_time_ms)
        if row.tilt in files:
            planned = _as_recorded(experiment, files[row.tilt], home, planned)
        lines.append(Scheduled(row.tilt, planned, row.entry.scans if recorded else scans or row.entry.scans, recorded))
    return lines


def _as_recorded(experiment: Experiment, entry: Entry, home: Path, planned: Timing) -> Timing:
    path = home / str(entry.file)
    try:
        if is_raw(path) and not experiment.separated:
            recording = directory.read(path)
            sequence = sequence_of(recording, replace(experiment, entries=(entry,)), Options(), 1)
            tilt = as_tilt(recording, sequence, replace(entry, direction=tilt_of(entry.direction)), ())
            return replace(planned, sw_hz=tilt.sw_hz, points=tilt.increments, layers=planned.layers and (tilt.layers,))
        found = set_of_files(replace(experiment, entries=(replace(entry, exclude=False),)), home / "experiment.toml")
    except PrcalcError as error:
        log.warning("%s; the schedule shows it as planned", error)
        return planned
    (one,) = found.projections
    layers = tuple(axis.processing.points or points for axis, points in zip(found.untilted, planned.layers))
    return replace(planned, sw_hz=one.tilt.acquired_sw_hz, points=points_of(found, one), layers=layers)
