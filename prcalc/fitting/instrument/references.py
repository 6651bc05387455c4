"""A strong peak and the residual around it, which shows how its line differs from the model."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from prcalc.fitting.components import Components, parameter
from prcalc.fitting.data import as_complex, as_signal, power
from prcalc.fitting.instrument.effect import significant_solution
from prcalc.fitting.kernels.model import AMPLITUDE, BY, CENTRE, COUPLING, HEATING, KINDS, LINE, STRIDE
from prcalc.fitting.kernels.normal import derivatives_of
from prcalc.fitting.kernels.signals import blind_rows
from prcalc.fitting.response import Response, slots
from prcalc.fitting.solver.zone import Zone
from prcalc.model.arrays import Array

_BEST_SNR = 300.0  # no peak counts for more, so that one odd giant does not speak for all


@dataclass(frozen=True, eq=False)
class Reference:
    """A change of its signal is a factor in time under its line, or a change of its line under its signal."""

    response: Response = field(repr=False)
    component: Components
    offsets: Array  # of its zone's slices from its centre
    line: Array
    traces: Array  # the residual under its line, and under the derivative of that by its centre
    profile: Array  # the residual along its signal
    level: float  # the power of the trace, where noise gives 1; at least 1
    own_times: Array  # (parameters, signal): the derivatives by its own parameters, as such factors
    own_lines: Array  # (parameters, slices)
    own_right: Array  # their products with the residual
    shifts: Array  # (2, tilts): the residual along a shift of its line, and what shifting its neighbours too would give

    @classmethod
    def of(cls, zone: Zone, component: Components, moved: Array) -> "Reference":
        """`moved` is the derivative of the zone's fitted signal by a shift of all lines."""
        response, points, rows = zone.response, zone.response.points, zone.extent.rows
        lines, width = response.direct_lines(component, rows)[0], component.parameters.shape[1]
        times, own_lines = np.empty((width, 2 * len(points)), np.float32), np.tile(lines[LINE], (width, 1))
        derivatives_of(response.at_points, slots(response.at_points, component)[0], times)
        direct = parameter(0, np.arange(KINDS))
        times[direct], own_lines[direct], own_lines[HEATING] = times[AMPLITUDE], lines[BY:], lines[BY + CENTRE]
        times *= np.float32(component.amplitude[0])
        blind_rows(zone.model, times)
        traces, profile, signal = lines[: BY + 1] @ zone.residual, zone.residual @ times[AMPLITUDE], times[AMPLITUDE]
        right = times @ traces[LINE]
        right[direct], right[HEATING] = lines[BY:] @ profile, times[HEATING] @ traces[BY + CENTRE]
        shifts = np.array([traces[BY + CENTRE], lines[BY + CENTRE] @ moved, (lines[BY + CENTRE] ** 2).sum() * signal])
        pull, together, alone = points.tilt_sums((shifts * signal).reshape(3, 2, -1).sum(1))
        level = power(traces[LINE]) @ power(signal) / (2 * (signal @ signal) * (lines[LINE] @ lines[LINE]) + 1e-30)
        offsets, shifts = np.array(rows) - component.slice, np.array([pull, np.maximum(together, alone)])
        return cls(
            response,
            component,
            offsets,
            lines[LINE],
            traces,
            profile,
            max(float(level), 1),
            times,
            own_lines,
            right,
            shifts,
        )

    @property
    def trust(self) -> float:
        return float(1 / (self.level + self.component.energy[0] / _BEST_SNR**2))

    @cached_property
    def signal(self) -> Array:
        return as_complex(self.own_times[AMPLITUDE])

    @cached_property
    def _normal(self) -> Array:
        return np.asarray((self.own_times @ self.own_times.T).astype(float) * (self.own_lines @ self.own_lines.T))

    def _covariance(self, held_couplings: Array) -> Array:
        """Of its own parameters, each of which may go about as far as the solver's longest step."""
        stride = np.maximum(self.response.model.limits[STRIDE], 1e-9)
        stride[parameter(np.flatnonzero(held_couplings), COUPLING)] = 1e-9
        normal = self._normal + np.diag(1 / stride**2 + 1e-5 * self._normal.diagonal() + 1e-30)
        scale = np.outer(*[np.sqrt(normal.diagonal())] * 2)
        return np.asarray(np.linalg.inv(normal / scale) / scale)

    @cached_property
    def _following(self) -> Array:
        """The covariance with a coupling held where it has no room to follow."""
        prior = self.response.prior
        return self._covariance((prior.couplings == 0) | (self.component.couplings[0] >= prior.most_coupling))

    @cached_property
    def estimate(self) -> Array:
        """Its parameters as the data alone would have them, and their standard errors."""
        covariance = self._covariance(np.zeros(0))
        return np.array(
            [self.component.parameters[0] + covariance @ self.own_right, np.sqrt(covariance.diagonal() / self.trust)]
        )

    def in_time(self, factors: Array, tilted: bool = False) -> tuple[Array, Array]:
        """Normal equations for adding its signal times each of `factors`, with its own parameters free to follow.

        A `tilted` addition lies under the derivative of its line: it moves the line as time goes on.
        """
        times, line = (
            as_signal(factors.astype(np.complex64) * self.signal),
            self.own_lines[HEATING] if tilted else self.line,
        )
        blind_rows(self.response.model, times)
        normal, cross = times @ times.T * (line @ line), times @ self.own_times.T * (self.own_lines @ line)
        return self._reduced(normal, cross, times @ self.traces[int(tilted)])

    def along_line(self, lines: Array) -> tuple[Array, Array]:
        """The same for adding each of `lines` to its own."""
        overlap = self.own_times @ self.own_times[AMPLITUDE]
        return self._reduced(
            lines @ lines.T * overlap[AMPLITUDE], lines @ self.own_lines.T * overlap, lines @ self.profile
        )

    def _reduced(self, normal: Array, cross: Array, right: Array) -> tuple[Array, Array]:
        taken = cross @ self._following
        return normal - taken @ cross.T, right - taken @ self.own_right


def consensus(references: list[Reference], equations: list[tuple[Array, Array]], now: Array, prior: Array) -> Array:
    """The shape that they share, from each one's equations for a change of it. One that disagrees counts for less."""
    normals, rights = (
        np.array([one.trust * part for one, part in zip(references, parts)]) for parts in zip(*equations)
    )
    rights, weights = rights + normals @ now, np.ones(len(references))
    for _ in range(3):
        left = rights - normals @ np.linalg.solve(np.tensordot(weights, normals, 1) + prior, weights @ rights)
        covariances = np.linalg.inv(normals + prior)
        misfits = np.einsum("ka,kab,kb->k", left, covariances, left) / (
            np.einsum("kab,kba->k", covariances, normals) + 1
        )
        weights = 1 / np.maximum(misfits, max(float(np.median(misfits)), 1))
    return significant_solution(np.tensordot(weights, normals, 1), weights @ rights, prior)
