"""The files of a projection set, read one by one and matched with their entries or their own headers."""

import math
import os
import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.experiment.files import FILE_NAME
from prcalc.formats.io.source import Source
from prcalc.formats.spectra import files as spectra
from prcalc.formats.spectra import nmrpipe, pipe_header, records, series, topspin
from prcalc.formats.spectra.pipe_header import Header
from prcalc.formats.spectra.records import Geometry
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.experiment import Entry, Experiment
from prcalc.model.projections import ProjectionSet
from prcalc.processing.assemble import assemble
from prcalc.processing.orientation import Stored
from prcalc.report import log

_Read = tuple[Stored, Geometry | None]


def from_directory(directory: Path) -> ProjectionSet:
    """Without an experiment file: the files that carry their geometry."""
    marked = [_read_file(path) for path in sorted(directory.iterdir()) if _has_geometry(path)]
    if not marked:
        raise PrcalcError(
            f"{directory}: has no {FILE_NAME}; write one with 'prcalc angles', or name one with --experiment"
        )
    return _from_headers(marked, str(directory))


def from_stream(source: Source, given: Experiment | None) -> ProjectionSet:
    found: list[_Read] = []
    points = 0
    while source.peek(1):
        stored, geometry = _read_nmrpipe(source, given is None)
        name = (
            f"{source.name}/{geometry.name}" if geometry and geometry.name else f"{source.name}, file {len(found) + 1}"
        )
        found.append((replace(stored, name=name), geometry))
        points += stored.data.size
        with blaming(source.name):
            limits.require(len(found), limits.PROJECTIONS, "projections")
            limits.require(points, limits.SET_POINTS, "points in a projection set")
    counts = [geometry.following if geometry else None for _, geometry in found]
    for number, (count, after) in enumerate(zip(counts, [*counts[1:], None]), 1):
        if count and after != count - 1:
            raise PrcalcError(
                f"{source.name}: is cut short: {count} more projections should follow number {number}; "
                "whatever wrote it stopped early, so rerun that"
            )
    if given is None:
        return _from_headers(found, source.name)
    entries = list(given.entries) if len(given.entries) == len(found) else [e for e in given.entries if not e.exclude]
    if len(entries) != len(found):
        raise PrcalcError(
            f"{source.name}: holds {len(found)} files but {given.name} lists {len(given.entries)}; give one for each"
        )
    return _described(given, [pair for pair in zip(found, entries) if not pair[1].exclude], source.name)


def _has_geometry(path: Path) -> bool:
    if not path.is_file() or path.name.startswith(".") or path.stat().st_size < pipe_header.BYTES:
        return False
    with Source(path) as source, blaming(path):
        head = source.peek(pipe_header.BYTES)
        return nmrpipe.recognises(head) and records.get_geometry(Header(head)) is not None


def _require_projection(axes: tuple[Axis, ...]) -> None:
    if len(axes) > 3:
        raise PrcalcError(f"is a {len(axes)}D spectrum, not a projection; 'prcalc project' makes projections")
    limits.require(math.prod(axis.size for axis in axes), limits.PLANE_POINTS, "points in a projection")


def _read_nmrpipe(source: Source, needs_geometry: bool) -> _Read:
    layout = nmrpipe.read_layout(source)
    if layout.plane_count == 1:
        layout = replace(layout, sizes=layout.sizes[:2], axes=layout.axes[:2])
    with blaming(source.name):
        _require_projection(layout.axes)
        if layout.plane_count > 1 and source.remaining == layout.plane_bytes:
            raise PrcalcError("is one plane of a 3D series, not a projection; name the whole like ft%03d.ft3")
        return _stored(source.name, layout, layout.read_planes(source), needs_geometry)


def _stored(name: str, layout: nmrpipe.Layout, data: Array, needs_geometry: bool) -> _Read:
    try:
        geometry = records.get_geometry(layout.header)
    except PrcalcError:
        if needs_geometry:
            raise
        geometry = None
    order = layout.header.transposition
    return Stored(name, layout.axes, data, min(order[0], max(len(layout.axes) - 1, 1)) if order else None), geometry


def _read_file(path: Path) -> _Read:
    if series.is_template(path):
        layout, planes = series.opened(path)
        with blaming(path):
            _require_projection(layout.axes)
            return _stored(str(path), layout, np.stack(list(planes())), False)
    if processed := topspin.data_file(path):
        spectrum = topspin.read(processed)
        with blaming(path):
            _require_projection(spectrum.axes)
        return Stored(str(path), spectrum.axes, spectrum.array(), direct_at=0), None
    with Source(path) as source:
        if spectra.format_of(source) == "nmrpipe":
            found = _read_nmrpipe(source, False)
            if source.peek(1):
                raise PrcalcError(
                    f"{path}: is longer than its header says; mend the sizes in the header, or write it again"
                )
            return found
        spectrum = spectra.spectrum_from(source)
        with blaming(path):
            _require_projection(spectrum.axes)
        return Stored(source.name, spectrum.axes, spectrum.array(), has_carrier=False), None


