"""Sampling schedules: Bruker's nuslist, Varian's sampling.sch, and the same as people type them."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.io import delimited
from prcalc.formats.io.source import Place, Source
from prcalc.formats.io.text import read_text
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.nuclei import nucleus_of_label
from prcalc.model.scattered import likely_start
from prcalc.report import log

_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|(?<!\w)!|//|^```")  # a spreadsheet's #VALUE! is no comment
_SEPARATORS = re.compile(r"""[\s,;|"'()\[\]]+""")
_INCREMENT = re.compile(r"\+?\d{1,9}(\.\d*)?(e\+?0?\d)?", re.ASCII | re.IGNORECASE)
_AXIS = re.compile(r"(1h|13c|15n|31p|19f)[a-z]{0,2}|h1|c13|n15|[hcn]|hn|ha|c[oab]|cab|cacb")  # a title that names one
_FILLER = re.compile(r"[tf][1-4]|index|increments?|points?")  # beside such a title
_DECIMAL_COMMA = re.compile(r"\s*\d+,0+([\s;]+\d+,0+)+\s*")


def read_schedule(
    place: Place, axes: int | None = None, counts_from: int | None = None, labels: Sequence[str] = ()
) -> Array:
    """The increments, shape (points, axes), counted from 0 and in the file's order.

    A line has one whole number for each indirect axis. Unless `counts_from` says, a schedule with no 0 that has the
    point 1, 1, ... is taken to count from 1. Titles that name the axes of `labels`, or their nuclei, give the
    columns' order.
    """
    with Source(place) as source:
        text = read_text(source, "a sampling schedule", limits.DESCRIPTION_BYTES)
    with blaming(source.name):
        points, titles = _points(text)
        if axes is not None and points.shape[1] != axes:
            raise PrcalcError(
                f"has {points.shape[1]} numbers a line for {axes} indirect axes; give one column for each axis"
            )
        order = _order(titles, labels) if len(titles) == len(labels) == points.shape[1] else ()
        if list(order) != sorted(order):
            log.info("%s: its columns are taken by their titles, in the order %s", source.name, ", ".join(labels))
            points = points[:, order]
        if counts_from is None:
            counts_from = likely_start(points, source.name)
        if points.min() < counts_from:
            raise PrcalcError("has an increment 0, so it does not count from 1; correct 'counts_from'")
    return points - counts_from


def _points(text: str) -> tuple[Array, list[str]]:
    """And the words of the last line above them, which may be their titles."""
    rows: list[list[int]] = []
    titles: list[str] = []
    named = 0  # in a table with a further column, such as remarks: the axes before it
    for number, line in enumerate(text.split("\n"), 1):
        content = _COMMENT.split(line, maxsplit=1)[0]
        if _DECIMAL_COMMA.fullmatch(content):
            content = content.replace(",", ".")
        words = [word for word in _SEPARATORS.split(content) if word]
        if not words or (not rows and _is_title(words)):
            if not rows and re.search("[a-zA-Z]", line):
                titles = [word for word in re.findall(r"\w+", line.lower()) if not _FILLER.fullmatch(word)]
                others = [at for at, title in enumerate(titles) if not _AXIS.fullmatch(title)]
                named = others[0] if others and re.search("[,;\t]", line) else 0
            continue
        if 0 < named < len(words) and _is_word(words[named]):
            del words[named:]
        for word in words:
            if not (_INCREMENT.fullmatch(word) and float(word).is_integer()):
                raise PrcalcError(f"line {number} has {word[:40]!r}; give increments as whole numbers from 0")
        if rows and len(words) != len(rows[0]):
            raise PrcalcError(
                f"line {number} has {len(words)} numbers and the lines before it {len(rows[0])}; "
                "give one for each indirect axis"
            )
        rows.append([int(float(word)) for word in words])
        limits.require(len(rows), limits.SCHEDULE_POINTS, "points in a schedule")
    if not rows:
        raise PrcalcError("holds no sampling points; give a line of increments for each, such as '0 0'")
    return np.array(rows), titles[:named] if named == len(rows[0]) else titles


def _is_title(words: list[str]) -> bool:
    """A heading, or the names of the columns. A first point with a slip in it is neither."""
    if any(word.startswith("#") for word in words):
        return False
    return sum(map(_is_word, words)) > len(words) / 2 or set("".join(words)) <= set("-=")


def _is_word(text: str) -> bool:
    return any(c.isalpha() for c in text) and delimited.number(text) is None


def _order(titles: Sequence[str], labels: Sequence[str]) -> tuple[int, ...]:
    """The column of each axis: by label, then by nucleus, and else as they stand. Empty if the titles are no axes."""
    wanted = [label.lower() for label in labels]
    if not all(title in wanted or _AXIS.fullmatch(title) for title in titles):
        return ()

    def fits(title: str, label: str) -> int:
        return 2 if title == label else int(nucleus_of_label(title) == nucleus_of_label(label))

    fitting = {
        order: sum(scores)
        for order in itertools.permutations(range(len(titles)))
        if all(scores := [fits(titles[at], label) for at, label in zip(order, wanted)])
    }
    if not fitting:
        raise PrcalcError(
            f"its titles {', '.join(titles)} do not fit the axes {', '.join(labels)}; correct or remove them"
        )
    return max(fitting, key=fitting.__getitem__)


def schedule_text(schedule: Array) -> str:
    """As a nuslist."""
    return "".join(" ".join(map(str, point)) + "\n" for point in schedule.tolist())
