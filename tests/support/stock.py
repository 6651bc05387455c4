"""Directories of stock Bruker programs with the flaws of a console, made without any of prcalc's code."""

from dataclasses import dataclass

import numpy as np

from support.spectrometer import RATIO, jcamp_text, white_noise

PROTON_MHZ, DELAY = 600.0, 67.986
NUCLEI = {"H": "1H", "C": "13C", "N": "15N"}


@dataclass(frozen=True)
class Dim:
    element: str
    carrier: float  # ppm
    width: float  # ppm
    points: int
    mode: int = 5  # FnMODE
    start: float = 0.0  # in steps
    sense: int = 1
    decay: float = 30.0

    @property
    def base_mhz(self):
        return PROTON_MHZ * RATIO[self.element]

    def signal(self, ppm, steps):
        """(steps, peaks)"""
        t = (np.asarray(steps) + self.start) / (self.width * self.base_mhz)
        return np.exp(np.outer(t, 2j * np.pi * (np.asarray(ppm) - self.carrier) * self.base_mhz - self.decay))

    def parameters(self, carrier=None):
        offset_hz = (self.carrier if carrier is None else carrier) * self.base_mhz
        return {
            "NUC1": f"<{NUCLEI[self.element]}>", "BF1": self.base_mhz, "SFO1": self.base_mhz + offset_hz / 1e6,
            "O1": offset_hz, "SW": self.width, "SW_h": self.width * self.base_mhz,
        }  # fmt: skip


HN, N, CO = Dim("H", 4.7, 14, 384), Dim("N", 118, 34, 40, 6), Dim("C", 176, 14, 24)


def amides(count, seed=0, carbon=(176, 2)):
    """Rows of H, N and a carbon in ppm."""
    return np.random.default_rng(seed).normal([8.2, 120, carbon[0]], [0.55, 4.5, carbon[1]], (count, 3))


def fids_of(ppm, direct, dims, schedule=None, heights=1.0):
    """The rows of each point together, those of the first of `dims` fastest; without a schedule, of a whole 2D."""
    schedule = np.arange(dims[0].points)[:, None] if schedule is None else np.asarray(schedule)
    rows = np.ones((len(schedule), 1, len(ppm)), complex) * heights
    for dim, shifts, steps in zip(dims, np.transpose(ppm)[1:], schedule.T):
        z, signs = dim.signal(shifts, steps), (-1.0) ** (steps[:, None] * (dim.mode == 5))
        pair = (z.conj() / 2, z / 2) if dim.mode == 6 else (signs * z.real, signs * dim.sense * z.imag)
        rows = np.concatenate([rows * part[:, None] for part in pair], 1)
    return rows.reshape(-1, len(ppm)) @ direct.signal(np.transpose(ppm)[0], np.arange(direct.points)).T


def water(rows, direct, size, ppm=4.7):
    """Two lines, one of them broad, that differ from FID to FID."""
    t = np.arange(direct.points) / (direct.width * direct.base_mhz)
    lines = np.exp(np.outer([-5, -150 + 70j], t) + 2j * np.pi * (ppm - direct.carrier) * direct.base_mhz * t)
    return (size + white_noise((rows, 2), size / 3, 5)) @ lines


def write(path, fids, direct, dims, schedule=None, *, noise=0.02, first_points=(1, 1, 1), spike_at=None, **acqus):
    """Through a digital filter, with a receiver phase of 40 degrees. Further parameters go into `acqus`."""
    fids = fids * np.r_[0.5 * first_points[0], first_points[1:], np.ones(direct.points - len(first_points))]
    turn = np.exp(-2j * np.pi * np.fft.fftfreq(2 * direct.points) * DELAY - 1j * np.radians(40))
    fids = np.fft.ifft(np.fft.fft(fids, 2 * direct.points) * turn)[:, : direct.points]
    fids += white_noise(fids.shape, noise, 7)
    if spike_at is not None:
        fids[spike_at, 150] += 3000 * noise
    path.mkdir(parents=True)
    (1000 * fids).view(float).astype("<f8").tofile(path / "ser")
    usual = {"PULPROG": "<home_made>", "TD": 2 * direct.points, "NS": 4, "RG": 64, "DTYPA": 2, "BYTORDA": 0}
    usual |= {"GRPDLY": DELAY, "FnTYPE": 0 if schedule is None else 2}
    (path / "acqus").write_text(jcamp_text(direct.parameters() | usual | acqus))
    for at, dim in enumerate(dims):
        counts = {"TD": 1 if at else len(fids), "NusTD": 2 * dim.points, "FnMODE": dim.mode}
        (path / f"acqu{at + 2}s").write_text(jcamp_text(dim.parameters() | counts))
    if schedule is not None:
        np.savetxt(path / "nuslist", schedule, fmt="%d")
    return path
