"""Spin systems: each amide with the carbon shifts that the backbone experiments show at it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.assignments import UNPLACED_CHAIN, Atom
from prcalc.model.pathways import PulseSequence
from prcalc.model.peaks import PeakTable

CARBONS = ("CA", "CB", "C", "CA-1", "CB-1", "C-1")
ATOMS = ("H", "N", *CARBONS)
_SAME_CARBON_PPM = 0.6
SURE = 0.9  # the confidence from which an assignment needs no second look
ISOTOPES = {"H": "1", "N": "15", "C": "13"}


def title_of(atom: str) -> str:
    """As spectroscopists write it: CO for the carbonyl."""
    return {"C": "CO", "C-1": "CO-1"}.get(atom, atom)


@dataclass(frozen=True)
class Chain:
    residues: tuple[Atom, ...]  # with no atoms' names

    @classmethod
    def of(cls, names: Sequence[str], first: int = 1, code: str = "A") -> "Chain":
        return cls(tuple(Atom(code, str(number), name) for number, name in enumerate(names, first)))

    @property
    def first(self) -> int:
        return int(self.residues[0].number)

    @property
    def code(self) -> str:
        return self.residues[0].chain

    def residue(self, number: int) -> Atom:
        return self.residues[number - self.first]

    def named(self, atom: Atom) -> Atom | None:
        """The residue of that number, unless the atom is of another type or chain."""
        own = self._by_number.get(atom.number)
        return own if own and atom.chain == own.chain and atom.residue in ("", own.residue) else None

    @cached_property
    def _by_number(self) -> dict[str, Atom]:
        return {residue.number: residue for residue in self.residues}


@dataclass(frozen=True)
class SpinSystem:
    number: int  # its anchor's; those that have none follow the last anchor
    label: str  # its anchor's, or ""
    ppm: Mapping[str, float]  # by atom, of those that were found
    error_ppm: Mapping[str, float]
    doubtful: tuple[str, ...] = ()  # atoms for which another reading of the peaks is nearly as good
    flags: tuple[str, ...] = ()
    residue: Atom | None = None  # its place in the sequence, with no atom's name

    @property
    def is_backbone(self) -> bool:
        """Whether it is worth giving to a program that places spin systems in the sequence."""
        return SIDE_CHAIN not in self.flags and NO_PEAKS not in self.flags


NO_PEAKS, NO_ANCHOR, OVERLAP, EXTRA_PEAK, SIDE_CHAIN = "no-peaks", "no-anchor", "overlap", "extra-peak", "side-chain"


class Member(NamedTuple):
    """A peak's place."""

    system: int  # its number
    atoms: tuple[str, ...]  # of each column


class Plane(NamedTuple):
    """An HSQC's data over its noise."""

    h_ppm: Array
    n_ppm: Array
    snr: Array  # (H, N)


class Strips(NamedTuple):
    """An experiment's data around the amides, over its noise."""

    carbon_ppm: Array
    snr: Mapping[int, Array]  # by the system's number: (H, carbon), with H falling through its amide's


@dataclass(frozen=True, eq=False)
class GroupedList:
    """One experiment's peaks, in the common referencing and with the columns H, N, carbonyl, aliphatic carbon."""

    sequence: PulseSequence
    peaks: PeakTable
    moved_ppm: tuple[float, ...]  # what was added to each column
    members: tuple[Member | None, ...]  # of each peak
    strips: Strips | None = None
    plane: Plane | None = None

    def moved(self, by_ppm: Array) -> "GroupedList":
        return replace(self, peaks=self.peaks.moved(by_ppm), moved_ppm=tuple((by_ppm + self.moved_ppm).tolist()))


