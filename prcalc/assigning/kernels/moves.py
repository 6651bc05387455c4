"""A Markov chain over arrangements. Its moves exchange two stretches of places, or read one or two amides anew."""

import math
from typing import NamedTuple

from numpy.random import Generator

from prcalc.assigning.kernels.weights import EMPTY, Weights, at_place, between, fetch_at_place, link
from prcalc.model.arrays import Array
from prcalc.runtime.jit import lean_helper, lean_inlined, lean_kernel
from prcalc.runtime.simd import prefetch

Draws = tuple[int, int, float, float]  # of an exchange: its start, its step, and two that choose the other start

_ANYWHERE, _BY_TYPE = 0.2, 0.25  # shares of the proposals; the rest follow a link, if there is an amide to link to
_LEAST_STOP = 0.03  # the chance that a stretch ends at a good link
_HOPELESS = 1e-8  # a stretch whose types fit so much worse is not followed further
_GUESS_ERROR = 2.0  # in log odds
_READINGS_EVERY, _RIVALS_EVERY = 16, 128  # moves; these cost as much as many exchanges


class Guides(NamedTuple):
    """What proposes the moves. Rows of `chances`: amides that follow each, that precede each, that suit a residue."""

    links: Array  # by amide and amide: about what the link weighs
    chances: Array  # by row and amide
    lots: Array  # by row: each amide, as often as its chance is
    place_chances: Array  # that a move starts there
    place_lots: Array
    rivals: Array  # pairs of amides that want the same peaks


class State(NamedTuple):
    reading: Array  # by place; the last place, which is also the one before the first, stays empty
    place: Array  # by amide
    holder: Array  # by peak, and a last entry for no peak
    suited: Array  # scratch: by place, `at_place` of its reading
    weights: Array  # scratch: by each of two amides, and reading
    masks: Array  # scratch: the same, of the peaks that the two contest
    bits: Array  # scratch: by peak


@lean_inlined
def _row(w: Weights, s: State, place: int, step: int) -> int:
    """Of the guides, for what links to the amide behind `place`; or -1."""
    behind = s.reading[place - step]
    return -1 if behind == EMPTY else int(w.amide[behind] + (step < 0) * len(s.place))


@lean_helper
def _chance(w: Weights, g: Guides, s: State, place: int, other: int, step: int) -> float:
    """That an exchange starts at `place`, and chooses `other` for its other start."""
    total, left, row, reading = 0.0, 1.0, _row(w, s, place, step), s.reading[other]
    if row >= 0:
        left -= 1 - _ANYWHERE - _BY_TYPE
        total += 0 if reading == EMPTY else (1 - left) * g.chances[row, w.amide[reading]]
    if place < len(w.types):
        total += 0 if reading == EMPTY else (left - _ANYWHERE) * g.chances[2 * len(s.place) + place, w.amide[reading]]
        left = _ANYWHERE
    return float(g.place_chances[place] * (total + left * g.place_chances[other]))


@lean_inlined
def _any_place(g: Guides, rng: Generator) -> int:
    return int(g.place_lots[int(rng.random() * len(g.place_lots))])


@lean_inlined
def _draws(g: Guides, rng: Generator) -> Draws:
    return _any_place(g, rng), 1 if rng.random() < 0.5 else -1, rng.random(), rng.random()


@lean_inlined
def _lot(w: Weights, g: Guides, s: State, draws: Draws) -> tuple[int, int]:
    """The row and column of the lot that gives the other start; the row is -1 for any place."""
    place, step, kind, lot = draws
    row = _row(w, s, place, step)
    if row < 0 or kind < _ANYWHERE + _BY_TYPE:
        row = -1 if place >= len(w.types) or kind < _ANYWHERE else 2 * len(s.place) + place
    return row, int(lot * (len(g.place_lots) if row < 0 else g.lots.shape[1]))


