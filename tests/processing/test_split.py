"""Quadrature separation, against signals written out by hand and against the measured HNCO."""

import itertools
import os
import shlex
import shutil
from dataclasses import replace

import nmrglue as ng
import numpy as np
import pytest
from support import ENV, EXAMPLES, score, shell

import prcalc
from prcalc.api.split import write_time_domain
from prcalc.errors import PrcalcError
from prcalc.formats.sets.files import read_set
from prcalc.model.axis import Axis, Processing
from prcalc.model.projections import Projection, ProjectionSet

LABELS, OFFSETS_HZ, SW_HZ, POINTS = "NCAB", np.array([310.0, -190.0, 120.0, 55.0]), 2048.0, 24
DIRECT = Axis("HN", 600.0, 600.0, 8.0, 3)


def tilt(vector, *, scans=None, start=0.0, phases=(0, 0, 0, 0), flip=(), alternate=(), direct=DIRECT):
    """One peak. Rows as the manual has them: the first axis's cosine and sine vary fastest."""
    direction = np.array(vector) / np.linalg.norm(vector)
    rows = []
    for n in range(POINTS):
        for quarters in itertools.product(*[(0, 1) if cosine else (0,) for cosine in direction[::-1]]):
            value = scans or 1
            for at, quarter in enumerate(quarters[::-1]):
                angle = 2 * np.pi * OFFSETS_HZ[at] * direction[at] * (n + start) / SW_HZ - np.radians(phases[at])
                value *= np.cos((-angle if at in flip else angle) - quarter * np.pi / 2)
                value *= (-1) ** n if at in alternate and direction[at] else 1
            rows.append(value * np.array([1, 2, -1])[: 3 if direct else 1])
    axis = Axis("TILT", 60.0, SW_HZ, 118.0, len(rows), processing=Processing(POINTS), time_domain=True)
    return Projection(f"tilt{vector}", tuple(direction), axis, np.array(rows, np.float32), scans=scans)


def tilts(*made, direct=DIRECT):
    axes = tuple(Axis(label, 60.0, 1000.0, 118.0, 64) for label in LABELS[: len(made[0].direction)])
    return ProjectionSet(axes, direct, made, separated=False)


def assert_lines(signed, start=0.0):
    """Each projection is the plain sum over time of one windowed line at n·v."""
    window = np.sin(np.pi * (0.5 + 0.48 * np.arange(POINTS) / (POINTS - 1)))
    window[0] *= 1 if start else 0.5
    for p in signed.projections:
        hz = (p.tilt.size // 2 - np.arange(p.tilt.size)) * SW_HZ / p.tilt.size
        apart = np.dot(p.direction, OFFSETS_HZ[: len(p.direction)]) - hz
        line = np.cos(2 * np.pi * np.outer(apart, np.arange(POINTS) + start) / SW_HZ) @ window
        assert abs(p.data[:, 0] - line).max() < 1e-3
        assert p.half_dwell == bool(start)


@pytest.mark.parametrize("vector", [(0, 1), (3, 4), (1, 0, 2), (1, 2, 3), (1, 2, 3, 4)])
def test_a_tilt_gives_every_signed_projection_once(vector):
    signed = prcalc.split(tilts(tilt(vector)))
    count = 2 ** (np.count_nonzero(vector) - 1)
    assert len(signed) == count and np.count_nonzero(abs(signed.directions @ signed.directions.T) > 0.9999) == count
    assert_lines(signed)


def test_modes_phases_flips_and_scans():
    how = {"phases": (30, -50, 180), "flip": (1,), "alternate": (0, 2)}
    given = tilts(tilt((1, 2, 3), scans=4, **how), tilt((1, 0, 0), scans=16, **how), tilt((0, 1, 1), scans=8, **how))
    modes = {"n": "states-tppi", "A": "States-TPPI"}
    assert_lines(prcalc.split(given, mode=modes, phase={"N": 30, "C": -50, "A": 180}, flip=["C"], size=101))


def test_a_half_dwell_start_on_all_axes_or_only_some(caplog):
    assert_lines(prcalc.split(tilts(tilt((3, 4), start=0.5), tilt((1, 0), start=0.5)), half_dwell=["N", "C"]), 0.5)
    assert not caplog.text
    prcalc.split(tilts(tilt((3, 4))), half_dwell=["N"])
    assert "do not all start at the same fraction" in caplog.text


def test_the_header_records_the_processing_as_nmrpipe_would(tmp_path):
    signed = prcalc.split(tilts(tilt((3, 4), start=0.5)), half_dwell=["N", "C"], window="SP,0.45,0.95,2", size=128)
    prcalc.write_projections(signed, tmp_path)
    header = ng.pipe.read(str(tmp_path / "proj001.ft2"))[0]
    expected = {
        "APODCODE": 1, "APODQ1": 0.45, "APODQ2": 0.95, "APODQ3": 2, "C1": 0, "ZF": -128, "FTSIZE": 128, "FTFLAG": 1,
        "TDSIZE": POINTS, "APOD": POINTS, "P0": -90, "P1": 180, "SW": SW_HZ,
    }  # fmt: skip
    assert {key: header[f"FDF1{key}"] for key in expected} == pytest.approx(expected)


def test_tilts_without_a_direct_axis(tmp_path):
    given = tilts(tilt((3, 4), direct=None), direct=None)
    prcalc.write_projections(given, tmp_path / "tilts")
    shell("prcalc split -in tilts -out signed", tmp_path)
    assert_lines(prcalc.read_projections(tmp_path / "signed"))
    write_time_domain(given, tmp_path / "time")
    fid = ng.pipe.read(str(tmp_path / "time/proj001.fid"))[1]
    assert fid == pytest.approx(
        np.exp(2j * np.pi * (OFFSETS_HZ[:2] @ [0.6, 0.8]) * np.arange(POINTS) / SW_HZ), abs=1e-5
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"direction": (1.0, 0.0)}, {}, "has 4 rows for each of its 24 increments, but its angles call for 2"),
        ({"direction": (-0.6, 0.8)}, {}, "use --flip"),
        ({"data": np.zeros((95, 3), np.float32)}, {}, "has 95 rows"),
        ({}, {"mode": {"N": "echo-antiecho"}}, "'prcalc import' converts"),
        ({}, {"flip": ["CO"]}, "did you mean 'C'"),
        ({}, {"size": 16}, "less than the 24 increments"),
        ({}, {"window": "EM,-1e6"}, "overflows"),
    ],
)
def test_what_cannot_be_separated(change, options, message):
    with pytest.raises(PrcalcError, match=message):
        prcalc.split(tilts(replace(tilt((3, 4)), **change)), **options)


