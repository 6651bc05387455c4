"""How the library talks without printing: a logger, and a hook for progress bars that the commands fill in.

`log.warning` and `log.info` are always shown by the commands; `log.debug` only with -verb.
"""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

COMPILING = "compiling for this computer, which takes some seconds; the result is kept for later runs"

log = logging.getLogger("prcalc")
tracker: ContextVar[Callable[[Iterable[Any], int, str], Iterable[Any]] | None] = ContextVar("tracker", default=None)


def track(items: Iterable[T], total: int, description: str) -> Iterable[T]:
    """Pass `items` through, under a progress bar if there is a terminal to draw one on."""
    draw = tracker.get()
    return draw(items, total, description) if draw else items


def some_of(words: Sequence[str], between: str = " ", most: int = 12) -> str:
    """For a message."""
    return between.join(words[:most]) + f" and {len(words) - most} more" * (len(words) > most)


def aligned(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """The lines of a table for people. A column with nothing in it is left out."""
    columns = [[title, *map(str, cells)] for title, *cells in zip(titles, *rows) if any(cell != "" for cell in cells)]
    widths = [max(map(len, column)) for column in columns]
    return ["  ".join(map(str.rjust, line, widths)).rstrip() for line in zip(*columns)]
