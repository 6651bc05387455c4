"""The usual view of a 4D spectrum: the plane of its other two axes at each amide."""

from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from prcalc.errors import OptionError
from prcalc.model.nuclei import nuclei
from prcalc.model.peaks import PeakTable
from prcalc.model.spectrum import Spectrum
from prcalc.plotting import page
from prcalc.plotting.cuts import Cuts, Reach
from prcalc.plotting.labels import write_labels
from prcalc.plotting.marks import Marks
from prcalc.plotting.parts import Part, common_edges
from prcalc.plotting.request import Request
from prcalc.plotting.sheets import LONE_PANEL_IN, Grid, columns_for, sheets
from prcalc.report import track

_PAGE_COLUMNS, _PAGE_ROWS = 4, 3
_PANEL_IN, _GAP_IN = (2.4, 2.0), (0.12, 0.3)


def planes_pages(
    spectra: Sequence[Spectrum], table: PeakTable, labels: Sequence[str] | None, request: Request
) -> Iterator[Figure]:
    """`labels` is the table's --axes."""
    cuts = Cuts.of(spectra, table, labels, request, _plane, _reach, contact_sheet=True)
    x_ppm, y_ppm = (common_edges(cuts.layers, 0, side) for side in (0, 1))
    count = len(cuts.rows) * cuts.abreast
    layout = request.layout.for_panels(count)
    columns = min(columns_for(count), _PAGE_COLUMNS) if layout.paged else columns_for(count)
    grid = Grid(count, columns, LONE_PANEL_IN if count == 1 else _PANEL_IN, _GAP_IN, _PAGE_ROWS, cuts.abreast)
    for sheet in sheets(grid, layout, [layer.caption for layer in cuts.layers]):
        names = []
        for number, panel in track(sheet.panels.items(), len(sheet.panels), "drawing"):
            at, layers = cuts.of_panel(number)
            names += [one for layer in layers for one in layer.draw(panel, at)]
            panel.set(xlim=x_ppm, ylim=y_ppm)
            anchors, row = cuts.anchors[number % cuts.abreast], cuts.rows[at]
            fixed = [axis for axis in layers[0].views[at].hidden if axis in anchors.columns]
            where = ", ".join(f"{anchors.axes[axis].label} {anchors.ppm(axis)[row]:.2f}" for axis in fixed)
            page.entitle(panel, anchors.names([row], fixed)[0], where)
        sheet.keep_outer_titles(ticks=False)
        write_labels(names)
        yield sheet.figure


def _plane(part: Part, anchors: Marks) -> tuple[int, ...]:
    """The two axes that the table lacks, with a proton across."""
    free = [at for at in part.order if at not in anchors.columns]
    plane = part.plane or tuple(sorted(free, key=lambda at: nuclei(part.axes)[at] != "1H"))
    if len(plane) != 2 or set(anchors.columns) <= set(plane):
        raise OptionError(
            f"--planes shows two axes of {part.spectrum.name} at the positions that {anchors.peaks.name} has on the "
            "others; name those two with --plane, or use --strips for a 3D spectrum"
        )
    return plane


def _reach(anchors: Marks, plane: tuple[int, ...]) -> Reach:
    return {at: 0 for at in anchors.columns if at not in plane}
