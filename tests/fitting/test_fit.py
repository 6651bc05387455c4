"""What `fit` finds in data with a known answer."""

from dataclasses import replace

import numpy as np
import pytest
from support import referee, score
from support.radial import SW_HZ, Truth, pairwise_tilts, planar, record

import prcalc
from prcalc.errors import PrcalcError
from prcalc.fitting.fit import fit_samples
from prcalc.formats.sets.files import read_data
from prcalc.processing.samples import samples_of

SIX = planar(30, 55)


def fit_peaks(projections):
    return fit_samples(samples_of(projections))


def each(projections, change):
    return replace(projections, projections=tuple(change(p) for p in projections.projections))


@pytest.mark.parametrize(
    "conditions",
    [
        {},
        {"folding": 2.3},
        {"folding": 1.7, "half_dwell": True},
        {"power": 2, "headers": False},
        {"power": 2, "headers": False, "snr": 300},
        {"power": 0},
        {"gaussian": True, "snr": 300},
        {"direct_phase_deg": 8, "snr": 300},
        {"phase_deg": [20, -10, 5, 0, 30, -15], "gain": np.array([2, 2, 1, 1, 0.6, 1])},
        {"snr": np.inf},
        {"snr": np.inf, "headers": False},
    ],
    ids=str,
)
def test_finds_all_peaks_of_both_signs_and_no_others(conditions):
    truth = Truth.random(30, signs=True, seed=1)
    assert truth.f1(fit_peaks(record(truth, SIX, **conditions)).peaks) == 1


@pytest.mark.parametrize("conditions", [{}, {"headers": False, "power": 2}, {"snr": np.inf}], ids=str)
def test_one_plane_from_1d_projections(conditions):
    truth = Truth.random(10, seed=2)
    peaks = fit_peaks(record(truth, SIX, slices=0, points=64, **conditions)).peaks
    assert peaks.labels == ("D0", "D1")
    assert truth.f1(peaks) == 1


def test_extracted_axes():
    truth = Truth.random(20, seed=3)
    truth.hz[:, 1:] *= 0.75
    whole = record(truth, planar(20, 45, 70))
    cut = each(whole, lambda p: replace(p, tilt=p.tilt.cut(range(20, 150)), data=p.data[20:150]))
    assert truth.f1(fit_peaks(cut).peaks) == 1
    middle = fit_peaks(whole.on_slices(range(30, 70))).peaks
    at = whole.direct.index_of_hz(truth.hz[:, 0])
    assert set(np.flatnonzero((at > 31) & (at < 68))) <= set(truth.match(middle)[1])
    assert -1 not in truth.match(middle)[1]


@pytest.mark.parametrize(("axes", "slices", "headers"), [(2, 256, True), (2, 96, False), (2, 0, True), (4, 64, True)])
def test_pure_noise_gives_no_peaks(axes, slices, headers):
    silence = Truth.of([0] * (axes + 2))
    for seed in range(3):
        assert not len(
            prcalc.fit(record(silence, pairwise_tilts(axes), slices=slices, seed=seed, headers=headers), threads=1)
        )


@pytest.mark.parametrize("conditions", [{"snr": 8}, {"snr": 40, "gain": np.linspace(0.85, 1.15, 6), "phase_deg": 3}])
def test_standard_errors_match_the_errors(conditions):
    truth = Truth.random(150, slices=400, seed=4)
    peaks = fit_peaks(record(truth, SIX, slices=400, **conditions)).peaks
    errors_hz, rows = truth.match(peaks)
    assert truth.f1(peaks) > 0.99
    for at, (letter, axis) in enumerate(zip("XYZ", peaks.axes)):
        assert np.sqrt(
            np.mean((errors_hz[:, at] / axis.obs_mhz / peaks.columns[f"D{letter}_PPM"]) ** 2)
        ) == pytest.approx(1, abs=0.2)
        ratio = (peaks.width_hz[:, at] - truth.width_hz[rows, at]) / peaks.columns[f"D{letter}W_HZ"]
        assert 0.5 < np.sqrt(np.mean(ratio**2)) < 1.3
    volume = peaks.volume / truth.amplitude[rows]
    assert 0.5 < np.std((volume - np.median(volume)) * truth.amplitude[rows] / peaks.columns["DVOL"]) < 1.5


def test_heights_gains_phases_and_noise():
    truth = Truth.of((-200, 300, -500, 1), (0, -700, 100, -2), (200, 10, 800, 0.5))
    gain, phase_deg = np.array([1, 1.2, 0.9, 1, 0.8, 1.1]), np.array([3, -4, 0, 6, -2, 1])
    noisy, clean = (record(truth, SIX, snr=snr, gain=gain, phase_deg=phase_deg) for snr in (500, np.inf))
    fit = fit_peaks(noisy)
    assert fit.gain == pytest.approx(gain, abs=0.01)
    assert fit.phase_deg == pytest.approx(phase_deg, abs=0.5)
    window = np.sin(np.pi * (0.5 + 0.48 * np.linspace(0, 1, 40))) * np.r_[0.5, np.ones(39)]
    assert fit.noise * np.linalg.norm(window) == pytest.approx(
        [np.std(a.data - b.data) for a, b in zip(noisy.projections, clean.projections)], rel=0.06
    )
    deepest = np.mean([p.data.min() for p in record(truth, SIX, snr=np.inf).projections])
    assert fit.peaks.height == pytest.approx(deepest * np.array([1, -0.5, -0.25]), rel=0.02)
    assert list(fit.peaks.columns["SUPPORT"]) == [6, 6, 6]
    assert np.std(fit.residuals()[3].real) == pytest.approx(1, rel=0.1)
    (unseen,) = samples_of(record(truth, [(0.2, -1)], snr=np.inf, points=50, half_dwell=True)).groups
    assert abs(fit.predict(unseen) - unseen.values).max() < 0.01 * abs(unseen.values).max()