def test_rows_meant_for_import_are_not_passed_over_in_silence(tmp_path):
    prcalc.write_projections(tilts(tilt((3, 4))), tmp_path)
    with open(tmp_path / "experiment.toml", "a") as stream:
        stream.write('rows = [{ axis = "N", mode = "States-TPPI" }]')
    with pytest.raises(PrcalcError, match="for 'prcalc import' only"):
        read_set(tmp_path)


def run_with_nmrglue(words):
    """One nmrPipe pipeline, given as its words, on nmrglue's versions of the functions."""
    stages = [stage.split() for stage in " ".join(words).split("nmrPipe ")[1:]]
    header, data = ng.pipe.read(stages[0][1])
    for _, name, *flags in stages[1:]:
        pairs = zip(flags, [*flags[1:], "-end"])
        given = {flag[1:]: value for flag, value in pairs if flag[0] == "-" and flag[1].isalpha()}
        target, _, real = given.pop("out", None), given.pop("ov", None), given.pop("di", None)
        options = {key: int(value) if key == "zf" else key == "auto" or float(value) for key, value in given.items()}
        if name == "ZF":  # nmrglue's -auto always doubles once
            options = {"size": 1 << (data.shape[-1] * 2 ** options["zf"] - 1).bit_length()}
        header, data = getattr(ng.pipe_proc, name.lower())(header, data, **options)
        if real:
            header, data = ng.pipe_proc.di(header, data)
    ng.pipe.write(target, header, data)


@pytest.mark.skipif(not shutil.which("csh"), reason="needs csh")
def test_the_script_for_nmrpipe_gives_what_split_gives(tmp_path, monkeypatch):
    given = tilts(replace(tilt((3, 4), start=0.5), half_dwell=True), tilt((0, 1)))
    prcalc.write_projections(given, tmp_path / "my tilts")
    # A stand-in that passes its words down the pipe, and lets the last stage note them.
    (tmp_path / "nmrPipe").write_text(
        '#!/bin/sh\n[ "$1" = -in ] || read -r before\ncase "$*" in\n'
        '*-out*) echo "$before nmrPipe $*" >> calls;;\n*) echo "$before nmrPipe $*";;\nesac\n'
    )
    (tmp_path / "nmrPipe").chmod(0o755)
    script = shlex.quote(str(EXAMPLES / "nmrpipe-tilts.csh"))
    path = f"{tmp_path}{os.pathsep}{ENV['PATH']}"
    shell(f"csh -f {script} 'my tilts' out --flip N", tmp_path, env=ENV | {"PATH": path})
    monkeypatch.chdir(tmp_path / "out")
    for line in (tmp_path / "out" / "calls").read_text().splitlines():
        run_with_nmrglue(line.split())
    found, expected = prcalc.read_projections("."), prcalc.split(given, flip=["N"])
    assert len(found) == 3
    for one, other in zip(found.projections, expected.projections):
        assert one.direction == pytest.approx(other.direction, abs=1e-6) and one.fold_sign == other.fold_sign
        assert one.tilt.hz() == pytest.approx(other.tilt.hz(), abs=0.01)
        assert abs(one.data - other.data).max() < 1e-4 * other.data.max()


def test_the_measured_tilts_give_the_measured_projections(case, tmp_path):
    shell(f"prcalc split -in {case('ubiquitin-raw')} -out signed", tmp_path)
    found, expected = (prcalc.read_projections(path) for path in (tmp_path / "signed", case("ubiquitin-measured")))
    assert found.directions == pytest.approx(expected.directions, abs=1e-6)
    for one, other in zip(found.projections, expected.projections):
        assert abs(one.data - other.data).max() < 1e-5 * other.data.max()
        assert one.tilt.hz() == pytest.approx(other.tilt.hz()) and one.tilt.processing == other.tilt.processing


def test_the_measured_tilts_give_their_peaks(case, tmp_path):
    raw = case("ubiquitin-raw")
    shell(f"prcalc split -in {raw} | prcalc reconstruct --method lv --threads 1 | prcalc peaks > peaks.tab", tmp_path)
    assert score(raw, tmp_path / "peaks.tab")["best_f1"] >= 0.90
