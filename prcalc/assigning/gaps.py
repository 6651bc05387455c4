"""Why each stretch of residues is unassigned, and so what would close it; and which amides have no place."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from prcalc.assigning.kernels.weights import EMPTY
from prcalc.assigning.protein import BEFORE, OWN, Protein
from prcalc.assigning.solve import Solution
from prcalc.grouping.likelihood import STRENGTH
from prcalc.grouping.tuning import TUNING as GROUPING
from prcalc.model.spin_systems import Gap, Need

_RIVALS, _LEAST_SHARE = 3, 0.1  # the amides that are named for a residue
_EXPERIMENTS = {"CA": Need.OWN_CA, "CA-1": Need.CA, "CB": Need.CB, "CB-1": Need.CB, "C": Need.CO, "C-1": Need.CO}


def gaps_of(solution: Solution, protein: Protein, first: int, numbers: list[int]) -> Iterator[Gap]:
    """`first` is the first residue's number, and `numbers` are the anchors'."""
    candidates, samples = solution.candidates, solution.samples
    recorded = {atom for slot in candidates.model.peaks.slots for atom in slot.atoms}
    unrecorded = [need for atom, need in _EXPERIMENTS.items() if atom not in recorded]
    lacking = np.isnan(candidates.ppm(*(atom for atom in (*OWN, *BEFORE) if atom in recorded))).sum(1)
    is_open = protein.has_amide & (solution.consensus.reading == EMPTY)
    for in_gap, run in groupby(range(len(protein)), is_open.__getitem__):
        if in_gap:
            residues = list(run)
            tried = samples[:, residues][samples[:, residues] != EMPTY]
            if len(tried) < len(samples) * len(residues) / 2:
                need = Need.SIGNAL
            elif np.median(lacking[tried]) > 1:  # a glycine lacks one by right
                need = Need.PEAKS
            else:
                need = unrecorded[0] if unrecorded else Need.LABEL
            shares = np.bincount(candidates.amide[tried], minlength=len(numbers))[: len(numbers)] / len(samples)
            likely = np.argsort(-shares, kind="stable")[: _RIVALS * len(residues)]
            anchors = tuple(numbers[at] for at in likely if shares[at] > _LEAST_SHARE)
            yield Gap(first + residues[0], first + residues[-1], need, anchors)


def left_over(solution: Solution, numbers: list[int]) -> tuple[int, ...]:
    """The anchors that are like a backbone's and too strong for a minor form, yet hardly ever fit the sequence."""
    candidates, held = solution.candidates, solution.candidates.held[: len(numbers)]
    placed = np.bincount(candidates.amide, solution.consensus.share)[: len(numbers)]
    whole = np.isfinite(candidates.ppm("CA", "CA-1")[held]).all(1)
    strong = candidates.evidence.found[STRENGTH].mean[held] > -GROUPING.strength_scatter
    return tuple(numbers[at] for at in np.flatnonzero(whole & strong & (placed < 1 / 2)))
