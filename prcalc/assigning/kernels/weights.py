"""The probability of an arrangement of amides, as a product over places and over pairs of neighbouring places.

Places are the residues of the sequence, then a barrier, then a pool for amides that are of no residue. Every amide is
at one place, with one of its readings. Amides in the pool may follow one another too, as those of a minor form do.
"""

import math
from typing import NamedTuple

from prcalc.model.arrays import Array
from prcalc.runtime.jit import lean_inlined, lean_kernel
from prcalc.runtime.simd import prefetch

EMPTY = -1
T_HEIGHT = 0.3796  # of Student's t with five degrees of freedom


class Weights(NamedTuple):
    """Densities of carbons are over those of an average residue. Carbons are CA, CB and C; NaN if not seen."""

    # By reading
    amide: Array
    peaks: Array  # and slot
    odds: Array  # of its peaks
    stray: Array  # its weight in the pool
    chained: Array  # the share of that which is a backbone's
    ppm: Array  # and carbon: its own residue's, then those of the one before
    variance: Array
    own: Array  # and kind of its residue, and state
    before: Array  # and type of the residue before (the last is any), and state of its own residue
    shared: Array  # and type of the residue before (the last is any), and set of its carbons: their plain density
    # By amide
    first: Array  # reading, and a last entry for the end
    fits: Array  # and residue and state: the density of H and N
    # By residue
    types: Array
    kinds: Array  # its type, and whether a proline follows
    steps: Array  # and whether it and the next have an amide: the prior of that
    predicted: Array  # and carbon
    predicted_odds: Array  # and carbon: one over the density of that prediction
    prediction_ppm: Array  # by carbon
    together: Array  # by type (the last is any), and the sets of its carbons that its own and the next amide show
    odd_prediction: float
    odd_link: float
    pool_link: float  # what a link in the pool weighs, against two amides that are anywhere in it
    pool: int  # its free places


@lean_inlined
def _student(apart: float, variance: float) -> float:
    tail = 1 + apart * apart / (5 * variance)
    return T_HEIGHT / (math.sqrt(variance) * tail * tail * tail)


@lean_inlined
def at_place(w: Weights, reading: int, place: int) -> float:
    residues = len(w.types)
    if reading == EMPTY:
        return 1.0
    if place > residues:
        return float(w.stray[reading])
    if place == residues:
        return 0.0
    amide, kind, previous, total = w.amide[reading], w.kinds[place], w.types[place - 1] if place else -1, 0.0
    for state in range(w.own.shape[2]):
        total += w.own[reading, kind, state] * w.before[reading, previous, state] * w.fits[amide, place, state]
    return total


@lean_inlined
def fetch_at_place(w: Weights, reading: int, place: int) -> None:
    """Starts to bring what `at_place` will read into the cache."""
    if place < len(w.types):
        states = w.own.shape[2]
        prefetch(w.own, (reading * w.own.shape[1] + w.kinds[place]) * states)
        prefetch(w.before, (reading * w.before.shape[1] + w.types[place - 1]) * states)
        prefetch(w.fits, (w.amide[reading] * len(w.types) + place) * states)


@lean_inlined
def link(w: Weights, first: int, second: int, type_: int) -> float:
    """How much likelier the carbons that both readings have are if they are those of one residue."""
    heights, variances, tails, ours, theirs = 1.0, 1.0, 1.0, 0, 0
    for carbon in range(3):  # the product of `_student`s, with one root and no branch
        apart = w.ppm[first, carbon] - w.ppm[second, 3 + carbon]
        variance, both = w.variance[first, carbon] + w.variance[second, 3 + carbon], not math.isnan(apart)
        ours |= int(not math.isnan(w.ppm[first, carbon])) << carbon
        theirs |= int(not math.isnan(w.ppm[second, 3 + carbon])) << carbon
        heights *= T_HEIGHT if both else 1.0
        variances *= variance if both else 1.0
        tails *= variance + apart * apart / 5 if both else 1.0
    density = heights * variances**2 * math.sqrt(variances) * w.together[type_, ours, theirs]
    return float(w.odd_link + (1 - w.odd_link) * density / (tails**3 * w.shared[second, type_, ours & theirs]))


@lean_inlined
def between(w: Weights, first: int, second: int, place: int) -> float:
    """Of the readings at `place` and at the next."""
    both = first != EMPTY and second != EMPTY
    if place < 0 or place >= len(w.types):
        if not both:
            return 1.0
        return float(1 + w.pool_link * w.chained[first] * w.chained[second] * link(w, first, second, -1))
    weight = w.steps[place, int(first != EMPTY), int(second != EMPTY)]
    if both:
        weight *= link(w, first, second, w.types[place])
    for carbon in range(3 if len(w.predicted) else 0):
        ppm = math.nan if first == EMPTY else w.ppm[first, carbon]
        if math.isnan(ppm) and second != EMPTY:
            ppm = w.ppm[second, 3 + carbon]
        apart = ppm - w.predicted[place, carbon]
        if not math.isnan(apart):
            odds = _student(apart, w.prediction_ppm[carbon] ** 2) * w.predicted_odds[place, carbon]
            weight *= w.odd_prediction + (1 - w.odd_prediction) * odds
    return float(weight)


@lean_kernel
def log_weight(w: Weights, readings: Array) -> float:
    """Of the arrangement with these readings at its places, wherever in the pool its strays may be."""
    total = 0.0
    for place in range(len(readings) - 1):
        reading = readings[place]
        total += math.log(between(w, reading, readings[place + 1], place))
        if reading != EMPTY:
            total += math.log(w.odds[reading] * at_place(w, reading, place))
    return total
