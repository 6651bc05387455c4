"""simulate and project, against the bare formulas and through fbp."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import EXAMPLES, SHARED, needs_shared, shell

import prcalc
from prcalc import Axis, Experiment, PeakTable, PrcalcError, Spectrum, project, simulate
from prcalc.api.reconstruct.spectrum import reconstruct
from prcalc.api.split import split
from prcalc.model.directions import from_planar_angle, unit
from prcalc.model.experiment import Entry
from prcalc.planning.tilts import even_tilts, signed_directions

HN = Axis("HN", 800.13, 1600.0, 8.0, 12)
N, CO, CA = Axis("N", 81.08, 2400.0, 118.0, 48), Axis("CO", 201.22, 2000.0, 175.0, 40), Axis("CA", 201.2, 4000, 55, 32)
HA, CB = Axis("HA", 800.13, 1600.0, 4.5, 16), Axis("CB", 201.2, 6000.0, 30.0, 16)


def plan(axes, directions, direct=HN, **entry):
    return Experiment(tuple(axes), tuple(Entry(unit(n), **entry) for n in directions), direct)


def planar(count=12):
    return [from_planar_angle(angle) for angle in np.arange(count) * 180 / count]


def table(axes, indices, heights, width_points=3):
    """Peaks at these indices of each axis."""
    ppm = np.column_stack([axis.ppm(column) for axis, column in zip(axes, np.array(indices).T)])
    widths = np.broadcast_to(np.multiply(width_points, [axis.step_hz for axis in axes]), ppm.shape)
    return PeakTable(tuple(axis.label for axis in axes), ppm, np.array(heights, float), widths)


def top_hz(projection, slice_):
    """The tallest point, refined by a parabola."""
    trace = projection.data[:, slice_]
    at = trace.argmax()
    left, middle, right = trace[at - 1], trace[at], trace[at + 1]
    return projection.tilt.hz(at + (left - right) / (left - 2 * middle + right) / 2)


@pytest.mark.parametrize("shape", ["lorentzian", "gaussian"])
def test_spectrum_is_the_product_of_its_lines(shape):
    axes = (HN, N, CO, CA)
    peaks = table(axes, [[3.2, 10, 30.5, 7], [8, 33.3, 11, 20]], [2.5, -1])
    line = (lambda x: 1 / (1 + x**2)) if shape == "lorentzian" else (lambda x: np.exp(-np.log(2) * x**2))
    expected = 0
    for ppm, widths, height in zip(peaks.ppm, peaks.width_hz, peaks.height):
        parts = [line(2 * (a.ppm() - p) * a.obs_mhz / w) for a, p, w in zip(axes, ppm, widths)]
        expected = expected + height * np.einsum("x,y,z,a->azyx", *parts)
    shuffled = peaks.transposed([2, 0, 3, 1])
    assert np.allclose(simulate(shuffled, plan(axes[1:], []), lineshape=shape).array(), expected, atol=1e-6)


def test_a_line_narrower_than_a_point_does_not_vanish_between_two():
    plane = simulate(table((N, CO), [[10.5, 30]], [1], [0.1, 1]), plan((N, CO), [], None)).array()
    assert np.allclose([plane[30, 10], plane[30, 11], plane[31, 10]], [0.8, 0.8, 0.16])


def test_missing_widths_and_heights_have_defaults():
    bare = replace(table((N, CO), [[10, 30]], [np.nan]), width_hz=None)
    plane = simulate(bare, plan((N, CO), [], None)).array()
    assert np.allclose([plane[30, 10], plane[31, 10], plane[30, 9]], [1, 0.5, 0.5])
    plane = simulate(replace(bare, volume=np.array([-7.0])), plan((N, CO), [], None), width=[200]).array()
    assert np.allclose([plane[30, 10], plane[32, 10]], [-7, -3.5])


@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_peak_lies_at_n_dot_v(count):
    axes = (N, CO, CA, HA, CB)[:count]
    peaks = table((HN, *axes), [[5, 12.3, 29.1, 9.4, 11.2, 4.6][: count + 1]], [1], 1)
    directions = np.random.default_rng(count).normal(size=(6, count))
    offsets = peaks.offsets_hz((HN, *axes))[0, 1:]
    for one in simulate(peaks, plan(axes, directions), projections=True).projections:
        assert one.tilt.sw_hz == pytest.approx(np.abs(one.direction) @ [axis.sw_hz for axis in axes])
        assert abs(top_hz(one, 5) - offsets @ one.direction) < 0.05 * one.tilt.step_hz


@pytest.mark.parametrize("route", ["signals", "spectrum"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_narrow_width_folds_and_a_half_dwell_start_negates(route, sign):
    peaks = table((N, CO), [[8, 20]], [1])  # 800 Hz above the carrier
    experiment = plan((N, CO), [(1, 0)], None, sw_hz=1200.0, half_dwell=sign < 0)
    made = simulate(peaks, experiment, projections=route == "signals")
    (one,) = (made if route == "signals" else project(made, experiment, threads=1)).projections
    assert one.fold_sign == sign
    assert top_hz(replace(one, data=sign * one.data), 0) == pytest.approx(-400, abs=3)
    assert abs(one.data).max() == (sign * one.data).max()


@pytest.mark.parametrize("shape", ["lorentzian", "gaussian"])
def test_split_tilts_are_the_projections(shape):
    axes = (N, CO, CA)
    peaks = table((HN, *axes), [[5, 12.3, 29.1, 9.4], [6, 30, 8, 22]], [1, -2])
    tilts = replace(plan(axes, [(1, 0, 0), (1, 0, 2), (1, 2, 3)], half_dwell=True), separated=False)
    options = {"lineshape": shape, "window": "EM,20", "points": 20}
    direct = simulate(peaks, tilts, projections=True, **options)
    separated = split(simulate(peaks, tilts, tilts=True, **options), window="EM,20")
    assert len(direct) == len(separated) == 7 and separated.height_scale == direct.height_scale
    by_direction = {one.direction: one for one in direct.projections}
    for one in separated.projections:
        assert np.allclose(one.data, by_direction[one.direction].data, atol=1e-5)


@pytest.mark.parametrize("kind", ["spectrum", "projections", "tilts"])
def test_snr_and_seed(kind):
    wide = replace(HN, size=200)
    peaks, experiment = table((wide, N, CO), [[5, 12, 29]], [-3]), plan((N, CO), planar(4), wide)

    def made(**options):
        result = simulate(peaks, experiment, projections=kind == "projections", tilts=kind == "tilts", **options)
        if kind == "spectrum":
            return result.array()[None]
        return np.array([one.data for one in (split(result) if kind == "tilts" else result).projections])

    clean, noisy = made(), made(snr=25, seed=4)
    tallest = np.mean([abs(one).max() for one in clean])
    assert np.allclose([tallest / np.std(one) for one in noisy - clean], 25, rtol=0.05)
    assert np.array_equal(noisy, made(snr=25, seed=4)) and not np.array_equal(noisy, made(snr=25, seed=5))


def test_headers_record_the_window_and_time_points(tmp_path):
    import nmrglue

    peaks, experiment = table((HN, N, CO), [[5, 12, 29]], [1]), plan((N, CO), planar(4), points=21)
    prcalc.write_projections(simulate(peaks, experiment, projections=True, window="SP,0.45,0.95,2"), tmp_path / "set")
    header, _ = nmrglue.pipe.read(str(tmp_path / "set" / "proj002.ft2"))
    found = [header[f"FDF1{name}"] for name in ("TDSIZE", "APOD", "APODCODE", "APODQ1", "APODQ2", "APODQ3", "C1")]
    assert np.allclose(found, [21, 21, 1, 0.45, 0.95, 2, -0.5])


@pytest.mark.parametrize("route", ["signals", "spectrum"])
@pytest.mark.parametrize("count", [2, 3])
def test_fbp_returns_the_heights_of_the_table(route, count):
    axes = (N, CO, CA)[:count]
    indices = np.array([[2, 14, 26, 10], [9, 30, 13, 20]])[:, : count + 1]
    peaks = table((HN, *axes), indices, [5, -2], np.array([[1.5] + [3] * count, [1.5] + [4] * count]))
    uneven = [from_planar_angle(angle) for angle in (*range(0, 90, 3), *range(90, 180, 6))]
    experiment = plan(axes, uneven if count == 2 else [n for t in even_tilts(20, 3) for n in signed_directions(t)])
    made = simulate(peaks, experiment, projections=route == "signals", lineshape="gaussian")
    projections = made if route == "signals" else project(made, experiment, threads=1)
    spectrum = reconstruct(projections, "fbp", threads=1).array()
    assert np.allclose(spectrum[tuple(indices.T[::-1])], [5, -2], rtol=0.02)


def test_project_is_the_line_integral():
    """A Gaussian's projection is a Gaussian, and its points add up to the sum of the voxels."""
    peaks, experiment = table((N, CO), [[17.3, 25.6]], [1], [3, 5]), plan((N, CO), planar(7), None)
    spectrum = simulate(peaks, experiment, lineshape="gaussian")
    for one in project(spectrum, experiment, threads=1).projections:
        width = np.hypot(*(peaks.width_hz[0] * one.direction))
        line = np.exp2(-((2 * (one.tilt.hz() - peaks.offsets_hz((N, CO))[0] @ one.direction) / width) ** 2))
        expected = line * spectrum.array().sum() / line.sum()
        assert abs(one.data[:, 0] - expected).max() < 2e-3 * expected.max()