def _points(path: Path) -> int:
    """About as many as the file or series holds."""
    if series.is_template(path):
        layout, _ = series.opened(path)
        return math.prod(layout.sizes)
    return (topspin.data_file(path) or path).stat().st_size // 4


def is_stored(path: Path) -> bool:
    """Whether an entry's file is there, be it TopSpin's directory."""
    return os.path.isfile(path) or bool(topspin.data_file(path))


def from_files(experiment: Experiment, directory: Path) -> ProjectionSet:
    paths: dict[Path, Entry] = {}
    for number, entry in enumerate(experiment.entries, 1):
        if entry.exclude:
            continue
        if entry.file is None:
            raise PrcalcError(
                f"{experiment.name}: entry {number} has no 'file', so the experiment is only planned; "
                "fill in the names with 'prcalc angles --files'"
            )
        if directory / entry.file in paths:
            raise PrcalcError(f"{experiment.name}: names {entry.file} twice; each entry needs its own file")
        if not (is_stored(directory / entry.file) or series.is_template(directory / entry.file)):
            raise PrcalcError(
                f"{directory / entry.file}: is missing; correct entry {number} of {experiment.name}, or exclude it"
            )
        paths[directory / entry.file] = entry
    points = sum(map(_points, paths))
    with blaming(experiment.name):
        limits.require(points, limits.SET_POINTS, "points in a projection set")
    return _described(experiment, [(_read_file(path), entry) for path, entry in paths.items()], experiment.name)


def _described(experiment: Experiment, pairs: list[tuple[_Read, Entry]], name: str) -> ProjectionSet:
    """The experiment file overrides the headers, which fill in what it leaves out."""
    entries, differing = [], []
    for (stored, geometry), entry in pairs:
        if geometry:
            half_dwell = geometry.half_dwell if entry.half_dwell is None else entry.half_dwell
            entry = replace(entry, half_dwell=half_dwell, scans=entry.scans or geometry.scans)
            if max(abs(a - b) for a, b in zip(entry.direction, geometry.direction)) > 1e-3:
                differing.append(stored.name)
        entries.append(entry)
    if differing:
        log.warning(
            "%s: its angles override other ones in the headers of %d files, first %s",
            experiment.name,
            len(differing),
            differing[0],
        )
    return _on_one_scale(experiment, [read for read, _ in pairs], entries, name)


def _on_one_scale(experiment: Experiment, found: list[_Read], entries: list[Entry], name: str) -> ProjectionSet:
    """Files whose headers differ in `height_scale` are brought to the commonest one, whatever their order.

    The experiment's own value overrides it only if that is new, and not just a copy of a header's.
    """
    scales = sorted(geometry.height_scale for _, geometry in found if geometry)
    common = statistics.mode(scales or [1.0])
    entries = [
        replace(entry, scale=entry.scale * (geometry.height_scale / common)) if geometry else entry
        for (_, geometry), entry in zip(found, entries)
    ]
    kinds = (geometry.kind for _, geometry in found if geometry)
    experiment = replace(experiment, kind=experiment.kind or next(kinds, None))
    if any(math.isclose(experiment.height_scale, scale, rel_tol=1e-6) for scale in (1, *scales)):
        experiment = replace(experiment, height_scale=common)
    return assemble(experiment, [stored for stored, _ in found], entries, name)


def _kind(geometry: Geometry) -> tuple[object, ...]:
    """What the files of one set have in common."""
    return geometry.axes, geometry.untilted, geometry.separated


def _from_headers(found: list[_Read], name: str) -> ProjectionSet:
    first, entries = found[0][1], []
    for stored, geometry in found:
        if geometry is None or first is None:
            if len(stored.axes) == 3:
                raise PrcalcError(
                    f"{name}: is a 3D spectrum, not a projection; 'prcalc project' makes projections, "
                    "and those of a (4,3)D set need their angles from --experiment"
                )
            raise PrcalcError(f"{stored.name}: has no geometry in its header; give the angles with --experiment")
        if _kind(geometry) != _kind(first):
            raise PrcalcError(
                f"{stored.name}: belongs to another experiment than {found[0][0].name}; keep the sets apart"
            )
        entries.append(Entry(geometry.direction, scans=geometry.scans, half_dwell=geometry.half_dwell))
    assert first is not None
    with blaming(name):
        experiment = Experiment(first.axes, tuple(entries), None, first.separated, name=name, untilted=first.untilted)
    return _on_one_scale(experiment, found, entries, name)
