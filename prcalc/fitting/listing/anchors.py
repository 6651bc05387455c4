"""Known positions on some of the axes, usually the amides of an HSQC, near which weaker peaks count."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.fitting.components import Components
from prcalc.fitting.response import Response
from prcalc.fitting.solver.criterion import Criterion, noise_threshold
from prcalc.fitting.tuning import TUNING
from prcalc.matching.offsets import Cause, alignment, mistake
from prcalc.matching.pairs import near_pairs
from prcalc.model.arrays import Array
from prcalc.model.nuclei import nuclei
from prcalc.model.peaks import PeakTable
from prcalc.timedomain.samples import Samples

_REACH = 4.0  # standard errors within which a peak belongs to an anchor
_FARTHEST = 2.0  # half-widths beyond which it never does
_USUAL_PPM = 0.15, 3.0  # by which spectra differ in referencing: for protons, and where one may be referenced to TMS


@dataclass(frozen=True, eq=False)
class Anchors:
    """Positions are in the units of `Components.centres`."""

    columns: Array  # of `Components.centres` that they give
    positions: Array  # (anchors, columns)
    usual_offset: Array  # the most by which two spectra of a sample differ in referencing, on each column
    offset: Array  # from the anchors to the peaks
    scatter: Array  # that remains, from picking errors
    fault: str = ""  # why they do not belong to the peaks; none is then used

    @classmethod
    def of(cls, samples: Samples, chosen: Sequence[int], table: PeakTable) -> "Anchors":
        """`table` has a column for each of the `chosen` axes."""
        if not len(table) or not np.isfinite(table.ppm).all():
            fault = "has a row without a position" if len(table) else "has no peaks"
            raise PrcalcError(f"{table.name}: {fault}; give an anchor list with every shift filled in")
        observed, columns = nuclei(samples.all_axes), np.array(chosen) + (samples.direct is None)
        ppm = np.zeros((len(table) + 2, len(observed)))
        ppm[2:, chosen], ppm[1] = table.ppm, np.where(np.array(observed) == "1H", *_USUAL_PPM)
        centres, none = samples.centres_of(ppm)[:, columns], np.zeros(len(chosen))
        return cls(columns, centres[2:], abs(centres[1] - centres[0]), none, none)

    def aligned(self, response: Response, peaks: Components) -> "Anchors":
        """With the offset that brings most of `peaks` onto an anchor, or with the reason why none does."""
        resolution, samples = response.resolution[self.columns], response.points.samples
        found = peaks.centres[np.argsort(-peaks.energy, kind="stable")][:, self.columns]
        # Only the anchors among these peaks' slices can match them.
        near = abs(np.subtract.outer(self.positions[:, 0], found[:, 0])) < self.usual_offset[0] + resolution[0]
        listed = self.positions[near.any(1)] if self.columns[0] == 0 else self.positions
        match = alignment(found, listed, resolution, self.usual_offset)
        wrong = mistake(found, listed, resolution, self.usual_offset, mirrorable=np.flatnonzero(self.columns).tolist())
        if wrong is None:
            offset = match.offset * (match.beyond_chance or match.matched.mean() > 0.5 if len(found) else 0)
            return replace(self, offset=offset, scatter=np.maximum(match.scatter, resolution / 10), fault="")
        axes = [samples.all_axes[column - (samples.direct is None)] for column in self.columns]
        moved = np.zeros((2, 1 + len(samples.axes)))
        moved[1, self.columns] = wrong.alignment.offset
        ppm = np.diff(samples.ppm_of(moved), axis=0)[0, self.columns - (samples.direct is None)]
        mirrored = " and ".join(axes[at].label for at in wrong.mirrored)
        moves = ", ".join(f"{axis.label} {shift:+.2f}" for axis, shift in zip(axes, ppm))
        faults = {
            Cause.MIRRORED: f"it fits only with {mirrored} mirrored; if the data runs backwards, import it with --flip",
            Cause.OFFSET: f"it fits only if moved by {moves} ppm; check its referencing",
            Cause.FOREIGN: "its rows match the peaks no better than chance; check that it is of this sample",
        }
        return replace(self, fault=faults[wrong.cause])

    def rows_of(self, response: Response, peaks: Components, errors: Array) -> Array:
        """The row of each peak's anchor, or -1. `errors` are those of its centres."""
        found, farthest = peaks.centres[:, self.columns] - self.offset, _FARTHEST * response.resolution[self.columns]
        rows = np.full(len(peaks), -1)
        if len(peaks) and not self.fault:
            own, theirs = near_pairs(found, self.positions, farthest)
            variance = self.scatter**2 + np.broadcast_to(errors, peaks.centres.shape)[own][:, self.columns] ** 2
            squares = (np.square(found[own] - self.positions[theirs]) / variance).sum(1)
            order = np.argsort(-squares, kind="stable")[np.count_nonzero(squares >= _REACH**2) :]
            rows[own[order]] = theirs[order]  # the nearest is written last
        return rows

    def relieving(self, response: Response, criterion: Criterion) -> Criterion:
        """Near an anchor there are fewer places to search: on its axes, only those within its errors."""
        if self.fault:
            return criterion
        errors, extents = response.resolution / np.sqrt(criterion.threshold), response.extents.copy()
        extents[self.columns] = (
            2 * _REACH * np.hypot(self.scatter, errors[self.columns]) / response.resolution[self.columns]
        )
        relief = min(noise_threshold(extents, TUNING.anchored_false_share) / noise_threshold(response.extents, 0.05), 1)
        return replace(
            criterion,
            most_relief=relief,
            relief=lambda some: np.where(self.rows_of(response, some, errors) < 0, 1, relief),
        )
