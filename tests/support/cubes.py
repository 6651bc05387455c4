"""(4,3)D sets and scattered points from the bare formula of a damped signal, with none of prcalc's own numerics."""

import itertools

import numpy as np

from prcalc.model.axis import Axis, Processing
from prcalc.model.experiment import Entry, Experiment
from prcalc.model.lineshape import Window
from prcalc.model.peaks import PeakTable
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.model.scattered import ScatteredSet
from support.sets import in_plane, window

HN = Axis("HN", 600.0, 480.0, 8.0, 24)
H, C = Axis("H", 600.0, 3000.0, 3.0, 24), Axis("C", 150.9, 6000.0, 40.0, 28)
N = Axis("N", 60.8, 1600.0, 118.0, 20)
DIRECTIONS = in_plane([0, 90, 20, 160, 45, 135, 70, 110])
RATE = 50.0  # per second, on every indirect axis
# HN, H, C and N, each on a point of its axis; the first two share an amide.
OFFSETS_HZ = np.array([[4, 5, -7, 3], [4, -6, 4, 3], [-5, 2, 9, -6]]) * [axis.step_hz for axis in (HN, H, C, N)]
AMPLITUDES = np.array([1.0, 0.7, 0.85])


def along_direct(offsets_hz=OFFSETS_HZ, amplitudes=AMPLITUDES):
    """Shape (peaks, slices)."""
    hz = (HN.size // 2 - np.arange(HN.size)) * HN.step_hz
    return amplitudes[:, None] * np.exp(-0.5 * ((hz - offsets_hz[:, :1]) / 22) ** 2)


def signal(times_s, offsets_hz):
    """Of times (points, axes) and peaks (peaks, axes): shape (points, peaks)."""
    return np.exp(2j * np.pi * times_s @ offsets_hz.T - RATE * abs(times_s).sum(1, keepdims=True))


def _transformed(rows, sw_hz, size, late=False):
    """The real spectrum of complex time points along the first axis."""
    times_s = (np.arange(len(rows)) + 0.5 * late) / sw_hz
    weights = window(len(rows)) * np.where((times_s == times_s[0]) & late, 2, 1)
    hz = (size // 2 - np.arange(size)) * sw_hz / size
    return np.tensordot(np.exp(-2j * np.pi * np.outer(hz, times_s)) * weights, rows, 1).real


def cubes(noise=0.0, late=False, points=16, n_points=10):
    """`noise` is that of each hypercomplex component; `late` starts N at half a dwell."""
    rng, members = np.random.default_rng(5), []
    along_n = signal((np.arange(n_points)[:, None] + 0.5 * late) / N.sw_hz, OFFSETS_HZ[:, 3:])
    for number, n in enumerate(DIRECTIONS):
        sw_hz = abs(n) @ [H.sw_hz, C.sw_hz]
        along_ray = signal(np.outer(np.arange(points) / sw_hz, n), OFFSETS_HZ[:, 1:3])
        parts = []
        for part in along_n.real, along_n.imag:
            rows = np.einsum("jp,kp,ps->jks", along_ray, part, along_direct())
            rows += noise * rng.standard_normal((*rows.shape, 2)).view(complex)[..., 0]
            parts.append(_transformed(rows, sw_hz, 64))
        data = _transformed((parts[0] + 1j * parts[1]).swapaxes(0, 1), N.sw_hz, N.size, late).swapaxes(0, 1)
        tilt = Axis("TILT", 600.0, sw_hz, 3.0, 64, processing=Processing(points, Window()))
        members.append(Projection(f"p{number}", tuple(n.round(12) + 0.0), tilt, np.ascontiguousarray(data, np.float32)))
    record = Processing(n_points, Window(first_point=1.0 if late else 0.5), p0_deg=-90.0 * late, p1_deg=180.0 * late)
    whole = Axis(N.label, N.obs_mhz, N.sw_hz, N.carrier_ppm, N.size, processing=record)
    return ProjectionSet((H, C), HN, tuple(members), untilted=(whole,))


def plan():
    return Experiment((H, C), tuple(Entry(tuple(n.round(12) + 0.0)) for n in DIRECTIONS), HN, untilted=(N,))


def table(axes=(HN, H, C, N), width_hz=(50.0, 16.0, 16.0, 16.0)):
    ppm = np.column_stack([a.carrier_ppm + hz / a.obs_mhz for a, hz in zip(axes, OFFSETS_HZ.T)])
    widths = np.tile(width_hz[: len(axes)], (len(ppm), 1))
    return PeakTable(tuple(axis.label for axis in axes), ppm, height=AMPLITUDES, width_hz=widths)


def scattered(count, points=60, noise=0.0, half_dwell=None):
    """On the first `count` of H, C and N, with a grid of 12 points each."""
    axes, rng = (H, C, N)[:count], np.random.default_rng(6)
    half_dwell = half_dwell or (False,) * count
    schedule = np.vstack([np.zeros(count, int), rng.integers(0, 12, (points - 1, count))])
    times_s = (schedule + 0.5 * np.array(half_dwell)) / [axis.sw_hz for axis in axes]
    each = [signal(times_s[:, [at]], OFFSETS_HZ[:, [at + 1]]) for at in range(count)]
    rows = [
        np.prod([part(one) for part, one in zip(parts[::-1], each)], axis=0) @ along_direct()
        for parts in itertools.product((np.real, np.imag), repeat=count)
    ]
    values = np.stack(rows, 1) + noise * rng.standard_normal((points, 2**count, HN.size))
    return ScatteredSet(axes, HN, (12,) * count, half_dwell, schedule, values.astype(np.float32))
