"""prcalc examples"""

import click

from prcalc.cli.base import command
from prcalc.report import log


@command(
    "examples",
    examples=[("Copy them out, and look at one:", "prcalc examples tutorial\nprcalc info tutorial/hnco.toml")],
)
@click.argument("directory", metavar="DIR")
@click.option("-ov", "--ov", "overwrite", is_flag=True, help="Overwrite existing files of the same names.")
def examples(directory: str, overwrite: bool) -> None:
    """Copy the example files into a directory.

    They are the experiment files and peak tables that the examples of this manual use, and job scripts for clusters.
    DIR is made if it is not there.
    """
    from prcalc.api.examples import copy_examples

    names = copy_examples(directory, overwrite=overwrite)
    log.info("copied %d files to %s", len(names), directory)


COMMAND = examples
