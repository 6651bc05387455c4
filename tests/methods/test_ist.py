"""Soft thresholding against the bare formula of the signal, and its outputs as nmrglue reads and processes them."""

import itertools
from dataclasses import replace

import nmrglue as ng
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from support import cubes, referee, score, shell

import prcalc
from prcalc.api.compile import compile_kernels
from prcalc.api.merge import merge_files
from prcalc.api.reconstruct.command import reconstruct_files
from prcalc.errors import PrcalcError
from prcalc.model.lineshape import Window
from prcalc.model.scattered import ScatteredSet

AXES = tuple(replace(axis, size=size) for axis, size in zip((cubes.H, cubes.C, cubes.N), (48, 32, 24)))
GRIDS = {1: (24,), 2: (14, 11), 3: (10, 8, 7)}


def true_rows(grid, late):
    """The whole time domain, shape (..., 2·points of the first axis, slices)."""
    rows = cubes.along_direct()
    for at, (axis, points, half) in enumerate(zip(AXES, grid, late)):
        signal = cubes.signal((np.arange(points)[:, None] + half / 2) / axis.sw_hz, cubes.OFFSETS_HZ[:, [at + 1]])
        states = np.stack([signal.real, signal.imag], 1).reshape(2 * points, -1)
        rows = np.einsum("rp,p...->pr...", states, rows)
    return rows.sum(0)


def sampled(count, share=0.4, late=None, noise=0.002):
    grid, late, rng = GRIDS[count], late or (False,) * count, np.random.default_rng(count)
    every = np.array(list(np.ndindex(grid)))
    schedule = np.vstack([every[:1], rng.permutation(every[1:])])[: round(share * len(every))]
    rows = true_rows(grid, late)
    parts = itertools.product((0, 1), repeat=count)
    values = np.stack([rows[tuple((2 * schedule[:, ::-1] + part).T)] for part in parts], 1)
    values += noise * rng.standard_normal(values.shape)
    return ScatteredSet(AXES[:count], cubes.HN, grid, late, schedule, values.astype(np.float32))


def processed(rows, late, power=1):
    """By nmrglue's copies of NMRPipe's SP, ZF, FT and PS."""
    for at, (axis, half) in enumerate(zip(AXES, late)):
        states = np.moveaxis(rows, -2 - at, -1)
        fids = ng.proc_base.sp(states[..., ::2] + 1j * states[..., 1::2], 0.5, 0.98, power)
        fids[..., 0] *= 1 if half else 0.5
        spectrum = ng.proc_base.fft_positive(ng.proc_base.zf_size(fids, axis.size))
        rows = np.moveaxis(ng.proc_base.ps(spectrum, -90 * half, 180 * half).real, -1, -2 - at)
    return rows


def error(found, wanted):
    return abs(found - wanted).max() / abs(wanted).max()


@pytest.mark.parametrize("late", [(False,), (True,), (False, False), (False, True), (True, False, True)])
def test_the_spectrum_is_that_of_the_whole_grid(late):
    data = sampled(len(late), late=late)
    wanted = processed(true_rows(data.grid, late), late)
    assert error(prcalc.reconstruct(data, "ist").array(), wanted) < 0.04


def test_a_full_grid_is_simply_transformed_and_repeats_are_averaged():
    data = sampled(2, 1, (True, False), noise=0)
    twice = np.concatenate([data.values, data.values[:9]])
    twice[:9], twice[-9:] = twice[:9] + 1, twice[-9:] - 1
    data = replace(data, schedule=np.vstack([data.schedule, data.schedule[:9]]), values=twice)
    found = prcalc.reconstruct(data, "ist", window="SP,0.5,0.98,2").array()
    assert error(found, processed(true_rows(data.grid, data.half_dwell), data.half_dwell, 2)) < 1e-5


def test_a_2d_spectrum_with_fewer_points_than_its_grid_samples_the_same_line():
    data = sampled(1, late=(True,))
    coarse, fine = (prcalc.reconstruct(data, "ist", size=size).array() for size in (16, 48))
    assert error(coarse, fine[::3]) < 1e-5


def test_an_extended_axis_follows_the_signal_and_the_header_says_what_was_done(tmp_path):
    data = sampled(2, 0.6)
    rows = prcalc.reconstruct(data, "ist", extend="C=2", time_domain=True).array()
    assert error(rows[22:], true_rows((14, 22), data.half_dwell)[22:]) < 0.3
    spectrum = prcalc.reconstruct(data, "ist", extend="c=2", window=["Z=EM,10", "SP,0.4,0.95,2"])
    prcalc.write_spectrum(spectrum, tmp_path / "a.ft3")
    header = ng.pipe.read(str(tmp_path / "a.ft3"))[0]
    fields = "TDSIZE", "FTSIZE", "APODCODE", "APODQ1", "APODQ3", "C1"
    assert [header[f"FDF1{name}"] for name in fields] == pytest.approx([14, 48, 1, 0.4, 2, -0.5])
    assert [header[f"FDF3{name}"] for name in fields] == pytest.approx([22, 64, 2, 10, 0, -0.5])
    assert prcalc.read_spectrum(tmp_path / "a.ft3").axes[2].processing.window == Window("EM", (10, 0, 0))


