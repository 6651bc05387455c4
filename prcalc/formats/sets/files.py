"""Sets of sparse data: a directory with its experiment file, or NMRPipe files one after another in a stream."""

import math
import os
import re
import stat
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, TypeAlias

from prcalc.errors import OptionError, PrcalcError, blaming
from prcalc.formats.experiment.files import FILE_NAME, experiment_from, read_experiment, text_of
from prcalc.formats.io import atomic, text
from prcalc.formats.io.source import Place, Source, is_standard
from prcalc.formats.sets import gathering, scattered
from prcalc.formats.sets.earlier import own_files
from prcalc.formats.spectra import files as spectra
from prcalc.formats.spectra import nmrpipe, pipe_header, records, series, topspin_writer
from prcalc.formats.spectra.pipe_header import Header
from prcalc.formats.spectra.records import Geometry
from prcalc.model import limits
from prcalc.model.experiment import Entry, Experiment, spectrum_axes
from prcalc.model.projections import Projection, ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spectrum import Spectrum

SparseData: TypeAlias = ProjectionSet | ScatteredSet

_FILE_SUFFIX = re.compile(r"\.(ft\d?|fid|dat|pipe|ucsf|nv|toml|tab)$")


def read_set(source: Place = "-", experiment: Place | None = None) -> ProjectionSet:
    """Projections or tilts, whichever is there."""
    return _projections_only(read_data(source, experiment))


def read_data(source: Place = "-", experiment: Place | None = None) -> SparseData:
    """Projections, tilts or scattered points, whichever is there."""
    given = read_experiment(experiment) if experiment else None
    if experiment and is_standard(source) and _nothing_piped():
        source = experiment
    if series.is_template(source):
        raise OptionError(f"{os.fspath(source)}: projections come as a directory or a stream; name their directory")
    if not Path(source).is_dir():
        with Source(source) as opened:
            return data_from(opened, given)
    directory = Path(source)
    if not (directory / FILE_NAME).exists():
        atomic.require_settled(directory)
    if given or (directory / FILE_NAME).exists():
        return _from_files(given or read_experiment(directory), directory)
    return gathering.from_directory(directory)


def _nothing_piped() -> bool:
    """Whether standard input is a terminal, or the /dev/null of a cluster job."""
    with suppress(OSError, ValueError):
        return sys.stdin is None or stat.S_ISCHR(os.fstat(sys.stdin.fileno()).st_mode)
    return False


def data_from(source: Source, given: Experiment | None = None) -> SparseData:
    if text.is_text(source.peek(512)):
        return _from_files(given or experiment_from(source), source.directory)
    if scattered.recognises(source):
        return scattered.from_stream(source, given)
    return gathering.from_stream(source, given)


def _from_files(experiment: Experiment, directory: Path) -> SparseData:
    if experiment.scattered:
        return scattered.from_files(experiment, directory)
    return gathering.from_files(experiment, directory)


def _projections_only(found: SparseData) -> ProjectionSet:
    if isinstance(found, ScatteredSet):
        raise found.refusal("this command")
    return found


def set_of_files(experiment: Experiment, place: Place) -> ProjectionSet:
    return _projections_only(data_of_files(experiment, place))


def data_of_files(experiment: Experiment, place: Place) -> SparseData:
    """The files that an experiment names, relative to the `place` that it was read from."""
    return _from_files(experiment, Path(place).parent)


def is_set(source: Source, *, lone: bool = False, described_by: Experiment | None = None) -> bool:
    """Whether NMRPipe data is a set rather than one spectrum.

    A single projection file counts only if `lone`, and files without geometry only if they have the dimensions of
    the projections that they are `described_by`.
    """
    head = source.peek(pipe_header.BYTES)
    if not nmrpipe.recognises(head) or len(head) < pipe_header.BYTES:
        return False
    with blaming(source.name):
        header = Header(head)
        if records.is_scattered(header):
            return True
        geometry = records.get_geometry(header)
        known = geometry or described_by
        if known is None or header.ndim not in ((3,) if known.untilted else (1, 2)):
            return False
        if geometry is None or lone or described_by:
            return True
        points = math.prod(header.stored_sizes())
        limits.require(points, limits.PLANE_POINTS, "points in a projection")
    length = pipe_header.BYTES + 4 * points
    return geometry.following is not None or not geometry.separated or len(source.peek(length + 1)) > length


def file_names(projections: ProjectionSet, format: str = "nmrpipe") -> list[str]:
    """The names that the projections came with, where those are distinct and plain; otherwise proj001.ft2, ..."""
    transformed = len(projections.whole_axes) + projections.separated
    suffix = f".{format}" if format != "nmrpipe" else f".ft{transformed}" if transformed else ".fid"
    kind = "proj" if projections.separated else "tilt"
    stems = [_FILE_SUFFIX.sub("", Path(p.name).name) for p in projections.projections]
    if len({stem.lower() for stem in stems}) < len(stems) or not all(
        re.fullmatch(r"\w[\w.+-]*", stem) for stem in stems
    ):
        stems = [f"{kind}{number:03d}" for number in range(1, len(stems) + 1)]
    return [stem + suffix for stem in stems]


