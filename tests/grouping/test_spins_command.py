"""What `prcalc spins` writes, read back by other means than its own."""

import csv
from dataclasses import replace

import click
import numpy as np
import pytest
from support import EXAMPLES
from support.campaigns import amides_of

from prcalc import Axis, PrcalcError, read_peaks, write_peaks
from prcalc.api.shifts import peaks_from_shifts
from prcalc.cli.spins import COMMAND
from prcalc.formats.spins.fasta import read_fasta
from prcalc.grouping.labels import in_sequence
from prcalc.model.assignments import assignment_of

SHIFTS = EXAMPLES / "ubiquitin.csv"
TRUTH = amides_of(SHIFTS)
AXES = (
    Axis("HN", 800, 4000, 8.3, 64),
    Axis("CA", 201.2, 6000, 55, 64),
    Axis("N", 81.07, 3000, 118, 64),
    Axis("CO", 201.22, 3000, 176, 64),
)


@pytest.fixture
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hsqc = peaks_from_shifts(SHIFTS, "HSQC")
    further = {"INDEX": np.arange(len(hsqc)) + 101, "ASS": np.array(["=1+1", *[""] * (len(hsqc) - 1)])}
    moved = hsqc.ppm + np.array([0.02, 0])
    write_peaks(replace(hsqc, ppm=moved, assignments=(("", ""), *hsqc.assignments[1:]), columns=further), "hsqc.tab")
    four = peaks_from_shifts(SHIFTS, "HNCOCA", AXES)
    write_peaks(replace(four, axes=AXES, width_hz=np.full(four.ppm.shape, 20.0)), "4d.tab")
    write_peaks(peaks_from_shifts(SHIFTS, "HNCACB"), "hncacb.list")
    return tmp_path


def spins(*words):
    COMMAND.main(["--anchor", "hsqc.tab", "HN(CO)CA=4d.tab", "hncacb=hncacb.list", *words], standalone_mode=False)


def test_mars_and_csv(work):
    spins("-out", "mars.tab")
    titles, first, *rows = (line.split() for line in (work / "mars.tab").read_text().splitlines())
    assert titles == ["H", "N", "CA", "CA-1", "CB", "CB-1", "CO-1"] and len(rows) + 1 == len(TRUTH)
    assert first == ["PR_101", "8.920", "123.560", "55.070", "54.440", "30.750", "33.260", "170.270"]
    assert [row[5] for row in rows if row[3].startswith("4")] == ["-"] * 6  # the glycines
    spins("-out", "spins.csv")
    first, second, *_ = csv.DictReader((work / "spins.csv").read_text().splitlines())
    assert (first["system"], first["label"], first["CO"], first["CO-1"]) == ("101", "'=1+1", "", "170.270")
    assert (second["label"], second["doubtful"], second["flags"]) == ("I3H-N", "", "")


def test_a_nef_project_has_the_spectra_the_shifts_and_the_sequence(work):
    pynmrstar = pytest.importorskip("pynmrstar")
    spins("-out", "all.nef", "--fasta", str(EXAMPLES / "ubiquitin.fasta"))
    entry = pynmrstar.Entry.from_file("all.nef")
    (chain,), (shifts,) = (entry.get_loops_by_category(name) for name in ("nef_sequence", "nef_chemical_shift"))
    ends = chain.get_tag(["sequence_code", "residue_name", "linking"])[::75]
    assert ends == [["1", "MET", "start"], ["76", "GLY", "end"]]
    rows = shifts.get_tag(["chain_code", "sequence_code", "atom_name", "value", "isotope_number"])
    assert ["@-", "@101-1", "C", "170.2700", "13"] in rows
    assert [row[3] for row in rows if row[:3] == ["A", "3", "CA"]] == ["59.5600"]  # an assigned anchor's, seen twice
    four = entry.get_saveframe_by_name("nef_nmr_spectrum_hncoca")
    assert four.get_tag("experiment_classification") == ["H[N[CO[CA]]]"]
    tags = ["spectrometer_frequency", "spectral_width", "value_first_point"]
    axes = np.array(four["_nef_spectrum_dimension"].get_tag(tags), float)
    assert np.allclose(axes[[0, 3]], [[800, 5, 10.82], [201.2, 6000 / 201.2, 55 + 3000 / 201.2]], atol=1e-3)
    transfers = [row[:3] for row in four["_nef_spectrum_dimension_transfer"].data]
    assert transfers == [[a, b, "onebond"] for a, b in ("12", "23", "34")]
    back = read_peaks("all.nef:hncacb")
    assert back.assignments[3] == ("@-.@101..H", "@-.@101..N", "@-.@101-1..CB")
    assert np.allclose(back.ppm[3], [8.92, 123.56, 33.26], atol=1e-3)


