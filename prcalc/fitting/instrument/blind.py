"""Directions in time that say nothing of the peaks: those of axial peaks, and those that an extraction removed."""

import numpy as np

from prcalc.fitting.data import Points
from prcalc.fitting.kernels.model import BLOCK
from prcalc.model.arrays import Array


def axial_modes(points: Points, weight: Array) -> Array:
    """Signals that do not evolve (modes, points), orthonormal within each group; zero where there is none.

    The first is constant. States-TPPI makes the others, which alternate in sign along a ray or along axes of a grid.
    """
    samples = points.samples
    if samples.on_rays:
        steps = points.spread([group.ray.increments for group in samples.groups if group.ray])[:, None]
    else:
        steps = (abs(points.times_s) * [axis.sw_hz for axis in samples.axes] + 0.25).astype(int)
    alternating = np.arange(2 ** steps.shape[1])[:, None] >> np.arange(steps.shape[1]) & 1
    whole = np.array([group.kept is None for group in samples.groups])[points.group]
    modes: list[Array] = []
    for mode in (1 - 2 * (alternating @ steps.T % 2)) * (weight * whole):
        own = points.group_sums(mode**2)
        for earlier in modes:
            mode = mode - earlier * points.group_sums(earlier * mode)[points.group]
        left = points.group_sums(mode**2)
        modes.append(mode / np.sqrt(np.where(left > 1e-9 * own, left, np.inf))[points.group])
    return np.array(modes)


def removed_directions(kept: Array) -> Array:
    """The orthonormal complement of a group's `kept`, as complex rows."""
    return np.ascontiguousarray(np.linalg.svd(kept)[2][len(kept) :]).view(complex)


def blind_vectors(points: Points, weight: Array, axial: Array, removed: list[Array | None]) -> tuple[Array, Array]:
    """`Model.blind_spans` and `Model.blind`. `axial` is the weight that is left to each mode."""
    every = axial_modes(points, weight)
    modes = [mode * np.sqrt(1 - left) for mode, left in zip(every, np.broadcast_to(axial, len(every))) if left < 1]
    spans, vectors, place = [], [np.zeros(0, np.float32)], 0
    for start, stop, directions in zip(points.starts, points.starts[1:], removed):
        if directions is None:
            directions = np.array([mode[start:stop] * turn for mode in modes for turn in (1, 1j)])
        if not len(directions):
            continue
        first = start // BLOCK * BLOCK
        count = -(-(stop - first) // BLOCK) * BLOCK
        padded = np.zeros((len(directions), 2, count), np.float32)
        padded[:, 0, start - first : stop - first] = directions.real
        padded[:, 1, start - first : stop - first] = directions.imag
        spans += [(first, count, place + 2 * count * at) for at in range(len(directions))]
        vectors.append(padded.ravel())
        place += padded.size
    return np.array(spans, np.intp).reshape(-1, 3), np.concatenate(vectors)
