"""Components to peaks. A peak is the one line or multiplet that best stands for a group of components."""

from dataclasses import replace

import numpy as np

from prcalc.fitting.data import power
from prcalc.fitting.kernels.moves import REACH
from prcalc.fitting.solver.moves import Solver
from prcalc.fitting.solver.multiplets import merged
from prcalc.fitting.solver.sweep import State, swept
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array

_PASSES = 6
_DEAF = 9.0  # a neighbour follows a correction that goes only if it is so much stronger, and else keeps its own fit


def grouped(state: State, slices: range, threads: int) -> tuple[State, Array, Array]:
    """With a component for each group. Also what all components left: its level in each slice, and its power by group.

    A component keeps a row of its own if that fits clearly better than this data's isolated peaks differ in shape.
    """
    response, points = state.response, state.response.points
    finest = float(
        np.clip(
            TUNING.shape_errors * max(state.misfit.flanks, state.misfit.core / 2), TUNING.finest, TUNING.most_misfit
        )
    )
    core = min(TUNING.core_errors * state.misfit.core, 2 * TUNING.most_misfit)
    finest = max(finest, state.criterion.finest)
    criterion = replace(state.criterion, finest=finest, flank=TUNING.flank * finest, core=core)
    level, residual_power = np.ones(points.slices), np.ones((points.slices, len(points.freedom)))

    def group(solver: Solver) -> None:
        zone, own = solver.zone, np.array(solver.zone.extent.core)
        solver.measure()
        level[own] = np.interp(own, zone.centres, solver.level)
        residual_power[own] = points.group_sums(power(zone.core_residual)) * response.sharing / points.freedom
        zone.effort = zone.effort._replace(deaf=_DEAF)
        for _ in range(_PASSES):
            if not _merge(solver):
                break

    return swept(replace(state, criterion=criterion), state.bearing_on(slices), threads, group), level, residual_power


def _merge(solver: Solver) -> int:
    """Each component into the stronger neighbour that it may only be mending, the weakest first."""
    zone, response = solver.zone, solver.response
    now = zone.components
    rows = np.flatnonzero((now.free == now.all_free) & (now.source == 0))
    if not len(rows):
        return 0
    some = now[rows]
    apart = response.distances(some, now).sum(0)
    allowed = solver.criterion.mending(response, some, now) * (apart < REACH**2) * (now.free > 0)
    leader, most = allowed.argmax(1), allowed.max(1)
    distinct = some.energy * (apart[np.arange(len(rows)), leader] / REACH**2) ** 2
    order = np.argsort(some.energy, kind="stable")
    order = order[((most > solver.criterion.threshold / 4) & (distinct < 8 * most))[order]]
    rows, leader, least = rows[order], leader[order], -most[order] - solver.criterion.threshold
    blended = (_DEAF * now.energy[rows] > now.energy[leader]) & (now.source[leader] == 0)
    one = merged(now, np.column_stack([leader, rows]), response)
    one.amplitude[~blended] = 0
    return int((zone.attempt(np.column_stack([rows, np.where(blended, leader, -1)]), [one], least) > least).sum())
