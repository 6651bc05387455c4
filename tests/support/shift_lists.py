"""Peak lists of backbone experiments from tables of shifts, on axes such as a laboratory would choose."""

import numpy as np

from prcalc.model.axis import Axis
from prcalc.model.peaks import PeakTable

# The carbons of each experiment, as (atom, residue offset, height), and the ranges of its carrier and width in ppm.
EXPERIMENTS = {
    "HSQC": ([(None, 0, 1)], None, None),
    "HNCO": ([("C", -1, 1)], (174, 177.5), (11, 16)),
    "HNCA": ([("CA", 0, 1), ("CA", -1, 0.4)], (53, 58), (26, 34)),
    "HNCACB": ([("CA", 0, 1), ("CA", -1, 0.4), ("CB", 0, -0.8), ("CB", -1, -0.3)], (40, 47), (60, 78)),
}


def peak_list(rows, experiment, rng, mirrored=()):
    """`rows` are those of a CSV of shifts. A tenth of the peaks is lost, 3% are false, and all are folded."""
    residues, (pathways, carriers, widths) = {int(row["seq_id"]): row for row in rows}, EXPERIMENTS[experiment]
    axes = [Axis("HN", 600, 8400, 4.75, 1024), Axis("N", 60.8, 60.8 * rng.uniform(26, 38), rng.uniform(116, 120), 128)]
    axes += [Axis("C", 150.9, 150.9 * rng.uniform(*widths), rng.uniform(*carriers), 128)] if carriers else []
    cells = [
        [row["H"], row["N"], residues.get(number + step, {}).get(atom) if atom else "0", height]
        for number, row in residues.items()
        for atom, step, height in pathways
    ]
    peaks = np.array([cell for cell in cells if all(cell)], float).reshape(-1, 4)
    if experiment == "HSQC":
        count = 2 * sum(row["aa"] in "NQ" for row in rows)
        peaks = np.vstack([peaks, rng.normal([7.2, 112.3, 0, 0.8], [0.4, 1.6, 0, 0], (count, 4))])
    peaks = peaks[rng.random(len(peaks)) > 0.1]
    carrier, width = np.array([(axis.carrier_ppm, axis.sw_hz / axis.obs_mhz) for axis in axes]).T
    ppm = peaks[:, : len(axes)] + rng.normal(0, 0.1) + rng.normal(0, [0, 0.4, 0.3][: len(axes)])
    false = rng.random(len(ppm)) < 0.03
    ppm[false, 1:] += rng.uniform(0, width[1:], (false.sum(), len(axes) - 1))
    offsets = (ppm - carrier + width / 2) % width - width / 2
    senses = [-1 if axis.label in mirrored else 1 for axis in axes]
    return PeakTable(tuple(axis.label for axis in axes), carrier + senses * offsets, peaks[:, 3], axes=tuple(axes))
