"""Directories of Bruker's stock programs are read as the spectrometer meant them."""

from dataclasses import replace

import numpy as np
import pytest
from support import SAMPLES, SHARED, needs_shared, shell, stock
from support.consoles import scattered
from support.spectrometer import jcamp_text
from support.stock import CO, Dim, N

import prcalc
from prcalc.api.convert import convert
from prcalc.errors import PrcalcError
from prcalc.formats.peaks import tab
from prcalc.formats.vendors.programs import read_programs

H, CA = Dim("H", 4.7, 14, 192), Dim("C", 56, 30, 24)
PEAKS = np.array([[9.2, 126.0, 173.5], [8.4, 110.0, 178.5], [7.6, 121.0, 177.0], [6.8, 114.0, 172.0]])
SCHEDULE = scattered([40, 24], 60, 1)


def write(path, dims, schedule=SCHEDULE, ppm=PEAKS, **acqus):
    return stock.write(path, stock.fids_of(ppm[:, : 1 + len(dims)], H, dims, schedule), H, dims, schedule, **acqus)


def put(path, **values):
    kept = [line for line in path.read_text().splitlines()[:-1] if line[3:].split("=")[0] not in values]
    path.write_text("\n".join(kept) + "\n" + jcamp_text(values))


def assert_holds(found, ppm=PEAKS):
    """Each peak's slice is the product of its cosines and sines."""
    for peak in ppm:
        turns = 2 * np.pi * found.times_s * [axis.hz_of_ppm(one) for axis, one in zip(found.axes, peak[1:])]
        sines = np.arange(2 ** len(found.axes))[:, None] >> np.arange(len(found.axes)) & 1
        wanted = np.cos(turns[:, None] - sines * np.pi / 2).prod(2) * np.exp(-30 * found.times_s.sum(1))[:, None]
        values = found.values[..., round(float(found.direct.index_of_ppm(peak[0])))]
        assert np.vdot(wanted, values) > 0.99 * np.linalg.norm(wanted) * np.linalg.norm(values)


@pytest.mark.parametrize(
    ("name", "sense", "kind"),
    [
        ("hncogpwg3d", -1, "HNCO"), ("hncacogpwg3d.xy", -1, "HN(CA)CO"), ("xy_hncogpwg3d", -1, "HNCO"),
        ("b_trhncogp3d.2", 1, "HNCO"), ("something", 1, None), ("hsqcetf3gpsi", 1, None),
    ],
)  # fmt: skip
def test_the_table_gives_senses_and_kinds(tmp_path, name, sense, kind):
    found = prcalc.import_tilts(write(tmp_path / "1", [replace(N, mode=5, sense=sense), CO], PULPROG=f"<{name}>"))
    assert_holds(found)
    assert found.kind == kind


def test_a_users_table_overrides_the_built_in_one(tmp_path):
    path = write(tmp_path / "1", [N, replace(CO, sense=-1)], PULPROG="<hncogp3d>")
    table = '[[programs]]\nnames = ["HNCOgp3d"]\nkind = "mine"\n'
    table += 'axes = [{nucleus = "13c", reversed = true}, {nucleus = "15N"}]'
    (tmp_path / "mine.toml").write_text(table)
    found = prcalc.import_tilts(path, sequences=[tmp_path / "mine.toml"])
    assert_holds(found)
    assert found.kind == "mine"
    (tmp_path / "mine.toml").write_text(table.replace("13c", "carbon"))
    with pytest.raises(PrcalcError, match=r"mine\.toml: program 1: axis 1: no nucleus 'carbon'"):
        prcalc.import_tilts(path, sequences=[tmp_path / "mine.toml"])


