"""Outputs appear whole or not at all: under signals, on a full disk, and when the last moves fail."""

import errno
import os
import resource
import shutil
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import EXAMPLES, SAMPLES, shell

from prcalc import Axis, PrcalcError, Spectrum, read_projections, read_spectrum, write_projections, write_spectrum
from prcalc.api.project import project_files
from prcalc.formats.io import atomic

AXES = (Axis("HN", 800.13, 4000, 8, 64), Axis("N", 81.08, 2800, 118, 64), Axis("CO", 201.22, 2800, 175, 8))
SPECTRA = ["out.ft3", "out.ucsf", "planes/out%03d.ft3"]
# The real command, which stops to wait for its fate at one call of a function.
PAUSED = """
import importlib, pathlib, sys, time
from prcalc.cli.main import main
owner, name = {owner}, "{name}"
real, calls = getattr(owner, name), []
def paused(*args):
    calls.append(None)
    if len(calls) == {call}:
        print(flush=True)
        time.sleep(60)
    return real(*args)
setattr(owner, name, paused)
main()
"""
IN_A_SPECTRUM = {
    "owner": "importlib.import_module('prcalc.formats.spectra.nmrpipe').Layout",
    "name": "read_plane",
    "call": 5,
}
IN_A_SET = {"owner": "importlib.import_module('prcalc.formats.sets.files')", "name": "_write_nmrpipe", "call": 3}
IN_THE_MOVES = {"owner": "pathlib.Path", "name": "rename", "call": 4}


def spectrum(value):
    return Spectrum.from_array(AXES, np.full((8, 64, 64), value))


def contents(directory, hidden=True):
    files = (path.relative_to(directory) for path in directory.rglob("*") if path.is_file())
    shown = (path for path in files if hidden or not any(part.startswith(".") for part in path.parts))
    return {path: (directory / path).read_bytes() for path in shown}


def prepare(directory, target, earlier):
    """Gives the command that replaces `target`."""
    if target == "set":
        (directory / "in").write_bytes((SAMPLES / "projection-v1.ft2").read_bytes() * 4)
        if earlier:
            write_projections(read_projections(SAMPLES / "projection-v1.ft2"), directory / target)
    else:
        write_spectrum(spectrum(2), directory / "in")
        if earlier:
            write_spectrum(spectrum(1), directory / target)
    return ["convert", "-in", "in", "-out", target, "-ov"]


def interrupt(directory, arguments, where, number):
    script = PAUSED.format(**where)
    with subprocess.Popen([sys.executable, "-c", script, *arguments], cwd=directory, stdout=subprocess.PIPE) as running:
        assert running.stdout.readline() == b"\n"
        running.send_signal(number)
    assert running.returncode == (-number if number == signal.SIGKILL else 128 + number)


@pytest.mark.parametrize("target", [*SPECTRA, "set"])
@pytest.mark.parametrize(
    ("number", "earlier"), [(signal.SIGKILL, True), (signal.SIGKILL, False), (signal.SIGTERM, True)]
)
def test_a_signal_in_mid_write(tmp_path, target, number, earlier):
    arguments = prepare(tmp_path, target, earlier)
    before = contents(tmp_path)
    interrupt(tmp_path, arguments, IN_A_SET if target == "set" else IN_A_SPECTRUM, number)
    assert contents(tmp_path, hidden=number == signal.SIGTERM) == before
    if "%" in target:  # the next writer clears away what the killed one left
        assert number == signal.SIGTERM or list(tmp_path.rglob(".prcalc-*"))
        write_spectrum(spectrum(3), tmp_path / target, overwrite=True)
        assert not list(tmp_path.rglob(".prcalc-*"))


def test_sigterm_during_the_moves_brings_the_earlier_files_back(tmp_path):
    arguments = prepare(tmp_path, SPECTRA[2], True)
    before = contents(tmp_path)
    interrupt(tmp_path, arguments, IN_THE_MOVES | {"call": 13}, signal.SIGTERM)
    assert contents(tmp_path) == before


def test_sigkill_during_the_moves_is_noticed_and_loses_nothing(tmp_path):
    arguments = prepare(tmp_path, "set", True)
    before = contents(tmp_path)
    interrupt(tmp_path, arguments, IN_THE_MOVES, signal.SIGKILL)
    with pytest.raises(PrcalcError, match="killed while it moved files"):
        read_projections(tmp_path / "set")
    assert set(before.values()) <= set(contents(tmp_path).values())


def test_a_live_writer_is_not_swept_away(tmp_path):
    with atomic.outputs(tmp_path, ["a"], False) as first:
        (first / "a").write_text("a")
        with atomic.outputs(tmp_path, ["b"], False) as second:
            (second / "b").write_text("b")
    assert sorted(os.listdir(tmp_path)) == ["a", "b"]


