"""No reader drops a row in silence: a line that looks like the rows of a table, and was not read, is named."""

import re
from collections.abc import Collection

from prcalc.formats.io import delimited
from prcalc.report import log, some_of

_SAMPLED_ROWS = 200


def warn_of_unread_rows(text: str, read: Collection[int], name: str) -> None:
    """`read` has the numbers of the lines that became rows. Others are comments, totals, or stand above the titles."""
    lines, read = text.split("\n"), set(read)
    shapes = {_shape(lines[at - 1]) for at in sorted(read)[:_SAMPLED_ROWS]}
    shapes = {shape for shape in shapes if shape.count("9") > 1}
    shapes |= {f"9{shape}" for shape in shapes}  # a label such as #7
    unread = [str(at) for at, line in enumerate(lines, 1) if at not in read and line and _shape(line) in shapes]
    if unread:
        listed = some_of(unread, ", ")
        which = (
            f"lines {listed} look like rows but are" if len(unread) > 1 else f"line {listed} looks like a row but is"
        )
        log.warning("%s: %s left out, being a comment, a total or above the titles", name, which)


def _shape(line: str) -> str:
    """A 9 for each number and an x for each other word, from the first number to the last."""
    words = filter(None, re.split(r'[\s;,|"]+', line[:4096].lstrip('#/!% \t"')))
    return "".join("x" if delimited.number(word) is None else "9" for word in words).strip("x")
