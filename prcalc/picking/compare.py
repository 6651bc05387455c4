"""Picked peaks against a list of true ones."""

from dataclasses import dataclass

import numpy as np

from prcalc.matching.pairs import paired
from prcalc.model.arrays import Array
from prcalc.model.peaks import PeakTable

_LEAST_POINTS = 1.5


@dataclass(frozen=True, eq=False)
class Comparison:
    claims: Array  # for each picked peak the row of its true peak, or -1
    true_count: int

    @property
    def found(self) -> int:
        return int((self.claims >= 0).sum())

    @property
    def false(self) -> int:
        return len(self.claims) - self.found

    @property
    def missed(self) -> Array:
        """Rows of the true list."""
        return np.setdiff1d(np.arange(self.true_count), self.claims)

    @property
    def match_score(self) -> float:
        return 2 * self.found / max(len(self.claims) + self.true_count, 1)


def tolerance_ppm(peaks: PeakTable) -> Array:
    """On each axis, the picked peaks' typical width at half height, and no less than a point and a half."""
    assert peaks.axes
    tolerance = np.array([_LEAST_POINTS * axis.step_hz for axis in peaks.axes])
    for at, widths in enumerate(() if peaks.width_hz is None else peaks.width_hz.T):
        if np.isfinite(widths).any():
            tolerance[at] = max(tolerance[at], np.nanmedian(widths))
    return np.array([axis.width_ppm(hz) for axis, hz in zip(peaks.axes, tolerance)])


def compare(peaks: PeakTable, truth: PeakTable, tolerance: Array) -> Comparison:
    """Peaks and true peaks of one sign are paired one to one, within `tolerance` on every axis."""

    def alike(ours: Array, theirs: Array) -> Array:
        return ~(peaks.height[ours] * truth.height[theirs] < 0)

    claims = paired(peaks.ppm, np.nan_to_num(truth.ppm, nan=1e9), tolerance, box=True, allowed=alike)
    return Comparison(claims, len(truth))
