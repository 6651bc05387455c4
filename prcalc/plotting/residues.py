"""One result of a series along the sequence: a rate, an NOE or a shift change."""

import numpy as np
from matplotlib.figure import Figure

from prcalc.errors import OptionError, PrcalcError, suggest
from prcalc.model.arrays import Array
from prcalc.model.assignments import atom_of
from prcalc.model.peaks import PeakTable
from prcalc.plotting import page
from prcalc.plotting.pens import colours_of
from prcalc.plotting.request import Request
from prcalc.plotting.sheets import Grid, one_sheet
from prcalc.report import log

_TITLES = {"RATE": "rate (1/s)", "Z": "relative height", "CSP": "combined shift change (ppm)"}


def residues_figure(table: PeakTable, column: str, request: Request) -> Figure:
    """With the errors. A rate whose curve is not one exponential is an open circle."""
    numeric = {name: values for name, values in table.columns.items() if values.dtype.kind in "if"}
    name = column.upper()
    if name not in numeric:
        raise OptionError(f"--by-residue: {table.name} has no column of numbers '{column}'; {suggest(name, numeric)}")
    x, values, errors = _residue_numbers(table), numeric[name], abs(numeric.get(f"D{name}", np.zeros(len(table))))
    flagged = (numeric.get("RATE_FLAG", np.zeros(len(table))) == 1) & (name == "RATE")
    figure, (panel,) = one_sheet(Grid(1, 1, (6.4, 2.6)), request.layout)
    colour = colours_of(request, 0)[0]
    panel.axhline(0, color=page.GUIDE, linewidth=0.5, zorder=0)
    panel.vlines(x, values - errors, values + errors, color=colour, linewidth=0.7, label="errors")
    panel.plot(x[~flagged], values[~flagged], "o", color=colour, markersize=2.8, label="values")
    panel.plot(x[flagged], values[flagged], "o", color=colour, mfc="white", markersize=2.8, label="flagged")
    panel.set(xlabel="residue", ylabel=page.plain(_TITLES.get(name.partition("_A")[0], name), 3))
    panel.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    page.entitle(panel, request.title(0, table.name))
    return figure


def _residue_numbers(table: PeakTable) -> Array:
    """Of each row's first assigned atom; NaN without one."""
    found = np.full(len(table), np.nan)
    for row, atoms in enumerate(table.assignments or ()):
        numbers = (atom_of(text).number for text in atoms)
        found[row] = next((int(text) for text in numbers if text.removeprefix("-").isdecimal()), np.nan)
    unassigned = int(np.isnan(found).sum())
    if unassigned == len(table):
        raise PrcalcError(f"{table.name}: has no residue numbers; give 'prcalc series' an assigned list with --at")
    if unassigned:
        log.info("%s: %d rows have no residue number, and are left out", table.name, unassigned)
    return found
