"""The difference in referencing between two peak lists; and, if none makes them match, what does.

Positions are finite arrays by peak and axis, in any units. `tolerance` has the half axes of the ellipse within which a
found peak lies at a listed row, about a line width. Give the strongest peaks first: of a long list, only they vote.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from statistics import NormalDist

import numpy as np

from prcalc.matching.pairs import distinct, near_pairs, nearest
from prcalc.model.arrays import Array

_FALSE_ALARM = 1e-4  # the chance that unrelated lists are said to match
_VOTERS = 400  # places; their median is good to a twentieth of the scatter
_VOTES = 200_000  # differences, which bound the time where the offset is free
_FEWEST_VOTERS = 20
_CANDIDATES = 3  # fullest cells of each grid
_DRAWS = 2000  # displaced peaks, by which chance is measured
_DISPLACEMENT = (2.0, 6.0)  # tolerances: clear of a peak's own row, and still in as crowded a region
_TRUE_MATCH = 0.8  # the share of the shorter list that matches, if both are of one sample
_FAR_BETTER = 1.5  # times the peaks must match before a list is blamed


@dataclass(frozen=True, eq=False)
class Alignment:
    offset: Array  # added to the listed rows, it gives the found peaks
    scatter: Array  # the standard deviation that remains; half the tolerance if too few peaks match to tell
    rows: Array  # for each found peak the nearest listed row within the tolerance, or -1
    beyond_chance: bool  # if not, the offset is only the best of many accidents
    decidable: bool  # whether the lists are long and sparse enough that a true match would be beyond chance

    @property
    def matched(self) -> Array:
        return np.asarray(self.rows >= 0)


class Cause(Enum):
    MIRRORED = "mirrored"
    OFFSET = "offset"  # larger than the usual one
    FOREIGN = "foreign"  # nothing makes the lists match


@dataclass(frozen=True, eq=False)
class Mistake:
    cause: Cause
    mirrored: tuple[int, ...]  # the axes on which the found peaks were reflected
    alignment: Alignment  # after that; of a foreign list, as it was given


def alignment(found: Array, listed: Array, tolerance: Array, most_offset: Array | float) -> Alignment:
    """The offset, of at most `most_offset` on each axis (0 or infinity too), that brings most found peaks onto a row.

    Several peaks may share a row, and count once. Of equally good offsets the smallest is taken.
    """
    if not len(found) or not len(listed):
        return Alignment(np.zeros(len(tolerance)), tolerance / 2, np.full(len(found), -1), False, False)
    ours, theirs, most = found / tolerance, listed / tolerance, most_offset / tolerance
    places = ours[distinct(ours[: 8 * _VOTERS], 1.0)[:_VOTERS]]
    differences = _differences(places, theirs, most)
    offset = _best_offset(places, theirs, _candidates(differences), most)
    rows = nearest(ours - offset, theirs, 1.0)
    apart = (ours - offset - theirs[rows])[rows >= 0]
    scatter = np.median(abs(apart), axis=0) / NormalDist().inv_cdf(0.75) if len(set(rows[rows >= 0])) > 2 else 0.5
    # Each cell of half a tolerance is another try, but there are no more tries than differences.
    tries = min(float(np.prod(1 + 4 * most)), len(differences) + 1)
    needed = _fewest_beyond_chance(len(places), _chance(places - offset, theirs), tries, bool(most.any()))
    matches = len(set(nearest(places - offset, theirs, 1.0)) - {-1})
    decidable = _TRUE_MATCH * min(len(places), len(listed)) >= needed
    return Alignment(offset * tolerance, scatter * tolerance, rows, matches >= needed, decidable)


def mistake(
    found: Array,
    listed: Array,
    tolerance: Array,
    most_offset: Array | float,
    centre: Array | float = 0.0,
    mirrorable: Sequence[int] | None = None,
) -> Mistake | None:
    """Why the lists do not match within `most_offset`; None if they do, or are too short to tell.

    Up to two of the `mirrorable` axes (by default, of all) are reflected about `centre`, and the offset is left free.
    """
    given, axes = alignment(found, listed, tolerance, most_offset), np.arange(len(tolerance))
    needed = _FAR_BETTER * given.matched.sum() + 2
    best = None
    for count in range(3):
        for some in itertools.combinations(axes.tolist() if mirrorable is None else mirrorable, count):
            if needed > len(found):
                break
            tried = alignment(np.where(np.isin(axes, some), 2 * centre - found, found), listed, tolerance, np.inf)
            if tried.beyond_chance and tried.matched.sum() >= needed:
                best = Mistake(Cause.MIRRORED if some else Cause.OFFSET, some, tried)
                needed = tried.matched.sum() + 1
    if best or given.beyond_chance or not given.decidable:
        return best
    return Mistake(Cause.FOREIGN, (), given)


def _differences(places: Array, rows: Array, most: Array) -> Array:
    """All that an allowed offset could explain. Here and below, the unit is the tolerance."""
    reach = np.minimum(most, np.ptp(np.vstack([places, rows]), axis=0)) + 1
    voters = max(_VOTES // len(rows), _FEWEST_VOTERS)
    ours, theirs = near_pairs(places[:voters], rows, reach, box=True)
    return np.asarray(places[ours] - rows[theirs])


def _candidates(differences: Array) -> Array:
    """Zero, and the middles of the densest clusters."""
    centres = [np.zeros(differences.shape[1])]
    differences = differences[np.argsort(np.square(differences).sum(1))]
    for start in (0, 1 / 3, 2 / 3):  # of the grid, so that one cell holds most of a cluster
        cells = np.floor(differences + start) @ np.pi ** (7 * np.arange(differences.shape[1]) / 2)
        keys, first, counts = np.unique(cells, return_index=True, return_counts=True)
        fullest = keys[np.lexsort([first, -counts])[:_CANDIDATES]]
        centres += [np.median(differences[cells == key], axis=0) for key in fullest]
    return np.array(centres)


def _best_offset(places: Array, rows: Array, candidates: Array, most: Array) -> Array:
    from scipy.spatial import KDTree

    tree, scored = KDTree(rows), []
    for offset in candidates.clip(-most, most):
        for _ in range(3):
            distances, partners = tree.query(places - offset, distance_upper_bound=1)
            if (near := np.isfinite(distances)).any():
                offset = np.median(places[near] - rows[partners[near]], axis=0).clip(-most, most)
        votes = np.exp(-2 * tree.query(places - offset, distance_upper_bound=1)[0] ** 2).sum()
        scored.append((votes - 1e-6 * np.linalg.norm(offset), offset))
    return np.asarray(max(scored, key=lambda one: one[0])[1])


def _chance(places: Array, rows: Array) -> float:
    """That a peak lies at a row though one of its coordinates is wrong: displaced a little, or another peak's."""
    random = np.random.default_rng(0)
    own = np.arange(_DRAWS) % len(places)
    others = (own + random.integers(1, max(len(places), 2), _DRAWS)) % len(places)
    steps = random.uniform(*_DISPLACEMENT, _DRAWS) * random.choice([-1, 1], _DRAWS)
    trials = []
    for axis in np.eye(places.shape[1], dtype=bool):
        trials.append(places[own] + steps[:, None] * axis)
        if len(axis) > 1:  # on a lone axis, another peak's coordinate is that peak
            trials.append(np.where(axis, places[others], places[own]))
    hits = (nearest(np.vstack(trials), rows, 1.0) >= 0).reshape(len(trials), -1).sum(1)
    return float((hits.max() + 1) / (_DRAWS + 1))


def _fewest_beyond_chance(count: int, chance: float, tries: float, free: bool) -> int:
    """Matches among `count` places. A `free` offset can place any one of them."""
    from scipy.special import bdtrc

    tails = bdtrc(np.arange(count - free + 1) - 1, count - free, chance)  # of at least so many
    return int((tails * tries > _FALSE_ALARM).sum()) + free
