"""`prcalc import`: spectrometer directories to tilts or scattered points, in the stages that `imported` lists."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Literal

from prcalc.api.raw.description import Description, describe
from prcalc.api.raw.options import Options
from prcalc.api.raw.report import report
from prcalc.api.raw.transform import Transformed, transform
from prcalc.errors import OptionError, blaming
from prcalc.formats.io.source import Place
from prcalc.model.axis import Axis
from prcalc.model.experiment import require_distinct
from prcalc.model.nuclei import nucleus_of_label
from prcalc.model.projections import ProjectionSet
from prcalc.model.recording import CONVERTED
from prcalc.model.scattered import ScatteredSet
from prcalc.planning.rays import longest_rays
from prcalc.processing import axes as raw_axes
from prcalc.processing import finish, grid_rays, schedules
from prcalc.processing import phases as raw_phases
from prcalc.processing.background import Background
from prcalc.processing.direct import usable_columns
from prcalc.processing.fids import RawData, RawGrid, RawTilt
from prcalc.processing.phases import Phases
from prcalc.processing.starts import late_axes, warn_of_alternation
from prcalc.report import log


def import_tilts(
    sources: Place | Iterable[Place] = (),
    experiment: Place | None = None,
    *,
    sequences: Iterable[Place] = (),
    angles: Mapping[str, str] | None = None,
    rows: Mapping[str, str] | None = None,
    plane_rows: str | None = None,
    width: str | None = None,
    half_dwell: Iterable[str] = (),
    carrier: Mapping[str, float] | None = None,
    flip: Iterable[str] = (),
    phase: Mapping[str, float] | None = None,
    p1: float | None = None,
    solvent: float | Literal["none"] | None = None,
    window: str = "SP",
    size: int | None = None,
    region: str | None = None,
    baseline: int | Literal["none"] | None = None,
    rays: int | None = None,
    schedule: Place | None = None,
    plane: int | None = None,
    centre_trosy: bool = False,
) -> ProjectionSet | ScatteredSet:
    """Read Varian or Bruker directories as tilts for `split` or `fit`. The arguments are the flags of `prcalc import`.

    Data of an ordinary pulse program that does not lie on rays comes as a `ScatteredSet`.
    """
    options = Options(
        sequences=tuple(sequences), angles=angles or {}, rows=rows or {}, plane_rows=plane_rows, width=width,
        half_dwell=tuple(half_dwell), carrier=carrier or {}, flip=tuple(flip), phase=phase or {}, p1=p1,
        solvent=solvent, window=window, size=size, region=region, baseline=baseline, rays=rays, schedule=schedule,
        plane=plane, centre_trosy=centre_trosy,
    )  # fmt: skip
    return imported([sources] if isinstance(sources, str | PathLike) else list(sources), experiment, options)


def imported(sources: Sequence[Place], experiment: Place | None, options: Options) -> ProjectionSet | ScatteredSet:
    job = describe(sources, experiment, options)
    spectra = transform(job, options)
    return finished(job, spectra, phases_of(job, spectra, options.p1), options)


def finished(
    job: Description, spectra: Transformed, phases: Phases, options: Options, *, reported: bool = True
) -> ProjectionSet | ScatteredSet:
    if len(spectra.starts) > 1:
        raw_phases.warn_of_odd_phases(spectra.starts, phases, usable_columns(job.whole.cut(spectra.background.kept)))
    with blaming(job.first.name):
        parts, remaining = _cut(spectra.data, phases, options.rays)
    result = _assembled(job, parts, remaining, spectra.background)
    result = replace(result, kind=job.kind)
    if reported:
        report(job, result, parts, spectra.data[0].rows, phases, spectra.background)
    return result


def phases_of(job: Description, spectra: Transformed, p1_deg: float | None) -> Phases:
    given = [job.phases_deg.get(at, how.phase_deg) for at, how in enumerate(spectra.data[0].rows)]
    stated = job.half_dwell if job.sequence.on_grid else [False] * len(given)  # a tilt knows its own start
    usable = usable_columns(job.whole.cut(spectra.background.kept))
    late = late_axes(spectra.starts[0], spectra.tops, stated, usable, job.usually_late)
    if job.first.sequence == CONVERTED:
        warn_of_alternation(spectra.data[0], spectra.tops, job.stated_rows)
    found = Phases(raw_phases.indirect_phases(spectra.starts, spectra.tops, given, late, usable), late)
    if job.direct_at in job.phases_deg:
        return replace(found, p0_deg=job.phases_deg[job.direct_at], p1_deg=p1_deg or 0.0)
    first, levers = raw_phases.first_spectrum(spectra.starts[0], found, spectra.background.kept, job.whole.size)
    return raw_phases.with_direct_phases(spectra.tops, found, p1_deg, (first * usable, levers))


def _cut(data: Sequence[RawData], phases: Phases, rays: int | None) -> tuple[Sequence[RawData], Phases]:
    """Grids as tilts, where they are rays or rays are asked for; with the phases that are still to be applied."""
    grids = [one for one in data if isinstance(one, RawGrid)]
    if not grids:
        return data, phases
    if rays:
        grid = grids[0]
        if len(grids) > 1 or len(grid.axes) < 2 or not grid.complete:
            raise OptionError("--rays cuts tilts from one fully sampled 3D or 4D set, which this is not; leave it out")
        steps = longest_rays([axis.size for axis in grid.axes], rays)
        if any(phases.half_dwell):
            grid = grid_rays.started_at_zero(grid, phases.indirect_deg, phases.half_dwell)
            phases = replace(phases, indirect_deg=(0.0,) * len(grid.axes))
        return [grid_rays.tilt_along(grid, step) for step in steps], phases
    tilts = [grid_rays.tilts_in(grid) for grid in grids]
    if all(tilts) and not any(phases.half_dwell):
        return [tilt for some in tilts for tilt in some], phases
    if all(tilts):
        log.info("%s: as an axis starts at half a step, its rays miss the origin and are no tilts", grids[0].name)
    return [schedules.joined(grids)], phases


def _assembled(
    job: Description, parts: Sequence[RawData], phases: Phases, under: Background
) -> ProjectionSet | ScatteredSet:
    axes, stored = [_centred(axis, job.trosy_hz) for axis in _axes(job, parts)], job.first.spectrum_axis
    direct = (replace(job.whole, processing=stored.processing) if stored else job.whole).cut(under.kept)
    direct = replace(direct, processing=replace(direct.processing, p0_deg=phases.p0_deg, p1_deg=phases.p1_deg))
    direct = direct.moved(job.trosy_hz / direct.obs_mhz)
    with blaming(job.first.name):
        require_distinct([direct, *axes])
        if isinstance(parts[0], RawGrid):
            return finish.scattered_set(parts[0], axes, direct, phases, under)
    tilts = [part for part in parts if isinstance(part, RawTilt)]
    return finish.tilt_set(tilts, axes, direct, phases, under, job.plan.name if job.plan else "raw data")


def _centred(axis: Axis, trosy_hz: float) -> Axis:
    """The TROSY line lies downfield of the 15N shift, and upfield of the proton's."""
    return axis.moved(-trosy_hz / axis.obs_mhz) if nucleus_of_label(axis.label) == "15N" else axis


def _axes(job: Description, parts: Sequence[RawData]) -> list[Axis]:
    """An experiment file sets the labels, widths and sizes."""
    # A grid may be made wider than the spectrum, so that its rays do not fold; the plane then has the true width.
    rays = [part for part in parts if isinstance(part, RawTilt) and part.step]
    planes = {ray.direction.index(1) for ray in rays if 1 in ray.direction}
    unknown = [at for at, axis in enumerate(job.sequence.axes) if (axis.sw is None or at in planes) and not job.plan]
    axes = raw_axes.indirect_axes(parts, unknown)
    raw_axes.warn_of_downfield_protons(job.first, job.sequence, job.carriers_ppm)
    stated = raw_axes.with_carriers(axes, job.acquired, job.carriers_ppm, job.first.name)
    if not job.plan:
        return stated
    if job.sequence.on_grid or job.sequence.nesting:
        raw_axes.warn_of_other_carriers(stated, job.acquired, job.plan.name)
    return [replace(own, carrier_ppm=axis.carrier_ppm) for own, axis in zip(job.plan.indirect_axes, stated)]
