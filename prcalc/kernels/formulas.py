"""The formulas that reduce a voxel's projection values to one, for a tile of voxels and one block of HN slices.

Each takes the block's table and the taps of `fill_taps`, and writes LANES values a voxel into `result`.
"""

from typing import Any

from prcalc.kernels.jit import inlined, kernel
from prcalc.kernels.simd import (
    LANES,
    REGISTER,
    absolute,
    as_bits,
    fma,
    from_bits,
    load,
    minimum,
    splat,
    store,
    unsigned_maximum,
    unsigned_minimum,
    where,
)
from prcalc.model.arrays import Array


@inlined
def _value(table: Array, offset: int, low: float, high: float) -> Any:
    return fma(load(table, offset, LANES), low, load(table, offset + LANES, LANES) * high)


@kernel
def gather(table: Array, offsets: Array, weights: Array, voxel: int, count: int, values: Array) -> None:
    """One voxel's value in each projection."""
    for p in range(count):
        store(values, p * LANES, _value(table, offsets[voxel, p], weights[voxel, p, 0], weights[voxel, p, 1]))


@kernel
def total(table: Array, offsets: Array, weights: Array, ends: Array, voxels: int, mean: bool, result: Array) -> None:
    for voxel in range(voxels):
        count = ends[voxel, 0]
        low = high = splat(0.0, LANES)
        for p in range(count):
            low = fma(load(table, offsets[voxel, p], LANES), weights[voxel, p, 0], low)
            high = fma(load(table, offsets[voxel, p] + LANES, LANES), weights[voxel, p, 1], high)
        store(result, voxel * LANES, (low + high) * (1 / count if mean and count else 1.0))


@kernel
def lowest(table: Array, offsets: Array, weights: Array, ends: Array, voxels: int, result: Array) -> None:
    """The mean over the groups of the value smallest in magnitude."""
    for voxel in range(voxels):
        summed, groups, start = splat(0.0, LANES), 0, 0
        for group in range(ends.shape[1]):
            if ends[voxel, group] > start:
                # Read as unsigned, the least bits are the smallest positive value; as signed, the smallest negative.
                positive, negative = splat(-1, LANES), splat(0x7FFFFFFF, LANES)
                for p in range(start, ends[voxel, group]):
                    bits = as_bits(_value(table, offsets[voxel, p], weights[voxel, p, 0], weights[voxel, p, 1]))
                    positive, negative = unsigned_minimum(bits, positive), minimum(bits, negative)
                up, down = from_bits(positive), from_bits(negative)
                summed = summed + where(absolute(down) < absolute(up), down, up)
                groups += 1
            start = ends[voxel, group]
        store(result, voxel * LANES, summed * (1 / max(groups, 1)))


@inlined
def _sorted_pair(a: Any, b: Any) -> tuple[Any, Any]:
    return unsigned_minimum(a, b), unsigned_maximum(a, b)


@inlined
def _decoded(key: Any) -> Any:
    return from_bits((key >> 1) | (key << 31))


@inlined
def _sum_of_least(keys: Array, lane: int, count: int, wanted: int, again: bool) -> Any:
    """Sums the `wanted` least of `keys`, at most 8, through a min/max network that stays in registers.

    With `again`, the keys that it pushes out replace those read, so that the next call can start 8 further on.
    """
    k0 = k1 = k2 = k3 = k4 = k5 = k6 = k7 = splat(-1, REGISTER)
    for at in range(lane, count * LANES, LANES):
        k0, key = _sorted_pair(k0, load(keys, at, REGISTER))
        k1, key = _sorted_pair(k1, key)
        k2, key = _sorted_pair(k2, key)
        k3, key = _sorted_pair(k3, key)
        k4, key = _sorted_pair(k4, key)
        k5, key = _sorted_pair(k5, key)
        k6, key = _sorted_pair(k6, key)
        k7, key = _sorted_pair(k7, key)
        if again:
            store(keys, at, key)
    summed = splat(0.0, REGISTER)
    for rank, key in enumerate((k0, k1, k2, k3, k4, k5, k6, k7)):
        if rank < wanted:
            summed = summed + _decoded(key)
    return summed


@kernel
def mean_of_lowest(
    table: Array, offsets: Array, weights: Array, ends: Array, voxels: int, k: int, keys: Array, result: Array
) -> None:
    """The mean of the k values smallest in magnitude, signs kept."""
    for voxel in range(voxels):
        count = ends[voxel, 0]
        for p in range(count):
            bits = as_bits(_value(table, offsets[voxel, p], weights[voxel, p, 0], weights[voxel, p, 1]))
            store(keys, p * LANES, (bits << 1) | (bits >> 31))  # the sign last, so that keys sort by magnitude
        wanted = min(k, count)
        for lane in range(0, LANES, REGISTER):
            summed, done = splat(0.0, REGISTER), 0
            while wanted - done > 8:
                summed = summed + _sum_of_least(keys, lane + done * LANES, count, 8, True)
                done += 8
            summed = summed + _sum_of_least(keys, lane + done * LANES, count, wanted - done, False)
            store(result, voxel * LANES + lane, summed * (1 / max(wanted, 1)))


@kernel
def lowest_combination(values: Array, count: int, k: int, chosen: Array, sums: Array, result: Array, at: int) -> None:
    """Of the means of every k of `values`, the one smallest in magnitude."""
    k = min(k, count)
    best, depth = splat(3e38 if k else 0.0, LANES), 0 if k else -1
    chosen[0] = -1
    store(sums, 0, splat(0.0, LANES))
    while depth >= 0:
        chosen[depth] += 1
        if chosen[depth] > count - k + depth:
            depth -= 1
            continue
        summed = load(sums, depth * LANES, LANES) + load(values, chosen[depth] * LANES, LANES)
        if depth == k - 1:
            best = where(absolute(summed) < absolute(best), summed, best)
        else:
            depth += 1
            chosen[depth] = chosen[depth - 1]
            store(sums, depth * LANES, summed)
    store(result, at, best * (1 / max(k, 1)))
