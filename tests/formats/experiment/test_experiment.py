"""The experiment file: its stored version, its manual, the ways people type it, and fuzzing."""

import math
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EXAMPLES, ROOT, SAMPLES

import prcalc
from prcalc.errors import PrcalcError
from prcalc.formats.experiment import control
from prcalc.formats.experiment import files as experiment
from prcalc.formats.vendors import sequences
from prcalc.model.axis import Axis
from prcalc.model.experiment import Entry, Quadrature

TEXT = (SAMPLES / "experiment-v1.toml").read_text()
MANUAL = ROOT / "man" / "man5" / "prcalc-experiment.5"


def test_version_1_keeps_its_meaning():
    found = prcalc.read_experiment(SAMPLES / "experiment-v1.toml")
    assert found.all_axes == (
        Axis("HN", 800.13, 4320, 8.3, 512), Axis("N", 81.08, 2880.5, 118.5, 96), Axis("CO", 201.22, 2800, 175.8, 128),
    )  # fmt: skip
    assert found.separated and found.height_scale == 0.25
    plane, second, third = found.entries
    assert plane == Entry((1, 0), "Proj 1.ft2", scans=8, exclude=True)
    assert second.direction == pytest.approx((-math.cos(math.pi / 8), math.sin(math.pi / 8)))
    assert second == Entry(second.direction, "p2.ft2", 3000, 32, 118.25, scale=-2, half_dwell=True)
    assert third.direction == pytest.approx((math.sqrt(0.75), -0.5))
    assert (third.shift_hz, third.phase_deg) == (-0.5, 12.5)
    raw = prcalc.read_experiment(SAMPLES / "experiment-tilts-v1.toml")
    assert not raw.separated and raw.entries[0].sw_hz == 3900
    assert raw.rows == (
        Quadrature("CO", "States-TPPI", True, 90, False, "phase"), Quadrature("N", "echo-antiecho", parameter="phase2"),
    )  # fmt: skip


