"""What every command shares: NMRPipe's flags, the layout of its help, and doubts about how it was typed."""

from collections.abc import Callable, Iterator, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

import click

from prcalc.cli import messages
from prcalc.errors import OptionError, PrcalcError
from prcalc.model.table_axes import TableAxes, means
from prcalc.report import log

F = TypeVar("F", bound=Callable[..., Any])

CONTEXT = {"help_option_names": ["-help", "--help"], "max_content_width": 110, "show_default": True}
_TYPED = "prcalc.typed"  # the key in a context's `meta` of its options as they were typed, with repeats
_SMALLER = ("--region", "--size", "--points", "--shard", "--threads")  # flags that can make a job need less memory


class Command(click.Command):
    """A command with its examples and references, from which help and man page are both made.

    An example is a sentence and a shell command. The tests run each one, in order, in a copy of share/examples.
    """

    def __init__(
        self, *args: Any, examples: Sequence[tuple[str, str]] = (), references: Sequence[str] = (), **kwargs: Any
    ) -> None:
        super().__init__(*args, **{"context_settings": CONTEXT, **kwargs})
        self.examples, self.references = examples, references
        self.params += [
            click.Option(["-verb", "--verb"], is_flag=True, help="Say more about what is done."),
            click.Option(["--log"], metavar="FILE", help="Append messages to FILE; errors also go to standard error."),
        ]

    def sections(self, ctx: click.Context) -> dict[str, list[click.Parameter]]:
        """The options under their headings."""
        return {"Options": [param for param in self.get_params(ctx) if isinstance(param, click.Option)]}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, params in self.sections(ctx).items():
            with formatter.section(heading):
                formatter.write_dl([record for param in params if (record := param.get_help_record(ctx))])

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.examples:
            with formatter.section("Examples"):
                for purpose, line in self.examples:
                    formatter.write_text(purpose)
                    formatter.write("".join(f"    {part}\n" for part in line.split("\n")))
        if self.references:
            with formatter.section("References"):
                for reference in self.references:
                    formatter.write_text(reference)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = [word.partition("=")[0] for word in args]
        try:
            _, _, ctx.meta[_TYPED] = self.make_parser(ctx).parse_args(list(args))
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            if error.option_name in words:
                raise
            # Click takes -ovv for a run of one-letter flags, and names only the first.
            known = [name for param in self.get_params(ctx) for name in param.opts]
            typed = next((w for w in words if w.startswith(error.option_name) and w not in known), error.option_name)
            raise click.NoSuchOption(typed, possibilities=get_close_matches(typed, known, 1), ctx=ctx) from None

    def invoke(self, ctx: click.Context) -> Any:
        others = [text for name, value in ctx.params.items() if name != "log" for text in _texts(value)]
        messages.require_own_file(ctx.params["log"], others)
        messages.start(ctx.command_path, ctx.params["verb"], ctx.params["log"])
        _doubt_options(ctx)
        del ctx.params["verb"], ctx.params["log"]
        try:
            return super().invoke(ctx)
        except MemoryError:
            flags = [flag for param in self.params for flag in param.opts if flag in _SMALLER]
            advice = f"ask for less with {' or '.join(flags)}" if flags else "give it fewer or smaller inputs"
            raise PrcalcError(f"out of memory; {advice}, or run it where there is more") from None


