"""`prcalc fit` beyond rays: against soft thresholding, on 4D data, and rays against scattered points for equal hours.

Arguments choose among the parts: ist, large, hsqc, measured, simulated.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from harness import heading, row, run

# isort: split
import numpy as np
from support import SHARED, referee, score, shell

import prcalc
from prcalc.model.experiment import Entry, Experiment, Scattering
from prcalc.model.projections import ProjectionSet
from prcalc.model.scattered import ScatteredSet

FORMATS = SHARED / "data" / "formats"
SEEDS = (33, 34, 35)  # the first is that of the referee's bruker-nus


def best_ist(data, case):
    """The best score at any cut of the peak list, and the CPU seconds of the reconstruction."""
    start = time.process_time()
    spectrum = prcalc.reconstruct(data, "ist", threads=1)
    spectrum = prcalc.Spectrum.from_array(spectrum.axes, spectrum.array())
    seconds = time.process_time() - start
    return score(case, prcalc.pick_peaks(spectrum, "3x"))["best_f1"], seconds


def against_ist(place):
    heading(
        "The measured HNCO of ubiquitin: match scores and CPU seconds. The list of ist is cut in hindsight.",
        *("Points", "Added noise", "Seed", "fit", "s", "IST", "s"),
    )
    bruker = referee("bruker")
    for count, noise in (60, 0.0), (171, 1.0):
        for seed in SEEDS:
            bruker.ubiquitin_hnco(place, bruker.scattered(count, seed), noise=noise, seed=seed - 1)
            shell("prcalc import 1 -out data -ov", place)
            _, seconds, _ = run("prcalc fit -in data --threads 1 -out found.tab -ov", place)
            data = prcalc.read_projections(place / "data")
            row(count, noise, seed, score(place, place / "found.tab")["f1"], seconds, *best_ist(data, place))


def write_noesy_4d(case, count=1000, seed=0):
    """Invented methyl and methylene groups on the axes and the real schedule of a 4D HSQC-NOESY-HSQC."""
    rng, acquire = np.random.default_rng(seed), referee("acquire")
    judged = [
        acquire.Axis("H", 700.213, 3500.0, 1.9, 424, tolerance=0.02),
        acquire.Axis("C", 176.074, 13192.6, 35.0, 128, tolerance=0.6),
        acquire.Axis("H2", 700.213, 7002.8, 4.7, 128, tolerance=0.08),
        acquire.Axis("C2", 176.074, 13192.6, 35.0, 128, tolerance=0.6),
    ]
    direct, *axes = (prcalc.Axis(a.label, a.obs, a.sw, a.carrier, a.size) for a in judged)
    groups = np.column_stack([rng.normal(1.4, 0.65, count // 5).clip(0, 4), rng.normal(25, 7, count // 5).clip(8, 60)])
    first, second = np.divmod(rng.choice(len(groups) ** 2, count, replace=False), len(groups))
    ppm, heights = np.hstack([groups[first], groups[second]]), rng.lognormal(0, 0.7, count)
    widths_hz = [22, 25, 25, 25] * rng.uniform(0.75, 1.3, ppm.shape)
    peaks = prcalc.PeakTable(tuple(a.label for a in judged), ppm, height=heights, width_hz=widths_hz)
    plan = Experiment(tuple(axes), direct=direct)
    schedule = FORMATS / "bruker_nus_headers" / "noesy_4d" / "nuslist"
    snr = 15 * heights.max() / np.median(heights)
    prcalc.write_projections(prcalc.simulate(peaks, plan, schedule=schedule, snr=snr), case, overwrite=True)
    acquire.write_truth(case, judged, ppm, heights, acquire.resolved(ppm, heights, [a.tolerance for a in judged]))


def large(place):
    heading("4D data, on one thread.", "Case", "Command", "Peaks", "Match score", "CPU s", "MB")
    write_noesy_4d(place / "noesy-4d")
    referee("cases").CASES["hasa-43"](place / "hasa-43")
    for name, line in [
        ("noesy-4d", "fit -in {} --threads 1"),
        ("hasa-43", "fit -in {} --threads 1"),
        ("hasa-43", "reconstruct -in {} --threads 1 --method hblv | prcalc peaks"),
    ]:
        _, seconds, megabytes = run(f"prcalc {line.format(name)} -out found.tab -ov", place)
        found = score(place / name, place / "found.tab")
        row(name, line.split()[0], found["true"], found["f1"], seconds, megabytes)


def hsqc(place):
    heading("Two real HSQCs of ubiquitin.", "Amides, fully sampled", "Found in 20% of the points", "Other peaks")
    lists = []
    for name in "bruker_hsqc", "bruker_nus_hsqc":
        shell(f"prcalc import {FORMATS / name} | prcalc fit -out {name}.tab", place)
        peaks = prcalc.read_peaks(place / f"{name}.tab")
        strong = (peaks.height > 0.3 * np.sort(peaks.height)[-40]) & (abs(peaks.ppm[:, 0] - 8) < 2.2)
        lists.append((peaks.ppm, strong))
    (full, strong_in_full), (sparse, strong_in_sparse) = lists
    near = (abs(full[:, None] - sparse) < [0.04, 0.4]).all(2)
    row(strong_in_full.sum(), near.any(1)[strong_in_full].sum(), (~near.any(0))[strong_in_sparse].sum())


def measured(place):
    heading(
        "Rays or scattered points of the measured HNCO: the match score of fit, as the mean of three seeds.",
        *("Points", "Added noise", "Rays", "Scattered"),
    )
    bruker = referee("bruker")
    for steps in [(1, 1)], referee("cases").LATTICE:
        rays = bruker.rays(steps)
        for noise in 0.0, 1.0:
            scores = []
            for seed in SEEDS:
                for schedule in rays, bruker.scattered(len(rays), seed):
                    bruker.ubiquitin_hnco(place, schedule, noise=noise, seed=seed)
                    shell("prcalc import 1 | prcalc fit -out found.tab -ov", place)
                    scores.append(score(place, place / "found.tab")["f1"])
            row(len(rays), noise, np.mean(scores[::2]), np.mean(scores[1::2]))


def with_noise(data: ProjectionSet | ScatteredSet, deviation, rng):
    """Every FID gets the same noise, as a share of the largest value of the first one, which both kinds record."""

    def noisy(values, first):
        return (values / abs(first).max() + deviation * rng.standard_normal(values.shape)).astype(np.float32)

    if isinstance(data, ScatteredSet):
        return replace(data, values=noisy(data.values, data.values[0, 0]))
    return replace(data, projections=tuple(replace(p, data=noisy(p.data, p.data[0])) for p in data.projections))


def to_the_edge(turn, axes):
    """A tilt at this angle in the square of the grid, folded so that it reaches as long times as the grid does."""
    steps = np.round([np.cos(turn), np.sin(turn)], 12)
    step_s = steps / steps.max() / [axis.sw_hz for axis in axes]
    return Entry(tuple(step_s / np.linalg.norm(step_s)), sw_hz=1 / np.linalg.norm(step_s))


def simulated(place, increments=48):
    heading(
        "Rays or scattered points of a simulated HNCACB of 29 kDa, with as many FIDs: the match score of fit.",
        *("Tilts", "FIDs", "Noise", "Rays", "Scattered"),
    )
    referee("cases").CASES["hca-hncacb"](place)
    plan, (ppm, heights, *_) = prcalc.read_experiment(place), referee("score").read_truth(place)
    peaks = prcalc.PeakTable(tuple(axis.label for axis in plan.all_axes), ppm, height=heights)
    widths_hz, rng = [22, 7, 29], np.random.default_rng(0)
    grid = np.indices((increments, increments)).reshape(2, -1).T
    chance = np.exp(-1.5 * grid[1:].sum(1) / increments)
    for tilts in 3, 7:
        entries = tuple(to_the_edge(turn, plan.axes) for turn in np.linspace(0, np.pi / 2, tilts + 2))
        on_rays = replace(plan, entries=entries, separated=False)
        rays = prcalc.simulate(peaks, on_rays, tilts=True, points=increments, width=widths_hz)
        fids = sum(len(tilt.data) for tilt in rays.projections)
        chosen = rng.choice(grid[1:], fids // 4 - 1, replace=False, p=chance / chance.sum())
        np.savetxt(place / "nuslist", [(0, 0), *chosen], "%d")
        on_grid = replace(plan, entries=(), scattered=Scattering((increments,) * 2, (False,) * 2))
        points = prcalc.simulate(peaks, on_grid, schedule=place / "nuslist", width=widths_hz)
        for noise in 0.05, 0.2:
            found = (prcalc.fit(with_noise(data, noise, rng)) for data in (rays, points))
            row(tilts + 2, fids, noise, *(score(place, table)["f1"] for table in found))


PARTS = {"ist": against_ist, "large": large, "hsqc": hsqc, "measured": measured, "simulated": simulated}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](Path(scratch))
