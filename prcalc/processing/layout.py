"""What one spectrometer directory is as a tilt or as points of a grid: which FID is which row."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.directions import angles_text
from prcalc.model.experiment import ECHO_ANTIECHO, Entry, Quadrature
from prcalc.model.recording import REAL_MODES, PulseSequence, Recording, parameter_number
from prcalc.processing import quadrature
from prcalc.processing.fids import RawGrid, RawTilt
from prcalc.processing.geometry import Geometry, geometry_of
from prcalc.report import log


class JustStarted(PrcalcError):
    """Too little has been recorded to be of use."""


def as_tilt(recording: Recording, sequence: PulseSequence, entry: Entry | None, late: Collection[int]) -> RawTilt:
    """`entry` overrides the parameters, and `late` holds the axes that the user says start at half a step."""
    if recording.scheduled:
        raise PrcalcError("is sampled non-uniformly, and a tilt needs every increment; leave it out")
    plane = sequence.last_plane
    if recording.increments and recording.dimensions > 1 + len(sequence.untilted):
        raise PrcalcError("has both ni and ni2 above 1, so it is no projection; import it by itself")
    if plane and recording.values(plane.increments) and recording.number(plane.increments) > 1:
        alone = tuple(replace(axis, angle=0.0 if axis.angle is None else 90.0) for axis in sequence.axes)
        sequence = replace(sequence, axes=alone, width=plane.width, half_dwell=plane.half_dwell, half_dwell_axis=None)
    axes = _axes(recording, sequence)
    geometry = geometry_of(recording, sequence, axes, entry)
    increments = (entry and entry.points) or recording.increments
    layers = math.prod(max(int(recording.number(str(axis.increments))), 1) for axis in sequence.untilted)
    steps = _steps(recording, sequence, geometry, increments and increments * layers)
    held = tuple(at for at in range(len(axes)) if np.ptp(steps[:, at]))
    rows = _rows(recording, sequence, geometry, steps)
    # APSY's TD counts the rows of all axes, also in a tilt that leaves some out.
    spare = len(axes) - len(held) if sequence.nesting else 0
    block = _block(recording, steps[:, held], increments, layers, spare)
    if sequence.untilted and len(block) < 2:
        raise JustStarted(f"has fewer than two whole increments of {axes[-1].label}; leave it out")
    layer, increment = np.indices(block.shape[:2]).reshape(2, -1)
    block = block.reshape(-1, *block.shape[2:])
    return RawTilt(
        name=recording.name,
        scans=(entry and entry.scans) or recording.scans,
        axes=axes,
        rows=rows,
        held=held,
        counts=np.column_stack([increment if at < len(geometry.direction) else layer for at in range(len(axes))]),
        block=block * entry.scale if entry and entry.scale != 1 else block,
        direction=geometry.direction,
        sw_hz=geometry.sw_hz,
        width_source=geometry.width_source,
        half_dwell=_starts_late(recording, sequence, entry, late, geometry, axes),
        layers_half_dwell=any(recording.is_on(axis.half_dwell) for axis in sequence.untilted)
        or len(geometry.direction) in late,
    )


def as_grid(recording: Recording, sequence: PulseSequence, entry: Entry | None) -> RawGrid:
    """Of an ordinary pulse program: the points that have all their FIDs, with the axes in the order of `sequence`."""
    grid, order = recording.grid(), [axis.dimension or 0 for axis in sequence.axes]
    rows = grid.rows.transpose(0, *(at + 1 for at in order))
    if recording.scheduled and len(recording.fids) > rows.size:
        raise PrcalcError(
            f"has {len(recording.fids)} FIDs, but the {len(rows)} points of its schedule call for {rows.size}; "
            "give it the schedule that it was recorded with"
        )
    finished = (rows < len(recording.fids)).all(axis=tuple(range(1, rows.ndim)))
    if finished.sum() < 2:
        raise JustStarted("has fewer than two whole increments; leave it out")
    if not finished.all():
        log.warning("%s: was stopped early; using %d of its %d increments", recording.name, finished.sum(), len(rows))
    counts, block = grid.points[finished][:, order], recording.fids[rows[finished]]
    sizes = [grid.dimensions[at].points for at in order] if recording.scheduled else (counts.max(0) + 1).tolist()
    stated = {how.label: how for how in sequence.rows}
    return RawGrid(
        name=recording.name,
        scans=(entry and entry.scans) or recording.scans,
        axes=tuple(replace(axis, size=size) for axis, size in zip(_axes(recording, sequence), sizes)),
        rows=tuple(replace(stated[a.label], flip=stated[a.label].flip ^ recording.mirrored) for a in sequence.axes),
        held=tuple(range(len(order))),
        counts=counts,
        block=block * entry.scale if entry and entry.scale != 1 else block,
        scheduled=recording.scheduled,
    )


def _axes(recording: Recording, sequence: PulseSequence) -> tuple[Axis, ...]:
    """A width that the sequence leaves open is 1 Hz for now."""
    number = recording.number
    return tuple(
        Axis(
            axis.label,
            (number(axis.obs) + number(axis.offset_hz) / 1e6) * (1 + number(axis.offset_ppm) / 1e6),
            1.0 if axis.sw is None else number(axis.sw),
            carrier_ppm=0.0,
            size=1,
        )
        for axis in sequence.axes
    )


def _starts_late(
    recording: Recording,
    sequence: PulseSequence,
    entry: Entry | None,
    late: Collection[int],
    geometry: Geometry,
    axes: Sequence[Axis],
) -> bool:
    direction = geometry.direction
    delays = [n / 2 if at in late else 0.0 for at, n in enumerate(direction)]
    if entry and entry.half_dwell is not None:
        delays = [n / 2 if entry.half_dwell else 0.0 for n in direction]
    elif recording.is_on(sequence.half_dwell) and not late:
        only = sequence.half_dwell_axis
        delays = [0.5 * (axis.label == only) if only and n else n / 2 for axis, n in zip(axes, direction)]
    return quadrature.starts_at_half_dwell(delays, direction, axes, geometry.sw_hz, recording.name)


def _rows(recording: Recording, sequence: PulseSequence, geometry: Geometry, steps: Array) -> tuple[Quadrature, ...]:
    """How each axis was recorded, with the vendor's sense folded into the flip."""
    stated, rows, stepped = {how.label: how for how in sequence.rows}, [], np.ptp(steps, axis=0) > 0
    for at, axis in enumerate(sequence.axes):
        how, second_only = stated.get(axis.label, Quadrature(axis.label)), bool(steps[:, at].all())
        if (geometry.evolves(at) and not stepped[at]) or (second_only and how.mode != ECHO_ANTIECHO):
            raise PrcalcError(
                f"lacks one of the two rows of {axis.label}, at angles {angles_text(geometry.direction)}: the wrong "
                "phase was stepped, or the angles or rows are described wrongly; correct them, or leave it out"
            )
        if stepped[at] and stepped.sum() == 1 and not sequence.nesting and recording.mode not in (None, how.mode):
            if recording.mode in REAL_MODES:
                raise PrcalcError(
                    f"its FnMODE is {recording.mode}, which records no complex pairs; record it with States-TPPI or "
                    "echo-antiecho, or process it in TopSpin and give prcalc its pdata"
                )
            log.warning("%s: its FnMODE is %s, but it is read as %s", recording.name, recording.mode, how.mode)
        rows.append(replace(how, flip=how.flip ^ recording.mirrored ^ second_only))
    return tuple(rows)


