"""The evidence for a set of peaks, amplitudes integrated out, from a Cholesky factor that is updated peak by peak.

With X the peaks' signals, W the precision of the data and τ the amplitudes' prior deviation, the factor is
L Lᵀ = XᵀWX + I/τ² and z = L⁻¹XᵀWy. The log evidence is then a sum over rows, of z²/2 - log(τ·diagonal).
"""

import math
from typing import NamedTuple

from prcalc.kernels.jit import inlined, lean_kernel
from prcalc.model.arrays import Array

FIRST, BEYOND, STEP, MATCH = range(4)  # of `State.terms`
_LEAST_DECAY = 1e-7  # in half a dwell time; keeps the geometric series away from 0/0


class Data(NamedTuple):
    """One slice in the time domain, with white noise of about unit variance."""

    values: Array  # (projections, 2·points): real and imaginary in turn; zeros fill it to a multiple of 8
    directions: Array
    dwell_s: Array
    start: Array  # the time of the first point, in half dwell times
    points: Array
    scale: Array  # what a peak of unit amplitude has at time zero
    count: Array  # how many real numbers were measured
    basis: Array  # (projections, rows, 2·points), orthonormal; if it has rows, `values` are coordinates along them
    gaussian: bool


class State(NamedTuple):
    """A chain. Peaks stay in their slots; row i of the factor belongs to slot `order[i]`, and later slots are free."""

    size: Array  # (1,): the number of peaks
    order: Array
    peaks: Array  # (slots, 2·axes): offsets in Hz, then the logarithms of the widths in Hz
    terms: Array  # (slots, projections, 4): a signal's first point, that after its last, their ratio a step, Σ s̄·y
    signals: Array  # (slots, projections, 2·points); empty where overlaps are geometric series
    factor: Array  # (slots + 2, slots + 1): L, with z as its last column and two spare rows
    gain: Array  # complex, for each projection
    precision: Array  # of each projection's noise
    common: Array  # the logarithm of each axis's common width
    amplitudes: Array  # by row
    work: Array  # (2·points,)


@inlined
def _power(base: complex, exponent: int) -> complex:
    result = 1.0 + 0j
    while exponent:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result


@inlined
def _half_step(data: Data, state: State, slot: int, p: int) -> tuple[complex, float]:
    """The signal at k half dwell times is turn^k·exp(-bend·k²). `state.work` starts with the widths."""
    offset_hz = width_hz = square = 0.0
    for axis in range(data.directions.shape[1]):
        n = data.directions[p, axis]
        offset_hz += n * state.peaks[slot, axis]
        width_hz += abs(n) * state.work[axis]
        square += (n * state.work[axis]) ** 2
    half = 0.5 * math.pi * data.dwell_s[p]
    length = 1.0 if data.gaussian else math.exp(-half * width_hz - _LEAST_DECAY)
    turn = complex(length * math.cos(2 * half * offset_hz), length * math.sin(2 * half * offset_hz))
    return turn, half * half * square / math.log(16.0) if data.gaussian else 0.0


@inlined
def _widths(state: State, slot: int) -> None:
    axes = len(state.common)
    for axis in range(axes):
        state.work[axis] = math.exp(state.peaks[slot, axes + axis])


