"""The lines of a peak table, and the full spectrum that they make."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.lineshape import Lineshape
from prcalc.model.peaks import PeakTable
from prcalc.model.spectrum import Spectrum
from prcalc.report import log

DEFAULT_WIDTH_POINTS = 2
_NEGLIGIBLE = 1e-9  # of a line's height; products of smaller tails are denormal numbers, which are very slow
_WIDTHS = (1e-6, 1e3)  # in spectral widths


@dataclass(frozen=True, eq=False)
class Lines:
    """Peaks with nothing missing. `offset_hz` and `width_hz` have a column for each of `axes`."""

    axes: tuple[Axis, ...]
    shape: Lineshape
    offset_hz: Array
    width_hz: Array
    height: Array

    def profiles(self, at: int) -> Array:
        """Each line along one axis with height 1, shape (points, peaks)."""
        values = self.shape.profile(self.axes[at].hz()[:, None] - self.offset_hz[:, at], self.width_hz[:, at])
        return np.where(values < _NEGLIGIBLE, 0, values).astype(np.float32)

    def states_rows(self, times_s: Array, columns: Sequence[int]) -> Array:
        """Every product of cosines and sines on these axes, the first's varying fastest: (points, 2^axes, peaks)."""
        rows = np.ones((len(times_s), 1, len(self.height)))
        for at, times in zip(columns, times_s.T):
            signal = self.shape.signal(times, self.offset_hz[:, at], self.width_hz[:, at])[:, None]
            rows = np.concatenate([rows * signal.real, rows * signal.imag], axis=1)
        return rows


def lines_of(peaks: PeakTable, axes: Sequence[Axis], shape: Lineshape, width_hz: Sequence[float] | None) -> Lines:
    """From a table in the order of `axes`. `width_hz` overrides its widths."""
    with blaming(peaks.name):
        if not len(peaks):
            raise PrcalcError("holds no peaks; give a table with at least one")
        limits.require(len(peaks) * max(axis.size for axis in axes), limits.LINE_POINTS, "peaks times points an axis")
        placed = (abs(peaks.ppm) < 1e9).all(axis=1)
        if not placed.all():
            raise PrcalcError(f"peak {placed.argmin() + 1} has no position on some axis; complete or remove it")
        lines = Lines(tuple(axes), shape, peaks.offsets_hz(axes), _widths(peaks, axes, width_hz), _heights(peaks))
    for axis, ppm in zip(axes, peaks.ppm.T):
        low, high = axis.ppm_range()
        if outside := int(np.sum((ppm < low) | (ppm > high))):
            log.warning(
                "%s: %d of %d peaks lie outside axis %s (%.2f to %.2f ppm)",
                peaks.name, outside, len(peaks), axis.label, low, high,
            )  # fmt: skip
    return lines


def _widths(peaks: PeakTable, axes: Sequence[Axis], given_hz: Sequence[float] | None) -> Array:
    stated = np.broadcast_to(
        given_hz if given_hz else 0 if peaks.width_hz is None else peaks.width_hz, peaks.ppm.shape
    ).astype(float)
    widths = np.where(stated > 0, stated, [DEFAULT_WIDTH_POINTS * axis.step_hz for axis in axes])
    for axis, column in zip(axes, widths.T):
        odd = column[(column < _WIDTHS[0] * axis.sw_hz) | (column > _WIDTHS[1] * axis.sw_hz)]
        if len(odd):
            raise PrcalcError(f"a line {odd[0]:g} Hz wide does not suit axis {axis.label}; give widths in Hz")
    return widths


def _heights(peaks: PeakTable) -> Array:
    """Volumes stand in for the heights of a list that has none, such as XEASY's."""
    for column in peaks.height, peaks.volume:
        if column is not None and np.nan_to_num(column).any():
            known = ~np.isnan(column)
            if not 1e-20 < abs(column[known]).max() < 1e20:
                raise PrcalcError("its heights lie past what single precision can add up; scale them")
            if not known.all():
                log.warning("%s: %d peaks have no height, and get the median", peaks.name, np.sum(~known))
            return np.where(known, column, np.median(abs(column[known])))
    log.warning("%s: has no heights or volumes, so every peak gets the height 1", peaks.name)
    return np.ones(len(peaks))


def noise(shape: tuple[int, ...], deviation: float, seed: int, part: int) -> Array:
    """Each part has its own stream, so it does not depend on the others."""
    values = np.random.default_rng([seed, part]).standard_normal(shape, np.float32)
    values *= np.float32(deviation)
    return values


def _drawable(lines: Lines) -> Lines:
    """A line narrower than a point would keep or lose its height by where it happens to fall."""
    steps_hz = np.array([axis.step_hz for axis in lines.axes])
    narrow = lines.width_hz < 0.999 * steps_hz
    if narrow.any():
        labels = " and ".join(axis.label for axis, some in zip(lines.axes, narrow.any(axis=0)) if some)
        log.info("lines narrower than a point of %s are drawn %d points wide", labels, DEFAULT_WIDTH_POINTS)
    return replace(lines, width_hz=np.where(narrow, DEFAULT_WIDTH_POINTS * steps_hz, lines.width_hz))


def spectrum_of(lines: Lines, snr: float | None, seed: int) -> Spectrum:
    lines = _drawable(lines)
    tallest = float(abs(lines.height).max())

    def planes() -> Iterator[Array]:
        x, y, *outer = (lines.profiles(at) for at in range(len(lines.axes)))
        x = np.ascontiguousarray(x.T)
        for number, place in enumerate(np.ndindex(*(len(profile) for profile in reversed(outer)))):
            share = lines.height / tallest
            for profile, index in zip(reversed(outer), place):
                share = share * profile[index]
            seen = np.flatnonzero(abs(share) > _NEGLIGIBLE)
            plane = (y[:, seen] * share[seen].astype(np.float32)) @ x[seen]
            plane *= np.float32(tallest)
            if snr:
                plane += noise(plane.shape, tallest / snr, seed, number)
            yield plane

    return Spectrum(lines.axes, planes, "the simulated spectrum")
