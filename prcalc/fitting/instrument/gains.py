"""Each projection's gain, phase and offset; and its own linewidth, where no header says how it was processed."""

import numpy as np

from prcalc.fitting.data import Points
from prcalc.fitting.instrument.effect import Effect, shrunk
from prcalc.fitting.instrument.evidence import Evidence
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array

_LEAST_GAIN = 0.01  # of the median: a group that shows nothing keeps a say, and can recover


def estimate(evidence: Evidence, before: Effect) -> Effect:
    """Each point measures its factor as 1 + Σf*r / Σ|f|². What the groups' factors have in common is the peaks' own."""
    points, group, now = evidence.points, evidence.points.group, before.factor * np.ones(len(evidence.points)) + 0j
    if len(points.freedom) == 1:
        return Effect()
    energy = evidence.sums.energy.sum(0) + 1e-30
    measured = 1 + evidence.sums.product.sum(0) / energy
    ratio = points.group_sums(energy * measured) / points.group_sums(energy)
    ratio = np.where(abs(ratio) > _LEAST_GAIN, ratio, _LEAST_GAIN)
    weights = points.real * energy * (abs(ratio) ** 2 / evidence.levels)[group]
    first = now[points.starts[:-1]]
    own = np.log(now / first[group])
    own.imag = points.spread([np.unwrap(part) for part in np.split(own.imag[points.real], points.starts[1:-1])])
    logarithm = np.log(first * ratio)[group] + own + measured / ratio[group] - 1
    times_s, guessed = points.times_s, not all(one.window_known for one in points.samples.groups)
    shapes = [abs(times_s), times_s**2, points.fraction[:, None] ** np.arange(1, 3)] if guessed else [abs(times_s)]
    size, own_size = _own_terms(points, weights, logarithm.real, np.hstack(shapes), 2 * guessed)
    turn, own_turn = _own_terms(points, weights, logarithm.imag, times_s, int(points.samples.on_rays))
    variance, signs = 1 / (points.group_sums(weights) + 1e-300), points.signs[points.starts[:-1]]
    trust = np.sqrt(1 / np.maximum(variance, np.median(variance)))
    turn = np.angle(np.exp(1j * turn))
    turn -= signs @ np.linalg.lstsq(signs * trust[:, None], turn * trust)[0]  # a phase of an axis is another flaw
    gain = np.exp(shrunk(size - np.median(size), variance) + 1j * shrunk(turn, variance))
    gain = np.where(abs(gain) > _LEAST_GAIN, gain, _LEAST_GAIN)
    degrees = abs(np.angle(gain, deg=True)).max()
    report = f"gains {abs(gain).min():.2f} to {abs(gain).max():.2f}, phases up to {degrees:.1f} degrees"
    return Effect(factor=gain[group] * np.exp(own_size + 1j * own_turn), report=report)


def _own_terms(points: Points, weights: Array, values: Array, common: Array, degree: int) -> tuple[Array, Array]:
    """Beyond the `common` columns: each group's value at its start, and from there on its own polynomial, if clear."""
    along = lambda x, y: points.group_sums(weights * x * y) / (points.group_sums(weights * y * y) + 1e-300)
    ones, root = np.ones(len(points)), np.sqrt(weights)
    columns = common.T / abs(common).max(0)[:, None]
    centred = columns - along(columns, ones)[:, points.group]
    values = values - np.linalg.lstsq((centred * root).T, values * root, rcond=1e-4)[0] @ columns
    found, basis = np.zeros(len(points)), [ones]
    for exponent in range(1, degree + 1):
        term = points.fraction**exponent
        for earlier in basis:
            term = term - along(term, earlier)[points.group] * earlier
        basis.append(term)
        coefficients, variance = along(values, term), 1 / (points.group_sums(weights * term**2) + 1e-300)
        if (coefficients**2 / variance).sum() > 2 * len(variance) + TUNING.significant:
            found += shrunk(coefficients, variance)[points.group] * term
    start = found[points.starts[:-1]]
    return along(values, ones) + start, found - start[points.group]
