"""Backprojection under any formula, and its transpose: the loops over tiles of voxels and blocks of HN slices."""

import numpy as np

from prcalc.kernels import density, formulas
from prcalc.kernels.jit import inlined, kernel
from prcalc.kernels.simd import LANES, absolute, any_lane, fma, load, store
from prcalc.kernels.taps import GROUP, TILE, fill_taps
from prcalc.model.arrays import Array

SUM, MEAN, LOWEST, MEAN_OF_LOWEST, LOWEST_COMBINATION, DENSITY_MAXIMUM = range(6)


def _taps(rays: Array) -> tuple[Array, Array, Array]:
    shape = (TILE * TILE, len(rays))
    groups = int(rays[-1, GROUP]) + 1
    return np.empty(shape, np.int32), np.empty((*shape, 2), np.float32), np.empty((TILE * TILE, groups), np.int64)


def backproject(
    table: Array, rays: Array, corner: tuple[int, int, int], out: Array, formula: int, parameter: float = 0
) -> None:
    """Fill `out` (Z, Y, slices), whose first voxel is (y, z, a) = `corner`. `parameter` is k, or the kernel's width."""
    rows = density.bin_rows(len(rays), parameter) if formula == DENSITY_MAXIMUM else len(rays) + 1
    floats = tuple(np.empty(count * LANES, np.float32) for count in (TILE * TILE, len(rays), rows, 3))
    integers = np.empty(len(rays) * LANES, np.int32)
    _backproject(table, rays, corner, out, formula, float(parameter), _taps(rays), floats, integers)


@kernel
def _backproject(
    table: Array,
    rays: Array,
    corner: tuple[int, int, int],
    out: Array,
    formula: int,
    parameter: float,
    taps: tuple[Array, Array, Array],
    floats: tuple[Array, ...],
    integers: Array,
) -> None:
    offsets, weights, ends = taps
    result, values, work, shares = floats
    depth, height, slices = out.shape
    for z0 in range(0, depth, TILE):
        for y0 in range(0, height, TILE):
            ny, nz = min(TILE, height - y0), min(TILE, depth - z0)
            fill_taps(rays, corner[0] + y0, ny, corner[1] + z0, nz, corner[2], offsets, weights, ends)
            for index in range(len(table)):
                block = table[index]
                if formula <= MEAN:
                    formulas.total(block, offsets, weights, ends, ny * nz, formula == MEAN, result)
                elif formula == LOWEST:
                    formulas.lowest(block, offsets, weights, ends, ny * nz, result)
                elif formula == MEAN_OF_LOWEST:
                    formulas.mean_of_lowest(block, offsets, weights, ends, ny * nz, int(parameter), integers, result)
                else:
                    for voxel in range(ny * nz):
                        count, at = ends[voxel, 0], voxel * LANES
                        formulas.gather(block, offsets, weights, voxel, count, values)
                        if formula == LOWEST_COMBINATION:
                            formulas.lowest_combination(values, count, int(parameter), integers, work, result, at)
                        else:
                            density.density_maximum(values, count, parameter, integers, shares, work, result, at)
                lanes = min(LANES, slices - index * LANES)
                for z in range(nz):
                    for y in range(ny):
                        place = ((z0 + z) * height + y0 + y) * slices + index * LANES
                        copy_lanes(result, (z * ny + y) * LANES, out, place, lanes)


@inlined
def copy_lanes(source: Array, start: int, target: Array, place: int, lanes: int) -> None:
    if lanes == LANES:
        store(target, place, load(source, start, LANES))
    else:
        for lane in range(lanes):
            store(target, place + lane, load(source, start + lane, 1))


def project(table: Array, blocks: range, rays: Array, corner: tuple[int, int, int], volume: Array) -> None:
    """Add `volume` (Z, Y, slices) into these blocks of `table`: the transpose of `backproject` with SUM."""
    _project(table, blocks.start, blocks.stop, rays, corner, volume, _taps(rays), np.zeros(LANES, np.float32))


@kernel
def _project(
    table: Array,
    first: int,
    stop: int,
    rays: Array,
    corner: tuple[int, int, int],
    volume: Array,
    taps: tuple[Array, Array, Array],
    spare: Array,
) -> None:
    offsets, weights, ends = taps
    depth, height, slices = volume.shape
    for z0 in range(0, depth, TILE):
        for y0 in range(0, height, TILE):
            ny, nz = min(TILE, height - y0), min(TILE, depth - z0)
            fill_taps(rays, corner[0] + y0, ny, corner[1] + z0, nz, corner[2], offsets, weights, ends)
            for index in range(first, stop):
                block, lanes = table[index], min(LANES, slices - index * LANES)
                for voxel in range(ny * nz):
                    place = ((z0 + voxel // ny) * height + y0 + voxel % ny) * slices + index * LANES
                    copy_lanes(volume, place, spare, 0, lanes)
                    value = load(spare, 0, LANES)
                    if any_lane(absolute(value) > 0.0):
                        for p in range(ends[voxel, 0]):
                            low, high = offsets[voxel, p], offsets[voxel, p] + LANES
                            store(block, low, fma(value, weights[voxel, p, 0], load(block, low, LANES)))
                            store(block, high, fma(value, weights[voxel, p, 1], load(block, high, LANES)))
