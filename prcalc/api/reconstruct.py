"""A projection set to a spectrum, by any method."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from prcalc.errors import OptionError, PrcalcError, blaming, suggest
from prcalc.kernels.threads import thread_count
from prcalc.methods import registry
from prcalc.methods.protocol import Method, Option, Settings
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.directions import require_span
from prcalc.model.peaks import PeakTable, Table
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import Box, parse_regions
from prcalc.model.spectrum import Spectrum, stacks
from prcalc.operators.smooth import Smoother


def reconstruct(
    projections: ProjectionSet,
    method: str,
    *,
    size: Sequence[int] | None = None,
    region: Sequence[str] = (),
    smooth: float | None = None,
    threads: int | None = None,
    **options: Any,
) -> Spectrum:
    """The spectrum, whose planes are computed as they are asked for.

    The arguments are the flags of `prcalc reconstruct`: `size=(128, 128)`, `region=["N=110:120"]`, and as `options`
    those of the method that name no file, such as `k=8` or `literal=True`.
    """
    job = Reconstruction(projections, method, options, size=size, smooth=smooth, threads=threads)
    for option in job.kind.options:
        if option.output and options.get(option.name):
            raise OptionError(f"'{option.name}' is a second output, which only the command writes; leave it out")
    return job.spectrum(job.box(region))


def method_options(method: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every option of the method: as given and checked, or its default."""
    known = {option.name: option for option in registry.load(method).options}
    for name in given.keys() - known.keys():
        hint = suggest(name, known) if known else "leave it out"
        raise OptionError(f"method {method} has no option '{name}'; {hint}")
    return {name: _checked(option, given.get(name)) for name, option in known.items()}


def _checked(option: Option, value: Any) -> Any:
    if value is None or option.output:
        return bool(value) if option.output else option.default
    if isinstance(option.type, tuple):
        if value not in option.type:
            raise OptionError(f"{option.flag}: no choice '{value}'; {suggest(str(value), option.type)}")
    elif option.type in (int, float):
        low = -math.inf if option.minimum is None else option.minimum
        high = math.inf if option.maximum is None else option.maximum
        if not (math.isfinite(value) and low <= value <= high and option.type(value) == value):
            kind = "a whole number" if option.type is int else "a number"
            raise OptionError(f"{option.flag} {value}: give {kind} from {low:g} to {high:g}")
        return option.type(value)
    return value


class Reconstruction:
    """One method on one set, for any number of boxes. Nothing is computed until planes are asked for."""

    def __init__(
        self,
        projections: ProjectionSet,
        method: str,
        options: Mapping[str, Any],
        *,
        size: Sequence[int] | None = None,
        smooth: float | None = None,
        threads: int | None = None,
        scratch: Path | None = None,
    ) -> None:
        self.kind, self.options = registry.load(method), method_options(method, options)
        if not projections.separated:
            raise PrcalcError(f"{projections.name}: holds unseparated tilts; pass them through 'prcalc split' first")
        if len(projections.axes) > 3:
            raise PrcalcError(
                f"{projections.name}: has {len(projections.axes)} indirect axes and a spectrum holds at most 3; "
                "'prcalc fit' finds its peaks"
            )
        with blaming(projections.name):
            require_span([projection.direction for projection in projections.projections], projections.axes)
        if smooth is not None and not 0 <= smooth <= limits.SMOOTH_POINTS:
            raise OptionError(f"--smooth {smooth}: give 0 to {limits.SMOOTH_POINTS} points")
        self.projections = _resized(projections, size) if size else projections
        self.smooth = smooth
        self.settings = Settings(thread_count(threads), scratch)
        self.whole = self.box(())

    @cached_property
    def method(self) -> Method:
        with blaming(self.projections.name):
            return self.kind(self.projections, self.settings, **self.options)

    @cached_property
    def smoother(self) -> Smoother:
        sigmas = self.method.smooth_points if self.smooth is None else self.smooth
        return Smoother(sigmas if isinstance(sigmas, tuple) else [sigmas] * len(self.whole.ranges), self.whole)

    def box(self, region: Sequence[str]) -> Box:
        return self.box_of(parse_regions([region] if isinstance(region, str) else region, self.projections.all_axes))

    def box_of(self, ranges: Sequence[range]) -> Box:
        """From a range for each axis of the spectrum."""
        return Box.of(ranges if self.projections.direct else [range(1), *ranges])

    def spectrum(self, box: Box) -> Spectrum:
        def planes() -> Iterator[Array]:
            return self.smoother.planes(self.method.planes(self.smoother.halo(box)), box, self.settings.threads)

        return self._spectrum(box, planes)

    def side_outputs(self, box: Box) -> dict[str, Spectrum | PeakTable | Table]:
        """Once the planes of `box` have run out."""
        return {
            name: found if isinstance(found, PeakTable | Table) else self._spectrum(box, found.__iter__)
            for name, found in self.method.side_outputs(box).items()
        }

    def memory_bytes(self, box: Box) -> int:
        held = sum(projection.data.nbytes for projection in self.projections.projections)
        return held + self.method.memory_bytes(self.smoother.halo(box)) + self.smoother.memory_bytes(box)

    def _spectrum(self, box: Box, planes: Any) -> Spectrum:
        name, axes = self.projections.name, self.projections.all_axes
        cut = tuple(axis.cut(kept) for axis, kept in zip(axes, box.ranges[-len(axes) :]))
        with blaming(name):
            if self.projections.direct:
                return Spectrum(cut, planes, name)
            return Spectrum(cut, lambda: (rows[..., 0] for rows in stacks(planes(), cut[1].size)), name)


def _resized(projections: ProjectionSet, size: Sequence[int]) -> ProjectionSet:
    axes = projections.axes
    sizes = list(size) * len(axes) if len(size) == 1 else size
    if len(sizes) != len(axes) or not all(1 <= points <= limits.GRID_POINTS for points in sizes):
        labels = ",".join(axis.label for axis in axes)
        raise OptionError(f"--size needs 1 to {limits.GRID_POINTS} points for each indirect axis ({labels})")
    return replace(projections, axes=tuple(replace(axis, size=int(points)) for axis, points in zip(axes, sizes)))
