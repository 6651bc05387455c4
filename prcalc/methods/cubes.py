"""(4,3)D sets for the methods that solve each slice alone: every (N, HN) point is a plane problem of its own."""

from collections.abc import Iterator

from prcalc.methods.protocol import Method
from prcalc.model.arrays import Array
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import Box

SLICEWISE = ("lv", "bp", "hblv", "hist", "fbp", "map", "maxent")  # those that have no outputs but the spectrum


class PlaneByPlane(Method):
    """A method that was built on `cubes.as_planes()`, asked for one point of the untilted axis after another."""

    def __init__(self, cubes: ProjectionSet, method: Method) -> None:
        super().__init__(cubes, method.settings)
        self._method, self.lowest = method, method.lowest
        own = method.smooth_points
        # The untilted axis is sampled in full, as the direct one is, so its lines span about as many points.
        self.smooth_points = (*own, own[0]) if isinstance(own, tuple) else own

    @property
    def noise_gain(self) -> float:
        return self._method.noise_gain

    def _at(self, box: Box, point: int) -> Box:
        start = point * self.projections.slices
        return Box(range(start + box.slices.start, start + box.slices.stop), box.indirect[:-1])

    def planes(self, box: Box) -> Iterator[Array]:
        for point in box.indirect[-1]:
            yield from self._method.planes(self._at(box, point))

    def memory_bytes(self, box: Box) -> int:
        return self._method.memory_bytes(self._at(box, 0))
