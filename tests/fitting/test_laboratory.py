"""What `fit` makes of a laboratory's flaws, which are planted here from their bare formulas."""

from dataclasses import replace

import numpy as np
import pytest
from support import EXAMPLES, referee, score
from support.radial import STEP_HZ, Truth, planar, record

import prcalc
from prcalc.errors import OptionError
from prcalc.fitting.fit import fit_samples
from prcalc.fitting.listing.warnings import doubts
from prcalc.processing.samples import samples_of

TEN = planar(20, 40, 55, 70)
TILT = np.array([0, 1, 2, 2, 3, 3, 4, 4, 5, 5])


def tilt_by_tilt(truths, **conditions):
    """Each tilt recorded from a truth of its own, and with its own value of each listed condition."""
    sets = [
        record(truth, TEN, seed=tilt, **{k: v[tilt] if isinstance(v, list) else v for k, v in conditions.items()})
        for tilt, truth in enumerate(truths)
    ]
    return replace(sets[0], projections=tuple(sets[tilt].projections[at] for at, tilt in enumerate(TILT)))


def doublets(truth, hz, axis=2):
    step = np.eye(3)[axis] * np.asarray(hz)[..., None] / 2
    return Truth(
        np.vstack([truth.hz - step, truth.hz + step]), np.tile(truth.amplitude, 2) / 2, np.tile(truth.width_hz, (2, 1))
    )


def on_carbon(projections):
    return replace(
        projections, axes=(replace(projections.axes[0], label="N"), replace(projections.axes[1], label="CA"))
    )


def test_drift_heating_and_hn_phase_are_measured_and_cost_no_peak():
    truth, rng = Truth.random(40, slices=160, seed=1), np.random.default_rng(0)
    drift_hz, kelvin = np.array([3.0, -2, 1, -4, 0, 2]), np.array([1.0, -1, 0.5, 0, -1, 0.5])
    phase_deg, hz_per_kelvin = [5.0, -4, 0, 3, -6, 2], rng.uniform(-2, 2, 40)
    moved = [replace(truth, hz=truth.hz + np.outer(d + k * hz_per_kelvin, [1, 0, 0])) for d, k in zip(drift_hz, kelvin)]
    fit = fit_samples(samples_of(tilt_by_tilt(moved, slices=160, snr=300, direct_phase_deg=phase_deg)))
    assert truth.f1(fit.peaks) == 1
    assert fit.drift_hz == pytest.approx(drift_hz[TILT], abs=0.5)
    assert fit.direct_phase_deg == pytest.approx(np.array(phase_deg)[TILT], abs=0.5)
    assert fit.residual_power.mean() == pytest.approx(1, abs=0.1)
    assert not doubts(fit)


def test_t1_noise_and_axial_peaks_are_no_peaks():
    truth = Truth.random(30, slices=160, seed=2)
    axial = replace(truth, hz=truth.hz * [1, 0, 0], amplitude=truth.amplitude / 50, width_hz=truth.width_hz * [1, 0, 0])
    both = Truth(*(np.concatenate([getattr(truth, f), getattr(axial, f)]) for f in ("hz", "amplitude", "width_hz")))
    samples, rng = samples_of(record(both, TEN, slices=160, snr=400)), np.random.default_rng(0)
    jitter = lambda count: 1 + 0.01 * rng.standard_normal((count, 2)).view(complex)[:, 0].astype(np.complex64)
    fit = fit_samples(samples.with_groups([replace(g, values=g.values * jitter(len(g))) for g in samples.groups]))
    assert truth.f1(fit.peaks) == 1
    assert np.std(fit.response.effect("t1_noise").factor.real) == pytest.approx(0.01, rel=0.2)


def test_a_coupling_gives_one_peak_at_the_centre_and_a_glycine_none():
    truth = Truth.random(24, seed=3)
    coupling_hz = np.r_[0, 0, np.full(22, 35.0)]
    projections = on_carbon(record(doublets(truth, coupling_hz), TEN, points=80, snr=40))
    peaks = prcalc.fit(projections, threads=1)
    rows = truth.match(peaks, within_hz=3)[1]
    assert sorted(rows) == list(range(24))
    assert peaks.columns["J_HZ"] == pytest.approx(coupling_hz[rows], abs=1.5)
    forbidden = prcalc.fit(projections, threads=1, coupling={"ca": 0})
    assert len(forbidden) > 40
    assert not forbidden.columns["J_HZ"].any()


