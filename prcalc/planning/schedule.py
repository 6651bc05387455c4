"""What the spectrometer needs for each tilt, and how long it takes (Coggins et al. 2005, Eqs. S21 and S22)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from prcalc.errors import position
from prcalc.model import directions
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction
from prcalc.model.experiment import Entry, Experiment
from prcalc.model.ray import Ray
from prcalc.report import aligned

POINTS = 64
SCANS = 4
SCAN_S = 1.2


@dataclass(frozen=True)
class Timing:
    """Of one tilt."""

    direction: Direction
    sw_hz: float
    points: int  # complex
    allowed_points: int | None = None  # by the constant-time limits; None if no limited axis evolves
    layers: tuple[int, ...] = ()  # complex points of each untilted axis; the tilt is repeated for every one

    @property
    def ray(self) -> Ray:
        return Ray.regular(self.direction, self.sw_hz, self.points)

    @property
    def increments_s(self) -> tuple[float, ...]:
        return tuple(abs(value) / self.sw_hz for value in self.direction)

    @property
    def evolving(self) -> int:
        return sum(value != 0 for value in self.direction)

    @property
    def fids(self) -> int:
        """Cosine and sine for each axis that evolves."""
        return (self.points << self.evolving) * math.prod(2 * points for points in self.layers)


@dataclass(frozen=True)
class Scheduled:
    """A line of the schedule."""

    tilt: int
    timing: Timing
    scans: int | None  # None if nobody said
    recorded: bool


def limits_s(axes: Sequence[Axis], constant_time_ms: Mapping[str, float]) -> list[float]:
    """The longest evolution time of each axis; infinite where it has no limit."""
    labels = [axis.label for axis in axes]
    limits_ms = {position(label, labels, "--constant-time"): ms for label, ms in constant_time_ms.items()}
    return [limits_ms.get(at, math.inf) / 1e3 for at in range(len(axes))]


def points_within(limit_s: float, step_s: float) -> int:
    """The first point is at time zero, so the last has evolved for one step fewer than there are points."""
    return math.floor(min(limit_s / step_s, 1e9) + 1e-6) + 1


def timing(entry: Entry, experiment: Experiment, points: int | None, constant_time_ms: Mapping[str, float]) -> Timing:
    longest_s = limits_s(experiment.indirect_axes, constant_time_ms)
    sw_hz = entry.sw_hz or directions.planned_sw_hz(entry.direction, experiment.axes)
    allowed = [points_within(s, abs(n) / sw_hz) for s, n in zip(longest_s, entry.direction) if n and s < math.inf]
    layers = tuple(
        min(axis.time_points, points_within(limit_s, 1 / axis.sw_hz))
        for axis, limit_s in zip(experiment.untilted, longest_s[len(experiment.axes) :])
    )
    wanted = points or entry.points or POINTS
    return Timing(entry.direction, sw_hz, min([wanted, *allowed]), min(allowed, default=None), layers)


def schedule_text(lines: Sequence[Scheduled], experiment: Experiment, scan_s: float, limited: bool) -> str:
    """A table with a line for each tilt, and the time for those that are still to be recorded."""
    labels = [axis.label for axis in experiment.axes]
    titles = [
        "tilt", *(f"{label}/deg" for label in labels), "sw/Hz", *(f"dt_{label}/us" for label in labels), "allowed",
        "points", "FIDs", "scans", "hours", *(f"tmax_{axis.label}/ms" for axis in experiment.indirect_axes),
    ]  # fmt: skip
    rows, fids, total_hours = [], 0, 0.0
    for line in lines:
        one, scans = line.timing, line.scans or SCANS
        hours = one.fids * scans * scan_s / 3600
        if not line.recorded:
            fids += one.fids
            total_hours += hours
        longest_s = [(one.points - 1) * step for step in one.increments_s]
        longest_s += [(points - 1) / axis.sw_hz for points, axis in zip(one.layers, experiment.untilted)]
        rows.append([
            line.tilt, *directions.angle_cells(one.direction), f"{one.sw_hz:.1f}",
            *(f"{1e6 * step:.3f}" for step in one.increments_s), (one.allowed_points or "any") if limited else "",
            one.points, one.fids, (line.scans or "?") if line.recorded else scans,
            "done" if line.recorded else f"{hours:.2f}", *(f"{1e3 * time:.1f}" for time in longest_s),
        ])  # fmt: skip
    still = " still to record" if any(line.recorded for line in lines) else ""
    return "\n".join(
        [*aligned(titles, rows), f"{fids} FIDs{still} at {scan_s:g} s a scan take {total_hours:.2f} hours"]
    )
