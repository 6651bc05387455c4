"""Imitate a 600 MHz Bruker that records a 15N T1 series as a pseudo-3D, to try `prcalc series` on. Needs NumPy.

python3 relaxation-demo.py hsqc.list data

The list is an assigned one of Sparky. Residue n relaxes at 1.8 + 0.6 sin(n/6) per s
"""

import re
import sys
from pathlib import Path

import numpy as np

BF_H, BF_N = 600.13, 600.13 * 0.101329118
SW_H, SW_N, POINTS, INCREMENTS = 8400.0, 2160.0, 512, 64
DELAYS_MS = [20, 600, 100, 1200, 200, 400, 200, 800]


def write(path, nucleus, base_mhz, ppm, width_hz, **values):
    values |= {"NUC1": f"<{nucleus}>", "BF1": base_mhz, "O1": ppm * base_mhz, "SFO1": base_mhz * (1 + ppm * 1e-6)}
    lines = [f"##${name}= {value}" for name, value in (values | {"SW_h": width_hz}).items()]
    path.write_text("\n".join(["##TITLE= Parameter file", *lines, "##END=", ""]))


if len(sys.argv) != 3 or Path(sys.argv[2]).exists():
    sys.exit(f"{__doc__}\nThe directory must be new.")
rows = re.findall(r"^\s*[A-Z](\d+)\S*\s+([\d.]+)\s+([\d.]+)", Path(sys.argv[1]).read_text(), re.MULTILINE)
residue, shifts = np.array(rows, float)[:, 0], np.sort(np.array(rows, float)[:, 1:])
proton = np.exp(np.outer(2j * np.pi * (shifts[:, 0] - 4.7) * BF_H - 50, np.arange(POINTS) / SW_H))
nitrogen = np.exp(np.outer(np.arange(INCREMENTS) / SW_N, 2j * np.pi * (shifts[:, 1] - 118) * BF_N - 15))
echoes = np.stack([nitrogen.conj(), nitrogen], 1)
decays = np.exp(-np.outer(DELAYS_MS, 1.8 + 0.6 * np.sin(residue / 6)) / 1000)
fids = (echoes[:, :, None] * decays) @ proton  # the delays vary fastest

directory = Path(sys.argv[2])
directory.mkdir(parents=True)
np.random.default_rng(0).normal(1000 * fids.view(float), 1000).astype("<i4").tofile(directory / "ser")
write(
    directory / "acqus", "1H", BF_H, 4.7, SW_H,
    PULPROG="<hsqct1etf3gpsi3d>", TD=2 * POINTS, NS=8, RG=128, BYTORDA=0, DIGMOD=0, AQSEQ=1, PARMODE=2,
)  # fmt: skip
write(directory / "acqu2s", "15N", BF_N, 118, SW_N, TD=2 * INCREMENTS, FnMODE=6)
write(directory / "acqu3s", "15N", BF_N, 118, SW_N, TD=len(DELAYS_MS), FnMODE=1)
(directory / "vdlist").write_text("".join(f"{ms}m\n" for ms in DELAYS_MS))