def test_a_coupling_can_be_forced_on_any_axis():
    truth = Truth.random(2, seed=4)
    projections = record(doublets(truth, 90, axis=1), TEN, snr=40)
    assert truth.f1(prcalc.fit(projections, threads=1, coupling={"D0": 90})) == 1
    both = record(doublets(doublets(truth, 90, axis=1), 40, axis=0), TEN, snr=40)
    assert truth.f1(prcalc.fit(both, threads=1, coupling={"D0": 90, "HN": 40})) == 1
    for wrong in {"D0": -3}, {"D7": 35}:
        with pytest.raises(OptionError, match="--coupling"):
            prcalc.fit(projections, coupling=wrong)


def test_ten_thousand_to_one():
    truth = Truth.random(20, seed=5)
    truth.amplitude[0], truth.hz[1, 0] = 1e4, truth.hz[0, 0]
    assert truth.f1(prcalc.fit(record(truth, TEN, snr=10), threads=1)) == 1


@pytest.mark.parametrize("width_hz", [2.0, 4 * STEP_HZ])
def test_lines_far_from_the_usual_width(width_hz):
    truth = Truth.random(20, seed=6)
    truth.width_hz[:3] = width_hz
    peaks = prcalc.fit(record(truth, TEN, snr=100), threads=1)
    assert truth.f1(peaks) == 1
    assert peaks.width_hz == pytest.approx(truth.width_hz[truth.match(peaks)[1]], abs=1.5, rel=0.1)


def test_a_wrong_angle_is_named():
    projections = record(Truth.random(30, seed=7), TEN, snr=30)
    wrong = [replace(p, direction=(0.5, np.sign(p.direction[1]) * 0.75**0.5)) for p in projections.projections[2:4]]
    wrong = replace(projections, projections=(*projections.projections[:2], *wrong, *projections.projections[4:]))
    said = doubts(fit_samples(samples_of(wrong)))
    assert any("proj003" in message and "prcalc check" in message for message in said)
    assert not any("proj007" in message for message in said)


def test_signal_that_no_peaks_explain_is_reported():
    sets = [record(Truth.random(20, seed=seed), TEN, snr=30) for seed in range(6)]
    unrelated = replace(sets[0], projections=tuple(sets[tilt].projections[at] for at, tilt in enumerate(TILT)))
    assert any("unexplained" in message for message in doubts(fit_samples(samples_of(unrelated))))


def test_a_direct_axis_whose_lines_are_narrower_than_a_point():
    experiment = prcalc.read_experiment(EXAMPLES / "hnco.toml")
    experiment = replace(experiment, direct=replace(experiment.direct, size=128))
    truth = prcalc.read_peaks(EXAMPLES / "hnco.tab")
    peaks = prcalc.fit(prcalc.simulate(truth, experiment, projections=True, snr=30), threads=1)
    assert (abs(peaks.ppm[:, None] - truth.ppm) < [0.04, 0.2, 0.1]).all(2).any(0).sum() >= 66
    assert len(peaks) <= 69


def test_position_errors_match_the_reported_ones_on_laboratory_data(case):
    peaks = prcalc.fit(prcalc.read_projections(case("lab-hnco")), threads=1)
    true_ppm, _, required, tolerance = referee("score").read_truth(case("lab-hnco"))
    away = peaks.ppm[:, None] - true_ppm
    rows = np.square(away / tolerance).sum(2).argmin(1)
    ratios = away[np.arange(len(rows)), rows] / np.column_stack([peaks.columns[f"D{x}_PPM"] for x in "XYZ"])
    assert score(case("lab-hnco"), peaks)["f1"] >= 0.99
    assert abs(np.log(np.sqrt(np.mean(ratios[required[rows]] ** 2, axis=0)))).max() < np.log(1.5)


@pytest.mark.parametrize("name", ["drawn-21", "drawn-42"])
def test_heating_and_t1_noise_leave_no_false_rows_beside_giants(name, case):
    assert score(case(name), prcalc.fit(prcalc.read_projections(case(name)), threads=1))["false"] <= 2
