"""The likely readings of every amide, by a beam search over the slots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prcalc.grouping.likelihood import Model
from prcalc.grouping.lists import AMIDE, column_of
from prcalc.grouping.tuning import TUNING
from prcalc.matching.pairs import near_pairs
from prcalc.model.arrays import Array

NOBODY = -1
_BATCH = 256  # amides searched at once, which bounds the memory


@dataclass(frozen=True, eq=False)
class Readings:
    """Of one amide. The first has no peak, so that one is always free."""

    peaks: Array  # by reading and slot
    log_odds: Array

    @cached_property
    def wanted(self) -> Array:
        """The peaks that any of them has."""
        return np.unique(self.peaks[self.peaks >= 0])

    @cached_property
    def uses(self) -> Array:
        """By reading and wanted peak, 1 or 0."""
        return np.asarray((self.peaks[:, :, None] == self.wanted).any(1), np.float32)


def _ranks(groups: Array) -> Array:
    """The place of each among its equals, in a sorted array."""
    return np.asarray(np.arange(len(groups)) - np.searchsorted(groups, groups))


def _candidates(model: Model, source: int) -> Array:
    """For each amide, the nearest peaks of one list, filled up with -1."""
    rows = np.flatnonzero(model.peaks.source == source)
    errors = np.hypot(model.error_ppm[rows][:, AMIDE], model.traits.anchor_scatter_ppm)
    errors = np.maximum(errors, np.array(TUNING.scatter_ppm)[AMIDE])  # lists that agree closely still have outliers
    widest = TUNING.gate * np.quantile(errors, 0.99, axis=0)
    amides, near = near_pairs(model.amides, model.ppm[rows][:, AMIDE], widest)
    apart = np.linalg.norm((model.ppm[rows[near]][:, AMIDE] - model.amides[amides]) / errors[near], axis=1)
    order = np.lexsort([apart, amides])
    order = order[(_ranks(amides[order]) < TUNING.most_candidates) & (apart[order] < TUNING.gate)]
    found = np.full((len(model.amides), TUNING.most_candidates), -1)
    found[amides[order], _ranks(amides[order])] = rows[near[order]]
    return found


def _agreeing(model: Model, readings: Array, options: Array) -> Array:
    """Whether each option for a reading's next slot could be of the carbons that the reading has already."""
    slots, agreeing = model.peaks.slots, np.ones(options.shape, bool)
    for atom in slots[readings.shape[1]].atoms:
        if earlier := [at for at in range(readings.shape[1]) if atom in slots[at].atoms]:
            ppm, error = model.ppm[:, column_of(atom)], model.error_ppm[:, column_of(atom)]
            known = readings[:, earlier].max(1, keepdims=True)  # any of its peaks; NaN shifts if it has none
            reach = TUNING.carbon_gate * np.maximum(np.hypot(error[options], error[known]), TUNING.merged_ppm / 2)
            agreeing &= ~(abs(ppm[options] - ppm[known]) > reach)
    return agreeing


def _search(model: Model, owners: Array, candidates: dict[int, Array], width: int) -> tuple[Array, Array]:
    """Each reading's amide, and its peaks; by amide, the best first."""
    readings = np.zeros((len(owners), 0), int)
    for slot in model.peaks.slots if len(owners) else ():
        options = candidates[slot.source][owners]
        allowed = (options >= 0) & _agreeing(model, readings, options)
        if not slot.carbon.startswith("CA"):  # which may be a glycine's, of either sign
            allowed &= model.peaks.sign[options] * slot.sign >= 0
        rows, which = np.nonzero(np.pad(allowed, [(0, 0), (0, 1)], constant_values=True))
        added = np.pad(options, [(0, 0), (0, 1)], constant_values=-1)[rows, which]
        owners, readings = owners[rows], np.column_stack([readings[rows], added])
        odds, starts = model.log_odds(owners, readings), np.flatnonzero(np.diff(owners, prepend=-1))
        best = np.maximum.reduceat(odds, starts).repeat(np.diff(starts, append=len(owners)))
        near = np.flatnonzero(odds > best - TUNING.beam_depth)
        order = near[np.lexsort([-odds[near], owners[near]])]
        kept = order[_ranks(owners[order]) < width]
        owners, readings = owners[kept], readings[kept]
    return owners, readings.reshape(len(owners), len(model.peaks.slots))


def likely_readings(model: Model, held: Array, beam_width: int) -> list[Readings]:
    """For each amide: its best, and the one that it holds.

    A weak amide's best are those of a strong neighbour. So where there is a rival, they are joined by its best among
    the peaks that no other holds, its best among those that its very best leaves over, and each rival's own.
    """
    holder = holders(held, len(model.peaks))
    every = {slot.source: _candidates(model, slot.source) for slot in model.peaks.slots}
    numbers = np.arange(len(held))
    taken = {source: (holder[rows] != NOBODY) & (holder[rows] != numbers[:, None]) for source, rows in every.items()}
    free = {source: np.where(taken[source], -1, rows) for source, rows in every.items()}
    contested = np.hstack(list(taken.values())).sum(1) > 0
    found: list[Readings] = []
    for amides in np.split(numbers, range(_BATCH, len(held), _BATCH)):
        owners, readings = _search(model, amides, every, beam_width)
        best = np.full_like(held, -1)
        best[amides] = readings[np.searchsorted(owners, amides)]
        rest = {source: np.where((rows[..., None] == best[:, None]).any(2), -1, rows) for source, rows in every.items()}
        searches = [(owners, readings)]
        searches += [_search(model, amides[contested[amides]], own, beam_width) for own in (free, rest)]
        rivals = holder[np.hstack([rows[amides] for rows in every.values()])]
        which, places = np.nonzero(rivals != NOBODY)
        searches.append((amides[which], held[rivals[which, places]]))
        parts = [*searches, (amides, held[amides]), (amides, np.full_like(held[amides], -1))]
        rows = np.unique(np.concatenate([np.column_stack(part) for part in parts]), axis=0)
        owners, readings = rows[:, 0], rows[:, 1:]
        odds = model.log_odds(owners, readings)
        starts = np.searchsorted(owners, amides)
        odds[starts] = model.silent_log_odds(amides)
        found += map(Readings, np.split(readings, starts[1:]), np.split(odds, starts[1:]))
    return found


def holders(held: Array, count: int) -> Array:
    """For each of `count` peaks and for -1, the amide whose row of `held` has it."""
    holder = np.full(count + 1, NOBODY)
    holder[held] = np.arange(len(held))[:, None]
    holder[-1] = NOBODY
    return holder
