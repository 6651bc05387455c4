"""Raw data with its direct axis transformed becomes real, phased States rows: a set of tilts, or scattered points."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.errors import OptionError, PrcalcError, blaming
from prcalc.model import directions, limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, Processing, nice_size
from prcalc.model.lineshape import Window
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.processing import quadrature
from prcalc.processing.background import Background
from prcalc.processing.fids import RawGrid, RawTilt
from prcalc.processing.phases import Phases
from prcalc.processing.separation import absorptive
from prcalc.report import log


def tilt_set(
    tilts: Sequence[RawTilt], axes: Sequence[Axis], direct: Axis, phases: Phases, under: Background, name: str
) -> ProjectionSet:
    """An untilted axis is transformed here."""
    factors, planes = under.phase_factors(phases.p0_deg, phases.p1_deg), []
    for tilt in tilts:
        rows = quadrature.rows_of(tilt.evolving_only(tilt.states(phases.indirect_deg))) * factors
        planes.append(_finite(rows.real, tilt.name))
    planes = under.removed(planes, phases.p1_deg)
    tilted, untilted = tuple(axes[: len(tilts[0].direction)]), []
    for axis in axes[len(tilted) :]:
        transformed, planes = _cubes(tilts, planes, axis)
        untilted.append(transformed)
    projections = tuple(_projection(tilt, plane, tilted) for tilt, plane in zip(tilts, planes))
    return ProjectionSet(tilted, direct, projections, separated=False, name=name, untilted=tuple(untilted))


def scattered_set(grid: RawGrid, axes: Sequence[Axis], direct: Axis, phases: Phases, under: Background) -> ScatteredSet:
    block = grid.states(phases.indirect_deg)
    block *= under.phase_factors(phases.p0_deg, phases.p1_deg)
    (values,) = under.removed([_finite(quadrature.rows_of(block.real), grid.name)], phases.p1_deg)
    return ScatteredSet(
        tuple(replace(axis, sw_hz=recorded.sw_hz) for axis, recorded in zip(axes, grid.axes)),
        direct,
        tuple(axis.size for axis in grid.axes),
        phases.half_dwell,
        grid.counts,
        values.reshape(len(grid.counts), -1, direct.size),
        grid.name,
    )


def _finite(values: Array, name: str) -> Array:
    if not np.isfinite(values).all():
        raise OptionError(f"{name}: its values overflow; check --window and its 'scale'")
    return np.ascontiguousarray(values, np.float32)


def _projection(tilt: RawTilt, data: Array, axes: Sequence[Axis]) -> Projection:
    with blaming(tilt.name):
        fix = f"that width is {tilt.width_source}, so name the right parameter with --width"
        directions.require_fair_width(tilt.sw_hz, tilt.direction, axes, fix)
    axis = quadrature.tilted_axis(tilt.direction, axes, tilt.sw_hz, len(data), Processing(tilt.increments))
    axis = replace(axis, time_domain=True)
    return Projection(tilt.name, tilt.direction, axis, data, half_dwell=tilt.half_dwell, scans=tilt.scans)


def _cubes(tilts: Sequence[RawTilt], planes: Sequence[Array], axis: Axis) -> tuple[Axis, list[Array]]:
    """The untilted axis, and each tilt as (rows, its points, slices). All must have one line shape along it."""
    shortest, first = min(tilts, key=lambda tilt: tilt.layers), tilts[0]
    for tilt in tilts:
        if (tilt.axes[-1].sw_hz, tilt.layers_half_dwell) != (first.axes[-1].sw_hz, first.layers_half_dwell):
            raise PrcalcError(
                f"{tilt.name}: has another width or start of {axis.label} than {first.name}; leave it out"
            )
    if any(tilt.layers > shortest.layers for tilt in tilts):
        log.warning(
            "%s: has only %d increments of %s, so all tilts are cut to that; to keep more, leave it out",
            shortest.name, shortest.layers, axis.label,
        )  # fmt: skip
    size = axis.size if axis.size >= 2 * shortest.layers else nice_size(2 * shortest.layers)
    traces = sum(plane.size // tilt.layers // 2 for tilt, plane in zip(tilts, planes))
    limits.require(size * traces, limits.SET_POINTS, "points in all tilts")
    axis, cubes = replace(axis, sw_hz=first.axes[-1].sw_hz, size=size), []
    for tilt, plane in zip(tilts, planes):
        # Its two rows are the slowest within an increment.
        rows = plane.reshape(tilt.layers, tilt.increments, 2, -1)[: shortest.layers]
        fids = (rows[:, :, 0] + 1j * rows[:, :, 1]).reshape(shortest.layers, -1)
        transformed, spectrum = absorptive(fids, axis, Window(), first.layers_half_dwell)
        cubes.append(np.ascontiguousarray(spectrum.reshape(size, -1, plane.shape[1]).swapaxes(0, 1)))
    return transformed, cubes
