"""Peaks as a table, with their standard errors and the grounds for trusting them."""

import numpy as np

from prcalc.fitting.components import parameter
from prcalc.fitting.kernels.model import AMPLITUDE, COUPLING, RATE
from prcalc.fitting.lines.drawing import decoupled, mean_heights, natural_widths, resolved, volumes
from prcalc.fitting.lines.prior import hz_per_unit
from prcalc.fitting.listing.judging import Judged
from prcalc.fitting.response import Response
from prcalc.model.arrays import Array
from prcalc.model.axis import LETTERS
from prcalc.model.lineshape import lorentzian_width_hz
from prcalc.model.peaks import PeakTable


def position_errors(response: Response, found: Judged) -> Array:
    """In slices and Hz. Drift and heating are known only relative to their mean over the tilts, which is itself off."""
    points, peaks, variance = response.points, found.peaks, found.errors.centres**2
    tilts = len(points.samples.tilts)
    if tilts > 1:
        first = points.starts[:-1]
        shift, temperature = (response.summed(name, len(points))[first] for name in ("shift", "temperature"))
        variance[:, 0] += np.var(shift + np.outer(peaks.heating, temperature), axis=1) / (tilts - 1)
        turns = np.angle(response.effect("gains").factor * np.ones(len(points)))
        offsets_hz = (turns[points.starts[1:] - 1] - turns[first]) / np.linalg.norm(
            points.times_s[points.starts[1:] - 1], axis=1
        )
        variance[:, 1:] += np.mean((offsets_hz / (2 * np.pi)) ** 2) * peaks.axes / tilts
    return np.sqrt(variance)


def peak_table(response: Response, found: Judged) -> PeakTable:
    samples, peaks = response.points.samples, found.peaks
    axes, hz, shown = samples.all_axes, hz_per_unit(samples), slice(0 if samples.direct else 1, None)
    rates = parameter(np.arange(1 + peaks.axes), RATE)

    def with_error(per_amplitude: Array, by_rates: Array) -> tuple[Array, Array]:
        """Of amplitude·`per_amplitude`, whose logarithm has these derivatives."""
        gradient = np.zeros(peaks.parameters.shape)
        gradient[:, AMPLITUDE] = per_amplitude
        gradient[:, rates[: by_rates.shape[1]]] = by_rates * (per_amplitude * peaks.amplitude)[:, None]
        variance = np.einsum("ki,kij,kj->k", gradient, found.covariance, gradient)
        return per_amplitude * peaks.amplitude, np.sqrt(np.maximum(variance, 0))

    height, height_error = with_error(*mean_heights(response, decoupled(response, peaks)))
    rate, step = peaks.rates[:, :1], 0.1 * response.lines.rate_scale
    by_rate = np.log(response.lines.area(rate + step) / response.lines.area(rate - step)) / (2 * step)
    volume, volume_error = with_error(volumes(response, peaks), by_rate)
    errors_hz, (widths, per_coupling) = position_errors(response, found) * hz, natural_widths(response, peaks)
    couplings, covariance = rates + COUPLING - RATE, found.covariance
    variance = covariance[:, rates, rates] + per_coupling * (
        2 * covariance[:, rates, couplings] + per_coupling * covariance[:, couplings, couplings]
    )
    width_errors_hz = lorentzian_width_hz(np.sqrt(np.maximum(variance, 0))) * hz
    splittings_hz = (
        np.sqrt(peaks.couplings) * hz * resolved(response, peaks) * (peaks.couplings > 3 * found.errors.couplings)
    )
    columns = {f"D{x}_PPM": axis.width_ppm(error) for x, axis, error in zip(LETTERS, axes, errors_hz[:, shown].T)}
    columns |= {f"D{x}W_HZ": error for x, error in zip(LETTERS, width_errors_hz[:, shown].T)}
    columns |= {
        "DHEIGHT": height_error,
        "DVOL": volume_error,
        "SNR": found.snr,
        "SUPPORT": found.support.astype(int),
        "AMBIGUOUS": found.ambiguous.astype(int),
        "J_HZ": splittings_hz[:, 1:].max(1),
    }
    columns |= {f"{x}_J_HZ": splitting for x, splitting in zip(LETTERS, splittings_hz[:, shown].T)}
    width_hz = (widths * hz)[:, shown]
    return PeakTable(
        tuple(axis.label for axis in axes), samples.ppm_of(peaks.centres), height, width_hz, volume, None, columns, axes
    )
