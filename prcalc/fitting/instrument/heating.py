"""The temperature of each tilt. Amides move with it along the direct axis, each by a slope of its own."""

import numpy as np

from prcalc.fitting.instrument.effect import Effect
from prcalc.fitting.instrument.evidence import Evidence
from prcalc.fitting.lines.prior import weighted_median
from prcalc.fitting.tuning import TUNING
from prcalc.timedomain.noise import MAD_TO_SIGMA

_ALTERNATIONS = 6


def estimate(evidence: Evidence, before: Effect) -> Effect:
    """shift[peak, tilt] = heating[peak]·temperature[tilt], beyond a mean for each peak and for each tilt."""
    points, references = evidence.points, evidence.references
    if min(len(references), len(points.samples.tilts)) < 3 or evidence.response.lines.flat:
        return Effect()
    now = points.tilt_sums(before.temperature * points.real) / points.tilt_sums(points.real * 1.0)
    pull, weights = np.array([one.shifts for one in references]).swapaxes(0, 1) + 1e-30
    heating = np.array([one.component.heating[0] for one in references])
    shifts = pull / weights + np.outer(heating, now)
    weights = weights / np.array([one.level for one in references])[:, None]
    for axis in 1, 0, 1:
        shifts -= np.average(shifts, axis, weights, keepdims=True)
    temperature = now if now.any() else np.linalg.svd(shifts * np.sqrt(weights.mean(1, keepdims=True)))[2][0]
    for _ in range(_ALTERNATIONS):
        heating = (weights * shifts) @ temperature / (weights @ temperature**2 + 1e-30)
        temperature = heating @ (weights * shifts) / (heating**2 @ weights + 1e-30)
    information = weights @ temperature**2
    # Unresolved pairs of peaks also seem to move from tilt to tilt, but they are few.
    spread = MAD_TO_SIGMA * np.sqrt(
        max(weighted_median(heating**2 - 0.5 / (information + 1e-30), information + 1e-30), 0)
    )
    if spread**2 * information.sum() < 2 * sum(shifts.shape) + TUNING.significant:
        return Effect()
    temperature = (temperature - temperature.mean()) * spread
    assert points.samples.direct
    report = f"heating moves amides against each other by {temperature.std() * points.samples.direct.step_hz:.1f} Hz"
    return Effect(temperature=temperature[points.tilt], report=report)