def _doubt_options(ctx: click.Context) -> None:
    """What a script's slip leaves behind: an option given twice, an unset variable, or --axes for an absent file."""
    if any("" in _texts(ctx.params[str(one.name)]) for one in ctx.command.params if isinstance(one, click.Argument)):
        raise OptionError("a name is empty, as an unset variable would leave it; give one, or leave it out")
    typed = [param for param in ctx.meta.get(_TYPED, ()) if isinstance(param, click.Option) and not param.is_flag]
    for option in dict.fromkeys(typed):
        flag, value = option.opts[0], ctx.params.get(option.name or "")
        if typed.count(option) > 1 and not option.multiple:
            log.warning("%s is given %d times; only the last is used", flag, typed.count(option))
        if "" in _texts(value):
            if flag in ("-in", "-out"):
                raise OptionError(f"{flag} is empty, as an unset variable would leave it; give a name, or - for a pipe")
            log.warning("%s is empty, as an unset variable would leave it", flag)
        for name in value.by_file if isinstance(value, TableAxes) else ():
            if not any(means(name, text) for text in _texts(list(ctx.params.values()))):
                raise OptionError(f"--axes: the command is given no file '{name}'; write --axes FILE=LABELS with one")


def _texts(value: Any) -> Iterator[str]:
    """The words in an option's value, however deep."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def command(name: str, *, cls: type[Command] = Command, **settings: Any) -> Callable[[Callable[..., Any]], Command]:
    """Declare a command. The first line of its docstring is its summary."""
    return click.command(name, cls=cls, **settings)


def input_option(what: str) -> Callable[[F], F]:
    return click.option("-in", "--in", "source", default="-", metavar="PATH", show_default="standard input", help=what)


def output_options(what: str) -> Callable[[F], F]:
    """-out as `target` and -ov as `overwrite`."""
    out = click.option(
        "-out", "--out", "target", default="-", metavar="PATH", show_default="standard output", help=what
    )
    overwrite = click.option("-ov", "--ov", "overwrite", is_flag=True, help="Overwrite existing output.")
    return lambda function: out(overwrite(function))


def set_input_options(function: F) -> F:
    """-in and --experiment, for `read_projections(source, experiment)`."""
    source = input_option("Raw or projection directory, experiment file, PR-CALC control file or stream.")
    geometry = click.option("--experiment", metavar="FILE", help="Geometry for files that do not carry their own.")
    return source(geometry(function))


def _words(ctx: click.Context, param: click.Parameter, value: str | None) -> list[str] | None:
    return None if value is None else [word.strip() for word in value.split(",")]


def _table_axes(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> TableAxes:
    given = {}
    for value in values:
        name, _, labels = value.rpartition("=")
        if name in given:
            log.warning("--axes is given twice for %s; only the last is used", name or "the same tables")
        given[name] = [word.strip() for word in labels.split(",")]
    return TableAxes(given.pop("", None), given)


class Number(click.FloatRange):
    """A range that, unlike click's, holds no NaN or infinity."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not abs(number) < float("inf"):
            self.fail(f"{value} is no finite number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


POSITIVE = Number(0, min_open=True)

axes_option = click.option(
    "--axes", metavar="LABELS", callback=_words, help="The axis of each column or dimension, in order, such as HN,N,CO."
)
table_axes_option = click.option(
    "--axes",
    metavar="[FILE=]LABELS",
    multiple=True,
    callback=_table_axes,
    help="The axis of each column, in order, such as HN,N,CO. Repeat it with FILE= to give each table its own.",
)
threads_option = click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    show_default="the CPUs granted",
    help="Threads to compute on.",
)
peak_format_option = click.option(
    "--format",
    metavar="NAME",
    show_default="by extension, or tab",
    help="tab, sparky, sparky-plain (labels, positions and heights only), xeasy, topspin, nef or csv.",
)
spectrum_format_option = click.option(
    "--format", metavar="NAME", show_default="by extension, or nmrpipe", help="nmrpipe, ucsf or nv."
)
region_option = click.option(
    "--region",
    multiple=True,
    metavar="LABEL=A:B",
    help="Only this range of an axis; repeatable. In ppm, unless Hz (from the carrier), pts (from 1) or % follows.",
)
shard_option = click.option(
    "--shard",
    metavar="I/N",
    help="Do share I of N of the direct axis; auto/N takes I from the scheduler's array index.",
)
skip_existing_option = click.option(
    "--skip-existing", is_flag=True, help="Do nothing if the output is there already, so that a rerun resumes."
)
