"""The noise of each projection, and those that have too much."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from prcalc.checking.advice import noisy
from prcalc.checking.diagnosis import Finding
from prcalc.checking.faults import Cause, Fault
from prcalc.checking.trial import Trial
from prcalc.checking.tuning import TUNING
from prcalc.timedomain.noise import clipped_deviation
from prcalc.timedomain.rays import spectrum_of

_ALIKE = 0.2  # of the logarithm of a noise level: beyond it, a projection says nothing of how tilts were separated


def noise_factors(trial: Trial, findings: Mapping[int, Finding]) -> dict[int, float]:
    """By which each group's noise must be multiplied: 1 where quiet slices gave it, else from what the fit leaves."""
    observed = trial.checked.observed
    values = trial.checked.slices * sum(observed[at].group.count for at in trial.members)
    spent = min(2 * trial.fit.found.peaks.centres.size / values, 0.5)  # the share of the noise that was fitted
    factors = {}
    for at, finding in findings.items():
        group, agreement = observed[at].group, finding.agreement
        if observed[at].noise_known:
            factors[at] = 1.0
        elif finding.explanation.cause or group.kept is not None:
            factors[at] = float(np.sqrt(agreement.slice_left.mean() / observed[at].noise_power))
        else:
            left = group.values - np.complex64(agreement.gain) * trial.prediction.values(group)
            spectrum = spectrum_of(replace(group, values=left, at_zero=None))
            factors[at] = float(clipped_deviation(spectrum.data) / np.sqrt(1 - spent))
    return factors


def noisy_ones(trial: Trial, factors: Mapping[int, float], findings: Mapping[int, Finding]) -> list[Fault]:
    """By the noise of a time point, which does not depend on the processing."""
    checked, logs = trial.checked, []
    for at, finding in findings.items():
        scale = checked.scales[at] / (abs(finding.gain) if Cause.MIS_SCALED in finding.causes else 1)
        logs.append(np.log(checked.observed[at].group.noise * factors[at] * scale + 1e-300))
    # Separating a tilt adds up the noise of its components, unless these were averaged or had fewer scans each.
    summed = np.log(2) / 2 * np.array([np.count_nonzero(checked.direction(at)) for at in findings])
    choices = [np.array(logs) - sign * summed for sign in (1, 0, -1)]
    excess = min((one - np.median(one) for one in choices), key=lambda one: np.minimum(abs(one), _ALIKE).sum())
    faults = []
    for (at, finding), ratio in zip(findings.items(), np.exp(excess)):
        observed = checked.observed[at]
        snr = np.sqrt(np.average(np.sum(abs(observed.group.values) ** 2, axis=1), weights=observed.weights))
        named = {Cause.ARTEFACTS, Cause.EMPTY, Cause.UNEXPLAINED}.intersection(finding.causes)
        # Without quiet slices, the errors of a prediction cannot be told from noise.
        measured = observed.noise_known or not finding.causes
        if ratio > TUNING.noise_ratio and snr < TUNING.harmless_snr * factors[at] and measured and not named:
            faults.append(
                noisy(observed.group.name, f"its noise is {ratio:.1f} times what the others lead one to expect")
            )
    return faults
