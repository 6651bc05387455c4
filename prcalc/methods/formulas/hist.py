"""The histogram method (Ridge 2009): the most likely of a voxel's values."""

import math

import numpy as np

from prcalc.methods.formulas.formula import LITERAL, Formula
from prcalc.methods.formulas.kernels import binned, density
from prcalc.methods.protocol import Option, Settings
from prcalc.model.projections import ProjectionSet
from prcalc.operators.smoothing import averaging

_LONG_TABLE = 40  # kernel widths across the values' range, from which binning is much the quicker
_ERROR = 0.01  # that binning may cause, as a share of the tallest peak
_LEAST_TOLERANCE = 0.5  # of the noise; with less, so many voxels need the exact density that binning saves nothing
_SIGMAS_PER_WIDTH = math.sqrt(8 * math.log(2))


class Histogram(Formula):
    options = (
        LITERAL,
        Option(
            "width", "The kernel's standard deviation is W times the values' range over n.", float, 2, 0.25, 1000, "W"
        ),
    )
    formula = density.DENSITY_MAXIMUM
    smooth_lines = 0.4

    def __init__(self, projections: ProjectionSet, settings: Settings, *, literal: bool, width: float) -> None:
        super().__init__(projections, settings, literal)
        self.parameter = width
        count = len(self.voters)
        if (
            not literal
            and settings.own_smoothing
            and _LONG_TABLE * width <= count <= binned.MOST_VALUES * min(width, 1)
        ):
            tolerance, noise = self._tolerance(), float(np.median(self.levels.noise))
            if tolerance > _LEAST_TOLERANCE * noise:
                self.formula = binned.BINNED_MAXIMUM
                self.parameter = binned.binning(count, width, tolerance, noise)

    def _tolerance(self) -> float:
        """How far single voxels may be off if, once smoothed, the result is to stay within _ERROR of a strong peak."""
        sigmas = self.smooth_lines * self.levels.line_points
        kept = (1 + (self.smooth_lines * _SIGMAS_PER_WIDTH) ** 2) ** (-len(sigmas) / 2)  # of a Gaussian peak's height
        return float(_ERROR * kept * self.levels.strong_height * averaging(list(sigmas)))


METHOD = Histogram
