"""The rows of a tilt as a hypercomplex block: shape (increments, 2, ..., 2, slices), cosine before sine."""

import cmath
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, Processing
from prcalc.model.directions import Direction
from prcalc.model.experiment import ECHO_ANTIECHO, STATES_TPPI, Quadrature
from prcalc.report import log

_SMALLEST_COSINE = 0.3  # below it, a lone cosine row is too weak to be scaled up


def evolving(direction: Direction) -> list[int]:
    return [at for at, cosine in enumerate(direction) if cosine]


def block_of(rows: Array, count: int) -> Array:
    """From rows in which the first of `count` axes varies fastest."""
    return rows.reshape(-1, *[2] * count, rows.shape[-1]).transpose(0, *range(count, 0, -1), -1)


def rows_of(block: Array) -> Array:
    return block.transpose(0, *range(block.ndim - 2, 0, -1), -1).reshape(-1, block.shape[-1])


def as_states(
    block: Array, held: Sequence[Quadrature], absent: Sequence[Quadrature], name: str, counts: Array | None = None
) -> Array:
    """Plain States rows of zero phase. The block has two rows for each of `held`, and the first only for `absent`.

    Echo-antiecho rows need a complex direct axis; the second of a pair is the one that evolves as exp(+2πi v t).
    `counts` (points, held) numbers each axis's increments, where they do not simply run 0, 1, 2, ...
    """
    block = block.copy()
    for at, how in enumerate(held, 1):
        cosine, sine = np.moveaxis(block, at, 0)
        if how.mode == ECHO_ANTIECHO:
            cosine[...], sine[...] = cosine + sine, 1j * (cosine - sine)
        elif how.mode == STATES_TPPI:
            block[slice(1, None, 2) if counts is None else counts[:, at - 1] % 2 == 1] *= -1
        if how.flip:
            sine *= -1
        if how.phase_deg:
            c, s = math.cos(math.radians(how.phase_deg)), math.sin(math.radians(how.phase_deg))
            cosine[...], sine[...] = c * cosine - s * sine, s * cosine + c * sine
    for how in absent:
        factor = lone_row_factor(how)
        if factor is None:
            log.warning(
                "%s: at a phase of %g, most of the signal is in the sine row of %s, which it lacks; left unscaled",
                name, how.phase_deg, how.label,
            )  # fmt: skip
        elif factor != 1:
            block *= factor
    return block


def lone_row_factor(how: Quadrature) -> complex | None:
    """What makes up for the missing second row of an axis that does not evolve; None where too little is left."""
    turn = math.radians(how.phase_deg or 0)
    if how.mode == ECHO_ANTIECHO:  # one row is half of the pair's sum, and shows the axis's phase as a direct one
        return cmath.rect(2, turn if how.flip else -turn)
    return 1 / math.cos(turn) if abs(math.cos(turn)) >= _SMALLEST_COSINE else None


def signed_fids(block: Array) -> Iterator[tuple[tuple[int, ...], Array]]:
    """For real rows: each choice of signs whose last is +, and its signal exp(2πi Σ sign·v·t), (increments, slices)."""
    for others in itertools.product((1, -1), repeat=block.ndim - 3):
        signs, fid = (*others, 1), block
        for sign in signs:
            fid = fid[:, 0] + 1j * sign * fid[:, 1]
        yield signs, fid


def starts_at_half_dwell(
    delays: Sequence[float], direction: Direction, axes: Sequence[Axis], sw_hz: float, name: str
) -> bool:
    """Which start fits best, given each axis's first evolution time in dwell times of the tilt.

    Unless the axes agree, the first point lies off the ray, which no phase correction of a projection can undo.
    """

    def worst_deg(start: float) -> float:
        return 180 * sum(abs(delay - start * n) * axis.sw_hz for delay, n, axis in zip(delays, direction, axes)) / sw_hz

    start = min((0.0, 0.5), key=worst_deg)
    if worst_deg(start) > 1:
        log.warning(
            "%s: its axes do not all start at the same fraction of a step; taken as %s, which leaves peaks at the "
            "edges up to %.0f degrees out of phase",
            name, "a half-dwell start" if start else "a start at zero", worst_deg(start),
        )  # fmt: skip
    return bool(start)


def tilted_axis(direction: Direction, axes: Sequence[Axis], sw_hz: float, size: int, record: Processing) -> Axis:
    """An orthogonal plane shows true ppm; any other tilt borrows the MHz and carrier of its last axis."""
    *others, last = (axes[at] for at in evolving(direction))
    return Axis("TILT" if others else last.label, last.obs_mhz, sw_hz, last.carrier_ppm, size, 0.0, record)
