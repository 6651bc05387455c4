"""The response before any peak is fitted, from the power of the data and from its noise."""

import itertools
from dataclasses import replace

import numpy as np
from scipy import fft

from prcalc.fitting.data import Points, power
from prcalc.fitting.instrument.axial import HIDDEN
from prcalc.fitting.instrument.blind import removed_directions
from prcalc.fitting.instrument.effect import Effect
from prcalc.fitting.instrument.noise import first_noise
from prcalc.fitting.lines.direct import DirectLines
from prcalc.fitting.lines.prior import Prior, physical_couplings
from prcalc.fitting.response import Response
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.lineshape import Lineshape, Window
from prcalc.timedomain.samples import Samples

_LAGS = 12  # slices over which noise is shared, at most
_MOST_VALUES = 1 << 20  # that are looked at for a statistic of the noise
_WHITE = 0.25  # a lower correlation of neighbouring slices rules out any window after zero filling
_GAUSSIAN_SKIRT = 0.13  # between the 0.06 of a Gaussian line and the 0.2 of a Lorentzian
_RESOLVED = 1.5  # slices
_UNCUT_DURATION, _UNCUT_PERIOD = 2, 4  # long enough for a line two slices wide to be exact to 1 in 100,000
_FAR_OFF = 5.0
_VAGUE_RAD = 0.1
_EMPTY = 1e-7  # power, relative to the typical, of the zero filling of the direct axis
_USUAL_WINDOWS = [Window("none")] + [
    Window("SP", (start, 0.98, exponent)) for start, exponent in itertools.product((0.5, 0.42, 0.33), (1, 2))
]


def first_guess(samples: Samples) -> tuple[Response, Array]:
    """Also each slice's power beyond that of its noise."""
    points = Points.of(samples)
    squares = power(points.values)
    slice_power = squares.sum(1, dtype=float)
    floor = max(float(points.freedom.sum()), float(np.quantile(slice_power, 0.2)) * (points.slices > 8))
    excess = np.maximum(slice_power - floor * (1 + 3 / np.sqrt(points.freedom.sum())), 0)
    quiet = slice_power <= np.quantile(slice_power, 1 / 3)
    correlation, lines, direct_rate = np.ones(1), DirectLines.single(), 0.0
    if samples.direct and samples.slices > 1:
        correlation = _noise_correlation(points.values, quiet)
        width, skirt = _observed_line(points.values, excess, correlation * floor)
        lines = _lines(samples.direct, points.values, correlation, width, skirt)
        if lines.known:
            correlation = _correlation_of(lines.window, lines.times, _LAGS)
        direct_rate = max(float(np.interp(width, lines.widths + 1e-6 * np.arange(len(lines.widths)), lines.rates)), 0)
    signal = (
        np.maximum(squares[excess >= excess.max() / 20].mean(0) - 2, 0) / np.maximum(points.sensitivity, 1e-30) ** 2
    )
    rates, most, ones = (
        np.r_[direct_rate, _rough_rates(points, signal)],
        physical_couplings(samples),
        np.ones(1 + points.axes),
    )
    effects = {
        "noise": first_noise(points),
        "gains": Effect(factor=_rough_gains(points, signal)[points.group]),
        "axial": HIDDEN,
    }
    removed = [None if group.kept is None else removed_directions(group.kept) for group in samples.groups]
    response = Response(
        points, lines, correlation, Prior(rates, ones, 0 * most, most / 2, most, _VAGUE_RAD * ones), effects, removed
    )
    return replace(response, prior=replace(response.prior, rate_spread=np.pi * response.resolution / 2)), excess


def _rough_gains(points: Points, signal: Array) -> Array:
    """From the power of the early points, which is about the same at every angle; 1 unless it is far too high."""
    early = points.real & (points.fraction <= 0.3)
    size = np.sqrt(points.group_sums(signal * early) / np.maximum(points.group_sums(early * 1.0), 1))
    strong = np.median(size * points.sensitivity[points.starts[:-1]]) > 1
    ratio = np.maximum(size / np.median(size), 0.01) if strong else np.ones(len(size))
    # A file that was scaled shows it in its noise too. Peaks that share a ridge can add several times over, or
    # cancel wholly; and a gain that starts too low gives its group too little say to recover.
    scale = 1 / points.sensitivity[points.starts[:-1]]
    scaled = (abs(np.log(ratio / scale)) < abs(np.log(ratio)) / 2) & (abs(np.log(scale)) > np.log(1.5))
    return np.where(scaled, scale, np.where(ratio > _FAR_OFF, ratio, 1))


def _rough_rates(points: Points, signal: Array) -> Array:
    """R for each axis, such that the signal's power falls as exp(-2|t|·R) in every group."""
    spans, longest = abs(points.times_s), abs(points.times_s).max(0)
    signal = signal / (points.group_sums(signal) + 1e-300)[points.group]
    rates = np.zeros(points.axes)
    for _ in range(8):  # Poisson regression, with a free factor for each group
        model = points.real * np.exp(-2 * spans @ rates)
        model /= points.group_sums(model)[points.group]
        centred = spans - points.group_sums(spans.T * model).T[points.group]
        step = np.linalg.lstsq(2 * (centred.T * model) @ centred, centred.T @ (model - signal))[0]
        rates = np.clip(rates + np.clip(step, -1 / longest, 1 / longest), 0, 8 / longest)
    return rates


