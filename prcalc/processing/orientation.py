"""Which axis of a stored projection is the direct one, which the tilted one, and which the untilted one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

from prcalc.errors import PrcalcError
from prcalc.model import directions
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.experiment import Entry, Experiment
from prcalc.model.nuclei import nuclei

_SAME_FREQUENCY = 0.01  # relative; nuclei differ by far more, and carriers by far less
_SAME_WIDTH = 0.002  # relative; spectrometers round the dwell time


@dataclass(frozen=True, eq=False)
class Stored:
    """A 1D to 3D file: its axes X, Y, Z, its data ([Z,] Y, X), and where its header puts the direct axis."""

    name: str
    axes: tuple[Axis, ...]
    data: Array
    direct_at: int | None = None
    has_carrier: bool = True  # UCSF and NMRView files record neither the carrier nor an extraction


@dataclass(frozen=True, eq=False)
class Oriented:
    """Its axes by their parts, and its data as `Projection` has it."""

    tilt: Axis
    whole: tuple[Axis, ...]  # any direct axis, then the untilted ones
    data: Array


def oriented(plane: Stored, experiment: Experiment, entry: Entry) -> Oriented:
    if experiment.untilted:
        return _oriented_cube(plane, experiment.direct, experiment.untilted[0], _tilted_hz(experiment, entry))
    if len(plane.axes) == 3:
        raise PrcalcError(
            "is a 3D spectrum, not a projection; 'prcalc project' makes projections, "
            "and a (4,3)D set needs 'tilted = false' on the axis that was recorded conventionally"
        )
    if len(plane.axes) == 1:
        return Oriented(plane.axes[0], (), plane.data.reshape(-1, 1))
    at = next((clue.index(True) for clue in _clues(plane, experiment, entry) if sum(clue) == 1), 0)
    return Oriented(plane.axes[1 - at], (plane.axes[at],), plane.data.T if at else plane.data)


def _tilted_hz(experiment: Experiment, entry: Entry) -> float:
    return entry.sw_hz or directions.planned_sw_hz(entry.direction, experiment.axes)


def _observed_as(axis: Axis, others: Sequence[Axis]) -> bool:
    return any(abs(axis.obs_mhz / other.obs_mhz - 1) < _SAME_FREQUENCY for other in others)


def has_width(axis: Axis, sw_hz: float) -> bool:
    """Before or after its extraction."""
    return any(abs(own / sw_hz - 1) <= _SAME_WIDTH for own in (axis.sw_hz, axis.acquired_sw_hz))


def _clues(plane: Stored, experiment: Experiment, entry: Entry) -> Iterator[list[bool]]:
    """Whether each axis of a 2D file could be the direct one, by the surest evidence first."""
    protons = [nucleus == "1H" for nucleus in nuclei(plane.axes)]
    if experiment.direct:
        yield [_observed_as(axis, [experiment.direct]) for axis in plane.axes]
    # Programs that transpose an array seldom say so in the header, and an acquired proton is far the commonest case.
    if sum(protons) == 1:
        yield [proton and not _observed_as(axis, experiment.axes) for proton, axis in zip(protons, plane.axes)]
    yield [at == plane.direct_at for at in range(2)]
    yield [abs(axis.sw_hz / _tilted_hz(experiment, entry) - 1) > _SAME_WIDTH for axis in plane.axes]
    yield protons


def _oriented_cube(cube: Stored, direct: Axis | None, untilted: Axis, tilted_hz: float) -> Oriented:
    """Of a tilted axis only the width counts: its label and frequency are whatever the conversion script had."""
    if len(cube.axes) != 3:
        raise PrcalcError(
            f"is {len(cube.axes)}D, but axis '{untilted.label}' is not tilted, so each projection is 3D; "
            "name the 3D file, or its series like ft%03d.ft3"
        )
    protons = [nucleus == "1H" for nucleus in nuclei(cube.axes)]

    def evidence(order: tuple[int, ...]) -> tuple[int, ...]:
        """For the positions of the tilted, untilted and direct axes; the surest first."""
        tilt, whole, acquired = (cube.axes[at] for at in order)
        known = [(whole, untilted), (acquired, direct)] if direct else [(whole, untilted)]
        return (
            tilt.time_domain,
            _observed_as(whole, [untilted]),
            _observed_as(acquired, [direct]) if direct else protons[order[2]],
            has_width(tilt, tilted_hz) + sum(has_width(own, wanted.sw_hz) for own, wanted in known),
            sum(own.label.lower() == wanted.label.lower() for own, wanted in known),
            sum(own.ppm_range()[0] < wanted.carrier_ppm < own.ppm_range()[1] for own, wanted in known),
            order[2] == (cube.direct_at or 0),
        )

    best, second, *_ = sorted(permutations(range(3)), key=evidence, reverse=True)
    tilt, whole, acquired = (cube.axes[at] for at in best)
    if not _observed_as(whole, [untilted]) and not whole.time_domain:
        raise PrcalcError(
            f"has no transformed axis at the {untilted.obs_mhz:g} MHz of '{untilted.label}'; "
            "correct its header, or put 'tilted = false' on the axis that was recorded conventionally"
        )
    if evidence(best) == evidence(second):
        raise PrcalcError(
            f"labels, frequencies and widths do not tell its axes apart; label one '{untilted.label}', as with sethdr"
        )
    return Oriented(tilt, (acquired, whole), cube.data.transpose([2 - at for at in best]))
