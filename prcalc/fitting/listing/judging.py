"""What the data says of each group of components, and how well it is known."""

from dataclasses import dataclass, fields

import numpy as np

from prcalc.fitting.components import Components, parameter
from prcalc.fitting.kernels.evidence import curvatures
from prcalc.fitting.kernels.model import CENTRE, Work
from prcalc.fitting.listing.kinds import kinds
from prcalc.fitting.solver.sweep import State
from prcalc.fitting.solver.zone import Zone
from prcalc.model.arrays import Array

_SAMPLE = 1024  # points on which the errors are summed


@dataclass(frozen=True, eq=False)
class Judged:
    """Grouped components, and what the data says of each."""

    rows: Array
    kind: Array
    covariance: Array  # of the parameters
    snr: Array
    support: Array
    energy: Array  # as in `Votes`
    excess: Array
    ambiguous: Array

    @classmethod
    def joined(cls, parts: list["Judged"]) -> "Judged":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, chosen: Array) -> "Judged":
        return Judged(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def peaks(self) -> Components:
        return Components(self.rows)

    @property
    def errors(self) -> Components:
        """Standard errors, in the places of the parameters."""
        errors = Components(np.zeros(self.rows.shape))
        errors.parameters[:] = np.sqrt(np.maximum(np.einsum("kii->ki", self.covariance), 0))
        return errors


def judged(state: State, zone: Zone, slice_level: Array, ambiguous: Array) -> Judged:
    """Of the components in the zone's core. `ambiguous` has a value for each of the zone's components."""
    response = state.response
    rows = np.flatnonzero(zone.components.within(zone.extent.core, response.points.slices))
    peaks = zone.components[rows]
    votes, level = zone.votes(peaks), slice_level[peaks.nearest_slices(len(slice_level)).astype(int)]
    energy, count = votes.energy.sum(1), 2 * votes.excess.shape[1]
    # A peak is known no better than the groups agree about it, nor than the model knows its shape.
    scatter = np.maximum((abs(votes.excess) ** 2).sum(1) / count - 2 * np.sqrt(2 / count), level)
    scatter += state.misfit.flanks**2 * energy / (8 * (1 + peaks.axes))
    covariance = _covariances(zone, rows) * scatter[:, None, None]
    # A neighbour at d half-widths stays hidden while it would gain too little, and pulls the centre by about d/3.
    hidden = 3 * ((state.criterion.threshold * level / energy + state.criterion.core**2) * 2.5) ** 0.25
    centres = parameter(np.arange(1 + peaks.axes), CENTRE)
    covariance[:, centres, centres] += np.outer(
        np.minimum(hidden, 2.5) ** 3 / 27, state.crowding * response.resolution**2
    )
    kind = kinds(state, zone, rows, votes, level)
    return Judged(
        peaks.rows,
        kind,
        covariance,
        np.sqrt(energy / level),
        votes.support,
        votes.energy,
        votes.excess,
        ambiguous[rows],
    )


def _covariances(zone: Zone, rows: Array) -> Array:
    """H⁻¹ S H⁻¹ with its neighbours free, at level 1: H for white noise, S for the noise that slices share."""
    response, width = zone.response, zone.components.parameters.shape[1]
    model = zone.model._replace(sample=response.sample(_SAMPLE))
    work, noises = Work.of(model, len(zone.residual)), (np.ones(1), response.correlation / response.sharing)
    out, matrices = np.zeros((len(rows), width, width)), np.zeros((2, *work.matrices.shape[1:]))
    for own, row in zip(out, rows):
        count = curvatures(model, work, zone.components.rows, row, zone.first, len(zone.residual), noises, matrices)
        lower, columns = np.tril(matrices[:, :count, :count]), work.active[:count][work.active[:count] < width]
        scale = np.sqrt(lower[0].diagonal())
        white, shared = (lower + np.tril(lower, -1).swapaxes(1, 2)) / np.outer(scale, scale)
        solved = np.linalg.solve(white + 1e-6 * np.eye(count), np.eye(count, len(columns))) / scale[: len(columns)]
        own[np.ix_(columns, columns)] = solved.T @ shared @ solved
    return out
