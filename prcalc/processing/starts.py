"""Whether an axis of a stock pulse program starts at time zero or at half a step. Bruker's parameters do not say.

Half a step turns a peak at f cycles a step by πf. That shows in two places: the phase of the tops runs along the axis,
and the sine row of the first increment is not empty. The first needs well separated peaks, which a sparse schedule does
not give; the second needs a first increment above the noise, and more than one peak.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.experiment import STATES
from prcalc.processing.fids import RawData
from prcalc.processing.tops import Tops
from prcalc.report import log


@dataclass(frozen=True)
class Tuning:
    sure_log_odds: float = 3.0  # for either start: twenty to one
    odd_phase_log_odds: float = 4.0  # against a phase that is no multiple of 90 degrees
    agreement: float = 2.0  # standard errors by which the tops must agree on a start
    leak: float = 0.01  # the share of the power that imperfect pulses put into an empty row
    late_share: float = 0.7  # of the power that the tops predict for the sine row: overlapping peaks cancel in part
    late_spread: float = 0.3  # and its standard deviation
    line_columns: int = 4  # that share their noise, after zero filling and the window
    at_edges: float = 0.1  # minus the mean of cos 2πf over the tops; a centred spectrum has about -0.5
    fewest_tops: int = 8


TUNING = Tuning()


def late_axes(
    data: RawData,
    found: Sequence[Tops],
    given: Sequence[bool | None],
    usable: Array,
    usual: Mapping[int, bool] | None = None,
) -> tuple[bool, ...]:
    """For each axis, unless given. Where the data leave doubt, the `usual` start of its pulse program counts.

    `data` has its direct axis transformed, and `usable` marks its good columns.
    """
    late = []
    for at, stated in enumerate(given):
        if stated is None:
            odds = _log_odds(data, found, at, usable)
            stated = odds > 0 if abs(odds) > TUNING.sure_log_odds else (usual or {}).get(at)
        if stated is None:
            log.warning(
                "the peaks do not show whether %s starts at time zero, as is assumed, or at half a step; "
                "say which with --half-dwell %s or --half-dwell none", *[data.axes[at].label] * 2,
            )  # fmt: skip
        late.append(bool(stated))
    return tuple(late)


def warn_of_alternation(data: RawData, found: Sequence[Tops], stated: Collection[str]) -> None:
    """States-TPPI that is read as States moves a spectrum by half its width, from the middle to the edges."""
    for at, how in enumerate(data.rows):
        alone = [(t, place) for t in found for place, sweep in enumerate(t.sweeps) if sweep.axes == (at,)]
        if how.mode != STATES or how.label.lower() in stated or not alone:
            continue
        cycles = np.concatenate([tops.cycles[:, place] for tops, place in alone])
        if len(cycles) >= TUNING.fewest_tops and np.cos(2 * np.pi * cycles).mean() < -TUNING.at_edges:
            log.warning(
                "%s: its peaks lie at the edges of %s, as they do when the signs of the increments alternate; if its "
                "script needs FT -alt, give --rows %s=States-TPPI, and otherwise =States",
                data.name, how.label, how.label,
            )  # fmt: skip


def _log_odds(data: RawData, found: Sequence[Tops], at: int, usable: Array) -> float:
    """For a start at half a step."""
    alone = [
        (
            tops.indirect[:, place],
            tops.cycles[:, place] / sweep.stride,
            tops.weights,
            np.full(len(tops.weights), tops.sharp),
        )
        for tops in found
        for place, sweep in enumerate(tops.sweeps)
        if sweep.stride and sweep.axes == (at,)
    ]
    if not alone:
        return 0.0
    doubled, cycles, weights, sharp = map(np.concatenate, zip(*alone))
    by_tops = _by_tops(doubled[sharp], cycles[sharp], weights[sharp], not sharp.all()) if sharp.any() else 0.0
    # The weaker principal component of (cos πf, sin πf), as a share of both.
    expected = (1 - abs(np.average(np.exp(2j * np.pi * cycles), weights=weights))) / 2
    return by_tops + _by_first_rows(data, at, float(expected), usable)


def _by_tops(doubled: Array, cycles: Array, weights: Array, sparse: bool) -> float:
    """The likelihood ratio of phase = φ + π·cycles against phase = φ, with errors from Student's t of 4 degrees.

    φ is a multiple of 90°, or at a price any other; without that price, one or two peaks would fit either start.
    """
    errors = []  # in standard deviations: (start, kind of φ, tops)
    for factors in doubled, doubled * np.exp(-2j * np.pi * cycles):
        mean = weights @ factors
        errors.append(np.angle(np.outer([mean.real, mean.conjugate()], factors)) / 2 * np.sqrt(weights))
    scale = max(1.0, 1.5 * float(np.median(np.abs(errors), axis=-1).min()))
    prices = np.array([[0], [TUNING.odd_phase_log_odds]]) / len(weights)
    costs = 2.5 * np.log1p(np.square(errors) / (4 * scale**2)) + prices
    at_zero, at_half = (own[own.sum(1).argmin()] for own in costs)
    gains = at_zero - at_half
    # The artefacts of a sparse schedule favour either start at random, so what chance could give does not count.
    chance = TUNING.agreement * gains.std() * math.sqrt(len(gains)) if sparse else 0.0
    return float(np.sign(gains.sum()) * max(abs(gains.sum()) - chance, 0))


def _by_first_rows(data: RawData, at: int, expected: float, usable: Array) -> float:
    """The likelihood ratio from the share of the weaker principal component of an axis's two rows at increment 0.

    From time zero the rows are (cos φ, sin φ) times the same signal, and the share is 0. From half a step it is about
    `expected`.
    """
    first = np.flatnonzero(data.counts[:, at] == 0)
    if len(first) in (0, len(data.counts)) or usable[1:-1].sum() < 8 * TUNING.line_columns:
        return 0.0

    def slopes(block: Array) -> Array:
        """Along the direct axis, as they have no baseline and no tails of water."""
        return np.asarray((block[..., 2:] - block[..., :-2])[..., usable[1:-1]], complex)

    rows = replace(data, block=data.block[first], counts=data.counts[first]).states([0.0] * len(data.axes))
    rows = np.moveaxis(slopes(rows), 1 + data.held.index(at), 0).reshape(2, -1, usable[1:-1].sum())
    others = np.flatnonzero(data.counts[:, at])  # whose noise is not that of the first rows
    power = np.square(abs(slopes(data.block[others[:: 1 + len(others) // 256]]))).reshape(-1, rows.shape[-1]).sum(0)
    quarter, ranked = len(power) // 4, np.argsort(power)
    strong, quiet = (rows[..., columns].reshape(2, -1) for columns in (ranked[-quarter:], ranked[:quarter]))
    noise = float(np.vdot(quiet, quiet).real) / 2
    weaker, stronger = np.linalg.eigvalsh((strong @ strong.conj().T).real) - noise
    if weaker + stronger <= 0:
        return 0.0
    share = weaker / (weaker + stronger)
    error = math.hypot(TUNING.leak, noise / (weaker + stronger) * math.sqrt(2 * TUNING.line_columns / strong.shape[1]))
    wider = math.hypot(error, TUNING.late_spread * expected)
    as_late = (share - TUNING.late_share * expected) / wider
    return float(((max(share, 0) / error) ** 2 - min(as_late, 0) ** 2) / 2 - math.log(wider / error))
