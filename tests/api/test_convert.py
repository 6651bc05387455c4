"""convert --region and --shift."""

import numpy as np
import pytest
from support import SAMPLES

import prcalc
from prcalc import Axis, PrcalcError, Spectrum
from prcalc.api.convert import convert

STORED = SAMPLES / "release-1"
AXES = (
    Axis("HN", 800, 800, 8, 10),
    Axis("N", 81, 810, 118, 7),
    Axis("CO", 201, 804, 175, 6),
    Axis("CA", 201, 900, 55, 5),
)


@pytest.mark.parametrize(("count", "kind"), [(1, "ft1"), (2, "ucsf"), (3, "nv"), (4, "ft4")])
def test_a_region_of_a_spectrum_keeps_its_values_and_shifts(tmp_path, count, kind):
    data = np.random.default_rng(0).normal(size=[axis.size for axis in AXES[:count]][::-1]).astype(np.float32)
    prcalc.write_spectrum(Spectrum.from_array(AXES[:count], data), tmp_path / "whole")
    region = ["hn=7.9:8.2", "N=2:4pts", "Z=0:40%", "CA=4:5pts"][:count]
    kept = [slice(3, 7), slice(1, 4), slice(0, 3), slice(3, 5)][:count]
    convert(tmp_path / "whole", tmp_path / f"part.{kind}", region=region)
    part = prcalc.read_spectrum(tmp_path / f"part.{kind}")
    assert np.array_equal(part.array(), data[tuple(kept[::-1])])
    for axis, whole, points in zip(part.axes, AXES, kept):
        assert axis.ppm() == pytest.approx(whole.ppm()[points], abs=1e-4)


def test_a_region_of_a_peak_table(tmp_path):
    def heights(region, **options):
        convert(STORED / "peaks.tab", tmp_path / "a.csv", region=region, overwrite=True, **options)
        return prcalc.read_peaks(tmp_path / "a.csv").height.tolist()

    assert (heights(["N=125:121"]), heights(["N=110:125", "Z=176:178"]), heights(["HN=1:2"])) == ([9], [-4], [])
    assert heights(["N=-800:0Hz"], experiment=STORED / "plan.toml") == [-4]
    with pytest.raises(PrcalcError, match="give the range in ppm"):
        heights(["N=-800:0Hz"])


def test_a_set_is_cut_along_its_direct_axis_only(tmp_path):
    convert(STORED / "set", tmp_path / "part", region=["HN=3:6pts"])
    whole, part = map(prcalc.read_projections, (STORED / "set", tmp_path / "part"))
    assert np.array_equal(part.projections[2].data, whole.projections[2].data[:, 2:6])
    assert part.direct.ppm() == pytest.approx(whole.direct.ppm()[2:6], abs=1e-5)
    with pytest.raises(PrcalcError, match="only the direct axis"):
        convert(STORED / "set", tmp_path / "other", region=["N=115:120"])


def test_shift_re_references_a_table_and_a_spectrum(tmp_path):
    axes = (Axis("HN", 600, 2400, 8, 16), Axis("N", 60, 1800, 118, 8))
    prcalc.write_spectrum(prcalc.Spectrum.from_array(axes, np.ones((8, 16), np.float32)), tmp_path / "a.ft2")
    table = prcalc.PeakTable(("HN", "N"), np.array([[8.5, 120.0]]), np.ones(1), np.ones((1, 2)), axes=axes)
    prcalc.write_peaks(table, tmp_path / "a.tab")
    for ending in "ft2", "tab":
        convert(tmp_path / f"a.{ending}", tmp_path / f"b.{ending}", shift={"all": 0.07, "n": -1})
    assert [axis.ppm(0) for axis in prcalc.read_spectrum(tmp_path / "b.ft2").axes] == pytest.approx([10.07, 132.07])
    moved = prcalc.read_peaks(tmp_path / "b.tab")
    assert moved.ppm[0] == pytest.approx([8.57, 119.07]) and moved.columns["Y_HZ"] == pytest.approx([60 * 119.07])
    with pytest.raises(prcalc.PrcalcError, match="no axis 'CO'"):
        convert(tmp_path / "a.tab", tmp_path / "c.tab", shift={"CO": 1})
