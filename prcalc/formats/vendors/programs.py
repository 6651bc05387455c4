"""Tables of stock pulse programs: what each records, where its parameters do not say or mislead."""

import itertools
import operator
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from prcalc.errors import PrcalcError, blaming, chosen
from prcalc.formats.io.source import Place
from prcalc.formats.vendors.sequences import entries, tables
from prcalc.model.experiment import checked_kind
from prcalc.model.nuclei import RATIOS

BUILT_IN = Path(__file__).with_name("programs.toml")


@dataclass(frozen=True)
class ProgramAxis:
    nucleus: str = ""
    reversed: bool = False  # if it is recorded as States or States-TPPI
    carrier: str | None = None  # the parameter that holds it, in ppm from the basic frequency
    constant_time: bool = False


@dataclass(frozen=True)
class Program:
    names: tuple[str, ...] = ()  # with * for any letters
    axes: tuple[ProgramAxis, ...] = ()
    kind: str | None = None
    half_dwell: bool | None = None  # as it is written; laboratories change that, so the data has the last word
    trosy: bool = False
    interleaved: int = 1  # spectra whose FIDs alternate

    def axes_of(self, nuclei: Sequence[str | None]) -> list[ProgramAxis] | None:
        """Its axis for each recorded dimension, of which a plane has fewer; None if it has no such axes."""
        left, found = list(self.axes), []
        for nucleus in nuclei:
            own = next((axis for axis in left if axis.nucleus == nucleus), None)
            if own is None:
                return None
            left.remove(own)
            found.append(own)
        # Which of two carbon axes a plane has, nothing says.
        return [ProgramAxis(own.nucleus) if any(own.nucleus == a.nucleus for a in left) else own for own in found]


def read_programs(extra: Iterable[Place] = ()) -> list[Program]:
    """The last table's come first."""
    return [program for table in reversed(list(tables([BUILT_IN, *extra]))) for program in parse(*table)]


def parse(text: str, name: str) -> list[Program]:
    with blaming(name):
        return list(entries(text, "program", _program))


def program_named(name: str, nuclei: Sequence[str | None], programs: Sequence[Program]) -> Program | None:
    """A laboratory's copy, such as `hncogp3d.xy` or `xy_hncogp3d`, goes by its longest part that is in the table.

    A full name goes before a pattern.
    """
    name = name.rpartition("/")[2].lower()[:80]
    starts = [0, *(found.end() for found in re.finditer(r"[._-]", name))]
    ends = [len(name), *(found.start() for found in re.finditer(r"[._-]|(?<=[34]d)", name))]
    parts = sorted({name[start:end] for start in starts for end in ends}, key=lambda part: (-len(part), part))
    fitting = [program for program in programs if program.axes_of(nuclei) is not None]
    for fits, part, program in itertools.product((operator.eq, fnmatchcase), parts, fitting):
        if any(fits(part, one) for one in program.names):
            return program
    return None


def _program(row: dict[str, Any]) -> Program:
    axes = []
    for number, axis in enumerate(row.pop("axes"), 1):
        with blaming(f"axis {number}"):
            axes.append(ProgramAxis(chosen(axis.pop("nucleus"), RATIOS, "nucleus"), **axis))
    if not axes:
        raise PrcalcError('needs its indirect axes: axes = [{ nucleus = "15N" }, { nucleus = "13C" }]')
    names = tuple(name.lower() for name in row.pop("names"))
    return Program(names, tuple(axes), checked_kind(row.pop("kind", None)), **row)
