"""What one core can do at best, in single-precision values a second: loads from its nearest cache, and arithmetic."""

from time import process_time

import numba
import numpy as np
from harness import best_s

from prcalc.runtime.simd import REGISTER, aligned_zeros, as_bits, fma, load, splat, store, unsigned_minimum

WIDE = 4 * REGISTER
ROUNDS = 200_000


@numba.njit
def _loads(data, out):
    a = b = splat(0, WIDE)
    for turn in range(ROUNDS):
        for at in range(turn % 2 * WIDE, 4096, 2 * WIDE):
            a = a | as_bits(load(data, at, WIDE))
            b = b | as_bits(load(data, at + WIDE, WIDE))
    store(out, 0, a | b)


@numba.njit
def _multiply_adds(data):
    a, b, c, step = load(data, 0, WIDE), load(data, WIDE, WIDE), load(data, 2 * WIDE, WIDE), data[999]
    for _ in range(40 * ROUNDS):
        a, b, c = fma(a, step, a), fma(b, step, b), fma(c, step, c)
    store(data, 0, a + b + c)


@numba.njit
def _comparisons(keys):
    a, b, c = load(keys, 0, WIDE), load(keys, WIDE, WIDE), load(keys, 2 * WIDE, WIDE)
    for turn in range(40 * ROUNDS):
        key = keys[turn & 1023]
        a, b, c = unsigned_minimum(a, key), unsigned_minimum(b, key), unsigned_minimum(c, key)
    store(keys, 0, a + b + c)


def rates():
    """Loads, multiply-adds and minima."""
    data, keys = aligned_zeros((8192,)), aligned_zeros((8192,), np.int32)
    return (
        4096 * ROUNDS / best_s(lambda: _loads(data, keys), 5, process_time),
        120 * WIDE * ROUNDS / best_s(lambda: _multiply_adds(data), 5, process_time),
        120 * WIDE * ROUNDS / best_s(lambda: _comparisons(keys), 5, process_time),
    )
