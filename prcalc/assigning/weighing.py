"""How well each reading suits each residue, or none: the tables from which the kernels take their weights."""

from functools import reduce
from itertools import compress

import numpy as np

from prcalc.assigning.candidates import Candidates
from prcalc.assigning.kernels.weights import Weights
from prcalc.assigning.protein import BEFORE, OWN, Protein, Sample
from prcalc.assigning.strays import stray_weights
from prcalc.assigning.tuning import TUNING
from prcalc.grouping import residues
from prcalc.grouping.residues import BACKBONE, GLYCINE, SHARES, TRANSITIONS, TYPES, carbon_by_state, student
from prcalc.model.arrays import Array
from prcalc.runtime.simd import aligned_empty

_LETTERS = len(TYPES) - 1
_CYSTEINE = TYPES.index("C")
_TYPE_SHARES = SHARES.sum(1) + np.eye(len(TYPES))[_CYSTEINE] * SHARES[-1].sum()
_TYPE_SHARES[-1] = _TYPE_SHARES[_CYSTEINE]
_IN_TYPE = SHARES / _TYPE_SHARES[:, None]  # the chance of each state, and of a cysteine's being oxidised
_STATE_SHARES = SHARES.sum(0)
_TABLE_SHAPES = (2 * _LETTERS, len(_STATE_SHARES)), (_LETTERS + 1, len(_STATE_SHARES)), (_LETTERS + 1, 8)
_BATCH = 256  # readings, whose arrays stay in the cache


def weights_of(candidates: Candidates, protein: Protein, sample: Sample) -> Weights:
    model, evidence = candidates.model, candidates.evidence
    ppm = candidates.ppm(*OWN, *BEFORE) - np.tile(sample.offset_ppm[2:], 2) - np.r_[0, 0, 0, sample.link_offset_ppm]
    variance = candidates.variance(*OWN, *BEFORE) * np.tile(sample.link_scale, 2) ** 2 + TUNING.least_link_ppm**2 / 2
    factors = [np.column_stack([evidence.if_glycine[which], evidence.if_other[which]]) for which in ("", "-1")]
    usual = [_usual(ppm[:, 3 * at : 3 * at + 3], factors[at]) for at in range(2)]
    own, before, shared = (aligned_empty((len(ppm), *shape)) for shape in _TABLE_SHAPES)
    for rows in (slice(start, start + _BATCH) for start in range(0, len(ppm), _BATCH)):
        own[rows], before[rows], shared[rows] = _carbon_tables(
            ppm[rows], [one[rows] for one in factors], [one[rows] for one in usual]
        )
    places = np.where(np.isnan(best := candidates.ppm("H", "N")[candidates.held]), model.amides, best)
    places = places - sample.offset_ppm[:2]
    log_odds = evidence.log_odds + np.log(usual[0] * usual[1])
    silent, unlisted = candidates.silent, candidates.amide >= model.anchors
    log_odds[silent] = np.maximum(log_odds[silent], np.log(TUNING.unseen_peaks))
    log_stray, chained = stray_weights(candidates, protein, places, log_odds, ppm[:, 3:], usual[1])
    # An amide that is no anchor and has no peak is not there at all.
    log_odds[silent & unlisted], log_stray[silent & unlisted] = -np.inf, 0
    # Each reading's larger weight goes into its odds, so that the tables keep within single precision.
    log_scale = np.maximum(log_odds, log_stray)
    own *= np.exp(log_odds - log_scale)[:, None, None]
    odds = np.exp(np.maximum(log_scale - np.maximum.reduceat(log_scale, candidates.first[:-1])[candidates.amide], -300))
    fits, stray = _amide_fits(places, protein, sample), np.exp(log_stray - log_scale) + 1e-30
    pool = len(places) + 8
    for anchor, residue in protein.fixed.items():
        fits[anchor], fits[:, residue], stray[candidates.amide == anchor] = 0, 0, 0
        fits[anchor, residue] = 1
    predicted = np.zeros((0, 5)) if protein.predicted_ppm is None else protein.predicted_ppm
    return Weights(
        amide=candidates.amide,
        peaks=candidates.peaks,
        odds=odds,
        stray=stray,
        chained=chained,
        ppm=ppm,
        variance=variance,
        own=own,
        before=before,
        shared=shared,
        first=candidates.first,
        fits=fits,
        types=protein.types,
        kinds=protein.types + _LETTERS * protein.before_proline,
        steps=_steps(protein, int((candidates.peaks[candidates.held].max(1) >= 0) @ chained[candidates.held])),
        predicted=np.ascontiguousarray((predicted + sample.prediction_offset_ppm)[:, 2:]),
        predicted_odds=np.ascontiguousarray(_predicted_odds(protein, sample)[:, 2:]),
        prediction_ppm=np.ascontiguousarray(sample.prediction_ppm[2:]),
        together=_together(sample),
        odd_prediction=TUNING.odd_prediction,
        odd_link=TUNING.odd_link,
        pool_link=TUNING.stray_follows * pool / (TUNING.strays * len(protein)),
        pool=pool,
    )


def _together(sample: Sample) -> Array:
    shown = np.arange(8) >> np.arange(3)[:, None] & 1
    each = np.array([table[np.ix_(own, own)] for table, own in zip(sample.together, shown)])
    together = np.tile(each.prod(0), (_LETTERS + 1, 1, 1))
    together[GLYCINE] /= each[OWN.index("CB")]
    return together


