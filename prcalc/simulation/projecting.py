"""Projections of a spectrum that streams by, through the Fourier slice theorem."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, nice_size
from prcalc.model.experiment import Experiment, spectrum_axes
from prcalc.model.lineshape import Window
from prcalc.model.matching import match_axes
from prcalc.model.nuclei import nuclei
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.model.spectrum import Spectrum, stacks
from prcalc.operators.backprojector import slab_depth
from prcalc.operators.projector import Projector
from prcalc.processing.separation import transformed
from prcalc.report import log, track
from prcalc.runtime.simd import LANES
from prcalc.simulation.signals import Sampling, samplings

_TABLE_POINTS = 1 << 24  # the projector's fine grids are made as fine as fits in this,
_OVERSAMPLING = {2: (16, 32), 3: (8, 32)}  # within these bounds; with three axes more voxels average the error
_NO_WINDOW = Window("none", (0.0, 0.0, 0.0))


def project(
    spectrum: Spectrum,
    experiment: Experiment,
    names: Sequence[str] | None,
    threads: int,
    require_room: Callable[[int], None] = lambda nbytes: None,
) -> ProjectionSet:
    """Each projection adds up to the sum of the voxels. `require_room` is told the result's size first."""
    spectrum.require_frequency_domain()
    with blaming(spectrum.name):
        direct, places = _matched(spectrum, experiment, names)
    untilted = tuple(replace(spectrum.axes[places[-1]], label=axis.label) for axis in experiment.untilted)
    direct_at, indirect_at = (places[0], places[1 : 1 + len(experiment.axes)]) if direct else (None, places)
    # The projector takes the indirect axes in the order in which they are stored.
    order = sorted(range(len(indirect_at)), key=indirect_at.__getitem__)
    grids = [_regridded(spectrum.axes[at], axis, spectrum.name) for at, axis in zip(indirect_at, experiment.axes)]
    reach = [(one, _last_point(one, grids)) for one in samplings(experiment, True)]
    wanted = [replace(one, points=max(math.floor(last + 1e-6) + 1, 2)) for one, last in reach]
    size = nice_size(2 * max(one.points for one in wanted))
    across = tuple(axis.size for axis in (*untilted, direct) if axis) or (1,)  # what a row of a projection holds
    slices = math.prod(across)
    with blaming(spectrum.name):
        limits.require(size, limits.AXIS_POINTS // 8, "points on a tilted axis")
        limits.require(size * max(slices, LANES) * len(wanted), limits.SET_POINTS, "points in a projection set")
    require_room(4 * size * slices * len(wanted))
    rays = [replace(one.ray, direction=tuple(one.entry.direction[i] for i in order)) for one in wanted]
    affordable = _TABLE_POINTS // (len(rays) * max(ray.points for ray in rays) * max(slices, LANES))
    projector = Projector([grids[i] for i in order], rays, int(np.clip(affordable, *_OVERSAMPLING[len(grids)])))
    if untilted:
        signals = _cube_signals(spectrum, places[0], places[-1], projector, threads)
    else:
        signals = _signals(spectrum, direct_at, projector, threads)
    if not np.isfinite(signals.view(np.float32).sum(dtype=float)):
        raise PrcalcError(f"{spectrum.name}: its values are too large to add up in single precision; scale it down")
    height_scale = size / 2 * math.prod(2 * grid.step_hz / axis.sw_hz for grid, axis in zip(grids, experiment.axes))
    whole = ProjectionSet(
        experiment.axes, direct, (), True, height_scale, f"the projections of {spectrum.name}", untilted
    )
    found: list[Projection] = []
    for one, (_, last), signal in zip(wanted, reach, signals):
        signal = signal[: one.points] * np.float32(2 / size)
        if abs(last - (one.points - 1)) < 1e-6:  # the Nyquist point, which the positive and negative times share
            signal[-1] /= 2
        rows = np.stack([signal.real, signal.imag], 1).reshape(-1, *across)
        found += transformed(
            replace(whole, projections=(one.recorded(rows, whole.axes),)), _NO_WINDOW, size
        ).projections
    return replace(whole, projections=tuple(found))


def _matched(
    spectrum: Spectrum, experiment: Experiment, names: Sequence[str] | None
) -> tuple[Axis | None, tuple[int, ...]]:
    """The direct axis, and where the spectrum stores it and each of the experiment's axes."""
    stored, kinds = spectrum.axes, nuclei(spectrum.axes)
    count = len(experiment.indirect_axes)
    if len(stored) != count + 1 and (experiment.untilted or len(stored) != count):
        raise PrcalcError(
            f"is {len(stored)}D, but {experiment.name} has {count} indirect axes; "
            f"give a spectrum with those axes, {'and' if experiment.untilted else 'with or without'} a direct one"
        )
    if len(experiment.axes) > 3:
        raise PrcalcError("has four indirect axes, and project takes three; use 'prcalc simulate --projections'")
    direct = None
    if len(stored) > len(experiment.axes):
        direct = experiment.direct or _likely_direct(spectrum, experiment, names)
    wanted = spectrum_axes(direct, experiment.indirect_axes)
    labels = [axis.label for axis in stored]
    places = match_axes(labels, kinds, [axis.ppm() for axis in stored], wanted, names=names)
    return replace(stored[places[0]], label=direct.label) if direct else None, places


def _likely_direct(spectrum: Spectrum, experiment: Experiment, names: Sequence[str] | None) -> Axis:
    """Where the experiment has none: an axis that it does not name, a proton, the one that the header calls direct."""
    taken, kinds = [axis.label.lower() for axis in experiment.all_axes], nuclei(spectrum.axes)
    labels = names if names and len(names) == len(kinds) else [axis.label for axis in spectrum.axes]
    recorded = spectrum.transposition[0] if spectrum.transposition else 0
    at = min(range(len(kinds)), key=lambda at: (labels[at].lower() in taken, kinds[at] != "1H", at != recorded))
    label = labels[at]
    if label.lower() in taken or [other.lower() for other in labels].count(label.lower()) > 1:
        label = "direct" if "hn" in taken else "HN"
    return replace(spectrum.axes[at], label=label)


def _regridded(stored: Axis, planned: Axis, name: str) -> Axis:
    """The stored points as the experiment would see them: at its field, and counted from its carrier."""
    (low, high), (lowest, highest) = stored.ppm_range(), planned.ppm_range()
    slack = (high - low) / stored.size + (highest - lowest) / planned.size
    if high < lowest or low > highest:
        raise PrcalcError(
            f"{name}: axis {stored.label} ({low:.2f} to {high:.2f} ppm) lies outside the experiment's {planned.label} "
            f"({lowest:.2f} to {highest:.2f} ppm); check its carrier, or --axes"
        )
    if low < lowest - slack or high > highest + slack:
        log.warning(
            "%s: axis %s (%.2f to %.2f ppm) reaches past the experiment's %s (%.2f to %.2f ppm); peaks there may fold",
            name, stored.label, low, high, planned.label, lowest, highest,
        )  # fmt: skip
    at_field = replace(stored, obs_mhz=planned.obs_mhz, sw_hz=stored.sw_hz * planned.obs_mhz / stored.obs_mhz)
    return at_field.with_carrier(planned.carrier_ppm)


def _last_point(one: Sampling, grids: Sequence[Axis]) -> float:
    """Where the ray leaves the times that the grid resolves. Past it lie only repeats of the spectrum's transform."""
    reach_s = 0.5 / max(abs(n) * grid.step_hz for n, grid in zip(one.entry.direction, grids))
    return reach_s * one.sw_hz - 0.5 * one.half_dwell


def _cube_signals(spectrum: Spectrum, direct_at: int, whole_at: int, projector: Projector, threads: int) -> Array:
    """Of a 4D spectrum with an untilted axis at `whole_at`: shape (projections, points, its size times slices)."""
    cubes = stacks(track(spectrum.planes(), spectrum.plane_count, "projecting"), spectrum.shape[1])
    inner = [2 - at for at in (whole_at, direct_at) if at < 3]  # where a cube has them
    if len(inner) == 1:  # each cube is one point of the other, and is projected alone
        parts = [projector.forward(np.moveaxis(cube, inner[0], -1), threads) for cube in cubes]
        return np.stack(parts, axis=2 if whole_at == 3 else 3).reshape(*parts[0].shape[:2], -1)
    slices = spectrum.axes[whole_at].size * spectrum.axes[direct_at].size
    planes = (np.ascontiguousarray(np.moveaxis(cube, inner, (1, 2))).reshape(1, -1, slices) for cube in cubes)
    return projector.forward_slabs(((0, z, plane) for z, plane in enumerate(planes)), slices, threads)


def _signals(spectrum: Spectrum, direct_at: int | None, projector: Projector, threads: int) -> Array:
    """Shape (projections, points, slices). The most that is held is a cube, or LANES slices if those come last."""
    shape, ndim = spectrum.shape, len(spectrum.axes)
    planes = iter(track(spectrum.planes(), spectrum.plane_count, "projecting"))
    if direct_at is None:
        columns = (plane[..., None] for (plane,) in stacks(planes, 1))
        return projector.forward_slabs(((a, 0, column) for a, column in enumerate(columns)), 1, threads)
    if direct_at == ndim - 1:
        blocks = stacks(planes, min(LANES, shape[0]) * math.prod(shape[1:-2]))
        volumes = (np.moveaxis(block.reshape(-1, *shape[1:]), 0, -1) for block in blocks)
        return np.concatenate([projector.forward(volume, threads) for volume in volumes], axis=-1)

    def slabs() -> Iterator[tuple[int, int, Array]]:
        depth = shape[-3] if direct_at == 2 else slab_depth(*shape[-2:])
        for a in range(math.prod(shape[:-3])):
            cube = (next(planes) for _ in range(shape[-3]))
            for number, slab in enumerate(stacks(cube, depth)):
                yield a, number * depth, np.ascontiguousarray(np.moveaxis(slab, 2 - direct_at, -1))
        next(planes, None)

    return projector.forward_slabs(slabs(), spectrum.axes[direct_at].size, threads)