@pytest.mark.parametrize(
    ("name", "constant", "carrier"), [("hncocagp3d", 56, 56), ("hncocagp3d", 1, 176), ("hncogp3d", 56, 176)]
)
def test_a_carrier_comes_from_its_constant_where_the_program_uses_that(tmp_path, name, constant, carrier):
    path = write(tmp_path / "1", [N, CO], PULPROG=f"<{name}>", CNST=[1] * 22 + [constant] + [1] * 41)
    carbon = prcalc.import_tilts(path).axes[1]
    assert (carbon.label, carbon.carrier_ppm) == ("CA" if carrier < 100 else "CO", pytest.approx(carrier, abs=1e-3))


def test_the_kind_travels_into_the_table_of_a_fit_from_the_raw_directory(tmp_path):
    write(tmp_path / "1", [N, CO], PULPROG="<hncogp3d>")
    shell("prcalc convert -in 1 -out set && prcalc convert -in set | prcalc fit -out peaks.tab", tmp_path)
    table = prcalc.read_peaks(tmp_path / "peaks.tab")
    assert table.kind == "HNCO" and table.ppm[np.argsort(-table.ppm[:4, 0])] == pytest.approx(PEAKS, abs=0.03)


def test_merged_shards_keep_the_kind():
    text = tab.text_of(prcalc.PeakTable(("HN",), np.ones((1, 1)), np.ones(1), kind="HNCO"))
    assert tab.parse(tab.table_text(tab.parse_table(text, "shard"), like=text), "merged").kind == "HNCO"


def test_files_of_version_3_still_open():
    for name in "scattered-v3", "scattered-v3.stream":
        assert prcalc.read_projections(SAMPLES / name).kind == "HN(CO)CA"
    assert read_programs([SAMPLES / "sequences-v3.toml"])[0].axes[1].carrier == "CNST22"


def test_a_raw_plane_converts_to_its_spectrum(tmp_path):
    convert(write(tmp_path / "1", [N], None), tmp_path / "hsqc.ucsf")
    spectrum = prcalc.read_spectrum(tmp_path / "hsqc.ucsf")
    found = prcalc.pick_peaks(spectrum).ppm[:4]
    assert found[np.argsort(-found[:, 0])] == pytest.approx(PEAKS[:, :2], abs=0.05)


def test_raw_rays_are_split_for_whatever_needs_projections(tmp_path):
    rays = np.unique([k * np.array(step) for step in [(1, 0), (0, 1), (1, 1)] for k in range(24)], axis=0)
    signed = prcalc.read_projections(write(tmp_path / "1", [N, CO], rays, PULPROG="<hncogp3d>"))
    assert signed.separated and len(signed) == 4
    prcalc.write_projections(signed, tmp_path / "set")
    (tmp_path / "set/experiment.toml").unlink()
    assert prcalc.read_projections(tmp_path / "set").kind == "HNCO"


@pytest.mark.parametrize("order", [0, 1])
def test_a_full_grid_whose_points_keep_their_fids_together(tmp_path, order):
    dims = [replace(N, points=10), replace(CO, points=8)]
    loops, columns = (dims[::-1], [0, 2, 1]) if order else (dims, [0, 1, 2])
    points = [point[::-1] for point in np.ndindex(loops[1].points, loops[0].points)]
    path = stock.write(
        tmp_path / "1", stock.fids_of(PEAKS[:, columns], H, loops, points), H, dims, FnTYPE=1, AQSEQ=order
    )
    put(path / "acqu2s", TD=20)
    put(path / "acqu3s", TD=16)
    assert_holds(prcalc.import_tilts(path))


def test_a_plane_of_a_3d_and_a_2d_with_a_stale_third_dimension(tmp_path):
    fids = stock.fids_of(PEAKS[:, :2], H, [N])
    assert_holds(prcalc.import_tilts(stock.write(tmp_path / "plane", fids, H, [N, CO], PARMODE=2)))
    stale = stock.write(tmp_path / "stale", fids, H, [N, CO], PARMODE=1)
    put(stale / "acqu3s", TD=48)
    assert_holds(prcalc.import_tilts(stale))
    carbon = stock.write(tmp_path / "carbon", stock.fids_of(PEAKS[:, [0, 2]], H, [CO]), H, [N, CO], PARMODE=2)
    put(carbon / "acqu2s", TD=1)
    put(carbon / "acqu3s", TD=48)
    assert_holds(prcalc.import_tilts(carbon), PEAKS[:, [0, 2]])


