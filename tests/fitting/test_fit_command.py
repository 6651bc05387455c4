"""`prcalc fit` with its shards, and `reconstruct --method fit`."""

from dataclasses import replace

import numpy as np
import pytest
from support import SAMPLES, shell
from support.radial import Truth, pairwise_tilts, planar, record

import prcalc
from prcalc.api.fit import fit_files
from prcalc.api.merge import merge_files
from prcalc.errors import OptionError, PrcalcError
from prcalc.fitting.shards import borders
from prcalc.processing.samples import samples_of

SIX = planar(30, 55)
TRUTH = Truth.random(80, slices=200, seed=9, signs=True)


@pytest.fixture(scope="module")
def directory(tmp_path_factory):
    place = tmp_path_factory.mktemp("fit") / "set"
    prcalc.write_projections(record(TRUTH, SIX, slices=200, gain=np.linspace(0.9, 1.1, 6)), place)
    return place


@pytest.fixture(scope="module")
def learnt(directory):
    run(directory, directory.with_name("learnt.npz"), learn=True)
    return directory.with_name("learnt.npz")


def run(source, target, **options):
    usual = {"overwrite": False, "format": None, "threads": 1, "shard": None, "skip_existing": False}
    fit_files(source, None, target, **usual | options)


def test_a_stream_in_and_a_table_out(directory, tmp_path):
    shell(f"cat {directory}/*.ft2 | prcalc fit --threads 1 > found.tab", tmp_path)
    peaks = prcalc.read_peaks(tmp_path / "found.tab")
    assert TRUTH.f1(replace(peaks, axes=prcalc.read_projections(directory).all_axes)) == 1
    assert {"DX_PPM", "DZW_HZ", "DHEIGHT", "DVOL", "SNR", "SUPPORT", "AMBIGUOUS"} <= set(peaks.columns)
    assert (np.diff(abs(peaks.height)) <= 0).all()


def test_merged_shards_are_the_whole_table(directory, learnt, tmp_path):
    run(directory, tmp_path / "whole.tab")
    for index in range(1, 6):
        run(directory, tmp_path / "part{shard}.tab", shard=f"{index}/5", learnt=learnt)
    run(directory, tmp_path / "alone.tab", shard="3/5", threads=2)
    assert (tmp_path / "alone.tab").read_text() == (tmp_path / "part3.tab").read_text()
    merge_files(sorted(tmp_path.glob("part*.tab")), tmp_path / "merged.tab")
    whole, merged = (prcalc.read_peaks(tmp_path / name) for name in ("whole.tab", "merged.tab"))
    assert len(merged) == len(whole) == 80
    whole, merged = (peaks.rows(np.argsort(peaks.ppm[:, 1])) for peaks in (whole, merged))
    errors = np.column_stack([whole.columns[f"D{letter}_PPM"] for letter in "XYZ"])
    assert (abs(merged.ppm - whole.ppm) < 0.3 * errors + 2e-5).all()


