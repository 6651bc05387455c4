"""The numbers of the picker's model, which `threshold` states. Those of the methods were fitted on simulated data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType


@dataclass(frozen=True)
class Habits:
    """The artefacts of one way of making a spectrum."""

    # A point takes the mean of its values in the projections between these two shares of them, the lowest first.
    ranks: tuple[float, float]
    # Times the height that the stronger peaks' ridges predict at a point.
    ghost: float
    # Times what Gaussian noise as tall as a slice's floor would reach. The floor that lv leaves has far longer tails
    # than that, and the floor of bp, whose ridges are predicted one by one, far shorter.
    floor: float
    # Its share that counts in a lone plane. All that causes ghosts is in view there, and much of the floor is tails.
    lone_floor: float = 1.0
    # Over the tallest noise expected, as interpolation raises it and estimates err. A solver has zeroed most of it.
    margin: float = 1.3
    # How much the ridges of a peak of the other sign count. They add nothing to a mean, but fbp gives them flanks of
    # both signs, and in the other formulas they push the values of noise out of the ranks.
    opposite: float = 1.0
    # Times the wiggles that a window leaves. A solver has the window in its model, and hist smooths them away.
    wiggle: float = 1.0
    # An extremum that is longer on one axis than this many times its other widths is part of a ridge, and its floor
    # grows in proportion. Other methods than fbp stretch true peaks as much.
    streak: float = math.inf
    # A solver leaves no floor, but its noise is only the projections', and what it cannot fit becomes specks.
    solved: bool = False
    # Of the tallest peak of a slice: how tall those specks are.
    misfit: float = 0.0
    # Of the median peak. A sampler has no penalty to shrink what t1 noise and baselines leave in any slice.
    specks: float = 0.0
    # Whether weak peaks are lost among its ghosts even where the listed ones stand well clear.
    hides: bool = False


_FORMULAS = {
    "lv": Habits((0, 0), ghost=2.5, floor=3.2, lone_floor=0.25),
    "hblv": Habits((0, 0), ghost=1.5, floor=2.0, lone_floor=0.25),  # its own -k says how far the ranks go
    # A cluster of a third of the values can be the likeliest.
    "hist": Habits((0.67, 0.67), ghost=0.7, floor=0.4, margin=1.1, wiggle=0.5, hides=True),
    "bp": Habits((0, 1), ghost=1.15, floor=0.2, lone_floor=0.5, opposite=0, hides=True),
    "fbp": Habits((0, 1), ghost=1.0, floor=0.8, streak=1.5),
}
_SOLVER = Habits((0, 0), ghost=1.0, floor=0.0, margin=0.8, wiggle=0.3, solved=True, misfit=0.03)
_SAMPLER = replace(_SOLVER, specks=0.08)
_SOLVERS = {"map": _SOLVER, "maxent": _SOLVER, "rjmcmc": _SAMPLER, "gibbs": _SAMPLER}


@dataclass(frozen=True)
class Tuning:
    methods: Mapping[str, Habits] = field(default_factory=lambda: MappingProxyType(_FORMULAS | _SOLVERS))
    # Of unknown origin. With three axes or more it may be a reconstruction; the floor of a plane's column is t1 noise.
    unknown: Habits = Habits((0, 0), ghost=1.5, floor=3.5)
    unknown_plane: Habits = Habits((0, 0), ghost=1.0, floor=1.0)
    # With spikes for noise. Thresholding has shrunk the tails and wiggles too.
    thresholded: Habits = Habits((0, 0), ghost=0.7, floor=0.0, wiggle=0.7)
    lone_misfit: float = 0.03  # where tails cross, in a lone plane whose floor counts for less
    # Added to a formula's floor where its angles are too many to hand on: the floor then stands for the ghosts too.
    floor_without_angles: float = 0.25

    # The noise
    longest_tail: float = 2.2  # over the Gaussian's: that of lv. A longer one is made of peaks, not noise
    noise_doubt: float = 1.5  # times the noise that a reconstruction expects: if more is measured, it is ridges
    floor_quantile: float = 0.75  # of a slice's magnitudes: high enough to see ridges, too low to see peaks
    quiet_share: float = 0.25  # of the slices are taken to hold noise alone
    sampling_error: float = 5.0  # over the root of its points: how far a slice's floor may stray by chance
    dynamic_range: float = 1e6  # single precision holds no more
    bulk_quantiles: tuple[float, float] = (0.85, 0.97)  # of one sign's magnitudes: they show a tail, and few peaks
    bulk_power: float = 4.0  # a tail is at most this power of the upper one over the Gaussian's, as lv's is

    # Noise that thresholding has made into spikes
    spiky: tuple[float, float] = (1.3, 1.6)  # either bulk quantile over the Gaussian's; lv has 1.1 and 1.25
    smooth_core: float = 1.9  # the same of the median: the tails of lines without noise have more, and spikes less
    alike: float = 1.3  # how far the upper one may differ between slices
    spike_reach: float = 0.36  # times the upper quantile, its ratio to the lower, and the reach of Gaussian noise
    spike_sample: int = 1000  # points of one sign that a slice needs for quantiles of its own

    # Lines and ridges, as Gaussians with Lorentzian wings
    wings: float = 0.3  # the Lorentzian share on an axis that is not projected
    ridge_wings: float = 0.16  # the same across a ridge
    ridge_width: float = 0.5  # of a peak's measured width, which its own ridges and the smoothing have widened
    width_range: float = 2.0  # a peak's widths are believed up to this factor from the usual ones

    # Truncation wiggles and baselines
    first_lobe: float = 0.1  # of a peak's height: the most that a usual window leaves. Later ones fall as 1/d²
    first_lobe_widths: float = 1.3  # how far out it lies
    ringing: float = 1.5  # over a peak's measured ringing, whose crests fall between the points
    halo: float = 0.3  # over d²: a reconstruction has a Lorentzian's tail in every direction, not only along the axes
    baseline: float = 0.04  # of a peak's height: the trough that baseline correction leaves along the direct axis

    # What is proportional to the stronger peaks of a slice
    axial: float = 0.12  # at the carrier: a few per cent of the signal do not evolve, and do not decay either

    # A spectrum of unknown origin that is mostly zeros
    sparse_share: float = 0.8
    specks: float = 0.03  # of its typical peak, since it has no noise to go by

    # The warning that a list is unsure
    close: float = 1.5  # a peak within this factor of its threshold is a close call
    close_share: float = 0.2  # of a list; with more, its match score is seldom over 0.85


TUNING = Tuning()
