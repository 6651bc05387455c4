"""`fit` from end to end on (4,3)D sets and on scattered points."""

import numpy as np
import pytest
from support import SHARED, cubes, needs_shared, referee, score

import prcalc
from prcalc.api.fit import fit_files
from prcalc.api.merge import merge_files

KINDS = {
    "cubes": lambda: cubes.cubes(noise=0.05, late=True),
    "2D": lambda: cubes.scattered(1, 30, 0.01),
    "3D": lambda: cubes.scattered(2, 60, 0.02, (False, True)),
    "4D": lambda: cubes.scattered(3, 80, 0.02, (True, False, False)),
}


def assert_the_three_peaks(found, axes):
    wanted = cubes.OFFSETS_HZ[:, : len(axes)]
    assert found.labels == tuple(axis.label for axis in axes) and len(found) == 3
    apart_hz = abs(found.offsets_hz(axes)[:, None] - wanted).max(2)
    assert apart_hz.min(0).max() < 4
    heights = found.height[apart_hz.argmin(0)]
    assert np.allclose(heights / heights[0], cubes.AMPLITUDES, rtol=0.05)


@pytest.mark.parametrize("kind", KINDS)
def test_the_bare_formula_gives_its_peaks_and_its_spectrum(kind):
    data = KINDS[kind]()
    found = prcalc.fit(data, threads=1)
    assert_the_three_peaks(found, data.all_axes)
    spectrum = prcalc.reconstruct(data, "fit", threads=1).array().T
    for offsets_hz in cubes.OFFSETS_HZ:
        index = [axis.size // 2 - round(hz / axis.step_hz) for axis, hz in zip(data.all_axes, offsets_hz)]
        around = spectrum[tuple(slice(at - 1, at + 2) for at in index)]
        assert spectrum[tuple(index)] == around.max() > 0.6 * spectrum.max()


@pytest.mark.parametrize("kind", ["cubes", "3D"])
def test_shards_and_anchors(tmp_path, monkeypatch, kind):
    data = KINDS[kind]()
    monkeypatch.chdir(tmp_path)
    prcalc.write_projections(data, "set")
    last = len(data.all_axes) - 1
    amides = prcalc.PeakTable(("HN", data.all_axes[last].label), cubes.table().ppm[:, [0, last]][[0, 2]], np.ones(2))
    prcalc.write_peaks(amides, "amides.tab")
    for shard in "1/2", "2/2":
        plain = {"overwrite": False, "format": None, "threads": 1, "skip_existing": False}
        fit_files("set", None, "part{shard}.tab", shard=shard, anchor="amides.tab", **plain)
    merge_files(["part1.tab", "part2.tab"], "whole.tab")
    assert_the_three_peaks(prcalc.read_peaks("whole.tab"), data.all_axes)


def test_a_shard_of_tails_alone_draws_no_warning(tmp_path, messages):
    prcalc.write_projections(cubes.cubes(), tmp_path / "set")
    plain = {"overwrite": False, "format": None, "threads": 1, "skip_existing": False}
    fit_files(tmp_path / "set", None, tmp_path / "part.tab", shard="6/6", **plain)
    assert not len(prcalc.read_peaks(tmp_path / "part.tab")) and "unexplained" not in str(messages)


def test_simulated_heights_come_back_from_a_schedule(tmp_path):
    np.savetxt(tmp_path / "nuslist", cubes.scattered(3, 80).schedule, "%d")
    found = prcalc.fit(prcalc.simulate(cubes.table(), cubes.plan(), schedule=tmp_path / "nuslist", snr=300), threads=1)
    assert np.allclose(found.height, np.sort(cubes.AMPLITUDES)[::-1], rtol=0.03)


@needs_shared
@pytest.mark.parametrize(("points", "noise", "least"), [(60, 0.0, 0.97), (171, 1.0, 0.825)])
def test_a_few_per_cent_of_the_measured_hnco(tmp_path, points, noise, least):
    bruker = referee("bruker")
    bruker.ubiquitin_hnco(tmp_path, bruker.scattered(points, 33), noise=noise)
    assert score(tmp_path, prcalc.fit(prcalc.import_tilts(tmp_path / "1")))["f1"] >= least


@needs_shared
def test_a_real_hsqc_with_its_water_gives_the_amides_of_the_fully_sampled_one():
    real = SHARED / "data" / "formats"
    full = prcalc.fit(prcalc.import_tilts(real / "bruker_hsqc", region="10.2:5.8"))
    amides = full.ppm[full.height > 0.3 * np.sort(full.height)[-40]]
    found = prcalc.fit(prcalc.import_tilts(real / "bruker_nus_hsqc"))
    near = lambda ppm: (abs(ppm[:, None] - found.ppm) < [0.04, 0.4]).all(2)
    assert len(amides) > 75 and near(amides).any(1).mean() > 0.97 and near(full.ppm).any(0).mean() > 0.95
