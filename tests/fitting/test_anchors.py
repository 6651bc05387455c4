"""`fit --anchor`, `--region` and `--truth`."""

from dataclasses import replace

import numpy as np
import pytest
from support import shell
from support.radial import Truth, planar, record

import prcalc
from prcalc import PeakTable, PrcalcError

SIX = planar(30, 55)


def hsqc(truth, projections, rows, seed=0):
    """Misreferenced, with picking errors, and labelled by row."""
    hz = truth.hz[rows, :2] + [9, -14] + np.random.default_rng(seed).normal(0, [1, 2], (len(rows), 2))
    ppm = np.column_stack([axis.ppm_of_hz(offsets) for axis, offsets in zip(projections.all_axes, hz.T)])
    return PeakTable(("HN", "D0"), ppm, np.ones(len(rows)), assignments=tuple((f"G{r}H", f"G{r}N") for r in rows))


def test_weaker_peaks_count_near_anchors_and_take_their_labels(messages):
    truth = Truth.random(81, slices=256, seed=1)
    truth.amplitude[:] = np.r_[np.full(40, 4.0), np.full(40, 0.75), 0]
    projections = record(truth, SIX, slices=256, snr=3)
    anchors = hsqc(truth, projections, np.arange(1, 81))
    plain, anchored = (prcalc.fit(projections, threads=1, anchor=table) for table in (None, anchors))
    found, rows = truth.match(plain, 25)[1], truth.match(anchored, 25)[1]
    assert (rows >= 40).sum() >= (found >= 40).sum() + 5
    assert (rows < 0).mean() < 0.03
    true = rows >= 0
    assert np.mean(anchored.columns["ANCHOR"][true] == rows[true]) > 0.95
    assert anchored.columns["ANCHOR"][rows == 0] == [0]
    assert anchored.assignments[np.flatnonzero(rows == 7)[0]] == ("G7H", "G7N", "")
    assert any("anchors have no peak" in message and "G80H-N" in message for message in messages)
    assert any("HN +0.01" in message or "HN -0.01" in message for message in messages)


def test_anchors_of_another_sample_draw_a_warning(messages):
    projections = record(Truth.random(12, seed=2), SIX)
    anchors = hsqc(Truth.random(12, seed=3), projections, np.arange(12))
    assert len(prcalc.fit(projections, threads=1, anchor=anchors)) == 12
    assert any("check that it is of this sample" in message for message in messages)
    with pytest.raises(PrcalcError, match="no peaks"):
        prcalc.fit(projections, anchor=anchors.rows(np.zeros(12, bool)))


def test_a_region_is_scored_against_the_truth_within_it(tmp_path):
    truth = Truth.random(30, slices=200, seed=4)
    projections = record(truth, SIX, slices=200)
    ppm = np.column_stack([axis.ppm_of_hz(hz) for axis, hz in zip(projections.all_axes, truth.hz.T)])
    prcalc.write_projections(projections, tmp_path / "set")
    prcalc.write_peaks(PeakTable(("HN", "D0", "D1"), ppm, truth.amplitude), tmp_path / "true.tab")
    done = shell("prcalc fit -in set --region HN=8.1:9 --region D1=50:70 --truth true.tab -out found.tab", tmp_path)
    count = int(((ppm[:, 0] > 8.1) & (ppm[:, 2] > 50)).sum())
    assert f"found {count} of {count} true peaks, missed 0, false 0" in done.stderr
    assert len(prcalc.read_peaks(tmp_path / "found.tab")) == count > 3


@pytest.mark.parametrize(
    ("change", "cause"), [(lambda n: 100 - n, "D0 mirrored"), (lambda n: n + 3.5, "check its referencing")]
)
def test_a_mirrored_or_far_off_list_is_named_and_labels_nothing(messages, change, cause):
    truth = Truth.random(40, slices=200, seed=5)
    projections = record(truth, SIX, slices=200)
    anchors = hsqc(truth, projections, np.arange(40))
    anchors.ppm[:, 1] = change(anchors.ppm[:, 1])
    found = prcalc.fit(projections, threads=1, anchor=anchors)
    assert len(found) == 40 and not found.columns["ANCHOR"].any()
    assert any(cause in message for message in messages)


@pytest.mark.parametrize("label", ["Q2", "minor form"])
def test_labels_without_atoms_are_kept(tmp_path, label):
    truth = Truth.random(12, seed=2)
    projections = record(truth, SIX)
    projections = replace(projections, axes=(replace(projections.axes[0], label="N"), projections.axes[1]))
    rows = [f"{label},{h},{n}\n" for h, n in hsqc(truth, projections, np.arange(12)).ppm]
    (tmp_path / "hsqc.csv").write_text("Assignment,HN,N\n" + "".join(rows))
    prcalc.write_peaks(
        prcalc.fit(projections, threads=1, anchor=prcalc.read_peaks(tmp_path / "hsqc.csv")), tmp_path / "out.csv"
    )
    assert (tmp_path / "out.csv").read_text().count(label) >= 12
