"""Derives where the peaks of backbone experiments lie, from the proteins of RefDB.

    python share/statistics/peak_positions.py refdb.csv.gz > prcalc/processing/peak_positions.json

The input has a row for each residue, with the columns bmrb_id, seq_id, ss, H, N, CA, CB and C. For each carbon, a
mixture of Gaussians is fitted to the points (H, N, carbon), with the carbon of the amide's own residue and of the one
before it. Carbonyls have one for helices and one for the rest, as the share of helix shapes them.
"""

import csv
import gzip
import json
import re
import sys
from itertools import pairwise

import numpy as np

COMPONENTS = 16
ROUNDS = 120
NARROWEST_PPM = np.array([0.15, 1.0, 0.6])
CREDIT = "Derived from RefDB (Zhang, Neal and Wishart 2003), as the makeshift-nmr package has it (MIT licence)"


def points_of(rows, atom, structures="HBC"):
    pairs = [
        (b, a) for a, b in pairwise(rows) if (a["bmrb_id"], int(a["seq_id"]) + 1) == (b["bmrb_id"], int(b["seq_id"]))
    ]
    cells = [
        (own["H"], own["N"], other[atom]) for own, other in [*zip(rows, rows), *pairs] if other["ss"] in structures
    ]
    points = np.array([cell for cell in cells if all(cell)], float)
    low, high = np.quantile(points, [0.0005, 0.9995], axis=0)
    return points[((points > low) & (points < high)).all(1)]


def mixture(points, rng):
    """Rows of a share, three means and three standard deviations."""
    points = rng.choice(points, 25_000, replace=False)
    share, mean, sd = np.full(COMPONENTS, 1 / COMPONENTS), points[:COMPONENTS], np.tile(points.std(0), (COMPONENTS, 1))
    for _ in range(ROUNDS):
        weights = share / sd.prod(1) * np.exp(-0.5 * np.square((points[:, None] - mean) / sd).sum(2)) + 1e-300
        weights /= weights.sum(1, keepdims=True)
        total = weights.sum(0)[:, None]
        share, mean = weights.mean(0), weights.T @ points / total
        sd = np.sqrt(np.maximum(weights.T @ points**2 / total - mean**2, NARROWEST_PPM**2))
    return [[round(a, 4), *np.round(b, 2).tolist()] for a, b in zip(share.tolist(), np.hstack([mean, sd]))]


def main(path):
    with gzip.open(path, "rt") as stream:
        rows = list(csv.DictReader(stream))
    rng = np.random.default_rng(1)
    found = {atom: mixture(points_of(rows, atom), rng) for atom in ("CA", "CB")}
    found |= {"helix C": mixture(points_of(rows, "C", "H"), rng), "other C": mixture(points_of(rows, "C", "BC"), rng)}
    text = json.dumps({"credit": CREDIT, **found}, indent=1)
    print(re.sub(r"\[([^\[\]]*)\]", lambda row: f"[{' '.join(row[1].split())}]", text))


if __name__ == "__main__":
    main(sys.argv[1])
