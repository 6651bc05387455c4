"""Bruker's parameter files, such as `acqus` and `proc2s`.

Parsed here rather than by nmrglue, which costs a second to import and never returns from a record that is cut short.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from prcalc.errors import PrcalcError
from prcalc.formats.io.source import Source
from prcalc.formats.io.text import read_text
from prcalc.formats.vendors.parameters import NamedParameters
from prcalc.model import limits

_ELEMENT = re.compile(r"(\w*[a-z])\s*\[?\s*(\d{1,4})\]?", re.ASCII)
_ARRAY = re.compile(r"\(0\.\.(\d+)\)(.*)")
_END = "##END"
_ITEM = re.compile(r"<([^>]*)>|(\S+)")


class Parameters(NamedParameters):
    """By name in any letter case: `SFO1`, `CNST51` or `CNST[51]` of the first file, or `acqu2s.SW_h` of another."""

    def __init__(self, directory: Path, names: Sequence[str]) -> None:
        self.first = names[0]
        self.files = {name: _records(directory / name) for name in names if (directory / name).is_file()}

    def is_whole(self, file: str) -> bool:
        return _END in self.files[file]

    def values(self, name: str) -> list[str] | None:
        file, _, key = name.lower().rpartition(".")
        records, index = self.files.get(file or self.first, {}), None
        if key not in records and (element := _ELEMENT.fullmatch(key)):
            key, index = element[1], int(element[2])
        if key not in records:
            return None
        text, array = records[key], _ARRAY.fullmatch(records[key])
        if array:
            found = [quoted or bare for quoted, bare in _ITEM.findall(array[2])]
            if len(found) > float(array[1]):
                return found if index is None else found[index : index + 1]
        elif text.startswith("<") == text.endswith(">"):
            return None if index is not None else [text.removeprefix("<").removesuffix(">")] if text else []
        raise PrcalcError(f"its parameter {name} is cut short or damaged; copy the directory again")


def _records(path: Path) -> dict[str, str]:
    with Source(path) as source:
        text = read_text(source, "Bruker parameters", limits.PARAMETER_BYTES)
    records = (" ".join(part.split()).partition("=") for part in ("\n" + re.sub(r"\$\$.*", "", text)).split("\n##"))
    found = {key[1:].strip().lower(): value.strip() for key, _, value in records if key.startswith("$")}
    return found | ({_END: ""} if _END in text else {})
