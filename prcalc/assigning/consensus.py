"""What the sampled arrangements agree on."""

from dataclasses import dataclass

import numpy as np

from prcalc.assigning.candidates import Candidates
from prcalc.assigning.kernels.weights import EMPTY
from prcalc.assigning.tuning import TUNING
from prcalc.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Consensus:
    """By residue."""

    likeliest: Array  # reading, or EMPTY if none was ever there
    confidence: Array  # that the residue's amide is where that reading has it
    reading: Array  # the likeliest if it is kept, or EMPTY; no two share an amide or a peak
    share: Array  # by reading: of the samples that have it at some residue

    @classmethod
    def of(cls, samples: Array, candidates: Candidates, trust: float = 1.0) -> "Consensus":
        """Amides at one place in the HSQC give the residue the same H and N, so their samples count together."""
        places = candidates.ppm("H", "N") / TUNING.same_amide_ppm
        drawn = samples.T
        confidence, options = np.zeros(len(drawn)), []
        for residue, own in enumerate(drawn):
            readings, counts = np.unique(own[own != EMPTY], return_counts=True)
            same = (abs(places[readings, None] - places[readings]) < 1).all(2)
            support = same @ counts
            best = np.lexsort([counts, support])[-1:]
            confidence[residue] = trust * support[best].sum() / (len(own) + 1)
            order = np.argsort(-counts, kind="stable")
            options.append(readings[order[same[best][:, order].any(0)]])
        kept = np.full(len(drawn), EMPTY)
        amides: set[int] = set()
        peaks: set[int] = set()
        for residue in np.argsort(-confidence, kind="stable")[: (confidence >= TUNING.least_kept).sum()]:
            for reading in options[residue]:
                if candidates.amide[reading] not in amides and peaks.isdisjoint(candidates.peaks[reading]):
                    kept[residue] = reading
                    amides.add(candidates.amide[reading])
                    peaks |= set(candidates.peaks[reading]) - {EMPTY}
                    break
            else:  # a surer residue has the better claim
                confidence[residue] = min(1 - confidence[residue], TUNING.least_kept - 0.01)
        share = np.bincount(samples[samples != EMPTY], minlength=len(candidates)) / len(samples)
        return cls(np.array([own[0] if len(own) else EMPTY for own in options]), confidence, kept, share)