def test_project_at_right_angles_sums_any_data():
    data = np.random.default_rng(0).normal(size=(32, 64, 12))
    axes = (replace(N, size=64), replace(CO, size=32))
    first, second = project(Spectrum.from_array((HN, *axes), data), plan(axes, [(1, 0), (0, 1)]), threads=1).projections
    for one, expected in (first, data.sum(0)), (second, data.sum(1)):
        step = one.tilt.size // len(expected)
        assert abs(step * one.data[::step] - expected).max() < 0.02 * expected.std()
        assert np.allclose(one.data.sum(0), data.sum((0, 1)), atol=1e-3)


@pytest.mark.parametrize("axes", [(HN, N, CO), (HN, N, CO, CA), (N, CO), (N, CO, CA)], ids=len)
@pytest.mark.parametrize("knows_direct", [True, False])
def test_project_takes_axes_in_any_order(axes, knows_direct):
    axes = tuple(replace(axis, size=35 if axis is HN else axis.size // 4 + 1) for axis in axes)
    indirect = [axis for axis in axes if axis.label != "HN"]
    experiment = plan(indirect, np.random.default_rng(1).normal(size=(3, len(indirect))), HN if knows_direct else None)
    data = np.random.default_rng(2).normal(size=[axis.size for axis in axes])
    results = []
    for order in itertools.permutations(range(len(axes))):
        found = project(Spectrum.from_array([axes[i] for i in order], data.transpose(order).T), experiment, threads=2)
        assert found.direct == (axes[0] if len(axes) > len(indirect) else None)
        results.append(np.array([one.data for one in found.projections]))
    assert abs(np.array(results) - results[0]).max() < 1e-4 * abs(results[0]).max()


def test_project_follows_ppm_not_points():
    """Other sizes, another field, an extraction, and labels that only give the nucleus."""
    experiment = plan((N, CO), planar())
    stored = (Axis("1H", 600.1, 1200, 8, 12), Axis("13C", 150.9, 1200, 175.5, 61), Axis("15N", 60.81, 1700, 117, 70))
    peaks = PeakTable(("1H", "13C", "15N"), np.array([[8, 176.4, 111.0]]), np.ones(1))
    whole = simulate(peaks, plan(stored[1:], [], stored[0]), lineshape="gaussian", width=[100]).array()
    spectrum = Spectrum.from_array((*stored[:2], stored[2].cut(range(30, 70))), whole[30:])
    found = project(spectrum, experiment, threads=1)
    for one in found.projections:
        assert top_hz(one, 6) == pytest.approx(np.dot(one.direction, [-7 * 81.08, 1.4 * 201.22]), abs=1)
    assert reconstruct(found, "fbp", size=(192, 160), threads=1).array().max() == pytest.approx(1, abs=0.03)


def test_project_asks_when_axes_cannot_be_told_apart():
    axes = (CA, replace(CA, label="CB", size=20))
    data = np.random.default_rng(0).normal(size=(32, 20))
    unlabelled = Spectrum.from_array([replace(axis, label="13C") for axis in axes[::-1]], data)
    with pytest.raises(PrcalcError, match="--axes"):
        project(unlabelled, plan(axes, planar(3)))
    named = project(unlabelled, plan(axes, planar(3)), axes=["CB", "CA"], threads=1)
    labelled = project(Spectrum.from_array(axes, data.T), plan(axes, planar(3)), threads=1)
    assert np.allclose(named.projections[1].data, labelled.projections[1].data, atol=1e-4)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"ppm": np.array([[8, np.nan, 175]])}, {}, "peak 1 has no position"),
        ({"height": np.array([np.inf])}, {}, "heights"),
        ({"width_hz": np.array([[20, 1e12, 20]])}, {}, "widths in Hz"),
        ({}, {"projections": True, "tilts": True}, "not both"),
        ({}, {"window": "SP"}, "add --projections"),
        ({}, {"lineshape": "gauss"}, "did you mean 'gaussian'"),
        ({}, {"width": [1, 2]}, "one for each of HN, N, CO"),
        ({}, {"projections": True, "points": 1 << 40}, "past the limit"),
    ],
)
def test_simulate_refuses(change, options, message):
    with pytest.raises(PrcalcError, match=message):
        simulate(replace(table((HN, N, CO), [[5, 12, 29]], [1]), **change), plan((N, CO), planar(4)), **options)


@needs_shared
def test_simulate_from_a_shift_list(tmp_path):
    shifts, toml = SHARED / "data" / "shifts" / "ubiquitin.csv", EXAMPLES / "hnco.toml"
    shell(f"prcalc simulate -in {shifts} --sequence HNCO --experiment {toml} -out hnco.ft3", tmp_path)
    spectrum, known = prcalc.read_spectrum(tmp_path / "hnco.ft3"), prcalc.read_peaks(EXAMPLES / "hnco.tab")
    at = [axis.index_of_ppm(ppm).round().astype(int) for axis, ppm in zip(spectrum.axes, known.ppm.T)]
    assert spectrum.array()[tuple(at[::-1])].min() > 0.4
