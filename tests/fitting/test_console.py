"""What a console and real lines do to scattered points: each flaw alone, planted from its bare formula."""

import numpy as np
import pytest
from support import EXAMPLES, referee, score

import prcalc
from prcalc.fitting.fit import fit_samples
from prcalc.fitting.listing.warnings import doubts, warn
from prcalc.model.axis import Axis, Processing
from prcalc.model.lineshape import Window
from prcalc.model.scattered import ScatteredSet
from prcalc.processing.samples import samples_of

SLICES, GRID, COUNT = 256, 96, 24
HN = Axis("HN", 800.0, 1024.0, 8.0, SLICES, processing=Processing(SLICES // 2, Window("SP", (0.5, 0.98, 2), 0.5)))
C = Axis("CA", 200.0, 3000.0, 55.0, 2 * GRID)
RNG = np.random.default_rng(1)
HZ = np.column_stack([np.linspace(-420, 420, COUNT), RNG.uniform(-1300, 1300, COUNT)])
AMPLITUDES = RNG.lognormal(0, 0.3, COUNT)


def recorded(*, points=64, along=1, across=1, in_run=1, delay=0.0, rates=(30, 30)):
    """`along` and `across` are factors on the lines by direct and indirect time, and `in_run` by place in the run."""
    rng, call = np.random.default_rng(2), lambda factor, *values: factor(*values) if callable(factor) else factor
    steps = np.r_[0, 1 + rng.permutation(GRID - 1)[: points - 1]]
    t, direct = (steps[:, None] + delay) / C.sw_hz, np.arange(SLICES // 2)[:, None] / HN.sw_hz
    indirect = AMPLITUDES * np.exp(t * (2j * np.pi * HZ[:, 1] - rates[1])) * call(across, t)
    lines = np.exp(direct * (2j * np.pi * HZ[:, 0] - rates[0])) * call(along, direct)
    fids = np.stack([indirect.real, indirect.imag], 1) @ lines.T
    fids = fids * call(in_run, np.linspace(0, 1, points)[:, None, None], direct[:, 0])
    fids = fids + 0.1 * rng.standard_normal((*fids.shape, 2)).view(complex)[..., 0]
    window = np.sin(np.pi * np.linspace(0.5, 0.98, SLICES // 2)) ** 2 * np.r_[0.5, np.ones(SLICES // 2 - 1)]
    turns = np.outer(np.arange(SLICES // 2), SLICES // 2 - np.arange(SLICES)) / SLICES
    values = ((fids * window) @ np.exp(-2j * np.pi * turns)).real.astype(np.float32)
    return ScatteredSet((C,), HN, (GRID,), (False,), steps[:, None], values)


def fitted(**flaws):
    """It must list every peak once, and nothing else. Also the row of each."""
    fit = fit_samples(samples_of(recorded(**flaws)))
    apart_hz = abs(fit.peaks.offsets_hz(fit.peaks.axes)[:, None] - HZ).max(2)
    assert len(fit.peaks) == COUNT and apart_hz.min(0).max() < 3 and not doubts(fit)
    return fit, apart_hz.argmin(0)


def test_no_flaw_is_found_in_sound_data():
    assert not any(
        fitted()[0].response.effect(flaw).report for flaw in ("spoilt", "drift", "fading", "shims", "phases")
    )


def test_drift_during_the_run():
    fit, _ = fitted(in_run=lambda run, t: np.exp(2j * np.pi * 6 * (run - 0.5) * t))
    assert np.ptp(fit.response.effect("drift").shift[:64]) * HN.step_hz == pytest.approx(6, abs=0.5)


def test_fading_during_the_run():
    factor = fitted(in_run=lambda run, t: np.exp(-0.3 * run))[0].response.effect("fading").factor
    assert factor[63] / factor[0] == pytest.approx(np.exp(-0.3), abs=0.02)


@pytest.mark.parametrize("delay", [0.15, 0.8])
def test_a_first_delay_of_any_size(delay):
    assert fitted(delay=delay)[0].response.delay_s * C.sw_hz == pytest.approx(delay, abs=0.02)


def test_spoilt_fids_are_named_and_left_out(messages):
    lost = np.isin(np.arange(64), [9, 40])[:, None, None]
    warn(fitted(in_run=lambda run, t: np.exp(2j * np.pi * 150 * t * lost))[0])
    assert any("spoilt FIDs" in message and " 10, 41 " in message for message in messages)


def test_a_foot_on_the_direct_lines_is_no_peak():
    fit, _ = fitted(along=lambda t: 0.85 + 0.15 * np.exp(2 * np.pi * 16 * t * (1j - 0.5)))
    assert fit.response.effect("shims").report


def test_a_gaussian_part_on_both_axes():
    fit, _ = fitted(along=lambda t: np.exp(-((25 * t) ** 2)), across=lambda t: np.exp(-((60 * t) ** 2)))
    assert fit.response.effect("envelope").report


def test_multiplets_on_both_axes_are_one_row_each():
    partners = 1 + np.arange(COUNT) % 2
    split = {"along": lambda t: np.cos(np.pi * 9 * t), "across": lambda t: np.cos(np.pi * 35 * t) ** partners}
    fit, rows = fitted(**split, rates=(8, 15), points=GRID)
    assert np.median(fit.peaks.columns["X_J_HZ"]) == pytest.approx(9, abs=0.5)
    assert np.median(fit.peaks.columns["Y_J_HZ"]) == pytest.approx(35, abs=1)
    assert np.mean(fit.found.peaks.partners[rows, 1] == partners) > 0.9


def test_widths_that_differ_tenfold():
    rates = np.where(np.arange(COUNT) % 4, 20.0, 200.0)
    fit, rows = fitted(rates=(30, rates), across=np.sqrt(rates / 20))
    assert fit.peaks.width_hz[rows, 1] == pytest.approx(rates / np.pi, rel=0.25)


@pytest.mark.parametrize("snr", [3000, None])
def test_very_clean_data_takes_a_component_for_each_peak(snr):
    table = prcalc.read_peaks(EXAMPLES / "hnco.tab")
    fit = fit_samples(
        samples_of(prcalc.simulate(table, prcalc.read_experiment(EXAMPLES / "hnco.toml"), projections=True, snr=snr))
    )
    assert len(fit.peaks) == len(table) and len(fit.state.components) < 1.2 * len(table) and not doubts(fit)


@pytest.mark.parametrize("name", ["measured-ubiquitin", "measured-cold512-50"])
def test_a_measured_hsqc_with_no_options(case, name):
    peaks = prcalc.fit(prcalc.import_tilts(case(name) / "1"))
    found = referee("measured").score(case(name), peaks.ppm, peaks.height)
    assert found["found"] > 0.97 and found["false"] < 0.03


def test_an_hncacb_whose_signs_balance_has_its_alpha_carbons_positive(case):
    assert score(case("console-27"), prcalc.fit(prcalc.import_tilts(case("console-27") / "1")))["f1"] > 0.98


def test_linear_prediction_is_noticed(case):
    assert (
        score(case("ubiquitin-predicted"), prcalc.fit(prcalc.read_projections(case("ubiquitin-predicted"))))["f1"]
        > 0.96
    )
