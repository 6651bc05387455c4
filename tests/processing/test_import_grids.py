"""Stock pulse programs: rays, scattered schedules, full grids and plain 2D experiments."""

import nmrglue as ng
import numpy as np
import pytest
from support import SHARED, consoles, needs_shared, score, shell
from support import spectrometer as made
from support.imported import assert_peaks, assert_right, assert_scattered
from support.spectrometer import CA, CO, HN, N, Spin

import prcalc
from prcalc.api.info import info
from prcalc.errors import OptionError, PrcalcError
from prcalc.processing.grid_rays import rays_in

REAL = SHARED / "data" / "formats"


def on_rays(steps, points, seed=0):
    """Shuffled, and with the origin once for each ray."""
    return np.random.default_rng(seed).permutation([k * np.array(step) for step in steps for k in range(points)])


@pytest.mark.parametrize(
    ("spins", "modes", "steps", "options"),
    [
        ((N, CO), (6, 5), [(1, 0), (0, 1), (1, 1), (2, 1), (1, 3)], {}),
        ((N, CO), (5, 6), [(3, 0), (0, 2), (2, 2), (1, 2)], {"aqseq": 1, "phase_deg": 90}),
        ((CA, N, CO), (5, 6, 4), [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1), (2, 0, 1)], {"acqus": {"FnTYPE": 0}}),
    ],
)
def test_a_nuslist_of_rays_gives_tilts(tmp_path, caplog, spins, modes, steps, options):
    consoles.stock(tmp_path / "1", spins, modes, [48] * len(spins), on_rays(steps, 14), **options)
    tilts = prcalc.import_tilts(tmp_path / "1", half_dwell=["none"] if steps[0][0] > 1 else [])
    assert_right(tilts, spins)
    times_s = {
        tuple(np.round(np.array(p.direction) / p.tilt.sw_hz * [s.sw for s in spins], 6)) for p in tilts.projections
    }
    assert times_s == set(steps) and "WARNING" not in caplog.text
    assert f"on {len(steps)} rays" in info(tmp_path / "1")


def test_only_whole_rays_count_as_rays():
    rays = on_rays([(1, 0), (0, 1), (2, 2)], 6)
    assert rays_in(rays) == [(1, 0), (0, 1), (2, 2)]
    assert rays_in(rays[rays.any(1)]) is None
    assert rays_in(rays[(rays != (4, 4)).any(1)]) is None
    assert rays_in(np.array(list(np.ndindex(12, 9)))) is None
    assert not any(rays_in(consoles.scattered([24, 24], count, seed)) for count in (8, 30, 200) for seed in range(20))


@pytest.mark.parametrize(
    ("spins", "modes", "sizes", "options"),
    [
        ((N,), (6,), [60], {}),
        ((N, CO), (6, 5), [24, 30], {"late": ["CO"], "phase_deg": 90}),
        ((N, CA), (5, 4), [24, 30], {"aqseq": 1}),
        (
            (Spin("C1", 43, 1e4, CA.shifts), made.H, Spin("C2", 43, 1e4, (30, 21, 60, 66))),
            (6, 5, 5),
            [12] * 3,
            {"late": ["H"]},
        ),
    ],
)
def test_any_other_nuslist_gives_scattered_points(tmp_path, caplog, spins, modes, sizes, options):
    schedule = consoles.scattered(sizes, 30 * len(sizes) ** 2)
    consoles.stock(tmp_path / "1", spins, modes, sizes, schedule, **options)
    found = prcalc.import_tilts(tmp_path / "1", region="10:6.2")
    assert_scattered(found, spins)
    assert_peaks(prcalc.fit(found, threads=1), spins)
    assert found.grid == tuple(sizes) and np.array_equal(found.schedule, schedule)
    assert found.half_dwell == tuple(spin.label in options.get("late", ()) for spin in spins)
    assert "WARNING" not in caplog.text


def test_rays_that_miss_the_origin_stay_scattered_points(tmp_path):
    consoles.stock(
        tmp_path / "1", (N, CO), (6, 5), [32, 32], on_rays([(1, 0), (0, 1), (1, 1), (1, 2)], 16), late=["CO"]
    )
    assert_scattered(prcalc.import_tilts(tmp_path / "1"), (N, CO))


