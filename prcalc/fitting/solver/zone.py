"""A run of slices with its residual and its components: the unit of work of one thread."""

import itertools
from dataclasses import dataclass

import numpy as np

from prcalc.fitting.components import Components, parameter
from prcalc.fitting.data import power
from prcalc.fitting.instrument.baseline import Baseline
from prcalc.fitting.kernels import evidence, signals
from prcalc.fitting.kernels.model import CENTRE, MOST_REMOVED, STRIDE, Work
from prcalc.fitting.kernels.moves import Effort, Moves, attempt
from prcalc.fitting.response import Response
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.runtime.simd import aligned_zeros

TRACES = 32  # searched together: two vectors
MARGINS = 1.0, 2.2, 4.0  # linewidths beyond its core in which a zone searches, moves components, and holds the data
_BASELINE_SHARE = 0.02  # of a change of the baseline, that one component may have to follow
TOLERANCE = 0.8  # a fall in χ² that is not worth a step, in noise of level 1


@dataclass(frozen=True)
class Extent:
    core: range  # the slices whose peaks the zone reports
    searched: tuple[float, float]  # it looks for components between these slices,
    moved: tuple[float, float]  # moves those between these,
    rows: range  # and holds the data of these

    def moves(self, components: Components) -> Array:
        return np.asarray((components.slice > self.moved[0]) & (components.slice < self.moved[1]))


