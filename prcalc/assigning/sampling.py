"""Arrangements drawn by their probability, from several runs that each start hot."""

from dataclasses import dataclass

import numpy as np

from prcalc.assigning.candidates import Candidates
from prcalc.assigning.kernels.moves import Guides, State, advance, mean_links
from prcalc.assigning.kernels.weights import EMPTY, Weights, log_weight
from prcalc.assigning.mending import mend
from prcalc.assigning.protein import Protein, Sample
from prcalc.assigning.tuning import TUNING
from prcalc.assigning.weighing import weights_of
from prcalc.model.arrays import Array
from prcalc.report import track
from prcalc.runtime.threads import ordered_map

_STAGES = 16  # of the annealing
_FLATTENING = 0.7  # the power of the weights by which moves are proposed, so that the second best is tried too


@dataclass(frozen=True, eq=False)
class Runs:
    readings: Array  # by run, sample and residue: the one that is there, or EMPTY
    log_weights: Array  # by run: the mean of its samples'

    @property
    def samples(self) -> Array:
        return self.readings.reshape(-1, self.readings.shape[-1])


def sampled(candidates: Candidates, protein: Protein, sample: Sample, seeds: range, sweeps: int, threads: int) -> Runs:
    weights = weights_of(candidates, protein, sample)
    guides, sweep = guides_of(weights, candidates), max(len(protein), len(candidates.held))
    melting = _melting(weights, guides, first_state(weights, candidates, protein), sweep)
    runs = [(first_state(weights, candidates, protein), np.random.default_rng(seed)) for seed in seeds]
    stage = int(sweeps * sweep * (1 - TUNING.sampling) / (len(TUNING.mendings) * _STAGES))

    def cool(run: tuple[State, np.random.Generator]) -> Array:
        """Most of the time is spent near the melting point, where whole stretches still move."""
        for coldness in melting + (1 - melting) * np.linspace(0, 1, _STAGES) ** 2:
            advance(weights, guides, run[0], stage, coldness, run[1])
        return run[0].reading.copy()

    def draw(run: tuple[State, np.random.Generator]) -> tuple[Array, float]:
        samples, total = np.empty((TUNING.samples, len(protein)), int), 0.0
        for readings in samples:
            advance(weights, guides, run[0], int(sweeps * sweep * TUNING.sampling / len(samples)), 1.0, run[1])
            readings[:] = run[0].reading[: len(protein)]
            total += log_weight(weights, run[0].reading)
        return samples, total / len(samples)

    for clearly_better in track(TUNING.mendings, len(TUNING.mendings), "assigning"):
        ends = list(ordered_map(cool, runs, threads))
        for at, (state, _) in enumerate(runs):
            for other in ends[at + 1 :] + ends[:at]:
                mend(weights, state, other, clearly_better)
    return Runs(*map(np.array, zip(*ordered_map(draw, runs, threads))))


def _melting(weights: Weights, guides: Guides, state: State, sweep: int) -> float:
    """The coldness at which amides begin to keep their places. The better the links, the lower it is."""
    rng = np.random.default_rng(0)
    for coldness in np.arange(*TUNING.melting):
        before = state.place.copy()
        advance(weights, guides, state, TUNING.melting_sweeps * sweep, coldness, rng)
        placed = before < len(weights.types)
        if (state.place == before)[placed].sum() > TUNING.frozen * placed.sum():
            break
    return float(coldness)


def first_state(weights: Weights, candidates: Candidates, protein: Protein) -> State:
    """All amides in the pool, but for those that are fixed."""
    amides, peaks = np.arange(len(candidates.held)), len(candidates.model.peaks)
    place = len(protein) + 1 + amides
    place[list(protein.fixed)] = list(protein.fixed.values())
    reading, holder = np.full(len(protein) + weights.pool + len(amides) // 3 + 2, EMPTY), np.full(peaks + 1, EMPTY)
    reading[place] = candidates.held
    holder[candidates.peaks[candidates.held]] = amides[:, None]
    holder[-1] = EMPTY
    most = (2, np.diff(weights.first).max())
    return State(reading, place, holder, np.zeros(most), np.zeros(most, np.int64), np.zeros(peaks + 1, np.int64))


def guides_of(weights: Weights, candidates: Candidates) -> Guides:
    from scipy import sparse

    readings = weights.first[:-1, None] + np.arange(TUNING.guiding_readings)
    real = readings < weights.first[1:, None]
    readings = np.where(real, readings, readings[:, :1])
    shares = np.where(real, np.sqrt(candidates.share[readings]), 0.0)
    shares /= shares.sum(1, keepdims=True)
    links = np.empty((len(readings),) * 2, np.float32)
    mean_links(weights, readings, shares, links)
    suits = np.empty((len(weights.types), len(readings)), np.float32)
    for amide, own in enumerate(readings):
        carbons = weights.own[own][:, weights.kinds] * weights.before[own][:, np.roll(weights.types, 1)]
        suits[:, amide] = shares[amide] @ (carbons * weights.fits[amide]).sum(2)
    chances = (np.vstack([links, links.T, suits]) + 1e-6) ** _FLATTENING
    chances /= chances.sum(1, keepdims=True)
    rows, slots = np.nonzero(candidates.peaks >= 0)
    wants = sparse.csr_array((np.ones(len(rows)), (candidates.amide[rows], candidates.peaks[rows, slots])))
    rivals = np.column_stack(sparse.triu(wants @ wants.T, 1).nonzero()).astype(np.int64)
    return Guides(links, chances, chances.cumsum(1), rivals)
