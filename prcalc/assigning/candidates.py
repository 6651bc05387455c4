"""The readings among which the assignment chooses: those of each amide that are likely, given its rivals."""

from dataclasses import dataclass

import numpy as np

from prcalc.assigning.tuning import TUNING
from prcalc.grouping.choice import Choice
from prcalc.grouping.likelihood import Evidence, Model
from prcalc.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Candidates:
    """By reading. Those of an amide stand together, the likeliest first."""

    model: Model
    amide: Array
    peaks: Array
    share: Array  # its probability before the sequence is known, roughly
    held: Array  # by amide: readings that share no peak
    evidence: Evidence

    @classmethod
    def of(cls, model: Model, choice: Choice) -> "Candidates":
        peaks, shares, held = [], [], []
        for amide, own in enumerate(choice.readings):
            odds, holding = choice.log_odds_against_rivals(amide), (own.peaks == choice.held[amide]).all(1)
            order = np.argsort(-odds, kind="stable")
            likely = (np.arange(len(order)) < TUNING.readings) & (odds[order] > odds.max() - TUNING.reading_depth)
            kept = order[likely | holding[order] | (order == 0)]
            peaks.append(own.peaks[kept])
            shares.append(np.exp(odds[kept] - np.logaddexp.reduce(odds[kept])))
            held.append(holding[kept])
        amides, readings = np.repeat(np.arange(len(peaks)), list(map(len, peaks))), np.vstack(peaks)
        evidence = model.evidence(amides, readings)
        return cls(model, amides, readings, np.concatenate(shares), np.flatnonzero(np.concatenate(held)), evidence)

    def __len__(self) -> int:
        return len(self.amide)

    @property
    def first(self) -> Array:
        """Each amide's first reading, and the end."""
        return np.searchsorted(self.amide, np.arange(len(self.held) + 1))

    @property
    def silent(self) -> Array:
        return np.asarray(self.peaks.max(1) < 0)

    def ppm(self, *atoms: str) -> Array:
        """Mirrored carbonyls are turned round."""
        traits, ppm = self.model.traits, np.column_stack([self.evidence.found[atom].mean for atom in atoms])
        return np.where(list(map(traits.can_give, atoms)), ppm, 2 * (traits.carbonyl_mirror_ppm or 0) - ppm)

    def variance(self, *atoms: str) -> Array:
        return 1 / np.maximum(np.column_stack([self.evidence.found[atom].weight for atom in atoms]), 1e-12)
