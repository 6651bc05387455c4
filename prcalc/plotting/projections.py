"""A contact sheet of projections, with the places where a table's peaks should lie."""

import math
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prcalc.errors import OptionError
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.plotting import page
from prcalc.plotting.angles import angles_text
from prcalc.plotting.contours import Scale, draw_contours, draw_line, frame, height_at, mark_edge, underlay
from prcalc.plotting.labels import Labels, write_labels
from prcalc.plotting.levels import lowest_level
from prcalc.plotting.marks import Marks
from prcalc.plotting.pens import Pen, colours_of
from prcalc.plotting.request import Request
from prcalc.plotting.sheets import LONE_PANEL_IN, PANEL_IN, Caption, Grid, columns_for, sheets
from prcalc.plotting.skyline import Skyline
from prcalc.report import log, track
from prcalc.timedomain.noise import noise_levels

_FEW, _SMALL_IN = 6, (2.7, 2.3)
_PAGE_COLUMNS, _PAGE_ROWS = 4, 3


def predicted(projection: Projection, offsets_hz: Array) -> tuple[Array, Array]:
    """For peaks at these offsets (peaks, tilted axes), the index on the tilted axis, and whether each is folded."""
    tilt = projection.tilt
    index = tilt.index_of_hz(offsets_hz @ projection.direction)
    wraps = np.floor((index + tilt.processing.first + 0.5) / tilt.full_size)
    return index - wraps * tilt.full_size, wraps != 0


def _positions(found: ProjectionSet, projection: Projection, index: Array) -> tuple[str, Array]:
    """In ppm along an axis, and otherwise in Hz from the carrier."""
    offsets_hz = projection.tilt.hz(index)
    at, *others = np.flatnonzero(projection.direction)
    if others:
        return "offset (Hz)", offsets_hz
    return page.axis_title(found.axes[at].label), found.axes[at].ppm_of_hz(offsets_hz * projection.direction[at])


class _Contact:
    """What is shown of every projection: a range of the direct axis, and of a (4,3)D set's untilted one."""

    def __init__(self, found: ProjectionSet, request: Request) -> None:
        if request.region and not found.direct:
            raise OptionError(f"--region is for the direct axis of projections, and {found.name} has none")
        self.found, self.request = found, request
        self.slices, self.planes = (*request.ranges(found.whole_axes), range(1), range(1))[:2]
        self.direct = Scale.of(found.direct, self.slices) if found.direct and len(self.slices) > 1 else None
        self.noise = noise_levels(found.as_planes())
        self.marks = None if request.peaks is None else Marks.on(request.peaks, found.all_axes, request.axes)
        self.first_tilted = 1 if found.direct else 0

    @property
    def heading(self) -> list[Caption]:
        if not (title := self.request.title(0, self.found.name)):
            return []
        if self.found.direct and not self.direct:
            title += f", {self.found.direct.label} {self.found.direct.ppm(self.slices[0]):.2f}"
        for axis in self.found.untilted:
            low, high = sorted(axis.ppm([self.planes[0], self.planes[-1]]))
            title += f", skyline of {axis.label} {low:.1f}–{high:.1f}"
        key = f"{PurePath(self.marks.peaks.name).name}: yellow discs, or green squares if folded" if self.marks else ""
        return [Caption(title), Caption(key, page.FAINT)]

    def draw(self, panel: Axes, number: int) -> list[Labels]:
        found, one = self.found, self.found.projections[number]
        title, positions = _positions(found, one, np.arange(one.tilt.size))
        tilted = Scale(title, positions, _positions(found, one, np.array([-0.5, one.tilt.size - 0.5]))[1])
        cube = one.data.reshape(len(one.data), -1, found.slices)
        cube = cube[:, self.planes.start : self.planes.stop, self.slices.start : self.slices.stop]
        high, low, deep, note = cube.max(1), cube.min(1), len(self.planes) > 1, angles_text(one.direction)
        if self.direct:
            skyline, top = Skyline(high, low, deep), float(max(high.max(), -low.min()))
            pen = Pen.of(self.request, 0, lowest_level(top, self.noise[number], cube.size, self.request.level(0)), top)
            frame(panel, self.direct, tilted)
            draw_contours(panel, self.direct, tilted, skyline, pen)
            note += f"; {pen.note}"
        else:
            skyline = Skyline(high.T, low.T, deep)
            frame(panel, tilted, None)
            draw_line(panel, tilted, skyline, Pen(*colours_of(self.request, 0)))
        unnamed = one.name.startswith(f"{found.name}, file")
        page.entitle(panel, str(number + 1) if unnamed else PurePath(one.name).stem, note)
        return self._mark(panel, one, tilted, skyline, self.marks) if self.marks else []

    def _mark(self, panel: Axes, one: Projection, tilted: Scale, skyline: Skyline, marks: Marks) -> list[Labels]:
        """A table that lacks an axis of this projection only says where its peaks lie on the direct axis."""
        ranges = {0: self.slices} if self.found.direct else {}
        ranges |= dict.fromkeys(range(self.first_tilted + len(one.direction), len(marks.axes)), self.planes)
        rows = np.flatnonzero(marks.inside(ranges, [at for at in ranges if at or not self.direct]))
        mixed = [self.first_tilted + at for at in np.flatnonzero(one.direction).tolist()]
        across = [0] if self.direct else []
        if not set(mixed + across) <= set(marks.columns):
            if self.direct and 0 in marks.columns:
                mark_edge(panel, marks.ppm(0)[rows], horizontal=True)
            return []
        offsets_hz = np.zeros((len(rows), len(self.found.axes)))
        for at in mixed:
            offsets_hz[:, at - self.first_tilted] = marks.axes[at].hz_of_ppm(marks.ppm(at)[rows])
        index, folded = predicted(one, offsets_hz)
        kept = (index >= -0.5) & (index <= one.tilt.size - 0.5)
        along = _positions(self.found, one, index[kept])[1]
        x, y = (marks.ppm(0)[rows[kept]], along) if self.direct else (along, height_at(tilted, skyline, along))
        underlay(panel, x, y, folded[kept])
        return [Labels(panel, x, y, marks.names(rows[kept], across + mixed))] if self.request.labels else []


def projections_pages(found: ProjectionSet, request: Request) -> Iterator[Figure]:
    contact = _Contact(found, request)
    layout = request.layout.for_panels(len(found))
    most = limits.PAGED_PANELS if layout.paged else limits.PANELS
    step = math.ceil(len(found) / most)
    if step > 1:
        log.warning("%s: has more than %d projections, so one in %d is drawn", found.name, most, step)
    numbers = range(0, len(found), step)
    width_in, height_in = LONE_PANEL_IN if len(numbers) == 1 else PANEL_IN if len(numbers) <= _FEW else _SMALL_IN
    columns = columns_for(len(numbers), 1 if contact.direct else 2)
    columns = min(columns, _PAGE_COLUMNS) if layout.paged else columns
    panel_in = (width_in, height_in) if contact.direct else (1.25 * width_in, height_in / 2)
    grid = Grid(len(numbers), columns, panel_in, page_rows=_PAGE_ROWS if contact.direct else 2 * _PAGE_ROWS)
    for sheet in sheets(grid, layout, contact.heading):
        panels = track(sheet.panels.items(), len(sheet.panels), "drawing")
        write_labels([names for at, panel in panels for names in contact.draw(panel, numbers[at])])
        yield sheet.figure
