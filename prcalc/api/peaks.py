"""A spectrum to its peak table."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

from prcalc.errors import OptionError, blaming
from prcalc.model.axis import Axis
from prcalc.model.peaks import PeakTable
from prcalc.model.region import parse_regions, peaks_within
from prcalc.model.spectrum import Spectrum
from prcalc.picking.compare import compare, tolerance_ppm
from prcalc.picking.pick import pick
from prcalc.picking.threshold import Threshold
from prcalc.report import log

_MULTIPLE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(x|sigma)\s*", re.IGNORECASE)
_THIN = range(3, 6)  # points; a shorter axis has no inside, and is picked whole


def pick_peaks(spectrum: Spectrum, threshold: float | str | None = None, *, region: Sequence[str] = ()) -> PeakTable:
    """Peaks of both signs, tallest first: by default those that stand clear of the noise and of stronger peaks.

    `threshold` is a height, or a multiple of the noise such as "8x". `region=["N=110:120"]` keeps the peaks in that
    part; the whole spectrum is read, as peaks outside it have artefacts within.
    """
    given = None if threshold is None else _threshold(threshold)
    parse_regions(region, _table_axes(spectrum))  # so that a wrong one is refused before the work
    spectrum.require_frequency_domain()
    if spectrum.shard and spectrum.shard.count > 1:
        log.warning("%s: is one shard, and peaks on its edges are lost; 'prcalc merge' joins shards", spectrum.name)
    for axis in spectrum.axes:
        if axis.size in _THIN:
            log.warning(
                "%s: axis '%s' has only %d points, and peaks on its first and last are lost; "
                "give a wider region, or one plane of a series",
                *(spectrum.name, axis.label, axis.size),
            )
    with blaming(spectrum.name):
        peaks = pick(spectrum, given)
    if not region:
        return peaks
    inside = peaks_within(peaks, region)
    log.info("%d of them lie in the region", len(inside))
    return inside


def _threshold(given: float | str) -> Threshold:
    value, of_noise = math.nan, isinstance(given, str)
    if isinstance(given, Real):
        value = float(given)
    elif multiple := _MULTIPLE.fullmatch(str(given)):
        value = float(multiple[1])
    if not 0 < value < math.inf:
        raise OptionError(f"--threshold {given}: give a positive height, or a multiple of the noise such as 8x")
    return Threshold(value, of_noise)


def _table_axes(spectrum: Spectrum) -> list[Axis]:
    return [spectrum.axes[at] for at in spectrum.transposition or range(len(spectrum.axes))]


def in_order_of(
    truth: PeakTable, spectrum: Spectrum, names: Sequence[str] | None, region: Sequence[str] = ()
) -> PeakTable:
    """Its peaks in the region, with the columns in the order that `pick_peaks` gives."""
    axes = _table_axes(spectrum)
    ordered = replace(truth.matched(axes, names), labels=tuple(axis.label for axis in axes), axes=tuple(axes))
    return peaks_within(ordered, region)


def judged(peaks: PeakTable, truth: PeakTable) -> PeakTable:
    """Reports the peaks found, missed and false, and adds the column TRUTH: the true peak's row, or 0."""
    tolerance = tolerance_ppm(peaks)
    result = compare(peaks, truth, tolerance)
    log.info(
        "found %d of %d true peaks, missed %d, false %d (match score %.3f)",
        *(result.found, len(truth), len(result.missed), result.false, result.match_score),
    )
    log.debug("tolerance in ppm: %s", ", ".join(f"{label} {ppm:.3g}" for label, ppm in zip(peaks.labels, tolerance)))
    for row in result.missed:
        log.debug("missed row %d at %s ppm", row + 1, " ".join(f"{ppm:.3f}" for ppm in truth.ppm[row]))
    return replace(peaks, columns={**peaks.columns, "TRUTH": result.claims + 1})
