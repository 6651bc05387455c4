"""What the residuals of the strongest zones show of the flaws: sums, from which every estimator works."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from prcalc.fitting.components import Components, parameter
from prcalc.fitting.data import Points, as_complex, as_signal, power
from prcalc.fitting.instrument.blind import axial_modes
from prcalc.fitting.instrument.references import Reference
from prcalc.fitting.kernels.model import BY, CENTRE, PHASE
from prcalc.fitting.kernels.signals import blind_rows
from prcalc.fitting.response import Response, signals
from prcalc.fitting.solver.zone import Extent, Zone
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.runtime.threads import ordered_map

_MOST = 48  # components of a zone: weaker ones add nothing to what the strong show of a drift


@dataclass(frozen=True, eq=False)
class Sums:
    """Of the fitted signal f, its derivatives d by the shift and the phase of the direct lines, and the residual r.

    The first four have a row for each zone, in which a slice counts by its own noise.
    """

    product: Array  # (zones, points): Σ f* r
    energy: Array  # Σ |f|²
    pull: Array  # (zones, 2, points): Σ Re d* r
    stiffness: Array  # (zones, 2, 2, points): Σ Re d* d
    point_power: Array  # (zones, points): Σ |r|², where noise gives 2 a slice
    point_signal: Array  # Σ |f|², on that scale
    residual_power: Array  # (slices, groups): the mean of r², where noise gives 1
    fitted_power: Array  # (slices): Σ |f|²
    axial_power: Array  # (slices, modes, groups): |r|² along signals that do not evolve


@dataclass(frozen=True, eq=False)
class Evidence:
    response: Response
    components: Components
    sums: Sums
    references: list[Reference]  # the strongest first
    threads: int  # that an estimator may use

    @classmethod
    def of(cls, response: Response, extents: Sequence[Extent], components: Components, threads: int) -> "Evidence":
        inside = np.any([components.within(one.core, response.points.slices) for one in extents], axis=0)
        strong = np.flatnonzero(inside)[np.argsort(-components.energy[inside], kind="stable")][: 2 * TUNING.references]
        overshadowed = np.tril(response.distances(components[strong], components[strong]).sum(0) < 4, -1).any(1)
        chosen, modes = strong[~overshadowed][: TUNING.references], axial_modes(response.points, response.weight)

        def measured(extent: Extent) -> tuple[Sums, list[Reference]]:
            zone = Zone(response, extent, components)
            sums, moved = _sums(zone, modes.astype(np.float32))
            own = chosen[components[chosen].within(extent.core, response.points.slices)]
            return sums, [Reference.of(zone, components[[row]], moved) for row in own]

        parts, references = zip(*ordered_map(measured, extents, threads))
        sums = Sums(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Sums)))
        ranked = sorted((one for some in references for one in some), key=lambda one: -one.component.energy[0])
        return cls(response, components, sums, ranked, threads)

    @property
    def points(self) -> Points:
        return self.response.points

    @cached_property
    def levels(self) -> Array:
        """The power of each group's residual under the peaks, over that of the typical group; at least 1."""
        found = self._under_peaks(self.sums.residual_power)
        return np.asarray(np.maximum(found / max(float(np.median(found)), 1), 1))

    @cached_property
    def level(self) -> float:
        """The mean logarithm of the residual's power in a slice, in the units of the data."""
        noise = self.response.effect("noise").noise * np.ones(len(self.points))
        return float(np.log(self.loudness) + 2 * np.mean(np.log(noise)))

    @cached_property
    def loudness(self) -> float:
        """The geometric mean of that power under the peaks, where noise gives 1."""
        return float(np.exp(self._under_peaks(np.log(self.sums.residual_power.mean(1) + 1e-30))))

    def _under_peaks(self, values: Array) -> Array:
        return np.asarray(np.average(values, axis=0, weights=np.sqrt(self.sums.fitted_power) + 1e-30))

    @cached_property
    def mean_heating(self) -> float:
        """The part that all peaks share, which cannot be told from a drift and is handed over to that."""
        weights = np.array([one.component.energy[0] / one.level for one in self.references])
        return float(weights @ [one.component.heating[0] for one in self.references] / (weights.sum() + 1e-300))

    def estimates(self, kind: int) -> tuple[Array, Array]:
        """Of a kind of parameter (references, axes) as each reference alone gives it, and the standard errors."""
        columns = parameter(np.arange(1 + self.points.axes), kind)
        found = np.array([one.estimate for one in self.references])[..., columns]
        return found[:, 0], found[:, 1]


def _sums(zone: Zone, modes: Array) -> tuple[Sums, Array]:
    """Also the derivative of the fitted signal by the shift, on all of the zone's rows."""
    response, points, rows = zone.response, zone.response.points, zone.extent.rows
    strong = zone.components[np.argsort(-zone.components.energy, kind="stable")[:_MOST]]
    in_time, lines = as_signal(signals(response.at_points, strong)), response.direct_lines(strong, rows)
    blind_rows(zone.model, in_time)
    core = slice(zone.extent.core.start - rows.start, zone.extent.core.stop - rows.start)
    # Of all components: in an orthogonal plane the weak ones may cancel the strong.
    fitted, turned = zone.fitted(zone.extent.core), lines[:, BY + PHASE, core].T @ in_time
    moved, left, count = lines[:, BY + CENTRE].T @ in_time, zone.residual[core], len(points)
    squares, fitted_squares = power(left) * np.float32(response.sharing), power(fitted)
    residual_power = points.group_sums(squares) / points.freedom
    trust = (1 / np.maximum(residual_power.mean(1), 1)).astype(np.float32)

    def along(one: Array, other: Array) -> Array:
        both = trust @ (one * other)
        return np.asarray(both[:count] + both[count:], float)

    across = trust @ (fitted[:, :count] * left[:, count:] - fitted[:, count:] * left[:, :count])
    derivatives, complex_left = (moved[core], turned), as_complex(left)
    shared = along(*derivatives)
    return Sums(
        product=(along(fitted, left) + 1j * across)[None],
        energy=(trust @ fitted_squares)[None].astype(float),
        pull=np.array([[along(one, left) for one in derivatives]]),
        stiffness=np.array([[[along(moved[core], moved[core]), shared], [shared, along(turned, turned)]]]),
        point_power=squares.sum(0, dtype=float)[None],
        point_signal=fitted_squares.sum(0, dtype=float)[None] * response.sharing,
        residual_power=residual_power,
        fitted_power=fitted_squares.sum(1, dtype=float),
        axial_power=np.stack([abs(points.group_sums(complex_left * mode)) ** 2 for mode in modes], 1),
    ), moved
