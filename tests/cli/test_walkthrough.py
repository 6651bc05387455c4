"""The manual's recipes that start from raw data, run as they are written."""

import re
from xml.etree import ElementTree

import nmrglue as ng
import numpy as np
import pytest
from support import EXAMPLES, ROOT, shell

import prcalc

pytest.importorskip("matplotlib")


def test_the_varian_walkthrough_finds_ubiquitins_peaks(tmp_path):
    page = (ROOT / "share/doc/varian.md").read_text()
    commands, printed = ("".join(re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL)) for kind in ("sh", "text"))
    done = shell(f"set -e\n{commands}", tmp_path)
    assert printed in done.stderr and "warning" not in done.stderr
    assert "and 0 (found)" in done.stderr  # the first-order phase
    truth = prcalc.read_peaks(EXAMPLES / "hnco.tab").ppm
    found = np.sort(prcalc.read_peaks(tmp_path / "varian/hnco.list").ppm)  # HN, N, CO
    near = (abs(found[:, None] - truth) < [0.02, 0.15, 0.08]).all(-1)
    assert near.any(0).mean() > 0.95 and near.any(1).mean() > 0.95


def test_the_bruker_walkthrough_finds_them_both_ways(tmp_path):
    page = (ROOT / "share/doc/bruker.md").read_text()
    commands, printed = ("".join(re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL)) for kind in ("sh", "text"))
    done = shell(f"set -e\n{commands}", tmp_path)
    assert printed in done.stderr and "warning" not in done.stderr
    assert done.stderr.count("and 0 (found)") == 2  # the first-order phases
    truth = prcalc.read_peaks(EXAMPLES / "hnco.tab").ppm
    for name in "apsy.list", "rays.list":
        found = np.sort(prcalc.read_peaks(tmp_path / "bruker" / name).ppm)  # HN, N, CO
        near = (abs(found[:, None] - truth) < [0.02, 0.15, 0.08]).all(-1)
        assert near.any(0).mean() > 0.95 and near.any(1).mean() > 0.95


def test_the_nus_recipe_ends_with_the_peaks_on_their_spectrum_in_topspins_files(tmp_path):
    page = (ROOT / "share/doc/nus.md").read_text()
    commands, printed = ("".join(re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL)) for kind in ("sh", "text"))
    done = shell(f"set -e\n{commands}", tmp_path)
    assert printed in done.stderr and "warning" not in done.stderr
    home = tmp_path / "nus/data/1/pdata/2"
    rows = ElementTree.parse(home / "peaklist.xml").iter("Peak3D")
    found = np.array([[float(row.get(axis)) for axis in ("F3", "F2", "F1")] for row in rows])
    near = (abs(found[:, None] - prcalc.read_peaks(EXAMPLES / "hnco.tab").ppm) < [0.02, 0.15, 0.08]).all(-1)
    assert near.any(0).mean() > 0.95 and near.any(1).mean() > 0.95
    parameters, values = ng.bruker.read_pdata(str(home), read_acqus=False)
    axes = [parameters[name] for name in ("procs", "proc2s", "proc3s")]
    at = [np.rint((a["OFFSET"] - ppm) * a["SF"] * a["SI"] / a["SW_p"]).astype(int) for a, ppm in zip(axes, found.T)]
    assert np.mean(values[tuple(at[::-1])] > 0.1 * values.max()) > 0.95
