"""An assignment in any format, chosen by extension; or in all, with the labelled lists, in a directory."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from prcalc.errors import OptionError, PrcalcError, suggest
from prcalc.formats.io import atomic
from prcalc.formats.io.source import Place, is_standard
from prcalc.formats.peaks import sparky
from prcalc.formats.spins import project, shift_tables
from prcalc.model.pathways import PulseSequence
from prcalc.model.peaks import PeakTable
from prcalc.model.spin_systems import Assignment, GroupedList, Grouping
from prcalc.report import log

ALL = "all"


def _report(assignment: Assignment) -> bytes:
    from prcalc.plotting import page
    from prcalc.plotting.assignment import report_pages

    with page.styled("pdf"):
        return page.pdf_of(report_pages(assignment))


class _Format(NamedTuple):
    name: str  # of its file in a directory
    content: Callable[[Assignment], str | bytes]
    library: str = ""  # an optional one that it needs


_FORMATS = {
    "pdf": _Format("report.pdf", _report, "matplotlib"),
    "nef": _Format("project.nef", lambda assignment: project.project_text(assignment.grouping), "pynmrstar"),
    "star": _Format("shifts.str", shift_tables.star_text, "pynmrstar"),
    "talos": _Format("talos.tab", shift_tables.talos_text),
    "csv": _Format("shifts.csv", shift_tables.csv_text),
}
_SUFFIXES = {Path(one.name).suffix: format for format, one in _FORMATS.items()} | {".star": "star"}


def _lack(format: _Format) -> str:
    missing = format.library and not find_spec(format.library)
    return f"needs {format.library}; install it with: pip install {format.library}" if missing else ""


def format_of(target: Place, format: str | None, overwrite: bool, sequences: Sequence[PulseSequence]) -> str:
    """Refuses now what `write_assignment` would refuse later. `sequences` are those of the anchors and the lists."""
    suffix = "" if atomic.is_device(Path(target)) else Path(target).suffix.lower()
    if format and format.lower() not in (*_FORMATS, ALL):
        raise OptionError(f"--format: no format '{format}' for an assignment; {suggest(format, [*_FORMATS, ALL])}")
    if not format and (os.path.isdir(target) or os.fspath(target).endswith(os.sep)):
        format = ALL
    if not format and suffix and suffix not in _SUFFIXES:
        raise OptionError(f"{os.fspath(target)}: name the output .csv, .tab, .str, .nef or .pdf, or give --format")
    chosen = format.lower() if format else _SUFFIXES.get(suffix, "csv")
    if chosen != ALL:
        if lack := _lack(_FORMATS[chosen]):
            raise PrcalcError(f"{os.fspath(target)}: {lack}")
        atomic.require_free(target, overwrite, binary=chosen == "pdf")
    elif is_standard(target) or os.path.isfile(target):
        raise OptionError("the assignment goes into several files; name a directory with -out")
    else:
        names = [*_list_names(sequences), *(one.name for one in _FORMATS.values())]
        atomic.require_all_free(Path(target), names, overwrite)
    return chosen


def write_assignment(assignment: Assignment, target: Place, format: str, overwrite: bool) -> None:
    if format != ALL:
        _write(target, _FORMATS[format].content(assignment), overwrite)
        return
    lists = (assignment.grouping.anchors, *assignment.grouping.lists)
    contents: dict[str, str | bytes] = {
        name: sparky.text_of(_labelled(one, assignment.grouping))
        for name, one in zip(_list_names([one.sequence for one in lists]), lists)
    }
    for one in _FORMATS.values():
        if lack := _lack(one):
            log.info("%s is left out, as it %s", one.name, lack)
        else:
            contents[one.name] = one.content(assignment)
    with atomic.outputs(Path(target), list(contents), overwrite) as stage:
        for name, content in contents.items():
            _write(stage / name, content, overwrite)


def _write(target: Place, content: str | bytes, overwrite: bool) -> None:
    if isinstance(content, str):
        atomic.write_text(target, content, overwrite)
    else:
        with atomic.output(target, overwrite) as stream:
            stream.write(content)


def _list_names(sequences: Sequence[PulseSequence]) -> list[str]:
    return [f"{name}.list" for name in project.names_of(sequences)]


def _labelled(one: GroupedList, grouping: Grouping) -> PeakTable:
    """At the positions that it came with, so that it lies on its own spectrum. Only residues are named."""
    placed, none = {system.number: system for system in grouping.systems if system.residue}, ("",) * len(one.moved_ppm)
    assignments = tuple(
        tuple(
            atom.text if (atom := grouping.atom(placed[member.system], name)).residue else "" for name in member.atoms
        )
        if member and member.system in placed
        else none
        for member in one.members
    )
    columns = {name: values for name, values in one.peaks.columns.items() if name != "ASS"}
    return replace(one.moved(np.negative(one.moved_ppm)).peaks, assignments=assignments, columns=columns)
