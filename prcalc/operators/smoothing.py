"""Gaussian smoothing of planes as they stream by, such that a box equals the cut from the smoothed whole."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.region import Box
from prcalc.operators.kernels.smooth import across, within
from prcalc.runtime.threads import ordered_map

_REACH = 3  # standard deviations


class Smoother:
    """`sigmas` are in points, for the slices and then each indirect axis; `whole` is the whole grid."""

    def __init__(self, sigmas: Sequence[float], whole: Box) -> None:
        self.sigmas, self.whole = sigmas, whole
        self.weights = [_gaussian(sigma if len(kept) > 1 else 0) for sigma, kept in zip(sigmas, whole.ranges)]

    def halo(self, box: Box) -> Box:
        """The box whose values `box` depends on."""
        reaches = (len(weights) // 2 for weights in self.weights)
        return Box.of(
            [
                range(max(kept.start - reach, 0), min(kept.stop + reach, len(whole)))
                for kept, reach, whole in zip(box.ranges, reaches, self.whole.ranges)
            ]
        )

    def memory_bytes(self, box: Box) -> int:
        shape = self.halo(box).shape[::-1]
        return sum(4 * math.prod(shape[:axis]) * (len(self.weights[axis]) - 1) for axis in range(2, len(shape)))

    def planes(self, given: Iterator[Array], box: Box, threads: int) -> Iterator[Array]:
        """The planes of `box`, from those of its halo."""
        if all(len(weights) == 1 for weights in self.weights):
            return given
        if len(box.indirect) == 1:  # a plane, as a cube that is one point deep
            cube = Smoother([*self.sigmas, 0], Box.of([*self.whole.ranges, range(1)]))
            return cube.planes(given, Box.of([*box.ranges, range(1)]), threads)
        halo = self.halo(box)
        x, y, z, *a = (range(b.start - h.start, b.stop - h.start) for b, h in zip(box.ranges, halo.ranges))
        depth = len(halo.indirect[1])
        given = (np.ascontiguousarray(plane, np.float32) for plane in given)
        if a:
            neighbours = _neighbours(given, len(halo.indirect[2]), depth, a[0], len(self.weights[3]) // 2)
            given = ordered_map(lambda planes: _summed(planes, self.weights[3]), neighbours, threads)

        x_weights, y_weights = self.weights[:2]
        width, height = len(halo.slices), len(halo.indirect[0])
        y_reach = len(y_weights) // 2
        # In bytes. Beyond an edge a plane repeats its last value.
        rows = 4 * width * np.clip(np.arange(y.start - y_reach, y.stop + y_reach), 0, height - 1)
        shifts = 4 * (x.start + np.arange(len(x_weights)))

        def finish(planes: list[Array]) -> Array:
            plane = _summed(planes, self.weights[2])
            line, out = np.empty(width + len(x_weights) - 1, np.float32), np.empty((len(y), len(x)), np.float32)
            within(plane.ctypes.data + rows, y_weights, line, line.ctypes.data + shifts, x_weights, out)
            return out

        return ordered_map(finish, _neighbours(given, depth, 1, z, len(self.weights[2]) // 2), threads)


def averaging(sigmas: Sequence[float]) -> float:
    """By how much this smoothing divides errors that are independent from one voxel to the next."""
    return math.prod(1 / float(np.linalg.norm(_gaussian(sigma))) for sigma in sigmas)


def _gaussian(sigma: float) -> Array:
    reach = int(_REACH * sigma + 0.25)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (sigma or 1)) ** 2)
    return np.asarray(weights / weights.sum(), np.float32)


def _summed(planes: list[Array], weights: Array) -> Array:
    if len(planes) == 1:
        return planes[0]
    out = np.empty_like(planes[0])
    across(np.array([plane.ctypes.data for plane in planes]), weights, out)
    return out


def _neighbours(planes: Iterator[Array], size: int, stride: int, kept: range, reach: int) -> Iterator[list[Array]]:
    """Along an axis of `size` points whose planes are `stride` apart, the planes around each of those `kept`."""
    held: dict[int, Array] = {}
    for count, plane in enumerate(planes):
        held[count] = plane
        held.pop(count - (2 * reach + 1) * stride, None)
        if (count + 1) % stride:
            continue
        arrived = count // stride % size
        first = count + 1 - (arrived + 1) * stride
        for centre in range(arrived - reach, size if arrived == size - 1 else arrived - reach + 1):
            if centre in kept:
                around = [min(max(at, 0), size - 1) for at in range(centre - reach, centre + reach + 1)]
                for inner in range(stride):
                    yield [held[first + at * stride + inner] for at in around]
