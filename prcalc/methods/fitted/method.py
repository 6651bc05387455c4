"""`reconstruct --method fit`."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from prcalc.fitting.fit import Fit
from prcalc.fitting.given import with_all_signal
from prcalc.fitting.guided import Guide, guided_fit
from prcalc.fitting.lines.drawing import axis_lines, decoupled, direct_tops, mean_heights
from prcalc.methods import completion
from prcalc.methods.fitted.grid import grid_lines, residual_grid_planes, residual_set
from prcalc.methods.fitted.residual import residual_planes, weighted_residuals
from prcalc.methods.protocol import Method, Option, Settings, SideOutput
from prcalc.methods.slices import IN_MEMORY_BYTES
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.peaks import PeakTable
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import Box
from prcalc.model.scattered import ScatteredSet
from prcalc.operators.backprojector import planes_bytes
from prcalc.processing.samples import samples_of
from prcalc.report import log
from prcalc.runtime.threads import ordered_map
from prcalc.timedomain.samples import Samples

_FAINT = 1e-6  # of the tallest peak; a plane leaves out peaks that are fainter in it
_COPIES = 4  # of the time points: the samples, the fit's own, the residual and its spectra


class FittedPeaks(Method):
    """The whole set is always fitted, so that regions and shards agree exactly with the whole spectrum."""

    options = (
        Option("peaks", "Also write the fitted peaks.", bool, False, metavar="FILE", output=True),
        Option("anchor", "A list with fewer axes, as in 'prcalc fit'.", str, metavar="TABLE", table=True),
        Option("at", "A corrected list to start from, as in 'prcalc fit'.", str, metavar="TABLE", table=True),
        Option("residual", "Write only what the fit leaves unexplained.", bool, False),
        *completion.OPTIONS,
    )
    any_geometry = True

    def __init__(
        self, projections: Any, settings: Settings, *, peaks: bool, guide: Guide, residual: bool, **_: Any
    ) -> None:
        """The other options have had their effect on the axes."""
        super().__init__(projections, settings)
        self.data: ProjectionSet | ScatteredSet = projections
        self.wants_peaks, self.guide, self.residual_alone = peaks, guide, residual
        if isinstance(self.data, ScatteredSet):
            values = math.prod(2 * axis.processing.points for axis in self.data.axes)
            limits.require(values, limits.PLANE_POINTS >> 2, "time values in an HN slice")

    @cached_property
    def samples(self) -> Samples:
        data = self.data
        if isinstance(data, ScatteredSet) and data.axes[0].time_domain:
            data = replace(data, axes=tuple(replace(axis, time_domain=False) for axis in data.axes))
        return samples_of(data, self.settings.threads)

    @cached_property
    def _fitted(self) -> tuple[Fit, PeakTable]:
        threads = self.settings.threads
        fit, peaks = guided_fit(self.samples, self.guide, threads, range(self.samples.slices))
        return fit if self.guide.at is None else with_all_signal(fit, threads), replace(peaks, kind=self.data.kind)

    @property
    def fit(self) -> Fit:
        return self._fitted[0]

    @cached_property
    def _left_of_rays(self) -> list[Array]:
        return weighted_residuals(self.fit, self.settings.threads)

    @cached_property
    def _left_of_grid(self) -> ScatteredSet:
        assert isinstance(self.data, ScatteredSet)
        return residual_set(self.fit, self.data, self.settings.threads)

    @cached_property
    def _drawing(self) -> tuple[Array, Array, list[Array]]:
        """Of each component: a factor, its direct line, and its line on each indirect axis."""
        response, parts = self.fit.response, self.fit.state.components
        if isinstance(self.data, ScatteredSet):
            factors = parts.amplitude * response.points.unit
            lines = [grid_lines(self.fit, self.data, at, parts) for at in range(parts.axes)]
        else:
            parts = decoupled(response, parts)
            factors = parts.amplitude * mean_heights(response, parts)[0] / direct_tops(response, parts)[0]
            lines = [axis_lines(response, at, parts) for at in range(parts.axes)]
        return factors.astype(np.float32), response.ideal_lines(parts), lines

    def planes(self, box: Box) -> Iterator[Array]:
        if isinstance(self.data, ScatteredSet):
            left = residual_grid_planes(self._left_of_grid, box, self.settings)
        else:
            left = residual_planes(self.samples, self._left_of_rays, box, self.settings.threads)
        if self.residual_alone:
            return left
        heights, direct, lines = self._drawing
        across = direct[:, box.slices.start : box.slices.stop]
        down, *outer = (line[:, kept.start : kept.stop].T.astype(np.float32) for line, kept in zip(lines, box.indirect))
        faint = _FAINT * abs(heights).max(initial=0)

        def drawn(task: tuple[Array, tuple[Array, ...]]) -> Array:
            plane, factors = task
            share = heights * np.prod(factors, axis=0, dtype=np.float32)
            seen = abs(share) > faint
            return plane + (down[:, seen] * share[seen]) @ across[seen]

        return ordered_map(drawn, zip(left, itertools.product(*reversed(outer))), self.settings.threads)

    def side_outputs(self, box: Box) -> dict[str, SideOutput]:
        if not self.wants_peaks:
            return {}
        if isinstance(self.data, ScatteredSet) and len(self.data) < math.prod(self.data.grid):
            log.info("the list's HEIGHT sums the measured points only, so it is lower than in this completed spectrum")
        peaks = self._fitted[1]
        for axis, kept, at in zip(self.samples.all_axes[::-1], box.ranges[::-1], itertools.count(-1, -1)):
            index = np.clip(np.rint(axis.index_of_ppm(peaks.ppm[:, at])), 0, axis.size - 1)
            peaks = peaks.rows((index >= kept.start) & (index < kept.stop))
        return {"peaks": peaks}

    def memory_bytes(self, box: Box) -> int:
        groups, threads = self.samples.groups, self.settings.threads
        rows = sum(4 * len(np.unique(group.ray.steps)) for group in groups if group.ray)
        held = _COPIES * sum(group.values.nbytes for group in groups) + planes_bytes(rows, box, threads)
        if isinstance(self.data, ScatteredSet):
            image = 4 * math.prod(axis.size for axis in self.data.axes)
            held += (3 * threads + 2) * image + min(4 * math.prod(box.shape), IN_MEMORY_BYTES)
        return held


METHOD = FittedPeaks
