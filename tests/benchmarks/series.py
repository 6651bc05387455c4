"""Ten planes of a raw relaxation series against one `fit`, on one thread. The aim is a ratio of at most 4."""

import harness  # isort: skip

import tempfile
from pathlib import Path

import numpy as np
from support import stock
from support.spectrometer import jcamp_text

H, N = stock.Dim("H", 4.7, 14, 1024), stock.Dim("N", 118, 34, 128, 6)


def write(path, peaks, planes=10, dim=N):
    delays_s = np.linspace(0.01, 0.25, planes)
    ppm, rates = stock.amides(peaks)[:, :2], np.linspace(3, 9, peaks)
    fids = np.stack([stock.fids_of(ppm, H, [dim], heights=np.exp(-rates * delay)) for delay in delays_s], 1)
    stock.write(path, fids.reshape(-1, H.points), H, [dim, dim], noise=0.5, PULPROG="<hsqct1etf3gpsi3d>", AQSEQ=1)
    for name, count, mode in ("acqu2s", len(fids), dim.mode), ("acqu3s", len(delays_s), 1):
        (path / name).write_text(jcamp_text(dim.parameters() | {"TD": count, "FnMODE": mode}))
    np.savetxt(path / "vdlist", delays_s, fmt="%.4f")


def main():
    harness.heading("A raw pseudo-3D, in CPU seconds", "Peaks", "fit of one plane", "series of ten", "Ratio")
    for peaks in 70, 200:
        with tempfile.TemporaryDirectory() as directory:
            write(Path(directory) / "1", peaks)
            harness.run(f"{harness.PRCALC} import 1 --plane 1 -out plane 2>/dev/null", directory)
            one = f"{harness.PRCALC} fit -in plane --threads 1"
            fit_s, series_s = (
                harness.run(f"({line}) 2>/dev/null", directory)[1]
                for line in (one, f"{harness.PRCALC} series 1 --threads 1")
            )
            harness.row(str(peaks), fit_s, series_s, series_s / fit_s)


if __name__ == "__main__":
    main()