@pytest.mark.parametrize("counts_from", [0, 1])
def test_one_schedule_in_several_expnos(tmp_path, counts_from, caplog):
    for number, part in enumerate(np.array_split(SCHEDULE, 2), 1):
        fids = stock.fids_of(PEAKS, H, [N, CO], part, heights=number)
        stock.write(tmp_path / str(number), fids, H, [N, CO], part + counts_from, NS=4 * number)
    found = prcalc.import_tilts(tmp_path)
    assert len(found) == len(SCHEDULE) and "WARNING" not in caplog.text
    assert_holds(found)
    put(tmp_path / "2/acqu3s", SW=20)
    with pytest.raises(PrcalcError, match="2: has another width or carrier of 13C"):
        prcalc.import_tilts(tmp_path)


def test_what_is_left_out_is_named(tmp_path, caplog):
    caplog.set_level("INFO")
    write(tmp_path / "2", [N, CO])
    started, bare = write(tmp_path / "1", [N, CO]), write(tmp_path / "3", [N, CO])
    values = np.fromfile(started / "ser")
    (values * (np.arange(len(values)) < 5 * 2 * H.points)).tofile(started / "ser")
    (bare / "acqus").unlink()
    assert len(prcalc.import_tilts(tmp_path)) == len(SCHEDULE)
    assert "1: has only just started; skipped" in caplog.text and "3: has a ser but no acqus" in caplog.text


def test_planes_of_a_series_are_chosen_and_a_magnitude_spectrum_is_called_qf(tmp_path):
    fids = np.stack([stock.fids_of(PEAKS[:, :2], H, [N], heights=height) for height in (1, 0.5)], 1).reshape(160, -1)
    noe = stock.write(tmp_path / "noe", fids, H, [N], PULPROG="<hsqcnoef3gpsi>")
    series = stock.write(tmp_path / "t1", fids, H, [N, N], PULPROG="<hsqct1etf3gpsi3d>", AQSEQ=1)
    put(series / "acqu2s", TD=80)
    put(series / "acqu3s", TD=2, FnMODE=1)
    for path in noe, series:
        with pytest.raises(PrcalcError, match="--plane 1 to 2"):
            prcalc.import_tilts(path)
        first, second = (prcalc.import_tilts(path, plane=plane) for plane in (1, 2))
        assert_holds(second)
        assert second.values.max() / first.values.max() == pytest.approx(0.5, abs=0.02)
    with pytest.raises(PrcalcError, match="is 1, QF.*magnitude"):
        prcalc.import_tilts(write(tmp_path / "qf", [replace(N, mode=1)], None))


def processed(path, *moved_ppm):
    """An empty 2rr, on the scale that `sr` leaves."""
    home = path / "pdata/1"
    home.mkdir(parents=True)
    np.zeros(64, "<i4").tofile(home / "2rr")
    for name, dim, moved in zip(("procs", "proc2s"), (H, CA), moved_ppm):
        values = {"SF": dim.base_mhz * (1 - moved * 1e-6), "OFFSET": dim.carrier + dim.width / 2 + moved, "SI": 8}
        (home / name).write_text(jcamp_text(values | {"SW_p": dim.width * dim.base_mhz, "XDIM": 8}))
    return home


