"""Writing and reading a 4D spectrum in each format, beside a plain copy: `python files.py [CUBES [DIRECTORY]]`.

The default of 128 cubes is 3.4 GB. Every job is one process on one thread, reading a file from the page cache.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import PRCALC, run

from prcalc import Axis, Spectrum, write_spectrum


def main(cubes="128", home=None):
    axes = (
        Axis("HN", 800.13, 4000, 8, 402),
        Axis("N", 81.08, 2800, 118, 128),
        Axis("C", 201.2, 4000, 20, 128),
        Axis("H", 800.13, 2000, 1, int(cubes)),
    )
    plane = np.random.default_rng(0).random((128, 402), np.float32)
    spectrum = Spectrum(axes, lambda: (plane for _ in range(128 * int(cubes))))
    with tempfile.TemporaryDirectory(dir=home) as directory:
        write_spectrum(spectrum, Path(directory) / "in.ft4")

        def row(job, line, peer, its):
            wall_s, cpu_s, megabytes = run(line, directory)
            print(f"| {job} | {wall_s:.1f} | {cpu_s:.1f} | {megabytes:.0f} | {peer} ", end="")
            print(f"| {its[0]:.1f} | {its[1]:.1f} | {wall_s / its[0]:.1f} |")

        print(f"{spectrum.nbytes / 1e9:.1f} GB, one thread\n")
        print("| Job | s | CPU s | MB resident | Peer | s | CPU s | Time over the peer's |\n" + "|---" * 8 + "|")
        piped = run("cat in.ft4 | cat", directory)
        row("convert, to a pipe", f"{PRCALC} convert -in in.ft4 | cat", "cat", piped)
        read = run("cat in.ft4", directory)
        copy = run("dd if=in.ft4 of=copy bs=1M conv=fsync status=none", directory)
        (Path(directory) / "copy").unlink()
        for kind, name in ("NMRPipe file", "a.ft4"), ("series", "a%03d%03d.ft4"), ("UCSF", "a.ucsf"):
            row(f"convert, to {kind}", f"{PRCALC} convert -in in.ft4 -out out/{name}", "dd, flushed", copy)
            row(f"read and check {kind}", f"{PRCALC} convert -in out/{name} -out /dev/null", "cat", read)
            shutil.rmtree(Path(directory) / "out")


if __name__ == "__main__":
    main(*sys.argv[1:])
