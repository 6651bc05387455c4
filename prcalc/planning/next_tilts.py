"""The tilts that would settle most of what a peak list leaves in doubt.

Three things are in doubt: a peak that stands clear of its neighbours in too few projections, one that `fit` flags as
ambiguous, and a ghost, which is an empty place where ridges cross in every projection. Each is a place that has to be
seen clear of all other peaks of its HN slice in so many more projections.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction
from prcalc.model.lineshape import WINDOW_WIDTH, Lineshape
from prcalc.model.ray import Ray
from prcalc.planning import tilts as angles

KINDS = ("overlaps", "ambiguous", "ghosts")
_TOUCHING = 0.7  # line widths within which two lines are one
_SLIGHT = 0.2  # of a peak's height, below which a neighbour does not hide it
_SAME_TILT = 0.01  # radians
_CANDIDATES = 400
_CROSSINGS = 1024  # tried for each peak
_PAIRS = 60_000  # of places and neighbours, of each kind; beyond that a sample stands for all
_GHOST_WORTH = 0.25  # of a peak in doubt


@dataclass(frozen=True, eq=False)
class Peaks:
    offsets_hz: Array  # (peaks, indirect axes)
    whole: Array  # (peaks, axes) in line widths: on the direct axis, or zeros, and on each untilted one
    height: Array
    ambiguous: Array
    width_hz: Array  # of a typical line, on each tilted axis

    def reach_hz(self, ray: Ray) -> float:
        natural_hz = Lineshape().tilted_width_hz(self.width_hz, ray.direction)
        return _TOUCHING * float(np.hypot(WINDOW_WIDTH * ray.sw_hz / ray.points, natural_hz))

    def touching(self, apart_hz: Array, ray: Ray) -> Array:
        turns = apart_hz @ np.array(ray.direction) / ray.sw_hz
        return np.asarray(abs(turns - np.rint(turns)) * ray.sw_hz < self.reach_hz(ray))


@dataclass(frozen=True, eq=False)
class _Doubts:
    """Places of one kind, and a row for each of their neighbours."""

    needs: Array  # of each place: the projections in which it has yet to stand clear
    place: Array
    apart_hz: Array
    each: float = 1.0  # how many places each stands for

    def clear(self, peaks: Peaks, rays: Sequence[Ray]) -> Array:
        counts = np.zeros(len(self.needs), np.int32)
        for ray in rays:
            counts += np.bincount(self.place[peaks.touching(self.apart_hz, ray)], minlength=len(counts)) == 0
        return counts

    def only(self, needs: Array) -> "_Doubts":
        """Those with any of these `needs`, or a sample of them."""
        wanted = np.flatnonzero(needs > 0)
        kept = wanted[:: np.count_nonzero(needs[self.place] > 0) // _PAIRS + 1]
        rows = np.isin(self.place, kept)
        each = self.each * max(len(wanted), 1) / max(len(kept), 1)
        return _Doubts(needs[kept], np.searchsorted(kept, self.place[rows]), self.apart_hz[rows], each)


@dataclass(frozen=True)
class Ranking:
    """Counts are in the order of KINDS."""

    doubts: tuple[int, ...]
    tilts: list[tuple[Direction, tuple[int, ...]]]  # each with what it settles after those before it
    exhausted: bool  # whether a further tilt would add nothing


def rank_tilts(
    peaks: Peaks, axes: Sequence[Axis], recorded: Sequence[Ray], planned: Callable[[Direction], Ray], most: int
) -> Ranking:
    """`planned` says how a new direction would be recorded."""
    tilts = [tilt for tilt in _candidates(len(axes)) if _gap(tilt, recorded) > _SAME_TILT]
    rays = [[planned(direction) for direction in angles.signed_directions(tilt)] for tilt in tilts]
    doubts = _doubts(peaks, axes, recorded)
    if not tilts:
        return Ranking(tuple(round(one.each * len(one.needs)) for one in doubts), [], True)
    clear = [np.array([one.clear(peaks, some) for some in rays]) for one in doubts]
    needs, taken = [one.needs for one in doubts], list(recorded)
    chosen: list[tuple[Direction, tuple[int, ...]]] = []
    while True:
        # A step towards settling a place counts too, or else nothing could be chosen where one tilt is not enough.
        worth = sum(
            weight * one.each * (np.minimum(counts, need) / np.maximum(need, 1)).sum(1)
            for weight, one, counts, need in zip((1, 1, _GHOST_WORTH), doubts, clear, needs)
        )
        assert isinstance(worth, np.ndarray)
        if len(chosen) == most or not worth.any():
            return Ranking(tuple(round(one.each * len(one.needs)) for one in doubts), chosen, not worth.any())
        # A tilt close to another mostly repeats its evidence, and does little for peaks that are not yet known.
        best = int(np.argmax(worth * [_gap(tilt, taken) + _SAME_TILT for tilt in tilts]))
        after = [np.maximum(need - counts[best], 0) for need, counts in zip(needs, clear)]
        settled = (one.each * (np.count_nonzero(a) - np.count_nonzero(b)) for one, a, b in zip(doubts, needs, after))
        chosen.append((tilts[best], tuple(map(round, settled))))
        needs, taken = after, taken + rays[best]
        for counts in clear:
            counts[best] = 0


def _candidates(count: int) -> list[Direction]:
    return angles.even_tilts(91, 2) if count == 2 else angles.golden_tilts(_CANDIDATES, count)


def _gap(tilt: Direction, rays: Sequence[Ray]) -> float:
    """The angle to the nearest tilt, in radians."""
    return float(np.arccos(min((abs(np.array([ray.direction for ray in rays])) @ tilt).max(), 1)))


def _doubts(peaks: Peaks, axes: Sequence[Axis], recorded: Sequence[Ray]) -> list[_Doubts]:
    direct, untilted = peaks.whole[:, 0], peaks.whole.T[1:]
    order = np.argsort(direct, kind="stable")
    starts, stops = (np.searchsorted(direct[order], direct + side * _TOUCHING) for side in (-1, 1))
    limits.require((stops - starts).sum(), limits.PEAK_PAIRS, "pairs of peaks that share a slice")
    slices = [order[start:stop] for start, stop in zip(starts, stops)]
    for across in untilted:
        slices = [near[abs(across[near] - across[at]) < _TOUCHING] for at, near in enumerate(slices)]
    place, other = np.repeat(np.arange(len(slices)), list(map(len, slices))), np.concatenate(slices)
    apart_hz = peaks.offsets_hz[other] - peaks.offsets_hz[place]
    # No angle parts two peaks that lie within a line width of each other.
    finest_hz = np.min([peaks.reach_hz(ray) / np.maximum(np.abs(ray.direction), 1e-9) for ray in recorded], axis=0)
    rows = (np.linalg.norm(apart_hz / finest_hz, axis=1) > 1) & (peaks.height[other] > _SLIGHT * peaks.height[place])
    every = _Doubts(np.zeros(len(slices), int), place[rows], apart_hz[rows])
    # It takes a projection for each axis to place a peak, and one more to confirm it.
    overlaps = every.only(len(axes) + 1 - every.clear(peaks, recorded))
    return [overlaps, every.only(2 * peaks.ambiguous.astype(int)), _ghosts(peaks, axes, recorded, slices, finest_hz)]


def _ghosts(
    peaks: Peaks, axes: Sequence[Axis], recorded: Sequence[Ray], slices: list[Array], finest_hz: Array
) -> _Doubts:
    from scipy.linalg import qr

    count, vectors = len(axes), np.array([ray.direction for ray in recorded])
    basis = vectors[qr(vectors.T / [peaks.reach_hz(ray) for ray in recorded], pivoting=True)[2][:count]]
    edge_hz, inverse = np.array([axis.sw_hz / 2 for axis in axes]), np.linalg.inv(basis)
    found, stride = [], sum(map(len, slices)) // _PAIRS + 1
    for at in range(0, len(slices), stride):
        near = slices[at][np.argsort(-peaks.height[slices[at]], kind="stable")]
        offsets_hz = peaks.offsets_hz[near]
        ridges = offsets_hz[: int(_CROSSINGS ** (1 / (count - 1)))] @ basis.T
        places = np.array(list(itertools.product([peaks.offsets_hz[at] @ basis[0]], *ridges.T[1:]))) @ inverse.T
        apart_hz = offsets_hz - places[(abs(places) < edge_hz).all(1), None]
        apart_hz = apart_hz[(np.linalg.norm(apart_hz / finest_hz, axis=2) > 2).all(1)]
        for ray in recorded:
            if len(apart_hz):
                apart_hz = apart_hz[peaks.touching(apart_hz, ray).any(1)]
        found += list(apart_hz)
    place = np.repeat(np.arange(len(found)), [len(rows) for rows in found])
    ghosts = _Doubts(np.ones(len(found), int), place, np.vstack([np.empty((0, count)), *found]), stride)
    return ghosts.only(ghosts.needs)


def farthest_tilt(count: int, recorded: Sequence[Ray]) -> Direction:
    """For `count` axes: a plane that is still missing, or else the middle of the widest gap."""
    planes = [tilt for tilt in angles.golden_tilts(count, count) if _gap(tilt, recorded) > _SAME_TILT]
    return planes[0] if planes else max(_candidates(count), key=lambda tilt: _gap(tilt, recorded))
