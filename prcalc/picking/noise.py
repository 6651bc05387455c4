"""The noise of a spectrum and the floor of each of its HN slices, from histograms that fill as the planes stream by."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from prcalc.model.arrays import Array
from prcalc.picking.tuning import TUNING, Tuning
from prcalc.runtime.jit import kernel

BINS, _BIN_SHIFT = 1024, 21  # a magnitude's bin is the top bits of its float: four to the octave
_EDGES = (np.minimum(np.arange(BINS + 1, dtype=np.int32), BINS - 5) << _BIN_SHIFT).view(np.float32).astype(float)


@dataclass(frozen=True, eq=False)
class Noise:
    deviation: float  # of a point in the quiet slices, from the median magnitude; 0 if all are zero
    tail: float  # how much further than Gaussian noise of that deviation it reaches; 1 or more
    floors: Array  # of each slice: the deviation of Gaussian noise with the same upper quartile; 0 if it is quiet
    zero_share: float  # of the points; zeros are left out of the rest
    spikes: Array | None = None  # of each slice, where thresholding has made spikes of the noise: the tallest of them


def empty_counts(slices: int) -> Array:
    """Histograms of magnitudes, shape (slices, sign, bin)."""
    return np.zeros((slices, 2, BINS), np.int32)


@kernel
def count_values(bits: Array, first_row: int, row_step: int, counts: Array) -> None:
    """Add some rows of a plane, seen as uint32, to the histograms of its columns, or to the only one."""
    pooled = len(counts) == 1
    for y in range(first_row, len(bits), row_step):
        for x in range(bits.shape[1]):
            counts[0 if pooled else x, bits[y, x] >> 31, (bits[y, x] & 0x7FFFFFFF) >> _BIN_SHIFT] += 1


def gaussian_reach(points: int) -> float:
    """The deviations that Gaussian noise passes in fewer than one of ten spectra with so many points: √(2 ln 10N)."""
    return math.sqrt(2 * math.log(10 * points))


def measure_noise(
    counts: Array, points: int, crowded: bool = False, tuning: Tuning = TUNING, ridges: bool = False
) -> Noise:
    """From the histograms of a spectrum of so many `points`.

    In `crowded` slices, such as the columns of an HSQC, peaks may cover most points. Their floor is then read from the
    sign that has less, as t1 noise has both signs alike. `ridges` says that projections have left theirs.
    """
    zero_share = float(counts[..., 0].sum() / max(counts.sum(), 1))
    signed = counts * (np.arange(BINS) > 0)
    sizes = signed.sum(1)
    sampled = sizes.sum(1)
    if not sampled.any():
        return Noise(0.0, 1.0, np.zeros(len(counts)), zero_share)
    by_chance = 1 + tuning.sampling_error / np.sqrt(np.maximum(sampled, 1))
    rms = np.sqrt(sizes @ _EDGES[1:] ** 2 / np.maximum(sampled, 1))
    quiet = rms <= np.quantile(rms[sampled > 0], tuning.quiet_share) * by_chance
    deviation = float(_deviation(sizes[quiet].sum(0), 0.5))
    if crowded:
        floors = _deviation(signed, 0.5).min(1)
        usual = deviation
    else:
        floors = _deviation(sizes, tuning.floor_quantile)
        usual = float(_deviation(sizes[quiet].sum(0), tuning.floor_quantile))
    floors = floors * deviation / usual
    if len(counts) > 1:
        floors[floors < deviation * by_chance] = 0
    pooled = signed[quiet].sum(0)
    tail = min(_tail(one_sign, points) for one_sign in pooled if one_sign.any())
    if not ridges:
        # Where no slice is quiet, the rare values are peaks. Noise with a long tail shows it among the common ones too.
        tail = min(tail, float(_excess(pooled[pooled.any(1)], tuning.bulk_quantiles[1]).min()) ** tuning.bulk_power)
    tail = float(np.clip(tail, 1, tuning.longest_tail))
    spikes = _spikes(signed, pooled, np.maximum(floors / deviation, 1), points, tuning)
    return Noise(deviation, tail, floors, zero_share, spikes)


def _spikes(signed: Array, quiet: Array, loudness: Array, points: int, tuning: Tuning) -> Array | None:
    """IST and its kin shrink most noise to little and leave the rest as spikes, alike in both signs. None if not so.

    The fewer points were sampled, the rarer and taller are the spikes. The ratio of two quantiles tells that, and the
    upper one a slice's scale. Both are common enough to be no peaks, in the sign that has fewer.
    """
    low, high = tuning.bulk_quantiles
    if not quiet.any(1).all() or _excess(quiet, 0.5, 1 - low).mean() > tuning.smooth_core:
        return None
    spiky = _excess(quiet, low).min() > tuning.spiky[0]
    if np.median(signed.sum(2).min(1)) < tuning.spike_sample:
        upper = _quantile(quiet, high)
        scales, ratio = upper.min() * loudness, (upper / _quantile(quiet, low)).min()
    else:
        lower, upper = (_quantile(signed, share).min(1) for share in (low, high))
        filled = lower > 0
        # Rare spikes show in the upper quantile alone. Unlike peaks, they do so alike in nearly every slice.
        least, usual = np.quantile(_excess(signed[filled], high).min(1), (tuning.quiet_share / 2, 0.5))
        spiky |= least > tuning.spiky[1] and usual < tuning.alike * least
        scales = np.maximum(upper, np.quantile(upper[filled], tuning.quiet_share))
        ratio = np.median(upper[filled] / lower[filled])
    return np.asarray(tuning.spike_reach * gaussian_reach(points) * ratio * scales) if spiky else None


def _excess(sizes: Array, share: float, over: float = 0.5) -> Array:
    """The ratio of two quantiles, over that of Gaussian noise."""
    return _deviation(sizes, share) / _deviation(sizes, over)


def _tail(sizes: Array, points: int) -> float:
    """Each factor of ten in rarity is taken to add as much height as that from one in 100 to one in 1,000 does."""
    rare, rarer = _quantile(sizes, 0.99), _quantile(sizes, 0.999)
    tallest = rarer + (rarer - rare) * math.log10(points / 1000)
    return float(tallest / _deviation(sizes, 0.5) / gaussian_reach(points))


def _deviation(sizes: Array, share: float) -> Array:
    """Of the Gaussian noise that has the same quantile of its magnitudes."""
    return _quantile(sizes, share) / NormalDist().inv_cdf((1 + share) / 2)


def _quantile(sizes: Array, share: float) -> Array:
    """Of histograms along the last axis; 0 for an empty one."""
    below = np.cumsum(sizes, axis=-1)
    wanted = share * below[..., -1:]
    at = (below >= wanted).argmax(-1, keepdims=True)
    over = (np.take_along_axis(below, at, -1) - wanted) / np.maximum(np.take_along_axis(sizes, at, -1), 1)
    return np.asarray(((_EDGES[at + 1] - over * (_EDGES[at + 1] - _EDGES[at])) * (wanted > 0))[..., 0])
