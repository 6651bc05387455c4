"""A quick, rough answer by belief propagation: along the sequence, and between residues that want the same amide."""

import numpy as np

from prcalc.model.arrays import Array

_STEPS = 12
_POWER = 0.6  # of how an amide suits a residue: two linked amides both speak of the type of the residue between them
_EMPTY = 0.2  # the weight of a residue with no amide


def beliefs_of(links: Array, suits: Array, stray: Array) -> Array:
    """By residue and amide, about the chance that it is there. `stray` is each amide's weight if it is nowhere."""
    steps = np.pad(links, (0, 1), constant_values=1)  # the last amide stands for none
    np.fill_diagonal(steps[:-1, :-1], 0)
    suits, stray = np.pad(suits**_POWER, [(0, 0), (0, 1)], constant_values=_EMPTY), stray**_POWER + 1e-6
    forth, back, free = np.ones((3, *suits.shape), np.float32)
    free[:, :-1] = 1 / (stray + suits[:, :-1].sum(0) / suits.sum(1).mean())
    for _ in range(_STEPS):
        own = suits * free
        forth[1:], back[:-1] = shares_of(own * forth)[:-1] @ steps, shares_of(own * back)[1:] @ steps.T
        beliefs = shares_of(own * forth * back)
        claims = (beliefs / free / np.maximum(1 - beliefs, 1e-4))[:, :-1]
        # Only halfway to what the other residues' claims leave of each amide, or it would swing.
        free[:, :-1] = np.sqrt(free[:, :-1] / (stray + np.maximum(claims.sum(0) - claims, 0)))
    return beliefs[:, :-1]


def shares_of(weights: Array) -> Array:
    """Within each row."""
    return np.asarray(weights / weights.sum(1, keepdims=True))
