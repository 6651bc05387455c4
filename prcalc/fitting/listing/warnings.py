"""Warnings: when a fit's list cannot be trusted as it stands, and what is probably wrong."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from prcalc.fitting.fit import Fit
from prcalc.fitting.listing.judging import Judged
from prcalc.fitting.listing.kinds import Kind
from prcalc.fitting.listing.notes import note
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.processing.direct import usable_columns
from prcalc.report import log
from prcalc.timedomain.noise import ENOUGH_SLICES

_FAINTEST_GROUP = 0.25  # of the usual signal-to-noise ratio
_MOST_PHASE_DEG = 45.0
_CLEAR_SIGNAL = 12.0  # standard deviations by which a slice's power must exceed its noise to hold signal
_LINE_REACH = 3.0  # linewidths within which that must also fall to a half
_CHECK = "run 'prcalc check'"


def warn(fit: Fit) -> None:
    note(fit)
    for message in doubts(fit):
        log.warning("%s", message)


def doubts(fit: Fit) -> list[str]:
    """The causes come first, then what they did to the list."""
    found, name = _odd_groups(fit) + _odd_tilts(fit), fit.samples.name
    unexplained = unexplained_share(fit)
    more = "tilts" if fit.samples.on_rays else "points"
    remedy = "record longer evolution times" if fully_sampled(fit) else f"record more {more}"
    if unexplained > TUNING.most_unexplained:
        if fully_sampled(fit):
            cause = "a wrong phase, or lines too broad or crowded to be told apart"
        elif crowding(fit) > TUNING.most_crowding / 4:
            cause = f"too few {more}"
        elif fit.samples.on_rays:
            cause = "a wrong angle, sign or carrier"
        else:
            cause = "too few points, or a wrong schedule or phase"
        found.append(
            f"{name}: its peaks leave {unexplained:.0%} of a typical slice's signal unexplained, so some are missing "
            f"or false; the likely cause is {cause}; {_next_step(fit)}"
        )
    elif crowding(fit) > TUNING.most_crowding and not fully_sampled(fit):
        found.append(
            f"{name}: its peaks crowd the HN slices too much to be told from ghosts, so some may be missing or false; "
            f"{remedy}"
        )
    ambiguous = int(fit.found.ambiguous.sum())
    if ambiguous > TUNING.most_doubtful * len(fit.peaks):
        found.append(
            f"{name}: {ambiguous} of {len(fit.peaks)} peaks fit about as well at another position (column AMBIGUOUS); "
            f"{remedy}"
        )
    return found


def _next_step(fit: Fit) -> str:
    """`check` takes no processed spectrum."""
    return "look at its phases and baseline, or fit its raw data" if fit.samples.from_spectrum else _CHECK


def fully_sampled(fit: Fit) -> bool:
    times_s = abs(fit.samples.groups[0].times_s)
    grid = np.prod(np.rint(np.ptp(times_s, axis=0) * fit.response.sw_hz) + 1)
    return bool(len(times_s) >= grid and (len(fit.samples.axes) == 1 or not fit.samples.on_rays))


def _odd_groups(fit: Fit) -> list[str]:
    """Gains of any size are corrected; a group that shows next to nothing, or is far out of phase, has a fault."""
    groups = fit.samples.groups
    sensitivity = fit.gain / fit.noise
    evolving = np.array([np.count_nonzero(group.times_s.any(0)) for group in groups])
    # Separation scales a projection by up to 2 for each axis that evolves.
    usual = np.array([np.median(sensitivity[evolving == count]) for count in evolving])
    faint = (sensitivity < _FAINTEST_GROUP * usual) & (fit.gain < 0.5)
    return [
        f"{groups[at].name}: fits only with gain {fit.gain[at]:.2f} and phase {fit.phase_deg[at]:.0f} degrees; "
        + _next_step(fit)
        for at in np.flatnonzero(faint | (abs(fit.phase_deg) > _MOST_PHASE_DEG))
    ]


def _odd_tilts(fit: Fit) -> list[str]:
    errors, samples = prediction_errors(fit), fit.samples
    names = [", ".join(group.name for group in samples.groups if group.tilt == tilt) for tilt in samples.tilts]
    bad = np.flatnonzero(errors > TUNING.most_prediction_error)
    if len(bad) > max(len(errors) // 2, 1):
        return [
            f"{samples.name}: the peaks of the other tilts miss {np.median(errors):.0%} of a tilt that is left out; "
            f"the likely causes are too few tilts, or wrong angles or carriers; {_CHECK}"
        ]
    return [
        f"{names[at]}: the peaks of the other tilts miss {errors[at]:.0%} of this one; "
        f"the likely cause is a wrong angle, sign or shift; {_CHECK}"
        for at in bad
    ]


def prediction_errors(fit: Fit) -> Array:
    """For each tilt, the share of a typical peak's energy there that a fit to the other tilts would miss.

    Leaving out a tilt with the share h of a peak's energy raises its residual there by 1/(1 - h) (Cook 1977).
    """
    tilts = fit.samples.tilts
    votes = Judged.joined([fit.found, fit.unlisted[fit.unlisted.kind == Kind.RIDGE]])
    # On a ridge that it shares with a giant, a weak peak would be blamed for the giant's misfit.
    loudest, nearest = np.zeros(fit.samples.slices), votes.peaks.nearest_slices(fit.samples.slices).astype(int)
    np.maximum.at(loudest, nearest, votes.peaks.energy)
    reach = int(fit.response.linewidth)
    loudest = sliding_window_view(np.pad(loudest, reach), 2 * reach + 1).max(1)
    votes = votes[votes.peaks.energy > TUNING.round_range**2 * loudest[nearest]]
    energy, excess = votes.energy, votes.excess
    if len(tilts) < 2 or not len(energy):
        return np.zeros(len(tilts))
    member = np.array([group.tilt for group in fit.samples.groups])[:, None] == tilts
    own, missed = energy @ member, (abs(excess) ** 2 - 2) @ member
    left_out = missed / np.maximum(1 - own / own.sum(1, keepdims=True), 0.2) ** 2
    # Each peak has the same say, unless it is too weak in this tilt to show anything.
    weights = 1 / (own + TUNING.significant * member.sum(0))
    chance = 3 * np.sqrt(4 * member.sum(0) * (weights**2).sum(0))
    return np.asarray(np.maximum((weights * left_out).sum(0) - chance, 0) / ((weights * own).sum(0) + 1e-300))


def unexplained_share(fit: Fit) -> float:
    """The mean, over the slices that clearly hold signal, of the part of it that no listed peak explains."""
    response, points = fit.response, fit.response.points
    count, solved = points.freedom.sum(), slice(fit.slices.start, fit.slices.stop)
    squares = np.tile(response.weight**2 * response.sharing, 2).astype(np.float32)
    noise = _late_power(fit) if points.slices < ENOUGH_SLICES else 1.0
    signal = np.square(response.values) @ squares - noise * count
    ridges = fit.unlisted[fit.unlisted.kind == Kind.RIDGE]
    artefacts = ridges.energy.sum(1) @ np.square(response.ideal_lines(ridges.peaks)[:, solved])
    left = (fit.residual_power[solved] - noise) @ points.freedom + artefacts * response.sharing
    # Between the lines there are only tails and baseline errors, which no peak is meant to explain.
    reach = int(_LINE_REACH * response.linewidth)
    around = sliding_window_view(np.pad(signal, reach), 2 * reach + 1) if len(signal) > 1 else np.zeros((1, 1))
    clear = signal - 2 * np.maximum(around.min(1), 0) > _CLEAR_SIGNAL * np.sqrt(2 * count)
    if fit.samples.direct:
        clear &= usable_columns(fit.samples.direct)  # nor is the water
    own = clear[solved]
    if not own.any():
        return 0.0
    typical, most = np.quantile(signal[clear], [0.5, 0.75])
    weights = np.minimum(signal[solved][own], most)
    # A shard with only the tails of lines is judged against a typical slice of the whole set.
    return float(weights @ np.clip(left[own] / signal[solved][own], -1, 1) / max(weights.sum(), typical))


def _late_power(fit: Fit) -> float:
    """Without quiet slices, the residual was taken for the noise. But only peaks that are missing die away."""
    points = fit.response.points
    late = (points.fraction > 2 / 3)[points.real]
    squares = (abs(np.hstack(fit.residuals())[fit.slices] / fit.response.noise[points.real]) ** 2).mean(0)
    return min(float(squares[late].mean() / squares.mean()) + 3 / np.sqrt(late.sum()), 1.0)


def crowding(fit: Fit) -> float:
    """The peaks that share an HN line with a typical peak, over the independent points that tell them apart."""
    response, slices = fit.response, np.sort(fit.found.peaks.slice)
    if not len(slices):
        return 0.0
    half = response.linewidth / 2
    sharing = slices.searchsorted(slices + half, "right") - slices.searchsorted(slices - half)
    return float(np.median(sharing) / response.effective_points)
