"""Arrangements drawn by their probability, from several runs that are heated and cooled."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from prcalc.assigning.candidates import Candidates
from prcalc.assigning.consensus import Consensus
from prcalc.assigning.guiding import guides_of
from prcalc.assigning.kernels.moves import Guides, State, advance
from prcalc.assigning.kernels.weights import EMPTY, Weights, log_weight
from prcalc.assigning.mending import mend
from prcalc.assigning.protein import Protein
from prcalc.assigning.tuning import TUNING
from prcalc.grouping.readings import holders
from prcalc.model.arrays import Array
from prcalc.runtime.threads import ordered_map

_STAGES = 16  # of the annealing
_DONORS = 4  # the other runs from which each is mended; with all, they would grow too much alike
_PRIOR_SHARE = 0.3  # of a reading's probability before the sequence is known, beside how often earlier runs had it


class Run(NamedTuple):
    state: State
    rng: Generator


@dataclass(frozen=True, eq=False)
class Sampler:
    candidates: Candidates
    protein: Protein
    weights: Weights
    guides: Guides
    beliefs: Array  # by residue and amide
    sweep: float  # moves

    @classmethod
    def of(
        cls, candidates: Candidates, protein: Protein, weights: Weights, earlier: Consensus | None = None
    ) -> "Sampler":
        """What `earlier` runs found changes only which moves are proposed, not how likely an arrangement is."""
        share, settled = candidates.share, np.zeros(len(protein), bool)
        amide_attention = np.ones(len(candidates.held))
        if earlier:
            share, settled = _PRIOR_SHARE * share + earlier.share, earlier.confidence > TUNING.settled
            amide_attention[candidates.amide[earlier.reading[settled]]] = TUNING.settled_attention
        attention = np.where(protein.has_amide & ~settled, 1, TUNING.settled_attention)
        places = len(protein) + weights.pool + len(candidates.held) // 3 + 2
        guides, beliefs = guides_of(weights, share, attention, amide_attention, places)
        sweep = attention.sum() * max(1, len(candidates.held) / len(protein))
        return cls(candidates, protein, weights, guides, beliefs, sweep)

    def start(self, seed: int) -> Run:
        """Each residue draws an amide by the beliefs, and the other amides are in the pool."""
        candidates, rng = self.candidates, np.random.default_rng(seed)
        place = len(self.protein) + 1 + np.arange(len(candidates.held))
        total = (self.beliefs * ~candidates.silent[candidates.held]).cumsum(1)
        drawn = (total <= rng.random((len(total), 1))).sum(1)
        residues = np.flatnonzero(drawn < len(place))
        residues = residues[np.argsort(self.beliefs[residues, drawn[residues]], kind="stable")]
        place[drawn[residues]] = residues  # the last, and likeliest, claim stays
        place[list(self.protein.fixed)] = list(self.protein.fixed.values())
        reading = np.full(len(self.guides.place_chances), EMPTY)
        reading[place] = candidates.held
        holder = holders(candidates.peaks[candidates.held], len(candidates.model.peaks))
        most = (2, np.diff(self.weights.first).max())
        scratch = np.zeros(len(reading)), np.zeros(most), np.zeros(most, np.int64), np.zeros_like(holder)
        return Run(State(reading, place, holder, *scratch), rng)

    def sampled(self, runs: Sequence[Run], sweeps: int, threads: int) -> tuple[Array, float]:
        """Heats, cools and mends the runs. Gives the readings by sample and residue, and the best run's log weight."""
        weights, guides, moves = self.weights, self.guides, sweeps * self.sweep

        def cool(run: Run) -> Array:
            """Most of the time is spent warm, where whole stretches still move."""
            for coldness in TUNING.coldness + (1 - TUNING.coldness) * np.linspace(0, 1, _STAGES) ** 2:
                advance(weights, guides, run.state, int(moves * (1 - TUNING.sampling) / _STAGES), coldness, run.rng)
            return run.state.reading.copy()

        def draw(run: Run) -> tuple[Array, float]:
            samples, total = np.empty((TUNING.samples, len(self.protein)), int), 0.0
            for readings in samples:
                advance(weights, guides, run.state, int(moves * TUNING.sampling / len(samples)), 1.0, run.rng)
                readings[:] = run.state.reading[: len(readings)]
                total += log_weight(weights, run.state.reading)
            return samples, total / len(samples)

        ends = list(ordered_map(cool, runs, threads))
        for at, run in enumerate(runs):
            for other in (ends[at + 1 :] + ends[:at])[:_DONORS]:
                mend(weights, run.state, other, TUNING.clearly_better)
        samples, log_weights = zip(*ordered_map(draw, runs, threads))
        return np.vstack(samples), max(log_weights)
