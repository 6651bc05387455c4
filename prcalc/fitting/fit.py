"""A whole fit: learn the spectrometer's flaws, explain the signal, and list the peaks."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from prcalc.errors import blaming
from prcalc.fitting.components import Components
from prcalc.fitting.data import as_complex
from prcalc.fitting.lines.drawing import ideal_signals
from prcalc.fitting.listing.ambiguity import Rivals
from prcalc.fitting.listing.anchors import Anchors
from prcalc.fitting.listing.grouping import grouped
from prcalc.fitting.listing.judging import Judged, judged
from prcalc.fitting.listing.kinds import Kind
from prcalc.fitting.listing.table import peak_table, position_errors
from prcalc.fitting.pilot import learnt, pilot_zones, started
from prcalc.fitting.response import Response
from prcalc.fitting.solver.sweep import State, explained
from prcalc.fitting.solver.zone import Zone
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.model.directions import require_span
from prcalc.model.peaks import PeakTable
from prcalc.runtime.threads import ordered_map
from prcalc.timedomain.samples import Group, Samples


@dataclass(frozen=True, eq=False)
class Fit:
    """Arrays that describe the set have one value for each of its groups."""

    state: State = field(repr=False)  # whose components explain the signal
    peaks: PeakTable  # tallest first
    found: Judged = field(repr=False)  # a row for each of `peaks`
    unlisted: Judged = field(repr=False)  # explained, but no peaks
    slices: range  # that were solved
    residual_power: Array = field(repr=False)  # (slices, groups), where noise gives 1
    anchors: Anchors | None = None

    @property
    def response(self) -> Response:
        return self.state.response

    @property
    def samples(self) -> Samples:
        return self.response.points.samples

    def _at_starts(self, values: Array | complex) -> Array:
        return np.asarray((values * np.ones(len(self.response.points)))[self.response.points.starts[:-1]])

    @property
    def factor(self) -> Array:
        """The complex gain."""
        return self._at_starts(self.response.effect("gains").factor * self.response.effect("phases").factor)

    @property
    def gain(self) -> Array:
        """With a median of 1; exactly 1 where the data shows no difference."""
        return abs(self.factor)

    @property
    def phase_deg(self) -> Array:
        """The phase error of the tilted axis, which `phased(projection, -phase_deg)` removes."""
        return np.degrees(np.angle(self.factor))

    @property
    def drift_hz(self) -> Array:
        """How far the direct lines lie above their mean position over the tilts."""
        return -(self.samples.direct.step_hz if self.samples.direct else 0) * self._at_starts(
            self.response.effect("drift").shift
        )

    @property
    def direct_phase_deg(self) -> Array:
        """The phase error in the middle of the direct axis, in the sense of `phase_deg`."""
        shared = self.response.model.direct_phase @ [1, self.samples.slices / 2]
        return np.degrees(self._at_starts(self.response.effect("drift").turn) + shared)

    @property
    def noise(self) -> Array:
        """Of each part of a time point before the window, in the units of the data."""
        points = self.response.points
        squares = points.group_sums(np.square(self.response.effect("noise").noise) * points.real) / np.diff(
            points.starts
        )
        return np.sqrt(squares) * np.array([group.noise for group in self.samples.groups])

    @property
    def believed(self) -> Components:
        """The peaks, and whatever else all the groups agree on."""
        others = self.unlisted[~np.isin(self.unlisted.kind, (Kind.NOISE, Kind.RIDGE))]
        return Components.joined([self.found.peaks, others.peaks])

    def within(self, slices: range) -> PeakTable:
        """The peaks that are nearest to one of these slices."""
        return self.peaks.rows(self.found.peaks.within(slices, self.samples.slices))

    def anchored(self, anchors: Anchors) -> tuple[Anchors, Array]:
        """Aligned with all the peaks; and for each of those the row of its anchor, or -1."""
        anchors = anchors.aligned(self.response, self.found.peaks)
        return anchors, anchors.rows_of(self.response, self.found.peaks, position_errors(self.response, self.found))

    def predict(self, group: Group, lines: Array | None = None) -> Array:
        """What the components give as `group.values` without any flaw. It need not have been fitted."""
        lines = self.response.ideal_lines(self.state.components) if lines is None else lines
        in_time = ideal_signals(self.response, self.state.components, group.times_s) / np.float32(group.noise)
        values = lines.T @ in_time.view(np.float32)
        if group.kept is not None:
            values = (values @ group.kept.T @ group.kept).astype(np.float32)
        return np.asarray(values.view(np.complex64))

    def residuals(self, threads: int = 1) -> list[Array]:
        """What the components and the flaws leave of each group's values, in the slices that were solved."""
        response, points = self.response, self.response.points
        left = np.zeros((points.slices, len(points)), np.complex64)

        def fill(at: int) -> None:
            zone = Zone(response, self.state.zones[at], self.state.components)
            left[zone.extent.core.start : zone.extent.core.stop] = as_complex(zone.core_residual)

        list(ordered_map(fill, self.state.bearing_on(self.slices), threads))
        left *= (response.effect("noise").noise * np.sqrt(response.sharing) * points.real).astype(np.float32)
        return np.split(left, points.starts[1:], axis=1)[:-1]

    def cleaned(self, threads: int = 1) -> Samples:
        """The samples as a flawless spectrometer would have given them, with the same noise and what was missed."""
        groups, lines = [], self.response.ideal_lines(self.state.components)
        for group, left, noise, factor in zip(self.samples.groups, self.residuals(threads), self.noise, self.factor):
            at_zero = None if group.at_zero is None else group.at_zero * np.float32(group.noise / noise)
            clean = replace(group, noise=float(noise / abs(factor)), at_zero=at_zero)
            left = left * np.complex64(group.noise / clean.noise / factor)
            groups.append(replace(clean, values=self.predict(clean, lines) + left))
        return self.samples.with_groups(groups)


