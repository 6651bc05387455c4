"""Tables as people type them and spreadsheets save them: the one reader of delimited text, and of numbers in text."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model import limits
from prcalc.model.arrays import Array

Row = tuple[int, list[str]]  # the number of its line, and its cells

_SPACES = " "
_DELIMITERS = (";", "\t", "|", ",", _SPACES)
_TITLE_LINES = 200  # how far down the titles are looked for
# A spreadsheet's errors, such as #N/A and #REF!, and CcpNmr's chains, as in #13.@1..H, start no comment.
_CELL = r'(N/[AV]|NV|[A-Z/0]+[!?])"?([,;\t|]| +[-+]?\d+[.,]\d)|\d+\.[^\s.,;]*\.[^\s.,;]*\.|\d+\.\S+\s+-?\d+[.,]\d'
_COMMENT = re.compile(rf'\s*"?(#(?!{_CELL})|//|!|%)')
_RULE = re.compile(r"[-=_+:|;,\s\"]*")
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([ed][-+]?\d+)?", re.IGNORECASE | re.ASCII)
_PLAIN = re.compile(r"[-+.0-9eE]*")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?", re.ASCII)
_DOUBTFUL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_UNIT = re.compile(r" ?([°º˚]|deg(rees?)?|ppm|hz)$", re.IGNORECASE)
_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)  # a spreadsheet's last row
_MISSING = frozenset(["", ".", "-", "--", "–", "—", "*", "?", "na", "n/a", "#n/a", "nan", "none", "null"])
_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]")


def number(cell: str) -> float | None:
    """The finite value of a cell, with a decimal point or comma, grouped digits or a unit; None if it has none."""
    if len(cell) > 64:
        return None
    if not _NUMBER.fullmatch(cell):
        cell = _UNIT.sub("", cell.strip())
        if not _NUMBER.fullmatch(cell):
            if not (grouped := _GROUPED.fullmatch(cell)):
                return None
            cell = cell.replace(grouped["mark"], "")
    value = float(cell.replace(",", ".").lower().replace("d", "e"))
    return value if math.isfinite(value) else None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def required_number(cell: str, what: str, place: str) -> float:
    value = number(cell)
    if value is None:
        found = repr(cell[:40]) if cell else "nothing"
        raise PrcalcError(f"{place} has {found} for {what}; give a finite number")
    return value


def is_comment(line: str) -> bool:
    """Or blank, or a rule."""
    return bool(_RULE.fullmatch(line) or _COMMENT.match(line))


def is_total(cells: Sequence[str]) -> bool:
    return bool(_TOTAL.fullmatch(next(filter(None, cells), "")))


def key(title: str) -> str:
    """A title without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", title.lower())


