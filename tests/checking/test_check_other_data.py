"""check on unseparated tilts, (4,3)D sets and scattered points."""

from dataclasses import replace

import numpy as np
import pytest
from support import cubes
from support.planted import changed
from support.sets import in_plane

import prcalc
from prcalc.model.experiment import Entry

AXES = cubes.HN, cubes.H, cubes.C


def blamed(verdict):
    return [(fault.file, fault.kind) for fault in verdict.faults]


@pytest.fixture(scope="module")
def tilts():
    entries = tuple(Entry(tuple(n.round(12) + 0.0), points=24) for n in in_plane([0, 90, 20, 35, 55, 70]))
    plan = prcalc.Experiment(AXES[1:], entries, replace(cubes.HN, size=48), separated=False)
    return prcalc.simulate(cubes.table(AXES), plan, tilts=True, snr=40)


def test_a_fault_of_a_whole_tilt_is_mended_in_its_entry(tilts):
    assert not prcalc.check(tilts, threads=1).faults
    (fault,) = prcalc.check(changed(tilts, 3, data=-tilts.projections[3].data), threads=1).faults
    assert (fault.file, fault.kind) == (tilts.projections[3].name, "negated")
    assert {at: correction.scale for at, correction in fault.corrections.items()} == {3: -1}


def test_a_tilt_whose_signs_are_exchanged_is_sent_to_split(tilts):
    data = tilts.projections[4].data * np.resize([1, -1], len(tilts.projections[4].data))[:, None]
    faults = prcalc.check(changed(tilts, 4, data=data), threads=1).faults
    assert [fault.file.partition("(")[0] for fault in faults] == [tilts.projections[4].name] * 2
    assert all("prcalc split" in fault.advice and not fault.corrections for fault in faults)


def test_a_cube_is_judged_like_a_plane():
    given = cubes.cubes(noise=0.3)
    verdict = prcalc.check(given, cubes.table(), threads=1)
    assert not verdict.faults and verdict.fit.explained > 0.95 and verdict.against.explained > 0.95
    assert "all projections share N" in verdict.notes[-1]
    (fault,) = prcalc.check(changed(given, 4, direction=(0.6, 0.8)), threads=1).faults
    assert (fault.file, fault.kind) == ("p4", "wrong-angle")
    assert fault.corrections[4].direction == pytest.approx(given.directions[4], abs=0.01)


def test_scattered_points_show_a_wrong_schedule_and_a_wrong_phase():
    given = cubes.scattered(2, noise=0.1)
    verdict = prcalc.check(given, cubes.table(AXES), threads=1)
    assert not verdict.faults and verdict.against.explained > 0.95 > 0.05 > verdict.fit.leave_one_tilt_out
    assert any("use --against" in note for note in verdict.notes)
    shuffled = replace(given, schedule=np.roll(given.schedule, 1, axis=0))
    assert blamed(prcalc.check(shuffled, threads=1)) == [("scattered data", "inconsistent")]
    turned = (given.values[:, :2] + 1j * given.values[:, 2:]) * np.exp(1j * np.radians(35))
    (fault,) = prcalc.check(replace(given, values=np.hstack([turned.real, turned.imag], dtype=np.float32))).faults
    assert fault.kind == "badly-phased" and fault.advice.startswith("C is +3")
