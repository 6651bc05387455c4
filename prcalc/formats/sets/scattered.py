"""Scattered data as it is stored: an NMRPipe file with 2^m rows for each point of the schedule, and the schedule.

A directory has the schedule as a nuslist and the axes in its experiment file. A stream has the axes in the first
header, and the schedule as a second NMRPipe file with a row for each point.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.experiment.files import FILE_NAME, text_of
from prcalc.formats.io import atomic
from prcalc.formats.io.source import Place, Source
from prcalc.formats.schedule import read_schedule, schedule_text
from prcalc.formats.sets.earlier import own_files
from prcalc.formats.spectra import nmrpipe, pipe_header, records
from prcalc.formats.spectra.pipe_header import Header
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.experiment import Experiment, Scattering
from prcalc.model.scattered import ScatteredSet, full_grid
from prcalc.processing.assemble import labelled_direct

DATA_NAME = "samples.ft1"
SCHEDULE_NAME = "nuslist"


def recognises(source: Source) -> bool:
    head = source.peek(pipe_header.BYTES)
    with blaming(source.name):
        return nmrpipe.recognises(head) and len(head) == pipe_header.BYTES and records.is_scattered(Header(head))


def from_stream(source: Source, given: Experiment | None) -> ScatteredSet:
    """The axes of a `given` experiment override those in the header."""
    header, direct, rows = _read_rows(source)
    with blaming(source.name):
        grid = records.get_grid(header)
        if not source.peek(1):
            raise PrcalcError("ends before its schedule; name its directory, or rerun whatever wrote it")
        schedule = nmrpipe.read_layout(source).read_plane(source)
        whole = (schedule == schedule.round()).all() and abs(schedule).max() <= limits.GRID_POINTS
        if source.peek(1) or not whole:
            raise PrcalcError("its data is not followed by one schedule; give one set at a time, or write it again")
        if given:
            grid = _overridden(grid, given)
        return _assembled(grid, direct, schedule.astype(int), rows, source.name)


def _overridden(grid: records.Grid, given: Experiment) -> records.Grid:
    if given.entries or given.untilted or len(given.axes) != len(grid.axes):
        raise PrcalcError(
            f"holds scattered points on {len(grid.axes)} indirect axes, which {given.name} does not describe; "
            "leave out --experiment"
        )
    if not given.scattered:
        return replace(grid, axes=given.axes, kind=given.kind or grid.kind)
    points = tuple(stated or own for stated, own in zip(given.scattered.grid, grid.points))
    return records.Grid(given.axes, points, given.scattered.half_dwell, given.kind or grid.kind)


def from_files(experiment: Experiment, directory: Path) -> ScatteredSet:
    scattering = experiment.scattered
    if not (scattering and scattering.file and scattering.schedule):
        raise PrcalcError(f"{experiment.name}: is only planned; name the data with 'file', and its 'schedule'")
    if experiment.rows:
        raise PrcalcError(f"{experiment.name}: 'rows' is for 'prcalc import' only; pass the data through that")
    labels = [axis.label for axis in experiment.axes]
    schedule = read_schedule(directory / scattering.schedule, len(labels), scattering.counts_from, labels)
    with Source(directory / scattering.file) as source:
        _, direct, rows = _read_rows(source)
        if source.peek(1):
            raise PrcalcError(f"{source.name}: is longer than its header says; mend the sizes, or write it again")
    grid = records.Grid(experiment.axes, full_grid(schedule, scattering.grid), scattering.half_dwell, experiment.kind)
    with blaming(experiment.name):
        return _assembled(grid, labelled_direct(direct, experiment), schedule, rows, experiment.name)


def _read_rows(source: Source) -> tuple[Header, Axis, Array]:
    """The header, the direct axis, and all rows in the order stored."""
    layout = nmrpipe.read_layout(source)
    direct, *others = layout.axes
    with blaming(source.name):
        limits.require(math.prod(layout.sizes), limits.SET_POINTS, "values in a set")
        if direct.time_domain or not all(axis.time_domain for axis in others):
            raise PrcalcError("scattered data has X transformed and all else in the time domain; use 'prcalc import'")
        rows = layout.read_planes(source).reshape(-1, direct.size)
        if max(float(rows.max()), -float(rows.min())) > limits.PROJECTION_VALUE:
            raise PrcalcError(f"has values past {limits.PROJECTION_VALUE:g}; the file is damaged, so write it again")
    return layout.header, direct, rows


def _assembled(grid: records.Grid, direct: Axis, schedule: Array, rows: Array, name: str) -> ScatteredSet:
    each = 2 ** len(grid.axes)
    if len(rows) != each * len(schedule):
        raise PrcalcError(
            f"its data has {len(rows)} rows, but the {len(schedule)} points of its schedule need {each} each; "
            "give the schedule that was recorded"
        )
    values = rows.reshape(len(schedule), each, direct.size)
    return ScatteredSet(grid.axes, direct, grid.points, grid.half_dwell, schedule, values, name, grid.kind)


def _counter(label: str, size: int) -> Axis:
    """An axis of a header that only counts rows or columns."""
    return Axis(label, 1.0, 1.0, 0.0, size, time_domain=True)


def _write_rows(stream: BinaryIO, data: ScatteredSet) -> None:
    rows = data.values.reshape(-1, data.slices)
    header = Header.describing((data.direct, _counter("rows", len(rows))))
    records.put_grid(header, records.Grid(data.axes, data.grid, data.half_dwell, data.kind))
    nmrpipe.write_data(stream, header, [rows])


def _nbytes(data: ScatteredSet) -> int:
    return 2 * pipe_header.BYTES + data.nbytes


def write_stream(data: ScatteredSet, target: Place, overwrite: bool) -> None:
    header = Header.describing((_counter("axes", len(data.axes)), _counter("points", len(data))))
    with atomic.output(target, overwrite, nbytes=_nbytes(data)) as stream:
        _write_rows(stream, data)
        nmrpipe.write_data(stream, header, [data.schedule])


def write_directory(data: ScatteredSet, target: Place, overwrite: bool) -> None:
    scattering = Scattering(data.grid, data.half_dwell, SCHEDULE_NAME, DATA_NAME, counts_from=0)
    experiment = Experiment(data.axes, direct=data.direct, scattered=scattering, kind=data.kind)
    names = [DATA_NAME, SCHEDULE_NAME, FILE_NAME]
    with atomic.outputs(Path(target), names, overwrite, _nbytes(data), own_files) as stage:
        with open(stage / DATA_NAME, "wb") as stream:
            _write_rows(stream, data)
        (stage / SCHEDULE_NAME).write_text(schedule_text(data.schedule), encoding="ascii")
        (stage / FILE_NAME).write_text(text_of(experiment), encoding="utf-8")
