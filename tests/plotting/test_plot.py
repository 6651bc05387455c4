"""What `plot` draws lies where the data does. Positions are read back from the figure and checked by bare formulas."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from support import referee

import prcalc
from prcalc import Axis, Experiment, PeakTable, Spectrum
from prcalc.model.experiment import Entry
from prcalc.plotting.request import Request
from prcalc.plotting.skyline import View, skylines

pytest.importorskip("matplotlib")

from support.pictures import centres, close, figure_of, marks

from prcalc.plotting.spectra import spectra_pages

HN, N, CO = Axis("HN", 800, 2400, 8.3, 96), Axis("N", 81, 2400, 118, 61), Axis("CO", 201, 2000, 176, 50)
CA = Axis("CA", 201, 6000, 55, 24)
PEAKS = PeakTable(
    ("HN", "N", "CO"),
    np.array([[9.2, 127.0, 173.0], [8.4, 110.0, 179.0], [7.5, 121.0, 177.5]]),
    np.array([1.0, -0.8, 0.6]),
    np.tile([60.0, 90, 90], (3, 1)),
    assignments=(("G1H", "G1N", "G1C"), ("A2H", "A2N", "G1C"), ("", "", "")),
)


def spectra_figure(spectra, request):
    (figure,) = spectra_pages(spectra, request)
    return figure


def shifts(axis):
    return axis.carrier_ppm + (axis.size // 2 - np.arange(axis.size)) * axis.sw_hz / axis.size / axis.obs_mhz


def gaussians(axes, columns, noise=0.01):
    """The array of PEAKS, with these columns as X, Y, ..."""
    grids = np.meshgrid(*map(shifts, axes[::-1]), indexing="ij")[::-1]
    data = noise * np.random.default_rng(0).normal(size=grids[0].shape)
    for ppm, height in zip(PEAKS.ppm, PEAKS.height):
        points = [(g - ppm[at]) * a.obs_mhz * a.size / a.sw_hz for g, a, at in zip(grids, axes, columns)]
        data += height * np.exp(-sum(p**2 for p in points) / 4)
    return data


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    root = tmp_path_factory.mktemp("plot")
    prcalc.write_spectrum(Spectrum.from_array((HN, N, CO), gaussians((HN, N, CO), (0, 1, 2))), root / "a.ft3")
    prcalc.write_spectrum(Spectrum.from_array((HN, CO, N), gaussians((HN, CO, N), (0, 2, 1))), root / "b.ucsf")
    prcalc.write_peaks(PEAKS, root / "peaks.tab")
    prcalc.write_peaks(PEAKS.transposed([1, 0]), root / "roots.csv")
    return root


def test_each_pair_of_axes_has_its_peaks_at_their_ppm_with_their_signs(files):
    panels = figure_of([files / "a.ft3"], peaks=files / "peaks.tab", level=["0.3"]).axes
    assert len(panels) == 3
    for panel, pair in zip(panels, ([0, 1], [0, 2], [1, 2])):
        axes = [(HN, N, CO)[at] for at in pair]
        assert [panel.get_xlabel(), panel.get_ylabel()] == [f"{axis.label} (ppm)" for axis in axes]
        assert close(centres(panel, "positive"), PEAKS.ppm[[0, 2]][:, pair], axes)
        assert close(centres(panel, "negative"), PEAKS.ppm[[1]][:, pair], axes)
        assert np.allclose(marks(panel), PEAKS.ppm[:, pair])


def test_on_the_canvas_ppm_rises_to_the_left_and_downwards(files):
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure = figure_of([files / "a.ft3"], plane=["HN", "CO"], level=["0.3"])
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba()).astype(int)
    rows, columns = np.nonzero(pixels[..., 0] - pixels[..., 2] > 60)  # the orange of the negative peak
    box = figure.axes[0].bbox
    from_left, from_bottom = (columns.mean() - box.x0) / box.width, (len(pixels) - rows.mean() - box.y0) / box.height
    assert from_left == pytest.approx((shifts(HN)[0] - 8.4) / 3 + 0.5 / 96, abs=0.005)
    assert from_bottom == pytest.approx((shifts(CO)[0] - 179) / (2000 / 201) + 0.5 / 50, abs=0.005)


def test_a_plane_shows_only_its_own_peak_and_name(files):
    options = {"region": ["hn=8.4"], "plane": ["CO", "N"], "peaks": files / "peaks.tab", "labels": True}
    (panel,) = figure_of([files / "a.ft3"], **options).axes
    assert len(centres(panel, "positive")) == 0
    assert close(centres(panel, "negative", 2), [[179, 110]], (CO, N))
    assert marks(panel).tolist() == [[179, 110]]
    assert [text.get_text() for text in panel.texts] == ["G1C-A2N"]


def test_the_lowest_contour_clears_the_noise_and_follows_it():
    for noise in 0.002, 0.05:
        spectrum = Spectrum.from_array((HN, N), gaussians((HN, N), (0, 1), noise))
        (panel,) = spectra_figure([spectrum], Request()).axes
        assert 3.5 * noise < panel.collections[0].levels[0] < 6 * noise
        assert (len(centres(panel, "positive")), len(centres(panel, "negative"))) == (2, 1)


def test_spectra_stored_in_different_orders_stand_side_by_side_alike(files):
    panels = figure_of([files / "a.ft3", files / "b.ucsf"], level=["0.3", "50%"], title=["one", "two"]).axes
    assert [panel.get_title("left") for panel in panels] == ["one", "two"] * 3
    for left, right in zip(panels[::2], panels[1::2]):
        assert (left.get_xlim(), left.get_ylim()) == (right.get_xlim(), right.get_ylim())
        assert np.allclose(centres(left, "positive"), centres(right, "positive"), atol=0.1)
        assert left.collections[0].levels[0] == pytest.approx(0.3)
        assert right.collections[0].levels[0] == pytest.approx(0.5, abs=0.05)


def test_a_transposed_plane_has_its_direct_axis_across_and_takes_a_3d_table():
    stored = replace(Spectrum.from_array((N, HN), gaussians((N, HN), (1, 0))), transposition=(1, 0))
    (panel,) = spectra_figure([stored], Request(peaks=PEAKS)).axes
    assert close(centres(panel, "negative", 3), [[8.4, 110]], (HN, N))
    assert np.allclose(marks(panel), PEAKS.ppm[:, :2])


def test_one_axis_gives_a_line(files):
    (panel,) = figure_of([files / "a.ft3"], plane=["N"]).axes
    high, low = marks(panel, "positive"), marks(panel, "negative")
    assert close([high[high[:, 1].argmax(), 0], low[low[:, 1].argmin(), 0]], np.array([127, 110]), [N], 1)
    assert panel.xaxis_inverted() and not panel.yaxis_inverted()


def test_a_one_point_peak_survives_pooling():
    wide, data = replace(HN, size=5000), np.zeros((61, 5000))
    data[20, 1234] = -1
    (panel,) = spectra_figure([Spectrum.from_array((wide, N), data)], Request()).axes
    assert close(centres(panel, "negative"), [[shifts(wide)[1234], shifts(N)[20]]], (wide, N), 3)


@pytest.mark.parametrize("table", ["peaks.tab", "roots.csv"])
def test_strips_pass_through_their_peaks(files, table):
    panels = figure_of([files / "a.ft3"], strips=files / table, level=["0.3"]).axes
    assert len(panels) == 3
    for panel, ppm, height in zip(panels, PEAKS.ppm, PEAKS.height):
        assert close(centres(panel, "positive" if height > 0 else "negative"), [ppm[[0, 2]]], (HN, CO))
        assert panel.get_xlim() == pytest.approx((ppm[0] + 3 / 32, ppm[0] - 3 / 32)) and panel.yaxis_inverted()
        assert panel.get_xticklabels()[0].get_text() == f"{ppm[0]:.2f}\n{ppm[1]:.2f}"


def test_peaks_of_one_amide_share_a_strip_in_each_spectrum(files, tmp_path):
    twice = PEAKS.rows(np.array([0, 0, 1]))
    prcalc.write_peaks(replace(twice, ppm=twice.ppm + np.outer([0, 1, 0], [0.01, 0.1, 4])), tmp_path / "two.tab")
    both = [files / "a.ft3", files / "b.ucsf"]
    for plane in None, ["HN", "CO"]:
        panels = figure_of(both, strips=tmp_path / "two.tab", plane=plane, level=["0.3"]).axes
        assert [panel.get_title() for panel in panels] == ["G1", "", "A2", ""]
        assert close(centres(panels[3], "negative"), [[8.4, 179]], (HN, CO))


def test_every_view_of_a_4d_equals_numpy():
    rng = np.random.default_rng(1)
    data = rng.normal(size=(4, 5, 6, 7)).astype(np.float32)
    axes = [replace(axis, size=size) for axis, size in zip((HN, N, CO, CA), data.shape[::-1])]
    views = []
    for _ in range(80):
        ranges = tuple(range(*sorted(rng.choice(axis.size + 1, 2, replace=False))) for axis in axes)
        views.append(View(ranges, tuple(rng.permutation(4)[: rng.integers(1, 3)].tolist())))
    for view, found in zip(views, skylines(Spectrum.from_array(axes, data), views)[0]):
        box = data.T[np.ix_(*view.ranges)].transpose(*view.hidden, *view.shown[::-1])
        behind = tuple(range(len(view.hidden)))
        assert np.array_equal(found.high, np.atleast_2d(box.max(behind)))
        assert np.array_equal(found.low, np.atleast_2d(box.min(behind)))


def test_a_4d_streams_by_in_little_memory():
    axes = [replace(axis, size=size) for axis, size in zip((HN, N, CO, CA), (256, 128, 48, 48))]
    spectrum = Spectrum(tuple(axes), lambda: (np.zeros((128, 256), np.float32) for _ in range(48 * 48)))
    tracemalloc.start()
    panels = spectra_figure([spectrum], Request()).axes
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(panels) == 6 and most < spectrum.nbytes / 15


def planar(degrees, **settings):
    return Entry((np.cos(np.radians(degrees)).round(12), np.sin(np.radians(degrees)).round(12)), **settings)


def test_predicted_peaks_lie_on_the_contours_of_folded_projections(tmp_path):
    entries = (planar(0), planar(-90), planar(20, sw_hz=450), planar(-60, sw_hz=700, half_dwell=True))
    rays = prcalc.simulate(PEAKS, Experiment((N, CO), entries, HN), projections=True, points=24)
    prcalc.write_projections(rays, tmp_path / "rays")
    prcalc.write_peaks(PEAKS, tmp_path / "peaks.list")
    panels = figure_of([tmp_path / "rays"], peaks=tmp_path / "peaks.list", level=["30%"]).axes
    assert np.allclose(marks(panels[0]), PEAKS.ppm[:, :2]) and np.allclose(marks(panels[1]), PEAKS.ppm[:, ::2])
    for panel, entry in zip(panels, entries):
        unfolded_hz = (PEAKS.ppm[:, 1:] - [118, 176]) * [81, 201] @ entry.direction
        squares = marks(panel, "folded")
        assert squares[:, 0].tolist() == PEAKS.ppm[abs(unfolded_hz) > (entry.sw_hz or np.inf) / 2, 0].tolist()
        drawn = np.array(sorted([*centres(panel, "positive").tolist(), *centres(panel, "negative").tolist()]))
        predicted = np.array(sorted([*marks(panel).tolist(), *squares.tolist()]))
        assert (abs(drawn - predicted) < [0.02, 0.005 * np.ptp(panel.get_ylim())]).all() and panel.yaxis_inverted()
    assert len(marks(panels[2], "folded")) and len(marks(panels[3], "folded"))
    (alone,) = figure_of([tmp_path / "rays/proj003.ft2"], peaks=tmp_path / "peaks.list", region=["HN=8.4"]).axes
    line = marks(alone, "positive")
    (mark,) = [*marks(alone), *marks(alone, "folded")]
    assert (abs(mark - line[line[:, 1].argmin()]) < 0.02 * np.ptp(line, axis=0)).all()


def test_predicted_peaks_lie_on_measured_folded_projections(case, tmp_path):
    directory = case("ubiquitin-measured")
    ppm, height = referee("score").read_truth(directory)[:2]
    tallest = np.argsort(-height)[:30]
    prcalc.write_peaks(PeakTable(("HN", "N", "CO"), ppm[tallest], height[tallest]), tmp_path / "true.tab")
    panels = figure_of([directory / "experiment.toml"], peaks=tmp_path / "true.tab", level=["90%"]).axes
    rays = prcalc.read_projections(directory)
    assert sum(len(marks(panel, "folded")) for panel in panels) > 100
    for panel, one in zip(panels[2:], rays.projections[2:]):
        x, y = np.concatenate([marks(panel), marks(panel, "folded")]).T
        under = one.data[abs(one.tilt.hz() - y[:, None]).argmin(1), abs(rays.direct.ppm() - x[:, None]).argmin(1)]
        assert len(under) == 30 and np.quantile(under, 0.1) > 0.15 * one.data.max()


def test_angles_on_the_circle_and_the_sphere(tmp_path):
    prcalc.write_experiment(Experiment((N, CO), (planar(0), planar(-30), planar(9, exclude=True))), tmp_path / "2.toml")
    (circle,) = figure_of([tmp_path / "2.toml"]).axes
    assert np.allclose(marks(circle, "directions"), [[1, 0], [0.75**0.5, -0.5]])
    assert [text.get_text() for text in circle.texts] == ["N", "CO", "0°", "-30°"]
    tilts = Experiment((N, CO, CA), (Entry((0.0, 0.0, 1.0)), Entry((0.6, 0.48, 0.64))), separated=False)
    prcalc.write_experiment(tilts, tmp_path / "3.toml")
    _, flat = figure_of([tmp_path / "3.toml"]).axes
    points = np.concatenate([marks(flat, "directions"), marks(flat, "opposites")])
    # On an equal-area map of the unit hemisphere, a cap's area is that of its disc: r² = 1 - cos.
    corner = np.array([0.6, 0.48]) / np.hypot(0.6, 0.48) * np.sqrt(1 - 0.64)
    wanted = [[0, 0], *(corner * [x, y] for x in (1, -1) for y in (1, -1))]
    assert np.allclose(sorted(points.round(5).tolist()), sorted(np.round(wanted, 5).tolist()), atol=1e-4)


def test_traces_show_the_least_converged_slice_by_chain(tmp_path):
    values = np.random.default_rng(2).normal(size=(2, 2, 40)).round(3)
    values[1, 1] += 8
    rows = [f"{(5, 9)[s]} {c + 1} {n + 1} {value}" for (s, c, n), value in np.ndenumerate(values)]
    (tmp_path / "trace.tab").write_text("\n".join(["VARS SLICE CHAIN SWEEP MISFIT", "FORMAT %d %d %d %f", *rows, ""]))
    for number, wanted in (None, values[1]), (5, values[0]):
        (panel,) = figure_of([tmp_path / "trace.tab"], slice=number).axes
        assert np.allclose([line.get_ydata() for line in panel.lines], wanted)
    with pytest.raises(prcalc.PrcalcError, match="nearest that was is 9"):
        figure_of([tmp_path / "trace.tab"], slice=8)


def test_a_table_gives_its_positions_and_a_judged_one_its_roc(files, tmp_path):
    panel = figure_of([files / "peaks.tab"]).axes[1]
    assert [line.get_xydata().tolist() for line in panel.lines] == [[[9.2, 173], [7.5, 177.5]], [[8.4, 179]]]
    assert panel.xaxis_inverted() and panel.yaxis_inverted()
    judged = replace(PEAKS, height=np.array([1.0, -4, 2]), columns={"TRUTH": np.array([3, 1, 0])})
    prcalc.write_peaks(judged, tmp_path / "judged.tab")
    roc, accuracy = figure_of([tmp_path / "judged.tab"], peaks=files / "peaks.tab", title=["_lv"]).axes
    assert roc.lines[0].get_xydata().tolist() == [[0, 0], [0, 1], [1, 1], [1, 2]]
    assert np.allclose(accuracy.lines[0].get_xydata(), [[100, 2 / 4], [50, 2 / 5], [25, 4 / 6]])
    assert roc.get_legend().get_texts()[0].get_text() == "_lv (best match score 0.67)"
