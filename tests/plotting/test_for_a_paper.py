"""Sizes, colours, pages and labels, read back from the figures and the files."""

import re
import struct
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import prcalc
from prcalc import Axis, Experiment, PeakTable
from prcalc.errors import OptionError
from prcalc.model.experiment import Entry
from prcalc.model.names import file_names_of, names_of
from prcalc.model.table_axes import TableAxes

pytest.importorskip("matplotlib")

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from support.pictures import centres, close, figure_of, marks, pages

from prcalc.api.plot import plot

HN, N = Axis("HN", 800, 2400, 8.3, 48), Axis("N", 81, 2400, 118, 24)
C, H = Axis("C", 201, 4000, 20, 20), Axis("H", 800, 2000, 0.7, 16)
NOES = np.array([[9.2, 127, 15, 0.2], [9.2, 127, 24, 1.3], [8.4, 110, 22, 0.1], [7.5, 121, 16, 1.2]])
AMIDES = PeakTable(
    ("HN", "N"), NOES[1:, :2], np.ones(3), assignments=(("G1H", "G1N"), ("A2H", "A2N"), ("W3HE1", "W3NE1"))
)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    root = tmp_path_factory.mktemp("paper")

    def write(name, ppm, axes):
        peaks = PeakTable(tuple(axis.label for axis in axes), ppm, np.ones(len(ppm)))
        widths = [3 * axis.step_hz for axis in axes]
        made = prcalc.simulate(peaks, Experiment(axes), lineshape="gaussian", width=widths, snr=300)
        prcalc.write_spectrum(made, root / name)

    write("free.ft2", AMIDES.ppm, (HN, N))
    write("bound.ft2", AMIDES.ppm + np.array([0.1, 2]), (replace(HN, sw_hz=3000), N))
    write("3d.ft3", NOES[:, :3], (HN, N, C))
    write("noesy.ft4", NOES, (HN, N, C, H))
    write("turned.ft4", NOES[:, [3, 1, 2, 0]], (H, N, C, HN))
    prcalc.write_peaks(AMIDES, root / "amides.tab")
    return root


@pytest.mark.parametrize(("size", "pixels"), [("8.5x6cm", (1003, 708)), ("3in x 50.8mm", (900, 600))])
def test_the_page_has_the_size_and_resolution_asked_for(files, tmp_path, size, pixels):
    plot([files / "free.ft2"], tmp_path / "a.png", size=size, dpi=300)
    assert struct.unpack(">II", (tmp_path / "a.png").read_bytes()[16:24]) == pytest.approx(pixels, abs=1)


def test_no_titles_leaves_the_axes_alone(files):
    figure = figure_of([files / "free.ft2"] * 2, no_titles=True)
    assert not figure.texts and {panel.get_title(side) for panel in figure.axes for side in ("left", "right")} == {""}
    assert figure.axes[0].get_xlabel() == "HN (ppm)"


def test_an_overlay_has_each_spectrum_in_its_colour_at_its_levels(files):
    options = {"level": ["0.2"], "factor": 2, "contours": 2, "colours": ["black", "ff0000,none"], "title": ["a", "b"]}
    figure = figure_of([files / "free.ft2", files / "bound.ft2"], overlay=True, **options)
    (panel,) = figure.axes
    assert [to_hex(one.get_edgecolor()[0]) for one in panel.collections] == ["#000000", "#ff0000"]
    assert [one.levels.tolist() for one in panel.collections] == [[0.2, 0.4]] * 2
    assert close(centres(panel, "positive"), AMIDES.ppm, (HN, N))
    assert -np.subtract(*panel.get_xlim()[::-1]) == pytest.approx(3000 / 800)
    assert [(text.get_text(), to_hex(text.get_color())) for text in figure.texts] == [
        ("a", "#000000"),
        ("b", "#ff0000"),
    ]


def test_strips_break_into_rows_and_pages_and_keep_their_pairs(files, tmp_path):
    both, options = [files / "3d.ft3"] * 2, {"strips": files / "amides.tab", "columns": 3, "rows": 2}
    first, second = pages(both, strip_width="0.5", **options)
    assert [[panel.get_title() for panel in page.axes] for page in (first, second)] == [
        ["G1", "", "A2", ""],
        ["W3HE1-NE1", ""],
    ]
    assert len({panel.bbox.y0 for panel in first.axes}) == 2 and first.axes[3].get_xlim() == pytest.approx((8.65, 8.15))
    plot(both, tmp_path / "a.pdf", **options)
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes())) == 2
    plot(both, tmp_path / "p{page}.svg", **options)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.pdf", "p01.svg", "p02.svg"]
    with pytest.raises(prcalc.PrcalcError, match="add -ov"):
        plot(both[:1], tmp_path / "p{page}.svg", **options)
    with pytest.raises(OptionError, match="several pages"):
        plot(both, tmp_path / "a.png", **options)


