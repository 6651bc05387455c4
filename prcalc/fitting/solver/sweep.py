"""A fit under way, and the passes over its zones."""

from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from prcalc.fitting.components import Components
from prcalc.fitting.kernels.model import STRIDE
from prcalc.fitting.lines.misfit import Misfit
from prcalc.fitting.response import Response
from prcalc.fitting.search.grid import GridSearch
from prcalc.fitting.search.hits import Search
from prcalc.fitting.search.rays import RaySearch
from prcalc.fitting.solver.criterion import Criterion
from prcalc.fitting.solver.moves import Solver
from prcalc.fitting.solver.zone import MARGINS, Extent, Zone
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.report import track
from prcalc.runtime.threads import ordered_map


@dataclass(frozen=True, eq=False)
class State:
    """It depends on the whole set alone: not on the threads, nor on the slices asked for."""

    response: Response
    components: Components
    zones: list[Extent]
    signal: Array  # the power of each zone beyond its noise
    criterion: Criterion
    misfit: Misfit
    typical_energy: float = 0.0  # of a peak
    crowding: Array | float = 0.0  # as `neighbour_density`

    @cached_property
    def search(self) -> Search:
        return RaySearch(self.response) if self.response.points.samples.on_rays else GridSearch(self.response)

    def solver(self, zone: int) -> Solver:
        finest = min(self.criterion.finest, max(TUNING.finest / 10, self.misfit.flanks))
        return Solver(Zone(self.response, self.zones[zone], self.components, finest), self.search, self.criterion)

    def bearing_on(self, slices: range) -> list[int]:
        """The zones that hold these slices, and their neighbours."""
        first, last = np.searchsorted([zone.core.stop for zone in self.zones], [slices.start, slices.stop - 1], "right")
        return list(range(max(first - 1, 0), min(last + 2, len(self.zones))))

    def disturbed(self, change: float = np.inf) -> "State":
        """With every component due to be refined, and by default to be reconsidered."""
        components = self.components.copy()
        components.disturbance[:], components.change[:] = np.inf, components.change + change
        components.parameters[:] = np.clip(components.parameters, *self.response.model.limits[:STRIDE])
        return replace(self, components=components)


def swept(state: State, zones: Iterable[int], threads: int, work: Callable[[Solver], object]) -> State:
    """Even zones and then odd ones, so that neighbours never move together."""
    zones, components, search = list(zones), state.components, state.search
    for parity in 0, 1:
        now = replace(state, components=components)
        now.__dict__["search"] = search

        def solve(at: int, now: State = now) -> Components:
            work(solver := now.solver(at))
            found, (low, high) = solver.zone.components[solver.zone.own], solver.zone.extent.moved
            # One that has gone well beyond stands for a peak there, which is the neighbour's to find.
            beyond = np.maximum(low - found.slice, found.slice - high) / now.response.linewidth
            return found[(beyond < 0.4) | (found.source > 0)]

        # The slowest go first, so that no thread is left to finish alone.
        order = sorted((at for at in zones if at % 2 == parity), key=lambda at: -state.signal[at])
        found = dict(zip(order, track(ordered_map(solve, order, threads), len(order), "Fitting")))
        kept = np.ones(len(components), bool)
        for at in order:
            kept &= ~state.zones[at].moves(components)
        components = Components.joined([components[kept], *(found[at] for at in sorted(found))])
    return replace(state, components=components)


def roughly(solver: Solver) -> None:
    """Finds a zone's strong peaks."""
    for _ in range(2):
        solver.add()
        solver.zone.settle(2)


def explained(state: State, slices: range, threads: int, begun: Iterable[int]) -> State:
    """With all components in and around `slices`. The zones that were `begun` have their strong ones already."""
    zones, response = state.bearing_on(slices), state.response
    wide = RaySearch(response, TUNING.beyond) if response.points.samples.on_rays else None

    def thoroughly(solver: Solver) -> None:
        solver.explain()
        if wide:
            _repair(solver, wide)
        solver.prune()

    def at_edges(solver: Solver) -> None:
        zone, core = solver.zone, solver.zone.extent.core
        inside = np.minimum(zone.components.slice - core.start, core.stop - zone.components.slice) / response.linewidth
        zone.components.disturbance[inside < MARGINS[-1]] = np.inf
        loudest = zone.components.level.max(initial=1)
        zone.settle(2)
        solver.measure()
        if loudest > 2 * solver.level.max():  # a neighbour's giant has since been fitted, and hides nothing more
            thoroughly(solver)

    # A strong peak's tail reaches into the next zone, so every zone has its strong peaks before any is finished.
    state = swept(state.disturbed(), sorted(set(zones) - set(begun)), threads, roughly)
    state = swept(state, zones, threads, thoroughly)
    return swept(state, [at for at in zones if at % 2 == 0], threads, at_edges)


def _repair(solver: Solver, wide: Search) -> None:
    """Few projections allow wrong explanations that no single move improves. Take their ghosts away, and search afresh.

    Ghosts are absent from some groups. First they alone go, then their neighbours too.
    """
    zone, response = solver.zone, solver.response

    def cost() -> float:
        """Not in the margins, where the neighbours' components have yet to follow."""
        low, high = zone.extent.searched
        left = zone.residual[int(low) - zone.first : int(high) + 1 - zone.first]
        count = np.count_nonzero((zone.components.slice > low - 0.5) & (zone.components.slice < high + 0.5))
        return float(np.einsum("sm,sm->s", left, left).sum(dtype=float) + solver.criterion.threshold * count)

    for reach in 0, 6:
        own, now = zone.own, zone.components
        ghosts = own[zone.votes(now[own]).discord > TUNING.suspect_discord]
        near = response.distances(now[ghosts], now).sum(0)
        # Finding a giant afresh is slow, and faint ghosts beside it hide nothing.
        near = near[now.energy[ghosts] > TUNING.round_range**2 * ((near < 36) * now.energy).max(1, initial=0)]
        if not len(near):
            break
        before, residual, old_cost = now.copy(), zone.residual.copy(), cost()
        baseline = deepcopy(zone.baseline)
        zone.remove(np.flatnonzero((near <= reach**2).any(0) & (now.free == now.all_free) & (now.source == 0)))
        zone.settle(2)
        solver.add_beyond(wide)
        solver.explain()
        if cost() > old_cost:
            zone.components, zone.residual, zone.baseline = before, residual, baseline
