"""`reconstruct --method fit` on scattered data, against plain transforms of the bare formula."""

from dataclasses import replace

import numpy as np
import pytest
from support import cubes, referee

import prcalc
from prcalc.api.reconstruct.command import reconstruct_files
from prcalc.errors import PrcalcError


def fully_sampled(count, late=False):
    """Without noise, with the first axis last but one."""
    spectrum = cubes.along_direct()
    for at, axis in enumerate((cubes.H, cubes.C, cubes.N)[:count]):
        signal = cubes.signal((np.arange(12)[:, None] + late / 2) / axis.sw_hz, cubes.OFFSETS_HZ[:, [at + 1]])
        spectrum = np.einsum("kp,p...->pk...", cubes._transformed(signal, axis.sw_hz, axis.size, late), spectrum)
    return spectrum.sum(0)


@pytest.mark.parametrize(("count", "points", "late"), [(1, 30, False), (2, 50, True), (3, 60, False)])
def test_the_gaps_are_filled(count, points, late):
    data = cubes.scattered(count, points, 0.01, (late,) * count)
    found, wanted = prcalc.reconstruct(data, "fit", threads=1).array(), fully_sampled(count, late)
    assert abs(found - wanted).max() < 0.02 * wanted.max()


def test_the_residual_has_the_noise_of_a_height_and_no_peaks():
    data = cubes.scattered(2, 50, 0.05)
    data = replace(data, **_each_point_once(data))
    left = prcalc.reconstruct(data, "fit", residual=True, threads=1).array()
    window = cubes.window(12)
    weights = window[data.schedule].prod(1)
    noise = 0.05 * np.linalg.norm(weights) * window.sum() ** 2 / weights.sum()
    assert left.std() == pytest.approx(noise, rel=0.1)
    assert abs(left).max() < 5 * noise < 0.3 * fully_sampled(2).max()


def _each_point_once(data):
    kept = np.unique(data.schedule, axis=0, return_index=True)[1]
    return {"schedule": data.schedule[kept], "values": data.values[kept]}


def test_the_time_domain_regions_and_anchors(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = cubes.scattered(2, 50, 0.02)
    whole = prcalc.reconstruct(data, "fit", threads=1).array()
    rows = prcalc.reconstruct(data, "fit", time_domain=True, threads=1).array()
    for axis in cubes.C, cubes.H:
        rows = cubes._transformed(rows[::2] + 1j * rows[1::2], axis.sw_hz, axis.size).swapaxes(0, 1)
    np.testing.assert_allclose(rows, whole, atol=1e-4 * whole.max())
    part = prcalc.reconstruct(data, "fit", region=["HN=5:12pts", "C=3:20pts"], threads=2).array()
    np.testing.assert_allclose(part, whole[2:20, :, 4:12], atol=1e-4 * whole.max())
    prcalc.write_projections(data, "set")
    ppm = cubes.table().ppm[:, [0, 2]]
    prcalc.write_peaks(prcalc.PeakTable(("HN", "C"), ppm, np.ones(3)), "anchors.tab")
    reconstruct_files("set", None, "a.ft3", method="fit", anchor="anchors.tab", peaks="a.tab", threads=1)
    assert prcalc.read_peaks("a.tab").columns["ANCHOR"].tolist() == [1, 3, 2]
    with pytest.raises(PrcalcError, match="--extend is for scattered data"):
        prcalc.reconstruct(cubes.cubes(), "fit", extend=2)


def test_broad_humps_are_drawn_as_they_are(case):
    """hmsIST has an error of 0.059 on the same samples."""
    place = case("spectrum-humps")
    found = referee("spectra").score(place, prcalc.reconstruct(prcalc.read_projections(place), "fit").array())
    assert found["error"] < 0.059 and 0.8 < found["weak"] < 1.2 and found["artefact"] < 6 and found["floor"] > 0.9
