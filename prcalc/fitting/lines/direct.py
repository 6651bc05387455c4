"""Lineshapes along the direct axis, as a table over decay rate and offset."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft

from prcalc.fitting.kernels.model import BLOCK, LINE_STEPS, RATE_GROWTH, ZERO_RATE_ROW
from prcalc.model.arrays import Array

ROWS = 34  # up to some twelve times the typical width


@dataclass(frozen=True, eq=False)
class DirectLines:
    """At x slices from its centre, a line is Re Σ window·exp(τ (2πi x - rate)), scaled to length 1.

    τ is the time in units of one over a slice's width in Hz, so that a natural line is rate/π slices wide.
    """

    window: Array = field(repr=False)  # complex, since it also holds whatever shape the shims give all lines
    period: int  # slices before any extraction, after which a tail comes round again; 1 without a direct axis
    half_dwell: bool
    slices: int
    rate_scale: float  # rows are evenly spaced below this rate, and in geometric progression above it
    known: bool  # whether the header gave the window

    @classmethod
    def single(cls) -> "DirectLines":
        return cls(np.ones(1, complex), 1, False, 1, 1.0, True)

    @property
    def flat(self) -> bool:
        return self.period == 1

    @property
    def times(self) -> Array:
        return (np.arange(len(self.window)) + 0.5 * self.half_dwell) / self.period

    @property
    def rates(self) -> Array:
        """Of each row."""
        return self.rate_scale * np.expm1(RATE_GROWTH * (np.arange(ROWS) - ZERO_RATE_ROW))

    @property
    def narrowest(self) -> float:
        """The least rate. Lines that were never cut off could otherwise slip between two slices."""
        rate = self.rates[ZERO_RATE_ROW - 2 if self.known else 1]
        return float(max(rate, self.rates[np.searchsorted(self.widths, 1.0)]) if self.times[-1] > 1 else rate)

    @cached_property
    def _fine(self) -> Array:
        """Complex lines (rows, one period in steps of the table), before the half-dwell phase and the scaling."""
        signals = (self.window * np.exp(-np.outer(self.rates, self.times))).astype(np.complex64)
        return np.asarray(fft.ifft(signals, LINE_STEPS * self.period, norm="forward"))

    def _at(self, steps: Array) -> Array:
        lines = self._fine.take(steps, axis=1, mode="wrap")
        if self.half_dwell:
            lines *= np.exp(1j * np.pi * steps / (LINE_STEPS * self.period)).astype(np.complex64)
        return lines

    @cached_property
    def _period(self) -> Array:
        """Real lines over one period, with their centre in the middle."""
        count = LINE_STEPS * self.period
        return self._at(np.arange(count) - count // 2).real

    @cached_property
    def _lengths(self) -> Array:
        return np.sqrt(np.einsum("rx,rx->r", self._period, self._period, dtype=float) / LINE_STEPS)

    @cached_property
    def table(self) -> Array:
        """As `Model.lines`."""
        reach = self.slices + 2 * BLOCK
        steps = np.add.outer(np.arange(-1, LINE_STEPS + 2), LINE_STEPS * np.arange(-reach, reach))
        lines, scale = self._at(steps), (1 / self._lengths[:, None, None]).astype(np.float32)
        return np.stack([lines.real * scale, lines.imag * -scale])

    @cached_property
    def widths(self) -> Array:
        """Of each row at half height, in slices."""
        relative = self._period / self._period.max(1, keepdims=True)
        return np.maximum.accumulate((relative > 0.5).sum(1) / LINE_STEPS)

    def width(self, rate: Array | float) -> Array:
        return np.asarray(np.interp(rate, self.rates, self.widths))

    def length(self, rate: Array | float) -> Array:
        """By which the formula was divided."""
        return np.exp(np.interp(rate, self.rates, np.log(self._lengths)))

    def height(self, rate: Array | float) -> Array:
        return self._smoothly(self._period.max(1) / self._lengths, rate)

    def area(self, rate: Array | float) -> Array:
        """The sum over the slices."""
        return self._smoothly(self._period.sum(1, dtype=float) / LINE_STEPS / self._lengths, rate)

    def _smoothly(self, values: Array, rate: Array | float) -> Array:
        row = ZERO_RATE_ROW + np.log1p(np.asarray(rate) / self.rate_scale) / RATE_GROWTH
        return np.asarray(np.interp(row, np.arange(ROWS), values))

    def shape(self, rate: float, offsets: Array) -> Array:
        """Roughly, from the nearest entries of the table."""
        row, steps = int(abs(self.rates - rate).argmin()), np.rint(LINE_STEPS * offsets).astype(int)
        middle = self._period.shape[1] // 2
        inside = abs(steps) <= middle
        return np.asarray(self._period[row].take(steps + middle, mode="clip") * inside / self._lengths[row])
