"""Pairs against trying every pairing; offsets and mistakes against those that were put in."""

from itertools import permutations

import numpy as np
import pytest
from support import EXAMPLES
from support.campaigns import amides_of

from prcalc.matching.offsets import Cause, alignment, mistake
from prcalc.matching.pairs import distinct, near_pairs, paired

AMIDES = np.array([[one["H"], one["N"]] for one in amides_of(EXAMPLES / "ubiquitin.csv")])
TOLERANCE, USUAL, SCATTER = np.array([0.02, 0.2]), np.array([0.05, 0.5]), np.array([0.004, 0.03])


def drawn(count, seed, spread=(0.6, 5)):
    return np.random.default_rng(seed).normal([8.3, 120], spread, (count, 2))


def seen(amides, offset, each=1):
    return np.repeat(amides, each, axis=0) + np.random.default_rng(0).normal(offset, SCATTER, (each * len(amides), 2))


def test_pairs_have_the_least_squares_of_all_pairings():
    rng = np.random.default_rng(0)
    for _ in range(20):
        expected, found = rng.random((2, 4, 2))
        squares = np.minimum(np.square(expected[:, None] - found).sum(2), 0.4**2)
        partner = paired(expected, found, 0.4)
        assert len(set(partner[partner >= 0])) == (partner >= 0).sum()
        least = min(squares[range(4), order].sum() for order in permutations(range(4)))
        assert np.where(partner < 0, 0.4**2, squares[range(4), partner]).sum() == pytest.approx(least)


def test_reach_is_an_ellipse_or_a_box():
    origin, others = np.zeros((1, 2)), np.array([[0.9, 9], [0, 9.9], [1.1, 0]])
    assert near_pairs(origin, others, np.array([1, 10]))[1].tolist() == [1]
    assert paired(origin, others, np.array([1, 10]), box=True, allowed=lambda _, row: row != 1).tolist() == [0]
    assert paired(origin, others[:0], 1).tolist() == [-1]
    assert distinct(np.array([[0.0], [5], [0.1], [5.1], [9]]), 1).tolist() == [0, 1, 4]


def test_the_offset_and_scatter_come_back_among_false_peaks():
    found = np.vstack([seen(AMIDES, [0.04, -0.3], each=4), drawn(100, 1)])
    match = alignment(found, AMIDES, TOLERANCE, USUAL)
    assert match.beyond_chance and (abs(match.offset - [0.04, -0.3]) < SCATTER / 3).all()
    assert match.scatter == pytest.approx(SCATTER, rel=0.25)
    assert np.mean(match.rows[:-100] == np.arange(4 * len(AMIDES)) // 4) > 0.95 and match.matched[-100:].sum() < 12
    assert mistake(found, AMIDES, TOLERANCE, USUAL) is None
    assert alignment(found, AMIDES, TOLERANCE, np.array([0.05, 0])).offset[1] == 0


@pytest.mark.parametrize("listed", [AMIDES, drawn(1500, 2), drawn(140, 3, (0.15, 4))], ids=["usual", "long", "dense"])
def test_mistakes_are_named(listed):
    mirrored = mistake(seen(listed * [1, -1], [0, 2 * 118 + 0.7], each=2), listed, TOLERANCE, USUAL, 118, [1])
    assert (mirrored.cause, mirrored.mirrored) == (Cause.MIRRORED, (1,))
    assert mirrored.alignment.offset == pytest.approx([0, -0.7], abs=0.02)
    far = mistake(seen(listed, [0, 3.5]), listed, TOLERANCE, USUAL)
    assert far.cause is Cause.OFFSET and far.alignment.offset == pytest.approx([0, 3.5], abs=0.02)
    foreign = seen(drawn(len(listed), 9, listed.std(0)), 0, each=4)
    assert mistake(foreign, listed, TOLERANCE, USUAL).cause is Cause.FOREIGN


def test_a_mirrored_carbon_is_found_though_the_amides_match():
    listed = np.column_stack([AMIDES, np.random.default_rng(0).normal(176, 2, len(AMIDES))])
    found, tolerance = listed * [1, 1, -1] + [0, 0, 352], np.array([0.02, 0.2, 0.5])
    assert not alignment(found, listed, tolerance, tolerance).beyond_chance
    assert mistake(found, listed, tolerance, tolerance).mirrored == (2,)


def test_too_few_peaks_prove_nothing():
    for count in 0, 1, 2:
        assert not alignment(drawn(count, 0), AMIDES, TOLERANCE, np.inf).beyond_chance
        assert mistake(drawn(count, 0), AMIDES, TOLERANCE, USUAL) is None
