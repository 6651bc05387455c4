"""Which groups of components are peaks, and what the others are."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from prcalc.fitting.components import Components, parameter
from prcalc.fitting.kernels.model import HIGHEST, LOWEST, RATE
from prcalc.fitting.lines.drawing import heights_at
from prcalc.fitting.response import Response
from prcalc.fitting.solver.sweep import State
from prcalc.fitting.solver.zone import Votes, Zone
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.model.nuclei import nuclei
from prcalc.processing.direct import usable_columns


class Kind(IntEnum):
    PEAK = 0
    NOISE = 1  # what is left of it once its neighbours are grouped
    SHAPE = 2  # a flank or a tail of a stronger peak, or a ghost with no maximum of its own sign
    ECHO = 3  # fainter than the artefacts of the strong peaks, such as their sidebands
    HUMP = 4
    RIDGE = 5  # in only some of the projections
    AXIAL = 6
    WATER = 7
    EDGE = 8  # of the direct axis
    SPIKE = 9


def kinds(state: State, zone: Zone, rows: Array, votes: Votes, level: Array) -> Array:
    """Of these of the zone's components; the first that applies."""
    response, criterion, peaks = state.response, state.criterion, zone.components[rows]
    needed = criterion.for_noise(response, level, False, criterion.reliefs(peaks))
    mending = replace(criterion, core=0.0).mending(response, peaks, state.components).sum(1)
    doubtful = response.are_outside(peaks) | (peaks.energy < 4 * needed)
    # The ends of a direct axis hold the errors of its filter and baseline.
    from_end = np.minimum(peaks.slice, response.points.slices - 1 - peaks.slice)
    at_end = (from_end < np.where(doubtful, response.linewidth, 0.5)) & (
        response.points.slices > 4 * response.linewidth
    )
    reasons = {
        Kind.PEAK: peaks.source > 0,
        Kind.NOISE: peaks.energy < 0.9 * needed,
        Kind.SHAPE: (peaks.energy < 0.9 * needed + mending)
        | _are_ghosts(zone, rows)
        | zone.are_misshapen(peaks, TUNING.round_range),
        Kind.ECHO: _are_echoes(state, peaks),
        Kind.HUMP: _are_humps(response, peaks, needed),
        Kind.RIDGE: _are_lopsided(response, votes)
        | (votes.discord > np.where(doubtful, TUNING.suspect_discord, TUNING.discord)),
        Kind.SPIKE: _are_spikes(zone, peaks),
        Kind.AXIAL: _are_axial(state, zone, peaks),
        Kind.WATER: _are_water(state, peaks),
        Kind.EDGE: at_end,
    }
    return np.select(list(reasons.values()), list(reasons), Kind.PEAK)


def _breadth(response: Response, some: Components) -> Array:
    """On each axis, over that of a typical line; at least 1."""
    return np.asarray(1 + np.maximum(some.rates - response.prior.rates, 0) / (2 * np.pi * response.resolution))


def _are_ghosts(zone: Zone, rows: Array) -> Array:
    """The other lines cancel more than half of it. Humps are no lines, and lie under the peaks of either sign."""
    heights = heights_at(zone.response, zone.components, zone.components.centres[rows], zone.extent.rows)
    own, lines = heights[rows, np.arange(len(rows))], _breadth(zone.response, zone.components)[:, 1:].max(1) < 3
    return np.asarray((lines @ heights + own * ~lines[rows]) / own < 0.5)


def _are_echoes(state: State, peaks: Components) -> Array:
    """A spectrometer that leaves shapes so far off also leaves lines so faint, above all at a strong peak's offsets."""
    others, misfit = state.components, state.misfit.core
    in_line = ((state.response.distances(peaks, others)[1] < 1.5) * others.energy).max(1, initial=0)
    return np.asarray(
        peaks.energy
        < np.clip((1.5 * misfit) ** 2 * in_line, *np.square([min(misfit, 0.05), 0.1]) * state.typical_energy)
    )


def _are_humps(response: Response, peaks: Components, needed: Array) -> Array:
    """The threshold is that of a search with the typical line, which sees only a part of a broad one."""
    breadth = _breadth(response, peaks)
    at_bound = peaks.rates >= response.model.limits[HIGHEST, parameter(np.arange(1 + peaks.axes), RATE)]
    seen = peaks.energy * (4 * breadth / (1 + breadth) ** 2).prod(1)
    return np.asarray(((breadth > TUNING.broadest) | at_bound).any(1) | (seen < 0.8 * needed))


def _are_lopsided(response: Response, votes: Votes) -> Array:
    """So broad on one axis that only the projections across it see them."""
    shares, usual = votes.energy / votes.energy.sum(1, keepdims=True), response.points.group_sums(response.energy)
    return np.asarray(np.square(shares).sum(1) > 2.5 * usual @ usual)


def _are_spikes(zone: Zone, peaks: Components) -> Array:
    """A spike in a spectrum is narrower than any line can be. Its components cancel in the other groups."""
    others, lowest = zone.components, zone.model.limits[LOWEST, parameter(np.arange(1 + peaks.axes), RATE)]
    narrowest = others.rates <= lowest + 0.1 * zone.response.resolution
    spike = others.energy * narrowest[:, 0] * narrowest[:, 1:].any(1)
    near = zone.response.in_same_slices(peaks, others)
    # One that only mends a giant is a small part of its slices.
    return np.asarray(near @ spike > np.clip(10 * peaks.energy, *np.outer([0.1, 0.5], near @ others.energy)))


def _are_axial(state: State, zone: Zone, peaks: Components) -> Array:
    """At the carriers or the edges, and a small part of what evolves in their slices."""
    response, others = zone.response, zone.components
    away_hz = abs(abs(peaks.offsets_hz) - response.sw_hz / 2)
    if np.min(response.effect("axial").axial) < 1 or peaks.axes > 1:  # on one axis alone, many true peaks lie there
        away_hz = np.minimum(away_hz, abs(peaks.offsets_hz))
    in_slices = response.in_same_slices(peaks, others) @ abs(others.amplitude)
    faint = (abs(peaks.amplitude) < 0.1 * in_slices) | (peaks.energy < 0.1**2 * state.typical_energy * (peaks.axes > 1))
    return np.asarray((away_hz < response.resolution[1:] / 2).all(1) & faint)


def _are_water(state: State, peaks: Components) -> Array:
    """Near the water, only a line of the usual shape and of a fair size is a peak."""
    response, samples = state.response, state.response.points.samples
    if not samples.direct or nuclei(samples.all_axes)[0] != "1H":
        return np.zeros(len(peaks), bool)
    odd = peaks.rates - response.prior.rates
    usual = (np.einsum("ka,ab,kb->k", odd, response.model.rate_precision, odd) < 3**2) & (abs(peaks.phases) < 0.3).all(
        1
    )
    dry = usable_columns(samples.direct)[peaks.nearest_slices(samples.slices).astype(int)]
    return np.asarray(~dry & ~(usual & (peaks.energy > 0.1**2 * state.typical_energy)))
