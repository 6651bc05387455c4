"""What is usual among a set's lines, and how much they differ."""

from dataclasses import dataclass

import numpy as np

from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.model.nuclei import nuclei
from prcalc.timedomain.noise import MAD_TO_SIGMA
from prcalc.timedomain.samples import Samples

_CARBON_HZ = 62.0  # one-bond couplings: 35 to CB and 55 to CO; an unresolved quartet of 35 Hz is as wide as 61
_OTHER_HZ = 16.0  # HN-HA, other protons, and N-C


@dataclass(frozen=True, eq=False)
class Prior:
    """Each array has an entry for each axis, in the units of `Components`."""

    rates: Array
    rate_spread: Array  # about the factor that all widths of one residue share
    couplings: Array
    coupling_spread: Array
    most_coupling: Array
    phase_spread: Array
    # Half-widths of a typical line, at most. A broader one can hide in all projections but one, and excuse its fault.
    broadest: float = 2.5

    @property
    def rate_covariance(self) -> Array:
        common = TUNING.common_spread * np.maximum(self.rates, 0)
        own = np.maximum(self.rate_spread, TUNING.own_spread * abs(self.rates))
        return np.asarray(np.outer(common, common) + np.diag(own**2))


def hz_per_unit(samples: Samples) -> Array:
    """Of each axis of a component."""
    return np.r_[samples.direct.step_hz if samples.direct else 1.0, np.ones(len(samples.axes))]


def physical_couplings(samples: Samples) -> Array:
    """The largest that each axis's nucleus has."""
    observed = [None] * (not samples.direct) + nuclei(samples.all_axes)
    return np.square(np.array([_CARBON_HZ if one == "13C" else _OTHER_HZ for one in observed]) / hz_per_unit(samples))


def typical_rates(rates: Array, resolution: Array) -> tuple[Array, Array]:
    """The median, and the scatter once each line's common factor is taken out."""
    typical = np.median(rates, axis=0)
    relative, direction = (rates - typical) / resolution, np.maximum(typical, 0) / resolution
    relative -= np.outer(relative @ direction, direction) / (direction @ direction + TUNING.own_spread**2)
    scatter = np.maximum(MAD_TO_SIGMA * np.median(abs(relative), axis=0), TUNING.own_spread) * (1 + 4 / len(rates))
    return typical, scatter * resolution


def centre_and_spread(values: Array, errors: Array, least: float) -> tuple[float, float, float]:
    """Of the population behind these measurements, robustly: its centre, the error of that, and its own spread."""
    spread = least
    for _ in range(3):
        weights = 1 / (errors**2 + spread**2)
        centre = weighted_median(values, weights)
        # Half of all deviations exceed 0.67 standard deviations, and in a small sample more by chance.
        chance = 1 + 1.2 / np.sqrt(weights.sum() ** 2 / (weights @ weights))
        excess = weighted_median((MAD_TO_SIGMA * (values - centre)) ** 2 - (chance * errors) ** 2, weights)
        spread = float(np.sqrt(max(excess, 0) + least**2))
    return centre, float(1.25 / np.sqrt(weights.sum())), spread


def weighted_median(values: Array, weights: Array) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))
