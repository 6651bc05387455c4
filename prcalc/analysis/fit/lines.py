"""Lineshapes along the direct axis, as a table over width and offset."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from prcalc.kernels.fit_model import LINE_STEPS
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.lineshape import Lineshape, Window

ROWS = 34
_GROWTH = 0.1  # of the logarithm of the whole width, from row to row
_TAILS = 32  # linewidths on either side that the table holds


@dataclass(frozen=True, eq=False)
class Lines:
    """Row 1 has no natural width, and each further row is broader. Widths are in slices, at half height."""

    table: Array  # (ROWS, offsets), of height 1
    scale: float

    @classmethod
    def of(cls, direct: Axis | None, observed: float) -> "Lines":
        """Lorentzians under the header's window; without one, under a cosine a little narrower than `observed`."""
        if direct is None or direct.size == 1:
            return cls(np.ones((ROWS, 4 * LINE_STEPS + 1)), 0.0)
        record, size = direct.processing, direct.full_size
        if record.window and 1 < record.points <= size:
            window = replace(record.window, first_point=1.0 if record.half_dwell else 0.5)
            weights = window.weights(record.points, direct.acquired_sw_hz)
            if np.isfinite(weights).all() and weights.sum() > 0:
                lines = cls._under(weights, (np.arange(record.points) + 0.5 * record.half_dwell) / size, observed, size)
                if lines.widths()[1] < 1.3 * observed:
                    return lines
        times = np.linspace(0, 1.3 / observed, 128)
        return cls._under(Window().weights(len(times), 1.0), times, observed, size)

    @classmethod
    def _under(cls, weights: Array, times: Array, observed: float, size: int) -> "Lines":
        half = int(LINE_STEPS * max(min(_TAILS * observed, size / 2), 4))
        empty = cls(np.empty(0), observed / 4)
        decays = weights[:, None] * Lineshape().signal(times, 0.0, empty.natural_width(np.arange(ROWS))).real
        side = np.vstack(
            [
                np.cos(2 * np.pi * np.outer(steps / LINE_STEPS, times)) @ decays
                for steps in np.array_split(np.arange(half + 1), half // 256 + 1)
            ]
        )
        return replace(empty, table=np.ascontiguousarray((np.vstack([side[:0:-1], side]) / side[0]).T))

    @property
    def offsets(self) -> Array:
        return (np.arange(self.table.shape[1]) - self.table.shape[1] // 2) / LINE_STEPS

    def natural_width(self, row: ArrayLike) -> Array:
        return self.scale * np.expm1(_GROWTH * (np.asarray(row) - 1))

    def widths(self) -> Array:
        """Of each row, window included."""
        return np.clip(2 * self.table - 0.5, 0, 1).sum(1) / LINE_STEPS if self.scale else np.ones(ROWS)

    def areas(self) -> Array:
        """Of each row, in slices."""
        return self.table.sum(1) / LINE_STEPS if self.scale else np.ones(ROWS)

    def sampled(self, row: float) -> Array:
        """The middle of a line that is centred on a slice."""
        half = min(int(2 * self.widths()[round(row)]), int(self.offsets[-1])) if self.scale else 0
        return self.table[round(row), self.table.shape[1] // 2 + LINE_STEPS * np.arange(-half, half + 1)]

    def corrected(self, change: Array) -> "Lines":
        """With the same change to every row."""
        table = self.table + change
        return replace(self, table=table / table[:, table.shape[1] // 2, None])


def observed_width(white: Array, quiet: Array) -> float:
    """The typical width of the lines in the strongest slices of `white`, or else that of the noise in `quiet` ones."""
    power = np.einsum("sm,sm->s", white, white, dtype=float)
    padded, noise = np.pad(power, 1), power[quiet].mean()
    tops = np.flatnonzero((power >= padded[:-2]) & (power >= padded[2:]) & ~quiet & (power > 1.05 * noise))
    tops = tops[np.argsort(-power[tops], kind="stable")[:24]]
    lags = np.arange(min(len(white), 64))
    shared = lag_correlation(white, quiet, len(lags))
    if len(tops) == 0:
        return max(2.4 * _half_way(shared), 1.5)
    widths = []
    for top in tops:
        sides = (white[top:][: len(lags)] @ white[top], white[max(top - lags[-1], 0) : top + 1] @ white[top])
        above, below = (side - noise * shared[: len(side)] for side in (sides[0], sides[1][::-1]))
        widths.append(_half_way(above) + _half_way(below))
    return max(float(np.quantile(widths, 0.35)), 1.0)


def lag_correlation(white: Array, quiet: Array, count: int) -> Array:
    """Of the noise in slices 0, 1, ... apart, which zero filling and the window make alike."""
    some = white[:, :: max(white.shape[1] * int(quiet.sum()) >> 18, 1)] * quiet[:, None]
    found = np.zeros(count)
    for lag in range(min(count, len(white))):
        pairs = np.count_nonzero(quiet[lag:] & quiet[: len(quiet) - lag])
        found[lag] = np.einsum("sm,sm->", some[lag:], some[: len(some) - lag]) / max(pairs, 1)
    return found / found[0] if found[0] else np.eye(count)[0]


def _half_way(profile: Array) -> float:
    """Where it first falls to half of its start."""
    below = np.flatnonzero(profile[1:] < profile[0] / 2)
    if len(below) == 0 or profile[0] <= 0:
        return len(profile) - 0.5
    at = below[0]
    return float(at + (profile[at] - profile[0] / 2) / (profile[at] - profile[at + 1]))
