"""A NEF project: the shift list, and every spectrum with its peaks assigned to spin systems."""

import re
from collections.abc import Sequence
from dataclasses import replace

from prcalc.formats.peaks import columns, nef, nmrdraw
from prcalc.formats.peaks.cells import text_column
from prcalc.model.pathways import PulseSequence
from prcalc.model.peaks import PeakTable
from prcalc.model.spin_systems import ISOTOPES, GroupedList, Grouping, title_of


def project_text(grouping: Grouping) -> str:
    shifts = [
        (*atom, f"{ppm:.4f}", f"{error_ppm:.4f}", atom.name[0], ISOTOPES[atom.name[0]])
        for atom, (ppm, error_ppm) in grouping.shifts.items()
    ]
    lists = (grouping.anchors, *grouping.lists)
    tables = [_assigned(one, grouping) for one in lists]
    spectra = [
        nef.spectrum_frame(table, name, _tags(one), _transfers(one))
        for name, one, table in zip(names_of([one.sequence for one in lists]), lists, tables)
    ]
    if not grouping.chain:
        return nef.project_text(spectra, nef.sequence_of(tables[0]), shifts)
    residues = grouping.chain.residues
    links = {1: "start", len(residues): "end"} if len(residues) > 1 else {1: "single"}
    return nef.project_text(
        spectra, [(*one[:3], links.get(at, "middle")) for at, one in enumerate(residues, 1)], shifts
    )


def names_of(sequences: Sequence[PulseSequence]) -> list[str]:
    """One word for each, such as hncocacb, or hnca_2 for a second HNCA."""
    words = [re.sub(r"\W", "", one.name.lower()) for one in sequences]
    return [f"{word}_{words[: at + 1].count(word)}" if word in words[:at] else word for at, word in enumerate(words)]


def _assigned(one: GroupedList, grouping: Grouping) -> PeakTable:
    """Each peak's note keeps its old label, and says what is doubtful about its system."""
    systems = {system.number: system for system in grouping.systems}
    assignments = [("",) * len(one.peaks.labels)] * len(one.peaks)
    old_notes = one.peaks.columns.get(columns.NOTE, [""] * len(one.peaks))
    remarks = [[label, str(note)] for label, note in zip(columns.peak_labels(one.peaks), old_notes)]
    for row, member in enumerate(one.members):
        if member:
            system = systems[member.system]
            remarks[row] += [*system.flags, *(f"doubtful-{title_of(atom)}" for atom in system.doubtful)]
            if system.residue or system.is_backbone:
                assignments[row] = tuple(grouping.atom(system, name).text for name in member.atoms)
    further = {
        name: values for name, values in one.peaks.columns.items() if name != "ASS" and not nmrdraw.is_added(name)
    }
    further[columns.NOTE] = text_column([" ".join(filter(None, own)) for own in remarks])
    return replace(one.peaks, assignments=tuple(assignments), columns=further)


def _tags(one: GroupedList) -> dict[str, str]:
    classification = one.sequence.classification
    if len(one.peaks.labels) == 4:  # the carbon in between has an axis too, which capitals say
        relay = title_of(one.sequence.pathways[0].relay.removesuffix("-1"))
        classification = classification.replace(relay.lower(), relay, 1)
    return {"experiment_classification": classification, "experiment_type": one.sequence.name}


def _transfers(one: GroupedList) -> list[tuple[str, str, str, str]]:
    """Between the dimensions, which are H, N, then the carbonyl before the other carbon; and whether indirect."""
    first, count = one.sequence.pathways[0], len(one.peaks.labels)
    has_cb = any(pathway.carbon.startswith("CB") for pathway in one.sequence.pathways)
    bond, coupling, relayed = ("onebond", "false"), ("jcoupling", "false"), ("jcoupling", "true")
    steps = {("1", "2"): bond}
    if count == 3:
        steps["2", "3"] = bond if first.carbon == "C-1" else relayed if first.relay or has_cb else coupling
    elif count == 4 and first.relay == "C-1":
        steps |= {("2", "3"): bond, ("3", "4"): relayed if has_cb else bond}
    elif count == 4:
        steps |= {("2", "4"): coupling, ("3", "4"): bond}
    return [(*pair, *kind) for pair, kind in steps.items()]
