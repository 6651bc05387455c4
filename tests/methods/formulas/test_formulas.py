"""Each compiled formula against its bare form in NumPy."""

import itertools
import platform
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support import ENV
from support.sets import AXES, grid_hz, in_plane, in_space, protein, record

from prcalc import PrcalcError, reconstruct
from prcalc.api.reconstruct.spectrum import Reconstruction
from prcalc.methods.formulas.kernels.binned import BINNED_MAXIMUM
from prcalc.methods.formulas.kernels.density import DENSITY_MAXIMUM
from prcalc.model.axis import Axis, Processing
from prcalc.model.projections import Projection, ProjectionSet

DEGREES = [0, 90, 17, -17, 38, -38, 55, -55, 71, -71, 8]


def awkward(dimensions, slices=35, count=11, positive=False):
    """Random data on projections that differ in size, width and carrier, some folded and some with a half dwell."""
    rng = np.random.default_rng(dimensions)
    axes = tuple(replace(axis, size=size) for axis, size in zip(AXES[:dimensions], (11, 9, 4)))
    directions = (
        in_plane(np.resize(DEGREES, count) + 3.0 * (np.arange(count) // 11)) if dimensions == 2 else in_space(2)
    )
    members = []
    for n in directions:
        size = int(rng.integers(20, 60))
        tilt = Axis("T", 100.0, rng.uniform(0.4, 1.3) * abs(n) @ [a.sw_hz for a in axes], 5.0, size, rng.uniform(-3, 3))
        data = rng.standard_normal((size, max(slices, 1))).astype(np.float32)
        members.append(
            Projection(
                "p",
                tuple(n),
                tilt,
                abs(data) if positive else data,
                half_dwell=not positive and rng.choice([1, -1]) < 0,
            )
        )
    return ProjectionSet(axes, Axis("HN", 800.0, 700.0, 8.0, slices) if slices else None, tuple(members))


def values(projections):
    """Every voxel's value in every projection, (projections, A, Z, Y, slices), by np.interp on the unfolded data."""
    found = []
    for p in projections.projections:
        size, wraps = p.tilt.size, np.arange(-3, 4)
        unfolded = np.concatenate([p.data * float(p.fold_sign) ** wrap for wrap in wraps])
        index = size // 2 + p.tilt.carrier_shift - grid_hz(projections.axes) @ p.direction * size / p.tilt.sw_hz
        found.append(np.stack([np.interp(index + 3 * size, np.arange(7 * size), column) for column in unfolded.T], -1))
    return np.array(found) if projections.direct else np.array(found)[..., 0]


def by_magnitude(stack):
    return np.take_along_axis(stack, abs(stack).argsort(0), 0)


def literal(projections, method, **options):
    return reconstruct(projections, method, literal=True, threads=2, **options).array()


def assert_equal_but_for_ties(ours, bare):
    assert (abs(ours - bare) > 1e-4).mean() < 3e-4


@pytest.mark.parametrize(("dimensions", "slices"), [(2, 35), (2, 0), (3, 35), (3, 0)])
def test_bp_lv_and_hblv_equal_their_formulas(dimensions, slices):
    projections = awkward(dimensions, slices)
    stack = values(projections)
    np.testing.assert_allclose(literal(projections, "bp"), stack.mean(0), atol=1e-5)
    assert_equal_but_for_ties(literal(projections, "lv"), by_magnitude(stack)[0])
    assert_equal_but_for_ties(literal(projections, "hblv"), by_magnitude(stack)[:3].mean(0))


@pytest.mark.parametrize("cut", [False, True])
def test_many_projections_taken_in_passes(cut):
    projections = awkward(2, count=71)
    stack = values(projections)
    if cut:  # all but five lose every point that a voxel falls on, so the later passes are empty
        far = lambda tilt: replace(tilt, carrier_shift=1e3, processing=Processing(full_size=4000))
        members = [replace(p, tilt=far(p.tilt)) if at % 16 else p for at, p in enumerate(projections.projections)]
        projections, stack = replace(projections, projections=tuple(members)), stack[::16]
    np.testing.assert_allclose(literal(projections, "bp"), stack.mean(0), atol=1e-5)
    assert_equal_but_for_ties(literal(projections, "lv"), by_magnitude(stack)[0])


@pytest.mark.parametrize(("count", "k"), [(11, 1), (11, 8), (11, 9), (11, 11), (30, 5), (30, 8), (33, 20), (5, 2)])
def test_hblv_for_any_k(count, k):
    projections = awkward(2, count=count)
    assert_equal_but_for_ties(literal(projections, "hblv", k=k), by_magnitude(values(projections))[:k].mean(0))


def test_exact_hblv_is_the_smallest_combination_and_equals_the_fast_form_on_positive_data():
    projections = awkward(2, count=7)
    stack = values(projections)
    means = np.array([stack[list(chosen)].mean(0) for chosen in itertools.combinations(range(7), 3)])
    assert_equal_but_for_ties(literal(projections, "hblv", k=3, exact=True), by_magnitude(means)[0])
    positive = awkward(2, positive=True)
    np.testing.assert_allclose(literal(positive, "hblv", k=4, exact=True), literal(positive, "hblv", k=4), atol=1e-5)


def test_exact_hblv_refuses_an_endless_search():
    with pytest.raises(PrcalcError, match="too many combinations"):
        literal(awkward(2, count=60), "hblv", k=30, exact=True)


def test_grouped_lv_averages_interleaved_groups():
    projections = awkward(2)
    stack = values(projections)[np.argsort(np.array(DEGREES) % 180)]
    bare = np.mean([by_magnitude(stack[first::3])[0] for first in range(3)], 0)
    assert_equal_but_for_ties(literal(projections, "lv", groups=3), bare)
    spatial = awkward(3)
    np.testing.assert_allclose(literal(spatial, "lv", groups=len(spatial)), values(spatial).mean(0), atol=1e-5)


def density(stack, at, width):
    sigma = width * np.ptp(stack, axis=0) / len(stack)
    return np.exp(-0.5 * ((stack - at) / sigma) ** 2).sum(0)


@pytest.mark.parametrize(("count", "width"), [(3, 2), (11, 2), (30, 2), (30, 0.7), (11, 6), (70, 2), (70, 1.5)])
def test_hist_finds_the_true_maximum_of_the_density(count, width):
    projections = awkward(2, slices=9, count=count)
    stack = values(projections)
    trials = stack.min(0) + np.linspace(0, 1, 40 * count)[:, None, None, None] * np.ptp(stack, axis=0)
    tallest = np.max([density(stack, at, width) for at in trials], 0)
    assert (density(stack, literal(projections, "hist", width=width), width) >= tallest * (1 - 1e-4)).all()


SMALL_4D = tuple(replace(axis, size=size) for axis, size in zip(AXES, (24, 21, 18)))


@pytest.mark.parametrize(("seed", "noise"), [(0, 0.01), (2, 0.05), (6, 0.01), (7, 0.02), (13, 0.02)])
def test_binned_hist_stays_within_a_hundredth_of_the_tallest_peak(seed, noise):
    given, _ = protein(in_space(30), slices=8, peaks=6, axes=SMALL_4D, points=8, size=32, noise=noise, seed=seed)
    binned, exact = (Reconstruction(given, "hist", {}) for _ in range(2))
    assert binned.method.formula is BINNED_MAXIMUM
    exact.method.formula, exact.method.parameter = DENSITY_MAXIMUM, 2
    found, expected = (job.spectrum(job.whole).array() for job in (binned, exact))
    assert 0 < abs(found - expected).max() < 0.01 * abs(expected).max()


def test_hist_is_exact_unless_it_is_smoothed_by_its_own_rule():
    given, _ = protein(in_space(30), slices=2, peaks=1, axes=SMALL_4D, points=8, size=32)
    for job in Reconstruction(given, "hist", {"literal": True}), Reconstruction(given, "hist", {}, smooth=0):
        assert job.method.formula is DENSITY_MAXIMUM


def test_gridded_bp_is_the_mean_of_the_finely_interpolated_projections():
    given, _ = protein(in_space(12), slices=3, peaks=3, axes=SMALL_4D, points=8, size=256, narrow=0.7, noise=0.02)
    job = Reconstruction(given, "bp", {})
    assert job.method.polar
    expected = np.tensordot(job.method.gains, values(given), 1) / len(given)
    assert abs(job.spectrum(job.whole).array() - expected).max() < 0.005 * abs(expected).max()


def constant(levels):
    tilt = Axis("T", 100.0, 4000.0, 5.0, 8)
    members = [
        Projection("p", tuple(n), tilt, np.full((8, 1), level, np.float32))
        for n, level in zip(in_plane(np.arange(len(levels)) * 180 / len(levels)), levels)
    ]
    return ProjectionSet(AXES[:2], None, tuple(members))


def test_hist_keeps_the_negative_peak_that_exact_hblv_loses():
    ridges_on_a_negative_peak = constant([6, 7, 8] + [-1] * 27)  # Ridge 2009
    np.testing.assert_allclose(literal(ridges_on_a_negative_peak, "hist"), -1, atol=0.01)
    small = replace(ridges_on_a_negative_peak, axes=tuple(replace(axis, size=2) for axis in AXES[:2]))
    np.testing.assert_allclose(literal(small, "hblv", k=8, exact=True), 0, atol=1e-6)
    np.testing.assert_allclose(literal(constant([2.5] * 5), "hist"), 2.5)


@pytest.mark.parametrize("method", ["bp", "lv", "hblv", "hist"])
def test_points_removed_by_extraction_do_not_vote(method):
    whole = constant([5, 5, 5, 5, 1])
    *rest, low = whole.projections
    kept = replace(low, tilt=low.tilt.cut(range(4, 7)), data=low.data[4:7])
    index = 4 - grid_hz(whole.axes) @ low.direction / 500
    spectrum = literal(replace(whole, projections=(*rest, kept)), method)
    np.testing.assert_allclose(spectrum[(index < 3.99) | (index > 6.01)], 5, rtol=1e-6)
    np.testing.assert_allclose(spectrum[(index > 4) & (index < 6)], literal(whole, method)[0, 0], rtol=1e-6)


@pytest.mark.parametrize("method", ["bp", "lv", "hblv", "hist"])
def test_a_point_that_extraction_took_from_half_of_the_projections_is_zero(method):
    whole = awkward(2, count=6, positive=True)
    middle = lambda p: range(p.tilt.size // 4, 3 * p.tilt.size // 4)
    members = [replace(p, tilt=p.tilt.cut(middle(p)), data=p.data[middle(p)]) for p in whole.projections]
    places = [p.tilt.index_of_hz(grid_hz(whole.axes) @ p.direction) % p.tilt.full_size for p in members]
    votes = sum(at <= p.tilt.size - 1 for at, p in zip(places, members))
    spectrum = reconstruct(replace(whole, projections=tuple(members)), method, smooth=0).array()
    assert {2, 3, 4} <= set(votes.ravel())
    np.testing.assert_array_equal(spectrum.any(-1), votes > 3)


def test_defaults_undo_a_wrong_scale_that_ruins_the_bare_formula():
    sound, _ = protein(in_plane(DEGREES), signed=False)
    weak = replace(sound.projections[4], data=sound.projections[4].data * 0.3)
    spoilt = replace(sound, projections=(*sound.projections[:4], weak, *sound.projections[5:]))
    assert literal(spoilt, "lv").max() < 0.4 * literal(sound, "lv").max()
    tops = [reconstruct(one, "lv").array().max() for one in (spoilt, sound)]
    assert tops[0] == pytest.approx(tops[1], rel=0.1)


def test_a_projection_drowned_in_noise_is_left_out_with_a_warning(caplog):
    sound, _ = protein(in_plane(DEGREES), signed=False)
    noise = np.random.default_rng(0).normal(0, 8, sound.projections[0].data.shape).astype(np.float32)
    spoilt = replace(
        sound,
        projections=(replace(sound.projections[0], data=sound.projections[0].data + noise), *sound.projections[1:]),
    )
    rest = reconstruct(replace(sound, projections=sound.projections[1:]), "lv").array()
    assert np.corrcoef(reconstruct(spoilt, "lv").array().ravel(), rest.ravel())[0, 1] > 0.99
    assert "p0: is left out" in caplog.text


def test_a_coarse_projection_is_interpolated_without_clipping_the_peak():
    arguments = in_plane(DEGREES), [[150.0, -1500 / 33 * 4]], [1.0]
    coarse, fine = (reconstruct(record(*arguments, size=size), "lv", smooth=0).array().max() for size in (48, 768))
    assert coarse == pytest.approx(fine, rel=0.05)
    assert literal(record(*arguments, size=48), "lv").max() < 0.85 * fine


@pytest.mark.parametrize("method", ["bp", "lv", "hblv", "hist", "fbp"])
def test_empty_projections_give_an_empty_spectrum(method):
    tilt = Axis("T", 100.0, 4000.0, 5.0, 8, processing=Processing())
    zeros = constant([0] * 4)
    zeros = replace(zeros, projections=tuple(replace(p, tilt=tilt) for p in zeros.projections))
    assert not reconstruct(zeros, method).array().any()


ASSEMBLY = """
import numpy as np
from prcalc.operators.kernels import sums
from prcalc.runtime import jit
from prcalc.runtime import simd
@jit.kernel
def one_voxel(table, offsets, weights, count):
    block, rows, shares = simd.pointer(table, 0), simd.pointer(offsets, 0), simd.pointer(weights, 0)
    sums.add_values(block, rows, shares, count, 0, 0.0, block)
one_voxel(np.zeros((4, 32), "f"), np.zeros((1, 2), "i"), np.zeros((1, 2, 2), "f"), 2)
print(*one_voxel.inspect_asm().values())
"""


@pytest.mark.skipif(not re.search("x86|amd64", platform.machine().lower()), reason="reads x86 code")
def test_the_inner_loop_is_fused_vector_code_on_avx2(tmp_path):
    haswell = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma", "PRCALC_CACHE": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", ASSEMBLY], env=ENV | haswell, capture_output=True, text=True)
    assert len(re.findall(r"vfmadd\d+ps.*ymm", done.stdout)) >= 8, done.stderr
    assert "gather" not in done.stdout and "zmm" not in done.stdout


@pytest.mark.parametrize("method", ["lv", "hblv", "bp"])
def test_a_blank_projection_is_left_out(method, caplog):
    given, _ = protein(in_plane(DEGREES), slices=9, peaks=3)
    *rest, last = given.projections
    found = reconstruct(replace(given, projections=(*rest, replace(last, data=0 * last.data))), method).array()
    without = reconstruct(replace(given, projections=tuple(rest)), method).array()
    assert "p10: only zeros" in caplog.text
    np.testing.assert_allclose(found, without, atol=0.1 * without.max())


@pytest.mark.parametrize(("size", "warned"), [(24, True), (48, False)])
def test_projections_without_zero_filling_are_warned_of(size, warned, caplog):
    reconstruct(protein(in_plane(DEGREES), slices=0, points=24, size=size)[0], "fbp")
    assert ("zero-fill the tilted axis" in caplog.text) == warned