def test_labels_number_the_sequence_unless_they_contradict_it(messages):
    hsqc = peaks_from_shifts(SHIFTS, "HSQC")
    labels = [f"{h[0]}{int(h[1:-1]) + 100}" for h, _ in hsqc.assignments]
    anchors = replace(hsqc, assignments=None, columns={"ASS": np.array(["W102", *labels[1:]])})
    chain, residues = in_sequence(anchors, read_fasta(EXAMPLES / "ubiquitin.fasta"))
    assert chain.first == 101 and 0 not in residues and residues[1][:3] == ("A", "103", "ILE")
    assert "1 of its 72 labels contradict the sequence, and are not used (W102)" in messages[-1]


def test_an_unplaced_system_of_ccpnmr_2():
    assert assignment_of("{100}H[1]-{100}N[2]", 2) == ("@-.@100..H", "@-.@100..N")


def test_lists_for_flya(work):
    spins("--format", "xeasy", "-out", "flya")
    lines = {path.name: path.read_text().splitlines() for path in (work / "flya").iterdir()}
    assert {name: [line for line in own if "SPECTRUM" in line] for name, own in lines.items()} == {
        "hsqc.peaks": ["#SPECTRUM N15HSQC H N"],
        "hnco.peaks": ["#SPECTRUM HNCO HN N C"],
        "hncoca.peaks": ["#SPECTRUM HNcoCA HN N C"],
        "hncacb.peaks": ["#SPECTRUM CBCANH HN N C"],
    }
    for name, carbon in ("hnco", 170.27), ("hncoca", 54.44):
        assert np.allclose(read_peaks(f"flya/{name}.peaks").ppm[0], [8.92, 123.56, carbon], atol=1e-3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["4d.tab"], "experiment's name before each list"),
        (["HNCAA=4d.tab"], "did you mean 'HNCA'"),
        (["HSQC=hsqc.tab"], "give the HSQC as --anchor"),
        (["-out", "x.list"], "name the output .csv"),
        (["--format", "xeasy"], "name a directory"),
        (["--fasta", "x"], "NEF project"),
        (["-out", "4d.tab"], "add -ov"),
    ],
)
def test_wrong_usage_is_explained(work, words, message):
    with pytest.raises((PrcalcError, click.UsageError), match=message):
        spins(*words)


def test_sequences_as_they_are_typed(tmp_path):
    path = tmp_path / "a.fasta"
    for text in ">sp|P0CG48\r\nMQ\r\nIF*\r\n", "  1 mqi f\n", ">a\nMet-Gln-Ile\nPhe", "METGLNILEPHE":
        path.write_text(text)
        assert read_fasta(path) == ["MET", "GLN", "ILE", "PHE"]
    for text, message in (
        (">a\nMQ\n>b\nIF", "several"),
        (">a\nMQX", "line 2 has 'X'"),
        (">a\n", "no sequence"),
        ("Ras\nMQ", "line 1 looks like a title"),
        ("HASA\nMQIFVK", "line 1 looks like a title"),
        ("MET GLN MSE PHE VAL", "'MSE' among its three-letter codes"),
        (">gene\n" + "ATGCAGATC" * 4, "DNA"),
    ):
        path.write_text(text)
        with pytest.raises(PrcalcError, match=message):
            read_fasta(path)
