"""Phases found once for a whole set of raw data, from the tops of its peaks. They are in the sense of NMRPipe's PS."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.model.arrays import Array
from prcalc.processing import quadrature
from prcalc.processing.fids import RawData
from prcalc.processing.tops import Tops
from prcalc.report import log


@dataclass(frozen=True)
class Tuning:
    right_angle_deg: float = 3.0  # pulse sequences give multiples of 90, and overlap moves an estimate about this far
    widest_p1_deg: int = 360  # a whole dwell time
    chance: float = 1e-3  # of taking a first-order phase from the scatter alone
    least_turn_deg: float = 2.0  # r.m.s. over the peaks, below which a first-order phase mends nothing
    crowding: float = 0.2  # of the tops' scatter: how far overlap alone can make the phase seem to run
    line_share: float = 0.002  # of the direct axis, within which tops are one line seen again
    evidence: float = 3.0  # standard errors that an indirect phase needs beyond that
    doubtful_deg: float = 6.0  # standard error of the direct phase
    balance: float = 0.25  # of their sum, by which the tops of one sign must outweigh the others to decide
    odd_deg: float = 30.0  # between first FIDs


TUNING = Tuning()


@dataclass(frozen=True)
class Phases:
    indirect_deg: tuple[float, ...]
    half_dwell: tuple[bool, ...]  # whether each axis of a grid starts at half a step
    p0_deg: float = 0.0
    p1_deg: float = 0.0


def _at_time_zero(tops: Tops, late: Sequence[bool]) -> Array | None:
    """By how much each top's phases (tops, sweeps) exceed those at time zero; None where no one delay explains it."""
    starts = []
    for sweep in tops.sweeps:
        delayed = any(late[at] for at in sweep.axes)
        if delayed and not sweep.stride:
            return None
        starts.append(0.5 / sweep.stride if delayed else sweep.start)
    return np.asarray(2 * np.pi * tops.cycles * starts)


def indirect_phases(
    sample: Sequence[RawData], found: Sequence[Tops], given: Sequence[float | None], late: Sequence[bool], usable: Array
) -> tuple[float, ...]:
    """Zero order, for the axes that are not `given`: maximises Σ weight·cos 2(top's phase + Σ sign·phase)."""
    phases = np.array([phase or 0.0 for phase in given])
    free = [at for at, phase in enumerate(given) if phase is None]
    phases[free] = _from_first_points(sample, usable)[free]
    errors_deg = np.zeros(len(given))
    turned = [(tops, turns) for tops in found if (turns := _at_time_zero(tops, late)) is not None]
    if turned:
        # One term for each top and sweep.
        signs = np.concatenate([np.tile(tops.signs, (len(tops.weights), 1)) for tops, _ in turned])
        terms = np.concatenate(
            [(tops.weights[:, None] * tops.indirect * np.exp(-2j * turns)).ravel() for tops, turns in turned]
        )
        terms *= np.exp(2j * np.radians(signs @ phases))
        for at in free * 10:
            agreement = max(terms.real @ abs(signs[:, at]), 1e-9)
            change = -np.angle(terms.real @ abs(signs[:, at]) + 1j * terms.imag @ signs[:, at]) / 2
            terms *= np.exp(2j * change * np.array([0, 1, -1]))[signs[:, at]]
            phases[at] += np.degrees(change)
            errors_deg[at] = np.degrees(np.linalg.norm(terms.imag * signs[:, at]) / agreement / 2)
    for at in free:
        right = 90 * round(phases[at] / 90)
        near = abs(phases[at] - right) < TUNING.right_angle_deg + TUNING.evidence * errors_deg[at]
        rounded = right if near else round(phases[at], 1)
        phases[at] = 90 - (90 - rounded) % 180
    return tuple(phases.tolist())


def _earliest_rows(data: RawData, phases_deg: Sequence[float]) -> Array:
    earliest = [int(data.counts.sum(1).argmin())]
    point = replace(data, block=data.block[earliest], counts=data.counts[earliest])
    return np.asarray(point.states(phases_deg, scaled=False)[0])


