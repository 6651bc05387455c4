"""prcalc project"""

from typing import Any

import click

from prcalc.cli.base import axes_option, command, input_option, output_options, threads_option


@command(
    "project",
    examples=[
        (
            "Project Ridge's model spectrum at 30 angles:",
            "prcalc simulate -in ridge1.tab --experiment ridge1.toml -out plane.ft2\n"
            "prcalc project -in plane.ft2 --experiment ridge1.toml -out rays",
        ),
        (
            "See what 16 projections would make of a 3D spectrum:",
            "prcalc simulate -in hnco.tab --experiment hnco.toml | prcalc project --experiment hnco.toml \\\n"
            "    | prcalc reconstruct --method hblv | prcalc peaks",
        ),
    ],
    references=["Bracewell 1956, Aust. J. Phys. 9, 198."],
)
@input_option("Spectrum: NMRPipe file, series or stream, UCSF or NMRView.")
@click.option("--experiment", metavar="FILE", required=True, help="The indirect axes, and the angles.")
@output_options("Directory for the projections.")
@click.option("--format", metavar="NAME", show_default="nmrpipe", help="nmrpipe, or in a directory ucsf or nv.")
@axes_option
@threads_option
def project(source: str, experiment: str, target: str, **options: Any) -> None:
    """Project a 2D to 4D spectrum at the angles of an experiment.

    The spectrum's axes may come in any order and size. They are matched to the experiment's by label, then by nucleus,
    then by ppm range; --axes names them outright, X first. One axis more than the experiment's is the direct axis.
    An axis with 'tilted = false' is kept as it is, like the direct one, and each projection is then 3D.

    Projections come from the Fourier slice theorem, and the points of each add up to the sum of the spectrum. They
    keep all the spectrum's resolution, whatever 'points' an entry gives. An entry's smaller 'sw' folds its projection.
    """
    from prcalc.api.project import project_files

    project_files(source, experiment, target, **options)


COMMAND = project