def _noise_correlation(values: Array, quiet: Array) -> Array:
    """Between slices 0, 1, ... apart. The tails of strong lines add the same to every lag, which is taken off."""
    some = values[:, :: values.size // _MOST_VALUES + 1] * quiet[:, None]
    found = np.zeros(_LAGS + 4)
    for lag in range(min(len(found), len(some))):
        pairs = np.count_nonzero(quiet[lag:] & quiet[: len(quiet) - lag])
        found[lag] = np.einsum("sm,sm->", some[lag:], some[: len(some) - lag], dtype=float) / max(pairs, 1)
    found = found[:_LAGS] - np.clip(found[_LAGS:].mean(), 0, 0.9 * found[0])
    return np.asarray(found / found[0] * np.hanning(4 * _LAGS + 1)[2 * _LAGS :][:_LAGS]) if found[0] else np.ones(1)


def _correlation_of(window: Array, times: Array, lags: int) -> Array:
    """That of white noise under this window."""
    squares = abs(window) ** 2
    return np.asarray(np.cos(2 * np.pi * np.outer(np.arange(lags), times)) @ squares / squares.sum())


def _observed_line(values: Array, excess: Array, noise_products: Array) -> tuple[float, float]:
    """The width of the lines through the strongest slices, and their relative height one width from the centre.

    Both come from how the product of two slices falls with their distance.
    """
    padded = np.pad(excess, 1)
    tops = np.flatnonzero((excess >= padded[:-2]) & (excess >= padded[2:]) & (excess > 1e-3 * excess.max()))
    widths, skirts = [], []
    for top in tops[np.argsort(-excess[tops], kind="stable")[: TUNING.references]]:
        sides = (values[top : top + 64] @ values[top], values[max(top - 63, 0) : top + 1][::-1] @ values[top])
        noise = np.pad(noise_products, (0, 64))
        profiles = [side - noise[: len(side)] for side in sides]
        widths.append(width := sum(map(_half_way, profiles)))
        skirts.append(np.mean([np.interp(width, np.arange(len(side)), side) for side in profiles]) / profiles[0][0])
    if not widths:
        return max(2.4 * _half_way(noise_products), 1.5), 1.0
    return max(float(np.quantile(widths, 0.35)), 1.0), float(np.quantile(skirts, 0.35))


def _half_way(profile: Array) -> float:
    """Where it first falls to half of its start."""
    below = np.flatnonzero(profile[1:] < profile[0] / 2)
    if len(below) == 0 or profile[0] <= 0:
        return len(profile) - 0.5
    at = below[0]
    return float(at + (profile[at] - profile[0] / 2) / (profile[at] - profile[at + 1]))


def _lines(direct: Axis, values: Array, correlation: Array, width: float, skirt: float) -> DirectLines:
    """Under the header's window, if it allows lines so narrow; otherwise under the usual one that fits the noise."""
    record, period, scale = direct.processing, direct.full_size, np.pi * width / 2
    first_point = 1.0 if record.half_dwell else 0.5
    if record.window and 1 < record.points <= period:
        window = replace(record.window, first_point=first_point).weights(record.points, direct.acquired_sw_hz)
        if np.isfinite(window).all() and window.sum() > 0:
            lines = DirectLines(window.astype(complex), period, record.half_dwell, direct.size, scale, True)
            if lines.width(0) < 1.5 * width:
                return lines
    period, duration = max(period, 32), _acquired_share(values)
    if duration is None and (abs(correlation[1:2]).max(initial=0) < _WHITE or _decays_freely(values)):
        # No window has touched it. Lines that are resolved were then never cut off, and have no wrapped tails.
        if width > _RESOLVED:
            window = Window("none").weights(_UNCUT_DURATION * _UNCUT_PERIOD * period, 1.0)
            if skirt < _GAUSSIAN_SKIRT:
                times = np.arange(len(window)) / (_UNCUT_PERIOD * period)
                window = window * Lineshape(gaussian=True).signal(times, 0.0, width)[:, 0].real
            return DirectLines(window.astype(complex), _UNCUT_PERIOD * period, False, direct.size, scale, False)
        duration = 1.0
    duration = duration or 0.5
    count = max(round(duration * period), 4)
    windows = [replace(window, first_point=first_point).weights(count, 1.0) for window in _USUAL_WINDOWS]
    errors = [_correlation_of(window, np.arange(count) / period, len(correlation)) - correlation for window in windows]
    best = windows[int(np.argmin([np.square(error[:4]).sum() for error in errors]))]
    return DirectLines(best.astype(complex), period, record.half_dwell, direct.size, scale, False)


def _decays_freely(values: Array) -> bool:
    """Where tails bury the noise, the signal shows whether there was a window: under one it falls ever faster."""
    some = values[:, :: values.size // _MOST_VALUES + 1]
    eighths = np.array_split(np.square(abs(fft.rfft(some, axis=0))).sum(1, dtype=float), 8)
    early, middle, late = (part.sum() / max(len(part), 1) for part in eighths[1::3])
    return bool(early > 10 * late and early * late > 0.8 * middle**2)


def _acquired_share(values: Array) -> float | None:
    """The direct axis's time points over its size, where more than twofold zero filling shows as empty times."""
    some = values[:, :: values.size // _MOST_VALUES + 1].astype(float)
    for taper, blur in (np.ones(len(some)), 0), (np.kaiser(len(some), 12), 3):  # an extracted axis needs the taper
        spectrum = np.square(abs(fft.rfft(some * taper[:, None], axis=0))).sum(1)
        used = np.flatnonzero(spectrum > _EMPTY * spectrum.max())
        if len(used) and used[-1] < len(spectrum) - 2:
            return max(int(used[-1]) + 1 - blur, 2) / len(some)
    return None
