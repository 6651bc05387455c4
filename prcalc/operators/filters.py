"""The weights that turn a sum over rays into a Fourier transform."""

import numpy as np

from prcalc.model.arrays import Array

_SAME = 1e-3  # radians


def solid_angles(directions: Array) -> Array:
    """Each ray's share of the half circle or half sphere: its Voronoi cell, divided among rays that coincide."""
    closeness = abs(directions @ directions.T)
    distinct, cell, sharing = np.unique((closeness > np.cos(_SAME)).argmax(1), return_inverse=True, return_counts=True)
    rays = directions[distinct] / np.linalg.norm(directions[distinct], axis=1, keepdims=True)
    if rays.shape[1] == 2:
        angles = np.arctan2(rays[:, 1], rays[:, 0]) % np.pi
        order = np.argsort(angles)
        gaps = np.diff(angles[order], append=angles[order[0]] + np.pi)
        areas = ((gaps + np.roll(gaps, 1)) / 2)[np.argsort(order)]
    else:
        from scipy.spatial import SphericalVoronoi

        areas = SphericalVoronoi(np.vstack([rays, -rays])).calculate_areas()[: len(rays)]
    return np.asarray(areas[cell] / sharing[cell])


def ramp(points: int, dwell_s: float, dimensions: int, half_dwell: bool) -> Array:
    """|t|^(d-1)·Δt for each time point of a ray, doubled for the negative times that mirror them.

    In a plane |t| has a corner at zero, where the Euler-Maclaurin formula corrects the sum. Without it the baseline
    sinks by the spectrum's mean. The point at time zero is taken to be halved already.
    """
    steps = (np.arange(points) + 0.5 * half_dwell) ** (dimensions - 1)
    if dimensions == 2:
        steps[0] += -1 / 24 if half_dwell else 1 / 6
    return np.asarray(2 * steps * dwell_s**dimensions)