@pytest.mark.parametrize("name", ["noesy.ft4", "turned.ft4"])
def test_a_4d_gives_the_plane_of_each_amide(files, name):
    panels = figure_of([files / name], planes=files / "amides.tab", level=["0.4"]).axes
    assert [panel.get_title("left") for panel in panels[:2]] == ["G1", "A2"] and len(panels) == 3
    for panel, rows in zip(panels, ([1, 0], [2], [3])):
        assert close(centres(panel, "positive"), NOES[rows][:, [3, 2]], (H, C))


def test_each_table_has_its_own_axes(files, tmp_path):
    (tmp_path / "amides.csv").write_text("w1,w2\n127,9.2\n")
    (tmp_path / "noes.csv").write_text("w1,w2,w3,w4\n0.2,15,127,9.2\n0.1,22,110,8.4\n")
    axes = TableAxes(["N", "HN"], {"noes.csv": ["H", "C", "N", "HN"]})
    options = {"planes": tmp_path / "amides.csv", "peaks": tmp_path / "noes.csv", "axes": axes}
    assert marks(figure_of([files / "noesy.ft4"], **options).axes[0]).tolist() == [[0.2, 15]]


def test_an_hsqc_marks_what_it_can_of_a_3d_and_of_its_projections(files, tmp_path):
    amide, across, upright = figure_of([files / "3d.ft3"], peaks=files / "amides.tab").axes
    assert np.allclose(marks(amide), AMIDES.ppm) and np.allclose(marks(across, "edge")[:, 0], AMIDES.ppm[:, 0])
    assert np.allclose(marks(upright, "edge")[:, 0], AMIDES.ppm[:, 1])
    plan = Experiment((C, N), (Entry((0.0, 1.0)), Entry((0.6, 0.8))), HN)
    rays = prcalc.simulate(PeakTable(("HN", "N", "C"), NOES[:, :3], np.ones(4)), plan, projections=True)
    prcalc.write_projections(rays, tmp_path / "rays")
    plane, tilted = figure_of([tmp_path / "rays"], peaks=files / "amides.tab", level=["30%"]).axes
    assert np.allclose(marks(plane), AMIDES.ppm) and close(centres(plane, "positive"), AMIDES.ppm, (HN, N))
    assert np.allclose(marks(tilted, "edge")[:, 0], AMIDES.ppm[:, 0])
    assert max(line.get_zorder() for line in plane.lines) < plane.collections[0].get_zorder()


def test_a_cube_is_drawn_as_its_skyline_within_the_region(tmp_path):
    plan = Experiment((C, H), (Entry((1.0, 0.0)), Entry((0.6, 0.8))), HN, untilted=(N,))
    peaks = PeakTable(("HN", "N", "C", "H"), NOES, np.ones(4))
    prcalc.write_projections(prcalc.simulate(peaks, plan, projections=True), tmp_path / "cubes")
    prcalc.write_peaks(peaks, tmp_path / "a.tab")
    plane, _ = figure_of([tmp_path / "cubes"], peaks=tmp_path / "a.tab", region=["N=105:123"], level=["50%"]).axes
    assert np.allclose(marks(plane), NOES[2:, ::2]) and close(centres(plane, "positive"), NOES[2:, ::2], (HN, C))


def test_labels_in_a_crowd_cover_neither_each_other_nor_a_peak(tmp_path):
    ppm = np.random.default_rng(0).normal([8.3, 120], [0.5, 4], (150, 2))
    names = tuple((f"W{n}H", f"W{n}N") for n in range(100, 250))
    prcalc.write_peaks(PeakTable(("HN", "N"), ppm, np.ones(150), assignments=names), tmp_path / "a.tab")
    figure = figure_of([tmp_path / "a.tab"], labels=True, size="12cm", dpi=300)
    (panel,), renderer = figure.axes, FigureCanvasAgg(figure).get_renderer()
    boxes = {text.get_text(): text.get_window_extent(renderer).padded(-2) for text in panel.texts}
    points = panel.transData.transform(ppm)
    assert len(boxes) == 150 and not any(a.overlaps(b) for a, b in combinations(boxes.values(), 2))
    assert not any(box.count_contains(points) for box in boxes.values())
    led = panel.transData.transform(marks(panel, "leader")[::2])
    for number, point in enumerate(points, 100):
        beside = boxes[f"W{number}"].padded(6 * 300 / 72).contains(*point)
        assert beside or abs(led - point).sum(1).min() < 0.1