def test_what_was_learnt_for_another_job_is_refused(directory, learnt, tmp_path):
    prcalc.write_projections(record(TRUTH, SIX, slices=200), tmp_path / "other")
    whole = bytearray(learnt.read_bytes())
    (tmp_path / "cut").write_bytes(whole[:-99])
    whole[len(whole) // 2 : len(whole) // 2 + 400] = bytes(range(200)) * 2
    (tmp_path / "spoilt").write_bytes(whole)
    np.savez(tmp_path / "later", header=b'{"format": "prcalc learnt", "version": 2}')
    for source, options, message in (
        (tmp_path / "other", {}, "learnt from other data"),
        (directory, {"coupling": {"HN": 0}}, "another --coupling"),
        (directory, {"learnt": SAMPLES / "learnt-v1.npz"}, "or another prcalc"),
        (directory, {"learnt": tmp_path / "later.npz"}, "upgrade prcalc"),
        (directory, {"learnt": tmp_path / "cut"}, "is damaged"),
        (directory, {"learnt": tmp_path / "spoilt"}, "is damaged"),
        (directory, {"learnt": tmp_path / "absent"}, "cannot be read"),
    ):
        with pytest.raises(PrcalcError, match=message):
            run(source, tmp_path / "part.tab", **{"shard": "1/2", "learnt": learnt} | options)
    run(directory, learnt, learn=True, skip_existing=True)
    with pytest.raises(PrcalcError, match="-ov"):
        run(directory, tmp_path / "spoilt", learn=True, skip_existing=True)


def test_shards_are_narrow_where_peaks_crowd_and_never_empty():
    samples = samples_of(record(Truth.of((-200, 312.5, -487.5, 1), (-180, -687.5, 112.5, 2)), SIX, snr=2000))
    slices = range(3, samples.slices)
    widths = np.diff(borders(samples, slices, 4))
    assert widths.sum() == len(slices) and 3 * widths[1] < widths.max()
    assert borders(samples, slices, len(slices)) == [*slices, slices.stop]


def test_no_border_halves_a_lone_peak():
    samples = samples_of(record(Truth.of((-200, 312.5, -487.5, 1)), SIX, snr=2000))
    top = int(abs(samples.groups[0].values).sum(1).argmax())
    assert borders(samples, range(top - 9, top + 10), 2)[1] not in (top, top + 1)


def test_outputs_are_guarded(directory, learnt, tmp_path):
    target = tmp_path / "part.tab"
    run(directory, target, shard="1/20", learnt=learnt)
    written = target.stat().st_mtime_ns
    run(directory, target, shard="1/20", skip_existing=True)
    for options in {"shard": "1/20"}, {"shard": "2/20", "skip_existing": True}:
        with pytest.raises((PrcalcError, OptionError), match="-ov"):
            run(directory, target, **options)
    assert target.stat().st_mtime_ns == written
    with pytest.raises(OptionError, match="a shard is a .tab"):
        run(directory, tmp_path / "part.list", shard="1/2")


def test_the_spectrum_has_the_peaks_with_their_heights_and_volumes():
    truth = Truth.of((-200, 312.5, -487.5, 1), (96, -687.5, 112.5, -2))
    projections = record(truth, SIX, snr=2000)
    spectrum, peaks = prcalc.reconstruct(projections, "fit", threads=1).array(), prcalc.fit(projections)
    for row in range(2):
        at = [round(float(axis.index_of_ppm(ppm))) for axis, ppm in zip(peaks.axes, peaks.ppm[row])]
        assert spectrum[tuple(at[::-1])] == pytest.approx(peaks.height[row], rel=0.02)
        around = spectrum[tuple(slice(index - 9, index + 10) for index in at[::-1])]
        assert 0.85 < around.sum() / peaks.volume[row] < 1  # the far tails hold the rest
    assert abs(spectrum[:, :25, 36]).max() < 0.01 * abs(peaks.height[0])  # no ridges


def test_the_noise_and_what_is_missed_stay_visible():
    projections = record(Truth.of((-200, 300, -500, 1)), SIX)
    stray = record(Truth.of((224, 0, 0, 0.3), (-1e4, 0, 0, 0)), SIX, snr=np.inf).projections[0].data
    projections.projections[0].data[:] += np.roll(stray, 20, axis=0)
    spectrum = prcalc.reconstruct(projections, "fit", threads=1).array()
    noise = np.std(projections.projections[1].data[:, 30:50])
    assert spectrum[:, 40, 20].mean() == pytest.approx(stray.max() / 6, rel=0.25)
    assert spectrum[..., 30:50].std() == pytest.approx(noise / np.sqrt(6), rel=0.2)


@pytest.mark.parametrize(("axes", "slices"), [(3, 32), (2, 0)])
def test_a_region_is_the_cut_from_the_whole(axes, slices):
    projections = record(Truth.random(4, axes, 32), pairwise_tilts(axes), slices=slices)
    whole = prcalc.reconstruct(projections, "fit", size=[40], threads=1)
    part = prcalc.reconstruct(projections, "fit", size=[40], region=["D1=5:30pts"], threads=2).array()
    assert np.allclose(part, whole.array()[(slice(None),) * (axes - 2) + (slice(4, 30),)], atol=1e-4)
    tallest = prcalc.fit(projections, threads=1).ppm[0]
    at = [round(float(axis.index_of_ppm(ppm))) for axis, ppm in zip(whole.axes, tallest)]
    assert whole.array()[tuple(at[::-1])] > 0.3 * whole.array().max()


def test_a_projection_that_disagrees_is_named(messages):
    truth = Truth.random(6, slices=48, seed=1)
    prcalc.fit(record(truth, SIX, slices=48, gain=np.array([2, 2, 1, 1.2, 0.8, 1])), threads=1)
    assert not messages
    prcalc.fit(record(truth, SIX, slices=48, gain=np.array([1, 1, 1, 0.1, 1, 1])), threads=1)
    assert [message[:7] for message in messages] == ["proj004"]
