"""The noise of projections, and the HN slices that hold more than noise."""

import math
from collections.abc import Iterable

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.projections import ProjectionSet

MAD_TO_SIGMA = 1.4826  # of a normal sample: its standard deviation over its median absolute deviation
ENOUGH_SLICES = 16  # with fewer, too few hold noise alone to show the window
_CLIP, _CLIPPED_SHARE = 2.5, 0.9546  # a normal sample cut at 2.5 sigma keeps this share of its standard deviation
_SAMPLE = 1 << 13  # values, which give the noise to about 1%
_SIGNIFICANT = 2.5  # standard errors; a needless slice costs only time
_EXCESS_MEAN, _EXCESS_VARIANCE = 0.0795, 0.3  # of max(z² - 4, 0) for normal z


def clipped_deviation(values: Array) -> float:
    """The standard deviation about zero of the noise in `values`, of which up to half may be signal."""
    size = np.sort(np.abs(values.ravel())).astype(float)
    summed, sigma = np.cumsum(size**2), MAD_TO_SIGMA * float(size[len(size) // 2])
    for _ in range(12):
        kept = max(int(size.searchsorted(_CLIP * sigma, "right")), 1)
        sigma = math.sqrt(summed[kept - 1] / kept) / _CLIPPED_SHARE
    return sigma


def slice_power(projections: ProjectionSet) -> Array:
    """The mean square of each slice of each projection, shape (projections, slices)."""
    return np.array([_squares(p.data) / len(p.data) for p in projections.projections])


def _squares(data: Array) -> Array:
    """Each column's sum of squares, in single precision where that neither overflows nor underflows."""
    with np.errstate(all="ignore"):
        quick = np.einsum("ks,ks->s", data, data)
    return np.asarray(quick if 1e-12 < quick.max() < 1e36 else np.einsum("ks,ks->s", data, data, dtype=float), float)


def strongest_slices(power: Array) -> Array:
    """From `slice_power`, the slices that hold more than their neighbours, the strongest first."""
    total = (power / np.maximum(power.mean(1, keepdims=True), 1e-300)).sum(0)
    padded = np.pad(total, 1)
    tops = np.flatnonzero((total >= padded[:-2]) & (total >= padded[2:]))
    return tops[np.argsort(-total[tops], kind="stable")]


def noise_levels(projections: ProjectionSet, power: Array | None = None) -> Array:
    """The standard deviation of one point of each projection, from the quieter slices. It is never zero.

    Zero filling and the window make neighbouring points share their noise; in the time domain it is white.
    """
    power = slice_power(projections) if power is None else power
    typical = np.maximum(np.median(power, axis=1, keepdims=True), 1e-300)
    levels = []
    total = (power / typical).sum(0)
    for projection, own, scale in zip(projections.projections, power, typical):
        # Slices are ranked by the other projections, so that this one's noise does not choose them.
        others = np.where(own > 0, total - own / scale, np.inf)
        quiet = np.argsort(others, kind="stable")[: max(int((own > 0).sum()) // 3, 1)]
        quiet = quiet[:: max(len(quiet) * len(projection.data) // _SAMPLE, 1)]
        floor = 1e-6 * np.sqrt(own.max())
        levels.append(max(clipped_deviation(projection.data[:, quiet]), floor))
    found = np.array(levels)
    return np.where(found > 0, found, found.max() or 1.0)


def signal_slices(spectra: Iterable[Array], counts: Array) -> Array:
    """For each slice, whether it or a neighbour has more values past two standard deviations than noise gives.

    `spectra` are (points, slices) with noise 1; `counts` holds the number of independent points in each.
    """
    excess = sum((np.maximum(data**2 - 4, 0).mean(0) - _EXCESS_MEAN) * count for data, count in zip(spectra, counts))
    found = np.pad(excess > _SIGNIFICANT * np.sqrt(_EXCESS_VARIANCE * counts.sum()), 1)
    return np.asarray(found[:-2] | found[1:-1] | found[2:])
