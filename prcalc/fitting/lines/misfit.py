"""How much of a strong peak its fitted shape misses: the scatter of shapes that this data's own peaks show."""

from dataclasses import dataclass

import numpy as np

from prcalc.fitting.components import Components
from prcalc.fitting.instrument.references import Reference
from prcalc.fitting.response import Response
from prcalc.fitting.tuning import TUNING
from prcalc.matching.pairs import near_pairs
from prcalc.model.arrays import Array
from prcalc.runtime.threads import ordered_map

_QUANTILE = 0.2
_WITNESSES = 16  # the strongest peaks; weaker ones are too noisy to show a misfit that matters to those
_SATELLITE = 0.12  # of its amplitude
_LEAST_LEFT = 0.4  # of a misfit, by components that mend it
_NEIGHBOURS = 1.5, 8.0  # half-widths between which they are counted
_STEPS = np.array([-3.0, -1.5, 1.5, 3.0])  # resolutions


@dataclass(frozen=True)
class Misfit:
    """Shares of a peak's amplitude."""

    flanks: float = 0.0  # that copies of it on either side would explain
    core: float = 0.0  # and copies inside it, as where one spin splits the lines of two axes


def misfit_of(references: list[Reference], components: Components, threads: int) -> Misfit:
    """In a crowd most peaks have true neighbours that look like a misfit, so it is a low quantile.

    Where all have them, the residual tells the two apart: mending leaves a part of a misfit, and a neighbour nothing.
    """
    if not references:
        return Misfit()
    shares = list(ordered_map(lambda one: _shares(one, components), references[:_WITNESSES], threads))
    left, whole = np.sqrt(np.maximum(np.quantile(shares, _QUANTILE, axis=0), 0))
    return Misfit(*np.minimum(whole, np.maximum(left / _LEAST_LEFT, TUNING.finest)).tolist())


def _shares(reference: Reference, components: Components) -> Array:
    """Of its energy beyond chance, as `Misfit`: that left in the residual, and that with what neighbours mend."""
    response, own = reference.response, reference.component
    half_widths, energy, level = response.half_widths(own)[0], float(own.energy[0]), reference.level
    radians = 2 * np.pi * (response.points.times_s * half_widths[1:]).T
    turns = np.kron(radians, _STEPS[:, None]).astype(np.float32)
    flanks = _explained(*reference.in_time(np.cos(turns) + np.complex64(1j) * np.sin(turns)), energy, level)
    tilts = 0.0
    if not response.lines.flat:
        moved = own[[0] * len(_STEPS)]
        moved.slice[:] += _STEPS * half_widths[0]
        first = round(reference.offsets[0] + own.slice[0])
        lines = response.direct_lines(moved, range(first, first + len(reference.offsets)))[:, 0]
        flanks += _explained(*reference.along_line(lines), energy, level)
        tilts = _explained(*reference.in_time(1j * radians * half_widths[0], tilted=True), energy, level)
    # Weak neighbours count as missed: otherwise those that mend a shape would take away the reason to doubt them.
    apart = response.distances(own, components)[:, 0].sum(0)
    mending = components.energy * (components.energy < _SATELLITE**2 * energy) * np.minimum(apart / 4, 1)
    left, outside = np.array([flanks, flanks + tilts]), mending[(apart > 2) & (apart < 16)].sum()
    return np.array([left, left + outside + [0, mending[apart <= 2].sum()]]) / energy


def _explained(normal: Array, right: Array, energy: float, level: float) -> float:
    inverse = np.linalg.inv(normal + 0.01 * energy * np.eye(len(right)))
    return float(right @ inverse @ right - level * np.trace(inverse @ normal))


def neighbour_density(response: Response, components: Components) -> Array:
    """On each axis: how many neighbours a peak has in each half-width along it. As many lie too near to be seen."""
    centres = components.centres / response.resolution
    own, other = near_pairs(centres, centres, _NEIGHBOURS[1])
    apart, ratio = abs(centres[own] - centres[other]), components.energy[own] / components.energy[other]
    across = np.square(apart).sum(1, keepdims=True) - apart**2
    counted = (across < 0.5**2) & (apart > _NEIGHBOURS[0]) & ((ratio > 0.15**2) & (ratio < 1))[:, None]
    return np.asarray(counted.sum(0) / np.ptp(_NEIGHBOURS) / max(len(components), 1))