@pytest.mark.parametrize("target", [*SPECTRA, "set"])
def test_a_write_that_the_system_refuses(tmp_path, target):
    """A limit on file size fails a write in the same place as a full disk, and needs no privilege."""
    arguments = prepare(tmp_path, target, True)
    before, limit = contents(tmp_path), lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2100, 2100))
    done = shell(f"prcalc {' '.join(arguments)}", tmp_path, status=1, preexec_fn=limit)
    assert "cannot be written" in done.stderr and "free some space" in done.stderr
    assert contents(tmp_path) == before


def test_a_disk_that_fills_at_the_last_flush(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    prepare(tmp_path, "out.ft3", True)
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(PrcalcError, match="out.ft3: .*free some space"):
        write_spectrum(spectrum(5), tmp_path / "out.ft3", overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("target", SPECTRA)
@pytest.mark.parametrize("fault", ["too big", "exists"])
def test_refused_before_any_work(tmp_path, monkeypatch, target, fault):
    if fault == "exists":
        write_spectrum(spectrum(1), tmp_path / target)
    else:
        usage = shutil.disk_usage(tmp_path)._replace(free=spectrum(1).nbytes)
        monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    before = contents(tmp_path)
    with pytest.raises(PrcalcError, match="add -ov" if fault == "exists" else "MB free"):
        write_spectrum(Spectrum(AXES, lambda: pytest.fail("the work began")), tmp_path / target)
    assert contents(tmp_path) == before


def test_project_checks_the_disk_before_it_reads_a_plane(tmp_path, monkeypatch):
    write_spectrum(spectrum(np.nan), tmp_path / "in.ft3")  # any plane would be refused
    usage = shutil.disk_usage(tmp_path)._replace(free=10_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    options = {"overwrite": False, "format": None, "axes": None, "threads": 1}
    with pytest.raises(PrcalcError, match="MB free"):
        project_files(tmp_path / "in.ft3", EXAMPLES / "hnco.toml", tmp_path / "set", **options)


def test_a_file_may_be_converted_onto_itself_and_keeps_its_link_and_mode(tmp_path):
    write_spectrum(spectrum(1), tmp_path / "real")
    (tmp_path / "real").chmod(0o640)
    (link := tmp_path / "link").symlink_to("real")
    write_spectrum(read_spectrum(link), link, overwrite=True, format="ucsf")
    assert link.is_symlink() and link.stat().st_mode & 0o777 == 0o640 and link.read_bytes().startswith(b"UCSF")
    write_spectrum(read_spectrum(link), os.devnull)
    assert Path(os.devnull).is_char_device() and (read_spectrum(link).array() == 1).all()


@pytest.mark.parametrize("target", ["a.ft4", "a.ucsf", "a.nv", "a%03d%03d.ft4"])
def test_memory_does_not_grow_with_the_spectrum(tmp_path, monkeypatch, target):
    monkeypatch.setattr("prcalc.formats.spectra.tiles._LAYER_POINTS", 1 << 17)
    plane = np.ones((64, 64), np.float32)
    large = Spectrum((*AXES, Axis("CA", 201.2, 4000, 55, 100)), lambda: (plane for _ in range(800)))
    tracemalloc.start()
    try:
        write_spectrum(large, tmp_path / target)
        assert sum(one.sum(dtype=float) for one in read_spectrum(tmp_path / target).planes()) == 800 * 64 * 64
        assert tracemalloc.get_traced_memory()[1] < large.nbytes / 5
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("target", ["out.ft3", "out%03d.ft3", "new/out%03d.ft3", "without links.ft3"])
def test_jobs_that_finish_together_never_mix(tmp_path, monkeypatch, target, overwrite):
    """Every move is slow, so that each job would find the name free unless it waited its turn."""

    def slowly(move):
        return lambda *args, **kwargs: time.sleep(0.002) or move(*args, **kwargs)

    def no_link(*args, **kwargs):
        raise PermissionError(errno.EPERM, "no links")

    for name in "rename", "replace":
        monkeypatch.setattr(os, name, slowly(getattr(os, name)))
    monkeypatch.setattr(os, "link", no_link if "links" in target else slowly(os.link))
    together = threading.Barrier(3)

    def planes(value):
        yield from spectrum(value).planes()
        together.wait(30)

    def job(value):
        try:
            write_spectrum(Spectrum(AXES, lambda: planes(value)), tmp_path / target, overwrite=overwrite)
        except PrcalcError as error:
            assert "exists; add -ov" in str(error)
            return None
        return value

    with ThreadPoolExecutor(3) as pool:
        done = set(pool.map(job, [1, 2, 3])) - {None}
    (value,) = np.unique(read_spectrum(tmp_path / target).array())
    assert value in done and len(done) == (3 if overwrite else 1)
    assert not list(tmp_path.rglob(".prcalc-*"))


@pytest.mark.parametrize("target", ["loop", "loop/a.ft3", "loop/a%03d.ft3"])
def test_a_link_that_loops(tmp_path, target):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(PrcalcError, match="symbolic link that loops"):
        write_spectrum(spectrum(1), tmp_path / target, overwrite=True)
    with pytest.raises(PrcalcError, match="symbolic link that loops"):
        write_projections(read_projections(SAMPLES / "projection-v1.ft2"), tmp_path / "loop")
