"""`fit` on processed spectra, made from the bare formula of a damped signal."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import hilbert
from support import cubes

import prcalc
from prcalc.api.fit import fit_files
from prcalc.errors import PrcalcError
from prcalc.model.axis import Processing
from prcalc.model.lineshape import Window

POINTS = 14


def processed(count, late=False):
    """And the height of each peak in it, without the noise."""
    record = Processing(POINTS, Window(first_point=1.0 if late else 0.5), p0_deg=-90.0 * late, p1_deg=180.0 * late)
    axes = [replace(axis, size=32, processing=record) for axis in (cubes.H, cubes.C)[:count]]
    values, heights = cubes.along_direct(), cubes.AMPLITUDES
    for at, axis in enumerate(axes):
        signal = cubes.signal((np.arange(POINTS)[:, None] + late / 2) / axis.sw_hz, cubes.OFFSETS_HZ[:, [at + 1]])
        values = np.einsum("tcp,p...->ptc...", np.stack([signal.real, signal.imag], 1), values)
        heights = heights * cubes._transformed(abs(signal), axis.sw_hz, 32, late)[16]
    values = values.sum(0) + 0.02 * np.random.default_rng(2).standard_normal(values.shape[1:])
    for axis in axes[::-1]:
        values = np.moveaxis(cubes._transformed(values[:, 0] + 1j * values[:, 1], axis.sw_hz, 32, late), 0, -2)
    return prcalc.Spectrum.from_array((cubes.HN, *axes), values), heights


@pytest.mark.parametrize(
    ("count", "late", "name"),
    [(1, False, "a.ft2"), (2, True, "a%03d.ft3"), (2, False, "a.ucsf"), (1, False, "a.nv"), (2, False, "1/pdata/1")],
)
def test_the_peaks_have_the_spectrums_places_and_heights(tmp_path, count, late, name):
    spectrum, heights = processed(count, late)
    prcalc.write_spectrum(spectrum, tmp_path / name)
    plain = {"overwrite": False, "format": None, "threads": 1, "shard": None, "skip_existing": False}
    fit_files(tmp_path / name, None, tmp_path / "found.tab", **plain)
    found, order = prcalc.read_peaks(tmp_path / "found.tab"), np.argsort(-heights)
    assert len(found) == 3
    assert (abs(found.ppm - cubes.table(spectrum.axes).ppm[order]) < [0.002, 0.01, 0.08][: 1 + count]).all()
    np.testing.assert_allclose(found.height, heights[order], rtol=0.05)


def test_a_transposed_spectrum_gives_the_same_list():
    spectrum = processed(2)[0]
    turned = prcalc.Spectrum.from_array([spectrum.axes[at] for at in (2, 0, 1)], spectrum.array().transpose(1, 2, 0))
    found = prcalc.fit(replace(turned, transposition=(1, 2, 0)), threads=1)
    assert (abs(found.ppm - cubes.table(spectrum.axes).ppm[[0, 2, 1]]) < [0.002, 0.01, 0.08]).all()


def test_a_doubt_does_not_send_a_spectrum_to_check(messages):
    spectrum = processed(1)[0]
    dispersive = hilbert(spectrum.array(), axis=0).imag
    prcalc.fit(prcalc.Spectrum.from_array(spectrum.axes, dispersive), threads=1)
    assert any("look at its phases" in said for said in messages) and "prcalc check" not in "".join(messages)


def test_what_cannot_go_back_to_time_is_refused():
    spectrum = processed(1)[0]
    for wrong, said in (
        (spectrum.cut([range(24), range(4, 20)]), "axis 'H' is extracted"),
        (prcalc.Spectrum.from_array([cubes.HN, replace(cubes.H, size=4)], np.ones((4, 24))), "give one plane"),
        (prcalc.Spectrum.from_array([cubes.HN], np.ones(24)), "is a 1D spectrum"),
        (prcalc.Spectrum.from_array(spectrum.axes, np.zeros(spectrum.shape)), "only zeros"),
    ):
        with pytest.raises(PrcalcError, match=said):
            prcalc.fit(wrong)
