"""A large `fit` in eight shards against the whole, in CPU seconds of whole commands on one thread."""

import sys
import tempfile
from pathlib import Path

from harness import PRCALC, heading, row, run
from support import referee, score

COUNT = 8


def measure(name, place):
    referee("cases").write(name, place / name)

    def cpu_s(options):
        return run(f"{PRCALC} fit -in {name} --threads 1 -ov {options} 2>/dev/null", place)[1]

    whole, learning = cpu_s("-out whole.tab"), cpu_s("--learn -out learnt.npz")
    each = [cpu_s(f"--learnt learnt.npz --shard {at + 1}/{COUNT} -out 'part{{shard}}.tab'") for at in range(COUNT)]
    run(f"{PRCALC} merge part?.tab -ov -out merged.tab", place)
    scores = (f"{score(place / name, place / table)['f1']:.3f}" for table in ("whole.tab", "merged.tab"))
    shares = sum(each) / COUNT / whole, max(each) / whole, (learning + max(each)) / whole
    row(name, whole, learning, *shares, *scores)


if __name__ == "__main__":
    heading(
        f"fit in {COUNT} shards; shares are of the whole",
        *("Set", "Whole, s", "--learn, s", "Mean shard", "Slowest shard", "--learn and slowest"),
        *("Match score", "Of the merged list"),
    )
    with tempfile.TemporaryDirectory() as scratch:
        run(f"{PRCALC} compile fit 2>/dev/null", scratch)
        for case in sys.argv[1:] or ("hca-noesy", "lab-noesy"):
            measure(case, Path(scratch))
