"""`prcalc fit`: sparse data straight to its peak table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from prcalc.api.peaks import judged
from prcalc.api.raw.sets import read_data
from prcalc.api.shards import fingerprinted, is_done, parse_shard, shard_name
from prcalc.api.split import position
from prcalc.errors import OptionError
from prcalc.fitting.fit import Fit, fit_samples
from prcalc.fitting.listing.anchors import Anchors
from prcalc.fitting.listing.warnings import warn
from prcalc.formats.io.source import Place
from prcalc.formats.peaks.columns import peak_numbers
from prcalc.formats.peaks.files import peak_format, read_peaks, require_peaks_writable, write_peaks
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.assignments import label_of
from prcalc.model.peaks import PeakTable
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import parse_regions, peaks_within
from prcalc.model.scattered import ScatteredSet
from prcalc.model.strips import matched_to_some
from prcalc.model.table_axes import TableAxes
from prcalc.processing.samples import samples_of
from prcalc.processing.senses import warn_of_mirrors
from prcalc.report import log
from prcalc.runtime.threads import thread_count

_MOST_LISTED = 60  # anchors without a peak that one message names


@dataclass(frozen=True)
class _Request:
    threads: int | None
    anchor: PeakTable | None = None
    anchor_axes: Sequence[str] | None = None
    coupling: Mapping[str, float] = field(default_factory=dict)
    region: Sequence[str] = ()


def fit(
    projections: ProjectionSet | ScatteredSet,
    *,
    threads: int | None = None,
    anchor: PeakTable | None = None,
    coupling: Mapping[str, float] | None = None,
    region: Sequence[str] = (),
) -> PeakTable:
    """The peaks that explain all the data together, tallest first, with their standard errors.

    Weaker peaks count near the rows of `anchor`, such as an HSQC list. `coupling` gives an axis's splitting in Hz.
    """
    request = _Request(threads, anchor, None, coupling or {}, region)
    return _fitted(projections, request, _slices(projections, region))


def fit_files(
    source: Place,
    experiment: Place | None,
    target: Place,
    *,
    overwrite: bool,
    format: str | None,
    threads: int | None,
    shard: str | None,
    skip_existing: bool,
    anchor: Place | None = None,
    truth: Place | None = None,
    axes: TableAxes | None = None,
    coupling: Mapping[str, float] | None = None,
    region: Sequence[str] = (),
) -> None:
    """The output and the tables are checked before the work."""
    share, axes = None if shard is None else parse_shard(shard), axes or TableAxes()
    target = shard_name(target, share)
    if axes and not (anchor or truth):
        raise OptionError("--axes names the columns of --anchor or --truth; add one of them, or leave it out")
    if share and truth:
        raise OptionError("--truth scores a whole list; leave out --shard")
    if share and peak_format(target, format) != "tab":
        raise OptionError(f"{target}: a shard is a .tab table; let 'prcalc merge' write other formats")
    if not skip_existing:
        require_peaks_writable(target, overwrite, format)
    anchors, known = (read_peaks(place) if place else None for place in (anchor, truth))
    request = _Request(threads, anchors, axes.of(anchor) if anchor else None, coupling or {}, region)
    data = read_data(source, experiment)
    if truth and known is not None:
        known = peaks_within(replace(known.matched(data.all_axes, axes.of(truth)), axes=data.all_axes), region)
    slices = share.share(_slices(data, region)) if share else _slices(data, region)
    share = fingerprinted(share, data, _options(request)) if share else None
    if skip_existing and is_done(target, share):
        log.info("%s: done already", target)
        return
    require_peaks_writable(target, overwrite, format)
    peaks = _fitted(data, request, slices)
    peaks = peaks if known is None else judged(peaks, known)
    write_peaks(replace(peaks, shard=share), target, overwrite=overwrite, format=format)


def _slices(data: ProjectionSet | ScatteredSet, region: Sequence[str]) -> range:
    ranges = parse_regions(region, data.all_axes)
    return ranges[0] if data.direct else range(1)


def _options(request: _Request) -> dict[str, object]:
    """Those that a shard's result depends on."""
    anchor = request.anchor
    given = {
        "anchor": anchor is not None and (anchor.ppm.tolist(), anchor.assignments, request.anchor_axes),
        "coupling": sorted(request.coupling.items()),
        "region": list(request.region),
    }
    return {"command": "fit"} | {name: value for name, value in given.items() if value}