def test_a_series_gives_each_curve_with_its_errors_in_the_order_of_the_delays(tmp_path):
    heights = np.array([[1, 0.1, 0.5], [1, -0.05, 0.3], [1, 0.6, 0.8]])
    columns = {f"Z_A{at}": heights[:, at] for at in range(3)} | {"DZ_A1": np.full(3, 0.25)}
    prcalc.write_peaks(replace(AMIDES, columns=columns), tmp_path / "a.tab")
    panels = figure_of([tmp_path / "a.tab"], series="delay (ms)=0,80,20").axes
    assert panels[1].get_title("left") == "A2" and panels[1].get_xlabel() == "delay (ms)"
    assert marks(panels[1], "heights").tolist() == [[0, 1], [20, 0.3], [80, -0.05]]
    assert np.allclose(panels[1].collections[0].get_segments()[2], [[80, -0.3], [80, 0.2]])
    (panel,) = figure_of([tmp_path / "a.tab"], overlay=True).axes
    assert np.allclose(marks(panel, "heights")[:, 1], heights.ravel())
    assert np.allclose(figure_of([tmp_path / "a.tab"], plane=["N", "HN"]).axes[0].lines[0].get_xdata(), NOES[1:, 1])
    with pytest.raises(OptionError, match="each of the 3 sets"):
        figure_of([tmp_path / "a.tab"], series="0,1")


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["free.ft2"], {"size": "8x6"}, "cm, mm or in"),
        (["free.ft2"], {"size": "8mm"}, "check the unit"),
        (["3d.ft3"], {"size": "5x3cm"}, "no room"),
        (["free.ft2"], {"size": "100in", "dpi": 600}, "pixels"),
        (["free.ft2"], {"colours": ["blurple"]}, "a name, a hex code"),
        (["free.ft2"], {"strip_width": "1"}, "is for --strips"),
        (["free.ft2", "3d.ft3"], {"overlay": True}, "choose them with --plane"),
        (["3d.ft3"], {"planes": "amides.tab"}, "use --strips"),
    ],
)
def test_wrong_usage_is_explained(files, monkeypatch, names, options, message):
    monkeypatch.chdir(files)
    with pytest.raises(OptionError, match=message):
        figure_of(names, **options)


def test_spin_systems_are_named_without_their_chain():
    table = PeakTable(("", "", ""), NOES[:1, :3], np.ones(1), assignments=(("@-.@5..H", "@-.@5..N", "@-.@5-1..CA"),))
    assert names_of(table, [0], [0, 1]) + names_of(table, [0], [2]) == ["@5", "@5-1 CA"]


def test_file_names_are_safe_and_distinct():
    labels = np.array(["", "", "../x", "a b", "A_B", "", "/"])
    assigned = (("G1H", "G1N"), ("K6H|T7H", "K6N|T7N"), *[("", "")] * 5)
    table = PeakTable(("HN", "N"), np.zeros((7, 2)), np.ones(7), assignments=assigned, columns={"ASS": labels})
    assert file_names_of(table) == ["G1", "K6H-N_T7H-N", "x", "a_b__4", "A_B__5", "6", "__7"]


def marked(figure):
    return [sum(len(line.get_xdata()) for line in panel.lines if line.get_label() == "peaks") for panel in figure.axes]


def test_a_list_marks_only_the_spectrum_that_it_belongs_to(files, tmp_path):
    free, bound, amides = (files / name for name in ("free.ft2", "bound.ft2", "amides.tab"))
    prcalc.write_peaks(AMIDES.rows(np.arange(2)), tmp_path / "bound.list")
    prcalc.write_spectrum(prcalc.Spectrum.from_array((H, C), np.eye(20, 16)), tmp_path / "methyl.ft2")
    assert marked(figure_of([free, bound], peaks=amides)) == [3, 3]
    assert marked(figure_of([free, bound], peaks=tmp_path / "bound.list")) == [0, 2]
    assert marked(figure_of([tmp_path / "methyl.ft2", free], peaks=amides)) == [0, 3]
    assert marked(figure_of([free, bound, free], peaks=[amides, tmp_path / "bound.list", "none"])) == [3, 2, 0]


