"""The shipped Grid Engine script on a real one-node cluster, from Debian's packages. Needs root: `make test-cluster`.

Its daemons listen on every address, so they get a network of their own that has only loopback.
"""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest
from support import ENV, EXAMPLES, shell
from support.waiting import wait_for

from prcalc import read_peaks

PROGRAMS, DEFAULTS = Path("/usr/lib/gridengine"), Path("/usr/share/gridengine")


def with_values(text, **values):
    """Grid Engine's settings are lines of a name and a value."""
    for name, value in values.items():
        text, found = re.subn(rf"(?m)^{name}\s.*", f"{name} {value}", text)
        assert found, name
    return text + "\n"


def install(root):
    """A cell under `root`, whose jobs may be root's and which sends no mail."""
    common = root / "default/common"
    for directory in common, root / "db", root / "qmaster", root / "execd":
        directory.mkdir(parents=True)
    for name in "bin", "lib", "util", "utilbin":
        (root / name).symlink_to(f"/var/lib/gridengine/{name}")
    places = {"spooling_params": root / "db", "qmaster_spool_dir": root / "qmaster", "binary_path": root / "bin"}
    (common / "bootstrap").write_text(
        with_values((DEFAULTS / "default-bootstrap").read_text(), admin_user="none", **places)
    )
    (common / "act_qmaster").write_text("localhost\n")
    settings = {"min_uid": 0, "min_gid": 0, "mailer": "/bin/true", "load_report_time": "00:00:02"}
    (root / "configuration").write_text(
        with_values((DEFAULTS / "default-configuration").read_text(), execd_spool_dir=root / "execd", **settings)
    )


@pytest.fixture
def grid_engine(tmp_path):
    """Runs a command line against the cluster, in `tmp_path`, and gives its output."""
    assert os.geteuid() == 0, "a network namespace needs root"
    root = tmp_path / "sge"
    install(root)
    env = ENV | {
        "SGE_ROOT": str(root), "SGE_CELL": "default", "SGE_QMASTER_PORT": "6444", "SGE_EXECD_PORT": "6445",
        "SGE_ND": "1", "PATH": f"{ENV['PATH']}:{PROGRAMS}:/usr/sbin",
    }  # fmt: skip
    setup = "ip link set lo up && hostname localhost && echo ready && exec cat"
    network = subprocess.Popen(
        ["unshare", "--net", "--uts", "sh", "-c", setup], env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    inside, processes = ["nsenter", "--target", str(network.pid), "--net", "--uts"], [network]

    def run(line):
        return shell(shlex.join([*inside, "sh", "-c", line]), tmp_path, env=env).stdout.decode().strip()

    def start(daemon):
        with open(root / f"{daemon}.log", "w") as log:
            processes.append(subprocess.Popen([*inside, PROGRAMS / daemon], env=env, stdout=log, stderr=log))

    def change(show, modify, **values):
        (root / "edited").write_text(with_values(run(show), **values))
        run(f"{modify} {root}/edited")

    try:
        assert network.stdout.readline() == b"ready\n"
        run(f"spoolinit berkeleydb libspoolb {root}/db init && spooldefaults configuration {root}/configuration")
        run(f"spooldefaults complexes {DEFAULTS}/util/resources/centry && spooldefaults managers root")
        run(f"spooldefaults usersets {DEFAULTS}/util/resources/usersets")
        start("sge_qmaster")
        wait_for(lambda: processes[-1].poll() is not None or run("qconf -sm 2>/dev/null || true"), "the master")
        run("qconf -as localhost")
        change("qconf -ssconf", "qconf -Msconf", schedule_interval="0:0:1")
        start("sge_execd")
        change(
            "qconf -sq", "qconf -Aq", qname="q", hostlist="localhost", slots=2, load_thresholds="NONE", pe_list="NONE"
        )
        yield run
    finally:
        for process in reversed(processes):
            process.kill()  # the master would take ten seconds to stop
            process.communicate()
        print(*(log.read_text()[-2000:] for log in root.rglob("messages")))


def test_a_sharded_fit_survives_a_deleted_task(grid_engine, tmp_path):
    run, work = grid_engine, tmp_path / "it's.tab.shards"
    run(
        f"prcalc simulate -in {EXAMPLES}/hnco.tab --experiment {EXAMPLES}/hnco.toml --projections --snr 30 -out 'a set'"
    )
    submit = f"{EXAMPLES}/cluster/sge.sh 2 'a set' \"it's.tab\" fit"
    run("qmod -d q")
    array = run(submit).split()[1]
    assert re.search(r"hard resource_list:\s+mem_free=2000M", run(f"qstat -j {array}"))
    run(f"qdel {array} -t 2 && qmod -e q")
    wait_for(lambda: not run("qstat"), "the array and its merge")
    assert "ready in" in next(work.glob("prcalc-prepare.o*")).read_text()
    assert next(work.glob("prcalc-merge.o*")).read_text().strip().endswith("resubmit 2")
    first_written = [(work / name).stat().st_mtime_ns for name in ("learnt.npz", "1.tab")]

    run(submit)
    wait_for(lambda: not run("qstat"), "the second array and its merge")
    assert [(work / name).stat().st_mtime_ns for name in ("learnt.npz", "1.tab")] == first_written
    run("prcalc fit -in 'a set' -out whole.tab")
    merged, whole = (read_peaks(tmp_path / name).ppm for name in ("it's.tab", "whole.tab"))
    assert len(merged) == len(whole)
    assert abs(merged[:, None] - whole).max(2).min(0).max() < 0.01
