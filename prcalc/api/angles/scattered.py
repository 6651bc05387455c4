"""Planning scattered points for a stock pulse program."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from prcalc.errors import OptionError
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import nice_size
from prcalc.model.experiment import Experiment, Scattering
from prcalc.planning import schedule
from prcalc.planning.poisson_gap import best_schedule
from prcalc.report import log

_MOST_AXES = 3


def plan_scattered(
    base: Experiment, count: int, points: Sequence[int], constant_time_ms: Mapping[str, float], seed: int
) -> tuple[Experiment, list[int], Array]:
    """`base` with a grid in place of any tilts, that grid, and the schedule. `points` may be empty."""
    axes = base.indirect_axes
    if len(axes) > _MOST_AXES:
        raise OptionError(f"--scattered is for 2D to 4D pulse programs; give 1 to {_MOST_AXES} indirect axes")
    if len(points) not in (0, len(axes)):
        labels = ",".join(axis.label for axis in axes)
        raise OptionError(f"--points: give one number, or one for each indirect axis ({labels})")
    own = base.scattered or Scattering((None,) * len(axes), (False,) * len(axes))
    wanted = [n or schedule.POINTS for n in points or own.grid]
    longest_s = schedule.limits_s(axes, constant_time_ms)
    grid = [min(n, schedule.points_within(s, 1 / axis.sw_hz)) for n, s, axis in zip(wanted, longest_s, axes)]
    if min(grid) < 2:
        raise OptionError("--scattered needs two points or more on each axis; raise --points or --constant-time")
    limits.require(max(grid), limits.GRID_POINTS // 2, "time points on an axis")
    limits.require(math.prod(grid), limits.PLANNED_GRID_POINTS, "points in the grid")
    limits.require(count, limits.SCHEDULE_POINTS, "points in a schedule")
    shown = " x ".join(map(str, grid))
    if count > math.prod(grid):
        raise OptionError(f"--scattered {count}: the grid has only {shown} points; give fewer, or raise --points")
    found = best_schedule(grid, count, [limit < math.inf for limit in longest_s], seed)
    log.info(
        "%d of %s points (%.3g%%); the best of %d schedules, whose tallest artefact is %.0f%% of a peak",
        *(count, shown, 100 * count / math.prod(grid), found.seeds, 100 * found.artefact),
    )
    sized = tuple(replace(axis, size=max(axis.size, nice_size(2 * n))) for axis, n in zip(axes, grid))
    scattering = Scattering(tuple(grid), own.half_dwell)
    plan = replace(base, axes=sized, entries=(), untilted=(), height_scale=1, scattered=scattering)
    return plan, grid, found.points
