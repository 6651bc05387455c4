"""The pilot: the strongest zones are fitted and learnt from, in turn, until their residual no longer falls."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from types import ModuleType

import numpy as np

from prcalc.fitting.calibration import final_criterion
from prcalc.fitting.components import Components
from prcalc.fitting.first_guess import first_guess
from prcalc.fitting.instrument import (
    axial,
    drift,
    envelope,
    fading,
    gains,
    heating,
    noise,
    phases,
    shims,
    spoilt,
    t1_noise,
)
from prcalc.fitting.instrument.evidence import Evidence
from prcalc.fitting.kernels.model import COUPLING, PHASE
from prcalc.fitting.lines.misfit import Misfit, misfit_of, neighbour_density
from prcalc.fitting.lines.prior import Prior, centre_and_spread, hz_per_unit, physical_couplings, typical_rates
from prcalc.fitting.response import Response
from prcalc.fitting.solver.criterion import Criterion, noise_threshold
from prcalc.fitting.solver.moves import Solver
from prcalc.fitting.solver.sweep import State, swept
from prcalc.fitting.solver.zone import Extent, extents
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.processing.direct import usable_columns
from prcalc.report import log
from prcalc.timedomain.samples import Samples

OF_THE_NOISE = noise, spoilt
OF_A_RUN = *OF_THE_NOISE, axial, gains, fading, drift, phases, heating
FLAWS = *OF_A_RUN, envelope, shims, t1_noise  # shapes come last, lest they hide the others

_FEWEST_ZONES = 3
_TOLERANCE = 2.0  # a fall in χ² that is not worth a step
_SEARCHES = 3  # in a zone, in each round
_UPHEAVAL = 0.15  # a round that changes a typical signal by more leaves the components so far useless
_LOUD = 1.3  # times the power of the noise
_PROGRESS = 0.03  # by which the power of the residual must fall for another round


def started(samples: Samples, couplings_hz: Mapping[int, float] | None = None) -> State:
    """With a first guess of the response, and no components. `couplings_hz` are known; 0 forbids one on that axis."""
    response, excess = first_guess(samples)
    for axis, hz in (couplings_hz or {}).items():
        prior, square = response.prior, (hz / hz_per_unit(samples)[axis]) ** 2
        prior.couplings[axis], prior.most_coupling[axis] = square, 2 * square
        prior.coupling_spread[axis] = square / 8 or 1
    response = replace(response)
    zones = extents(samples.slices, response.linewidth)
    signal = np.array([excess[zone.core.start : zone.core.stop].sum() for zone in zones])
    criterion, finest = rough_criterion(noise_threshold(response.extents, TUNING.false_peaks)), TUNING.pilot_finest
    return State(response, Components.zeros(0, len(samples.axes)), zones, signal, criterion, Misfit(finest, finest))


def rough_criterion(threshold: float) -> Criterion:
    """For peaks alone, without corrections to their shapes or the ghosts that flaws leave on their ridges."""
    return Criterion(
        threshold,
        TUNING.pilot_finest,
        TUNING.flank * TUNING.pilot_finest,
        TUNING.pilot_finest / 2,
        2 * TUNING.pilot_finest,
    )


def pilot_zones(state: State) -> tuple[list[int], list[int]]:
    """The strongest away from water, which may outdo all peaks; and those with their neighbours."""
    direct, signal = state.response.points.samples.direct, state.signal
    if direct:
        usable = usable_columns(direct)
        dry = signal * [usable[zone.core.start : zone.core.stop].all() for zone in state.zones]
        signal = dry if dry.any() else signal
    signal = np.sqrt(signal)
    order = np.argsort(-signal, kind="stable")
    count = int(np.searchsorted(np.cumsum(signal[order]), TUNING.pilot_power * signal.sum())) + 1
    strongest = sorted(order[: np.clip(count, _FEWEST_ZONES, _FEWEST_ZONES + 1)].tolist())
    return strongest, sorted({near for at in strongest for near in state.bearing_on(state.zones[at].core)})


def learnt(state: State, threads: int, known_couplings: Collection[int] = (), rough: bool = False) -> State:
    """With the flaws, the usual line and the criterion for the final search, which stays `rough` if asked."""
    strongest, around = pilot_zones(state)
    cores, best, lowest = [state.zones[at] for at in strongest], state, np.inf
    rounds, restarts, stalled = 0, 0, 0
    while rounds < TUNING.pilot_rounds:
        state = swept(state.disturbed(0.0), around, threads, partial(_fit_zone, cores=cores, first=not rounds))
        evidence = Evidence.of(state.response, cores, state.components, threads)
        state = replace(state, misfit=misfit_of(evidence.references, state.components, threads))
        log.debug(
            "learning from %d components, whose shapes fit to %.2f%%", len(state.components), 100 * state.misfit.core
        )
        progress = lowest - evidence.level
        if progress > -_PROGRESS or rounds < 2:
            best, lowest = state, evidence.level if rounds < 2 else min(lowest, evidence.level)
        # While the residual is loud, a round can be unlucky.
        stalled = stalled + 1 if progress < _PROGRESS else 0
        if rounds > 1 and stalled > (evidence.loudness > _LOUD):
            break
        before, state = state.response, with_flaws(state, evidence, FLAWS if rounds else OF_A_RUN)
        if evidence.references:
            state = replace(state, response=replace(state.response, prior=_prior(evidence, state, known_couplings)))
        if restarts < 2 and rounds < 2 and _change(before, state.response) > _UPHEAVAL:
            state, restarts, rounds = replace(state, components=state.components[[]]), restarts + 1, 0
        else:
            state, rounds = state if rough else _finer(state), rounds + 1
    energy = best.components.energy
    crowding = neighbour_density(best.response, best.components)
    best = replace(best, typical_energy=float(np.median(energy)) if len(energy) else 0.0, crowding=crowding)
    criterion = final_criterion(best, threads)
    return replace(best, criterion=rough_criterion(criterion.threshold) if rough else criterion)


def _fit_zone(solver: Solver, cores: list[Extent], first: bool) -> None:
    """The neighbours of the `cores` are fitted too, if less well, since their tails would pass for flaws."""
    zone = solver.zone
    zone.effort = zone.effort._replace(tolerance=_TOLERANCE)
    if zone.extent in cores:
        solver.explain(_SEARCHES)
        solver.prune()
    else:
        for _ in range(2 * first):
            solver.add()
            zone.settle(1)
        zone.settle(1)
    # They stand in for a flaw, which would then never show.
    zone.remove(zone.own[zone.are_misshapen(zone.components[zone.own], 1.0)])
    zone.settle(2 * (zone.extent in cores))


def _finer(state: State) -> State:
    """As the shapes come to fit, weaker neighbours can be trusted; left out, they would pass for flaws too."""
    core, rough = TUNING.core_errors * state.misfit.core, TUNING.pilot_finest
    finest = float(np.clip(core, rough / 3, rough))
    ridges = min(core / 2, finest) * state.response.ridge_share**0.5
    ridges = max(ridges, 2 * finest / state.response.effective_points**0.5)  # t1 noise gives every giant satellites
    criterion = Criterion(state.criterion.threshold, finest, TUNING.flank * finest, ridges, min(core, 2 * rough))
    return replace(state, criterion=criterion)


def with_flaws(state: State, evidence: Evidence, flaws: tuple[ModuleType, ...]) -> State:
    """With new estimates of these flaws, and the components changed to suit them."""
    before, components = state.response, state.components.copy()
    effects = dict(before.effects)
    for flaw in flaws if evidence.references else OF_THE_NOISE:
        name = flaw.__name__.rpartition(".")[2]
        effects[name] = flaw.estimate(evidence, before.effect(name))
    response = replace(before, effects=effects)
    components.phases[:] -= (_shared_phases(response, components) - _shared_phases(before, components)) * (
        components.phases != 0
    )
    old, new = (one.summed("temperature", len(before.points)) for one in (before, response))
    own = components.heating - evidence.mean_heating * (drift in flaws) * (components.heating != 0)
    components.heating[:] = own * (old @ new) / (new @ new + 1e-300)
    return replace(state, response=response, components=components)


def _shared_phases(response: Response, components: Components) -> Array:
    effect = response.effect("phases")
    return effect.at(components) if isinstance(effect, phases.Phases) else 0 * components.phases


def _change(before: Response, after: Response) -> float:
    """Of the signals of peaks, relative."""
    old, new = (one.multiplied("factor") * np.ones(len(one.points)) for one in (before, after))
    turn = np.square((after.delay_s - before.delay_s) * after.sw_hz).sum()
    counted = after.noise / before.noise < 10  # the rest have been found spoilt
    return float(np.sqrt(before.energy @ abs(new / old - 1) ** 2 + turn + (not counted.all())))


def _prior(evidence: Evidence, state: State, known_couplings: Collection[int]) -> Prior:
    response, components = evidence.response, evidence.components
    clear = components.energy >= min(3 * state.criterion.threshold, np.median(components.energy))
    rates, rate_spread = typical_rates(components.rates[clear], response.resolution)
    peaks = Components.joined([one.component for one in evidence.references])
    least, before = TUNING.least_spread / response.sensitivities.couplings[0], response.prior
    values, errors = evidence.estimates(COUPLING)
    centre, error, spread = np.array(
        [centre_and_spread(*axis) for axis in zip((values * peaks.partners).T, errors.T, least)]
    ).T
    # Where few lines are split, two in a row are more likely two peaks.
    unresolved, most = response.resolution**2, physical_couplings(response.points.samples)
    most = np.where(np.quantile(peaks.couplings, 0.7, axis=0) > unresolved / 2, most, np.minimum(most, unresolved))
    couplings = np.clip(centre * (centre > 3 * error), 0, most)
    spread = np.maximum(spread, np.maximum(couplings / 8, error))
    for axis in known_couplings:
        couplings[axis], spread[axis], most[axis] = (
            before.couplings[axis],
            before.coupling_spread[axis],
            before.most_coupling[axis],
        )
    values, errors = evidence.estimates(PHASE)
    values -= _shared_phases(state.response, peaks) - _shared_phases(response, peaks)
    phase_spread = [centre_and_spread(*axis, TUNING.least_spread)[2] for axis in zip(values.T, errors.T)]
    return Prior(
        rates, rate_spread, couplings, np.minimum(spread, most / 2 + least), most, np.minimum(phase_spread, 0.2)
    )
