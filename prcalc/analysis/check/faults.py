"""Findings in words, with the change to the experiment file that mends each."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from prcalc.analysis.check.diagnosis import Finding
from prcalc.model import directions
from prcalc.model.arrays import Array
from prcalc.model.directions import Direction
from prcalc.model.projections import ProjectionSet

_SAME_WIDTH = 0.002
_EXCLUDE = "set exclude = true in its entry"


@dataclass(frozen=True)
class Correction:
    """To be made on top of those that an entry has already."""

    direction: Direction | None = None
    shift_hz: float = 0.0
    scale: float = 1.0
    phase_deg: float = 0.0
    sw_hz: float | None = None
    exclude: bool = False


@dataclass(frozen=True)
class Fault:
    file: str
    kind: str
    advice: str
    corrections: Mapping[int, Correction] = field(default_factory=dict, repr=False)  # by projection; only if certain


def faults_of(projections: ProjectionSet, names: Sequence[str], findings: Mapping[int, Finding]) -> list[Fault]:
    order = _planes_order(projections, findings)
    faults = list(_swapped(projections, names, order, findings)) if order else []
    for at, finding in sorted(findings.items()):
        for kind in finding.kinds:
            if order and kind == "wrong-angle" and _plane(projections.projections[at].direction) is not None:
                continue
            kind, advice, correction = _worded(projections, names, at, finding, kind)
            certain = correction and (finding.certain or correction.exclude)
            if correction and not certain:
                advice += " (the likeliest cause, but not certain)"
            faults.append(Fault(names[at], kind, advice, {at: correction} if correction and certain else {}))
    return faults


def _worded(
    projections: ProjectionSet, names: Sequence[str], at: int, finding: Finding, kind: str
) -> tuple[str, str, Correction | None]:
    projection, found, gain = projections.projections[at], finding.explanation, finding.gain
    plane, direct, shift_hz = _plane(projection.direction), projections.direct, round(found.shift_hz, 1)
    shifting = f"add {-shift_hz:g} to its shift_hz"
    if plane is not None and kind in ("mirrored", "shifted"):
        # Nothing in the data says whether the plane or all the tilts are right.
        axis = projections.axes[plane]
        choice = "Compare the plane with a spectrum that you trust. If the plane is wrong, "
        if kind == "mirrored":
            return "reversed-axis", (
                f"this plane is mirrored against the tilts, so {axis.label} is reversed in it or in all of them. "
                f"{choice}set angles = {_angles(found.direction)}{f' and {shifting}' * bool(shift_hz)}; if it is right, "
                f"replace each tilt's angle to {axis.label} by 180 minus that angle"
            ), None  # fmt: skip
        ppm = axis.ppm_of_hz(shift_hz * projection.direction[plane])
        return "wrong-carrier", (
            f"this plane is shifted by {shift_hz:+g} Hz against the tilts, so they differ in the carrier of {axis.label}. "
            f"{choice}{shifting}; if it is right, do the same and set the carrier of {axis.label} to {ppm:.3f} ppm"
        ), None  # fmt: skip
    if kind == "mirrored":
        advice = f"its tilted axis is reversed; set angles = {_angles(found.direction)}"
        return kind, advice + f" and {shifting}" * bool(shift_hz), Correction(found.direction, -shift_hz)
    if kind == "shifted":
        return (
            kind,
            f"its peaks lie {shift_hz:+g} Hz off on the tilted axis; {shifting}",
            Correction(shift_hz=-shift_hz),
        )
    if kind == "wrong-angle":
        for other, name in zip(projections.projections, names):
            if other is not projection and np.array_equal(other.data, projection.data):
                advice = f"it is a copy of {name}; find the right file, or {_EXCLUDE}"
                return "duplicate", advice, Correction(exclude=True)
        advice = f"it fits angles = {_angles(found.direction)}, not {_angles(projection.direction)}; correct its entry"
        return kind, advice, Correction(found.direction)
    if kind == "wrong-width":
        sw_hz = round(projection.tilt.acquired_sw_hz / found.stretch, 1)
        advice = f"its peaks lie {found.stretch:.3f} times too far from the carrier; set sw = {sw_hz:g} in its entry"
        return kind, advice, Correction(sw_hz=sw_hz)
    if kind == "shifted-direct" and direct:
        ppm = -found.shift_slices * direct.step_hz / direct.obs_mhz
        advice = f"its peaks lie {ppm:+.3f} ppm off on {direct.label}; reference it like the others, or {_EXCLUDE}"
        return "shifted", advice, Correction(exclude=True)
    if kind == "mirrored-direct":
        advice = f"its direct axis is reversed; process it like the others, or {_EXCLUDE}"
        return "mirrored", advice, Correction(exclude=True)
    if kind == "first-order":
        p0_deg = (180 - np.angle(gain, deg=True) - found.p1_deg / 2) % 360 - 180
        advice = f"its tilted axis needs a further PS -p0 {p0_deg:.0f} -p1 {found.p1_deg:.0f}; process it again"
        return "badly-phased", f"{advice}, or {_EXCLUDE}", Correction(exclude=True)
    if kind == "negated":
        return kind, "its peaks have the opposite sign to the others'; multiply its scale by -1", Correction(scale=-1)
    if kind == "mis-scaled":
        scale = float(f"{1 / abs(gain):.3g}")
        advice = f"its signal is {abs(gain):.3g} times the others'; check its scans, or multiply its scale by {scale:g}"
        return kind, advice, Correction(scale=scale)
    if kind == "badly-phased":
        phase_deg = round(float(np.angle(gain, deg=True)))
        advice = f"its tilted axis is {phase_deg:+d} degrees out of phase; add {-phase_deg} to its phase"
        return kind, advice, Correction(phase_deg=-phase_deg)
    if kind == "noisy":
        return (
            kind,
            f"besides its peaks it holds noise or artefacts that the others lack; record it again, or {_EXCLUDE}",
            None,
        )
    if kind == "empty":
        return (
            kind,
            f"it holds no signal; check how it was recorded and processed, or {_EXCLUDE}",
            Correction(exclude=True),
        )
    advice = f"the others predict only {1 - finding.misfit:.0%} of it, and no single mistake accounts for that"
    return kind, f"{advice}; check that it is the right file, or {_EXCLUDE}", Correction(exclude=True)


def noisy(name: str, ratio: float) -> Fault:
    advice = f"its noise is {ratio:.1f} times what the others lead one to expect; record it again, or {_EXCLUDE}"
    return Fault(name, "noisy", advice)


def _angles(direction: Direction) -> str:
    return f"[{', '.join(f'{round(angle, 2):g}' for angle in directions.to_angles(direction))}]"


def _plane(direction: Direction) -> int | None:
    """The only axis that evolves."""
    return int(np.flatnonzero(direction)[0]) if np.count_nonzero(direction) == 1 else None


def _planes_order(projections: ProjectionSet, findings: Mapping[int, Finding]) -> list[int] | None:
    """For each axis, the tilts' axis that its plane shows, if the planes are a permutation of the tilts' axes."""
    order = list(range(len(projections.axes)))
    for at, finding in findings.items():
        listed, found = _plane(projections.projections[at].direction), _plane(finding.explanation.direction)
        if listed is not None and found is not None:
            order[listed] = found
    return order if order != sorted(order) and len(set(order)) == len(order) else None


def _swapped(
    projections: ProjectionSet, names: Sequence[str], order: list[int], findings: Mapping[int, Finding]
) -> Iterator[Fault]:
    """The widths of the planes say whether they or the tilts are wrongly listed."""
    moved = [axis for axis, shown in enumerate(order) if axis != shown]
    labels = " and ".join(projections.axes[axis].label for axis in moved)
    listed = [_plane(p.direction) for p in projections.projections]
    planes = [at for at, axis in enumerate(listed) if axis in moved and at in findings]
    found = np.array([findings[at].explanation.direction for at in planes])
    as_listed, as_found = (_planned(projections, planes, n).all() for n in (projections.directions[planes], found))
    certain = as_listed != as_found and all(findings[at].certain for at in planes)
    if as_found and not as_listed:
        for at in planes:
            direction = findings[at].explanation.direction
            advice = f"the planes of {labels} are exchanged; set angles = {_angles(direction)} for this one"
            yield Fault(names[at], "swapped-axes", advice, {at: Correction(direction)} if certain else {})
        return
    advice = f"the planes and the tilts have {labels} in a different order; "
    advice += "exchange those angles in every tilt" if as_listed != as_found else (
        "exchange those angles in every tilt, or else the files of the planes: their widths do not tell which"
    )  # fmt: skip
    turn = np.eye(len(order))
    for at, direction in zip(planes, found):
        turn[listed[at]] = direction * sum(projections.projections[at].direction)
    corrections = {
        at: Correction(
            directions.unit((turn @ findings[at].explanation.direction if at in findings else turn @ n).tolist())
        )
        for at, n in enumerate(projections.directions)
        if at not in planes
    }
    if (turn < 0).any():
        advice, certain = f"{advice}; then check again, as an axis is also reversed", False
    yield Fault(projections.name, "swapped-axes", advice, corrections if certain else {})


def _planned(projections: ProjectionSet, members: Sequence[int], vectors: Array) -> Array:
    """Whether each was acquired with the width that is planned for its vector."""
    acquired = np.array([projections.projections[at].tilt.acquired_sw_hz for at in members])
    planned = np.array([directions.planned_sw_hz(vector, projections.axes) for vector in vectors])
    return np.asarray(abs(acquired / planned - 1) < _SAME_WIDTH)


def swapped_throughout(projections: ProjectionSet) -> list[Fault]:
    """With the axes in the wrong order in planes and tilts alike the data agrees, and only the widths give it away."""
    listed, everyone = projections.directions, range(len(projections))
    planes = [at for at in everyone if _plane(projections.projections[at].direction) is not None]
    for members in everyone, planes:  # tilts may be folded on purpose
        given = _planned(projections, members, listed[members])
        if given.all():
            return []
        for order in itertools.permutations(range(len(projections.axes))):
            if (~given).sum() > 1 and _planned(projections, members, listed[members][:, order]).all():
                labels = " and ".join(axis.label for at, axis in enumerate(projections.axes) if order[at] != at)
                advice = (
                    f"the widths of the projections are those of {labels} in another order; exchange those angles in "
                    "every entry, or else the axes' sw if that is what is wrong"
                )
                return [Fault(projections.name, "swapped-axes", advice)]
    return []


def carrier_notes(projections: ProjectionSet, names: Sequence[str]) -> Iterator[str]:
    """A carrier that is wrong for planes and tilts alike shows only in a header, which may itself be the wrong one."""
    carriers = np.array([axis.carrier_ppm for axis in projections.axes])
    for projection, name in zip(projections.projections, names):
        at, tilt = _plane(projection.direction), projection.tilt
        if at is None or abs(tilt.obs_mhz / projections.axes[at].obs_mhz - 1) > 2e-5:
            continue
        if abs(carriers - tilt.carrier_ppm).min() * tilt.obs_mhz > tilt.step_hz:
            yield (
                f"the header of {name} puts the carrier of {projections.axes[at].label} at {tilt.carrier_ppm:.3f} ppm "
                f"and the experiment at {carriers[at]:.3f} ppm, which is used; make sure that this is meant"
            )
