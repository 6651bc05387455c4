"""A spectrometer directory as it was read, and what has to be known of its pulse sequence to make a tilt of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from prcalc.errors import PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.experiment import Quadrature
from prcalc.model.nuclei import RATIOS, nuclei

Value: TypeAlias = float | str  # a number, the name of a parameter, or "one - another"

PLANNED = "planned"  # as a width: the sum over the axes of width times cosine


@dataclass(frozen=True, eq=False)
class Recording:
    """`fids` are complex64 in the file's order, and a signal exp(+2πi v t) in them lies v Hz above the carrier."""

    name: str
    sequence: str
    values: Callable[[str], list[str] | None] = field(repr=False)  # of a parameter; None if there is none
    direct: Axis  # as acquired
    fids: Array = field(repr=False)
    planned_fids: int  # more than there are, if the run was stopped
    scans: int
    gain: float | None
    width: str | None  # the parameter that usually holds the indirect width
    referenced: bool = True  # whether the direct carrier's ppm can be believed
    delay_points: float = 0.0  # of a digital filter
    mirrored: bool = False  # whether the vendor's phases turn the other way, which reverses every indirect axis
    arrayed: tuple[str, ...] = ()  # the parameters that step within an increment, the slowest first
    increments: int | None = None
    mode: str | None = None  # of the one indirect dimension, where the vendor records it

    def number(self, value: Value) -> float:
        if not isinstance(value, str):
            return value
        first, minus, second = (part.strip() for part in value.partition("-"))
        return self._parameter(first) - (self._parameter(second) if minus else 0)

    def _parameter(self, name: str) -> float:
        found = self.values(name)
        if not found:
            raise PrcalcError(f"has no parameter {name[:40]!r}; check the name, and that this is the right sequence")
        if len(found) > 1:
            raise PrcalcError(f"its parameter {name} has {len(found)} values; name one that has a single value")
        return parameter_number(found[0], name)

    def is_on(self, switch: bool | str) -> bool:
        """A parameter that is absent is off."""
        if isinstance(switch, bool):
            return switch
        return (self.values(switch) or [""])[0].lower().startswith(("y", "1"))


def parameter_number(text: str, name: str) -> float:
    try:
        if abs(float(text)) < 1e15:
            return float(text)
    except ValueError:
        pass
    raise PrcalcError(f"its parameter {name} is {text[:40]!r} and should be a number; correct it, or copy it again")


@dataclass(frozen=True)
class SequenceAxis:
    label: str
    obs: Value  # MHz
    sw: Value  # Hz
    angle: Value | None = None  # degrees; one axis may go without, and takes the remainder
    carrier: Value | None = None  # ppm; None to reckon it from the direct axis
    offset_hz: Value = 0.0  # from `obs` to the frequency during evolution
    offset_ppm: Value = 0.0  # the same, added to it


@dataclass(frozen=True)
class LastPlane:
    """The parameters that take over where the axis without an angle is recorded alone, as a second dimension."""

    increments: str
    width: Value
    half_dwell: bool | str = False


@dataclass(frozen=True)
class PulseSequence:
    axes: tuple[SequenceAxis, ...]
    rows: tuple[Quadrature, ...]  # the fastest first, unless they name their parameters
    width: Value | None = None  # of the tilt, Hz; None for the vendor's usual parameter
    half_dwell: bool | str = False
    half_dwell_axis: str | None = None  # the only axis that is delayed, and by half a step of the whole tilt
    last_plane: LastPlane | None = None
    direct: str | None = None  # its label
    receiver_offset_hz: Value = 0.0  # from the direct channel's frequency to that during acquisition
    refusal: str | None = None  # why its data cannot be read


def referenced(axes: Sequence[Axis], direct: Axis) -> list[Axis | None]:
    """Each axis with the carrier that its frequency has on the direct axis's scale; None for an unknown nucleus."""
    own, *others = nuclei([direct, *axes])
    zero_mhz = direct.obs_mhz / (1 + direct.carrier_ppm * 1e-6)
    found: list[Axis | None] = []
    for axis, nucleus in zip(axes, others):
        ratio = RATIOS[nucleus] / RATIOS[own] if nucleus and own else 1.0
        ppm = (axis.obs_mhz / (zero_mhz * ratio) - 1) * 1e6
        found.append(replace(axis, carrier_ppm=ppm) if abs(ppm) < 2000 else None)
    return found
