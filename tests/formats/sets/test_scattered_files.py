"""Scattered data as a directory and a stream, and schedules as people type them."""

import numpy as np
import pytest
from support import SAMPLES, cubes

import prcalc
from prcalc.api.convert import convert
from prcalc.api.info import info
from prcalc.errors import PrcalcError
from prcalc.formats.schedule import read_schedule
from prcalc.formats.sets import scattered
from prcalc.formats.sets.files import read_set

GIVEN = cubes.scattered(2, half_dwell=(False, True))


def assert_same(found, given):
    assert (found.axes, found.grid, found.half_dwell) == (given.axes, given.grid, given.half_dwell)
    assert found.direct.same_grid(given.direct) and found.direct.label == given.direct.label
    assert np.array_equal(found.schedule, given.schedule) and np.array_equal(found.values, given.values)


@pytest.mark.parametrize("half_dwell", [(True,), (False, True), (False, False, False)])
def test_both_forms_read_back(tmp_path, half_dwell):
    given = cubes.scattered(len(half_dwell), half_dwell=half_dwell)
    scattered.write_stream(given, tmp_path / "stream", False)
    convert(tmp_path / "stream", tmp_path / "set")
    convert(tmp_path / "set" / "experiment.toml", tmp_path / "again")
    for place in "stream", "set", "again/experiment.toml":
        assert_same(prcalc.read_projections(tmp_path / place), given)
    assert f"60 scattered points of a {len(half_dwell) + 1}D experiment" in info(tmp_path / "stream")


def test_version_2_keeps_its_meaning():
    for place in "scattered-v2", "scattered-v2.stream":
        found = prcalc.read_projections(SAMPLES / place)
        assert [axis.label for axis in found.all_axes] == ["HN", "C", "N"] and found.grid == (8, 6)
        assert found.values.shape == (3, 4, 2) and found.values.ravel().tolist() == list(range(24))
        assert np.allclose(found.times_s * [6000, 1600], [[0, 0.5], [7, 2.5], [1, 4.5]])


def test_what_needs_projections_or_a_spectrum_points_to_fit(tmp_path):
    scattered.write_stream(GIVEN, tmp_path / "stream", False)
    for refuse in read_set, prcalc.read_spectrum, lambda _: prcalc.reconstruct(GIVEN, "hblv"):
        with pytest.raises(PrcalcError, match="holds scattered points.*'prcalc fit'"):
            refuse(tmp_path / "stream")


def test_a_damaged_stream_is_refused(tmp_path):
    scattered.write_stream(GIVEN, tmp_path / "stream", False)
    whole, data_bytes = (tmp_path / "stream").read_bytes(), 2048 + GIVEN.values.nbytes
    for content, message in [
        (whole[: data_bytes - 8], "cut short"),
        (whole[:data_bytes], "ends before its schedule"),
        (whole[:-4], "cut short"),
        (whole + whole, "one set at a time"),
        (whole[:-4] + np.float32(12).tobytes(), "runs from 0 to 12 on axis 'C'"),
        (whole.replace(b" 12 12h", b" 12 1xh"), "damaged"),
        (whole.replace(b"PRCALC3", b"PRCALC4"), "upgrade"),
    ]:
        (tmp_path / "bad").write_bytes(content)
        with pytest.raises(PrcalcError, match=f"bad: .*{message}"):
            prcalc.read_projections(tmp_path / "bad")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("nuslist", "0 0\n", "", "240 rows, but the 59 points"),
        ("experiment.toml", 'file = "samples.ft1"', "", "only planned"),
        ("experiment.toml", "counts_from = 0", "counts_from = 1", "does not count from 1"),
        ("experiment.toml", "counts_from = 0", "projections = [{angle = 0}]", "mixes projections with"),
    ],
)
def test_mistakes_in_a_directory(tmp_path, name, old, new, message):
    prcalc.write_projections(GIVEN, tmp_path)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new, 1))
    with pytest.raises(PrcalcError, match=message):
        prcalc.read_projections(tmp_path)


@pytest.mark.parametrize(
    "typed",
    [
        b"0 0\n12 3\n1 1\n",
        b"\xef\xbb\xbf  0\t 0\r\n 12\t 3\r\n\r\n  1\t 1",
        b"# Poisson gap\nt1,t2\n0,0\n12,3 # late\n1,1\n",
        b"N;CO\n0,0;0,0\n12,0;3,0\n1,0;1,0\n",
        b"0.000000e+00 0.0\n1.200000e+01 3.0\n1.000000e+00 1.0\n",
        b"1 1\n13 4\n2 2\n",
        b"0.000000000000000000e+00 0.000000000000000000e+00\n1.2e+01 3.0e+00\n1e0 1e0\n",
        "0 0\n12 3\n1 1\n".encode("utf-16"),
    ],
)
def test_schedules_as_people_type_them(tmp_path, typed):
    (tmp_path / "nuslist").write_bytes(typed)
    assert read_schedule(tmp_path / "nuslist").tolist() == [[0, 0], [12, 3], [1, 1]]


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("0 0\n1\n", "line 2 has 1 numbers"),
        ("0 0\n1 -2\n", "line 2 has '-2'"),
        ("0 O\n1 2\n", "line 1 has 'O'"),
        ("0 0\n0.5 1\n", "line 2 has '0.5'"),
        ("#VALUE!,0\n1,2\n", "line 1 has '#VALUE!'"),
        ("0 0 0\n", "3 numbers a line for 2 indirect axes"),
        ("# nothing\n", "no sampling points"),
    ],
)
def test_mistakes_in_a_schedule(tmp_path, typed, message):
    (tmp_path / "nuslist").write_text(typed)
    with pytest.raises(PrcalcError, match=f"nuslist: .*{message}"):
        read_schedule(tmp_path / "nuslist", 2)


def test_a_schedule_without_its_first_point_is_doubted(tmp_path, messages):
    (tmp_path / "nuslist").write_text("1 2\n3 1\n")
    assert read_schedule(tmp_path / "nuslist").tolist() == [[1, 2], [3, 1]] and "lacks the first point" in messages[0]


def test_titles_of_other_nuclei_are_refused(tmp_path):
    (tmp_path / "nuslist").write_text("1H 15N\n0 0\n5 2\n")
    with pytest.raises(PrcalcError, match="titles 1h, 15n do not fit the axes N, CO"):
        read_schedule(tmp_path / "nuslist", 2, labels=["N", "CO"])


@pytest.mark.parametrize(
    "text",
    [f"{titles}\n0,0\n5,2\n" for titles in ("N,CO", "t1 t2", "ni ni2", "15N 13C", "col1,col2")]
    + [f"{titles}\n0 0\n2 5\n" for titles in ("CO,N", "# co n", "13C 15N", "C,N", "t1 (C13), t2 (N15)")]
    + ["CO,N,Remarks\n0,0,see 2 above\n2,5,\n", "13C 15N HNCO\n0 0\n5 2\n"],
)
def test_titles_give_the_order_of_a_schedules_columns(tmp_path, text):
    (tmp_path / "nuslist").write_text(text)
    assert read_schedule(tmp_path / "nuslist", 2, labels=["N", "CO"]).tolist() == [[0, 0], [5, 2]]
