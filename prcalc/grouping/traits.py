"""The traits of the lists: a first guess, and their measurement from a grouping."""

from dataclasses import replace

import numpy as np

from prcalc.grouping import residues
from prcalc.grouping.likelihood import STRENGTH, Measured, Model, Traits, merged
from prcalc.grouping.lists import ALIPHATIC, AMIDE, CARBONYL, SAME_PPM, Peaks, column_of
from prcalc.grouping.readings import NOBODY, holders
from prcalc.grouping.tuning import TUNING
from prcalc.matching.pairs import near_pairs
from prcalc.model.arrays import Array
from prcalc.model.spin_systems import ATOMS

_FLOOR, _DAMPED = 0.3, 0.65  # under an error before its logarithm is taken, and what that leaves of a slope
_GUESS = TUNING.weight_of_guess
# Of |x| for a normal distribution. The median would be 0 where half of a list was copied from another.
_QUANTILE, _OF_NORMAL = 0.75, 1.15
_LEAST_SPAN_PPM = {CARBONYL: 12.0, ALIPHATIC: 25.0}  # of a carbon axis


def guessed_traits(peaks: Peaks, offset_ppm: Array) -> Traits:
    count = len(offset_ppm)
    heights, sources = np.log([slot.height for slot in peaks.slots]), np.array([slot.source for slot in peaks.slots])
    return Traits(
        offset_ppm=offset_ppm,
        scatter_ppm=np.tile(TUNING.scatter_ppm, (count, 1)),
        anchor_scatter_ppm=np.array(TUNING.scatter_ppm)[AMIDE],
        height_scatter=np.full(count, TUNING.height_scatter),
        inverted_glycine=np.full(count, TUNING.inverted_glycine),
        log_height=heights - [heights[sources == source].mean() for source in sources],
        missing=np.full(len(sources), TUNING.missing),
        log_false=_log_false(peaks, None),
    )


def measured_traits(model: Model, held: Array) -> Traits:
    """One step of expectation and maximisation, with medians for means."""
    peaks, old = model.peaks, model.traits
    owners = np.flatnonzero((held >= 0).any(1))
    # A merged peak measures no second carbon, and does not say whether that one's peak would be there.
    readings = np.where(merged(held[owners]), -1, held[owners])
    sources = np.array([slot.source for slot in peaks.slots])
    found = model.measured(owners, readings)
    offsets, scatters, anchor = old.offset_ppm.copy(), old.scatter_ppm.copy(), old.anchor_scatter_ppm.copy()
    for column in range(len(SAME_PPM)):
        atoms = [found[atom] for atom in ATOMS if column_of(atom) == column]
        for source in range(len(offsets)):
            parts = [_residuals(one, np.flatnonzero(sources[one.slots] == source)) for one in atoms]
            apart, scaled = map(np.concatenate, zip(*parts))
            if len(apart) > TUNING.least_shared * len(owners):
                offsets[source, column] += centre(apart)
                scatters[source, column] *= scale(scaled)
        if column in AMIDE:
            apart, scaled = _residuals(atoms[0], np.array([-1]))
            offsets[:, column] -= centre(apart)
            anchor[column] *= scale(scaled)
    strength = found[STRENGTH]
    height_scales = [scale(_residuals(strength, np.flatnonzero(sources == at))[1]) for at in range(len(offsets))]
    absent, present = (held[owners] < 0).sum(0), (readings >= 0).sum(0)
    return replace(
        old,
        offset_ppm=offsets,
        scatter_ppm=np.maximum(scatters, TUNING.least_scatter_ppm),
        anchor_scatter_ppm=np.maximum(anchor, np.array(TUNING.least_scatter_ppm)[AMIDE]),
        height_scatter=np.maximum(old.height_scatter * height_scales, TUNING.least_height_scatter),
        inverted_glycine=_inverted_glycine(model, readings, found),
        log_height=old.log_height + [centre(_residuals(strength, np.array([at]))[0]) for at in range(len(sources))],
        missing=(absent + _GUESS * TUNING.missing) / (absent + present + _GUESS),
        weakness_power=_weakness_power(model, readings, found),
        log_false=_log_false(peaks, holders(held, len(peaks)) == NOBODY),
    )


