"""What all lines of an indirect axis share: a Gaussian part, a lopsided foot, and the error of a guessed window."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from prcalc.fitting.instrument.effect import Effect
from prcalc.fitting.instrument.evidence import Evidence
from prcalc.fitting.instrument.references import consensus
from prcalc.model.arrays import Array
from prcalc.timedomain.samples import fraction_of

_WINDOW_TERMS = 8  # of a polynomial that mends a window
_WINDOW_SPREAD = 0.3  # of each term, which holds it where the signal has died
_SPREAD = 2.0  # of the logarithm of the other terms at the longest time


@dataclass(frozen=True, eq=False)
class Envelope(Effect):
    """It trades off against the rates of the components, so that a signal is right only with both."""

    longest_s: Array | float = 1.0
    terms: Array | float = 0.0

    def at(self, times_s: Array) -> Array:
        """At all the times of one group."""
        basis = _basis(times_s / self.longest_s, fraction_of(times_s))
        return np.exp(self.terms * np.ones(len(basis)) @ basis)

    def gaussian(self, axes: int) -> Array:
        """G of exp(-G t²) on each axis."""
        return np.asarray(np.resize(self.terms, axes) / np.square(self.longest_s))


def _basis(times: Array, fraction: Array) -> Array:
    window = chebvander(2 * fraction - 1, _WINDOW_TERMS) - chebvander(-1.0, _WINDOW_TERMS)
    return np.hstack([-(times**2), 1j * times * abs(times), window[:, 2:]]).T


def estimate(evidence: Evidence, before: Effect) -> Envelope:
    points, longest_s = evidence.points, evidence.points.samples.longest_s
    basis = _basis(points.times_s / longest_s, points.fraction)
    known = all(group.window_known for group in points.samples.groups)
    spread = np.r_[np.full(2 * points.axes, _SPREAD), np.full(0 if known else _WINDOW_TERMS - 1, _WINDOW_SPREAD)]
    equations = [one.in_time(basis[: len(spread)]) for one in evidence.references]
    now = np.resize(before.terms if isinstance(before, Envelope) else 0.0, len(spread))
    solution = consensus(evidence.references, equations, now, np.diag(1 / spread**2))
    if known and (rising := np.flatnonzero(solution[: points.axes] < 0)).size:  # no line has a negative Gaussian part
        spread[rising] = 1e-6
        solution = consensus(evidence.references, equations, now, np.diag(1 / spread**2))
    # The equations are linear only while a typical signal changes by less than a part of itself.
    step = (solution - now) @ basis[: len(spread)]
    step -= evidence.response.energy @ step
    solution = now + (solution - now) * min(0.3 / (np.sqrt(evidence.response.energy @ abs(step) ** 2) + 1e-30), 1)
    terms, report = (
        np.pad(solution, (0, len(basis) - len(spread))),
        "the indirect lines share a shape" * bool(solution.any()),
    )
    return Envelope(factor=np.exp(terms @ basis), longest_s=longest_s, terms=terms, report=report)
