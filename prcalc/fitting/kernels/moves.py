"""The one solver: replace some components by others, refine them with their neighbours, and keep what gains enough."""

import math
from typing import NamedTuple

from prcalc.fitting.kernels.model import (
    AMPLITUDE,
    BANK,
    CENTRE,
    CHANGE,
    CLUSTER,
    DISTURBANCE,
    ENERGY,
    FREE,
    HIGHEST,
    KINDS,
    LEVEL,
    LINES,
    LOWEST,
    STRIDE,
    Model,
    Work,
)
from prcalc.fitting.kernels.neighbours import half_width
from prcalc.fitting.kernels.normal import add_priors, fill_curvature, fill_gradient, list_active, penalty, solve
from prcalc.fitting.kernels.signals import (
    dot,
    exchange,
    fill_line,
    fill_slots,
    rows_reached,
    rows_under,
    sum_under_line,
    zero,
)
from prcalc.model.arrays import Array
from prcalc.runtime.jit import lean_helper, lean_inlined, lean_kernel

BEFORE, BEST, TRIAL = range(3)  # of Work.rows
REACH = 3.0  # half-widths within which components are refined together
_STEPS = 10  # of Levenberg and Marquardt's method, at most
_REMAINING = 0.65  # share of a candidate's amplitude that earlier moves must have left
_OPTIMISM = 4.0  # a move is given up when so many times the next step's promise would not save it
_LEFTOVER = 0.03  # of a step's gain, what the next is expected to find
_UNSEEN = 30.0  # a change in χ² that is too small to show in the tails outside the rows that were fitted


class Moves(NamedTuple):
    removed: Array  # integers (moves, MOST_REMOVED): rows of the components that go, or -1
    added: Array  # (moves, 2, columns): the components that come; an amplitude of 0 marks none
    around: Array  # the row of a component that is only refined, if it is disturbed; or -1
    least_gain: Array  # the fall in χ² above which the move is kept; negative where a component goes
    gain: Array  # filled in: the fall that was reached, or NaN if the move was out of date


class Effort(NamedTuple):
    tolerance: float  # the fall in χ² that is not worth a step, in noise of level 1
    relative: float  # and so much more of a cluster's largest energy, whose shape is not exact
    crosstalk: float  # the share of one component's change in χ² that another in its slices may have to follow
    in_line: float  # the same for one that coincides with it on an axis, and so in an orthogonal plane
    deaf: float  # times the energy of a component that goes: neighbours with less do not follow
    keep: bool  # False: only measure the gains
    white: Array  # [1]: the correlation of noise that slices do not share


@lean_helper
def _distance(model: Model, one: Array, other: Array) -> float:
    """Squared, in their mean half-widths."""
    total = 0.0
    for line in range(LINES, model.limits.shape[1], KINDS):
        if model.limits[STRIDE, line + CENTRE] and total < REACH**2:
            mean = (half_width(model.limits, one, line) + half_width(model.limits, other, line)) / 2
            total += ((one[line + CENTRE] - other[line + CENTRE]) / mean) ** 2
    return total


@lean_inlined
def copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@lean_helper
def gather(model: Model, work: Work, rows: Array, centres: Array, taken: int, most: int, least: float) -> int:
    """After the `taken` members, list those of at `least` this energy nearest to `centres`, up to `most`."""
    members, distances, count = work.members, work.distances, taken
    for p in range(len(rows)):
        if not rows[p, AMPLITUDE] or not rows[p, FREE] or rows[p, ENERGY] < least:
            continue
        nearest = math.inf
        for c in range(len(centres)):
            nearest = min(nearest, _distance(model, rows[p], centres[c]))
        for m in range(taken):
            nearest = math.inf if members[m] == p else nearest
        if nearest >= REACH**2 or (count == most and nearest >= distances[count - 1]):
            continue
        count = min(count + 1, most)
        at = count - 1
        while at > taken and distances[at - 1] > nearest:
            members[at], distances[at] = members[at - 1], distances[at - 1]
            at -= 1
        members[at], distances[at] = p, nearest
    return count