def _residuals(one: Measured, columns: Array) -> tuple[Array, Array]:
    """Of these measurements from the mean of all, where there are others: as they are, and over their expected size."""
    weights = one.weights[:, columns]
    others = one.weight[:, None] - weights
    kept = (weights > 0) & (others > 1e-6 * weights)
    apart = (one.values[:, columns] - one.mean[:, None])[kept]
    return apart, apart / np.sqrt(1 / weights[kept] - 1 / (weights + others)[kept])


def centre(values: Array) -> float:
    return float(np.median(values)) * len(values) / (len(values) + _GUESS) if len(values) else 0.0


def scale(scaled: Array) -> float:
    """The factor by which the assumed deviation is too small."""
    if not len(scaled):
        return 1.0
    return float((np.quantile(abs(scaled), _QUANTILE) / _OF_NORMAL * len(scaled) + _GUESS) / (len(scaled) + _GUESS))


def _weakness_power(model: Model, readings: Array, found: dict[str, Measured]) -> float:
    """From how the errors of H and N, as far as the present power leaves them, still go with the height."""
    heights, sizes = [], []
    for one in found["H"], found["N"]:
        weights = one.weights[:, :-1]
        kept = (weights > 0) & (weights < one.weight[:, None] / 2) & ~np.isnan(model.peaks.log_height[readings])
        apart = (one.values[:, :-1] - one.mean[:, None])[kept]
        heights.append(model.peaks.log_height[readings[kept]])
        sizes.append(np.log(_FLOOR + abs(apart) / np.sqrt(1 / weights[kept] - (kept / one.weight[:, None])[kept])))
    height, size = np.concatenate(heights), np.concatenate(sizes)
    height -= centre(height)
    slope = height @ (size - size.sum() / max(len(size), 1)) / (height @ height + 4 * _GUESS)
    return float(np.clip(model.traits.weakness_power - slope / _DAMPED, 0, 1))


def _inverted_glycine(model: Model, readings: Array, found: dict[str, Measured]) -> Array:
    inverted, seen = np.zeros((2, len(model.traits.offset_ppm)))
    for at, slot in enumerate(model.peaks.slots):
        if slot.carbon.startswith("CA"):
            ca, cb = (found[atom].mean for atom in (slot.carbon, slot.carbon.replace("CA", "CB")))
            glycine = np.greater(*residues.aliphatic_density(ca - model.traits.carbon_offset_ppm, cb))
            agrees = model.peaks.sign[readings[glycine, at]] * slot.sign
            inverted[slot.source] += (agrees < 0).sum()
            seen[slot.source] += (agrees != 0).sum()
    return np.asarray((inverted + TUNING.inverted_glycine) / (seen + 1))


def _log_false(peaks: Peaks, left_over: Array | None) -> Array:
    """log of false peaks per unit of each ppm axis and of log height, at each peak.

    They are taken to gather where the list's peaks do in H and N, and to be spread evenly over the carbons.
    """
    found = np.zeros(len(peaks.source))
    reach = TUNING.ghost_reach * SAME_PPM[AMIDE]
    for source in range(peaks.source.max() + 1):
        rows = np.flatnonzero(peaks.source == source)
        ppm, heights = peaks.ppm[rows], peaks.log_height[rows]
        false = np.zeros(len(rows), bool) if left_over is None else left_over[rows]
        share = TUNING.false if left_over is None else (false.sum() + _GUESS * TUNING.false) / (len(rows) + _GUESS)
        neighbours = np.bincount(near_pairs(ppm[:, AMIDE], ppm[:, AMIDE], reach)[0])
        density = share * neighbours / (np.pi * reach.prod())
        for column, least_ppm in _LEAST_SPAN_PPM.items():
            density /= np.nan_to_num(np.maximum(np.ptp(ppm[:, column]), least_ppm), nan=1)
        known = heights[false & ~np.isnan(heights)]
        usual = (known.sum() - _GUESS) / (len(known) + _GUESS)  # at first, 1/e of the list's median
        # Cauchy's distribution, as an artefact may have any height.
        found[rows] = np.log(density) - np.nan_to_num(np.log(np.pi * (1 + (heights - usual) ** 2)))
    return found
