"""The drift of the direct axis's reference and phase: from tilt to tilt, or smoothly during a scattered run."""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft

from prcalc.fitting.instrument.effect import Effect, significant_solution
from prcalc.fitting.instrument.evidence import Evidence
from prcalc.model.arrays import Array
from prcalc.runtime.simd import aligned_zeros
from prcalc.runtime.threads import ordered_map

_DEGREE = 3
_LINEAR = 0.3  # of a linewidth, and in radians: a longer step leaves the linear model
_MARGIN = 32  # slices in which the data fades to zero beyond either end
_COLUMNS = 1024


def estimate(evidence: Evidence, before: Effect) -> Effect:
    """Only differences count: what all points share is part of the peaks' positions, and of the axis's phase."""
    points, response, trust = evidence.points, evidence.response, 1 / evidence.levels[evidence.points.group]
    tilts = len(points.samples.tilts)
    if response.lines.flat or (points.samples.on_rays and tilts == 1):
        return Effect()
    now = np.array([before.shift, before.turn]).reshape(2, -1) * np.ones(len(points))
    now[0] += evidence.mean_heating * response.summed("temperature", len(points))
    stiffness = evidence.sums.stiffness.sum(0) * trust
    pull = evidence.sums.pull.sum(0) * trust + np.einsum("abp,bp->ap", stiffness, now)
    if tilts > 1:
        normal = np.einsum("abk,kl->akbl", points.tilt_sums(stiffness), np.eye(tilts))
        right, values_of = points.tilt_sums(pull), lambda found: found[:, points.tilt]
    else:
        basis = legvander(points.run, _DEGREE)
        normal = np.einsum("abp,pk,pl->akbl", stiffness, basis, basis, optimize=True)
        right, values_of = pull @ basis, lambda found: found @ basis.T
    count, steps = right.shape[1], _LINEAR * np.array([[response.linewidth], [1]])
    normal, right = normal.reshape(2 * count, -1), right.ravel()
    common = np.kron(np.eye(2), np.ones((count, 1)) if tilts > 1 else np.eye(count, 1))
    taken = normal @ common @ np.linalg.pinv(common.T @ normal @ common) @ common.T
    spread = np.maximum(steps[:, 0] / 2, now.std(1)).repeat(count)
    solution = significant_solution(normal - taken @ normal, right - taken @ right, np.diag(1 / spread**2))
    if not solution.any():
        return Effect()
    shift, turn = now + np.clip(values_of(solution.reshape(2, -1)) - now, -steps, steps)
    assert points.samples.direct
    hz, degrees = np.ptp(shift[points.real]) * points.samples.direct.step_hz, np.degrees(np.ptp(turn[points.real]))
    report = f"the direct axis drifts over {hz:.1f} Hz and {degrees:.1f} degrees"
    return Effect(shift=shift, turn=turn, values=undone(points.values, shift, turn, evidence.threads), report=report)


def undone(values: Array, shift: Array, turn: Array, threads: int) -> Array:
    """Each column moved back and phased, through its FID."""
    slices, out = len(values), aligned_zeros(values.shape)
    size = fft.next_fast_len(slices + 2 * _MARGIN, real=True)
    shift, turn, cycles = np.tile(shift, 2), np.tile(turn, 2), (2 * np.pi * fft.rfftfreq(size)).astype(np.float32)
    fade = np.cos(np.linspace(0, np.pi / 2, _MARGIN, dtype=np.float32))[:, None] ** 2

    def undo(first: int) -> None:
        some = slice(first, first + _COLUMNS)
        padded = np.zeros((size, len(shift[some])), np.float32)
        padded[:slices] = values[:, some]
        padded[slices : slices + _MARGIN], padded[-_MARGIN:] = fade * padded[slices - 1], fade[::-1] * padded[0]
        angles = np.outer(cycles, shift[some].astype(np.float32)) - turn[some].astype(np.float32)
        angles[0] = 0
        fids = fft.rfft(padded, axis=0) * (np.cos(angles) + np.complex64(1j) * np.sin(angles))
        out[:, some] = fft.irfft(fids, size, axis=0)[:slices]

    list(ordered_map(undo, range(0, values.shape[1], _COLUMNS), threads))
    return out
