"""Samples of (4,3)D sets and of scattered points, against the formula that `Group` states."""

from dataclasses import replace

import numpy as np
import pytest
from support import cubes

import prcalc
from prcalc.errors import PrcalcError
from prcalc.processing.samples import samples_of


def residuals(samples):
    """Of every real and imaginary part, in units of the stated noise; shape (slices, values)."""
    offsets_hz = cubes.OFFSETS_HZ[:, 1 : 1 + len(samples.axes)]
    left = [g.values - (cubes.signal(g.times_s, offsets_hz) @ cubes.along_direct()).T / g.noise for g in samples.groups]
    return np.ascontiguousarray(np.hstack(left)).view(float)


def assert_white(samples):
    left = residuals(samples)
    assert left.std() == pytest.approx(1, abs=0.07)
    assert abs(left).max() < 5.5


@pytest.mark.parametrize("late", [False, True])
def test_a_cube_is_the_bare_signal_plus_white_noise(late):
    samples = samples_of(cubes.cubes(noise=0.02, late=late))
    assert [axis.label for axis in samples.all_axes] == ["HN", "H", "C", "N"]
    assert samples.tilts == [0, 1, 2, 3, 4] and len(samples.groups[0]) == 15 * 2 * (9 + late)
    assert_white(samples)
    left = residuals(samples).view(complex).reshape(-1, 2, 9 + late)
    assert abs(np.mean(left[:, 0] * left[:, 1].conj())) < 0.03 > abs(np.mean(left[:, 0] * left[:, 1]))
    for group in samples.groups:
        along_ray = np.outer(group.ray.steps / group.ray.sw_hz, group.ray.direction)
        assert np.allclose(group.times_s[:, :2], along_ray[:, :2]) and not along_ray[:, 2].any()


def test_the_window_of_a_cube_gives_its_heights():
    given = cubes.cubes()
    group = samples_of(given).groups[0]
    height = group.first_weight + group.window @ np.exp(-cubes.RATE * abs(group.times_s).sum(1))
    hn, _, _, n = cubes.OFFSETS_HZ[2] / [axis.step_hz for axis in given.all_axes]
    trace = given.projections[0].data[:, 10 - round(n), 12 - round(hn)]
    assert trace.max() == pytest.approx(cubes.AMPLITUDES[2] * height, rel=0.02)


def test_a_window_that_the_header_lacks_is_measured_on_the_conventional_axis():
    given = cubes.cubes(noise=0.3)
    unknown = replace(given.conventional, processing=replace(given.conventional.processing, window=None))
    found, known = samples_of(replace(given, untilted=(unknown,))).groups[0], samples_of(given).groups[0]
    # Noise shows a window's shape only; its scale goes into the amplitudes and out of the heights again.
    ratios = found.window[1:9] / known.window[1:9]
    assert not found.window_known and np.allclose(ratios, ratios.mean(), rtol=0.06)


def test_unseparated_cubes_give_the_samples_of_their_projections():
    tilts = prcalc.simulate(cubes.table(), cubes.plan(), tilts=True, snr=30)
    for raw, transformed in zip(samples_of(tilts).groups, samples_of(prcalc.split(tilts)).groups, strict=True):
        assert np.allclose(raw.times_s, transformed.times_s) and raw.noise == pytest.approx(transformed.noise, rel=0.1)
        assert np.allclose(raw.values * raw.noise, transformed.values * transformed.noise, atol=0.01 * raw.noise)


def test_an_extracted_conventional_axis_is_refused():
    given = cubes.cubes()
    parts = tuple(replace(p, data=p.data[:, 2:18]) for p in given.projections)
    with pytest.raises(PrcalcError, match="axis 'N' is extracted"):
        samples_of(replace(given, projections=parts, untilted=(given.conventional.cut(range(2, 18)),)))


@pytest.mark.parametrize("half_dwell", [(False,), (False, True), (True, False, False)])
def test_scattered_points_are_the_bare_signal_plus_white_noise(half_dwell):
    samples = samples_of(cubes.scattered(len(half_dwell), 200, 0.02, half_dwell))
    assert len({tuple(np.sign(group.times_s.sum(0))) for group in samples.groups}) == 2 ** (len(half_dwell) - 1)
    assert_white(samples)


def test_the_two_signs_at_time_zero_are_independent():
    data = cubes.scattered(2, 400, 0.02)
    left = residuals(samples_of(data)).view(complex).reshape(data.slices, 2, -1)[..., data.schedule[:, 0] == 0]
    assert abs(np.mean(left[:, 0] * left[:, 1].conj())) < 0.2


def test_scattered_data_without_noise_or_signal():
    data = cubes.scattered(2)
    assert np.isfinite(samples_of(data).groups[0].values).all()
    with pytest.raises(PrcalcError, match="only zeros"):
        samples_of(replace(data, values=0 * data.values))
