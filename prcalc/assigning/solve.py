"""Peak lists to an assignment: group them, then in each round assign them and measure the sample from that."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from prcalc.assigning.candidates import Candidates
from prcalc.assigning.consensus import Consensus
from prcalc.assigning.learning import first_sample, measured_sample
from prcalc.assigning.protein import Protein, Sample
from prcalc.assigning.sampling import Sampler
from prcalc.assigning.tuning import TUNING
from prcalc.assigning.weighing import weights_of
from prcalc.grouping.lists import PeakList
from prcalc.grouping.systems import chosen, learnt
from prcalc.grouping.tuning import TUNING as GROUPING
from prcalc.model.arrays import Array
from prcalc.report import log, track


@dataclass(frozen=True, eq=False)
class Solution:
    candidates: Candidates
    sample: Sample
    samples: Array  # by sample and residue: the reading that is there, or EMPTY
    consensus: Consensus
    belongs: bool  # whether the peaks fit the sequence better than they fit its residues in another order


def solve(root: PeakList, lists: Sequence[PeakList], protein: Protein, threads: int) -> Solution:
    model, held = learnt(root, lists, np.zeros((0, 2), int))
    candidates = Candidates.of(model, chosen(model, held, GROUPING.beam_width))
    sample = first_sample(candidates)
    sampler = Sampler.of(candidates, protein, weights := weights_of(candidates, protein, sample))
    samples, belongs = _against_decoys(sampler, sample, threads)
    consensus = Consensus.of(samples, candidates, 1.0 if belongs else TUNING.foreign_trust)
    runs = list(map(sampler.start, range(2, 2 + TUNING.runs)))
    rounds = TUNING.rounds if belongs else ()
    for done, sweeps in enumerate(track(rounds, len(rounds), "assigning")):
        del sampler  # its tables and the weights are most of the memory
        if done in TUNING.measuring:
            del weights
            sample = measured_sample(candidates, protein, consensus.reading, sample)
            weights = weights_of(candidates, protein, sample)
        sampler = Sampler.of(candidates, protein, weights, consensus if done else None)
        samples, log_weight = sampler.sampled(runs, sweeps, threads)
        consensus = Consensus.of(samples, candidates)
        log.debug("%.0f amides are placed, at a log probability of %.0f", consensus.confidence.sum(), log_weight)
    return Solution(candidates, sample, samples, consensus, belongs)


def _against_decoys(sampler: Sampler, sample: Sample, threads: int) -> tuple[Array, bool]:
    """Linked amides fit somewhere in any sequence. So the true one must beat its own residues, shuffled."""
    candidates, protein = sampler.candidates, sampler.protein

    def in_order(order: Array) -> Sampler:
        other = protein.in_order(order)
        return Sampler.of(candidates, other, weights_of(candidates, other, sample))

    def tried(one: Sampler, sweeps: int) -> tuple[Array, float]:
        return one.sampled([one.start(0), one.start(1)], sweeps, threads)

    if protein.fixed:  # which no decoy has
        sampler = in_order(np.arange(len(protein)))
    seen = candidates.held[~candidates.silent[candidates.held]]
    with_cb = np.isfinite(candidates.ppm("CB", "CB-1")[seen]).sum() / max(2 * len(seen), 1)
    needed = np.interp(with_cb, (0, 1), TUNING.decoy_margin) * np.sqrt(len(seen))
    for sweeps, count, strictness in TUNING.trials:
        samples, true = tried(sampler, sweeps)
        orders = (np.random.default_rng(seed).permutation(len(protein)) for seed in range(count))
        margin = true - np.mean([tried(in_order(order), sweeps)[1] for order in orders])
        log.debug(
            "the sequence beats its decoys by %.0f in log probability, and needs %.0f", margin, strictness * needed
        )
        if margin > strictness * needed:
            return samples, True
    return samples, False
