"""The rounds of soft thresholding for one indirect axis. It may have thousands of points, so they use the FFT."""

import numpy as np
from scipy import fft

from prcalc.methods.ist.tuning import Tuning
from prcalc.model.arrays import Array

_BATCH_VALUES = 1 << 16  # of spectra, which stay in the cache


class Line:
    """As `Planes`, with the frequencies in rising order."""

    def __init__(self, schedule: Array, points: int, size: int, half_dwell: bool, tuning: Tuning) -> None:
        self.slices_at_once, self._size, self._tuning = max(_BATCH_VALUES // size, 1), size, tuning
        # Half steps of time are the odd terms of a transform twice as long.
        self._length, self._terms = size << half_dwell, (np.arange(points) << half_dwell) + half_dwell
        self._turns = np.exp(1j * np.pi * (1 - size) * self._terms / self._length)  # for the lowest frequency
        self._times = schedule[:, 0]

    def shrunk(self, measured: Array, levels: Array) -> Array:
        """The spectra (slices, frequencies) after a round at each level."""
        size, terms = self._size, self._terms[self._times]
        momentum, stride = self._tuning.momentum, self._tuning.stride
        wanted = ((measured[:, 0] - 1j * measured[:, 1]).T * self._turns[self._times]).astype(np.complex64)
        now = earlier = np.zeros((len(wanted), size), np.float32)
        residual = np.zeros((len(wanted), self._length // 2 + 1), np.complex64)
        for level in (stride * levels).astype(np.float32):
            ahead = now + momentum * (now - earlier)
            residual[:, terms] = (wanted - fft.rfft(ahead, self._length)[:, terms]) * (stride / size)
            ahead += fft.irfft(residual, self._length, norm="forward")[:, :size]
            earlier, now = now, ahead - ahead.clip(-level, level)
        return now

    def grids(self, spectra: Array) -> list[Array]:
        """The States rows of each."""
        signals = fft.rfft(spectra, self._length)[:, self._terms].conj() * self._turns
        return list(np.ascontiguousarray(signals, np.complex64).view(np.float32))
