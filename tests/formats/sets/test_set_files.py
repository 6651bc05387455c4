"""Projection sets as they really come: each kind must give what the clean files give."""

import io
import os
import shutil
import sys
from dataclasses import replace

import nmrglue as ng
import numpy as np
import pytest
from support import EXAMPLES, SAMPLES, shell
from support.pipe_files import edit, pipe_in

import prcalc
from prcalc import Axis, Experiment, PeakTable, PrcalcError, read_projections, write_projections
from prcalc.api.convert import convert
from prcalc.api.examples import copy_examples
from prcalc.api.info import info
from prcalc.api.reconstruct.spectrum import reconstruct
from prcalc.formats.sets.files import read_set
from prcalc.model.experiment import Entry

ANGLES = (0, 90, 30, -30, 60, -60)
PEAKS_HZ = np.array([[150.0, 420.0, -310.0], [-260.0, -505.0, 180.0]])  # from the carriers of HN, N and CO
TOML = """axes = [
  { label = "N", obs = 81.08, sw = 2400, carrier = 118, size = 32 },
  { label = "CO", obs = 201.22, sw = 2000, carrier = 175, size = 32 },
]
projections = [%s]
"""


def foreign(angle, rows=96, columns=40, hn_sw=1600.0, hn_carrier=8.0):
    """One projection as nmrglue makes it, with Gaussian lines at n.v."""
    n = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    sw = 2400 * abs(n[0]) + 2000 * abs(n[1])
    udic = ng.fileiobase.create_blank_udic(2)
    for at, values in enumerate([("TILT", rows, sw, 81.08, 118), ("HN", columns, hn_sw, 800.13, hn_carrier)]):
        udic[at].update(zip(("label", "size", "sw", "obs"), values), car=values[3] * values[4])
        udic[at].update(complex=False, time=False, freq=True, encoding="states")
    y = (rows // 2 - np.arange(rows)) * sw / rows
    x = (columns // 2 - np.arange(columns)) * hn_sw / columns + (hn_carrier - 8) * 800.13
    data = sum(np.outer(np.exp(-(((y - v[1:] @ n) / 110) ** 2)), np.exp(-(((x - v[0]) / 130) ** 2))) for v in PEAKS_HZ)
    return ng.pipe.create_dic(udic), data.astype(np.float32)


def save(path, header, data):
    path.write_bytes(ng.pipe.dic2fdata(header).tobytes() + np.ascontiguousarray(data, "<f4").tobytes())


def make(directory, writer=save, name="p{}.ft2", **sizes):
    directory.mkdir()
    for angle in ANGLES:
        writer(directory / name.format(angle), *foreign(angle, **sizes))
    entries = ", ".join(f'{{ file = "{name.format(angle)}", angle = {angle} }}' for angle in ANGLES)
    (directory / "experiment.toml").write_text(TOML % entries)
    return directory


def assert_lines_in_place(found, tolerance=1e-4):
    assert len(found) == len(ANGLES) and found.direct.obs_mhz == pytest.approx(800.13)
    x = (found.direct.ppm() - 8) * 800.13
    for one, angle in zip(found.projections, ANGLES):
        n = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        assert np.allclose(one.direction, n, atol=1e-6)
        assert one.tilt.acquired_sw_hz == pytest.approx(2400 * abs(n[0]) + 2000 * abs(n[1]), rel=1e-5)
        lines = [
            np.exp(-(((one.tilt.hz()[:, None] - v[1:] @ n) / 110) ** 2) - ((x - v[0]) / 130) ** 2) for v in PEAKS_HZ
        ]
        assert abs(one.data - sum(lines)).max() < tolerance


def edited(**slots):
    return lambda path, header, data: save(path, header | slots, data)


def big_endian(path, header, data):
    save(path, header, data)
    np.fromfile(path, "<f4").byteswap().tofile(path)


def transposed(path, header, data):
    save(path, *ng.pipe_proc.tp(header, data))


def as_udic(header, data, turn):
    udic = ng.pipe.guess_udic(header, data)
    return (udic | {0: udic[1], 1: udic[0]}, np.ascontiguousarray(data.T)) if turn else (udic, data)


def transposed_unannounced(path, header, data):
    udic, data = as_udic(header, data, True)
    save(path, ng.pipe.create_dic(udic), data)


def extracted(header, data, key, axis, first, last):
    """What EXT -sw does to a header."""
    size, step = data.shape[axis], header[f"{key}SW"] / data.shape[axis]
    changes = {"SW": step * (last - first + 1), "X1": first, "XN": last, "FTSIZE": size}
    changes |= {"ORIG": header[f"{key}ORIG"] + step * (size - last), "CENTER": header[f"{key}CENTER"] - first + 1}
    header = header | {key + name: value for name, value in changes.items()}
    return header | {("FDSPECNUM", "FDSIZE")[axis]: last - first + 1}, data.take(range(first - 1, last), axis)


def extracted_on_both(path, header, data):
    save(path, *extracted(*extracted(header, data, "FDF2", 1, 4, 32), "FDF1", 0, 3, 81))


def carrier_off_the_middle(path, header, data):
    """As after CS: the points turn, and the scale goes with them."""
    moved = {"FDF1CENTER": header["FDF1CENTER"] + 5, "FDF1ORIG": header["FDF1ORIG"] + 5 * header["FDF1SW"] / len(data)}
    save(path, header | moved, np.roll(data, 5, 0))


def complex_x(path, header, data):
    save(path, header | {"FDQUADFLAG": 0, "FDF2QUADFLAG": 0}, np.hstack([data, data + 1]))


def complex_y(count):
    slots = {"FDQUADFLAG": 0, "FDF1QUADFLAG": 0, "FDSPECNUM": count * 96}
    return lambda path, header, data: save(path, header | slots, np.stack([data, data + 1], 1))


def hypercomplex(path, header, data):
    slots = {"FDQUADFLAG": 0, "FDF1QUADFLAG": 0, "FDF2QUADFLAG": 0, "FDSPECNUM": 2 * len(data)}
    save(path, header | slots, np.stack([data, data + 1, data + 2, data + 3], 1))


def not_utf8(path, header, data):
    save(path, header, data)
    raw = path.read_bytes()
    path.write_bytes(raw[:72] + b"\xb0\xb0" + raw[74:1248] + b"25 \xb0C" + raw[1253:])


def ucsf(turn):
    def write(path, header, data):
        udic, data = as_udic(header, data, turn)
        for at in 0, 1:
            udic[at]["label"] = "1H" if udic[at]["label"] == "HN" else "15N"
        ng.sparky.write(str(path), ng.sparky.create_dic(udic), data)

    return write


GAPS = dict.fromkeys(["FDQUADFLAG", "FDFILECOUNT", "FDDIMORDER3", "FDDIMORDER4"], 0)
GAPS |= {f"FDF{f}{name}": 0 for f in "12" for name in ("FTFLAG", "CAR", "CENTER", "TDSIZE", "FTSIZE", "APOD")}


def with_gaps(path, header, data):
    swapped = {
        f"FDF{a}{name}": header[f"FDF{b}{name}"] for a, b in ("12", "21") for name in ("SW", "OBS", "ORIG", "LABEL")
    }
    save(path, header | GAPS | swapped | {"FDDIMORDER1": 1, "FDDIMORDER2": 2}, data)


KINDS = {
    "clean": save,
    "big-endian": big_endian,
    "transposed": transposed,
    "transposed, unannounced": transposed_unannounced,
    "extracted": extracted_on_both,
    "carrier off the middle": carrier_off_the_middle,
    "complex X": complex_x,
    "complex Y, pairs counted": complex_y(1),
    "complex Y, rows counted": complex_y(2),
    "hypercomplex": hypercomplex,
    "stale sizes": edited(FDF1TDSIZE=2, FDF1APOD=2, FDF1FTSIZE=1024, FDF2FTSIZE=7, FDF2TDSIZE=4096),
    "not UTF-8": not_utf8,
    "gaps": with_gaps,
    "UCSF": ucsf(False),
    "UCSF, transposed": ucsf(True),
}


@pytest.fixture(scope="module")
def clean_result(tmp_path_factory):
    return reconstruct(read_projections(make(tmp_path_factory.mktemp("clean") / "set")), "bp", threads=1)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_reads_as_a_directory_and_a_stream_and_survives_convert(tmp_path, monkeypatch, clean_result, kind):
    directory = make(tmp_path / "set", KINDS[kind])
    assert_lines_in_place(found := read_projections(directory))
    convert(directory, tmp_path / "again")
    assert_lines_in_place(read_projections(tmp_path / "again"))
    if "UCSF" not in kind:
        pipe_in(monkeypatch, b"".join((directory / f"p{angle}.ft2").read_bytes() for angle in ANGLES))
        assert_lines_in_place(read_projections("-", directory / "experiment.toml"))
    result, expected = reconstruct(found, "bp", threads=1).array(), clean_result.array()
    kept = expected[8:24, 8:24, 3:32] if kind == "extracted" else expected[8:24, 8:24]
    assert abs(result[8:24, 8:24] - kept).max() < 0.02 * expected.max()


@pytest.mark.parametrize("kind", ["clean", "transposed", "UCSF"])
def test_odd_sizes(tmp_path, kind):
    directory = make(tmp_path / "pipe", KINDS["clean" if kind == "UCSF" else kind], rows=77, columns=39)
    if kind == "UCSF":
        for path in list(directory.glob("*.ft2")):
            convert(path, path, overwrite=True, format="ucsf")
    assert_lines_in_place(read_projections(directory))


def test_percent_and_spaces_in_names(tmp_path):
    directory = make(tmp_path / "10% D2O", name="tilt %03d {}.ft2")
    convert(directory, tmp_path / "50% out")
    assert_lines_in_place(read_projections(tmp_path / "50% out"))


def test_unlike_direct_axes_are_resampled_with_a_warning(tmp_path, caplog):
    directory = make(tmp_path / "set")
    save(directory / "p30.ft2", *foreign(30, columns=64, hn_sw=1500.0, hn_carrier=8.03))
    assert_lines_in_place(found := read_projections(directory), 1e-3)
    assert "p30.ft2: direct axis unlike" in caplog.text and 35 <= found.direct.size < 40


def test_narrow_ucsf_projections_are_flagged(tmp_path, caplog):
    directory = make(tmp_path / "set", extracted_on_both)
    read_projections(directory)
    assert not caplog.text
    convert(directory / "p30.ft2", directory / "p30.ft2", overwrite=True, format="ucsf")
    read_projections(directory)
    assert "p30.ft2: narrower than planned" in caplog.text


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (os.remove, "is missing"),
        (lambda path: os.truncate(path, 0), "is empty"),
        (lambda path: os.truncate(path, 1000), "cut short"),
        (lambda path: os.truncate(path, 9000), "cut short"),
        (lambda path: path.write_text("hello\n"), "is no NMRPipe"),
        (lambda path: save(path, foreign(30)[0], foreign(30)[1] * np.nan), "NaN"),
        (lambda path: save(path, foreign(30)[0], foreign(30)[1] + np.inf), "infinity"),
        (lambda path: edit(path, FDF1FTFLAG=0), "time domain"),
        (lambda path: edit(path, FDF2FTFLAG=0), "time domain"),
        (lambda path: edit(path, FDSPECNUM=1 << 20), "cut short"),
        (lambda path: edit(path, FDSPECNUM=90), "longer"),
        (lambda path: edit(path, FDF1SW=0), "spectral width"),
        (lambda path: edit(path, FDF1SW=999.99), "placeholder"),
        (lambda path: edit(path, FDF1SW=3.1), "in Hz"),
        (lambda path: edit(path, FDF2ORIG=-9000), "nothing in common"),
        (lambda path: edit(path, FDDIMCOUNT=3, FDF3SIZE=2, FDSPECNUM=48), "3D spectrum"),
    ],
)
def test_a_bad_projection_is_named(tmp_path, damage, message):
    damage(make(tmp_path / "set") / "p30.ft2")
    with pytest.raises(PrcalcError, match=f"p30.ft2: .*{message}"):
        read_projections(tmp_path / "set")


