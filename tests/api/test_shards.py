"""Shards, merge and resuming."""

import os
from dataclasses import replace

import numpy as np
import pytest
from support import cubes, shell
from support.sets import in_plane, protein

from prcalc import PeakTable, PrcalcError, read_peaks, write_peaks, write_projections
from prcalc.api.merge import merge_files
from prcalc.api.reconstruct import files
from prcalc.api.reconstruct.spectrum import Reconstruction
from prcalc.api.shards import fingerprinted, parse_shard
from prcalc.model.shard import Shard

SET, _ = protein(in_plane([0, 90, 30, -30, 60, -60]), slices=41)


def run(directory, name, share=None, method="hist", projections=SET, region=(), skip=False, overwrite=False, **options):
    job = Reconstruction(projections, method, options)
    part = files.whole_or_shard(job, job.box(region), {files.MAIN: str(directory / name)}, share and parse_shard(share))
    files.write_parts(job, [part], overwrite=overwrite, format=None, skip_existing=skip)
    return directory / part.targets[files.MAIN]


@pytest.fixture
def shards(tmp_path):
    return [run(tmp_path, "s{shard}.ft3", f"{index}/5") for index in range(1, 6)]


@pytest.mark.parametrize("region", [(), ("HN=4:30pts", "N=110:120")])
@pytest.mark.parametrize("method", ["lv", "bp", "hblv", "hist", "fbp"])
def test_merged_shards_are_the_unsharded_file(tmp_path, method, region):
    parts = [run(tmp_path, "s{shard}.ft3", f"{index}/3", method, region=region) for index in (2, 3, 1)]
    merge_files(parts, tmp_path / "merged.ft3")
    whole = run(tmp_path, "whole.ft3", None, method, region=region)
    merged, expected = (np.fromfile(path, np.float32) for path in (tmp_path / "merged.ft3", whole))
    np.testing.assert_array_equal(merged[:512].view(np.int32), expected[:512].view(np.int32))
    np.testing.assert_allclose(merged[512:], expected[512:], atol=1e-5 * abs(expected[512:]).max())


def refusal(paths):
    target = paths[0].parent / "merged.ft3"
    with pytest.raises(PrcalcError) as error:
        merge_files(paths, target)
    assert not target.exists()
    return str(error.value)


def test_missing_shards_are_listed_for_resubmission(shards):
    assert refusal([shards[1]]).endswith("resubmit 1,3-5")


def test_a_doubled_shard_is_refused(shards):
    assert "s2.ft3: is shard 2 again" in refusal([*shards, shards[1]])


@pytest.mark.parametrize("length", [0, 100, 5000])
def test_a_cut_shard_is_named(shards, length):
    shards[3].write_bytes(shards[3].read_bytes()[:length])
    message = refusal(shards)
    assert "s4.ft3" in message and message.endswith("resubmit 4")


@pytest.mark.parametrize(
    "change",
    [
        {"width": 3},
        {"method": "lv"},
        {"region": ["N=110:120"]},
        {"projections": protein(SET.directions, 41, seed=1)[0]},
    ],
)
def test_a_shard_of_another_job_is_named(tmp_path, shards, change):
    run(tmp_path, "s1.ft3", "1/5", overwrite=True, **change)
    message = refusal(shards)
    assert "s1.ft3: comes from other inputs" in message and message.endswith("resubmit 1")


def test_a_whole_spectrum_is_no_shard(tmp_path, shards):
    assert "whole.ft3: is no shard" in refusal([*shards, run(tmp_path, "whole.ft3")])


def test_skip_existing_keeps_only_the_very_same_shard(tmp_path, shards):
    before = shards[0].stat().st_ino
    run(tmp_path, "s1.ft3", "1/5", skip=True, overwrite=True)
    assert shards[0].stat().st_ino == before
    with pytest.raises(PrcalcError, match="exists"):
        run(tmp_path, "s1.ft3", "1/5", skip=True, width=3)
    whole = shards[0].read_bytes()
    shards[0].write_bytes(whole[:-4])
    run(tmp_path, "s1.ft3", "1/5", skip=True, overwrite=True)
    assert shards[0].read_bytes() == whole


def test_peak_tables_merge_tallest_first_and_a_cut_one_is_noticed(tmp_path):
    rows = PeakTable(("HN", "N"), np.arange(8.0).reshape(4, 2), np.array([1, -4, 2, 3.0]), columns={"N": np.arange(4)})
    paths = [tmp_path / f"{index}.tab" for index in (1, 2, 3)]
    for index, (path, kept) in enumerate(zip(paths, ([], [0, 1], [2, 3])), 1):
        write_peaks(replace(rows.rows(np.array(kept, int)), shard=Shard(index, 3, "ab")), path)
    merge_files(paths, tmp_path / "all.tab")
    merged = read_peaks(tmp_path / "all.tab")
    assert merged.shard is None and merged.columns["N"].tolist() == [1, 3, 2, 0]
    np.testing.assert_array_equal(merged.ppm, rows.ppm[[1, 3, 2, 0]])
    paths[1].write_text("".join(paths[1].read_text().splitlines(True)[:-1]))
    assert refusal(paths).endswith("resubmit 2")


