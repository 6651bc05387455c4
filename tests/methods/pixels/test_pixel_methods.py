"""What map, maxent and gibbs all promise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from support import referee, score
from support.pixels import FINE, HEIGHTS, OFFSETS_HZ, SIX
from support.sets import AXES, in_space, protein, record, window

from prcalc import read_projections
from prcalc.api.peaks import pick_peaks
from prcalc.api.reconstruct.spectrum import Reconstruction, reconstruct
from prcalc.model.axis import Processing
from prcalc.model.lineshape import Window

QUICK = {"map": {}, "maxent": {}, "gibbs": {"sweeps": 60}}
METHODS = pytest.mark.parametrize("method", QUICK)


def tops(projections, method, share=0.15, **options):
    """Offsets and heights of every extremum above a share of the tallest, tallest first."""
    image = reconstruct(projections, method, **QUICK[method], **options).array()
    at = np.argwhere((ndimage.maximum_filter(abs(image), 3) == abs(image)) & (abs(image) > share * abs(image).max()))
    at = at[np.argsort(-abs(image[tuple(at.T)]))]
    return np.column_stack([axis.hz(i) for axis, i in zip(projections.axes, at.T[::-1])]), image[tuple(at.T)]


def assert_finds_the_four(projections, method):
    offsets_hz, heights = tops(projections, method)
    np.testing.assert_allclose(offsets_hz, OFFSETS_HZ[np.argsort(-HEIGHTS)], atol=25)
    return heights


@METHODS
@pytest.mark.parametrize(("rate", "noise"), [(10, 0.03), (150, 0.03), (60, 0)])
def test_each_line_is_one_peak_as_high_as_in_the_projections(method, rate, noise):
    heights = assert_finds_the_four(record(SIX, OFFSETS_HZ, HEIGHTS, axes=FINE, rate=rate, noise=noise), method)
    typical = np.median(
        [window(24) @ np.exp(-rate * abs(n).sum() * np.arange(24) / (abs(n) @ [2000, 1500])) for n in SIX]
    )
    np.testing.assert_allclose(heights, np.sort(HEIGHTS)[::-1] * typical, rtol=0.25)


@METHODS
def test_folded_half_dwell_projections(method):
    members = []
    for p in record(SIX, OFFSETS_HZ, HEIGHTS, axes=FINE, narrow=0.55).projections:
        t, shape = (np.arange(24) + 0.5) / p.tilt.sw_hz, Window(first_point=1.0)
        fid = np.exp(np.outer(t, 2j * np.pi * OFFSETS_HZ @ p.direction - 40 * np.abs(p.direction).sum())) @ HEIGHTS
        data = (np.exp(-2j * np.pi * np.outer(p.tilt.hz(), t)) @ (fid * shape.weights(24, p.tilt.sw_hz))).real
        tilt = replace(p.tilt, processing=Processing(24, shape, p1_deg=180))
        members.append(replace(p, tilt=tilt, data=data[:, None].astype(np.float32), half_dwell=True))
    assert_finds_the_four(replace(record(SIX, OFFSETS_HZ, HEIGHTS, axes=FINE), projections=tuple(members)), method)


@METHODS
def test_points_removed_by_extraction_do_not_vote(method):
    whole = record(SIX, OFFSETS_HZ, HEIGHTS, axes=FINE, noise=0.03)
    members = [replace(p, tilt=p.tilt.cut(range(34, 96)), data=p.data[34:]) for p in whole.projections[:3]]
    cut = replace(whole, projections=(*members, *whole.projections[3:]))
    np.testing.assert_allclose(assert_finds_the_four(cut, method), tops(whole, method)[1], rtol=0.2)


@pytest.mark.parametrize("method", ["map", "maxent"])
def test_three_indirect_axes_and_both_signs(method):
    offsets_hz = [[610, -433, 900], [-720, 95, -400], [40, 560, 150]]
    projections = record(in_space(3), offsets_hz, [1, -0.7, 0.4], points=12, size=48, noise=0.05)
    found_hz, heights = tops(projections, method, signed=True)
    assert (abs(found_hz - offsets_hz) <= [0.7 * axis.step_hz for axis in AXES]).all()
    assert list(np.sign(heights)) == [1, -1, 1]


@METHODS
def test_a_region_with_other_threads_is_the_cut_from_the_whole(method):
    projections = protein(SIX, 44, signed=False, points=12, size=48)[0]
    whole = reconstruct(projections, method, threads=1, **QUICK[method]).array()
    part = reconstruct(projections, method, threads=3, region=["HN=8:21pts", "N=5:30pts"], **QUICK[method]).array()
    assert whole.min() == 0 < part.max()
    np.testing.assert_array_equal(part, whole[:, 4:30, 7:21])


@pytest.mark.parametrize("method", ["map", "maxent"])
def test_negative_peaks_are_drawn_unasked(method, caplog):
    heights = HEIGHTS * [1, -1, 1, -1]
    offsets_hz, found = tops(record(SIX, OFFSETS_HZ, heights, axes=FINE, noise=0.03), method)
    np.testing.assert_allclose(offsets_hz, OFFSETS_HZ[np.argsort(-HEIGHTS)], atol=25)
    assert list(np.sign(found)) == list(np.sign(heights[np.argsort(-HEIGHTS)])) and not caplog.text


def test_gibbs_reports_negative_peaks_and_only_them(caplog):
    assert Reconstruction(protein(SIX, signed=False)[0], "gibbs", {}).method and not caplog.text
    assert Reconstruction(protein(SIX, signed=True)[0], "gibbs", {}).method
    assert "gibbs assumes positive peaks, but the data has negative ones" in caplog.text


@METHODS
def test_slices_of_noise_are_not_solved(method):
    line = np.exp(-0.5 * (np.arange(200) - 60.0) ** 2)[None]
    job = Reconstruction(record(SIX, OFFSETS_HZ[:1], line, noise=0.05), method, QUICK[method])
    solved = [index for batch in job.method.batches(job.whole) for index in batch]
    assert {58, 60, 62} <= set(solved) and len(solved) < 40
    assert set(np.flatnonzero(job.spectrum(job.whole).array().any((0, 1)))) <= set(solved)


@METHODS
@pytest.mark.parametrize("noise", [0, 1])
def test_a_plane_with_no_peaks(method, noise):
    image = reconstruct(record(SIX, [[0, 0]], [1e-9], noise=noise), method, **QUICK[method]).array()
    assert np.isfinite(image).all() and image.max() < 2


@pytest.mark.parametrize(("method", "least"), [("map", 0.96), ("maxent", 0.93), ("gibbs", 0.93)])
def test_plane16_with_its_doublet_and_other_seeds(method, least, case, tmp_path):
    shorter = {"sweeps": 500} if method == "gibbs" else {}
    peaks = pick_peaks(reconstruct(read_projections(case("plane16")), method, **shorter))
    result = score(case("plane16"), peaks)
    # maxent ranks the weakest peak below an artefact, and so below the default cut.
    assert result["best_f1"] >= least and result["found"] >= (15 if method == "maxent" else 16)
    true_ppm, _, _, tolerance = referee("score").read_truth(case("plane16"))
    assert (abs(peaks.ppm - true_ppm[:2, None]) < tolerance).all(2).any(1).all()
    for seed in 21, 22:
        referee("cases").plane16(tmp_path / str(seed), seed=seed)
        spectrum = reconstruct(read_projections(tmp_path / str(seed)), method, **QUICK[method])
        assert score(tmp_path / str(seed), pick_peaks(spectrum))["best_f1"] >= least


def test_measured_ubiquitin_from_six_projections(case):
    peaks = pick_peaks(reconstruct(read_projections(case("ubiquitin-6")), "map"))
    result = score(case("ubiquitin-6"), peaks)
    assert result["best_f1"] > 0.95 and result["height_r"] > 0.98 and peaks.height.min() > 0


@pytest.mark.parametrize("method", ["maxent", "gibbs"])
def test_the_tallest_peaks_of_a_crowded_part_of_ubiquitin_are_the_true_ones(method, case):
    true_ppm, _, required, _ = referee("score").read_truth(case("ubiquitin-6"))
    count = (required & (abs(true_ppm[:, 0] - 8.5) < 0.14)).sum()
    spectrum = reconstruct(read_projections(case("ubiquitin-6")), method, region=["HN=8.35:8.65"], **QUICK[method])
    peaks = pick_peaks(spectrum)
    assert count > 8 and score(case("ubiquitin-6"), peaks.rows(np.arange(len(peaks)) < count))["found"] >= count - 1
