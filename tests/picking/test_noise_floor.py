"""The noise and the slices' floors, from samples whose distribution is known."""

import numpy as np
import pytest

from prcalc.picking.noise import count_values, empty_counts, gaussian_reach, measure_noise


def measured(values, points=None, crowded=False):
    """Each column is a slice."""
    counts = empty_counts(values.shape[1])
    count_values(np.ascontiguousarray(values, np.float32).view(np.uint32), 0, 1, counts)
    return measure_noise(counts, points or values.size, crowded)


def normal(rows, slices=40, seed=0):
    return np.random.default_rng(seed).standard_normal((rows, slices))


@pytest.mark.parametrize("scale", [1e-20, 1, 3.7, 1e20])
@pytest.mark.parametrize("rows", [128, 4096])
def test_gaussian_noise_has_its_deviation_and_no_floors(scale, rows):
    found = measured(scale * normal(rows))
    assert found.deviation == pytest.approx(scale, rel=0.04)
    assert found.tail < 1.1
    assert not found.floors.any()


def test_noisy_slices_have_floors_and_do_not_raise_the_noise():
    deviations = np.r_[np.ones(14), np.geomspace(1.5, 1000, 26)]
    found = measured(normal(4096) * deviations)
    assert found.deviation == pytest.approx(1, rel=0.03)
    np.testing.assert_allclose(found.floors[14:], deviations[14:], rtol=0.07)


def test_peaks_and_zeros_count_for_nothing():
    values = normal(4096)
    values[:40] += 1000
    values[3000:] = values[:, :15] = 0
    found = measured(values)
    assert found.deviation == pytest.approx(1, rel=0.04)
    assert not found.floors.any()
    assert found.zero_share == pytest.approx(np.mean(values == 0))


def test_a_long_tail_is_followed_to_the_tallest_value():
    values = np.random.default_rng(0).logistic(size=(50_000, 40))
    found = measured(values[:10_000], values.size)
    assert abs(values).max() > 1.5 * found.deviation * gaussian_reach(values.size)
    assert found.tail * found.deviation * gaussian_reach(values.size) == pytest.approx(abs(values).max(), rel=0.15)


def test_peaks_of_both_signs_in_every_slice_are_no_tail():
    values = normal(20_000)
    values[:120] = np.linspace(-60, 60, 120)[:, None]
    found = measured(values)
    assert found.tail < 1.3 and found.spikes is None


@pytest.mark.parametrize(("rows", "level", "kept"), [(400, 1.0, 0.2), (20_000, 1.0, 0.2), (20_000, 1.5, 0.1)])
def test_spikes_of_thresholded_noise_are_followed_to_the_tallest(rows, level, kept):
    values = normal(rows)
    values = np.sign(values) * np.maximum(abs(values) - level, 0) + kept * normal(rows, seed=1)
    assert abs(values).max() < measured(values).spikes.min() < 2.5 * abs(values).max()


def test_a_column_full_of_peaks_has_no_floor_but_one_of_t1_noise_has():
    values = normal(256)
    values[:180, 5] += 100
    values[:, 9] *= 10
    floors = measured(values, crowded=True).floors
    assert np.flatnonzero(floors).tolist() == [9]
    assert floors[9] == pytest.approx(10, rel=0.25)


def test_gaussian_noise_seldom_passes_its_reach_and_comes_near_it():
    tallest = abs(normal(2000, 500)).max(0)
    assert (tallest > gaussian_reach(2000)).mean() < 0.1
    assert (tallest > 0.8 * gaussian_reach(2000)).mean() > 0.3
