"""The maximum of a kernel density from binned values: one addition for each value, and one pass over the bins.

Each value is shared between its two nearest bins, the bins are convolved with the rest of the Gaussian, and a parabola
places each maximum. Heights are right to about 1%, so of two maxima that close either may be chosen. Where such a rival
lies further from the highest than a tolerance, the exact density decides.

Adding to a bin cannot be vectorised, so it is made one load and one store. A value becomes the word a·(1 + 2¹⁶·f),
where a is its bin's address and f how far past that bin it lies. The lower half says where to add the whole word. As a
is odd it has an inverse modulo 2³², which turns a bin's sum into its count and its sum of f.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from prcalc.methods.formulas.kernels.density import exp2
from prcalc.operators.kernels.backproject import VoxelFormula, first_row, voxel_loop
from prcalc.runtime.jit import inlined, lean_helper
from prcalc.runtime.simd import (
    LANES,
    REGISTER,
    absolute,
    any_lane,
    as_float,
    fma,
    integers_at,
    lane_sum,
    load,
    maximum,
    minimum,
    never_inline,
    pointer,
    splat,
    square_root,
    store,
    truncated,
    unsigned_minimum,
    where,
)

_BINS_PER_SIGMA = 1.5
_REACH = 4  # bins on each side that the convolution takes
_VARIANCE = _BINS_PER_SIGMA**2 - 1 / 6  # sharing between two bins supplies the rest
_T1, _T2, _T3, _T4 = (math.exp(-0.5 * j**2 / _VARIANCE) for j in range(1, _REACH + 1))
_AHEAD = 4  # values whose words are made before the first is added, so that vectors and scalars work side by side
_HEIGHT_ERROR = 0.06  # the most by which binning misjudges the heights of two single values
_BETWEEN_BINS = 0.94  # the least share of a maximum's height that its nearest bin has
_EXPONENT = -0.5 / _BINS_PER_SIGMA**2 / math.log(2)
_SETTLED = 0.05  # bins; after a Newton step this short the error is about its square
_FAR = 1e6  # bins: a value there has no weight
_HALF_WORD = 0xFFFF
_STEP = REGISTER // 2  # between the addresses of two bins, which count in pairs of words
MOST_VALUES = _HALF_WORD // 32  # with more, a value's share would be known to less than a 32nd of a bin
_INVERSES = np.array([pow(row * _STEP + 1, -1, 1 << 32) for row in range(2 * MOST_VALUES)], np.uint32).view(np.int32)


class Binning(NamedTuple):
    """The formula's parameter."""

    width: float
    tolerance: float  # by which a voxel may be off
    noise: float  # of a value
    most_rows: int  # of bins
    bits: int  # of a value's place within its bin


@inlined
def _interpolate(block: Any, offsets: Any, weights: Any, count: int, values: Any) -> tuple[Any, Any]:
    """Fills `values`, and gives their least and their range."""
    low, high = splat(math.inf, REGISTER), splat(-math.inf, REGISTER)
    for p in range(count):
        row = pointer(block, offsets[p])
        value = fma(load(row, 0, REGISTER), weights[2 * p], load(row, LANES, REGISTER) * weights[2 * p + 1])
        store(values, p * REGISTER, value)
        low, high = minimum(value, low), maximum(value, high)
    return low, high - low


@inlined
def _word(values: Any, p: int, low: Any, scale: Any, last: int, bits: int) -> Any:
    place = unsigned_minimum(truncated(fma(load(values, p * REGISTER, REGISTER) - low, scale, 0.5)), last)
    return ((place >> bits) * _STEP + 1) * (((place & ((1 << bits) - 1)) << 16) + 1)


@lean_helper
def _fill_bins(values: Any, count: int, low: Any, per_unit: Any, rows: int, bits: int, words: Any, bins: Any) -> None:
    never_inline()
    scale, last = per_unit * (1 << bits), (rows - _REACH - 2) << bits
    for row in range(rows):
        store(bins, row * REGISTER, splat(0, REGISTER))
    for p in range(_AHEAD):
        store(words, p * REGISTER, _word(values, p, low, scale, last, bits))
    for p in range(count):
        own, later = pointer(words, (p & _AHEAD - 1) * REGISTER), _word(values, p + _AHEAD, low, scale, last, bits)
        for lane in range(REGISTER):
            word = own[lane]
            bins[2 * (word & _HALF_WORD) + lane - 2] += word
        store(own, 0, later)


@inlined
def _convolve(heights: Any, rows: int, bits: int) -> Any:
    """Turns the bins into heights, and gives the greatest. Row r becomes the density at bin r - _REACH."""
    top, carried = splat(0.0, REGISTER), splat(0, REGISTER)
    w = top, top, top, top, top, top, top, top, top  # the last 2·_REACH + 1 bins
    for row in range(rows):
        sums = load(integers_at(heights), row * REGISTER, REGISTER) * _INVERSES[row]
        w, carried = (*w[1:], as_float(((sums & _HALF_WORD) << bits) - (sums >> 16) + carried)), sums >> 16
        height = fma(w[0] + w[8], _T4, fma(w[1] + w[7], _T3, fma(w[2] + w[6], _T2, fma(w[3] + w[5], _T1, w[4]))))
        store(heights, row * REGISTER, height)
        top = maximum(height, top)
    return top


@inlined
def _doubt(height: Any, bits: int, noise_bins: Any) -> Any:
    """By how much binning can misjudge a height.

    The errors of values that noise has scattered over the bins add as a root; those of closer values, in full.
    """
    together = _BINS_PER_SIGMA**2 / fma(noise_bins, noise_bins, _BINS_PER_SIGMA**2)
    return fma(height, together, square_root(height * (1 << bits))) * _HEIGHT_ERROR


