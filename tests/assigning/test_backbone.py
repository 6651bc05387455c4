"""From data to the assignment, and on from there without fitting again."""

import csv

import numpy as np
import pytest
from support import EXAMPLES, stock
from support.consoles import scattered

import prcalc
from prcalc.api import backbone as job
from prcalc.api.shifts import peaks_from_shifts
from prcalc.cli.backbone import COMMAND
from prcalc.fitting.campaign.course import lists_at_amides
from prcalc.fitting.fit import fit_samples

LINES = [line for line in (EXAMPLES / "ubiquitin.csv").read_text().splitlines() if not line.startswith("#")][:11]


@pytest.fixture
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("prcalc.formats.spins.assigned.find_spec", lambda name: None)  # the report takes a second
    (tmp_path / "part.csv").write_text("\n".join(LINES))
    (tmp_path / "a.fasta").write_text("MQIFVKTLTG")
    return tmp_path


def record(name, seed=0):
    experiment = prcalc.read_experiment(EXAMPLES / "hncacb.toml")
    peaks = peaks_from_shifts("part.csv", name, experiment.all_axes)
    prcalc.write_projections(
        prcalc.simulate(peaks, experiment, projections=True, snr=40, seed=seed), name, overwrite=True
    )


def run(*words):
    COMMAND.main([*words, "--fasta", "a.fasta", "-out", "out", "--threads", "1"], standalone_mode=False)


def test_sets_without_an_hsqc_are_assigned_and_fitted_only_once(work, monkeypatch):
    both, fitted = ("HNCACB=HNCACB", "CBCACONH=CBCACONH"), []

    def interrupted_once(samples, *more, **options):
        fitted.append(samples.name.partition("/")[0])
        if len(fitted) == 2:
            raise prcalc.PrcalcError("interrupted")
        return fit_samples(samples, *more, **options)

    monkeypatch.setattr(job, "fit_samples", interrupted_once)
    monkeypatch.setattr(job, "lists_at_amides", lambda *given: fitted.append("joint") or lists_at_amides(*given))
    record("HNCACB")
    record("CBCACONH")
    with pytest.raises(prcalc.PrcalcError, match="interrupted"):
        run(*both)
    run(*both)
    assert fitted == ["CBCACONH", "HNCACB", "HNCACB", "joint"]
    for ours, true in zip(csv.DictReader((work / "out/shifts.csv").read_text().splitlines()), csv.DictReader(LINES)):
        for atom in "H", "N", "CA", "CB":
            assert float(ours[atom] or 0) == pytest.approx(float(true[atom] or 0), abs=0.1)
    with pytest.raises(prcalc.PrcalcError, match="add -ov"):
        run(*both)
    first = (work / "out/hncacb.list").read_text()
    run(*both, "-ov")
    assert (work / "out/hncacb.list").read_text() == first
    edited = (work / "out/hsqc.list").read_text().replace("T7N", "T0N").replace("T9N", "T7N").replace("T0N", "T9N")
    (work / "edited.list").write_text(edited)
    run(*both, "--fixed", "edited.list", "-ov")
    assert len(fitted) == 4 and (work / "out/hsqc.list").read_text() == edited


def test_what_is_no_campaign_is_refused_before_any_fit(work):
    record("HNCACB")
    for word, message in ("HSQC=HNCACB", "is 3D, so it is no HSQC"), ("HNCO=HNCACB", "no experiment has CA"):
        with pytest.raises(prcalc.PrcalcError, match=message):
            run(word)
    assert not (work / "out").exists()


@pytest.mark.parametrize(("program", "message"), [("hncogp3d", "no experiment has CA"), ("mine", "as in HNCA=1")])
def test_raw_data_is_known_by_its_pulse_program(work, program, message):
    direct, dims, schedule = stock.Dim("H", 4.7, 14, 192), [stock.N, stock.CO], scattered([40, 24], 30)
    fids = stock.fids_of(np.array([[9.2, 126.0, 173.5]]), direct, dims, schedule)
    stock.write(work / "1", fids, direct, dims, schedule, PULPROG=f"<{program}>")
    with pytest.raises(prcalc.PrcalcError, match=message):
        run("1")
