"""A mirrored axis is told from the shifts of a protein."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, SHARED, needs_shared, stock
from support.shift_lists import peak_list

import prcalc
from prcalc.model.axis import Axis
from prcalc.processing.senses import mirrored_axes


def rows_of(path):
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    return list(csv.DictReader([lines[0].replace("residue", "seq_id"), *lines[1:]]))


UBIQUITIN = rows_of(ROOT / "share/examples/ubiquitin.csv")


def named(table):
    return {mirror.label for mirror in mirrored_axes(table)}


@pytest.mark.parametrize(
    ("experiment", "mirrored"),
    [("HSQC", ()), ("HSQC", ("N",)), ("HSQC", ("HN",)), ("HNCO", ()), ("HNCA", ("C",)), ("HNCACB", ("N", "C"))],
)
def test_the_mirrored_axes_of_ubiquitin_are_named(experiment, mirrored):
    assert named(peak_list(UBIQUITIN, experiment, np.random.default_rng(1), mirrored)) == set(mirrored)


def test_lists_of_other_things_are_not_judged():
    table = peak_list(UBIQUITIN, "HSQC", np.random.default_rng(1), ["N"])
    assert not named(table.rows(np.arange(15))) and not named(replace(table, axes=None))
    for seed in range(10):
        anywhere = np.random.default_rng(seed).uniform([7, 106], [9.5, 130], (len(table), 2))
        assert not named(replace(table, ppm=anywhere))


@pytest.mark.parametrize("sense", [1, -1])
def test_the_proton_axis_of_a_noesy_is_told_by_its_diagonal(sense):
    rng = np.random.default_rng(2)
    plane = peak_list(UBIQUITIN, "HSQC", rng)
    amides = np.tile(plane.ppm, (4, 1))
    partners = np.r_[plane.ppm[:, 0], rng.uniform(0.5, 9, 3 * len(plane))]
    ppm, axes = np.column_stack([amides, 4.7 + sense * (partners - 4.7)]), (*plane.axes, Axis("H", 600, 7200, 4.7, 128))
    table = replace(plane, labels=("HN", "N", "H"), ppm=ppm, height=np.ones(len(ppm)), axes=axes)
    assert named(table) == ({"H"} if sense < 0 else set())


def test_fit_and_check_name_the_axis_and_the_flag(tmp_path, caplog):
    ppm = np.array([[row["H"], row["N"]] for row in UBIQUITIN if row["H"] and row["N"]], float)
    path = stock.write(tmp_path / "1", stock.fids_of(ppm, stock.HN, [stock.N]), stock.HN, [stock.N], noise=0.5)
    mirrored = prcalc.import_tilts(path, flip=["N"], region="10:6")
    prcalc.fit(mirrored)
    assert "N seems to be mirrored" in caplog.text and "--flip N" in caplog.text
    assert [fault.kind for fault in prcalc.check(mirrored).faults] == ["reversed-axis"]


@needs_shared
def test_no_false_alarm_in_the_lists_of_thirty_proteins():
    rng, alarms = np.random.default_rng(3), set()
    for path in sorted((SHARED / "data/shifts/proteins").glob("*.csv")):
        for experiment in "HSQC", "HNCO", "HNCA":
            alarms |= {(path.stem, experiment, axis) for axis in named(peak_list(rows_of(path), experiment, rng))}
    # That entry's carbonyls were deposited mirrored: their secondary shifts run against those of its alpha carbons.
    assert alarms <= {("bmr4775", "HNCO", "C")}


def test_a_part_of_the_amides_is_no_reason_to_mirror_them():
    table = peak_list(UBIQUITIN, "HNCO", np.random.default_rng(1))
    table = replace(table, axes=(replace(table.axes[0], carrier_ppm=8.6), *table.axes[1:]))
    assert not named(table.rows(table.ppm[:, 0] > 8.5))
