"""Spectra as planes and skyline projections, side by side or overlaid."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prcalc.errors import OptionError
from prcalc.model.axis import Axis
from prcalc.model.spectrum import Spectrum
from prcalc.plotting import page
from prcalc.plotting.labels import Labels, write_labels
from prcalc.plotting.parts import Layer, Part, common_edges
from prcalc.plotting.request import Request
from prcalc.plotting.sheets import LONE_PANEL_IN, PANEL_IN, Grid, columns_for, require_panels, sheets
from prcalc.plotting.skyline import View

_PAGE_COLUMNS, _PAGE_ROWS = 4, 3


def spectra_pages(spectra: Sequence[Spectrum], request: Request) -> Iterator[Figure]:
    """Every pair of axes, or the one that is asked for."""
    parts = [Part.of(spectrum, at, request) for at, spectrum in enumerate(spectra)]
    views = [part.views(parts[0]) for part in parts]
    if request.overlay and len({(len(own), len(own[0].shown)) for own in views}) > 1:
        raise OptionError("--overlay needs the same axes of each spectrum; choose them with --plane, as in HN,N")
    abreast = 1 if request.overlay else len(spectra)
    rows = max(map(len, views))
    count = rows * abreast
    layout = request.layout.for_panels(count)
    require_panels(count, layout, spectra[0].name)
    layers = [part.gathered(own) for part, own in zip(parts, views)]
    columns = abreast if rows > 1 and abreast > 1 else columns_for(count)
    if rows == 1 and layout.paged:
        columns = min(columns, _PAGE_COLUMNS)
    grid = Grid(count, columns, LONE_PANEL_IN if count == 1 else PANEL_IN, page_rows=max(_PAGE_ROWS, rows))
    for sheet in sheets(grid, layout, [layer.caption for layer in layers] if request.overlay else ()):
        names = []
        for number, panel in sheet.panels.items():
            at, which = divmod(number, abreast)
            if request.overlay:
                names += _draw_overlaid(panel, layers, at)
            elif at < len((layer := layers[which]).views):
                names += layer.draw(panel, at)
                notes = [_where(layer.part.axes, layer.views[at]), layer.note]
                page.entitle(panel, layer.part.title, "; ".join(filter(None, notes)))
            else:
                panel.remove()
        _share_limits(sheet.figure.axes)
        write_labels(names)
        yield sheet.figure


def _draw_overlaid(panel: Axes, layers: Sequence[Layer], at: int) -> list[Labels]:
    """The last lies on top, and the first names the axes."""
    names = [one for layer in layers for one in layer.draw(panel, at)]
    for side, (scale, axis) in enumerate(zip(layers[0].scales(at), (panel.xaxis, panel.yaxis))):
        axis.set_label_text(scale.title)
        (panel.set_xlim, panel.set_ylim)[side](*common_edges(layers, at, side))
    if layers[0].part.title:
        panel.set_title(
            _where(layers[0].part.axes, layers[0].views[at]), loc="right", size=page.NOTE_PT, color=page.FAINT
        )
    return names


def _where(axes: Sequence[Axis], view: View) -> str:
    """What became of the hidden axes."""
    parts = []
    for axis, kept in ((axes[at], view.ranges[at]) for at in view.hidden):
        first, last = axis.ppm([kept[0], kept[-1]])
        span = f"{first:.2f}" if len(kept) == 1 else f"{last:.2f}–{first:.2f}"
        parts.append(f"all {axis.label}" if len(kept) == axis.size > 1 else f"{axis.label} {span}")
    return page.plain(", ".join(parts))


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
