"""Regions, strips and smoothing give the values of the cut from the whole."""

from dataclasses import replace

import nmrglue as ng
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from support import shell
from support.sets import AXES, in_plane, in_space, protein

from prcalc import PeakTable, PrcalcError, read_projections, read_spectrum, reconstruct, write_projections
from prcalc.model.region import find_label
from prcalc.model.strips import matched_to_some

PLANAR, _ = protein(in_plane([0, 90, 20, -20, 45, -45, 70, -70]), slices=45)
SMALL = tuple(replace(axis, size=size) for axis, size in zip(AXES, (24, 21, 12)))
SPATIAL, _ = protein(in_space(12), slices=40, axes=SMALL, points=10, size=32)


def assert_cut_of(whole, part):
    starts = [round(float(a.index_of_ppm(b.ppm(0)))) for a, b in zip(whole.axes, part.axes)]
    for a, b, start in zip(whole.axes, part.axes, starts):
        np.testing.assert_allclose(b.ppm(), a.ppm()[start : start + b.size], atol=1e-4)
    data = whole.array()
    cut = data[tuple(slice(start, start + b.size) for start, b in zip(starts, part.axes))[::-1]]
    np.testing.assert_allclose(part.array(), cut, atol=1e-5 * abs(data).max())


@pytest.mark.parametrize("method", ["lv", "bp", "hblv", "hist", "fbp"])
@pytest.mark.parametrize(
    ("projections", "region"),
    [
        (PLANAR, ["HN=8.2:7.9", "N=110:125", "co=1:9pts"]),
        (SPATIAL, ["HN=50:100%", "N=-100:700Hz", "CO=174:175", "CA=3:7pts"]),
        (SPATIAL, ["HN=7:7pts", "A=12:12pts"]),
    ],
)
def test_a_region_is_the_cut_from_the_whole(projections, region, method):
    assert_cut_of(reconstruct(projections, method), reconstruct(projections, method, region=region, threads=3))


@pytest.mark.parametrize("projections", [PLANAR, SPATIAL, protein(in_space(2), slices=0)[0]])
@pytest.mark.parametrize("sigma", [0.7, 2.0])
def test_smoothing_is_a_gaussian_filter_on_every_axis(projections, sigma):
    rough = reconstruct(projections, "bp").array()
    expected = gaussian_filter(rough, sigma, mode="nearest", truncate=3)
    np.testing.assert_allclose(reconstruct(projections, "bp", smooth=sigma).array(), expected, atol=1e-5 * rough.max())


def test_threads_do_not_change_the_result():
    for method in "hist", "fbp":
        np.testing.assert_array_equal(*(reconstruct(SPATIAL, method, threads=count).array() for count in (1, 3)))


