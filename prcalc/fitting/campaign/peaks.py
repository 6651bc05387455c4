"""The peaks that one experiment has at the amides: one for each amide and pathway, found or not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from prcalc.fitting.campaign.experiment import Experiment
from prcalc.fitting.campaign.tuning import JOINT
from prcalc.fitting.components import Components, parameter
from prcalc.fitting.kernels.model import AMPLITUDE, BY, CENTRE, LINE, RATE, STRIDE
from prcalc.fitting.lines.prior import centre_and_spread
from prcalc.grouping.lists import PeakList, column_of
from prcalc.model.arrays import Array
from prcalc.model.spin_systems import ATOMS, GroupedList

# What all experiments share of an amide: the shifts of ATOMS, its strength, and the shares by which its lines are
# broader than usual: all of them, and besides that those of H and of N.
STRENGTH, BROADENING = len(ATOMS), len(ATOMS) + 1
SHARED = BROADENING + 3
_FAINTEST = 0.05  # of the usual strength
_FEWEST = 8  # peaks, from which anything is learnt


@dataclass(frozen=True, eq=False)
class Equations:
    """The normal equations of the data alone, by amide, in the `units` of its peaks' parameters."""

    normal: Array
    right: Array


class AmidePeaks:
    """Arrays go by amide, pathway and parameter: the amplitude, then the centres, then the rates.

    A peak is `present` once its shifts are known. The `residual` is always that of the present ones.
    """

    def __init__(self, experiment: Experiment, grouped: GroupedList, numbers: Sequence[int]) -> None:
        """With the found peaks that belong to the spin systems of these `numbers`. Others stay as they were fitted."""
        self.experiment, response, count = experiment, experiment.response, len(experiment.order)
        pathways, axes = experiment.sequence.pathways, np.arange(count)
        self.atoms = [("H", "N", *sorted(one.carbons(count - 2), key=column_of)) for one in pathways]
        self.columns = np.r_[AMPLITUDE, parameter(axes, CENTRE), parameter(axes, RATE)]
        self.centres = slice(1, 1 + count)
        self.source = np.full((len(numbers), len(pathways)), -1)  # the row among the found peaks
        amides = {number: at for at, number in enumerate(numbers)}
        for row, member in enumerate(grouped.members[: len(experiment.table)]):
            if member and member.system in amides:
                self.source[amides[member.system], self.atoms.index(member.atoms)] = row
        usual = response.usual(np.zeros((1, count)), np.zeros(1))
        self.rows = np.vstack([experiment.fit.found.rows, usual.rows])[self.source]
        self.present = self.source >= 0
        self.residual = experiment.residual.copy()

        signs = PeakList.of(experiment.sequence, experiment.table).signs()
        relative = np.array([abs(one.height) * (sign or 1) for one, sign in zip(pathways, signs)])
        sizes = abs(self.rows[..., AMPLITUDE] / relative)[self.present]
        self.heights = relative * np.median(sizes if len(sizes) else abs(experiment.fit.found.peaks.amplitude))
        self.offsets = np.r_[0, experiment.scale[0], response.prior.rates]
        self.offsets[1 + experiment.order] -= experiment.scale[1, experiment.order] * grouped.moved_ppm
        scatters = np.repeat([JOINT.height_scatter, JOINT.centre_scatter, JOINT.rate_scatter], [1, count, count], 0)
        self.scatter, self._least_scatter = scatters.T

    @property
    def slopes(self) -> Array:
        """By pathway: how each parameter goes with what is shared."""
        experiment, count = self.experiment, len(self.experiment.order)
        found, rates = np.zeros((len(self.atoms), len(self.columns), SHARED)), experiment.response.prior.rates.clip(0)
        found[:, 0, STRENGTH], found[:, -count:, BROADENING] = self.heights, rates
        for own, atoms in zip(found, self.atoms):
            own[1 + experiment.order, list(map(ATOMS.index, atoms))] = experiment.scale[1, experiment.order]
            own[1 + count + experiment.order[:2], BROADENING + np.array([1, 2])] = rates[experiment.order[:2]]
        return found

    def expected(self, shared: Array) -> Array:
        return np.asarray(self.offsets + np.einsum("kps,as->akp", self.slopes, shared))

    def units(self, shared: Array) -> Array:
        """The expected height, and the resolution."""
        resolution = self.experiment.response.resolution
        found = np.tile(np.r_[1, resolution, np.pi * resolution], (len(shared), len(self.atoms), 1))
        found[..., 0] = np.outer(shared[:, STRENGTH].clip(_FAINTEST), self.heights)
        return found

    def values(self, amides: Array) -> Array:
        return np.asarray(self.rows[amides][..., self.columns])

    def components(self, amides: Array, values: Array | None = None) -> Components:
        """With these values, as far as the limits of a fit allow."""
        rows = self.rows[amides]
        if values is not None:
            rows[..., self.columns] = values.clip(*self.experiment.response.model.limits[:STRIDE, self.columns])
        return Components(rows.reshape(-1, rows.shape[-1]))

    def move(self, amides: Array, values: Array) -> None:
        """To these values. Those that are not present leave no signal."""
        experiment, new = self.experiment, self.components(amides, values)
        new.amplitude[:] *= self.present[amides].ravel()
        both = Components.joined([self.components(amides), new])
        both.amplitude[len(new) :] *= -1
        self.rows[amides] = new.rows.reshape(self.rows[amides].shape)
        if len(both := both[both.amplitude != 0]):
            slices = experiment.slices_around(both)
            lines = experiment.response.direct_lines(both, slices)[:, LINE] * both.amplitude[:, None].astype(np.float32)
            self.residual[slices.start : slices.stop] += lines.T @ experiment.seen(experiment.waves(both))

    def equations(self, amides: Array, units: Array) -> Equations:
        """Each derivative is a direct line times a wave, so their products are those of the lines times the waves'."""
        experiment, peaks, present = self.experiment, self.components(amides), self.present[amides]
        slices, count = experiment.slices_around(peaks), len(experiment.order) - 1
        lines = experiment.response.direct_lines(peaks, slices)[:, [LINE, BY + CENTRE, BY + RATE]]
        spans_s = abs(experiment.response.points.times_s.T)
        factors = np.vstack([np.ones(spans_s.shape[1]), 1j * experiment.turns, -spans_s]).astype(np.complex64, "C")
        waves = experiment.seen(experiment.waves(peaks)[:, None] * factors)
        traces = (lines.reshape(-1, len(slices)) @ self.residual[slices.start : slices.stop]).reshape(len(peaks), 3, -1)
        # The line and the wave of each parameter
        line = np.repeat([0, 1, 0, 2, 0], [1, 1, count, 1, count])
        wave = np.r_[0, 0, 1 : 1 + count, 0, 1 + count : 1 + 2 * count]

        def products(parts: Array, chosen: Array) -> Array:
            own = parts.reshape(len(amides), -1, parts.shape[-1]).astype(float)
            at = (np.arange(len(self.atoms))[:, None] * parts.shape[1] + chosen).ravel()
            return np.asarray((own @ own.swapaxes(1, 2))[:, at[:, None], at])

        level = experiment.level(traces[:, 0] / (np.linalg.norm(lines[:, :1], axis=2) + 1e-20))
        noise = np.sqrt(np.where(present, level.reshape(present.shape), 1).max(1, keepdims=True))
        scale = units * present[..., None]
        scale[..., 1:] *= self.rows[amides, :, AMPLITUDE, None]
        scale = scale.reshape(len(amides), -1) / noise
        right = (traces @ waves.swapaxes(1, 2))[:, line, wave].reshape(scale.shape)
        normal = products(lines, line) * products(waves, wave)
        return Equations(normal * scale[:, :, None] * scale[:, None], right * scale / noise)

    def learn(self, apart: Array, errors: Array) -> None:
        """The offsets, heights and scatter, from how far the data of each peak lies from all else, in `units`.

        Every experiment does so at once, and therefore goes half the way.
        """
        told, resolution = self.present[..., None] & np.isfinite(errors), self.units(np.ones((1, SHARED)))[0, 0]
        for at, least in enumerate(self._least_scatter):
            if (kept := told[..., at]).sum() >= _FEWEST:
                own = apart[kept, at], errors[kept, at]
                centre, _, self.scatter[at] = centre_and_spread(*own, least)
                self.offsets[at] += centre / 2 * resolution[at] * (at > 0)
        for at, kept in enumerate(told[..., 0].T):
            if kept.sum() >= _FEWEST:
                centre = centre_and_spread(apart[kept, at, 0], errors[kept, at, 0], self.scatter[0])[0]
                self.heights[at] *= 1 + np.clip(centre, -0.5, 1)