@lean_inlined
def _step(model: Model, work: Work, start: Array, step: Array, out: Array) -> None:
    """Shortened so that no parameter goes further than its stride, and kept within the bounds."""
    limits, width, scale = model.limits, model.limits.shape[1], 1.0
    for i in range(len(step)):
        scale = min(scale, limits[STRIDE, work.active[i] % width] / (abs(step[i]) + 1e-300))
    for p in range(len(start)):
        copy(start[p], out[p])
    for i in range(len(step)):
        p, a = divmod(work.active[i], width)
        out[p, a] = min(max(start[p, a] + scale * step[i], limits[LOWEST, a]), limits[HIGHEST, a])


@lean_inlined
def _refine(
    model: Model, work: Work, best: Array, bank: int, view: tuple[Array, int, int, int], goal: float, effort: Effort
) -> tuple[float, float, int]:
    """Step the `best` components, which fill `bank` and have been subtracted, until χ² has fallen as far as it will.

    `view` is the residual, its first slice, and the rows that count. The refinement is given up if it cannot gain
    `goal`. Returns the gain, what is left to gain, and the bank that the components then fill.
    """
    residual, first, low, high = view
    trial, gradient, curvature = work.rows[TRIAL, : len(best)], work.vectors[0], work.matrices[0]
    tolerance = effort.tolerance
    for p in range(len(best)):
        tolerance = max(tolerance, effort.tolerance * best[p, LEVEL] + effort.relative * best[p, ENERGY])
    gain, damping, promise, moved, count = 0.0, 1e-4, 0.0, True, zero()
    cost = penalty(model, work, best, bank, low, high)
    for number in range(_STEPS):
        if moved:
            fill_gradient(model, work, best, bank, residual, low, high, gradient)
            count = list_active(model, work, best, gradient)
            for i in range(count):
                gradient[i] = gradient[work.active[i]]
            fill_curvature(model, work, best, (bank, low, high), count, effort.white, curvature)
            add_priors(model, work, best, count, gradient, curvature)
        step, promise = work.vectors[1, :count], 0.0
        solve(curvature, damping, work.matrices[1], gradient, step)
        for i in range(count):
            promise += gradient[i] * step[i]
        if not promise > tolerance or (number > 1 and gain + _OPTIMISM * promise < goal):
            break
        _step(model, work, best, step, trial)
        fill_slots(model, work, trial, BANK - bank, first, low, high)
        trial_cost = penalty(model, work, trial, BANK - bank, low, high)
        fall = cost - trial_cost - exchange(model, work, best, trial, BANK - bank, residual, low, high)
        moved = fall > 0
        if not moved:
            exchange(model, work, trial, best, bank, residual, low, high)
            damping = max(10 * damping, 0.01)
            continue
        gain, damping, bank, cost = gain + fall, damping / 8, BANK - bank, trial_cost
        for p in range(len(best)):
            copy(trial[p], best[p])
        # A step that kept its promise leaves only a small part of it, which saves another look at the residual.
        promise = min(abs(promise - fall) + _LEFTOVER * promise, 4 * fall)
        if promise < tolerance:
            break
    return gain, promise, bank


@lean_inlined
def _still_there(model: Model, work: Work, new: Array, residual: Array, first: int) -> bool:
    """Measure a candidate's amplitude again: it may have been the ridge of a component that has since been fitted."""
    low, high = rows_under(model, new[0], first, len(residual))
    fill_slots(model, work, new, zero(), first, low, high)
    sum_under_line(model, work, zero(), residual, low, high, work.vectors[0])
    length = len(work.trace)
    share = new[0, AMPLITUDE] * dot(work.signals[0], length, work.trace, 0, length) / (new[0, ENERGY] + 1e-300)
    new[0, AMPLITUDE] *= share
    return bool(share > _REMAINING)


@lean_inlined
def _exchange_tails(
    model: Model, work: Work, old: Array, new: Array, bank: int, view: tuple[Array, int, int, int]
) -> None:
    """Outside the rows that were fitted. The `new` fill `bank`."""
    residual, first, low, high = view
    fill_slots(model, work, old, BANK - bank, first, zero(), len(residual))
    for p in range(len(new)):
        fill_line(model, work.weights, new[p], first, zero(), len(residual), work.lines[bank + p])
    old_low, old_high = rows_reached(model, work, old, BANK - bank, len(residual))
    new_low, new_high = rows_reached(model, work, new, bank, len(residual))
    exchange(model, work, old, new, bank, residual, min(old_low, new_low), low)
    exchange(model, work, old, new, bank, residual, high, max(old_high, new_high))