def test_a_hundred_to_one_on_the_same_ridges():
    truth = Truth.of((0, 100, 200, 100), (0, 100, -500, 1), (4, -400, 200, -1), (60, 100, 200, 1), (-200, 0, 0, 2))
    assert truth.f1(fit_peaks(record(truth, SIX, snr=12, gain=np.linspace(0.9, 1.1, 6), phase_deg=2)).peaks) == 1


def test_doublets_are_split_and_a_broad_line_is_not():
    truth = Truth.random(24, seed=5)
    truth.hz[1:4] = truth.hz[4:7] + np.array([(0, 45, 0), (0, 30, -30), (18, 0, 10)])
    truth.width_hz[0], truth.width_hz[7, 2] = 40, 90
    assert truth.f1(fit_peaks(record(truth, SIX, snr=60)).peaks) == 1


def test_a_solvent_stripe_and_a_spike_are_no_peaks():
    truth = Truth.random(20, seed=6)
    truth.hz[:, 0] *= 0.6
    projections, stripe = record(truth, SIX), record(Truth.of([0] * 4), SIX, slices=0, snr=0.5)
    for projection, hiss in zip(projections.projections, stripe.projections):
        projection.data[:] += hiss.data * np.exp(-(((np.arange(96) - 88) / 2) ** 2), dtype=np.float32)
    projections.projections[3].data[50, 10] += 300
    assert truth.f1(fit_peaks(projections).peaks) == 1


def test_peaks_outside_the_window_are_found_where_they_are():
    truth = Truth.random(20, seed=6)
    truth.hz[0, 1], truth.hz[1, 2], truth.hz[2, 1] = 1700, -2900, 1010
    assert truth.f1(fit_peaks(record(truth, SIX)).peaks) == 1


def test_ambiguous_peaks_are_flagged_until_a_tilt_decides():
    truth = Truth.of((0, 300, 400, 1), (0, -500, -200, 1), (200, 100, -700, 1), (-200, 0, 0, 1), (-200, 600, 700, 0.4))
    peaks = fit_peaks(record(truth, planar())).peaks
    assert len(peaks) == 5
    assert list(peaks.columns["AMBIGUOUS"]) == list(abs(peaks.offsets_hz(peaks.axes)[:, 0]) < 10)
    peaks = fit_peaks(record(truth, planar(40))).peaks
    assert truth.f1(peaks) == 1
    assert not peaks.columns["AMBIGUOUS"].any()


def test_folding_that_leaves_two_places_is_flagged():
    tilts = [(SW_HZ[1], sign * SW_HZ[0]) for sign in (1, -1)]
    peaks = fit_peaks(record(Truth.of((0, 300, 400, 1)), tilts, folding=2)).peaks
    assert list(peaks.columns["AMBIGUOUS"]) == [1]


@pytest.mark.parametrize(("axes", "count", "slices"), [(4, 200, 256), (5, 20, 48)])
def test_five_and_six_dimensions(axes, count, slices):
    truth = Truth.random(count, axes, slices, seed=7)
    assert truth.f1(fit_peaks(record(truth, pairwise_tilts(axes), slices=slices, points=32, snr=8)).peaks) >= 0.98


def test_threads_and_scale_change_nothing():
    projections = record(Truth.random(40, slices=200, seed=8), SIX, slices=200)
    one, three = prcalc.fit(projections, threads=1), prcalc.fit(projections, threads=3)
    assert np.array_equal(one.ppm, three.ppm)
    for factor in 2.0**-60, 2.0**60:
        scaled = prcalc.fit(each(projections, lambda p, f=factor: replace(p, data=p.data * np.float32(f))), threads=1)
        assert scaled.height / factor == pytest.approx(one.height, rel=1e-3)


def test_unusable_sets_are_refused():
    truth = Truth.random(3)
    with pytest.raises(PrcalcError, match="do not span"):
        prcalc.fit(record(truth, [(1, 1), (-1, -1)]))
    with pytest.raises(PrcalcError, match="proj001: holds only zeros"):
        prcalc.fit(record(truth, SIX, snr=np.inf, gain=np.arange(6)))


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("ubiquitin-measured", 0.98),
        ("ubiquitin-raw", 0.98),
        ("ubiquitin-6", 0.97),
        ("plane16", 1),
        ("hasa-hnco", 0.995),
        ("hca-hncoca", 0.995),
        ("lab-hncoca", 0.985),
    ],
)
def test_referee_cases(case, name, least):
    assert score(case(name), prcalc.fit(read_data(case(name), None), threads=1))["f1"] >= least


def test_crowded_hncacb_with_gain_and_phase_errors(case, tmp_path):
    cases = referee("cases")
    cases.hncacb(tmp_path, cases.HCA, [8, 16, 30, 45, 60], seed=31, gain_error=0.1, phase_error=3)
    assert score(tmp_path, prcalc.fit(prcalc.read_projections(tmp_path), threads=1))["f1"] >= 0.97


def test_a_plane_in_which_the_peaks_cancel_keeps_its_gain():
    one = Truth.random(12, seed=4)
    both = Truth(
        np.vstack([one.hz, one.hz * [1, 1, -1]]), np.r_[one.amplitude, -one.amplitude], np.tile(one.width_hz, (2, 1))
    )
    both.amplitude[0] *= 1.3
    assert fit_peaks(record(both, SIX, snr=100)).gain == pytest.approx(1, abs=0.15)
