"""The pixel sampler as a user meets it. `test_gibbs_exact` shows that it samples the right posterior."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from support import shell
from support.pixels import FINE, HEIGHTS, OFFSETS_HZ, SIX
from support.sets import AXES, in_space, protein, record

from prcalc.api.reconstruct.spectrum import Reconstruction, reconstruct
from prcalc.errors import PrcalcError
from prcalc.formats.sets.files import write_projections
from prcalc.formats.spectra.files import read_spectrum
from prcalc.methods.pixels.model import PixelModel, SliceData
from prcalc.methods.sampling.gibbs.chain import Sampler, run_chain
from prcalc.methods.sampling.gibbs.kernels.state import PixelPrior
from prcalc.methods.sampling.gibbs.kernels.sweep import MONITORED
from prcalc.methods.sampling.gibbs.plane import plane_of
from prcalc.model.lineshape import Lineshape
from prcalc.timedomain.calibration import Calibration
from prcalc.timedomain.rays import ray_samples

PLANE = record(SIX, OFFSETS_HZ, HEIGHTS, axes=FINE, noise=0.1)


def mean_and_std(projections, **options):
    job = Reconstruction(projections, "gibbs", {"std": True, **options})
    return job.spectrum(job.whole).array(), job.side_outputs(job.whole)["std"].array()


def test_intervals_cover_nine_in_ten_of_planes_simulated_from_the_prior():
    axes, rng = [replace(axis, size=20) for axis in AXES[:2]], np.random.default_rng(0)
    # With the true noise: eight points cannot show it, and under very uneven weights one projection decides alone.
    samples = ray_samples(record(SIX, OFFSETS_HZ, HEIGHTS, axes=axes, points=8))
    samples = samples.with_groups([replace(group, noise=0.1) for group in samples.groups])
    model = PixelModel(samples, Calibration(np.ones(6), np.ones(6), Lineshape(), np.full(2, 20.0), 1.0))
    prior = PixelPrior(-6.5, -2.5, 5.0, 3.0, 100.0, 3.0, 2000.0, 8.0, 8.0, 0.1)
    plane, blind = (plane_of(model.projector, model.weights * seeing, 4, False) for seeing in (1, 0))
    source = Sampler(blind, prior, 0 * model.weights, np.zeros(model.shape), rng)
    covered = []  # the share in each plane, as the points of one plane are covered or missed together
    while len(covered) < 200:
        source.sweep(np.zeros((40, len(MONITORED))))
        truth, state = source.inside(source.state.eta).ravel(), source.state
        voxels = np.flatnonzero(truth)
        noise = (
            rng.normal(size=(*model.weights.shape, 2)) @ [1, 1j] * (model.weights != 0) / state.kappa[:, None] ** 0.5
        )
        signals = model.predict(model.projector.taps(voxels), truth[voxels]) * state.phi[:, None] + noise
        data = SliceData(signals.astype(np.complex64), 1.0)
        draws = np.array([model.draw(*draw) for draw in run_chain(model, plane, data, prior, 1500, rng).draws])
        low, high = np.quantile(draws, [0.05, 0.95], axis=0, method="weibull")
        # Chosen by the data alone, as a user would: choosing by the truth would bias the count.
        peaks = np.flatnonzero(low.ravel() > 1)
        true = model.draw(voxels, truth[voxels])
        if len(peaks):
            covered.append(((low <= true) & (true <= high)).ravel()[peaks].mean())
    # Another processor rounds otherwise and so draws other chains: the margin must be that of any random stream.
    error = np.std(covered) / np.sqrt(len(covered))
    assert error < 0.025 and np.mean(covered) == pytest.approx(0.9, abs=3.5 * error)


def test_the_standard_deviation_is_near_the_scatter_between_repeated_measurements():
    clean, rng, results = record(SIX, OFFSETS_HZ, HEIGHTS, axes=FINE), np.random.default_rng(0), []
    noise = record(SIX, [[0, 0]], np.zeros((1, 12)), noise=0.15)
    for k in range(12):
        members = [replace(p, data=p.data + q.data[:, k : k + 1]) for p, q in zip(clean.projections, noise.projections)]
        results.append(mean_and_std(replace(clean, projections=tuple(members)), sweeps=200, seed=int(rng.integers(99))))
    means, deviations = np.swapaxes(results, 0, 1)
    peaks = means.mean(0) > 0.2 * means.max()
    assert 0.7 < np.median(deviations.mean(0)[peaks] / means.std(0, ddof=1)[peaks]) < 1.6


@pytest.mark.parametrize("options", [{"block": 1}, {"block": 12}, {"update": "proportional"}, {"size": (512, 512)}])
def test_other_blocks_updates_and_sizes_find_the_same_peaks(options):
    spectrum = reconstruct(PLANE, "gibbs", sweeps=100, **options)
    at = tuple(np.rint(axis.index_of_hz(hz)).astype(int) for axis, hz in zip(spectrum.axes, OFFSETS_HZ.T))
    heights = spectrum.array()[at[::-1]]
    np.testing.assert_allclose(heights / heights[0], HEIGHTS, atol=0.15)


def test_in_the_papers_own_model_no_pixel_is_empty():
    job = Reconstruction(PLANE, "gibbs", {"occupancy": 1, "sweeps": 10, "block": 3, "trace": True})
    assert job.spectrum(job.whole).array().min() > 0
    assert (job.side_outputs(job.whole)["trace"].columns["PIXELS"] == job.method.model.voxels).all()


def test_it_reports_its_figures_and_warns_of_a_short_run_but_not_of_the_default(caplog):
    with caplog.at_level(logging.INFO, "prcalc"):
        reconstruct(PLANE, "gibbs").array()
    assert all(words in caplog.text for words in ("acceptance rates: birth", "effective sample size", "split R-hat"))
    assert "has not converged" not in caplog.text
    reconstruct(PLANE, "gibbs", sweeps=10).array()
    assert "gibbs has not converged" in caplog.text


def test_the_seed_decides():
    first, again, other = (reconstruct(PLANE, "gibbs", sweeps=20, seed=seed).array() for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_three_indirect_axes_are_refused():
    with pytest.raises(PrcalcError, match="use map, maxent or rjmcmc"):
        reconstruct(record(in_space(1), [[0, 0, 0]], [1]), "gibbs").array()


def test_shards_merge_to_the_whole_with_deviations_and_traces(tmp_path):
    write_projections(protein(SIX, 20, peaks=3, signed=False, points=12, size=48)[0], tmp_path / "set")
    run = "prcalc reconstruct -in set --method gibbs --sweeps 20 --seed 3"
    shell(
        f"{run} --threads 1 -out mean.ft3 --std std.ft3 --trace trace.tab && "
        f"for i in 1 2; do {run} --shard $i/2 -out m$i.ft3 --std s$i.ft3 --trace t$i.tab; done && "
        "prcalc merge m1.ft3 m2.ft3 -out m.ft3 && prcalc merge s1.ft3 s2.ft3 -out s.ft3",
        tmp_path,
    )
    for whole, merged in ("mean.ft3", "m.ft3"), ("std.ft3", "s.ft3"):
        expected = read_spectrum(tmp_path / whole).array()
        assert expected.max() > 0
        np.testing.assert_array_equal(read_spectrum(tmp_path / merged).array(), expected)
    rows = lambda name: [
        line.split() for line in (tmp_path / name).read_text().splitlines() if line.strip()[:1].isdigit()
    ]
    assert rows("t1.tab") + rows("t2.tab") == rows("trace.tab") != []
    assert " ".join(("SLICE", "CHAIN", "SWEEP", *MONITORED)) in " ".join((tmp_path / "trace.tab").read_text().split())
