"""prcalc compile"""

import click

from prcalc.cli.base import command


@command(
    "compile",
    examples=[("Get one method ready before an array of jobs starts:", "prcalc compile hblv")],
)
@click.argument("jobs", metavar="[JOB]...", nargs=-1)
def COMMAND(jobs: tuple[str, ...]) -> None:
    """Compile the inner loops for this computer, so that later runs need not.

    Every command does this by itself when it first needs to, which takes some seconds. On a cluster, run this once on
    a compute node, so that the tasks of an array do not all compile at the same time.

    A JOB is a method of 'prcalc reconstruct', or fit, peaks, check or assign. With none, all are compiled, which takes
    a few minutes. The result is kept in ~/.cache/prcalc, or in the directory that PRCALC_CACHE names.
    """
    from prcalc.api.compile import compile_kernels

    compile_kernels(jobs)
