"""A fit in shards: what all of them need is found once, and each then solves little more than its own slices."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from prcalc.fitting.fit import prepared
from prcalc.fitting.pilot import pilot_zones
from prcalc.fitting.solver.sweep import State, roughly, swept
from prcalc.fitting.solver.zone import extents
from prcalc.timedomain.samples import Samples

_OVERLAP = 1.0  # linewidths beyond its own slices that a shard solves
_LEEWAY = 2  # slices by which a border may move
_LEAST_WORK = 0.15  # of a slice of noise; each doubling of its power adds 0.7


def surveyed(samples: Samples, threads: int, couplings_hz: Mapping[int, float]) -> State:
    """The flaws, and the strong peaks of all zones, whose tails reach into the shards beside them."""
    state = prepared(samples, threads, couplings_hz)
    rest = sorted(set(range(len(state.zones))) - set(pilot_zones(state)[1]))
    return swept(state.disturbed(), rest, threads, roughly)


def narrowed(state: State, slices: range) -> State:
    """With zones for these slices alone."""
    response = state.response
    margin, count = int(np.ceil(_OVERLAP * response.linewidth)), response.points.slices
    zones = extents(count, response.linewidth, range(max(slices.start - margin, 0), min(slices.stop + margin, count)))
    signal = np.interp([zone.core.start for zone in zones], [zone.core.start for zone in state.zones], state.signal)
    return replace(state, zones=zones, signal=signal)


def borders(samples: Samples, slices: range, count: int) -> list[int]:
    """Of `count` runs of `slices`, none empty, that take about equally long to fit.

    The peaks of a slice go roughly as the logarithm of its power.
    """
    own = (group.values[slices.start : slices.stop] for group in samples.groups)
    power = np.sum([np.square(abs(values)).sum(1, dtype=float) for values in own], axis=0)
    peaks = np.log(np.maximum(power / max(np.quantile(power, 0.2), 1.0), 1))
    work, numbers = np.cumsum(peaks + _LEAST_WORK), np.arange(count + 1)
    even = np.searchsorted(work, work[-1] * numbers[1:-1] / count) + 1
    # Two shards could put a peak on their border each on its own side, so a border moves to the nearest valley.
    near = np.clip(even[:, None] + np.arange(-_LEEWAY, _LEEWAY + 1), 1, len(slices) - 1)
    spare = near[numbers[:-2], (power[near - 1] + power[near]).argmin(1)] - numbers[1:-1]
    spare = np.maximum.accumulate(np.clip(np.r_[0, spare, len(slices)], 0, len(slices) - count))
    return [int(border) for border in slices.start + spare + numbers]
