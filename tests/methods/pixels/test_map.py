"""map against dense solvers, and the model that it shares with maxent and gibbs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls
from support.pixels import SIX, small_problem, solved
from support.sets import in_plane, protein, record

from prcalc.api.reconstruct.spectrum import Reconstruction, reconstruct
from prcalc.model.lineshape import Window
from prcalc.timedomain.transforms import phased


def slopes(solver):
    """D such that the penalty on roughness is |Dx|²/2."""
    model, (depth, width) = solver.model, solver.model.shape
    across, down = (
        np.kron(np.eye(depth), np.diff(np.eye(width), axis=0)),
        np.kron(np.diff(np.eye(depth), axis=0), np.eye(width)),
    )
    return np.vstack([across / model.steps[0], down / model.steps[1]]) * np.sqrt(
        solver.penalty.smoothness / model.steps.prod()
    )


def test_weight_zero_is_scipys_nnls():
    solver, matrix, data = small_problem("map", smoothness=0)
    expected, distance = nnls(matrix, data, maxiter=10_000)
    found, fit = solved(solver, tolerance=5e-5)  # neighbouring voxels are nearly alike
    np.testing.assert_allclose(found, expected, atol=2e-3 * expected.max())
    assert np.linalg.norm(matrix @ found - data) == pytest.approx(distance, rel=1e-5)
    # And so is the spectrum that a user gets, at the usual tolerance.
    image = solver.model.draw(np.arange(len(expected)), expected * fit.data.unit)
    spectrum = reconstruct(solver.projections, "map", smoothness=0).array()
    np.testing.assert_allclose(spectrum, image, atol=1e-2 * image.max())


def test_both_penalties_match_nnls_on_the_augmented_system():
    solver, matrix, data = small_problem("map", smoothness=30, sparsity=2)
    stacked = np.vstack([matrix, slopes(solver)])
    lower = np.linalg.cholesky(stacked.T @ stacked)
    expected = nnls(lower.T, np.linalg.solve(lower, matrix.T @ data - 2), maxiter=10_000)[0]
    np.testing.assert_allclose(solved(solver)[0], expected, atol=1e-3 * expected.max())


def test_signed_and_smooth_is_a_linear_solve():
    solver, matrix, data = small_problem("map", smoothness=300, sparsity=0, signed=True)
    expected = np.linalg.solve(matrix.T @ matrix + slopes(solver).T @ slopes(solver), matrix.T @ data)
    assert expected.min() < -0.3 * expected.max()
    np.testing.assert_allclose(solved(solver)[0], expected, atol=1e-3 * expected.max())


def test_signed_and_sparse_meets_the_conditions_of_its_minimum():
    solver, matrix, data = small_problem("map", smoothness=0, sparsity=3, signed=True)
    found = solved(solver)[0]
    pull = matrix.T @ (data - matrix @ found)
    assert found.min() < 0 < found.max() and abs(pull).max() < 3.01
    np.testing.assert_allclose(pull[found != 0], 3 * np.sign(found[found != 0]), atol=0.01)


@pytest.mark.parametrize("slices", [0, 40])
def test_noise_is_white_and_of_unit_size_whatever_the_zero_filling_and_scans(slices):
    projections = protein(SIX, slices, peaks=5, signed=False, points=64, size=1024, noise=0.2)[0]
    louder = record(SIX, [[0, 0]], np.zeros((1, slices) if slices else 1), points=64, size=1024, noise=0.6).projections[
        0
    ]
    members = list(projections.projections)
    members[3] = replace(members[3], data=members[3].data + louder.data)
    model = Reconstruction(replace(projections, projections=tuple(members)), "map", {}).method.model
    np.testing.assert_allclose(
        [group.noise for group in model.samples.groups], np.hypot(0.2, 0.6 * (np.arange(6) == 3)), rtol=0.2
    )


def test_errors_of_gain_and_phase_do_not_reach_the_spectrum():
    projections = protein(in_plane(range(0, 180, 15)), signed=False)[0]
    members = list(projections.projections)
    members[2], members[7] = phased(members[2], 25), replace(members[7], data=3 * members[7].data)
    expected = reconstruct(projections, "map").array()
    found = reconstruct(replace(projections, projections=tuple(members)), "map").array()
    np.testing.assert_allclose(found, expected, atol=0.03 * expected.max())


def test_a_window_that_the_header_omits_is_taken_to_be_a_cosine():
    projections = protein(SIX, 0, peaks=4, signed=False)[0]
    assert projections.projections[0].tilt.processing.window == Window()
    bare = [
        replace(p, tilt=replace(p.tilt, processing=replace(p.tilt.processing, window=None)))
        for p in projections.projections
    ]
    expected = reconstruct(projections, "map").array()
    found = reconstruct(replace(projections, projections=tuple(bare)), "map").array()
    np.testing.assert_allclose(found, expected, atol=0.01 * expected.max())
