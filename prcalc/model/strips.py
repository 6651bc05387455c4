"""The small regions around the rows of a peak table that has only some of a spectrum's axes."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from prcalc.errors import OptionError, PrcalcError
from prcalc.model.axis import Axis
from prcalc.model.nuclei import nuclei, nucleus_of_shifts
from prcalc.model.peaks import PeakTable
from prcalc.model.region import between, find_axis, parse_value, points_in
from prcalc.report import log, some_of

MARGIN_HZ = 60.0  # two or three line widths of a protein, on any nucleus
_LEAST_POINTS = 3


def strips(
    peaks: PeakTable,
    axes: Sequence[Axis],
    within: Sequence[range],
    margins: Sequence[str] = (),
    names: Sequence[str] | None = None,
) -> dict[int, list[range]]:
    """By row number from 1, a range for each axis. `margins` are texts like `N=1.5`; `names` is --axes."""
    chosen, peaks = matched_to_some(peaks, axes, names)
    reach = {at: max(points_in(axes[at], MARGIN_HZ, "hz"), _LEAST_POINTS) for at in chosen}
    for text in margins:
        label, _, value = text.rpartition("=")
        if not label or find_axis(label, axes) not in chosen:
            raise OptionError(f"--margin {text}: write LABEL=WIDTH for one of {', '.join(peaks.labels)}")
        reach[find_axis(label, axes)] = points_in(axes[find_axis(label, axes)], *parse_value(value))
    found = {}
    for row, shifts in enumerate(peaks.ppm, 1):
        centres = {at: float(np.floor(axes[at].index_of_ppm(ppm) + 0.5)) for at, ppm in zip(chosen, shifts)}
        if all(within[at].start <= centre < within[at].stop for at, centre in centres.items()):
            found[row] = list(within)
            for at, centre in centres.items():
                span = between(axes[at], centre - reach[at], centre + reach[at])
                found[row][at] = range(max(span.start, within[at].start), min(span.stop, within[at].stop))
    if not found:
        raise PrcalcError(f"{peaks.name}: has no peak inside the spectrum; check its ppm, --axes and --region")
    if len(found) < len(peaks):
        outside = [str(row) for row in range(1, len(peaks) + 1) if row not in found]
        log.warning("%s: rows outside the spectrum get no region: %s", peaks.name, some_of(outside, ", "))
    return found


def matched_to_some(
    peaks: PeakTable, axes: Sequence[Axis], names: Sequence[str] | None
) -> tuple[tuple[int, ...], PeakTable]:
    if names:
        chosen = tuple(find_axis(name, axes) for name in names)
        if len(set(chosen)) < len(chosen):
            raise OptionError(f"--axes {','.join(names)} names an axis twice; give each column its own")
        return chosen, peaks.matched([axes[at] for at in chosen], [axes[at].label for at in chosen])
    ranked = sorted(_candidates(peaks, axes), key=lambda one: (one.labels, one.inside, one.nuclei), reverse=True)
    if ranked and all(map(ranked[0].beats, ranked[1:])):
        return ranked[0].chosen, ranked[0].table
    example = ",".join(peaks.in_source_order(_likeliest_labels(peaks, axes)))
    raise PrcalcError(
        f"{peaks.name}: its columns do not match the axes in one way; name them, as --axes {shlex.quote(example)}"
    )


@dataclass(frozen=True)
class _Candidate:
    """One choice of axes for a table's columns, with what speaks for it."""

    chosen: tuple[int, ...]
    table: PeakTable
    labels: int  # that the table names too
    inside: int  # rows within all these axes
    nuclei: int  # axes whose nucleus suits the shifts of their column

    def beats(self, other: "_Candidate") -> bool:
        if self.labels != other.labels or self.inside > 2 * other.inside:
            return True
        return self.nuclei > other.nuclei


def _candidates(peaks: PeakTable, axes: Sequence[Axis]) -> Iterator[_Candidate]:
    labels, observed = {label.lower() for label in peaks.labels}, nuclei(axes)
    for chosen in combinations(range(len(axes)), len(peaks.labels)):
        with suppress(PrcalcError):
            table = peaks.matched([axes[at] for at in chosen])
            edges = np.array([axes[at].ppm_range() for at in chosen])
            yield _Candidate(
                chosen,
                table,
                labels=sum(axes[at].label.lower() in labels for at in chosen),
                inside=((table.ppm >= edges[:, 0]) & (table.ppm <= edges[:, 1])).all(1).sum(),
                nuclei=sum(nucleus_of_shifts(ppm) == observed[at] for at, ppm in zip(chosen, table.ppm.T)),
            )


def _likeliest_labels(peaks: PeakTable, axes: Sequence[Axis]) -> list[str]:
    """For each column, the free axis whose middle is nearest to its shifts."""
    free, labels = list(axes), []
    for ppm in peaks.ppm.T[: len(axes)]:
        middle = np.median(ppm) if len(ppm) else 0
        nearest = min(free, key=lambda axis: abs(axis.ppm(axis.size / 2) - middle))
        free.remove(nearest)
        labels.append(nearest.label)
    return labels
