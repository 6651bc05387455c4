"""Fills the gaps in the time grid of HN slices by soft thresholding at a falling level, with momentum.

The spectrum is taken to be real, which makes it sparser than its magnitude is (the virtual echo). The transform
from it to the measured points has orthonormal rows, so a step of 1 puts those points back.
"""

import math
from collections.abc import Sequence

import numpy as np

from prcalc.methods.completion import along_axes
from prcalc.methods.ist.kernels.shrink import BLOCK, STRIP, Room, Tables, shrink
from prcalc.methods.ist.tuning import TUNING, Tuning
from prcalc.model.arrays import Array
from prcalc.model.scattered import ScatteredSet
from prcalc.runtime.simd import aligned_zeros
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
        # One indirect axis leaves the kernel's second free, and that then runs along the slices.
        self.slices_at_once = STRIP if len(points) == 1 else 1
        reach = np.maximum(tuning.beyond_measured * np.array(data.grid), tuning.beyond_written * np.array(points))
        self.sizes = [_SIZE_STEP * math.ceil(2 * length / _SIZE_STEP) for length in reach]
        if self.is_full:
            return
        self._waves = [_waves(*each) for each in zip(points, self.sizes, data.half_dwell)]
        norms = [np.linalg.norm(waves, axis=2) for waves in self._waves]
        scales = [np.divide(1, norm, out=np.zeros_like(norm), where=norm > 0) for norm in norms]
        self._weights = np.ones((len(self.schedule), 1), np.float32)
        for scale, times in zip(scales, self.schedule.T):
            self._weights = (scale[times][:, :, None] * self._weights[:, None]).reshape(len(times), -1)
        self._tables = self._tables_of([waves * scale[..., None] for waves, scale in zip(self._waves, scales)])
        self._rounds = max(tuning.rounds * math.sqrt(math.prod(data.grid) / len(self.schedule)), tuning.fewest_rounds)
        self._last_level = self._lowest_level()

    def completed(self, slices: range) -> list[Array]:
        """Of `slices_at_once` or fewer: each one's States rows on the whole grid, with the first axis last."""
        measured = self._measured(slices)
        if self.is_full:
            grids = [np.empty([2 * points for points in self.points[::-1]], np.float32) for _ in slices]
        else:
            waves = [each.reshape(-1, each.shape[2]) for each in self._waves]
            grids = [along_axes(spectrum, waves) for spectrum in self._spectra(measured)]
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
        noise = row_noise(data) * math.sqrt(np.square(self._weights, dtype=float).sum() / math.prod(self.sizes))
        strongest = int(np.einsum("pcs,pcs->s", data.values, data.values, dtype=float).argmax())
        tallest = self._tallest(self._measured(range(strongest, strongest + 1)))
        return min(self.tuning.last_level * noise, tallest / self.tuning.least_range or math.inf)

    def _tallest(self, measured: Array) -> float:
        """In the unreconstructed spectra, which are what one round with no threshold gives."""
        spectra = self._shrunk(measured, np.zeros(1))
        return max(float(spectra.max()), -float(spectra.min())) / self.tuning.stride

    def _spectra(self, measured: Array) -> Array:
        """The model of each slice, with the first axis last."""
        # Levels count back from the last, so a slice is the same whether or not a taller one shares its rounds.
        falling = math.ceil(self._rounds * math.log(max(self._tallest(measured) / self._last_level, 1)))
        left = np.arange(falling, -self.tuning.settling * self._rounds, -1).clip(0)
        spectra = self._shrunk(measured, self._last_level * np.exp(left / self._rounds))
        return spectra.transpose(0, 1, 4, 2, 3).reshape(-1, *self.sizes[::-1])[: measured.shape[2]]

    def _shrunk(self, measured: Array, levels: Array) -> Array:
        """The kernel's spectrum after a round at each level."""
        tables, (_, components, count) = self._tables, measured.shape
        padded = np.zeros((len(measured), self.slices_at_once, 8), np.float32)
        padded[:, :count, :components] = (measured * self._weights[..., None]).transpose(0, 2, 1)
        given = padded.reshape(-1, 8)
        frequencies, times, _ = tables.first.shape
        shape = len(tables.third), tables.second.shape[1], frequencies, 2, STRIP
        room = Room(
            spectrum=aligned_zeros(shape),
            earlier=aligned_zeros(shape),
            recent=np.zeros(math.prod(shape[:3]), np.uint8),
            rows=aligned_zeros((shape[1], times, 2, STRIP)),
            sums=aligned_zeros(shape[2:]),
            filled=np.zeros(frequencies, np.int32),
            shares=aligned_zeros((len(given), 4)),
            points=aligned_zeros((3, *given.shape)),
        )
        shrink(given, levels.astype(np.float32), self.tuning.momentum, self.tuning.stride, tables, room)
        return room.spectrum

    def _tables_of(self, waves: Sequence[Array]) -> Tables:
        schedule = self.schedule
        if len(waves) == 1:
            waves = [*waves, np.stack([np.eye(STRIP), np.zeros((STRIP, STRIP))], 1)]
            schedule = np.column_stack([schedule.repeat(STRIP), np.tile(np.arange(STRIP), len(schedule))])
        if len(waves) == 2:
            waves = [*waves, np.array([[[1.0], [0.0]]])]
            schedule = np.pad(schedule, ((0, 0), (0, 1)))
        used, counts = np.unique(schedule[:, 0], return_counts=True)
        padding = -len(used) % BLOCK
        first = np.pad(waves[0][used, :, ::2], ((0, padding), (0, 0), (0, 0))).transpose(2, 0, 1)
        strips = waves[1].reshape(len(waves[1]), 2, -1, STRIP).swapaxes(1, 2)
        second = aligned_zeros(strips.shape)
        second[...] = strips
        return Tables(
            np.ascontiguousarray(first, np.float32),
            second,
            np.ascontiguousarray(waves[2].transpose(2, 0, 1), np.float32),
            np.cumsum([0, *counts, *[0] * padding]),
            *(np.ascontiguousarray(column, np.int64) for column in schedule.T[1:]),
        )


def _waves(points: int, size: int, half_dwell: bool) -> Array:
    """Cosines and sines, shape (points, 2, size), at the frequencies ½, -½, 1½, -1½, ... steps from the carrier."""
    steps = np.outer(np.arange(size // 2) + 0.5, (1, -1)).ravel()
    angles = 2 * np.pi / size * np.outer(np.arange(points) + half_dwell / 2, steps)
    return np.stack([np.cos(angles), np.sin(angles)], 1).astype(np.float32)
