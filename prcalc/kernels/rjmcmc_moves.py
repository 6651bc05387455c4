"""The moves of the reversible-jump sampler (Yoon and Godsill 2006, section 3), with their acceptance ratios.

The number of peaks is uniform a priori, so the prior density of a set of K peaks is K! times the product of each
peak's own. Every move first rotates the peaks that it takes away to the end of the factor.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from prcalc.kernels.jit import inlined, kernel
from prcalc.kernels.rjmcmc_factor import MATCH, Data, State, append, describe, evidence, exchange, overlap, to_end, undo
from prcalc.model.arrays import Array

MOVES = ("birth", "death", "split", "merge", "position", "width")
BIRTH, DEATH, SPLIT, MERGE, POSITION, WIDTH = range(6)
PEAKS, MISFIT, INTENSITY, WIDTHS = range(4)  # columns of the monitor; one width an axis

_ANYWHERE = 0.25  # share of the births that ignore the sites
_SITE_SD = 0.3  # in units of the resolution
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


class Prior(NamedTuple):
    low_hz: Array  # positions are uniform between these, on each axis
    high_hz: Array
    log_width: Array  # the logarithm of an axis's common width is normal about this
    width_sd: float
    spread: float  # and that of a peak's own width about the common one; 0 makes them equal
    amplitude_sd: float
    gain_sd: float  # of the real part of a projection's gain, about 1
    phase_sd: float  # of its imaginary part, about 0
    noise_shape: float  # a projection's precision is gamma
    noise_rate: Array
    power: float  # on the likelihood: 0 turns it off


class Proposal(NamedTuple):
    resolution_hz: Array  # on each axis, the error in the position of a peak that is one standard error high
    sites_hz: Array  # (sites, axes): where births are tried most
    births: int  # birth-or-death moves in a sweep
    splits: int  # split-or-merge moves in a sweep


@inlined
def _log_normal(value: float, sd: float) -> float:
    return -0.5 * (value / sd) ** 2 - math.log(sd) - _LOG_ROOT_2PI


@inlined
def _pick(rng: Generator, count: int) -> int:
    return int(rng.random() * count)


@inlined
def _accepts(rng: Generator, log_ratio: float) -> bool:
    return rng.random() < math.exp(min(log_ratio, 0.0)) and not math.isnan(log_ratio)


@kernel
def _log_prior(prior: Prior, peaks: Array, common: Array, slot: int) -> float:
    axes, total = len(common), 0.0
    for axis in range(axes):
        if not prior.low_hz[axis] <= peaks[slot, axis] <= prior.high_hz[axis]:
            return -math.inf
        total -= math.log(prior.high_hz[axis] - prior.low_hz[axis])
        if prior.spread:
            total += _log_normal(peaks[slot, axes + axis] - common[axis], prior.spread)
    return total


@inlined
def _log_birth_odds(prior: Prior, proposal: Proposal, peaks: Array, slot: int) -> float:
    """Prior over proposal density of a newborn peak. Its widths come from their prior, and cancel."""
    sites, resolution_hz = proposal.sites_hz, proposal.resolution_hz
    near, volume = 0.0, 1.0
    for axis in range(len(resolution_hz)):
        if not prior.low_hz[axis] <= peaks[slot, axis] <= prior.high_hz[axis]:
            return -math.inf
        volume *= (prior.high_hz[axis] - prior.low_hz[axis]) / (math.sqrt(2 * math.pi) * _SITE_SD * resolution_hz[axis])
    for site in range(len(sites)):
        square = 0.0
        for axis in range(len(resolution_hz)):
            square += ((peaks[slot, axis] - sites[site, axis]) / (_SITE_SD * resolution_hz[axis])) ** 2
        if square < 100:
            near += math.exp(-0.5 * square)
    return -math.log(_ANYWHERE + (1 - _ANYWHERE) * volume * near / len(sites)) if len(sites) else 0.0


@kernel
def _birth_or_death(data: Data, prior: Prior, proposal: Proposal, state: State, rng: Generator, tally: Array) -> None:
    peaks, order, size, axes = state.peaks, state.order, state.size[0], len(state.common)
    born = int(rng.random() < 0.5)
    if size == (len(order) - 2 if born else 0):
        return
    if born:
        anywhere = rng.random() < _ANYWHERE or len(proposal.sites_hz) == 0
        site, slot = _pick(rng, len(proposal.sites_hz)), order[size]
        for axis in range(axes):
            if anywhere:
                peaks[slot, axis] = prior.low_hz[axis] + rng.random() * (prior.high_hz[axis] - prior.low_hz[axis])
            else:
                step_hz = _SITE_SD * proposal.resolution_hz[axis] * rng.standard_normal()
                peaks[slot, axis] = proposal.sites_hz[site, axis] + step_hz
            peaks[slot, axes + axis] = state.common[axis] + prior.spread * rng.standard_normal()
    else:
        to_end(state.factor, order, size, _pick(rng, size))
        slot = order[size - 1]
    log_ratio = (2 * born - 1) * _log_birth_odds(prior, proposal, peaks, slot)
    tally[DEATH - born, 1] += 1
    if _accepts(rng, log_ratio + exchange(data, state, 1 - born, born, prior.amplitude_sd)):
        tally[DEATH - born, 0] += 1
    else:
        undo(state, 1 - born, born)


@inlined
def _closeness(peaks: Array, resolution_hz: Array, one: int, other: int) -> float:
    """The weight with which a peak is chosen to merge with another."""
    square = 0.0
    for axis in range(len(resolution_hz)):
        square += ((peaks[one, axis] - peaks[other, axis]) / resolution_hz[axis]) ** 2
    return 1 / (1 + square) ** 2


@kernel
def _split_or_merge(data: Data, prior: Prior, proposal: Proposal, state: State, rng: Generator, tally: Array) -> None:
    """A parent θ and its children θ + a·δ and θ - (1 - a)·δ, with a uniform and δ normal. The Jacobian is 1."""
    peaks, order, size, axes = state.peaks, state.order, state.size[0], len(state.common)
    resolution_hz = proposal.resolution_hz
    split = int(rng.random() < 0.5)
    others = size - 2 + split
    if others < 0 or size + split > len(order) - 2:
        return
    to_end(state.factor, order, size, _pick(rng, size))
    if split:
        parent, one, other = order[size - 1], order[size], order[size + 1]
    else:
        parent, one, total, chosen = order[size], order[size - 1], 0.0, 0
        for row in range(size - 1):
            weight = _closeness(peaks, resolution_hz, one, order[row])
            total += weight
            chosen = row if rng.random() * total <= weight else chosen
        other = order[chosen]
        to_end(state.factor, order, size, chosen)
    share, log_odds = rng.random(), 0.0
    for i in range(2 * axes):
        sd = resolution_hz[i] if i < axes else prior.spread
        if split:
            gap = sd * rng.standard_normal()
            peaks[one, i], peaks[other, i] = peaks[parent, i] + share * gap, peaks[parent, i] - (1 - share) * gap
        else:
            gap = peaks[one, i] - peaks[other, i]
            peaks[parent, i] = peaks[one, i] - share * gap
        if sd:
            log_odds -= _log_normal(gap, sd)
    total = weight = _closeness(peaks, resolution_hz, one, other)
    for row in range(others):
        total += _closeness(peaks, resolution_hz, one, order[row])
    log_odds += math.log((others + 1) * weight / total) - _log_prior(prior, peaks, state.common, parent)
    log_odds += _log_prior(prior, peaks, state.common, one) + _log_prior(prior, peaks, state.common, other)
    tally[MERGE - split, 1] += 1
    if _accepts(rng, (2 * split - 1) * log_odds + exchange(data, state, 2 - split, 1 + split, prior.amplitude_sd)):
        tally[MERGE - split, 0] += 1
    else:
        undo(state, 2 - split, 1 + split)


@inlined
def _step_sd(prior: Prior, resolution_hz: float, log_width: float, move: int, z: float) -> float:
    """About the posterior deviation of a position or log width, for a peak `z` standard errors high."""
    if move == POSITION:
        return resolution_hz / math.sqrt(1 + z * z)
    return 1 / math.sqrt(prior.spread**-2.0 + (0.25 * z * math.exp(log_width) / resolution_hz) ** 2)


@kernel
def _walk(data: Data, prior: Prior, proposal: Proposal, state: State, rng: Generator, tally: Array) -> None:
    """Random-walk steps of a peak's position, then of its widths. Taller peaks take shorter steps."""
    peaks, order, size, common, factor = state.peaks, state.order, state.size[0], state.common, state.factor
    axes, z = len(common), factor.shape[1] - 1
    to_end(factor, order, size, _pick(rng, size))
    for move in range(POSITION, WIDTH + 1 if prior.spread else WIDTH):
        old, new, before = order[size - 1], order[size], factor[size - 1, z]
        first = 0 if move == POSITION else axes
        stretch = (2.4 if rng.random() < 0.85 else 15.0) / math.sqrt(axes)
        for i in range(2 * axes):
            peaks[new, i] = peaks[old, i]
        for axis in range(axes):
            sd = _step_sd(prior, proposal.resolution_hz[axis], common[axis], move, before)
            peaks[new, first + axis] += stretch * sd * rng.standard_normal()
        log_ratio = _log_prior(prior, peaks, common, new) - _log_prior(prior, peaks, common, old)
        log_ratio += exchange(data, state, int(size > 0), int(size > 0), prior.amplitude_sd)
        for axis in range(axes):
            step = (peaks[new, first + axis] - peaks[old, first + axis]) / stretch
            forth = _step_sd(prior, proposal.resolution_hz[axis], common[axis], move, before)
            back = _step_sd(prior, proposal.resolution_hz[axis], common[axis], move, factor[size - 1, z])
            log_ratio += 0.5 * ((step / forth) ** 2 - (step / back) ** 2) + math.log(forth / back)
        tally[move, 1] += 1
        if _accepts(rng, log_ratio):
            tally[move, 0] += 1
        else:
            undo(state, 1, 1)


