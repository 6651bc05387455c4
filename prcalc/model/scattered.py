"""Non-uniformly sampled data: hypercomplex points that lie anywhere on the grid of the indirect time axes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.experiment import require_distinct, require_indirect_axes
from prcalc.model.lineshape import Window
from prcalc.report import log


@dataclass(frozen=True, eq=False)
class ScatteredSet:
    """The points of a sampling schedule, with the direct axis transformed and phased and the others untouched.

    `values[point, component, slice]` is plain States data with no window and no first-point factor. A peak at v_a Hz
    above the carrier of each axis a gives the product over the axes of cos(2π v_a t_a), with the sine in its place
    where bit a of `component` is set: cc, sc, cs, ss for two axes. The times t are `times_s[point]`.
    """

    axes: tuple[Axis, ...]  # the indirect axes, with the sizes of the reconstruction; `sw_hz` is one over the dwell
    direct: Axis
    grid: tuple[int, ...]  # complex points of the full grid, along each axis
    half_dwell: tuple[bool, ...]  # whether each axis starts half a dwell late
    schedule: Array = field(repr=False)  # integers (points, axes), counted from 0, as recorded; a point may repeat
    values: Array = field(repr=False)  # float32 (points, 2^axes, slices)
    name: str = "scattered data"  # for messages
    kind: str | None = None  # of experiment, such as HNCO
    # Of points that were taken back from a spectrum: its window at each, and whether that is more than an estimate.
    former_window: Array | None = field(default=None, repr=False)
    window_known: bool = True
    untilted: ClassVar[tuple[Axis, ...]] = ()  # see ProjectionSet

    def __post_init__(self) -> None:
        count = len(self.axes)
        require_indirect_axes(self.axes, 1)
        require_distinct(self.all_axes)
        if not len(self.schedule):
            raise PrcalcError("its schedule has no points; give one line for each point that was recorded")
        if not (len(self.grid) == len(self.half_dwell) == count and self.schedule.shape[1:] == (count,)):
            raise PrcalcError(f"its schedule and grid do not have {count} axes; give one column for each indirect axis")
        for axis, points, column in zip(self.axes, self.grid, self.schedule.T):
            limits.require(points, limits.GRID_POINTS, f"time points on axis '{axis.label}'")
            if column.min() < 0 or column.max() >= points:
                raise PrcalcError(
                    f"its schedule runs from {column.min()} to {column.max()} on axis '{axis.label}', whose grid is "
                    f"0 to {points - 1}; check the order of its columns"
                )
        if self.values.shape != (shape := (len(self.schedule), 2**count, self.direct.size)):
            raise PrcalcError(f"its values have shape {self.values.shape}, where its schedule and axes need {shape}")

    def __len__(self) -> int:
        return len(self.schedule)

    @property
    def all_axes(self) -> tuple[Axis, ...]:
        """X, Y, ... of its spectrum."""
        return (self.direct, *self.axes)

    @property
    def slices(self) -> int:
        return self.direct.size

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + self.schedule.nbytes

    @property
    def usual_window(self) -> Array:
        """At each point, the product over the axes of the usual window on the full grid. It defines heights."""
        weights = np.ones(len(self))
        for axis, points, late, column in zip(self.axes, self.grid, self.half_dwell, self.schedule.T):
            weights *= Window().starting(late).weights(points, axis.sw_hz)[column]
        return weights

    @property
    def times_s(self) -> Array:
        """The evolution times, shape (points, axes)."""
        return np.asarray((self.schedule + np.array(self.half_dwell) / 2) / [axis.sw_hz for axis in self.axes])

    def on_slices(self, kept: range | Array) -> "ScatteredSet":
        """Some HN slices only. Given indices rather than a range, the result's direct axis has no meaning."""
        run = kept if isinstance(kept, range) else range(len(kept))
        columns = slice(kept.start, kept.stop) if isinstance(kept, range) else kept
        return replace(self, direct=self.direct.cut(run), values=self.values[..., columns])

    def refusal(self, task: str) -> PrcalcError:
        """What a `task` that needs projections raises."""
        return scattered_refusal(self.name, f"{task} needs projections")


def scattered_refusal(name: str, why: str) -> PrcalcError:
    return PrcalcError(
        f"{name}: holds scattered points, and {why}; use 'prcalc fit', or 'prcalc reconstruct --method fit' or ist"
    )


def full_grid(schedule: Array, stated: Sequence[int | None]) -> tuple[int, ...]:
    """The complex points along each axis: as stated, or else as far as the schedule reaches."""
    return tuple(points or int(last) + 1 for points, last in zip(stated, schedule.max(axis=0)))


def likely_start(schedule: Array, name: str) -> int:
    """The number that a schedule gives to the first increment, where nobody said."""
    if schedule.min() == 0:
        return 0
    if (schedule == 1).all(axis=1).any():
        log.info("%s: its schedule has no 0 and has the point 1, so it is taken to count from 1", name)
        return 1
    log.warning("%s: its schedule lacks the first point, and is taken to count from 0; if not, subtract 1", name)
    return 0
