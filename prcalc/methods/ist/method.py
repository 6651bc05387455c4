"""`reconstruct --method ist`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from prcalc.methods import completion
from prcalc.methods.ist.solver import Solver
from prcalc.methods.protocol import Method, Settings
from prcalc.methods.slices import IN_MEMORY_BYTES, SliceStore
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.region import Box
from prcalc.model.scattered import ScatteredSet
from prcalc.report import track
from prcalc.runtime.threads import ordered_map


class SoftThresholding(Method):
    options = completion.OPTIONS
    any_geometry = True
    needs_grid = True

    def __init__(self, projections: Any, settings: Settings, **_: Any) -> None:
        """The options have had their effect on the axes."""
        super().__init__(projections, settings)
        self.data: ScatteredSet = projections
        points = [axis.processing.points for axis in self.data.axes]
        limits.require(math.prod(points) << len(points), limits.PLANE_POINTS >> 2, "time values in an HN slice")
        self.solver = Solver(self.data, points)

    def planes(self, box: Box) -> Iterator[Array]:
        axes = self.data.axes
        transforms = [completion.transform_of(axis) for axis in axes] if len(axes) > 1 else []

        def solved(slices: range) -> list[tuple[int, Array]]:
            grids = self.solver.completed(slices)
            if not transforms:
                return list(zip(slices, completion.transformed(np.array(grids), axes[0])))
            return [(index, completion.along_axes(grid, transforms)) for index, grid in zip(slices, grids)]

        step, store = self.solver.slices_at_once, SliceStore(box, self.settings.scratch)
        batches = [box.slices[start : start + step] for start in range(0, len(box.slices), step)]
        done = (each for batch in ordered_map(solved, batches, self.settings.threads) for each in batch)
        for index, values in track(done, len(box.slices), "ist"):
            store.add(index, values)
        yield from store.planes()

    def memory_bytes(self, box: Box) -> int:
        image = 4 * self.solver.slices_at_once * math.prod(axis.size for axis in self.data.axes)
        working = self.settings.threads * (self.solver.memory_bytes + 2 * image) + 2 * image
        return working + min(4 * math.prod(box.shape), IN_MEMORY_BYTES)


METHOD = SoftThresholding
