"""prcalc merge"""

import click

from prcalc.cli import base


@base.command(
    "merge",
    examples=[
        (
            "Reconstruct in three shards, as a job array would, and join them.",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --projections --snr 30 -out proj\n"
            "for i in 1 2 3; do prcalc reconstruct -in proj --method lv --shard $i/3 -out 'part{shard}.ft3'; done\n"
            "prcalc merge part*.ft3 -out whole.ucsf",
        ),
    ],
)
@click.argument("files", nargs=-1, required=True)
@base.output_options("The joined spectrum or table.")
@click.option("--format", metavar="NAME", show_default="by extension", help="Any spectrum or peak table format.")
def COMMAND(files: tuple[str, ...], target: str, overwrite: bool, format: str | None) -> None:
    """Join the shards of a job into the output of an unsharded run.

    FILES are the shards of one output, in any order: of a spectrum, of a fitted peak table, or of a side output such
    as --std, --peaks or --trace. Run merge once for each output. Spectra stream through plane by plane.

    Shards that are missing, doubled, cut short or from other inputs or options are refused, and the message ends with
    the indices to resubmit, as sbatch --array takes them.
    """
    from prcalc.api.merge import merge_files

    merge_files(files, target, overwrite=overwrite, format=format)
