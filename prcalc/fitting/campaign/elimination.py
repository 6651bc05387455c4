"""One experiment's part in a step of Gauss and Newton: what it says of the shared values, whatever each peak's own."""

import numpy as np

from prcalc.fitting.campaign.peaks import SHARED, AmidePeaks
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array


def diagonals(matrices: Array) -> Array:
    return np.asarray(np.einsum("aii->ai", matrices))


class Eliminated:
    """Arrays are matrices or columns, one for each amide. The peaks' parameters count in their `units`."""

    def __init__(self, part: AmidePeaks, amides: Array, shared: Array) -> None:
        self.part, self.amides, self.units = part, amides, part.units(shared)
        expected, data = part.expected(shared), part.equations(amides, self.units)
        self.values = np.where(part.present[amides, :, None], part.values(amides), expected)
        self.apart = ((self.values - expected) / self.units).reshape(len(amides), -1, 1)
        self.slopes = (part.slopes / self.units[..., None]).reshape(len(amides), -1, SHARED)
        variance = np.tile(part.scatter**2, len(part.atoms))[:, None]
        # Student's distribution lets go of a peak that clearly disagrees.
        squares = self.apart**2 / (variance + 1 / (diagonals(data.normal)[..., None] + 1e-12))
        self.prior = (TUNING.freedom + 1) / (TUNING.freedom + squares.clip(1)) / variance
        self.inverse = np.linalg.inv(data.normal + self.prior * np.eye(len(variance)))
        # The peaks' step if the shared values stay, and how they follow those.
        self.alone = self.inverse @ (data.right[..., None] - self.prior * self.apart)
        self.follows = self.inverse @ (self.prior * self.slopes)
        self.normal = self.slopes.swapaxes(1, 2) @ (self.prior * (self.slopes - self.follows))
        self.right = self.slopes.swapaxes(1, 2) @ (self.prior * (self.apart + self.alone))

    def follow(self, step: Array) -> None:
        """Move the peaks to suit this step of the shared values; a centre or a width by a resolution at most."""
        change = (self.alone + self.follows @ step).reshape(self.units.shape)
        change[..., 1:] = change[..., 1:].clip(-1, 1)
        self.part.move(self.amides, self.values + change * self.units)

    def discrepancies(self, step: Array, covariance: Array) -> Array:
        """What `AmidePeaks.learn` takes. The share of a parameter that its own data decides undoes the others' pull."""
        lags, prior = self.follows - self.slopes, self.prior[..., 0]
        told = (1 - prior * (diagonals(self.inverse) + ((lags @ covariance) * lags).sum(2))).clip(1e-6, 1 - 1e-6)
        errors = np.where(told > 1e-5, np.sqrt((1 / told - 1) / prior), np.inf)
        return np.array([(self.apart + self.alone + lags @ step)[..., 0] / told, errors]).reshape(2, *self.units.shape)
