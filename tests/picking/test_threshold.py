"""Each term of the threshold: on extrema that are placed here, and on spectra that hold one kind of artefact."""

from dataclasses import replace

import numpy as np
import pytest
from support import EXAMPLES
from support.lines import AXES, lines, noise

from prcalc import Axis, PeakTable, Spectrum, pick_peaks, read_experiment, read_peaks, reconstruct, simulate
from prcalc.model.provenance import Provenance, tilts_of
from prcalc.picking.compare import compare, tolerance_ppm
from prcalc.picking.extrema import Extrema
from prcalc.picking.threshold import Floors, Model
from prcalc.picking.tuning import TUNING

CUBE = (Axis("HN", 800, 1600, 8, 200), Axis("N", 80, 2000, 118, 200), Axis("CO", 200, 2000, 176, 200))
ORTHOGONAL = [(1 / 2000, 0), (0, 1 / 2000)]
DIAGONAL = (1 / 4000, 1 / 4000)
PAIR = [(50, 20, 30, 100), (50, 60, 90, 90)]  # HN, N and CO in points, and the height


def thresholds(rows, dwells_s=ORTHOGONAL, method="lv", lowest=1, order=(0, 1, 2)):
    """Of extrema that are three points wide, over a floor of 1."""
    made = method and Provenance(method, 0.1, lowest, True, tilts_of(dwells_s))
    stored = Spectrum(tuple(CUBE[at] for at in order), iter, "cube", tuple(np.argsort(order)), provenance=lambda: made)
    rows = np.array(rows, float)
    position = rows[:, order]
    found = Extrema(position, np.full_like(position, 3), np.zeros_like(position), rows[:, 3], rows[:, 3])
    return Model(stored).thresholds(found, Floors(0.1, np.ones(200)))


def test_a_ghost_is_predicted_where_ridges_of_every_projection_cross_and_only_in_their_slice():
    ghost, on_one_ridge, next_slices = (
        thresholds([*PAIR, (*at, 80)])[2] for at in [(50, 20, 90), (50, 20, 170), (90, 20, 90)]
    )
    assert ghost > 90
    assert on_one_ridge < 2 and next_slices < 2


def test_a_projection_without_a_ridge_there_clears_lv_but_not_a_mean():
    rows, three = [*PAIR, (50, 20, 90, 80)], [*ORTHOGONAL, DIAGONAL]
    assert thresholds(rows, three)[2] < 3
    assert thresholds(rows, three, "bp", 0)[2] == pytest.approx(
        1 + TUNING.methods["bp"].ghost * (100 + 90) / 3, rel=0.02
    )
    assert thresholds(rows, three, "hblv", 3)[2] == thresholds(rows, three, "bp", 0)[2]


def test_ridges_wrap_in_a_folded_projection():
    rows = [*PAIR, (50, 120, 90, 80)]  # half the axis from the first peak's ridge
    assert thresholds(rows)[2] < 2
    assert thresholds(rows, [(1 / 1000, 0), (0, 1 / 2000)])[2] > 90


def test_a_rejected_extremum_causes_nothing():
    rows = [(50, 20, 30, 100), (50, 20, 34, -9), (50, 20, 38, 4)]
    limits = thresholds(rows, method=None)
    assert limits[1] > 9
    assert limits[2] == thresholds(rows[::2], method=None)[1]


def test_the_order_of_the_axes_changes_nothing():
    rows, dwells_s = [*PAIR, (50, 20, 90, 80), (51, 40, 10, 5)], [*ORTHOGONAL, (1 / 3000, -1 / 6000)]
    np.testing.assert_allclose(thresholds(rows, dwells_s, order=(2, 0, 1)), thresholds(rows, dwells_s))


def test_an_axial_peak_is_expected_at_the_carrier():
    at_carrier, beside = (thresholds([PAIR[0], (50, n, 100, 5)])[1] for n in (100, 120))
    assert beside < 2 < 5 < at_carrier


def test_a_giant_raises_no_threshold_far_from_itself():
    assert thresholds([(20, 20, 30, 1e4), (150, 120, 160, 3)], [*ORTHOGONAL, DIAGONAL])[1] < 1.1


