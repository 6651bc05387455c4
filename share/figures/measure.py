"""Prints the tables of share/doc/accuracy.md. make.sh runs it, in its working directory: measure.py PART SEEDS."""

import logging
import sys

import numpy as np
from scipy.ndimage import maximum_filter

import prcalc

SMOOTH_POINTS = 1.5
SIGNED = {"lv": {}, "hblv, k = 8": {"k": 8}, "hblv, k = 16": {"k": 16}, "bp": {}, "hist": {}}


def table(heading, titles, rows):
    print(f"\n{heading}\n")
    for cells in titles, ["---"] * len(titles), *rows:
        print(f"| {' | '.join(map(str, cells))} |")


def ridge_rays(peaks, experiment, seed, snr=20):
    plan = prcalc.read_experiment(experiment)
    settings = {"lineshape": "gaussian", "window": "none", "points": 500}
    return prcalc.simulate(peaks, plan, projections=True, snr=snr, seed=seed, **settings)


def formula(rays, name, smooth=SMOOTH_POINTS, **options):
    return prcalc.reconstruct(rays, name.split(",")[0], literal=True, smooth=smooth, **options)


def surveyed(spectrum, peaks):
    """The tallest and the weakest true peak, the latter's pieces, the floor, and the tallest false peak."""
    values, (x, y) = spectrum.array(), spectrum.axes
    widths_away = [
        np.hypot((x.ppm() - at_x) * x.obs_mhz / width_x, (y.ppm()[:, None] - at_y) * y.obs_mhz / width_y)
        for (at_x, at_y), (width_x, width_y) in zip(peaks.ppm, peaks.width_hz)
    ]
    upright = [np.sign(height) * values for height in peaks.height]
    heights = np.array([own[away < 0.5].max() for own, away in zip(upright, widths_away)])
    weakest = heights.argmin()
    own = upright[weakest]
    pieces = (own == maximum_filter(own, 3)) & (own > heights[weakest] / 2) & (widths_away[weakest] < 1)
    size, nearest = abs(values), np.min(widths_away, axis=0)
    false_peaks = size[(size == maximum_filter(size, 3)) & (nearest > 1)]
    return heights.max(), heights.min(), pieces.sum(), np.sqrt(np.mean(size[nearest > 4] ** 2)), false_peaks.max()


def summary(name, spectra, peaks):
    tallest, weakest, pieces, floor, artefact = np.array([surveyed(spectrum, peaks) for spectrum in spectra]).T
    medians = [f"{np.median(values):.3f}" for values in (tallest, weakest, artefact)]
    margin = weakest / artefact
    counts = [f"{count.sum()} of {len(count)}" for count in (margin > 1, pieces > 1)]
    return [name, *medians, f"{np.median(floor):.4f}", f"{np.median(margin):.1f}", *counts]


def ridge_table(heading, rows):
    titles = ["", "tallest peak", "weakest peak", "tallest false", "r.m.s. floor", "margin", "all clear", "in pieces"]
    table(heading, titles, rows)


def ridge2(seeds):
    peaks, rows = prcalc.read_peaks("ridge1.tab"), []
    sets = {n: [ridge_rays(peaks, f"even{n}.toml", seed) for seed in seeds] for n in (4, 8, 16, 30)}
    for smooth, note in (SMOOTH_POINTS, ""), (0, ", unsmoothed"):
        for n, several in sets.items():
            rows.append(summary(f"n = {n}{note}", [formula(rays, "lv", smooth) for rays in several], peaks))
    ridge_table("Ridge 2009, Figure 2", rows)


def ridge3(seeds):
    peaks = prcalc.read_peaks("ridge1.tab")
    sets = [ridge_rays(peaks, "ridge1.toml", seed) for seed in seeds]
    rows = [summary(f"k = {k}", [formula(rays, "hblv", k=k) for rays in sets], peaks) for k in (8, 16, 24, 30)]
    ridge_table("Ridge 2009, Figure 3", rows)
    clean = ridge_rays(peaks, "ridge1.toml", 0, None)
    pairs = {
        "k = 30 and bp": (formula(sets[0], "hblv", k=30), formula(sets[0], "bp")),
        "Eqs. 10 and 8, k = 3, no noise": (formula(clean, "hblv", k=3), formula(clean, "hblv", k=3, exact=True)),
    }
    rows = [[name, f"{abs(one.array() - other.array()).max():.0e}"] for name, (one, other) in pairs.items()]
    table("The same spectrum in two ways", ["", "largest difference"], rows)


def both_signs(heading, peaks_file, experiment, seeds):
    peaks = prcalc.read_peaks(peaks_file)
    sets = [ridge_rays(peaks, experiment, seed) for seed in seeds]
    rows = [summary(name, [formula(rays, name, **own) for rays in sets], peaks) for name, own in SIGNED.items()]
    ridge_table(heading, rows)


def ridge7(seeds):
    both_signs("Ridge 2009, Figure 7", "signed.tab", "ridge1.toml", seeds)


def ridge8(seeds):
    both_signs("Ridge 2009, Figure 8", "ridge2.tab", "ridge2.toml", seeds)


def yoon7(seeds):
    """Of the tables that make.sh has picked and judged."""
    total, rows = len(prcalc.read_peaks("plane.tab")), []
    for name in "bp", "lv", "maxent", "single-site", "blocked", "rjmcmc":
        scores = []
        for seed in seeds:
            true = prcalc.read_peaks(f"{name}{seed}.tab").columns["TRUTH"] > 0
            found, false = np.cumsum(true), np.cumsum(~true)
            best_f1 = (2 * found / (found + false + total)).max()
            scores.append([found[false == 0].max(initial=0), found[false <= 5].max(), best_f1])
        clean, lenient, best_f1 = np.transpose(scores)
        spread = f"{best_f1.mean():.2f} ({best_f1.min():.2f} to {best_f1.max():.2f})"
        rows.append([name, f"{clean.mean():.1f}", f"{lenient.mean():.1f}", spread])
    titles = ["", f"of {total}, found with no false peak", "with up to 5 false", "best match score (range)"]
    table("Yoon 2010, Figure 7", titles, rows)


if __name__ == "__main__":
    logging.getLogger("prcalc").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (ridge2, ridge3, ridge7, ridge8, yoon7)}
    parts[sys.argv[1]](range(1, 1 + int(sys.argv[2])))
