"""nef-pipelines turns our NEF projects into the same MARS and TALOS tables that we write."""

from dataclasses import replace

import pytest
from support import EXAMPLES
from support.peers import nef

from prcalc import write_peaks
from prcalc.api.assign import write_assignment
from prcalc.api.shifts import peaks_from_shifts
from prcalc.api.spins import write_spins


def cells(path):
    titles, *rows = (line.split() for line in path.read_text().splitlines() if line.strip())
    return {(row[0], title): float(cell) for row in rows for title, cell in zip(titles, row[1:]) if cell != "-"}


def written(tmp_path, *names):
    for name in names:
        table = peaks_from_shifts(EXAMPLES / "ubiquitin.csv", name)
        write_peaks(replace(table, assignments=None), tmp_path / f"{name}.tab")
    return tmp_path / "HSQC.tab", [(name, tmp_path / f"{name}.tab") for name in names[1:]]


def test_mars_input_from_the_project(tmp_path):
    inputs = written(tmp_path, "HSQC", "HNCO", "HNCACO", "HNCACB", "CBCACONH")
    write_spins(*inputs, tmp_path / "all.nef", fasta=EXAMPLES / "ubiquitin.fasta")
    write_spins(*inputs, tmp_path / "ours.tab")
    nef("mars export shifts -i all.nef -o theirs.tab", tmp_path)
    ours, theirs = cells(tmp_path / "ours.tab"), cells(tmp_path / "theirs.tab")
    assert len(ours) > 500 and ours.keys() == theirs.keys()
    assert max(abs(ours[key] - theirs[key]) for key in ours) < 0.0015


def test_talos_input_from_an_assigned_project(tmp_path):
    inputs = written(tmp_path, "HSQC", "HNCO", "HNCACB")
    write_assignment(*inputs, EXAMPLES / "ubiquitin.fasta", tmp_path / "out", format="all")

    def shifts(text):
        rows = (line.split() for line in text.splitlines())
        return {(row[0], row[2].replace("HN", "H")): float(row[3]) for row in rows if row and row[0].isdecimal()}

    ours = shifts((tmp_path / "out/talos.tab").read_text())
    assert len(ours) > 340
    assert shifts(nef("talos export shifts -i out/project.nef", tmp_path)) == pytest.approx(ours, abs=0.0015)
