"""Measured projections, with the geometry that places them."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction
from prcalc.model.experiment import Entry, Experiment, require_indirect_axes, spectrum_axes


@dataclass(frozen=True, eq=False)
class Projection:
    """A peak at offsets v Hz lies at direction·v Hz on `tilt`, and wraps at `tilt.acquired_sw_hz`.

    `data` is float32 of shape (tilt.size, the size of each untilted axis, slices), with one slice where there is no
    direct axis. In an unseparated tilt the rows are time increments, 2^m rows each, and `tilt.sw_hz` is one over the
    dwell time; its other axes are transformed.
    """

    name: str
    direction: Direction
    tilt: Axis
    data: Array = field(repr=False)
    _: KW_ONLY
    half_dwell: bool = False  # whether its first point lies at half a step
    scans: int | None = None  # only unseparated tilts still carry it

    @property
    def fold_sign(self) -> int:
        """After a half-dwell start each wrap negates a peak."""
        return -1 if self.half_dwell else 1

    @property
    def blank(self) -> bool:
        """All zeros, as when it was never recorded. One row settles it for any other."""
        return not (self.data[len(self.data) // 2].any() or self.data.any())


@dataclass(frozen=True, eq=False)
class ProjectionSet:
    """Projections on one direct axis. The corrections of their experiment file are already applied."""

    axes: tuple[Axis, ...]  # the indirect axes that are tilted, with the sizes of the reconstruction
    direct: Axis | None
    projections: tuple[Projection, ...] = field(repr=False)
    separated: bool = True
    height_scale: float = 1.0  # what fbp multiplies by, to return to the heights of a projected or simulated spectrum
    name: str = "projections"  # for messages
    untilted: tuple[Axis, ...] = ()  # indirect axes that every projection has whole, as N in a (4,3)D set
    kind: str | None = None  # of experiment, such as HNCO

    def __post_init__(self) -> None:
        require_indirect_axes(self.axes)
        if self.untilted and not self.direct:
            raise PrcalcError(f"axis '{self.untilted[0].label}' is not tilted, which needs a direct axis too; add one")

    def __len__(self) -> int:
        return len(self.projections)

    @property
    def all_axes(self) -> tuple[Axis, ...]:
        """X, Y, ... of its spectrum."""
        return spectrum_axes(self.direct, self.axes + self.untilted)

    @property
    def whole_axes(self) -> tuple[Axis, ...]:
        """Those that a projection has beside its tilted one."""
        return spectrum_axes(self.direct, self.untilted)

    @property
    def conventional(self) -> Axis | None:
        """The untilted axis, as the Python API names it."""
        return next(iter(self.untilted), None)

    @property
    def slices(self) -> int:
        return self.direct.size if self.direct else 1

    @property
    def nbytes(self) -> int:
        return sum(projection.data.nbytes for projection in self.projections)

    @property
    def directions(self) -> Array:
        """Shape (projections, axes)."""
        return np.array([projection.direction for projection in self.projections])

    def require_separated(self) -> None:
        if not self.separated:
            raise PrcalcError(f"{self.name}: holds unseparated tilts; pass them through 'prcalc split' first")

    def require_planes(self, task: str) -> None:
        """Refuse a (4,3)D set on behalf of a `task` that cannot take one."""
        if self.untilted:
            raise PrcalcError(
                f"{self.name}: its projections are 3D, as axis '{self.untilted[0].label}' is not tilted, and {task} "
                "takes 2D ones only; use 'prcalc fit', or 'prcalc reconstruct' with a formula or map"
            )

    def as_planes(self) -> "ProjectionSet":
        """A (4,3)D set as 2D projections, for work that treats each slice alone. Any other set is returned as it is.

        Slice `n * self.slices + x` is point n of the untilted axis and x of the direct one. The result's direct
        axis has the true step, but no meaning in ppm.
        """
        if not (self.untilted and self.direct):
            return self
        count, record = math.prod(axis.size for axis in self.untilted), self.direct.processing
        record = replace(record, points=record.points * count, full_size=record.full_size * count)
        direct = replace(self.direct, size=self.slices * count, sw_hz=self.direct.sw_hz * count, processing=record)
        planes = tuple(replace(p, data=p.data.reshape(len(p.data), -1)) for p in self.projections)
        return replace(self, direct=direct, projections=planes, untilted=())

    def on_slices(self, kept: range | Array) -> "ProjectionSet":
        """Some HN slices only. Given indices rather than a range, the result's direct axis has no meaning."""
        run = kept if isinstance(kept, range) else range(len(kept))
        columns = slice(kept.start, kept.stop) if isinstance(kept, range) else kept
        parts = tuple(replace(p, data=p.data[..., columns]) for p in self.projections)
        return replace(self, direct=self.direct.cut(run) if self.direct else None, projections=parts)

    def experiment(self) -> Experiment:
        """Its geometry, without file names."""
        entries = tuple(Entry(p.direction) for p in self.projections)
        return Experiment(
            self.axes, entries, None, self.separated, self.height_scale, self.name, (), self.untilted, kind=self.kind
        )
