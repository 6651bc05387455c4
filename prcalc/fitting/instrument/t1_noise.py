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
    # What varies smoothly with time is another flaw, or part of the peaks' own widths.
    terms = points.polynomials(total, _SMOOTH_DEGREE)
    for term in terms:
        errors -= points.group_sums(total * errors * term)[:, points.group] * term
    if not points.samples.on_rays:
        shapes, root = np.hstack([points.times_s, abs(points.times_s), points.times_s**2]), np.sqrt(total)[:, None]
        errors -= (shapes @ np.linalg.lstsq(shapes * root, errors.T * root)[0]).T
    steps = np.diff(errors, prepend=errors[:, :1])
    shared, variance = (steps[0] * steps[1].conj()).real / 4, 0.0
    for _ in range(3):
        weights = points.real / (variance + 1 / np.minimum(energy, np.roll(energy, 1, 1))).prod(0)
        variance = max(float(weights @ shared / weights.sum()), 0.0)
    if 2 * variance**2 * weights.sum() < TUNING.significant or not _LEAST**2 < 2 * variance < _MOST**2:
        return Effect()
    factor = 1 + variance * (energy * errors).sum(0) / (1 + variance * total)
    return Effect(factor=factor, report=f"t1 noise of {np.sqrt(2 * variance):.1%}")
