"""What every command shares: NMRPipe's flags, the layout of its help, and its messages on standard error."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

import click

from prcalc.errors import PrcalcError
from prcalc.report import log, tracker

F = TypeVar("F", bound=Callable[..., Any])

CONTEXT = {"help_option_names": ["-help", "--help"], "max_content_width": 110, "show_default": True}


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
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            if error.option_name in words:
                raise
            # Click takes -ovv for a run of one-letter flags, and names only the first.
            known = [name for param in self.get_params(ctx) for name in param.opts]
            typed = next((w for w in words if w.startswith(error.option_name) and w not in known), error.option_name)
            raise click.NoSuchOption(typed, possibilities=get_close_matches(typed, known, 1), ctx=ctx) from None

    def invoke(self, ctx: click.Context) -> Any:
        _start_messages(ctx.command_path, ctx.params.pop("verb"), ctx.params.pop("log"))
        return super().invoke(ctx)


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
    source = input_option("Projection directory, experiment file, PR-CALC control file or stream.")
    geometry = click.option("--experiment", metavar="FILE", help="Geometry for files that do not carry their own.")
    return source(geometry(function))


def _words(ctx: click.Context, param: click.Parameter, value: str | None) -> list[str] | None:
    return None if value is None else [word.strip() for word in value.split(",")]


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
threads_option = click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    show_default="the CPUs granted",
    help="Threads to compute on.",
)
peak_format_option = click.option(
    "--format", metavar="NAME", show_default="by extension, or tab", help="tab, sparky, xeasy, nef or csv."
)
spectrum_format_option = click.option(
    "--format", metavar="NAME", show_default="by extension, or nmrpipe", help="nmrpipe, ucsf or nv."
)
shard_option = click.option(
    "--shard",
    metavar="I/N",
    help="Do share I of N of the direct axis; auto/N takes I from the scheduler's array index.",
)
skip_existing_option = click.option(
    "--skip-existing", is_flag=True, help="Do nothing if the output is there already, so that a rerun resumes."
)


class _Messages(logging.Formatter):
    def __init__(self, program: str) -> None:
        super().__init__()
        self.program = program

    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return f"{self.program}: {level}{record.getMessage()}"


class _StandardError(logging.Handler):
    """Looks `sys.stderr` up each time, as a progress bar replaces it while it is drawn."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def _start_messages(program: str, verbose: bool, log_file: str | None) -> None:
    handlers: list[logging.Handler] = [_StandardError(logging.ERROR if log_file else logging.NOTSET)]
    if log_file:
        try:
            handlers.append(logging.FileHandler(log_file, encoding="utf-8", errors="backslashreplace"))
        except OSError as error:
            raise PrcalcError(f"{log_file}: cannot be written ({error.strerror}); choose another --log") from None
    for handler in handlers:
        handler.setFormatter(_Messages(program))
    log.handlers, log.propagate = handlers, False
    log.setLevel(logging.DEBUG if verbose else logging.INFO)
    if sys.stderr.isatty():
        tracker.set(_progress_bar)


def _progress_bar(items: Iterable[Any], total: int, description: str) -> Iterator[Any]:
    from rich.console import Console
    from rich.progress import Progress

    # One bar at a time: work inside this loop goes without its own.
    tracker.set(None)
    try:
        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
            task = progress.add_task(description, total=total)
            for item in items:
                yield item
                progress.advance(task)
    finally:
        tracker.set(_progress_bar)
