"""Control files of the original PR-CALC, as BioPack's macro writes them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from prcalc.errors import PrcalcError, blaming, suggest
from prcalc.formats.io.decimals import with_decimal_points
from prcalc.model import directions, limits
from prcalc.model.axis import Axis
from prcalc.model.experiment import Entry, Experiment
from prcalc.model.nuclei import nuclei

_START = re.compile(r"^[ \t]*(prcalc[ \t]+version|expt[ \t]+dims)\b", re.IGNORECASE | re.MULTILINE)
_VERSION_LINE = re.compile(r"^[ \t]*prcalc[ \t]+version\b", re.IGNORECASE | re.MULTILINE)
_TOKEN = re.compile(r""""[^"]*"|#.*|[{}=,]|[^\s{}=,]+""")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d{1,2})?", re.IGNORECASE | re.ASCII)
_AXIS_KEYS = ("label", "sw", "size", "tilt", "sf", "centerppm")
_ROUNDING = 1e-3  # of a cosine, from angles with two decimals


@dataclass(frozen=True)
class Control:
    experiment: Experiment
    labels: tuple[str, ...]  # of all axes, the direct one included, in the file's order


class _Words:
    """The file as words that know their line."""

    def __init__(self, text: str, name: str) -> None:
        title = _VERSION_LINE.search(text)
        skipped = text.count("\n", 0, title.start()) if title else 0
        lines = enumerate(text.split("\n")[skipped:], skipped + 1)
        found = ((n, match[0]) for n, line in lines for match in _TOKEN.finditer(with_decimal_points(line)))
        self._left = ((n, word) for n, word in found if word[0] != "#")
        self._next = next(self._left, None)
        self.name, self.line = name, 1

    @property
    def place(self) -> str:
        return f"{self.name}, line {self.line}"

    def error(self, message: str) -> PrcalcError:
        return PrcalcError(f"{self.place}: {message}")

    def peek(self) -> str:
        return self._next[1].lower() if self._next else ""

    def take(self, what: str) -> str:
        if not self._next:
            raise self.error(f"the file ends where {what} should follow; complete it")
        (self.line, word), self._next = self._next, next(self._left, None)
        return word

    def expect(self, *choices: str) -> str:
        word = self.take(" or ".join(f"'{choice}'" for choice in choices))
        if word.lower() in choices:
            return word.lower()
        if word == "," and self.peek()[:1].isdigit():
            raise self.error("has a comma inside a number; write a point for decimals, and nothing between thousands")
        if word[0].isalpha() and choices[0].isalpha():
            raise self.error(f"unknown keyword {word[:40]!r} here; {suggest(word, choices)}")
        raise self.error(f"has {word[:40]!r} where {' or '.join(map(repr, choices))} belongs; correct that")

    def key(self, known: Sequence[str], seen: dict[str, object], *closing: str) -> str:
        key = self.expect(*known, *closing)
        if key in seen:
            raise self.error(f"gives '{key}' twice; keep one")
        if key not in closing:
            self.expect("=")
        return key

    def name_for(self, key: str) -> str:
        line, word = self.line, self.take(f"the {key}").strip('"')
        if line != self.line or word in "{}=," or not word.isprintable():
            self.line = line
            raise self.error(f"'{key} =' needs a name after it, on the same line")
        return word

    def number(self, what: str) -> float:
        word = self.take(what).rstrip("°º")
        if not _NUMBER.fullmatch(word) or not abs(float(word)) < 1e20:
            raise self.error(f"has {word[:40]!r} as {what}; write a number, with a point for decimals")
        return float(word)

    def count(self, what: str) -> int:
        value = self.number(what)
        if value < 0 or not value.is_integer():
            raise self.error(f"has {value:g} as {what}; write a whole number")
        return int(value)

    def dims(self) -> int:
        self.expect("dims")
        self.expect("=")
        return self.count("dims")


def recognises(text: str) -> bool:
    return _START.search(text) is not None


