"""A tilt's direction and width, from the parameters that its pulse sequence keeps them in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from prcalc.errors import PrcalcError
from prcalc.model import directions
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction
from prcalc.model.experiment import Entry
from prcalc.model.recording import PLANNED, Nesting, PulseSequence, Recording
from prcalc.report import log

AS_LISTED = "as listed"
_SAME_STEP = 0.01  # of the step along the ray; the console rounds each delay by far less


@dataclass(frozen=True)
class Geometry:
    direction: Direction
    sw_hz: float
    width_source: str
    looped: frozenset[str] | None = None  # the axes that have two rows, where the angles settle that

    def evolves(self, at: int) -> bool:
        """An axis beyond those of `direction` is untilted."""
        return at >= len(self.direction) or bool(self.direction[at])


def geometry_of(recording: Recording, sequence: PulseSequence, axes: Sequence[Axis], entry: Entry | None) -> Geometry:
    """`entry` overrides the parameters."""
    looped = None
    if sequence.nesting:
        direction, looped = _nested(recording, sequence.nesting, [axis.label for axis in sequence.tilted])
    if entry:
        direction = entry.direction
    elif not sequence.nesting:
        direction = _from_angles(recording, sequence)
    if min(direction) < 0:
        raise PrcalcError("a tilt's angles lie between 0 and 90 degrees; to reverse an axis, use --flip")
    found = Geometry(direction, *_width(recording, sequence, entry, directions.planned_sw_hz(direction, axes)), looped)
    if entry or sequence.width is not None or any(axis.step is None for axis in sequence.tilted):
        return found
    return _by_steps(recording, sequence, found)


def _from_angles(recording: Recording, sequence: PulseSequence) -> Direction:
    angles = [None if axis.angle is None else recording.number(axis.angle) for axis in sequence.tilted]
    known = [angle for angle in angles if angle is not None]
    if len(known) < len(angles) - 1:
        raise PrcalcError(
            "its angles are unknown; name the parameters that hold them with --angles, for all axes or all but one, "
            "or list it under 'tilts' in the experiment file"
        )
    if not all(0 <= angle <= 90 for angle in known):
        raise PrcalcError(f"its parameters give the angles {known}; those of a tilt lie between 0 and 90 degrees")
    return directions.from_angles(directions.completed(angles), recording.name)


def _nested(recording: Recording, nesting: Nesting, labels: Sequence[str]) -> tuple[Direction, frozenset[str]]:
    """An axis advances by the absolute value of its weight. Only an angle of exactly 0 or 90 leaves out its rows."""
    angles = [recording.number(angle) for angle in nesting.angles]
    weights = dict(zip(nesting.labels, directions.nested_weights(angles)))
    looped = (
        label for at, label in enumerate(nesting.labels) if 90 not in angles[at:] and (at == 0 or angles[at - 1] != 0)
    )
    return directions.unit([abs(weights[label]) for label in labels]), frozenset(looped)


def _width(recording: Recording, sequence: PulseSequence, entry: Entry | None, planned: float) -> tuple[float, str]:
    if entry and entry.sw_hz:
        return entry.sw_hz, AS_LISTED
    if sequence.width is None and sequence.step is not None:
        if not recording.number(sequence.step) > 1e-9:
            raise PrcalcError(f"its step, {sequence.step}, is not positive; give the tilt's width with --width")
        return 1 / recording.number(sequence.step), f"from {sequence.step}"
    width = recording.width if sequence.width is None else sequence.width
    if width is None:
        raise PrcalcError("has several indirect widths; name that of the tilt with --width, or give its entry an 'sw'")
    if width == PLANNED:
        return planned, "from the axes' widths"
    if not recording.number(width) > 0:
        raise PrcalcError(f"its width, {width}, is not positive; name the right parameter with --width")
    return recording.number(width), f"from {width}" if isinstance(width, str) else "as given"


def _by_steps(recording: Recording, sequence: PulseSequence, by_angles: Geometry) -> Geometry:
    """What the console did is in the steps that it stored; the angles only asked for them."""
    steps_s = [abs(recording.number(a.step or 0.0)) if n else 0.0 for a, n in zip(sequence.tilted, by_angles.direction)]
    if not all(step > 1e-12 for step, n in zip(steps_s, by_angles.direction) if n):
        return by_angles
    found = replace(by_angles, direction=directions.unit(steps_s), sw_hz=1 / math.hypot(*steps_s))
    if math.dist([step * by_angles.sw_hz for step in steps_s], by_angles.direction) > _SAME_STEP:
        log.warning(
            "%s: its axes' steps give the angles %s over %.1f Hz and are used, though its other parameters say %s over "
            "%.1f Hz; if those are right, list its angles and 'sw' under 'tilts' in an experiment file",
            recording.name, directions.angles_text(found.direction), found.sw_hz,
            directions.angles_text(by_angles.direction), by_angles.sw_hz,
        )  # fmt: skip
    return replace(found, width_source="from the axes' steps")
