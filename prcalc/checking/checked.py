"""A set as a check looks at it: on one scale, and with a weight for each slice that owes nothing to any fit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from prcalc.checking.agreement import Observed
from prcalc.checking.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.model.directions import Direction
from prcalc.timedomain.samples import Group, Samples


@dataclass(frozen=True, eq=False)
class CheckedSet:
    """Groups go by the number of their projection; one that holds no data has none."""

    empty: Samples  # the axes, without groups
    observed: Mapping[int, Observed] = field(repr=False)
    scales: Mapping[int, float]  # by which each has been divided
    strength: Array = field(repr=False)  # the signal's power in each slice over the noise's, in a typical group
    weights: Array = field(repr=False)

    @classmethod
    def of(cls, samples: Samples, numbers: Iterable[int], noise_known: bool) -> "CheckedSet":
        power = samples.slice_power()
        scales = _far_scales(np.array([group.noise for group in samples.groups]), power, noise_known)
        strength = np.maximum(np.median(power, axis=0) - 1, 0) if noise_known else np.full(samples.slices, np.inf)
        weights = slice_weights(strength) if noise_known else np.ones(samples.slices)
        observed = {
            at: Observed(replace(group, noise=group.noise / scale), weights, noise_known)
            for at, group, scale in zip(numbers, samples.groups, scales.tolist())
        }
        return cls(samples.with_groups(()), observed, dict(zip(observed, scales.tolist())), strength, weights)

    @property
    def slices(self) -> int:
        return len(self.weights)

    @property
    def even_weights(self) -> Array:
        """The same on every slice that holds signal, for figures that are shares of the whole signal."""
        holding = self.strength > TUNING.holding
        return np.asarray(holding if holding.any() else ~holding, float)

    def samples(self, members: Iterable[int]) -> Samples:
        return self.empty.with_groups([self.observed[at].group for at in members])

    def direction(self, at: int) -> Direction:
        """On the tilted axes of a ray."""
        ray = self.observed[at].group.ray
        assert ray
        return ray.direction[: tilted_axes(self.observed[at].group)]

    def redirected(self, directions: Mapping[int, Direction]) -> "CheckedSet":
        moved = {
            at: replace(one, group=along(one.group, directions[at])) if at in directions else one
            for at, one in self.observed.items()
        }
        return replace(self, observed=moved)

    def sample(self, share: float) -> range:
        """A run of slices with about this share of the signal, between the sparse edge and the crowded middle."""
        total = np.cumsum(self.weights) / self.weights.sum()
        first = max(1 / 3 - share / 2, 0)
        start, stop = np.searchsorted(total, [first, first + share]).tolist()
        length = max(stop - start, TUNING.sample_slices) + 2 * TUNING.seam
        if 3 * length > 2 * self.slices:
            return range(self.slices)
        start = int(np.clip((start + stop - length) // 2, 0, self.slices - length))
        return range(start, start + length)

    def on_slices(self, kept: range) -> "CheckedSet":
        if len(kept) == self.slices:
            return self
        indices = np.array(kept)
        inside = np.minimum(indices - kept[0], kept[-1] - indices) >= TUNING.seam
        weights = self.weights[indices] * inside
        observed = {
            at: replace(one, group=one.group.on_slices(indices), weights=weights) for at, one in self.observed.items()
        }
        empty = replace(self.empty, direct=self.empty.direct and self.empty.direct.cut(kept))
        return CheckedSet(empty, observed, self.scales, self.strength[indices] * inside, weights)


def tilted_axes(group: Group) -> int:
    """How many of a ray's axes are tilted. An untilted axis comes last, and is the one that evolves off the ray."""
    assert group.ray
    has_untilted = not group.ray.direction[-1] and bool(group.times_s[:, -1].any())
    return len(group.ray.direction) - has_untilted


def along(group: Group, vector: Iterable[float]) -> Group:
    """As if its ray had this direction on the tilted axes. A longer `vector` stands for a narrower spectral width."""
    assert group.ray
    count, times_s = tilted_axes(group), group.times_s.copy()
    direction = (*vector, *group.ray.direction[count:])
    times_s[:, :count] = np.outer(group.ray.times_s, direction[:count])
    return replace(group, times_s=times_s, ray=replace(group.ray, direction=direction))


def slice_weights(strength: Array) -> Array:
    """r/(1 + r)², with r a slice's strength over the typical one.

    Slices then count by their signal, but a very strong one, such as the solvent's, no more than a typical one.
    """
    if not strength.any():
        return np.ones(len(strength))
    typical = np.quantile(strength, 0.5, weights=strength**0.25, method="inverted_cdf")
    ratio = strength / max(typical, 1)
    weights = ratio / (1 + ratio) ** 2
    return np.asarray(weights / weights.max())


def _far_scales(noise: Array, power: Array, noise_known: bool) -> Array:
    """A file whose signal and noise are both far too small would outweigh all others in a fit."""
    logs = np.log([noise, noise * np.sqrt(power.mean(1))])
    logs -= np.median(logs, axis=1, keepdims=True)
    shared = np.median([*logs, np.zeros(len(noise))], axis=0) if noise_known else logs[1]
    return np.where(abs(shared) > np.log(TUNING.far_scale), np.exp(shared), 1)
