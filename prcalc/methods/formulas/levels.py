"""The noise and the height of a typical peak in each projection, as the formulas need them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.lineshape import WINDOW_WIDTH
from prcalc.model.projections import ProjectionSet
from prcalc.timedomain.calibration import STRONG_SLICES, calibrate
from prcalc.timedomain.noise import noise_levels, slice_power, strongest_slices
from prcalc.timedomain.rays import rough_samples

_WIDEST_LINE = 24  # points; smoothing by more would cost more than it gives
_OTHER_SIGN = 0.25  # of a trace's tallest peak, which no wiggle reaches; and the share of traces that must have it
_CLEAR = 5.0  # times the noise


@dataclass(frozen=True, eq=False)
class Levels:
    """Arrays have one value a projection. `Calibration` explains the last four fields."""

    projections: ProjectionSet
    noise: Array  # standard deviation of a point
    points: Array  # recorded time points
    gain: Array
    height: Array
    width_hz: Array
    strong_height: float

    @cached_property
    def line_points(self) -> Array:
        """The full width at half height of a line in a reconstruction, in points: across slices, then on each axis."""
        given = self.projections
        times_s = self.points / np.array([projection.tilt.acquired_sw_hz for projection in given.projections])
        reach_s = (times_s[:, None] * abs(given.directions)).max(0)
        widths = np.hypot(WINDOW_WIDTH / reach_s, self.width_hz) / [axis.step_hz for axis in given.axes]
        return np.minimum([_slices_per_line(given), *widths], _WIDEST_LINE)

    @property
    def both_signs(self) -> bool:
        """Whether peaks of both signs share the strong slices, where they can cancel."""
        strong = strongest_slices(slice_power(self.projections))[:STRONG_SLICES]
        traces = (projection.data[:, strong] for projection in self.projections.projections)
        lesser, greater = np.sort([(data.max(0), -data.min(0)) for data in traces], axis=1).swapaxes(0, 1)
        least = _CLEAR * self.noise[:, None]
        return bool((lesser > np.maximum(_OTHER_SIGN * greater, least)).sum() > _OTHER_SIGN * (greater > least).sum())


def levels_of(projections: ProjectionSet, threads: int = 1) -> Levels:
    """Always give it the whole set. Only the strongest slices go back to the time domain."""
    power = slice_power(projections)
    noise = noise_levels(projections, power)
    samples, points = rough_samples(projections, np.sort(strongest_slices(power)[:STRONG_SLICES]), noise)
    found = calibrate(samples, threads)
    return Levels(projections, noise, points, found.gain, found.height, found.width_hz, found.strong_height)


def _slices_per_line(projections: ProjectionSet) -> float:
    """Neighbouring slices of Gaussian lines that are w slices wide correlate by 4^(-1/w²)."""
    some = [p.data for p in projections.projections[:: max(len(projections) // 4, 1)]]
    power = sum(np.einsum("ks,ks->", data, data, dtype=float) for data in some)
    shared = sum(np.einsum("ks,ks->", data[:, 1:], data[:, :-1], dtype=float) for data in some)
    return float(np.sqrt(-np.log(4) / np.log(min(shared / power, 0.999)))) if shared > 0.05 * power else 0.0
