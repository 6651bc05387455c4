"""reconstruct --method rjmcmc, from projections to spectrum, peak table and trace."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from support import needs_shared, referee, score, shell
from support.rjmcmc import Scene, coverage, sampled

from prcalc import read_projections, write_projections
from prcalc.api.peaks import pick_peaks
from prcalc.api.reconstruct.spectrum import reconstruct
from prcalc.errors import OptionError
from prcalc.formats.peaks.files import read_peaks

OFFSETS_HZ, AMPLITUDES = [(250, -300), (-140, 20), (60, 210), (-400, -150)], [1, -0.7, 0.5, 0.2]
QUICK = {"sweeps": 600, "chains": 2}


def likely(table):
    return table.rows(table.columns["PROB"] > 0.5)


def amides():
    """Three peaks, with their tops at slices 8, 9.4 and 27 of 40."""
    lines = np.exp2(-(((np.arange(40) - np.array([[8], [9.4], [27]])) / 1.5) ** 2))
    return Scene(OFFSETS_HZ[:3], AMPLITUDES[:3], lines=lines)


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"half_dwell": True, "narrowing": 0.6},
        {"kept": range(25, 140)},
        {"gaussian": True, "widths_hz": 25.0},
        {"gains": np.array([1, 1.25, 0.8, 1.1, 0.9, 0.95]) * np.exp(1j * np.radians([5, -8, 0, 10, -4, 6]))},
        {"noise": 0.0},
        {"offsets_hz": np.column_stack([OFFSETS_HZ, [500, -100, 0, 300]])},
    ],
    ids=["plain", "folded", "extracted", "gaussian", "gains and phases", "no noise", "three axes"],
)
def test_peaks_of_both_signs_have_their_places_widths_and_heights(variant):
    scene = Scene(**{"offsets_hz": OFFSETS_HZ, "amplitudes": AMPLITUDES, "noise": 0.02, **variant})
    mean, table, _ = sampled(scene.projections(), lineshape="gaussian" if scene.gaussian else None, **QUICK)
    table = likely(table)
    assert table.offsets_hz(scene.axes) == pytest.approx(scene.offsets_hz, abs=2)
    assert table.height == pytest.approx(scene.heights, rel=0.07)
    assert table.width_hz[0] == pytest.approx(scene.widths_hz, rel=0.2)
    for offsets_hz, height in zip(scene.offsets_hz, scene.heights):
        at = [round(axis.size // 2 - hz / axis.step_hz) for axis, hz in zip(scene.axes, offsets_hz)]
        assert 0.7 < mean[tuple(at[::-1])] / height < 1.07


def test_a_window_that_the_header_omits_is_taken_to_be_the_usual_one():
    scene = Scene(OFFSETS_HZ, AMPLITUDES, window_known=False)
    table = likely(sampled(scene.projections(), **QUICK)[1])
    assert table.offsets_hz(scene.axes) == pytest.approx(scene.offsets_hz, abs=4)
    assert table.height == pytest.approx(scene.heights, rel=0.1)


def test_one_common_width_as_in_the_paper():
    scene = Scene(OFFSETS_HZ, AMPLITUDES, np.array([20.0, 9.0]))
    table = likely(sampled(scene.projections(), width_spread=0, **QUICK)[1])
    assert np.ptp(table.width_hz, axis=0).max() < 0.01
    assert table.width_hz[0] == pytest.approx([20, 9], rel=0.1)


def test_90_percent_intervals_cover_90_percent():
    held = coverage(50, chains=2)
    assert held.mean() == pytest.approx(0.9, abs=0.035)
    assert held.mean(0) == pytest.approx(0.9, abs=0.06)


def test_a_peak_grows_more_probable_with_its_height():
    def probability(amplitude):
        table = sampled(Scene(OFFSETS_HZ[:2], [1, amplitude], noise=0.2).projections(), **QUICK)[1]
        near = np.linalg.norm(table.offsets_hz(table.axes) - OFFSETS_HZ[1], axis=1) < 20
        return table.columns["PROB"][near].sum()

    chances = [probability(amplitude) for amplitude in np.arange(0.05, 0.22, 0.015)]
    assert chances[0] == 0 and chances[-1] > 0.99
    assert any(0.1 < chance < 0.9 for chance in chances)


def test_a_3d_set_has_each_peak_once_and_its_noise_is_not_sampled():
    scene = amides()
    mean, table, trace = sampled(scene.projections(), **QUICK)
    table = likely(table)
    assert table.axes[0].index_of_ppm(table.ppm[:, 0]) == pytest.approx([8, 9.4, 27], abs=0.15)
    assert table.offsets_hz(table.axes)[:, 1:] == pytest.approx(scene.offsets_hz, abs=3)
    assert table.height == pytest.approx(scene.heights, rel=0.08)
    assert ((table.columns["X_LO"] < table.ppm[:, 0]) & (table.ppm[:, 0] < table.columns["X_HI"])).all()
    visited = set(trace.columns["SLICE"] - 1)
    assert {6, 7, 8, 9, 10, 11, 26, 27, 28} <= visited and len(visited) < 18
    assert not mean[..., sorted(set(range(40)) - visited)].any()


def test_the_seed_alone_decides_the_result():
    projections, options = amides().projections(), {"sweeps": 100, "chains": 2}
    mean, table, _ = sampled(projections, **options)
    assert np.array_equal(sampled(projections, threads=3, **options)[0], mean)
    assert not np.array_equal(sampled(projections, seed=1, **options)[0], mean)
    part, few, _ = sampled(projections, region=["HN=10:20pts"], **options)
    assert np.array_equal(part, mean[..., 9:20])
    tops = np.rint(table.axes[0].index_of_ppm(table.ppm[:, 0]))
    assert len(few) and np.array_equal(few.ppm, table.ppm[(tops >= 9) & (tops < 20)])


def test_it_reports_its_run_and_warns_when_it_cannot_be_trusted(caplog):
    projections = Scene(OFFSETS_HZ, AMPLITUDES).projections()
    with caplog.at_level(logging.INFO, "prcalc"):
        trace = sampled(projections)[2]
    assert all(word in caplog.text for word in ("birth", "merge", "effective sample size", "split R-hat"))
    assert {record.levelname for record in caplog.records} == {"INFO"}
    assert len(trace) == 4 * 2000 and np.median(trace.columns["PEAKS"]) == 4
    sampled(projections, sweeps=12)
    assert "has not converged" in caplog.text
    sampled(projections, max_peaks=2, **QUICK)
    assert "raise --max-peaks" in caplog.text
    with pytest.raises(OptionError, match="past the limit"):
        sampled(projections, sweeps=10**7)


def test_chains_that_fit_equally_well_with_different_peaks_have_not_converged(caplog):
    """Two projections cannot tell two equal peaks from their ghosts."""
    projections = Scene(OFFSETS_HZ[:2], [1, 1]).projections()
    table = sampled(replace(projections, projections=projections.projections[:2]), chains=8)[1]
    assert "has not converged: split R-hat of the height at" in caplog.text
    assert ((table.columns["PROB"] > 0.1) & (table.columns["PROB"] < 0.9))[:4].all()


def test_shards_merge_into_the_whole(tmp_path):
    write_projections(amides().projections(), tmp_path / "set")
    run = "prcalc reconstruct -in set --method rjmcmc --sweeps 100 --chains 2 --seed 3 --threads 1"
    shell(
        f"{run} -out all.ft3 --peaks all.tab --trace trace.tab && "
        f"for i in 1 2; do {run} --shard $i/2 -out 's{{shard}}.ft3' --peaks 's{{shard}}.tab' || exit; done && "
        "prcalc merge s?.ft3 -out merged.ft3 && prcalc merge s?.tab -out merged.tab",
        tmp_path,
    )
    assert (tmp_path / "merged.ft3").read_bytes()[2048:] == (tmp_path / "all.ft3").read_bytes()[2048:]
    whole, merged = (read_peaks(tmp_path / name) for name in ("all.tab", "merged.tab"))
    assert len(whole) >= 3 and np.array_equal(whole.ppm, merged.ppm)
    assert "SLICE CHAIN SWEEP PEAKS MISFIT" in (tmp_path / "trace.tab").read_text()


@needs_shared
@pytest.mark.parametrize("seed", [5, 1, 2, 3])
def test_the_papers_plane_with_its_doublet(tmp_path, seed):
    referee("cases").plane16(tmp_path, seed=seed)
    result = score(tmp_path, pick_peaks(reconstruct(read_projections(tmp_path), "rjmcmc", threads=1)))
    assert result["best_f1"] == 1 and result["f1"] > 0.94 and result["height_r"] > 0.995


def test_measured_ubiquitin_even_with_a_short_run(case):
    spectrum = reconstruct(read_projections(case("ubiquitin-6")), "rjmcmc", threads=1, sweeps=200, chains=1)
    assert score(case("ubiquitin-6"), pick_peaks(spectrum))["best_f1"] > 0.95
