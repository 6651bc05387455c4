"""The time points of all groups in one row for each slice of the direct axis, as the kernels take them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from prcalc.fitting.kernels.model import IMAGINARY, REAL, SIGN, SPAN, TEMPERATURE, TIMES, TURNING, WIDE
from prcalc.model.arrays import Array
from prcalc.runtime.simd import aligned_zeros
from prcalc.timedomain.samples import Samples, fraction_of


@dataclass(frozen=True, eq=False)
class Points:
    """The groups follow each other. The last is padded to whole vectors."""

    samples: Samples
    values: Array = field(repr=False)  # float32 (slices, signal)
    starts: Array  # the first point of each group, and the end of the last

    @classmethod
    def of(cls, samples: Samples) -> "Points":
        starts = np.cumsum([0, *map(len, samples.groups)])
        count = starts[-1] + -starts[-1] % WIDE
        values = aligned_zeros((samples.slices, 2 * count))
        for start, stop, group in zip(starts, starts[1:], samples.groups):
            values[:, start:stop], values[:, count + start : count + stop] = group.values.real, group.values.imag
        return cls(samples, values, starts)

    def __len__(self) -> int:
        return self.values.shape[1] // 2

    @property
    def axes(self) -> int:
        return len(self.samples.axes)

    @property
    def slices(self) -> int:
        return len(self.values)

    @cached_property
    def real(self) -> Array:
        """False for the padding."""
        return np.arange(len(self)) < self.starts[-1]

    @cached_property
    def group(self) -> Array:
        """Of each point."""
        return np.searchsorted(self.starts[1:-1], np.arange(len(self)), "right")

    @cached_property
    def tilt(self) -> Array:
        """Of each point, counted from 0."""
        numbers = {tilt: at for at, tilt in enumerate(self.samples.tilts)}
        return np.array([numbers[group.tilt] for group in self.samples.groups])[self.group]

    @cached_property
    def times_s(self) -> Array:
        """(points, axes)"""
        return self.spread([group.times_s for group in self.samples.groups])

    @cached_property
    def signs(self) -> Array:
        return self.spread([group.signs for group in self.samples.groups])

    @cached_property
    def unit(self) -> float:
        """Amplitudes count in this, the typical noise of a time point."""
        return float(np.median([group.noise for group in self.samples.groups]))

    @cached_property
    def sensitivity(self) -> Array:
        """What amplitude 1 gives at each point, before any decay."""
        return self.real * self.unit / np.array([group.noise for group in self.samples.groups])[self.group]

    @cached_property
    def fraction(self) -> Array:
        """How far through its group's evolution each point lies, from 0 to 1."""
        return self.spread([fraction_of(group.times_s) for group in self.samples.groups])

    @cached_property
    def run(self) -> Array:
        """When each point of a scattered schedule was recorded, from -1 to 1."""
        return self.spread([np.linspace(-1, 1, len(group)) for group in self.samples.groups])

    @cached_property
    def freedom(self) -> Array:
        """The independent real numbers of each group in one slice."""
        return np.array([group.count for group in self.samples.groups])

    @cached_property
    def tallest(self) -> Array:
        """Each group's largest value."""
        return np.array([abs(group.values.view(np.float32)).max() for group in self.samples.groups], float)

    def spread(self, arrays: list[Array]) -> Array:
        """An array for each group as one over all points, zero in the padding."""
        return np.concatenate(
            [*arrays, np.zeros_like(arrays[0], shape=(len(self) - self.starts[-1], *arrays[0].shape[1:]))]
        )

    def group_sums(self, values: Array) -> Array:
        """Over the points of each group, along the last axis."""
        return np.add.reduceat(values[..., : self.starts[-1]], self.starts[:-1], axis=-1)

    def polynomials(self, weights: Array, degree: int) -> list[Array]:
        """Of the fraction, from degree 0 on; orthonormal within each group under these weights."""
        terms: list[Array] = []
        for exponent in range(degree + 1):
            term = self.real * self.fraction**exponent
            for earlier in terms:
                term = term - earlier * self.group_sums(weights * term * earlier)[self.group]
            length = np.sqrt(self.group_sums(weights * term**2))
            terms.append(term / np.where(length > 1e-6 * np.sqrt(self.group_sums(weights)), length, np.inf)[self.group])
        return terms

    def tilt_sums(self, values: Array) -> Array:
        return np.asarray(self.group_sums(values) @ np.eye(len(self.samples.tilts))[self.tilt[self.starts[:-1]]])


def kernel_points(times_s: Array, signs: Array, factor: Array, delay_s: Array, temperature: Array | float) -> Array:
    """As `Model.points`, padded to whole vectors."""
    count, axes = times_s.shape
    padded = aligned_zeros((TIMES + 3 * axes, count + -count % WIDE))
    rows = padded[:, :count]
    rows[REAL], rows[IMAGINARY], rows[TEMPERATURE] = factor.real, factor.imag, temperature
    rows[TIMES + TURNING :: 3], rows[TIMES + SPAN :: 3] = (times_s + signs * delay_s).T, abs(times_s).T
    rows[TIMES + SIGN :: 3] = signs.T
    return padded


def as_complex(signals: Array) -> Array:
    half = signals.shape[-1] // 2
    out = np.empty((*signals.shape[:-1], half), np.result_type(signals.dtype, np.complex64))
    out.real, out.imag = signals[..., :half], signals[..., half:]
    return out


def as_signal(values: Array) -> Array:
    return np.ascontiguousarray(np.concatenate([values.real, values.imag], axis=-1, dtype=np.float32))


def power(signals: Array) -> Array:
    """|value|² of each point."""
    half = signals.shape[-1] // 2
    return np.square(signals[..., :half]) + np.square(signals[..., half:])
