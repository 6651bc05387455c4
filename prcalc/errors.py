"""Errors whose message is meant for the user: it names the file, the cause and the fix."""

import difflib
import errno
from collections.abc import Iterable, Iterator, Sequence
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


def chosen(word: str, choices: Iterable[str], what: str, option: str = "") -> str:
    """The one of `choices` that is `word` in any letter case. Without an `option`, the word came from a file."""
    known = {choice.lower(): choice for choice in choices}
    if word.lower() not in known:
        message = f"no {what} {word[:40]!r}; {suggest(word, known.values())}"
        raise OptionError(f"{option}: {message}") if option else PrcalcError(message)
    return known[word.lower()]


def position(label: str, labels: Sequence[str], option: str) -> int:
    """Of the axis that an option names."""
    return labels.index(chosen(label, labels, "axis", option))


@contextmanager
def explaining_system_faults() -> Iterator[None]:
    """What the file system refuses, wherever that happens. A closed pipe is no fault, and passes."""
    try:
        yield
    except BrokenPipeError:
        raise
    except (OSError, RuntimeError) as error:
        # Before Python 3.13, a symbolic link that loops is a RuntimeError.
        cause = error if isinstance(error, OSError) else error.__context__
        if not isinstance(cause, OSError) or (cause is not error and cause.errno != errno.ELOOP):
            raise
        place = cause.filename or "input or output"
        raise PrcalcError(f"{place}: {cause.strerror or cause}; check the path and the disk") from error
    except UnicodeEncodeError as error:
        name = error.object[-200:]
        raise PrcalcError(f"{name}: cannot be spelt in {error.encoding}; set LANG to a UTF-8 locale") from error
