"""`backbone` on the referee's raw campaigns against their separate fits, in cost and in what they find.

The aim is a ratio of at most 3, in under 2 GB. Seeds may be given as arguments.
"""

import harness  # isort: skip

import sys
import tempfile
from pathlib import Path

import numpy as np
from support import referee

import prcalc
from prcalc.matching.pairs import nearest

SEEDS = range(121, 151, 5)


def peaks_of(case, kind, path):
    """How many are true and false, and the errors in carbon of the true ones by their row in the truth."""
    true_ppm, _, _, tolerance = referee("score").read_truth(case / "truth" / kind)
    ppm = prcalc.read_peaks(path).ppm
    rows = nearest(ppm, true_ppm, 1.3 * tolerance)
    errors = dict(zip(rows[rows >= 0], (ppm[:, 2] - true_ppm[rows, 2])[rows >= 0]))
    return len(errors), (rows < 0).sum(), errors, len(true_ppm)


def measured(case):
    def run(line):
        return harness.run(f"{harness.PRCALC} {line} --threads {harness.THREADS} 2>/dev/null", case)

    known = referee("assignment").EXPERIMENTS
    kinds = [kind for kind in known if (case / "truth" / kind).exists()]
    expnos = " ".join(str(at) for at in range(1, len(kinds) + 1))
    fits_s = sum(
        run(f"fit -in {at} -out {kind}.tab" + " --anchor hsqc.tab" * (kind != "hsqc"))[1]
        for at, kind in enumerate(kinds, 1)
    )
    lists = " ".join(f"{known[kind][0]}={kind}.tab" for kind in kinds[1:])
    run(f"assign --anchor hsqc.tab {lists} --fasta protein.fasta -out separate.csv")
    _, cpu_s, memory_mb = run(f"backbone {expnos} --fasta protein.fasta -out out")
    scores = [referee("assignment").score(case, case / name) for name in ("separate.csv", "out/shifts.csv")]
    peaks = [[peaks_of(case, kind, case / name) for name in (f"{kind}.tab", f"out/{kind}.list")] for kind in kinds[1:]]
    return (fits_s, cpu_s, cpu_s / fits_s, memory_mb), scores, peaks


def main(seeds):
    titles = "Amides", "Separate fits", "backbone", "Ratio", "MB", "Right, separately", "Right, jointly"
    harness.heading("Raw campaigns, in CPU seconds", "Seed", *titles)
    scores, peaks = [], []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as directory:
            referee("cases").write(f"campaign-{seed}", Path(directory))
            costs, own, lists = measured(Path(directory))
        harness.row(str(seed), own[0]["amides"], *costs, *(one["right"] for one in own))
        scores.append(own)
        peaks += lists
    titles = "Right, median (worst)", "Wrong, median", "Sure", "Wrong among the sure", "Carbons"
    harness.heading("All together", "Fitted", *titles, "Peaks found", "False", "Error in carbon, ppm")
    for at, name in enumerate(("separately", "jointly")):
        of = {key: np.array([own[at][key] for own in scores]) for key in scores[0][0]}
        true, false, total = (sum(both[at][part] for both in peaks) for part in (0, 1, 3))
        errors = [both[at][2][row] for both in peaks for row in both[0][2].keys() & both[1][2].keys()]
        shares = (
            np.median(of["wrong"]),
            of["sure"].sum() / of["amides"].sum(),
            of["sure_wrong"].sum() / of["sure"].sum(),
        )
        shares += np.median(of["carbons"]), true / total, false / (true + false)
        right = f"{np.median(of['right']):.1%} ({of['right'].min():.1%})"
        harness.row(name, right, *(f"{share:.1%}" for share in shares), np.sqrt(np.mean(np.square(errors))))


if __name__ == "__main__":
    main(list(map(int, sys.argv[1:])) or SEEDS)
