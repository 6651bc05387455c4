"""40,000 RJMCMC sweeps of the referee's plane16, beside a plain NumPy sampler that refactorises at each move.

The NumPy sampler has the same model and as many moves in a sweep, and keeps the signals of peaks that do not move. It
starts from the true peaks and is timed over fewer sweeps. Times are CPU time on one thread.
"""

import logging
import tempfile
import time
from pathlib import Path

import harness
import numpy as np
from scipy.linalg import solve_triangular
from support import referee

from prcalc import read_projections
from prcalc.api.reconstruct.spectrum import Reconstruction
from prcalc.methods.sampling.convergence import effective_sample_size
from prcalc.methods.sampling.rjmcmc.model import PeakModel
from prcalc.methods.sampling.rjmcmc.search import MatchedFilter
from prcalc.methods.sampling.rjmcmc.tuning import TUNING
from prcalc.timedomain.calibration import calibrate
from prcalc.timedomain.rays import ray_samples

SWEEPS, PLAIN_SWEEPS = 40_000, 1000


def log_normal(values, sd):
    return np.sum(-0.5 * (values / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi)))


class Plain:
    """A peak is a row of two offsets and two log widths."""

    def __init__(self, projections, offsets_hz):
        samples = ray_samples(projections)
        model, count = PeakModel(samples, calibrate(samples), 0.25), len(projections)
        self.data = data = model.data(0)
        self.prior, self.rng = model.prior(data, MatchedFilter(model).tallest(data)), np.random.default_rng(0)
        self.directions, self.gap = projections.directions, np.r_[model.resolution_hz, [self.prior.spread] * 2]
        points = int(data.points.max())
        self.values = data.values.T[:count].copy().view(complex)[:, :points]
        self.times_s = (np.arange(points) + 0.5 * data.start[:count, None]) * data.dwell_s[:count, None]
        self.scale, self.common = data.scale[:count, None], self.prior.log_width.copy()
        self.gain, self.precision = np.ones((count, 1), complex), np.ones((count, 1))
        self.peaks = [np.r_[each, self.common] for each in offsets_hz]
        self.signals = [self.signal(peak) for peak in self.peaks]
        self.evidence = self.factorised(self.signals)[0]

    def signal(self, peak):
        rate = 2j * np.pi * self.directions @ peak[:2] - np.pi * abs(self.directions) @ np.exp(peak[2:])
        return self.scale * np.exp(rate[:, None] * self.times_s)

    def factorised(self, signals):
        root, sd = np.sqrt(self.precision), self.prior.amplitude_sd
        design = (np.array(signals) * (self.gain * root)).reshape(len(signals), -1).view(float)
        factor = np.linalg.cholesky(design @ design.T + np.eye(len(signals)) / sd**2)
        z = solve_triangular(factor, design @ (self.values * root).ravel().view(float), lower=True, check_finite=False)
        return 0.5 * z @ z - np.log(factor.diagonal() * sd).sum(), factor, z

    def log_prior(self, peak):
        prior = self.prior
        if (peak[:2] < prior.low_hz).any() or (peak[:2] > prior.high_hz).any():
            return -np.inf
        return log_normal(peak[2:] - self.common, prior.spread) - np.log(prior.high_hz - prior.low_hz).sum()

    def propose(self, leaving, entering, log_odds):
        kept = [k for k in range(len(self.peaks)) if k not in leaving]
        signals = [self.signals[k] for k in kept] + [self.signal(peak) for peak in entering]
        evidence = self.factorised(signals)[0]
        if accepted := np.log(self.rng.random()) < evidence - self.evidence + log_odds:
            self.peaks, self.signals, self.evidence = [self.peaks[k] for k in kept] + entering, signals, evidence
        return accepted

    def birth_or_death(self):
        rng, prior, size = self.rng, self.prior, len(self.peaks)
        if rng.random() < 0.5:
            peak = np.r_[rng.uniform(prior.low_hz, prior.high_hz), rng.normal(self.common, prior.spread)]
            self.propose([], [peak], np.log(prior.mean_peaks / (size + 1)))
        else:
            self.propose([rng.integers(size)], [], np.log(size / prior.mean_peaks))

    def split_or_merge(self):
        rng, size, split = self.rng, len(self.peaks), self.rng.random() < 0.5
        leaving = rng.choice(size, 2 - split, replace=False).tolist()
        if split:
            parent, gap = self.peaks[leaving[0]], rng.normal(0, self.gap)
            children = [parent + gap / 2, parent - gap / 2]
        else:
            children = [self.peaks[k] for k in leaving]
            parent, gap = np.mean(children, axis=0), np.subtract(*children)
        log_odds = sum(map(self.log_prior, children)) - self.log_prior(parent) - log_normal(gap, self.gap)
        log_odds += np.log(self.prior.mean_peaks / (size + split))
        self.propose(leaving, children if split else [parent], log_odds if split else -log_odds)

    def sweep(self, number):
        rng, prior = self.rng, self.prior
        for move in [self.birth_or_death] * TUNING.births + [self.split_or_merge] * TUNING.splits:
            move()
        for step in ([0.2, 0.2, 0, 0], [0, 0, 0.08, 0.08]) * len(self.peaks):
            k = rng.integers(len(self.peaks))
            moved = self.peaks[k] + rng.normal(0, step)
            self.propose([k], [moved], self.log_prior(moved) - self.log_prior(self.peaks[k]))
        weight = prior.width_sd**-2 + len(self.peaks) / prior.spread**2
        total = prior.log_width / prior.width_sd**2 + np.sum(self.peaks, axis=0)[2:] / prior.spread**2
        self.common = rng.normal(total / weight, weight**-0.5)
        if number % 4 == 0:
            shift, excess = rng.normal(0, 0.02, 2), self.common - prior.log_width
            log_odds = log_normal(excess + shift, prior.width_sd) - log_normal(excess, prior.width_sd)
            if self.propose(range(len(self.peaks)), [peak + np.r_[0, 0, shift] for peak in self.peaks], log_odds):
                self.common = self.common + shift
        return len(self.peaks), self.draw_gains_and_noise()

    def draw_gains_and_noise(self):
        rng, prior, precision = self.rng, self.prior, self.precision[:, 0]
        _, factor, z = self.factorised(self.signals)
        model = np.tensordot(np.linalg.solve(factor.T, z + rng.standard_normal(len(z))), self.signals, 1)
        energy, match = (abs(model) ** 2).sum(1), (model.conj() * self.values).sum(1)
        real, imaginary = (1 / (sd**-2 + precision * energy) for sd in (prior.gain_sd, prior.phase_sd))
        gain = rng.normal(1 + real * precision * (match.real - energy), real**0.5)
        self.gain[:, 0] = gain + 1j * rng.normal(imaginary * precision * match.imag, imaginary**0.5)
        squares = (abs(self.values - self.gain * model) ** 2).sum(1)
        precision[:] = rng.gamma(prior.noise_shape + self.data.measured / 2, 1 / (prior.noise_rate + squares / 2))
        self.evidence = self.factorised(self.signals)[0]
        return squares.sum() / self.data.measured.sum()


