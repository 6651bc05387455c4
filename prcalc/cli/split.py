"""prcalc split"""

from typing import Any

import click

from prcalc.cli.base import Number, command, input_option, output_options
from prcalc.cli.per_axis import labels_option, values_option, window_option
from prcalc.errors import OptionError


@command(
    "split",
    examples=[
        (
            "Simulate tilts, and separate them into projections:",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --tilts --snr 20 -out tilts\n"
            "prcalc split -in tilts -out separated",
        ),
        (
            "Reverse the N axis, and use a squared cosine window:",
            "prcalc split -in tilts --flip N --window SP,0.5,0.98,2 | prcalc info",
        ),
        ("Stop before the transform, to go on with nmrPipe:", "prcalc split -in tilts --time -out signals"),
    ],
    references=[
        "Kupce and Freeman 2003, J. Am. Chem. Soc. 125, 13958.",
        "Coggins, Venters and Zhou 2005, J. Am. Chem. Soc. 127, 11562.",
    ],
)
@input_option("Directory, experiment file or stream of tilts.")
@click.option("--experiment", metavar="FILE", help="Geometry for files that do not carry their own.")
@output_options("Directory for the projections.")
@values_option("--mode", "MODE", click.STRING, "States (the default) or States-TPPI.")
@values_option("--phase", "DEGREES", Number(), "Zero-order phase of an axis, as PS -p0.")
@labels_option("--half-dwell", "Axes whose first point lies at half a step.")
@labels_option("--flip", "Axes to reverse, as FT -neg.")
@window_option
@click.option(
    "--size",
    type=click.IntRange(2, 1 << 16),
    metavar="POINTS",
    show_default="4 times the most increments, rounded up to a power of two",
    help="Points of the tilted axis after zero filling.",
)
@click.option("--time", is_flag=True, help="Stop before the window and transform; needs -out.")
def split(
    source: str,
    experiment: str | None,
    target: str,
    overwrite: bool,
    window: str | None,
    size: int | None,
    time: bool,
    **axes: Any,
) -> None:
    """Separate tilts into plus and minus projections.

    A tilt in which m axes evolve has 2^m rows an increment, the first axis's cosine and sine varying fastest, and
    gives 2^(m-1) projections. Tilts are divided by their scans where those differ. What 'prcalc import' writes is
    plain States data that knows its own start, and needs none of the options for axes.

    An ordinary 2D experiment, such as an HSQC, has nothing to separate, and comes out as its spectrum.
    """
    if time and (target == "-" or window or size):
        raise OptionError("--time writes one file a projection for nmrPipe: give -out DIR, and no --window or --size")
    from prcalc.api import split as api
    from prcalc.api.raw.sets import read_data

    api.require_writable(target, overwrite)
    tilts = read_data(source, experiment)
    if time:
        api.write_time_domain(tilts, target, overwrite=overwrite, **axes)
    else:
        api.write_result(api.split(tilts, window=window or "SP", size=size, **axes), target, overwrite)


COMMAND = split