def test_directions_that_cannot_span_the_axes(tmp_path):
    directory = make(tmp_path / "set")
    (directory / "experiment.toml").write_text(TOML % '{file = "p0.ft2", angle = 0}, {file = "p30.ft2", angle = 180}')
    with pytest.raises(PrcalcError, match="experiment.toml: .*do not span"):
        reconstruct(read_projections(directory), "lv")


def simulated(count=2, direct=True, **options):
    axes = [Axis(f"AXIS-no{at}", 201.2345678 + at, 2345.678901, 123.4567891, 16) for at in range(count)]
    directions = np.random.default_rng(0).normal(size=(4, count))
    entries = tuple(Entry(tuple(n / np.linalg.norm(n)), half_dwell=bool(at % 2)) for at, n in enumerate(directions))
    experiment = Experiment(tuple(axes), entries, Axis("HN", 800.13, 900.0, 8.0, 5) if direct else None)
    every = experiment.all_axes
    peaks = PeakTable(tuple(a.label for a in every), np.array([[a.ppm(3) for a in every]]), np.ones(1))
    return prcalc.simulate(peaks, experiment, **(options or {"projections": True}))


def streamed(monkeypatch, projections):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO()))
        write_projections(projections)
        return sys.stdout.buffer.getvalue()


def assert_same_set(found, expected):
    assert (found.separated, len(found)) == (expected.separated, len(expected))
    assert found.height_scale == pytest.approx(expected.height_scale, rel=1e-6)
    for ours, theirs in zip(found.all_axes, expected.all_axes, strict=True):
        assert ours.label == theirs.label and ours.same_grid(theirs)
    for ours, theirs in zip(found.projections, expected.projections):
        assert np.allclose(ours.direction, theirs.direction, atol=1e-6) and ours.fold_sign == theirs.fold_sign
        assert np.array_equal(ours.data, theirs.data) and np.allclose(ours.tilt.hz(), theirs.tilt.hz(), atol=0.01)
        assert ours.tilt.processing.points == theirs.tilt.processing.points


