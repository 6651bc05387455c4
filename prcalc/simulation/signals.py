"""Projections and tilts from time-domain signals, as a spectrometer records them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.model import directions, limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, Processing
from prcalc.model.experiment import Entry, Experiment
from prcalc.model.lineshape import Window
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.model.ray import Ray
from prcalc.operators.filters import ramp, solid_angles
from prcalc.planning import tilts as angles
from prcalc.processing import quadrature
from prcalc.processing.separation import transformed, window_weights
from prcalc.report import track
from prcalc.simulation.spectra import Lines, noise
from prcalc.simulation.untilted import Untilted

_MOST_CELLS = 2000  # more directions than this are as good as even


@dataclass(frozen=True)
class Sampling:
    """How one projection or tilt is recorded."""

    name: str
    entry: Entry
    sw_hz: float
    points: int

    @property
    def half_dwell(self) -> bool:
        return bool(self.entry.half_dwell)

    @property
    def ray(self) -> Ray:
        return Ray.regular(self.entry.direction, self.sw_hz, self.points, self.half_dwell)

    def weights(self, window: Window) -> Array:
        return window_weights(window.starting(self.half_dwell), self.points, self.sw_hz)

    def recorded(self, rows: Array, axes: Sequence[Axis]) -> Projection:
        """Its real time-domain `rows` as `split` takes them."""
        axis = quadrature.tilted_axis(self.entry.direction, axes, self.sw_hz, len(rows), Processing(self.points))
        axis, data = replace(axis, time_domain=True), np.ascontiguousarray(rows, np.float32)
        return Projection(self.name, self.entry.direction, axis, data, half_dwell=self.half_dwell)


def samplings(experiment: Experiment, separated: bool, points: int | None = None) -> list[Sampling]:
    """Of its projections, or of its tilts, whichever of the two it lists. By default the grid is a zero filling."""
    entries = [entry for entry in experiment.entries if not entry.exclude]
    if not entries:
        raise PrcalcError(f"{experiment.name}: lists no projections or tilts; add some with 'prcalc angles'")
    if separated != experiment.separated:
        rows = angles.numbered([replace(entry, file=None) for entry in entries])
        entries = [row.entry for row in angles.expanded(rows, separated)]
    usual = max(2, *(axis.size // 2 for axis in experiment.axes))
    found = []
    with blaming(experiment.name):
        limits.require(len(entries), limits.PROJECTIONS, "projections")
        for number, entry in enumerate(entries, 1):
            planned_hz = directions.planned_sw_hz(entry.direction, experiment.axes)
            name = entry.file or f"{'proj' if separated else 'tilt'}{number:03d}"
            one = Sampling(name, entry, entry.sw_hz or planned_hz, max(points or entry.points or usual, 2))
            with blaming(name):
                directions.require_fair_width(one.sw_hz, entry.direction, experiment.axes, "give every 'sw' in Hz")
            found.append(one)
    return found


def _envelopes(lines: Lines, one: Sampling) -> Array:
    """Each line's decay along a direction, shape (points, peaks)."""
    width_hz = lines.shape.tilted_width_hz(lines.width_hz[:, -len(one.entry.direction) :], one.entry.direction)
    return lines.shape.signal(one.ray.times_s, 0, width_hz).real


def _shares(rays: Array) -> Array:
    """Of the half sphere: as fbp weighs them where it can run, and otherwise equal."""
    count = rays.shape[1]
    if count <= 3 and len(rays) <= _MOST_CELLS and directions.span(rays, count):
        return solid_angles(rays)
    return np.full(len(rays), math.pi ** (count / 2) / math.gamma(count / 2) / len(rays))


