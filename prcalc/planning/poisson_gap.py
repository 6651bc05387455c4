"""Poisson-gap schedules: scattered points of a time grid, with short gaps at short times and no long gap anywhere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize

from prcalc.model.arrays import Array

SEEDS = 32
_WORK = 1 << 24  # grid points times seeds; the point-spread functions of a larger grid differ little
_FEWEST_SEEDS = 4
_STOPS = (1, 0.5, 0.25)  # the shares of a run after which its schedule is judged


@dataclass(frozen=True, eq=False)
class Schedule:
    points: Array  # (points, axes), in the order of recording
    artefact: float  # the tallest in its point-spread function, over the peak
    seeds: int  # that were tried


def best_schedule(grid: Sequence[int], count: int, constant_time: Sequence[bool], seed: int = 0) -> Schedule:
    """The origin, then the other points in a random order, so that any first part of a run is a schedule too."""
    walk, weights = _walk(grid, constant_time)
    gap = optimize.brentq(lambda gap: np.sum(1 / (1 + gap * weights)) - count, 0, len(walk) / weights.min())
    density = np.zeros(grid)
    density[tuple(walk.T)] = 1 / (1 + gap * weights) / count
    seeds = int(np.clip(_WORK // (len(walk) << len(grid)), _FEWEST_SEEDS, SEEDS))
    drawn = [walk[_drawn(gap * weights, count, np.random.default_rng([seed, at]))] for at in range(seeds)]
    # A part of a run has taller artefacts in any case, by the root of its share.
    artefacts = [[_artefact(one[: math.ceil(stop * count)], density) for stop in _STOPS] for one in drawn]
    best = int(np.argmin(np.array(artefacts) @ np.power(_STOPS, 1.5)))
    return Schedule(drawn[best], artefacts[best][0], seeds)


def _walk(grid: Sequence[int], constant_time: Sequence[bool]) -> tuple[Array, Array]:
    """Every point, the shortest times first, and the relative length of a gap there: a quarter of a sine."""
    points = np.indices(grid).reshape(len(grid), -1).T
    # The signal does not decay along a constant-time axis, so all its times count as the middle one.
    far = np.where(constant_time, 0.5, (points + 0.5) / grid).mean(1)
    order = np.argsort(np.floor((far - far[0]) * len(grid) * max(grid) + 1e-9), kind="stable")
    return points[order], np.sin(np.pi / 2 * far[order])


def _drawn(gaps: Array, count: int, rng: np.random.Generator) -> Array:
    """Places along the walk, with these mean gaps after each. Those that are too many are dropped at random."""
    while True:
        places, at = [], 0
        while at < len(gaps):
            places.append(at)
            at += 1 + rng.poisson(gaps[at])
        if len(places) >= count:
            return np.append(0, rng.permutation(places[1:])[: count - 1]).astype(int)
        gaps = 0.99 * gaps


def _artefact(points: Array, density: Array) -> float:
    """What the smooth `density` of the points gives is the peak's own line, and no artefact."""
    taken = np.zeros(density.shape)
    taken[tuple(points.T)] = 1 / len(points)
    sizes = [2 * size for size in density.shape]
    spread = fft.dctn((taken - density).astype(np.float32), 3, sizes)
    height = np.prod(np.where(points, 2, 1), axis=1).mean()  # as that transform weights the points
    return float(abs(spread).max() / height)
