"""The one formula for a component's signal and its direct line, and their products with a residual."""

import math
from typing import Any

import numpy as np

from prcalc.fitting.kernels.model import (
    AMPLITUDE,
    BANK,
    BLOCK,
    BY,
    BY_COUPLING,
    CENTRE,
    COUPLING,
    ENERGY,
    HEATING,
    IMAGINARY,
    KINDS,
    LINE,
    LINE_STEPS,
    LINES,
    PHASE,
    RATE,
    RATE_GROWTH,
    RAW,
    REAL,
    SEEN,
    SIGN,
    SPAN,
    STRIDE,
    TEMPERATURE,
    TIMES,
    TURNING,
    WIDE,
    ZERO_RATE_ROW,
    Model,
    Work,
)
from prcalc.model.arrays import Array
from prcalc.runtime.jit import lean_helper, lean_inlined, lean_kernel
from prcalc.runtime.simd import (
    absolute,
    as_float,
    fma,
    from_bits,
    lane_sum,
    load,
    maximum,
    pointer,
    splat,
    store,
    truncated,
    where,
)

_MOST_TURNS = 1 << 14
_LOG_2 = math.log(2)
_NULL = 1e-5  # a multiplet's signal is kept from zero, so that its logarithm has a derivative
_LEAST_SPLIT = 0.02  # slices: the derivative by a coupling is a difference of two lines
_CACHED = 3072  # points of signals that stay in the nearest cache while all rows pass by
_FAINT = 0.2  # standard errors in a slice: a tail below it changes no decision


@lean_inlined
def zero() -> int:
    """For a literal 0, numba would compile the function that takes it a second time."""
    return int(np.intp(0))


@lean_inlined
def _nearest_integer(x: Any) -> Any:
    return truncated(x + (_MOST_TURNS + 0.5)) - _MOST_TURNS


@lean_inlined
def _cosine_and_sine(turns: Any) -> Any:
    """From Taylor's series of the half angle."""
    half = (turns - as_float(_nearest_integer(turns))) * math.pi
    square = half * half
    sine = fma(fma(fma(square, -1 / 39916800, 1 / 362880), square, -1 / 5040), square, 1 / 120)
    sine = fma(fma(sine, square, -1 / 6), square, 1.0) * half
    cosine = fma(fma(fma(square, 1 / 479001600, -1 / 3628800), square, 1 / 40320), square, -1 / 720)
    cosine = fma(fma(fma(cosine, square, 1 / 24), square, -0.5), square, 1.0)
    return cosine * cosine - sine * sine, sine * cosine * 2.0


@lean_inlined
def _exp(x: Any) -> Any:
    x = maximum(x, -20.0)  # products of smaller values would be denormal, which is slow
    power = _nearest_integer(x * (1 / _LOG_2))
    rest = fma(as_float(power), -_LOG_2, x)
    series = fma(fma(fma(rest, 1 / 720, 1 / 120), rest, 1 / 24), rest, 1 / 6)
    return fma(fma(fma(series, rest, 0.5), rest, 1.0), rest, 1.0) * from_bits((power + 127) << 23)


@lean_inlined
def dot(a: Array, a_start: int, b: Array, b_start: int, count: int) -> float:
    total = splat(0.0, WIDE)
    for j in range(0, count, WIDE):
        total = fma(load(a, a_start + j, WIDE), load(b, b_start + j, WIDE), total)
    return lane_sum(total)


@lean_helper
def blind(model: Model, signal: Array, first: int) -> None:
    """Take what the data cannot show out of the signal that starts at `first`."""
    points, spans, vectors = model.points.shape[1], model.blind_spans, model.blind
    for v in range(len(spans)):
        start, count, place = first + spans[v, 0], spans[v, 1], spans[v, 2]
        total = splat(0.0, BLOCK)
        for j in range(0, count, BLOCK):
            total = fma(load(vectors, place + j, BLOCK), load(signal, start + j, BLOCK), total)
            total = fma(load(vectors, place + count + j, BLOCK), load(signal, points + start + j, BLOCK), total)
        part = -lane_sum(total)
        for half in range(2):
            for j in range(0, count, BLOCK):
                at = half * points + start + j
                store(signal, at, fma(load(vectors, place + half * count + j, BLOCK), part, load(signal, at, BLOCK)))


