"""Every tuned number of the fit. Distances are in half-widths of a line, and gains in χ²."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # What a component must explain
    false_peaks: float = 0.002  # that noise may add to any table
    false_share: float = 0.0005  # and so many more for each true peak
    weak_false_share: float = 0.1  # and so many if all are near the threshold, below which as many true ones then lie
    anchored_false_share: float = 0.005  # false peaks that noise may add at each anchor
    dynamic_range: float = 1e4  # no time point is taken to be known better than the largest over this
    guessed_range: float = 500.0  # the same where the header does not give the window, or too few slices show the noise
    finest: float = 0.01  # of a component's amplitude: a smaller correction beside it is not worth the time
    pilot_finest: float = 0.12  # the same during the pilot, lest corrections hide the flaws that are to be learnt
    crowd: float = 24.0  # so many equal peaks in a slice must not pass for its noise

    # What is listed
    shape_errors: float = 5.0  # times the measured misfit of a peak, which a neighbour must exceed to get a row
    core_errors: float = 7.0  # the same for one inside its maximum
    most_misfit: float = 0.25  # of a peak's amplitude: a neighbour that explains more always gets one
    flank: float = 3.0  # times as much for a neighbour of the other sign
    discord: float = 0.4  # above it, a signal is missing from so many projections that it is no peak
    broadest: float = 6.0  # half-widths of a typical line, from which a component is a hump

    # Priors
    freedom: float = 4.0  # of Student's distribution: its tails let a few lines be anything
    common_spread: float = 0.5  # of the rates: flexible and exchanging residues change all their widths together
    own_spread: float = 0.2  # of a rate, at least, about that common factor
    least_spread: float = 0.01  # of a line's signal, by which couplings and phases always differ between lines
    most_alike: float = 0.45  # components of opposite sign that correlate more only cancel
    significant: float = 25.0  # the gain, beyond twice its number of parameters, at which a flaw is corrected

    # The search
    traces_per_line: float = 2.5  # places tried along the direct axis in a linewidth
    cells_per_resolution: float = 1.4  # and on each indirect axis
    candidates: int = 8  # from each trace in one round
    candidate_share: float = 0.55  # of the gain needed; a grid point with typical widths shows only part of it
    round_range: float = 0.1  # of the highest summit nearby: lower ones wait for the next round
    scatter_weight: float = 0.7  # a candidate's rank falls by so much of its scatter between projections
    beyond: float = 3.0  # spectral widths in which a peak may lie: rays do not fold it into the window

    # The course of the fit
    rounds: int = 12  # of search in a zone, at most
    suspect_discord: float = 0.1  # a component with more is searched for afresh
    pilot_power: float = 0.75  # the pilot's zones hold this share of the signal
    pilot_rounds: int = 8  # at most
    references: int = 32  # the strongest peaks, from which the shapes of lines are learnt

    # When to warn
    most_unexplained: float = 0.12  # of a typical slice's signal
    most_prediction_error: float = 0.2  # of a typical peak's energy in a tilt that is left out
    most_crowding: float = 0.35  # peaks in a direct line for each independent time point
    most_doubtful: float = 0.1  # of the peaks


TUNING = Tuning()
