"""Checked values from the TOML files that users write: experiment files and tables of sequences."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from typing import Any

from prcalc.errors import PrcalcError, suggest
from prcalc.formats.io.decimals import with_decimal_points
from prcalc.model import limits

_KINDS = {
    "number": ("a number", lambda x: True),
    "positive": ("a positive number", lambda x: x > 1e-20),
    "factor": ("a number other than 0 (to leave it out, write exclude = true)", lambda x: x != 0),
    "count": ("a whole number from 1", lambda x: x >= 1 and x == int(x)),
    "sign": ("1 or -1", lambda x: x in (1, -1)),
}
_TOKEN = re.compile(
    r"""(?P<kept>"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|\#.*)
    | [“”„](?P<curly>[^“”„"\n]*+)[“”]
    | (?P<degree>[°º])
    | \b(?P<truth>true|false)\b
    | (?<![\w.])(?<!e[-+])(?=\.?\d)(?P<whole>\d*+)(?:(?P<point>\.)(?P<fraction>\d*+))?+(?![\w.])""",
    re.IGNORECASE | re.VERBOSE | re.ASCII,
)
_TITLE = re.compile(r"(?:[^\n=\[{]*+\n)*+")
_MOST_DOTS = 100  # the parser's time and memory grow with the square of a dotted key


def document(text: str, what: str, manual: str, version: int, keys: Iterable[str] = ()) -> dict[str, Any]:
    """A line of the title that starts with one of `keys` and gives it a value is a slip, and no title."""
    try:
        found = tomllib.loads(_plain(text, ("version", *keys)))
    except (ValueError, RecursionError) as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1].strip() if at else ""
        hint = " (write a point for decimals, and nothing between thousands)" * bool(re.search(r"= *-?\d+,\d", line))
        shown = f" in {line[:100]!r}{hint}" if line else ""
        raise PrcalcError(f"is no valid {what} (TOML): {str(error)[:200]}{shown}; see 'man {manual}'") from None
    stated = value(next((item for key, item in found.items() if key.lower() == "version"), version), "version", "count")
    if stated > version:
        raise PrcalcError(f"has version {stated}, and this prcalc reads up to version {version}; upgrade prcalc")
    return found


def _plain(text: str, keys: Sequence[str]) -> str:
    """Undo what word processors and habit do to TOML, outside strings and comments. Lines keep their numbers."""

    def plain(token: re.Match[str]) -> str:
        if token["whole"] is not None:  # 00.00, .5 and 30.
            return (token["whole"].lstrip("0") or "0") + (f".{token['fraction'] or 0}" if token["point"] else "")
        if token["curly"] is not None:
            return f'"{token["curly"]}"'
        return "" if token["degree"] else token[0].lower() if token["truth"] else token[0]

    title = _TITLE.match(text)
    start, lines = title.end() if title else 0, []
    if slip := re.search(rf"^[ \t]*({'|'.join(keys)})\b[ \t]*(:|[-+.\d\"'“]\S*[ \t]*(#|$))", text[:start], re.I | re.M):
        start = slip.start()
    for line in text[start:].split("\n"):
        lines.append(_TOKEN.sub(plain, with_decimal_points(line)))
        if line.count(".") > _MOST_DOTS and any(part.count(".") > _MOST_DOTS for part in _parts(lines[-1])):
            raise ValueError("a key has too many parts")
    return "\n" * text.count("\n", 0, start) + "\n".join(lines)


def _parts(line: str) -> list[str]:
    """What lies between a line's commas, without its strings and comment."""
    return _TOKEN.sub(lambda token: "" if token["kept"] else token[0], line).split(",")


def table(given: Any, known: Iterable[str]) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise PrcalcError("must be a table in braces, { key = value, ... }")
    found = {key.lower(): item for key, item in given.items()}
    if len(found) < len(given):
        raise PrcalcError("gives one key twice, in different letter case; keep one")
    for key in found:
        if key not in known:
            raise PrcalcError(f"unknown key {key[:40]!r}; {suggest(key, known)}")
    return found


def rows(top: dict[str, Any], key: str) -> list[Any]:
    found = top.get(key, [])
    if not isinstance(found, list):
        raise PrcalcError(f"'{key}' must be a list: {key} = [ {{ ... }}, {{ ... }} ]")
    limits.require(len(found), limits.PROJECTIONS, key)
    return found


def value(given: Any, key: str, kind: str) -> Any:
    wanted, fits = _KINDS[kind]
    if isinstance(given, bool) or not isinstance(given, int | float) or not abs(given) < 1e20 or not fits(given):
        quotes = ", without quotes" if isinstance(given, str) else ""
        raise PrcalcError(f"'{key}' must be {wanted}{quotes}")
    return int(given) if kind in ("count", "sign") else float(given)


def flag(top: dict[str, Any], key: str) -> bool | None:
    if key in top and not isinstance(top[key], bool):
        raise PrcalcError(f"'{key}' must be true or false")
    return top.get(key)


def word(top: dict[str, Any], key: str) -> str | None:
    if key in top and not (isinstance(top[key], str) and top[key].isprintable() and top[key].strip()):
        raise PrcalcError(f"'{key}' must be text in quotes")
    return top[key].strip() if key in top else None


def choice(top: dict[str, Any], key: str, choices: Sequence[str]) -> str:
    """One of `choices`, given in any letter case."""
    given = word(top, key)
    if given is None:
        raise PrcalcError(f"has no '{key}'; give one of {', '.join(choices)}")
    for known in choices:
        if known.lower() == given.lower():
            return known
    raise PrcalcError(f"no {key} {given[:40]!r}; {suggest(given, choices)}")
