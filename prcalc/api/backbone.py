"""`prcalc backbone`: a campaign's raw data or sets to its assignment. Each experiment is fitted at the same amides."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from prcalc.api.assign import assign, read_chain, require_ca
from prcalc.api.fit import fit
from prcalc.api.raw.tilts import import_tilts
from prcalc.api.shards import fingerprinted, is_done
from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.io.source import Place
from prcalc.formats.peaks.files import require_peaks_writable, write_peaks
from prcalc.formats.peaks.shift_list import read_shifts
from prcalc.formats.sets.files import read_data
from prcalc.formats.spins import assigned
from prcalc.formats.spins.lists import read_list
from prcalc.formats.spins.project import names_of
from prcalc.formats.vendors import directory
from prcalc.grouping.lists import AMIDE, SAME_PPM, PeakList
from prcalc.matching.pairs import distinct
from prcalc.model import limits
from prcalc.model.pathways import HSQC, SEQUENCES, PulseSequence, sequence_named
from prcalc.model.peaks import PeakTable
from prcalc.model.projections import ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.model.shard import Shard
from prcalc.report import log

FITS = "fits"  # the directory of the output that keeps them


@dataclass(frozen=True, eq=False)
class _Recorded:
    place: Place
    sequence: PulseSequence
    data: ProjectionSet | ScatteredSet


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
    limits.require(len(sources), limits.BACKBONE_LISTS, "experiments")
    assigned.format_of(target, assigned.ALL, overwrite, [])
    chain, labels = read_chain(fasta, first), read_list(fixed) if fixed else None
    expected, anchors = read_shifts(predicted) if predicted else None, read_list(anchor) if anchor else None
    # The first gives the amides, if no list does: the HSQC, the HNCO, or one with few peaks at each amide.
    campaign = sorted(
        (_recorded(*source) for source in sources),
        key=lambda one: (len(one.sequence.pathways), SEQUENCES.index(one.sequence)),
    )
    sequences = [one.sequence for one in campaign]
    if sequences.count(HSQC) + (anchors is not None) > 1:
        raise OptionError("the amides come from one HSQC, as data or as --anchor; leave out the others")
    require_ca(sequences)
    assigned.format_of(target, assigned.ALL, overwrite, [HSQC, *(one for one in sequences if one is not HSQC)])
    lists = []
    for done, (name, one) in enumerate(zip(names_of(sequences), campaign), 1):
        log.info("%d of %d: the %s in %s", done, len(campaign), one.sequence.name, os.fspath(one.place))
        peaks = _fitted(one, anchors, Path(target, FITS, f"{name}.tab"), overwrite, threads)
        if anchors is None:
            anchors = _amides(one.sequence, peaks)
        if one.sequence is not HSQC:
            lists.append((one.sequence.name, peaks))
    assert anchors is not None
    found = assign(anchors, lists, chain, fixed=labels, predicted=expected, threads=threads)
    assigned.write_assignment(found, target, assigned.ALL, overwrite)


def _recorded(kind: str | None, place: Place) -> _Recorded:
    sequence, path = sequence_named(kind) if kind else None, Path(place)
    is_raw = path.is_dir() and any(map(directory.recognises, [path, *path.iterdir()]))
    data = import_tilts(place) if is_raw else read_data(place)
    if not sequence:
        if not data.kind:
            raise OptionError(f"{path}: does not say which experiment it is; put that before it, as in HNCA={path}")
        try:
            sequence = sequence_named(data.kind)
        except OptionError:
            raise PrcalcError(f"{path}: is of the kind {data.kind}, which is not used here; leave it out") from None
    if len(data.all_axes) - len(AMIDE) not in sequence.carbon_axes:
        raise PrcalcError(f"{path}: is {len(data.all_axes)}D, so it is no {sequence.name}; check which is which")
    return _Recorded(place, sequence, data)


def _fitted(one: _Recorded, anchors: PeakTable | None, path: Path, overwrite: bool, threads: int | None) -> PeakTable:
    """From the file, if that was made of the same data and amides."""
    positions = None if anchors is None else PeakList.of(HSQC, anchors).table.ppm
    whole = fingerprinted(Shard(1, 1), one.data, {"anchor": None if positions is None else positions.tolist()})
    if is_done(path, whole):
        log.info("%s: done already", path)
    else:
        require_peaks_writable(path, overwrite)
        bare = None if positions is None else PeakTable(("HN", "N"), positions, np.ones(len(positions)), name="amides")
        peaks = fit(one.data, anchor=bare, threads=threads)
        write_peaks(replace(peaks, shard=whole), path, overwrite=overwrite)
    return replace(read_list(path), shard=None)


def _amides(sequence: PulseSequence, peaks: PeakTable) -> PeakTable:
    if sequence is HSQC:
        return peaks
    table = PeakList.of(sequence, peaks).table
    rows = distinct(table.ppm[:, AMIDE], SAME_PPM[AMIDE]) if len(sequence.pathways) > 1 else np.arange(len(table))
    return PeakTable(
        ("HN", "N"), table.ppm[rows][:, AMIDE], abs(table.height[rows]), name=f"the amides of {peaks.name}"
    )
