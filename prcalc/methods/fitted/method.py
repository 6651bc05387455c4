"""`reconstruct --method fit`."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from prcalc.fitting.fit import Fit, fit_samples
from prcalc.fitting.lines.drawing import axis_lines, decoupled, direct_tops, mean_heights
from prcalc.fitting.listing.warnings import warn
from prcalc.methods.fitted.residual import residual_planes, weighted_residuals
from prcalc.methods.protocol import Method, Option, Settings, SideOutput
from prcalc.model.arrays import Array
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import Box
from prcalc.operators.backprojector import planes_bytes
from prcalc.processing.samples import samples_of
from prcalc.runtime.threads import ordered_map
from prcalc.timedomain.samples import Samples

_FAINT = 1e-6  # of the tallest peak; a plane leaves out peaks that are fainter in it
_COPIES = 4  # of the time points: the samples, the fit's own, the residual and its spectra


class FittedPeaks(Method):
    """The whole set is always fitted, so that regions and shards agree exactly with the whole spectrum."""

    options = (Option("peaks", "Also write the fitted peaks.", bool, False, metavar="FILE", output=True),)
    any_geometry = True

    def __init__(self, projections: ProjectionSet, settings: Settings, *, peaks: bool) -> None:
        super().__init__(projections, settings)
        self.wants_peaks = peaks

    @cached_property
    def samples(self) -> Samples:
        return samples_of(self.projections, self.settings.threads)

    @cached_property
    def fit(self) -> Fit:
        found = fit_samples(self.samples, self.settings.threads)
        warn(found)
        return found

    @cached_property
    def residuals(self) -> list[Array]:
        return weighted_residuals(self.fit, self.settings.threads)

    def planes(self, box: Box) -> Iterator[Array]:
        fit, threads = self.fit, self.settings.threads
        peaks = decoupled(fit.response, fit.state.components)
        across = fit.response.ideal_lines(peaks)[:, box.slices.start : box.slices.stop]
        down, *outer = (
            axis_lines(fit.response, at, peaks)[:, kept.start : kept.stop].T.astype(np.float32)
            for at, kept in enumerate(box.indirect)
        )
        heights = (peaks.amplitude * mean_heights(fit.response, peaks)[0] / direct_tops(fit.response, peaks)[0]).astype(
            np.float32
        )
        faint = _FAINT * abs(heights).max(initial=0)

        def drawn(task: tuple[Array, tuple[Array, ...]]) -> Array:
            plane, factors = task
            share = heights * np.prod(factors, axis=0, dtype=np.float32)
            seen = abs(share) > faint
            return plane + (down[:, seen] * share[seen]) @ across[seen]

        left = residual_planes(self.samples, self.residuals, box, threads)
        return ordered_map(drawn, zip(left, itertools.product(*reversed(outer))), threads)

    def side_outputs(self, box: Box) -> dict[str, SideOutput]:
        if not self.wants_peaks:
            return {}
        peaks = self.fit.within(box.slices)
        for axis, kept, at in zip(self.samples.axes, box.indirect, range(-len(box.indirect), 0)):
            index = np.clip(np.rint(axis.index_of_ppm(peaks.ppm[:, at])), 0, axis.size - 1)
            peaks = peaks.rows((index >= kept.start) & (index < kept.stop))
        return {"peaks": peaks}

    def memory_bytes(self, box: Box) -> int:
        groups = self.samples.groups
        rows = sum(4 * len(np.unique(group.ray.steps)) for group in groups if group.ray)
        return _COPIES * sum(group.values.nbytes for group in groups) + planes_bytes(rows, box, self.settings.threads)


METHOD = FittedPeaks
