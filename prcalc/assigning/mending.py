"""Runs freeze with different mistakes, so each takes from the others the parts that are clearly better there."""

from collections.abc import Iterator

import numpy as np

from prcalc.assigning.kernels.moves import State
from prcalc.assigning.kernels.weights import EMPTY, Weights, log_weight
from prcalc.model.arrays import Array


def mend(weights: Weights, state: State, other: Array, clearly_better: float) -> None:
    """`other` has another arrangement's reading at each place. Near ties are left alone: they are the doubt."""
    residues, weight = len(weights.types), log_weight(weights, state.reading)
    places = np.flatnonzero(other != EMPTY)
    places = places[np.argsort(weights.amide[other[places]])]
    for amides in _parts(weights, state.place, state.reading[state.place], places, other[places]):
        trial, targets = state.reading.copy(), places[amides]
        trial[state.place[amides]] = EMPTY
        pooled = targets > residues
        clashing = pooled & (trial[targets] != EMPTY)
        if clashing.any():
            free = np.setdiff1d(np.flatnonzero(trial[:-1] == EMPTY), targets)
            targets[clashing] = free[-clashing.sum() :]
        trial[targets] = other[places[amides]]
        if (tried := log_weight(weights, trial)) > weight + clearly_better * np.sqrt(len(amides)):
            weight, state.reading[:], state.place[amides] = tried, trial, targets
    state.holder[:] = EMPTY
    state.holder[weights.peaks[state.reading[state.place]]] = np.arange(len(state.place))[:, None]
    state.holder[-1] = EMPTY


def _parts(weights: Weights, place: Array, reading: Array, other_place: Array, other_reading: Array) -> Iterator[Array]:
    """The sets of amides in which two arrangements differ, and that can be exchanged by themselves."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    residues, count = len(weights.types), len(place)
    moved = np.minimum(place, residues) != np.minimum(other_place, residues)
    # Amides hang together through a residue, a link in either arrangement, or a peak: each is a node after theirs.
    edges = []
    for at, (own_place, own_reading) in enumerate([(place, reading), (other_place, other_reading)], 1):
        placed = np.flatnonzero(moved & (own_place < residues))
        edges += [(placed, own_place[placed] + step) for step in (0, at * residues, at * residues - 1)]
        amides, slots = np.nonzero((weights.peaks[own_reading] != EMPTY) & (reading != other_reading)[:, None])
        edges.append((amides, 3 * residues + weights.peaks[own_reading[amides], slots]))
    amides, nodes = map(np.concatenate, zip(*edges))
    size = count + nodes.max(initial=0) + 1
    graph = sparse.coo_array((np.ones(len(amides)), (amides, count + nodes)), shape=(size, size))
    parts = connected_components(graph, directed=False)[1][:count]
    return (np.flatnonzero(parts == part) for part in np.unique(parts[moved]))
