"""Parts of a reconstruction: index ranges, and the ppm, Hz, pts and % that users name them by."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from prcalc.errors import OptionError, suggest
from prcalc.model.axis import LETTERS, Axis

_VALUE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*(ppm|hz|pts|pct|%)?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Box:
    """Index ranges of the whole grid: HN slices (one without a direct axis), and each indirect axis in order."""

    slices: range
    indirect: tuple[range, ...]

    @classmethod
    def of(cls, ranges: Sequence[range]) -> "Box":
        return cls(ranges[0], tuple(ranges[1:]))

    @property
    def ranges(self) -> tuple[range, ...]:
        return (self.slices, *self.indirect)

    @property
    def shape(self) -> tuple[int, ...]:
        """(A, Z, Y, X), where X counts the slices."""
        return (*(len(kept) for kept in reversed(self.indirect)), len(self.slices))


def parse_value(text: str, default_unit: str = "ppm") -> tuple[float, str]:
    """A number and its unit: ppm, hz, pts or %."""
    found = _VALUE.fullmatch(text.replace("−", "-"))
    if not found or not math.isfinite(float(found[1])):
        raise OptionError(f"'{text}' is no position; write a number, then ppm, Hz, pts or %")
    unit = (found[2] or default_unit).lower()
    return float(found[1]), "%" if unit == "pct" else unit


def index_at(axis: Axis, value: float, unit: str) -> float:
    """Hz count from the carrier; pts count from 1 and % from 0, both at the high-ppm end, as in NMRPipe."""
    if unit == "pts":
        return value - 1
    if unit == "%":
        return value / 100 * (axis.size - 1)
    return float(axis.index_of_hz(value) if unit == "hz" else axis.index_of_ppm(value))


def points_in(axis: Axis, extent: float, unit: str) -> float:
    """How many points a width spans."""
    per_unit = {"pts": 1.0, "%": axis.size / 100, "hz": 1 / axis.step_hz, "ppm": axis.obs_mhz / axis.step_hz}
    return abs(extent) * per_unit[unit]


def between(axis: Axis, first: float, last: float) -> range:
    """The points nearest to two indices and all between, as far as the axis goes; empty if both lie beyond one end."""
    low, high = sorted(math.floor(index + 0.5) for index in (first, last))
    return range(max(low, 0), min(high + 1, axis.size))


def find_axis(label: str, axes: Sequence[Axis]) -> int:
    """By label in any letter case, or failing that by X, Y, Z or A."""
    for names in [axis.label.upper() for axis in axes], list(LETTERS[: len(axes)]):
        if label.strip().upper() in names:
            return names.index(label.strip().upper())
    raise OptionError(f"no axis '{label}'; {suggest(label, [axis.label for axis in axes])}")


def parse_regions(texts: Sequence[str], axes: Sequence[Axis]) -> list[range]:
    """The range of each axis under options such as `N=110:120` and `HN=1:64pts`."""
    ranges: dict[int, range] = {}
    for text in texts:
        label, _, span = str(text).rpartition("=")
        if "=" in label and ":" in label:
            raise OptionError(f"--region {text}: give one range, and repeat --region for each further axis")
        if not label or span.count(":") != 1:
            raise OptionError(f"--region {text}: write LABEL=A:B, such as {axes[-1].label}=25:75%")
        at, (first, last) = find_axis(label, axes), span.split(":")
        if at in ranges:
            raise OptionError(f"--region names axis {axes[at].label} twice; give one range an axis")
        end = parse_value(last, parse_value(first)[1])
        ranges[at] = between(axes[at], index_at(axes[at], *parse_value(first, end[1])), index_at(axes[at], *end))
        if not ranges[at]:
            low, high = axes[at].ppm_range()
            raise OptionError(f"--region {text} lies outside axis {axes[at].label} ({low:.2f} to {high:.2f} ppm)")
    return [ranges.get(at, range(axis.size)) for at, axis in enumerate(axes)]
