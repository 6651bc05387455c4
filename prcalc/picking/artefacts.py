"""The artefacts that stronger peaks cause at an extremum, and the walk down the extrema that keeps those above them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from prcalc.model.arrays import Array
from prcalc.picking.extrema import Extrema
from prcalc.picking.tuning import Habits, Tuning
from prcalc.runtime.jit import inlined, kernel

_NEGLIGIBLE = 0.02  # of an extremum's height: a peak that can add no more to it is passed over
_MOST_CAUSES = 10_000  # the tallest peaks, whose artefacts are predicted; this bounds the time for a very long list
_HALO_WIDTHS = 2.0  # nearer to a peak than this, the halo would hide its true neighbours
_CORE_WIDTHS = 0.7  # nearer to a peak than this lies its line, and none of its wiggles


@dataclass(frozen=True, eq=False)
class Geometry:
    """How the axes of a spectrum, in the order stored, were recorded."""

    # Shape (projections, axes): the share of a projection's width by which one point moves a peak. An axis that was
    # not projected has zeros, and a spectrum without projections one row of them.
    turns: Array
    ranks: range  # of a point's values in the projections, the lowest first: those whose mean it is
    direct: int | None
    carrier: Array  # its index on each axis


class _Model(NamedTuple):
    """The numbers of `Tuning` and `Habits`, as a kernel can take them."""

    ghost: float
    opposite: float
    wiggle: float
    wings: float
    ridge_wings: float
    first_lobe: float
    first_lobe_widths: float
    halo: float
    baseline: float
    first_rank: int
    stop_rank: int
    direct: int


def thresholds(found: Extrema, floors: Array, geometry: Geometry, habits: Habits, tuning: Tuning) -> Array:
    """The height that each extremum must pass: its floor plus the artefacts of the taller ones that passed."""
    if not len(found):
        return floors
    usual = _usual_widths(found)
    widths = np.where(np.isfinite(found.width), found.width, usual)
    widths = np.clip(widths, usual / tuning.width_range, usual * tuning.width_range)
    projected = np.asarray(geometry.turns.any(0))
    from_carrier = np.square(2 * (found.position - geometry.carrier) / usual)[:, projected].sum(1)
    shares = tuning.axial * np.exp2(-from_carrier) * projected.any() + habits.misfit
    model = _Model(
        float(habits.ghost),  # a whole number would be another type, and another compilation
        float(habits.opposite),
        float(habits.wiggle),
        tuning.wings,
        tuning.ridge_wings,
        tuning.first_lobe,
        tuning.first_lobe_widths,
        tuning.halo,
        tuning.baseline,
        geometry.ranks.start,
        geometry.ranks.stop,
        -1 if geometry.direct is None else geometry.direct,
    )
    ridge_widths = tuning.ridge_width * widths @ abs(geometry.turns).T
    limits = floors * np.maximum(_elongation(found.width / usual) / habits.streak, 1)
    # A trough no deeper than the floor is no ringing. Along an axis that was not projected, the floor is the noise.
    troughs = np.where(projected, limits[:, None], limits.min()) / abs(found.height[:, None])
    ringing = tuning.ringing * np.maximum(found.ringing - troughs, 0)
    lines = np.ascontiguousarray(np.stack([found.position, widths, ringing], axis=1))
    work = np.empty(len(geometry.turns)), np.empty(len(found), np.int64), np.empty(len(found))
    height, turns = np.ascontiguousarray(found.height), np.ascontiguousarray(geometry.turns, float)
    _walk(height, lines, projected, turns, ridge_widths, shares, model, limits, *work)
    return limits


def _usual_widths(found: Extrema) -> Array:
    """The median on each axis, weighted by height so that it is that of the peaks; one point if none was measured."""
    usual = np.ones(found.width.shape[1])
    for axis, widths in enumerate(found.width.T):
        if (known := widths > 0).any():
            usual[axis] = np.quantile(widths[known], 0.5, weights=abs(found.height[known]), method="inverted_cdf")
    return usual


def _elongation(widths: Array) -> Array:
    """From widths in units of the usual ones: the greatest over the median."""
    widths = np.nan_to_num(widths, nan=1.0)
    return np.asarray(widths.max(1) / np.maximum(np.median(widths, axis=1), 1))


@inlined
def _line(widths_away: float, wings: float) -> float:
    """A line of height 1: a Gaussian, of which the share `wings` is Lorentzian."""
    square = 4 * widths_away * widths_away
    return (1 - wings) * (2.0**-square if square < 20 else 0.0) + wings / (1 + square)


@inlined
def _wiggles(place: Array, cause: Array, opposite: bool, model: _Model) -> float:
    """The envelope of a peak's side lobes at `place`, as a share of its height. `cause` is its row of `lines`.

    A usual window's is first_lobe·Π min(1, (first_lobe_widths/d)²), d being the distance on each axis in widths. A
    peak that rings more falls as ringing/d, and baseline correction leaves a trough of the `opposite` sign.
    """
    usual, measured, outside = model.first_lobe, 1.0, False
    for axis in range(len(place)):
        away = abs(place[axis] - cause[0, axis]) / cause[1, axis]
        if away > _CORE_WIDTHS:
            fall = min(1.0, (model.first_lobe_widths / away) ** 2)
            if opposite and axis == model.direct:
                fall = max(fall, model.baseline / model.first_lobe)
            usual *= fall
            measured *= max(model.first_lobe * fall, cause[2, axis] / away)
            outside = True
    return max(usual, measured) if outside else usual


@inlined
def _ranked_mean(values: Array, first: int, stop: int) -> float:
    """Sorts `values`, by insertion: they are few, and the library's sort is slow to compile."""
    for at in range(1, len(values)):
        value, to = values[at], at
        while to and values[to - 1] > value:
            values[to] = values[to - 1]
            to -= 1
        values[to] = value
    total = 0.0
    for at in range(first, stop):
        total += values[at]
    return total / (stop - first)


