"""prcalc plot"""

from typing import Any

import click

from prcalc.cli import base
from prcalc.model import limits


def _labels(ctx: click.Context, param: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else text.split(",")


@base.command(
    "plot",
    examples=[
        (
            "Are the peaks where the angles say? Each projection, with their predicted positions.",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --projections --snr 30 -out rays16\n"
            "prcalc plot -in rays16 --peaks hnco.tab -out sheet.png",
        ),
        (
            "The three skyline projections of a reconstruction, straight from a pipe.",
            "prcalc reconstruct -in rays16 --method lv | tee lv.ft3 | prcalc plot -out skylines.png",
        ),
        (
            "One HN slice by two methods, with the peaks named.",
            "prcalc reconstruct -in rays16 --method bp -out bp.ft3\n"
            "prcalc plot lv.ft3 bp.ft3 --region HN=8.61 --peaks hnco.tab --labels -out slice.pdf",
        ),
        (
            "Strips through the peaks of a part of the spectrum.",
            "prcalc plot -in lv.ft3 --strips hnco.tab --region HN=8.8:9.5 -out strips.svg",
        ),
        (
            "For a paper: two spectra overlaid, one column wide, with no titles.",
            "prcalc plot lv.ft3 bp.ft3 --plane HN,N --overlay --size 8.5cm --dpi 600 --no-titles -out figure.png",
        ),
        ("The angles of a planned experiment.", "prcalc plot -in hnco.toml -out angles.png"),
    ],
)
@click.argument("files", nargs=-1)
@click.option(
    "-in",
    "--in",
    "sources",
    multiple=True,
    metavar="PATH",
    show_default="FILES, or standard input",
    help="Spectrum, projection set, experiment file, peak table or trace; repeatable.",
)
@base.output_options("The picture: .png, .svg or .pdf. With {page} in its name, a file for each page.")
@click.option("--format", metavar="NAME", show_default="by extension, or png", help="png, svg or pdf.")
@click.option(
    "--plane",
    metavar="LABELS",
    callback=_labels,
    show_default="every pair",
    help="The horizontal and the vertical axis, such as HN,N; one axis gives a line.",
)
@click.option(
    "--region",
    multiple=True,
    metavar="LABEL=A[:B]",
    help="Only this range of an axis, or the plane nearest to A; repeatable. In ppm, unless Hz, pts or % follows.",
)
@click.option(
    "--level",
    multiple=True,
    metavar="HEIGHT",
    show_default="from the noise",
    help="The lowest contour; 5% is a share of the tallest point shown. Once, or once for each input.",
)
@click.option(
    "--factor",
    type=base.Number(1, 100, min_open=True),
    metavar="RATIO",
    show_default="1.5, or more to reach the tallest point",
    help="From one contour to the next.",
)
@click.option(
    "--contours",
    type=click.IntRange(1, limits.CONTOURS),
    metavar="N",
    show_default="10, or with --factor all",
    help="The most contours of each sign.",
)
@click.option(
    "--colours",
    "--colors",
    multiple=True,
    metavar="POSITIVE[,NEGATIVE]",
    help="Names or hex codes, such as black,red; none leaves a sign out. Once, or once for each input.",
)
@click.option("--overlay", is_flag=True, help="Draw several spectra, or the curves of a series, in the same panel.")
@click.option(
    "--peaks",
    multiple=True,
    metavar="TABLE",
    help="Mark these peaks. The table may have fewer axes, as an HSQC has. Once, for the spectra that it is named "
    "after or else fits; or once for each input, with none to pass one over.",
)
@click.option("--labels", is_flag=True, help="Write its assignment, or its number, beside each peak.")
@click.option("--strips", metavar="TABLE", help="Draw a strip through each of these peaks.")
@click.option("--strip-width", metavar="WIDTH", show_default="120Hz", help="In ppm, unless Hz or pts follows.")
@click.option("--planes", metavar="TABLE", help="Draw the plane of a 4D spectrum at each of these amides.")
@base.table_axes_option
@click.option(
    "--series",
    metavar="[TITLE=]X,...",
    help="What varies in a series, such as 'delay (ms)=0,20,40', 50u,10m,1s or a vdlist.",
)
@click.option(
    "--by-residue", metavar="COLUMN", help="Draw this column of a series along the sequence: RATE, Z_A1 or CSP_A5."
)
@click.option("--angles", is_flag=True, help="Draw the directions of projections instead of their data.")
@click.option(
    "--slice",
    type=click.IntRange(1),
    metavar="N",
    show_default="the least converged",
    help="The HN slice of a trace, from 1.",
)
@click.option("--title", multiple=True, metavar="TEXT", help="In place of an input's name; once for each input.")
@click.option("--no-titles", is_flag=True, help="Leave out the inputs' names and the contour levels.")
@click.option("--size", metavar="WIDTH[xHEIGHT]", help="Of the whole page, in cm, mm or in: 8.5cm, 7x5in.")
@click.option("--dpi", type=base.Number(10, 2400), metavar="N", show_default="120", help="Resolution of a .png.")
@click.option("--columns", type=click.IntRange(1), metavar="N", help="Panels in a row.")
@click.option("--rows", type=click.IntRange(1), metavar="N", help="Rows on a page.")
@click.option("--experiment", metavar="FILE", help="Geometry for projections that do not carry their own.")
def COMMAND(
    files: tuple[str, ...], sources: tuple[str, ...], target: str, overwrite: bool, format: str | None, **options: Any
) -> None:
    """Draw spectra, projections, angles, peak tables or a sampler's traces.

    The picture follows from the input. No screen is needed, but matplotlib is.

    A spectrum gives contours, blue for positive and orange for negative, with ppm rising to the left and downwards.
    Of three or four axes, each pair is a skyline projection: the highest and the lowest value behind each point,
    within --region. The spectrum streams by, so its size does not matter. Several spectra stand side by side, unless
    you --overlay them. The lowest contour clears the noise and the floor of ridges, and is printed with the factor.

    With --strips, each strip is the plane nearest to a peak, along the last axis or one that the table lacks. The
    strips of several spectra alternate. With --planes and an HSQC list, a 4D spectrum gives the plane of its other two
    axes at each amide. Long runs break into rows, and in a .pdf into pages.

    A projection set gives a contact sheet, in Hz from the carrier where a projection is tilted. --peaks puts a pale
    spot where each peak should lie. Spots that miss in one projection show a wrong angle, sign or width. An HSQC list
    marks the nitrogen plane, and gives ticks at the edge of the others. --region applies to the axes that are not
    tilted.

    An experiment file that names no files, or any set with --angles, gives its directions on the circle or sphere.

    The --trace of a sampler gives each quantity by chain, with R-hat and the effective number of draws.

    A table from 'prcalc series' or NMRPipe's seriesTab gives each peak's curve, with its errors and any fitted
    exponential. As --peaks on a spectrum, a table from 'series --track' shows the path of each peak.

    Any other peak table, or any with --plane, gives its positions. Tables from 'prcalc peaks --truth' give ROC
    curves instead, true against false peaks as the threshold falls; with the true list as --peaks, also
    the match score at each threshold.
    """
    from prcalc.api.plot import plot

    plot([*sources, *files] or ["-"], target, overwrite=overwrite, format=format, **options)
