"""`prcalc assign`: backbone peak lists and a sequence to an assignment."""

from collections.abc import Sequence

import numpy as np

from prcalc.api.spins import backbone_lists, report_lists
from prcalc.assigning.protein import Protein
from prcalc.assigning.result import assignment_of
from prcalc.assigning.solve import solve
from prcalc.assigning.tuning import TUNING
from prcalc.errors import PrcalcError
from prcalc.fitting.campaign.lists import BY_LINK, FOUND
from prcalc.formats.io.source import Place, require_one_standard
from prcalc.formats.peaks.columns import peak_labels, peak_numbers
from prcalc.formats.peaks.shift_list import read_shifts
from prcalc.formats.spins import assigned
from prcalc.formats.spins.fasta import read_fasta
from prcalc.formats.spins.lists import read_list
from prcalc.grouping.labels import named_residues, sole_residues
from prcalc.grouping.lists import AMIDE, SAME_PPM, PeakList
from prcalc.grouping.residues import BACKBONE
from prcalc.matching.pairs import paired
from prcalc.model.arrays import Array
from prcalc.model.assignments import one_letter, short_name
from prcalc.model.pathways import HSQC, PulseSequence, sequence_named
from prcalc.model.peaks import PeakTable
from prcalc.model.shifts import Residue
from prcalc.model.spin_systems import SURE, Assignment, Chain, title_of
from prcalc.report import log, some_of
from prcalc.runtime.threads import thread_count

_SHORTEST = 3  # residues
_LEFT_OVER = 2, 0.01  # amides that fit nowhere, and more for each that does: overlap leaves so many
_NOTABLE_PPM = {"H": 0.3, "N": 2.0, "CA": 0.6, "CB": 0.6, "C": 1.0}  # beyond what proteins differ by among themselves


def assign(
    anchors: PeakTable,
    lists: Sequence[tuple[str, PeakTable]],
    chain: Chain,
    *,
    fixed: PeakTable | None = None,
    predicted: tuple[Sequence[Residue], str] | None = None,
    as_anchor: bool = False,
    threads: int | None = None,
) -> Assignment:
    """Each list comes with the name of its pulse sequence, and the `predicted` shifts with that of their file."""
    root, own = backbone_lists(anchors, lists)
    require_ca([one.sequence for one in own])
    protein = Protein(
        "".join(one_letter(residue.residue) for residue in chain.residues),
        _predicted_ppm(*predicted, chain) if predicted else None,
        {} if fixed is None else _fixed_residues(PeakList.of(HSQC, fixed).table, root.table, chain),
    )
    solution = solve(root, own, protein, thread_count(threads))
    found = assignment_of(
        solution, protein, chain.first, root, own, peak_numbers(anchors).tolist(), peak_labels(anchors), as_anchor
    )
    _report(found, protein)
    _compare_with_labels(found, root.table)
    return found


def require_ca(sequences: Sequence[PulseSequence]) -> None:
    if not any(pathway.carbon.startswith("CA") for one in sequences for pathway in one.pathways):
        raise PrcalcError("no experiment has CA, without which residues cannot be told apart; add an HNCA or an HNCACB")


def read_chain(fasta: Place, first: int) -> Chain:
    if len(names := read_fasta(fasta)) < _SHORTEST:
        raise PrcalcError(f"{fasta}: has only {len(names)} residues; give the whole sequence")
    return Chain.of(names, first)


def write_assignment(
    anchor: Place,
    lists: Sequence[tuple[str, Place]],
    fasta: Place,
    target: Place,
    *,
    overwrite: bool = False,
    format: str | None = None,
    first: int = 1,
    fixed: Place | None = None,
    predicted: Place | None = None,
    as_anchor: bool = False,
    threads: int | None = None,
) -> None:
    """The options are those of the command."""
    require_one_standard(anchor, fasta, fixed, predicted, *(place for _, place in lists))
    chosen = assigned.format_of(target, format, overwrite, [HSQC, *(sequence_named(name) for name, _ in lists)])
    found = assign(
        read_list(anchor),
        _without_links([(name, read_list(place)) for name, place in lists]),
        read_chain(fasta, first),
        fixed=read_list(fixed) if fixed else None,
        predicted=read_shifts(predicted) if predicted else None,
        as_anchor=as_anchor,
        threads=threads,
    )
    assigned.write_assignment(found, target, chosen, overwrite)


def _without_links(lists: Sequence[tuple[str, PeakTable]]) -> list[tuple[str, PeakTable]]:
    """Peaks that `backbone` looked for because of its assignment are no evidence for one."""
    kept, joint = [], []
    for name, table in lists:
        if FOUND in table.columns:
            joint.append(table.name)
            if (by_link := table.columns[FOUND].astype(str) == BY_LINK).any():
                log.info("%s: %d peaks are left out, as the sequence's links led to them", table.name, by_link.sum())
                table = table.rows(~by_link)
        kept.append((name, table))
    if joint:
        log.warning(
            "%s: backbone fitted these carbons along the links of its assignment, so the confidence in that one may "
            "be too high; to try other labels, run backbone again with --fixed",
            some_of(joint, ", "),
        )
    return kept


