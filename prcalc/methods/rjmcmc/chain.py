"""One chain in one slice: burn-in, during which births are steered to where the residual is large, then sampling."""

from dataclasses import dataclass

import numpy as np

from prcalc.kernels import rjmcmc_grid
from prcalc.kernels.rjmcmc_factor import Data, State, residual
from prcalc.kernels.rjmcmc_moves import MOVES, WIDTHS, Prior, Proposal, sweep
from prcalc.methods.rjmcmc.model import Model
from prcalc.model.arrays import Array

KEPT_DRAWS = 250  # of each chain, for the spectrum and the peak table
_STAGE_SWEEPS, _MOST_STAGES = 30, 100
_SITES, _STARTS = 24, 160
_SCAN_STEP = 1.5  # in units of the resolution
_SCAN_POINTS = 1 << 21
_BIRTHS, _SPLITS = 4, 2
_DOUBTFUL = 12  # standard errors: a peak below this may die, and should have a site to be reborn at


@dataclass(frozen=True, eq=False)
class Chain:
    monitor: Array  # a row for each sweep, burn-in included
    tally: Array  # each move's (accepted, proposed) after burn-in
    draws: Array  # (draws, slots, 2·axes + 1): offsets, log widths and amplitude, which is 0 in an empty slot


class Search:
    """Finds where one more peak of typical width would explain most of a residual."""

    def __init__(self, model: Model) -> None:
        self._model, data = model, model.blank
        points = data.values.shape[1] // 2
        # After a half-dwell start the line repeats only every second width, so the tables span two.
        self._steps = data.start[:, None] + 2 * np.arange(points)
        self._size = 1 << int(np.ceil(np.log2(6 * (self._steps.max() + 1))))
        self._slopes = data.directions * (0.5 * data.dwell_s * self._size)[:, None]
        axes = model.projections.axes
        counts = np.array([axis.sw_hz for axis in axes]) / (_SCAN_STEP * model.resolution_hz)
        counts = np.ceil(counts * min(_SCAN_POINTS / counts.prod(), 1) ** (1 / len(axes))).astype(int) + 1
        *outer, self._line_hz = (axis.hz(np.linspace(0, axis.size - 1, n + 1)) for axis, n in zip(axes, counts))
        self._starts_hz = np.stack(np.meshgrid(*outer, self._line_hz[:1], indexing="ij"), -1).reshape(-1, len(axes))
        self._filters = (
            np.array(
                [
                    model.lineshape.signal(0.5 * dwell * steps, 0.0, model.lineshape.tilted_width_hz(model.width_hz, n))
                    for dwell, steps, n in zip(data.dwell_s, self._steps, data.directions)
                ]
            )[..., 0].real
            * data.scale[:, None]
        )

    def sites(self, values: Array, weights: Array) -> tuple[Array, Array]:
        """Offsets (sites, axes), best first, and the matched filter there; `weights` is for each projection."""
        data = self._model.blank
        if data.basis.shape[1]:
            values = np.einsum("pr,prj->pj", values, data.basis)
        padded = np.zeros((len(values), self._steps.max() + 1), complex)
        np.put_along_axis(padded, self._steps, values.view(complex) * self._filters * weights[:, None], axis=1)
        tables = np.fft.hfft(0.5 * padded, self._size)
        image = np.zeros((len(self._starts_hz), len(self._line_hz)))
        rjmcmc_grid.scan(tables, self._slopes, self._starts_hz, self._line_hz[1] - self._line_hz[0], image)
        size = abs(image).ravel()
        tops = np.argpartition(size, -min(_STARTS, len(size)))[-_STARTS:]
        line, point = np.divmod(tops[np.argsort(-size[tops])], image.shape[1])
        sites_hz, heights = self._starts_hz[line], np.zeros(len(line))
        sites_hz[:, -1] = self._line_hz[point]
        rjmcmc_grid.climb(tables, self._slopes, self._model.resolution_hz, sites_hz, heights)
        best = np.argsort(-heights)[: min(_SITES, np.count_nonzero(heights))]
        return sites_hz[best], heights[best]

    def tallest(self, data: Data) -> float:
        """Roughly the largest amplitude in a slice."""
        heights = self.sites(data.values, np.ones(len(data.values)))[1]
        return float(heights.max(initial=0) * self._model.amplitude_error**2)


def empty_state(data: Data, prior: Prior, max_peaks: int) -> State:
    """No peaks, and all of the data taken for noise."""
    (count, length), axes, slots = data.values.shape, len(prior.log_width), max_peaks + 2
    return State(
        size=np.zeros(1, np.int64),
        order=np.arange(slots),
        peaks=np.zeros((slots, 2 * axes)),
        terms=np.zeros((slots, count, 4), complex),
        signals=np.zeros((slots, count, length if data.gaussian or data.basis.shape[1] else 0)),
        factor=np.zeros((slots + 2, slots + 1)),
        gain=np.ones(count, complex),
        precision=prior.power / np.maximum((data.values**2).sum(1) / data.count, 1),
        common=prior.log_width.copy(),
        amplitudes=np.zeros(slots),
        work=np.zeros(length),
    )


def run_chain(
    model: Model, search: Search, data: Data, prior: Prior, sweeps: int, max_peaks: int, rng: np.random.Generator
) -> Chain:
    """The first half is burn-in. The sites of births are fixed after it, so that the rest is a Markov chain."""
    state, axes, burn_in = empty_state(data, prior, max_peaks), len(prior.log_width), sweeps // 2
    monitor, tally = np.zeros((sweeps, WIDTHS + axes)), np.zeros((len(MOVES), 2), np.int64)
    draws = np.zeros((min(KEPT_DRAWS, sweeps - burn_in), max_peaks, 2 * axes + 1))
    left, found = np.zeros_like(data.values), []

    def steer() -> Array:
        residual(data, state, left)
        sites_hz = search.sites(left, state.precision * state.gain.conj())[0]
        weak = (
            abs(state.amplitudes[: state.size[0]]) < _DOUBTFUL * model.amplitude_error / state.precision.mean() ** 0.5
        )
        found.append(np.concatenate([sites_hz[: _SITES // 4], state.peaks[state.order[: len(weak)][weak], :axes]]))
        return sites_hz

    for stage in np.array_split(monitor[:burn_in], min(max(burn_in // _STAGE_SWEEPS, 1), _MOST_STAGES)):
        sweep(
            data, prior, Proposal(model.resolution_hz, steer(), _BIRTHS, _SPLITS), state, rng, tally, stage, draws[:0]
        )
    tally[:] = 0
    sites_hz = np.concatenate([steer(), *found[-4:]])
    sweep(
        data,
        prior,
        Proposal(model.resolution_hz, sites_hz, _BIRTHS, _SPLITS),
        state,
        rng,
        tally,
        monitor[burn_in:],
        draws,
    )
    return Chain(monitor, tally, draws)
