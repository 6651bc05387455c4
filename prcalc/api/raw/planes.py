"""The raw sets of a series, imported alike: with one region and one phase, so that each keeps its sign."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from prcalc.api.raw.description import Description, describe
from prcalc.api.raw.options import Options
from prcalc.api.raw.tilts import finished, phases_of
from prcalc.api.raw.transform import Transformed, transform
from prcalc.errors import PrcalcError
from prcalc.formats.experiment.files import read_for_schedule
from prcalc.formats.io.source import Place
from prcalc.formats.sets.files import SparseData
from prcalc.formats.vendors import directory
from prcalc.formats.vendors.programs import read_programs
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.processing.direct import usable_columns
from prcalc.processing.phases import Phases
from prcalc.report import log

_VOTERS = 3
_COHERENT = 0.9  # the correlation from which two first FIDs tell the phase between them
_TURNED_DEG = 10.0  # from which a set was recorded with another phase; the fit takes up less


@dataclass(frozen=True, eq=False)
class Plane:
    data: SparseData
    scans: int
    amplification: float  # of the receiver


@dataclass(frozen=True, eq=False)
class _Unphased:
    job: Description
    options: Options
    spectra: Transformed

    @property
    def first_fids(self) -> Array:
        """The spectra of the earliest increment, away from the water."""
        start = self.spectra.starts[0]
        usable = usable_columns(self.job.whole.cut(self.spectra.background.kept))
        return np.asarray(start.block[start.counts.sum(1).argmin()][..., usable], complex).ravel()

    @property
    def strength(self) -> float:
        """The signal of one scan at a gain of 1."""
        return float(np.linalg.norm(self.first_fids)) / self.spectra.data[0].scans / self.job.first.amplification

    def plane(self, phases: Phases, *, reported: bool) -> Plane:
        data = finished(self.job, self.spectra, phases, self.options, reported=reported)
        name = f"{self.job.first.name}, plane {self.options.plane}" if self.options.plane else data.name
        name = str(Path(self.job.first.name).parent) if name == "raw data" else name
        return Plane(replace(data, name=name), self.spectra.data[0].scans, self.job.first.amplification)


def plane_count(source: Place, experiment: Place | None = None) -> int:
    """An experiment file that gives the rows of every dimension overrides what the parameters say."""
    count = directory.plane_count(Path(source), read_programs())
    return 1 if count > 1 and experiment and read_for_schedule(experiment).rows else count


def import_planes(sources: Sequence[Place], experiment: Place | None) -> list[list[Plane]]:
    """Those of each source. All get the phases of one strong plane, whose peaks are then positive."""
    groups = _transformed(sources, experiment)
    leaders = [max(group, key=lambda one: one.strength) for group in groups]
    (best, phases), found = _phased(leaders), []
    for group, leader in zip(groups, leaders):
        own = phases if leader is best else _turned(phases, leader, best)
        found.append([one.plane(own, reported=one is best) for one in group])
    return found


def strongest_plane(source: Place, experiment: Place | None) -> SparseData:
    (group,) = _transformed([source], experiment)
    best = max(group, key=lambda one: one.strength)
    log.info("%s: is a series of %d planes; using the strongest, %s", source, len(group), best.options.plane)
    return best.plane(phases_of(best.job, best.spectra, None), reported=True).data


def _transformed(sources: Sequence[Place], experiment: Place | None) -> list[list[_Unphased]]:
    counts = [plane_count(source, experiment) for source in sources]
    limits.require(sum(counts), limits.SERIES_SETS, "sets in a series")
    groups: list[list[_Unphased]] = [[] for _ in sources]
    first = None
    for group, source, count in zip(groups, sources, counts):
        for number in range(1, count + 1):
            options = Options(plane=number if count > 1 else None)
            job = describe([source], experiment, options)
            if first and len(job.sequence.axes) != len(first.job.sequence.axes):
                raise PrcalcError(f"{source}: has other axes than {sources[0]}; give sets of one experiment")
            group.append(_Unphased(job, options, transform(job, options, first.spectra.background if first else None)))
            first = first or group[0]
    return groups


def _phased(planes: Sequence[_Unphased]) -> tuple[_Unphased, Phases]:
    """Of the strongest few, the one with the middle first-order phase, which one spectrum alone can get far wrong."""
    ranked = sorted(planes, key=lambda one: -one.strength)[:_VOTERS]
    strong = [one for one in ranked if 2 * one.strength >= ranked[0].strength]
    found = [(one, phases_of(one.job, one.spectra, None)) for one in strong]
    middle_deg = sorted((phases.p1_deg for _, phases in found), key=abs)[(len(found) - 1) // 2]
    return next(pair for pair in found if pair[1].p1_deg == middle_deg)


def _turned(phases: Phases, one: _Unphased, best: _Unphased) -> Phases:
    """Salt or new tuning turns the receiver's phase. Of the two phases that mend it, the nearer keeps the sign."""
    own, wanted = one.first_fids, best.first_fids
    if own.shape != wanted.shape:
        return phases
    overlap = np.vdot(own, wanted) / (np.linalg.norm(own) * np.linalg.norm(wanted) or 1)
    turn_deg = float(np.angle(overlap**2, deg=True)) / 2
    if abs(overlap) < _COHERENT or abs(turn_deg) < _TURNED_DEG:
        return phases
    (log.warning if abs(turn_deg) > 45 else log.info)(
        "%s: is %.0f degrees out of phase with %s, and is turned to match; 180 degrees more would change its sign",
        *(one.job.first.name, turn_deg, best.job.first.name),
    )
    return replace(phases, p0_deg=round(phases.p0_deg + turn_deg, 1))
