"""What the methods that fit a model to each HN slice take from the whole set."""

from dataclasses import replace

import numpy as np

from prcalc.fitting.fit import Fit, fit_samples
from prcalc.fitting.lines.drawing import decoupled, ideal_signals
from prcalc.model.arrays import Array
from prcalc.model.lineshape import Lineshape
from prcalc.model.projections import ProjectionSet
from prcalc.report import log
from prcalc.timedomain.calibration import Calibration, calibrate
from prcalc.timedomain.rays import ray_samples
from prcalc.timedomain.samples import Samples


def _recorded_samples(projections: ProjectionSet, threads: int) -> Samples:
    """Without any projection that holds only zeros."""
    filled = tuple(projection for projection in projections.projections if not projection.blank)
    if len(filled) >= len(projections.axes):
        for projection in projections.projections:
            if projection.blank:
                log.warning("%s: is left out, as it holds only zeros", projection.name)
        projections = replace(projections, projections=filled)
    return ray_samples(projections, threads)


def cleaned_samples(
    projections: ProjectionSet, threads: int, lineshape: Lineshape | None = None
) -> tuple[Samples, Calibration]:
    """Without the gains, drift and other flaws that a fit of peaks finds; and with its typical line.

    The `lineshape` is by default the one that is nearer to the fitted lines.
    """
    recorded = _recorded_samples(projections, threads)
    fit = fit_samples(recorded, threads)
    if not len(fit.peaks):
        return recorded, calibrate(recorded, threads, lineshape or Lineshape())
    shapes = [lineshape] if lineshape else [Lineshape(), Lineshape(gaussian=True)]
    lines = {shape: _typical_line(fit, shape) for shape in shapes}
    lineshape = min(lines, key=lambda shape: lines[shape][1])
    samples = fit.cleaned(threads)
    rough = calibrate(samples, threads, lineshape)
    ones = np.ones(len(samples.groups))
    return samples, replace(rough, gain=ones, height=rough.height / rough.gain, width_hz=lines[lineshape][0])


def _typical_line(fit: Fit, lineshape: Lineshape) -> tuple[Array, float]:
    """The widths of the line that is nearest to the fit's median decay e(t), and Σ e²·(difference of logarithms)²."""
    times_s = np.vstack([group.times_s for group in fit.samples.groups])
    typical = decoupled(fit.response, fit.response.usual(np.zeros((1, 1 + len(fit.samples.axes))), np.ones(1)))
    signal = np.concatenate([ideal_signals(fit.response, typical, group.times_s)[0] for group in fit.samples.groups])
    decays = -np.log(abs(signal).astype(float) / fit.response.points.unit + 1e-30)
    weights = np.exp(-decays)
    unit_decays = [lineshape.decays(times_s, unit_hz) for unit_hz in np.eye(len(fit.samples.axes))]
    design = np.column_stack([*unit_decays, np.ones(len(decays))]) * weights[:, None]
    solution = np.linalg.lstsq(design, decays * weights)[0]
    powers = np.maximum(solution[:-1], 0)  # of the widths: the first for a Lorentzian, the second for a Gaussian
    error = float(np.sum((design @ solution - decays * weights) ** 2))
    return (np.sqrt(powers) if lineshape.gaussian else powers), error
