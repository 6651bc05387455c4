"""How much of a set's signal a result explains, with one scale and one smooth change of all lineshapes left free."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from prcalc.checking.agreement import Agreement, Observed, share_explained, share_left
from prcalc.checking.faults import Fault, Kind
from prcalc.checking.trial import Members, Trial
from prcalc.checking.tuning import TUNING
from prcalc.checking.verdict import Figures
from prcalc.model.arrays import Array

GENERAL_ADVICE = "check the order, direction and referencing of its axes, and that it is complete and of this sample"


@dataclass(frozen=True)
class Judgement:
    """Of the file of --against. Agreements are by projection."""

    figures: Figures | None = None
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    inside: dict[int, Agreement] = field(default_factory=dict)
    outside: dict[int, Agreement] = field(default_factory=dict)


# From the trial of the sound projections, its folds, and the factors on each group's noise.
Judge = Callable[[Trial, Sequence[Members], Mapping[int, float]], Judgement]


def judged(
    name: str,
    predicted: Mapping[int, Array],
    covered: Array,
    trial: Trial,
    folds: Sequence[Members],
    noise_factors: Mapping[int, float],
    advice: str = GENERAL_ADVICE,
) -> Judgement:
    """`predicted` holds each member's time points under any smooth window; only the `covered` slices count."""
    weights = trial.checked.even_weights * covered
    weights = weights if weights.any() else covered.astype(float)
    observed = {at: replace(trial.checked.observed[at], weights=weights) for at in predicted}
    gains = {at: trial.agreement(at).gain if len(trial.fit.peaks) else 1 for at in predicted}
    reshaper = Reshaper(observed, _without_wild_slices(observed, predicted, weights), gains)

    def agreements(fitted: Members, wanted: Members) -> dict[int, Agreement]:
        return {
            at: replace(one, noise_power=observed[at].noise_power * noise_factors[at] ** 2)
            for at, one in reshaper.agreements(fitted, wanted).items()
        }

    inside = agreements(trial.members, trial.members)
    outside = {at: one for fold in folds for at, one in agreements(trial.members - fold, fold).items()}
    faults = []
    figures = Figures(share_explained(inside.values()), share_left(outside.values()))
    # What no peaks explain, such as water, is not held against it.
    own = 1 - trial.usual_misfit if len(trial.fit.peaks) else 1
    if 1 - np.median([one.sure_misfit for one in inside.values()]) < TUNING.mismatch * own:
        share = f"only {figures.explained:.0%}" if figures.explained else "none"
        faults.append(Fault(name, Kind.MISMATCH, f"it explains {share} of the signal; {advice}"))
    return Judgement(figures, faults, [], inside, outside)


class Reshaper:
    """A result has its own scale and windows. One smooth factor on the time points, shared by all projections, undoes
    that; it can sharpen or broaden every line alike, but neither move nor add one."""

    def __init__(
        self, observed: Mapping[int, Observed], predicted: Mapping[int, Array], gains: Mapping[int, complex]
    ) -> None:
        self.observed, self.predicted = observed, predicted
        longest_s = np.max([abs(one.group.times_s).max(0) for one in observed.values()], axis=0)
        self.bases = {at: _basis(abs(one.group.times_s) / longest_s, one.group.window) for at, one in observed.items()}
        self.normals, self.gradients = {}, {}
        for at, one in observed.items():
            basis, values = self.bases[at], predicted[at].astype(complex) * gains[at]
            self.normals[at] = basis.T * (one.weights @ abs(values) ** 2) @ basis
            self.gradients[at] = one.weights @ (one.windowed * values.conj()).real @ basis

    def agreements(self, fitted: Members, wanted: Members) -> dict[int, Agreement]:
        """Of the `wanted` projections, with the factor that suits the `fitted` ones best."""
        normal = np.sum([self.normals[at] for at in sorted(fitted)], axis=0)
        gradient = np.sum([self.gradients[at] for at in sorted(fitted)], axis=0)
        stiffness = TUNING.stiffness * normal.diagonal() * (np.arange(len(normal)) > 0)
        factors = np.linalg.lstsq(normal + np.diag(stiffness), gradient)[0]
        found = {}
        for at in sorted(wanted):
            seen = (self.predicted[at] * (self.bases[at] @ factors)).astype(np.complex64)
            found[at] = self.observed[at].compared(self.observed[at].windowed, seen)
        return found


def _without_wild_slices(
    observed: Mapping[int, Observed], predicted: Mapping[int, Array], weights: Array
) -> dict[int, Array]:
    """A faint ridge adds up to a great deal in a projection. Its slice counts as unexplained, but spoils no other."""
    ours = np.sum([np.square(abs(one.windowed), dtype=float).sum(1) for one in observed.values()], axis=0)
    theirs = np.sum([np.square(abs(values), dtype=float).sum(1) for values in predicted.values()], axis=0)
    ratio, say = theirs / (ours + 1e-300), ours * weights * (theirs > 0)
    usual = np.quantile(ratio, 0.5, weights=say, method="inverted_cdf") if say.any() else np.inf
    return {at: values * (ratio <= TUNING.wild * usual)[:, None] for at, values in predicted.items()}


def _basis(spans: Array, window: Array) -> Array:
    """Columns over the time points: powers of the evolution time, without and with the projection's window."""
    powers = np.linalg.norm(spans, axis=1, keepdims=True) ** np.arange(3)
    return np.hstack([powers, window[:, None] * np.hstack([powers, spans])])
