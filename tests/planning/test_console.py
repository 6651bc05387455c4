"""From the plan to the spectrometer: schedules, macros and nuslists, and back through import."""

import re

import numpy as np
import pytest
from support import consoles
from support import spectrometer as made
from support.imported import assert_right
from support.spectrometer import CA, CO, N

import prcalc
from prcalc.api.angles.axes import typed_axes, with_typed
from prcalc.api.angles.command import Options, angles_command
from prcalc.errors import OptionError


def typed(spin):
    return f"{spin.label},{made.mhz(spin.label[0], spin.carrier)},{spin.sw},{spin.carrier}"


def run(tmp_path, spins, base=None, **options):
    angles_command(base or typed_axes([typed(spin) for spin in spins]), Options(**options), tmp_path / "out", True)
    return (tmp_path / "out").read_text()


def settings(macro):
    """Of each tilt in a VnmrJ macro."""
    return [dict(word.split("=") for word in line.split()) for line in re.findall(r"then\n(.*)", macro)]


@pytest.mark.parametrize(("spins", "count", "widen"), [((N, CO), 7, None), ((N, CO), 5, 6), ((N, CO, CA), 6, None)])
def test_a_nuslist_comes_back_through_import_at_the_planned_angles(tmp_path, messages, spins, count, widen):
    run(tmp_path, spins, count=count, points=32, nuslist=tmp_path / "list", widen=widen, separated=False)
    plan, schedule = prcalc.read_experiment(tmp_path / "out"), np.loadtxt(tmp_path / "list", int)
    assert len(np.unique(schedule, axis=0)) == len(schedule) and schedule.max() == 31 * (widen or 1)
    said = "\n".join(messages)
    assert ("no ray folds" in said) == bool(widen) and f"NusPOINTS {len(schedule)}," in said
    # The spectrometer is set from what was printed.
    rows = re.findall(r"F\d +\w+ +(\d+) +\S+ +(\S+) +(\S+)", said)
    wide = [
        made.Spin(spin.label, spin.carrier, float(row[1]), spin.shifts) for spin, row in zip(spins, rows, strict=True)
    ]
    assert float(rows[1][2]) == pytest.approx((made.mhz("C", CO.carrier) / consoles.BASIC_MHZ["C"] - 1) * 1e6, abs=0.01)
    consoles.stock(tmp_path / "1", wide, (6, 5, 5), [int(row[0]) // 2 for row in rows], schedule)
    tilts = prcalc.import_tilts(tmp_path / "1", region="10:6.2")
    assert_right(tilts, spins)
    assert [axis.sw_hz for axis in tilts.axes] == pytest.approx([spin.sw for spin in spins])
    found = sorted(
        (*np.round(p.direction, 6), round(p.tilt.sw_hz, 2), p.tilt.processing.points) for p in tilts.projections
    )
    assert found == sorted((*np.round(e.direction, 6), round(e.sw_hz, 2), e.points) for e in plan.entries)
    if len(spins) == 2:
        angles = np.sort(np.degrees(np.arccos(tilts.directions[:, 0])))
        assert angles == pytest.approx(np.linspace(0, 90, count), abs=6)


def test_the_widths_that_are_advised_stop_the_folding_and_constant_time_is_kept(tmp_path, messages):
    run(tmp_path, (N, CO), count=9, nuslist=tmp_path / "list")
    widen = int(re.search(r"--widen (\d+)", "\n".join(messages))[1])
    run(tmp_path, (N, CO), count=9, nuslist=tmp_path / "list", widen=widen, constant_time_ms={"N": 12})
    for entry in prcalc.read_experiment(tmp_path / "out").entries:
        assert entry.sw_hz > 0.9999 * np.abs(entry.direction) @ [N.sw, CO.sw]
    assert np.loadtxt(tmp_path / "list")[:, 0].max() / (widen * N.sw) == pytest.approx(0.012)


@pytest.mark.parametrize(
    ("program", "spins"),
    [("rd_hnco_32", (CO, N)), ("rd_hncoca_42", (CA, N, CO)), ("rd_hncocanh_62", (consoles.H1, consoles.N1, CO, CA, N))],
)
def test_the_topspin_macro_records_the_planned_tilts(tmp_path, program, spins):
    run(tmp_path, spins, count=len(spins) + 2, separated=False)
    plan = prcalc.read_experiment(tmp_path / "out")
    macro = run(tmp_path, spins, plan, console="bruker", points=3, scans=16)
    expnos = [dict(re.findall(r"^([^#\n]+) (\S+)$", part, re.MULTILINE)) for part in macro.split("iexpno")]
    angles = [[float(own[f"cnst{51 + at}"]) for at in range(len(spins) - 1)] for own in expnos]
    recorded = [spin.sw for spin in consoles.apsy(tmp_path / "data", program, angles, increments=3)]
    order = [[spin.sw for spin in spins].index(sw) for sw in recorded] if len(spins) < 5 else range(5)
    tilts = prcalc.import_tilts(tmp_path / "data", region="9:8")
    for tilt, entry, own in zip(tilts.projections, plan.entries, expnos, strict=True):
        assert tilt.direction == pytest.approx([entry.direction[at] for at in order], abs=1e-5)
        assert float(own["in1"]) == pytest.approx(1 / tilt.tilt.sw_hz, rel=1e-5)
        assert (int(own["1 td"]), own["ns"]) == (3 * 2 ** len(spins), "16")


def test_the_vnmrj_macro_has_biopacks_parameters(tmp_path):
    nitrogen, tilt, _, carbon = settings(run(tmp_path, (N, CO), count=4, points=30, console="varian"))
    width = f"{N.sw * 0.75**0.5 + CO.sw / 2:.3f}"
    common = {"pra": "0", "f1180": "'n'", "ni": "30", "ni2": "0", "phase": "1,2", "phase2": "1,2"}
    assert tilt == common | {"pra": "60", "sw1": width, "array": "'phase,phase2'"}
    assert carbon == common | {"sw1": "1900.000", "phase2": "1", "array": "'phase'"}
    assert nitrogen == common | {"sw2": "2000.000", "ni": "0", "ni2": "30", "phase": "1", "array": "'phase2'"}
    with pytest.raises(OptionError, match="name the sequence with --program; PR42_ghn_co_caP"):
        run(tmp_path, (N, CO, CA), count=4, console="varian")
    four = settings(run(tmp_path, (N, CO, CA), count=4, console="varian", program="PR42_ghn_co_caP"))
    assert [(one["phase"], one["phase2"]) for one in four] == [
        ("1", "1,2"),
        ("1,3", "1"),
        ("1,2", "1"),
        ("1,2,3,4", "1,2"),
    ]
    assert (four[1]["angle_Ca"], four[1]["angle_CO"], four[1]["swCa"]) == ("90", "0", "4400")
    with pytest.raises(OptionError, match="no bruker sequence has the axes H, N.*--nuslist"):
        run(tmp_path, (made.H, N), count=4, console="bruker")


def test_a_conventional_axis_is_planned_and_counted(tmp_path, messages):
    base = with_typed(typed_axes([typed(consoles.HALI), typed(consoles.CAB)]), None, typed(N))
    run(tmp_path, (), base, count=3, points=10, constant_time_ms={"N": 9.5})
    plan = prcalc.read_experiment(tmp_path / "out")
    assert (plan.untilted[0].label, plan.untilted[0].processing.points, len(plan.entries)) == ("N", 20, 4)
    assert f"{(2 + 4 + 2) * 10 * 2 * 20} FIDs at" in messages[-1] and messages[-1].count(" 9.5\n") == 3
    _, tilt, carbon = settings(run(tmp_path, (), plan, console="varian"))
    assert (tilt["angle_H"], tilt["ni2"], tilt["phase"], carbon["phase"]) == ("45", "20", "1,2,3,4", "1,3")


@pytest.mark.parametrize("raw", [False, True])
def test_the_schedule_takes_recorded_tilts_as_they_are_and_counts_the_others(tmp_path, messages, raw):
    made.pra(tmp_path / "raw", increments=11)
    tilts = prcalc.import_tilts([tmp_path / "raw/f1.fid", tmp_path / "raw/f2.fid"], region="9:8")
    prcalc.write_projections(prcalc.split(tilts), tmp_path / "set")
    files = ["raw/f1.fid", "raw/f2.fid"] if raw else ["set/proj001.ft2", "set/proj002.ft2"]
    entries = f'[{{ file = "{files[0]}", angle = 90 }}, {{ file = "{files[1]}", angle = 0 }}, {{ angle = 45 }}]'
    (tmp_path / "e.toml").write_text(f"{made.BRUKER_AXES}{'tilts' if raw else 'projections'} = {entries}")
    macro = run(tmp_path, (), prcalc.read_experiment(tmp_path / "e.toml"), console="varian")
    *_, plane, _, planned, total = [line.split() for line in messages[-1].splitlines()]
    assert plane[-6:] == ["11", "22", "?", "done", "0.0", f"{1e4 / CO.sw:.1f}"]
    assert planned[-6:-3] == ["64", "256", "4"] and " ".join(total).startswith("256 FIDs still to record")
    assert [one["pra"] for one in settings(macro)] == ["45"]


def test_tilts_in_points_are_even_on_the_spectrums_grid(tmp_path):
    axes = typed_axes([typed(N) + ",64", typed(consoles.CAB) + ",128"])
    run(tmp_path, (), axes, count=5, in_points=True, separated=False)
    steps = np.array([e.direction for e in prcalc.read_experiment(tmp_path / "out").entries]) * [
        N.sw / 64,
        consoles.CAB.sw / 128,
    ]
    assert np.degrees(np.arctan2(steps[:, 1], steps[:, 0])) == pytest.approx([0, 22.5, 45, 67.5, 90], abs=1e-4)


@pytest.mark.parametrize(
    ("axes", "warning"),
    [
        (["N,81.08,2880,118", "CO,201.22,2800,176", "HA,800.13,3000,4.5"], None),
        (["N,800.13,2880,118", "CO,201.22,2800,176"], "axis N has 800.13 MHz, but on a 800 MHz magnet 15N is at 81.09"),
        (["N,81.08,2880,118", "CO,150.9,2800,176", "CA,201.2,5600,55"], "axis CO has 150.9 MHz"),
        (["N,81.08,36,118", "CO,201.22,2800,176"], "axis N is only 36 Hz wide; if that was meant as ppm, give 2919 Hz"),
    ],
)
def test_slips_in_the_axes_draw_a_warning(tmp_path, caplog, axes, warning):
    run(tmp_path, (), typed_axes(axes), count=4)
    found = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert [line.startswith(warning) for line in found] == ([True] if warning else [])
