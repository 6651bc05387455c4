"""`prcalc fit`: sparse data straight to its peak table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from prcalc.api.guides import guide_of
from prcalc.api.ordinary import read_for_fit
from prcalc.api.peaks import judged
from prcalc.api.shards import fingerprint, fingerprinted, is_done, parse_shard, shard_name
from prcalc.errors import OptionError, position
from prcalc.fitting.guided import Guide, guided_fit
from prcalc.fitting.shards import borders, narrowed, surveyed
from prcalc.fitting.solver.sweep import State
from prcalc.formats.io.atomic import require_free
from prcalc.formats.io.source import Place
from prcalc.formats.learnt import is_learnt, read_learnt, write_learnt
from prcalc.formats.peaks.files import peak_format, read_peaks, require_peaks_writable, write_peaks
from prcalc.model import limits
from prcalc.model.peaks import PeakTable
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import parse_regions, peaks_within
from prcalc.model.scattered import ScatteredSet
from prcalc.model.shard import Shard
from prcalc.model.spectrum import Spectrum
from prcalc.model.table_axes import TableAxes
from prcalc.processing.samples import samples_of
from prcalc.processing.senses import warn_of_mirrors
from prcalc.report import log
from prcalc.runtime.threads import thread_count
from prcalc.timedomain.samples import Samples
from prcalc.timedomain.spectra import time_points_of


@dataclass(frozen=True)
class _Request:
    data: ProjectionSet | ScatteredSet
    threads: int
    guide: Guide
    couplings_hz: Mapping[int, float]  # by axis
    region: Sequence[str]

    @cached_property
    def samples(self) -> Samples:
        return samples_of(self.data, self.threads)

    @property
    def slices(self) -> range:
        ranges = parse_regions(self.region, self.data.all_axes)
        return ranges[0] if self.data.direct else range(1)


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
    guide = guide_of(data.all_axes, anchor, at)
    request = _Request(data, thread_count(threads), guide, _couplings_hz(data, coupling or {}), region)
    return _fitted(request, request.slices)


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
    learn: bool = False,
    learnt: Place | None = None,
) -> None:
    """The output and the tables are checked before the work."""
    share, axes = None if shard is None else parse_shard(shard), axes or TableAxes()
    target = shard_name(target, share)
    if axes and not (anchor or at or truth):
        raise OptionError("--axes names the columns of --anchor, --at or --truth; add one of them, or leave it out")
    if learn and (share or at or truth):
        raise OptionError("--learn prepares all shards, and lists no peaks; leave out --shard, --at and --truth")
    if learnt and not share:
        raise OptionError("--learnt is for the shards of a fit; add --shard I/N, or leave it out")
    if share and at:
        raise OptionError("--at keeps the order of a whole list; leave out --shard")
    if share and truth:
        raise OptionError("--truth scores a whole list; leave out --shard")
    if share and peak_format(target, format) != "tab":
        raise OptionError(f"{target}: a shard is a .tab table; let 'prcalc merge' write other formats")
    if not (skip_existing or learn):
        require_peaks_writable(target, overwrite, format)
    anchors, rows, known = (read_peaks(place) if place else None for place in (anchor, at, truth))
    data, guiding = read_for_fit(source, experiment), anchor or at
    guide = guide_of(data.all_axes, anchors, rows, axes.of(guiding) if guiding else None)
    request = _Request(data, thread_count(threads), guide, _couplings_hz(data, coupling or {}), region)
    if learn:
        _learn(request, target, overwrite, skip_existing)
        return
    if truth and known is not None:
        known = peaks_within(replace(known.matched(data.all_axes, axes.of(truth)), axes=data.all_axes), region)
    share, slices = _share_of(request, share) if share else (None, request.slices)
    if skip_existing and is_done(target, share):
        log.info("%s: done already", target)
        return
    require_peaks_writable(target, overwrite, format)
    peaks = _fitted(request, slices, narrowed(_surveyed(request, learnt), slices) if share else None)
    peaks = peaks if known is None else judged(peaks, known)
    write_peaks(replace(peaks, shard=share), target, overwrite=overwrite, format=format)


def _learn(request: _Request, target: Place, overwrite: bool, skip_existing: bool) -> None:
    source = _learnt_from(request)
    if skip_existing and is_learnt(target, source):
        log.info("%s: done already", target)
        return
    require_free(target, overwrite, binary=True)
    write_learnt(_surveyed(request), source, target, overwrite)


def _learnt_from(request: _Request) -> str:
    return fingerprint(request.data, {"couplings": sorted(request.couplings_hz.items())})


def _surveyed(request: _Request, learnt: Place | None = None) -> State:
    if learnt:
        return read_learnt(learnt, _learnt_from(request), request.samples)
    return surveyed(request.samples, request.threads, request.couplings_hz)


def _share_of(request: _Request, shard: Shard) -> tuple[Shard, range]:
    """The borders are in the fingerprint, so that nodes which rounded one differently could lose no slice unnoticed."""
    shard.share(request.slices)  # refuses more shards than slices
    edges = borders(request.samples, request.slices, shard.count)
    options = {"couplings": sorted(request.couplings_hz.items()), "region": list(request.region), "borders": edges}
    shard = fingerprinted(shard, request.data, options | request.guide.signature)
    return shard, range(edges[shard.index - 1], edges[shard.index])


def _fitted(request: _Request, slices: range, start: State | None = None) -> PeakTable:
    data, guide = request.data, request.guide
    if guide.at is not None:
        guide = replace(guide, at=peaks_within(replace(guide.at, axes=data.all_axes), request.region))
    _, peaks = guided_fit(request.samples, guide, request.threads, slices, request.couplings_hz, start)
    peaks = replace(peaks, kind=data.kind)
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
