"""The direct axis of raw data: window, digital filter, transform, and a polynomial baseline."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from prcalc.errors import OptionError
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, Processing, nice_size
from prcalc.model.lineshape import Window, transform
from prcalc.model.nuclei import water_ppm
from prcalc.processing.separation import window_weights

_QUIET_SHARE = 0.3
_WATER_REACH_PPM = 0.75
_SPIKE = 100  # times the usual power
_SPIKE_REACH = 4  # points to which a digital filter spreads it
_CHUNK_POINTS = 1 << 21  # transformed at a time


def transformed_axis(acquired: Axis, delay_points: float, window: Window, size: int | None) -> Axis:
    points = acquired.size - round(delay_points)
    if size and size < acquired.size:
        raise OptionError(f"--size {size} is less than the {acquired.size} points of an FID; use {2 * acquired.size}")
    size = size or nice_size(max(2 * points, acquired.size))
    return replace(acquired, size=size, processing=Processing(points, window), time_domain=False)


def spectra(fids: Array, delay_points: float, axis: Axis, columns: Callable[[Array], Array] = np.asarray) -> Array:
    """Complex and unphased, along the last dimension. `columns` takes what is wanted from whole rows on `axis`.

    The points before a digital filter's delay stay in, at negative times. They stand in for the halving of the first
    point, and the delay, fraction included, is then exactly a first-order phase.
    """
    window = axis.processing.window or Window("none")
    own = replace(window, first_point=1.0) if round(delay_points) else window
    weights = window_weights(own, axis.processing.points, axis.sw_hz)
    return weighted_spectra(fids, delay_points, weights, axis.size, columns)


def weighted_spectra(
    fids: Array, delay_points: float, weights: Array, size: int, columns: Callable[[Array], Array] = np.asarray
) -> Array:
    """The same for any `weights`, which start at time zero and may end before the FIDs do."""
    weights = np.pad(weights, (round(delay_points), 0), "edge").astype(np.float32)
    ramp = np.exp(2j * np.pi * delay_points * (size // 2 - np.arange(size)) / size).astype(np.complex64)
    rows = fids.reshape(-1, fids.shape[-1])[:, : len(weights)]
    found = np.empty((len(rows), columns(ramp).size), np.complex64)
    step = max(_CHUNK_POINTS // size, 1)
    for start in range(0, len(rows), step):
        found[start : start + step] = columns(transform((rows[start : start + step] * weights).T, size).T * ramp)
    return found.reshape(*fids.shape[:-1], -1)


def as_filtered(fids: Array, delay_points: float) -> Array:
    """Signals that start at time zero, as an ideal digital filter would record them."""
    if not delay_points:
        return np.asarray(fids, np.complex64)
    points = fids.shape[-1]
    turns = np.exp(-2j * np.pi * delay_points * np.fft.fftfreq(2 * points))
    steps = np.fft.fft(fids, 2 * points) - fids[..., :1] / 2
    return np.asarray(np.fft.ifft(steps * turns)[..., :points], np.complex64)


def without_spikes(fids: Array, delay_points: float) -> Array:
    """Bridges the points around each FID's tallest, if that towers over its neighbours and the other FIDs there."""
    rows, start = fids.reshape(-1, fids.shape[-1]), round(delay_points) + _SPIKE_REACH
    power = np.square(abs(rows[:, start:]))
    if power.shape[1] < 8 * _SPIKE_REACH:
        return fids
    usual = np.median(power[:: 1 + len(power) // 128], 0)
    power /= usual + 1e-6 * usual.max() + 1e-30
    tops, found = power.argmax(1), fids
    for row in np.flatnonzero(power[np.arange(len(rows)), tops] > _SPIKE):
        around = power[row, max(tops[row] - 4 * _SPIKE_REACH, 0) : tops[row] + 4 * _SPIKE_REACH]
        if power[row, tops[row]] > _SPIKE * np.median(around):
            found = np.array(fids, order="C") if found is fids else found
            span = found.reshape(rows.shape)[row, start + tops[row] - _SPIKE_REACH :][: 2 * _SPIKE_REACH + 1]
            span[:] = np.linspace(span[0], span[-1], len(span))  # a hole in the water would be as bad
    return found


def usable_columns(axis: Axis, index: Array | None = None) -> Array:
    """Of all points or those at `index`, the ones away from water, whose phase is its own."""
    far = abs(axis.ppm(index) - water_ppm()) > _WATER_REACH_PPM
    return far if far.sum() > len(far) // 4 else np.ones(len(far), bool)


def flattened(planes: Sequence[Array], order: int) -> list[Array]:
    """Each row less a polynomial through the columns that are quietest in the whole set.

    As the columns are the same for every row, the correction is linear and favours no peak's sign.
    """
    size = planes[0].shape[1]
    if size < 8 * (order + 1):
        raise OptionError(f"--baseline {order} needs {8 * (order + 1)} points or more; widen --region")
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, size), order).astype(np.float32)

    def less(plane: Array, nodes: Array) -> Array:
        return np.asarray(plane - plane[:, nodes] @ np.linalg.pinv(basis[nodes]).T @ basis.T)

    sample = np.concatenate([plane[:: 1 + len(planes) // 8] for plane in planes])
    nodes = np.arange(size)
    for _ in range(6):
        power = np.square(less(sample, nodes), dtype=float).mean(0)
        # Some from every part of the axis, so that the polynomial is nowhere left free.
        quiet = power <= np.quantile(power, _QUIET_SHARE)
        for part in np.array_split(np.arange(size), order + 1):
            quiet[part] |= power[part] <= np.quantile(power[part], _QUIET_SHARE / 3)
        nodes = np.flatnonzero(quiet)
    return [less(plane, nodes) for plane in planes]
