"""What components look like in a spectrum: their heights, widths and lines along the indirect axes."""

import numpy as np

from prcalc.fitting.components import Components
from prcalc.fitting.data import kernel_points
from prcalc.fitting.instrument.envelope import Envelope
from prcalc.fitting.response import Response, signals
from prcalc.model.arrays import Array
from prcalc.model.lineshape import Window, lorentzian_width_hz

_LIKE_A_RATE = 0.8  # t² resembles this times t times the longest time
_HEIGHT_GROUPS = 32  # give heights well enough
_RESOLVED = 1.2  # π·J·t at the longest time, from which a coupling is more than a Gaussian part of the line


def envelope_of(response: Response) -> Envelope:
    effect = response.effect("envelope")
    return effect if isinstance(effect, Envelope) else Envelope()


def ideal_signals(response: Response, components: Components, times_s: Array) -> Array:
    """(components, points) in the units of the data, at all the times of one group, on a flawless spectrometer."""
    factor = response.points.unit * envelope_of(response).at(times_s)
    at = kernel_points(times_s, np.sign(times_s), factor, np.zeros(components.axes), 0.0)
    return signals(at, components)[:, : len(times_s)]


def _longest(response: Response) -> Array:
    """The time on each axis for which a typical signal is seen."""
    times, window = response.lines.times, abs(response.lines.window)
    alive = times[window * np.exp(-max(response.prior.rates[0], 0) * times) >= 0.02 * window.max()]
    return np.r_[alive[-1], response.points.samples.longest_s]


def resolved(response: Response, components: Components) -> Array:
    """Whether the coupling on each axis shows as a splitting."""
    return np.asarray(np.pi * np.sqrt(components.couplings) * _longest(response) > _RESOLVED)


def decoupled(response: Response, components: Components) -> Components:
    """Without the splittings of the indirect axes."""
    singlets = components.copy()
    singlets.couplings[:, 1:] *= ~resolved(response, components)[:, 1:]
    return singlets


def mean_heights(response: Response, components: Components) -> tuple[Array, Array]:
    """At its centre, for amplitude 1, averaged over the groups; and the derivatives of its logarithm by the rates."""
    samples, centred = response.points.samples, components.copy()
    centred.offsets_hz[:], centred.phases[:], centred.amplitude[:] = 0, 0, 1
    groups = [samples.groups[at] for at in samples.spread_evenly(_HEIGHT_GROUPS)]
    sums = np.zeros((len(components), 1 + components.axes))
    for group in groups:
        weights = group.window[:, None] * np.column_stack([np.ones(len(group)), -abs(group.times_s)])
        sums += ideal_signals(response, centred, group.times_s).real @ weights.astype(np.float32)
        sums[:, 0] += response.points.unit * group.first_weight
    top, by_rate = direct_tops(response, components)
    return sums[:, 0] / len(groups) * top, np.column_stack([by_rate / top, sums[:, 1:] / sums[:, :1]])


def direct_tops(response: Response, components: Components) -> tuple[Array, Array]:
    """The height of each direct line, a resolved doublet's at one of its lines; and its derivative by the rate."""
    tops = components[np.arange(len(components)).repeat(2)]
    tops.slice[:] = np.sqrt(tops.couplings[:, 0]) / 2 * (np.arange(len(tops)) % 2)
    tops.phases[:] = -response.model.direct_phase[0]
    lines = response.direct_lines(tops, range(1))[..., 0].reshape(len(components), 2, 5)
    highest = lines[np.arange(len(lines)), lines[:, :, 0].argmax(1)]
    return highest[:, 0].astype(float), highest[:, 2].astype(float)


