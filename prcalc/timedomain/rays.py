"""Projections as `Samples`. Here stand the policies for the noise and for a window that the header does not give."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import Chebyshev

from prcalc.errors import PrcalcError
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, nice_size
from prcalc.model.lineshape import Window, transform
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.model.ray import Ray
from prcalc.runtime.threads import ordered_map
from prcalc.timedomain.noise import ENOUGH_SLICES, noise_levels
from prcalc.timedomain.predicted import measured_only
from prcalc.timedomain.samples import Group, Samples, tilt_numbers
from prcalc.timedomain.transforms import Fid, to_time
from prcalc.timedomain.white import Subspace, usable_points

_LEAST_POINTS = 3  # with fewer, a projection is flat
_ZERO_FILLING = 3  # at least; a point then lies within a few per cent of every top
_WINDOW_DEGREE = 6  # a polynomial that follows any usual window to a few parts in a thousand
_LOWEST_WINDOW = 1e-3  # keeps relative errors finite where a measured window ends


def ray_samples(projections: ProjectionSet, threads: int = 1) -> Samples:
    """From separated projections, transformed or still in the time domain.

    The point at time zero is left out: it has lost its imaginary part, and it holds any offset of the baseline.
    """
    projections.require_separated()
    for projection in projections.projections:
        if projection.blank:
            raise PrcalcError(
                f"{projection.name}: holds only zeros; process it again, or set exclude = true in its entry"
            )
    fids, spectra = zip(*ordered_map(_in_both_domains, projections.projections, threads))
    levels = noise_levels(replace(projections, projections=spectra))
    extracted = sum((2 * len(fid.times_s)) ** 2 for fid in fids if not fid.complete)
    limits.require(extracted, limits.PLANE_POINTS, "pairs of time points in extracted projections")
    measured, windows = measured_only(spectra, fids, windows_of(spectra, fids), projections.name)
    tasks = zip(spectra, measured, windows, levels, tilt_numbers(projections.directions))
    groups = ordered_map(lambda task: _group(*task), tasks, threads)
    return Samples(projections.axes, projections.direct, tuple(groups), projections.name)


def rough_samples(projections: ProjectionSet, slices: Array, levels: Array) -> tuple[Samples, Array]:
    """Some slices only, quickly, with each projection's number of time points; `levels` are its `noise_levels`.

    What extraction removed counts as zero, and so does a flat projection.
    """
    some = projections.on_slices(slices)
    has_windows = all(projection.tilt.processing.window for projection in projections.projections)
    fids = [to_time(projection) for projection in (some if has_windows else projections).projections]
    points = np.array([len(fid.times_s) for fid in fids])
    if points.max() < _LEAST_POINTS:
        raise PrcalcError(f"{projections.name}: every projection is flat; check how they were processed")
    longest = fids[points.argmax()]
    silent = replace(longest, values=np.zeros_like(longest.values))
    fids = [fid if count >= _LEAST_POINTS else silent for fid, count in zip(fids, points)]
    windows, tilts = windows_of(some.projections, fids), tilt_numbers(some.directions)
    groups = []
    for projection, fid, window, level, tilt in zip(some.projections, fids, windows, levels, tilts):
        values = fid.values if has_windows else fid.values[:, slices]
        group = _group(projection, replace(fid, values=values, complete=True), window, level, tilt)
        groups.append(group if fid.complete else replace(group, at_zero=None))
    return Samples(some.axes, some.direct, tuple(groups), some.name), points


def spectrum_of(group: Group) -> Projection:
    """Fast path for rays: a group windowed and transformed again, with noise of standard deviation 1."""
    ray = group.ray
    assert ray
    values = np.zeros((ray.points, len(group.values)), np.complex64)
    values[ray.increments] = (group.values * group.window.astype(np.float32)).T
    if group.at_zero is not None:
        values[0] = group.at_zero * group.first_weight
    size = nice_size(_ZERO_FILLING * ray.points)
    data = transform(values, size, half_dwell=ray.half_dwell).real * np.float32(group.noise / group.spectrum_noise)
    tilt = Axis("TILT", 1.0, ray.sw_hz, 0.0, size)
    return Projection(group.name, ray.direction, tilt, data, half_dwell=ray.half_dwell)


def _in_both_domains(projection: Projection) -> tuple[Fid, Projection]:
    """Time-domain rows get the usual window, which sets the scale of heights, and a spectrum that shows their noise."""
    if not projection.tilt.time_domain:
        return to_time(projection), projection
    points, sw_hz, late = len(projection.data) // 2, projection.tilt.sw_hz, projection.half_dwell
    window = Window().starting(late).weights(points, sw_hz).astype(np.float32)
    values = (projection.data[::2] + 1j * projection.data[1::2]) * window[:, None]
    fid = Fid((np.arange(points) + 0.5 * late) / sw_hz, values, window, sw_hz)
    return fid, replace(projection, data=transform(values, points, half_dwell=late).real)


def windows_of(projections: Sequence[Projection], fids: Sequence[Fid]) -> list[Array]:
    """The header's; or else the one that the noise shows; or, in a few slices, the usual one after any zero filling."""
    unknown = [fid for fid in fids if fid.weights is None and fid.complete and fid.values.any()]
    measured = noise_window(unknown) if unknown and fids[0].values.shape[1] >= ENOUGH_SLICES else None
    windows = []
    for projection, fid in zip(projections, fids):
        points = len(fid.times_s)
        if fid.weights is not None:
            window = fid.weights
        elif measured is not None:
            window = np.maximum(measured(np.linspace(0, 1, points)) / measured(0), 0)
            window[0] *= 1 if projection.half_dwell else 0.5
        else:
            zero_filled = points < projection.tilt.full_size // 2 or not fid.complete
            usual = Window() if zero_filled else Window("none")
            window = usual.starting(projection.half_dwell).weights(points, fid.sw_hz)
        windows.append(window)
    return windows