def _fixed_residues(fixed: PeakTable, anchors: PeakTable, chain: Chain) -> dict[int, int]:
    """The rows of the anchors, and the index of each one's residue."""
    named = {row: atom for row, atom in enumerate(named_residues(fixed)) if atom}
    if not named:
        raise PrcalcError(f"{fixed.name}: has no amide with a label such as G16N-H; label some, or leave out --fixed")
    found: dict[int, int] = {}
    for atom, anchor in zip(named.values(), paired(fixed.ppm[list(named)], anchors.ppm, SAME_PPM[AMIDE]).tolist()):
        residue, at = chain.named(atom._replace(chain=chain.code)), int(atom.number) - chain.first
        if not residue:
            raise PrcalcError(
                f"{fixed.name}: the sequence has no {short_name(atom)}; check the label, --fasta and --first"
            )
        if residue.residue == "PRO":
            raise PrcalcError(f"{fixed.name}: {short_name(residue)} has no amide; check the label, --fasta and --first")
        if anchor < 0:
            raise PrcalcError(
                f"{fixed.name}: {short_name(residue)} lies at no peak of {anchors.name}; add it there too"
            )
        if at in found.values():
            raise PrcalcError(f"{fixed.name}: labels {short_name(residue)} twice; keep the label of the major form")
        found[anchor] = at
    return found


def _predicted_ppm(residues: Sequence[Residue], name: str, chain: Chain) -> Array:
    ppm, odd = np.full((len(chain.residues), len(BACKBONE)), np.nan), set()
    for shift in (shift for residue in residues for shift in residue.own.values()):
        if chain.named(shift.atom._replace(chain=chain.code)):
            ppm[int(shift.atom.number) - chain.first, BACKBONE.index(shift.atom.name)] = shift.ppm
        else:
            odd.add(short_name(shift.atom))
    if len(odd) >= np.isfinite(ppm).any(1).sum():
        raise PrcalcError(f"{name}: its residues are not those of the sequence; check its numbering against --first")
    if odd:
        log.warning("%s: the sequence has no %s, so these are not used", name, some_of(sorted(odd)))
    return ppm


def _report(found: Assignment, protein: Protein) -> None:
    report_lists((found.grouping.anchors, *found.grouping.lists))
    if not found.belongs:
        log.warning(
            "nothing is assigned, as the peaks fit the sequence hardly better than its residues in any order; "
            "check that it is this protein's, and which list is which, or add experiments with CB"
        )
        return
    kept, sure = ((np.array(found.confidence) >= least).sum() for least in (TUNING.least_kept, SURE))
    log.info("%d of %d amides are assigned, %d with a confidence of 0.9 or more", kept, protein.has_amide.sum(), sure)
    if len(found.left_over) > _LEFT_OVER[0] + _LEFT_OVER[1] * kept:
        log.warning(
            "%d strong amides fit no residue (anchors %s); check that the sequence is whole and that of this "
            "construct, and whether the sample has a second form",
            *(len(found.left_over), some_of(list(map(str, found.left_over)))),
        )
    seen = {atom.name for atom in found.grouping.shifts}
    if odd := {atom: ppm for atom, ppm in found.offset_ppm.items() if abs(ppm) > _NOTABLE_PPM[atom] and atom in seen}:
        log.info(
            "the shifts lie %s ppm from the usual ones, as with deuteration or another reference, and stay so",
            ", ".join(f"{title_of(atom)} {ppm:+.1f}" for atom, ppm in odd.items()),
        )
    spans: dict[str, list[str]] = {}
    for gap in found.gaps:
        span = "..".join(short_name(found.chain.residue(number)) for number in sorted({gap.first, gap.last}))
        spans.setdefault(gap.need.value, []).append(span)
        log.debug("%s: the likeliest anchors are %s", span, " ".join(map(str, gap.anchors)) or "none")
    for need, own in spans.items():
        log.info("%s: %s", " ".join(own), need)


def _compare_with_labels(found: Assignment, anchors: PeakTable) -> None:
    """The anchors' own labels are not used, so they are an independent check."""
    systems = found.grouping.systems
    given = {atom: own for row, atom in sole_residues(anchors).items() if (own := systems[row].residue)}
    if odd := [f"{short_name(atom)} is {short_name(own)}" for atom, own in given.items() if atom.number != own.number]:
        log.info("%s: %d of %d labels differ here: %s", anchors.name, len(odd), len(given), some_of(odd, ", "))
