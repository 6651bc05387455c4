"""Assignments against the shifts that their peak lists were made from; files read by other means than our own."""

import csv
from dataclasses import replace

import click
import numpy as np
import pytest
from support import EXAMPLES, SHARED, needs_shared, referee
from support.campaigns import campaign

from prcalc import PrcalcError, read_peaks, write_peaks
from prcalc.api.assign import assign, read_chain, write_assignment
from prcalc.api.shifts import peaks_from_shifts
from prcalc.cli.assign import COMMAND
from prcalc.formats.peaks.shift_list import read_shifts
from prcalc.formats.spins import assigned
from prcalc.model.spin_systems import Chain, Need

SHIFTS = EXAMPLES / "ubiquitin.csv"
LINES = [line for line in SHIFTS.read_text().splitlines() if not line.startswith("#")]
TRUTH = list(csv.DictReader(LINES))
CHAIN = read_chain(EXAMPLES / "ubiquitin.fasta", 1)
NAMES = [residue.residue for residue in CHAIN.residues]


def made(name, residues=76):
    """Of the first residues."""
    table = replace(peaks_from_shifts(SHIFTS, name), name=name)
    return table.rows(np.array([int(row[0][1:-1]) <= residues for row in table.assignments]))


def amides(found):
    """By residue number: H and N."""
    placed = [one for one in found.grouping.systems if one.residue]
    return {int(one.residue.number): np.array([one.ppm["H"], one.ppm["N"]]) for one in placed}


def right_and_wrong(found, truth=TRUTH):
    true = {at: np.array([float(row[atom] or "nan") for atom in "HN"]) for at, row in enumerate(truth, 1)}
    apart = {at: ppm - true.get(at, np.nan) for at, ppm in amides(found).items()}
    offset = np.nanmedian(list(apart.values()), axis=0)
    right = {at for at, ppm in apart.items() if (abs(ppm - offset) < [0.03, 0.3]).all()}
    return right, apart.keys() - right


def test_flawed_lists_of_a_deuterated_sample_with_a_tag_and_an_unseen_loop(tmp_path, messages):
    rows = [row | ({"H": "", "N": ""} if 30 <= at <= 35 else {}) for at, row in enumerate(TRUTH, 1)]
    for row, (atom, by) in ((row, pair) for row in rows for pair in (("CA", -0.5), ("CB", -1.0))):
        row[atom] = row[atom] and str(float(row[atom]) + by)
    (tmp_path / "shifts.csv").write_text("\n".join([LINES[0], *(",".join(row.values()) for row in rows)]))
    drawn = campaign(tmp_path / "shifts.csv", ("HNCO", "HNCACB", "CBCACONH"), seed=3)
    found = assign(drawn.anchors, drawn.lists, Chain.of(["MET", *["HIS"] * 6, *NAMES], -6), threads=1)
    moved = {(one["CA"], one.get("C-1", 0)): one for one in drawn.truth + drawn.unlisted}  # some are put under others
    keys = [(float(row["CA"]), float(before["C"] or 0)) for row, before in zip(rows, [rows[0], *rows])]
    right, wrong = right_and_wrong(found, [row | moved.get(key, {}) for row, key in zip(rows, keys)])
    assert len(right) >= 64 and not [at for at in wrong if found.confidence[at + 6] > 0.9]
    assert [(gap.first, gap.last) for gap in found.gaps if gap.need is Need.SIGNAL][:2] == [(-5, 1), (30, 35)]
    assert found.offset_ppm["CB"] == pytest.approx(-1, abs=0.4) and any("deuteration" in text for text in messages)


@pytest.fixture(scope="module")
def short():
    return made("HSQC", 30), [(name, made(name, 30)) for name in ("HNCACB", "CBCACONH")]


def test_another_sequence_is_not_assigned(short, messages):
    other = [NAMES[at] for at in range(75, 40, -1)]
    found = assign(*short, Chain.of(other), threads=1)
    assert not amides(found) and max(found.confidence) < 0.2
    assert any("nothing is assigned" in text for text in messages)


def test_a_sequence_that_lacks_its_end_is_assigned_with_a_warning(short, messages):
    found = assign(*short, Chain.of(NAMES[:18]), threads=1)
    assert len(right_and_wrong(found)[0]) == 17 and any("11 strong amides fit no residue" in text for text in messages)


