"""Wherever a command takes a set, it takes raw directories too, and imports them with the defaults."""

from pathlib import Path
from typing import cast

from prcalc.api.split import split
from prcalc.formats import anything
from prcalc.formats.experiment.files import FILE_NAME, read_for_schedule
from prcalc.formats.io.source import Place, is_standard
from prcalc.formats.sets import files as sets
from prcalc.formats.sets.files import SparseData
from prcalc.formats.spectra import topspin
from prcalc.formats.vendors import directory
from prcalc.model.projections import ProjectionSet
from prcalc.processing.separation import is_plane


def is_raw(source: Place, experiment: Place | None = None) -> bool:
    """Whether it is a spectrometer directory or a parent of some, and no experiment file lists processed data in it."""
    path = Path(source)
    if is_standard(source) or not path.is_dir():
        return False
    is_parent = not (path / FILE_NAME).exists() and any(map(directory.recognises, path.iterdir()))
    if not (is_parent or directory.recognises(path)):
        return False
    plan = read_for_schedule(experiment) if experiment else None
    if plan is None or not any(entry.file for entry in plan.entries):
        return not (plan and plan.scattered and plan.scattered.file)
    return not plan.separated and any(directory.recognises(path / e.file) for e in plan.entries if e.file)


def read_data(source: Place = "-", experiment: Place | None = None) -> SparseData:
    """Projections, tilts or scattered points, whichever is there. Of a raw series, the strongest plane."""
    if not is_raw(source, experiment):
        return sets.read_data(source, experiment)
    from prcalc.api.raw.planes import plane_count, strongest_plane
    from prcalc.api.raw.tilts import import_tilts

    if plane_count(source, experiment) > 1:
        return strongest_plane(source, experiment)
    return import_tilts(source, experiment)


def read_projections(source: Place = "-", experiment: Place | None = None) -> SparseData:
    """Read a set's directory, an experiment file, a PR-CALC control file, a stream, or raw data with the defaults.

    `experiment` overrides the geometry. The result is a ProjectionSet, unless the data lies on a scattered schedule.
    Stored tilts come as they are: `fit` takes them so, and `split` makes projections of them.
    """
    found = read_data(source, experiment)
    if isinstance(found, ProjectionSet) and is_raw(source, experiment):
        return cast(ProjectionSet, split(found))
    return found


def read_anything(place: Place, experiment: Place | None = None) -> anything.Content:
    """An expno that has been processed stands for its spectrum, and so does an ordinary 2D experiment."""
    if topspin.data_file(place) or not is_raw(place, experiment):
        return anything.read_anything(place, experiment)
    found = read_projections(place, experiment)
    return split(found) if is_plane(found) else found
