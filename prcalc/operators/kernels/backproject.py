"""Backprojection under any formula: the loop over tiles of voxels, blocks of HN slices and groups of projections."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from prcalc.model.arrays import Array
from prcalc.operators.kernels.taps import TILE, TILE_SIDE, empty_taps, fill_taps, list_rows, list_tile, padded
from prcalc.runtime.jit import inlined, lean_helper, lean_kernel
from prcalc.runtime.simd import LANES, aligned_zeros, fma, load, never_inline, pointer, prefetch, splat, store

_GROUP_SIZE = 32  # projections taken over a tile at a time, so that their rows stay in the cache
_MOST_ROWS = 96  # of one projection under a tile, beyond which voxels share too few for fetching to pay
_FETCHED = 3  # rows at a time

Parameter = float | tuple[float, ...]


@dataclass(frozen=True)
class VoxelFormula:
    """How a voxel's values in the projections become one, for LANES slices at once.

    A voxel has a state of `state_rows(projections, parameter)` vectors. If `any_groups`, the result is the same however
    the projections are grouped; otherwise the formula gets the groups that are asked for.
    """

    fill: Callable[..., None]  # from `voxel_loop`
    state_rows: Callable[[int, Any], int]
    any_groups: bool


def backproject(
    table: Array,
    rays: Array,
    corner: tuple[int, int, int],
    out: Array,
    formula: VoxelFormula,
    parameter: Parameter = 0,
    quorum: int = 0,
    group_sizes: Sequence[int] = (),
) -> None:
    """Fill `out` (Z, Y, slices), whose first voxel is (y, z, a) = `corner`.

    `parameter` is the formula's own. A voxel that fewer than `quorum` projections cover is zero. Groups are
    runs of projections; by default there is one.
    """
    count = rays.shape[1]
    bounds = np.cumsum([0, *(group_sizes or [count])])
    if formula.any_groups:
        bounds = np.array([0, *range(_GROUP_SIZE, count - _GROUP_SIZE // 2, _GROUP_SIZE), count])
    groups = len(bounds) - 1
    # With one group a voxel is finished before the next begins, and all share one state.
    states = aligned_zeros((TILE if groups > 1 else 1, formula.state_rows(count, parameter) * LANES))
    rows = np.zeros(count * _MOST_ROWS + _FETCHED, np.int32)
    work = np.zeros((TILE, 3), np.int64), np.zeros(TILE, np.int64), rows, np.zeros(count + 1, np.int32)
    taps, seen = empty_taps(TILE, bounds), np.zeros(TILE, np.int64)
    parameter = parameter if isinstance(parameter, tuple) else float(parameter)  # one type, so one compilation
    formula.fill(table, rays, bounds, corner, out, parameter, max(quorum, 1), taps, work, seen, states)


@inlined
def value_at(block: Any, offsets: Any, weights: Any, p: int) -> Any:
    """A voxel's value in the p-th of the projections that cover it."""
    row = pointer(block, offsets[p])
    return fma(load(row, 0, LANES), weights[2 * p], load(row, LANES, LANES) * weights[2 * p + 1])


@inlined
def gather_values(block: Any, offsets: Any, weights: Any, count: int, seen: int, parameter: float, state: Any) -> None:
    """The `absorb` of a formula that needs all of the values: a row of the state for each."""
    for p in range(count):
        store(state, (seen + p) * LANES, value_at(block, offsets, weights, p))


@inlined
def first_row(state: Any, count: int, parameter: Parameter) -> Any:
    """The `result` of a formula whose state begins with it."""
    return load(state, 0, LANES)


@inlined
def copy_lanes(source: Any, target: Any, lanes: int) -> None:
    if lanes == LANES:
        store(target, 0, load(source, 0, LANES))
    else:
        for lane in range(lanes):
            store(target, lane, load(source, lane, 1))


