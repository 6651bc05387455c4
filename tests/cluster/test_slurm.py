"""The shipped SLURM script on a real one-node SLURM on loopback. Needs root: `make test-cluster`."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from support import ENV, EXAMPLES, shell
from support.waiting import wait_for

from prcalc import read_peaks, read_spectrum

CONFIGURATION = """ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge.sock
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/ctld.pid
SlurmdPidFile={home}/d.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=p Nodes=ALL Default=YES
"""


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [one.getsockname()[1] for one in sockets]
    for one in sockets:
        one.close()
    return ports


@pytest.fixture
def slurm():
    """Runs a command line against the cluster, in a directory of its own, and gives its output."""
    assert os.geteuid() == 0, "slurmd needs root"
    home = Path(tempfile.mkdtemp(prefix="slurm", dir="/tmp"))  # munge wants a path that all may enter
    home.chmod(0o755)
    for name in "state", "spool", "work":
        (home / name).mkdir()
    host = socket.gethostname().split(".")[0]
    (home / "slurm.conf").write_text(CONFIGURATION.format(host=host, ports=free_ports(2), home=home))
    env = ENV | {"SLURM_CONF": str(home / "slurm.conf"), "PATH": f"{ENV['PATH']}:/usr/sbin"}

    def run(line):
        return shell(line, home / "work", env=env).stdout.decode().strip()

    def start(line):
        with open(home / f"{line.split()[0]}.log", "w") as log:
            daemons.append(subprocess.Popen(line.split(), env=env, stdout=log, stderr=log, stdin=subprocess.DEVNULL))

    daemons = []
    try:
        run(f"mungekey -c -k {home}/key")
        files = f"--key-file={home}/key --socket={home}/munge.sock --pid-file={home}/m.pid --seed-file={home}/seed"
        start(f"munged -F {files}")
        wait_for((home / "munge.sock").exists, "munged")
        start("slurmctld -D")
        start("slurmd -D")
        wait_for(lambda: any(d.poll() is not None for d in daemons) or run("sinfo -h -o %t || true") == "idle", "SLURM")
        assert all(daemon.poll() is None for daemon in daemons)
        yield run, home / "work"
    finally:
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait()
        print(*(log.read_text() for log in home.glob("*.log")))
        shutil.rmtree(home)


def test_an_array_survives_a_killed_task(slurm):
    run, work = slurm
    run(f"prcalc simulate -in {EXAMPLES}/hnco.tab --experiment {EXAMPLES}/hnco.toml --projections --snr 20 -out set")
    options = "--method hist --size 384,384"
    submit = f"{EXAMPLES}/cluster/slurm.sh 4 set out.ft3 {options}"
    # Nothing starts until task 3 alone is let go, so that it can be caught at work.
    run("scontrol update PartitionName=p State=DOWN")
    array = run(submit).split()[1]
    run(f"scontrol hold {array}_[1,2,4] && scontrol update PartitionName=p State=UP")
    wait_for((work / "out.ft3.shards/3.log").exists, "task 3 to start")
    assert 700 < int(run(f"squeue -h -j {array}_1 -o %m").rstrip("M")) < 2000
    run(f"scancel --full --signal=KILL {array}_3 && scontrol release {array}_[1,2,4]")
    wait_for(lambda: not run("squeue -h"), "the array and its merge")
    assert (work / "out.ft3.shards/merge.log").read_text().strip().endswith("resubmit 3")
    assert sorted(path.name for path in work.rglob("*.ft")) == ["1.ft", "2.ft", "4.ft"]
    assert not (work / "out.ft3").exists()

    run(f"ARRAY=3 {submit}")
    wait_for(lambda: not run("squeue -h"), "the resubmitted task and its merge")
    run(f"prcalc reconstruct -in set {options} -out whole.ft3")
    assert "ready in" in (work / "out.ft3.shards/prepare.log").read_text()
    merged, whole = (read_spectrum(work / name) for name in ("out.ft3", "whole.ft3"))
    assert merged.axes == whole.axes
    np.testing.assert_allclose(merged.array(), whole.array(), atol=1e-5 * whole.array().max())


def test_the_tasks_of_a_fit_wait_for_the_job_that_learns(slurm):
    run, work = slurm
    run(f"prcalc simulate -in {EXAMPLES}/hnco.tab --experiment {EXAMPLES}/hnco.toml --projections --snr 30 -out set")
    run(f"{EXAMPLES}/cluster/slurm.sh 3 set out.tab fit --coupling N=0 -verb")
    wait_for(lambda: not run("squeue -h"), "the three jobs")
    assert all("need not be learnt again" in (work / f"out.tab.shards/{task}.log").read_text() for task in (1, 2, 3))
    run("prcalc fit -in set --coupling N=0 -out whole.tab")
    merged, whole = (read_peaks(work / name).ppm for name in ("out.tab", "whole.tab"))
    assert len(merged) == len(whole) and abs(merged[:, None] - whole).max(2).min(0).max() < 0.01
