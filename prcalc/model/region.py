"""Parts of a reconstruction: index ranges, and the ppm, Hz, pts and % that users name them by."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.errors import OptionError, suggest
from prcalc.model.axis import LETTERS, Axis
from prcalc.model.nuclei import nucleus_of_label
from prcalc.model.peaks import PeakTable

_VALUE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*(ppm|hz|pts|pct|%)?\s*", re.IGNORECASE)
_BARE = re.compile(r"1H|2H|13C|15N|19F|31P|H1|C13|N15", re.IGNORECASE)  # as TopSpin and Sparky label their axes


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
    """By label in any letter case; failing that by X, Y, Z or A, or by nucleus where either name is only that."""
    return find_label(label, [axis.label for axis in axes])


def find_label(label: str, labels: Sequence[str], *, letters: bool = True) -> int:
    shown = [known or letter for known, letter in zip(labels, LETTERS)]
    for names in [known.upper() for known in (shown if letters else labels)], list(LETTERS[: len(labels) * letters]):
        if label.strip().upper() in names and (letters or names.count(label.strip().upper()) == 1):
            return names.index(label.strip().upper())
    alike = [
        at
        for at, known in enumerate(labels)
        if nucleus_of_label(known) == nucleus_of_label(label) and any(map(_BARE.fullmatch, (known, label.strip())))
    ]
    if len(alike) == 1:
        return alike[0]
    if alike:
        raise OptionError(f"'{label}' may be axis {' or '.join(LETTERS[at] for at in alike)}; name it by that letter")
    raise OptionError(f"no axis '{label}'; {suggest(label, shown)}")


def _spans(texts: Sequence[str], labels: Sequence[str]) -> dict[int, tuple[str, list[tuple[float, str]]]]:
    """By axis, the text that names it and its two ends with their units."""
    spans = {}
    for text in texts:
        label, _, span = str(text).rpartition("=")
        if "=" in label and ":" in label:
            raise OptionError(f"--region {text}: give one range, and repeat --region for each further axis")
        if not label or span.count(":") != 1:
            raise OptionError(f"--region {text}: write LABEL=A:B, such as {labels[-1] or 'X'}=25:75%")
        at, (first, last) = find_label(label, labels), span.split(":")
        if at in spans:
            raise OptionError(f"--region names axis {labels[at] or label} twice; give one range an axis")
        end = parse_value(last, parse_value(first)[1])
        spans[at] = text, [parse_value(first, end[1]), end]
    return spans


def parse_regions(texts: Sequence[str], axes: Sequence[Axis]) -> list[range]:
    """The range of each axis under options such as `N=110:120` and `HN=1:64pts`."""
    ranges = [range(axis.size) for axis in axes]
    for at, (text, ends) in _spans(texts, [axis.label for axis in axes]).items():
        ranges[at] = between(axes[at], *(index_at(axes[at], *end) for end in ends))
        if not ranges[at]:
            low, high = axes[at].ppm_range()
            raise OptionError(f"--region {text} lies outside axis {axes[at].label} ({low:.2f} to {high:.2f} ppm)")
    return ranges


def peaks_within(peaks: PeakTable, texts: Sequence[str]) -> PeakTable:
    """The peaks between the ends of each --region. Other units than ppm need the table's `axes`."""
    inside = np.ones(len(peaks), bool)
    for at, (text, ends) in _spans(texts, peaks.labels).items():
        axis = peaks.axes[at] if peaks.axes else None
        if axis is None and any(unit != "ppm" for _, unit in ends):
            raise OptionError(f"--region {text}: {peaks.name} has no grid; give the range in ppm, or add --experiment")
        ppm = [float(axis.ppm(index_at(axis, *end))) if axis and end[1] != "ppm" else end[0] for end in ends]
        inside &= (min(ppm) <= peaks.ppm[:, at]) & (peaks.ppm[:, at] <= max(ppm))
    return peaks if inside.all() else replace(peaks.rows(inside), shard=None)