@pytest.mark.parametrize("kind", ["projections", "tilts"])
@pytest.mark.parametrize(("count", "direct"), [(2, True), (2, False), (5, True)])
def test_stream_to_directory_to_cat(tmp_path, monkeypatch, kind, count, direct):
    made = simulated(count, direct, **{kind: True})
    pipe_in(monkeypatch, streamed(monkeypatch, made))
    convert("-", tmp_path / "set")
    assert_same_set(read_set(tmp_path / "set"), made)
    (tmp_path / "set" / "experiment.toml").unlink()
    assert_same_set(read_set(tmp_path / "set"), made)
    files = sorted((tmp_path / "set").iterdir())
    pipe_in(monkeypatch, b"".join(path.read_bytes() for path in files[:3]))
    assert_same_set(read_set("-"), replace(made, projections=made.projections[:3]))
    for path, one in zip(files, made.projections):
        header, data = ng.pipe.read(str(path))
        assert np.array_equal(data.reshape(one.data.shape), one.data)
        if made.separated:
            assert np.allclose(ng.pipe.make_uc(header, data, 0).ppm_scale(), one.tilt.ppm(), atol=1e-4, rtol=0)


@pytest.mark.parametrize("format", ["ucsf", "nv"])
def test_a_directory_in_another_format(tmp_path, caplog, format):
    write_projections(simulated(), tmp_path / "set", format=format)
    assert_same_set(read_projections(tmp_path / "set"), simulated())
    assert not caplog.text


