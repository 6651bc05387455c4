"""What assigned anchors add: an amide's CA-1 is the CA of the one before it, which tells overlapped amides apart."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from prcalc.grouping.labels import sole_residues
from prcalc.grouping.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.model.peaks import PeakTable

_SPAN_PPM = {"CA": 12.0, "CB": 25.0, "C": 7.0}  # one over the density of a chance agreement


def successive(anchors: PeakTable) -> Array:
    """Pairs of rows whose labels say that the second follows the first in a chain."""
    rows = {(atom.chain, int(atom.number)): row for row, atom in sole_residues(anchors).items()}
    pairs = [(row, rows[chain, number + 1]) for (chain, number), row in rows.items() if (chain, number + 1) in rows]
    return np.array(pairs, int).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Neighbours:
    expected_ppm: Mapping[str, Array]  # by carbon, for each anchor and then NaN: what its neighbour measured
    trust: float = 0.0  # the share of pairs that agree, so that labels which are only numbers count for nothing

    @classmethod
    def of(cls, pairs: Array, ppm: Mapping[str, Array]) -> "Neighbours":
        """`ppm` has each anchor's shifts by atom."""
        first, second = pairs.T
        expected: dict[str, Array] = {}
        apart = []
        for atom in _SPAN_PPM:
            own, previous = np.full((2, len(ppm[atom]) + 1), np.nan)
            own[first], previous[second] = ppm[f"{atom}-1"][second], ppm[atom][first]
            expected |= {atom: own, f"{atom}-1": previous}
            apart.append(abs(own[first] - previous[second]))
        known = np.concatenate(apart)[~np.isnan(np.concatenate(apart))]
        agreeing = (known < 2 * TUNING.neighbour_ppm).sum() / (len(known) + TUNING.weight_of_guess)
        return cls(expected, float(min(agreeing, TUNING.most_trust)) if agreeing > TUNING.odd_share else 0.0)

    def log_odds(self, owners: Array, ppm: Mapping[str, Array]) -> Array:
        """Σ log(1 - trust + trust p(shift | the neighbour's) / p(shift))."""
        total = np.zeros(len(owners))
        for atom, expected in self.expected_ppm.items() if self.trust else ():
            apart = (ppm[atom] - expected[np.minimum(owners, len(expected) - 1)]) / TUNING.neighbour_ppm
            ratio = (
                np.exp(-(apart**2) / 2) / np.sqrt(2 * np.pi) / TUNING.neighbour_ppm * _SPAN_PPM[atom.removesuffix("-1")]
            )
            total += np.nan_to_num(np.log(1 - self.trust + self.trust * ratio))
        return total
