"""Strips in the order of the sequence: each amide's in every experiment, with its peaks and their links."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from prcalc.model.arrays import Array
from prcalc.model.assignments import short_name
from prcalc.model.spin_systems import SURE, Assignment, GroupedList, Strips
from prcalc.plotting import page

_RESIDUES = 15  # on a page
_PANELS = {"CO": (("C",), 1), "CA, CB": (("CA", "CB"), 3)}  # their atoms and heights
_MARGIN_PPM = {"CO": 0.8, "CA, CB": 3.0}
_LOWEST_SNR = 2.5  # noise shows as a speck in most strips, and so do the weakest peaks
_LOWEST_SHARE = 0.1  # of a typical peak, in strong data
_LEVELS = 1.6 ** np.arange(8)


def strip_pages(assignment: Assignment, size_in: tuple[float, float]) -> Iterator[Figure]:
    """Pages overlap by one residue, so that every link is shown."""
    grouping, chain = assignment.grouping, assignment.chain
    placed = {one.number: int(one.residue.number) - chain.first for one in grouping.systems if one.residue}
    # The residue before is seen on the left of an amide and its own on the right, which keeps the links short.
    lists = sorted(grouping.lists, key=lambda one: (not _carbon(one).endswith("-1"), -len(one.sequence.pathways)))
    panels = {
        title: own
        for title, (atoms, _) in _PANELS.items()
        if (own := [one for one in lists if _carbon(one).removesuffix("-1") in atoms])
    }
    for first in range(min(placed.values(), default=0), max(placed.values(), default=0), _RESIDUES - 1):
        figure, residues = Figure(size_in), chain.residues[first : first + _RESIDUES]
        places = {number: at - first for number, at in placed.items() if 0 <= at - first < _RESIDUES}
        layout = {"left": 0.06, "right": 0.985, "bottom": 0.06, "top": 0.95, "hspace": 0.11}
        heights = [_PANELS[title][1] for title in panels]
        grid = figure.subplots(len(panels), squeeze=False, height_ratios=heights, gridspec_kw=layout)
        for panel, (title, own) in zip(grid[:, 0], panels.items()):
            _draw(panel, title, own, places)
        confidence = assignment.confidence[first : first + _RESIDUES]
        for at, (residue, share) in enumerate(zip(residues, confidence)):
            colour = page.FAINT if at not in places.values() else "black" if share >= SURE else page.NEGATIVE
            text = short_name(residue) + f"\n{share:.2f}" * (at in places.values())
            panel.text(
                at + 0.5, -0.01, text, color=colour, ha="center", va="top", transform=panel.get_xaxis_transform()
            )
        yield figure


def _carbon(one: GroupedList) -> str:
    return one.sequence.pathways[0].carbon


def _draw(panel: Axes, title: str, lists: Sequence[GroupedList], places: Mapping[int, int]) -> None:
    marks: dict[tuple[int, str], list[tuple[float, float]]] = {}
    shifts = []
    for column, one in enumerate(lists):
        lefts = {number: at + column / len(lists) for number, at in places.items()}
        if one.strips and (lefts.keys() & one.strips.snr.keys()):
            _contours(panel, one.strips, lefts, 1 / len(lists))
        for member, row in zip(one.members, one.peaks.ppm):
            for atom, ppm in zip(member.atoms if member else (), row):
                if member and atom.removesuffix("-1") in _PANELS[title][0]:
                    shifts.append(ppm)
                    if member.system in places:
                        mark = lefts[member.system] + 0.5 / len(lists), ppm
                        marks.setdefault((places[member.system], atom), []).append(mark)
    links = [
        (own[-1], marks[at + 1, f"{atom}-1"][0]) for (at, atom), own in marks.items() if (at + 1, f"{atom}-1") in marks
    ]
    panel.add_collection(LineCollection(links, colors="black", linewidths=0.5))
    size = 1.8 if lists[0].strips else 3.5  # small enough to leave a weak peak's contour in sight
    for before, fill in (False, "black"), (True, "white"):
        points = [point for (_, atom), own in marks.items() if atom.endswith("-1") == before for point in own]
        panel.plot(*np.reshape(points, (-1, 2)).T, "o", color="black", mfc=fill, markersize=size, markeredgewidth=0.4)
    panel.vlines(range(1, _RESIDUES), 0, 1, transform=panel.get_xaxis_transform(), color=page.GUIDE, linewidth=0.5)
    panel.set(ylabel=page.axis_title(title), xlim=(0, _RESIDUES), xticks=[])
    if shifts:
        panel.set(ylim=(max(shifts) + _MARGIN_PPM[title], min(shifts) - _MARGIN_PPM[title]))
    names = " | ".join(one.sequence.name for one in lists)
    page.entitle(
        panel, f"At each amide: {names}", "● its own carbon, ○ that of the residue before; a level line is a link"
    )


def _contours(panel: Axes, strips: Strips, lefts: Mapping[int, float], width: float) -> None:
    """All strips of an experiment as one surface, with a gap after each."""
    shown = sorted(lefts.keys() & strips.snr.keys(), key=lambda number: lefts[number])
    values = np.vstack([np.pad(strips.snr[one], ((0, 1), (0, 0)), constant_values=np.nan) for one in shown])
    across = width * (np.arange(len(values) // len(shown)) + 0.5) / (len(values) // len(shown) - 1)
    x = np.concatenate([lefts[one] + across.clip(max=width) for one in shown])
    top = np.median([abs(own).max() for own in strips.snr.values()])
    draw_contours(panel, x, strips.carbon_ppm, values, max(_LOWEST_SNR, _LOWEST_SHARE * top))


def draw_contours(panel: Axes, x: Array, y: Array, values: Array, lowest: float, alpha: float = 1.0) -> None:
    """`values` are by x and y."""
    levels, colours = lowest * np.r_[-_LEVELS[::-1], _LEVELS], np.repeat([page.NEGATIVE, page.POSITIVE], len(_LEVELS))
    panel.contour(x, y, values.T, levels, colors=list(colours), linewidths=0.35, linestyles="solid", alpha=alpha)
