"""What the docs of each release show keeps working, and what release 1 wrote still opens."""

import numpy as np
import pytest
from support import SAMPLES
from support.interface import has, interface, releases

import prcalc
from prcalc.api.merge import merge_files
from prcalc.formats.sets.files import read_set

STORED = SAMPLES / "release-1"
SHOWN = releases()
RELEASES = pytest.mark.parametrize("release", SHOWN)
PPM, HEIGHTS = [[8.05, 121, 174], [7.9, 114, 177]], [9, -4]


def broken_flags(before, now):
    return [flag for flag, usage in before.items() if not set(usage) <= set(now.get(flag, ()))] + [
        flag for flag, usage in now.items() if flag.startswith("-") and flag not in before and "optional" not in usage
    ]


def broken_parameters(before, now):
    """Positions, names and defaults stay. A parameter may gain a default, and a new one needs one."""

    def kept(old, new):
        return old in (new, new.partition("=")[0])

    placed = [one for one in before if not one.startswith("*")]
    lost = [old for old, new in zip(placed, now + [""] * len(placed)) if not kept(old, new)]
    named = [one.removeprefix("* ") for one in now]
    lost += [old for old in before[len(placed) :] if not any(kept(old.removeprefix("* "), new) for new in named)]
    known = {one.removeprefix("* ").partition("=")[0] for one in before}
    return lost + [new for new in named if "=" not in new and new not in known and not new.startswith("*")]


@RELEASES
@pytest.mark.parametrize(("part", "broken"), [("commands", broken_flags), ("functions", broken_parameters)])
def test_every_flag_and_signature_is_kept(release, part, broken):
    now, shown = interface()[part], SHOWN[release][part]
    faults = {name: broken(before, now[name]) if name in now else "gone" for name, before in shown.items()}
    assert {name: fault for name, fault in faults.items() if fault} == {}


@RELEASES
def test_the_members_that_its_page_names_are_kept(release):
    members = [(kind, name) for kind, names in SHOWN[release]["members"].items() for name in names]
    assert members and [(kind, name) for kind, name in members if not has(getattr(prcalc, kind), name)] == []


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        (["a", "b=1", "d=0", "* e=0", "* c=2"], True),
        (["a=None", "b=1", "c=2"], True),
        (["b=1", "a", "* c=2"], False),
        (["a", "d=0", "b=1", "* c=2"], False),
        (["a", "* b=1", "* c=2"], False),
        (["a", "b=3", "* c=2"], False),
        (["a", "b=1"], False),
        (["a", "b=1", "* c=2", "* d"], False),
    ],
)
def test_a_signature_may_only_grow(now, kept):
    assert (broken_parameters(["a", "b=1", "* c=2"], now) == []) == kept


def test_flags_may_only_grow():
    before = {"-k": ["value", "optional"]}
    assert not broken_flags(before, {"-k": ["value", "many", "optional"], "-n": ["switch", "optional"]})
    for now in {}, {"-k": ["value"]}, {"-k": ["switch", "optional"]}, before | {"-n": ["value"]}:
        assert broken_flags(before, now)


@pytest.mark.parametrize("kind", ["tab", "list", "peaks", "nef", "csv"])
def test_peak_lists_open(kind):
    found = prcalc.read_peaks(STORED / f"peaks.{kind}")
    assert (found.ppm.tolist(), found.height.tolist()) == (PPM, HEIGHTS)
    assert found.assignments == (("G2H", "G2N", "M1C"), ("A3H", "A3N", "G2C"))


@pytest.mark.parametrize("name", ["set", "set.stream", "tilts.stream"])
def test_sets_open_with_their_peaks_in_place(name):
    found, plan = read_set(STORED / name), prcalc.read_experiment(STORED / "plan.toml")
    found = found if found.separated else prcalc.split(found)
    assert [(a.label, a.sw_hz, a.size) for a in found.all_axes] == [("HN", 400, 12), ("N", 1600, 16), ("CO", 1600, 8)]
    assert len(found) == len(plan.entries) == 6
    for one in found.projections:
        row, column = np.unravel_index(one.data.argmax(), one.data.shape)
        expected_hz = np.dot(one.direction, [(121 - 118) * 81, (174 - 175) * 201])
        assert abs(one.tilt.hz(row) - expected_hz) < one.tilt.step_hz and abs(found.direct.ppm(column) - 8.05) < 0.03


@pytest.mark.parametrize("kind", ["ft3", "ucsf", "nv"])
def test_spectra_open_and_their_shards_merge(tmp_path, kind):
    merge_files([STORED / "shard2.ft3", STORED / "shard1.ft3"], tmp_path / "merged.ft3")
    merged, whole = prcalc.read_spectrum(tmp_path / "merged.ft3"), prcalc.read_spectrum(STORED / f"whole.{kind}")
    data = whole.array()
    assert np.array_equal(merged.array(), data) and all(map(prcalc.Axis.same_grid, merged.axes, whole.axes))
    tallest = np.unravel_index(data.argmax(), data.shape)[::-1]
    assert all(abs(axis.index_of_ppm(ppm) - at) < 1 for axis, ppm, at in zip(whole.axes, PPM[0], tallest))


def test_fitted_shards_merge_into_the_same_table(tmp_path):
    merge_files([STORED / "shard1.tab", STORED / "shard2.tab"], tmp_path / "merged.tab")
    assert (tmp_path / "merged.tab").read_text() == (STORED / "whole.tab").read_text()


def test_stored_tilts_are_read_and_only_a_reconstruction_needs_them_split():
    tilts = prcalc.read_projections(STORED / "tilts.stream")
    assert not tilts.separated and len(prcalc.split(tilts)) == 6
    with pytest.raises(prcalc.PrcalcError, match="prcalc split"):
        prcalc.reconstruct(tilts, "lv")


def test_a_projection_of_version_3_is_that_of_version_1():
    (new,), (old,) = (prcalc.read_projections(SAMPLES / f"projection-v{n}.ft2").projections for n in (3, 1))
    assert np.array_equal(new.data, old.data) and new.direction == pytest.approx(old.direction)
