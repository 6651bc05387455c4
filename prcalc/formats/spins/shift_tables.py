"""The shifts of an assigned chain: for a spreadsheet, for TALOS, and for the BMRB."""

from collections.abc import Iterator

from prcalc import __version__
from prcalc.formats.peaks import star
from prcalc.model.assignments import Atom, one_letter
from prcalc.model.spin_systems import ISOTOPES, Assignment

_ATOMS = ("H", "N", "CA", "CB", "C")
_TALOS_LINE, _TALOS_WORD = 50, 10  # residues
_OXIDISED_CB_PPM = 34.5  # TALOS wants a cysteine in a disulphide as c


def _shifts(assignment: Assignment) -> Iterator[tuple[Atom, float, float]]:
    known = assignment.grouping.shifts
    for residue in assignment.chain.residues:
        for name in _ATOMS:
            if (atom := residue._replace(name=name)) in known:
                yield atom, *known[atom]


def csv_text(assignment: Assignment) -> str:
    ppm = {atom: f"{value:.3f}" for atom, value, _ in _shifts(assignment)}
    lines = [",".join(["residue", "aa", *_ATOMS, "confidence"])]
    for residue, confidence in zip(assignment.chain.residues, assignment.confidence):
        cells = [ppm.get(residue._replace(name=name), "") for name in _ATOMS]
        # Rounded down, so that no residue passes a threshold by rounding.
        lines.append(
            ",".join([residue.number, one_letter(residue.residue), *cells, f"{int(1e3 * confidence) / 1e3:.3f}"])
        )
    return "\n".join(lines) + "\n"


def talos_text(assignment: Assignment) -> str:
    shifts, chain = list(_shifts(assignment)), assignment.chain
    codes = {residue.number: one_letter(residue.residue) for residue in chain.residues}
    codes |= {a.number: "c" for a, ppm, _ in shifts if a[2:] == ("CYS", "CB") and ppm > _OXIDISED_CB_PPM}
    text = "".join(codes.values())
    lines = [f"REMARK Backbone shifts from prcalc {__version__}", "", f"DATA FIRST_RESID {chain.first}", ""]
    for start in range(0, len(text), _TALOS_LINE):
        words = [text[at : at + _TALOS_WORD] for at in range(start, min(start + _TALOS_LINE, len(text)), _TALOS_WORD)]
        lines.append(" ".join(["DATA SEQUENCE", *words]))
    lines += ["", "VARS   RESID RESNAME ATOMNAME SHIFT", "FORMAT %4d %1s %4s %8.3f", ""]
    lines += [
        f"{a.number:>4} {codes[a.number]} {'HN' if a.name == 'H' else a.name:>4} {ppm:8.3f}" for a, ppm, _ in shifts
    ]
    return "\n".join(lines) + "\n"


def star_text(assignment: Assignment) -> str:
    """NMR-STAR 3. The BMRB counts residues from 1, and keeps the author's numbers beside its own."""
    pynmrstar, chain = star.library(), assignment.chain
    entity = pynmrstar.Saveframe.from_scratch("entity_1", "_Entity")
    sequence = "".join(one_letter(residue.residue) for residue in chain.residues)
    entity.add_tags([["Sf_category", "entity"], ["Sf_framecode", "entity_1"], ["ID", 1], ["Type", "polymer"]])
    entity.add_tags([["Polymer_type", "polypeptide(L)"], ["Polymer_seq_one_letter_code", sequence]])
    rows = [[at, residue.number, residue.residue, 1] for at, residue in enumerate(chain.residues, 1)]
    entity.add_loop(star.loop("_Entity_comp_index", ("ID", "Auth_seq_ID", "Comp_ID", "Entity_ID"), rows))

    name = "assigned_chem_shift_list_1"
    frame = pynmrstar.Saveframe.from_scratch(name, "_Assigned_chem_shift_list")
    frame.add_tags([["Sf_category", "assigned_chemical_shifts"], ["Sf_framecode", name], ["ID", 1]])
    tags = ["ID", "Entity_assembly_ID", "Entity_ID", "Comp_index_ID", "Seq_ID", "Comp_ID", "Atom_ID", "Atom_type"]
    tags += ["Atom_isotope_number", "Val", "Val_err", "Ambiguity_code", "Auth_seq_ID", "Assigned_chem_shift_list_ID"]
    rows = []
    for at, (atom, ppm, error_ppm) in enumerate(_shifts(assignment), 1):
        index, element = int(atom.number) - chain.first + 1, atom.name[0]
        named = [at, 1, 1, index, index, atom.residue, atom.name, element, ISOTOPES[element]]
        rows.append([*named, f"{ppm:.3f}", f"{error_ppm:.3f}", 1, atom.number, 1])
    frame.add_loop(star.loop("_Atom_chem_shift", tags, rows))
    entry = pynmrstar.Entry.from_scratch("prcalc")
    entry.add_saveframe(entity)
    entry.add_saveframe(frame)
    return str(entry.format(skip_empty_loops=True, show_comments=False))
