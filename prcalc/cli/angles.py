"""`prcalc angles`."""

from typing import Any

import click

from prcalc.cli.base import POSITIVE, axes_option, command, output_options
from prcalc.errors import OptionError

_AXIS = "LABEL,MHz,Hz,ppm[,size]"


def _limits(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> dict[str, float]:
    pairs = [value.rpartition("=") for value in values]
    if not all(label for label, _, _ in pairs):
        raise click.BadParameter("give an axis and its longest evolution time in ms, such as N=24.")
    return {label.strip(): POSITIVE.convert(ms.lower().removesuffix("ms"), param, ctx) for label, _, ms in pairs}


def _points(ctx: click.Context, param: click.Parameter, text: str | None) -> tuple[int, ...]:
    words = () if text is None else text.lower().replace("x", ",").split(",")
    kind: click.ParamType = click.IntRange(1, 1 << 19)
    return tuple(kind.convert(word, param, ctx) for word in words)


@command(
    "angles",
    examples=[
        (
            "Plan 9 tilts, which give 16 projections, for an HNCO at 800 MHz.",
            "prcalc angles --direct HN,800.13,4320,8.3 --axis N,81.08,2880,118.5 --axis CO,201.22,2800,175.8 \\\n"
            "    --count 9 -out plan.toml",
        ),
        (
            "Print its increments and hours, with nitrogen evolving in a constant time of 24 ms.",
            "prcalc angles --experiment plan.toml --constant-time N=24 --scans 8 --scan-time 1.3 -out timed.toml",
        ),
        (
            "Write the same tilts as a TopSpin macro for APSY, and as a nuslist for any stock HNCO.",
            "prcalc angles --experiment plan.toml --points 48 --console bruker -out apsy-macro\n"
            "prcalc angles --experiment plan.toml --points 48 --nuslist rays.txt -out rays.toml",
        ),
        (
            "Or 150 scattered points of a grid of 48 x 48, for any stock HNCO.",
            "prcalc angles --experiment plan.toml --points 48 --scattered 150 --constant-time N=24 \\\n"
            "    --nuslist gaps.txt -out gaps.toml",
        ),
        (
            "Import a typed list of angles, and name the file of each projection.",
            "printf 'N CO\\n0 90\\n90 0\\n30 60\\n' > typed.txt\n"
            "prcalc angles --experiment plan.toml --table typed.txt --files 'tilt{tilt}{signs}.ft2'",
        ),
        (
            "After the planes and one tilt, rank the tilts that would resolve most among these peaks.",
            "prcalc angles --experiment plan.toml --count 3 -out start.toml\n"
            "prcalc angles --experiment start.toml --next hnco.tab -out more.toml",
        ),
    ],
    references=["Coggins, Venters and Zhou (2005), J. Am. Chem. Soc. 127, 11562: tilted widths and increments."],
)
@click.option("--experiment", metavar="FILE", help="Take the axes, and unless others are given the angles, from FILE.")
@click.option(
    "--axis", multiple=True, metavar=_AXIS, help="An indirect axis; give 2 to 5 in order, or with --scattered 1 to 3."
)
@click.option(
    "--plane",
    multiple=True,
    metavar="[LABEL=]FILE",
    help="Take an indirect axis from the header of its orthogonal plane; give one for each, in order.",
)
@click.option("--direct", metavar=_AXIS, help="The direct axis, which simulate needs.")
@click.option("--conventional", metavar=_AXIS, help="An indirect axis that is not tilted, for a (4,3)D experiment.")
@click.option("--count", type=int, metavar="N", help="Spread N tilts evenly, the axes themselves included.")
@click.option("--golden", is_flag=True, help="Spread them by the golden angle, so that measuring can stop at any tilt.")
@click.option(
    "--in-points", is_flag=True, help="Spread them evenly in points and not in Hz; better for very unequal widths."
)
@click.option("--table", metavar="FILE", help="Import angles: a row for each tilt, a column for each axis.")
@click.option(
    "--next",
    "peaks",
    metavar="PEAKS",
    help="Add the tilts that resolve most overlaps and ambiguous peaks of this table: at most 5, or --count.",
)
@axes_option
@click.option(
    "--projections/--tilts",
    "separated",
    default=None,
    help="List each signed projection (the default for new angles), or the unseparated tilts.",
)
@click.option(
    "--files",
    metavar="PATTERN",
    help="Name the files, with {tilt}, {signs} and the running {number}, as in 'tilt{tilt:02d}{signs}.ft2'.",
)
@click.option("--schedule", is_flag=True, help="Print widths, increments and hours; the next four options imply it.")
@click.option(
    "--points",
    "grid",
    callback=_points,
    metavar="N",
    show_default="64",
    help="Complex points a tilt. With --scattered, those of the full grid: N, or N,N for each axis.",
)
@click.option(
    "--constant-time",
    "constant_time_ms",
    multiple=True,
    callback=_limits,
    metavar="LABEL=MS",
    help="The longest evolution time of an axis, which limits the points; repeatable.",
)
@click.option("--scans", type=click.IntRange(1, 1 << 20), metavar="N", show_default="4", help="Scans a FID.")
@click.option(
    "--scan-time", "scan_s", type=POSITIVE, metavar="S", show_default="1.2", help="Seconds a scan, with its delay."
)
@click.option(
    "--nuslist", metavar="FILE", help="Move the tilts onto rays of a stock pulse program's grid, and write its list."
)
@click.option(
    "--scattered",
    type=click.IntRange(2),
    metavar="N",
    help="With --nuslist: plan no tilts, but N points of the grid with Poisson gaps.",
)
@click.option("--seed", type=click.IntRange(0), metavar="N", help="With --scattered: another number, another schedule.")
@click.option(
    "--widen",
    type=click.IntRange(1, 64),
    metavar="FACTOR",
    help="With --nuslist: record that many times wider, so that the rays fold less and lie nearer their angles.",
)
@click.option(
    "--console",
    type=click.Choice(["bruker", "varian"], case_sensitive=False),
    help="Write a macro with each tilt's parameters for APSY or BioPack, in place of the experiment file. "
    "With --scattered, it only says whose parameters to print.",
)
@click.option("--program", metavar="NAME", help="With --console: the pulse sequence, where the axes do not settle it.")
@output_options("Experiment file or macro to write.")
def COMMAND(
    experiment: str | None,
    axis: tuple[str, ...],
    plane: tuple[str, ...],
    direct: str | None,
    conventional: str | None,
    grid: tuple[int, ...],
    target: str,
    overwrite: bool,
    **settings: Any,
) -> None:
    """Plan or import angles, and write an experiment file.

    The axes come from --experiment, --axis or --plane, and the tilts from --count, --table or the experiment itself.
    A tilt along which m axes evolve gives 2^(m-1) projections, which differ in their signs: N tilts in a plane give
    2N-2.

    A table's columns are matched to the axes by title. With two axes, one column of signed angles from the first axis
    will do. So will APSY's nested angles, titled alpha, beta, ... or CNST51, CNST52, ... A row with a name in a
    'file' column stands for that projection alone.

    --next takes the experiment's tilts as recorded, and PEAKS as what 'prcalc fit' found in them. It ranks new tilts,
    each given those before it, appends them to the experiment, and says when more would add nothing.

    --scattered plans non-uniform sampling for a stock pulse program. The schedule starts at the origin and goes on in a
    random order, so a run may stop anywhere. It is denser at short times, save on axes with --constant-time.

    The ranking, the schedule, the pairing of files and all else but the experiment file go to standard error.
    """
    from prcalc.api.angles import axes
    from prcalc.api.angles.command import Options, angles_command
    from prcalc.formats.experiment.files import read_experiment, read_for_schedule

    if sum(map(bool, (experiment, axis, plane))) != 1:
        raise OptionError("give the axes in one way: --experiment FILE, or --axis or --plane for each")
    options = Options(**settings, points=grid[0]) if len(grid) == 1 else Options(**settings, grid=grid)
    if experiment:
        base = (read_for_schedule if options.scattered else read_experiment)(experiment)
    elif plane:
        base = axes.axes_of_planes(plane)
    else:
        base = axes.typed_axes(axis, bool(options.scattered))
    angles_command(axes.with_typed(base, direct, conventional), options, target, overwrite)
