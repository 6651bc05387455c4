"""The one lineshape model: a damped signal, the window on it, and its transform.

Signs follow NMRPipe: a signal exp(+2πi v t) lies v Hz above the carrier, at a lower index.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from prcalc.errors import OptionError, chosen
from prcalc.model.arrays import Array

WINDOW_WIDTH = 0.85  # of the line that a cosine window leaves, times the evolution time
WINDOW_PARAMETERS = {
    "none": (),
    "SP": ("off", "end", "pow"),
    "EM": ("lb",),
    "GM": ("g1", "g2", "g3"),
    "GMB": ("lb", "gb"),
}
_WINDOW_DEFAULTS = {"SP": (0.5, 0.98, 1.0)}


@dataclass(frozen=True)
class Window:
    """One of NMRPipe's windows, with its parameters Q1 to Q3 and the factor on the first point (`-c`)."""

    name: str = "SP"
    q: tuple[float, float, float] = _WINDOW_DEFAULTS["SP"]
    first_point: float = 0.5

    @classmethod
    def parse(cls, text: str) -> "Window":
        """From the spelling of --window: `SP,0.5,0.98,2`, `EM,10`, `none`."""
        word, *values = (part.strip() for part in text.split(","))
        name = chosen(word, WINDOW_PARAMETERS, "window", "--window")
        try:
            given = [float(value) for value in values]
        except ValueError:
            given = [np.nan]
        if len(given) > len(WINDOW_PARAMETERS[name]) or not np.isfinite(given).all():
            raise OptionError(f"--window {text}: write it as {','.join((name, *WINDOW_PARAMETERS[name]))}")
        q1, q2, q3 = (*given, *_WINDOW_DEFAULTS.get(name, (0.0, 0.0, 0.0))[len(given) :])
        return cls(name, (q1, q2, q3))

    def starting(self, half_dwell: bool) -> "Window":
        """Only a point at time zero is scaled down."""
        return replace(self, first_point=1.0) if half_dwell else self

    def weights(self, points: int, sw_hz: float) -> Array:
        """The factor on each time point, the first point's included."""
        i, (q1, q2, q3) = np.arange(points), self.q
        t, last = i / sw_hz, max(points - 1, 1)
        with np.errstate(all="ignore"):
            if self.name == "SP":
                sine = np.sin(np.pi * (q1 + (q2 - q1) * i / last))
                w = (sine if float(q3).is_integer() else abs(sine)) ** q3
            elif self.name == "GM":
                w = np.exp(np.pi * q1 * t - (0.6 * np.pi * q2 * (q3 * last / sw_hz - t)) ** 2)
            elif self.name == "GMB" and q2:
                w = np.exp(-np.pi * q1 * t * (1 - i / (2 * q2 * points)))
            elif self.name in ("EM", "GMB"):
                w = np.exp(-np.pi * q1 * t)
            else:
                w = np.ones(points)
        w[:1] *= self.first_point
        return w


@dataclass(frozen=True)
class Lineshape:
    """A natural line, Lorentzian or Gaussian. Widths are full widths at half height."""

    gaussian: bool = False

    def tilted_width_hz(self, widths_hz: Array, direction: ArrayLike) -> Array:
        """The width in a projection of lines with `widths_hz` (..., axes). Ridge 2009, Eq. 4, for Lorentzians."""
        n = np.abs(direction)
        return np.sqrt(widths_hz**2 @ n**2) if self.gaussian else widths_hz @ n

    def signal(self, times_s: Array, offset_hz: ArrayLike, width_hz: ArrayLike) -> Array:
        """Signals of unit amplitude, shape (times, peaks)."""
        t = np.asarray(times_s)[:, None]
        decay = decay_per_s(width_hz) * t
        return np.exp(2j * np.pi * np.asarray(offset_hz) * t - (decay**2 / np.log(16) if self.gaussian else decay))

    def envelope(self, times_s: Array, width_hz: Array) -> Array:
        """The decay at `times_s` (..., axes) of a line with one width on each axis."""
        return np.exp(-self.decays(times_s, width_hz))

    def decays(self, times_s: Array, width_hz: Array) -> Array:
        """Minus the logarithm of `envelope`."""
        rates = decay_per_s(width_hz)
        return np.asarray(times_s**2 @ rates**2 / np.log(16) if self.gaussian else abs(times_s) @ rates)

    def profile(self, offset_hz: ArrayLike, width_hz: ArrayLike) -> Array:
        """The line of a signal that has died away, with height 1."""
        x2 = (2 * np.asarray(offset_hz) / width_hz) ** 2
        return np.exp2(-x2) if self.gaussian else 1 / (1 + x2)


def decay_per_s(width_hz: ArrayLike) -> Array:
    """R2 of a Lorentzian line."""
    return np.pi * np.asarray(width_hz)


def lorentzian_width_hz(rate_per_s: ArrayLike) -> Array:
    return np.asarray(rate_per_s) / np.pi


def transform(values: Array, size: int, carrier_index: float | None = None, *, half_dwell: bool = False) -> Array:
    """NMRPipe's zero filling and FT along the first axis of windowed time points; the result is complex.

    Point k is Σ values[j]·exp(2πi (j + δ)(k - c)/size), with δ = ½ after a half-dwell start and c the carrier's
    index, size // 2 unless given.
    """
    carrier = size // 2 if carrier_index is None else carrier_index
    start, column = 0.5 * half_dwell, (-1,) + (1,) * (values.ndim - 1)
    kind = np.result_type(values.dtype, np.complex64)
    turned = values * np.exp(-2j * np.pi * (np.arange(len(values)) + start) * carrier / size).astype(kind).reshape(
        column
    )
    if len(turned) > size:
        raise ValueError("more time points than the transform holds")
    spectrum = np.fft.ifft(turned, size, axis=0, norm="forward")
    if half_dwell:
        spectrum *= np.exp(1j * np.pi * np.arange(size) / size).astype(kind).reshape(column)
    return spectrum


def inverse_transform(
    spectrum: Array, carrier_index: float, *, half_dwell: bool = False, most: int | None = None
) -> Array:
    """Windowed time points whose `transform` has the real `spectrum` as its real part, along the first axis.

    They are the recorded ones if the spectrum was zero-filled at least once, save that the imaginary part of a point
    at time zero is lost. `most` keeps only the first so many.
    """
    size, column = len(spectrum), (-1,) + (1,) * (spectrum.ndim - 1)
    kind = np.result_type(spectrum.dtype, np.complex64)
    if half_dwell:
        ramp = np.exp(-1j * np.pi * np.arange(size) / size).astype(kind).reshape(column)
        values = np.fft.fft(spectrum * ramp, axis=0)[: (size + 1) // 2]
    else:
        values = np.fft.rfft(spectrum, axis=0)
    values = values[:most]
    steps = np.arange(len(values)) + 0.5 * half_dwell
    share = np.where((steps == 0) | (2 * steps == size), 1, 2) / size
    return values * (share * np.exp(2j * np.pi * steps * carrier_index / size)).astype(kind).reshape(column)
