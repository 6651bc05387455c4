"""`prcalc check`: the verdict on a set, and a corrected experiment file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from prcalc.api.raw.sets import is_raw, read_data
from prcalc.checking.against import Judge
from prcalc.checking.against_spectrum import spectrum_judge
from prcalc.checking.against_table import table_judge
from prcalc.checking.mending import mended
from prcalc.checking.scattered import check_scattered
from prcalc.checking.stages import check_projections
from prcalc.checking.tilts import check_tilts, signed_projections
from prcalc.checking.verdict import Verdict
from prcalc.errors import OptionError
from prcalc.formats.anything import read_anything
from prcalc.formats.experiment.files import FILE_NAME, experiment_from, read_experiment
from prcalc.formats.io import text
from prcalc.formats.io.source import Place, Source, is_standard
from prcalc.formats.sets import files as sets
from prcalc.model.experiment import Experiment
from prcalc.model.peaks import PeakTable
from prcalc.model.projections import ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spectrum import Spectrum
from prcalc.runtime.threads import thread_count


def check(
    projections: ProjectionSet | ScatteredSet,
    against: Spectrum | PeakTable | None = None,
    *,
    axes: Sequence[str] | None = None,
    threads: int | None = None,
) -> Verdict:
    """Predict each projection from the others. The result's `faults` each have a `file`, a `kind` and `advice`.

    It also takes unseparated tilts, (4,3)D sets and scattered data. `against` is judged by how much of the data it
    explains, and a table may have fewer axes; `axes` names its columns or dimensions.
    """
    if axes and against is None:
        raise OptionError("--axes names the axes of --against; add that, or leave it out")
    count = thread_count(threads)
    if isinstance(projections, ScatteredSet):
        return check_scattered(projections, count, _judge(against, projections, axes, count))
    if projections.separated:
        return check_projections(projections, count, _judge(against, projections, axes, count))
    signed = signed_projections(projections)
    return check_tilts(projections, signed, count, _judge(against, signed, axes, count))


def _judge(
    against: Spectrum | PeakTable | None, data: sets.SparseData, axes: Sequence[str] | None, threads: int
) -> Judge | None:
    if isinstance(against, PeakTable):
        return table_judge(against, data.all_axes, data.direct is not None, axes)
    return None if against is None else spectrum_judge(against, data, axes, threads)


def read_result(place: Place) -> Spectrum | PeakTable:
    found = read_anything(place)
    if not isinstance(found, Spectrum | PeakTable):
        raise OptionError(f"--against {os.fspath(place)}: is no spectrum or peak table; projections go after -in")
    return found


def read_described(source: Place, experiment: Place | None) -> tuple[sets.SparseData, Experiment | None]:
    """The data, and the experiment file that it was read by, if there is one."""
    if is_raw(source, experiment):
        return read_data(source, experiment), None
    described = read_experiment(experiment) if experiment else None
    if described or Path(source).is_dir():
        if described is None and (Path(source) / FILE_NAME).exists():
            described = read_experiment(source)
        return sets.read_data(source, experiment), described
    with Source(source) as opened:
        described = experiment_from(opened) if text.is_text(opened.peek(512)) else None
        return sets.data_of_files(described, source) if described else sets.data_from(opened), described


def fixable(data: sets.SparseData) -> ProjectionSet:
    if isinstance(data, ScatteredSet):
        raise OptionError(f"--fix corrects the entries of projections, and {data.name} is scattered; leave it out")
    return data


def fixed(projections: ProjectionSet, described: Experiment | None, verdict: Verdict, target: Place) -> Experiment:
    """With the corrections that are certain, and with file names that hold where `target` lies."""
    base = described or projections.experiment()
    entries, home = list(mended(base, verdict).entries), Path(os.path.realpath(Path(target).absolute().parent))
    first, listed = projections.projections[0].name, next(entry.file for entry in base.entries if not entry.exclude)
    if described is None and os.path.isfile(first):
        names = [Path(projection.name).name for projection in projections.projections]
        entries, listed = [replace(entry, file=name) for entry, name in zip(entries, names)], names[0]
    if listed and os.path.isfile(first) and not is_standard(target):
        directory = Path(os.path.realpath(first.removesuffix(os.fspath(Path(listed)))))
        if directory != home:  # absolute names hold whether the file is given to -in or to --experiment
            entries = [replace(entry, file=entry.file and os.fspath(directory / entry.file)) for entry in entries]
    return replace(base, entries=tuple(entries))
