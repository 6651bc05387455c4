"""Faults of a whole set, for which no single projection is to blame."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from prcalc.checking.agreement import Agreement
from prcalc.checking.faults import Fault, Kind
from prcalc.checking.trial import Trial
from prcalc.checking.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.processing.direct import usable_columns
from prcalc.processing.senses import mirrored_axes
from prcalc.timedomain.noise import strongest_slices


def set_faults(trial: Trial, inside: Iterable[Agreement], outside: Iterable[Agreement], remedy: str) -> list[Fault]:
    """From the agreements of the fitted data and of the data that was left out. `remedy` says what to look at."""
    name = trial.checked.empty.name
    fitted_misfit = _sure_misfit(inside)
    if not len(trial.fit.peaks) and (fitted_misfit is None or trial.checked.strength.max() < 1):
        return [Fault(name, Kind.EMPTY, "no peak stands above the noise; check the processing, or record more scans")]
    profile = Profile.of(trial)
    lost, lines = profile.unexplained_lines()
    if not len(trial.fit.peaks) or (fitted_misfit or 0) > TUNING.inconsistent:
        symptom = "no set of peaks explains half of its signal"
    elif (_sure_misfit(outside) or 0) > TUNING.blind:
        symptom = "its parts do not predict each other, and no single one is to blame"
    elif lost > max(TUNING.lost_lines * lines, 1):
        symptom = f"the fitted peaks leave {lost} of its {lines} lines along the direct axis unexplained"
    elif (swamped := profile.swamped_share()) > TUNING.swamped:
        symptom = f"in {swamped:.0%} of the direct axis, the fitted peaks leave more than a typical peak's signal"
        remedy = "weaker peaks are lost there, most likely under the tails of a very strong line"
    else:
        return [Fault(name, Kind.REVERSED_AXIS, mirror.advice) for mirror in mirrored_axes(trial.fit.peaks)]
    return [Fault(name, Kind.INCONSISTENT, f"{symptom}; {remedy}")]


def _sure_misfit(agreements: Iterable[Agreement]) -> float | None:
    sums = np.reshape([(one.left - TUNING.noise_error * one.noise, one.signal) for one in agreements], (-1, 2))
    left, signal = sums.sum(0)
    return float(left / signal) if signal > 0 else None


@dataclass(frozen=True, eq=False)
class Profile:
    """The power of each slice, summed over the members, and zero near the solvent.

    Its tests count lines and slices, so that a giant that holds nearly all of the signal cannot vouch for the rest.
    """

    signal: Array
    left: Array  # by the fitted peaks
    least: float  # that counts: the noise's, or what the fit's precision leaves of the strongest line
    fitted: Array  # the slices of the fitted peaks

    @classmethod
    def of(cls, trial: Trial) -> "Profile":
        agreements, direct = [trial.agreement(at) for at in sorted(trial.members)], trial.checked.empty.direct
        usable = usable_columns(direct) if direct else 1
        noise = sum(one.noise_power for one in agreements)
        signal = np.maximum(np.sum([one.power for one in agreements], axis=0) - noise, 0) * usable
        left = np.sum([one.slice_left for one in agreements], axis=0) * usable
        fitted = trial.fit.found.peaks.nearest_slices(len(signal)).astype(int)
        return cls(signal, left, max(noise, signal.max() / TUNING.dynamic_range), fitted)

    def unexplained_lines(self) -> tuple[int, int]:
        """Of the lines along the direct axis: how many are mostly unexplained, and how many there are."""
        tops = strongest_slices(self.signal[None])
        tops = tops[self.signal[tops] > self.least]
        return int(np.count_nonzero(self.left[tops] > self.signal[tops] / 2)), len(tops)

    def swamped_share(self) -> float:
        """Of the slices, those in which more is left than the slice of a typical fitted peak holds."""
        signals = self.signal[self.fitted]
        if not signals.any():
            return 0.0
        return float(np.mean(self.left > max(np.quantile(signals[signals > 0], 0.25), self.least)))
