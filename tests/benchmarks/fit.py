"""The speed of `fit` and `check` as whole commands, each beside a peer in the same run.

Name `sets`, `large` or `growth` to run only that part. PRCALC_PEER may name another `prcalc` for the large sets.
"""

import os
import sys
import tempfile
from pathlib import Path

from harness import PRCALC, THREADS, heading, row, run

# isort: split
import numpy as np
from growth import cost
from scattered import write_noesy_4d
from support import referee, score

import prcalc
from prcalc.model.experiment import Entry, Experiment


def fit(name, place, threads=THREADS, command=PRCALC):
    """Seconds, MB and the match score."""
    seconds, _, megabytes = run(f"{command} fit -in {name} --threads {threads} -out found.tab -ov", place)
    return seconds, megabytes, f"{score(place / name, place / 'found.tab')['f1']:.3f}"


def sets(place):
    heading(
        f"fit on {THREADS} threads, with compiled kernels in the cache",
        *("Set", "Match score", "s", "Over hblv and peaks", "One thread over two", "check over fit"),
    )
    for name in "lab-hnco", "lab-hncacb", "lab-hncoca":
        referee("cases").write(name, place / name)
        seconds, _, found = min(fit(name, place) for _ in range(2))
        picked = f"{PRCALC} reconstruct -in {name} --method hblv --threads {THREADS} | {PRCALC} peaks"
        peer_s = min(run(picked, place)[0] for _ in range(2))
        check_s = run(f"{PRCALC} check -in {name} --threads {THREADS}", place)[0]
        row(name, found, seconds, seconds / peer_s, fit(name, place, 1)[0] / seconds, check_s / seconds)


def large(place):
    peer = os.environ.get("PRCALC_PEER")
    columns = "Set", "s", "MB", "Match score", "One thread over two", "Over the peer", "Its score"
    heading(f"fit on {THREADS} threads", *columns)
    for name in "lab-noesy", "hca-noesy", "hasa-43", "noesy-4d":
        write_noesy_4d(place / name) if name == "noesy-4d" else referee("cases").write(name, place / name)
        plan = place / name / "experiment.toml"
        plan.write_text(plan.read_text().replace("version = 3", "version = 2"))  # which suffices, and a peer reads
        seconds, megabytes, found = fit(name, place)
        peer_s, _, its = fit(name, place, command=peer) if peer else (0, 0, "")
        row(name, seconds, megabytes, found, fit(name, place, 1)[0] / seconds, seconds / peer_s if peer else "", its)


def on_rays(peaks=150, points=48, planes=10, slices=384):
    """Lines narrow as the points grow, as they would have to."""
    rng, direct = np.random.default_rng(0), prcalc.Axis("HN", 800, 9 * slices, 8, slices)
    axes = direct, prcalc.Axis("N", 81, 2880, 118, 128), prcalc.Axis("C", 201, 6000, 55, 128)
    ppm = np.column_stack([a.carrier_ppm + rng.uniform(-0.4, 0.4, peaks) * a.sw_hz / a.obs_mhz for a in axes])
    widths_hz = [22, 600 / points, 1200 / points] * rng.uniform(0.8, 1.3, ppm.shape)
    truth = prcalc.PeakTable(("HN", "N", "C"), ppm, rng.lognormal(0, 0.4, peaks), width_hz=widths_hz)
    entries = tuple(Entry((np.cos(angle), np.sin(angle))) for angle in np.arange(planes) * np.pi / planes)
    data = prcalc.simulate(truth, Experiment(axes[1:], entries, direct), projections=True, points=points, snr=30)
    return lambda: prcalc.fit(data, threads=1)


def growth(_):
    heading("fit on one thread", "Ten times the", "CPU s", "MB", "Time over usual", "Memory over usual")
    on_rays()()  # loads the kernels
    usual = cost(on_rays())
    for name, size in {"peaks": 150, "points": 48, "planes": 10, "slices": 384}.items():
        found = cost(on_rays(**{name: 10 * size}))
        row(name, *found, *found / usual)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run(f"{PRCALC} compile fit check hblv peaks", scratch)
        for part in sys.argv[1:] or ("sets", "large", "growth"):
            {"sets": sets, "large": large, "growth": growth}[part](Path(scratch))
