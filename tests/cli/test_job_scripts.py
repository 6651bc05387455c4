"""The batch loops, and the submit scripts against stand-ins that run each task. tests/cluster has real schedulers."""

import numpy as np
import pytest
from support import ENV, EXAMPLES, needs_program, shell
from support.sets import in_plane, protein

from prcalc import fit, read_peaks, read_projections, read_spectrum, reconstruct, write_projections

SET, TRUTH = protein(in_plane([0, 90, 15, -15, 35, -35, 55, -55, 75, -75]), signed=False, peaks=4)

# Each refuses a job that asks for no memory, and runs the others at once.
STAND_INS = {
    "pbs": (
        "qsub",
        'case "$*" in *"-J 1-1 "*) exit 1 ;; *:mem=[1-9]*mb*) ;; *) exit 1 ;; esac\n'
        'job=$(cat); tasks=none; while [ $# != 0 ]; do [ "$1" = -J ] && tasks=$(seq ${2#*-}); shift; done\n'
        "for i in $tasks; do (cd / && PBS_ARRAY_INDEX=$i sh -c \"$job\") || exit; done; echo '7[].server'",
    ),
    "lsf": (
        "bsub",
        'case "$*" in *mem=[1-9]*MB*) ;; *) exit 1 ;; esac; while [ "$1" != -J ]; do shift; done\n'
        "job=$(cat); tasks=0; case $2 in *]) last=${2##*-}; tasks=$(seq ${last%]}) ;; esac\n"
        'for i in $tasks; do LSB_JOBINDEX=$i sh -c "$job" || exit; done',
    ),
    "htcondor": (
        "condor_submit_dag",
        "grep -E '^(JOB|FINAL)' \"$3\" | while read -r _ node file; do\n"
        "grep -q '^request_memory = [1-9]' $file && grep -qx queue $file || exit 1\n"
        './$(sed -n \'s/^executable = //p\' $file) $(grep "^VARS $node " "$3" | cut -d\'"\' -f2) || exit; done',
    ),
}


def submit(directory, scheduler, count, job):
    write_projections(SET, directory / "it's a set")
    program, body = STAND_INS[scheduler]
    (directory / program).write_text(f"#!/bin/sh\n{body}\n")
    (directory / program).chmod(0o755)
    line = f'{EXAMPLES}/cluster/{scheduler}.sh {count} "it\'s a set" {job}'
    done = shell(line, directory, env=ENV | {"PATH": f"{directory}:{ENV['PATH']}"})
    assert "prcalc compile: ready" in done.stderr
    assert ("need not be learnt again" in done.stderr) == (" fit " in job)
    return read_projections(directory / "it's a set")


@pytest.mark.parametrize("scheduler", STAND_INS)
def test_submit_scripts_give_the_unsharded_spectrum(tmp_path, scheduler):
    given = submit(tmp_path, scheduler, 2, "out.ucsf --method=lv --region N=110:120")
    expected = reconstruct(given, "lv", region=["N=110:120"]).array()
    found = read_spectrum(tmp_path / "out.ucsf")
    order = [[axis.label for axis in found.axes].index(label) for label in ("HN", "N", "CO")]
    np.testing.assert_allclose(found.array().T.transpose(order).T, expected, atol=1e-4)


def test_a_fit_in_one_task_is_no_array_for_pbs(tmp_path):
    given = submit(tmp_path, "pbs", 1, "out.tab fit -verb")
    np.testing.assert_allclose(read_peaks(tmp_path / "out.tab").ppm, fit(given).ppm, atol=1e-3)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("{} 2 set", 2, "N PROJECTIONS PEAKS fit"),
        ("{} 0 set out.ft3 --method lv", 2, "whole numbers from 1, not '0'"),
        ("MEMORY_MB=2G {} 2 set out.ft3 --method lv", 2, "not '2G'"),
        ("touch out.tab; {} 2 set out.tab fit", 1, "out.tab exists already"),
    ],
)
def test_a_wrong_job_is_not_submitted(tmp_path, line, status, message):
    assert message in shell(line.format(EXAMPLES / "cluster/slurm.sh"), tmp_path, status=status).stderr
    assert not list(tmp_path.glob("*.shards"))


@needs_program("tcsh")
@pytest.mark.parametrize("loop", ["sh {}/batch.sh", "tcsh -f {}/batch.csh"])
@pytest.mark.parametrize("method", ["", "METHOD=hblv"])
def test_batch_loops_go_on_past_a_bad_directory(tmp_path, loop, method):
    write_projections(SET, tmp_path / "good one")
    (tmp_path / "bad").mkdir()
    done = shell(f"{method} {loop.format(EXAMPLES)} bad 'good one/'", tmp_path, status=1)
    assert "bad: has no experiment.toml" in done.stderr
    assert done.stdout.decode().splitlines() == ["bad: FAILED; see bad.log", "good one: done"]
    with open(tmp_path / "good one.log", "a") as log:
        log.write("prcalc fit: warning: a projection does not fit\n")
    assert b"good one: done, with WARNINGS" in shell(f"{loop.format(EXAMPLES)} 'good one'", tmp_path).stdout
    assert {path.suffix for path in tmp_path.glob("good one.*")} == {".tab", ".ucsf", ".log"}
    tallest = read_peaks(tmp_path / "good one.tab").offsets_hz(SET.all_axes)[: len(TRUTH), 1]
    np.testing.assert_allclose(np.sort(tallest), np.sort(TRUTH[:, 1]), atol=15)
