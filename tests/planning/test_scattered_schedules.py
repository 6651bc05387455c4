"""Poisson-gap schedules, and `angles --scattered`."""

import re

import numpy as np
import pytest
from support import EXAMPLES

import prcalc
from prcalc.api.angles.axes import typed_axes
from prcalc.api.angles.command import Options, angles_command
from prcalc.errors import OptionError
from prcalc.planning import poisson_gap
from prcalc.planning.poisson_gap import best_schedule

HNCO = prcalc.read_experiment(EXAMPLES / "hnco.toml")


@pytest.mark.parametrize(("grid", "count"), [((128,), 32), ((8,), 8), ((48, 20), 2), ((12, 10, 8), 200)])
def test_as_many_different_points_as_asked_with_the_origin_first(grid, count):
    points = best_schedule(grid, count, [False] * len(grid)).points
    assert len(np.unique(points, axis=0)) == len(points) == count
    assert not points[0].any() and points.min() == 0 and (points < grid).all()


def test_any_first_part_is_flat_on_a_constant_time_axis_and_early_on_the_other():
    points = best_schedule((64, 64), 600, [True, False]).points
    for part in points, points[:150]:
        flat, early = part.mean(0) / 63
        assert abs(flat - 0.5) < 0.05 and early < 0.46 and part.max(0).min() > 58


def test_gaps_grow_with_time_and_are_never_as_long_as_random_ones():
    gaps = np.diff(np.sort(best_schedule((1024,), 128, [False]).points[:, 0]))
    assert gaps[:30].mean() < 0.3 * gaps[-30:].mean()
    late = gaps[-30:]
    assert late.std() < 0.5 * late.mean()  # independent points have a deviation as large as the mean


def test_the_stated_artefact_is_that_of_a_direct_sum_and_lower_than_one_seeds(monkeypatch):
    def tallest(points):
        weights = np.where(points, 1, 0.5).prod(1)
        first, second = (np.cos(2 * np.pi * np.outer(np.linspace(0, 0.5, 200), times)) for times in points.T)
        return abs(first * weights @ second.T)[np.add.outer(*[np.arange(200) > 40] * 2)].max() / weights.sum()

    best = [best_schedule((32, 32), 100, [False] * 2, seed) for seed in range(3)]
    assert [one.artefact for one in best] == pytest.approx([tallest(one.points) for one in best], rel=0.2)
    monkeypatch.setattr(poisson_gap, "SEEDS", 1)
    single = [tallest(best_schedule((32, 32), 100, [False] * 2, seed).points) for seed in range(12)]
    assert np.mean([tallest(one.points) for one in best]) < 0.95 * np.mean(single)


def test_the_plan_and_its_list_can_be_simulated_and_the_hours_are_right(tmp_path, messages):
    options = Options(grid=(48, 40), scattered=150, nuslist=tmp_path / "list", constant_time_ms={"n": 10}, scans=8)
    angles_command(HNCO, options, tmp_path / "plan.toml", False)
    assert "600 FIDs take 1.60 hours" in messages[-1] and re.search(r"F2 +N +58 .* 9\.7\n +F1 +CO +80 ", messages[-1])
    plan = prcalc.read_experiment(tmp_path / "plan.toml")
    data = prcalc.simulate(prcalc.read_peaks(EXAMPLES / "hnco.tab"), plan, schedule=tmp_path / "list")
    assert (len(data), data.grid) == (150, (29, 40))


def test_varians_increments_multiply_to_the_points(tmp_path, messages):
    angles_command(HNCO, Options(scattered=150, nuslist=tmp_path / "sampling.sch"), tmp_path / "a.toml", False)
    assert "nimax=64 ni=10 " in messages[-1] and "ni2max=64 ni2=15 " in messages[-1]
    hsqc = typed_axes(["N,60.8,2000,118"], scattered=True)
    angles_command(hsqc, Options(scattered=31, nuslist=tmp_path / "b", console="varian"), tmp_path / "b.toml", False)
    assert "ni=31 " in messages[-1] and np.loadtxt(tmp_path / "b").shape == (31,)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"nuslist": None}, "add --nuslist"),
        ({"count": 5}, "plans no tilts"),
        ({"points": 8}, "only 8 x 8 points"),
        ({"grid": (8, 8, 8)}, r"each indirect axis \(N,CO\)"),
        ({"scattered": 151, "console": "varian"}, "give 150"),
        ({"scattered": None, "grid": (8, 8)}, "go with --scattered"),
    ],
)
def test_wrong_options_are_refused_and_nothing_is_written(tmp_path, given, said):
    with pytest.raises(OptionError, match=said):
        options = Options(**{"scattered": 150, "nuslist": tmp_path / "list"} | given)
        angles_command(HNCO, options, tmp_path / "plan.toml", False)
    assert not list(tmp_path.iterdir())
