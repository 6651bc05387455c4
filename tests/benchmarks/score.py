"""Match scores of peak lists as written, with no options, on the referee's cases: median, worst cases and times.

    score.py [--methods fit,hblv] [--least 0.9] [measured console-1:20 drawn-1:100 traces-1:20 lab-hnco ...]

`measured` stands for all the measured sets, whole and half sampled. They have floors of their own, which always hold.
Each case runs on one thread, and the cases share the CPUs. The times are CPU seconds with the data in memory.
"""

import argparse
import logging
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import harness
import numpy as np
from support import referee, score

import prcalc
from prcalc.report import log

WORST = 5
HSQCS = "ubiquitin", "warm8", "cold8", "cold512", "best", "trosy", "rrm", "sofast"
MEASURED = [f"measured-{name}{part}" for name in HSQCS for part in ("", "-50")] + ["measured-tocsy3d"]
FLOORS = {"median found": 0.98, "least found": 0.93}
CEILINGS = {"median false": 0.02, "most false": 0.08}


@dataclass
class Result:
    name: str
    score: float
    missed: int
    false: int
    seconds: float
    warned: bool
    about: str


def names_of(text):
    family, _, seeds = text.rpartition("-")
    first, colon, last = seeds.partition(":")
    return [f"{family}-{seed}" for seed in range(int(first), int(last) + 1)] if colon else [text]


def peaks_of(data, method):
    if method == "fit":
        return prcalc.fit(data, threads=1)
    return prcalc.pick_peaks(prcalc.reconstruct(data, method, threads=1))


def data_of(case):
    raw = sorted(path for path in case.iterdir() if path.is_dir())
    return prcalc.read_projections(case) if (case / "experiment.toml").exists() else prcalc.import_tilts(raw)


def measured(name):
    log.setLevel(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        referee("cases").write(name, case := Path(scratch))
        peaks = prcalc.fit(data_of(case), threads=1)
        return referee("measured").score(case, peaks.ppm, peaks.height)


def report_measured(results):
    """Returns what falls short."""
    found, false = (np.array([one[key] for one in results]) for key in ("found", "false"))
    figures = dict(zip([*FLOORS, *CEILINGS], [np.median(found), found.min(), np.median(false), false.max()]))
    title = ", ".join(f"{name} {value:.3f}" for name, value in figures.items())
    harness.heading(f"fit on measured data: {title}", "Case", "Found", "False", "Extra")
    for name, one in zip(MEASURED, results):
        harness.row(name, *(f"{one[key]:.3f}" for key in ("found", "false", "extra")))
    return [name for name, value in figures.items() if not FLOORS.get(name, 0) <= value <= CEILINGS.get(name, 1)]


def scored(methods, name):
    warnings, listener = [], logging.Handler(logging.WARNING)
    listener.emit = warnings.append
    log.handlers[:] = [listener]
    with tempfile.TemporaryDirectory() as scratch:
        case, results = Path(scratch), []
        referee("cases").write(name, case)
        about = (case / "about.txt").read_text().strip() if (case / "about.txt").exists() else ""
        data = data_of(case)
        for method in methods:
            if method != "fit" and not (case / "experiment.toml").exists():
                break  # the formulas take projections only
            warnings.clear()
            start = time.process_time()
            peaks = peaks_of(data, method)
            seconds, found = time.process_time() - start, score(case, peaks)
            missed = found["true"] - found["found"]
            results.append(Result(name, found["f1"], missed, found["false"], seconds, bool(warnings), about))
    return results


def report(title, results):
    scores, seconds = np.array([r.score for r in results]), [r.seconds for r in results]
    silent = sum(r.score < 0.8 and not r.warned for r in results)
    harness.heading(
        f"{title}: median {np.median(scores):.3f}; of {len(results)}, {(scores >= 0.95).sum()} reach 0.95 and "
        f"{(scores >= 0.65).sum()} reach 0.65; {sum(not r.missed and r.false <= 1 for r in results)} miss no peak and "
        f"have at most one false; {sum(r.warned for r in results)} warn; {silent} are under 0.8 without a warning; "
        f"seconds: median {np.median(seconds):.1f}, most {max(seconds):.1f}",
        *("Worst cases", "Score", "Missed", "False", "Seconds", "Warns", "What it is"),
    )
    for r in sorted(results, key=lambda r: r.score)[:WORST]:
        harness.row(r.name, f"{r.score:.3f}", r.missed, r.false, r.seconds, "yes" if r.warned else "no", r.about)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=["measured", "console-1:20", "drawn-1:100", "traces-1:20"])
    parser.add_argument("--methods", default="fit,hblv", help="fit, or methods of reconstruct whose peaks are picked")
    parser.add_argument("--least", type=float, default=0, help="fail if the first method scores less on any case")
    options = parser.parse_args()
    methods, lowest, short = options.methods.split(","), 1.0, []
    scored(methods, "drawn-7")  # compiles the kernels before the workers start
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for cases in options.cases:
            if cases == "measured":
                short += report_measured(list(pool.map(measured, MEASURED)))
                continue
            by_method = list(zip(*pool.map(partial(scored, methods), names_of(cases))))
            for method, results in zip(methods, by_method):
                report(f"{method} on {cases}", results)
            lowest = min(lowest, *(result.score for result in by_method[0]))
    if short:
        sys.exit(f"fit is past its limits on measured data: {', '.join(short)}")
    if lowest < options.least:
        sys.exit(f"{methods[0]} scored {lowest:.3f}, under {options.least}")


if __name__ == "__main__":
    main()
