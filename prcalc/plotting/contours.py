"""What is drawn in one panel: contours or a line on axes in the NMR direction, and marks for peaks."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.plotting import page
from prcalc.plotting.pens import Pen
from prcalc.plotting.skyline import Skyline

_MOST_POINTS = 1024  # along one side of a panel; more are pooled, keeping their extremes
_UNDER_CONTOURS = 0.5  # matplotlib's order of drawing
EXPECTED, FOLDED = "#ffe27a", "#bfe8c8"  # pale enough for any contour to show on them


@dataclass(frozen=True, eq=False)
class Scale:
    """One side of a panel: the position of each point, and the outer edges of the first and the last."""

    title: str
    positions: Array
    edges: Array

    @classmethod
    def of(cls, axis: Axis, kept: range) -> "Scale":
        return cls(page.axis_title(axis.label), axis.ppm(kept), axis.ppm([kept.start - 0.5, kept.stop - 0.5]))


def frame(panel: Axes, x: Scale, y: Scale | None) -> None:
    """Frequencies rise to the left and downwards."""
    panel.set_xlim(x.edges.max(), x.edges.min())
    panel.set_xlabel(x.title)
    panel.set_ylabel(y.title if y else "height")
    if y:
        panel.set_ylim(y.edges.max(), y.edges.min())
    else:
        panel.ticklabel_format(axis="y", scilimits=(-3, 4))


def draw_contours(panel: Axes, x: Scale, y: Scale, skyline: Skyline, pen: Pen) -> None:
    for name, values, colour in ("positive", skyline.high, pen.positive), ("negative", -skyline.low, pen.negative):
        if colour != "none" and len(levels := pen.levels[pen.levels < values.max()]):
            ys, rows = _pooled(y, values)
            xs, columns = _pooled(x, rows.T)
            panel.contour(xs, ys, columns.T, levels, colors=[colour], linewidths=0.45).set_label(name)


def _pooled(scale: Scale, rows: Array) -> tuple[Array, Array]:
    if len(rows) == 1:
        return scale.edges, np.repeat(rows, 2, axis=0)
    starts = np.arange(0, len(rows), -(-len(rows) // _MOST_POINTS))
    centres = np.add.reduceat(scale.positions, starts) / np.diff(starts, append=len(rows))
    return centres, np.maximum.reduceat(rows, starts)


def draw_line(panel: Axes, x: Scale, skyline: Skyline, pen: Pen) -> None:
    panel.axhline(0, color=page.GUIDE, linewidth=0.5, zorder=_UNDER_CONTOURS)
    panel.plot(x.positions, skyline.high[0], color=pen.positive, label="positive")
    if skyline.deep:
        panel.plot(x.positions, skyline.low[0], color=pen.negative, label="negative")


def mark(panel: Axes, x: Array, y: Array, *, named: bool) -> None:
    """A cross; or a dot, where a name points the peak out."""
    panel.plot(x, y, "k." if named else "kx", markersize=1.2 if named else 2.8, markeredgewidth=0.45, label="peaks")


def mark_paths(panel: Axes, x: Array, y: Array) -> None:
    """A line through each peak's positions (peaks, sets), over the sets that did not show it."""
    if x.size and x.shape == y.shape:
        points = np.stack([x, y], -1)
        lines = [[*path[np.isfinite(path).all(1)], (np.nan, np.nan)] for path in points]
        panel.plot(*np.concatenate(lines).T, "k.-", markersize=1.2, linewidth=0.5, label="paths")


def mark_edge(panel: Axes, ppm: Array, *, horizontal: bool) -> None:
    """Ticks for peaks that have a position on only one of the panel's axes."""
    edge = np.ones(len(ppm))
    x, y, along = (ppm, edge, panel.get_xaxis_transform()) if horizontal else (edge, ppm, panel.get_yaxis_transform())
    panel.plot(x, y, "k|" if horizontal else "k_", transform=along, markersize=7, markeredgewidth=0.35, label="edge")


def underlay(panel: Axes, x: Array, y: Array, folded: Array) -> None:
    """Pale spots beneath the contours, so that no peak is hidden: a disc, or a square for one that is folded."""
    each_pt = np.sqrt(np.prod(panel.bbox.size) / max(len(x), 1)) * page.POINTS_PER_IN / panel.figure.dpi
    size_pt = np.clip(each_pt / 3, 3.5, 6.5)  # smaller in a crowd
    for rows, shape, colour, name in (~folded, "o", EXPECTED, "peaks"), (folded, "s", FOLDED, "folded"):
        panel.plot(x[rows], y[rows], shape, color=colour, ms=size_pt, mew=0, zorder=_UNDER_CONTOURS, label=name)


def height_at(x: Scale, skyline: Skyline, positions: Array) -> Array:
    """Where marks sit on a line."""
    order = np.argsort(x.positions)
    signed = np.where(skyline.high >= -skyline.low, skyline.high, skyline.low)[0]
    return np.asarray(np.interp(positions, x.positions[order], signed[order]))
