"""`prcalc enough`: whether to stop recording, as a report for people or for a script."""

import json
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass

import numpy as np

from prcalc.api.angles.next_tilts import next_tilt
from prcalc.api.raw.sets import read_data
from prcalc.errors import OptionError
from prcalc.fitting.fit import fit_samples
from prcalc.fitting.listing.anchors import Anchors
from prcalc.fitting.listing.warnings import warn
from prcalc.formats.io.atomic import require_free, write_text
from prcalc.formats.io.source import Place
from prcalc.formats.peaks.files import read_peaks
from prcalc.formats.sets.files import SparseData
from prcalc.model import limits
from prcalc.model.directions import to_angles
from prcalc.model.peaks import PeakTable
from prcalc.model.scattered import ScatteredSet
from prcalc.model.strips import matched_to_some
from prcalc.planning.enough import Advice, Listing, advise, earlier_listings, places_peaks, scattered_listings
from prcalc.processing.samples import samples_of
from prcalc.report import aligned
from prcalc.runtime.threads import thread_count


@dataclass(frozen=True)
class Report:
    advice: Advice
    next_tilt_deg: dict[str, float] | None  # from each axis, unless there is enough or the data is scattered
    expected: int | None = None
    anchors: int | None = None
    anchors_with_peak: int | None = None


def report_enough(
    source: Place,
    experiment: Place | None,
    target: Place,
    *,
    overwrite: bool = False,
    expect: int | None = None,
    anchor: Place | None = None,
    axes: Sequence[str] | None = None,
    as_json: bool = False,
    threads: int | None = None,
) -> bool:
    """Write the report, and say whether there is enough."""
    if axes and not anchor:
        raise OptionError("--axes names the columns of --anchor; add that, or leave it out")
    require_free(target, overwrite)
    table = read_peaks(anchor) if anchor else None
    report = enough(read_data(source, experiment), expect=expect, anchor=table, axes=axes, threads=threads)
    write_text(target, (_json if as_json else _text)(report), overwrite)
    return report.advice.enough


def enough(
    data: SparseData,
    *,
    expect: int | None = None,
    anchor: PeakTable | None = None,
    axes: Sequence[str] | None = None,
    threads: int | None = None,
) -> Report:
    """Tilts or points count as recorded in the set's order. Anchors only measure completeness, and sway no fit."""
    count, anchors = thread_count(threads), None
    samples = samples_of(data, count)
    if anchor is not None:
        limits.require(len(anchor), limits.AMIDES, f"anchors in {anchor.name}")
        anchors = Anchors.of(samples, *matched_to_some(anchor, data.all_axes, axes))
    listings, fit, with_peak = [Listing(len(samples.tilts), np.zeros((0, 1)), np.ones(1))], None, 0
    if isinstance(data, ScatteredSet):
        listings, fit = scattered_listings(data, count)
    elif places_peaks(samples, len(data.axes)):
        fit = fit_samples(samples, count)
        listings = [*earlier_listings(fit, len(data.axes), count), Listing.of(fit)]
    if fit and anchors:
        rows = fit.anchored(anchors)[1]
        with_peak = len(np.unique(rows[rows >= 0]))
    shares = [len(listings[-1]) / expect] if expect else []
    shares += [] if anchor is None else [with_peak / len(anchor)]
    advice, tilt_deg = advise(listings, min(shares, default=None)), None
    if fit and advice.enough:
        warn(fit)
    elif not isinstance(data, ScatteredSet):
        angles_deg = to_angles(next_tilt(data, fit.peaks if fit else None))
        tilt_deg = {axis.label: round(float(angle), 2) for axis, angle in zip(data.axes, angles_deg)}
    if anchor is None:
        return Report(advice, tilt_deg, expect)
    return Report(advice, tilt_deg, expect, len(anchor), with_peak)


def _words(listing: Listing) -> tuple[str, str]:
    """For what is counted, and for what more can be recorded of."""
    return ("points", "points") if listing.scattered else ("tilts", "angles")


def _text(report: Report) -> str:
    advice, last = report.advice, report.advice.last
    counted, more = _words(last)
    lines = [
        *aligned([counted, "peaks", "new", "gone"], [list(asdict(step).values()) for step in advice.steps]),
        f"ambiguous: {last.ambiguous}",
        f"near the limit of detection: {last.near_limit}",
    ]
    if report.expected:
        lines.append(f"found: {len(last)} of {report.expected} expected ({len(last) / report.expected:.0%})")
    if report.anchors:
        lines.append(f"anchors with a peak: {report.anchors_with_peak} of {report.anchors}")
    for what, reasons in (more, advice.for_angles), ("scans", advice.for_scans):
        lines.append(f"more {what}: {'would help: ' + '; '.join(reasons) if reasons else 'are not needed'}")
    if report.next_tilt_deg:
        angles = ", ".join(f"{angle:.2f} degrees from {label}" for label, angle in report.next_tilt_deg.items())
        lines.append(f"next tilt: {angles}")
    return "\n".join([*lines, "enough" if advice.enough else "not yet", ""])


def _json(report: Report) -> str:
    advice, last = report.advice, report.advice.last
    counted, more = _words(last)
    document = {
        "enough": advice.enough,
        counted: last.tilts,
        "peaks": len(last),
        "history": [dict(zip((counted, "peaks", "new", "gone"), astuple(step))) for step in advice.steps],
        "ambiguous": last.ambiguous,
        "near_limit": last.near_limit,
        "completeness": advice.completeness,
        f"more_{more}": bool(advice.for_angles),
        "more_scans": bool(advice.for_scans),
        "reasons": [*advice.for_angles, *advice.for_scans],
        "next_tilt": report.next_tilt_deg,
    }
    return json.dumps(document, indent=2) + "\n"
