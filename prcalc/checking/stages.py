"""The course of a check of projections: fit them all, set aside those that disagree, diagnose each, and sum up."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from prcalc.checking import planes
from prcalc.checking.against import Judge, Judgement
from prcalc.checking.agreement import Agreement, share_explained, share_left
from prcalc.checking.angle_set import AngleSet
from prcalc.checking.checked import CheckedSet
from prcalc.checking.diagnosis import Finding, diagnose, measure
from prcalc.checking.faults import Fault
from prcalc.checking.noise import noise_factors, noisy_ones
from prcalc.checking.overall import set_faults
from prcalc.checking.suspects import Folds, SuspectSearch, has_symptom
from prcalc.checking.trial import Trial
from prcalc.checking.tuning import TUNING
from prcalc.checking.verdict import Figures, Row, Verdict
from prcalc.errors import PrcalcError
from prcalc.model.directions import Direction, unit
from prcalc.model.projections import ProjectionSet
from prcalc.processing.samples import samples_of
from prcalc.timedomain.noise import ENOUGH_SLICES

_REMEDY = "check the order of the files, the angles' convention and the separation of the tilts"


@dataclass(frozen=True, eq=False)
class Consensus:
    """The projections that agree among themselves."""

    projections: ProjectionSet  # with any exchange of axes undone
    trial: Trial  # of the sound ones, on all slices
    folds: Folds  # of the same, on a sample of the slices
    swaps: list[Fault]


def check_projections(given: ProjectionSet, threads: int, judge: Judge | None = None) -> Verdict:
    """Of separated projections. `judge` also compares a result with them."""
    projections = _tidied(given)
    consensus = _consensus(projections, _checked(projections, threads), threads)
    trial = consensus.trial
    # Against the fit to all sound projections, one that was set aside may yet be cleared.
    findings = {at: _finding(trial, at) for at in trial.checked.observed}
    factors = noise_factors(trial, findings)
    inside = {at: _evenly(trial, at, finding.agreement, factors[at]) for at, finding in findings.items()}
    outside = {
        at: _evenly(fold, at, fold.agreement(at), factors[at]) for held, fold in consensus.folds.items() for at in held
    }
    sound = [inside[at] for at in sorted(trial.members)]
    figures = Figures(share_explained(sound), share_left(outside.values()))
    judgement = judge(trial, list(consensus.folds), factors) if judge else Judgement()
    faults = [
        *(consensus.swaps or planes.swapped_throughout(projections)),
        *planes.faults_of(consensus.projections, findings),
        *noisy_ones(trial, factors, findings),
        *set_faults(trial, sound, outside.values(), _REMEDY),
        *judgement.faults,
    ]
    notes = [*planes.carrier_notes(consensus.projections), *_unchecked(consensus, figures), *judgement.notes]
    if judgement.inside:
        inside, outside = inside | judgement.inside, judgement.outside
    rows = [
        _row(trial, at, findings[at], factors[at], inside[at], outside.get(at))
        if at in findings
        else Row(projection.name, 0.0, 0.0, 0.0, None, None)
        for at, projection in enumerate(projections.projections)
    ]
    noise = float(np.median([rows[at].noise for at in findings]))
    return Verdict(faults, notes, noise, len(trial.fit.peaks), figures, judgement.figures, rows)


def _tidied(given: ProjectionSet) -> ProjectionSet:
    """With exact zeros in the directions, and with names that lack the directory which they share."""
    paths = [Path(projection.name).parts for projection in given.projections]
    shared = len(list(takewhile(lambda parts: len(set(parts)) == 1, zip(*(path[:-1] for path in paths)))))
    parts = (
        replace(projection, name=str(Path(*path[shared:])), direction=unit(projection.direction))
        for projection, path in zip(given.projections, paths)
    )
    return replace(given, projections=tuple(parts), name=Path(given.name).name or given.name)


def _checked(projections: ProjectionSet, threads: int) -> CheckedSet:
    filled = [at for at, projection in enumerate(projections.projections) if np.ptp(projection.data, axis=0).any()]
    if not AngleSet(projections.directions).spans(frozenset(filled)):
        raise PrcalcError(
            f"{projections.name}: the directions of the projections that hold data do not span all "
            f"{len(projections.axes)} indirect axes; check the angles, or add projections"
        )
    samples = samples_of(replace(projections, projections=tuple(projections.projections[at] for at in filled)), threads)
    return CheckedSet.of(samples, filled, projections.as_planes().slices >= ENOUGH_SLICES)


def _consensus(projections: ProjectionSet, checked: CheckedSet, threads: int) -> Consensus:
    """A sound set needs only its own fit and the folds. The search is made where either shows a symptom."""
    angles, everyone = AngleSet(projections.directions), frozenset(checked.observed)
    whole = Trial.of(checked, everyone, threads)
    sample = checked.sample(TUNING.fold_work / max(len(angles.folds(everyone)), 1))
    search = SuspectSearch(whole.on_slices(sample), angles, threads)
    if not (has_symptom(whole) or search.hides_a_mistake(everyone)):
        return Consensus(projections, whole, search.folds(everyone), [])

    swaps: list[Fault] = []
    if order := search.planes_order(everyone):
        swaps, directions = planes.swapped(projections, order)
        projections, checked = _redirected(projections, directions), checked.redirected(directions)
        whole = Trial.of(checked, everyone, threads)
        search = SuspectSearch(whole.on_slices(sample), AngleSet(projections.directions), threads)
    sound = search.sound(everyone)
    if sound != everyone:
        whole = search.trial(sound) if len(sample) == checked.slices else Trial.of(checked, sound, threads)
    return Consensus(projections, whole, search.folds(sound), swaps)


def _finding(trial: Trial, at: int) -> Finding:
    """A mistake that costs little can go unseen in the sample, so a member that fits worse is looked at closely too."""
    fits_worse = trial.agreement(at).misfit > 2 * trial.usual_misfit + TUNING.least_loss
    suspect = at not in trial.members or (fits_worse and trial.misfit < TUNING.disagreement)
    return diagnose(trial, at) if suspect else measure(trial, at)


def _redirected(projections: ProjectionSet, directions: Mapping[int, Direction]) -> ProjectionSet:
    parts = (replace(p, direction=directions.get(at, p.direction)) for at, p in enumerate(projections.projections))
    return replace(projections, projections=tuple(parts))


def _evenly(trial: Trial, at: int, agreement: Agreement, noise_factor: float) -> Agreement:
    noise_power = trial.checked.observed[at].noise_power * noise_factor**2
    return replace(agreement, weights=trial.checked.even_weights, noise_power=noise_power)


def _row(
    trial: Trial, at: int, finding: Finding, noise_factor: float, inside: Agreement, outside: Agreement | None
) -> Row:
    group, direct, drift = trial.checked.observed[at].group, trial.checked.empty.direct, finding.agreement.drift
    row = Row(
        file=group.name,
        noise=group.spectrum_noise * noise_factor * trial.checked.scales[at],
        gain=abs(finding.gain),
        phase_deg=float(np.angle(finding.gain, deg=True)),
        explained=share_explained([inside]),
        leave_one_tilt_out=share_left([outside]) if outside else None,
    )
    if direct and drift.slices_error * finding.agreement.relative_error < trial.linewidth / 4:
        return replace(row, drift_hz=-finding.drift_slices * direct.step_hz + 0.0, direct_phase_deg=drift.phase_deg)
    return row


def _unchecked(consensus: Consensus, figures: Figures) -> list[str]:
    """What this check could not see."""
    angles, sound, notes = AngleSet(consensus.projections.directions), consensus.trial.members, []
    if len(sound) <= angles.axes + 1:
        notes.append(f"{len(sound)} sound projections are too few to tell which of them is at fault, if one is")
    else:
        alone = [min(tilt) for tilt in angles.tilts(sound) if len(tilt) == 1 and not angles.spans(sound - tilt)]
        names = [consensus.projections.projections[at].name for at in alone]
        notes += [f"the others cannot predict {name}, so it is not checked" for name in names]
    for whole in consensus.projections.untilted:
        notes.append(f"all projections share {whole.label}, so its direction and carrier show only with --against")
    if (figures.leave_one_tilt_out or 0) > TUNING.rough:
        notes.append(
            "the tilts predict each other poorly, so expect false and missing peaks; see 'prcalc angles --next'"
        )
    return notes
