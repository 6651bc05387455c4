"""Which moves the sampler proposes: those that are likely to be taken, and mostly where there is still doubt."""

import numpy as np

from prcalc.assigning.beliefs import beliefs_of, shares_of
from prcalc.assigning.kernels.moves import Guides, mean_links
from prcalc.assigning.kernels.weights import EMPTY, Weights
from prcalc.assigning.tuning import TUNING
from prcalc.model.arrays import Array

_FLATTENING = 0.7  # the power of the weights by which moves are proposed, so that the second best is tried too
_IN_POOL = 0.2  # share of the moves that start there
_FEWEST_LOTS = 512
_BATCH = 32  # rows of lots, which stay in the cache


def guides_of(
    weights: Weights, share: Array, attention: Array, amide_attention: Array, places: int
) -> tuple[Guides, Array]:
    """With the beliefs that they follow. `share` is each reading's probability.

    `attention`, by residue, is 1 where it is in doubt and less elsewhere.
    """
    order = np.append(np.lexsort([-share, weights.amide]), np.zeros(TUNING.guiding_readings, int))
    ranks = weights.first[:-1, None] + np.arange(TUNING.guiding_readings)
    readings = order[ranks]
    shares = np.where(ranks < weights.first[1:, None], np.sqrt(share[readings]), 0.0)
    shares /= shares.sum(1, keepdims=True)
    links = np.empty((len(readings),) * 2, np.float32)
    rows = readings.ravel()  # side by side, they stay in the cache
    few = weights._replace(ppm=weights.ppm[rows], variance=weights.variance[rows], shared=weights.shared[rows, -1:])
    mean_links(few, np.arange(len(rows)).reshape(readings.shape), shares, links)
    suits = np.empty((len(weights.types), len(readings)), np.float32)
    previous = np.append(-1, weights.types[:-1])
    for amide, own in enumerate(readings):
        carbons = np.einsum("r,rks,rts->kts", shares[amide].astype(np.float32), weights.own[own], weights.before[own])
        suits[:, amide] = np.einsum("ps,ps->p", carbons[weights.kinds, previous], weights.fits[amide])
    beliefs = beliefs_of(links, suits, (shares * weights.stray[readings]).sum(1).astype(np.float32))
    by_link, by_type, by_belief = (
        shares_of((rows + 1e-6) ** _FLATTENING * amide_attention.astype(np.float32))
        for rows in (np.vstack([links, links.T]), suits, beliefs)
    )
    chances = np.vstack([by_link, by_type + by_belief])
    pool = places - len(attention) - 1
    starts = np.r_[attention / attention.sum() * (1 - _IN_POOL), np.full(pool, _IN_POOL / pool), 0]
    place_chances, place_lots = _lottery(starts[None], int(1.5 / starts[starts > 0].min()))
    lottery = _lottery(chances, max(len(readings), _FEWEST_LOTS))
    return Guides(links, *lottery, place_chances[0], place_lots[0], _rivals(weights, amide_attention)), beliefs


def _lottery(chances: Array, count: int) -> tuple[Array, Array]:
    """For each row: the chances rounded to whole lots, and the column that each of `count` lots draws."""
    rounded, columns = np.empty(chances.shape, np.float32), np.empty((len(chances), count), np.int32)
    for rows in (slice(start, start + _BATCH) for start in range(0, len(chances), _BATCH)):
        total = chances[rows].cumsum(1)
        lots = np.diff(np.rint(total / total[:, -1:] * count).astype(np.int32), prepend=0)
        rounded[rows] = lots / count
        columns[rows] = np.tile(np.arange(lots.shape[1]), len(lots)).repeat(lots.ravel()).reshape(-1, count)
    return rounded, columns


def _rivals(weights: Weights, attention: Array) -> Array:
    from scipy import sparse

    rows, slots = np.nonzero(weights.peaks != EMPTY)
    wants = sparse.csr_array((np.ones(len(rows)), (weights.amide[rows], weights.peaks[rows, slots])))
    pairs = np.column_stack(sparse.triu(wants @ wants.T, 1).nonzero()).astype(np.int64)
    return pairs.repeat(np.rint(np.sqrt(attention[pairs].max(1) / attention.min())).astype(int), axis=0)
