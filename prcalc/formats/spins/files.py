"""Spin systems in any format, chosen by extension."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from prcalc.errors import OptionError, blaming, suggest
from prcalc.formats.io import atomic
from prcalc.formats.io.source import Place, is_standard
from prcalc.formats.peaks import star, xeasy
from prcalc.formats.spins import project, tables
from prcalc.model.pathways import sequence_named
from prcalc.model.peaks import PeakTable
from prcalc.model.spin_systems import GroupedList, Grouping

FORMATS = ("csv", "mars", "nef", "xeasy")
_SUFFIXES = {".csv": "csv", ".tab": "mars", ".mars": "mars", ".nef": "nef"}
_FLYA_LABELS = {2: ("H", "N"), 3: ("HN", "N", "C")}


def format_of(target: Place, format: str | None, overwrite: bool) -> str:
    """Refuses now what `write_grouping` would refuse later."""
    suffix = "" if atomic.is_device(Path(target)) else Path(target).suffix.lower()
    if format and format.lower() not in FORMATS:
        raise OptionError(f"--format: no format '{format}' for spin systems; {suggest(format, FORMATS)}")
    if not format and suffix and suffix not in _SUFFIXES:
        raise OptionError(f"{os.fspath(target)}: name the output .csv, .tab (for MARS) or .nef, or give --format")
    chosen = format.lower() if format else _SUFFIXES.get(suffix, "csv")
    if chosen != "xeasy":
        atomic.require_free(target, overwrite)
    elif is_standard(target) or os.path.isfile(target):
        raise OptionError("--format xeasy writes a list for each spectrum; name a directory with -out")
    if chosen == "nef":
        with blaming(os.fspath(target)):
            star.library()
    return chosen


def write_grouping(grouping: Grouping, target: Place, format: str, overwrite: bool) -> None:
    if format == "xeasy":
        _write_flya_lists(grouping, Path(target), overwrite)
    elif format == "nef":
        atomic.write_text(target, project.project_text(grouping), overwrite)
    else:
        atomic.write_text(target, (tables.mars_text if format == "mars" else tables.csv_text)(grouping), overwrite)


def _write_flya_lists(grouping: Grouping, directory: Path, overwrite: bool) -> None:
    """Every peak in the common referencing, and unassigned: FLYA does its own grouping."""
    lists = [part for one in (grouping.anchors, *grouping.lists) for part in _in_three_dimensions(one)]
    names = [f"{name}.peaks" for name in project.names_of([one.sequence for one in lists])]
    with atomic.outputs(directory, names, overwrite) as stage:
        for name, one in zip(names, lists):
            numbers = {name: values for name, values in one.peaks.columns.items() if name == "INDEX"}
            labels = _FLYA_LABELS[len(one.peaks.labels)]
            bare = PeakTable(labels, one.peaks.ppm, one.peaks.height, volume=one.peaks.volume, columns=numbers)
            atomic.write_text(stage / name, xeasy.text_of(bare, one.sequence.flya), overwrite)


def _in_three_dimensions(one: GroupedList) -> list[GroupedList]:
    """A 4D list as the two 3D lists that FLYA's library knows: one with the carbon in between, one with the last."""
    if len(one.peaks.labels) < 4:
        return [one]
    through_carbonyl = one.sequence.pathways[0].relay == "C-1"
    sequences = (sequence_named("HNCO"), one.sequence) if through_carbonyl else (one.sequence, sequence_named("HNCA"))
    parts = [replace(one, sequence=own, peaks=one.peaks.transposed([0, 1, at])) for at, own in enumerate(sequences, 2)]
    if through_carbonyl and len(one.sequence.pathways) > 1:  # CA and CB show the same carbonyl
        rows = {member.system: row for row, member in enumerate(one.members) if member}
        parts[0] = replace(parts[0], peaks=parts[0].peaks.rows(np.array(sorted(rows.values()), int)))
    return parts
