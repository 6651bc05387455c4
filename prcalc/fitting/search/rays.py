"""The search's fast path for points on rays, where a score is a backprojection.

It starts on cells so coarse that all can be tried, which only the early time points tell apart, and halves the best
until they are finer than a line. An untilted axis is stepped through, each step a problem of its own.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from prcalc.fitting.kernels.model import BLOCK
from prcalc.fitting.response import Response
from prcalc.fitting.search.hits import Hits
from prcalc.fitting.search.kernels import best_cells, rank_cells, spread, summits
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.model.axis import nice_size
from prcalc.runtime.simd import aligned_zeros

_OVERSAMPLING = 3.5  # entries of a group's spectrum for each time point; the nearest entry then loses 2% of a score
_FIRST_LOOKUPS = 2_000_000  # cells times groups of the coarsest grid, which is searched whole
_FEWEST_FIRST_CELLS = 25_000  # however many groups there are: coarser cells lose weak peaks
_BEAM = 48  # cells that go on to the next finer grid, for each indirect axis after the first
_NOISE = 1.0  # by which a score on a coarse grid may fall short
_LEAST_COHERENCE = 0.15  # points that keep less of their signal across a cell are left out


@dataclass(frozen=True, eq=False)
class _Grid:
    step_hz: Array
    points: Array  # those that count
    weights: Array
    shares: Array  # of each group in a peak's score
    places: Array  # of the points in an array (times of the untilted axis, groups, steps)
    steps: int  # along a ray
    efficiency: float  # the part of a peak's score that is left


class RaySearch:
    def __init__(self, response: Response, extent: float = 1.0) -> None:
        """Over `extent` times the spectral widths."""
        self._response, points = response, response.points
        rays = [group.ray for group in points.samples.groups if group.ray]
        directions = np.array([ray.direction for ray in rays])
        self._tilted = tilted = np.flatnonzero(directions.any(0))
        # After a half-dwell start each wrap negates, so the period is twice the width.
        periods = np.array([2 if (ray.steps % 1).any() else 1 for ray in rays])
        self._slopes = np.ascontiguousarray(directions[:, tilted] / (periods * [ray.sw_hz for ray in rays])[:, None])
        self._steps = points.spread([np.rint(ray.steps * period).astype(int) for ray, period in zip(rays, periods)])

        untilted_s, self._layers = np.unique(points.times_s * ~directions.any(0), axis=0, return_inverse=True)

        finest = response.sw_hz / response.resolution[1:] * TUNING.cells_per_resolution
        span_hz, needed = extent * response.sw_hz[tilted], extent * finest[tilted]
        most = max(_FIRST_LOOKUPS / len(rays), _FEWEST_FIRST_CELLS)
        halvings = next(n for n in itertools.count() if np.prod(np.ceil(needed / 2**n)) <= most)
        self._counts = counts = np.ceil(needed / 2**halvings).astype(int)
        self._grids = [self._grid(span_hz / counts / 2**n) for n in range(halvings + 1)]
        rows = np.indices((*counts[:-1], 1)).reshape(len(tilted), -1).T
        self._starts = np.ascontiguousarray(((rows + 0.5) / counts - 0.5) * span_hz)
        self._corners = np.array(list(itertools.product((-0.5, 0.5), repeat=len(tilted))))
        self._beam = _BEAM * max(len(tilted) - 1, 1)

        places = [np.zeros(1) if a in tilted else _centres(int(finest[a]) + 1) for a in range(points.axes)]
        self._untilted_hz = np.array(list(itertools.product(*places))) * response.sw_hz
        self._turns = np.exp(2j * np.pi * self._untilted_hz @ untilted_s.T).astype(np.complex64)

    def _grid(self, step_hz: Array) -> _Grid:
        """The matched filter for a peak anywhere in a cell of this size."""
        points, template = self._response.points, self._response.template
        coherence = np.sinc(np.minimum(abs(points.times_s[:, self._tilted]) * step_hz, 1)).prod(1) * points.real
        used = np.flatnonzero((coherence >= _LEAST_COHERENCE * coherence.max()) & points.real)
        weights = (template * coherence)[used]
        length = np.linalg.norm(weights)
        steps = int(self._steps[used].max()) + 1
        places = (self._layers[used] * len(self._slopes) + points.group[used]) * steps + self._steps[used]
        shares = np.maximum(np.bincount(points.group[used], abs(weights / length) ** 2, len(self._slopes)), 1e-9)
        scaled = (weights / length * np.where(self._steps[used], 0.5, 1)).astype(np.complex64)
        return _Grid(step_hz, used, scaled, shares, places, steps, float(length / self._response.strength))

    def __call__(self, traces: Array, least: Array, most: int) -> Hits:
        found = []
        for first in range(0, len(traces), BLOCK):
            some = slice(first, first + BLOCK)
            signals = [self._signals(traces[some], grid) for grid in self._grids]
            for offsets_hz, *own in zip(self._untilted_hz, *signals):
                hits = self._hits(own, least[some], most, offsets_hz)
                found.append(replace(hits, trace=first + hits.trace))
        return Hits.joined(found)

    def _hits(self, signals: list[Array], least: Array, most: int, untilted_hz: Array) -> Hits:
        count, axes = len(least), len(self._tilted)
        cells = np.full((count, self._beam, axes), np.nan)
        for number, grid in enumerate(self._grids):
            size = nice_size(_OVERSAMPLING * (grid.steps - 1) + 1)
            tables = np.ascontiguousarray(fft.irfft(signals[number], size, axis=1, norm="forward"))
            if not number:
                # On a coarse grid a peak shows less of its score, and noise may take some more away.
                floor = least.min() * grid.efficiency - _NOISE if len(self._grids) > 1 else least.min()
                work, sizes = aligned_zeros((self._counts[-1] + 4, BLOCK)), np.zeros(cells.shape[:2], np.float32)
                best_cells(tables, self._slopes, self._starts, grid.step_hz[-1], floor, work, sizes, cells)
            if np.isnan(cells).all():
                return Hits(np.zeros(0, int), np.zeros((0, len(untilted_hz))), np.zeros(0), np.zeros(0))
            children = self._corners * grid.step_hz if number else np.zeros((1, axes))
            judged = np.zeros((2, count, self._beam, len(children)), np.float32)
            # In a coarse cell a true peak, too, differs between groups.
            scatter_weight = TUNING.scatter_weight * (number + 1) / len(self._grids)
            rank_cells(
                tables,
                self._slopes,
                grid.shares,
                cells,
                children,
                scatter_weight,
                np.empty(len(children), np.int64),
                judged,
            )
            scores, ranks = judged.reshape(2, count, -1)
            best = np.argsort(-ranks, axis=1)[:, : self._beam]
            parent, child = np.divmod(best, len(children))
            cells = np.take_along_axis(cells, parent[..., None], 1) + children[child]
            scores = np.take_along_axis(scores, best, 1)
            cells[abs(scores) < least[:, None] * grid.efficiency - _NOISE] = np.nan
        found = np.zeros(best.shape, bool)
        summits(cells, scores, grid.step_hz, least, most, found)
        trace, at = np.nonzero(found)
        offsets_hz = np.tile(untilted_hz, (len(trace), 1))
        offsets_hz[:, self._tilted] = cells[trace, at]
        return Hits(trace, offsets_hz, scores[trace, at].astype(float), ranks[trace, best[trace, at]])

    def _signals(self, traces: Array, grid: _Grid) -> Array:
        """(places on the untilted axis, groups, steps along their rays, BLOCK)"""
        shape = len(self._slopes), grid.steps, BLOCK
        signals = np.zeros((self._turns.shape[1], math.prod(shape)), np.complex64)
        spread(np.ascontiguousarray(traces), grid.points, grid.weights, grid.places, signals.reshape(-1, BLOCK))
        return (self._turns @ signals if self._turns.size > 1 else signals).reshape(-1, *shape)


def _centres(count: int) -> Array:
    return (np.arange(count) + 0.5) / count - 0.5
