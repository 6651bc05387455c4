"""Every command of the manual, run as it is written."""

import csv
import re
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import nmrglue as ng
import numpy as np
import pytest
from support import ENV, EXAMPLES, shell
from support.campaigns import amides_of, score
from support.manual import FENCED, PAGES, blocks, recipes, script

import prcalc

pytest.importorskip("matplotlib")
pytest.importorskip("pynmrstar")


def run(name, cwd):
    """A recipe draws no warning, and prints what its page shows."""
    said = shell(f"set -e\n{script(name)}", cwd).stderr
    assert "warning" not in said and all(shown in said for shown in blocks("text", recipes()[name]))
    return said


def run_given(setting, cwd, **options):
    (block,) = blocks(f"sh {setting}")
    return shell(f"set -e\n{block}", cwd, **options)


def assert_is_the_hnco(ppm):
    near = (abs(np.sort(ppm)[:, None] - prcalc.read_peaks(EXAMPLES / "hnco.tab").ppm) < [0.02, 0.15, 0.08]).all(-1)
    assert near.any(0).mean() > 0.95 and near.any(1).mean() > 0.95


def test_no_command_escapes():
    tests = Path(__file__).read_text()
    assert set(recipes()) == set(re.findall(r'\brun\("(\w+)"', tests))
    assert "".join(blocks("sh")) == "".join(map(script, recipes()))
    marks = {mark for page in PAGES.values() for mark, _ in FENCED.findall(page)}
    given = {f"sh {setting}" for setting in re.findall(r'\brun_given\("([\w-]+)"', tests)}
    assert marks <= {"sh", "text", "toml", "python", "sh install", *given}  # tests/wheel runs the installation
    command = r"(?:^ {4,}|`)((?:prcalc [a-z]+|pr-calc|\S+\.c?sh) [^`\n]+)"
    loose = {page.name for page, text in PAGES.items() if re.search(command, FENCED.sub("", text), re.MULTILINE)}
    assert loose == set()


def test_the_readme_finds_every_peak(tmp_path):
    assert "found 67 of 67" in run("demo", tmp_path)


def test_the_varian_recipe_finds_ubiquitins_peaks(tmp_path):
    assert "and 0 (found)" in run("varian", tmp_path)  # the first-order phase
    assert_is_the_hnco(prcalc.read_peaks(tmp_path / "varian/hnco.list").ppm)


def test_the_bruker_recipe_finds_them_both_ways(tmp_path):
    assert run("bruker", tmp_path).count("and 0 (found)") == 2
    for name in "apsy.list", "rays.list":
        assert_is_the_hnco(prcalc.read_peaks(tmp_path / "bruker" / name).ppm)


def test_the_nus_recipe_ends_with_the_peaks_on_their_spectrum_in_topspins_files(tmp_path):
    run("nus", tmp_path)
    home = tmp_path / "nus/data/1/pdata/2"
    rows = ElementTree.parse(home / "peaklist.xml").iter("Peak3D")
    found = np.array([[float(row.get(axis)) for axis in ("F3", "F2", "F1")] for row in rows])
    assert_is_the_hnco(found)
    parameters, values = ng.bruker.read_pdata(str(home), read_acqus=False)
    axes = [parameters[name] for name in ("procs", "proc2s", "proc3s")]
    at = [np.rint((a["OFFSET"] - ppm) * a["SF"] * a["SI"] / a["SW_p"]).astype(int) for a, ppm in zip(axes, found.T)]
    assert np.mean(values[tuple(at[::-1])] > 0.1 * values.max()) > 0.95
    (tmp_path / "data").mkdir()
    (tmp_path / "nus/data/1").rename(tmp_path / "data/12")
    run_given("own-data", tmp_path)
    assert_is_the_hnco(prcalc.read_peaks(tmp_path / "peaks.list").ppm)


def test_the_backbone_recipe_gives_ubiquitins_shifts(tmp_path):
    run("backbone", tmp_path)
    atoms = {"CA": "CA", "CB": "CB", "CA-1": "CA-1", "CB-1": "CB-1", "CO-1": "C-1"}
    systems = [
        SimpleNamespace(
            ppm={atom: float(row[title]) for title, atom in atoms.items() if row[title]}, doubtful=(), flags=()
        )
        for row in csv.DictReader((tmp_path / "backbone/spins.csv").read_text().splitlines())
    ]
    truth = [
        {atom: ppm for atom, ppm in amide.items() if atom != "C"} for amide in amides_of(EXAMPLES / "ubiquitin.csv")
    ]
    right, wrong, _ = score(systems, truth)
    assert len(systems) == len(truth) and right > 0.96 and wrong < 0.02
    rows = list(csv.DictReader((tmp_path / "backbone/assigned/shifts.csv").read_text().splitlines()))
    ppm = [[float(row[atom]) for atom in "HN"] for row in rows if row["H"] and float(row["confidence"]) > 0.9]
    assert np.allclose(ppm, [[amide["H"], amide["N"]] for amide in truth], atol=0.03)
    assert (tmp_path / "backbone/assigned/report.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "backbone/strips.png").read_bytes().startswith(b"\x89PNG")


def test_the_labelled_hsqc(tmp_path):
    run("pictures", tmp_path)
    assert (tmp_path / "pictures/hsqc.png").read_bytes().startswith(b"\x89PNG")


def test_the_series_recipe_gives_the_simulated_decays(tmp_path):
    run("series", tmp_path)
    found = prcalc.read_peaks(tmp_path / "series/rates.csv")
    residues = np.array([int(re.search(r"\d+", atoms[0])[0]) for atoms in found.assignments])
    off = (found.columns["RATE"] - 1.8 - 0.6 * np.sin(residues / 6)) / found.columns["DRATE"]
    off = off[~np.isin(residues, (31, 72))]  # which have the very same shifts
    assert len(off) >= 67 and np.sqrt(np.mean(off**2)) < 1.4
    assert (tmp_path / "series/decays.png").read_bytes().startswith(b"\x89PNG")


def test_the_noesy_recipe_gives_the_simulated_noes(tmp_path):
    run("noesy", tmp_path)
    found, truth = (prcalc.read_peaks(path) for path in (tmp_path / "noesy/noes.csv", EXAMPLES / "noesy.tab"))
    near = (abs(found.ppm[:, None] - truth.ppm) < [0.02, 0.05, 0.4, 0.2]).all(-1)
    assert near.any(1).all() and near.any(0).all()
    assert np.corrcoef(found.volume, truth.height[near.argmax(1)])[0, 1] > 0.99


def test_the_cluster_recipe_merges_the_whole_direct_axis(tmp_path):
    run("shards", tmp_path)
    assert prcalc.read_spectrum(tmp_path / "shards/hnco.ucsf").shape == (128, 128, 384)
    sbatch = tmp_path / "sbatch"  # tests/cluster has the real one
    sbatch.write_text('#!/bin/sh\necho "$@" >> submitted; wc -l < submitted\n')
    sbatch.chmod(0o755)
    done = run_given("scheduler", tmp_path / "shards", env=ENV | {"PATH": f"{tmp_path}:{ENV['PATH']}"})
    assert done.stdout.decode().splitlines() == ["array 2 merge 3", "array 5 merge 6"]
    assert re.search("--mem=6000M .*--array=1-16 --cpus-per-task=4 ", (tmp_path / "shards/submitted").read_text())
