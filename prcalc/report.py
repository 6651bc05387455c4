"""How the library talks without printing: a logger, and a hook for progress bars that the commands fill in.

`log.warning` and `log.info` are always shown by the commands; `log.debug` only with -verb.
"""

import logging
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

log = logging.getLogger("prcalc")
tracker: ContextVar[Callable[[Iterable[Any], int, str], Iterable[Any]] | None] = ContextVar("tracker", default=None)


def track(items: Iterable[T], total: int, description: str) -> Iterable[T]:
    """Pass `items` through, under a progress bar if there is a terminal to draw one on."""
    draw = tracker.get()
    return draw(items, total, description) if draw else items
