"""What a first assignment shows of the sample: its common offsets, and how well links and predictions agree."""

from dataclasses import replace

import numpy as np

from prcalc.assigning.candidates import Candidates
from prcalc.assigning.kernels.weights import EMPTY
from prcalc.assigning.protein import BEFORE, OWN, Protein, Sample
from prcalc.assigning.tuning import TUNING
from prcalc.assigning.weighing import expected_ppm
from prcalc.grouping.residues import BACKBONE, GLYCINE, offset_likelihood, student
from prcalc.grouping.traits import centre, scale
from prcalc.model.arrays import Array

_STEPS = 20  # of expectation and maximisation


def first_sample(candidates: Candidates) -> Sample:
    """Before any residue is known."""
    aliphatic = candidates.model.traits.carbon_offset_ppm
    ppm = np.vstack([candidates.ppm(*atoms)[candidates.held] for atoms in (OWN, BEFORE)]) - [aliphatic, aliphatic, 0]
    tried, fits = offset_likelihood(dict(zip(OWN, ppm[~np.isnan(ppm[:, 2])].T)), ("C",))
    carbonyl = tried[np.argmax(fits - (tried / TUNING.offset_ppm) ** 2 / 2)]
    return Sample(np.array([0, 0, aliphatic, aliphatic, carbonyl]))


def measured_sample(candidates: Candidates, protein: Protein, reading: Array, sample: Sample) -> Sample:
    """`reading` has that of each residue, or EMPTY."""

    def by_residue(values: Array) -> Array:
        return np.where((reading != EMPTY)[:, None], values[reading], np.nan)

    ppm, following = by_residue(candidates.ppm(*BACKBONE)), np.roll(by_residue(candidates.ppm(*BEFORE)), -1, axis=0)
    variance = by_residue(candidates.variance(*OWN)) + np.roll(by_residue(candidates.variance(*BEFORE)), -1, axis=0)
    link_offset, link_scale = _agreement(following - ppm[:, 2:], np.sqrt(variance + TUNING.least_link_ppm**2))
    pairs = (reading != EMPTY) & np.append(reading[1:] != EMPTY, False) & (protein.types != GLYCINE)
    together = np.array([_together(*np.isfinite(both)) for both in zip(ppm[pairs, 2:].T, following[pairs].T)])
    ppm[:, 2:] = np.where(np.isnan(ppm[:, 2:]), following - link_offset, ppm[:, 2:])
    offset = _offset_ppm(ppm, protein, sample.offset_ppm)
    sample = replace(sample, offset_ppm=offset, link_offset_ppm=link_offset, link_scale=link_scale, together=together)
    if protein.predicted_ppm is None:
        return sample
    guess = np.array(TUNING.prediction_ppm)
    moved, factor = _agreement(ppm - offset - protein.predicted_ppm, guess)
    return replace(sample, prediction_offset_ppm=moved, prediction_ppm=factor * guess)


def _together(own: Array, following: Array) -> Array:
    counts = np.bincount(2 * own + following, minlength=4).reshape(2, 2)
    return np.asarray((counts + 1) / (np.outer(counts.sum(1), counts.sum(0)) / max(counts.sum(), 1) + 1))


def _agreement(apart: Array, expected: Array) -> tuple[Array, Array]:
    """Of each column: its middle, and its scatter over the expected one."""
    middles = np.array([centre(own[np.isfinite(own)]) for own in apart.T])
    return middles, np.array([scale(own[np.isfinite(own)]) for own in ((apart - middles) / expected).T])


def _offset_ppm(ppm: Array, protein: Protein, offset: Array) -> Array:
    """Each residue's conformation is left open, so that a helical protein is not taken for a misreferenced one."""
    mean, widths, chances = expected_ppm(protein)
    for _ in range(_STEPS):
        apart = ppm[:, None] - offset - mean
        states = student(apart, widths).prod(2) * chances + 1e-300
        precision = np.nan_to_num((states / states.sum(1, keepdims=True))[..., None] / (widths**2 + apart**2 / 7))
        pull = np.nansum(precision * apart, axis=(0, 1)) - offset / TUNING.offset_ppm**2
        offset = offset + pull / (precision.sum((0, 1)) + TUNING.offset_ppm**-2)
    return offset