@inlined
def _summits(heights: Any, rows: int, least: Any, chosen: Any, summits: Any) -> tuple[int, Any, Any]:
    """The place and height of a parabola's top around each row that passes `least` in any lane; and the highest.

    A height is stored negated if its row is only the flank of a hill.
    """
    for row in range(rows):
        chosen[row] = any_lane(load(heights, row * REGISTER, REGISTER) > least)
    found = 0
    for row in range(1, rows - 1):  # without a branch, which could not be foreseen
        chosen[found], found = row, found + chosen[row]
    best = top = splat(0.0, REGISTER)
    for at in range(found):
        own = pointer(heights, chosen[at] * REGISTER)
        before, here, after = load(own, -REGISTER, REGISTER), load(own, 0, REGISTER), load(own, REGISTER, REGISTER)
        # Kept within half a bin, the shift is harmless where there is no maximum.
        rise = after - before
        shift = rise / maximum(fma(here, 2.0, 1e-3) - (before + after), absolute(rise) + 1e-3) * 0.5
        place, height = shift + (chosen[at] - _REACH), fma(rise * shift, 0.25, here)
        store(summits, 2 * at * REGISTER, place)
        store(summits, (2 * at + 1) * REGISTER, where(here < maximum(before, after), 0.0 - height, height))
        best, top = where(height > top, place, best), maximum(height, top)
    return found, best, top


@inlined
def _exact_maximum(values: Any, count: int, summits: Any, found: int, least: float) -> float:
    """For one lane, with vectors along its values: Newton's method on the exact density, from each rival hill."""
    best = top = 0.0
    for index in range(found):
        at, height = float(summits[2 * index * REGISTER]), float(summits[(2 * index + 1) * REGISTER])
        if height <= least:
            continue
        for _ in range(24):
            s0 = s1 = s2 = splat(0.0, REGISTER)
            for p in range(0, count, REGISTER):
                d = load(values, p, REGISTER) - at
                weight = exp2(maximum(d * d * _EXPONENT, -60.0))
                s0, s1, s2 = s0 + weight, fma(weight, d, s1), fma(weight, d * d, s2)
            density, slope = lane_sum(s0), lane_sum(s1)
            step = slope / max(density - lane_sum(s2) / _BINS_PER_SIGMA**2, 0.004 * density)
            step = max(min(step, 0.5), -0.5)
            at, height = at + step, density + slope * step * 0.5 / _BINS_PER_SIGMA**2
            if abs(step) < _SETTLED:
                break
        if height > top:
            best, top = at, height
    return best


@inlined
def _farthest_rival(summits: Any, found: int, best: Any, least: Any) -> Any:
    """In bins from `best`."""
    farthest = splat(0.0, REGISTER)
    for at in range(0, 2 * found * REGISTER, 2 * REGISTER):
        rival = absolute(load(summits, at + REGISTER, REGISTER)) > least
        farthest = where(rival, maximum(absolute(load(summits, at, REGISTER) - best), farthest), farthest)
    return farthest


@inlined
def _find_maximum(
    block: Any, offsets: Any, weights: Any, count: int, seen: int, parameter: Binning, state: Any
) -> None:
    """The state is a row for the result, and room to work in."""
    width, tolerance, noise, most_rows, bits = parameter
    lows, ranges, floors = pointer(state, LANES), pointer(state, 2 * LANES), pointer(state, 3 * LANES)
    words, heights = integers_at(pointer(state, 4 * LANES)), pointer(state, 4 * LANES + _AHEAD * REGISTER)
    values = pointer(heights, most_rows * REGISTER)
    summits = pointer(values, (count + _AHEAD) * REGISTER)
    spare = pointer(summits, 2 * most_rows * REGISTER)
    span = count / width * _BINS_PER_SIGMA
    rows = int(span) + _REACH + 4
    for first in range(0, LANES, REGISTER):
        low, spread = _interpolate(pointer(block, first), offsets, weights, count, values)
        per_unit = where(spread > 1e-30, span / spread, 0.0)
        _fill_bins(values, count, low, per_unit, rows, bits, words, integers_at(heights))
        top = _convolve(heights, rows, bits)
        doubt = _doubt(top, bits, per_unit * noise)
        found, best, top = _summits(heights, rows, (top - doubt) * _BETWEEN_BINS, integers_at(spare), summits)
        store(state, first, fma(best, spread * (1 / span), low))
        doubtful = _farthest_rival(summits, found, best, top - doubt) * spread > tolerance * span
        store(lows, 0, low)
        store(ranges, 0, spread)
        store(floors, 0, where(doubtful, top - doubt, 0.0))
        for lane in range(REGISTER):
            if floors[lane]:
                least, scale = lows[lane], np.float32(span / ranges[lane])
                store(spare, count, splat(_FAR, REGISTER))
                for p in range(count):
                    spare[p] = (values[p * REGISTER + lane] - least) * scale
                place = _exact_maximum(spare, count, pointer(summits, lane), found, floors[lane])
                state[first + lane] = least + place / scale


def binning(count: int, width: float, tolerance: float, noise: float) -> Binning:
    rows = int(count / width * _BINS_PER_SIGMA) + _REACH + 4
    return Binning(float(width), float(tolerance), float(noise), rows, 16 - (count - 1).bit_length())


def _state_rows(count: int, parameter: Binning) -> int:
    vectors = 2 * _AHEAD + 3 * parameter.most_rows + count + 1
    return 5 + (vectors * REGISTER + max(count, parameter.most_rows)) // LANES


BINNED_MAXIMUM = VoxelFormula(voxel_loop(_find_maximum, first_row), _state_rows, any_groups=False)
