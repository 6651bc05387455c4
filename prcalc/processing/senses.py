"""Whether an axis of a protein's peak list is mirrored about its carrier.

The data cannot show it, but the shifts can: glycines lie far below the other nitrogens, downfield protons have
downfield nitrogens, and carbons have long tails to one side. Each choice of senses is scored by the list's likelihood
under `peak_positions.json`, with folding, errors of referencing and peaks of side chains allowed for.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.peaks import PeakTable
from prcalc.report import log


@dataclass(frozen=True)
class Tuning:
    sure_log_odds: float = 8.0  # sound lists of RefDB's proteins reach about 5
    protein_log_odds: float = 12.0  # that a list of amides is a protein's, with the price of fitting a plain shape
    fewest_amides: int = 20
    most_peaks: int = 400  # the tallest
    faint: float = 0.1  # of the upper quartile's height: below it, many rows may be noise or a minor form
    amides_ppm: tuple[float, float] = (5.5, 12.0)  # of their median
    same_amide_ppm: tuple[float, float] = (0.02, 0.2)
    nitrogen_offset_ppm: float = 1.0  # standard deviation: referencing, TROSY, deuterium, and the protein itself
    carbon_offset_ppm: float = 1.0
    suppressed: float = 0.15
    tms_ppm: float = 2.66  # by which carbons lie too low on the spectrometer's own scale
    least_log_density: float = -5.2  # of an amide, on average, in a list that is taken for a protein's
    diagonal_ppm: float = 0.05
    diagonal_share: float = 0.4  # of the amides of a NOESY or TOCSY


TUNING = Tuning()
_STEPS = np.linspace(-2.4, 2.4, 9)  # the offsets that are tried, in standard deviations
_PRICES = _STEPS**2 / 2
# Rows as in the table, but for the carbon: NH2 groups, arginine's NE, indoles, and anything at all.
_OTHERS = np.array([[0.1, 7.2, 112.2, 0.45, 1.6], [0.015, 7.4, 84.8, 0.5, 1.2], [0.01, 10.1, 129.4, 0.5, 1.6],
                    [0.02, 8, 118, 2.5, 14]])  # fmt: skip
# What a carbon axis may hold: shares of the table's atoms, and the mean and deviation of the carbons of `_OTHERS`.
_CARBONYLS = [({"helix C": share, "other C": 1 - share}, 177.5, 3.0) for share in (0.35, 0.05, 0.65, 0.9)]
_ALIPHATICS = [
    ({"CA": 1.0}, 38, 10), ({"CA": 0.5, "CB": 0.5}, 40, 14), ({"CB": 1.0}, 40, 14),
    ({"CA": 0.3, "CB": 0.3, "CG": 0.4}, 35, 14),
]  # fmt: skip


@dataclass(frozen=True)
class Mirror:
    label: str
    log_odds: float

    @property
    def advice(self) -> str:
        return (
            f"{self.label} seems to be mirrored, as the shifts are a protein's only the other way round; give "
            f"--flip {self.label} to 'prcalc import' or 'prcalc split', or drop that flag if you gave it"
        )


def warn_of_mirrors(peaks: PeakTable, name: str) -> None:
    for mirror in mirrored_axes(peaks):
        log.warning("%s: %s", name, mirror.advice)


def mirrored_axes(peaks: PeakTable) -> list[Mirror]:
    """Those that are surely so."""
    return [Mirror(label, odds) for label, odds in mirror_log_odds(peaks).items() if odds > TUNING.sure_log_odds]


def mirror_log_odds(peaks: PeakTable) -> dict[str, float]:
    """For each axis that can be judged: none, unless the list has its axes, amide protons first, and one 15N."""
    nuclei, axes = peaks.nuclei, peaks.axes
    if not axes or nuclei[0] != "1H" or nuclei.count("15N") != 1 or len(peaks) < TUNING.fewest_amides:
        return {}
    n, size = nuclei.index("15N"), np.nan_to_num(abs(peaks.height), nan=1.0)
    tallest = np.argsort(-size, kind="stable")[: TUNING.most_peaks]
    ppm = peaks.ppm[tallest[size[tallest] >= TUNING.faint * np.quantile(size[tallest], 0.75)]]
    together = (abs(ppm[:, None, [0, n]] - ppm[:, [0, n]]) < TUNING.same_amide_ppm).all(2)
    weights = 1 / together.sum(1)  # the peaks of one amide are one piece of evidence
    if weights.sum() < TUNING.fewest_amides:
        return {}
    both = [np.array([column, 2 * axis.carrier_ppm - column]) for axis, column in zip(axes, ppm.T)]  # sound, mirrored
    rows = _mixture(*_CARBONYLS[0])
    if "13C" in nuclei:  # such experiments suppress side chains
        rows[-len(_OTHERS) : -1, 0] *= TUNING.suppressed
        rows[:, 0] /= rows[:, 0].sum()
    # The list may cover only a part of the direct axis, so that is mirrored only if it has no amides as it stands.
    proton = int(not TUNING.amides_ppm[0] < np.median(both[0][0]) < TUNING.amides_ppm[1])
    of_amides = _summed(_amides(both[0][proton], axes[n], both[n], rows).sum(-1), weights) - _PRICES
    if of_amides.max() / weights.sum() < TUNING.least_log_density:
        return {}
    found = {axes[0].label: np.inf if proton else -np.inf}
    carbons = {
        at: _given_amides(both[0][proton], axes[n], both[n], axes[at], both[at], weights)
        for at, nucleus in enumerate(nuclei)
        if nucleus == "13C"
    }
    total = of_amides + sum(scores.max(0) for scores in carbons.values())  # (senses of N, its offsets)
    protons = _summed(_normal(both[0][proton], rows, 0) @ rows[:, 0], weights)
    found[axes[n].label] = min(
        float(total[1].max() - total[0].max()), _over_plain(of_amides[1].max() - protons, ppm[:, n], weights)
    )
    for at, scores in carbons.items():
        sound, mirrored = (total - scores.max(0) + scores).max((1, 2))
        found[axes[at].label] = min(float(mirrored - sound), _over_plain(scores[1].max(), ppm[:, at], weights))
    for at in range(1, len(axes)):
        if nuclei[at] == "1H":
            found[axes[at].label] = _by_diagonal(both[0][proton], both[at], axes[at], float(weights.sum()))
    return found


def _over_plain(log_likelihood: float, ppm: Array, weights: Array) -> float:
    """The log odds against shifts that are no protein's in either sense, but normal or uniform."""
    sd = np.sqrt(np.cov(ppm, aweights=weights)) + 1e-6
    plain = -weights.sum() * np.log(min(sd * np.sqrt(2 * np.pi * np.e), np.ptp(ppm) + 1e-6))
    return float(log_likelihood - plain + TUNING.protein_log_odds)


