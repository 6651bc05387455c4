"""Heights on a scale that all sets share, and their ratios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.fitting.fit import Fit
from prcalc.fitting.response import Response
from prcalc.fitting.series.rows import SERIES
from prcalc.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Measured:
    """A table's rows in one set."""

    height: Array
    error: Array  # standard, from the noise
    gain: Array  # of each tilt, with a mean of 1; NaN for one that is far off
    ppm: Array | None = None  # if the peaks were tracked; NaN for a row that was not found
    ppm_error: Array | None = None
    moved: int = 0  # if they were not, the rows beside which a new peak has come up

    def rows(self, chosen: Array) -> "Measured":
        ppm, ppm_error = (None if values is None else values[chosen] for values in (self.ppm, self.ppm_error))
        return replace(self, height=self.height[chosen], error=self.error[chosen], ppm=ppm, ppm_error=ppm_error)


def row_indices(fit: Fit) -> Array:
    """Where each row of the table is among the fit's peaks."""
    source = fit.found.peaks.source
    return np.argsort(source, kind="stable")[np.count_nonzero(source == 0) :]


def mean_gain(response: Response) -> tuple[float, Array]:
    """Σ w·gain / Σ w over the groups, for their shares w of a peak's energy at gain 1; and each tilt's over that.

    A set too weak to show its gains gives amplitudes that hold this mean. A strong one gives them at the median gain,
    so they must be multiplied by it.
    """
    points = response.points
    gain = abs(response.effect("gains").factor * np.ones(len(points)))[points.starts[:-1]]
    usual = abs(np.log(gain / np.quantile(gain, 0.5, method="lower"))) < np.log(SERIES.odd_gain)
    weights = usual * points.group_sums(response.energy) / gain**2
    mean, tilt = float(np.average(gain, weights=weights)), points.tilt[points.starts[:-1]]
    totals = np.bincount(tilt, weights)
    return mean, np.bincount(tilt, weights * gain) / np.where(totals > 0, totals, np.nan) / mean


def ratios(measured: Measured, first: Measured) -> tuple[Array, Array]:
    """Z = h/h₀, and its error: √((σ² + Z²σ₀²)/h₀² + Z²s²), for the error s of the sets' relative scale.

    The first set's own error is σ₀/h₀, so that it can be weighted in a curve like the others.
    """
    ratio = measured.height / first.height
    if measured is first:
        return ratio, first.error / abs(first.height)
    variance = (measured.error**2 + (ratio * first.error) ** 2) / first.height**2
    return ratio, np.sqrt(variance + ratio**2 * _scale_variance(measured.gain, first.gain))


def errors_with_scale(measured: Sequence[Measured]) -> Array:
    """Of the heights, by row and set, with each set's half of the variance of its scale against the others."""
    errors = []
    for one in measured:
        variance = np.mean([_scale_variance(one.gain, other.gain) for other in measured if other is not one]) / 2
        errors.append(np.sqrt(one.error**2 + variance * one.height**2))
    return np.column_stack(errors)


def _scale_variance(gain: Array, first: Array) -> float:
    """Gains that scatter leave their mean uncertain, except as far as both sets have the same."""
    parts = [gain / first] if len(gain) == len(first) else [gain, first]
    known = [part[np.isfinite(part)] for part in parts]
    return sum(float(np.var(part, ddof=1)) / len(part) for part in known if len(part) > 1)
