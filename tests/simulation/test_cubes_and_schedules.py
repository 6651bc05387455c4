"""Simulated and projected (4,3)D sets, and simulated scattered points."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import cubes

import prcalc
from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.experiment.files import read_for_schedule
from prcalc.model.experiment import Experiment, Scattering
from prcalc.model.spectrum import Spectrum

WIDTHS_HZ = [22 * np.sqrt(8 * np.log(2)), *[cubes.RATE / np.pi] * 3]


def likeness(first, second):
    return np.vdot(first, second) / np.linalg.norm(first) / np.linalg.norm(second)


@pytest.mark.parametrize("late", [False, True])
def test_cubes_are_those_of_the_bare_formula(late):
    wanted = cubes.cubes(late=late)
    plan = replace(cubes.plan(), untilted=wanted.untilted)
    found = prcalc.simulate(cubes.table(), plan, projections=True, points=16, width=WIDTHS_HZ)
    assert found.conventional == wanted.conventional
    for own, other in zip(found.projections, wanted.projections, strict=True):
        assert likeness(own.data[..., 8], other.data[..., 8]) > 0.999  # the HN lines have another shape


def test_tilts_split_into_the_projections_with_the_noise_asked_for():
    clean = prcalc.simulate(cubes.table(), cubes.plan(), projections=True)
    split = prcalc.split(prcalc.simulate(cubes.table(), cubes.plan(), tilts=True, snr=20))
    tallest = np.mean([one.data.max() for one in clean.projections])
    for one in clean.projections:
        other = split.projections[np.argmax(split.directions @ one.direction)]
        assert np.std(other.data - one.data) == pytest.approx(tallest / 20, rel=0.15)


def test_projecting_is_plane_by_plane_in_any_order_of_the_axes():
    spectrum = prcalc.simulate(cubes.table(), cubes.plan(), width=[50, 300, 500, 200])
    whole, found = spectrum.array(), prcalc.project(spectrum, cubes.plan(), threads=1)
    alone = prcalc.project(Spectrum.from_array(spectrum.axes[:3], whole[7]), replace(cubes.plan(), untilted=()))
    for cube, plane in zip(found.projections, alone.projections, strict=True):
        assert np.allclose(cube.data[:, 7], plane.data, atol=1e-3 * plane.data.max())
    for order in list(itertools.permutations(range(4)))[1::3]:
        moved = Spectrum.from_array([spectrum.axes[at] for at in order], whole.T.transpose(order).T)
        again = prcalc.project(moved, replace(cubes.plan(), direct=None), threads=1)
        assert again.all_axes == found.all_axes
        assert likeness(again.projections[3].data, found.projections[3].data) > 0.9999
    with pytest.raises(PrcalcError, match="is 3D, but experiment has 3 indirect axes.* and a direct one"):
        prcalc.project(Spectrum.from_array(spectrum.axes[:3], whole[7]), cubes.plan())


@pytest.mark.parametrize("half_dwell", [(True,), (False, True), (False, False, False)])
def test_scattered_points_are_those_of_the_bare_formula(tmp_path, half_dwell):
    wanted = cubes.scattered(len(half_dwell), half_dwell=half_dwell)
    np.savetxt(tmp_path / "nuslist", wanted.schedule, "%d")
    plan = Experiment(wanted.axes, direct=cubes.HN, scattered=Scattering(wanted.grid, half_dwell))
    options = {"schedule": tmp_path / "nuslist", "width": WIDTHS_HZ[: len(half_dwell) + 1]}
    found = prcalc.simulate(cubes.table(wanted.all_axes), plan, **options)
    assert np.array_equal(found.times_s, wanted.times_s)
    assert likeness(found.values[..., 8], wanted.values[..., 8]) > 0.999
    # The spectrum at the third peak: every component times its own cosines and sines.
    turns = 2 * np.pi * found.times_s * cubes.OFFSETS_HZ[2, 1 : len(half_dwell) + 1]
    sines = np.arange(2 ** len(half_dwell))[:, None] >> np.arange(len(half_dwell)) & 1
    basis = np.where(sines, np.sin(turns)[:, None], np.cos(turns)[:, None]).prod(2) * found.usual_window[:, None]
    assert np.vdot(basis, found.values[..., 17]) == pytest.approx(cubes.AMPLITUDES[2], rel=0.02)
    noisy = prcalc.simulate(cubes.table(wanted.all_axes), plan, snr=10, **options)
    assert np.std(noisy.values - found.values) * np.linalg.norm(basis) == pytest.approx(0.1, rel=0.05)


def test_a_schedule_needs_only_the_axes(tmp_path):
    (tmp_path / "nuslist").write_text("0\n3\n7\n")
    (tmp_path / "hsqc.toml").write_text(
        'direct = { label = "HN", obs = 600, sw = 480, carrier = 8 }\n'
        'axes = [{ label = "H", obs = 600, sw = 3000, carrier = 3 }]'
    )
    peaks, schedule = cubes.table((cubes.HN, cubes.H)), tmp_path / "nuslist"
    for plan in read_for_schedule(tmp_path / "hsqc.toml"), Experiment((cubes.HN, cubes.H)):
        found = prcalc.simulate(peaks, plan, schedule=schedule)
        assert found.grid == (8,) and found.direct.label == "HN"
    with pytest.raises(PrcalcError, match="nuslist: has 1 numbers a line for 3 indirect axes"):
        prcalc.simulate(cubes.table(), cubes.plan(), schedule=schedule)
    with pytest.raises(OptionError, match="leave out --projections"):
        prcalc.simulate(peaks, plan, schedule=schedule, projections=True)
