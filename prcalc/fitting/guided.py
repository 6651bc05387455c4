"""A fit with what the user knows: anchors, or the very list to be measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.errors import OptionError
from prcalc.fitting.fit import Fit, fit_samples
from prcalc.fitting.given import fitted_at, require_positions
from prcalc.fitting.listing.anchors import Anchors
from prcalc.fitting.listing.table import position_errors
from prcalc.fitting.listing.warnings import warn
from prcalc.fitting.solver.sweep import State
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.assignments import label_of
from prcalc.model.axis import Axis
from prcalc.model.peaks import PeakTable
from prcalc.model.strips import matched_to_some
from prcalc.report import log
from prcalc.timedomain.samples import Samples

_MOST_LISTED = 60  # anchors without a peak that one message names


@dataclass(frozen=True, eq=False)
class Guide:
    """At most one of two tables, with its columns in the order of the data's axes and its numbers in INDEX."""

    anchor: PeakTable | None = None
    anchored_axes: tuple[int, ...] = ()
    at: PeakTable | None = None

    @classmethod
    def of(
        cls, axes: Sequence[Axis], anchor: PeakTable | None, at: PeakTable | None, names: Sequence[str] | None = None
    ) -> "Guide":
        """`names` is --axes."""
        if anchor is not None and at is not None:
            raise OptionError("--at lists its own rows with their labels; leave out --anchor")
        if at is not None:
            require_positions(at, axes)
            return cls(at=at.matched(axes, names))
        if anchor is None:
            return cls()
        limits.require(len(anchor), limits.AMIDES, f"anchors in {anchor.name}")
        chosen, anchor = matched_to_some(anchor, axes, names)
        return cls(anchor, chosen)

    @property
    def signature(self) -> dict[str, object]:
        """What a shard's result depends on."""
        return {
            name: (table.ppm.tolist(), table.assignments, table.labels)
            for name, table in (("anchor", self.anchor), ("at", self.at))
            if table is not None
        }


def guided_fit(
    samples: Samples,
    guide: Guide,
    threads: int,
    slices: range,
    couplings_hz: Mapping[int, float] | None = None,
    start: State | None = None,
) -> tuple[Fit, PeakTable]:
    """The fit, with its warnings given; and the list for the user, of the peaks in `slices` or of all given rows."""
    table, chosen = guide.anchor, guide.anchored_axes
    anchors = None if table is None else Anchors.of(samples, chosen, table)
    found = fit_samples(samples, threads, slices, couplings_hz=couplings_hz, anchors=anchors, start=start)
    warn(found)
    if guide.at is not None:
        return fitted_at(found, guide.at, threads)
    peaks = found.peaks
    if anchors and table is not None:
        if start and found.anchors:  # a shard has too few amides to align by; these were aligned on the whole set
            anchors = found.anchors
            rows = anchors.rows_of(found.response, found.found.peaks, position_errors(found.response, found.found))
        else:
            anchors, rows = found.anchored(anchors)
        _report_anchors(found, anchors, table, chosen, rows)
        peaks = _labelled(peaks, rows, chosen, table)
    return found, peaks.rows(found.found.peaks.within(slices, samples.slices))


def _labelled(peaks: PeakTable, rows: Array, chosen: Sequence[int], anchors: PeakTable) -> PeakTable:
    """Each peak with its anchor's assignments on the `chosen` axes, and its number in the column ANCHOR; 0 for none."""
    assignments = np.full(peaks.ppm.shape, "", object)
    if anchors.assignments:
        assignments[np.ix_(rows >= 0, np.array(chosen))] = np.array(anchors.assignments, object)[rows[rows >= 0]]
    texts = (
        {"ASS": np.where(rows < 0, "", anchors.columns["ASS"].astype(str)[rows])} if "ASS" in anchors.columns else {}
    )
    return replace(
        peaks,
        assignments=tuple(map(tuple, assignments)) if anchors.assignments else None,
        columns={**peaks.columns, **texts, "ANCHOR": np.where(rows < 0, 0, anchors.columns["INDEX"][rows])},
    )


def _report_anchors(found: Fit, anchors: Anchors, table: PeakTable, chosen: Sequence[int], rows: Array) -> None:
    """Of the slices that were fitted: the difference in referencing, and the anchors without a peak."""
    if anchors.fault:
        log.warning("%s: gives no peak a label, as %s", table.name, anchors.fault)
        return
    samples, slices = found.samples, found.slices
    own = found.found.peaks.within(slices, samples.slices)
    paired = own & (rows >= 0)
    if paired.sum() < own.sum() / 2:
        log.warning(
            "%s: only %d of %d peaks lie on its anchors; check that it is of this sample, its referencing, and --axes",
            *(table.name, paired.sum(), own.sum()),
        )
    elif paired.any():
        shift_ppm = np.median(found.peaks.ppm[np.ix_(paired, np.array(chosen))] - table.ppm[rows[paired]], axis=0)
        shifts = ", ".join(f"{label} {ppm:+.3f}" for label, ppm in zip(table.labels, shift_ppm))
        log.info("%d of %d peaks lie on anchors, from which they differ by %s ppm", paired.sum(), own.sum(), shifts)
    empty = np.ones(len(table), bool)
    empty[rows[rows >= 0]] = False
    if len(slices) < samples.slices and 0 in chosen:
        at = np.rint(anchors.positions + anchors.offset)[:, chosen.index(0)]
        empty &= (at >= slices.start) & (at < slices.stop)
    numbers = table.columns["INDEX"]
    names = [
        label_of(table.assignments[row]) if table.assignments and any(table.assignments[row]) else str(numbers[row])
        for row in np.flatnonzero(empty)
    ]
    if names:
        more = " ..." if len(names) > _MOST_LISTED else ""
        log.info("%d anchors have no peak: %s%s", len(names), " ".join(names[:_MOST_LISTED]), more)
        if more:
            log.debug("the others are %s", " ".join(names[_MOST_LISTED:]))