@pytest.mark.parametrize("name", ["experiment-v1.toml", "experiment-tilts-v1.toml"])
def test_what_is_written_reads_back(tmp_path, name):
    found = prcalc.read_experiment(SAMPLES / name)
    odd = replace(found.entries[0], file='a "b" \\ 1,5; °ü =00.x')
    found = replace(found, entries=(odd, *found.entries[1:]))
    prcalc.write_experiment(found, tmp_path / name)
    again = prcalc.read_experiment(tmp_path / name)
    assert replace(again, entries=()) == replace(found, entries=())
    for one, other in zip(again.entries, found.entries, strict=True):
        assert one.direction == pytest.approx(other.direction) and replace(one, direction=other.direction) == other


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r").encode("utf-16"),
        TEXT.replace(" = ", "\t=\t").replace(", ", ",\N{NO-BREAK SPACE}").encode(),
        re.sub(r"\w+ =", lambda word: word[0].upper(), TEXT).encode(),
        TEXT.replace("-30", "\N{MINUS SIGN}30°").replace("-0.5", "\N{EN DASH}0.5").encode(),
        TEXT.replace("67.5", "67.5 °").encode("cp1252"),
        re.sub(r'"(.*?)"', r"“\1”", TEXT).encode(),
        re.sub(r"(?<=\d)\.(?=\d)", ",", TEXT.replace("157.5, ", "157.5; ")).encode(),
        TEXT.replace("[0, 90]", "[0.00, +90.0]").replace("3000", "3e+03").encode(),
        ("Sample 7's HNCO, 25 °C\n\n" + TEXT.replace("\n", "  # a note, 1,5\n\n")).encode(),
    ],
    ids=["bom-crlf", "utf16-cr", "tabs", "case", "signs", "cp1252", "quotes", "commas", "numbers", "title-comments"],
)
def test_it_survives_being_typed_and_saved(tmp_path, saved):
    (tmp_path / "experiment.toml").write_bytes(saved)
    assert prcalc.read_experiment(tmp_path) == experiment.parse(TEXT, "")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("projections =", "projection =", "unknown key 'projection'; did you mean 'projections'"),
        ("carrier = 175.8", "carier = 175.8", "axis 2: unknown key 'carier'; did you mean 'carrier'"),
        (TEXT, "Sample: 7\nheight_scale: 2\n" + TEXT, "line 2.*'height_scale: 2'"),
        (TEXT, "Height_scale 2\n" + TEXT, "line 1.*'Height_scale 2'"),
        ("shift_hz", "shift", "projection 3: unknown key 'shift'; did you mean 'shift_hz'"),
        ("[0, 90]", "[0, 90, 90]", "projection 1: has 3 angles for 2 axes"),
        ("[157.5, 67.5]", "[157,5, 67,5]", "projection 2: has 4 angles .* point for decimals"),
        ("2800.0", "2,800", "line 7.*nothing between thousands"),
        ("-0.5", "-.5", "line 12.*write numbers as 0.5"),
        ("[0, 90]", "[00, 90]", "line 10.*write numbers as 0.5"),
        ("true", "True", "line 10.*in small letters"),
        ("[0, 90]", "0", "projection 1: 'angles' must be a list"),
        ("[0, 90]", "[-30, 60]", r"ambiguous: write \[150, 60\] .* or \[30, 60\]"),
        ("[0, 90]", "[30, 30]", "no direction"),
        ("angle = -30", "angle = nan", "'angle' must be a number"),
        ("81.08", '"81.08"', "without quotes"),
        ("obs = 81.08, ", "", "axis 1: has no 'obs'"),
        ('"CO"', '"n"', "two axes are labelled"),
        ("size = 96", "size = 96000000", "past the limit"),
        ("version = 1", "version = 4\nnew = 1", "has version 4.*upgrade"),
        ("version = 1", "version = 0x" + "f" * 9000, "'version' must be a whole number"),
        ("angle = -30", "angle = " + "[" * 9000, "no valid experiment file"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_are_named(old, new, message):
    with pytest.raises(PrcalcError, match=f"^e.toml: .*{message}"):
        experiment.parse(TEXT.replace(old, new), "e.toml")


def test_the_manuals_examples_mean_what_it_says():
    examples = re.findall(r"\.Bd -literal.*?\n(.*?)\.Ed", MANUAL.read_text(), re.DOTALL)
    signed, raw = (experiment.parse(text.replace("\\-", "-"), "manual") for text in examples)
    assert signed.entries[3].direction == pytest.approx((math.sqrt(0.75), -0.5)) and len(raw.rows) == 2
    keys = re.findall(r"(\w+) =", TEXT + (SAMPLES / "experiment-tilts-v1.toml").read_text())
    assert set(keys) <= set(re.findall(r"^\.It Ic (\w+)", MANUAL.read_text(), re.MULTILINE))


@pytest.mark.skipif(not shutil.which("mandoc"), reason="needs mandoc")
def test_the_manual_is_clean():
    done = subprocess.run(["mandoc", "-T", "lint", MANUAL], capture_output=True, text=True)
    assert not done.stdout + done.stderr


PIECES = [*"[]{}=,;.*\"'#\\\n-°“", "", "0", "1e999", "nan", "-1", "1e19", "true", "[[a]]", "axes", "proj", "1979-05-27"]
PARSERS = [
    (experiment.parse, TEXT),
    (experiment.parse, (SAMPLES / "experiment-tilts-v1.toml").read_text()),
    (control.parse, (EXAMPLES / "hnco-control.com").read_text().split("proj  4")[0]),
    (sequences.parse, "[[sequences]]" + sequences.BUILT_IN.read_text().split("[[sequences]]")[-1]),
]


@settings(max_examples=250)
@given(st.sampled_from(PARSERS), st.randoms(use_true_random=False))
def test_fuzzed_text_gives_a_result_or_a_message(parser, random):
    parse, text = parser
    words = re.findall(r'"[^"]*"|[\w.]+|\W\s*', text)
    for _ in range(random.randint(1, 3)):
        words[random.randrange(len(words))] = random.choice(PIECES)
    try:
        parse("".join(words), "fuzzed")
    except PrcalcError as error:
        assert str(error).startswith("fuzzed")


CAPPED = """
import resource
from prcalc.errors import PrcalcError
from prcalc.formats.experiment import control
from prcalc.formats.experiment import files as experiment
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
resource.setrlimit(resource.RLIMIT_DATA, (1 << 29, 1 << 29))
for start in "a = 1\\n", "a = ", "expt dims = 3 ":
    for piece in "a.", "1.", '"a".', '\\\\"', "„", "1", "= ", "angles = ", " ", "{":
        try:
            (control if "expt" in start else experiment).parse(start + piece * 30_000 + "x = 1", "long")
        except PrcalcError:
            continue
        raise SystemExit(piece)
"""


def test_repetitive_text_is_refused_within_a_cap_on_memory_and_time():
    subprocess.run([sys.executable, "-c", CAPPED], check=True)
