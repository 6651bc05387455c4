"""Peak lists in every format: what is read, what is written, and which column is which axis."""

import csv
import sys
from dataclasses import replace

import numpy as np
import pytest
from support import SAMPLES, SHARED, needs_shared, shell
from support.peak_lists import AXES, PEAKS

from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.peaks import tab
from prcalc.formats.peaks.files import FORMATS, parse_peaks, read_peaks, require_peaks_writable, write_peaks
from prcalc.formats.spectra.files import read_spectrum
from prcalc.model import assignments
from prcalc.model.axis import Axis
from prcalc.model.peaks import PeakTable, Table
from prcalc.model.shard import Shard

NOESY = (AXES[0], AXES[1], Axis("H", 800.13, 9000, 5, 128))
REAL = SHARED / "data" / "formats"


def through(peaks, format):
    return parse_peaks(FORMATS[format].text_of(peaks), "list")


@pytest.mark.parametrize("format", FORMATS)
def test_round_trip(format):
    found = through(PEAKS, format).matched(AXES)
    assert found.assignments == PEAKS.assignments
    for field in "ppm", "height", "volume", *["width_hz"] * (format != "xeasy"):
        np.testing.assert_allclose(getattr(found, field), getattr(PEAKS, field), rtol=1e-6)
    kept = {
        name: values.tolist() for name, values in PEAKS.columns.items() if format != "xeasy" or values.dtype.kind == "U"
    }
    assert {name: values.tolist() for name, values in found.columns.items()} == kept


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("dimensions", range(1, 7))
@pytest.mark.parametrize("count", [0, 2])
def test_bare_and_empty_lists_of_any_dimension(format, dimensions, count):
    ppm = 8.0 + np.arange(count * dimensions).reshape(count, dimensions)
    found = through(PeakTable(("",) * dimensions, ppm, np.ones(count)), format)
    assert np.array_equal(found.ppm, ppm) and np.array_equal(found.height, np.ones(count))
    assert found.volume is None and found.assignments is None and not found.columns


def test_the_extension_chooses_the_format_and_the_content_tells_it(tmp_path):
    starts = {
        "a.tab": "DATA",
        "a.LIST": "Assignment",
        "a.peaks": "# Number",
        "a.nef": "data_",
        "a.csv": "INDEX,",
        "a": "DATA",
    }
    for name, start in starts.items():
        write_peaks(PEAKS, tmp_path / name)
        assert (tmp_path / name).read_text().lstrip().startswith(start)
        assert np.allclose(read_peaks((tmp_path / name).rename(tmp_path / "b.tab")).ppm, PEAKS.ppm)
    for target, format, cause in ("a.ft3", None, "is a peak table"), ("a.tab", "sparkie", "did you mean 'sparky'"):
        with pytest.raises(OptionError, match=cause):
            require_peaks_writable(tmp_path / target, False, format)