def test_a_minor_form_does_not_take_the_place_of_the_major_one(short, messages):
    def with_minor(table):
        minor = table.rows(np.array([3 <= int(row[0][1:-1]) <= 6 for row in table.assignments]))
        ppm = np.vstack([minor.ppm + np.array([0.08, 0.7, 0])[: len(table.labels)], table.ppm])
        return replace(table, ppm=ppm, height=np.r_[0.15 * minor.height, table.height], assignments=None)

    found = assign(with_minor(short[0]), [(n, with_minor(one)) for n, one in short[1]], Chain.of(NAMES[:30]), threads=1)
    right, wrong = right_and_wrong(found)
    assert len(right) == 28 and not wrong and not any("fit no residue" in text for text in messages)


def test_the_first_residue_has_an_amide_if_the_sequence_lacks_what_precedes_it(short):
    found = assign(*short, Chain.of(NAMES[1:30], 2), threads=1)
    assert found.confidence[0] > 0.9 and 2 in right_and_wrong(found)[0]


def test_a_repeat_is_a_toss_up_until_a_label_or_a_prediction_settles_it(short):
    chain, kept = Chain.of([*NAMES[:30], "PRO", *NAMES[:30]]), range(3, 17)
    open_ = assign(*short, chain, threads=1)
    assert all(0.15 < open_.confidence[at] < 0.85 for at in kept)
    assert np.array(open_.confidence)[kept] + np.array(open_.confidence)[31:][kept] == pytest.approx(1, abs=0.05)
    label = replace(short[0].rows(np.array([8])), assignments=(("G41H", "G41N"),))
    fixed = assign(*short, chain, fixed=label, threads=1)
    assert fixed.confidence[40] > 0.99 and all(fixed.confidence[31 + at] > 0.8 for at in kept)
    predicted = assign(*short, chain, predicted=(read_shifts(SHIFTS)[0][:30], "predicted"), threads=1)
    assert all(predicted.confidence[at] > 0.9 for at in kept)


@pytest.fixture
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, by in ("HSQC", [0, 0.3]), ("HNCO", 0), ("HNCACB", 0):
        table = made(name, 30)
        write_peaks(replace(table, ppm=table.ppm + by, assignments=None), f"{name}.list")
    (tmp_path / "a.fasta").write_text("".join(row["aa"] for row in TRUTH[:30]))
    return tmp_path


def run(*words):
    lists = ["--anchor", "HSQC.list", "HNCO=HNCO.list", "HNCACB=HNCACB.list", "--fasta", "a.fasta"]
    COMMAND.main([*lists, *words], standalone_mode=False)


def test_every_format_holds_the_same_shifts(work, monkeypatch):
    monkeypatch.delitem(assigned._FORMATS, "pdf")  # the recipe draws it
    pynmrstar, nmrglue = pytest.importorskip("pynmrstar"), pytest.importorskip("nmrglue")
    run("--first", "101", "-out", "out/")
    rows = list(csv.DictReader((work / "out/shifts.csv").read_text().splitlines()))
    assert list(rows[0]) == ["residue", "aa", "H", "N", "CA", "CB", "C", "confidence"]
    atoms = "H", "N", "CA", "CB", "C"
    ours = {(int(row["residue"]), atom): float(row[atom]) for row in rows for atom in atoms if row[atom]}
    assert len(ours) > 135
    for (number, atom), ppm in ours.items():  # N is on the mean referencing of the three lists
        assert ppm == pytest.approx(float(TRUTH[number - 101][atom]) + 0.1 * (atom == "N"), abs=0.03)

    def held(rows):
        return pytest.approx({(int(at), "H" if atom == "HN" else atom): float(ppm) for at, atom, ppm in rows}, abs=1e-3)

    header, _, talos = nmrglue.pipe.read_table("out/talos.tab")
    assert ours == held((row["RESID"], row["ATOMNAME"].decode(), row["SHIFT"]) for row in talos)
    assert "DATA FIRST_RESID 101\n" in header and "DATA SEQUENCE MQIFVKTLTG KTITLEVEPS DTIENVKAKI\n" in header
    star, nef = (pynmrstar.Entry.from_file(f"out/{name}") for name in ("shifts.str", "project.nef"))
    (loop,) = star.get_loops_by_category("Atom_chem_shift")
    assert ours == held(loop.get_tag(["Auth_seq_ID", "Atom_ID", "Val"]))
    assert loop.get_tag(["Seq_ID", "Comp_ID"])[0] == ["1", "MET"]
    assert not [error for error in star.validate() if "NULL" not in error]
    (loop,) = nef.get_loops_by_category("nef_chemical_shift")
    assert ours == held(loop.get_tag(["sequence_code", "atom_name", "value"]))
    hsqc, hnco = read_peaks("out/hsqc.list"), read_peaks("out/hnco.list")
    assert np.allclose(hsqc.ppm, read_peaks("HSQC.list").ppm) and hnco.assignments[0] == ("Q102H", "Q102N", "M101C")


