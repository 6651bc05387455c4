"""STAR files (NEF and NMR-STAR), through pynmrstar."""

import logging
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from itertools import takewhile
from types import ModuleType
from typing import Any

from prcalc.errors import PrcalcError, suggest
from prcalc.formats.io.delimited import Sheet
from prcalc.formats.io.source import Place
from prcalc.report import log

_START = re.compile(r"^[ \t]*data_\S", re.MULTILINE | re.IGNORECASE)
# Either is followed by a tag or a loop, which tells it from a table's row with such a label.
_LOOP = re.compile(
    r"^[ \t]*(loop_|save_[^\s,;|]+)[ \t]*$(?=(?:\s|#.*)*+(_\w|loop_\s|\Z))", re.MULTILINE | re.IGNORECASE
)
_VERSION_2 = re.compile(r"^[ \t]*_Chem_shift_value[ \t]*$", re.MULTILINE | re.IGNORECASE)
_TOKEN = re.compile(r"""^;.*?^;|\#[^\n]*|'[^\n]*?'(?!\S)|"[^\n]*?"(?!\S)|\S+""", re.MULTILINE | re.DOTALL)
_RENAMED = {"residue_seq_code": "seq_id", "residue_label": "comp_id", "chem_shift_value": "val"}  # in version 3


def recognises(text: str) -> bool:
    return bool(_LOOP.search(text))


def is_version_2(text: str) -> bool:
    """Whether it holds shifts in NMR-STAR 2.1, which pynmrstar does not read."""
    return bool(_VERSION_2.search(text))


def version_2_shifts(text: str) -> dict[str, Sheet]:
    """Its loops of shifts under the tags of version 3, by the names of their frames."""
    tokens = (token[0] for token in _TOKEN.finditer(text) if not token[0].startswith("#"))
    loops, frame = {}, "list"
    for token in tokens:
        if token.lower().startswith("save_") and token[5:]:
            frame = token[5:]
        elif token.lower() == "loop_":
            words = list(takewhile(lambda word: word.lower() != "stop_", tokens))
            tags = [word[1:].lower() for word in takewhile(lambda word: word.startswith("_"), words)]
            if "chem_shift_value" in tags:
                loops[frame] = _version_2_sheet(tags, words[len(tags) :])
    if not loops or not re.search(r"(?<!\S)stop_", text[list(_VERSION_2.finditer(text))[-1].end() :], re.IGNORECASE):
        raise PrcalcError("its NMR-STAR 2.1 loop of shifts is cut short; download it again")
    return loops


def _version_2_sheet(tags: list[str], words: list[str]) -> Sheet:
    if len(words) % len(tags):
        raise PrcalcError("its NMR-STAR 2.1 loop of shifts has a row with too few values; download it again")
    values = ["" if word in (".", "?") else word[1:-1] if word[0] in "'\"" else word for word in words]
    rows = [values[at : at + len(tags)] for at in range(0, len(values), len(tags))]
    return Sheet([_RENAMED.get(tag, tag) for tag in tags], list(enumerate(rows, 1)), "shift")


def split_part(place: Place) -> tuple[Place, str | None]:
    """FILE:NAME chooses one of the lists in a file."""
    path, _, part = os.fspath(place).rpartition(":")
    return (path, part) if part and not os.path.exists(place) and os.path.isfile(path) else (place, None)


def library() -> ModuleType:
    try:
        import pynmrstar
    except ImportError:
        raise PrcalcError("NEF and NMR-STAR need pynmrstar; install it with: pip install pynmrstar") from None
    logging.getLogger("pynmrstar").setLevel(logging.ERROR)  # it warns of the empty loops that NEF allows
    module: ModuleType = pynmrstar
    return module


def loop(category: str, tags: Sequence[str], rows: Sequence[Sequence[object]]) -> Any:
    """A new one, for writing."""
    made = library().Loop.from_scratch(category)
    made.add_tag(list(tags))
    made.data = rows
    return made


def frames(text: str) -> list[Any]:
    """The save frames. A bare loop, as BMRB's pages offer it, gets a frame of its own."""
    pynmrstar = library()
    start, first = _START.search(text), _LOOP.search(text)
    at = start.start() if start else first.start() if first else 0
    head, text = "\n" * text.count("\n", 0, at) + "data_list " * (not start), text[at:]
    try:
        if first and first[1].lower() == "loop_":
            frame = pynmrstar.Saveframe.from_scratch("list", "_list")
            frame.add_loop(pynmrstar.Loop.from_string(text[first.start() - at :]))
            return [frame]
        return list(pynmrstar.Entry.from_string(head + text).frame_list)
    except (ValueError, KeyError, IndexError, AttributeError, pynmrstar.exceptions.ParsingError) as error:
        cause = " ".join(str(error).split())
        cause = cause if len(cause) < 300 else f"{cause[:200]} ... {cause[-90:]}"
        raise PrcalcError(f"is cut short, or is no valid NEF or NMR-STAR 3 ({cause}); export it again") from None


def loop_of(frame: Any, category: str) -> Sheet | None:
    """Titles are the tags in lower case; a cell without a value is empty."""
    for loop in frame.loops:
        if (loop.category or "").lower() == category:
            rows = [["" if cell in (".", "?", None) else str(cell).strip() for cell in row] for row in loop.data]
            return Sheet([tag.lower() for tag in loop.tags], list(enumerate(rows, 1)), f"{category} row")
    return None


def cells(loop: Sheet, *tags: str) -> list[str]:
    """Under the first of `tags` that has any value."""
    for tag in tags:
        if tag in loop.titles and any(found := loop.cells(loop.titles.index(tag))):
            return found
    return [""] * len(loop.rows)


def choose(lists: Mapping[str, bool], part: str | None, what: str, name: str) -> str:
    """The list that was asked for, or the only one that is of use (true in `lists`)."""
    usable = [title for title, useful in lists.items() if useful] or list(lists)
    if part is not None:
        for title in sorted(lists, key=lambda title: title != part):
            if title.lower() == part.lower():
                return title
        raise PrcalcError(f"has no {what} '{part}'; {suggest(part, lists)}")
    if len(usable) > 1:
        titles, example = ", ".join(map(shlex.quote, usable[:20])), shlex.quote(f"{name}:{usable[0]}")
        raise PrcalcError(f"holds {len(usable)} {what}s ({titles}); choose one, as in {example}")
    if len(lists) > 1:
        log.info("%s: reading %s, the only %s in it that can be used", name, usable[0], what)
    return usable[0]