def _fitted(data: ProjectionSet | ScatteredSet, request: _Request, slices: range) -> PeakTable:
    threads, couplings_hz = thread_count(request.threads), _couplings_hz(data, request.coupling)
    table = request.anchor
    chosen: tuple[int, ...] = ()
    if table is not None:
        limits.require(len(table), limits.AMIDES, f"anchors in {table.name}")
        chosen, table = matched_to_some(table, data.all_axes, request.anchor_axes)
    samples = samples_of(data, threads)
    anchors = None if table is None else Anchors.of(samples, chosen, table)
    found = fit_samples(samples, threads, slices, couplings_hz=couplings_hz, anchors=anchors)
    warn(found)
    peaks = replace(found.peaks, kind=data.kind)
    warn_of_mirrors(peaks, data.name)
    if anchors and table is not None:
        anchors, rows = found.anchored(anchors)
        _report_anchors(found, anchors, table, chosen, rows)
        peaks = _labelled(peaks, rows, chosen, table)
    return peaks_within(peaks.rows(found.found.peaks.within(slices, samples.slices)), request.region)


def _couplings_hz(data: ProjectionSet | ScatteredSet, coupling: Mapping[str, float]) -> dict[int, float]:
    labels = [axis.label for axis in data.all_axes]
    found = {position(label, labels, "--coupling") + (not data.direct): float(hz) for label, hz in coupling.items()}
    if not all(0 <= hz <= limits.COUPLING_HZ for hz in found.values()):
        raise OptionError(f"--coupling: give the splitting in Hz, up to {limits.COUPLING_HZ}, or 0 for none")
    return found


def _labelled(peaks: PeakTable, rows: Array, chosen: Sequence[int], anchors: PeakTable) -> PeakTable:
    """Each peak with its anchor's assignments on the `chosen` axes, and its number in the column ANCHOR; 0 for none."""
    assignments = np.full(peaks.ppm.shape, "", object)
    if anchors.assignments:
        assignments[np.ix_(rows >= 0, np.array(chosen))] = np.array(anchors.assignments, object)[rows[rows >= 0]]
    texts = (
        {"ASS": np.where(rows < 0, "", anchors.columns["ASS"].astype(str)[rows])} if "ASS" in anchors.columns else {}
    )
    return replace(
        peaks,
        assignments=tuple(map(tuple, assignments)) if anchors.assignments else None,
        columns={**peaks.columns, **texts, "ANCHOR": np.where(rows < 0, 0, np.array(peak_numbers(anchors))[rows])},
    )


def _report_anchors(found: Fit, anchors: Anchors, table: PeakTable, chosen: Sequence[int], rows: Array) -> None:
    """Of the slices that were fitted: the difference in referencing, and the anchors without a peak."""
    if anchors.fault:
        log.warning("%s: gives no peak a label, as %s", table.name, anchors.fault)
        return
    samples, slices = found.samples, found.slices
    own = found.found.peaks.within(slices, samples.slices)
    paired = own & (rows >= 0)
    if paired.sum() < own.sum() / 2:
        log.warning(
            "%s: only %d of %d peaks lie on its anchors; check that it is of this sample, its referencing, and --axes",
            *(table.name, paired.sum(), own.sum()),
        )
    elif paired.any():
        shift_ppm = np.median(found.peaks.ppm[np.ix_(paired, np.array(chosen))] - table.ppm[rows[paired]], axis=0)
        shifts = ", ".join(f"{label} {ppm:+.3f}" for label, ppm in zip(table.labels, shift_ppm))
        log.info("%d of %d peaks lie on anchors, from which they differ by %s ppm", paired.sum(), own.sum(), shifts)
    empty = np.ones(len(table), bool)
    empty[rows[rows >= 0]] = False
    if len(slices) < samples.slices and 0 in chosen:
        at = np.rint(anchors.positions + anchors.offset)[:, chosen.index(0)]
        empty &= (at >= slices.start) & (at < slices.stop)
    numbers = peak_numbers(table)
    names = [
        label_of(table.assignments[row]) if table.assignments and any(table.assignments[row]) else str(numbers[row])
        for row in np.flatnonzero(empty)
    ]
    if names:
        more = " ..." if len(names) > _MOST_LISTED else ""
        log.info("%d anchors have no peak: %s%s", len(names), " ".join(names[:_MOST_LISTED]), more)
        if more:
            log.debug("the others are %s", " ".join(names[_MOST_LISTED:]))
