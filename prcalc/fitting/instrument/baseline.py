"""The baseline of one zone: whatever varies slowly along the direct axis, such as the far tails of water and of giants.

Unlike the other flaws it is estimated while the zone is solved, so that no component has to reach beyond its zone.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from prcalc.fitting.response import Response
from prcalc.model.arrays import Array

_LINEWIDTHS = 6.0  # that each term of the polynomial spans, at least
_MOST_TERMS = 3
_CLEAR = 2.5


class Baseline:
    def __init__(self, response: Response, rows: int) -> None:
        terms = 0 if response.lines.flat else min(int(rows / response.linewidth / _LINEWIDTHS + 0.3), _MOST_TERMS)
        basis = np.linalg.qr(legvander(np.linspace(-1, 1, rows), 3 * terms))[0].T[: 3 * terms].astype(np.float32)
        self._basis, self._rougher = basis[:terms], basis[terms:]
        self._noise = (
            max(2 * response.correlation.sum() - 1, 1) / response.sharing * response.points.freedom.sum() * terms
        )
        self._taken = np.zeros((terms, 2 * len(response.points)), np.float32)

    def flatten(self, residual: Array) -> float:
        """Subtract it, as far as it exceeds the noise. Returns the energy of the change.

        Peaks that are still missing count as noise: they give the next terms of the polynomial as much as these.
        """
        noise = max(self._noise, float(np.square(self._rougher @ residual).sum(dtype=float)) / 2)
        whole = self._taken + self._basis @ residual
        energy = float(np.einsum("tp,tp->", whole, whole, dtype=float))
        change = whole * np.float32(max(1 - _CLEAR * noise / (energy + 1e-300), 0)) - self._taken
        if change.any():
            residual -= self._basis.T @ change
            self._taken += change
        return float(np.einsum("tp,tp->", change, change, dtype=float))
