"""Whether to stop recording: the list has stopped changing, and nothing says that it lacks peaks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from prcalc.fitting.fit import Fit, fit_samples
from prcalc.fitting.listing.warnings import prediction_errors
from prcalc.matching.pairs import paired
from prcalc.model.arrays import Array
from prcalc.model.directions import span
from prcalc.timedomain.samples import Samples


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


STOPPING = Stopping()


@dataclass(frozen=True, eq=False)
class Listing:
    """What a fit to the first so many tilts finds."""

    tilts: int
    positions: Array  # as `Components.centres`
    resolution: Array
    ambiguous: int = 0
    near_limit: int = 0
    missed: float = 0.0  # the share of a typical tilt that the others fail to predict

    def __len__(self) -> int:
        return len(self.positions)

    @classmethod
    def of(cls, fit: Fit) -> "Listing":
        found, response = fit.found, fit.response
        return cls(
            tilts=len(fit.samples.tilts),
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
    for_angles: tuple[str, ...]  # the reasons to record more of them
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
        for_angles.append("there are too few tilts for one to confirm the others")
    elif step.new > STOPPING.most_new * count or step.gone > STOPPING.most_gone * count:
        for_angles.append(f"the last tilt added {step.new} peaks and took away {step.gone}")
    if last.ambiguous > STOPPING.most_ambiguous * count:
        for_angles.append(f"{last.ambiguous} peaks fit about as well at another position")
    if last.missed > STOPPING.most_missed:
        for_angles.append(f"the other tilts fail to predict {last.missed:.0%} of a tilt")
    if len(steps) > 1 and not count:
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
