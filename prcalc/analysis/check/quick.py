"""A fit without the search for ghosts, which on projections that contradict each other is long and in vain."""

import numpy as np

from prcalc.analysis.fit import Fit
from prcalc.analysis.fit.solve import Solver
from prcalc.analysis.fit.table import judged, peak_table
from prcalc.analysis.fit.zone import Zone
from prcalc.model.arrays import Array
from prcalc.model.projections import ProjectionSet


class _OneSweep(Solver):
    def solve(self, slices: range) -> Array:
        self._sweep(self.zones(slices), thorough=False)
        return self.peaks


def quick_fit(projections: ProjectionSet, threads: int) -> Fit:
    solver = _OneSweep(projections, threads)
    peaks, response = solver.solve(range(projections.slices)), solver.response
    zones = (judged(Zone(response, core, peaks, solver.linewidth)) for core in solver.cores)
    parts = [np.concatenate(part) for part in zip(*zones)]
    return Fit(projections, peak_table(projections, response, *parts), parts[0], response)
