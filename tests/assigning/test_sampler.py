"""The Markov chain against the sum over every arrangement of a tiny protein."""

from itertools import permutations, product

import numpy as np
import pytest
from scipy.stats import t as student

from prcalc.assigning.beliefs import beliefs_of
from prcalc.assigning.guiding import guides_of
from prcalc.assigning.kernels.moves import State, advance
from prcalc.assigning.kernels.weights import Weights

RESIDUES, PLACES, POOL = 5, (0, 1, 2, 3, 4, 6, 7, 8), 3
AMIDE = np.array([0, 0, 1, 1, 2])
PEAKS = np.array([[0, 1], [0, -1], [1, 2], [2, -1], [3, -1]])  # the first two amides contest peak 1


def tiny():
    rng = np.random.default_rng(1)
    some = lambda *shape: rng.lognormal(0, 0.6, shape).astype(np.float32)
    ppm = np.where(rng.random((5, 6)) < 0.3, np.nan, rng.normal(0, 0.5, (5, 6)))
    return Weights(
        amide=AMIDE, peaks=PEAKS, odds=rng.lognormal(0, 0.5, 5), stray=rng.lognormal(1.5, 0.5, 5),
        chained=rng.random(5), ppm=ppm, variance=np.full((5, 6), 0.1), own=some(5, 4, 2), before=some(5, 3, 2),
        shared=some(5, 3, 8) / 20, first=np.array([0, 2, 4, 5]), fits=some(3, RESIDUES, 2) / 2,
        types=np.array([0, 1, 1, 0, 1]), kinds=np.array([0, 1, 3, 2, 1]), steps=rng.uniform(0.3, 1, (RESIDUES, 2, 2)),
        predicted=rng.normal(0, 0.5, (RESIDUES, 3)), predicted_odds=np.full((RESIDUES, 3), 3.0),
        prediction_ppm=np.ones(3), together=some(3, 8, 8), odd_prediction=0.05, odd_link=0.01, pool_link=2.0, pool=POOL,
    )  # fmt: skip


def weight(w, at):
    """Written out from the model, not from the kernels. `at` has the reading of each taken place."""
    total = 1.0
    for place, one in at.items():
        if place > RESIDUES:
            total *= w.odds[one] * w.stray[one] / POOL
        else:
            states = (
                w.own[one, w.kinds[place]]
                * w.before[one, w.types[place - 1] if place else 2]
                * w.fits[AMIDE[one], place]
            )
            total *= w.odds[one] * states.sum()
    for place in range(max(PLACES)):
        one, other = at.get(place), at.get(place + 1)
        own, seen = (np.full(6, np.nan) if which is None else w.ppm[which] for which in (one, other))
        if place < RESIDUES:
            total *= w.steps[place, int(one is not None), int(other is not None)]
            apart = np.where(np.isnan(own[:3]), seen[3:], own[:3]) - w.predicted[place]
            total *= np.nanprod(0.05 + 0.95 * 3 * density(apart))
        if one is not None and other is not None:
            each = density((own[:3] - seen[3:]) / 0.2**0.5) / 0.2**0.5
            usual = w.shared[other, w.types[place] if place < RESIDUES else -1, ~np.isnan(each) @ [1, 2, 4]]
            shown = (np.isfinite(ppm) @ [1, 2, 4] for ppm in (own[:3], seen[3:]))
            usual /= w.together[w.types[place] if place < RESIDUES else -1, *shown]
            link = 0.01 + 0.99 * np.nanprod(each) / usual
            total *= link if place < RESIDUES else 1 + 2 * w.chained[one] * w.chained[other] * link
    return total


def density(apart, height=student.pdf(0, 5)):  # noqa: B008
    return height * (1 + apart**2 / 5) ** -3


def test_beliefs_find_a_planted_order_that_neither_types_nor_links_show_alone():
    rng, true = np.random.default_rng(0), np.eye(100)
    suits = np.where(true + (rng.random((100, 100)) < 0.15), 6, 0.01).astype(np.float32)
    links = np.where(np.eye(100, k=1) + (rng.random((100, 100)) < 0.05), 16, 0.003).astype(np.float32)
    beliefs = beliefs_of(links, suits, np.ones(100, np.float32))
    assert (beliefs.argmax(1) == np.arange(100)).mean() > 0.9 and beliefs.sum(0).max() < 1.2


def test_the_chain_visits_each_reading_and_place_as_often_as_it_should():
    w = tiny()
    exact = np.zeros((len(AMIDE), max(PLACES) + 1))
    for readings, places in product([(0, 3, 4), (1, 2, 4), (1, 3, 4)], permutations(PLACES, 3)):
        exact[readings, places] += weight(w, dict(zip(places, readings)))
    exact *= 3 / exact.sum()
    guides, _ = guides_of(w, np.ones(5), np.array([1, 1, 0.3, 1, 0.5]), np.array([1, 0.3, 1]), 10)
    scratch = np.zeros(10), np.zeros((2, 2)), np.zeros((2, 2), np.int64), np.zeros(5, np.int64)
    state = State(np.array([*[-1] * 6, 1, 3, 4, -1]), np.array([6, 7, 8]), np.array([0, -1, 1, 2, -1]), *scratch)
    visits, rng, count = np.zeros_like(exact), np.random.default_rng(0), 8000
    for _ in range(count):
        advance(w, guides, state, 150, 1.0, rng)
        visits[state.reading[state.place], state.place] += 1 / count
    assert exact.max() > 0.15 and exact[:, RESIDUES:].sum() > 0.3
    assert visits == pytest.approx(exact, abs=0.02)
