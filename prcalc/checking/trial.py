"""A fit to some of the projections, and what is ordinary among them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from prcalc.checking.agreement import Agreement, Observed
from prcalc.checking.checked import CheckedSet
from prcalc.checking.prediction import Prediction
from prcalc.checking.tuning import TUNING
from prcalc.fitting.fit import Fit, fit_samples
from prcalc.fitting.subsets import refitted
from prcalc.model.arrays import Array

Members = frozenset[int]


@dataclass(frozen=True, eq=False)
class Trial:
    """`members` were fitted; any other projection is predicted from them."""

    checked: CheckedSet
    members: Members
    fit: Fit
    slices: range  # of the fit, that `checked` holds
    _agreements: dict[int, Agreement] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, checked: CheckedSet, members: Members, threads: int) -> "Trial":
        return cls(
            checked, members, fit_samples(checked.samples(sorted(members)), threads, rough=True), range(checked.slices)
        )

    def on_slices(self, kept: range) -> "Trial":
        """Of a trial on all slices."""
        return self if kept == self.slices else Trial(self.checked.on_slices(kept), self.members, self.fit, kept)

    def without(self, held_out: Members, threads: int) -> "Trial":
        """The peaks are looked for afresh, but the lineshapes and flaws that this trial learnt are kept."""
        groups = [self.checked.observed[at].group for at in sorted(self.members)]
        points = [np.arange(0 if at in held_out else len(group)) for at, group in zip(sorted(self.members), groups)]
        return Trial(
            self.checked, self.members - held_out, refitted(self.fit, points, self.slices, threads), self.slices
        )

    @cached_property
    def prediction(self) -> Prediction:
        peaks = self.fit.found.peaks.copy()
        peaks.phases[:, 1:] = 0  # they may hold part of the projections' phase errors
        return Prediction(self.fit.response, peaks, self.slices)

    @property
    def linewidth(self) -> float:
        """Of a typical HN line, in slices."""
        return self.fit.response.linewidth

    def compared(self, observed: Observed, signals: Array | None = None) -> Agreement:
        """With the fitted peaks at the group's own times, or with these signals of them."""
        return observed.agreement(observed.as_seen(self.prediction.values(observed.group, signals)), self.linewidth)

    def agreement(self, at: int) -> Agreement:
        if at not in self._agreements:
            self._agreements[at] = self.compared(self.checked.observed[at])
        return self._agreements[at]

    @cached_property
    def misfit(self) -> float:
        """The mean of its members, beyond the error of the noise."""
        return float(np.mean([max(self.agreement(at).sure_misfit, 0) for at in self.members]))

    @cached_property
    def usual_misfit(self) -> float:
        return max(float(np.median([self.agreement(at).misfit for at in self.members])), 0)

    @cached_property
    def usual_gain(self) -> float:
        """Of the members as they were given, with the sign of most."""
        gains = [self.agreement(at).gain * self.checked.scales[at] for at in self.members]
        size = float(np.median(np.abs(gains))) or 1.0
        return size if np.sign(np.real(gains)).sum() >= 0 else -size

    @cached_property
    def usual_drift(self) -> float:
        return float(np.median([self.agreement(at).drift.slices for at in self.members]))

    def gain(self, at: int, agreement: Agreement | None = None) -> complex:
        """Of the projection as it was given, over the usual one."""
        return (agreement or self.agreement(at)).gain * self.checked.scales[at] / self.usual_gain

    def others(self, at: int) -> list[int]:
        """The members of other tilts, whose errors owe nothing to its own."""
        tilt = self.checked.observed[at].group.tilt
        return [other for other in sorted(self.members) if self.checked.observed[other].group.tilt != tilt]

    def oddness(self, at: int) -> float:
        """Above 1 where a member stands out so much that it may have spoilt the fit."""
        one = self.agreement(at)
        ill_fitted = one.sure_misfit / (2 * self.usual_misfit + TUNING.least_loss)
        drifted = abs(one.drift.slices - self.usual_drift) / self.linewidth
        turned = abs(np.angle(self.gain(at), deg=True)) / (2 * TUNING.phase_deg)
        scaled = abs(np.log(abs(self.gain(at)) + 1e-9)) / np.log(TUNING.gain_ratios[1])
        return float(max(ill_fitted, min(max(drifted, turned, scaled), 3)))

    @cached_property
    def odd(self) -> list[int]:
        """The oddest first."""
        return sorted((at for at in sorted(self.members) if self.oddness(at) > 1), key=self.oddness, reverse=True)


def limit_among(errors: Iterable[float], least: float, most: float) -> float:
    """Beyond which an error stands out from these others: a multiple of their root mean square, within bounds."""
    squares = [min(abs(error), most) ** 2 for error in errors]
    return float(np.clip(TUNING.scatters * np.sqrt(np.mean(squares)), least, most)) if squares else least
