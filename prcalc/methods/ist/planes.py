"""The rounds of soft thresholding for two or three indirect axes, which are short enough for tables of their waves."""

import math
from collections.abc import Sequence

import numpy as np

from prcalc.methods.completion import along_axes
from prcalc.methods.ist.kernels.shrink import BLOCK, STRIP, Room, Tables, shrink
from prcalc.methods.ist.tuning import Tuning
from prcalc.model.arrays import Array
from prcalc.runtime.simd import aligned_zeros


class Planes:
    """For a sorted schedule without repeats, the complex `points` to be written, and the `sizes` of the model."""

    slices_at_once = 1

    def __init__(
        self, schedule: Array, points: Sequence[int], sizes: Sequence[int], half_dwell: Sequence[bool], tuning: Tuning
    ) -> None:
        self._sizes, self._tuning = sizes, tuning
        self._waves = [_waves(*each) for each in zip(points, sizes, half_dwell)]
        scales = [scales_of(*each) for each in zip(points, sizes, half_dwell)]
        self._weights = np.ones((len(schedule), 1), np.float32)
        for scale, times in zip(scales, schedule.T):
            self._weights = (scale[times][:, :, None] * self._weights[:, None]).reshape(len(times), -1)
        self._tables = _tables_of(schedule, [waves * scale[..., None] for waves, scale in zip(self._waves, scales)])

    def shrunk(self, measured: Array, levels: Array) -> Array:
        """From one slice's values (points, components, 1), its spectrum after a round at each level."""
        tables, given = self._tables, np.zeros((len(measured), 8), np.float32)
        given[:, : measured.shape[1]] = measured[..., 0] * self._weights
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
        shrink(given, levels.astype(np.float32), self._tuning.momentum, self._tuning.stride, tables, room)
        return room.spectrum

    def grids(self, spectra: Array) -> list[Array]:
        """The States rows of what `shrunk` gave, with the first axis last."""
        spectrum = spectra.transpose(0, 1, 4, 2, 3).reshape(self._sizes[::-1])
        return [along_axes(spectrum, [waves.reshape(-1, waves.shape[2]) for waves in self._waves])]


def scales_of(points: int, size: int, half_dwell: bool) -> Array:
    """That give each time's cosine and sine a length of 1. At time zero there is no sine."""
    scales = np.full((points, 2), math.sqrt(2 / size), np.float32)
    if not half_dwell:
        scales[0] = math.sqrt(1 / size), 0
    return scales


def _tables_of(schedule: Array, waves: Sequence[Array]) -> Tables:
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
