"""prcalc enough"""

from typing import Any

import click

from prcalc.cli import base
from prcalc.model import limits

NOT_YET = 3


@base.command(
    "enough",
    examples=[
        (
            "Nine tilts are enough for this HNCO.",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --projections --snr 30 -out so-far\n"
            "prcalc enough -in so-far --expect 67 && echo stop",
        ),
    ],
)
@base.set_input_options
@base.output_options("The report.")
@click.option("--expect", type=click.IntRange(1, limits.PEAKS), metavar="N", help="The number of peaks to expect.")
@click.option(
    "--anchor", metavar="TABLE", help="A list with fewer axes, such as the HSQC, whose rows should have peaks."
)
@base.axes_option
@click.option("--json", "as_json", is_flag=True, help='Report as {"enough", "history", "reasons", "next_tilt", ...}.')
@base.threads_option
def COMMAND(source: str, experiment: str | None, target: str, **options: Any) -> None:
    """Say whether to stop recording: status 0 for yes, and 3 for not yet.

    It takes the tilts so far in the order of recording, as projections, straight from 'prcalc import', or as a (4,3)D
    set. It fits them with and without the last ones, and prints the peaks found against the number of tilts, with
    those that are new and gone since the line before.

    There is enough when the last tilt changed little, the peaks of the other tilts predict each one, and few are
    ambiguous or near the limit of detection. Otherwise it says whether more angles or more scans would help, and
    names the best tilt to record next.

    Of scattered data it counts points in place of tilts: the last fifth of them must have changed little.

    Peaks far below the noise leave no trace in the data. With --expect or --anchor, 80% of the expected peaks must
    also be found, or 80% of the anchors have one.

    The example script watch.sh runs this on a spectrometer's directory as it fills.
    """
    from prcalc.api.enough import report_enough

    if not report_enough(source, experiment, target, **options):
        raise click.exceptions.Exit(NOT_YET)
