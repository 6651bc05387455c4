"""Projections stacked for the kernels, and the backprojection of such a stack onto a grid."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction
from prcalc.model.projections import Projection
from prcalc.model.region import Box
from prcalc.operators.kernels import taps
from prcalc.operators.kernels.backproject import Parameter, VoxelFormula, backproject
from prcalc.runtime.simd import LANES, aligned_empty, aligned_zeros
from prcalc.runtime.threads import ordered_map

_SLAB_BYTES = 1 << 25


def rays_of(
    axes: Sequence[Axis], directions: Sequence[Direction], tilts: Sequence[Axis], fold_signs: Sequence[int]
) -> Array:
    """The geometry that `fill_taps` reads. A projection takes the rows of its whole acquired width, and one more."""
    rays = np.zeros((taps.FIELDS, len(tilts)))
    corner_hz, steps_hz = np.array([[axis.hz(0), axis.step_hz] for axis in axes]).T
    for ray, direction, tilt in zip(rays.T, directions, tilts):
        first = tilt.processing.first
        ray[taps.ORIGIN] = tilt.index_of_hz(corner_hz @ direction) + first
        ray[taps.STEP : taps.STEP + len(axes)] = steps_hz * direction / tilt.step_hz
        ray[taps.PERIOD] = tilt.full_size
        ray[taps.FIRST_KEPT], ray[taps.LAST_KEPT] = first - 1e-6, first + tilt.size - tilt.extracted + 1e-6
    rays[taps.FOLD_SIGN] = fold_signs
    rays[taps.GAIN] = 1
    rays[taps.FIRST_ROW, 1:] = np.cumsum(rays[taps.PERIOD, :-1] + 1)
    return rays


def empty_table(rays: Array, slices: int) -> Array:
    return aligned_zeros((-(-slices // LANES), int((rays[taps.PERIOD] + 1).sum()), LANES))


def put_rows(table: Array, row: int, values: Array) -> None:
    """Lay `values` (rows, slices) into the table's blocks."""
    whole, rest = divmod(values.shape[1], LANES)
    rows = table[:, row : row + len(values)]
    rows[:whole] = values[:, : whole * LANES].reshape(len(values), whole, LANES).swapaxes(0, 1)
    if rest:
        rows[whole, :, :rest] = values[:, whole * LANES :]


@dataclass(frozen=True, eq=False)
class Stack:
    table: Array
    rays: Array
    slices: int
    quorum: int = 0  # a voxel that fewer projections cover is zero
    group_sizes: tuple[int, ...] = ()  # of runs of projections, for a formula that tells them apart

    @classmethod
    def of(
        cls,
        axes: Sequence[Axis],
        shapes: Sequence[Projection],
        data_of: Callable[[int], Array] | None = None,
        *,
        slices: int | None = None,
        threads: int = 1,
    ) -> "Stack":
        """Projections as they are; or on the axes of `shapes`, with `data_of(index)` made only as it is laid in."""
        slices = slices or shapes[0].data.shape[1]
        rays = rays_of(axes, [p.direction for p in shapes], [p.tilt for p in shapes], [p.fold_sign for p in shapes])
        table = empty_table(rays, slices)

        def lay(index: int) -> None:
            row, tilt = int(rays[taps.FIRST_ROW, index]), shapes[index].tilt
            put_rows(table, row + tilt.processing.first, data_of(index) if data_of else shapes[index].data)
            table[:, row + tilt.full_size] = shapes[index].fold_sign * table[:, row]

        for _ in ordered_map(lay, range(len(shapes)), threads):
            pass
        return cls(table, rays, slices)

    def by_majority(self) -> "Stack":
        """Without the voxels that extraction took from half of the projections or more: ridges pass for peaks there."""
        return replace(self, quorum=self.rays.shape[1] // 2 + 1)

    def planes(
        self, indirect: Sequence[range], formula: VoxelFormula, parameter: Parameter = 0, threads: int = 1
    ) -> Iterator[Array]:
        """The planes (Y, slices) of these index ranges, under this formula."""
        ys, zs, cubes = (*indirect, range(1))[:3]
        depth = slab_depth(len(ys), self.slices)

        def slab(start: tuple[int, int]) -> Array:
            a, z = start
            out = aligned_empty((min(depth, zs.stop - z), len(ys), self.slices))
            backproject(self.table, self.rays, (ys.start, z, a), out, formula, parameter, self.quorum, self.group_sizes)
            return out

        for planes in ordered_map(slab, itertools.product(cubes, zs[::depth]), threads):
            yield from planes


def planes_bytes(rows: int, box: Box, threads: int) -> int:
    """What a stack of this many rows and its planes under way hold."""
    *_, height, slices = box.shape
    depth = min(slab_depth(height, slices) * (threads + 3), math.prod(box.shape[:-2]))
    return 4 * (rows * -(-slices // LANES) * LANES + depth * height * slices)


def slab_depth(rows: int, slices: int) -> int:
    """Planes that one task computes."""
    return max(min(taps.TILE_SIDE, _SLAB_BYTES // (4 * rows * slices)), 1)
