"""The `prcalc` command: finds the subcommand, and turns every failure into one message and an exit status."""

import codecs
import io
import os
import signal
import sys
from importlib import import_module
from types import FrameType
from typing import NoReturn, TextIO

import click

from prcalc import __version__
from prcalc.cli.base import CONTEXT
from prcalc.cli.messages import say
from prcalc.errors import OptionError, PrcalcError, explaining_system_faults, suggest
from prcalc.report import log

# Command `c` is the object `COMMAND` of the module `prcalc.cli.c`, or `c_` for a Python keyword.
COMMANDS = (
    "angles", "simulate", "project", "import", "split", "check", "reconstruct", "peaks", "fit", "merge", "convert",
    "series", "enough", "spins", "assign", "backbone", "info", "plot", "compile", "examples",
)  # fmt: skip


class _Suite(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in COMMANDS:
            raise click.UsageError(f"no command '{name}'; {suggest(name, COMMANDS)}", ctx)
        found: click.Command = import_module(f"prcalc.cli.{name}{'_' * (name == 'import')}").COMMAND
        return found


@click.group("prcalc", cls=_Suite, context_settings=CONTEXT)
@click.version_option(__version__, "--version", "-version", message="prcalc %(version)s")
def suite() -> None:
    """Projection-reconstruction NMR: from tilted projections to a spectrum and its peak list.

    From raw data to peaks is 'prcalc import DIRECTORIES | prcalc fit -out peaks.list'. 'prcalc reconstruct' makes a
    spectrum, and 'prcalc check' finds projections that are at fault.

    Commands read standard input and write standard output unless -in and -out name files, so they join into
    pipelines. 'prcalc COMMAND -help' describes each. Exit status: 0 done, 1 bad data or a fault that check found,
    2 wrong usage, 3 not yet enough, 141 closed pipe.
    """


def _stop(number: int, frame: FrameType | None) -> NoReturn:
    # An exception, so that unfinished outputs are cleared away as the stack unwinds.
    raise SystemExit(128 + number)


def _fail(program: str, message: object, status: int) -> int:
    if log.handlers:
        log.error("%s", message)
    else:
        say(f"{program}: error: {message}")
    return status


def _status(command: click.Command, program: str) -> int:
    try:
        status = 0
        with explaining_system_faults():
            try:
                with command.make_context(program, sys.argv[1:]) as ctx:
                    command.invoke(ctx)
            except click.exceptions.Exit as stop:
                status = stop.exit_code
            sys.stdout.flush()
        return status
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        program = error.ctx.command_path if error.ctx else program
        return _fail(program, f"{' '.join(error.format_message().split())} See '{program} -help'.", 2)
    except PrcalcError as error:
        return _fail(program, error, 2 if isinstance(error, OptionError) else 1)
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except MemoryError:
        return _fail(program, "out of memory; run it where there is more", 1)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1


def _prepare_streams() -> None:
    """A closed stream gets a stand-in, or the next file that we open would take its number and its output."""
    if sys.stdout is None:
        sys.stdout = _stand_in(1, os.O_RDONLY)  # so that writing to it still fails
    if sys.stderr is None:
        sys.stderr = _stand_in(2, os.O_WRONLY)
    if isinstance(sys.stdout, io.TextIOWrapper) and codecs.lookup(sys.stdout.encoding).name != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")


def _stand_in(descriptor: int, mode: int) -> TextIO:
    null = os.open(os.devnull, mode)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
    return open(descriptor, "w", encoding="utf-8", errors="backslashreplace")


def run(command: click.Command, program: str) -> NoReturn:
    # We thread over slices ourselves, and a BLAS pool in every stage of a pipeline would only compete with that.
    for name in "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS":
        os.environ.setdefault(name, "1")
    for number in signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _stop)
    _prepare_streams()
    status = _status(command, program)
    try:
        sys.stderr.flush()
    except OSError:
        os._exit(status)  # Python would try again on leaving, and change the status
    if status:
        os._exit(status)  # without waiting for worker threads, or flushing into a closed pipe
    sys.exit(0)


def main() -> NoReturn:
    run(suite, "prcalc")