def as_stored(whole: ProjectionSet, one: Projection) -> Spectrum:
    """X is the direct axis and Y the tilted one; untilted ones follow."""
    planes = one.data.reshape(len(one.data), -1, whole.slices).swapaxes(0, 1)
    return Spectrum(spectrum_axes(whole.direct, (one.tilt, *whole.untilted)), lambda: iter(planes))


def header_of(whole: ProjectionSet, one: Projection, name: str, following: int | None = None) -> Header:
    header = Header.describing(as_stored(whole, one).axes)
    geometry = Geometry(
        whole.axes, one.direction, whole.separated, one.half_dwell, one.scans, whole.height_scale, following, name,
        whole.untilted, whole.kind,
    )  # fmt: skip
    records.put_geometry(header, geometry)
    return header


def _write_nmrpipe(stream: BinaryIO, whole: ProjectionSet, one: Projection, name: str, following: int | None) -> None:
    nmrpipe.write_data(stream, header_of(whole, one, name, following), as_stored(whole, one).planes())


def _is_stream(target: Place) -> bool:
    return is_standard(target) or atomic.is_device(Path(target))


def require_set_writable(target: Place, overwrite: bool, format: str | None = None, nbytes: int = 0) -> None:
    """Refuse, before the set is computed, what can be seen already."""
    format = spectra.output_format("-", format)
    if _is_stream(target):
        if format != "nmrpipe":
            raise OptionError(f"a stream of projections is NMRPipe data; for --format {format}, add -out DIR")
        atomic.require_free(target, overwrite, binary=True, nbytes=nbytes)
    elif topspin_writer.directory_of(target):
        raise OptionError(
            f"{os.fspath(target)}: is for a spectrum, and this is a set; use 'prcalc reconstruct' for one"
        )
    elif not Path(target).is_dir() and _FILE_SUFFIX.search(os.fspath(target)):
        raise OptionError(
            f"{os.fspath(target)}: a projection set is a directory; name one with -out, or redirect the stream with >"
        )
    elif Path(target).exists() and not Path(target).is_dir():
        raise PrcalcError(
            f"{os.fspath(target)}: is a file, and a projection set needs a directory; choose another name"
        )
    else:
        atomic.require_all_free(Path(target), [FILE_NAME], overwrite, nbytes)


def write_projections(
    projections: SparseData, target: Place = "-", *, overwrite: bool = False, format: str | None = None
) -> None:
    """Write a directory with its experiment file, or with "-" a stream. `format` is nmrpipe, ucsf or nv."""
    require_set_writable(target, overwrite, format)
    format = spectra.output_format("-", format)
    if isinstance(projections, ScatteredSet):
        if format != "nmrpipe":
            raise OptionError(f"--format {format} cannot hold scattered points; leave it out")
        (scattered.write_stream if _is_stream(target) else scattered.write_directory)(projections, target, overwrite)
        return
    if format != "nmrpipe" and not (projections.direct and projections.separated):
        raise OptionError(f"--format {format} holds neither 1D projections nor unseparated tilts; leave it out")
    names = file_names(projections, format)
    nbytes = sum(pipe_header.BYTES + p.data.nbytes for p in projections.projections)
    if _is_stream(target):
        with atomic.output(target, overwrite, nbytes=nbytes) as stream:
            for number, (projection, name) in enumerate(zip(projections.projections, names), 1):
                _write_nmrpipe(stream, projections, projection, name, len(names) - number)
        return
    entries = []
    with atomic.outputs(Path(target), [*names, FILE_NAME], overwrite, nbytes, own_files) as stage:
        for projection, name in zip(projections.projections, names):
            entry = Entry(projection.direction, name, scans=projection.scans, half_dwell=projection.half_dwell or None)
            with open(stage / name, "wb") as stream:
                if projections.direct and format != "nmrpipe":
                    tilt = projection.tilt
                    if tilt.extracted:
                        raise PrcalcError(
                            f"{projection.name}: {format} cannot record that its tilted axis is extracted; use NMRPipe"
                        )
                    spectra.FORMATS[format].write(as_stored(projections, projection), stream)
                    points = tilt.processing.points or None
                    entry = replace(entry, sw_hz=tilt.sw_hz, carrier_ppm=tilt.carrier_ppm, points=points)
                else:
                    _write_nmrpipe(stream, projections, projection, name, None)
            entries.append(entry)
        experiment = replace(projections.experiment(), direct=projections.direct, entries=tuple(entries))
        (stage / FILE_NAME).write_text(text_of(experiment), encoding="utf-8")
