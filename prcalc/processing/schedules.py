"""Schedules as spectrometers leave them: counted from 1, or shared out among several directories."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model.scattered import likely_start
from prcalc.processing.fids import RawGrid
from prcalc.report import log


def counted_from_zero(grids: Sequence[RawGrid]) -> list[RawGrid]:
    """The parts of one experiment are judged together, as only one of them has the first point."""
    if not likely_start(np.concatenate([grid.counts for grid in grids]), grids[0].name):
        return list(grids)
    found = []
    for grid in grids:
        axes = (
            replace(a, size=a.size - 1) if last + 1 == a.size else a for a, last in zip(grid.axes, grid.counts.max(0))
        )
        found.append(replace(grid, axes=tuple(axes), counts=grid.counts - 1))
    return found


def joined(grids: Sequence[RawGrid]) -> RawGrid:
    """One sparse experiment from its parts, each scaled to the scans of the first."""
    first = grids[0]
    if len(grids) == 1:
        return first
    for grid in grids:
        if not grid.scheduled:
            raise PrcalcError(f"{grid.name}: is fully sampled, so it is no part of another; import one at a time")
    counts = np.concatenate([grid.counts for grid in grids])
    again = len(counts) - len(np.unique(counts, axis=0))
    repeats = f"; {again} of the {len(counts)} points are repeats" if again else ""
    log.info("%s: joined with %s as one experiment%s", first.name, ", ".join(g.name for g in grids[1:]), repeats)
    sizes = np.max([[axis.size for axis in grid.axes] for grid in grids], 0).tolist()
    return replace(
        first,
        axes=tuple(replace(axis, size=size) for axis, size in zip(first.axes, sizes)),
        counts=counts,
        block=np.concatenate([grid.block * np.float32(first.scans / grid.scans) for grid in grids]),
    )
