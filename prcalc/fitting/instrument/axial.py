"""Axial peaks and offsets of the baseline: signal that does not evolve, whose weight is lowered to that of noise."""

import numpy as np

from prcalc.fitting.instrument.effect import Effect
from prcalc.fitting.instrument.evidence import Evidence

HIDDEN = Effect(axial=0.1)  # until the residual shows that there are none
_LEAST_WEIGHT = 0.01


def estimate(evidence: Evidence, before: Effect) -> Effect:
    """A kind counts as present if most of the strongest slices have it."""
    sums = evidence.sums
    ratios = sums.axial_power.mean(2) / 2 / np.square(before.axial) * evidence.response.sharing
    strongest = np.argsort(-sums.fitted_power, kind="stable")[: len(ratios) // 8 + 1]
    # In projections constant ones are the rule, and stay hidden until a quiet residual shows that there are none.
    level = np.where(
        np.arange(ratios.shape[1]) + (not evidence.points.samples.on_rays),
        max(np.median(sums.residual_power[strongest]), 1),
        1,
    )
    present = np.median(ratios[strongest], axis=0) > level * (1 + 3 / np.sqrt(sums.axial_power.shape[2]))
    weights = np.where(present, np.clip((ratios[strongest].max(0) + 1e-30) ** -0.5, _LEAST_WEIGHT, 1), 1)
    return Effect(axial=weights, report="axial peaks" if present.any() else "")