@kernel
def _walk(
    height: Array,
    lines: Array,
    projected: Array,
    turns: Array,
    ridge_widths: Array,
    shares: Array,
    model: _Model,
    limits: Array,
    ridges: Array,
    peaks: Array,
    own_heights: Array,
) -> None:
    """Add the artefacts to `limits`, tallest extremum first. `lines` is (extrema, position|width|ringing, axes).

    The last three arrays are room to work in.
    """
    count = 0
    for row in range(len(height)):
        size, place = abs(height[row]), lines[row, 0]
        ridges[:] = 0
        wiggle = tallest = 0.0
        for at in range(min(count, _MOST_CAUSES)):
            peak = peaks[at]
            opposite = height[peak] * height[row] < 0
            wiggle = max(wiggle, own_heights[at] * _wiggles(place, lines[peak], opposite, model))
            in_slice, square_widths = own_heights[at], 0.0
            for axis in range(len(place)):
                away = (place[axis] - lines[peak, 0, axis]) / lines[peak, 1, axis]
                if projected[axis]:
                    square_widths += away * away
                else:
                    in_slice *= _line(away, model.wings)
            if square_widths > _HALO_WIDTHS**2:
                wiggle = max(wiggle, in_slice * model.halo / square_widths)
            tallest = max(tallest, in_slice)
            if in_slice > _NEGLIGIBLE * size:
                counted = in_slice * (model.opposite if opposite else 1.0)
                for view in range(len(turns)):
                    apart = 0.0
                    for axis in range(len(place)):
                        apart += turns[view, axis] * (place[axis] - lines[peak, 0, axis])
                    away = (apart - np.rint(apart)) / ridge_widths[peak, view] if apart else 0.0
                    ridges[view] += counted * _line(away, model.ridge_wings)
        ghost = _ranked_mean(ridges, model.first_rank, model.stop_rank)
        limits[row] = np.hypot(limits[row], shares[row] * tallest) + model.ghost * ghost + model.wiggle * wiggle
        if size > limits[row]:
            peaks[count], own_heights[count] = row, max(size - ghost, 0.0)
            count += 1