@lean_inlined
def _other_start(w: Weights, g: Guides, s: State, draws: Draws) -> int:
    row, column = _lot(w, g, s, draws)
    return int(g.place_lots[column] if row < 0 else s.place[g.lots[row, column]])


@lean_inlined
def _fetch_move(w: Weights, g: Guides, s: State, here: int, there: int, step: int) -> None:
    """What an exchange reads to move an amide from here to there."""
    if min(here, there) >= 0 and max(here, there) < len(s.reading) - 1 and s.reading[here] != EMPTY:
        fetch_at_place(w, s.reading[here], there)
        ours, theirs = w.amide[s.reading[here]], w.amide[s.reading[there + step]]
        prefetch(g.links, ours * len(s.place) + theirs if step > 0 else theirs * len(s.place) + ours)


@lean_inlined
def _fetch_ahead(w: Weights, g: Guides, s: State, soon: Draws, later: Draws) -> None:
    """A large protein's tables outgrow the cache, and most moves end after their first look into them."""
    row, column = _lot(w, g, s, later)
    prefetch(g.lots, max(row, 0) * g.lots.shape[1] + column)
    one, step, other = soon[0], soon[1], _other_start(w, g, s, soon)
    _fetch_move(w, g, s, one, other, step)
    _fetch_move(w, g, s, other, one, step)


@lean_inlined
def _guessed_link(w: Weights, g: Guides, behind: int, ahead: int, step: int) -> float:
    if behind == EMPTY or ahead == EMPTY:
        return 1.0
    return float(g.links[w.amide[behind], w.amide[ahead]] if step > 0 else g.links[w.amide[ahead], w.amide[behind]])


@lean_inlined
def _crossing(w: Weights, g: Guides, s: State, here: int, there: int, step: int) -> float:
    """About how much better the links would be if each of two places were followed by what follows the other."""
    ours, theirs, our_next, their_next = (
        s.reading[here],
        s.reading[there],
        s.reading[here + step],
        s.reading[there + step],
    )
    crossed = _guessed_link(w, g, ours, their_next, step) * _guessed_link(w, g, theirs, our_next, step)
    return crossed / (_guessed_link(w, g, ours, our_next, step) * _guessed_link(w, g, theirs, their_next, step))


@lean_inlined
def _stop(crossing: float) -> float:
    return max(crossing / (crossing + 1), _LEAST_STOP)


@lean_helper
def _joints(w: Weights, s: State, one: int, other: int, length: int) -> float:
    """The weight of all steps into, within and out of two stretches, of which `one` is the earlier."""
    weight = 1.0
    for count in range(2 * length + 2):
        place = one - 1 + count if count <= length else other - 2 + count - length
        if count != length + 1 or other != one + length:
            weight *= between(w, s.reading[place], s.reading[place + 1], place)
    return weight


@lean_helper
def _note(w: Weights, s: State, start: int, length: int) -> None:
    for place in range(start, start + length):
        s.suited[place] = at_place(w, s.reading[place], place)


@lean_inlined
def _swap(w: Weights, s: State, one: int, other: int, length: int) -> None:
    for at in range(length):
        ours, theirs = s.reading[one + at], s.reading[other + at]
        s.reading[one + at], s.reading[other + at] = theirs, ours
        if ours != EMPTY:
            s.place[w.amide[ours]] = other + at
        if theirs != EMPTY:
            s.place[w.amide[theirs]] = one + at


