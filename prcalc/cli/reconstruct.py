"""prcalc reconstruct"""

from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from prcalc.cli import base
from prcalc.methods import registry

if TYPE_CHECKING:
    from prcalc.methods.protocol import Option


def _flag(option: "Option") -> click.Option:
    """With no default and no range: a method's own are applied once it is known."""
    names = [option.flag, option.name]
    if option.type is bool and not option.output:
        return click.Option(names, is_flag=True, default=None, help=option.help)
    shown = "" if option.default is None or option.output else f"  [default: {option.default}]"
    if isinstance(option.type, tuple):
        return click.Option(names, type=click.Choice(option.type, case_sensitive=False), help=option.help + shown)
    metavar = option.metavar or ("FILE" if option.output else "K" if option.name == "k" else None)
    metavar = metavar or ("N" if option.type is int else "X")
    kind = str if option.output else option.type
    return click.Option(names, type=kind, metavar=metavar, multiple=option.repeatable, help=option.help + shown)


class _ByMethod(base.Command):
    """Its options depend on --method. A run imports only the method that it names."""

    def _flags(self, methods: Iterable[str]) -> list[click.Parameter]:
        return list({o.name: _flag(o) for name in methods for o in registry.load(name).options}.values())

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *ctx.meta.get("prcalc.method_flags", ())]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = [part for word in args for part in (word.split("=", 1) if word.startswith("--method=") else [word])]
        named = [after.lower() for word, after in pairwise(words) if word == "--method"][-1:]
        if named and named[0] in registry.METHODS:
            ctx.meta["prcalc.method_flags"] = self._flags(named)
            try:
                return super().parse_args(ctx, list(args))
            except click.NoSuchOption:
                pass
        ctx.meta["prcalc.method_flags"] = self._flags(registry.METHODS)
        return super().parse_args(ctx, args)

    def sections(self, ctx: click.Context) -> dict[str, list[click.Parameter]]:
        own = {f"Options of {name} ({title})": self._flags([name]) for name, title in registry.METHODS.items()}
        return {"Options": super().get_params(ctx), **{heading: flags for heading, flags in own.items() if flags}}


def _sizes(ctx: click.Context, param: click.Parameter, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(word) for word in text.lower().replace("x", ",").split(",")]
    except ValueError:
        raise click.BadParameter("write the points of each indirect axis, such as 128,128.") from None


@base.command(
    "reconstruct",
    cls=_ByMethod,
    examples=[
        (
            "Simulate an HNCO's projections, and reconstruct it for Sparky.",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --projections --snr 30 -out proj\n"
            "prcalc reconstruct -in proj --method fit -out hnco.ucsf",
        ),
        (
            "A part of it on a finer grid, with true heights.",
            "prcalc reconstruct -in proj --method fbp --size 256,256 --region HN=8:8.5 --region N=115:125 -out bit.ft3",
        ),
        (
            "Scattered points, by soft thresholding, with the constant-time N axis doubled.",
            "prcalc simulate -in hnco.tab --experiment hnco.toml --schedule hnco.nuslist --snr 50 -out sparse\n"
            "prcalc reconstruct -in sparse --method ist --extend N=2 --region HN=8:8.5 -out ist.ft3",
        ),
        (
            "A strip for each amide of an HSQC.",
            "prcalc reconstruct -in proj --method lv --around hsqc.tab -out 'strips/{peak}.ft3'",
        ),
        (
            "The second of eight shards, for 'prcalc merge'.",
            "prcalc reconstruct -in proj --method hist --shard 2/8 -out 'shard{shard}.ft3'",
        ),
    ],
    references=[
        "Coggins, Venters and Zhou 2005 (fbp); Mandelshtam 2007 (hblv); Ridge and Mandelshtam 2009 (lv, bp, "
        "hblv, hist); Yoon and Godsill 2006 (rjmcmc, maxent, map); Yoon, Wilson and Mok 2010 (gibbs)."
    ],
)
@base.set_input_options
@base.output_options("The spectrum: NMRPipe file or %03d series, .ucsf, .nv or TopSpin's pdata/N.")
@base.spectrum_format_option
@click.option(
    "--method", required=True, type=click.Choice(list(registry.METHODS), case_sensitive=False), help="See above."
)
@click.option("--size", callback=_sizes, metavar="N,N", help="Points on each indirect axis, over the experiment's.")
@click.option(
    "--region",
    multiple=True,
    metavar="LABEL=A:B",
    help="Only this range of an axis; repeatable. In ppm, unless Hz (from the carrier), pts (from 1) or % follows.",
)
@click.option(
    "--around",
    metavar="PEAKS",
    help="A small region for each row of this table. In -out, {peak} is the row and {label} its assignment.",
)
@click.option(
    "--margin",
    multiple=True,
    metavar="LABEL=WIDTH",
    help="How far the regions of --around reach to each side; repeatable. [default: 60Hz, and 3pts at least]",
)
@base.axes_option
@click.option(
    "--smooth",
    type=base.Number(0),
    metavar="POINTS",
    show_default="by method and line width",
    help="Standard deviation of a Gaussian to smooth with, on every axis.",
)
@base.shard_option
@base.skip_existing_option
@click.option("--dry-run", is_flag=True, help="Print the output's size and the memory needed, and write nothing.")
@click.option(
    "--tmp",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="Where solvers keep slices that do not fit in memory.",
)
@base.threads_option
def COMMAND(source: str, experiment: str | None, target: str, **options: Any) -> None:
    """Reconstruct a spectrum from a projection set, or from scattered points.

    Start with fit, which draws the peaks of 'prcalc fit' on top of all that they leave unexplained. For a peak list
    alone, that command needs no spectrum. Of scattered (non-uniformly sampled) data, fit gives the spectrum that the
    full grid would, with the real noise; ist gives an independent view that assumes no lineshape, and has nothing to
    tune.

    The formulas lv (lowest value), bp (additive backprojection), hblv (their hybrid) and hist (the most likely value)
    take each point from its values in the projections. They are quick, but lose weak peaks where the spectrum is
    crowded. They first bring the projections' peaks to equal heights. fbp (filtered backprojection) is linear and gives
    true heights, given enough projections. map (penalised least squares), maxent (maximum entropy), gibbs and rjmcmc
    (samplers of pixels and of peaks) model the lineshape and the noise, and get more from few projections.

    Noise and scales always come from the whole set, so a region or shard has the same values as the cut from the
    whole spectrum. With a formula it costs only its share.
    """
    from prcalc.api.reconstruct.command import reconstruct_files

    if estimate := reconstruct_files(source, experiment, target, **options):
        click.echo(estimate)