@lean_helper
def fill_signal(at: Array, row: Array, out: Array) -> None:
    """A slot for amplitude 1, on the points `at`. SEEN is as RAW."""
    axes, points = len(at) // 3 - 1, at.shape[1]
    for j in range(0, points, WIDE):
        turns, decay, size = splat(0.0, WIDE), splat(0.0, WIDE), splat(1.0, WIDE)
        for a in range(axes):
            line, times = LINES + KINDS * (1 + a), (TIMES + 3 * a) * points + j
            span = load(at, times + SPAN * points, WIDE)
            turns = fma(load(at, times + TURNING * points, WIDE), row[line + CENTRE], turns)
            turns = fma(load(at, times + SIGN * points, WIDE), row[line + PHASE] / (2 * math.pi), turns)
            decay = fma(span, -row[line + RATE], decay)
            partners, hz = row[LINES + KINDS * (1 + axes) + 1 + a], math.sqrt(max(row[line + COUPLING], 0.0))
            slope = span * span * (-partners * math.pi**2 / 2)
            if hz > 0.1:
                cosine, sine = _cosine_and_sine(span * (hz / 2))
                cosine = where(absolute(cosine) < _NULL, splat(_NULL, WIDE), cosine)
                slope = sine / cosine * span * (-partners * math.pi / (2 * hz))
                for _ in range(int(partners)):
                    size = size * cosine
            store(out, (BY_COUPLING + a) * points + j, slope)
        cosine, sine = _cosine_and_sine(turns)
        size = size * _exp(decay)
        x, y = load(at, REAL * points + j, WIDE) * size, load(at, IMAGINARY * points + j, WIDE) * size
        for kind in range(RAW, SEEN + 1, SEEN):
            store(out, kind * points + j, cosine * x - sine * y)
            store(out, (kind + 1) * points + j, sine * x + cosine * y)


@lean_inlined
def _cubic(x: float, scale: float, values: Array, slopes: Array) -> None:
    """Lagrange's weights on the nodes -1, 0, 1, 2, and `scale` times their derivatives."""
    values[0], slopes[0] = -x * (x - 1) * (x - 2) / 6, -scale * (3 * x * x - 6 * x + 2) / 6
    values[1], slopes[1] = (x + 1) * (x - 1) * (x - 2) / 2, scale * (3 * x * x - 4 * x - 1) / 2
    values[2], slopes[2] = -(x + 1) * x * (x - 2) / 2, -scale * (3 * x * x - 2 * x - 2) / 2
    values[3], slopes[3] = (x + 1) * x * (x - 1) / 6, scale * (3 * x * x - 1) / 6


@lean_inlined
def line_row(model: Model, row: Array) -> float:
    place = ZERO_RATE_ROW + math.log(max(1 + row[LINES + RATE] / model.rate_scale, 1e-3)) / RATE_GROWTH
    return min(max(place, 1.0), len(model.line_widths) - 2.001)


