"""Directions of projections: unit vectors over the indirect axes, and the angles that name them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from prcalc.errors import PrcalcError
from prcalc.model import limits
from prcalc.model.axis import Axis
from prcalc.report import log

Direction = tuple[float, ...]

_ROUNDING = 0.002
_TOLERANCE = 0.02
_NO_REST = 3e-4  # of a sum of squared cosines, from angles with two decimals
_PARALLEL = 1e-3  # radians within which directions count as one


def unit(vector: Sequence[float]) -> Direction:
    """Scaled to length 1, with components that are zero but for rounding made zero."""
    length = math.hypot(*vector)
    return tuple(0.0 if abs(value) < 1e-6 * length else float(value) / length for value in vector)


def from_angles(angles_deg: Sequence[float], place: str) -> Direction:
    """From the angle to each axis, 0 to 180 degrees. `place` names the entry in a warning."""
    shown = f"[{', '.join(f'{angle:g}' for angle in angles_deg)}]"
    if any(-180 <= angle < 0 for angle in angles_deg):
        negated = ", ".join(f"{180 + angle if angle < 0 else angle:g}" for angle in angles_deg)
        plain = ", ".join(f"{abs(angle):g}" for angle in angles_deg)
        signed = "; with two axes, 'angle = -30' means [30, 120]" if len(angles_deg) == 2 else ""
        raise PrcalcError(
            f"a negative value in angles {shown} is ambiguous: write [{negated}] to negate that component "
            f"or [{plain}] to keep it positive{signed}"
        )
    if not all(0 <= angle <= 180 for angle in angles_deg):
        raise PrcalcError(f"angles {shown} must lie between 0 and 180 degrees")
    cosines = [math.cos(math.radians(angle)) for angle in angles_deg]
    length = math.hypot(*cosines)
    if abs(length - 1) > _TOLERANCE:
        raise PrcalcError(
            f"angles {shown} are no direction: their cosines have length {length:.3f}, not 1; "
            "give the angle to each axis, in degrees"
        )
    if abs(length - 1) > _ROUNDING:
        log.warning("%s: angles %s are no unit vector (length %.3f); normalised, but check them", place, shown, length)
    return unit(cosines)


def completed(angles_deg: Sequence[float | None]) -> list[float]:
    """An angle of None follows from the others; it is 90 where they leave nothing but their rounding."""
    rest = 1 - sum(math.cos(math.radians(angle)) ** 2 for angle in angles_deg if angle is not None)
    last_deg = math.degrees(math.acos(math.sqrt(rest))) if rest > _NO_REST else 90.0
    return [last_deg if angle is None else angle for angle in angles_deg]


def from_planar_angle(angle_deg: float) -> Direction:
    """With two axes: the signed angle from the first towards the second."""
    return unit((math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))))


def nested_weights(angles_deg: Sequence[float]) -> list[float]:
    """Each angle turns the direction so far towards one more axis: (cos α cos β, sin α cos β, sin β) for two."""
    weights = [1.0]
    for angle in map(math.radians, angles_deg):
        weights = [*(weight * math.cos(angle) for weight in weights), math.sin(angle)]
    return weights


def to_nested_angles(direction: Sequence[float]) -> list[float]:
    """The inverse of `nested_weights`, for a tilt."""
    return [math.degrees(math.atan2(direction[at], math.hypot(*direction[:at]))) for at in range(1, len(direction))]


def to_angles(direction: Direction) -> tuple[float, ...]:
    return tuple(math.degrees(math.acos(max(-1.0, min(1.0, value)))) for value in direction)


def angles_text(direction: Direction) -> str:
    """As an experiment file has them."""
    return f"[{', '.join(f'{round(angle, 2):g}' for angle in to_angles(direction))}]"


def angle_cells(direction: Direction) -> list[str]:
    """For a table, a column an axis."""
    return [f"{angle:.2f}" for angle in to_angles(direction)]


def planned_sw_hz(direction: Sequence[float], axes: Sequence[Axis]) -> float:
    """The tilted width that folds nothing."""
    return float(sum(abs(value) * axis.sw_hz for value, axis in zip(direction, axes)))


def require_fair_width(sw_hz: float, direction: Sequence[float], axes: Sequence[Axis], fix: str) -> None:
    """One that is far off was given in another unit, or taken from the wrong parameter."""
    if not 1 / limits.FOLDS <= (planned_hz := planned_sw_hz(direction, axes)) / sw_hz <= limits.FOLDS:
        raise PrcalcError(f"its tilted axis is {sw_hz:g} Hz wide where the axes call for {planned_hz:g} Hz; {fix}")


def span(directions: ArrayLike, count: int) -> bool:
    """Whether they measure every combination of `count` axes."""
    vectors = np.reshape(directions, (-1, count))
    return len(vectors) >= count and bool(np.linalg.matrix_rank(vectors, _PARALLEL) == count)


def require_span(directions: Sequence[Direction], axes: Sequence[Axis]) -> None:
    """Refuse directions that leave some combination of the axes unmeasured."""
    if not span(directions, len(axes)):
        raise PrcalcError(
            f"the directions of its {len(directions)} projections do not span the axes "
            f"{', '.join(axis.label for axis in axes)}; check the angles, or add projections at other angles"
        )