def test_shifts_can_stay_on_the_referencing_of_the_anchors(work):
    run("--as-anchor", "-out", "a.csv")
    row = list(csv.DictReader((work / "a.csv").read_text().splitlines()))[2]
    assert float(row["N"]) == pytest.approx(float(TRUTH[2]["N"]) + 0.3, abs=0.01)


@pytest.mark.parametrize("written", ["hncacb.list", "project.nef:hncacb"])
def test_peaks_that_links_led_to_are_no_evidence(work, written, monkeypatch, messages):
    def lengths(anchors, lists, *_, **__):
        raise PrcalcError(f"{len(lists[0][1])} peaks")

    pytest.importorskip("pynmrstar")
    table = read_peaks("HNCACB.list")
    by_link = np.arange(len(table)) % 10 == 0
    table = replace(table, columns={"FOUND": np.where(by_link, "link", "amide")})
    monkeypatch.delitem(assigned._FORMATS, "pdf")
    found = assign(read_peaks("HSQC.list"), [("HNCACB", table)], Chain.of(NAMES[:30]), threads=1)
    assigned.write_assignment(found, "out", assigned.ALL, False)
    monkeypatch.setattr("prcalc.api.assign.assign", lengths)
    with pytest.raises(PrcalcError, match=f"^{(~by_link).sum()} peaks"):
        write_assignment("HSQC.list", [("HNCACB", f"out/{written}")], "a.fasta", "a.csv")
    assert any(f"{by_link.sum()} peaks are left out" in text for text in messages)
    assert any("may be too high" in text for text in messages)


@pytest.mark.parametrize(
    ("words", "text", "message"),
    [
        (["-out", "x.list"], "", "name the output .csv"),
        (["--format", "all"], "", "name a directory"),
        (["-out", "x.csv"], "", "add -ov"),
        (["--fixed", "HSQC.list"], "", "no amide with a label"),
        (["--fixed", "x.csv"], "label,H,N\nA2,8.9,123.86", "the sequence has no A2"),
        (["--fixed", "x.csv"], "label,H,N\nP19N-H,8.9,123.86", "P19 has no amide"),
        (["--fixed", "x.csv"], "label,H,N\nQ2,6,123.86", "Q2 lies at no peak"),
        (["--predicted", "x.csv"], "residue,aa,H,N\n2,W,8,120", "not those of the sequence"),
    ],
)
def test_wrong_input_is_explained(work, words, text, message):
    (work / "x.csv").write_text(text)
    with pytest.raises((PrcalcError, click.UsageError), match=message):
        run(*words)


@needs_shared
def test_measured_lists_whose_hncacb_has_no_peaks_of_the_residue_before(tmp_path, messages):
    data = SHARED / "data/assignment-a12"
    lists = [(name, data / f"{name}.list") for name in ("HNCACB", "HNCOCACB")]
    write_assignment(data / "HSQC.list", lists, data / "protein.fasta", tmp_path / "shifts.csv", threads=1)
    score = referee("assignment").score(data, tmp_path / "shifts.csv")
    assert score["right"] >= 0.92 and score["sure_wrong"] <= 1 and score["carbons"] > 0.9
    ours, theirs = (float(text.split()[-2]) for text in messages if ", CAB " in text)
    assert theirs - ours == pytest.approx(0.08, abs=0.03)  # by the owner's assignment, their CA differ by so much
