"""How much a component must lower χ² to stay: more than noise could, and more than mending a neighbour would."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prcalc.fitting.components import Components
from prcalc.fitting.kernels import neighbours
from prcalc.fitting.response import Response
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Criterion:
    threshold: float  # the gain that noise of level 1 seldom reaches
    finest: float  # the share of a component's amplitude that one beside it must exceed
    flank: float  # the same for one of the other sign
    ridges: float = 0.0  # and for one anywhere in its slices
    core: float = 0.0  # and for one inside it
    sign_odds: float = 0.0  # the logarithm of the odds that a peak is positive
    relief: Callable[[Components], Array] | None = None  # factors on the threshold, where peaks are expected
    most_relief: float = 1.0

    def for_noise(self, response: Response, level: Array, hopeful: bool, relief: Array | float) -> Array:
        """During the search a high `level` may be peaks that are still missing, so a `hopeful` gain is lower."""
        freedom, threshold = 2 * response.effective_points, self.threshold * relief
        if hopeful:
            highest = 2 * np.log(
                np.prod(np.maximum(response.extents[1:], 1))
            )  # in one trace of noise; a free shape gains more
            return np.maximum(
                threshold,
                level * np.minimum(threshold, max(highest, freedom / TUNING.crowd, min(highest + 8, freedom / 12))),
            )
        # A level above 1 is measured on these few numbers, which gives the score Student's distribution.
        return np.where(
            level > 1, level * np.maximum(freedom * np.expm1(np.minimum(threshold / freedom, 1)), threshold), threshold
        )

    def reliefs(self, some: Components) -> Array:
        rare = np.maximum(-self.sign_odds * np.sign(some.amplitude), 0)
        return np.asarray((self.relief(some) if self.relief else 1) + 2 * rare / self.threshold)

    def needed(self, response: Response, some: Components, others: Components, level: Array, hopeful: bool) -> Array:
        return np.asarray(
            self.for_noise(response, level, hopeful, self.reliefs(some)) + self.mending(response, some, others).sum(1)
        )

    def mending(self, response: Response, some: Components, others: Components) -> Array:
        """What each of `some` could gain by only mending each stronger one of the `others`.

        An error of shape falls off as the line does, and along the direct axis as slowly as a dispersive one.
        """
        shares = np.tile([self.finest, self.flank, self.core, self.ridges], (len(some), 1))
        # Outside the window a component can be the alias of another, in most groups or in all.
        shares[response.are_outside(some), -1] = max(self.finest, TUNING.pilot_finest)
        squares = response.distances(some, others)
        neighbours.mending(
            some.rows, response.half_widths(some), others.rows, response.half_widths(others), shares, squares
        )
        return np.asarray(squares[0])


def noise_threshold(extents: Array, false_peaks: float) -> float:
    """The fall in χ² that noise reaches `false_peaks` times, by the Euler characteristic of a Gaussian field."""
    extents = extents[extents > 0]
    dimensions = len(extents)
    count, threshold = 2 * np.prod(np.maximum(extents, 2.5)) / (2 * np.pi) ** ((dimensions + 1) / 2), 30.0
    for _ in range(4):
        threshold = 2 * np.log(count * threshold ** ((dimensions - 1) / 2) / false_peaks)
    return float(threshold)
