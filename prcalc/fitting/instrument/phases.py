"""Zero- and first-order phase errors of every axis. That of first order in an indirect axis is a first delay."""

from dataclasses import dataclass

import numpy as np

from prcalc.fitting.components import Components
from prcalc.fitting.instrument.effect import Effect
from prcalc.fitting.instrument.evidence import Evidence
from prcalc.fitting.kernels.model import PHASE
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array

_MOST_STEPS = 2.0  # of a delay
_FEWEST = 5  # peaks that can tell a slope from their own phases


@dataclass(frozen=True, eq=False)
class Phases(Effect):
    lines: Array | float = 0.0  # (2, axes): each axis's phase at a centre of 0, and its rise with the centre

    def at(self, components: Components) -> Array:
        start, rise = self.lines * np.ones((2, 1))
        return np.asarray(start + rise * components.centres)


def estimate(evidence: Evidence, before: Effect) -> Phases:
    """A straight line through the phases that the strongest peaks have each by itself."""
    points, peaks = evidence.points, Components.joined([one.component for one in evidence.references])
    phases, errors = evidence.estimates(PHASE)
    phases = (
        peaks.phases
        + np.clip(phases - peaks.phases, -0.5, 0.5)
        + (before.at(peaks) if isinstance(before, Phases) else 0)
    )
    widths = np.r_[evidence.response.lines.period, evidence.response.sw_hz]
    lines = np.column_stack([_line(*axis) for axis in zip((peaks.centres / widths).T, phases.T, errors.T)])
    lines[:, 0] *= not evidence.response.lines.flat
    labels = [axis.label for axis in points.samples.all_axes]
    report = "; ".join(
        f"{label} is phased by {np.degrees(start):.0f} and {np.degrees(rise):.0f} degrees"
        for label, (start, rise) in zip(labels, lines.T[-len(labels) :])
        if max(abs(start), abs(rise)) > np.radians(1)
    )
    lines[1] /= widths
    factor = np.exp(1j * points.signs @ lines[0, 1:])
    return Phases(
        factor=factor, delay_s=lines[1, 1:] / (2 * np.pi), direct_phase=lines[:, 0].copy(), lines=lines, report=report
    )


def _line(cycles: Array, phases: Array, errors: Array) -> Array:
    """Its start and its rise, as far as they are significant. A phase counts modulo π: a peak may have either sign."""
    variance = errors**2 + TUNING.least_spread**2
    weights = 1 / (variance + 0.1**2)
    trials = 2 * np.pi * np.linspace(-_MOST_STEPS, _MOST_STEPS, 161)
    sums = np.exp(2j * (phases - np.outer(trials, cycles))) @ weights
    chance = (
        1.5 * np.linalg.norm(weights) + 0.2 * weights.sum()
    )  # by which the best of the trials beats no slope at all
    best = int(np.argmax(abs(sums) - chance * (trials != 0)))
    found = np.array([np.angle(sums[best]) / 2, trials[best]])
    for terms in (2, 1)[len(cycles) < _FEWEST :]:
        design, line = np.vander(cycles, terms, increasing=True), found[:terms]
        for _ in range(5):
            left = np.angle(np.exp(2j * (phases - design @ line))) / 2
            scale = max(2.2 * float(np.median(left**2 / variance)), 1.0)
            robust = 1.25 / (scale * variance + left**2 / 4)
            covariance = np.linalg.inv(design.T * robust @ design + 1e-6 * np.eye(terms))
            line = line + covariance @ (design.T @ (robust * left))
        if terms == 2 and line[1] ** 2 > TUNING.significant / 2 * covariance[1, 1]:
            return np.asarray(line)
        found[0] = np.angle(sums[len(trials) // 2]) / 2
    return np.array([line[0] * max(1 - 2 * covariance[0, 0] / (line[0] ** 2 + 1e-30), 0), 0])
