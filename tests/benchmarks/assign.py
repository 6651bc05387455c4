"""How well and how fast `assign` works on the referee's cases: assign.py [lists rough sizes] [FIRST:LAST]"""

import harness  # noqa: F401  # isort: skip

import logging
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from support import SHARED, referee

from prcalc.api.assign import write_assignment
from prcalc.api.spins import write_spins


def inputs(case):
    return case / "HSQC.list", [(path.stem, path) for path in sorted(case.glob("*.list")) if path.stem != "HSQC"]


def scored(case):
    start, cpu = time.perf_counter(), time.process_time()
    write_assignment(*inputs(case), case / "protein.fasta", case / "out/shifts.csv")
    times = {"seconds": time.perf_counter() - start, "cpu": time.process_time() - cpu}
    return referee("assignment").score(case, case / "out/shifts.csv") | times


def scores(kind, seeds, root):
    rows = []
    for seed in seeds:
        referee("cases").write(f"{kind}-{seed}", root / f"{kind}-{seed}")
        rows.append(scored(root / f"{kind}-{seed}"))
        print(f"{kind}-{seed}", referee("score").line(rows[-1]), file=sys.stderr)
    of = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    print(
        f"| {kind} | {np.median(of['right']):.1%} ({of['right'].min():.1%}) | {np.median(of['wrong']):.1%} | "
        f"{of['sure'].sum() / of['amides'].sum():.1%} | {of['sure_wrong'].sum() / of['sure'].sum():.2%} |"
    )


def sizes(root):
    """Proteins are joined end to end."""
    tables = [path.read_text().splitlines() for path in sorted((SHARED / "data/shifts/proteins").iterdir())[1:]]
    rows = [line.partition(",")[2] for table in tables for line in table[1:]]
    for count in 250, 500, 1000:
        case, shifts = root / str(count), root / f"{count}.csv"
        shifts.write_text("\n".join([tables[0][0], *(f"{at},{row}" for at, row in enumerate(rows[:count], 1))]))
        referee("assignment").lists(case, shifts, 1)
        score, start = scored(case), time.process_time()
        score["peak MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        write_spins(*inputs(case), case / "spins.csv")
        print(f"{count} residues: {referee('score').line(score)}  cpu of spins {time.process_time() - start:.1f}")


def main(words):
    logging.disable()
    given = [range(int(word.partition(":")[0]), int(word.partition(":")[2]) + 1) for word in words if ":" in word]
    with tempfile.TemporaryDirectory() as root:
        for kind in [word for word in words if ":" not in word] or ["sizes", "lists", "rough"]:
            if kind == "sizes":
                sizes(Path(root))
            else:
                scores(kind, given[0] if given else range(231, 261), Path(root))


if __name__ == "__main__":
    main(sys.argv[1:])