def _by_letter(typed: Array) -> Array:
    """From densities by type and state to those by letter and state, each times the chance of that state."""
    weighed = typed * _IN_TYPE
    weighed[:, _CYSTEINE] += weighed[:, -1]
    return np.asarray(weighed[:, :_LETTERS])


_LETTER_STATES = _by_letter(np.ones((1, *SHARES.shape)))[0]


def _usual(ppm: Array, factors: Array) -> Array:
    glycine, other = residues.aliphatic_density(ppm[:, 0], ppm[:, 1])
    return np.asarray((glycine * factors[:, 0] + other * factors[:, 1]) * residues.carbonyl_density(ppm[:, 2]) + 1e-30)


def _carbon_tables(ppm: Array, factors: list[Array], usual: list[Array]) -> tuple[Array, Array, Array]:
    """`Weights.own`, `before` and `shared`."""
    is_glycine, odd = np.arange(len(TYPES)) == GLYCINE, TUNING.odd_shifts
    typed = [
        np.where(is_glycine, one[:, :1], one[:, 1:])[..., None] / by[:, None, None] for one, by in zip(factors, usual)
    ]
    own = []
    for moved in ppm[:, :3], ppm[:, :3] - residues.BEFORE_PROLINE_PPM[2:]:
        ca, cb, carbonyl = map(carbon_by_state, OWN, moved.T)
        own.append(_by_letter(ca * cb * carbonyl * typed[0]) / _LETTER_STATES + odd)
    each = list(map(carbon_by_state, OWN, ppm[:, 3:].T))
    before = (_by_letter(each[0] * each[1] * each[2] * typed[1]) + odd * _LETTER_STATES) @ TRANSITIONS
    before = np.concatenate([before, (_TYPE_SHARES[:_LETTERS] @ before)[:, None]], axis=1)
    shared = np.ones((len(ppm), _LETTERS + 1, 8), np.float32)
    for seen in range(1, 8):
        chosen = [bool(seen >> carbon & 1) for carbon in range(3)]
        anyone = _usual(np.where(chosen, ppm[:, 3:], np.nan), np.ones((len(ppm), 2)))[:, None]
        lettered = _by_letter(reduce(np.multiply, compress(each, chosen))) @ np.ones(len(_STATE_SHARES))
        shared[..., seen] = np.hstack([lettered + odd * anyone, anyone])
    return np.concatenate(own, axis=1), before, shared


def expected_ppm(protein: Protein) -> tuple[Array, Array, Array]:
    """By residue, state and atom: the usual shift and its scale; and by residue and state, that state's chance."""
    types = protein.types
    moved = residues.AFTER_TYPE_PPM[np.roll(types, 1)] + np.outer(protein.before_proline, residues.BEFORE_PROLINE_PPM)
    return residues.MEAN_PPM[types] + moved[:, None], residues.SCALE_PPM[types], _LETTER_STATES[types]


def _amide_fits(places: Array, protein: Protein, sample: Sample) -> Array:
    """`Weights.fits`: over the density for any residue, and times the leaning of the residue's type to each state."""
    mean, scale, chances = expected_ppm(protein)
    leaning = chances / _STATE_SHARES
    allowed = (protein.types != residues.PROLINE) * np.where(protein.has_amide, 1, TUNING.first_amide)
    leaning *= (allowed / (np.roll(chances, 1, axis=0) @ TRANSITIONS * leaning).sum(1))[:, None]
    usual, odds = residues.amide_density(*places.T), _predicted_odds(protein, sample)
    _, alike, which = np.unique(mean[:, 0], axis=0, return_index=True, return_inverse=True)  # in type and neighbours
    fits, mean, scale = aligned_empty((len(places), *chances.shape)), mean[alike].T, scale[alike].T
    for amide, place in enumerate(places):
        density = student(place[0] - mean[0], scale[0]) * student(place[1] - mean[1], scale[1])
        fits[amide] = (density.T / usual[amide] + TUNING.odd_shifts)[which.ravel()] * leaning
        if protein.predicted_ppm is not None:
            apart = place - (protein.predicted_ppm + sample.prediction_offset_ppm)[:, :2]
            agreeing = student(apart, sample.prediction_ppm[:2], TUNING.link_freedom) * odds[:, :2]
            fits[amide] *= (TUNING.odd_prediction + (1 - TUNING.odd_prediction) * agreeing).prod(1)[:, None]
    return fits


def _predicted_odds(protein: Protein, sample: Sample) -> Array:
    """A prediction counts as one more measurement of the shift. This is one over its density without the shift."""
    if protein.predicted_ppm is None:
        return np.zeros((0, len(BACKBONE)))
    mean, scale, chances = expected_ppm(protein)
    apart = (protein.predicted_ppm + sample.prediction_offset_ppm)[:, None] - mean
    return np.asarray(1 / (student(apart, np.hypot(scale, sample.prediction_ppm)) * chances[..., None]).sum(1))


def _steps(protein: Protein, amides: int) -> Array:
    """`Weights.steps`: gaps come in runs, and there are as many as the number of `amides` suggests."""
    possible = protein.has_amide
    unseen = float(np.clip(1 - amides / max(possible.sum(), 1), TUNING.least_unseen, 0.9))
    goes_on = max(TUNING.gap_goes_on, unseen)
    starts = unseen * (1 - goes_on) / (1 - unseen)
    steps = np.tile([[goes_on, 1 - goes_on], [starts, 1 - starts]], (len(protein), 1, 1))
    steps[~possible] = unseen, 1 - unseen
    steps[~np.append(possible[1:], False)] = 1
    return steps
