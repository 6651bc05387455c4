"""How well a set of peaks makes one spin system, against their all being false.

A reading of an amide is a row of peak indices, one for each slot, with -1 for a missing peak. Its peaks measure the
system's H, N, carbons and strength; each of those is integrated out against what is usual in proteins.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, gammaln, logit

from prcalc.grouping import residues
from prcalc.grouping.lists import AMIDE, CARBONYL, SAME_PPM, Peaks, column_of
from prcalc.grouping.neighbours import Neighbours
from prcalc.grouping.tuning import TUNING
from prcalc.matching.pairs import nearest
from prcalc.model.arrays import Array
from prcalc.model.spin_systems import ATOMS

_NU = TUNING.tail_freedom
_LOG_T_SCALE = gammaln((_NU + 1) / 2) - gammaln(_NU / 2) - np.log(_NU * np.pi) / 2
_TINY = 1e-300
_WEAKNESS = (0.7, 3.0)  # the least and most by which a peak's height scales its list's scatter
_BATCH = 4096  # readings, whose arrays stay in the cache
STRENGTH = "strength"


@dataclass(frozen=True, eq=False)
class Traits:
    """What is measured of the lists."""

    offset_ppm: Array  # by list and column
    scatter_ppm: Array  # by list and column, for a peak of median height
    anchor_scatter_ppm: Array  # H and N
    height_scatter: Array  # by list
    inverted_glycine: Array  # by list
    log_height: Array  # by slot, at an amide of usual strength
    missing: Array  # by slot
    log_false: Array  # by peak: the density of false peaks in its place
    carbon_offset_ppm: float = 0.0  # of all CA and CB, from their usual values
    weakness_power: float = 0.5  # of 1 / height, by which the scatter grows: 1 if noise makes it, 0 if picking does
    carbonyl_mirror_ppm: float | None = None  # about which all lists have their carbonyls mirrored

    def can_give(self, atom: str) -> bool:
        return self.carbonyl_mirror_ppm is None or column_of(atom) != CARBONYL


@dataclass(frozen=True, eq=False)
class Measured:
    """Several measurements of one quantity, a row for each reading. Those that are absent have no weight."""

    values: Array
    weights: Array  # 1 / variance
    slots: list[int]  # of the first columns; a further one is the anchor's, or the usual value

    @cached_property
    def weight(self) -> Array:
        return np.asarray(self.weights.sum(1))

    @cached_property
    def mean(self) -> Array:
        """NaN where there is no measurement."""
        return np.asarray((self.values * self.weights).sum(1) / np.where(self.weight > 0, self.weight, np.nan))

    def log_density(self) -> Array:
        """log ∫ Π t((value - x) / σ) / σ dx, by Laplace's method about the mean."""
        if self.values.shape[1] < 2:  # one measurement always agrees with itself
            return np.zeros(len(self.values))
        squares = (self.values - np.where(self.weight > 0, self.mean, 0)[:, None]) ** 2 * self.weights
        each = _LOG_T_SCALE + np.log(self.weights + _TINY) / 2 - (_NU + 1) / 2 * np.log1p(squares / _NU)
        width = -_LOG_T_SCALE - np.log(self.weight + _TINY) / 2
        return np.asarray((each * (self.weights > 0)).sum(1) + width * (self.weight > 0))


@dataclass(frozen=True, eq=False)
class Evidence:
    """What readings say, before their shifts are held against those of any residue."""

    found: dict[str, Measured]  # by atom, and STRENGTH
    log_odds: Array  # of the peaks' agreement, and of which are there, CB's aside
    presence: Array  # by slot, the chance that its peak is there, or is missing, as the reading has it
    # By residue, "" or "-1": the chance of its CA peaks' signs and of which CB peaks are there
    if_glycine: dict[str, Array]
    if_other: dict[str, Array]


def merged(readings: Array) -> Array:
    """Where a slot has the peak of an earlier one, as when CA and CA-1 coincide."""
    by_slot, again = readings.T.copy(), np.zeros(readings.shape[::-1], bool)
    for slot in range(1, len(again)):
        again[slot] = (by_slot[:slot] == by_slot[slot]).any(0)
    return again.T & (readings >= 0)


