"""What all direct lines share: the shape that the shims give them, or a window that the header does not state."""

import numpy as np

from prcalc.fitting.instrument.effect import Effect
from prcalc.fitting.instrument.evidence import Evidence
from prcalc.fitting.instrument.references import consensus

_KNOTS = 16  # between which the correction is a straight line in time
_DECAYS = 5.0  # time constants of the narrowest lines, after which nothing is left to correct
_SPREAD = {False: 0.2, True: 0.08}  # of a knot, by whether the header gave the window
_BEND = 0.15  # of the spread: windows are smooth, so second differences of the correction are small


def estimate(evidence: Evidence, before: Effect) -> Effect:
    """Regress each reference's residual along the direct axis on the lines that tent functions in time give it."""
    lines, references, model = evidence.response.lines, evidence.references, evidence.response.model
    if lines.flat:
        return Effect()
    times, count, window = lines.times, min(_KNOTS, len(lines.window)), evidence.response.plain_lines.window
    signal = abs(window) * np.exp(-np.quantile([one.component.rates[0, 0] for one in references], 0.1) * times)
    # Later times would add to a line only between its slices, where nothing can check them.
    alive = times <= max(times[signal > np.exp(-_DECAYS) * signal.max()][-1], times[count - 1])
    times, knots = times[alive], np.linspace(0, times[alive][-1], count)
    tents = np.array([np.interp(times, knots, unit) for unit in np.eye(count)])
    tents[:, 0] *= 1 if lines.half_dwell else 0.5
    # An unknown window is kept real: its imaginary part would trade off against the phases and positions.
    tents = np.vstack([tents, 1j * tents]) if lines.known else tents + 0j
    equations = []
    for one in references:
        own = one.component
        rate, phase = own.rates[0, 0], own.phases[0, 0] + model.direct_phase @ [1, own.slice[0]]
        fid = np.exp(1j * phase - rate * times) * np.cos(np.pi * np.sqrt(own.couplings[0, 0]) * times)
        weighted = (tents * fid / lines.length(rate)).astype(np.complex64)
        angles = (2 * np.pi * np.outer(times, one.offsets)).astype(np.float32)
        equations.append(one.along_line(weighted.real.copy() @ np.cos(angles) - weighted.imag.copy() @ np.sin(angles)))
    change = (before.window * np.ones(len(window)))[alive]
    now = np.linalg.solve((tents.conj() @ tents.T).real, (tents.conj() @ change).real)
    bends = np.diff(np.eye(count), 2, axis=0) / _BEND
    prior = (
        np.kron(np.eye(len(tents) // count), np.eye(count) + bends.T @ bends)
        / (_SPREAD[lines.known] * abs(window).max()) ** 2
    )
    solution = consensus(references, equations, now, prior)
    if not solution.any():
        return Effect()
    return Effect(
        window=np.pad(solution @ tents, (0, len(window) - len(times))), report="the direct lines share a shape"
    )