@pytest.mark.parametrize("window", [np.ones(32), np.cos(np.pi * np.arange(32) / 64), np.sin(np.linspace(1.1, 3.1, 32))])
@pytest.mark.parametrize("seed", range(3))
def test_truncation_wiggles_are_no_peaks(window, seed):
    rng, axes = np.random.default_rng(seed), [replace(axis, size=128) for axis in AXES[:2]]
    centres, heights = np.array([[25, 30], [90, 55], [60, 100]]) + rng.random((3, 2)), np.array([1000, -400, 30])
    signals = np.exp(2j * np.pi * centres[..., None] * np.arange(32) / 128) * window * np.r_[0.5, np.ones(31)]
    x, y = np.fft.fft(signals, 128).real.swapaxes(0, 1) / (window.sum() - window[0] / 2)
    spectrum = Spectrum.from_array(axes, y.T * heights @ x + noise(axes, seed))
    assert len(pick_peaks(spectrum, 10)) > 10
    np.testing.assert_allclose(pick_peaks(spectrum).height, heights, rtol=0.03, atol=5)


def test_t1_noise_is_no_peak_and_hides_none_in_other_columns():
    axes = [AXES[0], replace(AXES[1], size=256)]
    t1_noise = 10 * noise(axes[1:], 1)[:, None] * lines(axes[:1], [[12]], [1])
    spectrum = Spectrum.from_array(axes, lines(axes, [[12, 60], [40, 200]], [1000, 10]) + t1_noise + noise(axes))
    assert len(pick_peaks(spectrum, 12)) > 10
    np.testing.assert_allclose(pick_peaks(spectrum).height, [1000, 10], rtol=0.03, atol=3)


@pytest.mark.parametrize("seed", range(3))
def test_isolated_weak_peaks_are_found_beside_a_crowd_of_strong_and_minor_ones(seed):
    rng, axes = np.random.default_rng(seed), [replace(AXES[0], size=128), replace(AXES[1], size=256)]
    weak = np.column_stack([np.arange(20, 110, 12), np.full(8, 15)])
    crowd = np.column_stack([rng.uniform(30, 100, 200), rng.uniform(50, 250, 200)])
    heights = [*np.full(8, 15), *rng.uniform(200, 600, 100), *rng.lognormal(2.5, 0.7, 100)]
    peaks = pick_peaks(Spectrum.from_array(axes, lines(axes, [*weak, *crowd], heights, 2.5) + noise(axes, seed)))
    assert (axes[1].index_of_ppm(peaks.ppm[:, 1]) < 30).sum() == 8


def test_a_peak_on_the_edge_of_a_region_is_not_listed_and_neither_are_its_wiggles():
    data = lines(AXES[:2], [[30, 0], [26, 3.5], [34, 3.5], [50, 30]], [1000, -70, -70, 20]) + noise(AXES[:2])
    np.testing.assert_allclose(pick_peaks(Spectrum.from_array(AXES[:2], data)).height, [20], atol=3)


@pytest.mark.parametrize("method", ["hblv", "fbp"])
def test_a_peak_three_hundred_times_the_rest_hides_none_in_other_slices(method, messages):
    truth = read_peaks(EXAMPLES / "hnco.tab")
    truth = replace(truth, height=np.where(np.arange(len(truth)) == truth.ppm[:, 0].argmax(), 300, truth.height))
    projections = simulate(truth, read_experiment(EXAMPLES / "hnco.toml"), projections=True, snr=9000)
    peaks = pick_peaks(reconstruct(projections, method))
    result = compare(peaks, truth, tolerance_ppm(peaks))
    assert (result.found, result.false) == (67, 0)
    assert any("would hide a peak" in message for message in messages) == (method == "fbp")


def test_a_tenth_of_the_usual_height_is_kept_in_a_lone_plane_without_noise():
    plan, rng = read_experiment(EXAMPLES / "ridge1.toml"), np.random.default_rng(12)
    ppm, heights = rng.uniform((6.7, 1.7), (13.3, 8.3), (12, 2)), np.r_[0.1, 0.1, rng.uniform(0.7, 1.3, 10)]
    truth = PeakTable(("V1", "V2"), ppm, height=heights, width_hz=np.full((12, 2), 8))
    peaks = pick_peaks(reconstruct(simulate(truth, plan, projections=True), "lv"))
    result = compare(peaks, truth, tolerance_ppm(peaks))
    assert (result.found, result.false) == (12, 0)


def test_what_a_sampler_leaves_in_any_slice_is_judged_by_the_median_peak():
    rows = [(20 * at, 20 * at, 100, height) for at, height in enumerate([9000, 300, 200, 200, 25, 8], 1)]
    assert (thresholds(rows, method="gibbs", lowest=0) < np.array(rows)[:, 3]).tolist() == [True] * 5 + [False]
