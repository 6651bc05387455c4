"""Peak lists to spin systems: find the likely readings, choose among them, measure the lists, and go round again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.grouping.choice import Choice
from prcalc.grouping.labels import in_sequence
from prcalc.grouping.likelihood import Model
from prcalc.grouping.lists import AMIDE, SAME_PPM, PeakList, Peaks
from prcalc.grouping.neighbours import Neighbours, successive
from prcalc.grouping.readings import NOBODY, holders, likely_readings
from prcalc.grouping.referencing import carbonyl_mirror_ppm, first_offsets_ppm, on_usual_scale, tied_traits
from prcalc.grouping.traits import guessed_traits, measured_traits
from prcalc.grouping.tuning import TUNING
from prcalc.grouping.verdict import grouping_of
from prcalc.matching.pairs import near_pairs
from prcalc.model.arrays import Array
from prcalc.model.spin_systems import Grouping


def group(
    root: PeakList, lists: Sequence[PeakList], numbers: Sequence[int], labels: Sequence[str], names: Sequence[str]
) -> Grouping:
    """`numbers` and `labels` are those of the anchors, and `names` the protein's residues, if they are known."""
    chain, residues = in_sequence(root.table, names)
    model, held = learnt(root, lists, successive(root.table))
    choice = chosen(model, held, TUNING.beam_width)
    return replace(grouping_of(model, choice, root, lists, numbers, labels, residues), chain=chain)


def learnt(root: PeakList, lists: Sequence[PeakList], pairs: Array) -> tuple[Model, Array]:
    """The model, and the reading that each amide holds. `pairs` are anchors known to follow one another."""
    peaks, anchors = Peaks.of(lists), np.arange(len(root.table))
    traits = guessed_traits(peaks, first_offsets_ppm(root, lists, peaks))
    model = Model(peaks, traits, root.table.ppm, len(anchors), Neighbours({}))
    held = np.full((len(anchors), len(peaks.slots)), -1)
    for done in range(TUNING.rounds):
        held = chosen(model, held, TUNING.narrow_beam).held
        model = replace(model, traits=measured_traits(model, held))
        if done in (0, TUNING.rounds - 1):
            model = replace(model, traits=tied_traits(model, held))
            found = model.measured(anchors, held[anchors])
            model = replace(model, traits=on_usual_scale(model.traits, lists, found))
        found = model.measured(anchors, held[anchors])
        model = replace(model, neighbours=Neighbours.of(pairs, {atom: one.mean for atom, one in found.items()}))
        model, held = _with_unlisted(model, held)
    return replace(model, traits=replace(model.traits, carbonyl_mirror_ppm=carbonyl_mirror_ppm(lists, found))), held


def chosen(model: Model, held: Array, beam_width: int) -> Choice:
    choice = Choice(likely_readings(model, held, beam_width), held, len(model.peaks))
    choice.settle()
    return choice


def _with_unlisted(model: Model, held: Array) -> tuple[Model, Array]:
    """With a further amide wherever leftover peaks gather: one that the anchors lack, or that hides under another."""
    kept = np.flatnonzero((np.arange(len(held)) < model.anchors) | (held >= 0).any(1))
    left = model.ppm[:-1][holders(held, len(model.peaks))[:-1] == NOBODY][:, AMIDE]
    reach = np.maximum(SAME_PPM[AMIDE] / 2, TUNING.gathering * np.median(model.traits.scatter_ppm[:, AMIDE], axis=0))
    these, those = near_pairs(left, left, reach)
    counts = np.bincount(these)
    neighbours = np.split(those[np.argsort(these, kind="stable")], np.cumsum(counts))
    free = np.ones(len(left), bool)
    places = []
    for seed in np.argsort(-counts, kind="stable"):
        if free[seed] and len(around := neighbours[seed][free[neighbours[seed]]]) > 1:
            places.append(np.median(left[around], axis=0))
            free[around] = False
    amides = np.vstack([model.amides[kept], *places])
    return replace(model, amides=amides), np.vstack([held[kept], np.full((len(places), held.shape[1]), -1)])