def _from_first_points(sample: Sequence[RawData], usable: Array) -> Array:
    """At time zero the sine row should be empty. That is rough, but cannot confuse one axis's phase with another's."""
    doubled = np.zeros(len(sample[0].axes), complex)
    for data in sample:
        first: Array = _earliest_rows(data, [0.0] * len(doubled))[..., usable].astype(complex)
        for place, at in enumerate(data.held):
            c, s = np.moveaxis(first, place, 0)
            doubled[at] += (np.vdot(c, c) - np.vdot(s, s) + 2j * np.vdot(c, s).real) / (np.vdot(first, first) or 1)
    return np.asarray(-np.angle(doubled, deg=True) / 2)


def first_spectrum(data: RawData, phases: Phases, kept: range, size: int) -> tuple[Array, Array]:
    """At the earliest point, where the peaks of a slice add up: complex values, and the levers of the `kept` slices."""
    rows = _earliest_rows(data, phases.indirect_deg)
    return rows.reshape(-1, len(kept))[0].astype(complex), np.array(kept) / size


def with_direct_phases(
    found: Sequence[Tops], phases: Phases, p1_deg: float | None, first: tuple[Array, Array] | None = None
) -> Phases:
    """P0, and P1 unless it is given. Most tops come out positive; if the signs balance, the `first` spectrum does."""
    if not found:
        log.warning("no peak stands out from the noise, so the phases are left alone; give them with --phase")
        return replace(phases, p1_deg=p1_deg or 0.0)
    doubled = np.concatenate([tops.direct * _lone_rows(tops, phases) ** 2 for tops in found])
    lever, weights = (np.concatenate([getattr(tops, name) for tops in found]) for name in ("lever", "weights"))
    if p1_deg is None:
        p1_deg = _first_order(doubled, lever, weights)
    fit = _line_through(doubled, lever, weights, math.radians(p1_deg), fixed=True)
    p0_deg = math.degrees(fit.p0)
    total = fit.weights.sum()
    error_deg = math.degrees(math.sqrt(np.square(fit.weights * fit.residuals).sum() + total) / total)
    if error_deg > TUNING.doubtful_deg:
        log.warning("the peaks are weak, so the direct phase may be %.0f degrees off or more; check it", error_deg)
    # Through a window that is zero at first, the artefacts of a schedule are as often negative as the peaks positive.
    ordinary = not all(tops.sharp for tops in found)
    heights = np.concatenate([_absorptive(tops, phases) * (tops.sharp != ordinary) for tops in found])
    votes = weights * (heights * np.exp(1j * np.radians(p0_deg + p1_deg * lever))).real
    if first and abs(votes.sum()) < TUNING.balance * abs(votes).sum():
        votes = (
            first[0] * _lone_rows(found[0], phases) * np.exp(1j * np.radians(p0_deg + p1_deg * first[1]))
        ).real ** 3
    if votes.sum() < 0:
        p0_deg += 180
    return replace(phases, p0_deg=round((p0_deg + 180) % 360 - 180, 1), p1_deg=p1_deg)


def _lone_rows(tops: Tops, phases: Phases) -> complex:
    """The phase factor that the axes with one row will put on the direct axis."""
    rows = (replace(how, phase_deg=phases.indirect_deg[at]) for at, how in tops.absent.items())
    factor = math.prod((quadrature.lone_row_factor(how) or 1 for how in rows), start=1 + 0j)
    return factor / abs(factor)


def _absorptive(tops: Tops, phases: Phases) -> Array:
    """Each top's value with the indirect phases applied, complex in the direct axis."""
    turns = _at_time_zero(tops, phases.half_dwell)
    if turns is None:
        return np.zeros(len(tops.weights))
    values = tops.values
    for angle in (np.radians(tops.signs @ phases.indirect_deg) - turns).T:
        values = np.einsum("tc...,ct->t...", values, [np.cos(angle), -np.sin(angle)])
    return np.asarray(values * _lone_rows(tops, phases))


@dataclass(frozen=True, eq=False)
class _Line:
    """Phases in radians that undo those of the tops, with what is left of each and its weight in the fit."""

    p0: float
    p1: float
    residuals: Array
    weights: Array


