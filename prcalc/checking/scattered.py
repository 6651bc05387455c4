"""A check of scattered points. They have no projections to compare, so some points are predicted from the rest."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from prcalc.checking.against import Judge, Judgement
from prcalc.checking.agreement import Agreement, share_explained, share_left
from prcalc.checking.checked import CheckedSet
from prcalc.checking.faults import Fault, Kind
from prcalc.checking.overall import set_faults
from prcalc.checking.trial import Trial
from prcalc.checking.tuning import TUNING
from prcalc.checking.verdict import Figures, Row, Verdict
from prcalc.fitting.listing.warnings import fully_sampled
from prcalc.fitting.subsets import refitted
from prcalc.model.scattered import ScatteredSet
from prcalc.timedomain.scattered import scattered_samples

_REMEDY = "check that the schedule is that of this data, the order of its columns, and whether it counts from 0 or 1"
_NOTES = (
    "scattered points have no tilts, so the error of prediction is that of every fifth point, from the others",
    "a reversed axis shows only in a protein's shifts, and an exchanged or wrongly referenced one not at all; "
    "use --against a trusted list",
)


def check_scattered(data: ScatteredSet, threads: int, judge: Judge | None = None) -> Verdict:
    """Its rows are the choices of signs."""
    samples = scattered_samples(replace(data, name=Path(data.name).name or data.name))
    numbers = range(len(samples.groups))
    checked = CheckedSet.of(samples, numbers, noise_known=True)
    trial = Trial.of(checked, frozenset(numbers), threads)
    inside = {at: replace(trial.agreement(at), weights=checked.even_weights) for at in numbers}
    outside = _left_out(trial, threads) if len(data) >= 2 * TUNING.folds else {}
    figures = Figures(share_explained(inside.values()), share_left(outside.values()))
    judgement = judge(trial, [], dict.fromkeys(numbers, 1.0)) if judge else Judgement()
    faults = set_faults(trial, inside.values(), outside.values(), _REMEDY) or _phase_faults(trial, data)
    flaws = [trial.fit.response.effect(name).report for name in ("spoilt", "drift", "fading")]
    notes = [*_NOTES, *filter(None, flaws), *judgement.notes]
    if (figures.leave_one_tilt_out or 0) > TUNING.rough:
        notes.append("the points predict each other poorly, so expect false and missing peaks")
        notes[-1] += "" if fully_sampled(trial.fit) else "; record more of them"
    rows = [
        Row(
            file=group.name,
            noise=group.spectrum_noise,
            gain=abs(trial.gain(at)),
            phase_deg=float(np.angle(trial.gain(at), deg=True)),
            explained=share_explained([judgement.inside.get(at, inside[at])]),
            leave_one_tilt_out=share_left([outside[at]]) if outside and not judge else None,
        )
        for at, group in enumerate(samples.groups)
    ]
    noise = float(np.median([row.noise for row in rows]))
    return Verdict(faults + judgement.faults, notes, noise, len(trial.fit.peaks), figures, judgement.figures, rows)


def _left_out(trial: Trial, threads: int) -> dict[int, Agreement]:
    checked = trial.checked
    held = np.arange(len(checked.observed[0].group)) % TUNING.folds == TUNING.folds - 1
    fit = refitted(trial.fit, [np.flatnonzero(~held)] * len(checked.observed), trial.slices, threads)
    others = Trial(checked, trial.members, fit, trial.slices)
    return {
        at: others.compared(replace(one, group=one.group.on_points(np.flatnonzero(held)), weights=checked.even_weights))
        for at, one in checked.observed.items()
    }


def _phase_faults(trial: Trial, data: ScatteredSet) -> list[Fault]:
    """A phase error φ of each axis turns the group with signs s by Σ s·φ; that of the direct axis is measured."""
    numbers = sorted(trial.members)
    signs = np.array([np.sign(trial.checked.observed[at].group.times_s.sum(0)) for at in numbers])
    turns_deg = np.array([np.angle(trial.gain(at), deg=True) for at in numbers])
    error = max(trial.agreement(at).relative_error for at in numbers)
    phases_deg = dict(zip(data.axes, np.linalg.lstsq(signs, turns_deg)[0]))
    phases_deg[data.direct] = np.median([trial.agreement(at).drift.phase_deg for at in numbers])
    return [
        Fault(
            trial.checked.empty.name,
            Kind.BADLY_PHASED,
            f"{axis.label} is {off_deg:+.0f} degrees out of phase; import it again with that corrected",
        )
        for axis, off_deg in phases_deg.items()
        if abs(off_deg) > TUNING.phase_deg + TUNING.standard_errors * np.degrees(error)
    ]
