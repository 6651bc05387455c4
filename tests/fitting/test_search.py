"""The search of scattered points against the bare sum, and a plane that takes it many rounds."""

from dataclasses import replace

import numpy as np
import pytest

import prcalc
from prcalc.fitting.data import as_complex
from prcalc.fitting.fit import fit_samples
from prcalc.fitting.instrument.effect import Effect
from prcalc.fitting.listing.warnings import doubts
from prcalc.fitting.pilot import started
from prcalc.fitting.search.grid import GridSearch
from prcalc.matching.pairs import nearest
from prcalc.model.experiment import Entry, Experiment
from prcalc.model.scattered import ScatteredSet
from prcalc.processing.samples import samples_of


@pytest.mark.parametrize("delays", [(0, 0, 0), (0.3, 0.2, 0), (0.5, 0.5, 0.5), (0.1, 0.5, 0.2)])
@pytest.mark.parametrize("grid", [(40,), (12, 16), (6, 8, 7)])
def test_a_score_is_the_product_with_the_signal_of_a_typical_peak_there(grid, delays):
    rng, axes = np.random.default_rng(0), tuple(prcalc.Axis(f"C{a}", 150, 3e3, 50, 2 * n) for a, n in enumerate(grid))
    chosen = np.r_[0, 1 + rng.choice(np.prod(grid) - 1, np.prod(grid) // 2, replace=False)]
    schedule = np.column_stack(np.unravel_index(chosen, grid))
    values = rng.standard_normal((len(chosen), 2 ** len(grid), 32)).astype(np.float32)
    data = ScatteredSet(axes, prcalc.Axis("HN", 600, 600, 8, 32), grid, (False,) * len(grid), schedule, values)
    response = started(samples_of(data)).response
    response = replace(response, effects={"late": Effect(delay_s=np.array(delays[-len(grid) :]) / 3e3)})
    points, traces = response.points, rng.standard_normal((3, 2 * len(response.points))).astype(np.float32)
    hits = GridSearch(response)(traces, np.ones(3), 2)
    waves = np.exp(2j * np.pi * hits.offsets_hz @ (points.times_s + points.signs * response.delay_s).T)
    expected = (as_complex(traces)[hits.trace] * (response.template / response.strength * waves).conj()).real.sum(1)
    assert set(hits.trace) == {0, 1, 2} and hits.score == pytest.approx(expected, abs=1e-4)


def crowded_plane(count):
    rng, axes = np.random.default_rng(0), (prcalc.Axis("N", 81, 2880, 118, 128), prcalc.Axis("C", 201, 6000, 55, 128))
    ppm = [118, 55] + rng.uniform(-0.4, 0.4, (count, 2)) * [2880 / 81, 6000 / 201]
    truth = prcalc.PeakTable(("N", "C"), ppm, rng.lognormal(0, 0.4, count), width_hz=np.tile([4.5, 9], (count, 1)))
    entries = tuple(Entry((np.cos(angle), np.sin(angle))) for angle in np.arange(100) * np.pi / 100)
    data = prcalc.simulate(truth, Experiment(axes, entries), projections=True, points=128, snr=30)
    return truth, fit_samples(samples_of(data))


def test_a_plane_whose_projections_have_no_empty_point_is_fitted():
    truth, fit = crowded_plane(250)
    assert (nearest(fit.peaks.ppm, truth.ppm, np.array([0.05, 0.05])) >= 0).sum() > 240 and not doubts(fit)


def test_peaks_that_pass_for_the_noise_of_a_plane_are_warned_of():
    truth, fit = crowded_plane(500)
    assert len(fit.peaks) < len(truth) / 2 and any("unexplained" in doubt for doubt in doubts(fit))
