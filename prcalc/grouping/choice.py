"""One reading for each amide, so that no two share a peak; and how sure each choice is."""

from collections.abc import Iterator, Sequence

import numpy as np

from prcalc.grouping.readings import NOBODY, Readings, holders
from prcalc.grouping.tuning import TUNING
from prcalc.model.arrays import Array

_NO_RIVAL = Readings(np.full((1, 1), -1), np.zeros(1))


def _clashes(ours: Readings, our_rows: Array, theirs: Readings, their_rows: Array) -> Array:
    """For each pair of these readings, whether they share a peak."""
    own, other = np.nonzero(ours.wanted[:, None] == theirs.wanted)
    return np.asarray(ours.uses[our_rows][:, own] @ theirs.uses[their_rows][:, other].T > 0)


class Choice:
    """Rival amides are settled two at a time, exactly, while all others keep their peaks."""

    def __init__(self, readings: Sequence[Readings], held: Array, peak_count: int) -> None:
        self.readings = readings
        self.held = held.copy()  # by amide and slot
        self.holder = holders(held, peak_count)

    def settle(self) -> None:
        unsettled = set(range(len(self.readings)))
        for _ in range(TUNING.sweeps):
            before, met = self.held.copy(), {}
            for amide in sorted(unsettled):
                met[amide] = self._rivals(amide)
                for rival in met[amide]:
                    if amide in met.get(rival, ()):
                        continue
                    ours, theirs, odds = self._joint(amide, rival)
                    row, column = np.unravel_index(odds.argmax(), odds.shape)
                    self._take({amide: ours[row], rival: theirs[column]})
            changed = before != self.held
            moved = np.zeros(len(self.holder), bool)
            moved[before[changed]] = moved[self.held[changed]] = True
            moved[-1] = False
            unsettled = {at for at, own in enumerate(self.readings) if moved[own.wanted].any()}

    def probabilities(self, amide: int) -> Iterator[Array]:
        """Of each of its readings, against each rival in turn.

        Two whole systems that change places are the same two systems, so such readings are left out.
        """
        for rival in self._rivals(amide):
            rows, _, odds = self._joint(amide, rival)
            holder = self.holder[self.readings[amide].peaks[rows]]
            if rival != NOBODY:
                odds[(holder == rival).sum(1) > np.maximum((holder == amide).sum(1), 1)] = -np.inf
            weights = np.zeros(len(self.readings[amide].peaks))
            weights[rows] = np.exp(odds - odds.max()).sum(1)
            yield weights / weights.sum()

    def log_odds_against_rivals(self, amide: int) -> Array:
        """Of each of its readings, less what the peaks that it takes would cost their holders."""
        own = self.readings[amide]
        holders, total = self.holder[own.peaks], own.log_odds.copy()
        for rival in set(self._rivals(amide)) - {NOBODY}:
            rows, theirs = np.flatnonzero((holders == rival).any(1)), self.readings[rival]
            free = self._free(theirs, amide, rival)
            left = np.where(_clashes(own, rows, theirs, free), -np.inf, theirs.log_odds[free]).max(1)
            total[rows] += left - theirs.log_odds[(theirs.peaks == self.held[rival]).all(1)][0]
        return total

    def _rivals(self, amide: int) -> list[int]:
        return sorted(set(self.holder[self.readings[amide].wanted].tolist()) - {amide, NOBODY}) or [NOBODY]

    def _of(self, amide: int) -> Readings:
        return _NO_RIVAL if amide == NOBODY else self.readings[amide]

    def _free(self, own: Readings, amide: int, rival: int) -> Array:
        """The rows that need no third amide's peaks."""
        by = self.holder[own.wanted]
        return np.flatnonzero(~own.uses[:, (by != NOBODY) & (by != amide) & (by != rival)].any(1))

    def _joint(self, amide: int, rival: int) -> tuple[Array, Array, Array]:
        """The free rows of each one's readings, and the log odds of each pair of them."""
        ours, theirs = self._of(amide), self._of(rival)
        rows, columns = self._free(ours, amide, rival), self._free(theirs, amide, rival)
        odds = ours.log_odds[rows, None] + theirs.log_odds[columns]
        odds[_clashes(ours, rows, theirs, columns)] = -np.inf
        return rows, columns, odds

    def _take(self, rows: dict[int, int]) -> None:
        amides = [amide for amide in rows if amide != NOBODY]
        self.holder[self.held[amides]] = NOBODY
        for amide in amides:
            self.held[amide] = self.readings[amide].peaks[rows[amide]]
            self.holder[self.held[amide]] = amide
        self.holder[-1] = NOBODY
