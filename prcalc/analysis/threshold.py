"""Which of a spectrum's extrema are peaks, when nobody gives a threshold.

Ridges, ghosts and the floor that lv leaves are not Gaussian and grow with the signal in their HN slice. So heights are
measured against their own slice's floor, and the artefacts' tail is extrapolated from the extrema just below a cut.
"""

import numpy as np

from prcalc.kernels.extrema import BIN_SHIFT, BINS
from prcalc.model.arrays import Array

_EDGES = (np.minimum(np.arange(BINS + 1, dtype=np.int32), BINS - 5) << BIN_SHIFT).view(np.float32).astype(float)
_NORMAL_SPREAD = 0.970  # from the median to the 90th percentile of |x|, for normal x
_SLICE_POWER = 0.75  # artefacts grow more slowly than the floor, which holds the peaks' own flanks too
_CLEARANCE = 2.5  # spreads above a slice's median
_DYNAMIC_RANGE = 1e3  # beyond it the floor says nothing: the spectrum is noiseless or mostly zeros
_WINDOWS = np.array([0.15, 0.3, 0.6, 1.2])[:, None]  # each reaches from so many times the peaks' count to thrice that
_FALSE_SHARE = 0.2
_SIZE_POWER = 0.2  # a longer list is preferred to a cleaner one only weakly


def above_floor(heights: Array, slices: Array, counts: Array, points: int, complete: bool) -> Array:
    """The mask of the peaks among extrema of these `heights`.

    `counts[slices]` are the histograms of their slices' magnitudes. `complete` says that no extremum was left out.
    """
    if not len(heights):
        return np.zeros(0, bool)
    median, upper = (_quantile(counts, share) for share in (0.5, 0.9))
    size = abs(heights)
    noise = np.median(upper - median) / _NORMAL_SPREAD
    clear = size > (median + _CLEARANCE * (upper - median))[slices]
    clear &= size > max(noise * np.sqrt(2 * np.log(points)), size.max() / _DYNAMIC_RANGE**2)
    score = np.log(size) - _SLICE_POWER * np.log(np.hypot(upper[slices], size.max() / _DYNAMIC_RANGE))
    order = np.argsort(-score, kind="stable")
    return np.asarray(clear & (score >= _cut(score[order], clear[order], complete)))


def _quantile(counts: Array, share: float) -> Array:
    below = np.cumsum(counts, axis=1)
    wanted, rows = share * below[:, -1], np.arange(len(counts))
    at = (below >= wanted[:, None]).argmax(1)
    over = (below[rows, at] - wanted) / np.maximum(counts[rows, at], 1)
    return np.asarray(_EDGES[at + 1] - over * (_EDGES[at + 1] - _EDGES[at]))


def _cut(scores: Array, clear: Array, complete: bool) -> float:
    """`scores` are logarithms, descending. Each count is tried as the number of peaks."""
    count = np.arange(1, (len(scores) if complete else len(scores) // 4) + 1)
    padded = np.append(scores, scores[-1] - complete * np.log(_DYNAMIC_RANGE))
    near = np.maximum(_WINDOWS * count, 4)
    upper, lower = (padded[np.minimum(count + ranks, len(scores)).astype(int)] for ranks in (near, 3 * near))
    # The artefacts' number falls as a power of their height: by a factor e for each `scale` of the score.
    scale = np.maximum(upper - lower, 1e-3) / np.log(3)
    false = np.minimum(near * np.exp((upper - scores[count - 1]) / scale), count).mean(0)
    gain = np.cumsum(clear)[count - 1] - false / _FALSE_SHARE
    best = np.where(gain > 0, gain / count ** (1 - _SIZE_POWER), -false / count).argmax()
    # One step further down the tail, since a missed peak costs more than a false one at the foot of the list.
    return float(scores[best] - scale[:, best].mean())