def _by_diagonal(amide_ppm: Array, ppm: Array, axis: Axis, amides: float) -> float:
    """Each diagonal peak that only one sense has counts as odds of e to 1."""
    width_ppm = axis.width_ppm(axis.acquired_sw_hz)
    counts = (abs((ppm - amide_ppm + width_ppm / 2) % width_ppm - width_ppm / 2) < TUNING.diagonal_ppm).sum(1)
    sure = max(counts) > max(TUNING.diagonal_share * amides, 3 * min(counts))
    return float(counts[1] - counts[0]) if sure else 0.0


@cache
def _table() -> dict[str, Array]:
    found = json.loads(Path(__file__).with_name("peak_positions.json").read_text(encoding="utf-8"))
    table = {atom: np.array(found[atom]) for atom in found if atom != "credit"}
    table["CG"] = table["CA"].copy()  # and the carbons beyond it
    table["CG"][:, [3, 6]] = 25, 7
    return table


def _mixture(shares: dict[str, float], mean_ppm: float, sd_ppm: float) -> Array:
    """Rows of a share, the means of H, N and the carbon, and their standard deviations."""
    backbone = [_table()[atom] * [share * (1 - _OTHERS[:, 0].sum()), *[1] * 6] for atom, share in shares.items()]
    others = np.insert(_OTHERS, [3, 5], [mean_ppm, sd_ppm], 1)
    others[-1, 6] *= 2
    return np.concatenate([*backbone, others])


def _normal(ppm: Array, rows: Array, column: int) -> Array:
    """The density of each component along one axis, as a new last dimension."""
    mean, sd = rows[:, [1 + column, 4 + column]].T.astype(np.float32)
    squares = np.square((ppm.astype(np.float32)[..., None] - mean) / sd)
    return np.asarray(np.exp(-0.5 * np.minimum(squares, 60)) / (np.float32(np.sqrt(2 * np.pi)) * sd))


def _folded(axis: Axis, ppm: Array, rows: Array, column: int, offsets_ppm: Array) -> Array:
    """(senses, offsets, peaks, components), from `ppm` (senses, peaks)."""
    moved, width_ppm = ppm[:, None] + offsets_ppm[:, None], axis.width_ppm(axis.acquired_sw_hz)
    return np.asarray(sum(_normal(moved + fold * width_ppm, rows, column) for fold in (-1, 0, 1)))


def _amides(proton_ppm: Array, nitrogen: Axis, ppm: Array, rows: Array) -> Array:
    protons = rows[:, 0] * _normal(proton_ppm, rows, 0)
    return np.asarray(protons * _folded(nitrogen, ppm, rows, 1, TUNING.nitrogen_offset_ppm * _STEPS))


def _summed(densities: Array, weights: Array) -> Array:
    return np.asarray(np.log(densities) @ weights)


def _given_amides(proton_ppm: Array, nitrogen: Axis, n_ppm: Array, carbon: Axis, ppm: Array, weights: Array) -> Array:
    """The log likelihood (carbon's senses, N's senses, N's offsets), at the carbon's likeliest offset and contents."""
    offsets_ppm, scores = np.add.outer([0, TUNING.tms_ppm], TUNING.carbon_offset_ppm * _STEPS).ravel(), []
    for contents in _CARBONYLS if carbon.carrier_ppm > 110 else _ALIPHATICS:
        rows = _mixture(*contents)
        shares = _amides(proton_ppm, nitrogen, n_ppm, rows)
        shares /= shares.sum(-1, keepdims=True)
        given = np.einsum("snpk,tcpk->tsncp", shares, _folded(carbon, ppm, rows, 2, offsets_ppm), optimize=True)
        scores.append((_summed(given, weights) - np.r_[_PRICES, _PRICES + 2]).max(-1))
    return np.asarray(np.max(scores, 0))
