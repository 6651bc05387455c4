"""Reconstructions of (4,3)D sets."""

from dataclasses import replace

import numpy as np
import pytest
from support import cubes

import prcalc
from prcalc.api.merge import merge_files
from prcalc.api.reconstruct.command import reconstruct_files
from prcalc.errors import PrcalcError

GIVEN = cubes.cubes(noise=0.05)


@pytest.mark.parametrize("method", ["lv", "bp", "hblv", "hist", "fbp", "map", "maxent"])
def test_every_peak_is_the_top_of_its_surroundings_and_a_region_is_a_cut(method):
    spectrum = prcalc.reconstruct(GIVEN, method, threads=1)
    whole = spectrum.array()
    assert [axis.label for axis in spectrum.axes] == ["HN", "H", "C", "N"]
    for offsets_hz in cubes.OFFSETS_HZ:
        index = [axis.size // 2 - round(hz / axis.step_hz) for axis, hz in zip(spectrum.axes, offsets_hz)][::-1]
        around = whole[tuple(slice(at - 2, at + 3) for at in index)]
        assert around[2, 2, 2, 2] == around.max() > 0.4 * whole.max()
    part = prcalc.reconstruct(GIVEN, method, region=["N=6:9pts", "HN=7:12pts", "C=3:25pts"], threads=1)
    assert np.allclose(part.array(), whole[5:9, 2:25, :, 6:12], atol=1e-3 * whole.max())
    assert np.allclose(part.axes[3].ppm(), cubes.N.ppm()[5:9])


def test_a_point_of_the_conventional_axis_is_a_set_of_its_own():
    planes = tuple(replace(p, data=np.ascontiguousarray(p.data[:, 7])) for p in GIVEN.projections)
    alone = prcalc.reconstruct(replace(GIVEN, projections=planes, untilted=()), "lv", literal=True)
    assert np.array_equal(prcalc.reconstruct(GIVEN, "lv", literal=True).array()[7], alone.array())


def test_shards_merge_to_the_whole(tmp_path):
    prcalc.write_projections(GIVEN, tmp_path / "set")
    for shard in "1/2", "2/2":
        reconstruct_files(str(tmp_path / "set"), None, str(tmp_path / "s{shard}.ft4"), method="hblv", shard=shard)
    merge_files([tmp_path / "s2.ft4", tmp_path / "s1.ft4"], tmp_path / "whole.ft4")
    whole = prcalc.reconstruct(prcalc.read_projections(tmp_path / "set"), "hblv").array()
    assert np.array_equal(prcalc.read_spectrum(tmp_path / "whole.ft4").array(), whole)


@pytest.mark.parametrize("method", ["gibbs", "rjmcmc"])
def test_the_samplers_say_that_they_cannot(method):
    with pytest.raises(PrcalcError, match=f"3D, as axis 'N' is not tilted, and method {method} takes 2D"):
        prcalc.reconstruct(GIVEN, method)
