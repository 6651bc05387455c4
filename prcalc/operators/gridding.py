"""The Fourier sum of time points on rays in three dimensions, by gridding.

Its cost hardly grows with the number of rays, where that of backprojection is proportional to it. The rays of one
tilt differ only in signs, and share their samples.
"""

import itertools
import threading
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.region import Box
from prcalc.operators.kernels.gridding import ROWS, SPREAD, WIDE, add_components, transform_block
from prcalc.runtime.simd import aligned_zeros
from prcalc.runtime.threads import ordered_map

_OVERSAMPLING = 1.4
_SHAPE = np.pi * np.sqrt((SPREAD * (1 - 0.5 / _OVERSAMPLING)) ** 2 - 0.8)  # of a Kaiser-Bessel kernel
_TASK_VOXELS = 1 << 23  # so many that the tasks under way outlast the writing of a cube to a pipe


class PolarSum:
    """Re Σ values[j]·exp(-2πi·times_s[j]·n·f) over rays n, at the offsets f of the grid of `axes`."""

    def __init__(self, axes: Sequence[Axis], directions: Array, times_s: Sequence[Array]) -> None:
        self.axes = axes
        tilts: dict[tuple[float, ...], list[int]] = {}
        cycles = [np.outer(t, abs(n) * [axis.step_hz for axis in axes]) for n, t in zip(directions, times_s)]
        for ray, own in enumerate(cycles):
            tilts.setdefault((len(own), *np.round([*own[0], *own[-1]], 6)), []).append(ray)
        self.tilts = list(tilts.values())
        per_point = np.concatenate([cycles[rays[0]] for rays in self.tilts])
        cells, weights = zip(*(_footprint(per_point[:, at] * _OVERSAMPLING * axes[at].size) for at in range(2)))
        order = np.lexsort(cells[::-1])
        self.places = np.split(np.argsort(order), np.cumsum([len(cycles[rays[0]]) for rays in self.tilts])[:-1])
        self.cells, self.weights = np.stack(cells, 1)[order], np.stack(weights, 1)[order]
        self.a_cycles = per_point[order, 2]
        self.extents = np.zeros(self.cells[-1, 0] + SPREAD, np.int64)
        for row in range(SPREAD):
            np.maximum.at(self.extents, self.cells[:, 0] + row, self.cells[:, 1] + SPREAD)
        # exp(-iθ) is cos θ - i·sign·sin|θ| on each axis; a component is the real part of one term of their product.
        parts = np.array(list(itertools.product((False, True), repeat=3)))
        factors = np.where(parts, -1j * np.sign(directions)[:, None], 1).prod(2)
        self.factors = np.stack([factors.real, -factors.imag], 2).astype(np.float32)

    def cost(self) -> float:
        """Multiply-adds for each voxel of the whole grid, counting a load and store as two."""
        height, depth = self.axes[0].size, self.axes[1].size
        return float(
            len(self.extents) + 2 * self.extents.sum() / height + 8 * SPREAD**2 * len(self.cells) / height / depth
        )

    def memory_bytes(self, box: Box, threads: int) -> int:
        _, depth, height, slices = box.shape
        lanes = -(-slices // WIDE) * WIDE
        cubes = min(2 + -(-(threads + 2) * _TASK_VOXELS // (depth * height * lanes)), box.shape[0])
        return 4 * (
            8 * len(self.cells) * lanes + depth * (cubes * height * lanes + threads * 2 * len(self.extents) * WIDE)
        )

    def planes(self, values_of: Callable[[int], Array], box: Box, threads: int) -> Iterator[Array]:
        """`values_of(ray)` gives its complex time points (points, slices of the box)."""
        _, depth, height, slices = box.shape
        lanes = max(slices, WIDE)
        starts = np.minimum(np.arange(0, lanes, WIDE), lanes - WIDE)  # the last block overlaps the one before
        table = self._table(values_of, starts, slices, threads)
        y_basis = _basis(self.axes[0], box.indirect[0], len(self.extents))
        z_basis = _basis(self.axes[1], box.indirect[1], int(self.extents.max()))
        own = threading.local()
        step = max(_TASK_VOXELS // (depth * height * WIDE), 1)

        def tasks() -> Iterator[tuple[Array, Array, range]]:
            for a in box.indirect[2]:
                angles = 2 * np.pi * self.a_cycles * (self.axes[2].carrier_index - a)
                turns = np.stack([np.cos(angles), np.sin(angles)], 1).astype(np.float32)
                cube = np.empty((depth, height, lanes), np.float32)
                yield from ((cube, turns, range(len(starts))[at : at + step]) for at in range(0, len(starts), step))

        def compute(task: tuple[Array, Array, range]) -> Array | None:
            cube, turns, blocks = task
            if not hasattr(own, "work"):
                ring = aligned_zeros((SPREAD * 2 * (2 * int(self.extents.max()) + 1) * WIDE,))
                own.work = ring, aligned_zeros((depth * (2 * len(self.extents) + 1) * WIDE,))
            geometry = self.cells, self.weights, self.extents, y_basis, z_basis
            for block in blocks:
                transform_block(table[block], turns, *geometry, own.work, cube, int(starts[block]))
            return cube if blocks.stop == len(starts) else None

        for cube in ordered_map(compute, tasks(), threads):
            if cube is not None:
                yield from cube if lanes == slices else cube[..., :slices].copy()

    def _table(self, values_of: Callable[[int], Array], starts: Array, slices: int, threads: int) -> Array:
        table = aligned_zeros((len(starts), len(self.cells), 8, WIDE))

        def lay(tilt: int) -> None:
            parts = np.zeros((len(self.places[tilt]), 2, max(slices, WIDE)), np.float32)
            for ray in self.tilts[tilt]:
                values = values_of(ray)
                parts[:, 0, :slices], parts[:, 1, :slices] = values.real, values.imag
                add_components(table, starts, self.places[tilt], parts, self.factors[ray])

        for _ in ordered_map(lay, range(len(self.tilts)), threads):
            pass
        return table


def _kaiser_bessel(distance: Array) -> Array:
    return np.asarray(np.i0(_SHAPE * np.sqrt(np.maximum(1 - (2 * distance / SPREAD) ** 2, 0))) / np.i0(_SHAPE))


def _footprint(position: Array) -> tuple[Array, Array]:
    """Each sample's first cell, and its cosine and sine weights (samples, cells, 2). Cell m lies at m + ½."""
    first = np.ceil(position - 0.5 - SPREAD / 2).astype(np.int64)
    start, weights = np.maximum(first, 0), np.zeros((len(position), SPREAD, 2), np.float32)
    for cell in first + np.arange(SPREAD)[:, None]:
        # A cell at negative time is its mirror image, with the sine negated.
        share, mirrored = _kaiser_bessel(cell + 0.5 - position), np.where(cell < 0, -1 - cell, cell)
        weights[np.arange(len(position)), mirrored - start] += np.stack([share, np.where(cell < 0, -share, share)], 1)
    return start, weights


def _basis(axis: Axis, kept: range, cells: int) -> tuple[Array, Array]:
    """Cosines and sines (chunks, 2, cells, ROWS) with the kernel divided out, and the places of each +f and -f."""
    offsets = axis.size // 2 - np.array(kept)
    distinct = np.unique(abs(offsets))
    places = np.full((-(-len(distinct) // ROWS) * ROWS, 2), -1)
    places[np.searchsorted(distinct, abs(offsets)), (offsets < 0).astype(int)] = np.arange(len(kept))
    angles = 2 * np.pi * np.resize(distinct, len(places)) / (_OVERSAMPLING * axis.size)
    root = np.sqrt(_SHAPE**2 - (angles * SPREAD / 2) ** 2)
    response = SPREAD * np.sinh(root) / root / np.i0(_SHAPE)
    phases = np.outer(np.arange(cells) + 0.5, angles)
    matrices = (np.stack([np.cos(phases), np.sin(phases)]) / response).reshape(2, cells, -1, ROWS)
    return np.ascontiguousarray(matrices.transpose(2, 0, 1, 3), np.float32), places