@lean_helper
def fill_line(model: Model, weights: Array, row: Array, first: int, low: int, high: int, out: Array) -> None:
    """The direct line and its derivatives, on the rows from `low` to `high` of a zone that starts at `first`."""
    table, centre = model.lines, row[LINES + CENTRE]
    _, rates, phases, length = table.shape
    place, step = line_row(model, row), out.shape[1]
    _cubic(place - int(place), 1 / (RATE_GROWTH * (row[LINES + RATE] + model.rate_scale)), weights[0], weights[1])
    phase = row[LINES + PHASE] + model.direct_phase[0] + model.direct_phase[1] * centre
    cosine, sine = math.cos(phase) / 2, math.sin(phase) / 2
    split = max(math.sqrt(max(row[LINES + COUPLING], 0.0)), _LEAST_SPLIT)
    for side in range(-1, 2, 2):
        offset = first + low - centre - side * split / 2
        whole = math.floor(offset)
        fine = min((offset - whole) * LINE_STEPS, LINE_STEPS - 1e-9)
        _cubic(fine - int(fine), -LINE_STEPS, weights[2], weights[3])
        for s in range(low, high, BLOCK):
            column = min(max(length // 2 + whole + s - low, 0), length - BLOCK)
            line, by_centre = splat(0.0, BLOCK), splat(0.0, BLOCK)
            by_rate, by_phase = splat(0.0, BLOCK), splat(0.0, BLOCK)
            for r in range(4):
                value, slope, turned = splat(0.0, BLOCK), splat(0.0, BLOCK), splat(0.0, BLOCK)
                for p in range(4):
                    at = ((int(place) - 1 + r) * phases + int(fine) + p) * length + column
                    x, y = load(table, at, BLOCK), load(table, rates * phases * length + at, BLOCK)
                    entry = fma(x, cosine, y * sine)
                    value, slope = fma(entry, weights[2, p], value), fma(entry, weights[3, p], slope)
                    turned = fma(y * cosine - x * sine, weights[2, p], turned)
                line, by_centre = fma(value, weights[0, r], line), fma(slope, weights[0, r], by_centre)
                by_rate, by_phase = fma(value, weights[1, r], by_rate), fma(turned, weights[0, r], by_phase)
            by_coupling = by_centre * (side / (4 * split))
            parts = line, by_centre, by_rate, by_coupling, by_phase
            for kind in range(BY + KINDS):
                at = kind * step + s
                store(out, at, parts[kind] + load(out, at, BLOCK) if side > 0 else parts[kind])


@lean_helper
def fill_slots(model: Model, work: Work, rows: Array, bank: int, first: int, low: int, high: int) -> None:
    """Put the signals and lines of some components in the slots from `bank` on, and note their energies."""
    length = 2 * model.points.shape[1]
    for p in range(len(rows)):
        signal, line, energy = work.signals[bank + p], work.lines[bank + p], 0.0
        fill_signal(model.points, rows[p], signal)
        blind(model, signal, zero() + length)
        fill_line(model, work.weights, rows[p], first, low, high, line)
        seen = dot(signal, length, signal, length, length)
        work.seen[bank + p] = seen / (dot(signal, 0, signal, 0, length) + 1e-300)
        for s in range(low, high):
            energy += line[LINE, s] ** 2
        rows[p, ENERGY] = energy * seen * rows[p, AMPLITUDE] ** 2


@lean_helper
def exchange(
    model: Model, work: Work, old: Array, new: Array, bank: int, residual: Array, low: int, high: int
) -> float:
    """On these rows, add back the `old` components and subtract the `new`. Returns the change of χ².

    The new fill the slots from `bank` on, and the old those of the other bank.
    """
    points, signals, sizes, places, total = model.points.shape[1], work.signals, work.sizes, work.places, 0.0
    count, heated = len(old) + len(new), model.limits[STRIDE, HEATING] > 0
    for p in range(count):
        slot, row = (BANK - bank + p, old[p]) if p < len(old) else (bank + p - len(old), new[p - len(old)])
        amplitude, lines = row[AMPLITUDE] if p < len(old) else -row[AMPLITUDE], work.lines[slot]
        places[p] = (slot * signals.shape[1] + SEEN) * points
        for s in range(low, high):
            sizes[s, p, 0] = amplitude * lines[LINE, s]
            sizes[s, p, 1] = amplitude * lines[BY + CENTRE, s] * row[HEATING]
            sizes[s, p, 2] = amplitude * lines[BY + COUPLING, s] * 4 * row[HEATING] ** 2  # half of ∂²/∂centre²
    run = _CACHED // WIDE // max(count, 1) * WIDE
    for start in range(0, points, run):
        for s in range(low, high):
            change, own = splat(0.0, WIDE), pointer(sizes, s * sizes.shape[1] * 3)
            for j in range(start, min(start + run, points), WIDE):
                real, imaginary = splat(0.0, WIDE), splat(0.0, WIDE)
                temperature = load(model.points, TEMPERATURE * points + j, WIDE) if heated else real
                for p in range(count):
                    size, place = splat(own[3 * p], WIDE), places[np.uintp(p)] + j
                    if heated:
                        size = fma(fma(temperature, own[3 * p + 2], own[3 * p + 1]), temperature, size)
                    real = fma(load(signals, place, WIDE), size, real)
                    imaginary = fma(load(signals, place + points, WIDE), size, imaginary)
                at = 2 * s * points + j
                x, y = load(residual, at, WIDE), load(residual, at + points, WIDE)
                store(residual, at, x + real)
                store(residual, at + points, y + imaginary)
                change = change + fma(fma(x, 2.0, real), real, fma(y, 2.0, imaginary) * imaginary)
            total += lane_sum(change)
    return total


@lean_helper
def sum_under_line(model: Model, work: Work, slot: int, residual: Array, low: int, high: int, out: Array) -> None:
    """Sum the rows under a slot's line into `work.trace`, and their products with its derivatives into `out`."""
    points, signal, lines, sums = model.points.shape[1], work.signals[slot], work.lines[slot], work.along
    line, slope, heating = pointer(lines, 0), pointer(lines, (BY + CENTRE) * lines.shape[1]), splat(0.0, WIDE)
    for s in range(low, high):
        store(sums, s * WIDE, heating)
    for j in range(0, points, WIDE):
        x, y = load(signal, SEEN * points + j, WIDE), load(signal, (SEEN + 1) * points + j, WIDE)
        real, imaginary, moved = splat(0.0, WIDE), splat(0.0, WIDE), splat(0.0, WIDE)
        for s in range(low, high):
            a, b = load(residual, 2 * s * points + j, WIDE), load(residual, (2 * s + 1) * points + j, WIDE)
            real, imaginary, along = fma(a, line[s], real), fma(b, line[s], imaginary), fma(a, x, b * y)
            moved = fma(along, slope[s], moved)
            store(sums, s * WIDE, load(sums, s * WIDE, WIDE) + along)
        heating = fma(moved, load(model.points, TEMPERATURE * points + j, WIDE), heating)
        store(work.trace, j, real)
        store(work.trace, points + j, imaginary)
    out[HEATING] = lane_sum(heating)
    for kind in range(KINDS):
        total = splat(0.0, WIDE)
        for s in range(low, high):
            total = fma(load(sums, s * WIDE, WIDE), lines[BY + kind, s], total)
        out[LINES + kind] = lane_sum(total)


@lean_inlined
def rows_under(model: Model, row: Array, first: int, rows: int) -> tuple[int, int]:
    """Those that hold nearly all of a component's energy."""
    reach = 1.5 * model.line_widths[int(line_row(model, row) + 0.5)] + math.sqrt(abs(row[LINES + COUPLING])) / 2 + 1
    low = min(max(int(row[LINES + CENTRE] - first - reach + 1), 0), rows - 1)
    return low, min(max(int(row[LINES + CENTRE] - first + reach + 1), low + 1), rows)


@lean_helper
def rows_reached(model: Model, work: Work, rows: Array, bank: int, count: int) -> tuple[int, int]:
    """Those in which the tails of the components in these slots matter."""
    low, high, length = count, zero(), 2 * model.points.shape[1]
    for p in range(len(rows)):
        signal = work.signals[bank + p]
        least = _FAINT / (abs(rows[p, AMPLITUDE]) * math.sqrt(dot(signal, length, signal, length, length)) + 1e-300)
        for s in range(count):
            if abs(work.lines[bank + p, LINE, s]) > least:
                low, high = min(low, s), max(high, s + 1)
    return low, high


@lean_kernel
def subtract(model: Model, work: Work, rows: Array, residual: Array, first: int) -> None:
    """Quickest in the order of their slices: those of a batch share one pass over the residual."""
    for p in range(0, len(rows), BANK):
        fill_slots(model, work, rows[p : p + BANK], zero(), first, zero(), len(residual))
        low, high = rows_reached(model, work, rows[p : p + BANK], zero(), len(residual))
        exchange(model, work, rows[:0], rows[p : p + BANK], zero(), residual, low, high)


@lean_kernel
def blind_rows(model: Model, rows: Array) -> None:
    for s in range(len(rows)):
        blind(model, rows[s], zero())


@lean_kernel
def signals_of(at: Array, rows: Array, out: Array) -> None:
    """A slot for each component."""
    for p in range(len(rows)):
        fill_signal(at, rows[p], out[p])


@lean_kernel
def lines_of(model: Model, weights: Array, rows: Array, first: int, out: Array) -> None:
    """`out` is (components, BY + KINDS, slices + BLOCK)."""
    for p in range(len(rows)):
        fill_line(model, weights, rows[p], first, zero(), out.shape[2] - BLOCK, out[p])