def guarded(text: str) -> str:
    """So that a spreadsheet shows it as text and does not run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


@dataclass(frozen=True)
class Sheet:
    """Rows of equal length. `titles` is empty if the table has none."""

    titles: list[str]
    rows: list[Row]
    counted: str = "line"  # what the rows' numbers count, for messages
    spreadsheet: bool = False  # whether an apostrophe may stand guard before a text
    units: Sequence[str] = ()  # the row of units under the titles, if there is one

    def find(self, *keys: str) -> int | None:
        """The column of the first of `keys` that is a title."""
        known = [key(title) for title in self.titles]
        for wanted in keys:
            if known.count(wanted) > 1:
                raise PrcalcError(f"has two columns titled '{self.titles[known.index(wanted)]}'; keep one")
            if wanted in known:
                return known.index(wanted)
        return None

    def cells(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self.rows]

    def texts(self, column: int) -> list[str]:
        return [unguarded(cell) if self.spreadsheet else cell for cell in self.cells(column)]

    def numbers(self, column: int, *, required: bool = False) -> Array:
        """NaN where a cell says that it has none."""
        what = self.titles[column] if self.titles else f"column {column + 1}"
        for line, cells in self.rows if self._stray_marks else ():
            if _DOUBTFUL.fullmatch(cell := cells[column]) and cell[-4] in self._stray_marks:
                raise PrcalcError(
                    f"{self.counted} {line} has {cell} for {what}, which may be a fraction or thousands, as other "
                    "numbers have the other decimal mark; use one mark, and do not group digits"
                )
        cells = self.cells(column)
        if _PLAIN.fullmatch("".join(cells)):
            with suppress(ValueError):
                if np.isfinite(values := np.array(cells, object).astype(float)).all():
                    return values
        return np.array(
            [
                math.nan if is_missing(cell) and not required else required_number(cell, what, f"{self.counted} {line}")
                for (line, _), cell in zip(self.rows, cells)
            ]
        )

    @cached_property
    def _stray_marks(self) -> set[str]:
        """Where both point and comma occur in numbers: those that are nowhere a decimal mark for certain."""
        commas = [cell for _, cells in self.rows for cell in cells if "," in cell and _NUMBER.fullmatch(cell)]
        if not commas:
            return set()
        points = [cell for _, cells in self.rows for cell in cells if "." in cell and _NUMBER.fullmatch(cell)]
        marked = {",": commas, ".": points} if points else {}
        return {mark for mark, cells in marked.items() if all(map(_DOUBTFUL.fullmatch, cells))}


def read_sheet(text: str, are_titles: Callable[[list[str]], bool]) -> Sheet | None:
    """The table under the first line whose cells `are_titles`; None if there is no such line."""
    lines = text.split("\n")
    for at, line in enumerate(lines[:_TITLE_LINES]):
        # Titles may stand in a comment, as NumPy writes them, if the data come next; "#" may itself be a title.
        commented = bool(_COMMENT.match(line))
        if commented and not _next_holds_numbers(lines[at + 1 : at + _TITLE_LINES]):
            continue
        if _is_heading(lines[at + 1 : at + _TITLE_LINES]):
            continue
        body, faults = None, []
        for delimiter in _DELIMITERS:
            spellings = [line.strip().lstrip("#/!% "), line] if commented else [line]
            if commented and "#" in split(line, delimiter)[:2]:
                spellings.reverse()
            for spelling in spellings if delimiter in line or delimiter == _SPACES else ():
                titles = split(spelling, delimiter)
                if not (titles and are_titles(titles)) or (delimiter != _SPACES and len(titles) < 2):
                    continue
                body = body or _body(lines, at + 1)
                try:
                    return _sheet(titles, body, delimiter)
                except PrcalcError as fault:
                    faults.append(fault)
        if faults and (not commented or len(faults) > 1):
            raise faults[0]
    return None


def read_untitled(text: str) -> Sheet:
    """A table whose titles, if it has any, mean nothing to us: it starts at the first row that is mostly numbers."""
    body = _body(text.split("\n"), 0)

    def count(delimiter: str) -> int:
        return sum(number(cell) is not None for _, line in body[:_TITLE_LINES] for cell in split(line, delimiter))

    delimiter = max((";", "\t", "|", _SPACES, ","), key=count)
    for at, (_, line) in enumerate(body):
        cells = split(line, delimiter)
        if cells and sum(number(cell) is None for cell in cells if cell) <= min(1, len(cells) - 1):
            above = split(body[at - 1][1], delimiter) if at else []
            sheet = _sheet(cells, body[at:], delimiter, titled=False)
            return replace(sheet, titles=above if len(above) == len(cells) > 1 else [])
    raise PrcalcError("has no row of numbers; check the name")


def _next_holds_numbers(lines: Sequence[str]) -> bool:
    line = next((line for line in lines if not _RULE.fullmatch(line)), "")
    return not _COMMENT.match(line) and any(number(word) is not None for word in _words(line))


def _is_heading(below: Sequence[str]) -> bool:
    """A line such as "1H 15N HSQC" names axes too, but it has more words below it, not numbers or units."""
    words = _words(next((line for line in below if not is_comment(line)), ""))
    return not (_are_units(words) or any(number(word) is not None for word in words))


def _words(line: str) -> list[str]:
    return re.split(r'[\s;,|"]+', line[:4096])


def _body(lines: Sequence[str], start: int) -> list[tuple[int, str]]:
    """Numbered lines without the blank ones and comments; a quoted cell may run over several."""
    body = []
    numbered: Iterator[tuple[int, str]] = islice(enumerate(lines, 1), start, None)
    for at, line in numbered:
        if _RULE.fullmatch(line) or (_COMMENT.match(line) and not re.match(r'"[^"]*"[,;\t]"?[-+\d]', line)):
            continue
        if line.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', line.replace('""', "")):
            more = next((n for n, later in enumerate(lines[at : at + 20], 1) if later.count('"') % 2), 0)
            line = " ".join([line, *(later for _, later in islice(numbered, more))])
        body.append((at, line))
    limits.require(len(body), limits.PEAKS, "rows")
    return body


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        line = re.sub(r"(?<=\d) (?=[°º˚])|(?<=\S) (?=[(\[][^\s\d]+[)\]])", "", re.split(r"(?<=\S)\s+#\s", line)[0])
        line = re.sub(r"\s", " ", line.strip())
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error as error:
        raise PrcalcError(f"has a line that is no row of a table ({error}); check the name") from None
    if cells and not line.endswith('"') and number(bare := cells[-1].partition(" #")[0].strip()) is not None:
        cells[-1] = bare
    limits.require(len(cells), limits.COLUMNS, "columns")
    return cells


def _sheet(titles: list[str], body: Sequence[tuple[int, str]], delimiter: str, titled: bool = True) -> Sheet:
    limits.require(len(titles) * len(body), limits.TEXT_BYTES // 2, "cells")
    rows: list[Row] = []
    units: list[str] = []
    width = len(titles)
    while width and not titles[width - 1] and titled:
        width -= 1
    for line, text in body:
        cells = split(text, delimiter)
        if titled and not rows and _are_units(cells):
            units = [key(cell) for cell in cells]
            continue
        if titled and cells == titles:
            continue
        while len(cells) > width and (not cells[-1] or cells[-1].startswith("#")):
            cells.pop()
        if len(cells) != width:
            raise PrcalcError(
                f"line {line} has {len(cells)} values for {width} columns; give one for each, "
                "or start the line with # to leave it out"
            )
        rows.append((line, cells))
    if rows and is_total(rows[-1][1]):
        rows.pop()
    return Sheet(titles[:width] if titled else [], rows, spreadsheet=True, units=units)


def _are_units(cells: list[str]) -> bool:
    return all(
        key(cell) in ("", "deg", "degree", "degrees", "rad", "radians", "ppm", "hz", "au", "º") for cell in cells
    )
