"""Peak lists to an assignment: group them, assign them roughly, measure the sample from that, and assign again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.assigning.candidates import Candidates
from prcalc.assigning.consensus import Consensus
from prcalc.assigning.kernels.weights import EMPTY
from prcalc.assigning.learning import first_sample, measured_sample
from prcalc.assigning.protein import Protein, Sample
from prcalc.assigning.sampling import Runs, sampled
from prcalc.assigning.tuning import TUNING
from prcalc.grouping.lists import PeakList
from prcalc.grouping.systems import chosen, learnt
from prcalc.model.arrays import Array
from prcalc.report import log


@dataclass(frozen=True, eq=False)
class Solution:
    candidates: Candidates
    sample: Sample
    samples: Array  # by sample and residue: the reading that is there, or EMPTY
    consensus: Consensus
    belongs: bool  # whether the peaks fit the sequence better than they fit its residues in another order


def solve(root: PeakList, lists: Sequence[PeakList], protein: Protein, threads: int) -> Solution:
    model, held = learnt(root, lists, np.zeros((0, 2), int))
    candidates = Candidates.of(model, chosen(model, held, TUNING.beam_width))
    sample = first_sample(candidates)
    pilot, belongs = _against_decoys(candidates, replace(protein, fixed={}), sample, threads)
    if not belongs:
        consensus = Consensus.of(pilot.samples, candidates, TUNING.foreign_trust)
        return Solution(candidates, sample, pilot.samples, consensus, belongs)
    sample = measured_sample(candidates, protein, Consensus.of(pilot.samples, candidates).reading, sample)
    pilot = sampled(candidates, protein, sample, range(2, 4), TUNING.pilot_sweeps, threads)
    consensus = Consensus.of(pilot.samples, candidates)
    sample = measured_sample(candidates, protein, consensus.reading, sample)
    # Where the pilot's runs differ much, the best arrangements are hard to find, and the search gets longer.
    doubt = 1 - consensus.confidence.sum() / max((pilot.samples != EMPTY).mean(0).sum(), 1)
    sweeps = int(np.interp(doubt, TUNING.doubt, TUNING.sweeps))
    log.debug("%.0f%% of the pilot is in doubt; %d runs of %d sweeps follow", 100 * doubt, TUNING.runs, sweeps)
    samples = sampled(candidates, protein, sample, range(4, 4 + TUNING.runs), sweeps, threads).samples
    return Solution(candidates, sample, samples, Consensus.of(samples, candidates), belongs)


def _against_decoys(candidates: Candidates, protein: Protein, sample: Sample, threads: int) -> tuple[Runs, bool]:
    """Linked amides fit somewhere in any sequence. So the true one must beat its own residues, shuffled."""
    orders = [np.random.default_rng(seed).permutation(len(protein)) for seed in range(TUNING.decoys)]
    seen = candidates.held[~candidates.silent[candidates.held]]
    with_cb = np.isfinite(candidates.ppm("CB", "CB-1")[seen]).sum() / max(2 * len(seen), 1)
    needed = np.interp(with_cb, (0, 1), TUNING.decoy_margin) * np.sqrt(len(seen))
    for sweeps in TUNING.pilot_sweeps, TUNING.patience * TUNING.pilot_sweeps:
        true, *decoys = (
            sampled(candidates, one, sample, range(2), sweeps, threads)
            for one in (protein, *map(protein.in_order, orders))
        )
        margin = true.log_weights.max() - np.mean([one.log_weights.max() for one in decoys])
        log.debug("the sequence beats its decoys by %.0f in log probability, and needs %.0f", margin, needed)
        if margin > needed:
            break
    return true, bool(margin > needed)