def ours(projections, sweeps):
    """Seconds for the whole reconstruction, and the number of peaks and the misfit after burn-in."""
    start = time.process_time()
    job = Reconstruction(projections, "rjmcmc", {"sweeps": sweeps, "chains": 1, "trace": True}, threads=1)
    job.spectrum(job.whole).array()
    seconds, trace = time.process_time() - start, job.side_outputs(job.whole)["trace"].columns
    return seconds, trace["PEAKS"][sweeps // 2 :], trace["MISFIT"][sweeps // 2 :]


def plain(projections, offsets_hz):
    sampler, start = Plain(projections, offsets_hz), time.process_time()
    peaks, misfit = np.transpose([sampler.sweep(number) for number in range(PLAIN_SWEEPS)][PLAIN_SWEEPS // 2 :])
    return (time.process_time() - start) * SWEEPS / PLAIN_SWEEPS, peaks, misfit


def main():
    with tempfile.TemporaryDirectory() as directory:
        referee("cases").plane16(Path(directory))
        projections, true_ppm = read_projections(directory), referee("score").read_truth(directory)[0]
    offsets_hz = np.column_stack([axis.hz_of_ppm(ppm) for axis, ppm in zip(projections.axes, true_ppm.T)])
    logging.disable()
    ours(projections, 8)  # loads the kernels
    rows = {"prcalc": ours(projections, SWEEPS), f"NumPy, scaled from {PLAIN_SWEEPS:,}": plain(projections, offsets_hz)}
    slowest_s = max(seconds for seconds, _, _ in rows.values())
    harness.heading(
        f"{SWEEPS:,} sweeps of plane16, one thread. Yoon et al. (2006) report 80 minutes at 1.73 GHz.",
        *("Sampler", "s", "Times as fast", "Mean peaks", "Mean misfit", "Effective samples of it a second"),
    )
    for name, (seconds, peaks, misfit) in rows.items():
        rate = effective_sample_size(misfit) / len(misfit) * SWEEPS / seconds
        speed = f"{seconds:.1f} | {slowest_s / seconds:.0f}"
        print(f"| {name} | {speed} | {peaks.mean():.2f} | {misfit.mean():.3f} | {rate:.0f} |")


if __name__ == "__main__":
    main()
