"""`reconstruct` by ist and fit against fully sampled spectra, and the cost of ist in 4D. Needs the referee."""

import tempfile
from pathlib import Path

from harness import PRCALC, heading, row, run

# isort: split
from scattered import write_noesy_4d
from support import referee, score

import prcalc

CASES = "spectrum-measured", "spectrum-hncacb", "spectrum-noesy", "spectrum-humps"
COMMAND = f"{PRCALC} reconstruct --threads 1 -ov --method"


def picked(case):
    return score(case, prcalc.pick_peaks(prcalc.read_spectrum(case / "ist.ft")))["f1"]


def main(place):
    heading("ist on one thread.", "Case", "Error", "Weak", "Artefact", "Match score of peaks", "CPU s", "MB")
    for name in CASES:
        referee("cases").write(name, case := place / name)
        _, seconds, megabytes = min(run(f"{COMMAND} ist -in . -out ist.ft", case) for _ in range(2))
        found = referee("spectra").score(case, prcalc.read_spectrum(case / "ist.ft").array())
        row(name, found["error"], found["weak"], found["artefact"], picked(case), seconds, megabytes)
    heading("fit on one thread.", "Case", "Error", "Weak", "Floor", "Artefact", "CPU s", "MB")
    for name in CASES:
        _, seconds, megabytes = run(f"{COMMAND} fit -in . -out fit.ft", case := place / name)
        found = referee("spectra").score(case, prcalc.read_spectrum(case / "fit.ft").array())
        row(name, *found.values(), seconds, megabytes)
    write_noesy_4d(case := place / "noesy-4d")
    data = prcalc.read_projections(case)
    heading(f"A 4D: {len(data)} points of {data.grid}.", "Slices", "CPU s", "MB")
    row(24, *run(f"{COMMAND} ist -in . --region H=201:224pts -out ist.ft", case)[1:])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