def _line_through(doubled: Array, lever: Array, weights: Array, p1: float, *, fixed: bool = False) -> _Line:
    """Least squares from this slope on, reweighted by Cauchy's rule so that tops in overlap count for little."""
    p0 = -float(np.angle(weights @ (doubled * np.exp(2j * p1 * lever)))) / 2
    for _ in range(10):
        residuals = np.angle(doubled * np.exp(2j * (p0 + p1 * lever))) / 2
        typical = max(1.0, 1.5 * float(np.median(abs(residuals) * np.sqrt(weights))))
        robust = weights / (1 + weights * np.square(residuals / (2 * typical)))
        centre = np.average(lever, weights=robust)
        slope = 0.0 if fixed else robust @ ((lever - centre) * residuals) / (robust @ np.square(lever - centre) + 1e-9)
        p0 -= float(np.average(residuals, weights=robust) - slope * centre)
        p1 -= float(slope)
    return _Line(p0, p1, residuals, robust)


def _first_order(doubled: Array, lever: Array, weights: Array) -> float:
    """0 unless the slope exceeds both its error, by Student's t over the distinct lines, and what overlap can fake."""
    from scipy.special import stdtrit

    bins, line = np.unique(np.round(lever / TUNING.line_share), return_inverse=True)
    sums = np.bincount(line, weights * doubled.real) + 1j * np.bincount(line, weights * doubled.imag)
    trials = np.radians(np.arange(-TUNING.widest_p1_deg, TUNING.widest_p1_deg + 1, 5))
    coherence = abs(np.exp(2j * np.outer(trials, bins * TUNING.line_share)) @ sums)
    fit = _line_through(doubled, lever, weights, float(trials[coherence.argmax()]))
    share = fit.weights / fit.weights.sum()
    arm = lever - share @ lever
    # The same line is in every projection, and only a new line is new evidence.
    leverage = np.bincount(line, share * arm**2)
    lines = min(1 / np.square(np.bincount(line, share)).sum(), 2 + leverage.sum() ** 2 / (leverage @ leverage + 1e-30))
    if lines < 2.5 or leverage.sum() < TUNING.line_share**2:
        return 0.0
    spread, scatter = math.sqrt(leverage.sum()), math.sqrt(share @ fit.residuals**2)
    error = np.linalg.norm(np.bincount(line, share * arm * fit.residuals)) / spread * math.sqrt(lines / (lines - 2))
    needed = stdtrit(max(lines - 2, 1), 1 - TUNING.chance / 2) * error + TUNING.crowding * scatter
    if abs(fit.p1) * spread < max(needed, math.radians(TUNING.least_turn_deg)):
        return 0.0
    if abs(math.degrees(fit.p1)) >= TUNING.widest_p1_deg:
        log.warning(
            "the first-order phase comes out as %.0f degrees, at the end of the range that is searched; check a "
            "spectrum and the delay of the digital filter, and give the phases with --phase and --p1",
            math.degrees(fit.p1),
        )
    return float(round(math.degrees(fit.p1)))


def warn_of_odd_phases(parts: Sequence[RawData], phases: Phases, usable: Array) -> None:
    """At time zero all directories hold the same 1D spectrum."""
    parts = [part for part in parts if len(part.counts) and not part.counts[0].any()]
    if not parts:
        return
    names = [part.name for part in parts]
    firsts = np.array([part.states(phases.indirect_deg).reshape(-1, len(usable))[0, usable] for part in parts], complex)
    firsts /= np.maximum(np.linalg.norm(firsts, axis=1, keepdims=True), 1e-300)
    overlaps = firsts @ firsts.conj().T
    typical = int(overlaps.real.sum(1).argmax())
    for name, overlap in zip(names, overlaps[:, typical]):
        turn = float(np.angle(overlap, deg=True))
        if abs(overlap) > 0.3 and abs(turn) > TUNING.odd_deg:
            inverted = abs(turn) > 180 - TUNING.odd_deg
            fix = "give its entry scale = -1" if inverted else "check its rows and the axes' phases"
            log.warning("%s: its first FID is %.0f degrees out of phase with %s; %s", name, turn, names[typical], fix)
