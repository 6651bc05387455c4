"""The report of an assignment: the labelled HSQC, confidence and secondary shifts, and the peaks in sequence order."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prcalc.model.assignments import Atom, short_name
from prcalc.model.spin_systems import SURE, Assignment, title_of
from prcalc.plotting import page
from prcalc.plotting.labels import Labels, write_labels

_PAGE_IN = (11.0, 8.0)  # fits both A4 and Letter
_STRIPS = 30  # on a page
_CARBONS = ("C", "CA", "CB")
_GOOD, _DOUBTFUL = page.COLOURS[:2]


def report_pages(assignment: Assignment) -> Iterator[Figure]:
    yield _hsqc(assignment)
    yield _along_the_sequence(assignment)
    placed = [int(system.residue.number) for system in assignment.grouping.systems if system.residue]
    # Pages overlap by one residue, so that every link is shown.
    for first in range(min(placed, default=0), max(placed, default=0), _STRIPS - 1):
        yield _strips(assignment, assignment.chain.residues[first - assignment.chain.first :][:_STRIPS])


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
        panel.plot(*ppm[rows].T, "o", color=colour, markersize=3, label=name)
    panel.set(xlabel=page.axis_title("1H"), ylabel=page.axis_title("15N"))
    panel.set(xlim=panel.get_xlim()[::-1], ylim=panel.get_ylim()[::-1])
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
    top.bar(numbers, confidence, color=np.where(confidence >= SURE, _GOOD, _DOUBTFUL))
    top.set(ylabel="confidence", ylim=(0, 1.02), xlim=(numbers[0] - 1, numbers[-1] + 1))
    top.set_title("Confidence, and secondary shifts: a helix raises CO and CA, and a strand CB", loc="left")
    for panel, atom in zip(panels, atoms):
        ppm = np.array([shifts.get(residue._replace(name=atom), (np.nan,))[0] for residue in residues])
        panel.bar(numbers, np.nan_to_num(ppm - assignment.coil_ppm[atom]), color=page.FAINT)
        panel.set(ylabel=page.axis_title(f"Δδ {title_of(atom)}"))
    figure.axes[-1].set(xlabel="residue")
    return figure


def _strips(assignment: Assignment, residues: tuple[Atom, ...]) -> Figure:
    grouping, figure = assignment.grouping, Figure(_PAGE_IN, layout="constrained")
    places = {one.number: residues.index(one.residue) for one in grouping.systems if one.residue in residues}
    peaks: dict[str, list[tuple[int, float]]] = {}
    for one in grouping.lists:
        for member, row in zip(one.members, one.peaks.ppm):
            if member and member.system in places:
                for atom, ppm in zip(member.atoms, row):
                    peaks.setdefault(atom, []).append((places[member.system], ppm))
    atoms = [atom for atom in _CARBONS if {atom, f"{atom}-1"} & peaks.keys()] or ["CA"]
    panels = figure.subplots(len(atoms), sharex=True, squeeze=False)[:, 0]
    for panel, atom in zip(panels, atoms):
        _linked(panel, peaks.get(atom, []), peaks.get(f"{atom}-1", []))
        panel.set(ylabel=page.axis_title(title_of(atom)), xlim=(-0.5, _STRIPS - 0.5))
    panels[0].set_title("Each amide's peaks: its own (filled), and those of the residue before (open)", loc="left")
    panels[-1].set_xticks(range(len(residues)), list(map(short_name, residues)), rotation=90)
    for at, label in enumerate(panels[-1].get_xticklabels()):
        colour = _GOOD if _confidence(assignment, residues[at]) >= SURE else _DOUBTFUL
        label.set_color(colour if at in places.values() else page.FAINT)
    return figure


def _linked(panel: Axes, own: list[tuple[int, float]], before: list[tuple[int, float]]) -> None:
    """A level line is a link that fits."""
    panel.vlines(np.arange(_STRIPS) + 0.5, 0, 1, transform=panel.get_xaxis_transform(), color=page.GUIDE, linewidth=0.4)
    for place, ppm in own:
        for other in (ppm for at, ppm in before if at == place + 1):
            panel.plot([place, place + 1], [ppm, other], color=page.FAINT, linewidth=0.6)
    for peaks, fill in (own, _GOOD), (before, "white"):
        panel.plot(*np.reshape(peaks, (-1, 2)).T, "o", color=_GOOD, markerfacecolor=fill, markersize=4)
    panel.invert_yaxis()
