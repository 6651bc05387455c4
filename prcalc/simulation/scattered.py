"""Hypercomplex points on a sampling schedule, as a spectrometer records them."""

from dataclasses import replace

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.experiment import Experiment, Scattering
from prcalc.model.scattered import ScatteredSet, full_grid
from prcalc.simulation.spectra import Lines, noise

_BLOCK_VALUES = 1 << 22  # rows times peaks that are worked on at once


def scattered_set(lines: Lines, experiment: Experiment, schedule: Array, snr: float | None, seed: int) -> ScatteredSet:
    """The first axis of `lines` is the direct one.

    Heights and `snr` are those in the spectrum of the sampled points alone, under the usual window.
    """
    direct, *axes = lines.axes
    plan = _scattering(experiment, len(axes))
    shape = (len(schedule), 2 ** len(axes), direct.size)
    with blaming(experiment.name):
        limits.require(np.prod(shape, dtype=float), limits.SET_POINTS, "values in a set")
        grid, values = full_grid(schedule, plan.grid), np.zeros(shape, np.float32)
        data = ScatteredSet(tuple(axes), direct, grid, plan.half_dwell, schedule, values)
    window, times_s = data.usual_window, data.times_s
    step = max(_BLOCK_VALUES // (shape[1] * len(lines.height)), 1)
    blocks = [slice(start, start + step) for start in range(0, len(data), step)]
    reach = sum(window[block] @ lines.shape.envelope(times_s[block], lines.width_hz[:, 1:].T) for block in blocks)
    if not np.all(reach > 1e-9):
        raise PrcalcError("some lines leave no signal at the points of this schedule; check their widths")
    along_direct = (lines.profiles(0) * (lines.height / reach)).T.astype(np.float32)
    for block in blocks:
        values[block] = lines.states_rows(times_s[block], range(1, len(lines.axes))).astype(np.float32) @ along_direct
    if snr:
        values += noise(shape, abs(lines.height).max() / snr / np.linalg.norm(window), seed, 0)
    return replace(data, values=values, name="the simulated set")


def _scattering(experiment: Experiment, count: int) -> Scattering:
    """For the last `count` axes: an experiment without a direct axis lists that first."""
    plan = experiment.scattered or Scattering((None,) * count, (False,) * count)
    return Scattering(plan.grid[-count:], plan.half_dwell[-count:])
