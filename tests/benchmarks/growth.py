"""Time and memory of `ist` and `series` at ten times the peaks, points and planes. Name one to run only that."""

import harness  # isort: skip

import logging
import multiprocessing
import resource
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from series import N
from series import write as write_series

import prcalc
from prcalc.api.series import series as measured_series
from prcalc.api.series_input import read_sets
from prcalc.model.scattered import ScatteredSet
from prcalc.report import log


def scattered(grid, peaks, slices):
    """A quarter of the grid, zero-filled once."""
    rng, axes = np.random.default_rng(0), [prcalc.Axis(f"C{at}", 150, 3e3, 50, 2 * n) for at, n in enumerate(grid)]
    chosen = np.r_[0, 1 + rng.choice(np.prod(grid) - 1, np.prod(grid) // 4 - 1, replace=False)]
    schedule, rows = np.column_stack(np.unravel_index(chosen, grid)), np.ones((len(chosen), 1, peaks))
    for steps, count in zip(schedule.T, grid):
        signal = np.exp(np.outer(steps, 2j * np.pi * rng.uniform(-0.4, 0.4, peaks) - 1 / count))[:, None]
        rows = np.concatenate([rows * signal.real, rows * signal.imag], 1)
    values = rows @ np.exp(-(((np.arange(slices) - rng.normal(0.5, 0.15, (peaks, 1)) * slices) / 2) ** 2))
    values += 0.05 * rng.standard_normal(values.shape)
    direct = prcalc.Axis("HN", 600.0, 2400.0, 8.2, slices)
    data = ScatteredSet(tuple(axes), direct, grid, (False,) * len(grid), schedule, values.astype(np.float32))
    return lambda: harness.drain(prcalc.reconstruct(data, "ist", threads=1))


def ist_2d(place, peaks=100, points=256, slices=512):
    return scattered((points,), peaks, slices)


def ist_3d(place, peaks=100, points=1600, slices=256):
    return scattered((round(points**0.5),) * 2, peaks, slices)


def series(place, peaks=70, points=128, planes=10):
    """The points are those of N, whose lines narrow as they would have to."""
    write_series(place / "1", peaks, planes, replace(N, points=points, decay=N.decay * N.points / points))
    sets = read_sets([place / "1"], None, scaled=True)
    return lambda: measured_series(sets, threads=1)


def cost(job):
    """CPU seconds, and the MB that it adds to a process which holds the data and the kernels."""
    ours, theirs = multiprocessing.Pipe()

    def measure():
        before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
        job()
        theirs.send((time.process_time() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024))

    child = multiprocessing.get_context("fork").Process(target=measure)
    child.start()
    child.join()
    if child.exitcode:
        raise SystemExit("the job failed")
    return np.array(ours.recv())


def main(names):
    log.setLevel(logging.ERROR)
    harness.heading("On one thread", "Job", "Ten times the", "CPU s", "MB", "Time over usual", "Memory over usual")
    for make in (make for make in (ist_2d, ist_3d, series) if make.__name__.startswith(tuple(names))):
        sizes = dict(zip(make.__code__.co_varnames[1:], make.__defaults__))
        for grown in "", *sizes:
            with tempfile.TemporaryDirectory() as place:
                job = make(Path(place), **{grown: 10 * sizes[grown]} if grown else {})
            if not grown:
                job()  # loads the kernels
                usual = cost(job)
            found = cost(job) if grown else usual
            harness.row(make.__name__, grown, *found, *found / usual)


if __name__ == "__main__":
    main(sys.argv[1:] or ["ist", "series"])
