"""When to stop, and the script that asks while a spectrometer runs."""

import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from support import ENV, EXAMPLES, cubes, needs_shared, referee, shell
from support.waiting import wait_for

import prcalc
from prcalc.api.enough import enough, report_enough

PLAN = prcalc.read_experiment(EXAMPLES / "hnco.toml")
TRUTH = prcalc.read_peaks(EXAMPLES / "hnco.tab")
HSQC = prcalc.PeakTable(("HN", "N"), TRUTH.ppm[:, :2], TRUTH.height)
PLANES, FIRST, SECOND, THIRD = [0, 1], [6, 7], [10, 11], [2, 3]


def recorded(entries, snr=30, table=TRUTH):
    plan = replace(PLAN, entries=tuple(PLAN.entries[at] for at in entries))
    return prcalc.simulate(table, plan, projections=True, snr=snr)


def test_it_stops_once_a_tilt_changes_nothing():
    for entries in [0], PLANES, PLANES + FIRST:
        report = enough(recorded(entries))
        assert report.advice.for_angles and not report.advice.for_scans
        assert sum(report.next_tilt_deg.values()) == pytest.approx(90, abs=0.02)
    assert enough(recorded([0])).next_tilt_deg == {"N": 90, "CO": 0}
    report = enough(recorded(PLANES + FIRST + SECOND + THIRD), anchor=HSQC)
    assert report.advice.enough and report.next_tilt_deg is None and report.anchors_with_peak >= 65
    assert [(step.tilts, step.peaks) for step in report.advice.steps[-2:]] == [(4, 67), (5, 67)]


def test_a_repeated_or_empty_tilt_confirms_nothing():
    assert not enough(recorded(PLANES + FIRST + FIRST)).advice.enough
    data, empty = recorded(PLANES + FIRST + SECOND), recorded(PLANES + FIRST + SECOND, snr=0.01)
    noise = [replace(one, data=one.data / 3000) for one in empty.projections[4:]]
    assert not enough(replace(data, projections=(*data.projections[:4], *noise))).advice.enough


def test_two_peaks_of_67_are_never_enough():
    entries = PLANES + FIRST + SECOND + THIRD
    weak = enough(recorded(entries, snr=1.1)).advice
    assert len(weak.last) < 20 and weak.for_scans
    two = recorded(entries, table=replace(TRUTH, height=np.where(np.arange(67) < 2, 1, 1e-4)))
    assert enough(two).advice.enough
    for known in {"expect": 67}, {"anchor": HSQC}:
        advice = enough(two, **known).advice
        assert advice.for_scans == ("the list is 3% complete",) and not advice.for_angles


def test_an_hncacb_with_one_tilt():
    shifts = prcalc.read_experiment(EXAMPLES / "hncacb.toml")
    rng = np.random.default_rng(0)
    table = TRUTH.rows(np.repeat(np.arange(67), 4))
    ppm = np.column_stack([table.ppm[:, :2], rng.uniform(20, 65, len(table))])
    table = prcalc.PeakTable(("HN", "N", "CAB"), ppm, np.resize([1, -0.8, 0.4, -0.3], len(ppm)))
    data = prcalc.simulate(table, replace(shifts, entries=shifts.entries[:4]), projections=True, snr=30)
    assert enough(data).advice.for_angles


def test_cubes_are_judged():
    assert enough(cubes.cubes(noise=0.05)).advice.enough
    assert enough(cubes.cubes(noise=0.05), expect=30).next_tilt_deg


def test_scattered_points_are_judged(tmp_path):
    data = cubes.scattered(2, 60, 0.05)
    prcalc.write_projections(data, tmp_path / "set")
    assert report_enough(tmp_path / "set", None, tmp_path / "report", as_json=True, threads=1)
    report = json.loads((tmp_path / "report").read_text())
    assert [step["peaks"] for step in report["history"]] == [3, 3, 3] and report["points"] == 60
    assert not report["more_points"] and report["next_tilt"] is None
    assert "10% complete" in enough(data, expect=30).advice.for_scans[0]
    assert "too few points" in enough(cubes.scattered(2, 5, 0.05)).advice.for_angles[0]
    late = data.values + 0.05 * np.random.default_rng(1).standard_normal(data.values.shape).astype(np.float32)
    late[:50] -= cubes.scattered(2, 60).values[:50]  # the signal comes with the last points only
    assert not enough(replace(data, values=late)).advice.enough


@needs_shared
def test_the_last_of_the_referees_decays_needs_more_scans(tmp_path):
    referee("cases").CASES["lab-series"](tmp_path)
    report = json.loads(shell("prcalc enough -in 4 --json", tmp_path, status=3).stdout)
    assert not report["enough"] and report["more_scans"] and report["history"][-1]["peaks"] == report["peaks"]


def test_the_script_runs_a_command_when_the_directory_holds_enough(tmp_path):
    shell(
        f"prcalc angles --experiment {EXAMPLES}/hnco.toml --count 6 --golden --points 32 --console bruker -out macro\n"
        f"python {EXAMPLES}/topspin-demo.py {EXAMPLES}/hnco.tab macro all",
        tmp_path,
    )
    tilts, live, log = sorted((tmp_path / "all").iterdir()), tmp_path / "my data", tmp_path / "log"
    live.mkdir()

    def finish(numbers):
        for number in numbers:  # from 8 to 13, which is not the order of their names
            tilts[number].rename(live / str(8 + number))

    finish(range(3))
    with log.open("w") as out:
        command = ["sh", EXAMPLES / "watch.sh", live, "sh", "-c", "touch 'all done'; exit 7"]
        env = ENV | {"POLL": "0.3", "IMPORT": "--region 10.5:6", "ENOUGH": "--expect 67"}
        watcher = subprocess.Popen(command, cwd=tmp_path, env=env, stdout=out, stderr=out)
    try:
        wait_for(lambda: "not yet" in log.read_text() or watcher.poll() is not None, "the first report")
        assert "next tilt:" in log.read_text() and not (tmp_path / "all done").exists()
        finish(range(3, 6))
        assert watcher.wait(120) == 7, log.read_text()
    finally:
        watcher.terminate()
    assert (tmp_path / "all done").exists() and log.read_text().endswith("\nenough\n")
    shutil.rmtree(live)
    live.mkdir()
    shell(f"POLL=0.1 PATIENCE=2 sh {EXAMPLES}/watch.sh 'my data' touch never", tmp_path, status=3)
    assert not (tmp_path / "never").exists()