@pytest.mark.parametrize(
    "name", ["SLURM_ARRAY_TASK_ID", "SGE_TASK_ID", "PBS_ARRAY_INDEX", "PBS_ARRAYID", "LSB_JOBINDEX"]
)
def test_auto_takes_the_index_and_never_the_count(monkeypatch, name):
    monkeypatch.setattr("os.environ", {"SGE_TASK_ID": "undefined", "LSB_JOBINDEX": "0", "SLURM_ARRAY_TASK_COUNT": "1"})
    with pytest.raises(PrcalcError, match="job array"):
        parse_shard("auto/8")
    monkeypatch.setenv(name, "4")
    assert parse_shard("auto/8") == Shard(4, 8)


@pytest.mark.parametrize("text", ["0/4", "5/4", "2", "1/0", "a/b"])
def test_an_impossible_shard_is_refused(text):
    with pytest.raises(PrcalcError, match="shard"):
        parse_shard(text)


def test_a_shard_is_one_nmrpipe_file(tmp_path):
    write_projections(SET, tmp_path / "set")
    done = shell("prcalc reconstruct -in set --method lv --shard 1/2 -out a.ucsf", tmp_path, status=2)
    assert "a shard is one NMRPipe file" in done.stderr


@pytest.mark.parametrize("extension", ["tab", "list"])
def test_a_merged_peak_table_keeps_the_grid_of_the_unsharded_one(tmp_path, extension):
    ppm, axes = np.array([[8.1, 120, 175], [7.9, 111, 177.0]]), SET.all_axes
    peaks = PeakTable(("HN", "N", "CO"), ppm, np.array([-3, 2.0]), axes=axes, columns={"SNR": np.array([9, 8.5])})
    paths = [tmp_path / f"{index}.tab" for index in (1, 2, 3)]
    for index, (path, kept) in enumerate(zip(paths, ([], [1], [0])), 1):
        write_peaks(replace(peaks.rows(np.array(kept, int)), shard=Shard(index, 3, "ab")), path)
    merged, whole = tmp_path / f"merged.{extension}", tmp_path / f"whole.{extension}"
    merge_files(paths, merged)
    write_peaks(peaks, whole)
    assert merged.read_text() == whole.read_text()


def test_a_job_far_past_the_memory_is_refused_before_it_starts(tmp_path, monkeypatch):
    monkeypatch.setattr(Reconstruction, "memory_bytes", lambda job, box: 10**15)
    with pytest.raises(PrcalcError, match="needs about 1,000,000 GB of memory"):
        run(tmp_path, "big.ft3")
    assert not list(tmp_path.iterdir())


def test_a_name_for_strips_needs_around(tmp_path):
    with pytest.raises(PrcalcError, match="add --around"):
        run(tmp_path, "strip{peak}.ft3")


@pytest.mark.parametrize(("written", "ending"), [((1, 2), "name each shard of one job once"), ((1,), "resubmit 2")])
def test_shards_of_an_earlier_count_are_named_as_stale(tmp_path, shards, written, ending):
    for path in shards:
        os.utime(path, (0, 1000))
    for index in written:
        run(tmp_path, "s{shard}.ft3", f"{index}/2", overwrite=True)
    message = refusal(shards)
    assert [path.name in message for path in shards] == [index not in written for index in range(1, 6)]
    assert "another number of shards than 2, so remove them" in message and message.endswith(ending)


def test_skip_existing_is_not_misled_by_another_output(tmp_path, shards, messages):
    run(tmp_path, "p%03d.ft3", method="lv")
    with pytest.raises(PrcalcError, match="a shard is one NMRPipe file"):
        run(tmp_path, "p%03d.ft3", "1/2", skip=True)
    with pytest.raises(PrcalcError, match="exists"):
        run(tmp_path, "s2.ft3", skip=True)
    assert "s2.ft3: holds shard 2 of 5" in messages[-1]


def test_builds_with_one_version_number_are_told_apart(tmp_path, monkeypatch):
    data, marks = cubes.scattered(1), []
    monkeypatch.setattr("prcalc.__file__", str(tmp_path / "__init__.py"))
    for source in "a = 1", "a = 1", "a = 2":
        (tmp_path / "method.py").write_text(source)
        marks.append(fingerprinted(Shard(1, 2), data, {}))
    assert marks[0] == marks[1] != marks[2]
