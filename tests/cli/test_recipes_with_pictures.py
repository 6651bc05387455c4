"""The manual's recipes that start from simulated data, run as they are written."""

import csv
import re
from types import SimpleNamespace

import numpy as np
import pytest
from support import EXAMPLES, ROOT, shell
from support.campaigns import amides_of, score

import prcalc

pytest.importorskip("matplotlib")
pytest.importorskip("pynmrstar")


def run(name, cwd, blocks=None):
    page = (ROOT / "share/doc" / name).read_text()
    commands = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)[:blocks])
    assert "warning" not in shell(f"set -e\n{commands}", cwd).stderr


def test_the_backbone_recipe_gives_ubiquitins_shifts(tmp_path):
    run("backbone.md", tmp_path)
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
    run("pictures.md", tmp_path)
    assert (tmp_path / "pictures/hsqc.png").read_bytes().startswith(b"\x89PNG")


def test_the_series_recipe_gives_the_simulated_decays(tmp_path):
    run("series.md", tmp_path)
    found = prcalc.read_peaks(tmp_path / "series/rates.csv")
    residues = np.array([int(re.search(r"\d+", atoms[0])[0]) for atoms in found.assignments])
    off = (found.columns["RATE"] - 1.8 - 0.6 * np.sin(residues / 6)) / found.columns["DRATE"]
    off = off[~np.isin(residues, (31, 72))]  # which have the very same shifts
    assert len(off) >= 67 and np.sqrt(np.mean(off**2)) < 1.4
    assert (tmp_path / "series/decays.png").read_bytes().startswith(b"\x89PNG")


def test_the_noesy_recipe_gives_the_simulated_noes(tmp_path):
    run("noesy.md", tmp_path, blocks=2)  # the picture would double the time
    found, truth = (prcalc.read_peaks(path) for path in (tmp_path / "noesy/noes.csv", EXAMPLES / "noesy.tab"))
    near = (abs(found.ppm[:, None] - truth.ppm) < [0.02, 0.05, 0.4, 0.2]).all(-1)
    assert near.any(1).all() and near.any(0).all()
    assert np.corrcoef(found.volume, truth.height[near.argmax(1)])[0, 1] > 0.99


def test_the_cluster_recipe_merges_the_whole_direct_axis(tmp_path):
    run("clusters.md", tmp_path)
    assert prcalc.read_spectrum(tmp_path / "shards/hnco.ucsf").shape == (128, 128, 384)
