"""Fills the gaps in the time grid of HN slices by soft thresholding at a falling level, with momentum.

The spectrum is taken to be real, which makes it sparser than its magnitude is (the virtual echo). The transform
from it to the measured points has orthonormal rows, so a step of 1 puts those points back.
"""

import math
from collections.abc import Sequence

import numpy as np

from prcalc.methods.ist.line import Line
from prcalc.methods.ist.planes import Planes, scales_of
from prcalc.methods.ist.tuning import TUNING, Tuning
from prcalc.model.arrays import Array
from prcalc.model.scattered import ScatteredSet
from prcalc.timedomain.scattered import row_noise

_SIZE_STEP = 16  # a multiple of every machine's STRIP, so that all have the same frequencies


class Solver:
    """For one set, and the complex `points` to be written on each axis. Each slice is a problem of its own."""

    def __init__(self, data: ScatteredSet, points: Sequence[int], tuning: Tuning = TUNING) -> None:
        self.data, self.points, self.tuning = data, tuple(points), tuning
        self.schedule, self._places, self._repeats = np.unique(
            data.schedule, axis=0, return_inverse=True, return_counts=True
        )
        self.is_full = len(self.schedule) == math.prod(points)
        reach = np.maximum(tuning.beyond_measured * np.array(data.grid), tuning.beyond_written * np.array(points))
        self.sizes = [_SIZE_STEP * math.ceil(2 * length / _SIZE_STEP) for length in reach]
        self.slices_at_once = 1
        if self.is_full:
            return
        self._model = (
            Planes(self.schedule, points, self.sizes, data.half_dwell, tuning)
            if len(points) > 1
            else Line(self.schedule, points[0], self.sizes[0], data.half_dwell[0], tuning)
        )
        self.slices_at_once = self._model.slices_at_once
        self._rounds = max(tuning.rounds * math.sqrt(math.prod(data.grid) / len(self.schedule)), tuning.fewest_rounds)
        self._last_level = self._lowest_level()

    def completed(self, slices: range) -> list[Array]:
        """Of `slices_at_once` or fewer: each one's States rows on the whole grid, with the first axis last."""
        measured = self._measured(slices)
        if self.is_full:
            grids = [np.empty([2 * points for points in self.points[::-1]], np.float32) for _ in slices]
        else:
            grids = self._model.grids(self._spectra(measured))
        sines = np.arange(measured.shape[1])[:, None] >> np.arange(len(self.points)) & 1
        rows = tuple(np.moveaxis(2 * self.schedule[:, None] + sines, 2, 0)[::-1])
        for at, grid in enumerate(grids):
            grid[rows] = measured[..., at]
        return grids

    @property
    def memory_bytes(self) -> int:
        """Of one call of `completed`."""
        return 4 * self.slices_at_once * (2 * math.prod(self.points) << len(self.points)) + (
            0 if self.is_full else 12 * self.slices_at_once * math.prod(self.sizes)
        )

    def _measured(self, slices: range) -> Array:
        """(points, components, slices), with the mean where a point was recorded more than once."""
        values = self.data.values[..., slices.start : slices.stop]
        sums = np.zeros((len(self.schedule), *values.shape[1:]), np.float32)
        np.add.at(sums, self._places, values)
        return sums / self._repeats[:, None, None].astype(np.float32)

    def _lowest_level(self) -> float:
        data = self.data
        scales = (scales_of(*each) for each in zip(self.points, self.sizes, data.half_dwell))
        squares = math.prod(np.square(own, dtype=float).sum(1)[times] for own, times in zip(scales, self.schedule.T))
        noise = row_noise(data) * math.sqrt(np.sum(squares) / math.prod(self.sizes))
        strongest = int(np.einsum("pcs,pcs->s", data.values, data.values, dtype=float).argmax())
        tallest = self._tallest(self._measured(range(strongest, strongest + 1)))
        return min(self.tuning.last_level * noise, tallest / self.tuning.least_range or math.inf)

    def _tallest(self, measured: Array) -> float:
        """In the unreconstructed spectra, which are what one round with no threshold gives."""
        spectra = self._model.shrunk(measured, np.zeros(1))
        return max(float(spectra.max()), -float(spectra.min())) / self.tuning.stride

    def _spectra(self, measured: Array) -> Array:
        # Levels count back from the last, so a slice is the same whether or not a taller one shares its rounds.
        falling = math.ceil(self._rounds * math.log(max(self._tallest(measured) / self._last_level, 1)))
        left = np.arange(falling, -self.tuning.settling * self._rounds, -1).clip(0)
        return self._model.shrunk(measured, self._last_level * np.exp(left / self._rounds))