@kernel
def _set_common_width(data: Data, state: State, axis: int, log_width: float, amplitude_sd: float) -> float:
    """Where all peaks share it; gives the log evidence."""
    state.common[axis] = log_width
    for row in range(state.size[0]):
        state.peaks[state.order[row], len(state.common) + axis] = log_width
        describe(data, state, state.order[row])
        append(state, row, amplitude_sd)
    return evidence(state.factor, 0, state.size[0], amplitude_sd)


@kernel
def _common_width(data: Data, prior: Prior, state: State, rng: Generator, tally: Array) -> None:
    axes, size = len(state.common), state.size[0]
    if prior.spread or size == 0:
        for axis in range(axes):
            precision, total = prior.width_sd**-2.0, prior.log_width[axis] / prior.width_sd**2
            for row in range(size):
                precision += 1 / prior.spread**2
                total += state.peaks[state.order[row], axes + axis] / prior.spread**2
            state.common[axis] = total / precision + rng.standard_normal() / math.sqrt(precision)
        return
    axis = _pick(rng, axes)
    old = state.common[axis]
    new = old + math.exp(-5 * rng.random()) * rng.standard_normal()
    log_ratio = _log_normal(new - prior.log_width[axis], prior.width_sd)
    log_ratio -= _log_normal(old - prior.log_width[axis], prior.width_sd)
    log_ratio -= evidence(state.factor, 0, size, prior.amplitude_sd)
    tally[WIDTH, 1] += 1
    if _accepts(rng, log_ratio + _set_common_width(data, state, axis, new, prior.amplitude_sd)):
        tally[WIDTH, 0] += 1
    else:
        _set_common_width(data, state, axis, old, prior.amplitude_sd)


