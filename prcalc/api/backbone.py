"""`prcalc backbone`: a campaign's raw data or sets to its assignment, by separate fits and then a joint one."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from prcalc.api.assign import assign, read_chain, require_ca
from prcalc.api.backbone_input import Recorded, read_campaign
from prcalc.api.shards import fingerprinted
from prcalc.api.spins import spins
from prcalc.errors import OptionError, PrcalcError
from prcalc.fitting.campaign.amides import amides_with
from prcalc.fitting.campaign.course import along_links, lists_at_amides
from prcalc.fitting.campaign.experiment import Experiment
from prcalc.fitting.campaign.lists import ALONE, AT_AMIDE, BY_LINK, FOUND
from prcalc.fitting.campaign.strips import with_strips
from prcalc.fitting.data import Points
from prcalc.fitting.fit import Fit, fit_samples
from prcalc.fitting.guided import Guide
from prcalc.fitting.listing.anchors import Anchors
from prcalc.fitting.listing.warnings import warn
from prcalc.formats.cache import read_cached, write_cached
from prcalc.formats.io import atomic
from prcalc.formats.io.source import Place
from prcalc.formats.peaks.shift_list import read_shifts
from prcalc.formats.spins import assigned
from prcalc.formats.spins.lists import read_list
from prcalc.formats.spins.project import names_of
from prcalc.grouping.lists import PeakList
from prcalc.model.pathways import HSQC
from prcalc.model.peaks import PeakTable
from prcalc.model.shard import Shard
from prcalc.model.spin_systems import Grouping
from prcalc.processing.samples import samples_of
from prcalc.processing.senses import warn_of_mirrors
from prcalc.report import log
from prcalc.runtime.threads import thread_count

T = TypeVar("T")

FITS = "fits"  # the directory of the output that keeps them


@dataclass
class _Kept:
    """The fits so far. The fingerprint of each covers its data and its amides."""

    directory: Path
    overwrite: bool
    fingerprints: list[str] = field(default_factory=list)

    def result(self, name: str, fingerprint: str, job: Callable[[], T], given: object = None) -> T:
        path = self.directory / f"{name}.npz"
        self.fingerprints.append(fingerprint)
        if (found := read_cached(path, fingerprint, given)) is not None:
            log.info("%s: done already", path)
        elif path.exists() and not self.overwrite:
            raise PrcalcError(f"{path}: is a fit of other data, or by another version; add -ov to replace it")
        else:
            atomic.require_free(path, self.overwrite)
            write_cached(path, fingerprint, found := job(), given, self.overwrite)
        return found


def backbone(
    sources: Sequence[tuple[str | None, Place]],
    fasta: Place,
    target: Place,
    *,
    overwrite: bool = False,
    anchor: Place | None = None,
    first: int = 1,
    fixed: Place | None = None,
    predicted: Place | None = None,
    threads: int | None = None,
) -> None:
    """Each source comes with the name of its experiment, or None. The options are those of the command."""
    assigned.format_of(target, assigned.ALL, overwrite, [])
    chain, labels = read_chain(fasta, first), read_list(fixed) if fixed else None
    expected, anchors = read_shifts(predicted) if predicted else None, read_list(anchor) if anchor else None
    campaign = read_campaign(sources)
    sequences = [one.sequence for one in campaign]
    if sequences.count(HSQC) + (anchors is not None) > 1:
        raise OptionError("the amides come from one HSQC, as data or as --anchor; leave out the others")
    require_ca(sequences)
    assigned.format_of(target, assigned.ALL, overwrite, [HSQC, *(one for one in sequences if one is not HSQC)])

    kept = _Kept(Path(target, FITS), overwrite)
    experiments, anchors = _separate_fits(campaign, anchors, kept, thread_count(threads))
    names = [one.sequence.name for one in experiments if one.sequence is not HSQC]
    log.info("fitting all experiments jointly")
    lists = kept.result("joint", " ".join(kept.fingerprints), lambda: _joint_fit(experiments, anchors))
    found = assign(anchors, list(zip(names, lists)), chain, fixed=labels, predicted=expected, threads=threads)
    grouping = along_links(experiments, found.grouping)
    _report(grouping)
    found = replace(found, grouping=with_strips(experiments, grouping))
    assigned.write_assignment(found, target, assigned.ALL, overwrite)


def _separate_fits(
    campaign: Sequence[Recorded], anchors: PeakTable | None, kept: _Kept, threads: int
) -> tuple[list[Experiment], PeakTable]:
    """Also the amides: the `anchors`, those of the HSQC, or else all that any experiment shows."""
    experiments, listed = [], anchors is not None or campaign[0].sequence is HSQC
    for done, (name, one) in enumerate(zip(names_of([one.sequence for one in campaign]), campaign), 1):
        log.info("%d of %d: the %s in %s", done, len(campaign), one.sequence.name, os.fspath(one.place))
        fit = _separate_fit(one, anchors, name, kept, threads)
        warn(fit)
        warn_of_mirrors(fit.peaks, one.data.name)
        if len(fit.peaks):
            experiments.append(Experiment(one.sequence, fit))
            anchors = anchors if listed and anchors else amides_with(anchors, experiments[-1])
        else:
            log.warning("%s: shows no peak, and is left out; record more scans, or run 'prcalc check'", one.place)
    if anchors is None:
        raise PrcalcError("no experiment shows a peak; run 'prcalc check' on each")
    require_ca([one.sequence for one in experiments])
    return experiments, anchors


def _separate_fit(one: Recorded, anchors: PeakTable | None, name: str, kept: _Kept, threads: int) -> Fit:
    samples = samples_of(one.data, threads)
    guide, points = Guide.of(samples.all_axes, anchors and _unlabelled(anchors), None), Points.of(samples)

    def job() -> Fit:
        near = None if guide.anchor is None else Anchors.of(samples, guide.anchored_axes, guide.anchor)
        fit = fit_samples(samples, threads, anchors=near)
        response, criterion = replace(fit.response, points=points), replace(fit.state.criterion, relief=None)
        return replace(fit, state=replace(fit.state, response=response, criterion=criterion))

    options = guide.signature | {"experiment": one.sequence.name}
    return kept.result(name, fingerprinted(Shard(1, 1), one.data, options).fingerprint, job, points)


def _joint_fit(experiments: Sequence[Experiment], anchors: PeakTable) -> list[PeakTable]:
    lists = [(one.sequence.name, one.table) for one in experiments if one.sequence is not HSQC]
    with _silence():  # `assign` says the same of the final lists
        grouping = spins(_unlabelled(anchors), lists)
    return lists_at_amides(experiments, grouping)


def _unlabelled(anchors: PeakTable) -> PeakTable:
    """No fit depends on labels, so these can be edited, and are an independent check."""
    table = PeakList.of(HSQC, anchors).table
    return PeakTable(table.labels, table.ppm, np.ones(len(table)), name=anchors.name)


@contextmanager
def _silence() -> Iterator[None]:
    before, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = before


def _report(grouping: Grouping) -> None:
    for one in grouping.lists:
        counts = Counter(one.peaks.columns[FOUND].tolist())
        log.info(
            "the %s has %d peaks by itself, %d more by the other experiments, and %d by the sequence's links",
            *(one.sequence.name, counts[ALONE], counts[AT_AMIDE], counts[BY_LINK]),
        )
