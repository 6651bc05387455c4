"""How the data responds to a component: the points, the spectrometer's flaws and the usual line, put together."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from prcalc.fitting.components import Components, parameter
from prcalc.fitting.data import Points, kernel_points
from prcalc.fitting.instrument.blind import blind_vectors
from prcalc.fitting.instrument.effect import Effect
from prcalc.fitting.kernels import model as column
from prcalc.fitting.kernels import neighbours
from prcalc.fitting.kernels.model import BLOCK, BY, BY_COUPLING, KINDS, LINE, RAW, Model
from prcalc.fitting.kernels.signals import lines_of, signals_of
from prcalc.fitting.lines.direct import DirectLines
from prcalc.fitting.lines.prior import Prior
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array

_SAMPLE = 384  # points: enough for curvatures within a tenth, which only sets how fast a refinement converges
_TOLD = 0.1  # the precision of the data over that of the prior, below which a parameter is left as usual
_SIDE_LOBE = 6.0  # of a scattered schedule: the power of its highest over the mean
_MOST_HEATING = 6.0
_MOST_PHASE_RAD = 0.6


@dataclass(frozen=True, eq=False)
class Response:
    """Fits run on data times `weight`, scaled so that a peak lowers χ² by its squared signal-to-noise ratio."""

    points: Points = field(repr=False)
    plain_lines: DirectLines  # under the window alone
    correlation: Array  # of the noise in slices 0, 1, ... apart
    prior: Prior
    effects: dict[str, Effect]  # by the name of the flaw's module
    removed: list[Array | None] = field(repr=False)  # for each group, the directions that its extraction lost

    def effect(self, flaw: str) -> Effect:
        return self.effects.get(flaw, Effect())

    def summed(self, name: str, size: int) -> Array:
        return np.asarray(sum(getattr(effect, name) for effect in self.effects.values()) + np.zeros(size))

    def multiplied(self, name: str) -> Array:
        return np.asarray(math.prod(getattr(effect, name) for effect in self.effects.values()))

    @cached_property
    def values(self) -> Array:
        return next((e.values for e in self.effects.values() if e.values is not None), self.points.values)

    @cached_property
    def lines(self) -> DirectLines:
        change = self.summed("window", len(self.plain_lines.window)) + 0j
        return replace(self.plain_lines, window=self.plain_lines.window + change) if change.any() else self.plain_lines

    @cached_property
    def linewidth(self) -> float:
        """Of a typical direct line, in slices."""
        return float(np.hypot(self.lines.width(self.prior.rates[0]), np.sqrt(self.prior.couplings[0])))

    def usual_line(self, offsets: Array) -> Array:
        """Roughly, so many slices from its centre."""
        half = np.sqrt(self.prior.couplings[0]) / 2
        return sum(self.lines.shape(self.prior.rates[0], offsets + side) for side in (-half, half)) / np.array(2)

    @cached_property
    def sharing(self) -> float:
        """How much the noise under a typical direct line exceeds that of independent slices."""
        reach = 0 if self.lines.flat else int(2 * self.linewidth) + 1
        line = self.usual_line(np.arange(-reach, reach + 1))
        lags = np.correlate(line, line, "full")[2 * reach :][: len(self.correlation)]
        return max(float(2 * lags @ self.correlation[: len(lags)] / lags[0] - 1), 0.5)

    @cached_property
    def noise(self) -> Array:
        """Of each point, where `Samples` said 1."""
        return self.multiplied("noise") * np.ones(len(self.points))

    @cached_property
    def weight(self) -> Array:
        return self.points.real / (self.noise * np.sqrt(self.sharing))

    @cached_property
    def factor(self) -> Array:
        """The weighted signal of a component of amplitude 1 at the carriers that does not decay."""
        return self.weight * self.points.sensitivity * self.multiplied("factor") + 0j

    @cached_property
    def delay_s(self) -> Array:
        return self.summed("delay_s", self.points.axes)

    @cached_property
    def at_points(self) -> Array:
        """As `Model.points`."""
        points = self.points
        temperature = self.summed("temperature", len(points))
        return kernel_points(points.times_s, points.signs, self.factor, self.delay_s, temperature)

    @cached_property
    def template(self) -> Array:
        """The weighted signal of a typical peak at the carriers."""
        return signals(self.at_points, self.usual(np.zeros((1, 1 + self.points.axes)), np.ones(1)))[0]

    @cached_property
    def strength(self) -> float:
        """The signal-to-noise ratio of a typical peak of amplitude 1."""
        return float(np.linalg.norm(self.template.astype(complex)))

    @cached_property
    def energy(self) -> Array:
        """Each point's share in that of a typical peak."""
        return abs(self.template.astype(complex) / self.strength) ** 2

    @cached_property
    def effective_points(self) -> float:
        return float(1 / (self.energy**2).sum())

    @cached_property
    def ridge_share(self) -> float:
        """The usual squared overlap of two peaks that share a ridge, or without rays that of a high side lobe."""
        if self.points.samples.on_rays:
            return float(np.mean(self.points.group_sums(self.energy) ** 2))
        return min(_SIDE_LOBE / self.effective_points, 1.0)

    @cached_property
    def duration_s(self) -> Array:
        """The root mean square evolution time of each axis, over a typical peak's energy."""
        return np.sqrt(self.energy @ self.points.times_s**2)

    @cached_property
    def resolution(self) -> Array:
        """About a typical peak's half-width in all groups together: in slices, then in Hz on each axis."""
        return np.r_[self.linewidth / 2, 0.2 / self.duration_s]

    def half_widths(self, components: Components) -> Array:
        out = np.empty((len(components), 1 + self.points.axes))
        neighbours.half_widths(self.model.limits, components.rows, out)
        return out

    def distances(self, some: Components, others: Components) -> Array:
        """Squared, in their mean half-widths, along the direct axis and in the others: (2, some, others)."""
        out = np.zeros((2, len(some), len(others)))
        own, theirs = (np.array([one.centres.T, self.half_widths(one).T], order="C") for one in (some, others))
        neighbours.distances(own[0], own[1], theirs[0], theirs[1], out)
        return out

    def in_same_slices(self, some: Components, others: Components) -> Array:
        """Whether they lie within a linewidth along the direct axis: (some, others)."""
        return np.asarray(abs(np.subtract.outer(some.slice, others.slice)) <= self.linewidth)

    @cached_property
    def sw_hz(self) -> Array:
        return np.array([axis.sw_hz for axis in self.points.samples.axes])

    def are_outside(self, components: Components) -> Array:
        return np.asarray((abs(components.offsets_hz) > self.sw_hz / 2 + self.resolution[1:]).any(1))

    @cached_property
    def extents(self) -> Array:
        """Of the searched space in correlation lengths of the noise: along the direct axis, then along the others."""
        along = 0.0 if self.lines.flat else 1.8 * self.points.slices / self.linewidth
        return np.r_[along, 2 * np.pi * self.duration_s * self.sw_hz]

    @cached_property
    def sensitivities(self) -> Components:
        """The relative change of a typical peak's signal with each parameter of its lines."""
        found, turns = Components.zeros(1, self.points.axes), 0.4 * np.pi / self.resolution
        found.centres[:], found.rates[:], found.couplings[:], found.phases[:] = turns, turns / 6, turns**2 / 8, 1
        return found

    def usual(self, centres: Array, amplitudes: Array) -> Components:
        """Of the typical shape."""
        new = Components.zeros(len(centres), self.points.axes)
        new.amplitude[:], new.centres[:], new.partners[:], new.free[:] = amplitudes, centres, 1, new.all_free
        new.rates[:], new.couplings[:], new.level[:] = self.prior.rates, self.prior.couplings, 1
        return new

    def direct_lines(self, components: Components, slices: range | None = None) -> Array:
        """(components, BY + KINDS, slices), for amplitude 1."""
        slices = range(self.points.slices) if slices is None else slices
        lines = np.zeros((len(components), BY + KINDS, len(slices) + BLOCK), np.float32)
        lines_of(self.model, np.empty((4, 4)), components.rows, slices.start, lines)
        return lines[..., :-BLOCK]

    def ideal_lines(self, components: Components) -> Array:
        """(components, slices), without the phase that all share."""
        ideal, (start, rise) = components.copy(), self.model.direct_phase
        ideal.phases[:, 0] -= start + rise * ideal.slice
        parts = np.array_split(np.arange(len(ideal)), len(ideal) // 256 + 1)
        return np.vstack([self.direct_lines(ideal[part])[:, LINE].copy() for part in parts])

    @cached_property
    def model(self) -> Model:
        spans, blind = blind_vectors(self.points, self.weight, self.multiplied("axial"), self.removed)
        return Model(
            points=self.at_points,
            sample=self.sample(_SAMPLE),
            lines=self.lines.table,
            line_widths=self.lines.widths,
            rate_scale=float(self.lines.rate_scale),
            direct_phase=self.summed("direct_phase", 2),
            blind_spans=spans,
            blind=blind,
            limits=self._limits(),
            rate_precision=np.ascontiguousarray(np.linalg.inv(self.prior.rate_covariance)),
            freedom=TUNING.freedom,
            most_alike=TUNING.most_alike,
        )

    def sample(self, count: int) -> Array:
        """As `Model.sample`. Late points are rare in a signal's energy, yet they alone tell its shape."""
        if len(self.points) <= 2 * count:
            return self.at_points
        chance = np.sqrt(self.energy) / np.sqrt(self.energy).sum()
        marks = (np.arange(count) + np.random.default_rng(0).random(count)) / count
        chosen = np.minimum(np.searchsorted(np.cumsum(chance), marks), self.points.starts[-1] - 1)
        sample = np.ascontiguousarray(self.at_points[:, chosen])
        sample[: column.TEMPERATURE] /= np.sqrt(count * chance[chosen])
        return sample

    def _limits(self) -> Array:
        """A signal may grow a little with time, as noise or a shared Gaussian asks."""
        prior, resolution, lines, table = self.prior, self.resolution, self.lines, Components.zeros(6, self.points.axes)
        lowest, highest, stride, least_energy, usual, spread = (Components(row[None]) for row in table.rows)
        lowest.amplitude[:], highest.amplitude[:], stride.amplitude[:] = -np.inf, np.inf, np.inf
        lowest.heating[:], highest.heating[:], spread.heating[:] = -_MOST_HEATING, _MOST_HEATING, 1
        temperature = self.at_points[column.TEMPERATURE]
        stride.heating[:] = 2 * temperature.any()
        least_energy.heating[:] = _TOLD * resolution[0] ** 2 / (self.energy @ temperature**2 + 1e-30)
        reach_hz = self.sw_hz / 2 * TUNING.beyond if self.points.samples.on_rays else self.sw_hz / 2 + resolution[1:]
        lowest.centres[:], highest.centres[:] = np.r_[-1, -reach_hz], np.r_[self.points.slices, reach_hz]
        stride.centres[:], stride.rates[:] = resolution, np.pi * resolution
        usual.rates[:], usual.couplings[:] = prior.rates, prior.couplings
        lowest.rates[:] = np.r_[lines.narrowest, np.minimum(prior.rates[1:], 0) - 0.7 / abs(self.points.times_s).max(0)]
        highest.rates[:] = np.r_[lines.rates[-3], prior.rates[1:] + 2 * np.pi * (prior.broadest - 1) * resolution[1:]]
        highest.couplings[:], stride.couplings[:] = prior.most_coupling, 4 * resolution**2 * (prior.most_coupling > 0)
        lowest.phases[:], highest.phases[:], stride.phases[:] = -_MOST_PHASE_RAD, _MOST_PHASE_RAD, 0.5
        spread.couplings[:], spread.phases[:] = prior.coupling_spread, prior.phase_spread
        least_energy.couplings[:] = _TOLD / (prior.coupling_spread * self.sensitivities.couplings) ** 2
        least_energy.phases[:] = _TOLD / prior.phase_spread**2
        if lines.flat:
            stride.parameters[:, parameter(0, np.arange(KINDS))] = 0
        return np.ascontiguousarray(table.parameters)


def slots(at_points: Array, components: Components) -> Array:
    """As `Work.signals`, for amplitude 1."""
    out = np.empty((len(components), BY_COUPLING + components.axes, at_points.shape[1]), np.float32)
    signals_of(at_points, components.rows, out)
    return out


def signals(at_points: Array, components: Components) -> Array:
    """Complex (components, points), with their amplitudes."""
    out = np.empty((len(components), at_points.shape[1]), np.complex64)
    for first in range(0, len(components), step := (1 << 18) // at_points.shape[1] + 1):
        some = slots(at_points, Components(components.rows[first : first + step]))
        out.real[first : first + step], out.imag[first : first + step] = some[:, RAW], some[:, RAW + 1]
    out *= components.amplitude[:, None].astype(np.float32)
    return out
