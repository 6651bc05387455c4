"""Series as a spectrometer writes them, made without prcalc's code, down to their rates."""

from dataclasses import replace

import numpy as np
import pytest
from support import SHARED, needs_shared, stock
from support.consoles import scattered
from support.spectrometer import jcamp_text
from support.stock import CO, Dim, N

import prcalc
from prcalc.api.ordinary import read_for_fit
from prcalc.api.raw.sets import read_data
from prcalc.api.raw.summary import summary
from prcalc.api.series import series_files
from prcalc.api.series_input import delays_of, read_sets
from prcalc.errors import PrcalcError

H = Dim("H", 4.7, 14, 192)
PEAKS = np.array([[9.2, 126.0, 173.5], [8.4, 110.0, 178.5], [7.6, 121.0, 177.0], [6.8, 114.0, 172.0]])
AMIDES = PEAKS[:, :2]
RATES, DELAYS_S = np.array([2.0, 5, 8, 11]), np.array([0.1, 0.01, 0.2, 0.1])


def put(path, **values):
    kept = [line for line in path.read_text().splitlines()[:-1] if line[3:].split("=")[0] not in values]
    path.write_text("\n".join(kept) + "\n" + jcamp_text(values))


def pseudo_3d(path, heights, schedule=None):
    """The planes vary fastest."""
    fids = np.stack([stock.fids_of(AMIDES, H, [N], schedule, one) for one in heights], 1)
    stock.write(path, fids.reshape(-1, H.points), H, [N, N], schedule, PULPROG="<hsqct1etf3gpsi3d>", AQSEQ=1)
    put(path / "acqu2s", TD=len(fids))
    put(path / "acqu3s", TD=len(heights), FnMODE=1)
    return path


def measured(tmp_path, sources, at=None, **options):
    series_files(sources, at, tmp_path / "out.tab", overwrite=True, threads=1, **options)
    table = prcalc.read_peaks(tmp_path / "out.tab")
    return table.rows(np.argsort(-table.ppm[:, 0])).columns


def relative(sets):
    return [np.vdot(one.values, sets[0].values) / np.vdot(sets[0].values, sets[0].values) for one in sets]


def test_a_pseudo_3d_gives_its_peaks_and_their_rates(tmp_path):
    path = pseudo_3d(tmp_path / "1", np.exp(-np.outer(DELAYS_S, RATES)))
    (path / "vdlist").write_text("100m\n10000u\n0.2\n0.1s\n")
    found = measured(tmp_path, [path])
    assert found["RATE"] == pytest.approx(RATES, rel=0.02) and not found["RATE_FLAG"].any()
    assert found["DELAY_A1"] == pytest.approx([0.01] * 4)
    assert read_data(path).name.endswith("plane 2") and "each of 4 planes" in summary(path)[0]


def test_an_interleaved_noe_keeps_its_signs_and_a_row_given_twice_its_height(tmp_path):
    noes = np.array([0.8, -0.9, -0.7, -0.6])
    fids = np.stack([stock.fids_of(AMIDES, H, [N], heights=one) for one in (1, noes)], 1).reshape(160, -1)
    path = stock.write(tmp_path / "1", fids, H, [N], PULPROG="<hsqcnoef3gpsi>")
    prcalc.write_peaks(prcalc.PeakTable(("HN", "N"), AMIDES[[0, 1, 2, 3, 1]], np.ones(5)), tmp_path / "at.tab")
    found = measured(tmp_path, [path], tmp_path / "at.tab")
    assert found["Z_A1"] == pytest.approx(noes[[0, 1, 1, 2, 3]], abs=0.01) and "RATE" not in found
    assert found["HEIGHT_A0"][1] == found["HEIGHT_A0"][2] == pytest.approx(found["HEIGHT_A0"][0], rel=0.1)


def test_scans_gains_and_a_turned_phase_are_evened_out_and_the_sign_is_kept(tmp_path):
    fids, paths = stock.fids_of(AMIDES, H, [N]), []
    for scans, gain, true in (4, 64, 1), (8, 64, 1), (4, 16, -0.5), (4, 64, 0.7 * np.exp(0.6j)):
        signal = fids * true * scans * gain / 256
        paths.append(stock.write(tmp_path / str(len(paths)), signal, H, [N], noise=0.002, NS=scans, RG=gain))
    assert relative(read_sets(paths, None, scaled=True)) == pytest.approx([1, 1, -0.5, 0.7], abs=0.01)
    assert relative(read_sets(paths[:3], None, scaled=False)) == pytest.approx([1, 2, -0.125], abs=0.01)


