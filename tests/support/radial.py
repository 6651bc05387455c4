"""Projections with a known answer for the tests of `fit`, from the bare formula and none of prcalc's lineshapes."""

import itertools
from dataclasses import dataclass

import numpy as np

from prcalc.model.axis import Axis, Processing
from prcalc.model.lineshape import Window
from prcalc.model.projections import Projection, ProjectionSet

SW_HZ = np.array([2000.0, 2400.0, 3000.0, 2200.0, 2600.0])
STEP_HZ = 8.0


def planar(*degrees):
    return [(1, 0), (0, 1), *((np.cos(a), s * np.sin(a)) for a in np.radians(degrees) for s in (1, -1))]


def pairwise_tilts(count):
    """Each axis alone, and tilted both ways towards each other axis."""
    unit = np.eye(count)
    return [
        *unit,
        *(unit[i] + s * (0.6 + 0.2 * j) * unit[j] for i, j in itertools.combinations(range(count), 2) for s in (1, -1)),
    ]


@dataclass
class Truth:
    hz: np.ndarray  # (peaks, axes), the direct axis first
    amplitude: np.ndarray
    width_hz: np.ndarray

    @classmethod
    def random(cls, count, axes=2, slices=96, seed=0, signs=False):
        rng = np.random.default_rng(seed)
        hz = rng.uniform(-0.42, 0.42, (count, 1 + axes)) * np.r_[slices * STEP_HZ, SW_HZ[:axes]]
        amplitude = rng.lognormal(0, 0.3, count) * (rng.choice([-1, 1], count) if signs else 1)
        return cls(hz, amplitude, 12 * rng.uniform(0.75, 1.3, hz.shape))

    @classmethod
    def of(cls, *rows):
        """From rows of offsets and an amplitude."""
        rows = np.array(rows, float)
        return cls(rows[:, :-1], rows[:, -1], np.full(rows[:, :-1].shape, 12.0))

    def match(self, peaks, within_hz=15):
        """For each of `peaks` its error in Hz, and the row of the true peak there or -1."""
        found = peaks.offsets_hz(peaks.axes)
        errors = found[:, None] - self.hz[:, -found.shape[1] :]
        rows = abs(errors).max(2).argmin(1)
        errors = errors[np.arange(len(rows)), rows]
        return errors, np.where((abs(errors).max(1) < within_hz) & (peaks.height * self.amplitude[rows] > 0), rows, -1)

    def f1(self, peaks):
        return 2 * len(set(self.match(peaks)[1]) - {-1}) / (len(peaks) + len(self.hz))


def _processing(points, size, power, half_dwell=False):
    """The matrix from time points to a spectrum, and its record."""
    window = np.sin(np.pi * (0.5 + 0.48 * np.linspace(0, 1, points))) ** power
    window[0] *= 1 if half_dwell else 0.5
    turns = np.outer(size // 2 - np.arange(size), np.arange(points) + half_dwell / 2) / size
    return np.exp(-2j * np.pi * turns) * window, Processing(points, Window("SP", (0.5, 0.98, power), window[0]))


def record(
    truth, directions, *, slices=96, points=40, snr=20, seed=0, gain=1.0, phase_deg=0.0, power=1, headers=True,
    folding=1.0, half_dwell=False, gaussian=False, direct_phase_deg=0.0,
):  # fmt: skip
    """`snr` is about that of a peak of amplitude 1 in one projection. With no slices there is no direct axis."""
    rng, count = np.random.default_rng(seed), len(directions[0])
    axes = tuple(Axis(f"D{i}", 100.0, sw, 50.0, 64) for i, sw in enumerate(SW_HZ[:count]))
    noise = lambda *shape: rng.standard_normal((*shape, 2)).view(complex)[..., 0]
    direct, lines, across = None, np.ones((len(truth.hz), 1)), np.ones((1, 1))
    if slices:
        across, processing = _processing(slices // 2, slices, power)
        direct = Axis("HN", 800.0, slices * STEP_HZ, 8.0, slices, processing=processing if headers else Processing())
        t = np.arange(slices // 2)[:, None] / direct.sw_hz
        signals = np.exp(t * np.pi * (2j * truth.hz[:, 0] - truth.width_hz[:, 0]) + 1j * np.radians(direct_phase_deg))
        lines = (across @ signals).real.T / (abs(across[0]) @ np.exp(-12 * np.pi * t))
    down, processing = _processing(points, 4 * points, power, half_dwell)
    factors = np.broadcast_to(gain * np.exp(1j * np.radians(phase_deg)), len(directions))
    found = []
    for number, (n, factor) in enumerate(zip(np.array(directions, float), factors)):
        n = n / np.linalg.norm(n)
        sw_hz = abs(n) @ SW_HZ[:count] / (folding if np.count_nonzero(n) > 1 else 1)
        t = (np.arange(points)[:, None] + half_dwell / 2) / sw_hz
        widths = truth.width_hz[:, -count:]
        decay = (np.pi * t) ** 2 * (widths**2 @ n**2) / np.log(16) if gaussian else np.pi * t * (widths @ abs(n))
        signal = factor * (np.exp(2j * np.pi * t * (truth.hz[:, -count:] @ n) - decay) * truth.amplitude) @ lines
        hiss = (noise(2, points, across.shape[1]) @ across.T).real / np.linalg.norm(across[0])
        level = 0.8 * abs(down[0]).sum() / np.linalg.norm(down[0]) / snr
        data = (down @ (signal + level * (hiss[0] + 1j * hiss[1]))).real.astype(np.float32)
        tilt = Axis("TILT", 100.0, sw_hz, 50.0, len(data), processing=processing if headers else Processing())
        found.append(Projection(f"proj{number + 1:03d}", tuple(n), tilt, data, half_dwell=half_dwell))
    return ProjectionSet(axes, direct, tuple(found))