def noise_window(fids: Sequence[Fid]) -> Chebyshev | None:
    """The window as a function of the share of the evolution time, from how the noise of quiet slices falls with time.

    Second differences along HN take out the smooth tails of strong lines, which decay and would pass for a window.
    """
    rough = [abs(np.diff(fid.values[1:] / abs(fid.values).max(), 2, axis=1)).astype(float) ** 2 for fid in fids]
    loudness = sum(power.mean(0) / max(np.median(power.mean(0)), 1e-300) for power in rough)
    quiet = np.argsort(loudness, kind="stable")[: max(len(np.atleast_1d(loudness)) // 2, 1)]
    profiles = [power[:, quiet].mean(1) for power in rough]
    shares = np.concatenate([np.linspace(0, 1, len(profile) + 1)[1:] for profile in profiles])
    if len(np.unique(shares)) <= _WINDOW_DEGREE or not all(profile.any() for profile in profiles):
        return None
    sizes = np.concatenate([np.sqrt(profile / profile.mean()) for profile in profiles])
    window = Chebyshev.fit(shares, sizes, _WINDOW_DEGREE, domain=(0, 1))
    for _ in range(2):  # the scatter of a measured size is in proportion to it
        relative = 1 / np.maximum(window(shares), _LOWEST_WINDOW + 0.02 * sizes.max())
        window = Chebyshev.fit(shares, sizes, _WINDOW_DEGREE, domain=(0, 1), w=relative)
    return window if window(0) > 0 else None


def _group(projection: Projection, fid: Fid, window: Array, level: float, tilt: int) -> Group:
    """`level` is the noise of a point of the spectrum, which sums that of all time points under the window."""
    used, noise = usable_points(projection, fid, window), float(level / np.linalg.norm(window))
    kept = at_zero = None
    if fid.complete:
        values = (fid.values[used] / (noise * window[used, None]).astype(np.float32)).T
        if used[0] == 1 and not projection.half_dwell and window[0]:
            at_zero = fid.values[0].real / np.float32(noise * window[0])
    else:
        subspace = Subspace.of(projection, window, used)
        kept = subspace.basis
        values = (projection.data.T @ (subspace.whitener.T @ kept / noise)).view(complex)
    steps = np.round(2 * fid.times_s[used] * fid.sw_hz) / 2
    return Group(
        name=projection.name,
        tilt=tilt,
        values=np.ascontiguousarray(values, np.complex64),
        times_s=np.outer(fid.times_s[used], projection.direction),
        noise=noise,
        window=window[used],
        first_weight=float(window[: used[0]].sum()),
        window_known=fid.weights is not None,
        ray=Ray(projection.direction, fid.sw_hz, steps),
        kept=kept,
        at_zero=at_zero,
    )
