"""The rounds of soft thresholding for one block of data.

The spectrum is real, with shape (planes, strips, frequencies, 2, STRIP). It has three axes, each with a table of the
cosines and sines of its times. The first is transformed in full, for the frequencies +v and -v at once, which share
their cosines and their sines. The second runs along the strips, and the third from plane to plane; these two are summed
over the measured points alone. A plane is transformed, thresholded and transformed back while it is in the cache.
"""

from typing import Any, NamedTuple

from prcalc.model.arrays import Array
from prcalc.runtime.jit import lean_inlined, lean_kernel
from prcalc.runtime.simd import REGISTER, absolute, any_lane, fma, lane_sum, load, maximum, minimum, splat, store

STRIP = REGISTER
BLOCK = 4  # frequencies or times whose sums are kept in registers; both are padded to a multiple


class Tables(NamedTuple):
    """Each has an index of length 2 for the cosine and the sine."""

    first: Array  # (frequencies, times, 2), of the times that were measured
    second: Array  # (times, strips, 2, STRIP)
    third: Array  # (planes, times, 2)
    starts: Array  # the points are sorted by their first time, and those of time t start at starts[t]
    second_time: Array  # of each point
    third_time: Array


class Room(NamedTuple):
    spectrum: Array
    earlier: Array  # the spectrum of the round before
    recent: Array  # for each strip and frequency, a bit for each of those two that is not all zero there
    rows: Array  # (strips, times, 2, STRIP): a plane whose first axis is in the time domain
    sums: Array  # (frequencies, 2, STRIP): of a strip's values at +v and -v, the sums and differences that are not zero
    filled: Array  # the frequency of each of those
    shares: Array  # (points, 4): what each point gives to one plane
    points: Array  # (3, points, 8): the spectrum's values at the measured points, those before, and the residual


@lean_inlined
def _spread(residual: Array, plane: int, tables: Tables, room: Room) -> None:
    """Transform the third and second axes of the points' `residual` (points, 8), into `rows`."""
    shares, strips, times = room.shares, room.rows.shape[0], room.rows.shape[1]
    for point in range(len(residual)):
        time = tables.third_time[point]
        cos, sin = tables.third[plane, time, 0], tables.third[plane, time, 1]
        store(shares, 4 * point, fma(load(residual, 8 * point, 4), cos, load(residual, 8 * point + 4, 4) * sin))
    for strip in range(strips):
        for time in range(times):
            cc = sc = cs = ss = splat(0.0, STRIP)
            for point in range(tables.starts[time], tables.starts[time + 1]):
                at = (tables.second_time[point] * strips + strip) * 2 * STRIP
                c, s = load(tables.second, at, STRIP), load(tables.second, at + STRIP, STRIP)
                cc, sc = fma(c, shares[point, 0], cc), fma(c, shares[point, 1], sc)
                cs, ss = fma(s, shares[point, 2], cs), fma(s, shares[point, 3], ss)
            at = (strip * times + time) * 2 * STRIP
            store(room.rows, at, cc + cs)
            store(room.rows, at + STRIP, sc + ss)


@lean_inlined
def _gather(model: Array, plane: int, tables: Tables, room: Room) -> None:
    """The adjoint of `_spread`: add what `rows` give at each point to `model`."""
    strips, times = room.rows.shape[0], room.rows.shape[1]
    for time in range(times):
        for point in range(tables.starts[time], tables.starts[time + 1]):
            cc = sc = cs = ss = splat(0.0, STRIP)
            for strip in range(strips):
                at, row = (tables.second_time[point] * strips + strip) * 2 * STRIP, (strip * times + time) * 2 * STRIP
                c, s = load(tables.second, at, STRIP), load(tables.second, at + STRIP, STRIP)
                even, odd = load(room.rows, row, STRIP), load(room.rows, row + STRIP, STRIP)
                cc, sc, cs, ss = fma(c, even, cc), fma(c, odd, sc), fma(s, even, cs), fma(s, odd, ss)
            a, b, d, e = lane_sum(cc), lane_sum(sc), lane_sum(cs), lane_sum(ss)
            for half in range(2):
                factor = tables.third[plane, tables.third_time[point], half]
                model[point, 4 * half] += factor * a
                model[point, 4 * half + 1] += factor * b
                model[point, 4 * half + 2] += factor * d
                model[point, 4 * half + 3] += factor * e


@lean_inlined
def _shrunk(step: Any, at: int, level: float, momentum: float, room: Room) -> Any:
    now = load(room.spectrum, at, STRIP)
    value = fma(now - load(room.earlier, at, STRIP), momentum, now + step)
    value = value - minimum(maximum(value, -level), level)
    store(room.earlier, at, now)
    store(room.spectrum, at, value)
    return value


