"""Backprojection of a block of traces: onto every cell of a coarse grid, and then onto the halves of the best cells.

`tables` (groups, 2^n, BLOCK) hold each group's spectrum of each trace, and a cell at offsets v lies `slopes`·v turns
along it. Turns are held in 32 bits, whose overflow is the folding.
"""

import math

import numpy as np

from prcalc.fitting.kernels.model import BLOCK
from prcalc.model.arrays import Array
from prcalc.runtime.jit import lean_inlined, lean_kernel
from prcalc.runtime.simd import absolute, any_lane, load, maximum, pointer, splat, store, where

_TURN = 1 << 32


@lean_kernel
def spread(traces: Array, points: Array, weights: Array, places: Array, out: Array) -> None:
    """Add the weighted conjugates of some points of each trace at their places in `out` (places, BLOCK)."""
    half = traces.shape[1] // 2
    for i in range(len(points)):
        for s in range(len(traces)):
            out[places[i], s] += weights[i] * np.complex64(complex(traces[s, points[i]], -traces[s, half + points[i]]))


@lean_kernel
def spread_waves(
    traces: Array, points: Array, weights: Array, places: Array, rows: Array, waves: Array, out: Array
) -> None:
    """For some points, add a row of `waves` times the weighted value at its place in `out` (traces, places, cells).

    `waves` and `out` are complex, seen as pairs of floats.
    """
    half = traces.shape[1] // 2
    for s in range(len(traces)):
        for i in points:
            value = weights[i, 0] * traces[s, i] + weights[i, 1] * traces[s, half + i]
            wave, cells = waves[rows[i]], out[s, places[i]]
            for c in range(len(wave) // 2):
                x, y = wave[2 * c], wave[2 * c + 1]
                cells[2 * c] += value.real * x - value.imag * y
                cells[2 * c + 1] += value.real * y + value.imag * x


@lean_inlined
def _shift(tables: Array) -> int:
    """From turns to an index."""
    return 32 - int(math.log2(tables.shape[1]) + 0.5)


@lean_inlined
def _offer(sizes: Array, size: float) -> int:
    """Put `size` in place of the least of `sizes`, and return where."""
    least = 0
    for i in range(len(sizes)):
        least = i if sizes[i] < sizes[least] else least
    sizes[least] = size
    return least


@lean_kernel
def best_cells(
    tables: Array, slopes: Array, starts: Array, step: float, least: float, work: Array, sizes: Array, out: Array
) -> None:
    """Fill `out` (traces, beam, axes) with the cells of largest sum above `least` that are summits along the last axis.

    The grid is rows of cells, `step` apart on the last axis, from each of `starts`. Unused places hold NaN. `work` is
    (cells of a row + 4, BLOCK) and `sizes` (traces, beam), both zero.
    """
    groups, length, shift = len(tables), tables.shape[1], _shift(tables)
    count, sums, floors, found = len(work) - 4, pointer(work, 2 * BLOCK), pointer(work, 0), pointer(work, BLOCK)
    store(floors, 0, splat(least, BLOCK))
    for start in starts:
        for i in range(1, count + 1):
            store(sums, i * BLOCK, splat(0.0, BLOCK))
        for g in range(groups):
            turns = 0.5 / length
            for a in range(len(start)):
                turns += slopes[g, a] * start[a]
            at, stride = np.int64(turns * _TURN), np.int64(slopes[g, -1] * step * _TURN)
            for i in range(1, count + 1):
                vote = load(tables, (g * length + ((at & (_TURN - 1)) >> shift)) * BLOCK, BLOCK)
                store(sums, i * BLOCK, load(sums, i * BLOCK, BLOCK) + vote)
                at += stride
        for i in range(1, count + 1):
            size = absolute(load(sums, i * BLOCK, BLOCK))
            beside = maximum(absolute(load(sums, (i - 1) * BLOCK, BLOCK)), absolute(load(sums, (i + 1) * BLOCK, BLOCK)))
            higher = size > maximum(beside, load(floors, 0, BLOCK))
            if any_lane(higher):
                store(found, 0, where(higher, size, splat(0.0, BLOCK)))
                for s in range(len(out)):
                    if found[s]:
                        place = _offer(sizes[s], found[s])
                        for a in range(len(start)):
                            out[s, place, a] = start[a] + (i - 1) * step * (a == len(start) - 1)
                        lowest = found[s]
                        for size_kept in sizes[s]:
                            lowest = min(lowest, size_kept)
                        floors[s] = max(lowest, least)


@lean_kernel
def rank_cells(
    tables: Array,
    slopes: Array,
    shares: Array,
    cells: Array,
    children: Array,
    scatter_weight: float,
    moves: Array,
    out: Array,
) -> None:
    """out[0 and 1, trace, cell, child] = the sum at cell + child, and its rank.

    A rank is the size of a sum, less a part of the scatter of its terms about their `shares` that noise does not
    explain. A ghost, which is absent from most groups, ranks low. `moves` has room for an integer a child.
    """
    shift, groups, length = _shift(tables), len(tables), tables.shape[1]
    sums, squares = out[0], out[1]
    for g in range(groups):  # outermost, so that its table stays in the cache
        table, weight = tables[g], np.float32(1 / shares[g])
        for c in range(len(children)):
            turns = 0.5 / length
            for a in range(slopes.shape[1]):
                turns += slopes[g, a] * children[c, a]
            moves[c] = np.int64(turns * _TURN)
        for s in range(len(cells)):
            for b in range(cells.shape[1]):
                turns = 0.0
                for a in range(slopes.shape[1]):
                    turns += slopes[g, a] * cells[s, b, a]
                if math.isnan(turns):
                    continue
                at = np.int64(turns * _TURN)
                for c in range(len(children)):
                    vote = table[np.uint64(((at + moves[c]) & (_TURN - 1)) >> shift), s]
                    sums[s, b, c] += vote
                    squares[s, b, c] += weight * vote * vote
    for s in range(len(cells)):
        for b in range(cells.shape[1]):
            for c in range(len(children)):
                size = abs(sums[s, b, c])
                scatter = math.sqrt(max(squares[s, b, c] - size**2 - groups, 0.0))
                squares[s, b, c] = max(size - scatter_weight * scatter, 1e-3 * size)


@lean_kernel
def summits(cells: Array, scores: Array, steps: Array, least: Array, most: int, out: Array) -> None:
    """Mark up to `most` of `cells` (traces, n, axes) that reach `least` and have no neighbour before them."""
    for s in range(len(scores)):
        found = 0
        for i in range(scores.shape[1]):
            if found == most or not abs(scores[s, i]) > least[s]:
                continue
            alone = True
            for j in range(i):
                near = True
                for a in range(len(steps)):
                    near &= abs(cells[s, i, a] - cells[s, j, a]) < 1.5 * steps[a]
                alone &= not near
            out[s, i] = alone
            found += alone
