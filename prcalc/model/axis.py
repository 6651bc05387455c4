"""One axis of a spectrum or projection, and every conversion between points, Hz and ppm."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from prcalc.errors import PrcalcError
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.lineshape import Window

LETTERS = "XYZABC"
_FILLED_SHARE = 0.6  # time points over size; just past a half, a window leaves little to lose


@dataclass(frozen=True)
class Processing:
    """What a header records of how an axis was transformed."""

    points: int = 0  # complex time points; 0 if unknown
    window: Window | None = None  # None if unknown
    full_size: int = 0  # points before extraction; 0 if none were removed
    first: int = 0  # index, before extraction, of the first point kept
    p0_deg: float = 0.0
    p1_deg: float = 0.0

    @classmethod
    def of(cls, points: int, window: Window | None, half_dwell: bool) -> "Processing":
        """A header has no mark for a half-dwell start but the phases that correct it."""
        return cls(points, window, p0_deg=-90.0, p1_deg=180.0) if half_dwell else cls(points, window)

    @property
    def half_dwell(self) -> bool:
        return abs(abs(self.p1_deg) - 180) < 20


@dataclass(frozen=True)
class Axis:
    """Index 0 is the highest frequency; points are `sw_hz / size` apart; offsets in Hz count from the carrier."""

    label: str
    obs_mhz: float
    sw_hz: float
    carrier_ppm: float
    size: int
    carrier_shift: float = 0.0  # points from index size // 2 to the carrier
    processing: Processing = field(default=Processing(), repr=False)
    time_domain: bool = False  # or the series axis of a pseudo-3D spectrum

    def __post_init__(self) -> None:
        for name, value in (("spectrometer frequency", self.obs_mhz), ("spectral width", self.sw_hz)):
            if not 1e-9 < value < 1e12:
                raise PrcalcError(
                    f"axis '{self.label}' has {value:g} as its {name}; set it to the true, positive value"
                )
        reach_ppm = (abs(self.carrier_shift) / max(self.size, 1) + 1) * self.sw_hz / self.obs_mhz
        if not (abs(self.carrier_ppm) + reach_ppm < 1e9 and abs(self.carrier_shift) < 1e9):
            raise PrcalcError(f"axis '{self.label}' has no usable carrier or origin; set its ppm reference")
        if self.size < 1:
            raise PrcalcError(f"axis '{self.label}' has {self.size} points; it needs at least one")
        limits.require(self.size, limits.AXIS_POINTS, f"points on axis '{self.label}'")

    @property
    def step_hz(self) -> float:
        return self.sw_hz / self.size

    @property
    def carrier_index(self) -> float:
        return self.size // 2 + self.carrier_shift

    @property
    def full_size(self) -> int:
        """Points before any extraction."""
        return self.processing.full_size or self.size

    @property
    def extracted(self) -> bool:
        return self.full_size != self.size

    @property
    def time_points(self) -> int:
        """Complex ones; if no record says, so many that its size is one zero filling."""
        return self.processing.points or max(self.full_size // 2, 1)

    @property
    def zero_filled(self) -> bool:
        """Whether its real points hold all that was recorded."""
        return self.processing.points <= _FILLED_SHARE * self.full_size

    @property
    def acquired_sw_hz(self) -> float:
        return self.step_hz * self.full_size

    def hz(self, index: ArrayLike | None = None) -> Array:
        """Offsets from the carrier at `index`, or at every point."""
        return (self.carrier_index - np.asarray(np.arange(self.size) if index is None else index)) * self.step_hz

    def ppm(self, index: ArrayLike | None = None) -> Array:
        """Chemical shifts at `index`, or at every point."""
        return self.ppm_of_hz(self.hz(index))

    def ppm_of_hz(self, offset_hz: ArrayLike) -> Array:
        return self.carrier_ppm + np.asarray(offset_hz) / self.obs_mhz

    def hz_of_ppm(self, ppm: ArrayLike) -> Array:
        return (np.asarray(ppm) - self.carrier_ppm) * self.obs_mhz

    def width_ppm(self, width_hz: ArrayLike) -> Array:
        """A width, an error or any other difference of two positions."""
        return np.asarray(width_hz) / self.obs_mhz

    def index_of_hz(self, offset_hz: ArrayLike) -> Array:
        return self.carrier_index - np.asarray(offset_hz) / self.step_hz

    def index_of_ppm(self, ppm: ArrayLike) -> Array:
        return self.index_of_hz(self.hz_of_ppm(ppm))

    def ppm_range(self) -> tuple[float, float]:
        """Low and high edge, half a point beyond the end points."""
        return float(self.ppm(self.size - 0.5)), float(self.ppm(-0.5))

    def anchored(self, index: float, ppm: float) -> "Axis":
        """The same carrier and step, slid so that `index` lies at `ppm`."""
        shift = index + float(self.hz_of_ppm(ppm)) / self.step_hz - self.size // 2
        # Headers hold single precision: a carrier that is on a point to within their rounding is put exactly on it.
        rounding = 4e-7 * max(abs(ppm), abs(self.carrier_ppm), 1) * self.obs_mhz / self.step_hz + 2e-7 * self.size
        if math.isfinite(shift) and abs(shift - round(shift)) < min(rounding, 0.02):
            shift = float(round(shift))
        return replace(self, carrier_shift=shift)

    def centred(self, index: float, ppm: float) -> "Axis":
        """With `index` at `ppm` and the carrier on the middle point, for files that record no carrier."""
        carrier_ppm = ppm + (index - self.size // 2) * self.step_hz / self.obs_mhz
        return replace(self, carrier_ppm=carrier_ppm, carrier_shift=0.0)

    def with_carrier(self, ppm: float) -> "Axis":
        """The same ppm scale, with offsets counted from `ppm`."""
        return replace(self, carrier_ppm=ppm, carrier_shift=float(self.index_of_ppm(ppm)) - self.size // 2)

    def moved(self, by_ppm: float) -> "Axis":
        """Referenced anew."""
        return replace(self, carrier_ppm=self.carrier_ppm + by_ppm)

    def cut(self, kept: range) -> "Axis":
        """What is left after extracting `kept`."""
        if len(kept) == self.size:
            return self
        record = replace(self.processing, full_size=self.full_size, first=self.processing.first + kept.start)
        shift = self.carrier_index - kept.start - len(kept) // 2
        return replace(self, sw_hz=self.step_hz * len(kept), size=len(kept), carrier_shift=shift, processing=record)

    def same_grid(self, other: "Axis") -> bool:
        """Whether both have the same points, to a hundredth of a step."""
        ends = np.array([0, self.size - 1])
        return self.size == other.size and bool(abs(other.index_of_ppm(self.ppm(ends)) - ends).max() < 0.01)


def nice_size(at_least: float) -> int:
    """The next power of two."""
    return 1 << max(math.ceil(math.log2(max(at_least, 1))), 0)
