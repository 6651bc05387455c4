"""The residues that the labels of an HSQC name, and their place in a sequence."""

import re
from collections import Counter
from collections.abc import Sequence

from prcalc.model.assignments import Atom, amino_acid, atom_of, one_letter, short_name
from prcalc.model.peaks import PeakTable
from prcalc.model.spin_systems import Chain
from prcalc.report import log, some_of

_BARE = re.compile(r"([A-Za-z]|[A-Za-z]{3})(-?[0-9]{1,9})")  # such as Q2


def named_residues(anchors: PeakTable) -> list[Atom | None]:
    """Of each row, whose columns are H and N, if it is labelled as a backbone amide. The atom's name is left empty."""
    found: list[Atom | None] = [None] * len(anchors)
    for row, label in enumerate(anchors.columns["ASS"].astype(str) if "ASS" in anchors.columns else ()):
        if (bare := _BARE.fullmatch(label)) and one_letter(amino_acid(bare[1])):
            found[row] = Atom("A", str(int(bare[2])), amino_acid(bare[1]))
    for row, (_, nitrogen) in enumerate(anchors.assignments or ()):
        atom = atom_of(nitrogen)
        if atom.name.upper() == "N" and re.fullmatch(r"-?[0-9]{1,9}", atom.number):
            found[row] = Atom(atom.chain, str(int(atom.number)), atom.residue)
    return found


def sole_residues(anchors: PeakTable) -> dict[int, Atom]:
    """By row, those that no other row names too."""
    named = named_residues(anchors)
    counts = Counter(atom[:2] for atom in named if atom)
    return {row: atom for row, atom in enumerate(named) if atom and counts[atom[:2]] == 1}


def in_sequence(anchors: PeakTable, names: Sequence[str]) -> tuple[Chain | None, dict[int, Atom]]:
    """The sequence, numbered as most labels have it; and by row, the residues of the labels that agree with it."""
    labelled = sole_residues(anchors)
    if not names:
        return None, {row: atom for row, atom in labelled.items() if one_letter(atom.residue)}
    votes = Counter(
        (atom.chain, int(atom.number) - at)
        for atom in labelled.values()
        for at, name in enumerate(names)
        if name == atom.residue
    )
    usual = (next((atom.chain for atom in labelled.values()), "A"), 1)
    best = max(votes, key=lambda key: (votes[key], key == usual), default=usual)
    code, first = best if votes[best] > max(len(labelled) / 2, 2) else usual
    chain = Chain.of(names, first, code)
    agreeing = {row: own for row, atom in labelled.items() if (own := chain.named(atom))}
    if odd := [short_name(atom) for row, atom in labelled.items() if row not in agreeing]:
        log.warning(
            "%s: %d of its %d labels contradict the sequence, and are not used (%s); check --fasta",
            *(anchors.name, len(odd), len(labelled), some_of(odd)),
        )
    return chain, agreeing
