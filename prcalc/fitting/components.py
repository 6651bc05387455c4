"""The components of a fit, with named views of the rows that the kernels work on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from prcalc.fitting.kernels import model as column
from prcalc.model.arrays import Array


def parameter(axis: Array | int, kind: Array | int) -> Array:
    """The column of this kind of parameter on an axis, where the direct one is 0."""
    return np.asarray(column.LINES + column.KINDS * axis + kind)


@dataclass(frozen=True, eq=False)
class Components:
    """Every property is a view, so `components.slice[:] += 1` changes them.

    Those with a column for each axis have the direct one first. It counts in slices, and the others in Hz.
    """

    rows: Array

    @classmethod
    def zeros(cls, count: int, axes: int) -> "Components":
        """For so many indirect axes."""
        return cls(np.zeros((count, column.LINES + (column.KINDS + 1) * (1 + axes) - column.ENERGY)))

    @classmethod
    def joined(cls, parts: Sequence["Components"]) -> "Components":
        return cls(np.vstack([part.rows for part in parts]))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Array | list[int]) -> "Components":
        return Components(self.rows[chosen])

    def copy(self) -> "Components":
        return Components(self.rows.copy())

    @property
    def axes(self) -> int:
        """The number of indirect ones."""
        return (self.rows.shape[1] - column.LINES + column.ENERGY) // (column.KINDS + 1) - 1

    @property
    def parameters(self) -> Array:
        return self.rows[:, : column.ENERGY - 1 - self.axes]

    @property
    def amplitude(self) -> Array:
        """At time zero, under a direct line of length 1, in units of the typical noise of a time point."""
        return self.rows[:, column.AMPLITUDE]

    @property
    def heating(self) -> Array:
        """How far it moves with the temperature of a tilt, where amides typically differ by 1."""
        return self.rows[:, column.HEATING]

    @property
    def centres(self) -> Array:
        return self.parameters[:, column.LINES + column.CENTRE :: column.KINDS]

    @property
    def slice(self) -> Array:
        return self.centres[:, 0]

    @property
    def offsets_hz(self) -> Array:
        return self.centres[:, 1:]

    @property
    def rates(self) -> Array:
        """Of decay: π times the natural width."""
        return self.parameters[:, column.LINES + column.RATE :: column.KINDS]

    @property
    def couplings(self) -> Array:
        """The squares of the splittings, in which a line changes smoothly from a singlet on."""
        return self.parameters[:, column.LINES + column.COUPLING :: column.KINDS]

    @property
    def phases(self) -> Array:
        """In radians, beyond those that all lines share."""
        return self.parameters[:, column.LINES + column.PHASE :: column.KINDS]

    @property
    def partners(self) -> Array:
        """1 for a doublet, 2 for a triplet and 3 for a quartet. The direct axis has doublets only."""
        return self.rows[:, column.ENERGY - 1 - self.axes : column.ENERGY]

    @property
    def energy(self) -> Array:
        """Its squared signal-to-noise ratio."""
        return self.rows[:, column.ENERGY]

    @property
    def level(self) -> Array:
        """The power of the noise in its slices. The louder that is, the more its prior counts."""
        return self.rows[:, column.LEVEL]

    @property
    def disturbance(self) -> Array:
        """About what refining it would gain in χ²."""
        return self.rows[:, column.DISTURBANCE]

    @property
    def change(self) -> Array:
        """How far χ² has changed by moves in its cluster, since other explanations of it were tried."""
        return self.rows[:, column.CHANGE]

    @property
    def free(self) -> Array:
        """A bit for each parameter that may move."""
        return self.rows[:, column.FREE]

    @property
    def source(self) -> Array:
        """The row of the table that it started from, counted from 1; 0 if the search found it."""
        return self.rows[:, column.SOURCE]

    @property
    def all_free(self) -> int:
        return (1 << self.parameters.shape[1]) - 1

    def nearest_slices(self, slices: int) -> Array:
        return np.clip(np.rint(self.slice), 0, slices - 1)

    def within(self, run: range, slices: int) -> Array:
        """Whether the nearest of the set's `slices` is in `run`."""
        nearest = self.nearest_slices(slices)
        return np.asarray((nearest >= run.start) & (nearest < run.stop))