@lean_kernel
def _write_signals(data: Data, state: State, slot: int) -> None:
    """For Gaussian lines and extracted axes, whose overlaps have no closed form."""
    signals, work, values, basis = state.signals, state.work, data.values, data.basis
    for p in range(len(values)):
        _widths(state, slot)
        turn, bend = _half_step(data, state, slot, p)
        start, length = data.start[p], 2 * data.points[p]
        point = data.scale[p] * _power(turn, start) * math.exp(-bend * start * start)
        step, change = turn * turn * math.exp(-4 * bend * (start + 1)), math.exp(-8 * bend)
        faint = 1e-12 * data.scale[p]
        for j in range(data.points[p]):
            work[2 * j], work[2 * j + 1] = point.real, point.imag
            if abs(point.real) + abs(point.imag) < faint:
                length = 2 * j
                break
            point *= step
            step = complex(step.real * change, step.imag * change)
        for j in range(values.shape[1]):
            signals[slot, p, j] = work[j] if j < length and not basis.shape[1] else 0.0
        for row in range(data.count[p] if basis.shape[1] else 0):
            total = 0.0
            for j in range(length):
                total += basis[p, row, j] * work[j]
            signals[slot, p, row] = total
        real = imaginary = 0.0
        for j in range(values.shape[1] // 2):
            real += signals[slot, p, 2 * j] * values[p, 2 * j] + signals[slot, p, 2 * j + 1] * values[p, 2 * j + 1]
            imaginary += signals[slot, p, 2 * j] * values[p, 2 * j + 1] - signals[slot, p, 2 * j + 1] * values[p, 2 * j]
        state.terms[slot, p, MATCH] = complex(real, imaginary)


@lean_kernel
def describe(data: Data, state: State, slot: int) -> None:
    """Work out all that depends on the peak in `slot` alone."""
    if state.signals.shape[2]:
        _write_signals(data, state, slot)
        return
    terms, y = state.terms, data.values
    _widths(state, slot)
    for p in range(len(y)):
        turn, _ = _half_step(data, state, slot, p)
        first, step = data.scale[p] * _power(turn, data.start[p]), turn * turn
        terms[slot, p, FIRST], terms[slot, p, STEP] = first, step
        terms[slot, p, BEYOND] = first * _power(step, data.points[p])
        # Horner's rule, in four independent strands.
        back = step.conjugate()
        stride = (back * back) * (back * back)
        a = b = c = d = 0j
        for block in range((data.points[p] + 3) // 4 - 1, -1, -1):
            j = 8 * max(block, 0)
            a = a * stride + complex(y[p, j], y[p, j + 1])
            b = b * stride + complex(y[p, j + 2], y[p, j + 3])
            c = c * stride + complex(y[p, j + 4], y[p, j + 5])
            d = d * stride + complex(y[p, j + 6], y[p, j + 7])
        terms[slot, p, MATCH] = first.conjugate() * (a + back * (b + back * (c + back * d)))


@lean_kernel
def _dot(signals: Array, one: int, other: int, p: int) -> float:
    total = 0.0
    for j in range(signals.shape[2]):
        total += signals[one, p, j] * signals[other, p, j]
    return total


@inlined
def overlap(terms: Array, signals: Array, one: int, other: int, p: int) -> float:
    """The inner product of two peaks' signals in projection `p`."""
    if signals.shape[2]:
        return _dot(signals, one, other, p)
    above = terms[one, p, FIRST] * terms[other, p, FIRST].conjugate()
    above -= terms[one, p, BEYOND] * terms[other, p, BEYOND].conjugate()
    below = 1 - terms[one, p, STEP] * terms[other, p, STEP].conjugate()
    return float((above.real * below.real + above.imag * below.imag) / (below.real**2 + below.imag**2))


@lean_kernel
def append(state: State, row: int, amplitude_sd: float) -> None:
    """Fill `row` of the factor, given those above it."""
    factor, order, terms, signals = state.factor, state.order, state.terms, state.signals
    slot, z = order[row], factor.shape[1] - 1
    for i in range(row + 1):
        factor[row, i] = 0.0
    match = 0.0
    for p in range(len(state.gain)):
        gain = state.gain[p]
        match += state.precision[p] * (gain.conjugate() * terms[slot, p, MATCH]).real
        weight = state.precision[p] * (gain.real**2 + gain.imag**2)
        for i in range(row + 1):
            factor[row, i] += weight * overlap(terms, signals, slot, order[i], p)
    rest = factor[row, row]
    for i in range(row):
        value = factor[row, i]
        for j in range(i):
            value -= factor[i, j] * factor[row, j]
        value /= factor[i, i]
        factor[row, i] = value
        rest -= value * value
        match -= value * factor[i, z]
    factor[row, row] = math.sqrt(max(rest, 0.0) + 1 / amplitude_sd**2)
    factor[row, z] = match / factor[row, row]


@lean_kernel
def refactorise(data: Data, state: State, amplitude_sd: float) -> None:
    """From nothing but the peaks' parameters, for when all of them have changed."""
    for row in range(state.size[0]):
        describe(data, state, state.order[row])
        append(state, row, amplitude_sd)


@lean_kernel
def to_end(factor: Array, order: Array, size: int, row: int) -> None:
    """Make `row` the last, by Givens rotations: the rows above it are then the factor without that peak."""
    z = factor.shape[1] - 1
    for i in range(row, size - 1):
        order[i], order[i + 1] = order[i + 1], order[i]
        factor[i, i + 1] = 0.0
        for j in range(i + 2):
            factor[i, j], factor[i + 1, j] = factor[i + 1, j], factor[i, j]
        length = math.sqrt(factor[i, i] ** 2 + factor[i, i + 1] ** 2)
        cos, sin = factor[i, i] / length, factor[i, i + 1] / length
        for j in range(i, size):  # a reflection, which keeps the diagonal positive
            left, right = factor[j, i], factor[j, i + 1]
            factor[j, i], factor[j, i + 1] = cos * left + sin * right, sin * left - cos * right
        left, right = factor[i, z], factor[i + 1, z]
        factor[i, z], factor[i + 1, z] = cos * left + sin * right, sin * left - cos * right


@inlined
def evidence(factor: Array, first: int, stop: int, amplitude_sd: float) -> float:
    """What these rows add to the log evidence."""
    total = 0.0
    for row in range(first, stop):
        total += 0.5 * factor[row, factor.shape[1] - 1] ** 2 - math.log(factor[row, row] * amplitude_sd)
    return total


@inlined
def _copy_row(factor: Array, source: int, target: int, length: int) -> None:
    for j in range(length):
        factor[target, j] = factor[source, j]
    factor[target, factor.shape[1] - 1] = factor[source, factor.shape[1] - 1]


@lean_kernel
def exchange(data: Data, state: State, leaving: int, entering: int, amplitude_sd: float) -> float:
    """Put the peaks of the first free slots in place of the last rows; gives the change in log evidence."""
    factor, order, size = state.factor, state.order, state.size[0]
    base = size - leaving
    before = evidence(factor, base, size, amplitude_sd)
    for i in range(leaving):
        _copy_row(factor, base + i, len(order) + i, size)
    for i in range(entering):
        order[base + i], order[size + i] = order[size + i], order[base + i]
        describe(data, state, order[base + i])
        append(state, base + i, amplitude_sd)
    state.size[0] = base + entering
    return evidence(factor, base, base + entering, amplitude_sd) - before


@inlined
def undo(state: State, leaving: int, entering: int) -> None:
    """Take back the last `exchange`."""
    order, base = state.order, state.size[0] - entering
    size = state.size[0] = base + leaving
    for i in range(entering - 1, -1, -1):
        order[base + i], order[size + i] = order[size + i], order[base + i]
    for i in range(leaving):
        _copy_row(state.factor, len(order) + i, base + i, size)


@lean_kernel
def residual(data: Data, state: State, out: Array) -> None:
    """The data less the peaks at their last drawn amplitudes, laid out as `data.values`."""
    for p in range(len(out)):
        for j in range(out.shape[1]):
            out[p, j] = data.values[p, j]
        for row in range(state.size[0]):
            slot, weight = state.order[row], state.gain[p] * state.amplitudes[row]
            point = weight * state.terms[slot, p, FIRST]
            for j in range(data.points[p]):
                if state.signals.shape[2]:
                    point = weight * complex(state.signals[slot, p, 2 * j], state.signals[slot, p, 2 * j + 1])
                out[p, 2 * j] -= point.real
                out[p, 2 * j + 1] -= point.imag
                point *= state.terms[slot, p, STEP]
