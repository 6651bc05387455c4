"""Spectra as planes, skyline projections and strips."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prcalc.analysis.plot import page
from prcalc.analysis.plot.contours import Scale, draw_contours, draw_line, height_at, mark
from prcalc.analysis.plot.levels import lowest_level
from prcalc.analysis.plot.overlay import Overlay
from prcalc.analysis.plot.request import Level, Request
from prcalc.analysis.plot.skyline import Skyline, View, skylines
from prcalc.errors import OptionError, PrcalcError, blaming
from prcalc.model import limits
from prcalc.model.axis import Axis
from prcalc.model.peaks import PeakTable
from prcalc.model.region import between, find_axis, points_in
from prcalc.model.spectrum import Spectrum
from prcalc.model.strips import MARGIN_HZ
from prcalc.report import log, track

_STRIPS_A_ROW = 24
_STRIP_IN = 0.52, 3.6


@dataclass(frozen=True)
class _Choice:
    """The part of a spectrum that is asked for. Axes are numbered as they are stored."""

    axes: tuple[Axis, ...]
    ranges: tuple[range, ...]
    order: tuple[int, ...]  # the axes that have more than one point left, the direct one first
    plane: tuple[int, ...] | None
    overlay: Overlay | None

    @classmethod
    def of(cls, spectrum: Spectrum, request: Request) -> "_Choice":
        spectrum.require_frequency_domain()
        order = spectrum.transposition or tuple(range(len(spectrum.axes)))
        axes = [spectrum.axes[at] for at in order]
        with blaming(spectrum.name):
            ranges = dict(zip(order, request.ranges(axes)))
            plane = tuple(order[find_axis(label, axes)] for label in request.plane) if request.plane else None
        if plane and not len(set(plane)) == len(plane) <= 2:
            raise OptionError("--plane takes the horizontal axis and the vertical one, or one axis for a line")
        wide = tuple(at for at in order if len(ranges[at]) > 1) or order[:1]
        stored = tuple(ranges[at] for at in range(len(order)))
        return cls(spectrum.axes, stored, wide, plane, _overlay(request.peaks, spectrum, request.axes))

    def views(self) -> list[View]:
        pairs = [self.plane] if self.plane else list(combinations(self.order, min(len(self.order), 2)))
        return [View(self.ranges, pair) for pair in pairs]


def _overlay(peaks: PeakTable | None, spectrum: Spectrum, labels: Sequence[str] | None) -> Overlay | None:
    if peaks is None:
        return None
    # A table lists the direct axis first, however the spectrum is stored.
    order = spectrum.transposition or range(len(spectrum.axes))
    found, back = Overlay.of(peaks, [spectrum.axes[at] for at in order], labels), np.argsort(order)
    found = Overlay(spectrum.axes, found.ppm[:, back], found.reach[:, back], found.names, found.source)
    whole = [range(axis.size) for axis in spectrum.axes]
    if outside := int((~found.inside(whole, [at for at in back if not found.has(at)])).sum()):
        log.warning("%s: %d of its %d peaks lie outside %s", peaks.name, outside, len(peaks), spectrum.name)
    return found


def _gathered(spectrum: Spectrum, views: Sequence[View], given: Level | None) -> tuple[list[Skyline], float]:
    with blaming(spectrum.name):
        found, noise = skylines(spectrum, views)
    points = max(math.prod(map(len, view.ranges)) for view in views)
    lowest = lowest_level(found, noise, points, given)
    top = max(float(skyline.size.max()) for skyline in found)
    log.debug("%s: noise %.3g, lowest contour %.3g, tallest point %.3g", spectrum.name, noise, lowest, top)
    if len(views[0].shown) == 2 and not 0 < lowest < top:
        log.warning("%s: nothing reaches the lowest contour, %.3g; set --level below %.3g", spectrum.name, lowest, top)
    return found, lowest


def _draw(panel: Axes, choice: _Choice, view: View, skyline: Skyline, lowest: float, labels: bool) -> None:
    scales = [Scale.of(choice.axes[at], view.ranges[at]) for at in view.shown]
    if len(scales) == 2:
        draw_contours(panel, scales[0], scales[1], skyline, lowest)
    else:
        draw_line(panel, scales[0], skyline)
    if choice.overlay:
        kept = choice.overlay.inside(view.ranges, view.hidden)
        x, *y = (choice.overlay.ppm[kept, at] for at in view.shown)
        names = choice.overlay.names[kept] if labels else None
        mark(panel, x, y[0] if y else height_at(scales[0], skyline, x), names)


def _where(axes: Sequence[Axis], view: View) -> str:
    """What became of the hidden axes."""
    parts = []
    for axis, kept in ((axes[at], view.ranges[at]) for at in view.hidden):
        first, last = axis.ppm([kept[0], kept[-1]])
        span = f"{first:.2f}" if len(kept) == 1 else f"{last:.2f}–{first:.2f}"
        parts.append(f"all {axis.label}" if len(kept) == axis.size > 1 else f"{axis.label} {span}")
    return ", ".join(parts)


def spectra_figure(spectra: Sequence[Spectrum], request: Request) -> Figure:
    """Every pair of axes, or the one that is asked for. Several spectra stand side by side."""
    choices = [_Choice.of(spectrum, request) for spectrum in spectra]
    views = [choice.views() for choice in choices]
    views[1:] = [_as_first(choices[0], views[0], choice, own) for choice, own in zip(choices[1:], views[1:])]
    rows = max(map(len, views))
    count = rows * len(spectra)
    limits.require(count, limits.PANELS, "panels")
    columns = len(spectra) if rows > 1 and len(spectra) > 1 else page.columns_for(count)
    figure, panels = page.grid(count, columns, (6.6, 5.2) if count == 1 else (3.5, 3.1))
    for at, (spectrum, choice, own) in enumerate(zip(spectra, choices, views)):
        found, lowest = _gathered(spectrum, own, request.level(at))
        for panel in panels[at :: len(spectra)][len(own) :]:
            panel.remove()
        for panel, view, skyline in zip(panels[at :: len(spectra)], own, found):
            _draw(panel, choice, view, skyline, lowest, request.labels)
            notes = [_where(choice.axes, view), f"from ±{lowest:.3g}" * (len(view.shown) == 2)]
            page.entitle(panel, request.title(at, spectrum.name), "; ".join(filter(None, notes)))
    _share_limits(figure.axes)
    return figure


def _as_first(first: _Choice, models: Sequence[View], choice: _Choice, views: list[View]) -> list[View]:
    """A spectrum with the first one's axes in another order is shown like the first."""
    theirs, ours = ([one.axes[at].label.lower() for at in one.order] for one in (first, choice))
    if choice.plane or sorted(theirs) != sorted(set(ours)):
        return views
    ours_of = {at: choice.order[ours.index(label)] for at, label in zip(first.order, theirs)}
    return [View(choice.ranges, tuple(ours_of[at] for at in model.shown)) for model in models]