@pytest.mark.parametrize("format", ["nmrpipe", "ucsf", "nv"])
def test_overwriting_removes_the_old_sets_own_files_and_no_others(tmp_path, format):
    old, home = simulated(), tmp_path / "set"
    write_projections(old, home, format=format)
    *_, users, outside, stale = sorted(home.glob("proj*"))
    shutil.copy(stale, home / "unnamed")
    users.write_bytes(b"converted by hand")
    outside.rename(tmp_path / outside.name)
    (home / "experiment.toml").write_text(
        (home / "experiment.toml").read_text().replace(outside.name, f"../{outside.name}")
    )
    write_projections(replace(old, projections=old.projections[:2]), home, overwrite=True)
    kept = {path.name for path in home.iterdir()}
    assert kept == {"experiment.toml", "proj001.ft2", "proj002.ft2", "unnamed", users.name}
    assert (tmp_path / outside.name).exists()


def test_a_stream_cut_anywhere_is_noticed(monkeypatch):
    raw = streamed(monkeypatch, simulated())
    for length in [*range(0, len(raw), len(raw) // 4), *range(5, len(raw), 499)]:
        pipe_in(monkeypatch, raw[:length])
        with pytest.raises(PrcalcError, match="standard input"):
            read_projections("-")


def test_the_plan_given_again_keeps_the_height_scale(tmp_path, monkeypatch):
    prcalc.write_experiment(replace(simulated().experiment(), height_scale=1), tmp_path / "plan.toml")
    pipe_in(monkeypatch, streamed(monkeypatch, simulated()))
    assert_same_set(read_projections("-", tmp_path / "plan.toml"), simulated())


def test_sets_and_spectra_are_not_mistaken_for_each_other(tmp_path, monkeypatch):
    (tmp_path / "stream").write_bytes(streamed(monkeypatch, simulated()))
    with pytest.raises(PrcalcError, match="prcalc reconstruct"):
        prcalc.read_spectrum(tmp_path / "stream")
    with pytest.raises(PrcalcError, match="prcalc project"):
        read_projections(SAMPLES / "shard-v1.ft3")
    with pytest.raises(PrcalcError, match="is a directory; name one"):
        convert(tmp_path / "stream", tmp_path / "set.ft2")
    pipe_in(monkeypatch, streamed(monkeypatch, simulated()) + streamed(monkeypatch, simulated(3)))
    with pytest.raises(PrcalcError, match="another experiment"):
        read_projections("-")


def test_a_version_1_projection_still_reads(tmp_path):
    found = read_projections(SAMPLES / "projection-v1.ft2")
    (one,) = found.projections
    assert found.axes == (Axis("N", 81.08, 2880, 118.5, 128), Axis("CO", 201.22, 2800, 175.8, 64))
    assert np.allclose(one.direction, [-0.6, 0.8]) and (one.fold_sign, found.height_scale) == (-1, 0.25)
    assert one.data.ravel().tolist() == list(range(24)) and one.tilt.hz(0) == 1984
    assert "-0.6000 +0.8000" in info(SAMPLES / "projection-v1.ft2")
    (tmp_path / "later.ft2").write_bytes((SAMPLES / "projection-v1.ft2").read_bytes().replace(b"PRCALC1", b"PRCALC4"))
    with pytest.raises(PrcalcError, match="later.ft2: .*upgrade"):
        read_projections(tmp_path / "later.ft2")


def test_info_describes_text_files_and_tilts(tmp_path):
    assert "16 planned projections" in info(EXAMPLES / "hnco.toml") and "+0.9808 -0.1951" in info(
        EXAMPLES / "hnco.toml"
    )
    assert "8 peaks in 2D" in info(EXAMPLES / "ridge2.tab") and "-1.7 to 4" in info(EXAMPLES / "ridge2.tab")
    write_projections(simulated(tilts=True), tmp_path / "tilts")
    assert "4 unseparated tilts of a (3,2)D" in info(tmp_path / "tilts")


def test_convert_puts_a_table_in_the_order_of_the_experiment(tmp_path):
    convert(EXAMPLES / "hnco.tab", tmp_path / "a.list")
    convert(tmp_path / "a.list", tmp_path / "b.tab", experiment=EXAMPLES / "hnco.toml")
    assert np.allclose(prcalc.read_peaks(tmp_path / "b.tab").ppm, prcalc.read_peaks(EXAMPLES / "hnco.tab").ppm)


def test_examples_are_copied_and_not_overwritten(tmp_path):
    shell("prcalc examples mine", tmp_path)
    assert (tmp_path / "mine" / "hnco.toml").read_bytes() == (EXAMPLES / "hnco.toml").read_bytes()
    shutil.copy(EXAMPLES / "ridge1.tab", tmp_path / "mine" / "hnco.tab")
    with pytest.raises(PrcalcError, match="-ov"):
        copy_examples(tmp_path / "mine")
    copy_examples(tmp_path / "mine", overwrite=True)
    assert (tmp_path / "mine" / "hnco.tab").read_bytes() == (EXAMPLES / "hnco.tab").read_bytes()


@pytest.mark.parametrize("odd", [0, 2])
def test_files_of_unlike_height_scales_give_the_same_heights_with_and_without_the_experiment_file(tmp_path, odd):
    whole = simulated()
    fourfold = tuple(replace(one, data=4 * one.data) for one in whole.projections)
    write_projections(whole, tmp_path / "set")
    write_projections(replace(whole, projections=fourfold, height_scale=whole.height_scale / 4), tmp_path / "other")
    shutil.copy(sorted((tmp_path / "other").glob("*.ft2"))[odd], tmp_path / "set")
    described = read_projections(tmp_path / "set")
    (tmp_path / "set/experiment.toml").unlink()
    for found in described, read_projections(tmp_path / "set"):
        assert found.height_scale == pytest.approx(whole.height_scale, rel=1e-6)
        for one, expected in zip(found.projections, whole.projections, strict=True):
            assert np.allclose(one.data, expected.data, rtol=1e-5)
