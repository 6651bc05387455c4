"""The curves of a series: each peak's height, relative to the first set's, from set to set."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prcalc.errors import OptionError, PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.names import names_of
from prcalc.model.peaks import PeakTable
from prcalc.plotting import page
from prcalc.plotting.pens import colours_of
from prcalc.plotting.request import Request
from prcalc.plotting.sheets import Caption, Grid, columns_for, one_sheet, require_panels, sheets
from prcalc.report import track

_PAGE_COLUMNS, _PAGE_ROWS = 6, 5
_PANEL_IN, _FEW_IN, _GAP_IN = (1.35, 1.0), (2.8, 2.1), (0.42, 0.48)
_FEW = 4

Abscissa = tuple[str, Array]  # its title, and its value in each set


@dataclass(frozen=True, eq=False)
class _Curves:
    title: str  # of the horizontal axis
    x: Array
    heights: Array  # by peak and set
    errors: Array
    fitted: Array | None = None  # by peak: the rate in units of x, and the curve's start and end

    @classmethod
    def of(cls, table: PeakTable, along: Abscissa | None) -> "_Curves":
        """In the order of x, which is seldom that of the measurements."""
        sets = sorted(int(name[3:]) for name in table.columns if re.fullmatch(r"Z_A(0|[1-9][0-9]{0,8})", name))
        unknown = np.full(len(table), np.nan)
        heights, errors = ([table.columns.get(f"{stem}{at}", unknown) for at in sets] for stem in ("Z_A", "DZ_A"))
        if not len(table) or any(column.dtype.kind not in "if" for column in heights + errors):
            raise PrcalcError(
                f"{table.name}: has no rows, or text under Z_A or DZ_A; write it again with 'prcalc series'"
            )
        delays_s = _numbers(table, [f"DELAY_A{at}" for at in sets])
        delays_s = None if delays_s is None else np.fmax.reduce(delays_s)  # rows outside the spectrum have none
        title, x = along or (("set", np.array(sets) + 1) if delays_s is None else ("delay (s)", delays_s))
        if len(x) != len(sets):
            raise OptionError(f"--series: give one number for each of the {len(sets)} sets, as in 'delay (ms)=0,20,40'")
        order = np.argsort(x, kind="stable")
        fitted = _numbers(table, ["RATE", "RATE_START", "RATE_END"])
        if fitted is None or delays_s is None or not x.any():
            fitted = None
        else:  # x may be the delays in another unit, or something else altogether
            unit_s = delays_s @ x / (x @ x)
            fitted = fitted * [unit_s, 1, 1] if np.allclose(x * unit_s, delays_s, rtol=1e-3) else None
        return cls(title, x[order], np.column_stack(heights)[:, order], abs(np.column_stack(errors)[:, order]), fitted)

    def draw(self, panel: Axes, row: int, colour: str) -> None:
        heights, errors = self.heights[row], self.errors[row]
        if self.fitted is not None and np.isfinite(self.fitted[row]).all():
            (rate, start, end), x = self.fitted[row], np.linspace(self.x[0], self.x[-1], 100)
            panel.plot(x, end + (start - end) * np.exp(-rate * x), color=colour, alpha=0.5, label="fitted")
        else:
            x, repeats = np.unique(self.x, return_inverse=True)
            panel.plot(x, np.bincount(repeats, heights) / np.bincount(repeats), color=colour, alpha=0.5)
        panel.vlines(self.x, heights - errors, heights + errors, color=colour, linewidth=0.7, label="errors")
        panel.plot(self.x, heights, "o", color=colour, markersize=2.8, label="heights")

    def frame(self, panel: Axes) -> None:
        """Zero is always in sight, so that noise on a level curve does not look like a change."""
        panel.axhline(0, color=page.GUIDE, linewidth=0.5, zorder=0)
        low, high = panel.get_ylim()
        margin = 0.04 * np.ptp(self.x) or 0.5
        panel.set(
            xlabel=page.plain(self.title, 3), ylabel="relative height", xlim=(self.x[0] - margin, self.x[-1] + margin)
        )
        panel.set_ylim(min(low, -0.05), max(high, 1.1))
        panel.xaxis.get_major_locator().set_params(integer=self.x.dtype.kind == "i")  # type: ignore[call-arg]


def _numbers(table: PeakTable, names: list[str]) -> Array | None:
    """These columns, if it has them all."""
    if not all(name in table.columns and table.columns[name].dtype.kind in "if" for name in names):
        return None
    return np.column_stack([table.columns[name] for name in names]).astype(float)


def series_pages(table: PeakTable, along: Abscissa | None, request: Request) -> Iterator[Figure]:
    """A panel for each peak, or one for all. `along` is --series."""
    curves = _Curves.of(table, along)
    names = names_of(table, range(len(table)), range(min(len(table.labels), 2)))
    if len(set(names)) < len(names):
        names = names_of(table, range(len(table)), range(len(table.labels)))
    if request.overlay:
        yield _overlaid(curves, names, request.title(0, table.name), request)
        return
    require_panels(len(table), request.layout, table.name)
    columns = min(columns_for(len(table)), _PAGE_COLUMNS) if request.layout.paged else columns_for(len(table))
    grid = Grid(len(table), columns, _FEW_IN if len(table) <= _FEW else _PANEL_IN, _GAP_IN, _PAGE_ROWS)
    for sheet in sheets(grid, request.layout, [Caption(request.title(0, table.name))]):
        for row, panel in track(sheet.panels.items(), len(sheet.panels), "drawing"):
            curves.draw(panel, row, colours_of(request, 0)[0])
            curves.frame(panel)
            page.entitle(panel, names[row])
        sheet.keep_outer_titles(ticks=True)
        yield sheet.figure


def _overlaid(curves: _Curves, names: list[str], title: str, request: Request) -> Figure:
    """A few in colours of their own; many as faint lines under their median."""
    figure, (panel,) = one_sheet(Grid(1, 1, (4.6, 3.4)), request.layout)
    if len(names) <= len(page.COLOURS):
        for row in range(len(names)):
            curves.draw(panel, row, colours_of(request, row)[0])
        lines = [line for line in panel.lines if line.get_label() == "heights"]
    else:
        colour = colours_of(request, 0)[0]
        gaps = np.full((len(names), 1), np.nan)
        x, y = np.hstack([np.tile(curves.x, (len(names), 1)), gaps]), np.hstack([curves.heights, gaps])
        panel.plot(x.ravel(), y.ravel(), color=colour, alpha=0.35, linewidth=0.4, label="heights")
        lines = panel.plot(
            curves.x, np.ma.median(np.ma.masked_invalid(curves.heights), 0), "ko-", ms=3.5, label="median"
        )
        names = [f"median of {len(names)} peaks"]
    for text, name in zip(panel.legend(lines, [" "] * len(lines)).get_texts(), names):
        text.set_text(page.plain(name, 2))  # a name that starts with _ would be dropped from the legend
    curves.frame(panel)
    page.entitle(panel, title)
    return figure
