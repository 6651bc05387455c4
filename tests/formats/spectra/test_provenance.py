"""The record in which a reconstruction hands on its method, noise and angles."""

from dataclasses import replace

import numpy as np
import pytest
from support import EXAMPLES, SAMPLES

from prcalc import (
    Axis,
    Spectrum,
    pick_peaks,
    read_experiment,
    read_peaks,
    read_spectrum,
    reconstruct,
    simulate,
    write_spectrum,
)
from prcalc.model.provenance import Provenance, tilts_of
from prcalc.model.shard import Shard

AXES = [Axis(label, 800.13, 1234.56789, 8.123456789, 4) for label in ("HN", "N", "CO", "CA")]


def written(path, made, count=3, **fields):
    spectrum = Spectrum.from_array(AXES[:count], np.zeros((4,) * count))
    write_spectrum(replace(spectrum, provenance=lambda: made, **fields), path)
    return read_spectrum(path)


def ridges(dwells_s):
    """What is the same for a direction and its opposite."""
    return np.einsum("pa,pb->pab", dwells_s, dwells_s).reshape(len(dwells_s), -1) / abs(dwells_s).max() ** 2


@pytest.mark.parametrize(("axes", "tilts"), [(2, 24), (3, 17)])
def test_the_longest_record_fits_beside_that_of_a_shard(tmp_path, axes, tilts):
    dwells_s = np.random.default_rng(0).uniform(-1e-3, 1e-3, (tilts, axes))
    dwells_s[0, 0] = 0
    dwells_s = np.vstack([dwells_s, dwells_s[3:] * [-1, 1, 1][:axes]])
    assert tilts_of([*dwells_s, np.full(axes, 1e-4)]) == ()
    made = Provenance("rjmcmc", 1.2345e-11, 12, True, tilts_of(dwells_s))
    shard, whole = Shard(1000, 1000, "0123456789abcdef-std"), replace(AXES[0], size=4096, carrier_shift=-123.456789)
    back = written(tmp_path / "part.ft", made, axes + 1, shard=shard, whole_x=whole)
    assert (back.shard, back.whole_x.size) == (shard, 4096)
    assert replace(back.provenance(), tilts=()) == replace(made, noise=pytest.approx(made.noise, 1e-3), tilts=())
    apart = abs(ridges(back.provenance().dwells_s)[:, None] - ridges(dwells_s)).max(2)
    assert apart.shape == (len(dwells_s),) * 2 and apart.min(0).max() < 1e-3


@pytest.mark.parametrize("name", ["a.ucsf", "a.nv", "1/pdata/1"])
@pytest.mark.parametrize(("count", "axes", "tilts"), [(2, 2, 24), (3, 2, 24), (4, 3, 17)])
def test_the_longest_record_fits_the_other_formats(tmp_path, name, count, axes, tilts):
    dwells_s = np.random.default_rng(0).uniform(-1e-4, 1e-4, (tilts, axes))
    made = Provenance("rjmcmc", 1.2345e-11, 12, count > axes, tilts_of(dwells_s))
    back = written(tmp_path / name, made, count).provenance()
    assert len(back.tilts) == tilts and back == written(tmp_path / "a.ft", made, count).provenance()
    assert written(tmp_path / "plain" / name, None, count).provenance() is None


def test_version_1_opens():
    made = read_spectrum(SAMPLES / "provenance-v1.ft3").provenance()
    assert replace(made, tilts=()) == Provenance("hblv", 0.25, 2, True)
    np.testing.assert_allclose(made.dwells_s, [[5e-4, 0], [0, 4e-4], [3e-4, 2e-4], [3e-4, -2e-4]], atol=1e-7)


@pytest.mark.parametrize(("old", "new"), [(b"PRMADE1", b"PRMADE2"), (b" 0.25 ", b" nan  "), (b"//", b"/?")])
def test_a_later_or_damaged_record_is_ignored_with_a_warning(tmp_path, messages, old, new):
    (tmp_path / "in.ft3").write_bytes((SAMPLES / "provenance-v1.ft3").read_bytes().replace(old, new))
    assert read_spectrum(tmp_path / "in.ft3").provenance() is None
    assert "is ignored" in messages[0]


def test_a_plane_that_bears_the_record_of_its_cube_is_picked_as_any_plane(tmp_path):
    made = read_spectrum(SAMPLES / "provenance-v1.ft3").provenance()
    plane = Spectrum.from_array(AXES[:2], np.pad([[9.0]], (1, 2)))
    assert pick_peaks(replace(plane, provenance=lambda: made)).height == pytest.approx([9])


@pytest.mark.parametrize("method", ["bp", "fbp"])
def test_the_noise_that_is_handed_on_is_that_of_a_linear_reconstruction(method):
    peaks, experiment = read_peaks(EXAMPLES / "hnco.tab"), read_experiment(EXAMPLES / "hnco.toml")
    one, other = (
        reconstruct(simulate(peaks, experiment, projections=True, snr=20, seed=seed), method, size=32, literal=True)
        for seed in (1, 2)
    )
    assert one.provenance().noise == pytest.approx(np.std(one.array() - other.array()) / np.sqrt(2), rel=0.2)
