"""One experiment of a campaign, as its own fit left it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from prcalc.fitting.components import Components
from prcalc.fitting.data import as_complex, power
from prcalc.fitting.fit import Fit
from prcalc.fitting.kernels.signals import blind_rows
from prcalc.fitting.response import Response, signals
from prcalc.fitting.solver.zone import Zone
from prcalc.grouping.lists import PeakList
from prcalc.model.arrays import Array
from prcalc.model.pathways import PulseSequence
from prcalc.model.peaks import PeakTable

_REACH = 6.0  # linewidths, beyond which a change of a direct line is ignored


@dataclass(frozen=True, eq=False)
class Experiment:
    sequence: PulseSequence
    fit: Fit

    @property
    def response(self) -> Response:
        return self.fit.response

    @cached_property
    def table(self) -> PeakTable:
        """A row for each found peak."""
        return replace(self.fit.peaks, name=self.fit.samples.name, kind=self.sequence.name)

    @cached_property
    def order(self) -> Array:
        """Its axes, in the order of a backbone list: H, N, carbonyl, aliphatic carbon."""
        ours, theirs = (np.median(one.ppm, 0) for one in (self.table, PeakList.of(self.sequence, self.table).table))
        return np.asarray(abs(theirs[:, None] - ours).argmin(1))

    @cached_property
    def scale(self) -> Array:
        """On each axis: the centre of a component at 0 ppm, and its change with a ppm."""
        zero, one = self.response.points.samples.centres_of(np.outer([0, 1], np.ones(len(self.order))))
        return np.array([zero, one - zero])

    @cached_property
    def resolution_ppm(self) -> Array:
        return np.asarray(abs(self.response.resolution / self.scale[1]))

    @cached_property
    def residual(self) -> Array:
        """By slice, in the units of a signal."""
        state = self.fit.state
        return np.vstack([Zone(self.response, zone, state.components).core_residual for zone in state.zones])

    def covers(self, centres: Array) -> Array:
        """Whether they lie within the spectrum, where a peak is not folded."""
        slices, offsets_hz = centres[..., 0], centres[..., 1:]
        inside = (abs(offsets_hz) < self.response.sw_hz / 2).all(-1)
        return np.asarray(inside & (slices > 0) & (slices < self.response.points.slices - 1))

    def slices_around(self, peaks: Components) -> range:
        reach, count = _REACH * self.response.linewidth, self.response.points.slices
        low, high = np.clip([peaks.slice.min() - reach, peaks.slice.max() + reach], 0, count - 1).astype(int).tolist()
        return range(low, high + 1)

    def waves(self, peaks: Components) -> Array:
        """Complex (peaks, points), for amplitude 1."""
        unit = peaks.copy()
        unit.amplitude[:] = 1
        return signals(self.response.at_points, unit)

    def seen(self, waves: Array) -> Array:
        """Complex waves as signals, without what the data cannot show."""
        found = np.concatenate([waves.real, waves.imag], axis=-1)
        blind_rows(self.response.model, found.reshape(-1, found.shape[-1]))
        return found

    @cached_property
    def turns(self) -> Array:
        """By indirect axis and point: the phase in radians that an offset of 1 Hz gives."""
        points = self.response.points
        return np.asarray(2 * np.pi * (points.times_s + points.signs * self.response.delay_s).T, np.float32)

    def level(self, traces: Array) -> Array:
        """The power of the noise in the residual under direct lines of length 1; at least 1."""
        level = power(traces) @ self.response.energy.astype(np.float32) / 2
        return np.asarray(np.maximum(level - 1 / np.sqrt(self.response.effective_points), 1), float)

    def along(self, axis: int, peaks: Components, residual: Array, centres: Array) -> tuple[Array, Array]:
        """What the residual shows of each peak, were it at these centres on an indirect axis.

        That is in standard errors, by peak and centre. Also the signal-to-noise ratio of each for amplitude 1.
        """
        centred, slices = peaks.copy(), self.slices_around(peaks)
        centred.centres[:, axis] = 0
        lines, waves = self.response.direct_lines(peaks, slices)[:, 0], self.waves(centred)
        lengths, sizes = np.linalg.norm(lines, axis=1) + 1e-20, np.linalg.norm(waves, axis=1)
        traces = lines / lengths[:, None] @ residual[slices.start : slices.stop]
        noise, matched = np.sqrt(self.level(traces)), as_complex(traces) * waves.conj()
        phases = np.outer(self.turns[axis - 1], centres.astype(np.float32))
        scores = np.hstack([matched.real, matched.imag]) @ np.vstack([np.cos(phases), np.sin(phases)])
        return scores / (sizes * noise)[:, None], lengths * sizes / noise