@pytest.mark.parametrize(
    ("solvent", "kelvin", "moved_ppm", "wanted"),
    [
        ("H2O+D2O", 298.15, (0, 0), (4.77, 56.07)), ("D2O", 277, (0, 0), (4.98, 56.28)),
        ("H2O+D2O", 277, (0.25, 0), (4.95, 56.25)), ("H2O+D2O", 277, (0.1, 2.5), (4.8, 58.5)),
        ("CDCl3", 277, (0, 0), (4.7, 56)), ("H2O+D2O", 0, (0, 0), (4.7, 56)),
    ],
)  # fmt: skip
def test_raw_and_processed_data_share_one_scale(tmp_path, solvent, kelvin, moved_ppm, wanted):
    path = write(tmp_path / "1", [CA], None, PEAKS - [0, 64, 0], SOLVENT=f"<{solvent}>", TE=kelvin)
    spectrum = prcalc.read_spectrum(processed(path, *moved_ppm))
    for axes in prcalc.import_tilts(path).all_axes, spectrum.axes:
        assert [axis.carrier_ppm for axis in axes] == pytest.approx(wanted, abs=0.006)


def test_a_carrier_off_the_water_moves_with_the_lock(tmp_path):
    direct = replace(H, carrier=8.0)
    path = stock.write(tmp_path / "1", stock.fids_of(PEAKS[:, :2], direct, [N]), direct, [N], SOLVENT="<D2O>", TE=277)
    assert prcalc.import_tilts(path).direct.carrier_ppm == pytest.approx(8.28, abs=0.006)


@needs_shared
def test_the_carrier_of_a_measured_hsqc_is_where_its_owner_has_it():
    found = prcalc.import_tilts(SHARED / "data/formats/bruker_nus_hsqc")
    assert found.direct.carrier_ppm == pytest.approx(4.773, abs=0.01)


def test_trosy_lines_are_centred_on_request(tmp_path):
    lines = np.add(PEAKS, [-46 / H.base_mhz, 46 / N.base_mhz, 0])
    path = write(tmp_path / "1", [N, CO], ppm=lines, PULPROG="<trhncogp3d>")
    assert_holds(prcalc.import_tilts(path), lines)
    assert_holds(prcalc.import_tilts(path, centre_trosy=True))


def test_procs_that_is_cut_short_is_refused(tmp_path):
    home = processed(tmp_path, 0, 0)
    (home / "procs").write_text((home / "procs").read_text().split("##$XDIM")[0])
    with pytest.raises(PrcalcError, match="its procs is cut short"):
        prcalc.read_spectrum(home)


def test_raw_data_is_never_replaced(tmp_path):
    path = write(tmp_path / "1", [N, CO])
    before, found = {file: file.read_bytes() for file in path.iterdir()}, prcalc.import_tilts(path)
    (tmp_path / "link.tab").symlink_to(path / "ser")
    with pytest.raises(PrcalcError, match="holds raw data"):
        prcalc.write_projections(found, path, overwrite=True)
    for target in path / "nuslist", tmp_path / "link.tab":
        with pytest.raises(PrcalcError, match="even with -ov"):
            prcalc.write_peaks(prcalc.PeakTable(("HN",), np.ones((1, 1)), np.ones(1)), target, overwrite=True)
    assert before == {file: file.read_bytes() for file in path.iterdir()}


@pytest.mark.parametrize("start", [0, 0.15, 0.5])
def test_phases_and_starts_are_found_despite_spikes(tmp_path, start, caplog):
    dim = replace(N, mode=5, start=start)
    fids = stock.fids_of(stock.amides(30)[:, :2], H, [dim]) + stock.water(80, H, 50)
    fids[[1, 9], [20, 30]] += 3000
    found = prcalc.import_tilts(stock.write(tmp_path / "1", fids, H, [dim], noise=0.5))
    assert found.half_dwell == (start == 0.5,) and "WARNING" not in caplog.text
    assert (found.direct.processing.p0_deg, found.direct.processing.p1_deg) == (pytest.approx(40, abs=5), 0)


@needs_shared
def test_converted_data_whose_signs_alternate_gets_a_warning(caplog):
    path = SHARED / "data/measured/methyl/test.fid"
    prcalc.import_tilts(path, rows={"C": "States-TPPI"})
    assert "WARNING" not in caplog.text
    prcalc.import_tilts(path)
    assert "--rows C=States-TPPI" in caplog.text
