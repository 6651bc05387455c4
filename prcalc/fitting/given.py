"""`fit --at`: the rows of the user's list are the peaks. All other signal is modelled, and not listed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.fitting.components import Components, parameter
from prcalc.fitting.fit import Fit, listed
from prcalc.fitting.kernels.model import CENTRE, HIGHEST, LOWEST
from prcalc.fitting.listing.anchors import Anchors
from prcalc.fitting.listing.kinds import Kind
from prcalc.fitting.response import Response
from prcalc.fitting.series.rows import SERIES, SIZE_ONLY, with_rows
from prcalc.fitting.solver.moves import Solver
from prcalc.fitting.solver.sweep import State, swept
from prcalc.matching.pairs import near_pairs, paired
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.peaks import PeakTable
from prcalc.report import log

_SAME_PLACE = 0.1  # resolutions within which two rows cannot share out a signal
_FEWEST_ALIGNED = 10  # rows; in fewer, errors of picking pass for a difference in referencing
_MOST_NAMED = 12


def require_positions(table: PeakTable, axes: Sequence[Axis]) -> None:
    limits.require(len(table), limits.AMIDES, f"rows in {table.name}")
    if not len(table) or not np.isfinite(table.ppm).all():
        fault = "has a row without a position" if len(table) else "has no peaks"
        raise PrcalcError(f"{table.name}: {fault}; give --at a list with every shift filled in")
    if len(table.labels) != len(axes):
        raise PrcalcError(
            f"{table.name}: has {len(table.labels)} axes and the data has {len(axes)}; give --at a list with all of "
            "them, or one with fewer to --anchor"
        )


def fitted_at(fit: Fit, table: PeakTable, threads: int) -> tuple[Fit, PeakTable]:
    """From a free fit: the fit with the table's rows among its components, and those rows as they now stand.

    A row on a peak is refined. One on no significant signal keeps its place and the usual shape, and gets a height.
    """
    response, samples = fit.response, fit.samples
    if not len(table):
        return fit, fit.peaks.rows(np.zeros(0, int))
    given = samples.centres_of(table.ppm)
    folds_hz = _folds_hz(response, given)
    centres = given - folds_hz
    centres += _referencing(fit, replace(table, ppm=samples.ppm_of(centres)))
    bounds = response.model.limits[:, parameter(np.arange(centres.shape[1]), CENTRE)]
    inside = ((centres >= bounds[LOWEST]) & (centres <= bounds[HIGHEST])).all(1)
    _name_rows(table, ~inside, "lie outside the data, and get no height")
    # Rows at one place, such as two assignments of a peak, are one component.
    first = np.arange(len(table))
    np.minimum.at(first, *near_pairs(centres, centres, _SAME_PLACE * response.resolution))
    while (first[first] != first).any():
        first = first[first]
    inside &= inside[first]
    _name_rows(table, inside & (first != np.arange(len(table))), "repeat an earlier one, and get its whole height")
    own, component = np.unique(first[inside], return_inverse=True)
    if not len(own):
        raise PrcalcError(f"{table.name}: has no row within {samples.name}; check its referencing, and --axes")
    whole = listed(_refined(fit, centres[own], threads), fit.slices, threads)
    source = whole.found.peaks.source
    rows = np.zeros(len(table), int)
    rows[inside] = np.argsort(source, kind="stable")[np.count_nonzero(source == 0) :][component]
    found = whole.found.peaks[rows]
    ppm = np.where(inside[:, None], samples.ppm_of(found.centres + folds_hz), table.ppm)
    _name_rows(table, inside & (found.free == SIZE_ONLY), "show no clear peak of their own, and are measured in place")
    return whole, _as_given(replace(whole.peaks.rows(rows), ppm=ppm), table, inside)


def with_all_signal(fit: Fit, threads: int) -> Fit:
    """For drawing the result of `fitted_at`: with the components back that mend the shapes of the peaks."""
    state = fit.state.disturbed()
    return replace(fit, state=swept(state, state.bearing_on(fit.slices), threads, lambda solver: solver.explain()))


def _folds_hz(response: Response, centres: Array) -> Array:
    """By how much a grid folds each row back into its window; nothing on the direct axis."""
    folds_hz = np.zeros(centres.shape)
    if not response.points.samples.on_rays:
        folds_hz[:, 1:] = np.rint(centres[:, 1:] / response.sw_hz) * response.sw_hz
    return folds_hz


def _referencing(fit: Fit, table: PeakTable) -> Array:
    """From the table to the data, in the units of the centres."""
    samples, offset = fit.samples, np.zeros(1 + len(fit.samples.axes))
    if len(table) < _FEWEST_ALIGNED:
        return offset
    anchors = Anchors.of(samples, range(len(samples.all_axes)), table).aligned(fit.response, fit.found.peaks)
    if anchors.fault:
        log.warning("%s: is measured where it stands, but %s", table.name, anchors.fault)
    offset[anchors.columns] = anchors.offset
    # The list of an earlier fit of this data differs by less, and the rows that were added to it must stay in place.
    offset *= abs(offset) > _SAME_PLACE * fit.response.resolution
    if offset.any():
        ppm = np.diff(samples.ppm_of(np.outer([0, 1], offset)), axis=0)[0]
        moves = ", ".join(f"{axis.label} {shift:+.3f}" for axis, shift in zip(samples.all_axes, ppm))
        log.info("%s: is moved by %s ppm to lie on the data", table.name, moves)
    return offset


def _refined(fit: Fit, centres: Array, threads: int) -> State:
    """Each row takes over the peak that it lies on. Any other starts in place, and is let go if it proves to be one."""
    reach, believed = SERIES.picking_reach * fit.response.resolution, fit.believed
    partner = paired(centres, fit.found.peaks.centres, reach)
    others = paired(centres[partner < 0], believed.centres[len(fit.peaks) :], reach / 2)
    partner[partner < 0] = np.where(others < 0, -1, others + len(fit.peaks))
    ridges = fit.unlisted[fit.unlisted.kind == Kind.RIDGE].peaks
    held = _settled(fit, Components.joined([with_rows(fit, centres, partner), ridges]), threads)
    free = held.components.copy()
    let_go = (free.source > 0) & (free.free == SIZE_ONLY) & (free.energy > held.criterion.threshold * free.level)
    if not let_go.any():
        return held
    free.free[let_go] = free.all_free
    state = _settled(fit, free, threads)
    rows = state.components[state.components.source > 0]
    strayed = rows.source[np.linalg.norm((rows.centres - centres[rows.source.astype(int) - 1]) / reach, axis=1) > 1]
    back = let_go & np.isin(free.source, strayed)
    if not back.any():
        return state
    free.free[back] = SIZE_ONLY
    return _settled(fit, free, threads)


def _settled(fit: Fit, components: Components, threads: int) -> State:
    def exactly(solver: Solver) -> None:
        solver.measure()
        solver.zone.effort = solver.zone.effort._replace(tolerance=0.02)
        solver.zone.settle()

    state = replace(fit.state, components=components).disturbed()
    return swept(state, state.bearing_on(fit.slices), threads, exactly)


def _as_given(peaks: PeakTable, table: PeakTable, measured: Array) -> PeakTable:
    """With the table's numbers, labels and notes, and with no values in the rows that were not `measured`."""

    def blanked(values: Array) -> Array:
        return np.where(measured, values.T, np.nan if values.dtype.kind == "f" else 0).T

    assert peaks.width_hz is not None and peaks.volume is not None
    notes = {
        name: values
        for name, values in table.columns.items()
        if name in ("INDEX", "ANCHOR") or values.dtype.kind in "OSU"
    }
    return replace(
        peaks,
        height=blanked(peaks.height),
        width_hz=blanked(peaks.width_hz),
        volume=blanked(peaks.volume),
        assignments=table.assignments,
        columns=notes | {name: blanked(values) for name, values in peaks.columns.items()},
    )


def _name_rows(table: PeakTable, chosen: Array, what: str) -> None:
    numbers = table.columns["INDEX"][chosen].tolist()
    if numbers:
        named = ", ".join(map(str, numbers[:_MOST_NAMED])) + " ..." * (len(numbers) > _MOST_NAMED)
        log.info("%s: %d of %d rows %s: %s", table.name, len(numbers), len(table), what, named)