def test_nef_is_refused_early_without_its_library(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pynmrstar", None)
    with pytest.raises(PrcalcError, match="a.nef: .*pip install"):
        require_peaks_writable(tmp_path / "a.nef", False)


def test_other_programs_read_what_is_written(tmp_path):
    import nmrglue
    import pynmrstar

    whole = replace(PEAKS, axes=(AXES[0].cut(range(100, 400)), *AXES[1:]))
    write_peaks(whole, tmp_path / "a.tab")
    rows = nmrglue.pipe.read_table(str(tmp_path / "a.tab"))[2]
    assert np.allclose(rows["Z_PPM"], PEAKS.ppm[:, 2]) and rows["ASS"][0] == b"G16H-N-A15C"
    assert rows["Y_AXIS"][0] == pytest.approx(65 - 2 * 81.08 / 22.5, abs=1e-3)
    frame = pynmrstar.Entry.from_string(FORMATS["nef"].text_of(whole))["nef_nmr_spectrum_prcalc"]
    axes = frame["_nef_spectrum_dimension"]
    assert axes["axis_code"] == ["1H", "15N", "13C"]
    assert float(axes["spectral_width"][0]) == pytest.approx(4320 / 800.13)
    assert float(axes["value_first_point"][0]) == pytest.approx(8.3 + 2160 / 800.13)
    assert frame["_nef_peak"].get_tag(["peak_id", "sequence_code_3", "residue_name_3", "atom_name_3"])[2:] == [
        ["3", "-1", "MET", "C"],
        ["4", "5", "VAL", "C"],
        ["4", "6", "LYS", "C"],
    ]


def test_sparky_and_xeasy_as_their_manuals_lay_them_out():
    head, _, row = FORMATS["sparky"].text_of(PEAKS).split("\n")[:3]
    assert head.split()[:6] == ["Assignment", "w1", "w2", "w3", "Data", "Height"]
    assert row.split()[:9] == [
        "A15C-G16N-H",
        "175.25000",
        "120.50000",
        "8.31234",
        "1250000",
        "2.5e+07",
        "30",
        "25",
        "20",
    ]
    lines = FORMATS["xeasy"].text_of(PEAKS.rows(np.array([0]))).split("\n")
    assert lines[:3] == ["# Number of dimensions 3", "#FORMAT xeasy3D", "#INAME 1 HN"]
    assert lines[5].split()[:13] == [
        "1",
        "8.31234",
        "120.50000",
        "175.25000",
        "1",
        "U",
        "2.500000e+07",
        "0.000e+00",
        "a",
        "0",
        "H.16",
        "N.16",
        "C.15",
    ]


def test_xeasy_alternatives_comments_and_atom_numbers():
    found = parse_peaks(
        "# Number of dimensions 2\n 7 8.1 4.2 1 ? 2e3 5.0 e 0 126 128 0\n     # first\n   126 131\n"
        " 9 7.1 4.0 1 ? 0.0 0.0 - 0 0 0 0\n 11 7.0 4.1 1 U 1.0 0.0 m 0 H.3 HA.B2 #ASS G16H-HA\n",
        "list",
    )
    assert found.assignments == (("126|126", "128|131"), ("", ""), ("3H", "B.2..HA"))
    assert found.columns["INDEX"].tolist() == [7, 9, 11] and found.columns["NOTE"][0] == "first"
    assert found.columns["DVOL"][0] == 100 and np.isnan(found.volume[1])
    assert through(found.rows(np.array([0, 1])), "xeasy").assignments == found.assignments[:2]


@pytest.mark.parametrize("text", ["=1+1", "+x", "-5", "@SUM(A1)", "'=a", '=HYPERLINK("a,b;c")', "a;=1", "007", "5 #x"])
def test_text_stays_text_in_csv(text):
    peaks = replace(PEAKS, labels=("=A1", "N", "CO"), assignments=((text, "", "x"),) * 4)
    peaks = replace(peaks, columns={"ASS": np.array([text] * 4), "NOTE": np.array([text] * 4)})
    head, row, *_ = csv.reader(FORMATS["csv"].text_of(peaks).split("\n"))
    assert not any(cell.startswith(tuple("=+-@")) for cell in head + row)
    found = through(peaks, "csv")
    assert (found.labels, found.assignments) == (peaks.labels, peaks.assignments)
    assert found.columns["ASS"][0] == found.columns["NOTE"][0] == text


@pytest.mark.parametrize(
    ("label", "parts"),
    [
        ("G16N-H", ("G16N", "G16H")),
        ("TRP40NE1-HE1", ("TRP40NE1", "TRP40HE1")),
        ("H68HA-C69HB2", ("H68HA", "C69HB2")),
        ("G-1N-H", ("G-1N", "G-1H")),
        ("?-G16H", ("", "G16H")),
        ("G16N-?H", ("G16N", "H")),
        ("@-.@5-1..CA-@-.@5..H", ("@-.@5-1..CA", "@-.@5..H")),
    ],
)
def test_labels(label, parts):
    assert assignments.assignment_of(label, 2) == parts and assignments.label_of(parts) == label


def test_axes_are_told_by_label_nucleus_or_range():
    for labels in ("co", "hn", "n"), ("13C", "1H", "15N"), ("", "", ""):
        shuffled = replace(PEAKS.transposed([2, 0, 1]), labels=labels, ordered=False)
        assert "DY_PPM" in shuffled.columns
        found = shuffled.matched(AXES)
        assert np.array_equal(found.ppm, PEAKS.ppm) and found.assignments == PEAKS.assignments
        assert "DX_PPM" in found.columns
    with pytest.raises(PrcalcError, match="none of its axes fits CA"):
        PEAKS.matched((*AXES[:2], Axis("CA", 201.2, 5600, 55.5, 64)))


def test_two_protons_need_axes_in_the_order_of_the_file():
    peaks = parse_peaks("Assignment w1 w2 w3\n?-?-? 8.2 120.0 7.5\n", "noe.list")
    with pytest.raises(PrcalcError, match="noe.list: .*--axes"):
        peaks.matched(NOESY)
    assert peaks.matched(NOESY, ["HN", "N", "H"]).ppm.tolist() == [[8.2, 120, 7.5]]
    assert peaks.labelled(["H", "N", "HN"]).matched(NOESY).ppm.tolist() == [[7.5, 120, 8.2]]


def test_commands_pass_a_list_through_every_format(tmp_path):
    (tmp_path / "in.list").write_text("Assignment w1 w2 Data Height\nG16N-H 120.5 8.25 -3\n")
    stages = ["-in in.list --axes N,HN --format nef", "--format xeasy", "-out a.csv"]
    shell(" | ".join(f"prcalc convert {flags}" for flags in stages), tmp_path)
    assert (tmp_path / "a.csv").read_text().splitlines() == [
        "INDEX,X_PPM (HN),Y_PPM (N),HEIGHT,X_ASS,Y_ASS",
        '1,8.25000,120.50000,-3,"G16H","G16N"',
    ]


def test_version_1_of_a_shard():
    text = (SAMPLES / "shard-v1.tab").read_text()
    found = parse_peaks(text, "shard")
    assert found.shard == Shard(2, 4, "0123456789abcdef") and found.height.tolist() == [1.25, -0.5]
    assert np.allclose(found.columns["Y_AXIS"], AXES[1].index_of_ppm([123.56, 121.34]) + 1, atol=1e-3)
    assert through(found, "tab").shard == found.shard
    assert parse_peaks(text + text.replace("shard 2", "shard 3"), "joined").shard is None
    with pytest.raises(PrcalcError, match="shard: .*later prcalc"):
        parse_peaks(text.replace("PRCALC1", "PRCALC4"), "shard")


def test_table_that_holds_no_peaks():
    columns = {"STEP": np.array([1, 2, 3]), "RHAT": np.array([np.inf, np.nan, 1.5]), "MOVE": np.array(["07", "1", ""])}
    found = tab.parse_table(tab.table_text(Table(columns)), "trace")
    np.testing.assert_equal(dict(found.columns), columns)
    assert found.columns["STEP"].dtype.kind == "i"


# From the text of each file: its peaks, and the first one's position (X first), size and assignment.
@needs_shared
@pytest.mark.parametrize(
    ("name", "count", "ppm", "size", "label"),
    [
        ("CONCACX.txt", 3, [62.54, 62.591, 116.194, 175.458], np.nan, None),
        ("basic.peaks", 3, [8.731, 8.723, 115.265], 5.5, "2H-3H-4N"),
        ("csb_Sparky.peaks", 3, [7.44, 114.437, 3.418], 157921, None),
        ("csb_Xeasy1.peaks", 3, [7.05, 10.374, 0.889], 156589, None),
        ("csb_Xeasy2.peaks", 3, [7.05, 10.374, 0.889], 156589, None),
        ("gb3_assigned.tab", 53, [8.299, 123.811], 8.378066e7, "Q2HN-N"),
        ("peak_list_ccpnmr_analysis.list", 3, [8.406, 115.052], 2.32e5, "L76HN-N"),
        ("ref_ave.list", 8, [8.397, 122.454], 6262, "LEU3HN-N"),
        ("seriesTab_multi.ser", 10, [8.117, 126.189], 7.711845e5, "?-?"),
        ("sparky_manual_full_comment.peaks", 5, [8.01, 4.905], 7.15e6, "G16H8-H3'"),
        ("xeasy_r1_20ms.text", 24, [10.014, 134.221], 7919, "L21HN-N"),
        ("Commented_Example_v1_1.nef", 5, [3.2, 119.5, 8.3], 3.3e7, "W14HB3-F18N-H"),
        (
            "CCPN_Sec5Part3.nef:hncacb",
            337,
            [8.59492676, 61.20875414, 133.2502865],
            31367588,
            "#13.@1..H-#13.@1..CA-#13.@1..N",
        ),
        ("2l9r_docr.nef:nnoe_final", 950, [121.293, 4.687, 8.234], 3478, None),
        ("../protein_L/ccpnTable.csv", 64, [10.3807, 129.326], 66224788, None),
        ("../protein_L/nlin.tab", 63, [9.336, 129.67], 4.769095e7, None),
        ("../protein_L/peaks.sparky", 63, [9.336, 129.673], 1.12e8, None),
        ("../protein_L/test.tab", 63, [9.336, 129.673], 2.564241e7, None),
    ],
)
def test_real_lists(name, count, ppm, size, label):
    peaks = read_peaks(REAL / "peaklists" / name)
    assert len(peaks) == count and np.allclose(peaks.ppm[0], ppm)
    np.testing.assert_allclose((peaks.height if peaks.has_heights or peaks.volume is None else peaks.volume)[0], size)
    assert (peaks.assignments and assignments.label_of(peaks.assignments[0]).split("|")[0]) == label
    for format in FORMATS:
        again = through(peaks, format)
        assert np.allclose(again.ppm, peaks.ppm, atol=1e-5)
        assert _atoms(again) == _atoms(peaks)


def _atoms(peaks):
    return [[assignments.atom_of(one) for text in row for one in text.split("|")] for row in peaks.assignments or ()]


@needs_shared
def test_oddities_of_the_real_lists():
    home = REAL / "peaklists"
    manual = read_peaks(home / "sparky_manual_full_comment.peaks")
    assert manual.width_hz[0].tolist() == [20, 28.6] and np.isnan(manual.width_hz[2]).all()
    assert (manual.volume[2], manual.columns["NOTE"][2]) == (1.68e6, "so is this as well")
    # Its labels are in Sparky's order, its columns in NMRPipe's.
    assert read_peaks(home / "seriesTab_multi.ser").assignments[5] == ("T2HN", "T2N")
    assert read_peaks(home / "xeasy_r1_20ms.text").volume[21] == -91
    for name, cause in (
        ("CCPN_Sec5Part3.nef", "5 peak lists .*hncacb.*choose one"),
        ("2l9r_docr.nef:nnoe_finl", "did you mean 'nnoe_final'"),
        ("Commented_Example_v1_1.nef:dummy15d", "15 dimensions"),
        ("../../shifts/hasa.csv", "--sequence"),
    ):
        with pytest.raises(PrcalcError, match=cause):
            read_peaks(home / name)


@needs_shared
def test_real_sparky_and_nmrpipe_lists_agree_on_the_spectrum():
    axes = [axis for axis in read_spectrum(REAL / "protein_L" / "test1.ft2").axes if axis.size > 10]
    pipe, sparky = (read_peaks(REAL / "protein_L" / name).matched(axes) for name in ("test.tab", "peaks.sparky"))
    assert np.allclose(pipe.ppm, sparky.ppm)
    assert np.allclose(axes[0].index_of_ppm(sparky.ppm[:, 0]) + 1, pipe.columns["X_AXIS"], atol=0.1)