def extents(slices: int, linewidth: float, part: range | None = None) -> list[Extent]:
    """Zones that are not neighbours move different components, so every other one can be fitted at once.

    They cover all slices, or only a `part` of them. There one long zone is quicker than two short ones.
    """
    searched, moved, held = (margin * linewidth for margin in MARGINS)
    size = max(int((TRACES - 1) * linewidth / TUNING.traces_per_line - 2 * searched), 1)
    count, part = max(round(len(part) / size), 1) if part else -(-slices // size), part or range(slices)
    edges = np.linspace(part.start, part.stop, count + 1).round().astype(int).tolist()
    return [
        Extent(
            core=range(start, stop),
            searched=(max(start - 0.5 - searched, 0), min(stop - 0.5 + searched, slices - 1)),
            moved=(start - 0.5 - moved if start else -np.inf, stop - 0.5 + moved if stop < slices else np.inf),
            rows=range(max(start - int(held) - 1, 0), min(stop + int(held) + 1, slices)),
        )
        for start, stop in itertools.pairwise(edges)
    ]


@dataclass(frozen=True, eq=False)
class Votes:
    """What each group says of each component."""

    energy: Array  # (components, groups): its squared signal-to-noise ratio there
    excess: Array  # complex: the residual along its signal, in standard errors
    level: Array  # the power of the rest of the residual under it, where noise alone gives 1; at least 1

    @property
    def discord(self) -> Array:
        """The share of a peak's energy by which the groups disagree about it, beyond the noise of its slices."""
        trust = 1 / self.level  # in some groups a giant's misfit may lie on its ridge
        beyond = (trust * abs(self.excess) ** 2).sum(1) - 2 * trust.shape[1] - 2 * np.sqrt(4 * trust.shape[1])
        return np.asarray(np.maximum(beyond, 0) / ((trust * self.energy).sum(1) + 1e-300))

    @property
    def support(self) -> Array:
        """The groups in which it stands above the noise with at least half of its fitted height."""
        fitted = np.sqrt(self.energy)
        return np.asarray((fitted + self.excess.real > np.maximum(fitted / 2, 1)).sum(1))


class Zone:
    def __init__(
        self, response: Response, extent: Extent, components: Components, finest: float = TUNING.finest
    ) -> None:
        """Of all `components`, those that reach into the rows are subtracted, and those that it may move are its own.

        A refinement stops where it would change a component by a tenth of `finest`.
        """
        self.response, self.extent, self.first = response, extent, extent.rows.start
        limits, centre = response.model.limits.copy(), parameter(0, CENTRE)
        limits[:STRIDE, centre] = np.clip(limits[:STRIDE, centre], extent.rows.start - 1, extent.rows.stop)
        self.model, shares = response.model._replace(limits=limits), response.points.group_sums(response.energy)
        in_line = 2 * float(shares.max()) ** 2 * response.points.samples.on_rays
        self.effort = Effort(TOLERANCE, (finest / 10) ** 2, response.ridge_share, in_line, 0.0, True, np.ones(1))
        self.work = Work.of(self.model, len(extent.rows))
        self.residual = aligned_zeros((len(extent.rows), 2 * len(response.points)))
        weight = np.tile(response.weight, 2).astype(np.float32)
        np.multiply(response.values[extent.rows.start : extent.rows.stop], weight, out=self.residual)
        signals.blind_rows(self.model, self.residual)
        beyond = np.maximum(extent.rows.start - components.slice, components.slice - extent.rows.stop)
        away = beyond / response.half_widths(components)[:, 0]
        # Tails fall at least as one over the distance, from a small part of the height.
        self.components = components[(away < 6) | (0.01 * components.energy > away**2)]
        self.components.free[~extent.moves(self.components)] = 0
        self.subtract(self.components)
        self.baseline = Baseline(response, len(extent.rows))
        if len(self.own):
            self.baseline.flatten(self.residual)

        low, high = extent.searched
        count = min(int((high - low) / response.linewidth * TUNING.traces_per_line) + 2, 2 * TRACES)
        count = TRACES if 1 < count / TRACES < 1.25 else count
        self.centres = np.linspace(low, high, 1 if response.lines.flat else count)
        lines = response.usual_line(np.array(extent.rows) - self.centres[:, None])
        self._filter = (lines / np.linalg.norm(lines, axis=1, keepdims=True)).astype(np.float32)

    @property
    def own(self) -> Array:
        """The rows of the components that it moves."""
        return np.flatnonzero(self.components.free)

    @property
    def core_residual(self) -> Array:
        return self.residual[self.extent.core.start - self.first : self.extent.core.stop - self.first]

    def traces(self) -> tuple[Array, Array]:
        """The residual under a typical direct line at each of the centres, and its level of noise, at least 1."""
        response, traces = self.response, self._filter @ self.residual
        near = 1 / np.square(
            np.square(1 + np.square(np.subtract.outer(self.centres, self.components.slice) / response.linewidth))
        )
        spent = np.minimum((1 + response.points.axes) * near.sum(1) / (2 * response.effective_points), 0.5)
        level = power(traces) @ response.energy.astype(np.float32) / 2 / (1 - spent)
        return traces, np.maximum(level - 2 / np.sqrt(response.effective_points), max(np.quantile(level, 0.3), 1))

    def flatten(self) -> None:
        self.components.disturbance[:] += _BASELINE_SHARE * self.baseline.flatten(self.residual)

    def subtract(self, components: Components) -> None:
        rows = components.rows[np.argsort(components.slice, kind="stable")]
        signals.subtract(self.model, self.work, rows, self.residual, self.first)

    def fitted(self, slices: range) -> Array:
        """The sum of its components in these slices."""
        out, rows = aligned_zeros((len(slices), self.residual.shape[1])), self.components.rows
        signals.subtract(self.model, self.work, rows[np.argsort(self.components.slice)], out, slices.start)
        return -out

    def remove(self, rows: Array) -> None:
        gone = self.components[rows]
        gone.amplitude[:] *= -1
        self.subtract(gone)
        self.components = Components(np.delete(self.components.rows, rows, axis=0))
        near = self.response.in_same_slices(self.components, gone)
        self.components.disturbance[near.any(1)] = np.inf

    def attempt(
        self, removed: Array, added: list[Components], least_gain: Array, around: Array | None = None, keep: bool = True
    ) -> Array:
        """Make the moves that gain enough, in turn, and return the gains. This renumbers the components.

        Each move takes away some rows (`removed` has a column for each) and brings a component of each of `added`.
        """
        count, now = len(least_gain), self.components
        if not count:
            return np.zeros(0)
        gone, come = np.full((count, MOST_REMOVED), -1, np.intp), np.zeros((count, 2, now.rows.shape[1]))
        gone[:, : removed.shape[1]] = removed
        for at, components in enumerate(added):
            come[:, at] = components.rows
        around = np.full(count, -1, np.intp) if around is None else around
        moves = Moves(gone, come, around, np.array(least_gain, float), np.empty(count))
        room = Components.joined([now, Components.zeros(len(added) * count * keep, now.axes)])
        attempt(self.model, self.work, room.rows, self.residual, self.first, moves, self.effort._replace(keep=keep))
        self.components = room[room.amplitude != 0]
        return moves.gain

    def gains(self, removed: Array, added: list[Components], least_gain: Array | float) -> Array:
        """Of these moves, none of which is made. A gain below `least_gain` is not followed up."""
        return self.attempt(removed, added, np.broadcast_to(least_gain, len(removed)), keep=False)

    def settle(self, sweeps: int = 6) -> None:
        """Refine the disturbed components, the strongest first, until none is left."""
        for _ in range(sweeps):
            now = self.components
            rows = np.flatnonzero(
                (now.disturbance > self.effort.tolerance * now.level + self.effort.relative * now.energy)
                & (now.free > 0)
            )
            rows = rows[np.argsort(-now.energy[rows], kind="stable")]
            if not len(self.attempt(np.zeros((len(rows), 0)), [], np.zeros(len(rows)), rows)):
                break

    def are_misshapen(self, some: Components, share: float) -> Array:
        """A residue's widths rise and fall together. What mends a giant's direct line is sharp there alone.

        They must be weaker than this `share` of another in their slices.
        """
        response, usual = self.response, self.response.prior.rates
        odd = (some.rates[:, 0] < usual[0] / 2) & (some.rates > usual + response.resolution)[:, 1:].any(1)
        giant = (response.in_same_slices(some, self.components) * self.components.energy).max(1, initial=0)
        return np.asarray(odd & (some.energy < share**2 * giant))

    def votes(self, components: Components) -> Votes:
        starts = self.response.points.starts
        sums = np.empty((len(components), len(starts) - 1, 4))
        evidence.group_sums(self.model, self.work, components.rows, self.residual, self.first, starts, sums)
        energy, real, imaginary, left = np.moveaxis(sums, 2, 0)
        energy, size = energy + 1e-300, components.amplitude[:, None]
        excess = (real + 1j * imaginary) * np.sign(size) / np.sqrt(energy)
        shares = self.response.points.group_sums(self.response.energy)
        count = 2 * shares**2 / (self.response.points.group_sums(self.response.energy**2) + 1e-300)
        level = left / energy / 2 - abs(excess) ** 2 / np.maximum(count, 1)
        return Votes(
            energy * size**2, excess, np.maximum(level / np.maximum(np.median(level, axis=1, keepdims=True), 1), 1)
        )
