"""The keys of an entry that shift and phase the direct axis, against lines made with that shift and phase."""

from dataclasses import replace

import numpy as np
import pytest
from support.sets import in_plane, record

import prcalc


def recorded(shift_hz=0.0, phase_deg=0.0):
    """One peak at 70 Hz on a direct axis of 128 slices, 20 Hz apart."""
    t, hz = np.arange(64) / 2560, (64 - np.arange(128)) * 20.0
    fid = np.exp(2j * np.pi * (70 + shift_hz) * t - 150 * t + 1j * np.radians(phase_deg)) * np.r_[0.5, np.ones(63)]
    return record(in_plane([0, 90, 45]), [[200, -100]], (np.exp(-2j * np.pi * np.outer(hz, t)) @ fid).real[None])


def read_with(given, directory, **fields):
    prcalc.write_projections(given, directory)
    experiment = prcalc.read_experiment(directory)
    entries = (replace(experiment.entries[0], **fields), *experiment.entries[1:])
    prcalc.write_experiment(replace(experiment, entries=entries), directory / "experiment.toml", overwrite=True)
    return prcalc.read_projections(directory)


@pytest.mark.parametrize(("shift_hz", "phase_deg"), [(47.0, 0.0), (0.0, 30.0), (-13.0, -50.0)])
def test_a_shift_and_a_phase_are_undone(tmp_path, shift_hz, phase_deg):
    mended = read_with(recorded(shift_hz, phase_deg), tmp_path, direct_shift_hz=-shift_hz, direct_phase_deg=-phase_deg)
    expected = recorded().projections[0].data
    assert mended.projections[0].data[:, 20:-20] == pytest.approx(expected[:, 20:-20], abs=0.02 * float(expected.max()))
    assert (tmp_path / "experiment.toml").read_text().startswith("version = 3\n")


def test_they_need_a_direct_axis_and_must_stay_on_it(tmp_path):
    with pytest.raises(prcalc.PrcalcError, match="has no direct axis"):
        read_with(record(in_plane([0, 90]), [[0, 0]], [1]), tmp_path / "traces", direct_phase_deg=10.0)
    with pytest.raises(prcalc.PrcalcError, match="moves it off"):
        read_with(recorded(), tmp_path / "planes", direct_shift_hz=1e12)