def parse(text: str, name: str) -> Control:
    words = _Words(text, name)
    if words.expect("prcalc", "expt") == "prcalc":
        words.expect("version")
        if (version := words.number("the version")) != 1:
            raise words.error(f"has version {version:g}, and only version 1 is known; write an experiment file instead")
        words.expect("expt")
    axes: list[Axis] = []
    count, start = words.dims(), words.line
    with blaming(words.place):
        limits.require(count, limits.INDIRECT_AXES + 1, "axes")
    while words.peek() == "{" and len(axes) <= count:
        axes.append(_axis(words))
    if words.peek() not in ("proj", "", "{"):
        words.expect("proj", "{")
    if len(axes) != count:
        found = len(axes) if len(axes) < count else "more"
        raise PrcalcError(f"{name}, line {start}: has dims = {count} but {found} axes in braces; give one for each")
    entries: list[Entry] = []
    whole: tuple[int, ...] = ()
    while words.peek() or not entries:
        entry, own = _projection(words, axes)
        if entries and own != whole:
            raise words.error("has another direct axis than the first proj; the later braces must agree in all")
        entries.append(entry)
        with blaming(words.place):
            limits.require(len(entries), limits.PROJECTIONS, "projections")
        whole = own
    direct, untilted = axes[whole[0]] if whole else None, tuple(axes[at] for at in whole[1:])
    tilted = tuple(axis for at, axis in enumerate(axes) if at not in whole)
    with blaming(name):
        experiment = Experiment(tilted, tuple(entries), direct, name=name, untilted=untilted)
    return Control(experiment, tuple(axis.label for axis in axes))


def _axis(words: _Words) -> Axis:
    words.expect("{")
    found: dict = {}
    while (key := words.key(_AXIS_KEYS, found, "}")) != "}":
        found[key] = words.name_for(key) if key == "label" else (words.count if key == "size" else words.number)(key)
    if found.setdefault("tilt", 1) != 1:
        raise words.error(f"has tilt = {found['tilt']:g}, whose meaning is unknown; only tilt = 1 is understood")
    for key in _AXIS_KEYS:
        if key not in found:
            raise words.error(f"the axis has no '{key}'; it needs label, sw (Hz), size, sf (MHz) and centerppm")
    with blaming(words.place):
        return Axis(found["label"], found["sf"], found["sw"], found["centerppm"], found["size"])


def _projection(words: _Words, axes: Sequence[Axis]) -> tuple[Entry, tuple[int, ...]]:
    """Its entry, and the positions of the axes that it has whole: the direct one, then any untilted one."""
    words.expect("proj")
    words.count("the projection's number")
    dims, count = words.dims(), len(axes)
    if dims not in (1, 2, 3):
        raise words.error(f"a projection with dims = {dims} is not supported; only 1D, 2D and 3D projections are")
    vector = _vector(words, count)
    whole: list[int] = []
    for _ in range(dims - 1):
        along = _vector(words, count)
        at = along.index(max(along))
        oblique = math.dist(along, [index == at for index in range(count)]) > _ROUNDING
        if oblique or abs(vector[at]) > _ROUNDING or at in whole:
            which = "the second braces must give the direct axis"
            if dims == 3:
                which = "the second and third braces must give the conventional and the direct axis"
            raise words.error(
                f"{which} (0 to it, 90 to the others), "
                "and the first, of the tilted axis, must have 90 to it; correct the angles"
            )
        whole.insert(0, at)
    # No real file with dims = 3 is known. The direct axis is taken to come last, unless only the other is a proton.
    kinds = nuclei(axes)
    whole.sort(key=lambda at: kinds[at] != "1H")
    tilted = [cosine for at, cosine in enumerate(vector) if at not in whole]
    found: dict = {}
    while words.peek() not in ("proj", ""):
        key = words.key(("scale", "file"), found)
        found[key] = words.name_for(key) if key == "file" else words.number(key)
    if "file" not in found:
        raise words.error("the projection has no 'file'; add file = NAME")
    if found.get("scale") == 0:
        raise words.error("has scale = 0; to leave the projection out, remove its line")
    return Entry(directions.unit(tilted), found["file"], scale=found.get("scale", 1.0)), tuple(whole)


def _vector(words: _Words, count: int) -> directions.Direction:
    for word in "{", "angles", "=":
        words.expect(word)
    angles: list[float | None] = []
    while not angles or (len(angles) <= count and words.expect(",", "}") == ","):
        angles.append(None if words.peek() == "*" and words.take("*") else words.number("an angle"))
    with blaming(words.place):
        if len(angles) != count or angles.count(None) > 1:
            raise PrcalcError(
                f"needs {count} angles, one to each axis, of which one may be *, with a point for decimals"
            )
        if any(abs(angle) > 180 for angle in angles if angle):
            raise PrcalcError("angles must lie between -180 and 180 degrees")
        # A minus sign negates the component, that of -0 too.
        plain = [None if a is None else 180 + a if math.copysign(1, a) < 0 else a for a in angles]
        return directions.from_angles(directions.completed(plain), words.place)
