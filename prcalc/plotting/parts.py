"""What is asked for of one spectrum, and its drawing in a panel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes

from prcalc.errors import OptionError, PrcalcError, blaming
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.region import find_axis
from prcalc.model.spectrum import Spectrum
from prcalc.plotting.contours import Scale, draw_contours, draw_line, frame, height_at, mark, mark_edge, mark_paths
from prcalc.plotting.labels import Labels
from prcalc.plotting.levels import floor_of_columns, floor_of_planes, lowest_level
from prcalc.plotting.marks import Marks
from prcalc.plotting.pens import Pen
from prcalc.plotting.request import Request
from prcalc.plotting.sheets import Caption
from prcalc.plotting.skyline import Skyline, View, skylines
from prcalc.report import log


@dataclass(frozen=True, eq=False)
class Part:
    """Axes are numbered as they are stored."""

    spectrum: Spectrum
    number: int  # among the inputs
    request: Request
    ranges: tuple[range, ...]
    order: tuple[int, ...]  # the axes that have more than one point left, the direct one first
    plane: tuple[int, ...] | None
    marks: Marks | None

    @classmethod
    def of(cls, spectrum: Spectrum, number: int, request: Request) -> "Part":
        spectrum.require_frequency_domain()
        order = spectrum.transposition or tuple(range(len(spectrum.axes)))
        axes = [spectrum.axes[at] for at in order]
        with blaming(spectrum.name):
            ranges = dict(zip(order, request.ranges(axes)))
            plane = tuple(order[find_axis(label, axes)] for label in request.plane) if request.plane else None
        if plane and not len(set(plane)) == len(plane) <= 2:
            raise OptionError("--plane takes the horizontal axis and the vertical one, or one axis for a line")
        wide = tuple(at for at in order if len(ranges[at]) > 1) or order[:1]
        marks = None
        if listed := request.list_of(number):
            marks = Marks.of(listed[0], spectrum, listed[1])
            if plane and not set(plane) & set(marks.columns):
                raise PrcalcError(
                    f"{marks.peaks.name}: has no column for {' or '.join(request.plane or ())}; choose another --plane"
                )
        return cls(spectrum, number, request, tuple(ranges[at] for at in range(len(order))), wide, plane, marks)

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.spectrum.axes

    @property
    def title(self) -> str:
        return self.request.title(self.number, self.spectrum.name)

    def like(self, first: "Part", shown: tuple[int, ...]) -> tuple[int, ...] | None:
        """The axes that are `shown` of `first`, if this spectrum has the same ones in any order."""
        theirs, ours = ([part.axes[at].label.lower() for at in part.order] for part in (first, self))
        if self.plane or sorted(theirs) != sorted(set(ours)):
            return None
        return tuple(self.order[ours.index(first.axes[at].label.lower())] for at in shown)

    def views(self, first: "Part") -> list[View]:
        if self.plane:
            return [View(self.ranges, self.plane)]
        theirs, ours = (combinations(part.order, min(len(part.order), 2)) for part in (first, self))
        alike = [pair for shown in theirs if (pair := self.like(first, shown))]
        return [View(self.ranges, pair) for pair in alike or ours]

    def gathered(self, views: Sequence[View]) -> "Layer":
        """Go through the spectrum, for the data of each view and one set of contour levels for all."""
        name = self.spectrum.name
        with blaming(name):
            found, noise = skylines(self.spectrum, views)
        points = max(math.prod(map(len, view.ranges)) for view in views)
        top = max(float(skyline.size.max()) for skyline in found)
        across_slices = len(self.order) > 2 and (views[0].deep or self.order[0] in views[0].shown)
        floor = floor_of_columns(found) if across_slices else floor_of_planes(found)
        lowest = lowest_level(top, noise, points, self.request.level(self.number), floor)
        log.debug("%s: noise %.3g, lowest contour %.3g, tallest point %.3g", name, noise, lowest, top)
        if not top:
            log.warning("%s: is zero throughout the picture", name)
        elif len(views[0].shown) == 2 and lowest >= top:
            log.warning("%s: nothing reaches the lowest contour, %.3g; set --level below %.3g", name, lowest, top)
        return Layer(self, views, found, Pen.of(self.request, self.number, lowest, top))


@dataclass(frozen=True, eq=False)
class Layer:
    """One spectrum's data for each of its panels."""

    part: Part
    views: Sequence[View]
    skylines: Sequence[Skyline]
    pen: Pen

    @property
    def note(self) -> str:
        return self.pen.note if len(self.views[0].shown) == 2 else ""

    @property
    def caption(self) -> Caption:
        title, request = self.part.title, self.part.request
        chosen = request.titles and request.levels  # as for a paper
        text = f"{title} ({self.note})" if title and self.note and not chosen else title
        coloured = (request.overlay or len(request.colours) > 1) and self.pen.positive != "none"
        return Caption(text, self.pen.positive) if coloured else Caption(text)

    def scales(self, at: int) -> list[Scale]:
        return [Scale.of(self.part.axes[axis], self.views[at].ranges[axis]) for axis in self.views[at].shown]

    def draw(self, panel: Axes, at: int, *, strip: bool = False) -> list[Labels]:
        """View `at` with the marks of its peaks, whose names are returned. A strip's title names its other axes."""
        view, skyline, (across, *upright), marks = self.views[at], self.skylines[at], self.scales(at), self.part.marks
        frame(panel, across, upright[0] if upright else None)
        if upright:
            draw_contours(panel, across, upright[0], skyline, self.pen)
        else:
            draw_line(panel, across, skyline, self.pen)
        if not marks or not (known := [axis for axis in view.shown if axis in marks.columns]):
            return []
        rows = np.flatnonzero(marks.inside(dict(enumerate(view.ranges)), view.hidden))
        x = marks.ppm(known[0])[rows]
        if len(known) < len(view.shown):
            mark_edge(panel, x, horizontal=known[0] == view.shown[0])
            return []
        y = marks.ppm(known[1])[rows] if upright else height_at(across, skyline, x)
        mark(panel, x, y, named=self.part.request.labels)
        if upright:
            mark_paths(panel, marks.paths(known[0])[rows], marks.paths(known[1])[rows])
        named = view.shown[1:] if strip else view.shown
        return [Labels(panel, x, y, marks.names(rows, named))] if self.part.request.labels else []


def common_edges(layers: Sequence[Layer], at: int, side: int) -> Array:
    """The high and the low ppm of all layers' view `at`, on its horizontal (0) or vertical (1) side."""
    edges = np.array([layer.scales(at)[side].edges for layer in layers])
    if edges.min(1).max() > edges.max(1).min():
        raise PrcalcError(
            f"{layers[0].part.spectrum.name}: shares no ppm on its axis {layers[0].scales(at)[side].title} with the "
            "other spectra; plot it alone, or choose the axes with --plane"
        )
    return np.array([edges.max(), edges.min()])