def _steps(recording: Recording, sequence: PulseSequence, geometry: Geometry, increments: int | None) -> Array:
    """For each FID of an increment and each axis, 0 for its first row and 1 for its second."""
    rows, labels = sequence.rows, [axis.label for axis in sequence.axes]
    if any(how.parameter for how in rows):
        return _arrayed_steps(recording, rows, labels)
    if geometry.looped is not None:
        rows = tuple(replace(how, always=how.label in geometry.looped) if how.always is None else how for how in rows)
    still = [how for how in rows if not geometry.evolves(labels.index(how.label))]
    stepped = [how for how in rows if how not in still or how.always]
    if unsaid := [how for how in still if how.always is None]:
        if not increments:
            raise PrcalcError(
                f"{unsaid[0].label} does not evolve in it, and may have one row or two; say which with --plane-rows, "
                "or with 'always' in the experiment's rows"
            )
        if recording.planned_fids > increments * 2 ** len(stepped):
            stepped = [how for how in rows if how in stepped or how in unsaid]
    steps = np.zeros((2 ** len(stepped), len(labels)), int)
    for bit, how in enumerate(stepped):
        steps[:, labels.index(how.label)] = np.arange(len(steps)) >> bit & 1
    return steps


def _arrayed_steps(recording: Recording, rows: Sequence[Quadrature], labels: list[str]) -> Array:
    """A parameter counts from 1, and where it steps several axes the first of them varies fastest."""
    names = list(dict.fromkeys(how.parameter for how in rows if how.parameter))
    if any(how.parameter is None for how in rows):
        raise PrcalcError("some of its 'rows' name a 'parameter' and some do not; give it for all or for none")
    for name in recording.arrayed:
        if name not in names or recording.arrayed.count(name) > 1:
            raise PrcalcError(f"arrays {name[:40]!r}, where only {' and '.join(names)} may be arrayed; leave it out")
    steps = np.zeros((1, len(labels)), int)
    for name in (*recording.arrayed, *(name for name in names if name not in recording.arrayed)):
        own = [labels.index(how.label) for how in rows if how.parameter == name]
        words = (recording.values(name) or ["1"])[: None if name in recording.arrayed else 1]
        values = [parameter_number(word, name) for word in words]
        if len(set(values)) < len(values) or not set(values) <= set(range(1, 2 ** len(own) + 1)):
            raise PrcalcError(f"has {name} = {','.join(words)[:40]}; only 1 to {2 ** len(own)}, each once, can be read")
        part = np.zeros((len(values), len(labels)), int)
        part[:, own] = (np.array(values, int)[:, None] - 1) >> np.arange(len(own)) & 1
        steps = (steps[:, None] + part).reshape(-1, len(labels))
    return steps


