"""Typed lists of angles."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.experiment import angle_units
from prcalc.formats.io import delimited
from prcalc.formats.io.delimited import Sheet
from prcalc.formats.io.source import Place, Source
from prcalc.formats.io.text import read_text
from prcalc.model import directions, limits
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction
from prcalc.model.experiment import Entry
from prcalc.model.matching import named_order
from prcalc.model.nuclei import nuclei, nucleus_of_label
from prcalc.planning.tilts import Numbered, numbered
from prcalc.report import log

_NUMBER = ("tilt", "projection", "proj", "plane", "index", "number", "no", "nr", "id")
_FILE = ("file", "filename", "files", "path")
_PLANAR = ("angle", "angles", "alpha", "α", "tiltangle", "projectionangle", "theta", "θ", "pra")
_EXTRAS = {"sw": "sw_hz", "points": "points", "scans": "scans"}
_NESTED = (("alpha", "α"), ("beta", "β"), ("gamma", "γ"), ("delta", "δ"))
_APSY = ("cnst51", "cnst52", "cnst53", "cnst54")
_ANGLE_TO = re.compile(r"^(angle|alpha|α|theta|θ)[ _(]*(to )?(?=[^ _(s])|[ _]angle$|\)$")
_ATOM = re.compile(r"(1H|13C|15N|H1|C13|N15)|[HCN][A-Z']{0,2}\d?", re.IGNORECASE)


def read_angles(source: Place, axes: Sequence[Axis], names: Sequence[str] | None = None) -> list[Numbered]:
    """The rows as typed, signs not expanded. `names` (--axes) gives the axis of each column of angles."""
    with Source(source) as opened:
        return parse(read_text(opened, "a table of angles", limits.DESCRIPTION_BYTES), opened.name, axes, names)


def parse(text: str, name: str, axes: Sequence[Axis], names: Sequence[str] | None = None) -> list[Numbered]:
    def are_titles(cells: list[str]) -> bool:
        return not any(delimited.number(cell) is not None for cell in cells) and bool(_by_title(cells, axes))

    with blaming(name):
        sheet = delimited.read_sheet(text, are_titles) or angle_units.read_untitled(text, name)
        if not sheet.rows:
            raise PrcalcError("has titles but no angles; add a row for each tilt")
        limits.require(len(sheet.rows), limits.PROJECTIONS, "rows")
        typed, units = sheet.titles, angle_units.units_of(sheet)
        sheet = replace(sheet, titles=[angle_units.without_unit(title) for title in typed])
        columns, counter, file = _layout(sheet, axes, names, name)
        used = {*columns, counter, file, *(sheet.find(title) for title in _EXTRAS)}
        if unused := [title for at, title in enumerate(typed) if at not in used and title]:
            log.warning("%s: makes no use of the columns %s", name, ", ".join(repr(title[:20]) for title in unused[:9]))
        numbers = _tilt_numbers(sheet, counter)
        angles = np.column_stack([_angles(sheet, column) for column in columns])
        angles = angle_units.in_degrees(angles, [units.get(column) for column in columns], text, name)
        nesting = _nesting(sheet, columns, axes, names, name)
        files = [""] * len(angles) if file is None else sheet.texts(file)
        entries = []
        for at, ((line, _), extras) in enumerate(zip(sheet.rows, _extras(sheet, units))):
            with blaming(place := f"row {numbers[at] if numbers else at + 1} (line {line})"):
                if not files[at].isprintable():
                    raise PrcalcError("has a control character in its file name; type it again")
                direction = _direction(angles[at].tolist(), nesting, f"{name}: {place}")
            entries.append(Entry(direction, None if delimited.is_missing(files[at]) else files[at], **extras))
    return [Numbered(*pair) for pair in zip(numbers, entries)] if numbers else numbered(entries)


def _nested_columns(titles: Sequence[str], count: int) -> list[int | None]:
    """Of α, β, ..., if the titles have exactly those that `count` axes need."""
    keys = [delimited.key(title) for title in titles]
    found = [[at for at, key in enumerate(keys) if key in (*greek, cnst)] for greek, cnst in zip(_NESTED, _APSY)]
    complete = all(len(own) == (at < count - 1) for at, own in enumerate(found))
    return [own[0] for own in found[: count - 1]] if complete else []


def _nesting(
    sheet: Sheet, columns: Sequence[int | None], axes: Sequence[Axis], names: Sequence[str] | None, name: str
) -> list[int] | None:
    """Where there are fewer angles than axes: the axis at which all are 0, then the one that each turns towards."""
    if len(columns) == len(axes):
        return None
    labels, title = [axis.label.lower() for axis in axes], sheet.titles[columns[0] or 0] if sheet.titles else ""
    order = list(range(len(axes)))
    if len(axes) > 2 or delimited.key(title) in _APSY:  # with two axes, alpha has always counted from the first
        order = np.argsort(named_order(names, labels)).tolist() if names else order[::-1]
    if _nested_columns(sheet.titles, len(axes)):
        start, *others = (axes[at].label for at in order)
        log.info("%s: its angles turn from %s towards %s", name, start, ", then ".join(others))
    return order


def _by_title(titles: Sequence[str], axes: Sequence[Axis]) -> list[int | None]:
    """The column of each axis, by label and then by nucleus; one may have none. Or those of nested angles."""
    plain = [angle_units.without_unit(title) for title in titles]
    words = [_ANGLE_TO.sub("", title) for title in plain]
    labels = [axis.label.lower() for axis in axes]
    found = [len(words) - 1 - words[::-1].index(label) if label in words else None for label in labels]
    ours = nuclei(axes)
    for at, nucleus in enumerate(ours):
        alike = [
            column
            for column, word in enumerate(words)
            if word not in (*labels, *_NUMBER) and _ATOM.fullmatch(word) and nucleus_of_label(word) == nucleus
        ]
        rivals = [other for other, column in zip(ours, found) if column is None and other == nucleus]
        if found[at] is None and len(alike) == len(rivals) == 1:
            found[at] = alike[0]
    if None in found and (nested := _nested_columns(plain, len(axes))):
        return nested
    planar = [column for column, title in enumerate(plain) if delimited.key(title) in _PLANAR]
    if len(axes) == 2 and None in found and len(planar) == 1:
        return [planar[0]]
    if None not in found:
        return found
    # The last angle follows from the others, unless it may stand in a column whose title we do not know.
    known = (*_NUMBER, *_FILE, *_EXTRAS, "")
    others = [title for column, title in enumerate(plain) if column not in found and delimited.key(title) not in known]
    return found if found.count(None) == 1 and not others else []


def _layout(
    sheet: Sheet, axes: Sequence[Axis], names: Sequence[str] | None, name: str
) -> tuple[Sequence[int | None], int | None, int | None]:
    """The columns of the angles, of the tilt's number and of the file."""
    labels = [axis.label for axis in axes]
    counter, file, columns = sheet.find(*_NUMBER), sheet.find(*_FILE), _by_title(sheet.titles, axes)
    for label in labels:
        if sheet.titles.count(label.lower()) > 1:
            raise PrcalcError(f"has two columns titled '{label}'; give each its own title")
    if columns and (not names or len(columns) < len(axes)):
        return columns, counter, file
    first = sheet.rows[0][1]
    extras = [sheet.find(title) for title in _EXTRAS]
    numeric = [at for at, cell in enumerate(first) if cell == "*" or delimited.number(cell) is not None]
    if not sheet.titles:
        file = next((at for at, cell in enumerate(first) if at not in numeric and re.search(r"\w\.[a-z]", cell)), None)
    numeric = [at for at in numeric if at not in (counter, file, *extras)]
    if counter is None and len(numeric) > 1 and _counts_rows(sheet, numeric[0], len(numeric) > len(axes)):
        counter = numeric.pop(0)
    if len(numeric) == 1 and len(axes) == 2:
        return numeric, counter, file
    if len(numeric) != len(axes):
        raise PrcalcError(
            f"has {len(numeric)} columns of angles for the {len(axes)} axes {', '.join(labels)}; "
            "give the angle to each axis, under its label"
        )
    if sheet.titles and not names:
        raise PrcalcError(
            f"its titles {', '.join(sheet.titles[at].upper() for at in numeric)} do not name the axes; retitle them, "
            f"or give the axis of each column with --axes, such as --axes {','.join(labels)}"
        )
    if not names:
        log.info("%s: has no titles, so its angles are taken to be to %s, in that order", name, ", ".join(labels))
    return [numeric[at] for at in named_order(names or labels, labels)], counter, file


