"""Results that a command keeps for its next run."""

import json

import numpy as np

from prcalc.formats.cache import read_cached, write_cached
from prcalc.model.shard import Shard


def test_a_result_comes_back_only_whole_and_for_the_same_inputs(tmp_path):
    path, large = tmp_path / "a.npz", np.zeros(10**6)
    write_cached(path, "one", {"a": (Shard(1, 2, "x"), range(3), 1j, None), "b": [np.eye(2), large]}, large, False)
    found = read_cached(path, "one", "given")
    assert found["a"] == (Shard(1, 2, "x"), range(3), 1j, None)
    assert (found["b"][0] == np.eye(2)).all() and found["b"][1] == "given" and path.stat().st_size < 10**4
    assert read_cached(path, "other", None) is None
    path.write_bytes(path.read_bytes()[:-100])
    assert read_cached(path, "one", None) is None


def test_a_file_can_name_only_values_of_ours(tmp_path):
    np.savez(tmp_path / "a.npz", fingerprint="one", tree=json.dumps(["value", "prcalc.formats.cache", "Path", "x"]))
    assert read_cached(tmp_path / "a.npz", "one", None) is None
