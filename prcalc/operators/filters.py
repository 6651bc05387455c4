"""The weights that turn a sum over rays into a Fourier transform."""

import numpy as np

from prcalc.model.arrays import Array

_SAME = 1e-3  # radians
_BEARINGS, _NEIGHBOURS = 720, 12


def solid_angles(directions: Array) -> Array:
    """Each ray's share of the half circle or half sphere: its Voronoi cell, divided among rays that coincide.

    The cell's edge is found along evenly spread bearings. SciPy's exact cells take longer to import than a 4D
    spectrum's whole set-up.
    """
    rays = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    planar = rays.shape[1] == 2
    turns = (np.arange(_BEARINGS) + 0.5) * 2 * np.pi / _BEARINGS
    bearings = np.array([[1.0], [-1.0]]) if planar else np.column_stack([np.cos(turns), np.sin(turns)])
    both, tangents = np.vstack([rays, -rays]), np.linalg.svd(rays[:, None])[2][:, 1:]
    shares = []
    for ray, tangent in zip(rays, tangents):
        closeness = both @ ray
        same = closeness > np.cos(_SAME)
        closeness[same] = -np.inf
        near = np.argsort(-closeness)[:_NEIGHBOURS]
        for _ in range(2):  # the nearest bound the cell; only rays within twice that bound can cut it further
            cotangents = (tangent @ both[near].T / (1 - closeness[near])).T @ bearings.T
            edge = np.arctan2(1, cotangents.max(0))
            near = closeness >= np.cos(min(2.001 * edge.max(), np.pi))
        shares.append((edge.sum() if planar else 2 * np.pi * (1 - np.cos(edge)).mean()) / same.sum())
    return np.array(shares)


def ramp(points: int, dwell_s: float, dimensions: int, half_dwell: bool) -> Array:
    """|t|^(d-1)·Δt for each time point of a ray, doubled for the negative times that mirror them.

    In a plane |t| has a corner at zero, where the Euler-Maclaurin formula corrects the sum. Without it the baseline
    sinks by the spectrum's mean. The point at time zero is taken to be halved already.
    """
    steps = (np.arange(points) + 0.5 * half_dwell) ** (dimensions - 1)
    if dimensions == 2:
        steps[0] += -1 / 24 if half_dwell else 1 / 6
    return np.asarray(2 * steps * dwell_s**dimensions)
