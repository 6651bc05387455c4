"""FIDs that a spike or a lost lock has spoilt. They are left out."""

import numpy as np

from prcalc.fitting.instrument.effect import Effect
from prcalc.fitting.instrument.evidence import Evidence

_ODD = 12.0  # times the residual power that a point with its signal usually has
_LEFT_OUT = 1e4  # times their noise; they then count for nothing, yet still show whether they were rightly blamed
_MOST_NAMED = 12


def estimate(evidence: Evidence, before: Effect) -> Effect:
    """Misfit and t1 noise grow with a point's signal, so each is compared with a + b·signal."""
    points, sums, squares = evidence.points, evidence.sums, np.square(before.noise)
    left, signal = sums.point_power.sum(0) * squares, sums.point_signal.sum(0) * squares + 1e-30
    usual = np.array([np.median(part) for part in np.split(left[points.real], points.starts[1:-1])])[points.group]
    strong = points.real & (signal >= np.quantile(signal[points.real], 0.8))
    expected = np.maximum(usual, 2 * len(sums.residual_power)) + signal * np.median((left / signal)[strong])
    spoilt = points.real & (left > _ODD * expected)
    if not spoilt.any() or points.slices == 1:
        return Effect()
    groups, number = points.samples.groups, np.arange(len(points)) - points.starts[points.group]
    if points.samples.on_rays:
        rays = [group.ray for group in groups if group.ray]
        names = [
            f"{rays[g].increments[at] + 1} of {groups[g].name}" for g, at in zip(points.group[spoilt], number[spoilt])
        ]
    else:
        spoilt = points.real & np.isin(number, number[spoilt])  # all groups are made of the same FIDs
        names = [str(at + 1) for at in np.unique(number[spoilt])]
    names, what = (
        list(dict.fromkeys(names)),
        "increments" if points.samples.on_rays else "points, in the order of recording,",
    )
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    report = f"spoilt FIDs: {what} {', '.join(names[:_MOST_NAMED])}{more} fit no peaks, and are left out"
    return Effect(noise=np.where(spoilt, _LEFT_OUT, 1.0), report=report, notable=True)
