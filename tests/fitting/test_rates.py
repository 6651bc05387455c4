"""Rates against SciPy's least squares, and against the scatter of many noisy curves."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from prcalc.fitting.series.rates import fitted_rates

DELAYS_S = np.array([0.3, 0.01, 0.05, 0.1, 0.1, 0.2, 0.5, 0.8])
ERRORS = np.tile(np.linspace(0.01, 0.03, 8), (300, 1))
NOISE = np.random.default_rng(0).normal(size=ERRORS.shape) * ERRORS


@pytest.mark.parametrize(("start", "end"), [(1, 0), (-1, 0), (0, 1), (-1, 0.9)])
def test_decays_and_recoveries(start, end):
    def curve(t, rate, first, last=0):
        return last + (first - last) * np.exp(-rate * t)

    heights = curve(DELAYS_S, 5, start, end) + NOISE
    found = fitted_rates(DELAYS_S, heights, ERRORS)
    guess = [5, start, end][: 2 + bool(end)]
    best, covariance = curve_fit(curve, DELAYS_S, heights[0], guess, ERRORS[0], absolute_sigma=True)
    assert [found.rate[0], found.start[0], found.end[0]][: len(best)] == pytest.approx(best, abs=1e-4)
    assert found.error[0] == pytest.approx(np.sqrt(covariance[0, 0]), rel=1e-3)
    assert np.std((found.rate - 5) / found.error) == pytest.approx(1, abs=0.15) and found.misfit.sum() < 3


def test_two_exponentials_are_flagged_and_a_peak_that_is_gone_at_once_has_no_rate():
    heights = np.array([np.exp(-5 * DELAYS_S), (np.exp(-DELAYS_S) + np.exp(-30 * DELAYS_S)) / 2, DELAYS_S < 0.02])
    found = fitted_rates(DELAYS_S, heights, ERRORS[:3])
    assert found.misfit.tolist() == [False, True, False] and np.isnan(found.rate).tolist() == [False, False, True]
