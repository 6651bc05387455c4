"""`prcalc fit`: sparse data straight to its peak table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from prcalc.api.guides import guide_of
from prcalc.api.ordinary import read_for_fit
from prcalc.api.peaks import judged
from prcalc.api.shards import fingerprinted, is_done, parse_shard, shard_name
from prcalc.api.split import position
from prcalc.errors import OptionError
from prcalc.fitting.guided import Guide, guided_fit
from prcalc.formats.io.source import Place
from prcalc.formats.peaks.files import peak_format, read_peaks, require_peaks_writable, write_peaks
from prcalc.model import limits
from prcalc.model.peaks import PeakTable
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import parse_regions, peaks_within
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spectrum import Spectrum
from prcalc.model.table_axes import TableAxes
from prcalc.processing.samples import samples_of
from prcalc.processing.senses import warn_of_mirrors
from prcalc.report import log
from prcalc.runtime.threads import thread_count
from prcalc.timedomain.spectra import time_points_of


@dataclass(frozen=True)
class _Request:
    threads: int | None
    guide: Guide
    coupling: Mapping[str, float] = field(default_factory=dict)
    region: Sequence[str] = ()


def fit(
    projections: ProjectionSet | ScatteredSet | Spectrum,
    *,
    threads: int | None = None,
    anchor: PeakTable | None = None,
    at: PeakTable | None = None,
    coupling: Mapping[str, float] | None = None,
    region: Sequence[str] = (),
) -> PeakTable:
    """The peaks that explain all the data together, tallest first, with their standard errors.

    Weaker peaks count near the rows of `anchor`, such as an HSQC list. `coupling` gives an axis's splitting in Hz.
    With `at`, the result has the rows of that list, in its order, and no others. A spectrum is 2D or 3D.
    """
    data = time_points_of(projections) if isinstance(projections, Spectrum) else projections
    request = _Request(threads, guide_of(data.all_axes, anchor, at), coupling or {}, region)
    return _fitted(data, request, _slices(data, region))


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
    at: Place | None = None,
    truth: Place | None = None,
    axes: TableAxes | None = None,
    coupling: Mapping[str, float] | None = None,
    region: Sequence[str] = (),
) -> None:
    """The output and the tables are checked before the work."""
    share, axes = None if shard is None else parse_shard(shard), axes or TableAxes()
    target = shard_name(target, share)
    if axes and not (anchor or at or truth):
        raise OptionError("--axes names the columns of --anchor, --at or --truth; add one of them, or leave it out")
    if share and at:
        raise OptionError("--at keeps the order of a whole list; leave out --shard")
    if share and truth:
        raise OptionError("--truth scores a whole list; leave out --shard")
    if share and peak_format(target, format) != "tab":
        raise OptionError(f"{target}: a shard is a .tab table; let 'prcalc merge' write other formats")
    if not skip_existing:
        require_peaks_writable(target, overwrite, format)
    anchors, rows, known = (read_peaks(place) if place else None for place in (anchor, at, truth))
    data, guiding = read_for_fit(source, experiment), anchor or at
    guide = guide_of(data.all_axes, anchors, rows, axes.of(guiding) if guiding else None)
    request = _Request(threads, guide, coupling or {}, region)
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
    given = {"coupling": sorted(request.coupling.items()), "region": list(request.region)}
    return {"command": "fit"} | request.guide.signature | {name: value for name, value in given.items() if value}


def _fitted(data: ProjectionSet | ScatteredSet, request: _Request, slices: range) -> PeakTable:
    threads, couplings_hz = thread_count(request.threads), _couplings_hz(data, request.coupling)
    guide = request.guide
    if guide.at is not None:
        guide = replace(guide, at=peaks_within(replace(guide.at, axes=data.all_axes), request.region))
    peaks = replace(guided_fit(samples_of(data, threads), guide, threads, slices, couplings_hz)[1], kind=data.kind)
    if guide.at is not None:
        return peaks
    warn_of_mirrors(peaks, data.name)
    return peaks_within(peaks, request.region)


def _couplings_hz(data: ProjectionSet | ScatteredSet, coupling: Mapping[str, float]) -> dict[int, float]:
    labels = [axis.label for axis in data.all_axes]
    found = {position(label, labels, "--coupling") + (not data.direct): float(hz) for label, hz in coupling.items()}
    if not all(0 <= hz <= limits.COUPLING_HZ for hz in found.values()):
        raise OptionError(f"--coupling: give the splitting in Hz, up to {limits.COUPLING_HZ}, or 0 for none")
    return found