def test_a_stopped_schedule_keeps_its_finished_points_and_a_wrong_one_is_refused(tmp_path, caplog):
    schedule = consoles.scattered([24, 24], 100)
    consoles.stock(tmp_path / "1", (N, CO), (6, 5), [24, 24], schedule, done=4 * 80 + 3)
    found = prcalc.import_tilts(tmp_path / "1")
    assert_scattered(found, (N, CO))
    assert len(found) == 80 and "using 80 of its 100" in caplog.text
    np.savetxt(tmp_path / "1/nuslist", schedule[:50], "%d")
    with pytest.raises(PrcalcError, match="the 50 points of its schedule call for 200"):
        prcalc.import_tilts(tmp_path / "1")


@pytest.mark.parametrize(
    ("spins", "modes", "sizes", "options"),
    [
        ((N, CO), (6, 5), [20, 24], {}),
        ((N, CO), (5, 5), [24, 20], {"aqseq": 1, "late": ["N", "CO"], "phase_deg": 90}),
        ((N, CO, CA), (6, 5, 4), [8, 8, 9], {}),
    ],
)
def test_rays_are_cut_from_a_full_grid(tmp_path, caplog, spins, modes, sizes, options):
    consoles.stock(tmp_path / "1", spins, modes, sizes, **options)
    (tmp_path / "1/nuslist").write_text("0 0\n1 3\n")  # left over from the parameters that were copied
    tilts = prcalc.import_tilts(tmp_path / "1", rays=5, region="10:6.2")
    assert_right(tilts, spins, 0.88)
    assert len(tilts) == 5 and np.allclose(tilts.directions[: len(spins)], np.eye(len(spins)))
    assert_scattered(prcalc.import_tilts(tmp_path / "1", region="10:6.2"), spins)
    assert "WARNING" not in caplog.text
    with pytest.raises(OptionError, match="--rays includes the . planes"):
        prcalc.import_tilts(tmp_path / "1", rays=5000)


@pytest.mark.parametrize(
    "options",
    [
        {"late": True},
        {"array": "phase2,phase", "seqfil": "mine", "axis": "pd2", "f1coef": "", "f2coef": "1 0 -1 0 0 -1 0 -1"},
    ],
)
def test_varian_grids_and_schedules(tmp_path, options):
    consoles.varian_hnco(tmp_path / "full.fid", [20, 18], **options)
    assert_right(prcalc.import_tilts(tmp_path / "full.fid", rays=5), (CO, N), 0.88)
    consoles.varian_hnco(tmp_path / "sparse.fid", [24, 30], consoles.scattered([24, 30], 90), **options)
    found = prcalc.import_tilts(tmp_path / "sparse.fid")
    assert_scattered(found, (CO, N))
    assert found.grid == (24, 30)


def test_an_experiment_file_names_and_orders_the_axes_and_flags_fill_in_a_mode(tmp_path, caplog):
    consoles.stock(tmp_path / "1", (CO, N), (5, 6), [32, 32], on_rays([(1, 0), (0, 1), (1, 2)], 14))
    (tmp_path / "1/acqu2s").write_text((tmp_path / "1/acqu2s").read_text().replace("FnMODE= 5", "FnMODE= 0"))
    (tmp_path / "e.toml").write_text(made.BRUKER_AXES)
    with pytest.raises(PrcalcError, match=r"mode of CO is unknown \(FnMODE of acqu2s is 0"):
        prcalc.import_tilts(tmp_path / "1")
    assert_right(prcalc.import_tilts(tmp_path / "1", tmp_path / "e.toml", rows={"co": "states-tppi"}), (N, CO))
    assert "WARNING" not in caplog.text
    (tmp_path / "e.toml").write_text(made.BRUKER_AXES.replace("175.0", "172.3"))
    prcalc.import_tilts(tmp_path / "1", tmp_path / "e.toml", rows={"co": "states-tppi"})
    assert "taken as 172.30 ppm, but its frequency says 175.00" in caplog.text


def test_a_plain_hsqc_becomes_its_spectrum(tmp_path):
    consoles.stock(tmp_path / "1", (N,), (6,), [32])
    shell("prcalc import 1 -out hsqc.ucsf && prcalc import 1 | prcalc split > hsqc.ft2", tmp_path)
    for name in "hsqc.ucsf", "hsqc.ft2":
        spectrum = prcalc.read_spectrum(tmp_path / name)
        assert [axis.label for axis in spectrum.axes] == ["HN", "N"]
        at = [axis.index_of_ppm(spin.shifts).round().astype(int) for axis, spin in zip(spectrum.axes, (HN, N))]
        assert (spectrum.array()[at[1], at[0]] / made.HEIGHTS > 0.8 * spectrum.array().max() / 1.2).all()


