"""What varies in a series, as typed or in Bruker's `vdlist` and `vclist`."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from prcalc.errors import OptionError, blaming
from prcalc.formats.io import delimited
from prcalc.formats.io.source import Place, Source
from prcalc.formats.io.text import read_text
from prcalc.model import limits
from prcalc.model.arrays import Array

_UNIT = re.compile(r"(.*?)\s*(s|ms?|[uµμ]s?)?")
_TITLE = re.compile(r"(delay|time|tau|vd)s?([ _/(\[]+(?P<unit>[muµμ]?s)[)\]]?)?", re.IGNORECASE)
_SECONDS = {"s": 1.0, "m": 1e-3}  # and microseconds


def list_in(expno: Path) -> Path | None:
    """Its vdlist or vclist. Of two, the one that its pulse program defines or steps."""
    found = [expno / name for name in ("vdlist", "vclist") if (expno / name).is_file()]
    if len(found) > 1 and (expno / "pulseprogram").is_file():
        with Source(expno / "pulseprogram") as source:
            text = re.sub(r";.*", "", read_text(source, "a pulse program", limits.PARAMETER_BYTES))
        found = [path for path in found if re.search(rf"\bi?{path.name[:2]}(list)?\b", text, re.IGNORECASE)]
    return found[0] if len(found) == 1 else None


def parse_delays(words: Sequence[str], name: str) -> tuple[Array, bool]:
    """The values, and whether any has a unit. All are then in seconds, as is one without a unit in a vdlist."""
    values, timed = [], False
    for word in words:
        found = _UNIT.fullmatch(word.strip())
        number = delimited.number(found[1]) if found else None
        if not found or number is None or abs(number) > 1e100:
            raise OptionError(f"{name}: {word[:40]!r} is no number; give them as in 0,20,40 or 50u,10m,1s, or a vdlist")
        values.append(number * (_SECONDS.get(found[2][0], 1e-6) if found[2] else 1))
        timed |= bool(found[2])
    return np.array(values), timed


def read_delays(place: Place) -> tuple[Array, bool]:
    """As `parse_delays`, from a file with one on each line, or from a table's column. A vdlist's are always times."""
    with Source(place) as source:
        text = read_text(source, "a list of delays", limits.DESCRIPTION_BYTES)
    words = [line for line in text.split("\n") if not delimited.is_comment(line)]
    with blaming(source.name):
        titled = words and not re.match(r"\s*[-+.\d]", words[0])
        sheet = titled and delimited.read_sheet(text, lambda cells: sum(map(bool, map(_TITLE.fullmatch, cells))) == 1)
    if sheet:
        at, title = next((at, found) for at, cell in enumerate(sheet.titles) if (found := _TITLE.fullmatch(cell)))
        unit = (title["unit"] or "".join(sheet.units[at : at + 1])).lower()
        words = [cell + unit * cell[-1:].isdigit() for cell in sheet.cells(at)]
    values, timed = parse_delays(words, source.name)
    return values, timed or source.name.endswith("vdlist")