def fit_samples(
    samples: Samples,
    threads: int = 1,
    slices: range | None = None,
    *,
    couplings_hz: Mapping[int, float] | None = None,
    anchors: Anchors | None = None,
    rough: bool = False,
    start: State | None = None,
) -> Fit:
    """Given `slices`, only the peaks in and around them are found; all else comes from the whole set.

    `couplings_hz` are by axis, where the direct one is 0. A `rough` fit takes plain peaks alone, and so leaves whatever
    a fault in the data adds to them. `start` has been `prepared` already.
    """
    wanted = range(samples.slices) if slices is None else slices
    state = start or prepared(samples, threads, couplings_hz, rough)
    if anchors:
        anchors = anchors.aligned(state.response, state.components)
        state = replace(state, criterion=anchors.relieving(state.response, state.criterion))
    return replace(listed(explained(state, wanted, threads, pilot_zones(state)[1]), wanted, threads), anchors=anchors)


def prepared(samples: Samples, threads: int, couplings_hz: Mapping[int, float] | None, rough: bool = False) -> State:
    """All that is learnt from the whole set. `formats/learnt.py` stores it by its dataclass fields."""
    _require_span(samples)
    state = learnt(started(samples, couplings_hz), threads, couplings_hz or {}, rough)
    if rough:
        return state
    prior = replace(state.response.prior, broadest=TUNING.broadest + 1)
    return replace(state, response=replace(state.response, prior=prior))


def listed(state: State, slices: range, threads: int) -> Fit:
    """Group the components in and around `slices`, judge the groups, and put the peaks in a table."""
    groups, level, residual_power = grouped(state, slices, threads)
    rivals = Rivals(state.response, groups.search)

    def judge(at: int) -> Judged:
        zone = Zone(state.response, state.zones[at], groups.components)
        return judged(groups, zone, level, rivals.ambiguous(zone))

    everything = Judged.joined(list(ordered_map(judge, state.bearing_on(slices), threads)))
    found = everything[everything.kind == Kind.PEAK]
    table = peak_table(state.response, found)
    order = np.argsort(-abs(table.height), kind="stable")
    return Fit(state, table.rows(order), found[order], everything[everything.kind != Kind.PEAK], slices, residual_power)


def _require_span(samples: Samples) -> None:
    """Of the tilted axes, if the points lie on rays."""
    directions = np.array([group.ray.direction for group in samples.groups if group.ray])
    if len(directions):
        evolving = np.any([group.times_s.any(0) for group in samples.groups], axis=0)
        tilted = np.flatnonzero(directions.any(0) | ~evolving)
        with blaming(samples.name):
            require_span(list(map(tuple, directions[:, tilted])), [samples.axes[at] for at in tilted])
