"""How near components lie to each other, in the half-widths of their lines."""

import math

from prcalc.fitting.kernels.model import AMPLITUDE, CENTRE, COUPLING, ENERGY, KINDS, LINES, RATE, STRIDE, USUAL
from prcalc.model.arrays import Array
from prcalc.runtime.jit import lean_inlined, lean_kernel


@lean_inlined
def half_width(limits: Array, row: Array, line: int) -> float:
    """That of a typical line is the longest step of a centre."""
    broader = max(row[line + RATE] - limits[USUAL, line + RATE], 0.0) / (2 * math.pi)
    return math.sqrt((limits[STRIDE, line + CENTRE] + broader) ** 2 + abs(row[line + COUPLING]) / 4) + 1e-9


@lean_kernel
def half_widths(limits: Array, rows: Array, out: Array) -> None:
    for p in range(len(rows)):
        for axis in range(out.shape[1]):
            out[p, axis] = half_width(limits, rows[p], LINES + KINDS * axis)


@lean_kernel
def distances(some: Array, own: Array, others: Array, theirs: Array, out: Array) -> None:
    """Squared, in the mean of their half-widths: along the direct axis, and in all others together.

    The centres and the half-widths have a row for each axis, and `out` starts at zero.
    """
    for p in range(some.shape[1]):
        for axis in range(len(some)):
            centre, width, centres, widths, row = (
                some[axis, p],
                own[axis, p],
                others[axis],
                theirs[axis],
                out[min(axis, 1), p],
            )
            for q in range(len(row)):
                row[q] += (2 * (centre - centres[q]) / (width + widths[q])) ** 2


@lean_kernel
def mending(some: Array, own: Array, others: Array, theirs: Array, shares: Array, squares: Array) -> None:
    """Turn the first of the `distances` into the gains of `Criterion.mending`, for each one's four `shares`."""
    for p in range(len(some)):
        finest, flank, core, ridges = shares[p, 0], shares[p, 1], shares[p, 2], shares[p, 3]
        for q in range(len(others)):
            along, across, allowed = squares[0, p, q] / 4, squares[1, p, q] / 4, 0.0
            if others[q, ENERGY] > some[p, ENERGY]:
                share = flank if some[p, AMPLITUDE] * others[q, AMPLITUDE] < 0 else finest
                allowed = share**2 / ((1 + along) * (1 + across) ** 2)
                if along + across < 4:
                    allowed += core**2 * math.exp(-2 * (along + across))
                for axis in range(own.shape[1]):
                    allowed *= min(own[p, axis] / theirs[q, axis], 1.0)
                allowed += (ridges / (1 + along)) ** 2 + 1e-10  # single precision shows nothing weaker
            squares[0, p, q] = allowed * others[q, ENERGY]
