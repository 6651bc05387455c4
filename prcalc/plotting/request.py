"""What a user may ask of any picture, and the words in which it is asked."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from prcalc.errors import OptionError
from prcalc.model.axis import Axis
from prcalc.model.peaks import PeakTable
from prcalc.model.region import parse_regions

_INCHES = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4}
_LENGTH = r"(\d+\.?\d*|\.\d+) ?(in|cm|mm)?"
_SIDES_IN = (1, 200)  # the larger is the most that a PDF page may have
_READABLE_PANELS = 36  # on a screen


@dataclass(frozen=True)
class Level:
    """The lowest contour: a height, or a share of the tallest point."""

    value: float
    relative: bool = False

    @classmethod
    def parse(cls, word: str) -> "Level":
        number = word.strip().removesuffix("%")
        try:
            value = float(number)
        except ValueError:
            value = math.nan
        relative = number != word.strip()
        if not 0 < value < (100 if relative else math.inf):
            raise OptionError(f"--level {word}: give a positive height, or a share of the tallest point such as 5%")
        return cls(value / 100 if relative else value, relative)


@dataclass(frozen=True)
class Layout:
    """The page. What is None is left to the kind of picture."""

    width_in: float | None = None
    height_in: float | None = None
    dpi: float | None = None
    columns: int | None = None  # panels in a row
    rows: int | None = None  # on a page
    paged: bool = False  # whether the output can hold several pages
    splittable: bool = False  # whether further pages can go to files of their own, though none was asked for

    def for_panels(self, count: int) -> "Layout":
        """With pages, where a contact sheet of so many panels would be too large to read as one."""
        unshaped = not (self.height_in or self.columns)
        return replace(self, paged=True) if self.splittable and unshaped and count > _READABLE_PANELS else self


def parse_size(word: str | None) -> tuple[float | None, float | None]:
    """Width and height in inches, from 17x12cm or 3.4in."""
    if word is None:
        return None, None
    found = re.fullmatch(rf"{_LENGTH}(?: ?[x×] ?{_LENGTH})?", word.strip().lower())
    if not found or not (found[2] or found[4]):
        raise OptionError(f"--size {word}: write WIDTH or WIDTHxHEIGHT and then cm, mm or in, as in 17x12cm")
    width = float(found[1]) * _INCHES[found[2] or found[4]]
    height = float(found[3]) * _INCHES[found[4] or found[2]] if found[3] else None
    if not all(_SIDES_IN[0] <= side <= _SIDES_IN[1] for side in (width, height) if side is not None):
        raise OptionError(f"--size {word}: a side may be {_SIDES_IN[0]} to {_SIDES_IN[1]} inches; check the unit")
    return width, height


@dataclass(frozen=True)
class Request:
    plane: Sequence[str] | None = None  # labels of the horizontal and the vertical axis
    region: Sequence[str] = ()
    levels: Sequence[Level] = ()  # one for all inputs, or one for each
    titles: Sequence[str] = ()
    names: Sequence[str] = ()  # of the inputs, where no titles are given
    peaks: PeakTable | None = None
    axes: Sequence[str] | None = None  # of the columns of `peaks`
    # With several spectra, in place of those two: the table and its axes for each input that has one.
    lists: Mapping[int, tuple[PeakTable, Sequence[str] | None]] | None = None
    labels: bool = False
    colours: Sequence[str] = ()  # POSITIVE[,NEGATIVE], once for all inputs or once for each
    factor: float | None = None  # from one contour to the next
    contours: int | None = None  # of each sign, at most
    overlay: bool = False
    layout: Layout = Layout()

    def level(self, at: int) -> Level | None:
        return self.levels[at % len(self.levels)] if self.levels else None

    def title(self, at: int, name: str) -> str:
        """An empty one asks for a picture without titles and remarks."""
        return (self.titles or self.names)[at] if self.titles or self.names else name

    def list_of(self, at: int) -> tuple[PeakTable, Sequence[str] | None] | None:
        """The peaks to mark on an input, and their --axes."""
        if self.lists is not None:
            return self.lists.get(at)
        return None if self.peaks is None else (self.peaks, self.axes)

    def ranges(self, axes: Sequence[Axis]) -> list[range]:
        """As `parse_regions`, where one position alone stands for the point nearest to it."""
        texts = []
        for text in self.region:
            label, _, span = text.rpartition("=")
            if not label:
                raise OptionError(f"--region {text}: write LABEL=A:B, or LABEL=A for one plane")
            texts.append(text if ":" in span else f"{text}:{span}")
        return parse_regions(texts, axes)