def voxel_loop(absorb: Callable[..., None], result: Callable[..., Any]) -> Callable[..., None]:
    """A kernel of its own for a formula, so that a run compiles only the formulas that it uses.

    `absorb(block, offsets, weights, count, seen, parameter, state)` takes one or more of a voxel's taps into its state,
    which holds the `seen` before them. `result(state, seen, parameter)` then gives the voxel. Both are `inlined`, and
    take pointers.
    """

    @lean_helper
    def take_group(
        block: Any, listed: int, taps: Any, parameter: Parameter, voxel_states: Any, targets: Any, ahead: Any
    ) -> None:
        """For a tile's voxels in one block. After the last group they are finished, in `lanes` slices."""
        never_inline()
        (offsets, weights, counts, room), (state, state_step, seen, group) = taps, voxel_states
        (out, places, lanes, quorum), (next_block, rows, unfetched) = targets, ahead
        fetched = 0
        for voxel in range(listed):
            while fetched * listed < (voxel + 1) * unfetched:
                for at in range(fetched, fetched + _FETCHED):
                    prefetch(next_block, rows[at])
                    prefetch(next_block, rows[at] + LANES // 2)
                fetched += _FETCHED
            count, before = counts[voxel], seen[voxel] if group else 0
            if count:
                absorb(block, offsets, weights, count, before, parameter, state)
            count += before
            if lanes:
                target = pointer(out, places[voxel])
                prefetch(target, 3 * LANES // 2 - 1)
                prefetch(target, 2 * LANES - 1)
                found = result(state, count, parameter) if count >= quorum else splat(0.0, LANES)
                store(target if lanes == LANES else state, 0, found)
                if lanes < LANES:
                    copy_lanes(state, target, lanes)
            else:
                seen[voxel] = count
            offsets, weights, state = pointer(offsets, room), pointer(weights, 2 * room), pointer(state, state_step)

    @lean_kernel
    def fill_voxels(
        table: Array,
        rays: Array,
        bounds: Array,
        corner: tuple[int, int, int],
        out: Array,
        parameter: Parameter,
        quorum: int,
        taps: tuple[Array, Array, Array],
        work: tuple[Array, Array, Array, Array],
        seen: Array,
        states: Array,
    ) -> None:
        offsets, weights, counts = taps
        voxels, places, rows, row_starts = work
        depth, height, slices = out.shape
        groups, block_size = len(counts), table.shape[1] * LANES
        steps, state_step = len(table) * groups, states.shape[1] if groups > 1 else 0
        across = -(-height // TILE_SIDE)
        for tile in range(-(-depth // TILE_SIDE) * across):
            listed = list_tile(tile % across * TILE_SIDE, tile // across * TILE_SIDE, height, depth, voxels)
            fill_taps(rays, bounds, corner, voxels, listed, taps)
            list_rows(rays, corner, voxels, listed, rows, row_starts)
            for voxel in range(listed):
                places[voxel] = (voxels[voxel, 1] * height + voxels[voxel, 0]) * slices
            tap = 0
            for step in range(steps):
                index, group = step // groups, step % groups
                tap, room = tap if group else 0, padded(bounds[group + 1] - bounds[group])
                own_taps = pointer(offsets, tap), pointer(weights, 2 * tap), pointer(counts, group * TILE), room
                # The next step's rows are scattered, so the CPU cannot foresee them.
                following = (step + 1) % groups
                fetched = row_starts[bounds[following]]
                unfetched = row_starts[bounds[following + 1]] - fetched if step + 1 < steps else 0
                ahead = pointer(table, (step + 1) // groups * block_size), pointer(rows, fetched), unfetched
                voxel_states = pointer(states, 0), state_step, pointer(seen, 0), group
                lanes = min(LANES, slices - index * LANES) if group == groups - 1 else 0
                targets = pointer(out, index * LANES), pointer(places, 0), lanes, quorum
                take_group(
                    pointer(table, index * block_size), listed, own_taps, parameter, voxel_states, targets, ahead
                )
                tap += room * listed

    return fill_voxels
