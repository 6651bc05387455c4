"""t1 noise: a random factor 1 + ε on all signal of one time point."""

import numpy as np

from prcalc.fitting.instrument.effect import Effect
from prcalc.fitting.instrument.evidence import Evidence
from prcalc.fitting.tuning import TUNING

_SMOOTH_DEGREE = 3
_LEAST = 0.001  # less could be the weak peaks beside one giant
_MOST = 0.1  # more is a fault in the set, which a correction would hide


def estimate(evidence: Evidence, before: Effect) -> Effect:
    """Its variance is the covariance between distant slices of its steps from point to point.

    Missing peaks do not share those, and wrong shapes do not have them.
    """
    points, sums = evidence.points, evidence.sums
    order = np.argsort(-sums.energy.sum(1), kind="stable")
    energy = np.array([sums.energy[order[half::2]].sum(0) for half in (0, 1)]) + 1e-30
    errors = np.array([sums.product[order[half::2]].sum(0) for half in (0, 1)]) / energy + (before.factor - 1)
    total = energy.sum(0)
    # Other flaws and the peaks' own lines take the smoothest terms of each group, and the shapes that all share.
    guessed, times_s = not all(group.window_known for group in points.samples.groups), points.times_s
    terms, root = points.polynomials(total, _SMOOTH_DEGREE), np.sqrt(total)
    of_size, of_turn = np.hstack([abs(times_s), times_s**2]), np.hstack([times_s, times_s * abs(times_s)])
    for part, shapes, degree in (errors.real, of_size, 2 * guessed), (errors.imag, of_turn, 1):
        both = np.vstack([part, (shapes / abs(shapes).max(0)).T])
        for term in terms[: degree + 1] if len(points.freedom) > 1 else terms:
            both -= points.group_sums(total * both * term)[:, points.group] * term
        part[:] = both[:2] - np.linalg.lstsq((both[2:] * root).T, (both[:2] * root).T, rcond=1e-4)[0].T @ both[2:]
    steps = np.diff(errors, prepend=errors[:, :1])
    shared, variance = (steps[0] * steps[1].conj()).real / 4, 0.0
    for _ in range(3):
        weights = points.real / (variance + 1 / np.minimum(energy, np.roll(energy, 1, 1))).prod(0)
        variance = max(float(weights @ shared / weights.sum()), 0.0)
    if 2 * variance**2 * weights.sum() < TUNING.significant or not _LEAST**2 < 2 * variance < _MOST**2:
        return Effect()
    factor = 1 + variance * (energy * errors).sum(0) / (1 + variance * total)
    return Effect(factor=factor, report=f"t1 noise of {np.sqrt(2 * variance):.1%}")
