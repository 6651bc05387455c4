"""Series of simulated sets, whose true heights and shifts are known."""

from dataclasses import replace

import numpy as np
import pytest
from support import EXAMPLES, cubes, needs_shared, referee, shell

import prcalc
from prcalc.api.series import series
from prcalc.errors import PrcalcError

PLAN = prcalc.read_experiment(EXAMPLES / "hnco.toml")
PLAN = replace(PLAN, entries=PLAN.entries[:2] + PLAN.entries[4:6] + PLAN.entries[10:12])
TRUTH = prcalc.read_peaks(EXAMPLES / "hnco.tab")


def recorded(factor, seed, ppm=TRUTH.ppm, plan=PLAN, **kind):
    """With the same noise, whatever the heights."""
    table = replace(TRUTH, height=TRUTH.height * factor, ppm=ppm)
    snr = 25 * abs(table.height).max()
    return prcalc.simulate(table, plan, snr=snr, seed=seed, **(kind or {"projections": True}))


def deviations(table, at, true):
    return (table.columns[f"Z_A{at}"] - true) / table.columns[f"DZ_A{at}"]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@needs_shared
def test_the_referees_decay(tmp_path):
    referee("cases").CASES["lab-series"](tmp_path)
    sets = [prcalc.read_projections(tmp_path / str(at)) for at in range(1, 5)]
    found = series(sets, prcalc.fit(sets[0]))
    for at, true in enumerate((0.4, 0.15, 0.06), 1):
        assert np.median(found.columns[f"Z_A{at}"]) == pytest.approx(true, rel=0.08)
        assert 1 / 1.5 < rms(deviations(found, at, true)) < 1.5


def test_heights_far_below_the_noise_or_of_the_other_sign_have_no_bias(messages):
    scales = [1, 0.01, -0.3, np.linspace(0.05, 1.5, len(TRUTH))]
    found = series([recorded(scale, seed) for seed, scale in enumerate(scales)], TRUTH)
    for at, true in enumerate(scales[1:], 1):
        off = deviations(found, at, true)
        assert abs(off.mean()) < 3 / np.sqrt(len(off)) and 0.7 < rms(off) < 1.4
    assert (found.columns["Z_A1"] < 0).sum() > 5 and (found.columns["Z_A0"] == 1).all()
    assert not any("--track" in message for message in messages)


def test_the_table_keeps_its_rows_though_it_is_partial_misreferenced_and_has_rows_without_peaks(messages):
    table = TRUTH.rows(np.arange(60, 0, -2))
    ppm = table.ppm + np.random.default_rng(0).normal([0.03, -0.4, 0.2], [0.003, 0.03, 0.02], table.ppm.shape)
    ppm[0], ppm[1, 0] = (9.9, 105.0, 180.0), 14.0
    table = replace(table, ppm=ppm, columns={"INDEX": np.arange(160, 100, -2), "Z_A7": np.ones(len(table))})
    found = series([recorded(1, 1), recorded(0.3, 2)], table)
    assert (found.ppm == ppm).all() and found.assignments == table.assignments
    assert (found.columns["INDEX"] == table.columns["INDEX"]).all() and "Z_A7" not in found.columns
    assert abs(found.columns["HEIGHT_A0"][0]) < 4 * found.columns["DHEIGHT_A0"][0]
    assert np.isnan(found.columns["Z_A1"][1]) and rms(deviations(found, 1, 0.3)[2:]) < 1.5
    assert any("lie outside" in text for text in messages) and any("hardly shows" in text for text in messages)


def test_a_strong_peak_that_has_shifted_slightly_keeps_its_height():
    factor, ppm = np.where(np.arange(len(TRUTH)) < 3, 30, 1), TRUTH.ppm.copy()
    ppm[:3, 0] += np.array([4, -4, 3]) / 800
    found = series([recorded(factor, 1), recorded(factor / 2, 2, ppm)], TRUTH)
    assert found.columns["Z_A1"][:3] == pytest.approx([0.5] * 3, rel=0.06)