def _counts_rows(sheet: Sheet, column: int, spare: bool) -> bool:
    """Whether a column without a title holds the tilts' numbers; if it could be an angle, only 1, 2, 3, ... will do."""
    cells = [cells[column].rstrip(".") for _, cells in sheet.rows]
    if spare:
        return all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in cells)
    return len(cells) > 1 and cells == [str(count) for count in range(1, len(cells) + 1)]


def _tilt_numbers(sheet: Sheet, column: int | None) -> list[int]:
    values = [] if column is None else [delimited.number(cell) for cell in sheet.texts(column)]
    whole = [int(value) for value in values if value is not None and value.is_integer() and 0 <= value < 1e9]
    return whole if len(whole) == len(values) else []


def _angles(sheet: Sheet, column: int | None) -> Any:
    """NaN where the angle is to follow from the others."""
    if column is None:
        return np.full(len(sheet.rows), np.nan)
    for line, cells in sheet.rows:
        if cells[column] != "*":
            delimited.required_number(cells[column], "an angle", f"line {line}")
    return sheet.numbers(column)


def _extras(sheet: Sheet, units: Mapping[int | None, str]) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = [{} for _ in sheet.rows]
    for title, field in _EXTRAS.items():
        column = sheet.find(title)
        for row, (line, _), value in zip(rows, sheet.rows, [] if column is None else sheet.numbers(column).tolist()):
            if math.isnan(value):
                continue
            if not 1e-9 < value < 1e9 or not (title == "sw" or value.is_integer()):
                raise PrcalcError(
                    f"line {line} has {value:g} for {title}; give a positive{' whole' * (title != 'sw')} number"
                )
            row[field] = angle_units.in_hz(value, units.get(column)) if title == "sw" else int(value)
    return rows


def _direction(angles: list[float], nesting: Sequence[int] | None, place: str) -> Direction:
    given = [angle for angle in angles if not math.isnan(angle)]
    if not given or len(given) < len(angles) - (nesting is None):
        raise PrcalcError("leaves out too many angles; only one can follow from the others")
    if nesting:
        if abs(widest := max(angles, key=abs)) > 360:
            raise PrcalcError(f"{widest:g} is no angle; give it in degrees")
        weights = dict(zip(nesting, directions.nested_weights(angles)))
        return directions.unit([weights[at] for at in range(len(nesting))])
    return directions.from_angles(directions.completed([None if math.isnan(a) else a for a in angles]), place)