@dataclass(frozen=True, eq=False)
class Grouping:
    systems: tuple[SpinSystem, ...]
    anchors: GroupedList
    lists: tuple[GroupedList, ...]
    chain: Chain | None = None

    def moved(self, by_ppm: Mapping[str, float]) -> "Grouping":
        """`by_ppm` has H, N, C, and CA for CB too."""

        def by(atom: str) -> float:
            return by_ppm[atom.removesuffix("-1").replace("CB", "CA")]

        def moved(one: GroupedList) -> GroupedList:
            carbons = sorted(one.sequence.pathways[0].carbons(len(one.moved_ppm) - 2))  # the carbonyl first
            return one.moved(np.array([by(atom) for atom in ("H", "N", *carbons)]))

        systems = (replace(one, ppm={atom: ppm + by(atom) for atom, ppm in one.ppm.items()}) for one in self.systems)
        return Grouping(tuple(systems), moved(self.anchors), tuple(map(moved, self.lists)), self.chain)

    def atom(self, system: SpinSystem, name: str) -> Atom:
        """One of a system's, such as CA-1. NEF has @5 for an unplaced system, and 5-1 for an unknown neighbour."""
        own = name.removesuffix("-1")
        residue = system.residue or Atom(UNPLACED_CHAIN, f"@{system.number}")
        if own != name:
            before = system.residue and self._residues.get((residue.chain, str(int(residue.number) - 1)))
            residue = before or Atom(residue.chain, f"{residue.number}-1")
        return residue._replace(name=own)

    @cached_property
    def _residues(self) -> dict[tuple[str, str], Atom]:
        known = self.chain.residues if self.chain else [system.residue for system in self.systems if system.residue]
        return {(residue.chain, residue.number): residue for residue in known}

    @cached_property
    def shifts(self) -> dict[Atom, tuple[float, float]]:
        """The backbone's, in ppm, each with its error. A carbon that two amides see has their weighted mean."""
        measured: dict[Atom, list[tuple[bool, float, float]]] = {}
        for system in self.systems:
            for name, ppm in system.ppm.items() if system.residue or system.is_backbone else ():
                own = name in system.doubtful, ppm, system.error_ppm[name] ** -2
                measured.setdefault(self.atom(system, name), []).append(own)
        found = {}
        for atom, all_ in measured.items():
            _, ppm, weights = np.array(sorted(all_, key=lambda one: (one[0], -one[2]))).T
            weights *= abs(ppm - ppm[0]) < _SAME_CARBON_PPM  # of two that differ, the surer is taken
            found[atom] = float(ppm @ weights / weights.sum()), float(weights.sum() ** -0.5)
        return found


class Need(Enum):
    """What would close a gap in an assignment."""

    SIGNAL = "no amide fits; they may show with more scans, or at a lower pH or another temperature"
    PEAKS = "the amides that may fit lack peaks; record more scans, or pick weaker peaks at them"
    OWN_CA = "several amides fit; an HNCA or HNCACB would link them"
    CA = "several amides fit; an HN(CO)CA would link them"
    CB = "several amides fit; an HNCACB would tell them apart"
    CO = "several amides fit; an HN(CA)CO with an HNCO would tell them apart"
    LABEL = "several amides fit; settle one by a NOESY or a labelled residue type, and give it as --fixed"


class Gap(NamedTuple):
    first: int  # residue number
    last: int
    need: Need
    anchors: tuple[int, ...]  # the numbers of those that may belong there, the likeliest first


@dataclass(frozen=True, eq=False)
class Assignment:
    grouping: Grouping
    confidence: tuple[float, ...]  # for each residue, that its H and N are right
    gaps: tuple[Gap, ...]
    offset_ppm: Mapping[str, float]  # by atom: how far the shifts lie above the usual ones
    coil_ppm: Mapping[str, Array]  # by atom, for each residue: its shift in a random coil of this sample
    belongs: bool  # whether the peaks are those of the sequence
    left_over: tuple[int, ...] = ()  # the numbers of strong anchors with a backbone's peaks that fit no residue

    @property
    def chain(self) -> Chain:
        assert self.grouping.chain
        return self.grouping.chain
