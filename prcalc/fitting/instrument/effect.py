"""How a flaw acts on the data. The effects of all flaws combine by themselves."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array

_OF_EACH_POINT = ("noise", "factor", "shift", "turn", "temperature")


@dataclass(frozen=True, eq=False)
class Effect:
    # One value for each time point
    noise: Array | float = 1.0
    factor: Array | complex = 1.0  # on all signal
    shift: Array | float = 0.0  # of all direct lines, in slices
    turn: Array | float = 0.0  # of their phase, in radians
    temperature: Array | float = 0.0  # the shift of a line whose `heating` is 1

    values: Array | None = field(default=None, repr=False)  # the data with `shift` and `turn` undone
    delay_s: Array | float = 0.0  # of the first point of each indirect axis
    direct_phase: Array | float = 0.0  # as in `Model`
    window: Array | float = 0.0  # added to that of the direct axis
    axial: Array | float = 1.0  # the weight that is left to each kind of signal that does not evolve

    report: str = ""  # what was found, in words; nothing if there is no such flaw
    notable: bool = False  # whether a user should hear of it unasked

    def on_points(self, source: Array) -> Self:
        """For a set whose points are these of the present one."""
        own = {name: value[source] for name in _OF_EACH_POINT if np.ndim(value := getattr(self, name))}
        if self.values is not None:
            own["values"] = self.values[:, np.r_[source, source + self.values.shape[1] // 2]].copy()
        return replace(self, **own)


def significant_solution(normal: Array, right: Array, prior: Array) -> Array:
    """Of these normal equations for a flaw's whole size, with the prior's precision; zero if noise could give it."""
    solution = np.linalg.solve(normal + prior, right)
    count = np.trace(np.linalg.solve(normal + prior, normal))
    return np.asarray(solution * (solution @ right > 2 * count + TUNING.significant))


def shrunk(errors: Array, variance: Array) -> Array:
    """Towards zero, by the share of their scatter that is noise; one that stands far out is left as it is."""
    precision = 1 / np.maximum(variance, np.median(variance))
    true = max(float((errors**2 - variance) @ precision / precision.sum()), 0.0)
    return np.asarray(errors * np.maximum(true / (true + variance), 1 - 16 * variance / (errors**2 + 1e-300)))
