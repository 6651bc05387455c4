"""The report of an assignment: the labelled HSQC, confidence and secondary shifts, and the peaks in sequence order."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prcalc.model.arrays import Array
from prcalc.model.assignments import Atom, short_name
from prcalc.model.spin_systems import SURE, Assignment, title_of
from prcalc.plotting import page
from prcalc.plotting.assigned_strips import draw_contours, strip_pages
from prcalc.plotting.labels import Labels, write_labels

_PAGE_IN = (11.0, 8.0)  # fits both A4 and Letter
_LOWEST_SNR, _LOWEST_SHARE = 5.0, 0.25  # of the HSQC's contours: above the noise, and against a typical peak
_CARBONS = ("C", "CA", "CB")
_GOOD, _DOUBTFUL = page.COLOURS[:2]


def report_pages(assignment: Assignment) -> Iterator[Figure]:
    yield _hsqc(assignment)
    yield _along_the_sequence(assignment)
    yield from strip_pages(assignment, _PAGE_IN)


def _confidence(assignment: Assignment, residue: Atom) -> float:
    return assignment.confidence[int(residue.number) - assignment.chain.first]


def _hsqc(assignment: Assignment) -> Figure:
    figure, systems = Figure(_PAGE_IN), assignment.grouping.systems
    panel = figure.add_axes((0.07, 0.08, 0.9, 0.86))
    ppm = np.array([[system.ppm["H"], system.ppm["N"]] for system in systems])
    confidence = np.array([_confidence(assignment, one.residue) if one.residue else 0 for one in systems])
    for rows, colour, name in (
        (confidence >= SURE, _GOOD, f"confidence of {SURE} or more"),
        ((confidence > 0) & (confidence < SURE), _DOUBTFUL, "less"),
        (confidence == 0, page.GUIDE, "not assigned"),
    ):
        panel.plot(*ppm[rows].T, "o", color=colour, markersize=2.5, label=name, zorder=3)
    panel.set(xlabel=page.axis_title("1H"), ylabel=page.axis_title("15N"))
    panel.set(xlim=panel.get_xlim()[::-1], ylim=panel.get_ylim()[::-1])
    if plane := assignment.grouping.anchors.plane:
        draw_contours(panel, *plane, max(_LOWEST_SNR, _LOWEST_SHARE * np.median(abs(plane.snr).max(1))), alpha=0.3)
    panel.legend(loc="upper left")
    page.entitle(panel, "Amides")
    names = [short_name(one.residue) for one in systems if one.residue]
    write_labels([Labels(panel, ppm[confidence > 0, 0], ppm[confidence > 0, 1], names)])
    return figure


def _along_the_sequence(assignment: Assignment) -> Figure:
    figure = Figure(_PAGE_IN, layout="constrained")
    residues, shifts = assignment.chain.residues, assignment.grouping.shifts
    atoms = [atom for atom in _CARBONS if any(own.name == atom for own in shifts)]
    top, *panels = figure.subplots(1 + len(atoms), sharex=True, squeeze=False)[:, 0]
    numbers, confidence = [int(residue.number) for residue in residues], np.array(assignment.confidence)
    _bars(top, numbers, confidence * (confidence >= SURE), _GOOD)
    _bars(top, numbers, confidence * (confidence < SURE), _DOUBTFUL)
    top.set(ylabel="confidence", ylim=(0, 1.02), xlim=(numbers[0] - 1, numbers[-1] + 1))
    top.set_title("Confidence, and secondary shifts: a helix raises CO and CA, and a strand CB", loc="left")
    for panel, atom in zip(panels, atoms):
        ppm = np.array([shifts.get(residue._replace(name=atom), (np.nan,))[0] for residue in residues])
        _bars(panel, numbers, np.nan_to_num(ppm - assignment.coil_ppm[atom]), page.FAINT)
        panel.set(ylabel=page.axis_title(f"Δδ {title_of(atom)}"))
    figure.axes[-1].set(xlabel="residue")
    return figure


def _bars(panel: Axes, numbers: list[int], heights: Array, colour: str) -> None:
    """As one shape, since a thousand take seconds."""
    edges = np.add.outer(numbers, [-0.4, 0.4]).ravel()
    panel.fill_between(edges, np.kron(heights, [1, 0]), step="post", color=colour, linewidth=0)
