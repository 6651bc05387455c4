"""From planes as they were stored, and their entries in an experiment file, to one consistent projection set."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.model import directions, limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.experiment import Entry, Experiment, require_distinct, spectrum_axes
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.processing.orientation import Stored, has_width, oriented
from prcalc.report import log, some_of
from prcalc.timedomain.transforms import phased


def assemble(experiment: Experiment, planes: Sequence[Stored], entries: Sequence[Entry], name: str) -> ProjectionSet:
    """`entries` describe `planes`, one each."""
    if not planes:
        raise PrcalcError(f"{name}: lists no projections that are not excluded; add some")
    if experiment.rows:
        raise PrcalcError(f"{name}: 'rows' is for 'prcalc import' only; remove it, and give 'prcalc split' its flags")
    projections, wholes = [], []
    for plane, entry, factor in zip(planes, entries, _scan_factors(experiment, entries, name)):
        with blaming(plane.name):
            found = oriented(plane, experiment, entry)
            if len(plane.axes) != len(planes[0].axes):
                raise PrcalcError(f"is {len(plane.axes)}D but {planes[0].name} is not; a set is all 1D or all 2D")
            flat = Projection(plane.name, entry.direction, found.tilt, found.data.reshape(len(found.data), -1))
            flat = _corrected(flat, entry, factor, experiment)
            data = _direct_corrected(flat.data.reshape(found.data.shape), next(iter(found.whole), None), entry)
        projections.append(replace(flat, data=data))
        wholes.append(found.whole)
    _warn_of_lost_records(experiment, planes, entries, projections)
    direct, untilted, stored = None, [], [list(axes) for axes in zip(*wholes)]
    if stored:
        direct, projections = _on_one_axis(stored[0], projections, "direct", -1)
        direct = labelled_direct(direct, experiment)
    for along, (planned, axes) in enumerate(zip(experiment.untilted, stored[1:]), 1):
        common, projections = _on_one_axis(axes, projections, planned.label, along)
        if len({axis.processing.points for axis in axes}) > 1:
            log.warning("%s: its files differ in the time points of %s; process all alike", name, common.label)
        untilted.append(_as_planned(common, planned, name))
    with blaming(name):
        require_distinct(spectrum_axes(direct, (*experiment.axes, *untilted)))
        separated, scale = experiment.separated, experiment.height_scale
        return ProjectionSet(
            experiment.axes, direct, tuple(projections), separated, scale, name, tuple(untilted), experiment.kind
        )


def _scan_factors(experiment: Experiment, entries: Sequence[Entry], name: str) -> list[float]:
    scans = {entry.scans for entry in entries}
    if None in scans and len(scans) > 1:
        raise PrcalcError(f"{name}: gives 'scans' for some entries only; give it for all or for none")
    return [1 / entry.scans if entry.scans and len(scans) > 1 and experiment.separated else 1.0 for entry in entries]


def _warn_of_lost_records(
    experiment: Experiment, planes: Sequence[Stored], entries: Sequence[Entry], projections: Sequence[Projection]
) -> None:
    narrow = [
        projection.name
        for plane, entry, projection in zip(planes, entries, projections)
        if not (plane.has_carrier or entry.sw_hz)
        and projection.tilt.sw_hz < 0.995 * directions.planned_sw_hz(entry.direction, experiment.axes)
    ]
    if narrow:
        log.warning(
            "%s: narrower than planned, and taken as folded. This format does not record an extraction: if the "
            "tilted axis was extracted, use the NMRPipe files; if not, give its 'sw' to silence this",
            some_of(narrow, most=1),
        )


def _corrected(projection: Projection, entry: Entry, factor: float, experiment: Experiment) -> Projection:
    tilt, data = projection.tilt, projection.data
    if tilt.time_domain == experiment.separated:
        raise PrcalcError(
            "its tilted axis is in the time domain; transform it, or list it under 'tilts' and run 'prcalc split'"
            if tilt.time_domain
            else "is listed under 'tilts' but already transformed; list it under 'projections'"
        )
    if tilt.size < 2:
        raise PrcalcError("has one point on its tilted axis; give the whole projection")
    if entry.carrier_ppm is not None and experiment.separated:
        tilt = tilt.with_carrier(entry.carrier_ppm)
    if entry.sw_hz:
        tilt = replace(tilt, sw_hz=entry.sw_hz * tilt.size / tilt.full_size)
    if entry.points:
        tilt = replace(tilt, processing=replace(tilt.processing, points=entry.points))
    tilt = replace(tilt, carrier_shift=tilt.carrier_shift + entry.shift_hz / tilt.step_hz)
    fix = "check that every 'sw' is in Hz, or give this entry its true 'sw'"
    directions.require_fair_width(tilt.acquired_sw_hz, entry.direction, experiment.axes, fix)
    limits.require(tilt.full_size * data.shape[1], limits.PLANE_POINTS, "points before extraction")
    if float(abs(data).max()) * abs(factor * entry.scale) > limits.PROJECTION_VALUE:
        raise PrcalcError(
            f"has values past {limits.PROJECTION_VALUE:g}; the file is damaged, or needs a smaller 'scale'"
        )
    data = np.ascontiguousarray(data if factor * entry.scale == 1 else data * (factor * entry.scale), np.float32)
    half_dwell = tilt.processing.half_dwell if entry.half_dwell is None else entry.half_dwell
    scans = None if experiment.separated else entry.scans
    projection = Projection(projection.name, entry.direction, tilt, data, half_dwell=half_dwell, scans=scans)
    if not experiment.separated and (entry.phase_deg or entry.shift_hz or entry.carrier_ppm is not None):
        raise PrcalcError("'phase', 'shift_hz' and 'carrier' are for projections; set them after 'prcalc split'")
    return phased(projection, entry.phase_deg) if entry.phase_deg else projection


def _direct_corrected(data: Array, direct: Axis | None, entry: Entry) -> Array:
    if not entry.corrects_direct:
        return data
    if direct is None:
        raise PrcalcError("has no direct axis; remove 'direct_shift_hz' and 'direct_phase' from its entry")
    if abs(entry.direct_shift_hz) >= direct.sw_hz:
        raise PrcalcError(f"'direct_shift_hz' moves it off its direct axis of {direct.sw_hz:g} Hz; give it in Hz")
    from prcalc.timedomain.direct import moved_along_direct

    return moved_along_direct(data, -entry.direct_shift_hz / direct.step_hz, entry.direct_phase_deg)


def _on_one_axis(
    axes: list[Axis], projections: list[Projection], what: str, along: int
) -> tuple[Axis, list[Projection]]:
    """The commonest of `axes`, as far as all files cover it. It runs `along` this dimension of their data."""
    for own, projection in zip(axes, projections):
        if own.time_domain:
            raise PrcalcError(f"{projection.name}: its {what} axis is in the time domain; Fourier transform it first")
    common = max(dict.fromkeys(axes), key=axes.count)
    if all(common.same_grid(own) for own in set(axes)):
        return common, projections
    kept = np.ones(common.size, bool)
    for own, projection in zip(axes, projections):
        index = own.index_of_ppm(common.ppm())
        kept &= (index > -0.01) & (index < own.size - 0.99)
        if not kept.any() or abs(own.obs_mhz / common.obs_mhz - 1) > 0.01:
            raise PrcalcError(
                f"{projection.name}: its {what} axis has nothing in common with the others'; check the file"
            )
    common_part = common.cut(range(int(kept.argmax()), int(kept.argmax() + kept.sum())))
    odd = [p.name for own, p in zip(axes, projections) if not common.same_grid(own)]
    log.warning(
        "%s: %s axis unlike the others'; resampled, and all cut to the shared %.3f to %.3f ppm",
        some_of(odd, most=1), what, *common_part.ppm([common_part.size - 1, 0]),
    )  # fmt: skip
    at = [own.index_of_ppm(common_part.ppm()) for own in axes]
    return common_part, [replace(p, data=_resampled(p.data, index, along)) for p, index in zip(projections, at)]


def _resampled(data: Array, index: Array, along: int) -> Array:
    if abs(index - index.round()).max() < 0.01:
        return data.take(index.round().astype(int), along)
    from scipy.interpolate import make_interp_spline

    size = data.shape[along]
    spline = make_interp_spline(np.arange(size), data, k=min(5, size - 1), axis=along)
    return np.ascontiguousarray(spline(index), np.float32)


def _as_planned(found: Axis, planned: Axis, name: str) -> Axis:
    """An untilted axis of the files, with the experiment's label, and its time points if they have none."""
    low, high = found.ppm_range()
    inside = found.extracted or abs(found.ppm(found.size // 2) - planned.carrier_ppm) < (high - low) / found.size
    if not (inside and has_width(found, planned.sw_hz)):
        log.warning(
            "%s: axis %s runs from %.2f to %.2f ppm in its files, not %.2f to %.2f; the files' scale is used",
            name, planned.label, low, high, *planned.ppm_range(),
        )  # fmt: skip
    record = found.processing if found.processing.points else planned.processing
    return replace(found, label=planned.label, processing=record)


def labelled_direct(direct: Axis, experiment: Experiment) -> Axis:
    """The experiment's label if it has one; never that of an indirect axis."""
    taken = {axis.label.lower() for axis in experiment.indirect_axes}
    choices = (experiment.direct.label if experiment.direct else direct.label, "HN", "X", "direct")
    return replace(direct, label=next((label for label in choices if label.lower() not in taken), "acq"))
