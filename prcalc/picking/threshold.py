"""Which of a spectrum's extrema are peaks: the model of its noise and artefacts.

Tallest first, an extremum is a peak if its height passes

    √(noise² + floor² + share²) + ghost + wiggle

noise   the tallest that the noise of the quiet slices reaches in a spectrum of this size;
floor   the same for what its own HN slice has beyond that noise: t1 noise, and ridges too many to tell apart;
share   a part of the tallest peak of its slice: axial peaks at the carrier, and the specks that a solver leaves;
ghost   what the reconstruction makes of the ridges and tails of the taller peaks at this point;
wiggle  the tallest side lobe or far tail of a taller peak here.

Where thresholding has made spikes of the noise, their reach in the slice stands for the first two terms.
Only the first term is common to the whole spectrum, so a strong peak hides nothing outside its own artefacts.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.provenance import Provenance
from prcalc.model.spectrum import Spectrum
from prcalc.picking import artefacts
from prcalc.picking.extrema import Extrema
from prcalc.picking.noise import Noise, gaussian_reach, measure_noise
from prcalc.picking.tuning import TUNING, Habits, Tuning


@dataclass(frozen=True)
class Threshold:
    """One that the user gave."""

    value: float
    of_noise: bool = False  # whether `value` is a multiple of the noise, and no height


@dataclass(frozen=True, eq=False)
class Floors:
    """The terms of the threshold that depend on no peak."""

    noise: float  # the standard deviation of a point; 0 if there is none to measure
    heights: Array  # √(noise² + floor²) of each slice, or one value for all
    sparse: bool = False  # mostly zeros, and of unknown origin
    spiky: bool = False  # whether `heights` are those of spikes


class Model:
    """The model for one spectrum. Only its axes and provenance are used."""

    def __init__(self, spectrum: Spectrum, tuning: Tuning = TUNING) -> None:
        self.tuning, self.axes = tuning, spectrum.axes
        self.points = math.prod(spectrum.shape)
        self.order = spectrum.transposition or tuple(range(len(self.axes)))
        made = spectrum.provenance()
        # A plane that another program cut from a reconstruction still bears the record of the whole.
        whole = made and (not made.tilts or len(made.tilts[0].dwell_s) + made.direct == len(self.axes))
        self.made = made if made and whole and made.method in tuning.methods else None
        self.direct = self.order[0] if len(self.axes) > 1 and (not self.made or self.made.direct) else None
        self.habits = _habits(self.made, len(self.axes), tuning)

    def floors(self, counts: Array) -> Floors:
        """From the histograms of the slices."""
        measured = measure_noise(
            counts, self.points, not self.made and len(self.axes) < 3, self.tuning, bool(self.made)
        )
        reach = gaussian_reach(self.points)
        if self.made and self.habits.solved:
            return Floors(self.made.noise, np.full(len(counts), self.habits.margin * reach * self.made.noise))
        if not self.made and measured.zero_share > self.tuning.sparse_share:
            # The typical value that is not zero is a speck's, or in a simulation the far tail of a line.
            return Floors(0.0, np.zeros(len(counts)), sparse=measured.deviation > 0)
        if not self.made and measured.spikes is not None:
            return Floors(float(measured.spikes.min()) / reach, measured.spikes, spiky=True)
        noise = self._noise(measured)
        excess = np.sqrt(np.maximum(measured.floors**2 - noise**2, 0))
        return Floors(noise, reach * np.hypot(self.habits.margin * measured.tail * noise, self.habits.floor * excess))

    def _noise(self, measured: Noise) -> float:
        """A single plane or a small region has no quiet slice, and what looks like its noise is ridges."""
        if self.made and 0 < self.tuning.noise_doubt * self.made.noise < measured.deviation:
            return self.made.noise
        return measured.deviation

    def thresholds(self, found: Extrema, floors: Floors) -> Array:
        """The height that each of the extrema, which come tallest first, must pass."""
        if not len(found):
            return np.zeros(0)
        sizes = abs(found.height)
        slices = np.rint(found.position[:, self.direct or 0]).astype(int) % len(floors.heights)
        limits = np.maximum(floors.heights[slices], sizes[0] / self.tuning.dynamic_range)
        if floors.sparse:
            limits += self.tuning.specks * np.quantile(sizes, 0.5, weights=sizes, method="inverted_cdf")
        above = sizes > limits
        habits = self.tuning.thresholded if floors.spiky else self.habits
        limits[above] = artefacts.thresholds(found[above], limits[above], self._geometry(), habits, self.tuning)
        if habits.specks and self.direct is not None and (passed := sizes > limits).any():
            limits = np.hypot(limits, habits.specks * np.median(sizes[passed]))
        return limits

    def _geometry(self) -> artefacts.Geometry:
        turns, lowest = np.zeros((1, len(self.axes))), 1
        if self.made and self.made.tilts:
            dwells_s, lowest = self.made.dwells_s, max(self.made.lowest, 1)
            turns = np.zeros((len(dwells_s), len(self.axes)))
            turns[:, self.order[self.made.direct :]] = dwells_s
            turns *= [axis.step_hz for axis in self.axes]
        first, stop = (int(share * len(turns)) for share in self.habits.ranks)
        ranks = range(first, min(max(stop, first + lowest), len(turns)))
        return artefacts.Geometry(turns, ranks, self.direct, np.array([axis.carrier_index for axis in self.axes]))


def _habits(made: Provenance | None, axes: int, tuning: Tuning) -> Habits:
    if made is None:
        return tuning.unknown if axes > 2 else tuning.unknown_plane
    method = made.method
    if made.lowest:  # with -k or --groups, hblv and lv are anything from the lowest value to the mean of all
        most = made.tilts and made.lowest > len(made.dwells_s) / 2
        method = "bp" if most else "lv" if made.lowest == 1 else "hblv"
    habits = tuning.methods[method]
    if not made.tilts:
        return replace(habits, floor=habits.floor + tuning.floor_without_angles)
    if made.direct or habits.lone_floor == 1:
        return habits
    return replace(habits, floor=habits.floor * habits.lone_floor, misfit=tuning.lone_misfit)


def height_of(threshold: Threshold, floors: Floors) -> float:
    if not threshold.of_noise:
        return threshold.value
    if not floors.noise:
        raise PrcalcError("is mostly zeros and has no noise to measure; give --threshold as a height")
    return threshold.value * floors.noise
