"""Views of spectra through the rows of a peak table: what strips and the planes of a 4D have in common."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.peaks import PeakTable
from prcalc.model.region import between
from prcalc.model.spectrum import Spectrum
from prcalc.plotting.marks import Marks
from prcalc.plotting.parts import Layer, Part
from prcalc.plotting.request import Request
from prcalc.plotting.sheets import require_panels
from prcalc.plotting.skyline import View

Reach = dict[int, float]  # in points to each side of a row, by axis; the others stay whole


@dataclass(frozen=True, eq=False)
class Cuts:
    rows: list[int]  # of the table, one for each view of every layer
    anchors: list[Marks]  # the table on each spectrum
    layers: list[Layer]
    abreast: int  # panels for one row

    @classmethod
    def of(
        cls,
        spectra: Sequence[Spectrum],
        table: PeakTable,
        labels: Sequence[str] | None,
        request: Request,
        plane_of: Callable[[Part, Marks], tuple[int, ...]],
        reach_of: Callable[[Marks, tuple[int, ...]], Reach],
        contact_sheet: bool = False,
    ) -> "Cuts":
        """`plane_of` chooses the axes that are shown, and `reach_of` how far a view reaches. `labels` is --axes."""
        parts = [Part.of(spectrum, at, request) for at, spectrum in enumerate(spectra)]
        anchors = [Marks.of(table, spectrum, labels) for spectrum in spectra]
        planes = list(map(plane_of, parts, anchors))
        planes = [part.like(parts[0], planes[0]) or plane for part, plane in zip(parts, planes)]
        reaches = list(map(reach_of, anchors, planes))
        inside = np.all(list(map(_inside, parts, anchors, reaches)), axis=0)
        rows = _distinct(anchors[0], np.flatnonzero(inside).tolist(), list(reaches[0]))
        if not rows:
            raise PrcalcError(f"{table.name}: has no peak inside the spectrum; check its ppm, --axes and --region")
        abreast = 1 if request.overlay else len(spectra)
        count = len(rows) * abreast
        require_panels(count, request.layout.for_panels(count) if contact_sheet else request.layout, table.name)
        layers = [
            part.gathered([_view(part, own, row, plane, reach) for row in rows])
            for part, own, plane, reach in zip(parts, anchors, planes, reaches)
        ]
        return cls(rows, anchors, layers, abreast)

    def of_panel(self, number: int) -> tuple[int, list[Layer]]:
        """Its view, and the layers that are drawn in it."""
        at, which = divmod(number, self.abreast)
        return at, self.layers if self.abreast == 1 else [self.layers[which]]


def _nearest(anchors: Marks, axis: int, row: int | slice = slice(None)) -> Array:
    return np.asarray(np.floor(anchors.axes[axis].index_of_ppm(anchors.ppm(axis)[row]) + 0.5))


def _inside(part: Part, anchors: Marks, reach: Reach) -> Array:
    centres = {at: _nearest(anchors, at) for at in reach}
    return np.all([(own >= part.ranges[at].start) & (own < part.ranges[at].stop) for at, own in centres.items()], 0)


def _distinct(anchors: Marks, rows: Sequence[int], fixed: Sequence[int]) -> list[int]:
    """Rows less than a point apart share the first's view, as an amide's four in an HNCACB do.

    In a table with no further axis, such as an HSQC, every row is an amide of its own.
    """
    if len(fixed) == len(anchors.columns):
        return list(rows)
    index = np.column_stack([anchors.index(at) for at in fixed])
    kept: list[int] = []
    for row in rows:
        if not (abs(index[kept] - index[row]) < 1).all(1).any():
            kept.append(row)
        if len(kept) > limits.PAGED_PANELS:
            break
    return kept


def _view(part: Part, anchors: Marks, row: int, plane: tuple[int, ...], reach: Reach) -> View:
    ranges = list(part.ranges)
    for at, points in reach.items():
        centre = float(_nearest(anchors, at, row))
        ranges[at] = between(part.axes[at], centre - points, centre + points)
    return View(tuple(ranges), plane)