@lean_inlined
def _exchange(w: Weights, g: Guides, s: State, draws: Draws, coldness: float, rng: Generator) -> None:
    """Two stretches grow side by side, and end most likely where crossing over makes better links than it breaks."""
    residues, last = len(w.types), len(s.reading) - 2
    one, step, other = draws[0], draws[1], _other_start(w, g, s, draws)
    if s.reading[one] == s.reading[other]:
        return
    length, gain, pooled = 0, 1.0, 0
    while True:
        here, there = one + step * length, other + step * length
        if length == abs(one - other) or min(here, there) < 0 or max(here, there) > last:
            return
        _fetch_move(w, g, s, here + step, there + step, step)
        _fetch_move(w, g, s, there + step, here + step, step)
        ours, theirs = s.reading[here], s.reading[there]
        gain *= at_place(w, ours, there) * at_place(w, theirs, here) / (s.suited[here] * s.suited[there])
        if not gain > _HOPELESS:
            return
        pooled += (int(there > residues) - int(here > residues)) * (int(ours != EMPTY) - int(theirs != EMPTY))
        length += 1
        crossing = _crossing(w, g, s, here, there, step)
        if rng.random() < _stop(crossing):
            break
    # Most exchanges fail on a guess, which the exact test then allows for (delayed acceptance).
    guess = gain * crossing * _crossing(w, g, s, one - step, other - step, step)
    guess = 0.0 if abs(one - other) == length else coldness * math.log(guess)
    guess = min(guess + _GUESS_ERROR, 0) + max(guess - _GUESS_ERROR, 0)
    if guess < 0 and rng.random() > math.exp(guess):
        return
    back = (length - 1) * (step < 0)
    early, late = min(one, other) - back, max(one, other) - back
    forth = _chance(w, g, s, one, other, step) + _chance(w, g, s, other, one, step)
    before = _joints(w, s, early, late, length)
    _swap(w, s, early, late, length)
    gain *= _joints(w, s, early, late, length) / before
    proposal = (_chance(w, g, s, one, other, step) + _chance(w, g, s, other, one, step)) / forth
    proposal *= _stop(_crossing(w, g, s, here, there, step)) / _stop(crossing)
    # An amide in the pool could be at any of its places, which must not count in its favour.
    if not math.log(rng.random() / proposal) < coldness * math.log(gain) - pooled * math.log(w.pool) - guess:
        _swap(w, s, early, late, length)
    else:
        _note(w, s, early, length)
        _note(w, s, late, length)


@lean_helper
def _weigh(w: Weights, s: State, which: int, amide: int, rival: int, coldness: float) -> None:
    """Each reading of the amide at its place; 0 for those that need the peaks of any but itself and the rival."""
    place = s.place[amide]
    for reading in range(w.first[amide], w.first[amide + 1]):
        weight = 1.0
        for slot in range(w.peaks.shape[1]):
            holder = s.holder[w.peaks[reading, slot]]
            if holder != EMPTY and holder != amide and holder != rival:
                weight = 0.0
                break
        if weight:
            fetch_at_place(w, reading, place)
        s.weights[which, reading - w.first[amide]] = weight
    for reading in range(w.first[amide], w.first[amide + 1]):
        if s.weights[which, reading - w.first[amide]]:
            weight = at_place(w, reading, place) * between(w, s.reading[place - 1], reading, place - 1)
            weight = w.odds[reading] * (weight * between(w, reading, s.reading[place + 1], place)) ** coldness
            s.weights[which, reading - w.first[amide]] = weight


@lean_helper
def _hold(w: Weights, s: State, reading: int, holder: int) -> None:
    s.reading[s.place[w.amide[reading]]] = reading
    _note(w, s, s.place[w.amide[reading]], 1)
    for slot in range(w.peaks.shape[1]):
        s.holder[w.peaks[reading, slot]] = holder
    s.holder[-1] = EMPTY


@lean_helper
def _drawn(s: State, which: int, count: int, taken: int, draw: float) -> int:
    """A reading by its weight, of those that use none of the `taken` peaks."""
    total, chosen = 0.0, -1
    for at in range(count):
        total += 0 if s.masks[which, at] & taken else s.weights[which, at]
    total *= draw
    for at in range(count):
        if s.weights[which, at] > 0 and not s.masks[which, at] & taken and total >= 0:
            total, chosen = total - s.weights[which, at], at
    return chosen


