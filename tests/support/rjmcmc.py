"""Projections of known peaks from the bare formula, and the sampler's parts set up on them."""

from dataclasses import dataclass

import numpy as np

from prcalc.api.reconstruct.spectrum import Reconstruction
from prcalc.methods.sampling.rjmcmc.model import PeakModel
from prcalc.model.axis import Axis, Processing
from prcalc.model.lineshape import Lineshape, Window
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.timedomain.calibration import calibrate
from prcalc.timedomain.rays import ray_samples

AXES = (Axis("N", 70.0, 1200, 118, 96), Axis("CO", 176.0, 1000, 176, 80), Axis("CA", 175.0, 1400, 55, 32))
SIX = np.array([(np.cos(a), np.sin(a)) for a in np.radians([0, 90, 30, 150, 50, 130])])
_SPATIAL = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1), (1, -1, 1), (-1, 1, 1), (-1, -1, 1), (3, 1, 2), (-1, 3, 2)]
NINE = _SPATIAL / np.linalg.norm(_SPATIAL, axis=1, keepdims=True)


@dataclass
class Scene:
    """`noise` is the deviation of each part of a time point. `lines` (peaks, slices) adds a direct axis."""

    offsets_hz: np.ndarray
    amplitudes: np.ndarray
    widths_hz: np.ndarray | float = 12.0
    noise: float = 0.05
    points: int = 40
    gaussian: bool = False
    half_dwell: bool = False
    window_known: bool = True
    narrowing: float = 1.0  # of the acquired width, which folds
    kept: range | None = None  # of each tilted axis
    gains: np.ndarray | float = 1.0
    lines: np.ndarray | None = None

    def __post_init__(self):
        self.offsets_hz, self.amplitudes = np.array(self.offsets_hz, float), np.array(self.amplitudes, float)
        self.axes = AXES[: self.offsets_hz.shape[1]]
        self.directions = SIX if len(self.axes) == 2 else NINE
        self.window = np.sin(np.pi * np.linspace(0.5, 0.98, self.points))
        self.window[0] *= 1 if self.half_dwell else 0.5

    def sw_hz(self, n):
        return self.narrowing * abs(n) @ [axis.sw_hz for axis in self.axes]

    def signals(self, n, offsets_hz, widths_hz):
        """Shape (points, peaks)."""
        t = (np.arange(self.points)[:, None] + 0.5 * self.half_dwell) / self.sw_hz(n)
        widths_hz = np.broadcast_to(widths_hz, offsets_hz.shape)
        decay = (
            (np.pi * t) ** 2 * (widths_hz**2 @ n**2) / np.log(16) if self.gaussian else np.pi * t * (widths_hz @ abs(n))
        )
        return np.exp(2j * np.pi * t * (offsets_hz @ n) - decay)

    def transformed(self, values):
        """Windowed and zero-filled to four times the points, so that neighbours share their noise."""
        size, steps = 4 * self.points, np.arange(self.points) + 0.5 * self.half_dwell
        kernel = np.exp(-2j * np.pi * np.outer(size // 2 - np.arange(size), steps) / size) * self.window
        return (kernel @ values).real[self.kept or slice(None)]

    @property
    def heights(self):
        """The mean over the projections."""
        tops = [self.window @ abs(self.signals(n, self.offsets_hz, self.widths_hz)) for n in self.directions]
        return self.amplitudes * np.mean(tops, axis=0)

    def projections(self, seed=0):
        rng, made = np.random.default_rng(seed), []
        lines = np.ones((len(self.amplitudes), 1)) if self.lines is None else self.lines
        record = Processing(self.points, Window("SP", first_point=self.window[0]) if self.window_known else None)
        for number, (n, gain) in enumerate(zip(self.directions, np.broadcast_to(self.gains, len(self.directions)))):
            values = gain * (self.signals(n, self.offsets_hz, self.widths_hz) * self.amplitudes) @ lines
            values += self.noise * rng.standard_normal((*values.shape, 2)) @ [1, 1j]
            tilt = Axis("TILT", 176.0, self.sw_hz(n), 176, 4 * self.points, processing=record)
            data, sign = self.transformed(values).astype(np.float32), -1 if self.half_dwell else 1
            made.append(
                Projection(
                    f"proj{number}", tuple(n), tilt.cut(self.kept or range(tilt.size)), data, half_dwell=sign < 0
                )
            )
        direct = None if self.lines is None else Axis("HN", 700.0, 10 * lines.shape[1], 8, lines.shape[1])
        return ProjectionSet(self.axes, direct, tuple(made))

    def model(self, spread=0.25):
        samples = ray_samples(self.projections())
        return PeakModel(samples, calibrate(samples, lineshape=Lineshape(self.gaussian)), spread)


def sampled(projections, threads=1, region=(), **options):
    """The posterior mean, the peak table and the trace."""
    job = Reconstruction(projections, "rjmcmc", {"peaks": True, "trace": True, **options}, threads=threads)
    box = job.box(region)
    mean, outputs = job.spectrum(box).array(), job.side_outputs(box)
    return mean, outputs["peaks"], outputs["trace"]


def coverage(planes, **options):
    """Over simulated planes of eight peaks: whether each 90% interval (peaks, X Y HEIGHT) holds the truth."""
    held = []
    for seed in range(planes):
        rng = np.random.default_rng([1, seed])
        offsets_hz, signs = rng.uniform(-450, 450, (8, 2)), rng.choice([1, 1, -1], 8)
        scene = Scene(offsets_hz, signs * rng.uniform(0.15, 1, 8), 12 * rng.uniform(0.7, 1.4, (8, 2)), noise=0.1)
        table = sampled(scene.projections(seed), seed=seed, **options)[1]
        for offset_hz, height in zip(offsets_hz, scene.heights):
            row = np.linalg.norm(table.offsets_hz(scene.axes) - offset_hz, axis=1).argmin()
            truth = dict(zip("XY", (a.ppm_of_hz(hz) for a, hz in zip(scene.axes, offset_hz))), HEIGHT=height)
            held.append([table.columns[f"{k}_LO"][row] <= v <= table.columns[f"{k}_HI"][row] for k, v in truth.items()])
    return np.array(held)
