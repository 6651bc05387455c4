"""The moves of one zone. Each kind proposes changes to the components; the zone scores them and keeps the good."""

from dataclasses import replace

import numpy as np

from prcalc.fitting.components import Components
from prcalc.fitting.kernels.moves import REACH
from prcalc.fitting.search.hits import Hits, Search
from prcalc.fitting.solver import multiplets
from prcalc.fitting.solver.criterion import Criterion
from prcalc.fitting.solver.zone import Zone
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array

_NOTICEABLE = 6.0  # a smaller change in χ² leaves the verdicts on a trace or a component as they were
_FEW = 0.1  # of its components: a round that adds no more has found most of them
_MARGIN = 6.0  # by which an estimate of a gain may be wrong
_SECOND_LOOKS = 4


class Solver:
    def __init__(self, zone: Zone, search: Search, criterion: Criterion) -> None:
        self.zone, self.response, self.search, self.criterion = zone, zone.response, search, criterion
        self.level = np.ones(len(zone.centres))
        self._searched = np.full((len(zone.centres), zone.residual.shape[1]), np.inf, np.float32)

    def explain(self, rounds: int = TUNING.rounds) -> None:
        """Add components until none is left, then try other explanations of those that changed, and so on."""
        self.measure()
        self.zone.settle(2)
        second_looks = _SECOND_LOOKS
        for left in reversed(range(rounds)):
            added = self.add()
            self.zone.flatten()
            self.zone.settle(2)
            self.measure()
            self.remove(hopeful=True, closely=False)
            if added <= _FEW * len(self.zone.own) or not left:
                second_looks -= 1
                if not added + (second_looks >= 0 and self.reconsider()):
                    break
        self.zone.settle()

    def prune(self) -> None:
        """What was admitted in hope of more must now stand out from what is left, which each loss raises."""
        for _ in range(TUNING.rounds):
            self.measure()
            if not self.remove(hopeful=False, closely=False):
                break
        self.zone.settle()

    def reconsider(self) -> int:
        """Returns the number of moves made. Only what they change in turn will call for another look."""
        zone = self.zone
        zone.settle()
        worth = np.maximum(_NOTICEABLE, self.criterion.finest**2 * zone.components.energy)
        zone.components.change[:] = np.where(zone.components.change > worth, 2 * _NOTICEABLE, 0)
        made = self.couple(hopeful=True) + self.remove(hopeful=True, closely=True) + self.split()
        zone.components.change[:] = np.maximum(zone.components.change - 2 * _NOTICEABLE, 0)
        zone.settle()
        return made

    def measure(self) -> Array:
        """Note the level of the residual, and return its traces."""
        traces, self.level = self.zone.traces()
        now, own = self.zone.components, self.zone.own
        level = np.interp(now.slice[own], self.zone.centres, self.level)
        now.disturbance[own] += 3 * abs(now.level[own] - level) * (now.level[own] > 1.5 * level)  # its prior has let go
        now.level[own] = level
        return traces

    def needed(self, some: Components, hopeful: bool) -> Array:
        return self.criterion.needed(self.response, some, self.zone.components, some.level, hopeful)

    def add(self) -> int:
        """Search the traces that have changed, and try their summits from the best down."""
        traces, centres = self.measure(), self.zone.centres
        change = traces - self._searched
        changed = np.flatnonzero(np.einsum("tm,tm->t", change, change) > _NOTICEABLE * self.level)
        if not len(changed):
            return 0
        self._searched[changed] = traces[changed]
        # Most low summits lie away from any anchor, and a single plane has all its peaks in one trace.
        most = TUNING.candidates * (4 if self.criterion.relief or len(centres) == 1 else 1)
        hits = self.search(traces[changed], self._least_scores()[changed], most)
        hits = replace(hits, trace=changed[hits.trace])
        # Beside a giant that is not yet fitted, or not yet well, a lesser summit may be its side lobe or its error.
        near = abs(np.subtract.outer(centres[hits.trace], centres[hits.trace])) < 3 * self.response.linewidth
        ready = abs(hits.score) >= TUNING.round_range * (near * abs(hits.score)).max(1, initial=0)
        added = self._try(hits[ready])
        self._searched[hits.trace[~ready]] = np.inf
        return added or self._try(hits[~ready])

    def add_beyond(self, wide: Search) -> int:
        """Try summits outside the window that are clearly higher than any inside, and so are no mere aliases."""
        traces, loud = self.measure(), np.flatnonzero(self.level > 1.1)
        if not len(loud):
            return 0
        least = self._least_scores()[loud]
        inside = self.search(traces[loud], least, 1)
        least[inside.trace] = np.sqrt(2) * abs(inside.score)
        hits = wide(traces[loud], least, 2)
        return self._try(replace(hits, trace=loud[hits.trace]))

    def _least_scores(self) -> Array:
        gain = self.criterion.for_noise(self.response, self.level, True, self.criterion.most_relief)
        return np.sqrt(TUNING.candidate_share * gain)

    def _try(self, hits: Hits) -> int:
        zone, response = self.zone, self.response
        # One of low rank is the ridge of something in a few groups.
        hits = hits[hits.rank > 0.1 * abs(hits.score)]
        hits = hits[np.argsort(-hits.rank, kind="stable")]
        new = response.usual(
            np.column_stack([zone.centres[hits.trace], hits.offsets_hz]), hits.score / response.strength
        )
        new.change[:], new.energy[:], new.level[:] = np.inf, hits.score**2, self.level[hits.trace]
        needed = self.needed(new, hopeful=True)
        # Beside a fitted component a candidate gains more than it shows, once that one gives way.
        beside = response.distances(new, zone.components).sum(0).min(1, initial=np.inf) < REACH**2
        tried = np.flatnonzero(new.energy > TUNING.candidate_share * needed / np.where(beside, 3, 1))
        return int((zone.attempt(np.zeros((len(tried), 0)), [new[tried]], needed[tried]) > needed[tried]).sum())

    def _searched_for(self, changed: bool) -> Array:
        """The rows of the components that may go: all, or those that have changed."""
        now = self.zone.components
        return np.flatnonzero(
            (now.free == now.all_free) & (now.source == 0) & ((now.change > _NOTICEABLE) | (not changed))
        )

    def remove(self, hopeful: bool, closely: bool) -> int:
        """Drop the components that explain too little. Looking `closely`, also merge those that one can stand for."""
        zone, rows = self.zone, self._searched_for(changed=False)
        if not len(rows):
            return 0
        some = zone.components[rows]
        needed, apart = self.needed(some, hopeful), self.response.distances(some, zone.components).sum(0)
        apart[zone.components.energy <= some.energy[:, None]] = np.inf
        apart[:, zone.components.free == 0] = np.inf
        partner, nearest = apart.argmin(1), apart.min(1)
        # Without it, a neighbour at d half-widths could take over all but about (d/3)^4 of its energy.
        doubtful = some.energy * np.minimum(nearest / REACH**2, 1) ** 2 < _MARGIN * needed
        untested = closely & (some.change > _NOTICEABLE)
        close = untested & doubtful & (nearest < REACH**2)
        weak = some.energy < needed * np.where(untested, 1.4, 1)  # an unusual shape costs it part of its energy
        merging = close & np.isin(partner, rows)
        merged = multiplets.merged(zone.components, np.column_stack([partner, rows]), self.response)
        merged.amplitude[~merging] = 0
        order = np.argsort(some.energy, kind="stable")
        order = order[(weak | close)[order]]
        removed = np.column_stack([rows, np.where(merging, partner, -1)])[order]
        return int((zone.attempt(removed, [merged[order]], -needed[order]) > -needed[order]).sum())

    def split(self) -> int:
        """Try two components for one that is broad along an axis."""
        zone, response, rows = self.zone, self.response, self._searched_for(changed=True)
        some = zone.components[rows]
        blend = multiplets.blend_offsets(some, response)
        half, along = blend.max(1), np.eye(blend.shape[1])[blend.argmax(1)]
        # What refining the component alone would gain is no reason to split it.
        needed = self.needed(some, hopeful=True) + _MARGIN * some.disturbance + self.criterion.finest**2 * some.energy
        tried = np.flatnonzero(some.energy * np.minimum(half, 1) ** 4 / 4 > needed)
        halves, along = [some[tried], some[tried]], along[tried]
        for sign, part in zip((1, -1), halves):
            part.amplitude[:] /= 2
            part.rates[:] = np.where(
                along, np.minimum(part.rates, multiplets.expected_rates(part, response)), part.rates
            )
            part.couplings[:] = np.where(along, np.minimum(part.couplings, response.prior.couplings), part.couplings)
            part.centres[:] += sign * along * response.resolution * np.clip(half[tried], 0.4, 1.5)[:, None]
        return int((zone.attempt(rows[tried, None], halves, needed[tried]) > needed[tried]).sum())

    def couple(self, hopeful: bool) -> int:
        """Try one multiplet for lines in a row, and another pattern for a multiplet that is unlike the usual."""
        zone = self.zone
        removed, added = multiplets.proposals(zone.components, self._searched_for(changed=True), self.response)
        if not len(added):
            return 0
        gone = removed[:, 1:]
        saved = (np.r_[self.needed(zone.components, hopeful), 0][gone]).sum(1)
        least = np.where(saved > 0, -saved, _NOTICEABLE)
        margin = zone.gains(removed, [added], least) - least
        order = np.argsort(-margin, kind="stable")[: np.count_nonzero(margin > 0)]
        return int((zone.attempt(removed[order], [added[order]], least[order]) > least[order]).sum())
