"""A spectrum as its axes and an iterator of planes, so that nothing needs it whole."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, product

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.provenance import Provenance
from prcalc.model.shard import Shard


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`axes` are X, Y, Z, A. `planes()` yields float32 arrays (Y, X), Z varying before A; a 1D spectrum has one row.

    A spectrum that comes from a pipe can be gone through only once.
    """

    axes: tuple[Axis, ...]
    planes: Callable[[], Iterator[Array]] = field(repr=False)
    name: str = "spectrum"  # for messages
    transposition: tuple[int, ...] | None = None  # where the direct axis, then each further one, is stored
    shard: Shard | None = None
    whole_x: Axis | None = None  # of a shard: the direct axis after merging
    provenance: Callable[[], Provenance | None] = field(default=lambda: None, repr=False)  # of a reconstruction
    interferogram: bool = False  # whether its indirect axes hold States rows: the cosine and sine of each time in turn

    def __post_init__(self) -> None:
        if not 1 <= len(self.axes) <= 4:
            raise PrcalcError(f"a spectrum has 1 to 4 dimensions, not {len(self.axes)}; 'prcalc fit' takes more")
        limits.require(math.prod(self.shape[-2:]), limits.PLANE_POINTS, "points in a plane")
        limits.require(math.prod(self.shape), limits.SPECTRUM_POINTS, "points in a spectrum")

    @classmethod
    def from_array(cls, axes: Sequence[Axis], data: Array) -> "Spectrum":
        """`data` has the axes in reverse: (A, Z, Y, X)."""
        shape = tuple(axis.size for axis in reversed(axes))
        if data.shape != shape:
            raise PrcalcError(f"an array of shape {data.shape} does not fit axes of shape {shape}")
        stack = np.ascontiguousarray(data, np.float32).reshape(-1, *(1, *shape)[-2:])
        return cls(tuple(axes), lambda: iter(stack))

    @property
    def shape(self) -> tuple[int, ...]:
        """(A, Z, Y, X)."""
        return tuple(axis.size for axis in reversed(self.axes))

    @property
    def plane_count(self) -> int:
        return math.prod(self.shape[:-2])

    @property
    def nbytes(self) -> int:
        return 4 * math.prod(self.shape)

    def array(self) -> Array:
        """The whole spectrum in memory, with shape (A, Z, Y, X)."""
        (whole,) = stacks(self.planes(), self.plane_count)
        return whole.reshape(self.shape)

    def cut(self, ranges: Sequence[range]) -> "Spectrum":
        """What is left after extracting a range of each axis, X first. That of a shard is no shard."""
        axes = tuple(axis.cut(kept) for axis, kept in zip(self.axes, ranges, strict=True))
        if axes == self.axes:
            return self
        columns, rows = (slice(kept.start, kept.stop) for kept in (*ranges, range(1))[:2])

        def planes() -> Iterator[Array]:
            indices = product(*map(range, self.shape[:-2]))
            wanted = (all(at in kept for at, kept in zip(index, ranges[::-1])) for index in indices)
            # To the last plane, so that the command before us in a pipeline is not cut off.
            return (np.ascontiguousarray(plane[rows, columns]) for plane in compress(self.planes(), wanted))

        return replace(self, axes=axes, planes=planes, shard=None, whole_x=None)

    def require_frequency_domain(self) -> None:
        for axis in self.axes:
            if axis.time_domain:
                raise PrcalcError(
                    f"{self.name}: axis '{axis.label}' is in the time domain, or a series of planes; "
                    "Fourier transform it first, or give one plane"
                )


def stacks(planes: Iterable[Array], count: int) -> Iterator[Array]:
    """Each `count` planes as one new array; the last may be shorter."""
    stack, filled = np.empty(0), 0
    for plane in planes:
        if filled == 0:
            stack = np.empty((count, *plane.shape), np.float32)
        stack[filled] = plane
        filled = (filled + 1) % count
        if filled == 0:
            yield stack
    if filled:
        yield stack[:filled]