def test_a_finer_grid_keeps_the_points_of_the_coarse_one():
    coarse, fine = (reconstruct(PLANAR, "bp", size=size) for size in ((20, 16), (40, 48)))
    np.testing.assert_allclose(fine.axes[2].ppm()[::3], coarse.axes[2].ppm())
    np.testing.assert_allclose(fine.array()[::3, ::2], coarse.array(), atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"region": ["N=10:20"]}, "outside axis N"),
        ({"region": ["NN=110:120"]}, "did you mean"),
        ({"size": (8, 8, 8)}, "--size needs"),
        ({"k": 9}, "only 8 projections"),
        ({"k": 0}, "whole number"),
        ({"groups": 2}, "no option 'groups'"),
        ({"smooth": 1000}, "--smooth"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(PrcalcError, match=message):
        reconstruct(PLANAR, "hblv", **options).array()


@pytest.fixture
def work(tmp_path):
    write_projections(PLANAR, tmp_path / "set")
    return tmp_path


def test_around_writes_a_region_for_each_row(work):
    (work / "hsqc.list").write_text("Assignment w1 w2\n\nA1N-H 121.0 8.2\nB2N-H 150.0 8.0\nC3N-H 106.3 7.7\n")
    line = "prcalc reconstruct -in set --method hblv --around hsqc.list --margin N=2 -out 's/{peak}.ft3'"
    assert "get no region: 2" in shell(line, work).stderr
    assert sorted(path.name for path in (work / "s").iterdir()) == ["1.ft3", "3.ft3"]
    header, data = ng.pipe.read(str(work / "s/1.ft3"))
    assert data.shape == (33, 7, 7)
    assert ng.pipe.make_uc(header, data, 2).ppm(3) == pytest.approx(8.2, abs=0.0126)
    assert ng.pipe.make_uc(header, data, 1).ppm(3) == pytest.approx(121.0, abs=0.32)
    assert_cut_of(reconstruct(read_projections(work / "set"), "hblv"), read_spectrum(work / "s/3.ft3"))
    (work / "s/3.ft3").unlink()
    assert "1.ft3: exists" in shell(line, work, status=1).stderr
    shell(f"{line} --skip-existing", work)
    assert (work / "s/3.ft3").exists()
    shell(line.replace("s/{peak}", "named/{label}"), work)
    assert sorted(path.name for path in (work / "named").iterdir()) == ["A1.ft3", "C3.ft3"]


def test_dry_run_gives_the_size_and_writes_nothing(work):
    line = "prcalc reconstruct -in set --method lv --region N=110:120 -out x.ucsf"
    printed = shell(f"{line} --dry-run", work).stdout.decode()
    assert "memory" in printed and not (work / "x.ucsf").exists()
    shell(line, work)
    assert f"({(work / 'x.ucsf').stat().st_size} bytes)" in printed


def test_an_output_too_large_for_the_disk_is_refused_before_any_work(tmp_path):
    write_projections(SPATIAL, tmp_path / "set")
    done = shell("prcalc reconstruct -in set --method hist --size 3000,3000,3000 -out x.ft4", tmp_path, status=1)
    assert "x.ft4: needs" in done.stderr


def test_an_option_of_another_method_is_a_usage_error(work):
    assert "-k is for hblv, not lv" in shell("prcalc reconstruct -in set --method lv -k 3", work, status=2).stderr


def test_a_closed_pipe_ends_quietly(work):
    done = shell("prcalc reconstruct -in set --method lv --size 512,512 | head -c 100 >/dev/null", work, status=141)
    assert done.stderr == ""


@pytest.mark.parametrize(
    "wrong",
    [
        *({"size": size} for size in (0, (1.5, 3), "64,64")),
        *({"region": [region]} for region in (("N", 1, 2), "N=110:120,CO=174:175")),
        {"k": "3"},
        {"literal": "no"},
        {"smooth": (1, 2)},
        {"threads": -1},
        {"method": None},
        {"projections": "set"},
    ],
)
def test_wrong_arguments_raise_our_error(wrong):
    with pytest.raises(PrcalcError):
        reconstruct(**{"projections": PLANAR, "method": "hblv", **wrong})


@pytest.mark.parametrize("size", [8, [8], np.array([8, 8])])
def test_sizes_as_python_users_write_them(size):
    assert reconstruct(PLANAR, "LV", size=size, region=None).shape == (8, 8, 45)


def test_strips_refuse_an_axis_named_twice():
    table = PeakTable(("", ""), np.array([[8.0, 8.1]]), np.ones(1))
    with pytest.raises(PrcalcError, match="twice"):
        matched_to_some(table, PLANAR.all_axes, ["HN", "hn"])


def test_a_solver_refuses_a_huge_grid_however_small_the_region():
    with pytest.raises(PrcalcError, match="solves whole, is past the limit"):
        reconstruct(SPATIAL, "map", size=4096, region=["N=1:4pts", "CO=1:4pts", "CA=1:4pts"]).array()


def test_an_axis_is_found_by_its_nucleus_only_where_one_name_is_no_more_than_that():
    assert [find_label(name, ["1H", "15N", "13C"]) for name in ("HN", "n", "CO")] == [0, 1, 2]
    assert find_label("13C", ["HN", "N", "CO"]) == 2
    with pytest.raises(PrcalcError, match="no axis 'CA'"):
        find_label("CA", ["HN", "N", "CO"])
    with pytest.raises(PrcalcError, match="X or Z"):
        find_label("HN", ["1H", "15N", "1H"])
