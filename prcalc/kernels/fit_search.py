"""Backprojection onto scattered points, for a search that builds no grid."""

import numpy as np

from prcalc.kernels.jit import kernel
from prcalc.model.arrays import Array


@kernel
def backproject(tables: Array, slopes: Array, parents: Array, children: Array, out: Array) -> None:
    """out[s, c, b] = Σ_p tables[s, p] at slopes[p]·(parents[s, :, b] + children[c]) turns; tables are 2^n long.

    Turns are held in 32 bits, whose overflow is the folding.
    """
    bits = 32
    while 1 << (32 - bits) < tables.shape[2]:
        bits -= 1
    drop, count = np.uint32(bits), parents.shape[2]
    turns, base = np.empty(count, np.float32), np.empty(count, np.uint32)
    for s in range(len(tables)):
        for p in range(len(slopes)):
            for b in range(count):
                turns[b] = 0
            for a in range(slopes.shape[1]):
                slope = np.float32(slopes[p, a])
                for b in range(count):
                    turns[b] += slope * parents[s, a, b]
            for b in range(count):
                base[b] = np.int32((turns[b] - np.rint(turns[b])) * np.float32(1 << 30)) << 2
            for c in range(len(children)):
                turn = 0.5 / tables.shape[2]
                for a in range(slopes.shape[1]):
                    turn += slopes[p, a] * children[c, a]
                shift = np.uint32(np.int64(turn * (1 << 32)))
                for b in range(count):
                    out[s, c, b] += tables[s, p, np.uint32(base[b] + shift) >> drop]


@kernel
def summits(cells: Array, scores: Array, steps: Array, least: float, most: int, out: Array) -> None:
    """Mark up to `most` cells of each slice that have no better neighbour; `scores` fall, `cells` is (slices, axes, n)."""
    for s in range(len(scores)):
        found = 0
        for i in range(scores.shape[1]):
            if found == most or abs(scores[s, i]) < least:
                break
            alone = True
            for j in range(i):
                near = True
                for a in range(len(steps)):
                    near &= abs(cells[s, a, i] - cells[s, a, j]) < 1.5 * steps[a]
                if near:
                    alone = False
                    break
            out[s, i] = alone
            found += alone