def test_a_weak_first_set_of_tilts_at_other_angles():
    other = prcalc.read_experiment(EXAMPLES / "hnco.toml")
    weak, strong = recorded(0.3, 1, plan=other), recorded(1, 2)
    found = series([weak, strong], TRUTH)
    assert np.median(found.columns["Z_A1"]) == pytest.approx(1 / 0.3, rel=0.05)
    tilts = series([recorded(scale, seed, tilts=True) for seed, scale in enumerate((1, 0.1))], TRUTH)
    assert np.median(tilts.columns["Z_A1"]) == pytest.approx(0.1, rel=0.08)


def test_cubes_and_scattered_data():
    for data in cubes.cubes, lambda noise: cubes.scattered(3, noise=noise):
        first, second = data(noise=0.04), data(noise=0.16)
        if isinstance(second, prcalc.ScatteredSet):
            second = replace(second, values=second.values / 4)
        else:
            second = replace(second, projections=tuple(replace(p, data=p.data / 4) for p in second.projections))
        for track in False, True:
            found = series([first, second], prcalc.fit(first), track=track)
            assert found.columns["Z_A1"] == pytest.approx([0.25] * 3, rel=0.05)


def test_a_titration_whose_peaks_move_a_linewidth_a_step(messages):
    rng = np.random.default_rng(3)
    directions = rng.normal(size=TRUTH.ppm.shape)
    linewidth_ppm = np.array([30 / 800, 60 / 81, 60 / 201])  # as observed
    step = directions / np.linalg.norm(directions, axis=1, keepdims=True) * linewidth_ppm
    step[::3] = 0
    factors = np.ones((5, len(TRUTH)))
    factors[2, 1] = 1e-4  # broadened beyond detection at the midpoint
    sets = [recorded(factors[at], at, TRUTH.ppm + at * step) for at in range(5)]
    found = series(sets, TRUTH, track=True)
    for at in range(5):
        ppm = np.column_stack([found.columns[f"{letter}_PPM_A{at}"] for letter in "XYZ"])
        lost = np.isnan(ppm[:, 0])
        assert np.flatnonzero(lost).tolist() == ([1] if at == 2 else [])
        assert (abs(ppm - TRUTH.ppm - at * step)[~lost] < linewidth_ppm / 5).all()
        change = np.linalg.norm(at * step * [1, 0.14, 0.3], axis=1)
        assert found.columns[f"CSP_A{at}"][~lost] == pytest.approx(change[~lost], abs=0.02)
        errors = found.columns[f"Z_A{at}"] - factors[at]
        assert rms(errors) < 0.06 and (abs(errors) < np.maximum(3 * found.columns[f"DZ_A{at}"], 0.15)).all()
    series(sets[:2], TRUTH)
    assert any("add --track" in message for message in messages)


def test_relative_heights_stay_when_axes_are_exchanged():
    table = replace(TRUTH, columns=dict.fromkeys(("Z_A0", "DZ_A0", "Z_PPM_A0"), TRUTH.height))
    assert list(table.transposed([0, 2, 1]).columns) == ["Z_A0", "DZ_A0", "Y_PPM_A0"]


def test_what_is_no_series_is_refused(tmp_path):
    one = recorded(1, 1)
    with pytest.raises(PrcalcError, match="process all sets alike"):
        series([one, one.on_slices(range(100))], TRUTH)
    with pytest.raises(PrcalcError, match="sets of one experiment"):
        series([one, cubes.cubes()], TRUTH)
    with pytest.raises(PrcalcError, match="has no peaks"):
        series([one, one], TRUTH.rows(np.arange(0)))
    prcalc.write_projections(one, tmp_path / "one")
    prcalc.write_peaks(TRUTH, tmp_path / "x.tab")
    assert "at least two" in shell("prcalc series one --at x.tab", tmp_path, status=2).stderr
