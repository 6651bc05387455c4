"""Assignments as text: `G16N` as Sparky has it, or `B.24A.GLN.H` as CcpNmr has it where that is too little."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from prcalc.model.nuclei import nucleus_of_label

ALTERNATIVE = "|"  # between the possibilities of an ambiguous assignment; the nth of each axis belong together

_NAMES = "ALA CYS ASP GLU PHE GLY HIS ILE LYS LEU MET ASN PRO GLN ARG SER THR VAL TRP TYR"
_RESIDUES = dict(zip("ACDEFGHIKLMNPQRSTVWY", _NAMES.split()))
_CODES = {name: code for code, name in _RESIDUES.items()}
_ATOM = r"[HCNQM][A-Z]{0,2}\d{0,2}[xy%*#'\"]{0,2}"
_SHORT = re.compile(rf"(?:(?P<residue>[A-Z]{{0,4}}\+?)(?P<number>-?\d+)|\?)?(?P<atom>{_ATOM}|\?)", re.I | re.ASCII)
# As other programs name an atom: 2.H in NMRView, 2GlyH in CcpNmr 2, A.G2H in nef-pipelines, NA:... in CcpNmr 3.
_FOREIGN = (
    re.compile(rf"(?:(?P<chain>[A-Z]\w?)[.:])?(?P<residue>)(?P<number>-?\d+)\.(?P<name>{_ATOM})", re.I | re.ASCII),
    re.compile(rf"(?P<chain>[A-Z])?(?P<number>-?\d+)(?P<residue>{'|'.join(_CODES)})(?P<name>{_ATOM})", re.I | re.ASCII),
    re.compile(rf"(?P<chain>[A-Z]\w?)[.:](?P<residue>[A-Z]{{1,3}})(?P<number>-?\d+)(?P<name>{_ATOM})", re.ASCII),
    re.compile(r"NA:(?P<chain>[^.]*)\.(?P<number>[^.]*)\.(?P<residue>[^.]*)\.(?P<name>[^.]*)"),
)
# A spin system with no place in the sequence yet, as CcpNmr 2 has it: {100}H[1], whose last number is the resonance's.
_UNPLACED = re.compile(rf"\{{(?P<system>\d+)\}}(?P<name>{_ATOM})?(?:\[\d+\])?", re.I | re.ASCII)
UNPLACED_CHAIN = "@-"  # NEF's for such systems


class Atom(NamedTuple):
    """Any part may be empty."""

    chain: str = ""
    number: str = ""  # text, as it may be 24B or @5
    residue: str = ""
    name: str = ""

    @property
    def text(self) -> str:
        chain = self.chain or "A" * bool(self.number)
        short = f"{_CODES.get(self.residue.upper(), self.residue)}{self.number}{self.name or '?' * bool(self.number)}"
        meant = Atom(chain, self.number, self.residue.upper(), self.name)
        return short if atom_of(short) == meant else ".".join(self)


def atom_of(text: str) -> Atom:
    """Text that is in neither form is taken for an atom's name."""
    if text.count(".") == 3:
        return Atom(*text.split("."))
    found = _SHORT.fullmatch(text)
    if not found or not found["number"]:
        return Atom(name=text)
    residue, name = found["residue"].upper(), found["atom"].strip("?")
    nucleotide = residue in "ACGT" and name[1:2].isdigit()  # G16H8 is no glycine
    return Atom("A", found["number"], residue if nucleotide else amino_acid(residue), name)


def in_our_form(text: str) -> str:
    """G2H for 2GlyH, and 2H for 2.H. Text that is not wholly understood stays as it is."""
    if not text or _SHORT.fullmatch(text):
        return text
    atoms = [_foreign_atom(part.strip()) for part in re.split(r"[|/,]", text)]
    return ALTERNATIVE.join(atom.text for atom in atoms if atom) if all(atoms) else text


def _foreign_atom(text: str) -> Atom | None:
    if unplaced := _UNPLACED.fullmatch(text):
        return Atom(UNPLACED_CHAIN, f"@{unplaced['system']}", "", (unplaced["name"] or "").upper())
    found = next(filter(None, (form.fullmatch(text) for form in _FOREIGN)), None)
    if not found:
        return None
    name = found["name"] if text.startswith("NA:") else found["name"].upper()
    return Atom(found["chain"] or "A", found["number"], amino_acid(found["residue"]), name)


def nucleus_named(texts: Iterable[str]) -> str | None:
    """That of most of these assignments."""
    atoms = [atom_of(text.split(ALTERNATIVE)[0]) for text in islice(filter(None, texts), 200)]
    found = [nucleus for atom in atoms if (nucleus := nucleus_of_label(re.sub("^[QM]", "H", atom.name.upper())[:1]))]
    return max(sorted(set(found)), key=found.count, default=None)


def amino_acid(code: str) -> str:
    """GLY for G or Gly."""
    return _RESIDUES.get(code.upper(), code.upper())


def one_letter(name: str) -> str:
    """G for GLY, and "" for what is no amino acid."""
    return _CODES.get(name, "")


def short_name(atom: Atom) -> str:
    """Of its residue, such as G16."""
    return f"{one_letter(atom.residue)}{atom.number}"


def alternatives(assignment: Sequence[str]) -> list[tuple[str, ...]]:
    return list(zip_longest(*(text.split(ALTERNATIVE) for text in assignment), fillvalue=""))


def either(choices: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """The reverse of `alternatives`."""
    kept = list(dict.fromkeys(tuple(choice) for choice in choices if any(choice))) or choices[:1]
    return tuple(ALTERNATIVE.join(texts) if any(texts) else "" for texts in zip(*kept))


def label_of(assignment: Sequence[str]) -> str:
    """One word for a peak, such as G16N-H: a residue is not repeated, and ? stands for an axis without assignment."""
    labels = []
    for choice in alternatives(assignment):
        parts, before = [], ""
        for text in choice:
            found = _SHORT.fullmatch(text)
            group = text[: found.start("atom")] if found else ""
            if found and before and not group:
                parts.append(f"?{text}")
            else:
                parts.append(found["atom"] if found and group == before and found["atom"] != "?" else text or "?")
            before = group
        labels.append("-".join(parts))
    return ALTERNATIVE.join(labels)


def assignment_of(label: str, dimensions: int) -> tuple[str, ...] | None:
    """The reverse of `label_of`; None for a label that names no atoms, such as peak_7."""
    if len(parts := label.split(";")) == dimensions:
        foreign = tuple("" if part in ("", "?", "None") else in_our_form(part) for part in parts)
        if any(foreign) and all(text != part for text, part in zip(foreign, parts) if text):
            return foreign
    choices = []
    for choice in label.split(ALTERNATIVE):
        parts = choice.split("-")
        if len(parts) != dimensions:
            parts = re.split(r"-(?![\d.])", choice)  # not within G-1N or @-.@5-1..CA
        parts = [in_our_form(part) for part in parts]
        if len(parts) != dimensions or not all(part.count(".") == 3 or _SHORT.fullmatch(part) for part in parts):
            return None
        texts, group = [], ""
        for part in parts:
            found = _SHORT.fullmatch(part)
            if not found or part.startswith("?"):
                group, part = "", part.lstrip("?")
            elif found["number"]:
                group, part = part[: found.start("atom")], found["atom"]
            texts.append(group + part)
        choices.append(texts)
    return either(choices)
