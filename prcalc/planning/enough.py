"""Whether to stop recording: the list has stopped changing, and nothing says that it lacks peaks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.fitting.fit import Fit, fit_samples
from prcalc.fitting.listing.warnings import crowding, prediction_errors
from prcalc.fitting.tuning import TUNING
from prcalc.matching.pairs import paired
from prcalc.model.arrays import Array
from prcalc.model.directions import span
from prcalc.model.scattered import ScatteredSet
from prcalc.timedomain.samples import Samples
from prcalc.timedomain.scattered import scattered_samples


@dataclass(frozen=True)
class Stopping:
    """Shares are of the peaks found. The first two were chosen on random experiments, fed a tilt at a time."""

    most_new: float = 0.025  # that the last tilt may add; the next then adds under 1%
    most_gone: float = 0.05  # that it may take away: ghosts go nearly all at once
    most_ambiguous: float = 0.02
    near_limit: float = 1.5  # times the least signal-to-noise ratio that counts
    most_near_limit: float = 0.2  # with more, about as many lie just below the limit
    most_missed: float = 0.05  # of a tilt's signal, by the peaks of the others
    least_complete: float = 0.8  # of the expected peaks or the anchors, some of which no time will show
    same_peak: float = 2.5  # half-widths within which two fits list the same peak
    same_tilt_deg: float = 1.0
    faint: float = 0.3  # of the usual signal-to-noise ratio of a tilt
    recent: int = 2  # tilts before each of which the set is fitted; earlier numbers of tilts are halved
    earlier_shares: tuple[float, ...] = (0.4, 0.8)  # of a scattered schedule; what follows them counts as a last tilt
    fewest_points: int = 8  # of one; fewer are not fitted


STOPPING = Stopping()


@dataclass(frozen=True, eq=False)
class Listing:
    """What a fit to the first so many tilts, or scattered points, finds."""

    tilts: int
    positions: Array  # as `Components.centres`
    resolution: Array
    ambiguous: int = 0
    near_limit: int = 0
    missed: float = 0.0  # the share of a typical tilt that the others fail to predict
    scattered: bool = False  # `tilts` then counts points
    crowded: bool = False  # too much for so few scattered points
    whole_grid: bool = False  # no point is left to record

    def __len__(self) -> int:
        return len(self.positions)

    @classmethod
    def of(cls, fit: Fit) -> "Listing":
        found, response = fit.found, fit.response
        scattered = not fit.samples.on_rays
        return cls(
            tilts=len(fit.samples.groups[0] if scattered else fit.samples.tilts),
            scattered=scattered,
            crowded=scattered and crowding(fit) > TUNING.most_crowding,
            positions=found.peaks.centres,
            resolution=response.resolution,
            ambiguous=int(found.ambiguous.sum()),
            near_limit=int((found.snr < STOPPING.near_limit * np.sqrt(fit.state.criterion.threshold)).sum()),
            missed=float(np.median(prediction_errors(fit))),
        )


@dataclass(frozen=True)
class Step:
    """A listing against the one before it."""

    tilts: int
    peaks: int
    new: int
    gone: int


@dataclass(frozen=True)
class Advice:
    steps: tuple[Step, ...]
    last: Listing
    completeness: float | None
    for_angles: tuple[str, ...]  # the reasons to record more of them, or more scattered points
    for_scans: tuple[str, ...]

    @property
    def enough(self) -> bool:
        return not (self.for_angles or self.for_scans)


def first_tilts(samples: Samples, count: int) -> Samples:
    wanted = samples.tilts[:count]
    return samples.with_groups([group for group in samples.groups if group.tilt in wanted])


def places_peaks(samples: Samples, tilted_axes: int) -> bool:
    """Whether its directions span the tilted axes, which come first."""
    return span([group.ray.direction[:tilted_axes] for group in samples.groups if group.ray], tilted_axes)


def earlier_listings(fit: Fit, tilted_axes: int, threads: int) -> list[Listing]:
    """Before the last tilts that could have changed the list. Each is fitted afresh, as it would have been then."""
    counts = _telling(fit)[::-1][: STOPPING.recent]
    while counts and counts[-1] > 1:
        counts.append(counts[-1] // 2)
    parts = (first_tilts(fit.samples, count) for count in reversed(counts))
    return [Listing.of(fit_samples(part, threads)) for part in parts if places_peaks(part, tilted_axes)]


def scattered_listings(data: ScatteredSet, threads: int) -> tuple[list[Listing], Fit | None]:
    """Of the first points in the order of recording, and of all; and the fit of all, unless they are too few.

    A point that was recorded before confirms nothing, so the shares are of the different ones.
    """
    first = np.sort(np.unique(data.schedule, axis=0, return_index=True)[1])
    whole_grid = len(first) == math.prod(data.grid)
    if len(first) < STOPPING.fewest_points or not np.ptp(data.schedule, axis=0).all():
        return [Listing(len(data), np.zeros((0, 1)), np.ones(1), scattered=True)], None
    samples, listings = scattered_samples(data), []
    for count in (int(share * len(first)) for share in STOPPING.earlier_shares):
        kept = np.arange(first[count])
        if count >= STOPPING.fewest_points and np.ptp(data.schedule[kept], axis=0).all():
            part = samples.with_groups([group.on_points(kept) for group in samples.groups])
            listings.append(Listing.of(fit_samples(part, threads)))
    fit = fit_samples(samples, threads)
    return [*listings, replace(Listing.of(fit), whole_grid=whole_grid)], fit


def _telling(fit: Fit) -> list[int]:
    """The places of the tilts, after the first, that have a new angle and a fair signal. Others confirm nothing."""
    samples, response = fit.samples, fit.response
    rays = {group.tilt: group.ray.direction for group in samples.groups if group.ray}
    directions = abs(np.array([rays[tilt] for tilt in samples.tilts]))
    nearest = np.tril(directions @ directions.T, -1).max(1)
    signal = np.sqrt(response.points.tilt_sums(response.energy))
    telling = (nearest < np.cos(np.radians(STOPPING.same_tilt_deg))) & (signal > STOPPING.faint * np.median(signal))
    return [at for at in range(1, len(telling)) if telling[at]]


def advise(listings: Sequence[Listing], completeness: float | None = None) -> Advice:
    """From listings of rising numbers of tilts.

    Signal that no peak explains is no reason to go on: water and artefacts stay, however many tilts there are.
    """
    last = listings[-1]
    steps = tuple(_step(now, before) for now, before in zip(listings, [None, *listings]))
    step, count = steps[-1], len(last)
    for_angles, for_scans = [], []
    if len(steps) < 2:
        few = "points for the last" if last.scattered else "tilts for one"
        for_angles.append(f"there are too few {few} to confirm the others")
    elif step.new > STOPPING.most_new * count or step.gone > STOPPING.most_gone * count:
        latest = f"{step.tilts - steps[-2].tilts} points" if last.scattered else "tilt"
        for_angles.append(f"the last {latest} added {step.new} peaks and took away {step.gone}")
    if last.crowded:
        for_angles.append("the peaks crowd the HN slices too much to be told from ghosts")
    if last.ambiguous > STOPPING.most_ambiguous * count:
        for_angles.append(f"{last.ambiguous} peaks fit about as well at another position")
    if last.missed > STOPPING.most_missed:
        for_angles.append(f"the other tilts fail to predict {last.missed:.0%} of a tilt")
    if last.whole_grid:
        for_angles.clear()
    if (len(steps) > 1 or last.whole_grid) and not count:
        for_scans.append("no peak stands above the noise")
    if last.near_limit > STOPPING.most_near_limit * count:
        for_scans.append(f"{last.near_limit} of {count} peaks are near the limit of detection, so more lie below it")
    if completeness is not None and completeness < STOPPING.least_complete:
        # Once the list is steady, what it lacks is too weak.
        (for_angles if for_angles and not for_scans else for_scans).append(f"the list is {completeness:.0%} complete")
    return Advice(steps, last, completeness, tuple(for_angles), tuple(for_scans))


def _step(now: Listing, before: Listing | None) -> Step:
    if before is None:
        return Step(now.tilts, len(now), len(now), 0)
    partner = paired(now.positions / now.resolution, before.positions / now.resolution, STOPPING.same_peak)
    kept = int((partner >= 0).sum())
    return Step(now.tilts, len(now), len(now) - kept, len(before) - kept)
