"""prcalc fit"""

from typing import Any

from prcalc.cli import base


@base.command(
    "fit",
    examples=[
        (
            "From projections to peaks with their errors.",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --projections --snr 30 -out noisy\n"
            "prcalc fit -in noisy -out fitted.tab",
        ),
        (
            "The same in two shards, joined into a list for Sparky.",
            "for i in 1 2; do prcalc fit -in noisy --shard $i/2 -out 'fitted{shard}.tab'; done\n"
            "prcalc merge fitted1.tab fitted2.tab -out fitted.list",
        ),
    ],
)
@base.set_input_options
@base.output_options("The peak table.")
@base.peak_format_option
@base.threads_option
@base.shard_option
@base.skip_existing_option
def COMMAND(source: str, experiment: str | None, target: str, **options: Any) -> None:
    """Find the peaks by fitting all projections together, with no spectrum in between.

    It needs no tuning: the noise, the typical widths, the lineshapes and each projection's gain and phase error come
    from the data. It takes peaks of both signs, folded projections, and up to five indirect axes.

    The table gives, tallest first, each peak's position (X_PPM, Y_PPM, ...), natural full widths (XW_HZ, ...), mean
    height in the projections (HEIGHT) and volume (VOL). The same names after a D are their standard errors. SNR is the
    peak's signal-to-noise ratio in all projections together. SUPPORT counts the projections that show it. AMBIGUOUS
    is 1 where another position explains the data about as well; a further tilt would decide.

    'prcalc reconstruct --method fit' draws these peaks together with all that they leave unexplained.
    """
    from prcalc.api.fit import fit_files

    fit_files(source, experiment, target, **options)
