"""Time-domain data that was converted with NMRPipe, with its sampling schedule.

Either it has been expanded to the full grid, with zeros for what was not sampled, or it is still compact: the 2^m rows
of each point follow one another in the schedule's order, those of the first axis varying fastest.
"""

import math
import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.io.source import Place, Source, is_standard
from prcalc.formats.schedule import read_schedule
from prcalc.formats.spectra import nmrpipe, series
from prcalc.formats.spectra.nmrpipe import Layout
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.experiment import STATES, STATES_TPPI
from prcalc.model.lineshape import inverse_transform
from prcalc.model.recording import CONVERTED, Dimension, Grid, Recording
from prcalc.report import log

_DMX_VALUE, _DMX_FLAG = 40, 41  # the delay of Bruker's digital filter where it is still in the data; -1 if ignored
_ALTERNATED, _NEGATED = 2, 16  # bits of AQSIGN


def recognises(place: Place) -> bool:
    if is_standard(place) or series.is_template(place):
        return True
    if not (os.path.isfile(place) and os.path.getsize(place)):
        return False
    with Source(place) as source:
        return nmrpipe.recognises(source.peek(12))


def read(place: Place, schedule: Place | None) -> Recording:
    """Without a `schedule` it is taken to be fully sampled."""
    name = "standard input" if is_standard(place) else os.fspath(place)
    layout, planes = _opened(place)
    lengths = layout.sizes[1:]
    with blaming(name):
        if not lengths or not all(axis.time_domain for axis in layout.axes[1:]):
            raise PrcalcError("has no indirect axis, or a transformed one; give it as bruk2pipe or var2pipe wrote it")
        if layout.header.transposition and layout.header.transposition[0]:
            raise PrcalcError("is transposed; give it with the direct axis first")
        points = read_schedule(schedule) if schedule else Grid.all_points([length // 2 for length in lengths])
        count = points.shape[1]
        if schedule and math.prod(lengths) == len(points) << count:
            sizes, rows = (points.max(0) + 1).tolist(), np.concatenate(list(planes))
        else:
            sizes = [length // 2 for length in lengths]
            points, rows = _sampled_rows(points, lengths, planes, name)
        direct, fids = _direct(layout, rows)
    dimensions = tuple(_dimension(layout, at, size, count) for at, size in enumerate(sizes, 1))
    grid = Grid(dimensions, points, Grid.rows_in_turn(len(points), list(range(count))))
    slots = layout.header.slots
    delay = float(slots[_DMX_VALUE]) if layout.axes[0].time_domain and slots[_DMX_FLAG] != -1 else 0.0
    return Recording(
        name, CONVERTED, lambda parameter: None, direct, fids, len(fids), scans=1, gain=None, width=None,
        grid=lambda: grid, dimensions=count, scheduled=bool(schedule),
        referencing="its header",
        spectrum_axis=None if layout.axes[0].time_domain else layout.axes[0],
        delay_points=delay if 0 < delay < direct.size - 4 else 0.0,
    )  # fmt: skip


def _with_imaginaries(layout: Layout) -> Layout:
    return replace(layout, axes=(replace(layout.axes[0], size=layout.sizes[0]), *layout.axes[1:]))


def _opened(place: Place) -> tuple[Layout, Iterator[Array]]:
    if series.is_template(place):
        layout, planes = series.opened(place, _with_imaginaries)
        return layout, planes()
    source = Source(place)
    layout = nmrpipe.read_layout(source)
    if layout.plane_count > 1 and source.remaining == layout.plane_bytes:
        raise PrcalcError(f"{source.name}: is one plane of a series; name the whole like fid/test%03d.fid")
    source.require(layout.plane_bytes * layout.plane_count)
    whole = _with_imaginaries(layout)
    return layout, (whole.read_plane(source) for _ in range(layout.plane_count))


def _sampled_rows(points: Array, lengths: list[int], planes: Iterator[Array], name: str) -> tuple[Array, Array]:
    """The schedule with its columns in the data's order, and its rows from the full grid, one plane at a time."""
    count = len(lengths)
    orders = [one for one in (points, points[:, ::-1]) if one.shape[1] == count and (2 * one + 1 < lengths).all()]
    if not orders or not len(points):
        raise PrcalcError(
            f"has {' x '.join(map(str, lengths))} rows, which are neither the {len(points) << points.shape[1]} of the "
            "schedule's points nor a grid that holds them; check the schedule"
        )
    strides = np.cumprod([1, *lengths[:-1]])
    within = (np.arange(2**count)[:, None] >> np.arange(count) & 1) @ strides
    wanted = [np.add.outer(2 * one @ strides, within).ravel() for one in orders]
    numbers, kept = np.unique(wanted), []
    for at, plane in enumerate(planes):
        limits.require(len(numbers) * plane.shape[1], limits.PLANE_POINTS, "values in its sampled FIDs")
        start, stop = np.searchsorted(numbers, [at * len(plane), (at + 1) * len(plane)])
        kept.append(plane[numbers[start:stop] - at * len(plane)])
    rows = np.concatenate(kept)
    for order, own in zip(orders, wanted):
        found = rows[np.searchsorted(numbers, own)]
        if found.reshape(len(order), -1).any(1).all():
            if order is not points:
                log.info("%s: fits the schedule with its columns in reverse order, so they are taken so", name)
            return order, found
    raise PrcalcError("is empty at points that should be sampled; give the --schedule that it was expanded with")


def _direct(layout: Layout, rows: Array) -> tuple[Axis, Array]:
    """The acquired axis and the FIDs. A transformed axis is taken back to time points that give it again."""
    axis = layout.axes[0]
    if not axis.time_domain:
        fids = inverse_transform(rows[:, : axis.size].T, axis.size // 2).T
        return Axis(axis.label, axis.obs_mhz, axis.sw_hz, axis.carrier_ppm, fids.shape[1], time_domain=True), fids
    if not layout.header.is_complex(0):
        raise PrcalcError("its direct axis is real and in the time domain; transform that axis with nmrPipe first")
    fids = rows[:, : axis.size] + np.complex64(1j) * rows[:, axis.size :]
    return Axis(axis.label, axis.obs_mhz, axis.sw_hz, axis.carrier_ppm, axis.size, time_domain=True), fids


def _dimension(layout: Layout, position: int, size: int, count: int) -> Dimension:
    """Compact 4D data is written as 3D, and its header then says nothing of the axes."""
    if count != len(layout.axes) - 1:
        return Dimension(size, None, None, "the header has fewer axes than the schedule")
    axis, owed = layout.axes[position], layout.header.owed_signs(position)
    mode = (STATES_TPPI if owed & _ALTERNATED else STATES) if layout.header.is_complex(position) else None
    known = axis if axis.obs_mhz > 1 else None
    return Dimension(
        size, known, mode, "its header calls it real", None, bool(owed & _NEGATED), axis.carrier_ppm or None
    )
