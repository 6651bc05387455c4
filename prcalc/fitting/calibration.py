"""The threshold of the final search, calibrated on the data in hand."""

import numpy as np

from prcalc.fitting.data import as_complex, as_signal
from prcalc.fitting.solver.criterion import Criterion, noise_threshold
from prcalc.fitting.solver.sweep import State
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.runtime.threads import ordered_map


def final_criterion(state: State, threads: int) -> Criterion:
    """A list of many peaks may hold more false ones, and more still if many true ones lie near the threshold.

    Where nearly all strong peaks have one sign, a weak one of the other must be clearer.
    """
    energy, threshold = state.components.energy, state.criterion.threshold
    near = max(int((energy < 2 * threshold).sum()) - 3, 0) ** 2 / max(len(energy), 1)
    false_peaks = TUNING.false_peaks + TUNING.false_share * len(energy) + TUNING.weak_false_share * near
    threshold = _excess_of_summits(state, threads) * noise_threshold(state.response.extents, false_peaks)
    signs = np.sign(state.components.amplitude[energy > max(4 * threshold, state.typical_energy / 10)])
    odds = (np.count_nonzero(signs > 0) + 0.2) / (np.count_nonzero(signs < 0) + 0.2)
    return Criterion(threshold, TUNING.finest, TUNING.finest, sign_odds=float(np.log(odds)))


def _excess_of_summits(state: State, threads: int) -> float:
    """How much higher the summits of the quietest zone's noise are than with each point's phase scrambled.

    No true peak has such a signal. The ratio exceeds 1 where groups share noise, as those cut from one measurement do.
    """
    if len(state.zones) <= 3:
        return 1.0
    solver = state.solver(int(state.signal[1:-1].argmin()) + 1)  # those at the ends may hold a filter's edge
    solver.criterion = Criterion(state.criterion.threshold, TUNING.finest, TUNING.finest)
    solver.explain()
    traces = solver.measure()[::2]  # neighbours are much alike
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((len(traces), traces.shape[1] // 2), np.float32))

    def typical_summit(some: Array) -> float:
        hits, highest = solver.search(some, np.ones(len(some)), 1), np.zeros(len(some))
        np.maximum.at(highest, hits.trace, hits.score**2)
        return float(np.median(highest))

    found, scrambled = ordered_map(typical_summit, (traces, as_signal(as_complex(traces) * turns)), threads)
    ratio = found / max(scrambled, 1.0)
    return min(ratio, 2.5) if ratio > 1.2 else 1.0  # a smaller one is within the scatter of two medians
