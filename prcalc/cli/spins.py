"""prcalc spins"""

from collections.abc import Callable
from typing import Any

import click

from prcalc.cli import base


def _named(ctx: click.Context, param: click.Parameter, words: tuple[str, ...]) -> list[tuple[str, str]]:
    lists = [word.partition("=")[::2] for word in words]
    for word, (name, path) in zip(words, lists):
        if not (name and path):
            raise click.UsageError(f"{word}: put the experiment's name before each list, as in HNCA=hnca.tab.", ctx)
    return lists


def list_options(function: Callable[..., Any]) -> Callable[..., Any]:
    lists = click.argument("lists", nargs=-1, required=True, metavar="EXPERIMENT=TABLE...", callback=_named)
    anchor = click.option("--anchor", metavar="TABLE", required=True, help="The amides: an HSQC list, assigned or not.")
    return lists(anchor(function))


@base.command(
    "spins",
    examples=[
        (
            "Spin systems from three lists, here made from ubiquitin's shifts, as a table for MARS:",
            "for name in HSQC HNCO HNCACB CBCACONH; do\n"
            "  prcalc simulate -in ubiquitin.csv --sequence $name -out $name.list\n"
            "done\n"
            "prcalc spins --anchor HSQC.list HNCO=HNCO.list HNCACB=HNCACB.list CBCACONH=CBCACONH.list -out mars.tab",
        ),
        (
            "One NEF project with the spectra, the shift list and the sequence:",
            "prcalc spins --anchor HSQC.list HNCACB=HNCACB.list --fasta ubiquitin.fasta -out project.nef",
        ),
    ],
)
@list_options
@base.output_options("The spin systems: .csv, .tab (for MARS) or .nef; for --format xeasy, a directory.")
@click.option("--format", metavar="NAME", show_default="by extension, or csv", help="csv, mars, nef or xeasy.")
@click.option("--fasta", metavar="FILE", help="The protein's sequence, for a NEF project.")
def COMMAND(
    lists: list[tuple[str, str]], anchor: str, target: str, overwrite: bool, format: str | None, fasta: str | None
) -> None:
    """Group backbone peak lists into spin systems, for an assignment program.

    EXPERIMENT is HNCO, HNCACO, HNCA, HNCOCA, HNCACB, HNCOCACB or CBCACONH. Those that pass through a carbon, such as
    HNCOCA and CBCACONH, may have it as a fourth axis. The lists may have any format, order of axes and overall sign.

    Amides are moved onto the referencing of the anchors, and carbons onto that of the list that is nearest to the DSS
    scale. Shifts, signs and heights tell CA from CB, and an amide's own carbons from those of the residue before. If
    the anchors are assigned, their neighbours in the sequence help to tell overlapped amides apart. Peaks that gather
    where there is no anchor make a further spin system.

    A shift is called doubtful if the chance that it is right is below 90%, and is left out below 50%. The CSV table
    and the notes of a NEF project name these shifts, and flag each system that overlaps another, has a peak left over,
    has no anchor or no peak, or is a side chain's. The last two kinds are left out of a MARS table and a NEF shift
    list.

    In a NEF project, a system whose anchor is assigned is that residue.

    --format xeasy writes the re-referenced lists for FLYA, each with its #SPECTRUM line.
    """
    from prcalc.api.spins import write_spins

    write_spins(anchor, lists, target, overwrite=overwrite, format=format, fasta=fasta)
