"""prcalc assign"""

from collections.abc import Callable
from typing import Any

import click

from prcalc.cli import base
from prcalc.cli.spins import list_options


def sequence_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """What is known of the protein."""
    for option in (
        click.option("--predicted", metavar="TABLE", help="Expected shifts: from a structure, or a related sample."),
        click.option("--fixed", metavar="TABLE", help="An HSQC list whose labels are to be kept, such as G16N-H."),
        click.option(
            "--first", type=click.IntRange(-9999, 99999), default=1, metavar="N", help="The first residue's number."
        ),
        click.option("--fasta", metavar="FILE", required=True, help="The protein's sequence, with any tag."),
    ):
        function = option(function)
    return function


@base.command(
    "assign",
    examples=[
        (
            "Assign two lists, here made from ubiquitin's shifts:",
            "for name in HSQC HNCACB CBCACONH; do\n"
            "  prcalc simulate -in ubiquitin.csv --sequence $name -out $name.list\n"
            "done\n"
            "prcalc assign --anchor HSQC.list HNCACB=HNCACB.list CBCACONH=CBCACONH.list --fasta ubiquitin.fasta",
        ),
    ],
)
@list_options
@sequence_options
@click.option("--as-anchor", is_flag=True, help="Give H and N on the anchors' referencing, not the mean of all lists.")
@base.output_options("The assignment: .csv, .tab (TALOS), .str (NMR-STAR), .nef or .pdf; or a directory for all.")
@click.option(
    "--format", metavar="NAME", show_default="by extension, or csv", help="csv, talos, star, nef, pdf or all."
)
@base.threads_option
def COMMAND(lists: list[tuple[str, str]], anchor: str, fasta: str, target: str, **options: Any) -> None:
    """Assign backbone peak lists to the sequence, with a confidence for each residue.

    EXPERIMENT and the lists are as for 'prcalc spins', and may come from any program. The ways of reading each amide's
    peaks are weighed together with its place in the sequence, so a link can settle a doubtful shift or an overlap. Side
    chains, minor forms, unseen loops and tags are expected, and so are the offsets of deuteration and TROSY.

    The confidence is the probability that a residue's H and N are right. Below one half they are left empty, and a
    message says what would close each gap. If the peaks are not those of the sequence, nothing is assigned.

    The labels of the anchors are not used, unless the same list is given as --fixed.

    CSV has the columns residue, aa, H, N, CA, CB, C and confidence. -out DIRECTORY/ or --format all writes
    shifts.csv, talos.tab, shifts.str, project.nef, report.pdf, and each list with its labels for Sparky.
    """
    from prcalc.api.assign import write_assignment

    write_assignment(anchor, lists, fasta, target, **options)
