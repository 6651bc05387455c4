"""prcalc backbone"""

import os
from typing import Any

import click

from prcalc.cli import base
from prcalc.cli.assign import sequence_options


def _named(ctx: click.Context, param: click.Parameter, words: tuple[str, ...]) -> list[tuple[str | None, str]]:
    """A path may have an = of its own."""
    parts = [word.partition("=") for word in words]
    return [
        (kind, path) if path and not os.path.exists(word) else (None, word)
        for word, (kind, _, path) in zip(words, parts)
    ]


@base.command(
    "backbone",
    examples=[
        (
            "From two sets of projections, here simulated from the first shifts of ubiquitin, to the assignment:",
            "head -14 ubiquitin.csv > part.csv\n"
            "for name in HNCACB CBCACONH; do\n"
            "  prcalc simulate -in part.csv --sequence $name --experiment hncacb.toml --projections --snr 40 \\\n"
            "    -out $name\n"
            "done\n"
            "prcalc backbone HNCACB=HNCACB CBCACONH=CBCACONH --fasta ubiquitin.fasta -out assigned",
        ),
    ],
)
@click.argument("sources", nargs=-1, required=True, metavar="[EXPERIMENT=]DIRECTORY...", callback=_named)
@sequence_options
@click.option("--anchor", metavar="TABLE", help="An HSQC list, in place of the HSQC's data.")
@click.option("-out", "--out", "target", metavar="DIRECTORY", required=True, help="For the assignment and the fits.")
@click.option("-ov", "--ov", "overwrite", is_flag=True, help="Overwrite existing output.")
@base.threads_option
def COMMAND(sources: list[tuple[str | None, str]], fasta: str, target: str, **options: Any) -> None:
    """Assign a backbone from raw data or sets: import, fit and assign in one.

    Each DIRECTORY is one experiment: a spectrometer's directory, a directory of those with a tilt each, a set from
    'prcalc import' or 'split', or a processed spectrum. A stock pulse program says which experiment it is. Otherwise
    put the name before it: HSQC, HNCO, HNCACO, HNCA, HNCOCA, HNCACB, HNCOCACB or CBCACONH. Raw data that needs options
    of 'prcalc import' is imported first, and given as a set.

    The HSQC is fitted first; without one, the HNCO or another experiment gives the amides. Each other experiment is
    fitted by itself at these, and then all together: an amide has one H, one N and one set of widths, and a carbon one
    shift. That finds peaks which are too weak to be found alone. The lists are assigned as by 'prcalc assign --format
    all'. Last, further peaks are measured where the links point; these change no confidence.

    The fits are kept in the output's directory 'fits', and are not repeated for the same data. So after an interruption
    give the same command again. To correct labels, edit a copy of hsqc.list, and add --fixed COPY -ov.
    """
    from prcalc.api.backbone import backbone

    backbone(sources, fasta, target, **options)
