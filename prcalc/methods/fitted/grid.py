"""A fit of scattered data on the full time grid: each component's signal there, and what the fit leaves."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from prcalc.fitting.components import Components
from prcalc.fitting.fit import Fit
from prcalc.fitting.lines.drawing import ideal_signals
from prcalc.methods import completion
from prcalc.methods.protocol import Settings
from prcalc.methods.slices import SliceStore
from prcalc.model.arrays import Array
from prcalc.model.lineshape import Window
from prcalc.model.region import Box
from prcalc.model.scattered import ScatteredSet
from prcalc.report import track
from prcalc.runtime.threads import ordered_map

_JUST_AFTER_S = 1e-12  # time zero, with the sign that gives a line its phase


def grid_lines(fit: Fit, data: ScatteredSet, at: int, components: Components) -> Array:
    """(components, points of the output) on an indirect axis, for a signal that starts at 1."""
    axis, unit = data.axes[at], components.copy()
    unit.amplitude[:] = 1 / fit.response.points.unit
    times_s = np.maximum((np.arange(axis.processing.points) + data.half_dwell[at] / 2) / axis.sw_hz, _JUST_AFTER_S)
    signals = ideal_signals(fit.response, unit, np.outer(times_s, np.eye(len(data.axes))[at]))
    return np.asarray(np.ascontiguousarray(signals).view(np.float32) @ completion.transform_of(axis).T)


def residual_set(fit: Fit, data: ScatteredSet, threads: int) -> ScatteredSet:
    """What the fit leaves, as States rows again: the inverse of `scattered_samples`."""
    count, groups = len(data.axes), fit.samples.groups
    is_sine = np.arange(2**count)[:, None] >> np.arange(count) & 1
    values = np.zeros_like(data.values)
    signs = itertools.product((1, -1), repeat=count - 1)
    for others, group, left, gain in zip(signs, groups, fit.residuals(threads), fit.factor):
        factors = np.where(is_sine, -1j * np.array([*others, 1]), 1).prod(axis=1) * group.noise / gain / len(groups)
        for component, factor in enumerate(factors.astype(np.complex64)):
            values[:, component] += (factor * left).real.T
    noise = fit.response.noise[: len(data)]  # a spoilt FID has so much that it counts for nothing
    values *= np.minimum(2 * np.median(noise) / noise, 1).astype(np.float32)[:, None, None] ** 2
    return replace(data, values=values)


def residual_grid_planes(left: ScatteredSet, box: Box, settings: Settings) -> Iterator[Array]:
    """The transform of a `residual_set`, in the order of `Method.planes`.

    The measured points stand in for the gaps too. A peak that the fit missed then has its full height, and the noise
    is the true uncertainty of a height. What is left is mostly noise, which has no sampling artefacts.
    """
    _, first, places, repeats = np.unique(
        left.schedule, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    everywhere = [
        Window().starting(late).weights(points, 1.0).sum() for points, late in zip(left.grid, left.half_dwell)
    ]
    shares = (np.prod(everywhere) / left.usual_window[first].sum() / repeats[places.ravel()]).astype(np.float32)
    sines = np.arange(left.values.shape[1])[:, None] >> np.arange(len(left.axes)) & 1
    rows = tuple(np.moveaxis(2 * left.schedule[:, None] + sines, 2, 0)[::-1])
    reach = left.schedule.max(0) + 1
    transforms = [completion.transform_of(axis)[:, : 2 * points] for axis, points in zip(left.axes, reach)]

    def transformed(index: int) -> Array:
        grid = np.zeros([matrix.shape[1] for matrix in transforms[::-1]], np.float32)
        np.add.at(grid, rows, left.values[..., index] * shares[:, None])
        return completion.along_axes(grid, transforms)

    store = SliceStore(box, settings.scratch)
    done = track(ordered_map(transformed, box.slices, settings.threads), len(box.slices), "residual")
    for index, values in zip(box.slices, done, strict=True):
        store.add(index, values)
    yield from store.planes()
