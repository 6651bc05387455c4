"""Every tuned number of check. A misfit is the share of a projection's signal that a prediction leaves."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # What is a fault. Ordinary data has gain errors of 10 to 15% and phase errors of 3 to 5 degrees.
    standard_errors: float = 3.0  # by which a measured error must pass zero
    phase_deg: float = 15.0  # on either axis
    wide_phase_deg: float = 22.0  # the same, at most, where the other projections scatter widely too
    drift_widths: float = 0.5  # of the direct axis, in HN linewidths: beyond it the formulas lose much height
    gain_ratios: tuple[float, float] = (1.3, 1.7)  # the limit where the others are alike, and where they are not
    scatters: float = 4.0  # between those bounds, a limit is so many times the scatter of the others
    noise_ratio: float = 2.0  # a quarter of the scans
    harmless_snr: float = 400.0  # of a typical line in one projection: above it, noise is no fault
    least_loss: float = 0.02  # the misfit that a shift by a seventh of a linewidth causes
    poor: float = 0.15  # the misfit from which a prediction is too rough to judge a gain by
    hopeless: float = 0.75  # the misfit from which it is no prediction, however ill the others fit
    inconsistent: float = 0.5  # the misfit of a whole set from which its peaks cannot be trusted
    blind: float = 0.8  # the same for its leave-one-tilt-out error
    rough: float = 0.25  # that error, from which false peaks become common
    lost_lines: float = 0.3  # share of the HN lines that may be unexplained: the solvent and overlap give a few
    swamped: float = 0.1  # share of the slices in which a peak could hide; strong flexible residues give a few
    mismatch: float = 2 / 3  # of what the set's own fit explains; a list without side chains explains more

    # Comparing a projection with a prediction
    noise_error: float = 0.08  # of the noise's power, as the quiet slices give it
    holding: float = 0.25  # of the noise's power: a slice with less signal says little
    dynamic_range: float = 1e8  # in power; the fit promises nothing below it
    far_scale: float = 2.5  # a file whose signal and noise are both off by more is rescaled before any fit
    fewest_slices: int = 8  # in which a drift or a reversed direct axis can be seen
    near_drift: float = 1.5  # HN linewidths; a larger drift is tried only if it matches far better
    chance: float = 40.0  # χ² that the best of a search gains from noise alone

    # The search for faulty projections
    small_set: int = 8  # up to here one projection can sway a fit, so each is held out alone
    most_tilts: int = 10  # are left out one by one;
    folds: int = 5  # more, in so many groups
    fold_work: float = 1.5  # whole fits' worth of slices that all folds share
    sample_slices: int = 48  # at least; fewer hold too few peaks to tell mistakes apart
    seam: int = 3  # slices at each end of a sample, where lines are incomplete
    disagreement: float = 0.1  # a misfit that sound sets seldom reach
    unlike: float = 0.35  # the misfit of a plane that may show another axis
    orders: int = 10  # of the axes that are tried, the nearest to the listed one first
    sign_patterns: int = 4  # that are held out together: all those of a 4D set
    search_peaks: int = 64  # the strongest, by which another direction or width is looked for
    directions: int = 60_000  # tried at most; with four or five axes they are too sparse to find every wrong angle

    # A result or a list that is given
    referencing_ppm: tuple[float, float] = (0.05, 0.5)  # between two spectra of a sample, for 1H and for other nuclei
    match_resolutions: float = 1.5  # within which a fitted peak is a listed one; a resolution is about a half-width
    stiffness: float = 1e-3  # holds the free change of lineshape where the data does not
    wild: float = 6.0  # times the usual energy of a prediction, from which a slice holds a ridge
    noise_floor: float = 3.0  # standard deviations, below which the points of a spectrum are taken for noise


TUNING = Tuning()
