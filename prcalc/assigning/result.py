"""The solution as spin systems with their residues, on the mean referencing of the lists."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.assigning.gaps import gaps_of
from prcalc.assigning.kernels.weights import EMPTY
from prcalc.assigning.protein import BEFORE, OWN, Protein
from prcalc.assigning.solve import Solution
from prcalc.assigning.tuning import TUNING
from prcalc.assigning.weighing import expected_ppm
from prcalc.grouping.choice import Choice
from prcalc.grouping.likelihood import Model
from prcalc.grouping.lists import AMIDE, SAME_PPM, PeakList, column_of
from prcalc.grouping.readings import Readings
from prcalc.grouping.residues import BACKBONE, COIL
from prcalc.grouping.verdict import grouping_of
from prcalc.model.arrays import Array
from prcalc.model.assignments import amino_acid
from prcalc.model.spin_systems import Assignment, Chain

_SETTLED = 1e4  # log odds that no rival outweighs


def assignment_of(
    solution: Solution,
    protein: Protein,
    first: int,
    root: PeakList,
    lists: Sequence[PeakList],
    numbers: list[int],
    labels: Sequence[str],
) -> Assignment:
    """`first` is the first residue's number; `numbers` and `labels` are those of the anchors."""
    candidates, reading = solution.candidates, solution.consensus.reading
    placed = np.flatnonzero(reading != EMPTY)
    chain = Chain.of([amino_acid(code) for code in protein.codes], first)
    residues = {int(candidates.amide[reading[at]]): chain.residue(first + int(at)) for at in placed}
    model, choice = candidates.model, _with_the_rest(solution)
    grouping = grouping_of(model, choice, root, lists, numbers, labels, residues, _agreement(solution))
    moved_ppm = _to_mean_referencing(model, lists)
    grouping = replace(grouping, chain=chain).moved(dict(zip(("H", "N", "C", "CA"), moved_ppm.tolist())))
    offset_ppm = solution.sample.offset_ppm + moved_ppm[list(map(column_of, BACKBONE))]
    return Assignment(
        grouping,
        tuple((solution.consensus.confidence * protein.has_amide).tolist()),
        tuple(gaps_of(solution, protein, first, numbers)) if solution.belongs else (),
        dict(zip(BACKBONE, offset_ppm.tolist())),
        dict(zip(BACKBONE, (expected_ppm(protein)[0][:, COIL] + offset_ppm).T)),
        solution.belongs,
    )


def _with_the_rest(solution: Solution) -> Choice:
    """The assigned amides keep their readings, and the others share out the peaks that are left."""
    candidates, kept = solution.candidates, solution.consensus.reading[solution.consensus.reading != EMPTY]
    odds = candidates.model.log_odds(candidates.amide, candidates.peaks)
    odds[candidates.silent] = candidates.model.silent_log_odds(candidates.amide[candidates.silent])
    odds[kept] = _SETTLED
    held = np.full((len(candidates.held), candidates.peaks.shape[1]), -1)
    held[candidates.amide[kept]] = candidates.peaks[kept]
    parts = (np.split(values, candidates.first[1:-1]) for values in (candidates.peaks, odds))
    choice = Choice(list(map(Readings, *parts)), held, len(candidates.model.peaks))
    choice.settle()
    return choice


def _agreement(solution: Solution) -> Array:
    """By amide and carbon: the share of the samples in which that residue has that shift, from either amide."""
    candidates, reading, samples = solution.candidates, solution.consensus.reading, solution.samples
    own, before = (np.vstack([candidates.ppm(*atoms), np.full(3, np.nan)]) for atoms in (OWN, BEFORE))
    drawn = np.stack([own[samples], np.roll(before[samples], -1, axis=1)])
    width_ppm, placed = SAME_PPM[list(map(column_of, OWN))], np.flatnonzero(reading != EMPTY)
    shares = np.ones((len(candidates.held), len(OWN + BEFORE)))
    shares[candidates.amide[reading[placed]]] = np.hstack(
        [
            (abs(drawn[:, :, residues] - ppm[reading[placed]]) < width_ppm).any(0).mean(0)
            for residues, ppm in ((placed, own), (placed - 1, before))
        ]
    )
    return shares


def _to_mean_referencing(model: Model, lists: Sequence[PeakList]) -> Array:
    """What to add to each column. Every list's referencing has its error, so the mean of those that agree is best."""
    moves = np.zeros(len(SAME_PPM))
    for column, reach_ppm in enumerate(TUNING.same_referencing_ppm):
        offsets = [own[column] for own, one in zip(model.traits.offset_ppm, lists) if column in one.columns]
        if len(own := np.array(offsets + [0.0] * (column in AMIDE))):
            middle = own[np.argmin(abs(own[:, None] - own).sum(1) + 1e-6 * abs(own))] if column in AMIDE else 0
            moves[column] = own[abs(own - middle) < reach_ppm].mean()
    return moves
