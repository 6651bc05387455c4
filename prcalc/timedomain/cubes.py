"""The projections of a (4,3)D set as `Samples`, with the untilted axis taken back to time as well."""

import math
from dataclasses import replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.model.ray import Ray
from prcalc.runtime.threads import ordered_map
from prcalc.timedomain.rays import ray_samples, windows_of
from prcalc.timedomain.samples import Group, Samples
from prcalc.timedomain.transforms import all_time_points, to_time
from prcalc.timedomain.white import usable_points


def cube_samples(cubes: ProjectionSet, threads: int = 1) -> Samples:
    """One group a projection. The untilted axis is the last column of the times, and has both signs.

    A group's points form a full grid, shape (steps along the ray, untilted times), with the positive times
    first. Time zero is left out on both axes, as in `ray_samples`.
    """
    (whole,) = cubes.untilted
    cubes.require_separated()
    for axis, name in (whole, cubes.name), *((p.tilt, p.name) for p in cubes.projections):
        if axis.extracted:
            raise PrcalcError(
                f"{name}: axis '{axis.label}' is extracted, so its time points are lost; extract the direct axis only"
            )
    first = next((p for p in cubes.projections if not p.blank), cubes.projections[0])
    # A window that the header lacks is measured in the quiet traces; one cube alone would pick them by its noise.
    alike = [p for p in cubes.projections if p.data.shape == first.data.shape and not p.blank]
    examples = [_along(whole, p) for p in ([first] if whole.processing.window else alike or [first])]
    fids = [to_time(example) for example in examples]
    example, fid, window = examples[0], fids[0], windows_of(examples, fids)[0]
    used = usable_points(example, fid, window)

    def interferogram(cube: Projection) -> Projection:
        """Shape (tilted, 2·times, slices): the cosines of the untilted times, then the sines, without a window."""
        values = all_time_points(_along(whole, cube), len(window))[used] / window[used, None].astype(np.float32)
        parts = np.concatenate([values.real, values.imag]).reshape(2 * len(used), len(cube.data), -1)
        return replace(cube, data=np.ascontiguousarray(parts.swapaxes(0, 1)))

    parts = tuple(ordered_map(interferogram, cubes.projections, threads))
    rays = ray_samples(
        replace(cubes, projections=parts, untilted=(replace(whole, size=2 * len(used)),)).as_planes(), threads
    )
    weights = _with_first(window[used], float(window[: used[0]].sum()))
    groups = tuple(_signed(ray, fid.times_s[used], weights, fid.weights is not None) for ray in rays.groups)
    return Samples((*cubes.axes, whole), cubes.direct, groups, cubes.name)


def _along(whole: Axis, cube: Projection) -> Projection:
    """The cube as traces along its untilted axis."""
    traces = cube.data.swapaxes(0, 1).reshape(whole.size, -1)
    return replace(cube, tilt=whole, data=traces, half_dwell=whole.processing.half_dwell)


def _with_first(window: Array, first_weight: float) -> Array:
    """For heights, the point after time zero stands in for it: a line hardly decays in one step."""
    return np.concatenate([window[:1] + first_weight, window[1:]])


def _signed(ray: Group, times_s: Array, window: Array, window_known: bool) -> Group:
    """From cos(2π v t) and sin(2π v t) on the untilted axis to exp(±2πi v t), which has √2 times the noise."""
    assert ray.ray
    cosine, sine = ray.values.reshape(2, len(times_s), -1, len(ray))
    values = np.concatenate([cosine + 1j * sine, cosine - 1j * sine]) * np.float32(math.sqrt(0.5))
    each = len(values)
    return replace(
        ray,
        values=values.transpose(1, 2, 0).reshape(-1, len(ray) * each),
        times_s=np.column_stack([ray.times_s.repeat(each, axis=0), np.tile([*times_s, *-times_s], len(ray))]),
        noise=ray.noise * math.sqrt(2),
        window=np.outer(_with_first(ray.window, ray.first_weight), np.tile(window, 2) / 2).ravel(),
        first_weight=0.0,
        at_zero=None,
        window_known=ray.window_known and window_known,
        ray=Ray((*ray.ray.direction, 0.0), ray.ray.sw_hz, ray.ray.steps.repeat(each)),
    )
