"""Where users of the formulas wait, each as a ratio within one run: the 4D NOESY, the voxel kernel and a first run.

It takes three minutes. Name some of `noesy`, `kernel` and `first` to run only those.
"""

import sys
import tempfile
import time
from collections import deque
from pathlib import Path

import numpy as np
import peak
from formulas import NEEDS, SIZE, WORK, problem
from harness import PRCALC, THREADS, best_s, drain, heading, row, run
from support import SHARED, referee

from prcalc import reconstruct
from prcalc.methods.formulas.kernels.lowest import LOWEST
from prcalc.operators.backprojector import Stack
from prcalc.operators.kernels.sums import MEAN

CUBES = 128  # of the NOESY
FEW_CUBES, MORE_CUBES = 1, 9


def noesy(directory):
    referee("cases").write("hca-noesy", directory / "noesy")
    run(f"{PRCALC} compile fbp bp lv hblv hist peaks", directory)
    start = f"{PRCALC} reconstruct -in noesy --threads {THREADS} --method"

    def best(line, repeats=1):
        return np.array(min(run(f"{start} {line}", directory) for _ in range(repeats)))

    found = {"fbp": best("fbp", 2), "bp": best("bp", 2), "fbp to peaks": best(f"fbp | {PRCALC} peaks")}
    found |= {method: best(method) for method in ("lv", "hblv")}
    few, more = (best(f"hist --region N=1:{cubes}pts") for cubes in (FEW_CUBES, MORE_CUBES))
    found["hist"] = [*(few + (more - few) * (CUBES - FEW_CUBES) / (MORE_CUBES - FEW_CUBES))[:2], more[2]]
    heading(
        f"hca-noesy, whole commands on {THREADS} threads, output discarded; hist is scaled from {MORE_CUBES} cubes",
        *("Job", "s", "CPU s", "MB resident", "Over", "Ratio", "Ratio of CPU s"),
    )
    for job, peer in {"fbp": "", "bp": "fbp", "fbp to peaks": "fbp", "lv": "", "hblv": "lv", "hist": "lv"}.items():
        ratios = np.divide(found[job][:2], found[peer][:2]) if peer else ("", "")
        row(job, *found[job], peer, *ratios)


def kernel(directory):
    projections, rates = problem(), np.array(peak.rates())
    stack = Stack.of(projections.axes, projections.projections)
    heading(
        f"30 projections to {SIZE}³ on {THREADS} threads, --literal, in 10⁹ voxel-projections a CPU second",
        *("Method", "Bound", "Voxel kernel", "Share, %", "With its set-up", "Share, %"),
    )
    for method, formula in ("bp", MEAN), ("lv", LOWEST):

        def planes(formula=formula):
            deque(stack.planes([range(SIZE)] * 2, formula, threads=THREADS), 0)

        def whole(method=method):
            drain(reconstruct(projections, method, threads=THREADS, literal=True))

        bound = 1 / (NEEDS[method] / rates).max() / 1e9
        alone, with_set_up = (WORK / best_s(job, 7, time.process_time) / 1e9 for job in (planes, whole))
        row(method, bound, alone, 100 * alone / bound, with_set_up, 100 * with_set_up / bound)


def first(directory):
    referee("cases").write("ubiquitin-measured", directory / "hnco")
    heading(
        "ubiquitin-measured, with an empty kernel cache", "Command", "First run, s", "Later, s", "Ratio", "Of CPU s"
    )
    jobs = [f"reconstruct --method {method} -in hnco" for method in ("hblv", "lv", "fbp")]
    for number, job in enumerate([*jobs, f"{jobs[0]} | {PRCALC} peaks", "fit -in hnco"]):
        line = f"export PRCALC_CACHE=cache{number}; {PRCALC} {job} --log messages"
        cold, *later = (np.array(run(line, directory)[:2]) for _ in range(3))
        warm = np.min(later, axis=0)
        row(job.replace(" -in hnco", "").replace(f"| {PRCALC}", "to"), cold[0], warm[0], *cold / warm)


if __name__ == "__main__":
    if not (SHARED / "referee").is_dir():
        raise SystemExit(print("skipped: the cases need the referee in ../shared"))
    parts = {part.__name__: part for part in (noesy, kernel, first)}
    with tempfile.TemporaryDirectory() as home:
        for name in sys.argv[1:] or parts:
            parts[name](Path(home))
