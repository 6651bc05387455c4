"""prcalc import"""

from typing import Any

import click

from prcalc.cli.base import POSITIVE, Number, command, output_options
from prcalc.cli.per_axis import labels_option, values_option, window_option


class _OrNone(click.ParamType[Any]):
    def __init__(self, number: click.ParamType[Any]) -> None:
        self.number, self.name = number, number.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return "none" if str(value).lower() == "none" else self.number.convert(value, param, ctx)


@command(
    "import",
    examples=[
        (
            "A Bruker APSY series, here an imitated one, needs no description:",
            "prcalc angles --experiment hnco.toml --count 4 --points 24 --console bruker -out macro\n"
            "python3 topspin-demo.py hnco.tab macro apsy\nprcalc import apsy/1* --region 10.5:6 -out apsy-tilts",
        ),
        (
            "Write a small BioPack HNCO to try this on, then import its amide region:",
            "python3 biopack-demo.py hnco.tab raw\nprcalc import raw/* --region 10.5:6 -out imported",
        ),
        (
            "The whole job, with the 1H carrier set and the CO axis reversed:",
            "prcalc import raw/* --region 10.5:6 --carrier HN=4.75 --flip CO | prcalc fit -out from-raw.list",
        ),
    ],
    references=[
        "Wipf and Rao 2007, IEEE Trans. Signal Process. 55, 3704 (how the water and the baseline are estimated)."
    ],
)
@click.argument("directories", nargs=-1, metavar="[DIRECTORY]...")
@click.option("-in", "--in", "named", multiple=True, metavar="PATH", help="A directory, or an experiment file of them.")
@click.option("--experiment", metavar="FILE", help="Axes, and rows and tilts where the sequence is not in the table.")
@output_options("Directory for the result, or for an ordinary 2D experiment a spectrum file.")
@click.option(
    "--rays",
    type=click.IntRange(2, 10_000),
    metavar="N",
    help="Cut N tilts, the planes included, from a fully sampled 3D or 4D set.",
)
@click.option("--schedule", metavar="FILE", help="The sampling schedule of data that was converted with NMRPipe.")
@click.option(
    "--plane",
    type=click.IntRange(1),
    metavar="N",
    help="Which plane of a pseudo-3D relaxation series or an interleaved NOE, counted from 1.",
)
@click.option("--sequences", multiple=True, metavar="FILE", help="A table of further pulse sequences and programs.")
@values_option(
    "--angles", "PARAMETER", click.STRING, "Where an axis's angle is, such as N=CNST51; one may be left out."
)
@values_option("--rows", "MODE", click.STRING, "States, States-TPPI or echo-antiecho; the fastest axis first.")
@click.option(
    "--plane-rows",
    type=click.Choice(["all", "evolving"], case_sensitive=False),
    help="Which axes have two rows in a tilt where some do not evolve.",
)
@click.option(
    "--width",
    metavar="PARAMETER",
    show_default="the sequence's, or sw1, or that of acqu2s",
    help="Where a tilt's width is; or Hz; or 'planned', the sum of the axes' widths times their cosines.",
)
@labels_option("--half-dwell", "Axes whose first point lies at half a step, or 'none'.")
@values_option("--carrier", "PPM", Number(), "Carrier of an axis. Those not given follow from the direct axis's.")
@click.option("--centre-trosy", is_flag=True, help="Move both amide axes by 46 Hz, from the TROSY line to the shifts.")
@labels_option("--flip", "Axes to reverse.")
@values_option("--phase", "DEGREES", Number(), "Zero-order phase of an axis, as PS -p0; found unless given.")
@click.option("--p1", type=Number(), metavar="DEGREES", help="First-order phase of the direct axis, as PS -p1.")
@click.option(
    "--solvent",
    type=_OrNone(POSITIVE),
    metavar="HZ",
    show_default="the water is found and removed",
    help="Remove what lies this close to the carrier, or 'none'.",
)
@window_option
@click.option(
    "--size",
    type=click.IntRange(2, 1 << 20),
    metavar="POINTS",
    show_default="twice the FID, rounded up to a power of two",
    help="Points of the direct axis after zero filling.",
)
@click.option(
    "--region",
    metavar="A:B",
    show_default="all, or in an amide spectrum what lies downfield of the water",
    help="The part of the direct axis to keep; ppm unless Hz, pts or % follows.",
)
@click.option(
    "--baseline",
    type=_OrNone(click.IntRange(0, 8)),
    metavar="ORDER",
    show_default="flattened as far as the data show a bend",
    help="Subtract a polynomial from the region instead, or 'none'.",
)
def import_(
    directories: tuple[str, ...],
    named: tuple[str, ...],
    experiment: str | None,
    target: str,
    overwrite: bool,
    window: str | None,
    **options: Any,
) -> None:
    """Read Bruker or Varian directories, and write tilts or scattered points.

    The direct axis is transformed, phased, freed of water and baseline, and extracted, and all rows become plain States
    data for 'prcalc fit' or 'prcalc split'. Phases that are not given are found once for the whole set.

    Bruker's APSY programs and BioPack's PR42, PR43 and pra sequences need no description: each directory is one tilt.
    Nor does a stock 2D, 3D or 4D pulse program. If its nuslist or sampling.sch consists of rays, those become tilts;
    any other schedule gives scattered points, from one directory or several; and --rays cuts tilts from a full set.

    For a projection sequence of your own nothing is guessed. Give its axes with --experiment, and its angles and rows
    either there or with --angles and --rows; or describe it once in a table of --sequences (see raw-data.md).

    A table of Bruker's stock programs gives the kind of experiment, the axes that are reversed, and the carriers that
    lie in constants. Shifts follow your referencing in pdata/1/procs, or else the water's shift at the temperature.

    What was assumed is printed. If an axis comes out mirrored, 'prcalc fit' and 'prcalc check' say so where the shifts
    of a protein show it; reverse it with --flip.
    """
    from prcalc.api.raw.tilts import import_tilts
    from prcalc.api.split import require_writable, write_result

    require_writable(target, overwrite)
    sources = [*directories, *named]
    if not experiment and len(sources) == 1 and sources[0].lower().endswith(".toml"):
        experiment = sources.pop()
    tilts = import_tilts(sources, experiment, window=window or "SP", **options)
    write_result(tilts, target, overwrite)


COMMAND = import_
