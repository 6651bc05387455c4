"""The normal equations of a cluster of components: the priors, the gradient, the curvature, and their solution."""

import math

from prcalc.fitting.kernels.model import (
    AMPLITUDE,
    BY,
    BY_COUPLING,
    CENTRE,
    COUPLING,
    ENERGY,
    FREE,
    HEATING,
    HIGHEST,
    KINDS,
    LEAST_ENERGY,
    LEVEL,
    LINE,
    LINES,
    LOWEST,
    PHASE,
    RATE,
    RAW,
    SIGN,
    SPAN,
    SPREAD,
    STRIDE,
    TEMPERATURE,
    TIMES,
    TURNING,
    USUAL,
    WIDE,
    Model,
    Work,
)
from prcalc.fitting.kernels.signals import blind, dot, fill_signal, sum_under_line, zero
from prcalc.model.arrays import Array
from prcalc.runtime.jit import lean_helper, lean_inlined, lean_kernel
from prcalc.runtime.simd import fma, lane_sum, load, splat, store


@lean_inlined
def _odd_rate(model: Model, row: Array, axis: int) -> float:
    return float(row[LINES + KINDS * axis + RATE] - model.limits[USUAL, LINES + KINDS * axis + RATE])


@lean_helper
def _rate_distance(model: Model, row: Array) -> float:
    """The squared Mahalanobis distance of its rates from the usual ones."""
    total = 0.0
    for a in range(len(model.rate_precision)):
        for b in range(len(model.rate_precision)):
            total += _odd_rate(model, row, a) * model.rate_precision[a, b] * _odd_rate(model, row, b)
    return total


@lean_helper
def penalty(model: Model, work: Work, rows: Array, bank: int, low: int, high: int) -> float:
    """-2 log prior. Alike components of opposite sign could grow without bound, so the weaker pays with its energy."""
    total, freedom, limits, length = 0.0, model.freedom, model.limits, 2 * model.points.shape[1]
    for p in range(len(rows)):
        cost = (freedom + len(model.rate_precision)) * math.log1p(_rate_distance(model, rows[p]) / freedom)
        for i in range(limits.shape[1]):
            if limits[SPREAD, i]:
                cost += (freedom + 1) * math.log1p(((rows[p, i] - limits[USUAL, i]) / limits[SPREAD, i]) ** 2 / freedom)
        total += cost * rows[p, LEVEL]
        for q in range(p):
            sizes = rows[p, AMPLITUDE] * rows[q, AMPLITUDE]
            if sizes < 0:
                along = 0.0
                for s in range(low, high):
                    along += work.lines[bank + p, LINE, s] * work.lines[bank + q, LINE, s]
                along *= -sizes * dot(work.signals[bank + p], length, work.signals[bank + q], length, length)
                alike = along / math.sqrt(rows[p, ENERGY] * rows[q, ENERGY] + 1e-300)
                weaker = min(rows[p, ENERGY], rows[q, ENERGY])
                total += weaker * max(alike - model.most_alike, 0.0) / (1 - model.most_alike)
    return total


