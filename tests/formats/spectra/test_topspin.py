"""TopSpin's processed data, as a spectrum and as projections."""

import shutil

import nmrglue as ng
import numpy as np
import pytest
from support import EXAMPLES, SHARED, needs_shared, shell
from support.spectrometer import jcamp_text

import prcalc
from prcalc.errors import PrcalcError
from prcalc.model.lineshape import inverse_transform

REAL = SHARED / "data" / "formats"


def write_pdata(directory, axes, data, tile, kind="<i4", **more):
    """`axes` and `tile` have the direct axis first."""
    directory.mkdir(parents=True)
    split = data.reshape([n for size, side in zip(data.shape, tile[::-1]) for n in (size // side, side)])
    tiled = split.transpose(*range(0, split.ndim, 2), *range(1, split.ndim, 2)) * 2**12
    tiled.astype(kind).tofile(directory / ("1r", "2rr", "3rrr")[data.ndim - 1])
    for name, axis, side in zip(("procs", "proc2s", "proc3s"), axes, tile):
        values = {
            "SI": axis.size, "XDIM": side, "SF": axis.obs_mhz, "SW_p": axis.sw_hz, "OFFSET": float(axis.ppm(0)),
            "AXNUC": f"<{axis.label}>", "NC_proc": -12, "BYTORDP": int(kind[0] == ">"), "DTYPP": 2 * ("f" in kind),
            "FTSIZE": axis.full_size, "STSR": axis.processing.first, "TDeff": 2 * axis.processing.points, "FT_mod": 6,
            "WDW": 3, "SSB": 2, "FCOR": 0.5,
        }  # fmt: skip
        (directory / name).write_text(jcamp_text(values | more))


def without_raw_data(name, tmp_path):
    """So that it keeps the spectrometer's ppm scale."""
    return shutil.copytree(REAL / name / "pdata/1", tmp_path / "1", copy_function=shutil.copyfile)


@needs_shared
@pytest.mark.parametrize("name", ["bruker_hmqc", "bruker_tiled"])
def test_real_files_equal_nmrglues_reading(name, tmp_path):
    dic, data = ng.bruker.read_pdata(str(REAL / name / "pdata/1"))
    spectrum = prcalc.read_spectrum(without_raw_data(name, tmp_path))
    assert np.array_equal(spectrum.array(), data.astype(np.float32))
    assert spectrum.axes[0].ppm(0) == pytest.approx(dic["procs"]["OFFSET"])
    assert [axis.time_domain for axis in spectrum.axes[1:]] == ([True] * 2 if "tiled" in name else [False])


@needs_shared
def test_the_record_of_a_real_strip_and_window_is_true(tmp_path):
    spectrum = prcalc.read_spectrum(without_raw_data("bruker_hmqc", tmp_path) / "2rr")
    direct, indirect = spectrum.axes
    assert (direct.carrier_ppm, direct.acquired_sw_hz) == pytest.approx((2819 / 600.2, 10822.51), rel=1e-4)
    assert indirect.carrier_ppm == pytest.approx(118, abs=1e-3) and indirect.processing.half_dwell
    # Taken back to the time domain, the signal ends where the record says, and as its window does.
    envelope = np.linalg.norm(inverse_transform(spectrum.array(), indirect.carrier_index, half_dwell=True), axis=1)
    points = indirect.processing.points
    assert envelope[points:].max() < 1e-3 * envelope[points - 1]
    tail = (envelope[:points] / indirect.processing.window.weights(points, indirect.sw_hz))[-8:]
    assert tail.max() < 1.4 * tail.min()


@pytest.mark.parametrize(("tile", "kind"), [((4, 3, 2), ">i4"), ((6, 2), "<f8"), ((12,), "<i4")])
def test_tiles_and_number_formats(tmp_path, tile, kind):
    axes = [
        prcalc.Axis(*one) for one in [("1H", 600, 3000, 8, 12), ("15N", 60.8, 2000, 118, 6), ("13C", 151, 900, 175, 4)]
    ]
    axes = axes[: len(tile)]
    data = np.random.default_rng(0).integers(-99, 99, [axis.size for axis in axes[::-1]])
    write_pdata(tmp_path / "7/pdata/1", axes, data, tile, kind)
    spectrum = prcalc.read_spectrum(tmp_path / "7")
    assert np.array_equal(spectrum.array(), data) and all(map(prcalc.Axis.same_grid, spectrum.axes, axes))
    (file,) = (tmp_path / "7/pdata/1").glob("[123]r*")
    file.write_bytes(file.read_bytes()[:-4])
    with pytest.raises(PrcalcError, match="cut short"):
        prcalc.read_spectrum(file)
    file.unlink()
    with pytest.raises(PrcalcError, match="process it in TopSpin"):
        prcalc.read_spectrum(file.parent)


def test_commands_take_pdata_as_projections_and_as_a_spectrum(tmp_path):
    experiment = prcalc.read_experiment(EXAMPLES / "hnco.toml")
    original = prcalc.simulate(prcalc.read_peaks(EXAMPLES / "hnco.tab"), experiment, projections=True)
    for number, one in enumerate(original.projections, 1):
        write_pdata(tmp_path / f"{number}/pdata/1", (original.direct, one.tilt), one.data, (32, 16), "<f8")
    shell(
        f"prcalc angles --experiment {EXAMPLES}/hnco.toml --files '{{number}}/pdata/1' -out experiment.toml 2> said "
        "&& prcalc convert -in 1/pdata/1/2rr -out first.ucsf",
        tmp_path,
    )
    assert "not found" not in (tmp_path / "said").read_text()
    assert np.allclose(prcalc.read_spectrum(tmp_path / "first.ucsf").array(), original.projections[0].data)
    for one, other in zip(prcalc.read_projections(tmp_path).projections, original.projections, strict=True):
        assert np.allclose(one.data, other.data) and np.allclose(one.tilt.hz(), other.tilt.hz())
        assert (one.tilt.processing.points, one.tilt.processing.window.name) == (other.tilt.processing.points, "SP")
