"""Pairs of positions from two lists, each an array by peak and axis.

A `reach` is a radius, or the half axes of an ellipse. With `box`, it holds on each axis by itself.
"""

from collections.abc import Callable

import numpy as np

from prcalc.model import limits
from prcalc.model.arrays import Array


def near_pairs(these: Array, those: Array, reach: Array | float, *, box: bool = False) -> tuple[Array, Array]:
    """The rows of each that are within reach of one another."""
    from scipy.spatial import KDTree

    ours, theirs, norm = KDTree(these / reach), KDTree(those / reach), np.inf if box else 2
    if len(these) * len(those) > limits.PEAK_PAIRS:
        limits.require(ours.count_neighbors(theirs, 1, norm), limits.PEAK_PAIRS, "pairs of peaks at nearly one place")
    pairs = ours.sparse_distance_matrix(theirs, 1, norm, output_type="ndarray")
    return pairs["i"], pairs["j"]


def nearest(these: Array, those: Array, reach: Array | float) -> Array:
    """For each of these the row of the nearest of those within reach, or -1. Several may share one."""
    from scipy.spatial import KDTree

    distances, rows = KDTree(those / reach).query(these / reach, distance_upper_bound=1)
    return np.where(np.isfinite(distances), rows, -1)


def distinct(positions: Array, reach: Array | float) -> Array:
    """The rows that have no earlier one within reach: one for each amide, of a list with several peaks at each."""
    later, earlier = near_pairs(positions, positions, reach)
    return np.setdiff1d(np.arange(len(positions)), later[later > earlier])


def paired(
    expected: Array,
    found: Array,
    reach: Array | float,
    *,
    box: bool = False,
    allowed: Callable[[Array, Array], Array] | None = None,
) -> Array:
    """For each expected position the row of a found one within reach, or -1: one to one, by least squares.

    To stay unpaired costs as much as the farthest pair. `allowed` says of rows of each whether they may be a pair.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    if not len(expected) or not len(found):
        return np.full(len(expected), -1)
    ours, theirs = near_pairs(expected, found, reach, box=box)
    if allowed:
        kept = allowed(ours, theirs)
        ours, theirs = ours[kept], theirs[kept]
    squares = np.square((expected[ours] - found[theirs]) / reach).sum(1)
    # One is added to every cost, as a zero would mean no edge.
    costs = sparse.coo_array((squares + 1, (ours, theirs)), shape=(len(expected), len(found)))
    unpaired = sparse.identity(len(expected)) * ((expected.shape[1] if box else 1) + 1 + 1e-9)
    _, partner = min_weight_full_bipartite_matching(sparse.csr_matrix(sparse.hstack([costs, unpaired])))
    return np.where(partner < len(found), partner, -1)
