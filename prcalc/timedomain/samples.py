"""The one form of time-domain data: values with white noise, each point's evolution times, and its group.

Rays, the planes of a (4,3)D cube and a scattered schedule differ only in those times.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.ray import Ray


@dataclass(frozen=True, eq=False)
class Group:
    """Points that share a gain and a phase: a projection, or one choice of signs in a scattered schedule.

    A peak of amplitude A, offsets v and decay rates R adds A/noise · exp(2πi t·v - |t|·R) · (its HN line) to `values`.
    """

    name: str
    tilt: int  # groups with the same number were recorded together, and share any drift and HN phase
    values: Array = field(repr=False)  # complex64 (slices, points); each real and imaginary part has noise 1
    times_s: Array = field(repr=False)  # (points, axes), negative where the axis evolves backwards
    noise: float  # of each part of a time point before the window, in the units of the data
    window: Array = field(repr=False)  # in its spectrum a peak is as high as `first_weight` + Σ window·exp(-|t|·R)
    first_weight: float = 0.0  # the window at time zero, where that point was left out
    window_known: bool = True  # False if `window`, which was divided out, is an estimate
    ray: Ray | None = None  # for fast paths
    # An extracted axis keeps only some combinations of the points, as real and imaginary parts in turn: orthonormal
    # rows (combinations, 2·points). Values, their noise and any model must be projected onto them.
    kept: Array | None = field(default=None, repr=False)

    # The real part of the point at time zero in each slice, as `values`. It holds any offset of the baseline too.
    at_zero: Array | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.times_s)

    @property
    def count(self) -> int:
        """Of the independent real numbers in one slice."""
        return 2 * len(self) if self.kept is None else len(self.kept)

    @property
    def signs(self) -> Array:
        """Of its times, which a time of zero has too if its axis evolves at all."""
        return np.where(self.times_s, np.sign(self.times_s), np.sign(self.times_s.sum(0)))

    @property
    def spectrum_noise(self) -> float:
        """Of a point of its spectrum, in the units of the data."""
        return self.noise * float(np.hypot(self.first_weight, np.linalg.norm(self.window)))

    def on_points(self, kept: Array) -> "Group":
        """Some of its points, by rising indices. With an extracted axis they cannot be parted."""
        if len(kept) == len(self):
            return self
        assert self.kept is None
        ray = self.ray and replace(self.ray, steps=self.ray.steps[kept])
        values = np.ascontiguousarray(self.values[:, kept])
        return replace(self, values=values, times_s=self.times_s[kept], window=self.window[kept], ray=ray)

    def on_slices(self, kept: Array) -> "Group":
        return replace(self, values=self.values[kept], at_zero=None if self.at_zero is None else self.at_zero[kept])


@dataclass(frozen=True, eq=False)
class Samples:
    """Noise is independent between points, but neighbouring HN slices share theirs."""

    axes: tuple[Axis, ...]  # every indirect axis, in the order of the columns of `Group.times_s`
    direct: Axis | None
    groups: tuple[Group, ...] = field(repr=False)
    name: str = "samples"  # for messages
    from_spectrum: bool = False  # whether they were taken back from a processed one

    @property
    def all_axes(self) -> tuple[Axis, ...]:
        """X, Y, ... of its spectrum."""
        return (self.direct, *self.axes) if self.direct else self.axes

    @property
    def slices(self) -> int:
        return self.direct.size if self.direct else 1

    @property
    def tilts(self) -> list[int]:
        """Their numbers, in the order of recording."""
        return list(dict.fromkeys(group.tilt for group in self.groups))

    @property
    def longest_s(self) -> Array:
        """The longest evolution time on each axis."""
        return np.asarray(np.max([abs(group.times_s).max(0) for group in self.groups], axis=0))

    def centres_of(self, ppm: Array) -> Array:
        """From (peaks, all axes) to a fit's units: the slice, 0 without a direct axis, then Hz on each other."""
        offsets_hz = [axis.hz_of_ppm(shifts) for axis, shifts in zip(self.axes, ppm.T[-len(self.axes) :])]
        return np.column_stack(
            [self.direct.index_of_ppm(ppm[:, 0]) if self.direct else np.zeros(len(ppm)), *offsets_hz]
        )

    def ppm_of(self, centres: Array) -> Array:
        indirect = [axis.ppm_of_hz(hz) for axis, hz in zip(self.axes, centres[:, 1:].T)]
        return np.column_stack([self.direct.ppm(centres[:, 0]), *indirect] if self.direct else indirect)

    def slice_power(self) -> Array:
        """The mean square of each slice of each group's spectrum, over that of its noise; shape (groups, slices)."""
        weights = [np.repeat(g.window**2, 2) / (2 * np.sum(g.window**2)) for g in self.groups]
        return np.array([np.square(g.values.view(np.float32)) @ w for g, w in zip(self.groups, weights)])

    def spread_evenly(self, most: int) -> Array:
        """The indices of so many groups, or of all."""
        return np.unique(np.linspace(0, len(self.groups) - 1, most).astype(int))

    def on_slices(self, kept: Array) -> "Samples":
        """The result's direct axis has the true step, but no meaning in ppm."""
        direct = self.direct.cut(range(len(kept))) if self.direct else None
        return replace(self, direct=direct, groups=tuple(group.on_slices(kept) for group in self.groups))

    @property
    def on_rays(self) -> bool:
        """Whether the fast paths for rays apply."""
        return all(group.ray for group in self.groups)

    def with_groups(self, groups: Sequence[Group]) -> "Samples":
        return replace(self, groups=tuple(groups))


def fraction_of(times_s: Array) -> Array:
    """How far through its group's evolution each point lies, from 0 to 1."""
    length_s = np.linalg.norm(times_s, axis=1)
    return np.asarray(length_s / (length_s.max() or 1))


def tilt_numbers(directions: Array) -> list[int]:
    """Projections that differ only in signs come from one tilt. A direction that comes again was recorded again."""
    numbers: dict[tuple[bytes, int], int] = {}
    seen: list[bytes] = []
    found = []
    for direction in np.round(directions, 4) + 0.0:
        key = abs(direction).tobytes(), seen.count(direction.tobytes())
        seen.append(direction.tobytes())
        found.append(numbers.setdefault(key, len(numbers)))
    return found