def natural_widths(response: Response, components: Components) -> tuple[Array, Array]:
    """Of Voigt lines (Olivero and Longbothum 1977); and by how much the coupling, if not resolved, adds to the rate.

    A Gaussian part that the evolution is too short to show counts only as the decay that it resembles.
    """
    per_coupling, longest = np.pi**2 / 2 * components.partners * ~resolved(response, components), _longest(response)
    squares = components.couplings * per_coupling + np.r_[0, envelope_of(response).gaussian(components.axes)]
    lorentzian = lorentzian_width_hz(components.rates)
    gaussian = lorentzian_width_hz(np.sqrt(np.maximum(squares, 0) * np.log(16)))
    voigt = 0.5346 * lorentzian + np.sqrt(0.2166 * lorentzian**2 + gaussian**2)
    alike = lorentzian_width_hz(components.rates + squares * _LIKE_A_RATE * longest)
    return np.maximum(np.minimum(voigt, alike), 0), per_coupling * _LIKE_A_RATE * longest


def axis_lines(response: Response, at: int, components: Components) -> Array:
    """Lines (components, points) on an indirect axis in a conventional experiment as long; 1 at the centre."""
    samples = response.points.samples
    axis, longest = samples.axes[at], max(samples.groups, key=lambda group: abs(group.times_s[:, at]).max())
    spans_s = abs(longest.times_s[:, at])
    times_s = np.linspace(0, spans_s.max(), int(2 * spans_s.max() * axis.sw_hz) + 16)
    if longest.ray is not None and len(np.unique(longest.ray.steps)) == len(longest):
        weights = np.interp(times_s, spans_s, longest.window)
    else:
        weights = Window().weights(len(times_s), 1.0) / np.r_[0.5, np.ones(len(times_s) - 1)]
    weights = weights * np.exp(-envelope_of(response).gaussian(components.axes)[at] * times_s**2)
    weights[0] /= 2
    centred = components.copy()
    centred.offsets_hz[:], centred.phases[:] = 0, 0
    return _lines(components, at, times_s, weights, axis.hz()) / _lines(centred, at, times_s, weights, np.zeros(1))


def _lines(components: Components, at: int, times_s: Array, weights: Array, offsets_hz: Array) -> Array:
    along = np.outer(times_s, np.eye(components.axes)[at])
    at_points = kernel_points(along, np.sign(along), weights, np.zeros(components.axes), 0.0)
    fids = signals(at_points, components)[:, : len(times_s)] / components.amplitude[:, None].astype(np.float32)
    return np.asarray((fids @ np.exp(-2j * np.pi * np.outer(times_s, offsets_hz)).astype(np.complex64)).real)


def heights_at(response: Response, components: Components, centres: Array, slices: range) -> Array:
    """What each component adds to the spectrum (components, places), at places within these `slices`."""
    singlets = decoupled(response, components)
    lines = response.direct_lines(components, slices)[:, 0]
    index = np.clip(centres[:, 0] - slices.start, 0, len(slices) - 1)
    below = index.astype(int)
    heights = lines[:, below] * (1 - index % 1) + lines[:, np.minimum(below + 1, len(slices) - 1)] * (index % 1)
    heights *= components.amplitude[:, None]
    for at, longest_s in enumerate(response.points.samples.longest_s):
        share = np.linspace(0, 1, 48)
        weights = np.cos(np.pi / 2 * share) ** 2 * np.where(share, 1, 0.5)  # which leaves no wiggles
        heights *= _lines(singlets, at, share * longest_s, weights, centres[:, 1 + at]) * (
            abs(np.subtract.outer(singlets.offsets_hz[:, at], centres[:, 1 + at])) * longest_s < 20
        )
    return np.asarray(heights)


def volumes(response: Response, components: Components) -> Array:
    """For amplitude 1: the area of its direct line, times the sum over the indirect grid of a typical singlet."""
    typical = decoupled(response, response.usual(np.zeros((1, 1 + components.axes)), np.ones(1)))
    areas = [axis_lines(response, at, typical).sum() for at in range(components.axes)]
    height = mean_heights(response, typical)[0][0] / direct_tops(response, typical)[0][0]
    return np.asarray(height * np.prod(areas) * response.lines.area(components.rates[:, 0]))
