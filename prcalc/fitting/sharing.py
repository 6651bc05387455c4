"""Parameters that the sets of a series share by name, such as the `N.centre` of one amide.

A name is an axis's label and a kind. The values are in ppm, 1/s, Hz² and radians, so they suit any set with that axis.
"""

from dataclasses import dataclass

import numpy as np

from prcalc.fitting.components import Components, parameter
from prcalc.fitting.kernels.model import KINDS
from prcalc.fitting.lines.prior import hz_per_unit
from prcalc.fitting.response import Response
from prcalc.model.arrays import Array
from prcalc.timedomain.samples import Samples

_KINDS = "centre", "rate", "coupling", "phase"


@dataclass(frozen=True, eq=False)
class Shared:
    """By name, a value for each of some peaks."""

    values: dict[str, Array]

    @classmethod
    def of(cls, samples: Samples, peaks: Components) -> "Shared":
        places = _places(samples).items()
        return cls({name: zero + unit * peaks.parameters[:, column] for name, (column, zero, unit) in places})

    def held(self, response: Response, components: Components) -> Components:
        """These components of another set, one for each peak, with every name that it has fixed at its value."""
        found = components.copy()
        for name, (column, zero, unit) in _places(response.points.samples).items():
            if name in self.values:
                found.parameters[:, column] = (self.values[name] - zero) / unit
                found.free[:] = found.free.astype(int) & ~(1 << column)
        return found


def _places(samples: Samples) -> dict[str, tuple[int, float, float]]:
    """By name: the column of a component, the value that 0 stands for, and the unit."""
    hz, count, first = hz_per_unit(samples), 1 + len(samples.axes), int(samples.direct is None)
    zero, one = samples.ppm_of(np.array([np.zeros(count), np.ones(count)]))
    places = {}
    for at, axis in enumerate(samples.all_axes):
        scales = (zero[at], one[at] - zero[at]), (0, hz[first + at]), (0, hz[first + at] ** 2), (0, 1)
        for kind in range(KINDS):
            places[f"{axis.label}.{_KINDS[kind]}"] = int(parameter(first + at, kind)), scales[kind][0], scales[kind][1]
    return places
