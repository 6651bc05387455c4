"""The tuned numbers of map, maxent and gibbs. T is an axis's longest useful time; sizes are in standard errors."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The model
    spread_share: float = 0.4  # of the typical width is left to the voxels, so that narrower lines fit too
    plane_spread_share: float = 0.75  # the same for a single plane, whose typical width is known only roughly
    density: float = 3.0  # voxels in 1/T; with fewer, two neighbours cannot stand for a line between them
    decays: float = 4.0  # after so many time constants a signal needs no finer grid
    most_voxels: int = 1 << 22  # keeps a batch of slices within some hundred megabytes
    model_error: float = 0.01  # no signal is known better than this share of itself, however little noise there is
    dynamic_range: float = 1500.0  # nor does a slice hold more than this; beyond, tails take most of the time
    drawn_width: float = 0.75  # times 1/T: a little under the width of an undamped line with a cosine window
    drawn_points: float = 1.5  # the least width in the output, so that a line between two points shows

    # The solver
    tolerance: float = 0.05  # of the gradient; far below what the noise moves
    strong_slice: float = 200.0  # in a slice that holds more, tolerances grow in proportion
    rounds: int = 80  # ten times the usual number
    steps: int = 400  # in a round; more would polish a list of voxels that is still incomplete
    joining_share: float = 0.4  # of the highest correlation: lower ones are mostly its ridges, and go with it
    least_joining: int = 400  # voxels that may join in a round, however short the list is
    most_taps: int = 1 << 24  # voxels times projections of one slice, for memory

    # The pilot
    pilot_slices: int = 8  # give the scale of heights to a few per cent
    pilot_threshold: float = 5.0  # above what the noise reaches in a plane
    pilot_tolerance: float = 0.5  # heights need no more
    pilot_share: float = 0.008  # of a slice's signal: weaker lines and tails are not worth the time
    pilot_projections: int = 9  # that are looked at for heights and for dips; a median of so many ignores overlap
    tall_share: float = 0.4  # of a slice's tallest peak: lower ones would mislead the scale of heights
    height_ratios: tuple[float, float] = (0.25, 4.0)  # spreading explains no more; beyond, the pilot has failed
    clear: float = 8.0  # a peak of either sign that is beyond doubt

    # Whether there are negative peaks
    suspect_slices: int = 4  # those with the deepest dips are fitted
    dip: float = 3.0  # in one projection
    negative_share: float = 0.1  # of the strong peaks; measured spectra have negative artefacts of several per cent
    side_lobe: float = 0.3  # of a peak: more than the deepest side lobe of an unwindowed line
    lobe_slices: int = 12  # how far such lobes reach along HN


TUNING = Tuning()
