"""prcalc series"""

from typing import Any

import click

from prcalc.cli import base


@base.command(
    "series",
    examples=[
        (
            "Two sets with the same peaks and different noise, so that every Z_A1 is 1 within its error.",
            "for n in 1 2; do\n"
            "  prcalc simulate -in hnco.tab --experiment hnco.toml --projections --snr 30 --seed $n -out repeat$n\n"
            "done\n"
            "prcalc series repeat1 repeat2 --at hnco.tab -out repeats.tab",
        ),
    ],
)
@click.argument("sources", nargs=-1, required=True, metavar="SET...")
@click.option(
    "--at",
    metavar="TABLE",
    show_default="those that are found",
    help="The peaks to measure, with a shift on every axis.",
)
@click.option(
    "--delays",
    metavar="T,...|FILE",
    show_default="the vdlist or vclist",
    help="One for each set, in seconds or as in 50u,10m,1s; or a file of them; or none for no rates.",
)
@click.option("--cycle", metavar="TIME", help="The time of one cycle, such as 16.96m, where the delays are counts.")
@click.option("--no-scale", is_flag=True, help="Do not even out the scans and receiver gains of the sets.")
@click.option("--track", is_flag=True, help="Follow peaks that move from set to set, and write their shifts.")
@click.option("--experiment", metavar="FILE", help="Geometry for files that do not carry their own.")
@base.axes_option
@base.output_options("The table, with columns for each set.")
@base.peak_format_option
@base.threads_option
def COMMAND(sources: tuple[str, ...], at: str | None, target: str, **options: Any) -> None:
    """Measure the same peaks in several sets, for relaxation, exchange and titrations.

    Each SET is anything that 'prcalc fit' takes, or a whole series: a pseudo-3D or pseudo-4D, raw or processed, or an
    interleaved NOE. Raw sets are put on one scale by their scans and receiver gains, and keep their signs.

    The table keeps its rows, order, numbers and labels. It gains Z_A0, Z_A1, ..., each height over that in the first
    set, as from NMRPipe's seriesTab, and the heights themselves as HEIGHT_A0, .... Where the delays are known it gains
    RATE, in 1/s, and RATE_FLAG is 1 where one exponential does not fit. The same names after a D are standard errors.

    Positions and widths are fitted in the strongest set and then held, so a peak that has sunk into the noise still
    gets a height without bias, which may be negative. Peaks that are not in the table are allowed for.

    With --track, TABLE belongs to the first set, and each peak is followed for up to about three linewidths a step.
    X_PPM_A0, Y_PPM_A0, ... are its shifts in each set, and CSP_A0, ... their combined change. Where it is not found,
    these are missing and the height is that at its last position.

    'prcalc plot' draws the curves.
    """
    from prcalc.api.series import series_files

    series_files(sources, at, target, **options)
