"""The noise, where the quiet slices did not show it or overstated it."""

import numpy as np
from numpy.polynomial import Chebyshev

from prcalc.fitting.data import Points
from prcalc.fitting.instrument.effect import Effect
from prcalc.fitting.instrument.evidence import Evidence
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.timedomain.noise import ENOUGH_SLICES

_LOPSIDED = 4.0  # at first no group is taken to be so many times cleaner than most: tails can pass for noise
_OVERSTATED = 0.87  # a residual with less than this share of the supposed noise's power disproves it
_CAUTION = 1.05  # a fit takes up some noise too
_UNEVEN = 2.0  # by which a group in a few slices may be cleaner than most
_PROFILE_DEGREE = 3


def first_noise(points: Points) -> Effect:
    uneven = points.tallest / (_LOPSIDED * np.median(points.tallest))
    return Effect(noise=np.maximum(np.maximum(uneven, 1)[points.group], _least(points)))


def _least(points: Points) -> Array:
    """No signal is known better than a part of itself, least of all under a guessed window."""
    known = np.array([group.window_known for group in points.samples.groups]) & (points.slices >= ENOUGH_SLICES)
    return np.asarray((points.tallest / np.where(known, TUNING.dynamic_range, TUNING.guessed_range))[points.group])


def estimate(evidence: Evidence, before: Effect) -> Effect:
    """In many slices the quiet ones showed it, and the residual can only lower it. In a few, the residual gives it."""
    points, sums, sharing = evidence.points, evidence.sums, evidence.response.sharing
    slices, noise = len(sums.residual_power), before.noise * np.ones(len(evidence.points))
    spent = min(sharing * (3 + 2 * points.axes) * len(evidence.components) / (slices * points.freedom.sum()), 0.5)
    ratio = np.median(sums.residual_power, axis=0) / (1 - spent) + 1e-300
    if points.slices >= ENOUGH_SLICES:
        chance = 4 * np.sqrt(2 / points.freedom / slices * sharing)
        factor = np.sqrt(np.where(ratio < np.minimum(_OVERSTATED, 1 - chance), ratio * _CAUTION, 1))
        return Effect(noise=np.maximum(noise * factor[points.group], _least(points)))
    # A group's few points show its noise only roughly, so most of its difference from the others is not believed.
    errors, variance = np.log(ratio) - np.log(ratio).mean(), 2 / (slices * points.freedom)
    believed = np.log(ratio) - errors * np.minimum(9 * variance / (errors**2 + 1e-300), 1)
    # Peaks can be bent to fit one group perfectly, which would then outweigh the rest ever more.
    relative = np.exp(believed) * (noise[points.starts[:-1]] / points.tallest) ** 2
    believed += np.log(np.maximum(np.median(relative) / relative / _UNEVEN**2, 1))
    squares, groups = np.exp(believed)[points.group], points.samples.groups
    guessed = points.real & np.array([not group.window_known and group.kept is None for group in groups])[points.group]
    if guessed.sum() > 10 * _PROFILE_DEGREE:
        measured = (sums.point_power.sum(0) / squares)[guessed]
        profile = Chebyshev.fit(points.fraction[guessed], np.log(measured + 1e-30), _PROFILE_DEGREE)
        relative = np.exp(profile(points.fraction[guessed]))
        squares[guessed] *= relative * np.mean(measured / relative) / measured.mean()
    return Effect(noise=np.maximum(noise * np.sqrt(squares), _least(points)))
