"""The search for points that lie anywhere on the sampling grid: a Fourier transform with zeros in the gaps."""

import numpy as np
from scipy import fft, sparse

from prcalc.fitting.data import as_complex
from prcalc.fitting.response import Response
from prcalc.fitting.search.hits import Hits
from prcalc.fitting.search.kernels import summits
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array

_MOST_CELLS = 1 << 19  # beyond it the grid grows coarser, down to one cell a resolution


class GridSearch:
    def __init__(self, response: Response) -> None:
        """A time of k + δ dwells, with k whole and of either sign, goes to place k of a periodic array for that δ."""
        points, sw_hz = response.points, response.sw_hz
        resolutions = sw_hz / response.resolution[1:]
        density = np.clip((_MOST_CELLS / resolutions.prod()) ** (1 / points.axes), 1, TUNING.cells_per_resolution)
        self._shape = tuple(fft.next_fast_len(int(count) + 1, real=True) for count in resolutions * density)
        self._frequencies = [fft.fftfreq(count) for count in self._shape]
        whole, tenths = np.divmod(
            np.rint(10 * (points.times_s + points.signs * response.delay_s) * sw_hz).astype(int), 10
        )
        weights = (response.template.conj() / response.strength).astype(np.complex64)
        self._parts = []
        for late in np.unique(tenths[points.real], axis=0):
            used = np.flatnonzero(points.real & (tenths == late).all(1))
            # The last axis runs forwards only, and gets its zeros last, which saves transforming them.
            shape = (*self._shape[:-1], min(int((whole[used, -1] % self._shape[-1]).max()) + 1, self._shape[-1]))
            places = np.ravel_multi_index(tuple(whole[used].T), shape, mode="wrap")
            spread = sparse.csr_array((weights[used], (places, used)), shape=(np.prod(shape), len(points)))
            turns = sum(f * tenth / 10 for f, tenth in zip(np.ix_(*self._frequencies), late))
            self._parts.append(
                (spread, shape, np.exp(-2j * np.pi * turns).astype(np.complex64) if late.any() else None)
            )
        self._sw_hz, self._corners = sw_hz, 3**points.axes

    def __call__(self, traces: Array, least: Array, most: int) -> Hits:
        batches = np.array_split(traces, min(len(traces) * np.prod(self._shape) // (1 << 17) + 1, len(traces)))
        scores = (one for batch in batches for one in self._scores(as_complex(batch)))
        return Hits.joined([self._hits(one, at, least[at : at + 1], most) for at, one in enumerate(scores)])

    def _scores(self, signals: Array) -> Array:
        total = np.zeros((len(signals), *self._shape), np.float32)
        for spread, shape, ramp in self._parts:
            grid = (spread @ signals.T).T.reshape(-1, *shape)
            spectrum = fft.fft(fft.fftn(grid, axes=range(1, len(shape))), self._shape[-1])
            total += (spectrum if ramp is None else spectrum * ramp).real
        return total.reshape(len(signals), -1)

    def _hits(self, scores: Array, trace: int, least: Array, most: int) -> Hits:
        sizes = abs(scores)
        tall = np.flatnonzero(sizes > max(least[0], sizes.max() / 4))  # lower ones wait until the tall are fitted
        tall = tall[np.argsort(-sizes[tall], kind="stable")[: most * self._corners]]
        indices = np.unravel_index(tall, self._shape)
        cells = np.column_stack([f[index] for f, index in zip(self._frequencies, indices)]) * self._sw_hz
        found = np.zeros((1, len(tall)), bool)
        summits(cells[None], scores[None, tall], self._sw_hz / self._shape, least, most, found)
        score = scores[tall[found[0]]].astype(float)
        return Hits(np.full(len(score), trace), cells[found[0]], score, abs(score))
