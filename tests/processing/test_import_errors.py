"""Raw data that is damaged or described wrongly gets a message, never a guess."""

import shutil
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import consoles, shell
from support import spectrometer as made

import prcalc
from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.vendors import bruker, sequences, varian

FLAGS = {"rows": {"CO": "States-TPPI", "N": "echo-antiecho"}, "angles": {"N": "CNST51"}, "width": "CNST52"}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    root = tmp_path_factory.mktemp("raw")
    made.pr42(root / "pr42", increments=4)
    made.pra(root / "pra", increments=4)
    made.bruker(root / "bruker", increments=4)
    (root / "axes.toml").write_text(made.BRUKER_AXES)
    return root


@pytest.fixture
def raw(clean, tmp_path):
    return shutil.copytree(clean, tmp_path / "raw")


@pytest.mark.parametrize(
    ("where", "changed", "message"),
    [
        ("pr42/*_1.fid", {"phase": [1, 3]}, "lacks one of the two rows of CA"),
        ("pr42/*_4.fid", {"angle_Ca": 20, "angle_CO": 20}, "are no direction"),
        ("pr42/*_4.fid", {"angle_Ca": -69}, "between 0 and 90"),
        ("pr42/*_4.fid", {"angle_Ca": [60, 70]}, "angle_Ca has 2 values"),
        ("pr42/*_4.fid", {"array": "phase,d1"}, "arrays 'd1'"),
        ("pr42/*_4.fid", {"phase": [1, 2, 3, 5]}, "only 1 to 4"),
        ("pr42/*_4.fid", {"phase": [1, 4]}, "3 stepped axes need 8"),
        ("pr42/*_4.fid", {"ni": 5}, "32 FIDs in 5 increments"),
        ("pr42/*_4.fid", {"np": 512}, "do not belong together"),
        ("pr42/*_4.fid", {"sw": 8000}, "another direct width"),
        ("pr42/*_4.fid", {"dfrq": 150.8}, "its CA carrier is .* Hz from"),
        ("pr42/*_4.fid", {"seqfil": "ghn_co"}, "another pulse sequence"),
        ("pr42/*_1.fid", {"seqfil": "mine"}, "'mine' is not in the table"),
        ("pr42/*_1.fid", {"seqfil": "PR42_diag_gChsqcnoesyChsqc"}, "cannot be imported"),
        ("pra/p1p2.fid", {"ni2": 8}, "both ni and ni2"),
        ("pra/p1p2.fid", {"SPARSE": "y"}, "non-uniformly"),
        ("pra/p1p2.fid", {"sw1": "wide"}, "should be a number"),
    ],
)
def test_varian_parameters_that_do_not_fit(raw, where, changed, message):
    (directory,) = raw.glob(where)
    with open(directory / "procpar", "a") as stream:
        stream.write(made.procpar_text(changed))
    with pytest.raises(PrcalcError, match=message) as caught:
        prcalc.import_tilts(directory.parent)
    assert directory.name in str(caught.value) and not isinstance(caught.value, OptionError)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "'hnco_pr' is not in the table"),
        ({"rows": FLAGS["rows"]}, "angles are unknown"),
        (FLAGS, "CO does not evolve in it, and may have one row or two"),
        (FLAGS | {"plane_rows": "all", "angles": {"N": "CNST99"}}, "no parameter 'CNST99'"),
        (FLAGS | {"plane_rows": "all", "width": "CNST3"}, "1 Hz wide .* from CNST3"),
        (FLAGS | {"rows": {"N": "States"}, "plane_rows": "all"}, "lacks one of the two rows of CO"),
        (FLAGS | {"rows": {"N": "echo-anti"}}, "did you mean 'echo-antiecho'"),
        (FLAGS | {"flip": ["NN"]}, "did you mean 'N'"),
        (FLAGS | {"plane_rows": "all", "region": "30:20"}, "lies outside"),
        (FLAGS | {"plane_rows": "all", "size": 64}, "less than the 200 points"),
    ],
)
def test_nothing_is_guessed_of_a_bruker_set(clean, options, message):
    with pytest.raises(PrcalcError, match=message):
        prcalc.import_tilts(clean / "bruker", clean / "axes.toml", **options)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("pra/f1.fid/fid", lambda raw: raw[:-9], "cut short"),
        ("pra/f1.fid/fid", lambda raw: b"", "is empty"),
        ("pra/f1.fid/fid", lambda raw: struct.pack(">l", 2**31 - 1) + raw[4:], "past the limit"),
        ("pra/f1.fid/fid", lambda raw: raw[:-4] + b"\x7f\xc0\0\0", "NaN"),
        ("pra/f1.fid/procpar", lambda raw: raw[:-30], "cut short or damaged"),
        ("pra/f1.fid/procpar", lambda raw: raw + b'x 2 2 8 0 0 2 1 0 1 64\n999999999 "' + b'\\"' * 10**5, "damaged"),
        ("bruker/8/ser", lambda raw: raw[:-9], "whole FIDs"),
        ("bruker/8/ser", lambda raw: bytes(len(raw)), "has no data yet"),
        ("bruker/8/ser", lambda raw: raw[:2048].ljust(len(raw), b"\0"), "fewer than two"),
        ("bruker/8/acqus", lambda raw: raw.replace(b"(0..63)", b"(0..9999999999)"), "CNST51 is cut short"),
        ("bruker/8/acqus", lambda raw: raw.replace(b"<hnco_pr>", b"<hnco_pr"), "PULPROG is cut short"),
        ("bruker/8/acqus", lambda raw: raw.replace(b"GRPDLY= 67.5", b"GRPDLY= 1e9"), "digital filter"),
        ("bruker/8/acqus", lambda raw: raw.replace(b"##$NS", b"##$FnTYPE= 2\n##$NS"), "non-uniformly"),
    ],
)
def test_damaged_files(raw, name, damage, message):
    (raw / name).write_bytes(damage((raw / name).read_bytes()))
    options = {"experiment": raw / "axes.toml", "plane_rows": "all", **FLAGS} if "bruker" in name else {}
    with pytest.raises(PrcalcError, match=message) as caught:
        prcalc.import_tilts((raw / name).parent, **options)
    assert str((raw / name).parent) in str(caught.value)


