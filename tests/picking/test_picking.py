"""The peak picker as a whole."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support import EXAMPLES, SHARED, needs_shared, score, shell
from support.lines import AXES, CENTRES, HEIGHTS, lines, noise

from prcalc import (
    PrcalcError,
    Spectrum,
    pick_peaks,
    read_experiment,
    read_peaks,
    read_projections,
    read_spectrum,
    reconstruct,
    simulate,
    write_peaks,
    write_spectrum,
)
from prcalc.picking import scan


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_position_height_width_and_volume_of_both_signs(count):
    axes = AXES[:count]
    peaks = pick_peaks(Spectrum.from_array(axes, lines(axes, CENTRES, HEIGHTS)))
    for at, axis in enumerate(axes):
        ppm = axis.carrier_ppm + (axis.size // 2 - CENTRES[:, at]) * axis.sw_hz / axis.size / axis.obs_mhz
        np.testing.assert_allclose(peaks.ppm[:, at], ppm, atol=1e-4)
        np.testing.assert_allclose(peaks.width_hz[:, at], 3.4 * axis.sw_hz / axis.size, rtol=0.03)
    np.testing.assert_allclose(peaks.height, HEIGHTS, rtol=1e-3)
    np.testing.assert_allclose(peaks.volume, HEIGHTS * (3.4 * np.sqrt(np.pi / np.log(16))) ** count, rtol=0.01)


def test_crossing_tails_are_no_peaks_but_a_peak_a_hundred_times_weaker_is():
    centres, heights = [[12, 10], [45, 36], [28, 23]], [1, 1, 0.01]
    data = lines(AXES[:2], centres, heights, width=2.0, shape=lambda x: 1 / (1 + 4 * x**2))
    spectrum = Spectrum.from_array(AXES[:2], data)
    assert len(pick_peaks(spectrum, 1e-4)) == 5
    np.testing.assert_allclose(pick_peaks(spectrum).height, heights, rtol=0.02)


def test_a_lorentzian_volume_holds_its_tails():
    data = lines(AXES[:2], [[31.4, 24.8]], [1.0], shape=lambda x: 1 / (1 + 4 * x**2))
    peaks = pick_peaks(Spectrum.from_array(AXES[:2], data))
    assert peaks.volume == pytest.approx([data.sum()], rel=1e-3)
    assert peaks.height == pytest.approx([1], rel=0.04)


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("seed", [0, 1])
def test_noise_holds_no_peaks_and_hides_none_of_ten_deviations(count, seed):
    axes = AXES[:count]
    floor = 0.2 * noise(axes, seed)
    assert len(pick_peaks(Spectrum.from_array(axes, floor))) == 0
    peaks = pick_peaks(Spectrum.from_array(axes, floor + lines(axes, CENTRES, HEIGHTS)))
    np.testing.assert_allclose(peaks.height, HEIGHTS, atol=0.7)


def test_the_specks_of_a_sparse_spectrum_are_left_out_and_its_weak_peaks_kept():
    rng, data = np.random.default_rng(0), np.zeros((50, 64))
    data[2:-2:3, 2:-2:3] = rng.permutation([*rng.uniform(20, 60, 12), 5, 4, *rng.exponential(0.2, 306)]).reshape(16, 20)
    heights = pick_peaks(Spectrum.from_array(AXES[:2], data)).height
    assert (heights > 3.9).sum() == 14 and len(heights) < 20


def test_a_giant_does_not_hide_the_other_peaks():
    rng, data = np.random.default_rng(0), np.zeros((50, 64))
    specks = 4 / np.arange(1, 261) ** 1.5
    data[2:-2:3, 2:-2:3] = rng.permutation([300, *rng.uniform(20, 60, 59), *specks]).reshape(16, 20)
    assert 60 <= len(pick_peaks(Spectrum.from_array(AXES[:2], data))) < 66


def test_a_sparse_spectrum_keeps_its_second_tier_of_peaks():
    rng, data = np.random.default_rng(0), np.zeros((50, 64))
    tiers = [*rng.uniform(70, 100, 70), *rng.uniform(11, 16, 20), *np.geomspace(4, 0.1, 230)]
    data[2:-2:3, 2:-2:3] = rng.permutation(tiers).reshape(16, 20)
    assert 90 <= len(pick_peaks(Spectrum.from_array(AXES[:2], data))) < 125


def test_the_side_lobes_of_a_window_are_no_negative_peaks():
    def cosine_window(x):
        return np.sinc(1.64 * x - 0.5) + np.sinc(1.64 * x + 0.5)

    data = lines(AXES[:2], [[20, 15], [45, 36]], [1, -0.1], width=2.5, shape=cosine_window) + 1e-3 * noise(AXES[:2])
    spectrum = Spectrum.from_array(AXES[:2], data)
    assert (pick_peaks(spectrum, 0.05).height < 0).sum() > 4
    assert (pick_peaks(spectrum).height < -0.05).sum() == 1


def test_ghosts_nearly_as_tall_as_the_peaks_draw_a_warning_and_hide_no_strong_peak(case, messages):
    peaks = pick_peaks(reconstruct(read_projections(case("plane16")), "fbp"))
    assert any("no clear gap" in message for message in messages)
    assert score(case("plane16"), peaks)["found"] >= 10


def test_the_ghosts_of_backprojection_are_predicted_although_they_rival_the_peaks(case):
    result = score(case("plane16"), pick_peaks(reconstruct(read_projections(case("plane16")), "bp")))
    assert result["found"] >= 12 and result["false"] == 0


@pytest.mark.parametrize("shape", [lambda x: 1 / (1 + 4 * x**2), lambda x: 2.0 ** (-4 * x**2)])
@pytest.mark.parametrize("seed", range(4))
def test_a_noiseless_spectrum_gives_its_peaks_over_a_range_of_a_hundred(shape, seed):
    rng, axes = np.random.default_rng(seed), [replace(axis, size=128) for axis in AXES[:3]]
    centres, heights = rng.uniform(8, 120, (100, 3)), 10 ** rng.uniform(-2, 0, 100) * rng.choice([1, -1], 100)
    assert 90 <= len(pick_peaks(Spectrum.from_array(axes, lines(axes, centres, heights, 2.0, shape)))) <= 105


def test_an_empty_spectrum_gives_an_empty_table():
    assert len(pick_peaks(Spectrum.from_array(AXES[:3], np.zeros((37, 50, 64))))) == 0


def test_a_weak_peak_in_a_quiet_slice_outranks_taller_artefacts_in_a_noisy_one():
    axes = AXES[:3]
    floor = noise(axes) * np.where(abs(np.arange(64) - 12) < 3, 1.0, 0.05)
    peaks = pick_peaks(Spectrum.from_array(axes, floor + lines(axes, CENTRES, [30, -5, 2])))
    assert floor.max() > 3
    np.testing.assert_allclose(peaks.height[abs(peaks.ppm[:, 0] - 8.625) > 0.1], [-5, 2], rtol=0.1)
    assert len(peaks) < 10 < len(pick_peaks(Spectrum.from_array(axes, floor), 2))


def test_a_threshold_is_taken_at_its_word():
    spectrum = Spectrum.from_array(AXES[:3], lines(AXES[:3], CENTRES, HEIGHTS))
    assert [len(pick_peaks(spectrum, level)) for level in (1.9, 2.1, 4.99, 5.01, 10)] == [3, 2, 2, 1, 0]


def test_a_far_larger_neighbour_of_the_other_sign_does_not_inflate_a_peak():
    data = np.zeros((50, 64))
    data[20, 30:32] = -100, 1
    assert pick_peaks(Spectrum.from_array(AXES[:2], data), 0.5).height == pytest.approx([-100, 1], rel=0.1)


def test_a_flat_top_is_one_peak_and_a_doublet_two():
    data = np.minimum(lines(AXES[:2], [[12, 10], [40, 30], [44.5, 30]], [9, 4, 3.5]), 6)
    assert len(pick_peaks(Spectrum.from_array(AXES[:2], data))) == 3


@pytest.mark.parametrize("order", [(1, 0, 2), (2, 0, 1), (1, 2, 0)])
def test_transposition_changes_nothing(order):
    data = 0.1 * noise(AXES[:3]) + lines(AXES[:3], CENTRES, HEIGHTS)
    stored = Spectrum.from_array([AXES[at] for at in order], data.T.transpose(order).T)
    ours = pick_peaks(replace(stored, transposition=tuple(np.argsort(order))))
    plain = pick_peaks(Spectrum.from_array(AXES[:3], data))
    assert ours.labels == plain.labels
    np.testing.assert_allclose(ours.ppm, plain.ppm)


@pytest.mark.parametrize("count", [2, 4])
def test_a_short_window_and_few_candidates_find_the_same_peaks(monkeypatch, count):
    axes = AXES[:count]
    data = 0.1 * noise(axes) + lines(axes, CENTRES, HEIGHTS)
    roomy = pick_peaks(Spectrum.from_array(axes, data))
    monkeypatch.setattr(scan, "_WINDOW_BYTES", 1)
    monkeypatch.setattr(scan, "_CANDIDATES", 40)
    planes = data.reshape(-1, 50, 64)
    tight = pick_peaks(Spectrum(tuple(axes), lambda: (plane.astype(np.float32) for plane in planes)))
    np.testing.assert_allclose(tight.ppm, roomy.ppm)


@needs_shared
def test_a_real_hsqc_gives_the_peaks_that_nmrpipe_picked():
    folder = SHARED / "data/formats/protein_L"
    series = read_spectrum(folder / "test1.ucsf")
    ours = pick_peaks(Spectrum.from_array(series.axes[::2], series.array()[:, 0]))
    theirs = read_peaks(folder / "test.tab")
    distances = abs(theirs.matched(ours.axes).ppm[:, None] - ours.ppm) / [0.01, 0.1]
    assert (distances.max(2)[:, : len(theirs)].min(1) < 1).mean() > 0.95
    # Their list stops at the backbone. Side chains and a minor form, a tenth as tall or less, stand well clear too.
    assert 20 < len(ours) - len(theirs) < 70
    assert (ours.height > 0).all()  # although every strong peak has negative wiggles of a hundred times the noise


@pytest.mark.parametrize("signs", [(1, 1, 1, 1), (1, 1, -1, -1)])
def test_ridges_table_1_comes_back_through_the_whole_pipe(tmp_path, signs):
    table = np.array([[10, 7, 0.2], [7.5, 5, 1], [11.5, 5.2, 0.5], [9.7, 3.2, 1]])
    rows = [f"{x} {y} 20 20 {height * sign}" for (x, y, height), sign in zip(table, signs)]
    (tmp_path / "peaks.tab").write_text("\n".join(["VARS X_PPM Y_PPM XW_HZ YW_HZ HEIGHT", *rows, ""]))
    experiment = f"--experiment {EXAMPLES}/ridge1.toml"
    done = shell(
        f"prcalc simulate -in peaks.tab {experiment} | prcalc project {experiment} | "
        "prcalc reconstruct --method hist | prcalc peaks --truth peaks.tab > found.tab",
        tmp_path,
    )
    assert "found 4 of 4 true peaks, missed 0, false 0" in done.stderr
    found = read_peaks(tmp_path / "found.tab")
    order = np.argsort(found.columns["TRUTH"])
    np.testing.assert_allclose(found.ppm[order], table[:, :2], atol=0.035)
    np.testing.assert_array_equal(np.sign(found.height[order]), signs)


def test_a_thin_axis_is_warned_of(messages):
    pick_peaks(Spectrum.from_array([AXES[0], replace(AXES[1], size=4)], np.zeros((4, 64))))
    assert "axis 'N' has only 4 points" in messages[0]


def test_wrong_arguments_raise_our_error():
    for arguments in ("spectrum.ft3",), (Spectrum.from_array(AXES[:1], np.zeros(64)), "3"):
        with pytest.raises(PrcalcError):
            pick_peaks(*arguments)
    with pytest.raises(PrcalcError, match="infinite"):
        pick_peaks(Spectrum.from_array(AXES[:1], np.where(np.arange(64) == 9, np.inf, 0)))


def test_a_multiple_of_the_noise_is_a_threshold_and_one_line_states_it(messages):
    spectrum = Spectrum.from_array(AXES[:3], 0.1 * noise(AXES[:3]) + lines(AXES[:3], CENTRES, HEIGHTS))
    assert [len(pick_peaks(spectrum, text)) for text in ("15x", "25 X", "60sigma", "99.5x")] == [3, 2, 1, 0]
    assert messages[0].startswith("3 peaks; threshold 15.0 times the noise (height 1.5")
    messages.clear()
    pick_peaks(spectrum)
    (line,) = messages
    assert 5 < float(re.match(r"3 peaks; threshold (\S+) times the noise", line)[1]) < 8


@pytest.mark.parametrize("text", ["0x", "-3x", "x", "infx", "3,5x", "8 times", 0])
def test_a_wrong_threshold_is_refused(text):
    with pytest.raises(PrcalcError, match="such as 8x"):
        pick_peaks(Spectrum.from_array(AXES[:1], np.zeros(64)), text)


def test_a_spectrum_of_zeros_has_no_noise_to_take_a_multiple_of():
    with pytest.raises(PrcalcError, match="give --threshold as a height"):
        pick_peaks(Spectrum.from_array(AXES[:2], np.pad([[1.0]], ((20, 29), (30, 33)))), "5x")


def test_a_region_keeps_its_part_of_the_list_and_of_the_truth(tmp_path):
    spectrum = Spectrum.from_array(AXES[:3], 0.1 * noise(AXES[:3]) + lines(AXES[:3], CENTRES, HEIGHTS))
    whole = pick_peaks(spectrum)
    write_spectrum(spectrum, tmp_path / "in.ft3")
    write_peaks(whole, tmp_path / "whole.tab")
    # The range ends half a point from the tallest peak, which a cut spectrum would have on its edge.
    done = shell("prcalc peaks -in in.ft3 --region N=11:20pts --threshold 10x --truth whole.tab > part.tab", tmp_path)
    assert "found 2 of 2 true peaks, missed 0, false 0" in done.stderr
    np.testing.assert_allclose(read_peaks(tmp_path / "part.tab").ppm, whole.ppm[[0, 2]], atol=1e-3)
    with pytest.raises(PrcalcError, match="no axis 'CA'"):
        pick_peaks(spectrum, region=["CA=50:60"])


def test_a_list_that_was_cut_short_says_so(monkeypatch, messages):
    monkeypatch.setattr(scan, "_CANDIDATES", 40)
    centres = [(x, y) for x in range(4, 60, 6) for y in range(4, 46, 6)]
    data = lines(AXES[:2], centres, np.linspace(1, 2, len(centres)), 1.5) + 0.01 * noise(AXES[:2])
    assert len(pick_peaks(Spectrum.from_array(AXES[:2], data))) <= 40
    assert any("too many" in message for message in messages)


@pytest.mark.parametrize(
    ("method", "sign", "warning"),
    [("lv", -1, "both signs"), ("lv", 1, None), ("hblv", -1, None), ("bp", 1, "ghosts of"), ("hist", 1, "ghosts of")],
)
def test_a_formula_that_loses_peaks_names_a_better_one(messages, method, sign, warning):
    table = read_peaks(EXAMPLES / "hnco.tab")
    table = table.rows(np.arange(len(table)).repeat(2))
    second = np.arange(len(table)) % 2
    table = replace(table, ppm=table.ppm + np.outer(second, [0, 0, 1.5]), height=table.height * (sign / 2) ** second)
    data = simulate(table, read_experiment(EXAMPLES / "hnco.toml"), projections=True, snr=100)
    pick_peaks(reconstruct(data, method, size=48, threads=1))
    assert [warning in text for text in messages if "hblv or fit" in text] == [True] * bool(warning)
