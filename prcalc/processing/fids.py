"""The FIDs of one spectrometer directory, sorted: a tilt, or points of an ordinary time grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction
from prcalc.model.experiment import ECHO_ANTIECHO, Quadrature
from prcalc.processing import quadrature


@dataclass(frozen=True, eq=False)
class Sweep:
    """One dimension of a Fourier transform: axes whose evolution times advance together."""

    axes: tuple[int, ...]
    increments: Array = field(repr=False)  # of each point
    start: float = 0.0  # the first point's time in steps, as far as it is known
    stride: int = 0  # grid steps to one of its own, where it runs along one axis of a grid; otherwise 0


@dataclass(frozen=True, eq=False, kw_only=True)
class RawData:
    """`block` is hypercomplex as `quadrature` has it, with a complex direct axis and two rows for each of `held`."""

    name: str
    scans: int
    axes: tuple[Axis, ...]  # as this directory's parameters give them, without carriers
    rows: tuple[Quadrature, ...]  # for each axis, with the vendor's sense folded into the flip
    held: tuple[int, ...]
    counts: Array = field(repr=False)  # (points, axes): the number of each axis's increment
    block: Array = field(repr=False)

    @property
    def sweeps(self) -> list[Sweep]:
        """Together they have each of `held` once."""
        raise NotImplementedError

    def flipped(self, axes: set[int]) -> Self:
        """With these axes reversed. The direct axis is the one after the last, and exchanges echo and antiecho."""
        direct = len(self.rows) in axes
        rows = tuple(
            replace(how, flip=how.flip ^ (at in axes) ^ (direct and how.mode == ECHO_ANTIECHO))
            for at, how in enumerate(self.rows)
        )
        return replace(self, rows=rows, block=self.block.conj() if direct else self.block)

    def states(self, phases_deg: Sequence[float], *, scaled: bool = True) -> Array:
        """Plain States rows for `held`. Unless `scaled`, the axes that have one row are left out of account."""
        rows = [replace(how, phase_deg=phase) for how, phase in zip(self.rows, phases_deg)]
        absent = [how for at, how in enumerate(rows) if at not in self.held and scaled]
        held = list(self.held)
        return quadrature.as_states(self.block, [rows[at] for at in held], absent, self.name, self.counts[:, held])


@dataclass(frozen=True, eq=False, kw_only=True)
class RawTilt(RawData):
    """An axis beyond those of `direction` is untilted: all of the tilt is repeated for each of its increments."""

    direction: Direction
    sw_hz: float
    width_source: str
    half_dwell: bool
    layers_half_dwell: bool = False
    step: tuple[int, ...] | None = None  # in points of the grid that it was cut from

    @property
    def layers(self) -> int:
        """Increments of the untilted axis; 1 if there is none."""
        return int(self.counts[-1, -1]) + 1 if len(self.axes) > len(self.direction) else 1

    @property
    def increments(self) -> int:
        return len(self.block) // self.layers

    @property
    def sweeps(self) -> list[Sweep]:
        evolving, (layer, increment) = quadrature.evolving(self.direction), np.indices((self.layers, self.increments))
        stride = self.step[evolving[0]] if self.step and len(evolving) == 1 else 0
        found = [Sweep(tuple(evolving), increment.ravel(), 0.5 * self.half_dwell, stride)]
        for at in self.held:
            if at >= len(self.direction):
                found.append(Sweep((at,), layer.ravel(), 0.5 * self.layers_half_dwell))
            elif at not in evolving:
                found.append(Sweep((at,), np.zeros(len(self.block), int)))
        return found

    def evolving_only(self, block: Array) -> Array:
        """Without the sine rows of axes that do not evolve, which hold noise."""
        still = [at < len(self.direction) and not self.direction[at] for at in self.held]
        return block[(slice(None), *(0 if one else slice(None) for one in still))]


@dataclass(frozen=True, eq=False, kw_only=True)
class RawGrid(RawData):
    """Every axis is held. `counts` are the points of the grid, whose sizes the axes have."""

    scheduled: bool

    @property
    def sweeps(self) -> list[Sweep]:
        return [Sweep((at,), column, stride=1) for at, column in enumerate(self.counts.T)]

    @property
    def complete(self) -> bool:
        return len(np.unique(self.counts, axis=0)) == math.prod(axis.size for axis in self.axes)
