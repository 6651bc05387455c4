"""`reconstruct --method ist` against fully sampled spectra, and its time and memory in 4D. Needs the referee."""

import tempfile
from pathlib import Path

from harness import PRCALC, heading, row, run

# isort: split
from scattered import write_noesy_4d
from support import referee, score

import prcalc

CASES = "spectrum-measured", "spectrum-hncacb", "spectrum-noesy", "spectrum-humps"
COMMAND = f"{PRCALC} reconstruct --method ist --threads 1 -ov"


def picked(case):
    return score(case, prcalc.pick_peaks(prcalc.read_spectrum(case / "ist.ft")))["f1"]


def main(place):
    heading("ist on one thread.", "Case", "Error", "Weak", "Artefact", "Match score of peaks", "CPU s", "MB")
    for name in CASES:
        referee("cases").write(name, case := place / name)
        _, seconds, megabytes = min(run(f"{COMMAND} -in . -out ist.ft", case) for _ in range(2))
        found = referee("spectra").score(case, prcalc.read_spectrum(case / "ist.ft").array())
        row(name, found["error"], found["weak"], found["artefact"], picked(case), seconds, megabytes)
    write_noesy_4d(case := place / "noesy-4d")
    data = prcalc.read_projections(case)
    heading(f"A 4D: {len(data)} points of {data.grid}.", "Slices", "CPU s", "MB")
    row(24, *run(f"{COMMAND} -in . --region H=201:224pts -out ist.ft", case)[1:])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
