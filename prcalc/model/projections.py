"""Measured projections, with the geometry that places them."""

from dataclasses import dataclass, field, replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction
from prcalc.model.experiment import Entry, Experiment, require_indirect_axes


@dataclass(frozen=True, eq=False)
class Projection:
    """A peak at offsets v Hz lies at direction·v Hz on `tilt`, and wraps at `tilt.acquired_sw_hz`.

    `data` is float32 of shape (tilt.size, slices), with one slice where there is no direct axis. In an unseparated
    tilt the rows are time increments, 2^m rows each, and `tilt.sw_hz` is one over the dwell time.
    """

    name: str
    direction: Direction
    tilt: Axis
    data: Array = field(repr=False)
    fold_sign: int = 1  # -1 after a half-dwell start: each wrap negates
    scans: int | None = None  # only unseparated tilts still carry it

    @property
    def half_dwell(self) -> bool:
        return self.fold_sign < 0

    @property
    def blank(self) -> bool:
        """All zeros, as when it was never recorded. One row settles it for any other."""
        return not (self.data[len(self.data) // 2].any() or self.data.any())


@dataclass(frozen=True, eq=False)
class ProjectionSet:
    """Projections on one direct axis. The corrections of their experiment file are already applied."""

    axes: tuple[Axis, ...]  # the indirect axes, with the sizes of the reconstruction
    direct: Axis | None
    projections: tuple[Projection, ...] = field(repr=False)
    separated: bool = True
    height_scale: float = 1.0  # what fbp multiplies by, to return to the heights of a projected or simulated spectrum
    name: str = "projections"  # for messages

    def __post_init__(self) -> None:
        require_indirect_axes(self.axes)

    def __len__(self) -> int:
        return len(self.projections)

    @property
    def all_axes(self) -> tuple[Axis, ...]:
        """X, Y, ... of its spectrum."""
        return (self.direct, *self.axes) if self.direct else self.axes

    @property
    def slices(self) -> int:
        return self.direct.size if self.direct else 1

    @property
    def directions(self) -> Array:
        """Shape (projections, axes)."""
        return np.array([projection.direction for projection in self.projections])

    def require_separated(self) -> None:
        if not self.separated:
            raise PrcalcError(f"{self.name}: holds unseparated tilts; pass them through 'prcalc split' first")

    def on_slices(self, kept: range | Array) -> "ProjectionSet":
        """Some HN slices only. Given indices rather than a range, the result's direct axis has no meaning."""
        run = kept if isinstance(kept, range) else range(len(kept))
        columns = slice(kept.start, kept.stop) if isinstance(kept, range) else kept
        parts = tuple(replace(p, data=p.data[:, columns]) for p in self.projections)
        return replace(self, direct=self.direct.cut(run) if self.direct else None, projections=parts)

    def experiment(self) -> Experiment:
        """Its geometry, without file names."""
        entries = tuple(Entry(p.direction) for p in self.projections)
        return Experiment(self.axes, entries, None, self.separated, self.height_scale, self.name)