def _share_limits(panels: Sequence[Axes]) -> None:
    """Panels of the same two axes cover the same ppm."""
    groups: dict[tuple[str, str], list[Axes]] = {}
    for panel in panels:
        groups.setdefault((panel.get_xlabel(), panel.get_ylabel()), []).append(panel)
    for group in groups.values():
        x, y = np.array([(panel.get_xlim(), panel.get_ylim()) for panel in group]).transpose(1, 0, 2)
        for panel in group:
            panel.set_xlim(x.max(), x.min())
            if panel.yaxis_inverted():
                panel.set_ylim(y.max(), y.min())


def strips_figure(spectra: Sequence[Spectrum], anchors: PeakTable, request: Request) -> Figure:
    """A narrow panel through each row of `anchors`; those of several spectra alternate."""
    choices = [_Choice.of(spectrum, request) for spectrum in spectra]
    placed = [_overlay(anchors, spectrum, request.axes) for spectrum in spectra]
    views = [_strips(choice, overlay) for choice, overlay in zip(choices, placed) if overlay]
    rows = [row for row in _distinct(views[0]) if all(row in own for own in views)]
    if not rows:
        raise PrcalcError(f"{anchors.name}: has no peak inside the spectrum; check its ppm, --axes and --region")
    count = len(rows) * len(spectra)
    if count > limits.PANELS:
        raise PrcalcError(f"{anchors.name}: gives {count} strips, past the limit of {limits.PANELS}; narrow --region")
    lines = math.ceil(len(rows) / max(_STRIPS_A_ROW // len(spectra), 1))
    columns = math.ceil(len(rows) / lines) * len(spectra)
    gathered = [
        _gathered(spectrum, [own[row] for row in rows], request.level(at))
        for at, (spectrum, own) in enumerate(zip(spectra, views))
    ]
    scales = [
        Scale.of(one.axes[own[rows[0]].shown[1]], one.ranges[own[rows[0]].shown[1]]) for one, own in zip(choices, views)
    ]
    edges = np.array([scale.edges for scale in scales])
    if edges.min(1).max() > edges.max(1).min():
        raise PrcalcError(f"{spectra[0].name}: shares no ppm along the strips with the other spectra; plot it alone")
    names = [f"{request.title(at, one.name)} (from ±{gathered[at][1]:.3g})" for at, one in enumerate(spectra)]
    width_in = max(_STRIP_IN[0], min(4 / columns, 1.2))
    figure, panels = page.grid(count, columns, (width_in, _STRIP_IN[1]), " | ".join(names), joined=True)
    for number, panel in enumerate(track(panels, count, "drawing")):
        place, at = divmod(number, len(spectra))
        choice, view, anchor = choices[at], views[at][rows[place]], placed[at]
        assert anchor
        _draw(panel, choice, view, gathered[at][0][place], gathered[at][1], request.labels)
        # Each is labelled with its own shifts, under the mark of its centre.
        fixed = [view.shown[0], *filter(anchor.has, view.hidden)]
        shifts = anchor.ppm[rows[place], fixed]
        panel.set_xticks(shifts[:1], ["\n".join(f"{ppm:.2f}" for ppm in shifts)], size=7)
        panel.set(xlabel="", ylim=(edges.max(), edges.min()))
        panel.spines["left"].set_color("k" if at == 0 else "#cccccc")
        panel.spines["right"].set_visible(at == len(spectra) - 1)
        if at == 0:
            name = page.plain(anchor.names[rows[place]], 1.2)
            panel.set_title(name, loc="center", size=7, rotation=40 * (len(name) > 14 * width_in), ha="center")
        if number % columns:
            panel.set(ylabel="", yticks=[])
        else:
            key = "\n".join(page.plain(choice.axes[axis].label) for axis in fixed)
            panel.annotate(key, (0, 0), (-8, -7), "axes fraction", "offset points", size=7, ha="right", va="top")
    return figure


def _strips(choice: _Choice, anchors: Overlay) -> dict[int, View]:
    """By row. The vertical axis is one that the table lacks, or else the last."""
    if len(choice.order) < 2 or len(choice.plane or "xy") != 2:
        raise OptionError("strips need a horizontal and a vertical axis; check --plane and --region")
    free = [at for at in choice.order[1:] if not anchors.has(at)]
    across, along = choice.plane or (choice.order[0], (free or choice.order)[-1])
    if not anchors.has(across):
        raise PrcalcError(f"{anchors.source}: has no column for {choice.axes[across].label}; choose another --plane")
    fixed = [at for at in range(len(choice.axes)) if at != along and anchors.has(at)]
    half_width = max(points_in(choice.axes[across], MARGIN_HZ, "hz"), 3)
    centres = {at: np.floor(anchors.index(at) + 0.5) for at in fixed}
    inside = np.all(
        [(centres[at] >= choice.ranges[at].start) & (centres[at] < choice.ranges[at].stop) for at in fixed], 0
    )
    views = {}
    for row in np.flatnonzero(inside):
        ranges = list(choice.ranges)
        for at in fixed:
            reach = half_width * (at == across)
            ranges[at] = between(choice.axes[at], centres[at][row] - reach, centres[at][row] + reach)
        views[int(row)] = View(tuple(ranges), (across, along))
    return views


def _distinct(views: dict[int, View]) -> list[int]:
    """Rows that differ only along the strip, such as the four peaks of an amide in an HNCACB, share the first's."""
    return sorted({view: row for row, view in reversed(views.items())}.values())
