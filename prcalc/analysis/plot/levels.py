"""Contour levels."""

import math
from collections.abc import Sequence

import numpy as np

from prcalc.analysis.plot.request import Level
from prcalc.analysis.plot.skyline import Skyline
from prcalc.model.arrays import Array

_FACTOR = 1.5
_MOST_LEVELS = 10
_DYNAMIC_RANGE = 300  # below it lie only the tails of lines, in a spectrum without noise
_SPREADS = 7.0  # from the lower quartile to the median, by which a contour clears the floor of a picture
_CROWDED = 0.9  # the share of columns, and of panels, whose floor is cleared
_HIGHEST_FLOOR = 0.3  # of the tallest point; a higher floor is the flank of a peak that fills the picture


def lowest_level(
    skylines: Sequence[Skyline], noise: float, points: int, given: Level | None, *, by_column: bool = False
) -> float:
    """Above what noise reaches once in so many `points`, and above the floor that ridges and tails leave."""
    top = max(float(skyline.size.max()) for skyline in skylines)
    if given:
        return float(f"{given.value * top:.3g}") if given.relative else given.value
    floor = min(
        float(np.quantile([_floor(skyline, by_column) for skyline in skylines], _CROWDED)), _HIGHEST_FLOOR * top
    )
    level = max(noise * math.sqrt(2 * math.log(max(points, 1000))), floor, top / _DYNAMIC_RANGE)
    return float(f"{level:.2g}")


def _floor(skyline: Skyline, by_column: bool) -> float:
    """In a 3D or 4D spectrum, ridges fill the columns of crowded HN slices and leave the others empty."""
    quartile, median = np.quantile(skyline.size, (0.25, 0.5), axis=0 if by_column else None)
    return float(np.quantile(median + _SPREADS * (median - quartile), _CROWDED))


def ladder(lowest: float, top: float) -> Array:
    """Levels in equal ratios, below `top`."""
    if not 0 < lowest < top:
        return np.zeros(0)
    span = math.log(top) - math.log(lowest)
    step = max(math.log(_FACTOR), span / _MOST_LEVELS)
    return np.asarray(np.exp(math.log(lowest) + step * np.arange(math.ceil(span / step - 1e-9))))
