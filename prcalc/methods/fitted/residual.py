"""What a fit leaves of projections, as a spectrum: Re Σ weight·residual·exp(-2πi t·v) over all time points."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from prcalc.fitting.fit import Fit
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, nice_size
from prcalc.model.lineshape import transform
from prcalc.model.projections import Projection
from prcalc.model.region import Box
from prcalc.operators.backprojector import Stack
from prcalc.operators.kernels.sums import MEAN
from prcalc.timedomain.samples import Group, Samples

_ZERO_FILLING = 4


def weighted_residuals(fit: Fit, threads: int) -> list[Array]:
    """Windowed, in phase, and weighted for their gain and noise such that their mean keeps a missed peak's height."""
    quality = fit.gain / fit.noise
    weights = np.minimum(2 * quality / np.median(quality), 1) ** 2
    factors = weights / weights.mean() / fit.factor
    return [
        left * (factor * group.noise * group.window).astype(np.complex64)
        for left, factor, group in zip(fit.residuals(threads), factors, fit.samples.groups)
    ]


def residual_planes(samples: Samples, residuals: list[Array], box: Box, threads: int) -> Iterator[Array]:
    """The mean backprojection, for each point of an untilted axis if there is one, in the order of the planes."""
    residuals = [left[box.slices.start : box.slices.stop].T for left in residuals]
    count = int(np.any([group.ray.direction for group in samples.groups if group.ray], axis=0).sum())
    untilted = [axis.hz(kept) for axis, kept in zip(samples.axes[count:], box.indirect[count:])]
    for offsets_hz in itertools.product(*untilted):
        projections = [
            _projection(group, left * np.exp(-2j * np.pi * group.times_s[:, count:] @ offsets_hz)[:, None], count)
            for group, left in zip(samples.groups, residuals)
        ]
        stack = Stack.of(samples.axes[:count], projections, threads=threads)
        yield from stack.planes(box.indirect[:count], MEAN, 0, threads)


def _projection(group: Group, values: Array, axes: int) -> Projection:
    assert group.ray
    steps, late = group.ray.steps.astype(int), bool((group.ray.steps % 1).any())
    size = nice_size(_ZERO_FILLING * (steps.max() + 1))
    data = transform((_summing(steps) @ values).astype(np.complex64), size, half_dwell=late).real
    tilt = Axis("TILT", 1.0, group.ray.sw_hz, 0.0, size)
    return Projection(group.name, group.ray.direction[:axes], tilt, np.ascontiguousarray(data), half_dwell=late)


def _summing(places: Array) -> sparse.csr_array:
    """The matrix that adds each point to its place."""
    return sparse.csr_array((np.ones(len(places), np.float32), (places, np.arange(len(places)))))
