"""The projector: from a grid of voxels to the time points of every projection, and its adjoint.

By the Fourier slice theorem, projection p at time t is Σ volume[v]·exp(2πi t n·v). Voxels are spread linearly onto a
fine tilted grid, which is transformed and divided by the spreading's own envelope. Folding comes by itself, and the
sum of the voxels, the point at t = 0, is exact. The error of a time point j is about (j / fine points)².
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from prcalc.kernels.backproject import SUM, backproject, project
from prcalc.kernels.simd import LANES
from prcalc.kernels.threads import ordered_map
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction
from prcalc.model.lineshape import inverse_transform, transform
from prcalc.operators.table import empty_table, put_rows, rays_of


@dataclass(frozen=True)
class Ray:
    """How one projection is sampled: at times (j + δ)/sw_hz for j < points, with δ = ½ after a half-dwell start."""

    direction: Direction
    sw_hz: float
    points: int
    half_dwell: bool = False


class Projector:
    """Volumes are float32 ([A,] Z, Y, slices); signals are complex64 (projections, points, slices).

    `points` is the longest ray's; shorter ones are filled with zeros. Slices cost the same in whole blocks of LANES.
    `adjoint` is the transpose under the real inner product Re Σ conj(a)·b.
    """

    def __init__(self, axes: Sequence[Axis], rays: Sequence[Ray], oversampling: int = 12) -> None:
        self.shape = tuple(axis.size for axis in reversed(axes))
        self.points = max(ray.points for ray in rays)
        self._fine = fine = -(-oversampling * self.points // 64) * 64
        self._half = np.array([ray.half_dwell for ray in rays])
        tilts = [Axis("fine", 1.0, ray.sw_hz, 0.0, fine) for ray in rays]
        self._rays = rays_of(axes, [ray.direction for ray in rays], tilts, 1 - 2 * self._half)
        self._signs = (1 - 2 * self._half).astype(np.float32)[:, None]
        steps = np.arange(self.points)[:, None] + 0.5 * self._half
        recorded = np.arange(self.points)[:, None] < [ray.points for ray in rays]
        self._boost = (recorded / np.sinc(steps / fine) ** 2).astype(np.float32)[..., None]
        self._to_sums = (self._boost * np.where(steps == 0, fine, fine / 2)[..., None]).astype(np.float32)

    def forward(self, volume: Array, threads: int = 1) -> Array:
        cubes = np.ascontiguousarray(volume, np.float32).reshape(-1, *volume.shape[-3:])
        return self.forward_slabs(((a, 0, cube) for a, cube in enumerate(cubes)), volume.shape[-1], threads)

    def forward_slabs(self, slabs: Iterable[tuple[int, int, Array]], slices: int, threads: int = 1) -> Array:
        """As `forward`, for a volume that streams by as (a, first z, planes (Z, Y, slices))."""
        table = empty_table(self._rays, slices)
        parts = [range(part[0], part[-1] + 1) for part in np.array_split(range(len(table)), threads) if len(part)]
        for a, z, slab in slabs:
            add = lambda blocks, a=a, z=z, slab=slab: project(table, blocks, self._rays, (0, z, a), slab)
            list(ordered_map(add, parts, len(parts)))
        signals = np.empty((len(self._rays), self.points, slices), np.complex64)
        for index, block in enumerate(table):
            kept = signals[..., index * LANES : (index + 1) * LANES]
            rows = block.reshape(len(self._rays), self._fine + 1, LANES)[..., : kept.shape[-1]]
            rows[:, 0] += self._signs * rows[:, -1]
            for half, which in self._kinds():
                values = inverse_transform(rows[which, :-1].swapaxes(0, 1), self._fine // 2, half_dwell=half)
                kept[which] = (values[: self.points] * self._to_sums[:, which]).swapaxes(0, 1)
        return signals

    def adjoint(self, signals: Array) -> Array:
        slices = signals.shape[-1]
        rows = np.empty((len(self._rays), self._fine + 1, slices), np.float32)
        for half, which in self._kinds():
            values = signals[which].swapaxes(0, 1) * self._boost[:, which]
            rows[which, :-1] = transform(values, self._fine, half_dwell=half).real.swapaxes(0, 1)
        rows[:, -1] = self._signs * rows[:, 0]
        table = empty_table(self._rays, slices)
        put_rows(table, 0, rows.reshape(-1, slices))
        volume = np.empty((*self.shape, slices), np.float32)
        for a, cube in enumerate(volume.reshape(-1, *volume.shape[-3:])):
            backproject(table, self._rays, (0, 0, a), cube, SUM)
        return volume

    def _kinds(self) -> list[tuple[bool, Array | slice]]:
        if (self._half == self._half[0]).all():
            return [(bool(self._half[0]), slice(None))]
        return [(False, ~self._half), (True, self._half)]