@kernel
def _gibbs(data: Data, prior: Prior, state: State, rng: Generator) -> float:
    """Draw the amplitudes (Eq. 15), then each projection's gain and noise. Gives the mean square residual."""
    factor, order, amplitudes, size = state.factor, state.order, state.amplitudes, state.size[0]
    terms, signals = state.terms, state.signals
    for row in range(size - 1, -1, -1):
        value = factor[row, factor.shape[1] - 1] + rng.standard_normal()
        for below in range(row + 1, size):
            value -= factor[below, row] * amplitudes[below]
        amplitudes[row] = value / factor[row, row]
    misfit = count = 0.0
    for p in range(len(state.gain)):
        match, model, square = 0j, 0.0, 0.0
        for row in range(size):
            match += amplitudes[row] * terms[order[row], p, MATCH]
            for above in range(row + 1):
                both = amplitudes[row] * amplitudes[above] * overlap(terms, signals, order[row], order[above], p)
                model += both if above == row else 2 * both
        for j in range(data.values.shape[1]):
            square += data.values[p, j] ** 2
        weight = state.precision[p]
        variance = prior.gain_sd**2 / (1 + prior.gain_sd**2 * weight * model)
        real = 1 + variance * weight * (match.real - model) + math.sqrt(variance) * rng.standard_normal()
        variance = prior.phase_sd**2 / (1 + prior.phase_sd**2 * weight * model)
        imaginary = variance * weight * match.imag + math.sqrt(variance) * rng.standard_normal()
        state.gain[p] = complex(real, imaginary)
        square = max(square - 2 * (real * match.real + imaginary * match.imag) + (real**2 + imaginary**2) * model, 0.0)
        draw = rng.standard_gamma(prior.noise_shape + 0.5 * prior.power * data.count[p])
        state.precision[p] = prior.power * draw / (prior.noise_rate[p] + 0.5 * prior.power * square)
        misfit += square
        count += data.count[p]
    for row in range(size):  # the weights of all the data have changed
        append(state, row, prior.amplitude_sd)
    return misfit / count


