"""The search for points that lie anywhere on the sampling grid: a Fourier transform with zeros in the gaps."""

from functools import reduce

import numpy as np
from scipy import fft

from prcalc.fitting.response import Response
from prcalc.fitting.search.hits import Hits
from prcalc.fitting.search.kernels import spread_waves, summits
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array

_MOST_CELLS = 1 << 19  # beyond it the grid grows coarser, down to one cell a resolution
_TICKS = 10  # in a dwell: times are rounded to these


class GridSearch:
    def __init__(self, response: Response) -> None:
        """A time of k + δ dwells, with k whole and of either sign, goes to place k of a periodic array for that δ.

        The first of several axes is summed point by point instead, since most of the array is empty, and ends up last.
        """
        points, sw_hz = response.points, response.sw_hz
        resolutions = sw_hz / response.resolution[1:]
        density = np.clip((_MOST_CELLS / resolutions.prod()) ** (1 / points.axes), 1, TUNING.cells_per_resolution)
        counts = [fft.next_fast_len(int(count) + 1, real=True) for count in resolutions * density]
        summed = int(points.axes > 1)
        self._sw_hz, self._steps_hz = sw_hz, sw_hz / counts
        self._shape = (*counts[summed:], counts[0] if summed else 1)
        *middle, last, first = self._shape
        ticks = np.rint(_TICKS * (points.times_s + points.signs * response.delay_s) * sw_hz).astype(int)
        # Only the real part counts. Unless the last axis starts late, half of its places can give it.
        self._halved = not (ticks[points.real, -1] % _TICKS).any()
        place = ticks[:, -1] // _TICKS % last
        mirrored = self._halved & (2 * place > last)
        ticks[mirrored] *= -1
        weights = response.template / response.strength * np.where(self._halved & (2 * place % last > 0), 0.5, 1)
        weights = np.column_stack([weights, -1j * weights])  # of a value's real and imaginary part
        self._weights = np.where(mirrored[:, None], weights.conj(), weights).astype(np.complex64)
        times, self._rows = np.unique(ticks[:, 0] * summed, return_inverse=True)
        self._waves = np.exp(2j * np.pi * np.outer(times / _TICKS, fft.fftfreq(first))).astype(np.complex64)
        whole, late = np.divmod(ticks[:, summed:], _TICKS)
        length = last // 2 + 1 if self._halved else int((whole[:, -1] % last).max()) + 1
        self._held = (*middle, length, first)
        self._places = np.ravel_multi_index(tuple(whole.T), (*middle, last), mode="wrap")
        self._places = self._places // last * length + self._places % last
        self._parts = []
        for delay in np.unique(late[points.real], axis=0):
            turns = sum(f * d / _TICKS for f, d in zip(np.ix_(*map(fft.fftfreq, self._shape)), delay) if d)
            ramp = np.exp(2j * np.pi * turns).astype(np.complex64) if delay.any() else None
            self._parts.append((np.flatnonzero(points.real & (late == delay).all(1)), ramp))

    def __call__(self, traces: Array, least: Array, most: int) -> Hits:
        batches = np.array_split(traces, min(len(traces) * np.prod(self._shape) // (1 << 17) + 1, len(traces)))
        scores = (one for batch in batches for one in reduce(np.add, (self._scores(batch, *p) for p in self._parts)))
        return Hits.joined([self._hits(one.ravel(), at, least[at : at + 1], most) for at, one in enumerate(scores)])

    def _scores(self, traces: Array, used: Array, ramp: Array | None) -> Array:
        grid = np.zeros((len(traces), *self._held), np.complex64)
        out = grid.reshape(len(traces), -1, self._held[-1]).view(np.float32)
        spread_waves(traces, used, self._weights, self._places, self._rows, self._waves.view(np.float32), out)
        grid = fft.ifftn(grid, axes=range(1, grid.ndim - 2), norm="forward", overwrite_x=True)
        if not self._halved:
            grid = fft.ifft(grid, self._shape[-2], -2, "forward")
        if ramp is not None:
            grid *= ramp
        return np.asarray(fft.irfft(grid, self._shape[-2], -2, "forward") if self._halved else grid.real)

    def _hits(self, scores: Array, trace: int, least: Array, most: int) -> Hits:
        floor = np.float32(max(least[0], max(scores.max(), -scores.min()) / 4))  # lower ones wait for the tall
        tall, axes = np.flatnonzero((scores > floor) | (scores < -floor)), len(self._sw_hz)
        if len(tall) > (kept := most * 3**axes):
            tall = tall[np.argpartition(abs(scores[tall]), -kept)[-kept:]]
        tall = tall[np.argsort(-abs(scores[tall]))]
        turns = np.column_stack(np.unravel_index(tall, self._shape)) / self._shape
        cells = ((np.roll(turns[:, :axes], 1, 1) + 0.5) % 1 - 0.5) * self._sw_hz
        found = np.zeros((1, len(tall)), bool)
        summits(cells[None], scores[None, tall], self._steps_hz, least, most, found)
        score = scores[tall[found[0]]].astype(float)
        return Hits(np.full(len(score), trace), cells[found[0]], score, abs(score))
