"""prcalc fit"""

from typing import Any

import click

from prcalc.cli import base, per_axis


@base.command(
    "fit",
    examples=[
        (
            "From projections to peaks with their errors, scored against the list that they were made from.",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --projections --snr 30 -out noisy\n"
            "prcalc fit -in noisy --truth hnco.tab -out fitted.tab",
        ),
        (
            "Measure the rows of a list, and no others.",
            "prcalc fit -in noisy --at hnco.tab -out measured.tab",
        ),
        (
            "A fit in two shards, which learn the flaws only once, joined into a list for Sparky.",
            "prcalc fit -in noisy --learn -out learnt.npz\n"
            "for i in 1 2; do prcalc fit -in noisy --learnt learnt.npz --shard $i/2 -out 'fitted{shard}.tab'; done\n"
            "prcalc merge fitted1.tab fitted2.tab -out fitted.list",
        ),
    ],
)
@base.set_input_options
@base.output_options("The peak table.")
@base.peak_format_option
@click.option(
    "--anchor",
    metavar="TABLE",
    help="A list with fewer axes, usually the assigned HSQC. Weaker peaks count near its rows, and take their labels.",
)
@click.option(
    "--at",
    metavar="TABLE",
    help="A corrected list. Its rows are refined and listed, in its order and with its labels; no others.",
)
@per_axis.values_option(
    "--coupling",
    "HZ",
    click.FLOAT,
    "Fit multiplets of this splitting on any axis, or with 0 none. Found unaided.",
)
@base.region_option
@click.option(
    "--truth",
    metavar="TABLE",
    help="Report how many of these peaks were found and missed, and how many others are false; -verb lists the missed.",
)
@base.table_axes_option
@base.threads_option
@base.shard_option
@click.option("--learn", is_flag=True, help="Write what every shard would have to learn first, in place of the peaks.")
@click.option("--learnt", metavar="FILE", help="From --learn, with the same data and --coupling; saves a shard time.")
@base.skip_existing_option
def COMMAND(source: str, experiment: str | None, target: str, **options: Any) -> None:
    """Find the peaks by fitting all the data together, with no spectrum in between.

    It takes projections, tilts straight from 'prcalc import', (4,3)D sets and scattered schedules, with peaks of both
    signs and up to five indirect axes. It also takes an ordinary processed 2D or 3D spectrum in any format, such as
    pdata/1. It needs no tuning: the noise, lineshapes, couplings, gains, phases, drift, heating, t1 noise and spoilt
    FIDs are all learnt from the data. It names the signal that is no peak, and warns when much is left unexplained.

    The table gives, tallest first, each peak's position (X_PPM, Y_PPM, ...), natural full widths (XW_HZ, ...), mean
    height in the projections (HEIGHT) and volume (VOL). The same names after a D are their standard errors. SNR is the
    peak's signal-to-noise ratio in all projections together. SUPPORT counts the projections that show it. AMBIGUOUS
    is 1 where another position explains the data about as well; a further tilt would decide. X_J_HZ, ... are the
    splittings of a multiplet, which is one row at its centre, and J_HZ is the largest on an indirect axis. With
    --anchor, ANCHOR is the number of the peak's anchor, or 0.

    'prcalc reconstruct --method fit' draws these peaks together with all that they leave unexplained.
    """
    from prcalc.api.fit import fit_files

    fit_files(source, experiment, target, **options)
