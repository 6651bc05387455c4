"""How far each peak has moved, as one number."""

from collections.abc import Sequence

import numpy as np

from prcalc.fitting.series.heights import Measured
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.nuclei import nuclei

_WEIGHTS = {"15N": 0.14, "13C": 0.3}  # against a proton's ppm


def shift_changes(measured: Measured, first: Measured, axes: Sequence[Axis]) -> tuple[Array, Array]:
    """√Σ(w·Δδ)² in a proton's ppm, and its standard error."""
    assert not (measured.ppm is None or first.ppm is None or measured.ppm_error is None or first.ppm_error is None)
    weights = np.array([_WEIGHTS.get(nucleus or "", 1.0) for nucleus in nuclei(axes)])
    squares = np.square(weights * (measured.ppm - first.ppm))
    variances = weights**2 * (measured.ppm_error**2 + first.ppm_error**2)
    # The error along the step; a step of nothing has no direction.
    shares = np.where(squares.any(1, keepdims=True), squares, 1)
    return np.sqrt(squares.sum(1)), np.sqrt((shares * variances).sum(1) / shares.sum(1)) * (measured is not first)
