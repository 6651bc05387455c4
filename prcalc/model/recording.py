"""A spectrometer directory as it was read, and what has to be known of its pulse sequence to make a tilt of it."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.experiment import Quadrature
from prcalc.model.nuclei import RATIOS, nuclei

Value: TypeAlias = float | str  # a number, or such as "swN", "tofH - tof", "2 * IN31" and "dofCO - dof or 118 * dfrq"

PLANNED = "planned"  # as a width: the sum over the axes of width times cosine
CONVERTED = "converted with NMRPipe"  # in place of the name of a sequence
REAL_MODES = ("QSEQ", "TPPI")  # which sample one real number at a time
QF = "QF"  # a dimension without quadrature: a magnitude spectrum, a series, or rows that the program orders itself
_NUMBER = re.compile(r"\d+\.?\d*")


@dataclass(frozen=True)
class Dimension:
    """An indirect dimension of an ordinary pulse program, as the vendor's parameters describe it."""

    points: int  # complex, of the full grid
    axis: Axis | None  # labelled with its nucleus; None if the parameters do not say
    mode: str | None  # None if the parameters do not say
    mode_source: str  # where they would, for messages
    half_dwell: bool | None = None  # None if the parameters do not say
    flip: bool = False
    carrier_ppm: float | None = None  # None to reckon it from the direct axis
    usually_half_dwell: bool | None = None  # in its stock pulse program
    constant_time: bool = False
    planes: int = 0  # if it seems to count the spectra of a series


@dataclass(frozen=True, eq=False)
class Grid:
    """Which FIDs belong to which point of the time grid."""

    dimensions: tuple[Dimension, ...]
    points: Array = field(repr=False)  # (points, dimensions): increments from 0, in the order of recording
    rows: Array = field(repr=False)  # (points, 2, ..., 2): each FID's number, for either row of each dimension

    @staticmethod
    def all_points(sizes: Sequence[int]) -> Array:
        """Of a full grid, with the first dimension varying fastest."""
        limits.require(math.prod(sizes), limits.PLANE_POINTS >> 8, "increments")
        return np.indices(sizes[::-1]).reshape(len(sizes), -1).T[:, ::-1]

    @staticmethod
    def rows_in_turn(points: int, loops: Sequence[int]) -> Array:
        """Where each point's FIDs come together. `loops` lists the dimensions, the fastest first."""
        count = len(loops)
        rows = np.arange(points << count).reshape(-1, *[2] * count)
        return rows.transpose(0, *(count - loops.index(at) for at in range(count)))

    @property
    def kinds(self) -> list[tuple[str | None, bool | None]]:
        """What two recordings must share to be processed alike."""
        return [(dimension.mode, dimension.half_dwell) for dimension in self.dimensions]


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
    grid: Callable[[], Grid] = field(repr=False)  # asked of ordinary pulse programs only: a tilt's parameters mean less
    dimensions: int = 1  # indirect ones, as the vendor counts them
    scheduled: bool = False  # whether it is sampled non-uniformly
    spectrum_axis: Axis | None = None  # where the direct axis came transformed, and `fids` are its inverse transform
    referenced: bool = True  # whether the direct carrier's ppm can be believed
    delay_points: float = 0.0  # of a digital filter
    mirrored: bool = False  # whether the vendor's phases turn the other way, which reverses every indirect axis
    arrayed: tuple[str, ...] = ()  # the parameters that step within an increment, the slowest first
    increments: int | None = None
    mode: str | None = None  # of the one indirect dimension, where the vendor records it
    referencing: str = "the spectrometer's scale"  # where the direct carrier's ppm come from
    kind: str | None = None  # of experiment, if it has a stock pulse program
    aqueous: bool | None = None  # None if no solvent is named
    trosy: bool = False  # whether its pulse program selects the TROSY line

    @property
    def amplification(self) -> float:
        """In proportion to the signal of a scan. Bruker's receiver gain is a factor, and Varian's is in dB."""
        return 10 ** (min(abs(self.gain or 0), 200) / 20) if self.mirrored else abs(self.gain or 1)

    def number(self, value: Value) -> float:
        """Of the alternatives in `value`, the first whose parameters all exist."""
        if not isinstance(value, str):
            return value
        *preferred, last = value.split(" or ")
        chosen = next((text for text in preferred if all(map(self._has, re.split("[-*]", text)))), last)
        first, *subtracted = (math.prod(map(self._factor, term.split("*"))) for term in chosen.split("-"))
        return first - sum(subtracted)

    def _has(self, word: str) -> bool:
        return bool(_NUMBER.fullmatch(word.strip()) or self.values(word.strip()))

    def _factor(self, word: str) -> float:
        """A flag counts as 1 or 0."""
        name = word.strip()
        if _NUMBER.fullmatch(name):
            return float(name)
        found = self.values(name)
        if not found:
            raise PrcalcError(f"has no parameter {name[:40]!r}; check the name, and that this is the right sequence")
        if len(found) > 1:
            raise PrcalcError(f"its parameter {name} has {len(found)} values; name one that has a single value")
        return float(found[0] == "y") if found[0] in ("y", "n") else parameter_number(found[0], name)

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
    sw: Value | None = None  # Hz; None where only the widths of the tilts tell it
    angle: Value | None = None  # degrees; one axis may go without, and takes the remainder
    carrier: Value | None = None  # ppm; None to reckon it from the direct axis
    offset_hz: Value = 0.0  # from `obs` to the frequency during evolution
    offset_ppm: Value = 0.0  # the same, added to it
    step: Value | None = None  # seconds by which an increment advances it, where the program stores that
    dimension: int | None = None  # in an ordinary pulse program: which of the `Grid`'s it is
    increments: str | None = None  # the parameter that counts them, if it is stepped after all of a tilt's, untilted
    half_dwell: bool | str = False  # of an untilted axis


@dataclass(frozen=True)
class Nesting:
    """Angles as APSY has them: the first turns from `labels[0]` to `labels[1]`, and each further one to the next."""

    labels: tuple[str, ...]
    angles: tuple[Value, ...]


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
    nesting: Nesting | None = None  # in place of the axes' own angles
    step: Value | None = None  # seconds along the ray, in place of `width`
    kinds: Mapping[str, str | None] = field(default_factory=dict, compare=False)  # of experiment, by its names

    @property
    def tilted(self) -> tuple[SequenceAxis, ...]:
        return tuple(axis for axis in self.axes if not axis.increments)

    @property
    def untilted(self) -> tuple[SequenceAxis, ...]:
        """They come last."""
        return tuple(axis for axis in self.axes if axis.increments)

    @property
    def on_grid(self) -> bool:
        """Whether it is an ordinary pulse program, which steps each axis by itself."""
        return self.axes[0].dimension is not None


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
