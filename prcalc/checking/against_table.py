"""A peak table as a prediction of the data, drawn with the lineshapes of the set's own fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from prcalc.checking.against import GENERAL_ADVICE, Judge, Judgement, judged
from prcalc.checking.faults import Fault, Kind
from prcalc.checking.placement import Placement
from prcalc.checking.prediction import Prediction
from prcalc.checking.trial import Members, Trial
from prcalc.checking.tuning import TUNING
from prcalc.checking.verdict import Figures
from prcalc.errors import PrcalcError, blaming
from prcalc.fitting.lines.drawing import decoupled, mean_heights, resolved
from prcalc.fitting.lines.prior import hz_per_unit
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import LETTERS, Axis
from prcalc.model.peaks import PeakTable
from prcalc.model.strips import matched_to_some

_WIDTH_RATIOS = (0.2, 5.0)  # to the table's median; a width beyond is an artefact of picking
_HEIGHT_GROUPS = 32  # give heights well enough
_STEPS = 30  # of conjugate gradients; only overlapped peaks need more than a few


def table_judge(given: PeakTable, axes: Sequence[Axis], has_direct: bool, names: Sequence[str] | None) -> Judge:
    """Of a table with all of the set's `axes`, or with some, such as an HSQC. `names` is --axes."""
    if len(given.labels) < len(axes):
        columns, table = matched_to_some(given, axes, names)
    else:
        columns, table = tuple(range(len(axes))), given.matched(axes, names)
    table = table.rows(np.flatnonzero(np.isfinite(table.ppm).all(1)))
    if has_direct and 0 in columns:
        index = axes[0].index_of_ppm(table.ppm[:, columns.index(0)])
        table = table.rows(abs(index - (axes[0].size - 1) / 2) < axes[0].size / 2 + 1)
    if len(table) == 0:
        raise PrcalcError(f"{table.name}: has no peaks within the data; check that it belongs to this experiment")

    def judge(trial: Trial, folds: Sequence[Members], noise_factors: Mapping[int, float]) -> Judgement:
        placement = Placement(trial.fit, table, columns)
        if len(columns) < len(axes):
            return _by_position(table.name, placement)
        prediction, observed = _drawn(table, trial), trial.checked.observed
        predicted = {at: observed[at].as_seen(prediction.values(observed[at].group)) for at in sorted(trial.members)}
        covered, advice = np.ones(trial.checked.slices, bool), placement.mistake(full=True) or GENERAL_ADVICE
        return judged(table.name, predicted, covered, trial, folds, noise_factors, advice)

    return judge


def _by_position(name: str, placement: Placement) -> Judgement:
    """A list with fewer axes predicts no signal, but every fitted peak should lie at one of its rows."""
    if not placement.count:
        return Judgement(Figures(None, None))
    found, mistake = placement.as_listed, placement.mistake(full=False)
    share = placement.share(found)
    summary = f"{found.matched.sum()} of {placement.count} fitted peaks lie at a row of {name}"
    if mistake or share < TUNING.mismatch:
        fault = Fault(name, Kind.MISMATCH, f"only {summary}; {mistake or GENERAL_ADVICE}")
        return Judgement(Figures(share, None), [fault])
    return Judgement(Figures(share, None), [], [f"{summary}, once its rows are moved by {placement.text(found)}"])


def _drawn(table: PeakTable, trial: Trial) -> Prediction:
    """Tables differ in whether their widths include the window, so these only say how a peak compares with others."""
    response, samples = trial.fit.response, trial.checked.empty
    with blaming(table.name):
        longest = max(samples.slices, *(len(one.group) for one in trial.checked.observed.values()))
        limits.require(8 * len(table) * longest, limits.LINE_POINTS, "peaks times points")
    peaks = response.usual(samples.centres_of(table.ppm), np.ones(len(table)))
    if table.width_hz is not None:
        peaks.rates[:, -table.width_hz.shape[1] :] *= np.column_stack([_relative(one) for one in table.width_hz.T])
    split = 1 + int(np.argmax(response.prior.couplings[1:]))
    titles = {int(samples.direct is None) + at: f"{x}_J_HZ" for at, x in enumerate(LETTERS[: table.ppm.shape[1]])}
    for axis, title in (titles if "X_J_HZ" in table.columns else {split: "J_HZ"}).items():
        if title in table.columns and table.columns[title].dtype.kind in "fi":
            stated = np.square(np.nan_to_num(table.columns[title]) / hz_per_unit(samples)[axis])
            usual = np.where(resolved(response, peaks)[:, axis], 0, peaks.couplings[:, axis])
            peaks.couplings[:, axis] = np.where(stated > 0, stated, usual)
    if table.has_heights and np.nan_to_num(table.height).any():
        heights = np.nan_to_num(table.height, nan=np.nanmedian(table.height))
        amplitudes = heights / mean_heights(response, decoupled(response, peaks))[0]
    else:
        amplitudes = _amplitudes(replace(trial.prediction, peaks=peaks), trial)
    peaks.amplitude[:] = amplitudes / (abs(amplitudes).max() or 1)
    return replace(trial.prediction, peaks=peaks)


def _relative(widths: Array) -> Array:
    known = np.isfinite(widths) & (widths > 0)
    if not known.any():
        return np.ones(len(widths))
    return np.where(known, np.clip(widths / np.median(widths[known]), *_WIDTH_RATIOS), 1)


def _amplitudes(drawn: Prediction, trial: Trial) -> Array:
    """By least squares, for a list without heights."""
    from scipy.sparse.linalg import LinearOperator, cg

    members = sorted(trial.members)
    groups = [trial.checked.observed[at].group for at in members[:: len(members) // _HEIGHT_GROUPS + 1]]
    limits.require(len(drawn.peaks) * sum(map(len, groups)), limits.LINE_POINTS, "peaks times points")
    lines = drawn.lines
    signals = np.hstack([drawn.signals(group.times_s) / np.float32(group.noise) for group in groups])
    gradient = (signals.conj() * np.hstack([lines @ group.values for group in groups])).real.sum(1)
    parts = np.hstack([signals.real, signals.imag]).T

    def normal(amplitudes: Array) -> Array:
        return np.asarray((parts * ((parts * amplitudes.astype(np.float32)) @ lines @ lines.T)).sum(0))

    operator = LinearOperator((len(lines),) * 2, normal, dtype=float)
    return np.asarray(cg(operator, gradient, rtol=1e-3, maxiter=_STEPS)[0])
