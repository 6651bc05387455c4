"""Raw directories, made up and real, come out at the right ppm, sign and height."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import map_coordinates, maximum_filter
from support import ROOT, SHARED, consoles, needs_shared, shell
from support import spectrometer as made
from support.imported import assert_peaks, assert_right, heights
from support.spectrometer import CA, CO, H, N

import prcalc
from prcalc.formats.vendors import varian
from prcalc.formats.vendors.sequences import read_sequences

REAL = SHARED / "data" / "formats"
BRUKER_FLAGS = {"rows": {"CO": "States-TPPI", "N": "echo-antiecho"}, "angles": {"N": "CNST51"}, "width": "cnst[52]"}


def test_a_bruker_set_returns_its_peaks_through_the_whole_pipe(tmp_path):
    made.bruker(tmp_path / "raw")
    (tmp_path / "raw" / "log").write_text("finished")
    (tmp_path / "axes.toml").write_text(made.BRUKER_AXES)
    done = shell(
        "prcalc import raw/* --experiment axes.toml --rows CO=States-TPPI,N=echo-antiecho --plane-rows all "
        "--angles N=CNST51 --width CNST52 --region 10:6.2 "
        "| prcalc split | prcalc reconstruct --method hblv --threads 1 | prcalc peaks -out peaks.tab",
        tmp_path,
    )
    assert_peaks(prcalc.read_peaks(tmp_path / "peaks.tab"), (N, CO))
    assert "raw/10: angles [25, 65]; 20 increments over 2615.6 Hz (from CNST52); 4 scans" in done.stderr
    assert "warning" not in done.stderr


@pytest.mark.parametrize("array", ["phase,phase2", "phase2,phase"])
@pytest.mark.parametrize(("make", "spins"), [(made.pr42, (CA, CO, N)), (made.pra, (CO, N))])
def test_both_array_orders_return_their_peaks(tmp_path, caplog, make, spins, array):
    make(tmp_path, array)
    tilts = prcalc.import_tilts(tmp_path, region="10:6.2")
    assert_right(tilts, spins)
    assert [axis.sw_hz for axis in tilts.axes] == pytest.approx([spin.sw for spin in spins])
    assert_peaks(prcalc.pick_peaks(prcalc.reconstruct(prcalc.split(tilts), "hblv", size=[40], threads=1)), spins)
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(
    ("make", "options", "spins"),
    [
        (made.pr42, {"seqfil": "PR42_ghn_ca_coP", "kind": ">i4"}, (CO, CA, N)),
        (made.pra, {"f1180": "y", "kind": ">i2"}, (CO, N)),
        (made.pra, {"trosy": True}, (CO, N)),
        (made.pra, {"seqfil": "gnoesyNhsqc"}, (H, N)),
    ],
)
def test_variants_of_the_sequences(tmp_path, make, options, spins):
    make(tmp_path, **options)
    tilts = prcalc.import_tilts(tmp_path)
    assert_right(tilts, spins)
    assert sum(tilt.half_dwell for tilt in tilts.projections) == 4 * ("f1180" in options)


def test_one_stored_width_for_all_tilts_is_doubted_until_it_is_confirmed(tmp_path, messages):
    made.bruker(tmp_path / "raw")
    (tmp_path / "axes.toml").write_text(made.BRUKER_AXES)
    options = BRUKER_FLAGS | {"experiment": tmp_path / "axes.toml", "plane_rows": "all"}
    for width, doubted in (2000, False), (None, True):
        prcalc.import_tilts(tmp_path / "raw", **options | {"width": width and str(width)})
        assert ("give --width planned" in str(messages)) == doubted


def test_a_position_in_place_of_pr43s_offset_is_doubted(tmp_path, messages):
    consoles.pr43(tmp_path, "PR43_ghc_co_nhP", increments=3, layers=3)
    for path in tmp_path.glob("*/procpar"):
        path.write_text(re.sub(r"(Hali_offset .*\n1 )", r"\1-", path.read_text()))
    for carrier, doubted in ({"H": 3.0}, False), (None, True):
        prcalc.import_tilts(tmp_path, carrier=carrier)
        assert ("set it with --carrier H=PPM" in str(messages)) == doubted


def test_a_half_step_on_one_axis_alone_is_reported(tmp_path, caplog):
    made.pra(tmp_path, seqfil="gnoesyNhsqc", f1180="y")
    assert heights(prcalc.import_tilts(tmp_path), (H, N))[:2].min() > 0.9  # the planes are sound
    assert "p3p4.fid: its axes do not all start at the same fraction" in caplog.text
    assert "f1.fid: its axes" not in caplog.text


def test_phases_are_found_with_water_in_the_way_or_given(tmp_path, caplog):
    caplog.set_level("INFO")
    made.pr42(tmp_path, co_error_deg=25, water=30, noise=0.1)
    found = prcalc.import_tilts(tmp_path, solvent=150, region="10:6")
    assert_right(found, (CA, CO, N), 0.9)
    assert found.direct.processing.p0_deg == pytest.approx(57, abs=3) and found.direct.processing.p1_deg == 0
    assert float(re.search(r"CO: .* phase (\S+) \(found", caplog.text)[1]) == pytest.approx(-25, abs=2)
    assert prcalc.import_tilts(tmp_path).direct.processing.p0_deg == pytest.approx(57, abs=15)
    wrong = prcalc.import_tilts(tmp_path, solvent=150, region="10:6", phase={"hn": 57 + 180, "CO": -25})
    assert heights(wrong, (CA, CO, N)).max() < -0.9


def test_first_order_phase_counts_over_the_whole_axis_as_in_nmrpipe(tmp_path):
    made.pra(tmp_path, p1_deg=-150)
    given = prcalc.import_tilts(tmp_path, region="10:6", phase={"HN": 57 + 90}, p1=-150)
    assert abs(heights(given, (CO, N))).min() > 0.93
    found = prcalc.import_tilts(tmp_path, region="10:6")
    assert found.direct.processing.p1_deg == pytest.approx(-150, abs=15)
    assert_right(found, (CO, N))


@pytest.mark.parametrize("vendor", ["varian", "bruker"])
def test_the_solvent_filter_removes_water_and_keeps_the_peaks(tmp_path, vendor):
    (tmp_path / "axes.toml").write_text(made.BRUKER_AXES)
    options = {"phase": {"HN": 57, "CO": 0, "N": 0}, "region": "10:4"}
    if vendor == "bruker":
        options |= {"experiment": tmp_path / "axes.toml", "plane_rows": "all", **BRUKER_FLAGS}
    for name, water in ("dry", 0), ("wet", 30):
        (made.bruker if vendor == "bruker" else made.pr42)(tmp_path / name, water=water)
    dry, wet, dried = (
        prcalc.import_tilts(tmp_path / name, solvent=solvent, **options).projections[-1].data
        for name, solvent in (("dry", "none"), ("wet", "none"), ("wet", 150))
    )
    assert abs(wet - dry).max() > 20 * dry.max() and abs(dried - dry).max() < 0.04 * dry.max()


def test_the_baseline_takes_out_a_bad_first_point(tmp_path):
    made.pra(tmp_path)
    options = {"phase": {"HN": 147, "N": 90, "CO": 0}, "size": 512}
    clean = prcalc.import_tilts(tmp_path, **options).projections[-1].data
    spoilt = varian.read(tmp_path / "p5p6.fid").fids.conj().astype(complex)
    spoilt[:, 0] += 9000 * np.exp(1j * np.arange(len(spoilt)))
    made.write_fid(tmp_path / "p5p6.fid" / "fid", spoilt, 4)
    off, flat = (prcalc.import_tilts(tmp_path, baseline=n, **options).projections[-1].data - clean for n in ("none", 2))
    assert abs(off).max() > 0.1 * abs(clean).max() and abs(flat).max() < 0.02 * abs(clean).max()


def test_carriers_and_signs_can_be_overridden(tmp_path):
    made.pra(tmp_path)
    mirrored = lambda spin: replace(spin, shifts=tuple(2 * spin.carrier - np.array(spin.shifts)))
    assert heights(prcalc.import_tilts(tmp_path, flip=["N"]), (CO, N)).min() < 0.3
    assert_right(prcalc.import_tilts(tmp_path, flip=["n"]), (CO, mirrored(N)))
    assert_right(prcalc.import_tilts(tmp_path, flip=["CO"]), (mirrored(CO), N))
    plain, reverse = (prcalc.import_tilts(tmp_path, flip=flip).projections for flip in ([], ["HN"]))
    for one, other in zip(plain, reverse):
        assert abs(other.data[:, :0:-1] - one.data[:, 1:]).max() < 0.02 * one.data.max()
    moved = prcalc.import_tilts(tmp_path, carrier={"HN": 4.82, "N": 120})
    assert [axis.carrier_ppm for axis in moved.all_axes] == pytest.approx([4.82, 175.1, 120], abs=1e-3)


def test_an_experiment_file_orders_and_sizes_the_axes_of_a_known_sequence(tmp_path):
    made.pra(tmp_path / "raw")
    (tmp_path / "e.toml").write_text(
        made.BRUKER_AXES + 'tilts = [{ file = "raw/p1p2.fid", angle = 65, exclude = true }]'
    )
    tilts = prcalc.import_tilts(tmp_path / "raw", tmp_path / "e.toml")
    assert_right(tilts, (N, CO))
    assert len(tilts) == 4 and tilts.axes[0].size == 64


@pytest.mark.parametrize(
    ("always", "delay", "kind"), [(True, 67.984, ">i4"), (False, 67.5, "<f8"), (False, 70.3, "<i4")]
)
def test_bruker_rows_and_digital_filters(tmp_path, always, delay, kind):
    made.bruker(tmp_path / "raw", always=always, delay=delay, kind=kind)
    (tmp_path / "axes.toml").write_text(made.BRUKER_AXES)
    plane_rows = "all" if always else "evolving"
    tilts = prcalc.import_tilts(tmp_path / "raw", tmp_path / "axes.toml", plane_rows=plane_rows, **BRUKER_FLAGS)
    assert_right(tilts, (N, CO))
    record = tilts.direct.processing
    assert record.p0_deg == pytest.approx(57, abs=2) and record.p1_deg == 0
    first = tilts.projections[0].data[0]
    assert abs(first[abs(tilts.direct.ppm() - 2.5) < 2]).max() < 0.01 * first.max()  # a flat baseline at zero


def test_the_manuals_descriptions_of_a_bruker_set(tmp_path):
    made.bruker(tmp_path / "raw")
    _, table = re.findall(r"```toml\n(.*?)```", (ROOT / "share/doc/raw-data.md").read_text(), re.DOTALL)
    listed = (ROOT / "man/man5/prcalc-experiment.5").read_text().split("-offset indent\n")[-1].split(".Ed")[0]
    (tmp_path / "listed.toml").write_text(listed.replace("\\-", "-"))
    (tmp_path / "table.toml").write_text(table)
    assert_right(prcalc.import_tilts(experiment=tmp_path / "listed.toml"), (N, CO))
    assert_right(prcalc.import_tilts(tmp_path / "raw", sequences=[tmp_path / "table.toml"]), (N, CO))


def test_a_stopped_run_keeps_its_whole_increments(tmp_path, caplog):
    made.pra(tmp_path / "varian")
    fids = varian.read(tmp_path / "varian/p1p2.fid").fids.conj().astype(complex)
    made.write_fid(tmp_path / "varian/p1p2.fid/fid", fids[:52], [4] * 51 + [1])
    assert len(prcalc.import_tilts(tmp_path / "varian/p1p2.fid").projections[0].data) == 48
    made.bruker(tmp_path / "bruker")
    ser = tmp_path / "bruker/10/ser"
    ser.write_bytes(ser.read_bytes()[: 2048 * 41].ljust(2048 * 80, b"\0"))
    (tmp_path / "axes.toml").write_text(made.BRUKER_AXES)
    assert len(prcalc.import_tilts(ser, tmp_path / "axes.toml", **BRUKER_FLAGS).projections[0].data) == 40
    assert "using 12 of its 20" in caplog.text and "using 10 of its 20" in caplog.text


def test_an_inverted_tilt_is_reported(tmp_path, caplog):
    made.pra(tmp_path)
    fids = varian.read(tmp_path / "p3p4.fid").fids.conj().astype(complex)
    made.write_fid(tmp_path / "p3p4.fid/fid", -fids, 4)
    prcalc.import_tilts(tmp_path)
    assert re.fullmatch(r".*p3p4.fid: its first FID is -?1[78]\d degrees.*scale = -1\n", caplog.text)


def test_the_table_has_all_of_biopacks_projection_sequences():
    names = list(read_sequences())
    assert sum(name.startswith("PR42_") for name in names) == 16
    assert [sum(name.startswith(start) for name in names) for start in ("PR43_", "rd_", "g")] == [2, 6, 28]


def real_plane(directory, **options):
    spectrum = prcalc.split(prcalc.import_tilts(REAL / directory, **options))
    data, (direct, indirect) = spectrum.array(), spectrum.axes
    rows, columns = np.nonzero((maximum_filter(data, 5) == data) & (data > 0.04 * data.max()))
    return data, rows, columns, np.column_stack([direct.ppm(columns), indirect.ppm(rows)])


@needs_shared
def test_the_real_bruker_hmqc_agrees_with_topspins_own_spectrum():
    """It starts at half a step, has folded peaks of the other sign, and needs a first-order phase."""
    ours, theirs = prcalc.split(prcalc.import_tilts(REAL / "bruker_hmqc")), prcalc.read_spectrum(REAL / "bruker_hmqc")
    assert [axis.label for axis in ours.axes] == ["HN", "N"] and ours.axes[1].processing.half_dwell
    at = [own.index_of_ppm(other.ppm()) for own, other in zip(ours.axes, theirs.axes)]
    resampled = map_coordinates(ours.array(), np.meshgrid(at[1], at[0], indexing="ij"), order=1)
    assert np.corrcoef(resampled.ravel(), theirs.array().ravel())[0, 1] > 0.98
    folded = theirs.array() < 0.5 * theirs.array().min()
    assert folded.any() and (resampled[folded] < 0).all()


@needs_shared
def test_the_real_bruker_hsqc_has_the_amides_of_the_same_samples_hnco(case):
    options = {"solvent": 100, "region": "10:5.8", "baseline": 1, "carrier": {"HN": 4.773}}
    data, _, _, found = real_plane("bruker_hsqc", **options)
    truth = np.loadtxt(case("ubiquitin-raw") / "truth.txt")
    amides = truth[truth[:, 4] > 0, :2]
    apart = (abs(amides[:, None] - found) / [0.03, 0.2]).max(-1).min(1)
    assert np.mean(apart < 1) > 0.9
    assert data.min() > -0.05 * data.max()


@needs_shared
def test_the_real_varian_hsqc_has_azithromycins_peaks():
    data, rows, columns, found = real_plane("varian_ghsqcad", region="6:0", carrier={"C": 60})
    for peak in [(2.27, 40.3), (1.24, 21.6), (1.08, 16.4), (3.33, 49.2)]:
        apart = (abs(found - peak) / [0.02, 0.4]).max(1)
        row, column = rows[apart.argmin()], columns[apart.argmin()]
        assert apart.min() < 1
        # In absorption the lobes on the two sides are alike and small, on both axes.
        assert data[row, column - 12 : column + 13].min() > -0.2 * data[row, column]
        assert data[row - 6 : row + 7, column].min() > -0.2 * data[row, column]


@needs_shared
@pytest.mark.parametrize(
    ("name", "angles", "labels", "sw_hz"),
    [
        ("PR42_ghn_co_caP", ("angle_Ca", "angle_CO"), "CA CO N", (6000 + 3380) / 2 + 2100 / 2**0.5),
        ("PR42_ghncacbP", ("angle_Cb", "angle_Ca"), "CB CA N", (12400 + 11400) / 2 + 2900 / 2**0.5),
        ("PR42_ghacanhP", ("angle_Ha", "angle_Ca"), "HA CA N", (3000 + 6000) / 2 + 2900 / 2**0.5),
        ("PR42_gChmqcnoesyNhsqcA", ("angle_H", "angle_C"), "H C N", (1799.66 + 3771.11) / 2 + 1822.69 / 2**0.5),
        ("ghn_co", ("pra",), "CO N", 3770.09),
    ],
)
def test_biopacks_own_parameter_files(tmp_path, caplog, name, angles, labels, sw_hz):
    count = 4 * len(angles)
    changed = {"ni": 4, "arraydim": 4 * count, "array": "phase,phase2", "phase": range(1, count // 2 + 1)}
    text = (REAL / "biopack_params" / f"{name}.procpar").read_text()
    (tmp_path / "procpar").write_text(
        text + made.procpar_text(changed | {"phase2": [1, 2]} | dict.fromkeys(angles, 60))
    )
    made.write_fid(tmp_path / "fid", np.random.default_rng(0).normal(size=(4 * count, 2048)).view(complex), 4)
    tilts = prcalc.import_tilts(tmp_path)
    assert [axis.label for axis in tilts.axes] == labels.split()
    assert tilts.projections[0].tilt.sw_hz == pytest.approx(sw_hz, abs=0.02)
    # These files mix the referencing of one magnet with the frequencies of another.
    assert "assuming a carrier on water" in caplog.text and tilts.direct.carrier_ppm == 4.77


@pytest.mark.parametrize(
    ("seqfil", "changed", "carrier_ppm"),
    [
        ("gnoesyChsqcSE", {"arom": "y", "dfrq2": 0}, 125),
        ("gtocsyChsqcSE", {"arom": "n"}, 43),
        ("ghn_ca_coA", {"dof": -1000, "dofCO": -1000 + 133 * made.mhz("C", 0)}, 176),
        ("ghn_ca_coA", {"dof": -1000}, 161),
        ("ghc_co_nhA", {"tofH": -210 - 1500}, 2.22),
        ("ghc_co_nhA", {}, 5.07),
    ],
)
def test_biopacks_sequences_move_their_carriers(tmp_path, seqfil, changed, carrier_ppm):
    made.pra(tmp_path, increments=4)
    with open(tmp_path / "p3p4.fid/procpar", "a") as stream:
        stream.write(made.procpar_text({"seqfil": seqfil, "dfrq": made.mhz("C", 43), **changed}))
    axes = prcalc.import_tilts(tmp_path / "p3p4.fid").axes
    assert axes["Chsqc" in seqfil].carrier_ppm == pytest.approx(carrier_ppm, abs=0.02)


def test_a_pra_of_90_is_the_second_plane(tmp_path, caplog):
    made.pra(tmp_path, increments=4)
    with open(tmp_path / "p5p6.fid/procpar", "a") as stream:
        stream.write(made.procpar_text({"pra": 90}))
    assert prcalc.import_tilts(tmp_path / "p5p6.fid").projections[0].direction == (0, 1)
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(("seqfil", "late"), [("PR43_ghc_co_nhP", False), ("PR43_intra_gc_c_nhP", True)])
def test_pr43_directories_return_their_peaks(tmp_path, caplog, seqfil, late):
    consoles.pr43(tmp_path, seqfil, late=late)
    cubes, spins = prcalc.import_tilts(tmp_path, region="10:6.2"), (consoles.HALI, consoles.CAB, N)
    assert_right(cubes, spins, 0.9)
    assert cubes.conventional.processing.half_dwell == late and "WARNING" not in caplog.text
    assert_peaks(prcalc.fit(cubes, threads=1), spins)
