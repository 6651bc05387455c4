"""The joint model: every peak of an amide has that amide's shifts, strength and widths, up to a measured scatter.

Each experiment has its own offsets and pathway heights. The scatter holds what its temperature does to the amides.
"""

from collections.abc import Sequence

import numpy as np

from prcalc.fitting.campaign.elimination import Eliminated, diagonals
from prcalc.fitting.campaign.experiment import Experiment
from prcalc.fitting.campaign.peaks import BROADENING, SHARED, STRENGTH, AmidePeaks
from prcalc.fitting.campaign.tuning import JOINT
from prcalc.fitting.kernels.model import AMPLITUDE
from prcalc.fitting.tuning import TUNING
from prcalc.grouping.lists import SAME_PPM, column_of
from prcalc.matching.pairs import near_pairs
from prcalc.model.arrays import Array
from prcalc.model.pathways import HSQC
from prcalc.model.spin_systems import ATOMS, Grouping

SHIFTS = slice(len(ATOMS))
OWN, BEFORE = slice(2, 5), slice(5, 8)  # the carbons of ATOMS
_WIDTH_PPM = SAME_PPM[list(map(column_of, ATOMS))]
_BATCH = 48  # amides that are refined at once
# Of what is shared, about its last value or, for the widths, about the usual ones.
_SPREAD = np.r_[_WIDTH_PPM, 3.0, TUNING.common_spread, TUNING.own_spread, TUNING.own_spread]


class Joint:
    """Arrays have a row for each spin system of the grouping."""

    def __init__(self, experiments: Sequence[Experiment], grouping: Grouping) -> None:
        """Its lists are the experiments' own, in their order, and may have further rows. Placed systems are linked."""
        systems, lists = grouping.systems, iter(grouping.lists)
        self.grouping, self.amides = grouping, np.arange(len(systems))
        ppm = np.array([[one.ppm.get(atom, np.nan) for atom in ATOMS] for one in systems])
        places = {int(one.residue.number): at for at, one in enumerate(systems) if one.residue}
        pairs = np.array([(at, places[n + 1]) for n, at in places.items() if n + 1 in places], int).reshape(-1, 2)
        # By amide and atom: where in such an array the same carbon stands for its neighbour, or -1.
        self.partner, index = np.full(ppm.shape, -1), np.arange(ppm.size).reshape(ppm.shape)
        own, before = index[pairs[:, 0], OWN], index[pairs[:, 1], BEFORE]
        agree = ~(abs(ppm.flat[own] - ppm.flat[before]) > 2 * _WIDTH_PPM[OWN])
        self.partner.flat[own[agree]], self.partner.flat[before[agree]] = before[agree], own[agree]
        self.given = np.isfinite(ppm)
        ppm = np.where(self.given, ppm, self.of_partners(ppm, np.nan))
        self.known = np.isfinite(ppm)
        self.shared = np.column_stack([np.nan_to_num(ppm), np.ones(len(ppm)), np.zeros((len(ppm), 3))])
        # What each amide's own data says of its shifts, so that a neighbour never hands that back to it.
        self.told_ppm, self.precision = np.nan_to_num(ppm), self.given / _WIDTH_PPM**2

        numbers = [one.number for one in systems]
        self.parts = [
            AmidePeaks(one, grouping.anchors if one.sequence is HSQC else next(lists), numbers) for one in experiments
        ]
        sizes = np.hstack([abs(part.rows[..., AMPLITUDE] / part.heights) for part in self.parts])
        self.shared[:, STRENGTH] = np.ma.median(np.ma.masked_equal(sizes, 0), axis=1).filled(1)
        self.resolution_ppm = np.median([one.resolution_ppm[one.order[:2]] for one in experiments], axis=0)
        self.batches = _batches(self.shared[:, :2] / self.resolution_ppm)
        for part in self.parts:
            # A peak whose carbon the grouping does not trust stays as it was fitted.
            part.present &= self.has_shifts(part)
            part.source[~part.present] = -1
            part.rows[~part.present, AMPLITUDE] = 0
        self.complete()

    def of_partners(self, values: Array, none: float) -> Array:
        return np.where(self.partner < 0, none, values.ravel()[self.partner])

    def has_shifts(self, part: AmidePeaks) -> Array:
        return np.column_stack([self.known[:, list(map(ATOMS.index, atoms))].all(1) for atoms in part.atoms])

    def complete(self) -> None:
        """Add every peak whose shifts are known, as high as it is expected."""
        for part in self.parts:
            expected, old = part.expected(self.shared), part.present.copy()
            part.present |= self.has_shifts(part) & part.experiment.covers(expected[..., part.centres])
            for amides in self.batches:
                part.move(amides, np.where(old[amides, :, None], part.values(amides), expected[amides]))

    def refine(self) -> None:
        """One step for each amide, and then for what describes the experiments."""
        found = [self._step(amides) for amides in self.batches]
        order = np.argsort(np.concatenate(self.batches))
        for part, own in zip(self.parts, zip(*found)):
            part.learn(*np.concatenate(own, axis=1)[:, order])

    def shifts(self) -> tuple[Array, Array]:
        """In ppm, where a linked carbon has one for both amides; and the standard error of each amide's own part."""
        precision, sums = self.precision + self.of_partners(self.precision, 0), self.precision * self.told_ppm
        return (sums + self.of_partners(sums, 0)) / precision, self.precision**-0.5

    def _step(self, amides: Array) -> list[Array]:
        """Returns the discrepancies of each experiment."""
        shared = self.shared[amides]
        parts = [Eliminated(part, amides, shared) for part in self.parts]
        precision, pull = np.tile(_SPREAD**-2, (len(amides), 1)), np.zeros(shared.shape)
        pull[:, BROADENING:] = -shared[:, BROADENING:] * precision[:, BROADENING:]
        theirs = self.of_partners(self.precision, 0)[amides]
        precision[:, SHIFTS] += theirs
        pull[:, SHIFTS] = theirs * (self.of_partners(self.told_ppm, 0)[amides] - shared[:, SHIFTS])
        covariance = np.linalg.inv(sum(part.normal for part in parts) + precision[..., None] * np.eye(SHARED))
        step = covariance @ (sum(part.right for part in parts) + pull[..., None])
        own, moved = 1 / diagonals(covariance)[:, SHIFTS] - theirs, step[:, SHIFTS, 0]
        self.told_ppm[amides] = shared[:, SHIFTS] + moved + (theirs * moved - pull[:, SHIFTS]) / own
        self.precision[amides] = own
        self.shared[amides] += step[..., 0]
        for part in parts:
            part.follow(step)
        return [part.discrepancies(step, covariance) for part in parts]


def _batches(places: Array) -> list[Array]:
    """Runs along H of amides that do not overlap one another. `places` are in resolutions."""
    later, earlier = near_pairs(places, places, JOINT.overlap)
    turn = np.zeros(len(places), int)
    for at in np.unique(later[later > earlier]):
        taken = turn[earlier[(later == at) & (earlier < at)]]
        turn[at] = np.setdiff1d(np.arange(len(taken) + 1), taken)[0]
    order = np.argsort(places[:, 0], kind="stable")
    turns = [order[turn[order] == at] for at in range(turn.max() + 1)]
    return [run for own in turns for run in np.array_split(own, -(-len(own) // _BATCH))]
