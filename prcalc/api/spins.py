"""`prcalc spins`: backbone peak lists to spin systems."""

from collections import Counter
from collections.abc import Sequence

from prcalc.errors import OptionError, blaming
from prcalc.formats.io.source import Place, require_one_standard
from prcalc.formats.peaks.columns import peak_labels, peak_numbers
from prcalc.formats.spins.fasta import read_fasta
from prcalc.formats.spins.files import format_of, write_grouping
from prcalc.formats.spins.lists import read_list
from prcalc.grouping.lists import PeakList
from prcalc.grouping.systems import group
from prcalc.model import limits, spin_systems
from prcalc.model.pathways import HSQC, sequence_named
from prcalc.model.peaks import PeakTable
from prcalc.model.spin_systems import CARBONS, GroupedList, Grouping, title_of
from prcalc.report import log, some_of

_MEANINGS = {
    spin_systems.OVERLAP: "within a line width of another amide",
    spin_systems.EXTRA_PEAK: "with a peak left over",
    spin_systems.NO_ANCHOR: "not among the anchors",
    spin_systems.NO_PEAKS: "anchors with no peak",
    spin_systems.SIDE_CHAIN: "of side chains",
}


def spins(anchors: PeakTable, lists: Sequence[tuple[str, PeakTable]], residues: Sequence[str] = ()) -> Grouping:
    """The spin systems at the amides of `anchors`. Each list comes with the name of its pulse sequence."""
    return group(*backbone_lists(anchors, lists), peak_numbers(anchors).tolist(), peak_labels(anchors), residues)


def backbone_lists(anchors: PeakTable, lists: Sequence[tuple[str, PeakTable]]) -> tuple[PeakList, list[PeakList]]:
    tables = [(sequence_named(name), table) for name, table in lists]
    if not tables or any(sequence is HSQC for sequence, _ in tables):
        raise OptionError("give the HSQC as --anchor, and each list with carbons as in HNCA=hnca.tab")
    with blaming(anchors.name):
        limits.require(len(anchors), limits.AMIDES, "anchors")
    limits.require(len(tables), limits.BACKBONE_LISTS, "lists")
    limits.require(sum(len(table) for _, table in tables), limits.BACKBONE_PEAKS, "peaks in all lists")
    return PeakList.of(HSQC, anchors), [PeakList.of(*named) for named in tables]


def write_spins(
    anchor: Place,
    lists: Sequence[tuple[str, Place]],
    target: Place,
    *,
    overwrite: bool = False,
    format: str | None = None,
    fasta: Place | None = None,
) -> None:
    """The options are those of the command."""
    require_one_standard(anchor, fasta, *(place for _, place in lists))
    chosen = format_of(target, format, overwrite)
    if fasta and chosen != "nef":
        raise OptionError("--fasta is for the sequence of a NEF project; leave it out, or name the output .nef")
    residues = read_fasta(fasta) if fasta else []
    grouping = spins(read_list(anchor), [(name, read_list(place)) for name, place in lists], residues)
    _report(grouping)
    if chosen == "nef" and not fasta:
        log.info("the project lacks the whole sequence, which CcpNmr and nef-pipelines need to assign; --fasta adds it")
    if chosen == "nef" and (bare := [one.peaks.name for one in grouping.lists if not one.peaks.axes]):
        log.info("the project has no frequencies and widths for %s; a .tab from fit or peaks has them", ", ".join(bare))
    write_grouping(grouping, target, chosen, overwrite)


def report_lists(lists: Sequence[GroupedList]) -> None:
    for one in lists:
        moves = ", ".join(f"{label} {round(ppm, 3) + 0:+.3f}" for label, ppm in zip(one.peaks.labels, one.moved_ppm))
        used = sum(map(bool, one.members))
        log.info("%s: %d of %d peaks used; moved by %s ppm", one.peaks.name, used, len(one.peaks), moves)


def _report(grouping: Grouping) -> None:
    report_lists(grouping.lists)
    backbone = [system for system in grouping.systems if system.is_backbone]
    counts = Counter(atom for system in backbone for atom in system.ppm)
    found = ", ".join(f"{counts[atom]} {title_of(atom)}" for atom in CARBONS if counts[atom])
    log.info("%d spin systems, with %s", len(backbone), found or "no carbons")
    remarks = {"with a doubtful shift": [system for system in grouping.systems if system.doubtful]}
    for flag, meaning in _MEANINGS.items():
        remarks[meaning] = [system for system in grouping.systems if flag in system.flags]
    for meaning, systems in remarks.items():
        if systems:
            log.info("%d %s: %s", len(systems), meaning, some_of([str(system.number) for system in systems]))