def _block(recording: Recording, steps: Array, increments: int | None, layers: int, spare: int) -> Array:
    """Shape (layers, increments, 2, ..., 2, points), where a layer is an increment of an untilted axis.

    The planned FIDs may count the rows of `spare` axes that were never stepped.
    """
    (each, count), planned, done = steps.shape, recording.planned_fids, len(recording.fids)
    if each != 2**count:
        raise PrcalcError(f"has {each} FIDs an increment, and {count} stepped axes need {2**count}; leave it out")
    if planned % (each << spare) == 0 and done <= planned >> spare:
        planned >>= spare
    if planned % (each * layers) or (increments and planned != increments * layers * each):
        counted = f" in {increments * layers} increments" if increments else ""
        raise PrcalcError(
            f"has {planned} FIDs{counted}, but its angles and rows call for {each} an increment; check them"
        )
    shape = (1, done // each) if layers == 1 else (done // (planned // layers), planned // layers // each)
    if shape[1] < 2:
        raise JustStarted("has fewer than two whole increments; leave it out")
    finished = shape[0] * shape[1]
    if finished * each < planned:
        log.warning("%s: was stopped early; using %d of its %d increments", recording.name, finished, planned // each)
    fids = recording.fids[: finished * each].reshape(finished, each, recording.fids.shape[1])
    return fids[:, np.lexsort(steps.T[::-1])].reshape(*shape, *[2] * count, fids.shape[-1])
