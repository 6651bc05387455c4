"""The automatic phases, on random planes from one peak to 400."""

import numpy as np
import pytest
from support.planes import direct_error_deg, found_phases, random_plane, random_schedule


def test_random_planes_get_no_false_first_order_phase_or_start(caplog):
    errors = []
    for seed in range(250):
        caplog.clear()
        plane, acquired, truth, lever = random_plane(seed)
        found = found_phases(plane, acquired)
        errors.append(direct_error_deg(found, truth, lever))
        assert found.p1_deg == 0, seed
        if found.half_dwell != truth.half_dwell:
            assert truth.half_dwell and "do not show whether N starts" in caplog.text, seed
        elif len(lever) > 3:
            assert found.indirect_deg == truth.indirect_deg, seed
    assert np.median(errors) < 1 and np.quantile(errors, 0.99) < 10 and max(errors) < 15


@pytest.mark.parametrize("peaks", [1, 400])
def test_the_extremes_come_out_upright(peaks):
    for seed in range(12):
        plane, acquired, truth, _ = random_plane(seed, peaks)
        found = found_phases(plane, acquired)
        if found.half_dwell == truth.half_dwell and found.indirect_deg == truth.indirect_deg:
            assert np.cos(np.radians(found.p0_deg - truth.p0_deg)) > np.cos(np.radians(10)), seed
        else:
            assert peaks == 1


def test_a_true_first_order_phase_is_found_and_one_past_the_range_is_reported(caplog):
    planes = [random_plane(seed, 80, p1_deg=-270) for seed in range(20)]
    errors = [direct_error_deg(found_phases(plane, acquired), truth, lever) for plane, acquired, truth, lever in planes]
    assert np.median(errors) < 2.5 and max(errors) < 12
    assert "end of the range" not in caplog.text
    found_phases(*random_plane(0, 80, p1_deg=500)[:2])
    assert "at the end of the range that is searched" in caplog.text


def test_sparse_schedules_get_their_starts_phases_and_sign(caplog):
    for seed in 38, 42, 47, 79:  # few points, on which the tops are mostly artefacts
        grid, acquired, truth = random_schedule(seed)
        found = found_phases(grid, acquired)
        assert (found.half_dwell, found.p1_deg) == (truth.half_dwell, 0), seed
        assert found.indirect_deg == truth.indirect_deg, seed
        assert np.cos(np.radians(found.p0_deg - truth.p0_deg)) > np.cos(np.radians(6)), seed
    assert "WARNING" not in caplog.text
