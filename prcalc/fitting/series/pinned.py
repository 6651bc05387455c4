"""Peaks that stay in place. The sets share their positions and shapes, and each has its own sizes and flaws.

Sizes alone are linear least squares, so a height below the noise has no bias.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.fitting.components import Components, parameter
from prcalc.fitting.fit import Fit, listed
from prcalc.fitting.instrument.evidence import Evidence
from prcalc.fitting.kernels.model import CENTRE
from prcalc.fitting.lines.drawing import envelope_of
from prcalc.fitting.listing.table import peak_table
from prcalc.fitting.pilot import OF_A_RUN, pilot_zones, rough_criterion, started, with_flaws
from prcalc.fitting.series.heights import Measured, mean_gain, row_indices
from prcalc.fitting.series.rows import SERIES, SIZE_ONLY, rows_in, with_rows
from prcalc.fitting.sharing import Shared
from prcalc.fitting.solver.moves import Solver
from prcalc.fitting.solver.sweep import State, swept
from prcalc.matching.pairs import nearest, paired
from prcalc.model.arrays import Array
from prcalc.model.peaks import PeakTable
from prcalc.timedomain.samples import Samples


def strongest_of(sets: Sequence[Samples]) -> Samples:
    """Against its own noise."""
    return max(sets, key=lambda samples: started(samples).signal.sum())


def measure_pinned(
    sets: Sequence[Samples], strongest: Fit, table: PeakTable, threads: int
) -> tuple[list[Measured], int]:
    """Also the number of rows that the free fit of the strongest set shows."""
    centres, resolution = rows_in(strongest, table), strongest.response.resolution
    partner = paired(centres, strongest.found.peaks.centres, SERIES.picking_reach * resolution)
    peaks = _whole_groups(with_rows(strongest, centres, partner), strongest)
    measured = [_measured(_pinned_fit(samples, strongest, peaks, threads), strongest) for samples in sets]
    return measured, int((partner >= 0).sum())


def _whole_groups(peaks: Components, model: Fit) -> Components:
    """Without what only mends the shape of a row, so that the row's one size measures all of its signal.

    Each set would share that out differently. The same wrong shape in all sets leaves the ratios right.
    """
    rows, resolution = peaks[peaks.source > 0], model.response.resolution
    beside = nearest(peaks.centres, rows.centres, SERIES.group_reach * resolution)
    far = nearest(peaks.centres, rows.centres, SERIES.step_reach * resolution) < 0
    is_peak = nearest(peaks.centres, model.found.peaks.centres, 1e-3 * resolution) >= 0
    rival = abs(peaks.amplitude) > SERIES.rival * abs(rows.amplitude[beside])
    is_peak &= ~_among_flaws(peaks, model.unlisted.peaks, resolution)
    return peaks[(peaks.source > 0) | far | (is_peak & ((beside < 0) | rival))]


def _among_flaws(peaks: Components, flaws: Components, resolution: Array) -> Array:
    """Among corrections nearly as large as itself, a peak is only one of many ways to draw its neighbour."""
    found = np.zeros(len(peaks), bool)
    for at, (centre, energy) in enumerate(zip(peaks.centres, peaks.energy)):
        near = np.linalg.norm((flaws.centres - centre) / resolution, axis=1) < 2 * SERIES.group_reach
        found[at] = (flaws.energy[near] > SERIES.rival**2 * energy).any()
    return found


def _with_new_peaks(state: State, model: Fit, span: range, threads: int) -> State:
    """Those that `model` lacks. What it has left out, or what is faint beside a pinned peak, is a flaw of a shape."""
    found = swept(state.disturbed(), state.bearing_on(span), threads, lambda solver: solver.explain()).components
    pinned, resolution, new = state.components, state.response.resolution, found[found.free != SIZE_ONLY]
    before, flaws = (
        Shared.of(model.samples, some).held(state.response, some)
        for some in (model.state.components, model.unlisted.peaks)
    )
    known = nearest(new.centres, np.vstack([pinned.centres, before.centres]), SERIES.same_place * resolution) >= 0
    beside = nearest(new.centres, pinned.centres, SERIES.step_reach * resolution)
    faint = (beside >= 0) & (new.energy < SERIES.faint**2 * pinned.energy[beside])
    new = new[~(known | faint | _among_flaws(new, flaws, resolution))]
    return replace(state, components=Components.joined([pinned, new]))


def _pinned_fit(samples: Samples, model: Fit, peaks: Components, threads: int) -> Fit:
    state = _like(started(samples), model, peaks)
    cores = [state.zones[at] for at in pilot_zones(state)[0]]
    for _ in range(SERIES.lessons):
        state = _centred(settled(state, threads), threads)
        clear = state.components[state.components.energy > state.criterion.threshold]
        state = with_flaws(
            state, Evidence.of(state.response, cores, state.components, threads), OF_A_RUN if len(clear) else ()
        )
    slices = peaks.nearest_slices(samples.slices)
    span = range(int(slices.min()), int(slices.max()) + 1)
    state = _with_new_peaks(state, model, span, threads)
    return listed(settled(state, threads), span, threads)


def _centred(state: State, threads: int) -> State:
    """With each strong peak at its own top, and the others moved as those are: a warmer sample moves them all."""
    pinned, resolution = state.components.copy(), state.response.resolution
    free, strong = pinned.copy(), pinned.energy > SERIES.centred_snr**2
    if not strong.any():
        return state
    free.free[strong] += sum(1 << parameter(np.arange(1 + free.axes), CENTRE))
    free.source[:] = np.arange(len(free)) + 1  # by which they are found again
    free = settled(replace(state, components=free), threads).components
    steps = free.centres[np.argsort(free.source)] - pinned.centres
    near = strong & (np.linalg.norm(steps / resolution, axis=1) < SERIES.same_place)
    pinned.centres[:] += np.where(
        near[:, None], steps, np.median(steps[strong], axis=0) * (near.sum() > 0.6 * strong.sum() > 5)
    )
    return settled(replace(state, components=pinned), threads)


def settled(state: State, threads: int) -> State:
    """With its components refined, and none added."""

    def exactly(solver: Solver) -> None:
        solver.zone.effort = solver.zone.effort._replace(tolerance=0.02)
        solver.zone.settle()

    occupied = [at for at, zone in enumerate(state.zones) if zone.moves(state.components).any()]
    return swept(state.disturbed(), occupied, threads, exactly)


def _like(state: State, model: Fit, peaks: Components) -> State:
    """With these peaks of `model`, and its lineshapes, which a weak set could not learn."""
    known, points, envelope = model.response, state.response.points, envelope_of(model.response)
    factor = points.spread([envelope.at(group.times_s) for group in points.samples.groups])
    effects = state.response.effects | {"envelope": replace(envelope, factor=factor), "shims": known.effect("shims")}
    response = replace(state.response, plain_lines=known.plain_lines, prior=known.prior, effects=effects)
    peaks = Shared.of(model.samples, peaks).held(response, peaks)
    peaks.heating[:], peaks.level[:] = 0, 1
    # From next to nothing, since a refinement stops early where it takes the peak for a strong one.
    peaks.amplitude[:] *= 1e-3 * known.points.unit / points.unit
    criterion = rough_criterion(model.state.criterion.threshold)
    return replace(model.state, response=response, components=peaks, criterion=criterion, typical_energy=0.0)


def _measured(fit: Fit, model: Fit) -> Measured:
    """Heights are those that the amplitudes would give in `model`, whatever this set's angles and windows."""
    rows, response = fit.found[row_indices(fit)], fit.response
    mean, gain = mean_gain(response)
    height = peak_table(model.response, rows).height * (mean * response.points.unit / model.response.points.unit)
    error = abs(height * rows.errors.amplitude / rows.peaks.amplitude)
    new = fit.found.peaks[fit.found.peaks.free != SIZE_ONLY]
    beside = nearest(new.centres, rows.peaks.centres, SERIES.step_reach * response.resolution)
    rivals = (beside >= 0) & (abs(new.amplitude) > SERIES.rival * abs(rows.peaks.amplitude[beside]))
    return Measured(height, error, gain, moved=len(np.unique(beside[rivals])))
