"""What the benchmarks share: timing, tables, and the tests' helpers on the path.

Import it before NumPy, which reads the number of BLAS threads only once.
"""

import os
import subprocess
import sys
import time
from collections import deque
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

PRCALC = str(Path(sys.executable).with_name("prcalc"))
THREADS = min(len(os.sched_getaffinity(0)), 2)


def best_s(job, repeats=3, clock=time.perf_counter):
    def once():
        start = clock()
        job()
        return clock() - start

    return min(once() for _ in range(repeats))


def drain(spectrum):
    deque(spectrum.planes(), 0)


def run(line, directory):
    """Wall and CPU seconds, and the peak resident MB of the largest process."""
    # A child's peak counts its parent's memory at the fork, so a small interpreter starts the job.
    watcher = (
        "import os, subprocess, sys, time; start = time.perf_counter(); "
        "job = subprocess.Popen(['bash', '-o', 'pipefail', '-c', sys.argv[1]], stdout=subprocess.DEVNULL); "
        "_, status, used = os.wait4(job.pid, 0); "
        "print(status, time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)"
    )
    status, *figures = subprocess.check_output([sys.executable, "-S", "-c", watcher, line], cwd=directory).split()
    if int(status):
        raise SystemExit(f"failed: {line}")
    return tuple(map(float, figures))


def heading(title, *columns):
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def row(*cells):
    texts = (cell if isinstance(cell, str) else f"{cell:.3g}" if cell < 100 else f"{cell:.0f}" for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)