@pytest.mark.parametrize("rays", [None, 2])
def test_sets_that_were_imported_one_by_one_get_their_signs_back(tmp_path, messages, rays):
    dims = [replace(N, points=8), replace(CO, points=8)]
    grid = np.argwhere(np.ones((8, 8)))
    fids, paths = stock.fids_of(PEAKS, H, dims, grid), [tmp_path / name for name in "abcd"]
    for path, true in zip(paths, (-0.8, 0.4, 1, 0.5j)):
        raw = stock.write(path.with_suffix(".raw"), fids * true, H, dims, grid, noise=0.002)
        prcalc.write_projections(prcalc.import_tilts(raw, rays=rays), path)
    sets = read_sets(paths[:3], None, scaled=True)
    values = [one.projections[0].data if rays else one.values for one in sets]
    assert [np.vdot(one, values[2]) / np.vdot(values[2], values[2]) for one in values] == pytest.approx(
        [-0.8, 0.4, 1], abs=0.02
    )
    assert "in doubt" not in str(messages)
    read_sets(paths, None, scaled=True)
    assert "sign is in doubt" in str(messages)


def test_sparse_series_with_and_without_their_planes_in_the_nuslist(tmp_path):
    sizes, points = [1, 0.6, -0.3], scattered([40, 24], 30, 1)
    shared = pseudo_3d(tmp_path / "3d", sizes, np.r_[0:10, 11:40:3][:, None])
    fids = np.stack([stock.fids_of(PEAKS, H, [N, CO], points, one).reshape(len(points), -1) for one in sizes], 1)
    listed = np.array([[*point, plane] for point in points for plane in range(3)])
    dims = [N, CO, replace(N, mode=1, points=3)]
    own = stock.write(tmp_path / "4d", fids.reshape(-1, H.points), H, dims, listed)
    for path in shared, own:
        sets = read_sets([path], None, scaled=True)
        assert relative(sets) == pytest.approx(sizes, abs=0.02)
    assert (sets[2].schedule == points).all()


def test_processed_planes_keep_their_ratios_and_those_of_topspin_are_scaled(tmp_path):
    plane = prcalc.split(prcalc.import_tilts(stock.write(tmp_path / "raw", stock.fids_of(AMIDES, H, [N]), H, [N])))
    counter = prcalc.Axis("ID", 1.0, 2.0, 0.0, 2, time_domain=True)
    both = prcalc.Spectrum.from_array((*plane.axes, counter), np.stack([-0.3 * plane.array(), plane.array()]))
    prcalc.write_spectrum(both, tmp_path / "both.ft2")
    assert relative(read_sets([tmp_path / "both.ft2"], None, scaled=True)[::-1]) == pytest.approx([1, -0.3])
    assert read_for_fit(tmp_path / "both.ft2").name.endswith("plane 2")
    for scans in 4, 16:
        stock.write(tmp_path / str(scans), stock.fids_of(AMIDES, H, [N]), H, [N], NS=scans)
        prcalc.write_spectrum(plane, tmp_path / f"{scans}/pdata/1")
    sets = read_sets([tmp_path / "4/pdata/1", tmp_path / "16/pdata/1"], None, scaled=True)
    assert relative(sets) == pytest.approx([1, 0.25])
    with pytest.raises(PrcalcError, match="in one form"):
        read_sets([tmp_path / "raw", tmp_path / "both.ft2"], None, scaled=True)


def test_counts_need_a_cycle_and_lists_the_right_length(tmp_path, messages):
    path = pseudo_3d(tmp_path / "1", [1, 0.5, 0.2])
    (path / "vclist").write_text("1\n4\n10\n")
    assert delays_of([path], 3, None, None) is None and "--cycle" in messages[-1]
    assert delays_of([path], 3, None, "17m") == pytest.approx([0.017, 0.068, 0.17])
    assert delays_of([path], 3, "0,50m,1", None) == pytest.approx([0, 0.05, 1])
    for given, cycle, message in ("0,1", None, "2 delays for 3"), ("1m,2m,3m", "1m", "counts"), ("1,1,1", None, "same"):
        with pytest.raises(PrcalcError, match=message):
            delays_of([path], 3, given, cycle)
    with pytest.raises(PrcalcError, match="no room"):
        series_files([path], None, tmp_path / "a.list", format="sparky-plain")


@needs_shared
def test_a_measured_pseudo_3d_spectrum_gives_its_owners_ratios(tmp_path):
    home = SHARED / "data/formats/protein_L"
    found = measured(tmp_path, [home / "test1.ft2"], home / "test.tab")
    owners = np.loadtxt(home / "ratios.csv", delimiter=",", skiprows=1)
    owners = owners[np.argsort(-prcalc.read_peaks(home / "test.tab").ppm[:, 0]), 2:]
    off = abs(np.column_stack([found[f"Z_A{at}"] for at in (1, 2, 3)]) - owners).max(1)
    assert (off > 0.03).sum() <= 1


@pytest.mark.parametrize(
    "typed", ["# T1 delays\n10m\n0.5\n", "delay (ms)\n10\n500\n", "Sample 7\n\nexpno;Time/s\n11;0,01\n12;500m\n"]
)
def test_delays_as_people_type_them(tmp_path, typed):
    (tmp_path / "delays.csv").write_text(typed)
    assert delays_of([], 2, str(tmp_path / "delays.csv"), None) == pytest.approx([0.01, 0.5])
