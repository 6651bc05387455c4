"""The joint fit runs twice, so that no evidence is counted twice.

Before the assignment it knows no link: what it finds at an amide comes from that amide's data, and may be weighed.
Afterwards it follows the links. That gives further peaks and the final shifts, and changes no place and no confidence.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.fitting.campaign.experiment import Experiment
from prcalc.fitting.campaign.joint import Joint
from prcalc.fitting.campaign.lists import ALONE, FOUND, list_of
from prcalc.fitting.campaign.peaks import AmidePeaks
from prcalc.fitting.campaign.search import search
from prcalc.fitting.campaign.tuning import JOINT
from prcalc.grouping.lists import PeakList
from prcalc.model.pathways import HSQC
from prcalc.model.peaks import PeakTable
from prcalc.model.spin_systems import ATOMS, GroupedList, Grouping, Member
from prcalc.report import track


def lists_at_amides(experiments: Sequence[Experiment], grouping: Grouping) -> list[PeakTable]:
    """One for each experiment with carbons, from the spin systems of their separate fits."""
    joint = _fitted(experiments, grouping, JOINT.likely, 2)
    return [list_of(joint, part, for_assignment=True)[0] for part in _with_carbons(joint)]


def along_links(experiments: Sequence[Experiment], grouping: Grouping) -> Grouping:
    """The assigned spin systems with their joint shifts, and their lists."""
    joint = _fitted(experiments, _without_guesses(grouping), JOINT.sure, 1)
    shown, lists = joint.given.copy(), []
    for part, before in zip(_with_carbons(joint), grouping.lists):
        table, rows = list_of(joint, part, for_assignment=False)
        members = dict(enumerate(before.members[: len(part.experiment.table)]))
        for amide, pathway in np.argwhere(rows >= 0):
            members[rows[amide, pathway]] = Member(grouping.systems[amide].number, part.atoms[pathway])
            shown[amide, list(map(ATOMS.index, part.atoms[pathway]))] = True
        table = PeakList.of(before.sequence, table).table
        listed = GroupedList(
            before.sequence, table, (0.0,) * len(table.labels), tuple(map(members.get, range(len(table))))
        )
        lists.append(listed.moved(np.array(before.moved_ppm)))
    systems = []
    for system, own, ppm, error_ppm in zip(grouping.systems, shown, *joint.shifts()):
        atoms = np.array(ATOMS)[own].tolist()
        systems.append(
            replace(
                system, ppm=dict(zip(atoms, ppm[own].tolist())), error_ppm=dict(zip(atoms, error_ppm[own].tolist()))
            )
        )
    return replace(grouping, systems=tuple(systems), lists=tuple(lists))


def _without_guesses(grouping: Grouping) -> Grouping:
    """A carbon that was only likely, and that no place in the sequence bears out, has to be found again."""
    firm = {(system.number, atom) for system in grouping.systems for atom in ("H", "N")}
    for one in grouping.lists:
        for member, how in zip(one.members, one.peaks.columns[FOUND]):
            firm |= {(member.system, atom) for atom in member.atoms} if member and how == ALONE else set()
    systems = (
        replace(one, ppm={atom: ppm for atom, ppm in one.ppm.items() if one.residue or (one.number, atom) in firm})
        for one in grouping.systems
    )
    return replace(grouping, systems=tuple(systems))


def _fitted(experiments: Sequence[Experiment], grouping: Grouping, least: float, searches: int) -> Joint:
    joint = Joint(experiments, grouping)
    for done in track(range(searches + 3), searches + 3, "Fitting jointly"):
        if 2 <= done < 2 + searches:
            search(joint, least)
        joint.refine()
    return joint


def _with_carbons(joint: Joint) -> list[AmidePeaks]:
    return [part for part in joint.parts if part.experiment.sequence is not HSQC]
