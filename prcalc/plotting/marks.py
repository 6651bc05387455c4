"""Which peaks of a table belong in a view of a spectrum, and where."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.errors import OptionError, PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.axis import LETTERS, Axis
from prcalc.model.names import names_of
from prcalc.model.peaks import PeakTable
from prcalc.model.region import find_label, points_in
from prcalc.model.spectrum import Spectrum
from prcalc.model.strips import matched_to_some
from prcalc.report import log


@dataclass(frozen=True, eq=False)
class Marks:
    axes: Sequence[Axis]
    peaks: PeakTable
    columns: dict[int, int]  # of `peaks`, for each of `axes` that it has

    @classmethod
    def of(cls, peaks: PeakTable, spectrum: Spectrum, labels: Sequence[str] | None) -> "Marks":
        """The table may have more axes than the spectrum, or fewer. `labels` is --axes."""
        found = cls.on(peaks, spectrum.axes, labels, spectrum.transposition)
        if outside := int((~found.inside({at: range(axis.size) for at, axis in enumerate(spectrum.axes)})).sum()):
            log.warning("%s: %d of its %d peaks lie outside %s", peaks.name, outside, len(peaks), spectrum.name)
        return found

    @classmethod
    def on(
        cls, peaks: PeakTable, stored: Sequence[Axis], labels: Sequence[str] | None, order: Sequence[int] | None = None
    ) -> "Marks":
        order = order or range(len(stored))
        axes = [stored[at] for at in order]  # the direct one first, as in a table
        if len(peaks.labels) > len(axes):
            chosen, peaks = tuple(range(len(axes))), _columns_for(peaks, axes, labels)
        elif len(peaks.labels) == len(axes):
            chosen, peaks = tuple(range(len(axes))), peaks.matched(axes, labels)
        else:
            chosen, peaks = matched_to_some(peaks, axes, labels)
        return cls(stored, peaks, {order[at]: column for column, at in enumerate(chosen)})

    def ppm(self, axis: int) -> Array:
        return self.peaks.ppm[:, self.columns[axis]]

    def paths(self, axis: int) -> Array:
        """The ppm of a titration, by peak and set. Any other table has no sets."""
        names = (f"{LETTERS[self.columns[axis]]}_PPM_A{at}" for at in itertools.count())
        columns = self.peaks.columns
        known = itertools.takewhile(lambda name: name in columns and columns[name].dtype.kind in "if", names)
        return np.column_stack([np.zeros((len(self.peaks), 0)), *(columns[name] for name in known)])

    def index(self, axis: int) -> Array:
        return self.axes[axis].index_of_ppm(self.ppm(axis))

    def names(self, rows: Iterable[int], axes: Sequence[int]) -> list[str]:
        return names_of(self.peaks, rows, [self.columns[at] for at in axes])

    def inside(self, ranges: Mapping[int, range], hidden: Sequence[int] = ()) -> Array:
        """The mask of those within the ranges, or on a `hidden` axis within a point or half their width of them."""
        kept = np.ones(len(self.peaks), bool)
        for at, span in ranges.items():
            if at in self.columns:
                widths_hz = 0 if self.peaks.width_hz is None else self.peaks.width_hz[:, self.columns[at]]
                reach = np.fmax(widths_hz * points_in(self.axes[at], 0.5, "hz"), 1) if at in hidden else 0.5
                kept &= (self.index(at) >= span.start - reach) & (self.index(at) <= span.stop - 1 + reach)
        return kept


def belongs(peaks: PeakTable, spectrum: Spectrum, labels: Sequence[str] | None) -> bool:
    """Whether the table has this spectrum's axes, and most of its peaks lie within them."""
    try:
        marks = Marks.on(peaks, spectrum.axes, labels, spectrum.transposition)
    except PrcalcError:
        return False
    return 2 * int(marks.inside({at: range(axis.size) for at, axis in enumerate(spectrum.axes)}).sum()) >= len(peaks)


def _columns_for(peaks: PeakTable, axes: Sequence[Axis], labels: Sequence[str] | None) -> PeakTable:
    if labels and len(labels) != len(peaks.labels):
        raise OptionError(f"--axes needs {len(peaks.labels)} labels, one for each column of {peaks.name}")
    peaks = peaks.labelled(labels) if labels else peaks
    try:
        columns = [find_label(axis.label, peaks.labels, letters=False) for axis in axes]
    except OptionError:
        columns = []
    if len(set(columns)) < len(axes):
        raise PrcalcError(
            f"{peaks.name}: has {len(peaks.labels)} dimensions, and its labels do not say which are "
            f"{' and '.join(axis.label for axis in axes)}; label each column with --axes, "
            "or for a projection give its directory"
        )
    names = {name: values for name, values in peaks.columns.items() if name in ("INDEX", "ASS")}
    return replace(peaks, columns=names).transposed(columns)
