"""How far each list's referencing is from the others', before any peak has been placed."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from prcalc.errors import PrcalcError
from prcalc.grouping.lists import ALIPHATIC, AMIDE, CARBONYL, PeakList, Peaks
from prcalc.grouping.tuning import TUNING
from prcalc.matching.pairs import near_pairs
from prcalc.model.arrays import Array

SAME_PPM, _MOST_PPM = np.array(TUNING.same_peak_ppm), np.array(TUNING.most_offset_ppm)
_MOST_PAIRS = 20_000  # more add time, and nothing to the mode


def _mode(differences: Array, width: Array) -> Array:
    """The median of the densest cluster of rows; of equally dense ones, the nearest to zero."""
    if not len(differences):
        return np.zeros(len(width))
    scaled = differences[np.argsort(np.linalg.norm(differences / width, axis=1))[:_MOST_PAIRS]] / width
    tree = KDTree(scaled)
    centre = scaled[np.argmax(tree.query_ball_point(scaled, 0.5, return_length=True))]
    return np.asarray(np.median(scaled[tree.query_ball_point(centre, 1)], axis=0) * width)


def first_offsets_ppm(anchors: PeakList, lists: Sequence[PeakList], peaks: Peaks) -> Array:
    """By list and column, what to subtract: amides go onto the anchors, and carbons onto the first list with them."""
    offsets = np.zeros((len(lists), len(SAME_PPM)))
    for at, one in enumerate(lists):
        offsets[at, AMIDE] = _amide_offset(anchors, one)
    amides = (peaks.ppm - offsets[peaks.source])[:, AMIDE]
    for column in CARBONYL, ALIPHATIC:
        rows = [np.flatnonzero(peaks.source == at) for at, one in enumerate(lists) if column in one.columns]
        for own in rows[1:]:
            ours, theirs = near_pairs(amides[own], amides[rows[0]], SAME_PPM[AMIDE])
            apart = peaks.ppm[own[ours], column] - peaks.ppm[rows[0][theirs], column]
            apart = apart[abs(apart) < _MOST_PPM[column], None]
            offsets[peaks.source[own[0]], column] = _mode(apart, SAME_PPM[[column]])[0]
    return offsets


def _amide_offset(anchors: PeakList, one: PeakList) -> Array:
    own, fixed = one.table.ppm[:, AMIDE], anchors.table.ppm
    ours, theirs = near_pairs(own, fixed, _MOST_PPM[AMIDE])
    offset = _mode(own[ours] - fixed[theirs], SAME_PPM[AMIDE])
    ours, theirs = near_pairs(own - offset, fixed, 1.5 * SAME_PPM[AMIDE])
    # Either list may be a part of the other.
    if max(len(set(ours)) / len(own), len(set(theirs)) / len(fixed)) < TUNING.least_matched:
        raise PrcalcError(
            f"{one.table.name}: only {len(set(ours))} of its {len(own)} peaks lie at an amide of {anchors.table.name}, "
            "whatever the referencing; check that both are of one sample, and that no axis is mirrored"
        )
    return offset


def central(offsets_ppm: Array, lists: Sequence[PeakList]) -> Array:
    """With the carbons of the list that is nearest to all others left alone, so that one odd list is outvoted."""
    moved = offsets_ppm.copy()
    for column in CARBONYL, ALIPHATIC:
        if having := [at for at, one in enumerate(lists) if column in one.columns]:
            own = offsets_ppm[having, column]
            moved[having, column] -= own[np.argmin(abs(own[:, None] - own).sum(1).round(6))]
    return moved
