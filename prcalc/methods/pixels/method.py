"""The part of a pixel method that is the same for all: calibration, and solving batches of slices in threads."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from prcalc.methods.modelled import cleaned_samples
from prcalc.methods.pixels.model import PixelModel
from prcalc.methods.pixels.pilot import has_negative_peaks, height_ratio, slices_with_signal
from prcalc.methods.pixels.solver import Penalty, Solution, solve
from prcalc.methods.protocol import Method, Option, Settings
from prcalc.methods.slices import IN_MEMORY_BYTES
from prcalc.model import limits
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import Box
from prcalc.report import log, track
from prcalc.runtime.simd import LANES
from prcalc.runtime.threads import ordered_map

SIGNED = Option("signed", "Allow negative peaks even if no strong one is found.", bool, False)


class PixelMethod(Method):
    def __init__(self, projections: ProjectionSet, settings: Settings, name: str, signed: bool) -> None:
        super().__init__(projections, settings)
        grid = math.prod(axis.size for axis in projections.axes)
        limits.require(grid, limits.PLANE_POINTS, f"points in an HN slice, which {name} solves whole,")
        samples, calibration = cleaned_samples(projections, settings.threads)
        self.name = name
        self.signal = slices_with_signal(samples)
        self.model = PixelModel(samples, calibration)
        self.model.height *= height_ratio(self.model, self.signal)
        log.debug("grid %s", self.model.shape[::-1])
        self.signed = signed or has_negative_peaks(self.model, calibration)

    def fits(
        self, box: Box, penalty: Penalty, retune: Callable[[Solution], bool] | None = None
    ) -> Iterator[tuple[int, Solution]]:
        """The solution of each slice of `box` that holds more than noise."""

        def batch(indices: list[int]) -> list[tuple[int, Solution, bool]]:
            fits = [Solution(self.model, self.model.data(index), penalty) for index in indices]
            unfinished = solve(fits, retune)
            return [(index, fit, fit in unfinished) for index, fit in zip(indices, fits)]

        batches = self.batches(box)
        solved = (each for done in ordered_map(batch, batches, self.settings.threads) for each in done)
        count = sum(map(len, batches))
        failures = 0
        for index, fit, failed in track(solved, count, self.name):
            failures += failed
            yield index, fit
        if failures:
            log.warning(
                "%s stopped short of its optimum in %d of %d slices, so weak peaks may be off there",
                *(self.name, failures, count),
            )

    def batches(self, box: Box) -> list[list[int]]:
        """The slices that hold more than noise, in groups that fill the projector's vectors and all the threads."""
        wanted, threads = [index for index in box.slices if self.signal[index]], self.settings.threads
        count = min(math.ceil(len(wanted) / (LANES * threads)) * threads, len(wanted))
        return [part.tolist() for part in np.array_split(wanted, count)] if count else []

    def memory_bytes(self, box: Box) -> int:
        correlations = 5 * self.model.voxels * min(LANES, len(box.slices))
        image = 4 * math.prod(axis.size for axis in self.projections.axes)
        return self.settings.threads * correlations + 2 * image + min(4 * math.prod(box.shape), IN_MEMORY_BYTES)
