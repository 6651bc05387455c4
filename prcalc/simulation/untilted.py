"""The untilted axes of a simulated set: recorded in full, and transformed."""

from dataclasses import dataclass, replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, Processing
from prcalc.model.lineshape import Window, transform
from prcalc.processing.separation import window_weights
from prcalc.simulation.spectra import Lines


@dataclass(frozen=True, eq=False)
class Untilted:
    """A point is one of the grid of all `axes`; without any there is a single point."""

    axes: tuple[Axis, ...]
    profiles: Array  # of each line, with height 1; (points, peaks)
    colouring: Array  # turns white noise of the time points into noise of deviation 1; (points, real time points)

    @classmethod
    def of(cls, lines: Lines, count: int, window: Window) -> "Untilted":
        """The last `count` axes of `lines`."""
        axes, profiles, colouring = [], np.ones((1, len(lines.height))), np.ones((1, 1))
        for at in range(-count, 0):
            axis = lines.axes[at]
            late, points = axis.processing.half_dwell, axis.time_points
            if points > axis.size:
                raise PrcalcError(f"axis '{axis.label}' has {points} points and a size of {axis.size}; raise 'size'")
            record = Processing.of(points, window.starting(late), late)
            weights = window_weights(window.starting(late), points, axis.sw_hz)
            matrix = transform(np.diag(weights).astype(complex), axis.size, half_dwell=late)
            times_s = (np.arange(points) + 0.5 * late) / axis.sw_hz
            signals = lines.shape.signal(times_s, lines.offset_hz[:, at], lines.width_hz[:, at])
            profiles = np.concatenate(profiles[:, None] * (matrix @ signals).real / (weights @ abs(signals)))
            colouring = np.kron(colouring, np.hstack([matrix.real, matrix.imag]) / np.linalg.norm(weights))
            axes.append(replace(axis, processing=record))
        return cls(tuple(axes), profiles, colouring.astype(np.float32))