@kernel
def sweep(
    data: Data,
    prior: Prior,
    proposal: Proposal,
    state: State,
    rng: Generator,
    tally: Array,
    monitor: Array,
    draws: Array,
) -> None:
    """One sweep for each row of `monitor`, counting each move's (accepted, proposed) in `tally`.

    `draws` (kept, slots, 2·axes + 1) gets the peaks and amplitudes of evenly spaced sweeps. Gains and amplitudes
    share a free factor, so amplitudes are given for a mean gain of 1.
    """
    axes, kept = len(state.common), 0
    for index in range(len(monitor)):
        for _ in range(proposal.births):
            _birth_or_death(data, prior, proposal, state, rng, tally)
        for _ in range(proposal.splits):
            _split_or_merge(data, prior, proposal, state, rng, tally)
        size = state.size[0]
        for _ in range(size):
            _walk(data, prior, proposal, state, rng, tally)
        _common_width(data, prior, state, rng, tally)
        monitor[index, MISFIT] = _gibbs(data, prior, state, rng)
        gain = intensity = 0.0
        for p in range(len(state.gain)):
            gain += abs(state.gain[p]) / len(state.gain)
        for row in range(size):
            intensity += gain * state.amplitudes[row]
        monitor[index, PEAKS], monitor[index, INTENSITY] = size, intensity
        for axis in range(axes):
            monitor[index, WIDTHS + axis] = math.exp(state.common[axis])
        if (index + 1) * len(draws) >= (kept + 1) * len(monitor):
            for row in range(size):
                for i in range(2 * axes):
                    draws[kept, row, i] = state.peaks[state.order[row], i]
                draws[kept, row, 2 * axes] = gain * state.amplitudes[row]
            kept += 1
