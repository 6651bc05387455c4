"""Messages and progress bars: on standard error, or in the file that --log names."""

import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from prcalc.errors import OptionError, PrcalcError
from prcalc.report import log, tracker

_HEAD_BYTES = 4096


def say(line: str) -> None:
    """On standard error. Work goes on if nobody listens there."""
    with suppress(OSError):
        print(line, file=sys.stderr, flush=True)  # looked up each time, as a progress bar replaces it


class _Messages(logging.Handler):
    """With a log file, only errors also go to standard error; everything does once that file fails."""

    def __init__(self, program: str, log_file: str | None) -> None:
        super().__init__()
        self.program, self.log_file = program, log_file
        try:
            self.stream = open(log_file, "ab", buffering=0) if log_file else None  # noqa: SIM115 - open until we exit
        except OSError as error:
            raise PrcalcError(f"{log_file}: cannot be written ({error.strerror}); choose another --log") from None

    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        line = f"{self.program}: {level}{record.getMessage()}"
        if self.stream:
            try:
                self.stream.write(f"{line}\n".encode("utf-8", "backslashreplace"))
            except OSError as error:
                self.stream = None
                say(f"{self.program}: warning: {self.log_file}: cannot be written ({error.strerror}); messages follow")
        if not self.stream or record.levelno >= logging.ERROR:
            say(line)


def require_own_file(log_file: str | None, arguments: Iterable[str]) -> None:
    """Messages are appended, so the log may be no other file of the command, nor data in a directory that it reads."""
    if not log_file or (os.path.exists(log_file) and not os.path.isfile(log_file)):
        return
    path = Path(os.path.realpath(log_file))
    # As in HNCO=co.tab and all.nef:hnco.
    names = {name for text in arguments for name in (text, text.partition("=")[2], text.rpartition(":")[0]) if name}
    named = {Path(os.path.realpath(name)) for name in names}
    head = b""
    with suppress(OSError), open(path, "rb") as stream:
        head = stream.read(_HEAD_BYTES)
    foreign = bool(head) and path.suffix != ".log" and not re.search(rb"^pr-?calc\b[^:\n]*: ", head, re.MULTILINE)
    if path in named or (foreign and (b"\0" in head or not named.isdisjoint(path.parents))):
        raise OptionError(f"--log {log_file}: is an input, an output or other data; give the log a name of its own")


def start(program: str, verbose: bool, log_file: str | None) -> None:
    log.handlers, log.propagate = [_Messages(program, log_file)], False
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