def converted(path, found, expanded, transformed):
    """`found` as bruk2pipe and nusExpand would leave it, with States-TPPI still owed on CO."""
    turns = found.times_s[:, None, :, None] * np.array([N.omega, CO.omega])
    rows = np.cos(turns - (np.arange(4)[:, None] >> np.arange(2) & 1)[..., None] * np.pi / 2).prod(2)
    rows = (rows * (-1) ** found.schedule[:, 1, None, None]) @ made.direct_lines(0 if transformed else 57)
    data = rows + made.white_noise(rows.shape, 0.01, 0)
    if expanded:
        grid = np.zeros((found.grid[1], 2, found.grid[0], 2, made.POINTS), complex)
        grid[found.schedule[:, 1], :, found.schedule[:, 0]] = data.reshape(-1, 2, 2, made.POINTS)
        data = grid.reshape(2 * found.grid[1], -1, made.POINTS)
    axes = ng.fileiobase.create_blank_udic(3)
    for at, (spin, size) in enumerate(zip((CO, N, HN), data.shape)):
        obs = made.mhz(spin.label[0], spin.carrier)
        axes[at] |= {"size": size, "sw": spin.sw, "obs": obs, "car": obs * spin.carrier, "label": spin.label}
    dic, data = ng.pipe.create_dic(axes) | {"FDF3AQSIGN": 2.0}, data.astype(np.complex64)
    if transformed:
        steps = [ng.pipe_proc.zf, ng.pipe_proc.ft, ng.pipe_proc.di]
        data[..., 0] /= 2
        for step in steps:
            dic, data = step(dic, data)
        dic["FDQUADFLAG"] = 0.0
        dic["FDSPECNUM"] = data.shape[1] / 2
    ng.pipe.write(str(path), dic | {"FDPIPEFLAG": float("%" not in path.name)}, data)


@pytest.mark.parametrize(
    ("name", "expanded", "transformed", "columns"),
    [
        ("test%03d.fid", True, False, 1),
        ("test.fid", True, False, -1),
        ("test.fid", False, False, 1),
        ("x.ft1", True, True, 1),
    ],
)
def test_data_converted_with_nmrpipe_comes_with_its_schedule(tmp_path, name, expanded, transformed, columns):
    schedule = consoles.scattered([14, 18], 70)
    consoles.stock(tmp_path / "1", (N, CO), (4, 4), [14, 18], schedule)
    converted(tmp_path / name, prcalc.import_tilts(tmp_path / "1"), expanded, transformed)
    np.savetxt(tmp_path / "schedule.txt", schedule[:, ::columns] + expanded, "%d")
    found = prcalc.import_tilts(tmp_path / name, schedule=tmp_path / "schedule.txt", region="10:6.2")
    assert_scattered(found, (N, CO))
    np.savetxt(tmp_path / "schedule.txt", consoles.scattered([14, 18], 60, seed=1), "%d")
    with pytest.raises(PrcalcError, match="schedule"):
        prcalc.import_tilts(tmp_path / name, schedule=tmp_path / "schedule.txt")


@needs_shared
@pytest.mark.parametrize(
    ("name", "labels", "grid", "points"),
    [("hnco_3d", "HN N CO", (48, 128), 296), ("noesy_4d", "HC C1 H C2", (65, 65, 65), 2614)],
)
def test_real_parameters_and_nuslists(tmp_path, name, labels, grid, points):
    for path in (REAL / "bruker_nus_headers" / name).iterdir():
        text = path.read_text("latin-1")
        (tmp_path / path.name).write_text(text.replace("TD= 4096", "TD= 256").replace("TD= 2048", "TD= 256"))
    count = len(labels.split()) - 1
    np.ones((points << count, 256), "<i4").tofile(tmp_path / "ser")
    found = prcalc.import_tilts(tmp_path, phase=dict.fromkeys(labels.split(), 0), half_dwell=["none"], region="9:8")
    assert [axis.label for axis in found.all_axes] == labels.split() and len(found) == points
    assert found.grid == grid
    assert np.array_equal(found.schedule, np.loadtxt(tmp_path / "nuslist"))


@needs_shared
def test_the_referees_rays_and_full_grid(case):
    rays = prcalc.import_tilts(case("bruker-rays") / "1")
    assert score(case("bruker-rays"), prcalc.fit(prcalc.split(rays)))["f1"] >= 0.98
    cut = prcalc.split(prcalc.import_tilts(case("bruker-full") / "1", rays=9))
    assert score(case("bruker-full"), prcalc.pick_peaks(prcalc.reconstruct(cut, "hblv")))["f1"] >= 0.95
