"""One exponential through each row's heights: h(t) = end + (start - end)·exp(-rate·t), by weighted least squares."""

from dataclasses import dataclass

import numpy as np

from prcalc.model.arrays import Array

_CHANCE = 1e-3  # of flagging a true exponential
_LEAST_MISFIT = 0.01  # r.m.s., of the largest height: a smaller one is no second exponential, however clear
_TRIALS, _ROUNDS = 81, 6  # rates in each round of the search; the next looks between the neighbours of the best
_FASTEST = 8.0  # decay times in the shortest step between delays, after which nothing is left to measure
_GROWTH = 1.2  # from the shortest delay to the longest, beyond which a series is a recovery
_CLEAR = 5.0  # standard errors


@dataclass(frozen=True, eq=False)
class Rates:
    """By row; NaN where the best rate lies at the end of what the delays can tell."""

    rate: Array  # 1/s
    error: Array
    start: Array  # the height at time zero
    end: Array  # 0 in a decay
    chi2: Array  # for each degree of freedom
    misfit: Array
    recovery: bool


def fitted_rates(delays_s: Array, heights: Array, errors: Array) -> Rates:
    """`heights` and their independent `errors` are by row and set. Rows that scatter beyond them get a larger error."""
    from scipy.special import chdtri

    recovery, times_s = _recovers(delays_s, heights, errors), delays_s - delays_s.min()
    weights, steps_s = errors**-2.0, np.diff(np.unique(times_s))
    # On a scale that is linear about zero and logarithmic beyond, in units of the whole span.
    lowest, highest = (1e-2 if recovery else -2.0), np.arcsinh(_FASTEST * times_s.max() / steps_s[0])
    low, high, rows = np.full(len(heights), lowest), np.full(len(heights), highest), np.arange(len(heights))
    for _ in range(_ROUNDS):
        trials = np.linspace(low, high, _TRIALS)
        best = _linear(np.sinh(trials) / times_s.max(), times_s, heights, weights, recovery)[2].argmin(0)
        low, high = trials[np.maximum(best - 1, 0), rows], trials[np.minimum(best + 1, _TRIALS - 1), rows]
    rate = np.sinh((low + high) / 2) / times_s.max()
    size, end, chi2 = _linear(rate, times_s, heights, weights, recovery)
    curve = np.exp(-rate[:, None] * times_s)
    # The rate is known by the part of its derivative that no change of the levels can imitate.
    information = _linear(rate, times_s, size[:, None] * times_s * curve, weights, recovery)[2]
    known = (low > lowest) & (high < highest) & (information > 0) & (len(steps_s) > recovery)
    freedom = len(delays_s) - 2 - recovery
    beyond = chi2 > (chdtri(freedom, _CHANCE) if freedom > 0 else np.inf)
    reduced = chi2 / (freedom if freedom > 0 else np.nan)
    error = np.sqrt(np.where(beyond, reduced, 1) / np.where(known, information, np.nan))
    left = np.sqrt(np.mean(np.square(heights - end[:, None] - size[:, None] * curve), 1))
    rate = np.where(known, rate, np.nan)
    start = end + size * np.exp(np.minimum(rate * delays_s.min(), 50))
    return Rates(rate, error, start, end, reduced, beyond & (left > _LEAST_MISFIT * abs(heights).max(1)), recovery)


def _linear(rate: Array, times_s: Array, heights: Array, weights: Array, recovery: bool) -> tuple[Array, Array, Array]:
    """For rates (..., rows): the size of the exponential, the level that it ends at, and χ²."""
    curve, shares = np.exp(-rate[..., None] * times_s), recovery * weights / weights.sum(1, keepdims=True)
    mean_curve, mean_height = (curve * shares).sum(-1), (heights * shares).sum(-1)
    curve, heights = curve - mean_curve[..., None], heights - mean_height[..., None]
    size = (weights * curve * heights).sum(-1) / ((weights * curve**2).sum(-1) + 1e-300)
    return size, mean_height - size * mean_curve, (weights * (heights - size[..., None] * curve) ** 2).sum(-1)


def _recovers(delays_s: Array, heights: Array, errors: Array) -> bool:
    """Whether the rows together grow or change their sign. That is the experiment's doing, so all get one model."""
    typical = np.median(errors, axis=0)
    profile = np.linalg.svd(heights / typical, full_matrices=False)
    course = profile.S[0] * profile.Vh[0]  # in standard errors
    first, last = delays_s.argmin(), delays_s.argmax()
    grows = abs(course[last] * typical[last]) > _GROWTH * abs(course[first] * typical[first])
    crosses = course[first] * course[last] < 0 and abs(course[last]) > max(_CLEAR, 0.05 * abs(course[first]))
    return bool(grows or crosses)