def test_parameter_files_survive_windows_and_odd_text(raw):
    procpar, acqus = raw / "pra/f1.fid/procpar", raw / "bruker/8/acqus"
    before = varian.read_parameters(procpar)
    note = b'comment 2 2 8 0 0 2 1 0 1 64\n1 "25 \xb0C,\nsecond line"\n0\n\n'
    procpar.write_bytes((note + procpar.read_bytes()).replace(b"\n", b"\r\n"))
    assert varian.read_parameters(procpar) == before | {"comment": ["25 °C, second line"]}
    acqus.write_bytes(acqus.read_bytes().replace(b"\n", b"\r\n\r\n"))
    assert bruker.read(acqus.parent).number("CNST52") == made.N.sw


def test_old_bruker_firmware_takes_its_delay_from_the_table(raw):
    acqus = raw / "bruker/8/acqus"
    acqus.write_bytes(acqus.read_bytes().replace(b"GRPDLY= 67.5", b"GRPDLY= -1").replace(b"FVS= 20", b"FVS= 12"))
    assert bruker.read(acqus.parent).delay_points == pytest.approx(70.1667, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("offset_ppm", "ofset_ppm", "sequence 1: axis 1: unknown key 'ofset_ppm'; did you mean 'offset_ppm'"),
        ("version = 3", "version = 4", "upgrade prcalc"),
        ('axis = "CO"', 'axis = "C0"', "no axis 'C0'"),
        ('obs = "dfrq", ', "", "has no 'obs'"),
    ],
)
def test_mistakes_in_a_table_of_sequences(old, new, message):
    with pytest.raises(PrcalcError, match=message):
        sequences.parse(sequences.BUILT_IN.read_text().replace(old, new), "mine.toml")


def test_a_failure_leaves_earlier_output_alone(raw):
    prcalc.write_projections(prcalc.import_tilts(raw / "pra"), raw / "out")
    before = {path.name: path.read_bytes() for path in (raw / "out").iterdir()}
    assert "-ov" in shell("prcalc import pra/* -out out", raw, status=1).stderr
    assert "pr42/missing: is missing" in shell("prcalc import pra/* pr42/missing -out out -ov", raw, status=1).stderr
    assert before == {path.name: path.read_bytes() for path in (raw / "out").iterdir()}


ODD = [b"0", b"-1", b"1e999", b"nan", b"1e14", b"1e-14", b"", b'"', b"<", b"(", b"\n", b"2", b"\xff", b"99999999"]


@settings(max_examples=60)
@given(st.sampled_from(["pra/p1p2.fid/procpar", "bruker/10/acqus", "bruker/10/acqu2s"]), st.data())
def test_fuzzed_parameters_give_tilts_or_a_message(clean, name, data):
    path, original = clean / name, (clean / name).read_bytes()
    words = original.split(b" ")
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(words) - 1))
        words[at] = data.draw(st.sampled_from(ODD)) + b"".join(words[at].partition(b"\n")[1:])
    options = {"experiment": clean / "axes.toml", **FLAGS} if "bruker" in name else {}
    try:
        path.write_bytes(b" ".join(words))
        assert len(prcalc.import_tilts(path.parent, **options)) == 1
    except PrcalcError as error:
        assert str(path.parent) in str(error)
    finally:
        path.write_bytes(original)


@pytest.fixture(scope="module")
def newer(tmp_path_factory):
    root = tmp_path_factory.mktemp("newer")
    consoles.apsy(root, "rd_hncoca_42", [(30, 40)], increments=4)
    consoles.stock(root / "full", (made.N, made.CO), (6, 5), [5, 4])
    consoles.stock(root / "nus", (made.N, made.CO), (6, 5), [9, 9], consoles.scattered([9, 9], 12))
    consoles.varian_hnco(root / "sparse", [9, 9], consoles.scattered([9, 9], 12))
    consoles.pr43(root, "PR43_ghc_co_nhP", increments=3, layers=3)
    return root


NEWER = [
    "101/acqus", "101/acqu2s", "full/acqu2s", "full/acqu3s", "nus/acqu3s", "nus/nuslist", "sparse/procpar",
    "cube_3.fid/procpar",
]  # fmt: skip


@settings(max_examples=40)
@given(st.sampled_from(NEWER), st.data())
def test_fuzzed_grids_and_apsy_give_finite_data_or_a_message(newer, name, data):
    path, original = newer / name, (newer / name).read_bytes()
    words = original.split(b" ")
    at = data.draw(st.integers(0, len(words) - 1))
    words[at] = data.draw(st.sampled_from(ODD)) + b"".join(words[at].partition(b"\n")[1:])
    try:
        path.write_bytes(b" ".join(words))
        found = prcalc.import_tilts(path.parent, region="9.5:8")
        values = found.values if hasattr(found, "values") else found.projections[0].data
        assert values.any() and np.isfinite(values).all()
    except PrcalcError as error:
        assert str(path.parent) in str(error)
    finally:
        path.write_bytes(original)