@lean_inlined
def _threshold(
    even: Any, odd: Any, start: int, frequency: int, count: int, level: float, momentum: float, room: Room
) -> int:
    """Update a strip at +v and -v. Gives the new `count` of frequencies that are not all zero."""
    place, at = start + frequency, (start + frequency) * 2 * STRIP
    # Most of a large spectrum is zero and stays so, and need not come from memory.
    if not (room.recent[place] or any_lane(absolute(even) + absolute(odd) > level)):
        return count
    up, down = _shrunk(even + odd, at, level, momentum, room), _shrunk(even - odd, at + STRIP, level, momentum, room)
    store(room.sums, count * 2 * STRIP, up + down)
    store(room.sums, count * 2 * STRIP + STRIP, up - down)
    room.filled[count] = frequency
    alive = any_lane(absolute(up) + absolute(down) > 0.0)
    room.recent[place] = (room.recent[place] & 1) << 1 | alive
    return int(count + alive)


@lean_inlined
def _strip_round(plane: int, strip: int, level: float, momentum: float, tables: Tables, room: Room) -> int:
    """Transform a strip of `rows` along the first axis, add it to the spectrum, threshold that, and transform back."""
    first, rows = tables.first, room.rows
    frequencies, times = first.shape[0], first.shape[1]
    start, row, count = (plane * len(rows) + strip) * frequencies, strip * times * 2 * STRIP, 0
    for v in range(0, frequencies, BLOCK):
        c0 = c1 = c2 = c3 = s0 = s1 = s2 = s3 = splat(0.0, STRIP)
        for t in range(times):
            c, s = load(rows, row + t * 2 * STRIP, STRIP), load(rows, row + t * 2 * STRIP + STRIP, STRIP)
            c0, s0 = fma(c, first[v, t, 0], c0), fma(s, first[v, t, 1], s0)
            c1, s1 = fma(c, first[v + 1, t, 0], c1), fma(s, first[v + 1, t, 1], s1)
            c2, s2 = fma(c, first[v + 2, t, 0], c2), fma(s, first[v + 2, t, 1], s2)
            c3, s3 = fma(c, first[v + 3, t, 0], c3), fma(s, first[v + 3, t, 1], s3)
        count = _threshold(c0, s0, start, v, count, level, momentum, room)
        count = _threshold(c1, s1, start, v + 1, count, level, momentum, room)
        count = _threshold(c2, s2, start, v + 2, count, level, momentum, room)
        count = _threshold(c3, s3, start, v + 3, count, level, momentum, room)
    for t in range(0, times, BLOCK):
        c0 = c1 = c2 = c3 = s0 = s1 = s2 = s3 = splat(0.0, STRIP)
        for at in range(count):
            v = room.filled[at]
            c, s = load(room.sums, at * 2 * STRIP, STRIP), load(room.sums, at * 2 * STRIP + STRIP, STRIP)
            c0, s0 = fma(c, first[v, t, 0], c0), fma(s, first[v, t, 1], s0)
            c1, s1 = fma(c, first[v, t + 1, 0], c1), fma(s, first[v, t + 1, 1], s1)
            c2, s2 = fma(c, first[v, t + 2, 0], c2), fma(s, first[v, t + 2, 1], s2)
            c3, s3 = fma(c, first[v, t + 3, 0], c3), fma(s, first[v, t + 3, 1], s3)
        for at, vector in enumerate((c0, s0, c1, s1, c2, s2, c3, s3)):
            store(rows, row + (2 * t + at) * STRIP, vector)
    return count


@lean_kernel
def shrink(measured: Array, levels: Array, momentum: float, stride: float, tables: Tables, room: Room) -> None:
    """A round at each of `levels`, in a `room` full of zeros. `measured` is (points, 8), zero where it has no axis."""
    model, earlier, residual = room.points[0], room.points[1], room.points[2]
    for level in levels:
        for at in range(0, measured.size, 8):
            now = load(model, at, 8)
            ahead = fma(now - load(earlier, at, 8), momentum, now)
            store(residual, at, (load(measured, at, 8) - ahead) * stride)
            store(earlier, at, now)
            store(model, at, splat(0.0, 8))
        for plane in range(len(tables.third)):
            _spread(residual, plane, tables, room)
            count = 0
            for strip in range(len(room.rows)):
                count += _strip_round(plane, strip, stride * level, momentum, tables, room)
            if count:
                _gather(model, plane, tables, room)
