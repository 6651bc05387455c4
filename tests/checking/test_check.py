"""check on sound sets, and on sets with planted faults."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.planted import FAULTS, changed, noise_like, phase, planted
from support.sets import in_plane, in_space, protein, record

import prcalc
from prcalc.checking.overall import Profile

SIX = (0, 90, 30, -30, 55, -55)


@cache
def sound(kind):
    """With ordinary errors of gain and phase."""
    directions = {"six": in_plane(SIX), "rays": in_plane(SIX), "space": in_space(2)}[kind]
    found = protein(directions, slices=0 if kind == "rays" else 32, peaks=5, points=32, size=128, noise=0.1)[0]
    rng = np.random.default_rng(2)
    for at, projection in enumerate(found.projections):
        found = changed(found, at, data=phase(projection.data, rng.normal(0, 3)) * rng.lognormal(0, 0.1))
    return found


NOISE = 0.1 * np.sqrt(16)  # of a point: that of a time point, through a cosine window on 32 of them


def blamed(projections):
    return [(fault.file, fault.kind) for fault in prcalc.check(projections, threads=1).faults]


def with_directions(projections, turn, members):
    for at in members:
        projections = changed(projections, at, direction=tuple(turn(np.array(projections.directions[at])) + 0.0))
    return projections


@pytest.mark.parametrize("kind", ["six", "rays", "space"])
def test_a_sound_set_passes_with_its_true_noise(kind):
    verdict = prcalc.check(sound(kind), threads=1)
    assert not verdict.faults
    assert verdict.noise == pytest.approx(NOISE, rel=0.25)
    assert verdict.fit.explained > 0.97
    assert verdict.fit.leave_one_tilt_out < 0.05


@pytest.mark.parametrize(("number", "fault"), list(enumerate(FAULTS)))
def test_a_planted_fault_is_blamed_on_its_file_alone(number, fault):
    kind = "space" if number % 4 == 0 else "rays" if number % 4 == 1 and "HN" not in fault else "six"
    at = 3 + number % 3
    assert blamed(planted(sound(kind), at, fault, NOISE)) == [(f"p{at}", FAULTS[fault][0])]


def test_a_copy_of_another_file_is_named():
    given = sound("six")
    assert blamed(changed(given, 3, data=given.projections[2].data)) == [("p3", "duplicate")]


def test_two_faults_do_not_spoil_the_others():
    given = planted(planted(sound("space"), 4, "negated", NOISE), 9, "shifted far", NOISE)
    assert blamed(given) == [("p4", "negated"), ("p9", "shifted")]


def test_a_script_that_mirrors_every_negative_tilt():
    assert blamed(with_directions(sound("six"), np.negative, [3, 5])) == [("p3", "mirrored"), ("p5", "mirrored")]


def test_an_axis_that_is_reversed_in_the_tilts_shows_in_its_plane_and_is_not_guessed_at():
    (fault,) = prcalc.check(with_directions(sound("space"), lambda n: n * [1, -1, 1], range(3, 11)), threads=1).faults
    assert (fault.file, fault.kind, fault.corrections) == ("p1", "reversed-axis", {})
    assert "CO is reversed" in fault.advice


def test_tilts_recorded_at_another_carrier():
    given = sound("six")
    for at, projection in list(enumerate(given.projections))[2:]:
        lower = -2 * given.axes[0].obs_mhz * projection.direction[0] / projection.tilt.step_hz
        given = changed(given, at, tilt=replace(projection.tilt, carrier_shift=lower))
    (fault,) = prcalc.check(given, threads=1).faults
    assert (fault.file, fault.kind) == ("p0", "wrong-carrier")
    assert float(fault.advice.split()[-2]) == pytest.approx(120, abs=0.03)


def test_the_widths_of_the_planes_say_whose_axes_are_swapped():
    given = sound("six")
    (fault,) = prcalc.check(with_directions(given, np.flip, range(2, 6)), threads=1).faults
    assert (fault.file, fault.kind) == ("projections", "swapped-axes")
    assert np.allclose([fault.corrections[at].direction for at in range(2, 6)], given.directions[2:])
    assert blamed(with_directions(given, np.flip, [0, 1])) == [("p0", "swapped-axes"), ("p1", "swapped-axes")]


def test_axes_listed_in_the_wrong_order_show_in_the_headers():
    assert blamed(replace(sound("rays"), axes=sound("rays").axes[::-1])) == [("projections", "swapped-axes")]


def test_a_carrier_that_only_a_header_disputes_is_a_note():
    given = sound("rays")
    verdict = prcalc.check(changed(given, 0, tilt=replace(given.projections[0].tilt, obs_mhz=80, carrier_ppm=120)))
    assert not verdict.faults
    assert "carrier of N at 120.000 ppm" in verdict.notes[0]


def test_pure_noise_is_not_passed():
    given = protein(in_plane((0, 90, 30, -30, 60, -60)), slices=32, peaks=1, noise=1e4)[0]
    assert blamed(given) == [("projections", "empty")]


def test_a_giant_that_all_share_does_not_vouch_for_weak_peaks_that_disagree():
    lines = np.exp(-0.5 * ((np.arange(96) - np.arange(8, 96, 16)[:, None]) / 1.2) ** 2)
    lines[0] *= 300
    rng, parts = np.random.default_rng(0), []
    for at in range(12):
        offsets_hz = np.vstack([[200, 100], rng.uniform(-600, 600, (5, 2))])
        parts.append(record(in_plane(range(0, 180, 15)), offsets_hz, lines, noise=0.05).projections[at])
    verdict = prcalc.check(replace(record(in_plane(SIX), offsets_hz, lines), projections=tuple(parts)), threads=1)
    assert verdict.fit.explained > 0.99
    assert ("projections", "inconsistent") in [(fault.file, fault.kind) for fault in verdict.faults]


def test_peaks_under_the_unexplained_tail_of_a_giant_are_not_passed_over():
    signal = np.full(100, 1e4)
    signal[[70, 80, 90]] = 30
    tail = np.where(np.arange(100) < 40, 100.0, 0)
    assert Profile(signal, tail, 1.0, np.array([20, 70, 80, 90])).swamped_share() == 0.4
    assert Profile(signal, tail / 10, 1.0, np.array([20, 70, 80, 90])).swamped_share() == 0


def test_weak_peaks_that_are_fitted_are_not_called_empty():
    verdict = prcalc.check(protein(in_plane(range(0, 180, 15)), slices=48, peaks=3, noise=1.6)[0], threads=1)
    assert verdict.peaks == 3 and not verdict.faults


def test_too_few_projections_are_said_to_be_unchecked():
    verdict = prcalc.check(replace(sound("six"), projections=sound("six").projections[:3]), threads=1)
    assert not verdict.faults
    assert any("too few" in note for note in verdict.notes)


def test_a_set_without_noise_passes():
    assert blamed(protein(in_plane(SIX), slices=32, peaks=4)[0]) == []


def test_a_table_is_judged_by_what_it_explains():
    given = sound("six")
    peaks = prcalc.fit(given, threads=1)
    judged = lambda table: prcalc.check(given, table, threads=1)
    bare = judged(replace(peaks, height=peaks.height * np.nan, width_hz=None).transposed([2, 0, 1]))
    assert not bare.faults
    assert bare.against.explained > 0.97
    assert bare.against.leave_one_tilt_out < 0.04
    energy = peaks.height**2
    part = judged(peaks.rows(np.arange(2)))
    assert part.against.explained == pytest.approx(energy[:2].sum() / energy.sum(), abs=0.08)
    assert 0.3 < part.against.explained < 0.65 and [fault.kind for fault in part.faults] == ["mismatch"]
    mirrored = judged(replace(peaks, ppm=peaks.ppm * [1, -1, 1] + [0, 2 * 118, 0]))
    assert [(fault.file, fault.kind) for fault in mirrored.faults] == [("peaks", "mismatch")]


def test_an_hsqc_list_shows_an_axis_that_is_reversed_or_shifted_everywhere():
    given, truth = protein(in_plane(SIX), slices=64, peaks=12, points=32, size=128)
    ppm = np.column_stack([given.direct.ppm(truth[:, 0]), given.axes[0].ppm_of_hz(truth[:, 1])])

    def judged(ppm):
        return prcalc.check(given, prcalc.PeakTable(("HN", "N"), ppm, np.full(12, np.nan), name="hsqc"), threads=1)

    verdict = judged(np.add(ppm, [0.02, -0.3]))
    assert not verdict.faults and verdict.against.explained == 1
    moved = re.search(r"12 of 12 .* moved by (\S+) ppm in HN, (\S+) ppm in N", verdict.notes[-1])
    assert [float(value) for value in moved.groups()] == pytest.approx([-0.02, 0.3], abs=0.005)
    (fault,) = judged(ppm * [1, -1] + [0, 2 * 118]).faults
    assert (fault.file, fault.kind) == ("hsqc", "mismatch") and "12 peaks with N reversed" in fault.advice
    (fault,) = judged(np.add(ppm, [0, 2.7])).faults
    assert float(re.search(r"(\S+) ppm in N", fault.advice)[1]) == pytest.approx(-2.7, abs=0.01)


def test_a_spectrum_is_judged_by_its_peaks_and_not_by_its_noise():
    given = sound("six")
    spectrum = prcalc.reconstruct(given, "fit", size=(64, 64), threads=1)
    shares = prcalc.check(given, spectrum, threads=1).against
    assert shares.explained > 0.9
    assert shares.leave_one_tilt_out < 0.1
    mirrored = prcalc.Spectrum.from_array(spectrum.axes, spectrum.array()[::-1])
    assert [fault.kind for fault in prcalc.check(given, mirrored, threads=1).faults] == ["mismatch"]


def test_measured_folded_rays_pass_and_a_fault_in_them_is_found(case):
    given = prcalc.read_projections(case("ubiquitin-measured")).on_slices(range(130, 200))
    verdict = prcalc.check(given, threads=1)
    assert not verdict.faults
    projection = given.projections[8]
    spoilt = changed(given, 8, data=projection.data[::-1] + noise_like(projection, 3 * verdict.projections[8].noise))
    assert blamed(spoilt) == [("proj009.ft2", "mirrored"), ("proj009.ft2", "noisy")]
