"""A projection set to a spectrum, by any method."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, cast

import numpy as np

from prcalc.errors import OptionError, PrcalcError, blaming, suggest
from prcalc.methods import completion, registry
from prcalc.methods.cubes import SLICEWISE, PlaneByPlane
from prcalc.methods.protocol import Method, Option, Settings
from prcalc.methods.provenance import provenance_of
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.directions import require_span
from prcalc.model.peaks import PeakTable, Table
from prcalc.model.projections import ProjectionSet
from prcalc.model.provenance import Provenance
from prcalc.model.region import Box, parse_regions
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spectrum import Spectrum, stacks
from prcalc.operators.smoothing import Smoother
from prcalc.report import log, some_of
from prcalc.runtime.threads import thread_count


def reconstruct(
    projections: ProjectionSet | ScatteredSet,
    method: str,
    *,
    size: int | Sequence[int] | None = None,
    region: Sequence[str] = (),
    smooth: float | None = None,
    threads: int | None = None,
    **options: Any,
) -> Spectrum:
    """The spectrum, whose planes are computed as they are asked for.

    The arguments are the flags of `prcalc reconstruct`: `size=(128, 128)`, `region=["N=110:120"]`, and as `options`
    those of the method that name no file, such as `k=8` or `literal=True`.
    """
    job = Reconstruction(projections, method.lower(), options, size=size, smooth=smooth, threads=threads)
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
    if option.repeatable:
        return tuple(map(str, value if isinstance(value, list | tuple) else [value]))
    if isinstance(option.type, tuple):
        if value not in option.type:
            raise OptionError(f"{option.flag}: no choice '{value}'; {suggest(str(value), option.type)}")
    elif option.type in (int, float):
        low = -math.inf if option.minimum is None else option.minimum
        high = math.inf if option.maximum is None else option.maximum
        usable = isinstance(value, Real) and math.isfinite(value)
        if not (usable and low <= value <= high and option.type(value) == value):
            kind = "a whole number" if option.type is int else "a number"
            raise OptionError(f"{option.flag} {value!r}: give {kind} from {low:g} to {high:g}")
        return option.type(value)
    elif option.type is bool and value not in (True, False):
        raise OptionError(f"{option.name}={value!r}: give True or False")
    return value


class Reconstruction:
    """One method on one set, for any number of boxes. Nothing is computed until planes are asked for."""

    def __init__(
        self,
        projections: ProjectionSet | ScatteredSet,
        method: str,
        options: Mapping[str, Any],
        *,
        size: int | Sequence[int] | None = None,
        smooth: float | None = None,
        threads: int | None = None,
        scratch: Path | None = None,
        table_axes: Sequence[str] | None = None,
    ) -> None:
        self.name = method
        self.kind, self.options = registry.load(method), method_options(method, options)
        _require_suited(projections, method)
        if smooth is not None and not 0 <= smooth <= limits.SMOOTH_POINTS:
            raise OptionError(f"--smooth {smooth}: give one number, from 0 to {limits.SMOOTH_POINTS} points")
        self.time_domain = bool(self.options.get(completion.TIME_DOMAIN.name))
        if self.time_domain and (size is not None or smooth):
            raise OptionError("--size and --smooth are for a spectrum; leave them out with --time-domain")
        projections = _completed(projections, self.kind, self.options)
        self.projections = projections if size is None else _resized(projections, size)
        self.smooth, self.signature = smooth, dict(self.options)  # the options, as a shard's fingerprint takes them
        if tables := {option.name: self.options.pop(option.name) for option in self.kind.options if option.table}:
            from prcalc.api.guides import guide_of  # which loads the whole of the fit

            self.options["guide"] = guide = guide_of(projections.all_axes, **tables, names=table_axes)
            self.signature |= guide.signature
        if isinstance(projections, ProjectionSet):
            _warn_if_not_zero_filled(projections)
            _warn_if_blank(projections)
        self.settings = Settings(thread_count(threads), scratch, own_smoothing=smooth is None)
        self.whole = self.box(())

    @cached_property
    def method(self) -> Method:
        with blaming(self.projections.name):
            data = self.projections
            if isinstance(data, ProjectionSet) and data.untilted and not self.kind.any_geometry:
                return PlaneByPlane(data, self.kind(data.as_planes(), self.settings, **self.options))
            # `_require_suited` has seen to it that the method takes such data.
            return self.kind(cast(ProjectionSet, data), self.settings, **self.options)

    @cached_property
    def smoother(self) -> Smoother:
        sigmas = self.method.smooth_points if self.smooth is None else self.smooth
        return Smoother(sigmas if isinstance(sigmas, tuple) else [sigmas] * len(self.whole.ranges), self.whole)

    @cached_property
    def provenance(self) -> Provenance | None:
        """A method that takes any geometry leaves no ridges, and its spectrum is picked as a conventional one."""
        if self.kind.any_geometry or not isinstance(self.projections, ProjectionSet):
            return None
        return provenance_of(self.name, self.method, self.projections)

    def box(self, region: Sequence[str]) -> Box:
        return self.box_of(parse_regions(region, self.projections.all_axes))

    def box_of(self, ranges: Sequence[range]) -> Box:
        """From a range for each axis of the spectrum."""
        if self.time_domain and any(len(kept) < axis.size for kept, axis in zip(ranges[1:], self.projections.axes)):
            raise OptionError("--time-domain has no ppm on its indirect axes; give --region for the direct axis only")
        return Box.of(ranges if self.projections.direct else [range(1), *ranges])

    def spectrum(self, box: Box) -> Spectrum:
        def planes() -> Iterator[Array]:
            return self.smoother.planes(self.method.planes(self.smoother.halo(box)), box, self.settings.threads)

        return replace(self._spectrum(box, planes), provenance=lambda: self.provenance)

    def side_outputs(self, box: Box) -> dict[str, Spectrum | PeakTable | Table]:
        """Once the planes of `box` have run out."""
        return {
            name: found if isinstance(found, PeakTable | Table) else self._spectrum(box, found.__iter__)
            for name, found in self.method.side_outputs(box).items()
        }

    def memory_bytes(self, box: Box) -> int:
        return (
            self.projections.nbytes
            + self.method.memory_bytes(self.smoother.halo(box))
            + self.smoother.memory_bytes(box)
        )

    def _spectrum(self, box: Box, planes: Any) -> Spectrum:
        name, axes = self.projections.name, self.projections.all_axes
        cut = tuple(axis.cut(kept) for axis, kept in zip(axes, box.ranges[-len(axes) :]))
        with blaming(name):
            if self.projections.direct:
                return Spectrum(cut, planes, name, interferogram=self.time_domain)
            return Spectrum(cut, lambda: (rows[..., 0] for rows in stacks(planes(), cut[1].size)), name)


def _require_suited(data: ProjectionSet | ScatteredSet, method: str) -> None:
    general = registry.load(method).any_geometry
    if isinstance(data, ScatteredSet):
        if not general:
            raise data.refusal(f"method {method}")
    elif registry.load(method).needs_grid:
        raise PrcalcError(
            f"{data.name}: holds projections, and method {method} needs points of a grid; use --method fit"
        )
    else:
        data.require_separated()
        if not (general or method in SLICEWISE):
            data.require_planes(f"method {method}")
    if (count := len(data.all_axes) - bool(data.direct)) > 3:
        raise PrcalcError(
            f"{data.name}: has {count} indirect axes and a spectrum holds at most 3; 'prcalc fit' finds its peaks"
        )
    if isinstance(data, ProjectionSet):
        with blaming(data.name):
            require_span([projection.direction for projection in data.projections], data.axes)


def _completed(
    data: ProjectionSet | ScatteredSet, kind: type[Method], options: Mapping[str, Any]
) -> ProjectionSet | ScatteredSet:
    """With the axes that the options of `completion` ask for, if the method has those."""
    if not set(completion.OPTIONS) <= set(kind.options):
        return data
    if isinstance(data, ScatteredSet):
        return replace(data, axes=completion.output_axes(data, options))
    for option in completion.OPTIONS:
        if options[option.name]:
            raise OptionError(f"{option.flag} is for scattered data, and {data.name} holds projections; leave it out")
    return data


def _warn_if_blank(projections: ProjectionSet) -> None:
    if blank := [projection.name for projection in projections.projections if projection.blank]:
        log.warning("%s: only zeros; process again, or take out of the experiment file", some_of(blank, ", ", 3))


def _warn_if_not_zero_filled(projections: ProjectionSet) -> None:
    """Real points then hold only part of what was recorded, and no interpolation can bring it back."""
    coarse = [p for p in projections.projections if not p.tilt.zero_filled]
    if coarse:
        log.warning(
            "%s: has %d points from %d complex ones, so peaks come out too low (%d of %d projections are so); "
            "zero-fill the tilted axis to twice its time points or more",
            *(coarse[0].name, coarse[0].tilt.full_size, coarse[0].tilt.processing.points),
            *(len(coarse), len(projections)),
        )


def _resized(projections: ProjectionSet | ScatteredSet, size: int | Sequence[int]) -> ProjectionSet | ScatteredSet:
    axes = projections.axes
    sizes = np.ravel(size).tolist()
    sizes *= len(axes) if len(sizes) == 1 else 1
    if len(sizes) != len(axes) or not all(points in range(1, limits.GRID_POINTS + 1) for points in sizes):
        labels = ",".join(axis.label for axis in axes)
        kind = "tilted" if projections.untilted else "indirect"
        raise OptionError(f"--size needs 1 to {limits.GRID_POINTS} points for each {kind} axis ({labels})")
    return replace(projections, axes=tuple(replace(axis, size=int(points)) for axis, points in zip(axes, sizes)))