def test_titles_are_as_short_as_tells_them_apart_and_nuclei_name_axes(files, tmp_path):
    hsqc = prcalc.read_spectrum(files / "free.ft2")
    topspins = replace(hsqc, axes=(replace(hsqc.axes[0], label="1H"), replace(hsqc.axes[1], label="15N")))
    for name, spectrum in {"a/x.ft2": hsqc, "b/x.ft2": hsqc, "12/pdata/1": topspins}.items():
        prcalc.write_spectrum(spectrum, tmp_path / name)

    def titles(*names, **options):
        return [panel.get_title("left") for panel in figure_of([tmp_path / name for name in names], **options).axes]

    assert titles("a/x.ft2", "12/pdata/1", region=["HN=8:9"]) == ["x.ft2", "12/pdata/1"]
    assert titles("a/x.ft2", "b/x.ft2") == ["a/x.ft2", "b/x.ft2"]


def test_a_long_contact_sheet_goes_on_in_further_files(files, tmp_path, monkeypatch):
    monkeypatch.setattr("prcalc.plotting.request._READABLE_PANELS", 2)
    for module in "planes", "spectra":
        monkeypatch.setattr(f"prcalc.plotting.{module}._PAGE_COLUMNS", 2)
        monkeypatch.setattr(f"prcalc.plotting.{module}._PAGE_ROWS", 1)
    plot([files / "noesy.ft4"], tmp_path / "a.svg", planes=files / "amides.tab")
    plot([files / "free.ft2"] * 3, tmp_path / "b.svg")
    plot([files / "free.ft2"] * 3, tmp_path / "c.svg", columns=3)
    panels = {path.name: path.read_text().count('id="axes_') for path in tmp_path.iterdir()}
    assert panels == {"a.svg": 2, "a-02.svg": 1, "b.svg": 2, "b-02.svg": 1, "c.svg": 3}


def test_fitted_curves_rates_along_the_sequence_and_the_paths_of_a_titration(tmp_path):
    path, one, rates = tmp_path / "a.tab", np.ones(3), np.array([2.0, 5, 9])
    columns = {"Z_A0": one, "Z_A1": one / 2, "DELAY_A0": 0 * one, "DELAY_A1": one / 10, "RATE": rates, "DRATE": one}
    columns |= {"RATE_START": one, "RATE_END": 0 * one, "RATE_FLAG": np.array([0, 1, 0])}
    for at in range(2):
        columns |= {f"X_PPM_A{at}": AMIDES.ppm[:, 0] + 0.1 * at, f"Y_PPM_A{at}": AMIDES.ppm[:, 1] - at}
    prcalc.write_peaks(replace(AMIDES, columns=columns), path)
    for text, last in (None, 0.1), ("ms=0,100", 100):
        assert np.allclose(marks(figure_of([path], series=text).axes[1], "fitted")[-1], [last, np.exp(-0.5)])
    (panel,) = figure_of([path], by_residue="rate").axes
    assert marks(panel, "values").tolist() == [[1, 2], [3, 9]] and marks(panel, "flagged").tolist() == [[2, 5]]
    with pytest.raises(OptionError, match="no column of numbers 'CSP_A1'"):
        figure_of([path], by_residue="CSP_A1")
    prcalc.write_spectrum(prcalc.Spectrum.from_array((HN, N), np.eye(N.size, HN.size)), tmp_path / "a.ft2")
    (panel,) = figure_of([tmp_path / "a.ft2"], peaks=path).axes
    assert np.allclose(marks(panel, "paths")[:2], [[9.2, 127], [9.3, 126]])


def test_a_series_takes_brukers_delays(tmp_path):
    heights = {f"Z_A{at}": np.full(3, 0.5**at) for at in range(3)}
    prcalc.write_peaks(replace(AMIDES, columns=heights), tmp_path / "series.tab")
    (tmp_path / "vdlist").write_text("50u\n10m\n1\n")
    for text, title, scale in ("50u,10m,1s", "delay (s)", 1), (f"T (ms)={tmp_path}/vdlist", "T (ms)", 1000):
        (panel,) = figure_of([tmp_path / "series.tab"], series=text, overlay=True).axes
        assert panel.get_xlabel() == title
        np.testing.assert_allclose(marks(panel, "heights")[:3, 0], scale * np.array([50e-6, 0.01, 1]))
