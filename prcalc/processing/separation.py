"""Quadrature separation: tilts to ± projections."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from prcalc.errors import OptionError, PrcalcError, blaming
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, Processing, nice_size
from prcalc.model.experiment import Quadrature
from prcalc.model.lineshape import Window, transform
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spectrum import Spectrum
from prcalc.processing import quadrature
from prcalc.report import log


def separated(tilts: ProjectionSet, rows: Sequence[Quadrature], half_dwell: Collection[int]) -> ProjectionSet:
    """Signed projections still in the time domain, with real and imaginary rows alternating.

    `rows` describes every axis, and `half_dwell` holds the positions of those that start at half a step.
    """
    unequal = len({tilt.scans for tilt in tilts.projections}) > 1
    found: list[Projection] = []
    for tilt in tilts.projections:
        held, sw_hz = quadrature.evolving(tilt.direction), tilt.tilt.sw_hz
        with blaming(tilt.name):
            block = _block(tilt, len(held))
        absent = [how for at, how in enumerate(rows) if at not in held]
        block = quadrature.as_states(block, [rows[at] for at in held], absent, tilt.name)
        if unequal and tilt.scans:
            block /= tilt.scans
        delays = [n / 2 * (tilt.half_dwell or at in half_dwell) for at, n in enumerate(tilt.direction)]
        late = quadrature.starts_at_half_dwell(delays, tilt.direction, tilts.axes, sw_hz, tilt.name)
        axis = quadrature.tilted_axis(tilt.direction, tilts.axes, sw_hz, 2 * len(block), Processing(len(block)))
        for signs, fid in quadrature.signed_fids(block):
            sign_of = dict(zip(held, signs))
            direction = tuple(n * sign_of.get(at, 1) for at, n in enumerate(tilt.direction))
            data = np.stack([fid.real, fid.imag], 1).reshape(axis.size, *tilt.data.shape[1:])
            name = f"proj{len(found) + 1:03d}"
            found.append(Projection(name, direction, replace(axis, time_domain=True), data, half_dwell=late))
            log.debug("%s is %s along (%s)", name, tilt.name, ", ".join(f"{n:.3f}" for n in direction))
    with blaming(tilts.name):
        limits.require(len(found), limits.PROJECTIONS, "projections")
    return replace(tilts, projections=tuple(found), separated=True)


def _block(tilt: Projection, count: int) -> Array:
    rows, each, stated = len(tilt.data), 2**count, tilt.tilt.processing.points
    if min(tilt.direction) < 0:
        raise PrcalcError("a tilt's angles lie between 0 and 90 degrees; to reverse an axis, use --flip")
    if rows % each or rows < 2 * each:
        raise PrcalcError(
            f"has {rows} rows, but {count} evolving axes need {each} rows for each of two or more increments; "
            "check its angles"
        )
    # A converter that knows nothing of tilts counts rows, or pairs of them, as time points.
    if stated and rows % stated == 0 and rows // stated in (4, 8, 16, 32) and rows // stated != each:
        raise PrcalcError(
            f"has {rows // stated} rows for each of its {stated} increments, but its angles call for {each}; "
            "correct the angles, keep only the rows of the axes that evolve, or give its entry the true 'points'"
        )
    return quadrature.block_of(tilt.data.reshape(rows, -1), count)


def window_weights(window: Window, points: int, sw_hz: float) -> Array:
    weights = window.weights(points, sw_hz)
    if not 0 < abs(weights).max() < 1e6:
        raise OptionError(f"--window: this {window.name} leaves no signal, or overflows; check its parameters")
    return weights.astype(np.float32)


def transformed(signals: ProjectionSet, window: Window, size: int | None) -> ProjectionSet:
    """Window, zero-fill and transform what `separated` gives. All get one size, by default four times the longest."""
    size = _size(max(signal.tilt.processing.points for signal in signals.projections), size)
    with blaming(signals.name):
        traces = math.prod(axis.size for axis in signals.whole_axes) * len(signals)
        limits.require(size * traces, limits.SET_POINTS, "points in a projection set")
    found = []
    for signal in signals.projections:
        fids = signal.data[::2] + 1j * signal.data[1::2]
        axis, data = absorptive(fids, replace(signal.tilt, size=size), window, signal.half_dwell)
        found.append(replace(signal, tilt=axis, data=data))
    return replace(signals, projections=tuple(found))


def absorptive(fids: Array, axis: Axis, window: Window, half_dwell: bool) -> tuple[Axis, Array]:
    """The real spectrum of complex `fids` (points, ...) on `axis`, which gets the record of how it was made."""
    window = window.starting(half_dwell)
    record = Processing.of(len(fids), window, half_dwell)
    weights = window_weights(window, len(fids), axis.sw_hz)
    spectrum = transform((fids.T * weights).T, axis.size, half_dwell=half_dwell)
    return replace(axis, processing=record, time_domain=False), np.ascontiguousarray(spectrum.real, np.float32)


def is_plane(data: ProjectionSet | ScatteredSet) -> bool:
    """Whether it is an ordinary 2D experiment with all its increments."""
    if isinstance(data, ProjectionSet) or len(data.axes) > 1:
        return False
    return np.array_equal(np.sort(data.schedule[:, 0]), np.arange(data.grid[0]))


def plane_spectrum(plane: ScatteredSet, how: Quadrature, late: bool, window: Window, size: int | None) -> Spectrum:
    rows = quadrature.as_states(plane.values[np.argsort(plane.schedule[:, 0])], [how], [], plane.name)
    fids, size = rows[:, 0] + 1j * rows[:, 1], _size(len(rows), size)
    limits.require(size * plane.slices, limits.PLANE_POINTS, "points in a plane")
    axis, data = absorptive(fids, replace(plane.axes[0], size=size), window, late or plane.half_dwell[0])
    return replace(Spectrum.from_array((plane.direct, axis), data), name=plane.name)


def _size(points: int, size: int | None) -> int:
    size = size or 4 * nice_size(points)
    if size < points:
        raise OptionError(f"--size {size} is less than the {points} increments; use {2 * points} or more")
    if size < 2 * points:
        log.warning("--size %d loses half the information in %d increments; use %d", size, points, 2 * points)
    return size
