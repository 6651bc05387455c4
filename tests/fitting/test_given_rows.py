"""`fit --at`: a corrected list is measured."""

from dataclasses import replace

import numpy as np
import pytest
from support import cubes

import prcalc
from prcalc.api.fit import fit_files
from prcalc.errors import PrcalcError

AXES = cubes.HN, cubes.H, cubes.C
TRUE_PPM = cubes.table(AXES).ppm
DATA = cubes.scattered(2, 60, 0.03)


def listing(ppm):
    names = tuple((f"A{row}H", f"A{row}HA", f"A{row}CA") for row in range(1, len(ppm) + 1))
    return prcalc.PeakTable(("HN", "H", "C"), np.array(ppm), np.ones(len(ppm)), assignments=names)


def test_rows_keep_their_order_and_labels_and_no_others_are_listed(tmp_path):
    """The tallest peak is deleted, and shares its amide with one that stays."""
    empty, outside = [8.0, 2.0, 30.0], [11.0, 3.0, 40.0]
    folded = TRUE_PPM[2] + [0.005, -0.05, cubes.C.sw_hz / cubes.C.obs_mhz]
    given = listing([TRUE_PPM[1] + [-0.005, 0.05, 0.3], empty, outside, folded, folded])
    prcalc.write_projections(DATA, tmp_path / "set")
    prcalc.write_peaks(given, tmp_path / "given.list")
    plain = {"overwrite": False, "format": None, "threads": 1, "shard": None, "skip_existing": False}
    fit_files(tmp_path / "set", None, tmp_path / "out.tab", at=tmp_path / "given.list", **plain)
    found = prcalc.read_peaks(tmp_path / "out.tab")
    assert found.assignments == given.assignments
    wanted = [TRUE_PPM[1], empty, outside, *[folded - [0.005, -0.05, 0]] * 2]
    assert (abs(found.ppm - wanted) < [0.002, 0.01, 0.08]).all()
    assert found.height[0] / found.height[3] == pytest.approx(0.7 / 0.85, rel=0.04)
    assert abs(found.height[1]) < 4 * found.columns["DHEIGHT"][1] < 0.1 * found.height[0]
    assert np.isnan(found.height[2]) and found.height[3] == found.height[4]


def test_a_peak_too_weak_to_be_found_is_measured(monkeypatch):
    amplitudes = np.array([1.0, 0.7, 0.012])
    monkeypatch.setattr(cubes.along_direct, "__defaults__", (cubes.OFFSETS_HZ, amplitudes))
    data = cubes.scattered(2, 60, 0.03)
    assert len(prcalc.fit(data, threads=1)) == 2
    found = prcalc.fit(data, at=listing(TRUE_PPM), threads=1)
    assert found.height[2] > 2 * found.columns["DHEIGHT"][2] > abs(found.height[2] - 0.012 * found.height[0])


def test_projections_and_the_spectrum_take_a_list_too():
    found = prcalc.fit(cubes.cubes(noise=0.05), at=cubes.table().rows(np.array([1, 2])), threads=1)
    assert found.height[0] / found.height[1] == pytest.approx(0.7 / 0.85, rel=0.03)
    free, held = (
        prcalc.reconstruct(DATA, "fit", threads=1, **at).array() for at in ({}, {"at": listing(TRUE_PPM[1:])})
    )
    assert abs(held - free).max() < 0.01 * free.max()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"at": listing(TRUE_PPM), "anchor": listing(TRUE_PPM)}, "leave out --anchor"),
        ({"at": listing([[8.0, np.nan, 40.0]])}, "without a position"),
        ({"at": replace(listing(TRUE_PPM).transposed([0, 1]), name="hsqc")}, "hsqc: has 2 axes"),
        ({"at": listing([[11.0, 3.0, 40.0]])}, "no row within"),
        ({"at": "peaks.tab"}, "takes a PeakTable"),
    ],
)
def test_wrong_lists_are_refused(options, said):
    with pytest.raises(PrcalcError, match=said):
        prcalc.fit(DATA, threads=1, **options)