def _scales(lines: Lines, experiment: Experiment, rays: list[Sampling], window: Window) -> tuple[Array, float, float]:
    """Each signal's amplitude, the set's height scale, and the tallest line's mean height in the projections.

    An amplitude is what makes the polar Fourier sum reach the table's height under this window. All are then scaled
    so that the projections, too, show about the table's heights.
    """
    count = len(experiment.axes)
    in_spectrum, in_projections = np.zeros((2, len(lines.height)))
    for one, share in zip(rays, _shares(np.array([one.entry.direction for one in rays]))):
        envelopes, weights = _envelopes(lines, one), one.weights(window)
        in_spectrum += share * (weights * ramp(one.points, 1 / one.sw_hz, count, one.half_dwell)) @ envelopes
        in_projections += weights @ envelopes / len(rays)
    in_spectrum *= math.prod(axis.sw_hz / 2 for axis in experiment.axes)
    if not (in_spectrum > 1e-9).all() or not (in_projections > 0).all():
        raise PrcalcError("some lines leave no signal at these time points and under this window; check their widths")
    height_scale = float(np.median(in_projections / in_spectrum))
    amplitudes = lines.height / in_spectrum / height_scale
    return amplitudes, height_scale, float(abs(amplitudes * in_projections).max())


def _signal_rows(lines: Lines, one: Sampling) -> Array:
    """Real and imaginary rows in turn, for signals of amplitude 1: shape (2 points, peaks)."""
    count, direction = len(one.entry.direction), one.entry.direction
    width_hz = lines.shape.tilted_width_hz(lines.width_hz[:, -count:], direction)
    signal = lines.shape.signal(one.ray.times_s, lines.offset_hz[:, -count:] @ direction, width_hz)
    return np.stack([signal.real, signal.imag], 1).reshape(2 * one.points, -1)


def _tilt_rows(lines: Lines, one: Sampling) -> Array:
    """Every product of cosines and sines, for signals of amplitude 1: shape (2^m points, peaks)."""
    direction = one.entry.direction
    columns = [at - len(direction) for at in quadrature.evolving(direction)]
    times_s = np.outer(one.ray.times_s, np.take(direction, columns))
    return lines.states_rows(times_s, columns).reshape(-1, len(lines.height))


def set_of(
    lines: Lines,
    experiment: Experiment,
    *,
    separated: bool,
    window: Window,
    points: int | None,
    snr: float | None,
    seed: int,
) -> ProjectionSet:
    """Transformed projections; or tilts, from which `split` makes the same projections with as much noise."""
    rays, wanted = samplings(experiment, True, points), samplings(experiment, separated, points)
    direct, longest = experiment.direct, max(one.points for one in rays)
    with blaming(experiment.name):
        untilted = Untilted.of(lines, len(experiment.untilted), window)
    kept = slice(len(lines.axes) - len(untilted.axes))
    lines = replace(lines, axes=lines.axes[kept], offset_hz=lines.offset_hz[:, kept], width_hz=lines.width_hz[:, kept])
    across = (*(axis.size for axis in untilted.axes), direct.size if direct else 1)  # what a row holds
    rows_each = 2 if separated else 2 ** len(experiment.axes)
    with blaming(experiment.name):
        limits.require(4 * longest * len(rays) * math.prod(across), limits.SET_POINTS, "points in a set")
        limits.require(rows_each * longest * len(lines.height), limits.LINE_POINTS, "peaks times rows of a tilt")
        amplitudes, height_scale, tallest = _scales(lines, experiment, rays, window)
    along_direct = (lines.profiles(0).T if direct else np.ones((len(amplitudes), 1))) * amplitudes[:, None]
    scans = [one.entry.scans for one in rays if one.entry.scans]
    found = []
    for number, one in enumerate(track(wanted, len(wanted), "projections" if separated else "tilts")):
        rows = (_signal_rows if separated else _tilt_rows)(lines, one)
        rows = np.stack([(rows * profile) @ along_direct for profile in untilted.profiles], axis=1)
        if snr:
            # Separation adds up the noise of all the rows of an increment, two for each part of the result.
            gain = np.linalg.norm(one.weights(window)) * math.sqrt(len(rows) / one.points / 2)
            averaging = math.sqrt(one.entry.scans / max(scans)) if one.entry.scans else 1
            deviation = tallest / snr / gain / averaging
            white = noise((len(rows), untilted.colouring.shape[1], across[-1]), deviation, seed, number)
            rows += untilted.colouring @ white
        found.append(one.recorded(rows.reshape(-1, *across), experiment.axes))
    name = "the simulated set"
    signals = ProjectionSet(experiment.axes, direct, tuple(found), separated, height_scale, name, untilted.axes)
    return transformed(signals, window, None) if separated else signals