@lean_helper
def fill_gradient(
    model: Model, work: Work, rows: Array, bank: int, residual: Array, low: int, high: int, out: Array
) -> None:
    """The products of the residual with the derivatives of the components in the slots."""
    at, width, trace, points = model.points, model.limits.shape[1], work.trace, model.points.shape[1]
    for p in range(len(rows)):
        own, signal = out[p * width :], work.signals[bank + p]
        sum_under_line(model, work, bank + p, residual, low, high, own)
        blind(model, trace, zero())
        own[AMPLITUDE] = dot(signal, RAW, trace, 0, 2 * points)
        for a in range(len(at) // 3 - 1):
            centre, rate, coupling, phase = splat(0.0, WIDE), splat(0.0, WIDE), splat(0.0, WIDE), splat(0.0, WIDE)
            for j in range(0, points, WIDE):
                times, x, y = (TIMES + 3 * a) * points + j, load(signal, j, WIDE), load(signal, points + j, WIDE)
                real, imaginary = load(trace, j, WIDE), load(trace, points + j, WIDE)
                along, across = fma(x, real, y * imaginary), x * imaginary - y * real
                centre = fma(load(at, times + TURNING * points, WIDE), across, centre)
                rate = fma(load(at, times + SPAN * points, WIDE), along, rate)
                coupling = fma(load(signal, (BY_COUPLING + a) * points + j, WIDE), along, coupling)
                phase = fma(load(at, times + SIGN * points, WIDE), across, phase)
            line = LINES + KINDS * (1 + a)
            own[line + CENTRE], own[line + RATE] = 2 * math.pi * lane_sum(centre), -lane_sum(rate)
            own[line + COUPLING], own[line + PHASE] = lane_sum(coupling), lane_sum(phase)
        for i in range(HEATING, width):
            own[i] *= rows[p, AMPLITUDE]


@lean_helper
def list_active(model: Model, work: Work, rows: Array, gradient: Array) -> int:
    """The parameters that are free, that the data can tell, and that do not press on a bound. Returns their number."""
    limits, width, count = model.limits, model.limits.shape[1], zero()
    for p in range(len(rows)):
        for i in range(width):
            value, push = rows[p, i], gradient[p * width + i]
            told = rows[p, ENERGY] >= limits[LEAST_ENERGY, i] * rows[p, LEVEL] or value != limits[USUAL, i]
            pressing = (push < 0 and value <= limits[LOWEST, i]) or (push > 0 and value >= limits[HIGHEST, i])
            if limits[STRIDE, i] and int(rows[p, FREE]) >> i & 1 and told and not pressing:
                work.active[count] = p * width + i
                count += 1
    return count


@lean_inlined
def _line_kind(parameter: int) -> int:
    return (
        BY + CENTRE if parameter == HEATING else BY + parameter - LINES if LINES <= parameter < LINES + KINDS else LINE
    )


@lean_inlined
def _signal_kind(parameter: int) -> int:
    return AMPLITUDE if LINES <= parameter < LINES + KINDS else parameter


@lean_helper
def fill_derivatives(at: Array, slot: Array, out: Array) -> None:
    """For amplitude 1, the factor in time of the derivative by each parameter but those of the direct line."""
    points = at.shape[1]
    for j in range(0, points, WIDE):
        for half in range(2):
            own, place = load(slot, half * points + j, WIDE), half * points + j
            turned = load(slot, (1 - half) * points + j, WIDE) * (2.0 * half - 1)
            store(out[AMPLITUDE], place, own)
            store(out[HEATING], place, own * load(at, TEMPERATURE * points + j, WIDE))
            for a in range(len(at) // 3 - 1):
                line, times = LINES + KINDS * (1 + a), (TIMES + 3 * a) * points + j
                store(out[line + CENTRE], place, turned * load(at, times + TURNING * points, WIDE) * (2 * math.pi))
                store(out[line + RATE], place, own * load(at, times + SPAN * points, WIDE) * -1.0)
                store(out[line + COUPLING], place, own * load(slot, (BY_COUPLING + a) * points + j, WIDE))
                store(out[line + PHASE], place, turned * load(at, times + SIGN * points, WIDE))


@lean_kernel
def derivatives_of(at: Array, slot: Array, out: Array) -> None:
    fill_derivatives(at, slot, out)


@lean_helper
def fill_curvature(
    model: Model, work: Work, rows: Array, view: tuple[int, int, int], count: int, correlation: Array, out: Array
) -> None:
    """The lower triangle of JᵀCJ over the active parameters, for noise with this correlation C between slices."""
    bank, low, high = view
    width, shared, kinds, length = model.limits.shape[1], work.shared_lines, BY + KINDS, work.derivatives.shape[2]
    for p in range(len(rows)):
        fill_signal(model.sample, rows[p], work.sampled)
        fill_derivatives(model.sample, work.sampled, work.derivatives[p])
        for kind in range(kinds):
            for s in range(low, high):
                total = 0.0
                for other in range(max(low, s + 1 - len(correlation)), min(high, s + len(correlation))):
                    total += correlation[abs(s - other)] * work.lines[bank + p, kind, other]
                shared[p, kind, s] = total
        for q in range(p + 1):
            seen = math.sqrt(work.seen[bank + p] * work.seen[bank + q])
            for kind in range(kinds * kinds):
                one, another, product = shared[p, kind // kinds], work.lines[bank + q, kind % kinds], 0.0
                for s in range(low, high):
                    product += one[s] * another[s]
                work.products[p * kinds + kind // kinds, q * kinds + kind % kinds] = seen * product
    in_time = work.matrices[2]
    for i in range(len(rows) * width):
        for j in range(len(rows) * width):
            in_time[i, j] = 0
    for i in range(count):
        p, a = divmod(work.active[i], width)
        m = p * width + _signal_kind(a)
        for j in range(i + 1):
            q, b = divmod(work.active[j], width)
            n = q * width + _signal_kind(b)
            if not in_time[m, n]:
                in_time[m, n] = in_time[n, m] = dot(work.derivatives, m * length, work.derivatives, n * length, length)
            sizes = (rows[p, AMPLITUDE] if a else 1.0) * (rows[q, AMPLITUDE] if b else 1.0)
            out[i, j] = sizes * in_time[m, n] * work.products[p * kinds + _line_kind(a), q * kinds + _line_kind(b)]


@lean_helper
def add_priors(model: Model, work: Work, rows: Array, count: int, gradient: Array, curvature: Array) -> None:
    """To the equations of the active parameters."""
    limits, width, freedom, precision = model.limits, model.limits.shape[1], model.freedom, model.rate_precision
    for i in range(count):
        p, a = divmod(work.active[i], width)
        curvature[i, i] += 1e-200
        if limits[SPREAD, a]:
            odd = rows[p, a] - limits[USUAL, a]
            weight = rows[p, LEVEL] * (freedom + 1) / (freedom * limits[SPREAD, a] ** 2 + odd**2)
            gradient[i] -= weight * odd
            curvature[i, i] += weight
        elif (a - LINES) % KINDS == RATE:
            weight = rows[p, LEVEL] * (freedom + len(precision)) / (freedom + _rate_distance(model, rows[p]))
            axis = (a - LINES) // KINDS
            for other in range(len(precision)):
                gradient[i] -= weight * precision[axis, other] * _odd_rate(model, rows[p], other)
                for j in range(max(i - width, 0), i + 1):
                    if work.active[j] == p * width + LINES + KINDS * other + RATE:
                        curvature[i, j] += weight * precision[axis, other]


@lean_helper
def solve(curvature: Array, damping: float, factor: Array, right: Array, out: Array) -> None:
    """(curvature + damping·its diagonal)·out = right, by Cholesky's method on the lower triangle."""
    size = len(out)
    for i in range(size):
        own = factor[i]
        for j in range(i + 1):
            total, other = curvature[i, j] * (1 + damping if i == j else 1.0), factor[j]
            for k in range(j):
                total -= own[k] * other[k]
            own[j] = math.sqrt(max(total, 1e-7 * curvature[i, i])) if i == j else total / other[j]
        total = right[i]
        for k in range(i):
            total -= own[k] * out[k]
        out[i] = total / own[i]
    for i in range(size - 1, -1, -1):
        out[i] /= factor[i, i]
        for k in range(i):
            out[k] -= factor[i, k] * out[i]
