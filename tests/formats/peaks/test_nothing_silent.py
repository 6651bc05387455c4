"""A reader never drops a row, passes over a height or a unit, or retypes a text without saying so."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from support import SHARED, needs_shared
from support.peak_lists import AXES, PEAKS

from prcalc.errors import PrcalcError
from prcalc.formats.peaks import star
from prcalc.formats.peaks.files import FORMATS, parse_peaks, read_peaks, write_peaks

BLANKS = """\
      Assignment         w1         w2       Volume   Data Height  Note

            K4N-H    118.300      8.100   3.1e+06 ga       210000  lo field
            S5N-H    116.200      7.900                    320000  2 of them
            T6N-H    114.100      7.700                    430000  - unsure
            V7N-H    121.400      9.100   5.5e+06 bx               7 Hz off
            L8N-H    123.500      8.800                            #3
"""


def through(peaks, format):
    return parse_peaks(FORMATS[format].text_of(peaks), "list")


def test_a_note_never_fills_a_blank_cell():
    found = parse_peaks(BLANKS, "list")
    np.testing.assert_equal(found.height, [210000, 320000, 430000, np.nan, np.nan])
    np.testing.assert_equal(found.volume, [3.1e6, np.nan, np.nan, 5.5e6, np.nan])
    assert found.columns["NOTE"].tolist() == ["lo field", "2 of them", "- unsure", "7 Hz off", "#3"]


@pytest.mark.parametrize("label", ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#WERT!", "#13.@1..H"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_a_cell_that_starts_like_a_comment_keeps_its_row(label, delimiter, messages):
    text = f"label HN N height\na 8.1 120.5 1\n{label} 8.2 121.5 2\nb 8.3 122.5 3\n#TODO! check these\n"
    assert parse_peaks(text.replace(" ", delimiter, 12), "list").height.tolist() == [1, 2, 3] and not messages


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("label,HN,N\na,8.1,120.5\n#7,8.2,121.5\n# 3 of 4 checked\n", 3),
        ("label,HN,N\na,8.1,120.5\n%b,8.2,121.5\n", 3),
        ("label,HN,N\na,8.1,120.5\nmean,8.2,121.5\n", 3),
        ("a,8.0,119.5\nlabel,HN,N\na,8.1,120.5\n", 1),
        ("1 8.0 119.5\nVARS INDEX X_PPM Y_PPM\n2 8.1 120.5\n", 1),
        ("Assignment w1 w2\n?-? 120.5 8.1\n!big 121.5 8.2\n", 3),
        ("# Number of dimensions 2\n1 8.1 120.5 1 U 1.0 0.0 e 0 0 0\n#2 8.2 121.5 1 U 1.0 0.0 e 0 0 0\n", 3),
    ],
)
def test_a_row_that_is_left_out_is_named(text, line, messages):
    assert parse_peaks(text, "list").ppm.tolist() == [[8.1, 120.5]]
    assert [message.partition(" looks like a row")[0] for message in messages] == [f"list: line {line}"]


@pytest.mark.parametrize(
    ("text", "height", "said"),
    [
        ("Peak,ν(F2) [ppm],ν(F1) [ppm],ν(F2) [Hz],Intensity [abs],\n1,8.1,120.5,4860.0,7000.0,\n", 7000, None),
        ("HN,N,Height (counts)\n8.1,120.5,7000\n", 7000, None),
        ("HN,N,Rel. intensity\n8.1,120.5,7000\n", np.nan, "REL_INTENSITY is not taken"),
        ("VARS X_PPM Y_PPM INTENSITY\n8.1 120.5 7000\n", np.nan, "INTENSITY is not taken"),
        ("HN,N,height,HN width (ppm)\n8.1,120.5,7000,0.02\n", 7000, "has no widths"),
        ("K4N-H 120.5 8.1 7000\n", 7000, "taken for the height"),
        ("K4N-H 120.5 8.1 7000 9e5\n", np.nan, "no height is read"),
    ],
)
def test_what_looks_like_a_height_or_width_is_taken_or_named(text, height, said, messages):
    found = parse_peaks(text, "list")
    np.testing.assert_equal([*found.ppm[0], *found.height], [8.1, 120.5, height])
    assert [said in message for message in messages] == ([True] if said else [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("HN,N\nHz,Hz\n4860.5,7300.5\n", "'HN' is in hz; give it in ppm"),
        ("HN,N\n8.1 ppm,7300.5 Hz\n", "'N' is in Hz; give it in ppm"),
        ("HN,N,lw_HN\nppm,ppm,ppm\n8.1,120.5,0.02\n", "'lw_HN' is in ppm; give it in Hz"),
        ("Assignment w1 w2\n?-? 120.5 8.1\nAssignment w1 w2 w3\n?-?-? 55.5 120.5 8.1\n", "line 3 .* other dimensions"),
        ("DATA X_AXIS HN\nVARS X_PPM\n8.1\nDATA X_AXIS N\nVARS X_PPM\n120.5\n", "line 4 .* other axes"),
        ("VARS RESID RESNAME ATOMNAME SHIFT\n2 A N 124.0\n", "is a list of shifts"),
    ],
)
def test_what_would_be_misread_is_refused(text, cause):
    with pytest.raises(PrcalcError, match=cause):
        parse_peaks(text, "list")


FURTHER = {
    "CODE": ["007", "010"],
    "WELL": ["1E2", "3D4"],
    "SERIAL": ["12345678901234567", "12345678901234568"],
    "VERSION": ["3.10", "3.1"],
    "PRECISE": ["0.123456789012", "1.5e-9"],
    "COUNT": ["12345678", ""],
    "ION": ["NA", "NA"],
    "DELAY": ["25Hz", "50Hz"],
    "TAG": ["-666", "x"],
}


@pytest.mark.parametrize("format", ["tab", "sparky", "nef", "csv"])
def test_further_columns_come_out_as_they_went_in(format):
    rows = [["HN", "N", *FURTHER], *zip(["8.1", "8.2"], ["120.5", "121.5"], *FURTHER.values())]
    peaks = parse_peaks("\n".join(map(",".join, rows)), "list")
    assert [peaks.columns[name].dtype.kind for name in ("CODE", "WELL", "SERIAL", "PRECISE")] == [*"UUUf"]
    written = list(csv.DictReader(FORMATS["csv"].text_of(through(peaks.rows(np.array([1, 0])), format)).split("\n")))
    assert {name: [row[name].lstrip("'") for row in written[::-1]] for name in FURTHER} == FURTHER


def test_a_changed_number_is_not_written_as_it_was_read():
    peaks = parse_peaks("HN,N,SNR\n8.1,120.5,3.50\n", "list")
    assert through(replace(peaks, columns={"SNR": 2 * peaks.columns["SNR"]}), "csv").columns["SNR"] == [7]


def test_a_column_without_a_usable_title_is_kept_unless_it_counts_the_rows():
    found = parse_peaks(",备注,HN,N,kind\n0,weak,8.1,120.5,a\n1,,8.2,121.5,b\n", "list")
    assert {name: values.tolist() for name, values in found.columns.items()} == {
        "KIND": ["a", "b"],
        "COLUMN_2": ["weak", ""],
    }


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    "text", ["VARS", "REMARK", "#HEIGHT 5", "#ASS x", "Assignment", "ga", "7", "-666", "loop_", "w1 w2", "#x", "data_1"]
)
def test_text_stays_text_or_the_change_is_named(format, text, messages):
    columns = {"ASS": np.array([text] * 4), "NOTE": np.array([text] * 4)}
    peaks = replace(PEAKS, assignments=None, columns=columns)
    found = through(peaks, format)
    assert np.allclose(found.height, peaks.height) and np.allclose(found.ppm, peaks.ppm)
    for name in columns:
        assert found.columns[name][0] == text or any(repr(text) in message for message in messages)


def test_sparky_lists_may_be_joined_whatever_their_columns():
    first = "?-? w1 w2 Data\n?-?\n?-? 120.5 8.1 7000\n"
    found = parse_peaks(first + first + "Assignment w1 w2 Volume Data Height\n\nK4N-H 118.5 8.3 9e5 500\n", "list")
    np.testing.assert_equal([found.height, found.volume], [[7000, 7000, 500], [np.nan, np.nan, 9e5]])


@pytest.mark.parametrize("note", ["", "weak"])
def test_the_table_of_ccpnmr_3(note):
    found = parse_peaks(
        f"\t#\tPid\tPos F1\tPos F2\tHeight\tComment\n0\t1\tPK:a.1.1\t8.1\t120.5\t7000.0\t{note}\n", "list"
    )
    assert (found.ppm.tolist(), found.height.tolist()) == ([[8.1, 120.5]], [7000])


def test_nmrview(messages):
    found = parse_peaks(
        "label dataset sw sf\nHN N15\nhsqc.nv\n{2400.0 } {2000.0 }\n{600.0 } { 60.0 }\n"
        "HN.L HN.P HN.W HN.E N15.L N15.P N15.W N15.E vol int stat comment flag0\n"
        "0 {4.HN 9.HN} 8.1 0.03 ++ {4.N 9.N} 120.5 0.25 ++ 0.0 1.5 0 {two of them} 0\n"
        "1 {} 0.0 0.0 ? {} 0.0 0.0 ? 0.0 0.0 -1 {?} 0\n"
        "2 {?} 7.9 0.02 ++ {B.12.n} 111.5 0.5 ++ 0.0 -2.5 0 {?} 0\n",
        "list",
    )
    assert (found.labels, found.ppm.tolist(), found.height.tolist()) == (
        ("HN", "N15"),
        [[8.1, 120.5], [7.9, 111.5]],
        [1.5, -2.5],
    )
    assert found.width_hz.tolist() == [[18, 15], [12, 30]] and found.volume is None
    assert found.assignments == (("4HN|9HN", "4N|9N"), ("", "B.12..N"))
    assert found.columns["NOTE"].tolist() == ["two of them", ""] and "1 peaks are marked as deleted" in messages[0]


@pytest.mark.parametrize(
    ("titles", "cells", "assigned"),
    [
        ("label", "14.H;14.N", ("14H", "14N")),
        ("label", "A.K14H-B.K14N", ("K14H", "B.14.LYS.N")),
        ("Assign F1\tAssign F2", " 14LysH\t 14LysN", ("K14H", "K14N")),
        ("Assign F1\tAssign F2", "14LysHba/15GlyHa2\tNone", ("K14HBA|G15HA2", "")),
        ("Assign F1\tAssign F2", "NA:A.14.LYS.H\tA.14.LYS.N", ("K14H", "A.14.LYS.N")),
        ("Assign F1\tAssign F2", "{12}H[34]\t1.5", ("@-.@12..H", "1.5")),
    ],
)
def test_assignments_as_other_programs_write_them(titles, cells, assigned):
    assert parse_peaks(f"Pos F1\tPos F2\t{titles}\n8.1\t120.5\t{cells}\n", "list").assignments == (assigned,)


def test_nef_rows_of_one_number_but_two_positions_are_two_peaks():
    text = FORMATS["nef"].text_of(parse_peaks("HN,N,index\n8.1,120.5,77\n8.2,121.5,78\n", "list"))
    assert len(parse_peaks(text.replace(" 78 ", " 77 "), "list")) == 2


def test_a_plain_sparky_list(tmp_path):
    write_peaks(PEAKS, tmp_path / "a.list", format="sparky-plain")
    head, _, *rows = (tmp_path / "a.list").read_text().splitlines()
    assert head.split() == ["Assignment", "w1", "w2", "w3", "Data", "Height"]
    assert rows[1].split() == ["ghost_2", "172.50000", "109.12500", "7.95000", "-666"]


def test_the_columns_of_nmrdraw_come_after_those_of_release_1():
    ppm = np.array([[8.0, 120, 175], [9.0, 120, 175], [8.02, 120.2, 175], [8.06, 120.4, 175]])
    peaks = replace(PEAKS, ppm=ppm, height=np.ones(4), axes=AXES, assignments=None, columns={"SNR": np.ones(4)})
    text = FORMATS["tab"].text_of(peaks)
    assert "HEIGHT VOL SNR ASS X_HZ Y_HZ Z_HZ XW YW ZW CLUSTID MEMCNT\n" in text and "NULLVALUE" not in text
    found = parse_peaks(text, "list").columns
    assert (found["CLUSTID"].tolist(), found["MEMCNT"].tolist()) == ([1, 2, 1, 1], [3, 1, 3, 3])
    assert found["X_HZ"][0] == pytest.approx(8 * 800.13) and found["YW"][0] == pytest.approx(25 / 22.5)


@needs_shared
def test_real_lists_are_read_without_a_warning(messages):
    for name in "gb3_assigned.tab", "basic.peaks", "ref_ave.list", "seriesTab_multi.ser", "../protein_L/ccpnTable.csv":
        assert len(read_peaks(SHARED / "data/formats/peaklists" / name))
    assert not messages


@pytest.mark.parametrize("gap", [" ", "\t"])
def test_a_sparky_list_that_has_been_through_a_spreadsheet(gap, messages):
    volume = "2500000" if gap == " " else "2 500 000"
    rows = ["Assignment|w1|w2|Volume|Note|Seen", f"K4N-H|120,5|8,1|{volume}|weak|yes", f"Total|120,5|8,1|{volume}|-|-"]
    found = parse_peaks("\n".join(rows).replace("|", gap), "list")
    assert (found.ppm.tolist(), found.volume.tolist(), found.columns["SEEN"]) == ([[8.1, 120.5]], [2.5e6], "yes")
    assert "line 3 looks like a row" in messages[0]


def test_blank_cells_under_a_last_title_of_the_users_own():
    found = parse_peaks(BLANKS.replace("Note", "Doubts"), "list")
    np.testing.assert_equal(found.height, [210000, 320000, 430000, np.nan, np.nan])


def test_a_label_like_a_word_of_star_does_not_make_a_table_one(tmp_path):
    (tmp_path / "a.csv").write_text("label,HN,N\nsave_x,8.1,120\n_y,7.5,110\n")
    assert read_peaks(tmp_path / "a.csv").columns["ASS"].tolist() == ["save_x", "_y"]


def test_advice_can_be_pasted_into_a_shell():
    with pytest.raises(PrcalcError) as refusal:
        star.choose({"`ls`": True, "b": True}, None, "list", "my $file.nef")
    assert str(refusal.value).endswith("as in 'my $file.nef:`ls`'")
