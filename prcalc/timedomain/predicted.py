"""Linear prediction leaves no mark in a header, but the noise ends where the measured points end."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.projections import Projection
from prcalc.report import log
from prcalc.timedomain.noise import ENOUGH_SLICES, clipped_deviation
from prcalc.timedomain.transforms import Fid, all_time_points

_SHARES = np.linspace(0.02, 1, 99)  # of a projection's time points
_EARLIEST, _LATEST = 0.2, 0.7  # at which the measured ones may end; later, a window falls as steeply
_STRETCH = 0.15  # over which the noise is averaged before and after
# Of its power, beyond what its fall so far would give. In a few slices, the peaks' tails pass for early noise.
_DROP = {True: 5.0, False: 25.0}
_FEWEST_POINTS = 16


def measured_only(
    spectra: Sequence[Projection], fids: Sequence[Fid], windows: Sequence[Array], name: str
) -> tuple[Sequence[Fid], Sequence[Array]]:
    """Without any predicted points."""
    share = measured_share(spectra, fids, fids[0].values.shape[1] >= ENOUGH_SLICES)
    if share < 1:
        said = "%s: its noise ends after %.0f%% of the time points; the rest were predicted, and are not used"
        log.info(said, name, 100 * share)
    kept = [slice(round(share * len(fid.times_s)) if fid.complete else None) for fid in fids]
    fids = [replace(fid, times_s=fid.times_s[own], values=fid.values[own]) for fid, own in zip(fids, kept)]
    return fids, [window[own] for window, own in zip(windows, kept)]


def measured_share(spectra: Sequence[Projection], fids: Sequence[Fid], many_slices: bool) -> float:
    """Of the time points, taking all projections to have been processed alike; 1 if none were predicted."""
    profiles = []
    for at in np.unique(np.linspace(0, len(fids) - 1, 16).astype(int)):
        fid, count = fids[at], len(fids[at].times_s)
        if fid.complete and count >= _FEWEST_POINTS:
            power = _in_quiet_slices(fid) if many_slices else _between_peaks(spectra[at], count)
            logarithm = np.log(power / (1 if fid.weights is None else fid.weights**2 + 1e-6) + 1e-300)
            profiles.append(
                np.interp(_SHARES, (np.arange(count) + 0.5) / count, logarithm - np.median(logarithm[: count // 4]))
            )
    if not profiles:
        return 1.0
    profile = np.median(profiles, axis=0)

    def mean(start: float) -> float:
        return float(profile[(max(start, 0) <= _SHARES) & (max(start, 0) + _STRETCH >= _SHARES)].mean())

    def misfit(end: float) -> float:
        """Of a line that steps down and bends at `end`."""
        near, after = ends[-1] + _STRETCH > _SHARES, end < _SHARES
        design = np.column_stack([np.ones(len(after)), _SHARES, after, after * _SHARES, after * _SHARES**2])[near]
        return float(np.var(profile[near] - design @ np.linalg.lstsq(design, profile[near])[0]))

    def drop(end: float) -> float:
        earlier, before, after = mean(end - 2 * _STRETCH - 0.05), mean(end - _STRETCH), mean(end + 0.05)
        return before - after - 1.5 * max(earlier - before, 0)

    ends = [
        end
        for end in _SHARES[(_SHARES > _EARLIEST + _STRETCH) & (_SHARES <= _LATEST)]
        if drop(end) > np.log(_DROP[many_slices])
    ]
    return float(min(np.arange(ends[0] - 0.1, ends[-1], 0.01), key=misfit)) if ends else 1.0


def _in_quiet_slices(fid: Fid) -> Array:
    """Second differences along the direct axis take out the smooth tails of strong lines."""
    power = abs(np.diff(fid.values / (abs(fid.values).max() or 1), 2, axis=1)).astype(float) ** 2
    return np.asarray(power[:, np.argsort(power.mean(0), kind="stable")[: power.shape[1] // 2]].mean(1))


def _between_peaks(spectrum: Projection, count: int) -> Array:
    from scipy import ndimage

    tall = ndimage.maximum_filter1d(abs(spectrum.data), len(spectrum.data) // 20 + 1, 0, mode="wrap")
    quiet = ndimage.gaussian_filter1d(
        1.0 * (tall < 4 * clipped_deviation(spectrum.data)), len(tall) / 160, 0, mode="wrap"
    )
    values = all_time_points(
        replace(spectrum, data=(spectrum.data * quiet / (tall.max() or 1)).astype(np.float32)), count
    )
    return np.asarray(ndimage.uniform_filter1d(np.square(abs(values), dtype=float).mean(1), count // 30 + 1))