@lean_inlined
def _reread(w: Weights, s: State, amide: int, coldness: float, rng: Generator) -> None:
    _weigh(w, s, 0, amide, amide, coldness)
    chosen = _drawn(s, 0, w.first[amide + 1] - w.first[amide], 0, rng.random())
    if chosen >= 0:
        _hold(w, s, s.reading[s.place[amide]], EMPTY)
        _hold(w, s, w.first[amide] + chosen, amide)


@lean_inlined
def _reread_rivals(w: Weights, s: State, amide: int, rival: int, coldness: float, rng: Generator) -> None:
    """Both at once, so that they can trade peaks."""
    if abs(s.place[amide] - s.place[rival]) == 1:  # then each one's weights depend on the other's reading
        return
    _weigh(w, s, 0, amide, rival, coldness)
    _weigh(w, s, 1, rival, amide, coldness)
    used = 0
    for clearing in range(2):
        for which in range(2):
            start, end = (w.first[rival], w.first[rival + 1]) if which else (w.first[amide], w.first[amide + 1])
            for reading in range(start, end):
                mask = 0
                for slot in range(w.peaks.shape[1] if s.weights[which, reading - start] else 0):
                    peak = w.peaks[reading, slot]
                    if clearing:
                        s.bits[peak] = 0
                    elif peak != EMPTY:
                        if not s.bits[peak] and not which:  # past 63, a shared bit only forbids a little too much
                            s.bits[peak], used = 1 << used % 63, used + 1
                        mask |= s.bits[peak]
                if not clearing:
                    s.masks[which, reading - start] = mask
    ours, theirs = w.first[amide + 1] - w.first[amide], w.first[rival + 1] - w.first[rival]
    for at in range(ours):
        total = 0.0
        for other in range(theirs if s.weights[0, at] else 0):
            total += 0 if s.masks[0, at] & s.masks[1, other] else s.weights[1, other]
        s.weights[0, at] *= total
    chosen = _drawn(s, 0, ours, 0, rng.random())
    if chosen >= 0:
        _hold(w, s, s.reading[s.place[amide]], EMPTY)
        _hold(w, s, s.reading[s.place[rival]], EMPTY)
        _hold(w, s, w.first[amide] + chosen, amide)
        _hold(w, s, w.first[rival] + _drawn(s, 1, theirs, s.masks[0, chosen], rng.random()), rival)


@lean_kernel
def advance(w: Weights, g: Guides, s: State, moves: int, coldness: float, rng: Generator) -> None:
    """Samples with the weights of places and links to the power `coldness`. Those of the peaks stay as they are."""
    _note(w, s, 0, len(s.reading))
    soon, later = _draws(g, rng), _draws(g, rng)
    for move in range(moves):
        now, soon, later = soon, later, _draws(g, rng)
        _fetch_ahead(w, g, s, soon, later)
        _exchange(w, g, s, now, coldness, rng)
        reading = EMPTY if move % _READINGS_EVERY else s.reading[_any_place(g, rng)]
        if reading != EMPTY:
            _reread(w, s, w.amide[reading], coldness, rng)
        if move % _RIVALS_EVERY == 0 and len(g.rivals):
            pair = int(rng.random() * len(g.rivals))
            _reread_rivals(w, s, g.rivals[pair, 0], g.rivals[pair, 1], coldness, rng)


@lean_kernel
def mean_links(w: Weights, readings: Array, shares: Array, links: Array) -> None:
    """Between all amides, over a few `readings` of each."""
    for first in range(len(readings)):
        for second in range(len(readings)):
            total = 0.0
            for ours in range(readings.shape[1]):
                for theirs in range(readings.shape[1]):
                    share = shares[first, ours] * shares[second, theirs]
                    if share > 0:
                        total += share * link(w, readings[first, ours], readings[second, theirs], -1)
            links[first, second] = total
