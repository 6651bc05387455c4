"""prcalc convert"""

from typing import Any

import click

from prcalc.cli.base import Number, axes_option, command, input_option, output_options, region_option
from prcalc.cli.per_axis import values_option


@command(
    "convert",
    examples=[
        (
            "An NMRPipe stream to a series of planes, and that to Sparky's format:",
            "prcalc simulate -in hnco.tab --experiment hnco.toml | prcalc convert -out ft/hnco%03d.ft3\n"
            "prcalc convert -in ft/hnco%03d.ft3 -out converted.ucsf",
        ),
        (
            "Unpack a stream of projections for nmrPipe:",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --projections | prcalc convert -out unpacked",
        ),
        ("A peak table as a Sparky list:", "prcalc convert -in hnco.tab -out converted.list"),
        (
            "Re-reference a list: all axes by 0.07 ppm, and carbon from TMS to DSS:",
            "prcalc convert -in hnco.tab --shift all=0.07,CO=2.66 -out moved.tab",
        ),
        (
            "Part of a spectrum, small enough to browse:",
            "prcalc convert -in converted.ucsf --region HN=7.5:8.5 --region N=115:125 -out part.ucsf",
        ),
    ],
)
@input_option("Spectrum, projection set or peak table, in any format.")
@output_options("File, series such as ft%03d.ft3, TopSpin's pdata/N, or for a projection set a directory.")
@click.option(
    "--format",
    metavar="NAME",
    show_default="by extension, or nmrpipe or tab",
    help="nmrpipe, ucsf or nv; for a peak table tab, sparky, sparky-plain, xeasy, topspin, nef or csv.",
)
@click.option(
    "--experiment",
    metavar="FILE",
    help="Geometry for projections that do not carry their own; or the axes in whose order to put a table's columns.",
)
@axes_option
@region_option
@values_option("--shift", "PPM", Number(), "Re-reference: add this to an axis, or with the label 'all' to every axis.")
def convert(source: str, target: str, **options: Any) -> None:
    """Change the format of a spectrum, projection set or peak table.

    The input is recognised by its content. A spectrum goes between NMRPipe (one file, a series or a stream), UCSF,
    NMRView and TopSpin, plane by plane and with its axes in the order in which they are stored. Imaginaries are
    dropped.

    A projection set goes between a directory and a stream. The corrections of its experiment file are applied on the
    way, and excluded projections are left out.

    --axes gives new labels to a spectrum's axes, X first, or says what a table's columns are.

    --region keeps part of a spectrum, the peaks that lie in it, or a range of a projection set's direct axis.
    """
    from prcalc.api.convert import convert as run

    run(source, target, **options)


COMMAND = convert
