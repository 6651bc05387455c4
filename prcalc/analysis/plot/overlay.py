"""Which peaks of a table belong in a view of a spectrum, and where."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from prcalc.analysis.plot.contours import names_of
from prcalc.errors import OptionError, PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.peaks import PeakTable
from prcalc.model.region import points_in
from prcalc.model.strips import matched_to_some


@dataclass(frozen=True, eq=False)
class Overlay:
    """Peaks on the axes of a spectrum. Arrays have shape (peaks, axes); `ppm` is NaN on an axis that the table lacks."""

    axes: Sequence[Axis]
    ppm: Array
    reach: Array  # points to each side in which a peak still shows
    names: Array
    source: str

    @classmethod
    def of(cls, peaks: PeakTable, axes: Sequence[Axis], labels: Sequence[str] | None) -> "Overlay":
        """The table may have more axes than the spectrum, or fewer. `labels` is --axes."""
        names = names_of(peaks)
        if len(peaks.labels) > len(axes):
            peaks, labels = _columns_for(peaks, axes, labels), None
        if len(peaks.labels) == len(axes):
            chosen, peaks = tuple(range(len(axes))), peaks.matched(axes, labels)
        else:
            chosen, peaks = matched_to_some(peaks, axes, labels)
        ppm, reach = np.full((len(peaks), len(axes)), np.nan), np.ones((len(peaks), len(axes)))
        ppm[:, chosen] = peaks.ppm
        for at, widths_hz in zip(chosen, () if peaks.width_hz is None else peaks.width_hz.T):
            reach[:, at] = np.fmax(widths_hz / 2 * points_in(axes[at], 1, "hz"), 1)
        return cls(axes, ppm, reach, names, peaks.name)

    def has(self, axis: int) -> bool:
        return not np.isnan(self.ppm[:, axis]).all()

    def index(self, axis: int) -> Array:
        return self.axes[axis].index_of_ppm(self.ppm[:, axis])

    def inside(self, ranges: Sequence[range], hidden: Sequence[int] = ()) -> Array:
        """The mask of those within the ranges. On a `hidden` axis, a peak shows as far as half its height."""
        kept = np.ones(len(self.ppm), bool)
        for at, span in enumerate(ranges):
            reach = self.reach[:, at] if at in hidden else 0.5
            if at not in hidden or self.has(at):
                kept &= (self.index(at) >= span.start - reach) & (self.index(at) <= span.stop - 1 + reach)
        return kept


def _columns_for(peaks: PeakTable, axes: Sequence[Axis], labels: Sequence[str] | None) -> PeakTable:
    if labels and len(labels) != len(peaks.labels):
        raise OptionError(f"--axes needs {len(peaks.labels)} labels, one for each column of {peaks.name}")
    peaks = peaks.labelled(labels) if labels else peaks
    theirs, wanted = [label.lower() for label in peaks.labels], [axis.label for axis in axes]
    if any(theirs.count(label.lower()) != 1 for label in wanted):
        raise PrcalcError(
            f"{peaks.name}: has {len(theirs)} dimensions, and its labels do not say which are {' and '.join(wanted)}; "
            "label each column with --axes"
        )
    order = [theirs.index(label.lower()) for label in wanted]
    widths_hz = None if peaks.width_hz is None else peaks.width_hz[:, order]
    return PeakTable(tuple(wanted), peaks.ppm[:, order], peaks.height, widths_hz, name=peaks.name)