@dataclass(frozen=True, eq=False)
class Model:
    peaks: Peaks
    traits: Traits
    amides: Array  # H and N of the anchors, then of places where leftover peaks suggest further amides
    anchors: int
    neighbours: Neighbours

    @cached_property
    def ppm(self) -> Array:
        """In the common referencing."""
        return np.asarray(self.peaks.ppm - self.traits.offset_ppm[self.peaks.source])

    @cached_property
    def error_ppm(self) -> Array:
        """Weak peaks are placed less well."""
        weakness = np.exp(-np.nan_to_num(self.peaks.log_height) * self.traits.weakness_power).clip(*_WEAKNESS)
        return np.hypot(self.traits.scatter_ppm[self.peaks.source] * weakness[:, None], self.peaks.stated_error_ppm)

    @cached_property
    def _filled_ppm(self) -> Array:
        """By column and peak, as `_variance`."""
        return np.nan_to_num(self.ppm.T.copy())

    @cached_property
    def _variance(self) -> Array:
        return np.square(self.error_ppm.T.copy())

    @cached_property
    def log_unlisted(self) -> Array:
        """By amide: for one that is no anchor, the log odds that the anchors would lack it."""
        hidden = nearest(self.amides, self.amides[: self.anchors], TUNING.amide_reach * SAME_PPM[AMIDE]) >= 0
        return logit(np.where(hidden, TUNING.hidden, TUNING.unlisted)) * (np.arange(len(self.amides)) >= self.anchors)

    @cached_property
    def _log_expected(self) -> Array:
        """By amide: for one that is no anchor, how many amides the protein has for each ppm² there."""
        density = self.anchors * residues.amide_density(*self.amides.T)
        return np.asarray(np.log(density) * (np.arange(len(self.amides)) >= self.anchors))

    def measured(self, owners: Array, readings: Array) -> dict[str, Measured]:
        """By atom, and STRENGTH. `owners` has each reading's amide; `readings` may lack the last slots."""
        readings = np.asfortranarray(readings)  # sums over a few long columns are far quicker than over short rows
        slots, again = self.peaks.slots[: readings.shape[1]], merged(readings)
        own = (readings >= 0) & ~again
        found = {}
        for atom in ATOMS:
            column = column_of(atom)
            which = [at for at, slot in enumerate(slots) if column in AMIDE or atom in slot.atoms]
            peaks = readings[:, which]
            values = self._filled_ppm[column][peaks]
            weights = own[:, which] / self._variance[column][peaks]
            if column in AMIDE:
                values = np.column_stack([values, self.amides[owners, column]])
                listed = (owners < self.anchors) / self.traits.anchor_scatter_ppm[column] ** 2
                weights = np.column_stack([weights, listed])
            else:
                weights += again[:, which] / TUNING.merged_ppm**2
            found[atom] = Measured(values, weights, which)
        strengths = self.peaks.log_height[readings] - self.traits.log_height[: len(slots)]
        weights = (own & ~np.isnan(strengths)) / self.traits.height_scatter[[slot.source for slot in slots]] ** 2
        found[STRENGTH] = Measured(
            np.column_stack([np.nan_to_num(strengths), np.zeros(len(owners))]),
            np.column_stack([weights, np.full(len(owners), TUNING.strength_scatter**-2)]),
            list(range(len(slots))),
        )
        return found

    def evidence(self, owners: Array, readings: Array) -> Evidence:
        readings = np.asfortranarray(readings)
        slots, found, again = self.peaks.slots[: readings.shape[1]], self.measured(owners, readings), merged(readings)
        total = self.log_unlisted[owners] + sum(one.log_density() for one in found.values())
        total -= (self.traits.log_false[readings] * ((readings >= 0) & ~again)).sum(1)
        # A merged peak is no new measurement: it only says that the two carbons are near.
        total += again @ [len(slot.atoms) for slot in slots] * (np.log(TUNING.merged_ppm) - _LOG_T_SCALE)
        odds = logit(self.traits.missing[: len(slots)]) - TUNING.missing_by_strength * found[STRENGTH].mean[:, None]
        missing = expit(odds).clip(TUNING.least_missing, 1 - TUNING.least_missing)
        presence = np.where(readings < 0, missing, 1 - missing)
        total += np.log(presence[:, [not slot.carbon.startswith("CB") for slot in slots]]).sum(1)
        glycine, other = ({residue: np.ones(len(owners)) for residue in ("", "-1")} for _ in range(2))
        for at, slot in enumerate(slots):
            atom, residue = slot.carbon[:2], slot.carbon[2:]
            if atom == "CB":
                other[residue] *= presence[:, at]
                glycine[residue] *= readings[:, at] < 0
            elif atom == "CA":
                agrees = self.peaks.sign[readings[:, at]] * slot.sign
                inverted = self.traits.inverted_glycine[slot.source]
                glycine[residue] *= np.select([agrees < 0, agrees > 0], [inverted, 1 - inverted], 1)
                other[residue] *= agrees >= 0
        return Evidence(found, total, presence, glycine, other)

    def log_odds(self, owners: Array, readings: Array) -> Array:
        """That they are of some residue of some protein."""
        cuts = range(_BATCH, len(owners), _BATCH)
        return np.concatenate(list(map(self._log_odds, np.split(owners, cuts), np.split(readings, cuts))))

    def _log_odds(self, owners: Array, readings: Array) -> Array:
        evidence = self.evidence(owners, readings)
        total = evidence.log_odds + self._log_expected[owners]
        total += self.neighbours.log_odds(owners, {atom: one.mean for atom, one in evidence.found.items()})
        return np.asarray(total + sum(np.log(self._residue_density(evidence, residue)) for residue in ("", "-1")))

    def silent_log_odds(self, amides: Array) -> Array:
        """Of the reading with no peak. An amide that is no anchor is then not there at all."""
        return np.where(amides < self.anchors, np.log(TUNING.silent_anchor), 0)

    def _residue_density(self, evidence: Evidence, residue: str) -> Array:
        """Of its carbons, its CA peaks' signs and which of its CB peaks are there, summed over the residue's types."""
        ca, cb = (evidence.found[atom + residue].mean - self.traits.carbon_offset_ppm for atom in ("CA", "CB"))
        glycine, other = residues.aliphatic_density(ca, cb)
        aliphatic = glycine * evidence.if_glycine[residue] + other * evidence.if_other[residue]
        return np.asarray(aliphatic * residues.carbonyl_density(evidence.found["C" + residue].mean) + _TINY)
