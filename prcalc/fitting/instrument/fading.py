"""Signal that is lost in the course of a scattered run, as the sample ages or the shims drift."""

import numpy as np
from numpy.polynomial.legendre import legvander

from prcalc.fitting.instrument.effect import Effect, significant_solution
from prcalc.fitting.instrument.evidence import Evidence

_DEGREE = 2
_SPREAD = 0.3


def estimate(evidence: Evidence, before: Effect) -> Effect:
    """Only the part that no decay can stand for, which is none where the points were recorded in order."""
    points, energy = evidence.points, evidence.sums.energy.sum(0)
    if points.samples.on_rays:
        return Effect()
    root, spans_s = np.sqrt(energy)[:, None], abs(points.times_s)
    basis, shapes = legvander(points.run, _DEGREE)[:, 1:], np.column_stack([points.real, spans_s, spans_s**2]) * root
    design = basis * root - shapes @ np.linalg.lstsq(shapes, basis * root)[0]
    measured = np.log(np.abs(before.factor)) + evidence.sums.product.sum(0).real / (energy + 1e-30)
    solution = significant_solution(design.T @ design, design.T @ (measured * root[:, 0]), np.eye(_DEGREE) / _SPREAD**2)
    if not solution.any():
        return Effect()
    return Effect(
        factor=np.exp(basis @ solution), report=f"the signal changes by {np.expm1(2 * solution[0]):+.0%} during the run"
    )
