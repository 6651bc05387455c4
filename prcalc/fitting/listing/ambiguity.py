"""Whether the data would be about as well explained with a peak somewhere else."""

import itertools

import numpy as np

from prcalc.fitting.data import as_signal
from prcalc.fitting.kernels.model import LINE
from prcalc.fitting.kernels.signals import blind_rows
from prcalc.fitting.response import Response, signals
from prcalc.fitting.search.hits import Search
from prcalc.fitting.solver.zone import Zone
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.model.directions import span

_AMBIGUOUS = 9.0  # another position that fits within this χ² makes a peak ambiguous
_ELSEWHERE = 2.5  # resolutions from which a position is another
_MARGIN = 5.0  # times `_AMBIGUOUS`: an expected loss below it is put to the test


class Rivals:
    def __init__(self, response: Response, search: Search) -> None:
        self._search, self._response = search, response
        self._sidelobe = self._highest_sidelobe()

    def _highest_sidelobe(self) -> float:
        """The most that a peak resembles one far away: 1 where folding or too few angles leave two places alike."""
        response = self._response
        corners = np.array(list(itertools.product((-0.48, 0.48), repeat=response.points.axes)))
        places = np.vstack([corners[: len(corners) // 2][:7], 0 * corners[0]]) * response.sw_hz
        shifted = response.template / response.strength * np.exp(2j * np.pi * places @ response.points.times_s.T)
        hits = self._search(as_signal(shifted), np.full(len(places), 0.3), TUNING.candidates)
        own = np.zeros(len(places))
        np.maximum.at(own, hits.trace, abs(hits.score))
        far = self._are_elsewhere(hits.offsets_hz, places[hits.trace])
        # A cell of the search shows a little less than the summit.
        return min(1.15 * float((abs(hits.score) / own[hits.trace])[far].max(initial=0)), 1.0)

    def _are_elsewhere(self, some_hz: Array, others_hz: Array) -> Array:
        return np.asarray(np.linalg.norm((some_hz - others_hz) / self._response.resolution[1:], axis=1) > _ELSEWHERE)

    def ambiguous(self, zone: Zone) -> Array:
        """For each of the zone's peaks."""
        energy = zone.components.energy
        free, found = zone.components.free == zone.components.all_free, np.zeros(len(zone.components), bool)
        doubtful = free & (energy * (1 - self._sidelobe**2) < _MARGIN * _AMBIGUOUS)
        found[self._with_alias(zone, np.flatnonzero(doubtful))] = True
        found[self._with_exchange(zone, np.flatnonzero(free), energy)] = True
        return found

    def _with_alias(self, zone: Zone, rows: Array) -> Array:
        """Put each peak back into the residual, and try it at the other summits that a search then finds."""
        if not len(rows):
            return rows
        peaks = zone.components[rows]
        own, energy = as_signal(signals(self._response.at_points, peaks)), peaks.energy
        blind_rows(zone.model, own)
        lines = self._response.direct_lines(peaks, zone.extent.rows)[:, LINE]
        lengths = np.linalg.norm(lines, axis=1, keepdims=True)
        traces = lines / lengths @ zone.residual + lengths * own
        hits = self._search(traces, np.sqrt(TUNING.candidate_share * np.maximum(energy - _AMBIGUOUS, 1)), 4)
        hits = hits[self._are_elsewhere(hits.offsets_hz, peaks.offsets_hz[hits.trace])]
        moved = peaks[hits.trace]
        moved.offsets_hz[:] = hits.offsets_hz
        moved.amplitude[:] = np.copysign(moved.amplitude, hits.score)
        tried = rows[hits.trace]
        return np.asarray(tried[zone.gains(tried[:, None], [moved], -_AMBIGUOUS) > -_AMBIGUOUS])

    def _with_exchange(self, zone: Zone, rows: Array, energy: Array) -> Array:
        """As many projections as there are axes cannot tell which ridges belong together; only the others can."""
        response = self._response
        groups, axes = response.points.samples.groups, response.points.axes
        shares = response.points.group_sums(response.energy)
        heaviest = np.argsort(-shares, kind="stable")[:axes]
        basis = np.array([ray.direction for ray in (groups[at].ray for at in heaviest) if ray])
        if not span(basis, axes):
            return rows[:0]
        squares = response.distances(zone.components[rows], zone.components[rows])
        along_hn, indirect = squares[0], squares[1:].sum(0)
        loss = np.minimum.outer(energy[rows], energy[rows]) * (1 - shares[heaviest].sum())
        paired = (along_hn < 1) & (indirect > _ELSEWHERE**2) & (loss < _MARGIN * _AMBIGUOUS)
        pairs = np.repeat(rows[np.argwhere(np.triu(paired))], axes, axis=0)
        direction = np.resize(np.arange(axes), len(pairs))
        one, other = zone.components[pairs[:, 0]], zone.components[pairs[:, 1]]
        gap_hz = other.offsets_hz - one.offsets_hz
        step_hz = np.linalg.inv(basis).T[direction] * (basis[direction] * gap_hz).sum(1, keepdims=True)
        one.offsets_hz[:] += step_hz
        other.offsets_hz[:] -= step_hz
        new = self._are_elsewhere(step_hz, 0 * step_hz) & self._are_elsewhere(step_hz, gap_hz)
        gains = zone.gains(pairs[new], [one[new], other[new]], -_AMBIGUOUS)
        return pairs[new][gains > -_AMBIGUOUS].ravel()
