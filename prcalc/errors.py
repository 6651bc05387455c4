"""Errors whose message is meant for the user: it names the file, the cause and the fix."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class PrcalcError(Exception):
    """Bad data. The commands exit with status 1."""


class OptionError(PrcalcError):
    """Wrong usage. The commands exit with status 2."""


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Put a file's name, or a line of it, in front of errors from code that does not know it."""
    try:
        yield
    except PrcalcError as error:
        if str(error).startswith(f"{place}"):
            raise
        raise type(error)(f"{place}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    known = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower()[:80], known, n=1)
    return f"did you mean '{known[close[0]]}'?" if close else f"use one of {', '.join(known.values())}"
