"""Random 1H-15N planes and sparse HNCOs as a spectrometer gives them, in memory, with known phases."""

import numpy as np

from prcalc.model.axis import Axis
from prcalc.model.experiment import Quadrature
from prcalc.model.lineshape import Window
from prcalc.processing import direct, phases
from prcalc.processing.fids import RawGrid
from prcalc.processing.starts import late_axes
from prcalc.processing.tops import tops_for_phases
from support.consoles import scattered


def random_plane(seed, peaks=None, p1_deg=0.0):
    """From one amide to 400, of one sign or both, with its true phases and each peak's share of the first order."""
    rng = np.random.default_rng(seed)
    count = peaks or round(400 ** rng.uniform())
    mhz, points, increments = rng.choice([500, 600, 800]), rng.choice([256, 512]), rng.choice([24, 40, 64])
    acquired = Axis("HN", mhz, rng.uniform(12, 16) * mhz, 4.7, points, time_domain=True)
    hn_hz, n_cycles = acquired.hz_of_ppm(rng.normal(8.2, rng.uniform(0.3, 0.7), count)), rng.normal(0, 0.14, count)
    rate = rng.uniform(30, 110) * rng.lognormal(0, 0.25, count)
    height = rng.lognormal(0, 0.6, count) * np.where(rng.random(count) < rng.choice([0, 0, 0.15]), -1, 1)
    height[0] = abs(height[0]) * rng.choice([1, 1, 30])
    truth = phases.Phases((rng.choice([0.0, 90.0]),), (bool(rng.random() < 0.3),), rng.uniform(-180, 180), p1_deg)
    lever = 0.5 - hn_hz / acquired.sw_hz
    lines = np.exp(np.outer(2j * np.pi * hn_hz - rate, np.arange(points) / acquired.sw_hz))
    lines *= (height * np.exp(-1j * np.radians(truth.p0_deg + p1_deg * lever)))[:, None]
    steps = np.arange(increments)[:, None] + 0.5 * truth.half_dwell[0]
    signal = np.exp(steps * (2j * np.pi * n_cycles - rate * rng.choice([0, 0.5]) / (3.3 * mhz)))
    signal *= np.exp(-1j * np.radians(truth.indirect_deg[0]))
    fids = np.stack([signal.real, signal.imag], 1) @ lines
    # The median peak stands this far above the noise of a matched filter.
    snr, energy = 10 ** rng.uniform(1.1, 3), np.median(np.square(abs(lines)).sum(1))
    fids += rng.standard_normal((*fids.shape, 2)).view(complex)[..., 0] * np.sqrt(energy * increments) / snr
    plane = RawGrid(
        name="plane", scans=1, axes=(Axis("N", mhz / 10, 3.3 * mhz, 118, increments),), rows=(Quadrature("N"),),
        held=(0,), counts=np.arange(increments)[:, None], block=fids.astype(np.complex64), scheduled=False,
    )  # fmt: skip
    return plane, acquired, truth, lever


def random_schedule(seed):
    """An HNCO of 80 peaks on 30 to 120 points of a grid of 40 x 50, with its true phases."""
    rng = np.random.default_rng(seed)
    acquired, counts = (
        Axis("HN", 600, 8000, 4.7, 256, time_domain=True),
        scattered([40, 50], rng.integers(30, 120), seed),
    )
    truth = phases.Phases((0.0, 90.0), tuple(rng.random(2) < 0.4), rng.uniform(-180, 180))
    hn_hz, steps = acquired.hz_of_ppm(rng.normal(8.3, 0.6, 80)), counts + np.array(truth.half_dwell) / 2
    lines = np.exp(np.outer(2j * np.pi * hn_hz - 60, np.arange(256) / 8000) - 1j * np.radians(truth.p0_deg))
    turns = 2 * np.pi * steps[..., None] * rng.normal(0, 0.16, (2, 80)) - np.radians(truth.indirect_deg)[:, None]
    first, second = np.stack([np.cos(turns), np.sin(turns)], 2).swapaxes(0, 1)
    fids = (first[:, :, None] * second[:, None] * rng.lognormal(0, 0.5, 80)) @ lines
    fids += rng.standard_normal((*fids.shape, 2)).view(complex)[..., 0] * rng.uniform(0.05, 0.8)
    grid = RawGrid(
        name="sparse", scans=1, axes=(Axis("N", 60, 2000, 118, 40), Axis("CO", 150, 2000, 176, 50)), held=(0, 1),
        rows=(Quadrature("N"), Quadrature("CO")), counts=counts, block=fids.astype(np.complex64), scheduled=True,
    )  # fmt: skip
    return grid, acquired, truth


def found_phases(plane, acquired):
    whole = direct.transformed_axis(acquired, 0, Window(), None)
    kept = range(int(whole.index_of_ppm(10.6)), int(whole.index_of_ppm(6)))
    tops = tops_for_phases(plane, 0, 1, 0, whole, kept)
    spectra = RawGrid(**vars(plane) | {"block": direct.spectra(plane.block, 0, whole)[..., kept.start : kept.stop]})
    usable = np.ones(len(kept), bool)
    late = late_axes(spectra, tops, [None] * len(plane.axes), usable)
    indirect = phases.indirect_phases([spectra], tops, [None] * len(plane.axes), late, usable)
    return phases.with_direct_phases(tops, phases.Phases(indirect, late), None)


def direct_error_deg(found, truth, lever):
    """The r.m.s. over the peaks, whatever their sign."""
    turns = np.radians(found.p0_deg - truth.p0_deg + (found.p1_deg - truth.p1_deg) * lever)
    return np.degrees(np.sqrt(np.mean(np.angle(np.exp(2j * turns)) ** 2))) / 2
