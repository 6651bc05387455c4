"""The solution as spin systems with their residues, on the referencing of the anchors or the mean of all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.assigning.gaps import gaps_of, left_over
from prcalc.assigning.kernels.weights import EMPTY
from prcalc.assigning.protein import BEFORE, OWN, Protein
from prcalc.assigning.solve import Solution
from prcalc.assigning.tuning import TUNING
from prcalc.assigning.weighing import expected_ppm
from prcalc.grouping.choice import Choice
from prcalc.grouping.likelihood import Model
from prcalc.grouping.lists import ALIPHATIC, AMIDE, CARBONYL, SAME_PPM, PeakList, column_of
from prcalc.grouping.readings import Readings
from prcalc.grouping.referencing import untied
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
    as_anchors: bool,
) -> Assignment:
    """`first` is the first residue's number; `numbers` and `labels` are those of the anchors."""
    candidates, reading = solution.candidates, solution.consensus.reading
    placed = np.flatnonzero(reading != EMPTY)
    chain = Chain.of([amino_acid(code) for code in protein.codes], first)
    residues = {int(candidates.amide[reading[at]]): chain.residue(first + int(at)) for at in placed}
    model, choice = _tied_by_links(solution), _with_the_rest(solution)
    grouping = grouping_of(model, choice, root, lists, numbers, labels, residues, _agreement(solution))
    moved_ppm = _to_mean_referencing(model, lists)
    if as_anchors:
        moved_ppm[AMIDE] = 0
    grouping = replace(grouping, chain=chain).moved(dict(zip(("H", "N", "C", "CA"), moved_ppm.tolist())))
    offset_ppm = solution.sample.offset_ppm + moved_ppm[list(map(column_of, BACKBONE))]
    return Assignment(
        grouping,
        tuple(solution.consensus.confidence.tolist()),
        tuple(gaps_of(solution, protein, first, numbers)) if solution.belongs else (),
        dict(zip(BACKBONE, offset_ppm.tolist())),
        dict(zip(BACKBONE, (expected_ppm(protein)[0][:, COIL] + offset_ppm).T)),
        solution.belongs,
        left_over(solution, numbers),
    )


def _tied_by_links(solution: Solution) -> Model:
    """The links show what is left of the offset between lists that share no peak."""
    candidates, model = solution.candidates, solution.candidates.model
    ca, _, carbonyl = solution.sample.link_offset_ppm
    moves = untied(model.peaks, candidates.peaks[candidates.held]) * [0, 0, carbonyl, ca]
    return replace(model, traits=replace(model.traits, offset_ppm=model.traits.offset_ppm + moves))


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
    moves, reach_ppm = np.zeros(len(SAME_PPM)), np.array(TUNING.same_referencing_ppm)
    amides = np.vstack([np.zeros(len(AMIDE)), model.traits.offset_ppm[:, AMIDE]])
    # TROSY moves H and N together, so they are judged together.
    apart = np.square((amides[:, None] - amides) / reach_ppm[AMIDE]).mean(2)
    moves[AMIDE] = amides[apart[np.sqrt(apart).sum(1).round(6).argmin()] < 1].mean(0)
    for column in CARBONYL, ALIPHATIC:
        if len(own := model.traits.offset_ppm[[column in one.columns for one in lists], column]):
            moves[column] = own[abs(own) < reach_ppm[column]].mean()
    return moves
