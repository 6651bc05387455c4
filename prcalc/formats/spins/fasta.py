"""A protein's sequence, in one-letter or three-letter codes."""

import re

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.io.source import Place, Source
from prcalc.formats.io.text import read_text
from prcalc.model import limits
from prcalc.model.assignments import amino_acid, one_letter

_SKIPPED = re.compile(r"[\s0-9,-]|\*$")
_SHORTEST_GENE = 20  # letters; a peptide may be of A, C, G and T by chance


def read_fasta(place: Place) -> list[str]:
    """The residues' three-letter names. The title line may be left out; numbers, spaces and hyphens are skipped."""
    with Source(place) as opened:
        lines = [line.strip() for line in read_text(opened, "a sequence", limits.DESCRIPTION_BYTES).split("\n")]
    with blaming(opened.name):
        names = _names(lines)
        limits.require(len(names), limits.AMIDES, "residues")
    return names


def _names(lines: list[str]) -> list[str]:
    titles = [number for number, line in enumerate(lines, 1) if line.startswith(">")]
    if len(titles) > 1:
        raise PrcalcError("holds several sequences; keep that of the labelled chain")
    rows = {at: _SKIPPED.sub("", line) for at, line in enumerate(lines, 1) if not line.startswith((">", ";", "#"))}
    rows = {at: row for at, row in rows.items() if row}
    letters = "".join(rows.values()).upper()
    if not letters:
        raise PrcalcError("holds no sequence; give the one-letter codes under a line such as >name")
    triples = [letters[at : at + 3] for at in range(0, len(letters), 3)]
    known = [bool(one_letter(triple)) for triple in triples]
    if len(triples) > 1 and all(known):
        return triples
    first, *rest = rows
    if (titles and first < titles[0]) or (not titles and rest and _is_title(rows[first], rows[rest[0]])):
        raise PrcalcError(f"line {first} looks like a title; start it with >, or join it to the sequence")
    # Among one-letter codes, a tenth of all triples at most are a residue's name.
    words = re.findall(r"[A-Z]+", " ".join(lines[at - 1] for at in rows).upper())
    for codes in triples, words:
        if len(codes) > 3 and sum(bool(one_letter(code)) for code in codes) > len(codes) / 2:
            odd = next(code for code in codes if not one_letter(code))
            raise PrcalcError(f"has {odd!r} among its three-letter codes; give the nearest of the usual twenty")
    if len(letters) >= _SHORTEST_GENE and set(letters) <= set("ACGTUN"):
        raise PrcalcError("is DNA or RNA; give the sequence of the protein")
    for number, row in rows.items():
        for code in row:
            if not one_letter(amino_acid(code)):
                raise PrcalcError(f"line {number} has {code!r}; give the one-letter codes of a protein")
    return list(map(amino_acid, letters))


def _is_title(first: str, second: str) -> bool:
    """The lines of a sequence have one case, and only the last is short."""
    return len(first) < len(second) or first.isupper() != second.isupper()
