"""Sparse data of any kind as `Samples`."""

from prcalc.model.experiment import Quadrature
from prcalc.model.projections import ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.processing.separation import separated
from prcalc.timedomain.cubes import cube_samples
from prcalc.timedomain.rays import ray_samples
from prcalc.timedomain.samples import Samples
from prcalc.timedomain.scattered import scattered_samples


def samples_of(data: ProjectionSet | ScatteredSet, threads: int = 1) -> Samples:
    """Unseparated tilts are taken as plain States data, as `split` takes them, and never leave the time domain."""
    if isinstance(data, ScatteredSet):
        return scattered_samples(data)
    if not data.separated:
        data = separated(data, [Quadrature(axis.label) for axis in data.axes], ())
    return cube_samples(data, threads) if data.untilted else ray_samples(data, threads)