@pytest.mark.parametrize(("count", "name"), [(1, "a.ft1"), (2, "a.ft1"), (2, "a%03d.ft1"), (3, "a.ft1")])
def test_the_time_domain_keeps_the_measured_points_and_transforms_to_the_spectrum(tmp_path, count, name):
    data = sampled(count)
    prcalc.write_spectrum(prcalc.reconstruct(data, "ist", time_domain=True), tmp_path / name)
    header, rows = ng.pipe.read(str(tmp_path / name))
    np.testing.assert_array_equal(rows[tuple(2 * data.schedule.T[::-1])], data.values[:, 0])
    spectrum = prcalc.reconstruct(data, "ist")
    assert error(processed(rows, data.half_dwell), spectrum.array()) < 1e-5
    if count == 1:
        for step in ng.pipe_proc.tp, lambda *both: ng.pipe_proc.zf(*both, size=48), ng.pipe_proc.ft:
            header, rows = step(header, rows)
        np.testing.assert_allclose(ng.pipe.make_uc(header, rows, 1).ppm_scale(), spectrum.axes[1].ppm(), atol=1e-4)


@pytest.mark.parametrize("count", [1, 2])
def test_regions_shards_and_threads_give_the_whole_spectrums_values(tmp_path, count):
    data = sampled(count)
    whole = prcalc.reconstruct(data, "ist", threads=1).array()
    part = prcalc.reconstruct(data, "ist", region=["HN=12:20pts", "H=5:30pts"], threads=2).array()
    np.testing.assert_array_equal(part, whole[..., 4:30, 11:20])
    prcalc.write_projections(data, tmp_path / "set")
    for shard in "1/2", "2/2":
        reconstruct_files(str(tmp_path / "set"), None, str(tmp_path / "{shard}.ft"), method="ist", shard=shard)
    merge_files([tmp_path / "1.ft", tmp_path / "2.ft"], tmp_path / "all.ft")
    merged = prcalc.read_spectrum(tmp_path / "all.ft")
    np.testing.assert_array_equal(merged.array(), whole)
    assert merged.axes[1].processing.points == data.grid[0]


def test_a_2d_spectrum_can_be_smoothed_and_compile_knows_the_method():
    data = sampled(1)
    wanted = gaussian_filter(prcalc.reconstruct(data, "ist").array(), 1, mode="nearest")
    assert error(prcalc.reconstruct(data, "ist", smooth=1, region="H=9:30pts").array(), wanted[8:30]) < 0.02
    compile_kernels(["ist"])


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"extend": "0,5"}, "factor from 1 to 4"),
        ({"extend": "HN=2"}, "--extend: no axis 'HN'"),
        ({"window": "X=none"}, "direct axis"),
        ({"window": "EM,-1e6"}, "overflows"),
        ({"time_domain": True, "window": "none"}, "without a window"),
        ({"time_domain": True, "size": 64}, "for a spectrum"),
        ({"time_domain": True, "region": "H=2:3"}, "direct axis only"),
    ],
)
def test_wrong_options_are_refused(options, said):
    with pytest.raises(PrcalcError, match=said):
        prcalc.reconstruct(sampled(1), "ist", **options)


def test_projections_and_other_formats_of_the_time_domain_are_refused(tmp_path):
    with pytest.raises(PrcalcError, match="holds projections.*use --method fit"):
        prcalc.reconstruct(cubes.cubes(), "ist")
    prcalc.write_projections(sampled(1), tmp_path / "set")
    done = shell("prcalc reconstruct -in set --method ist --time-domain -out a.ucsf", tmp_path, status=2)
    assert "NMRPipe data only" in done.stderr


def test_the_measured_hnco_from_three_per_cent_of_its_points(case):
    """hmsIST has an error of 0.109 on the same samples."""
    place = case("spectrum-measured")
    spectrum = prcalc.reconstruct(prcalc.read_projections(place), "ist")
    values = spectrum.array()
    assert referee("spectra").score(place, values)["error"] < 0.109
    assert score(place, prcalc.pick_peaks(prcalc.Spectrum.from_array(spectrum.axes, values)))["f1"] > 0.95