@lean_inlined
def _keep(model: Model, work: Work, rows: Array, gone: int, old: int, new: int, change: float, effort: Effort) -> None:
    """Write the BEST components over the members, of which the first `gone` were removed, and disturb their slices."""
    best, members, born = work.rows[BEST], work.members, new - old + gone
    centre, strides, at = work.rows[BEFORE if old else BEST, 0], model.limits[STRIDE], LINES + CENTRE
    for p in range(len(rows)):
        away, share = (rows[p, at] - centre[at]) / (2 * strides[at]) if strides[at] else 0.0, effort.crosstalk
        for a in range(at + KINDS, len(strides), KINDS):
            share = max(share, effort.in_line * (abs(rows[p, a] - centre[a]) < 2 * strides[a]))
        rows[p, DISTURBANCE] += share * change / (1 + away**2) ** 3
    for m in range(old):
        rows[members[m], AMPLITUDE] = 0
    vacant = len(rows) - 1  # from the end, so that no later move mistakes a newcomer for the component that it names
    for p in range(new - 1, -1, -1):
        best[p, CHANGE] += change
        while p < born and rows[vacant, AMPLITUDE]:
            vacant -= 1
        copy(best[p], rows[vacant if p < born else members[gone + p - born]])


@lean_kernel
def attempt(model: Model, work: Work, rows: Array, residual: Array, first: int, moves: Moves, effort: Effort) -> None:
    """Try each move in turn. `rows` with amplitude 0 are vacant, and there must be enough of them."""
    before, best, centres, members = work.rows[BEFORE], work.rows[BEST], work.rows[TRIAL], work.members
    for m in range(len(moves.gain)):
        moves.gain[m], gone, born, current = math.nan, zero(), zero(), True
        for row in moves.removed[m]:
            if row >= 0:
                members[gone] = row
                current &= rows[row, AMPLITUDE] != 0
                gone += 1
        for at in range(2):
            if moves.added[m, at, AMPLITUDE]:
                copy(moves.added[m, at], best[born])
                born += 1
        taken = gone
        if moves.around[m] >= 0:
            members[0], taken = moves.around[m], 1
            current = (
                rows[members[0], AMPLITUDE] != 0
                and rows[members[0], DISTURBANCE] > effort.tolerance * rows[members[0], LEVEL]
            )
        elif not gone:
            current = _still_there(model, work, best[:1], residual, first)
        if not current:
            continue
        for p in range(taken + born):
            copy(rows[members[p]] if p < taken else best[p - taken], centres[p])
        least = effort.deaf * centres[0, ENERGY]
        old = gather(model, work, rows, centres[: taken + born], taken, CLUSTER - born + gone, least)
        new, low, high = old - gone + born, len(residual), zero()
        for p in range(old):
            copy(rows[members[p]], before[p])
            if p >= gone:
                copy(before[p], best[born + p - gone])
        for p in range(old + born):
            start, stop = rows_under(model, before[p] if p < old else best[p - old], first, len(residual))
            low, high = min(low, start), max(high, stop)

        old_rows, new_rows, bank, gain = before[:old], best[:new], zero(), 0.0
        fill_slots(model, work, new_rows, bank, first, low, high)
        if gone or born:
            fill_slots(model, work, old_rows, bank + BANK, first, low, high)
            gain = penalty(model, work, old_rows, bank + BANK, low, high)
            gain -= penalty(model, work, new_rows, bank, low, high)
            gain -= exchange(model, work, old_rows, new_rows, bank, residual, low, high)
        view, goal = (residual, first, low, high), moves.least_gain[m] - gain
        refined, promise, bank = _refine(model, work, new_rows, bank, view, goal, effort)
        moves.gain[m] = gain = gain + refined
        if effort.keep and gain > moves.least_gain[m]:
            if gone or born or gain > _UNSEEN:
                _exchange_tails(model, work, old_rows, new_rows, bank, view)
            for p in range(new):
                best[p, DISTURBANCE] = promise
            _keep(model, work, rows, gone, old, new, abs(gain), effort)
        elif gone or born:
            fill_slots(model, work, old_rows, BANK - bank, first, low, high)
            exchange(model, work, new_rows, old_rows, BANK - bank, residual, low, high)
        else:
            for p in range(old):
                rows[members[p], DISTURBANCE] = 0
