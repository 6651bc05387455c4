"""Maximum entropy: of the spectra that fit the data as well as the noise allows, the one with the least structure."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from prcalc.methods.pixels.method import SIGNED, PixelMethod
from prcalc.methods.pixels.solver import Penalty, Solution
from prcalc.methods.protocol import Option, Settings
from prcalc.methods.slices import SliceStore
from prcalc.model.arrays import Array
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import Box
from prcalc.report import log

DEFAULT, NEGLIGIBLE = 1e-5, 0.05  # the level of an empty spectrum, and of a voxel that is dropped; in standard errors
_BAND = 2.0  # standard deviations of χ², within which it cannot be told from its aim
_LEAST_WEIGHT = 0.7  # of the first: below it the noise is fitted, and the misfit that is left is the model's
_LONGEST_STEP = 2.0  # as a factor on the weight


class MaxEnt(PixelMethod):
    """Maximises the entropy subject to χ², through a Lagrange weight that is found for each slice."""

    options = (
        SIGNED,
        Option("aim", "The χ² to reach for each point, as a multiple of the noise's variance.", float, 1.0, 0.1, 1e6),
    )

    def __init__(self, projections: ProjectionSet, settings: Settings, *, signed: bool, aim: float) -> None:
        super().__init__(projections, settings, "maxent", signed)
        # A grid of more axes has more places where noise can pass for a peak.
        errors = len(projections.axes) + 1
        self.penalty = Penalty(errors / math.log(1 / DEFAULT), 0.0, self.signed, DEFAULT, NEGLIGIBLE)
        self.aim, self.band = aim, aim * _BAND * math.sqrt(2 / self.model.counts.sum())

    def retune(self, fit: Solution) -> bool:
        """Move the weight no further than brings χ² into its band, so that neighbouring slices are treated alike."""
        weight, excess, least = fit.penalty.weight, fit.misfit - self.aim, _LEAST_WEIGHT * self.penalty.weight
        if abs(excess) <= self.band or (weight <= least if excess > 0 else not len(fit.voxels)):
            return False
        # Each independent line that the weight holds back adds the square of its correlation to χ².
        slope = (1 + len(fit.voxels) * self.model.steps.prod()) * fit.penalty.threshold**2 / self.model.counts.sum()
        if fit.tried:
            before, misfit = fit.tried[-1]
            slope = max((fit.misfit - misfit) / (1 - (before / weight) ** 2), 0.1 * slope)
        fit.tried.append((weight, fit.misfit))
        square = 1 - (excess - math.copysign(0.7 * self.band, excess)) / slope
        factor = math.sqrt(min(max(square, _LONGEST_STEP**-2), _LONGEST_STEP**2))
        fit.penalty = replace(fit.penalty, weight=max(weight * factor, least))
        return True

    def planes(self, box: Box) -> Iterator[Array]:
        store, misfits = SliceStore(box, self.settings.scratch), []
        for index, fit in self.fits(box, self.penalty, self.retune):
            store.add(index, fit.image())
            misfits.append(fit.misfit)
        if misfits:
            log.info("maxent: χ² for each point is %.2f%s", np.median(misfits), " (median)" * (len(misfits) > 1))
            if above := sum(misfit > self.aim + self.band for misfit in misfits):
                log.info(
                    "maxent: it stays above the aim of %g in %d of %d slices (%.2f at most), "
                    "where no closer fit is worth having", self.aim, above, len(misfits), max(misfits),
                )  # fmt: skip
        yield from store.planes()


METHOD = MaxEnt
