"""What we write for TopSpin, as nmrglue and a plain XML parser read it."""

from dataclasses import replace
from xml.etree import ElementTree

import nmrglue as ng
import numpy as np
import pytest
from support import EXAMPLES, cubes
from support.spectrometer import jcamp_text

import prcalc
from prcalc.api.shards import is_done
from prcalc.api.split import write_result
from prcalc.errors import PrcalcError
from prcalc.model.axis import Processing
from prcalc.model.lineshape import Window

AXES = (
    prcalc.Axis("HN", 600.13 * (1 + 4.7e-6), 8400, 4.7, 512).cut(range(30, 30 + 67)),
    prcalc.Axis("N", 60.8178, 2160, 118, 48, processing=Processing(20, Window("SP", (0.5, 0.98, 2)))),
    prcalc.Axis("CO", 150.93, 2100, 176, 66, processing=Processing(30, Window("GM", (5, 15, 0), 1), p1_deg=180)),
    prcalc.Axis("CA", 150.91, 4000, 54, 3),
)
FILES = "procs", "proc2s", "proc3s", "proc4s"


def spectrum(count, scale=1.0):
    shape = [axis.size for axis in AXES[:count]][::-1]
    return prcalc.Spectrum.from_array(AXES[:count], scale * np.random.default_rng(0).standard_normal(shape))


def contents(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


@pytest.mark.parametrize(("count", "scale"), [(1, 1), (2, 1e-20), (3, 3e12), (4, 1)])
def test_nmrglue_and_we_read_the_same_values_and_ppm(tmp_path, count, scale):
    given, home = spectrum(count, scale), tmp_path / "7/pdata/2"
    prcalc.write_spectrum(given, home)
    parameters, values = ng.bruker.read_pdata(str(home), [f"{count}{'r' * count}"], read_acqus=False)
    np.testing.assert_allclose(values, given.array(), rtol=0, atol=2e-9 * abs(values).max())
    for name, axis, nucleus in zip(FILES, given.axes, ("1H", "15N", "13C", "13C")):
        own = parameters[name]
        ppm = own["OFFSET"] - np.arange(own["SI"]) * own["SW_p"] / own["SF"] / own["SI"]
        np.testing.assert_allclose(ppm, axis.ppm(), atol=1e-9)
        assert own["AXNUC"] == nucleus
    again = prcalc.read_spectrum(home)
    np.testing.assert_allclose(again.array(), values, rtol=1e-7)
    for ours, axis in zip(again.axes, given.axes):
        assert ours.same_grid(axis) and ours.carrier_ppm == pytest.approx(axis.carrier_ppm)
        assert (ours.label, ours.processing) == (axis.label, axis.processing)


def test_under_raw_data_sf_is_the_frequency_of_zero_and_topspins_own_files_stay(tmp_path):
    own = tmp_path / "pdata/1"
    own.mkdir(parents=True)
    for name, values in {"acqus": {"BF1": 600.13}, "acqu2s": {"BF1": 60.8106}, "pdata/1/procs": {"SF": 600.13}}.items():
        (tmp_path / name).write_text(jcamp_text(values))
    (own / "peaklist.xml").write_text("picked in TopSpin")
    before = contents(own)
    with pytest.raises(PrcalcError, match="never replaced.*pdata/2"):
        prcalc.write_spectrum(spectrum(2), own, overwrite=True)
    with pytest.raises(PrcalcError, match="never replaced"):
        prcalc.write_peaks(prcalc.read_peaks(EXAMPLES / "hnco.tab"), own / "peaklist.xml", overwrite=True)
    assert contents(own) == before
    prcalc.write_spectrum(spectrum(2), tmp_path / "pdata/2/2rr")
    parameters = ng.bruker.read_procs_file(str(tmp_path / "pdata/2"))
    assert [parameters[name]["SF"] for name in FILES[:2]] == pytest.approx([600.13, 60.8106], abs=5e-5)
    assert all(map(prcalc.Axis.same_grid, prcalc.read_spectrum(tmp_path / "pdata/2").axes, AXES))


def test_an_earlier_spectrum_goes_whole_and_only_when_asked(tmp_path):
    home = tmp_path / "pdata/2"
    assert not is_done(home, None)
    prcalc.write_spectrum(spectrum(3), home)
    (home / "title").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(PrcalcError, match="add -ov"):
        prcalc.write_spectrum(spectrum(2), home)
    with pytest.raises(PrcalcError, match="NaN"):
        prcalc.write_spectrum(spectrum(2, np.nan), home, overwrite=True)
    assert contents(tmp_path) == before and is_done(home, None)
    prcalc.write_spectrum(spectrum(2), home, overwrite=True)
    assert sorted(path.name for path in home.iterdir()) == ["2rr", "proc", "proc2", "proc2s", "procs", "title"]


def test_a_peak_list_has_the_direct_axis_last_and_comes_back(tmp_path):
    peaks = prcalc.read_peaks(EXAMPLES / "hnco.tab").rows(np.arange(3))
    labels = np.array(["", '<a & "b">', ""])
    peaks = replace(peaks, assignments=(("G10H", "G10N", "T9C"), *[("",) * 3] * 2), columns={"ASS": labels})
    prcalc.write_peaks(peaks, tmp_path / "peaklist.xml")
    first, second, _ = ElementTree.parse(tmp_path / "peaklist.xml").findall("PeakList3D/Peak3D")
    assert [float(first.get(name)) for name in ("F3", "F2", "F1", "intensity")] == [*peaks.ppm[0], peaks.height[0]]
    assert (first.get("annotation"), second.get("annotation")) == ("T9C-G10N-H", labels[1])
    again = prcalc.read_peaks(tmp_path / "peaklist.xml")
    assert (again.labels, again.assignments) == (peaks.labels, peaks.assignments)
    assert np.array_equal(again.ppm, peaks.ppm) and again.columns["ASS"].tolist() == labels.tolist()


def test_topspins_own_list_is_read_and_a_cut_one_refused(tmp_path):
    text = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<PeakList modified="2024-01-01T10:00:00"><PeakList2D>\n'
        '<Peak2D F1="118.5" F2="8.25" annotation="Q2" intensity="-2.5E4" type="1"/></PeakList2D></PeakList>\n'
    )
    (tmp_path / "a.xml").write_text(text)
    peaks = prcalc.read_peaks(tmp_path / "a.xml")
    assert (peaks.ppm.tolist(), peaks.height.tolist()) == ([[8.25, 118.5]], [-25000])
    (tmp_path / "a.xml").write_text(text[:-30])
    with pytest.raises(PrcalcError, match="a.xml: is no whole XML"):
        prcalc.read_peaks(tmp_path / "a.xml")


def test_a_plane_goes_to_pdata_transformed_and_a_set_is_refused(tmp_path):
    data = cubes.scattered(1)
    full = replace(data, schedule=np.arange(12)[:, None], values=data.values[:12])
    write_result(full, tmp_path / "pdata/2", False)
    assert (tmp_path / "pdata/2/2rr").exists()
    with pytest.raises(PrcalcError, match="is for a spectrum"):
        write_result(cubes.scattered(2), tmp_path / "pdata/3", False)
