"""`prcalc convert`: the same content in another format."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from prcalc.api.raw.sets import read_anything
from prcalc.errors import OptionError, position
from prcalc.formats.experiment.files import read_experiment
from prcalc.formats.io.source import Place
from prcalc.formats.peaks.files import write_peaks
from prcalc.formats.sets import files as sets
from prcalc.formats.spectra.files import write_spectrum
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.experiment import Experiment, require_distinct
from prcalc.model.peaks import PeakTable
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import parse_regions, peaks_within
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spectrum import Spectrum
from prcalc.report import log


def convert(
    source: Place,
    target: Place,
    *,
    overwrite: bool = False,
    format: str | None = None,
    experiment: Place | None = None,
    axes: Sequence[str] | None = None,
    region: Sequence[str] = (),
    shift: Mapping[str, float] | None = None,
) -> None:
    """Convert a spectrum, projection set or peak table. `axes` labels a table's columns or a spectrum's axes.

    `shift` re-references: it adds ppm to the axes that it names, before any `region` is cut.
    """
    found = read_anything(source, experiment)
    if isinstance(found, PeakTable):
        if experiment:
            wanted = read_experiment(experiment).all_axes
            found = replace(found.matched(wanted, axes), axes=wanted)
        elif axes:
            _require_labels(axes, len(found.labels))
            found = found.labelled(axes)
        if shift:
            found = found.moved(_moves_ppm(shift, found.labels))
        if region:
            whole, found = found, peaks_within(found, region)
            log.info("%s: %d of %d peaks lie in the region", found.name, len(found), len(whole))
        write_peaks(found, target, overwrite=overwrite, format=format)
    elif isinstance(found, Spectrum):
        if experiment:
            raise OptionError(f"--experiment is for projections and peak tables, and {found.name} is a spectrum")
        if axes:
            _require_labels(axes, len(found.axes))
            found = replace(found, axes=tuple(replace(axis, label=label) for axis, label in zip(found.axes, axes)))
            require_distinct(found.axes)
        if shift:
            moves_ppm = _moves_ppm(shift, [axis.label for axis in found.axes])
            found = replace(found, axes=tuple(map(Axis.moved, found.axes, moves_ppm.tolist())))
        write_spectrum(found.cut(parse_regions(region, found.axes)), target, overwrite=overwrite, format=format)
    else:
        if axes:
            raise OptionError("--axes is for spectra and peak tables; the experiment file names a set's axes")
        if shift:
            raise OptionError("--shift is for spectra and peak tables; re-reference a set with import's --carrier")
        if isinstance(found, Experiment):
            found = sets.data_of_files(read_experiment(experiment) if experiment else found, source)
        sets.write_projections(_cut_set(found, region) if region else found, target, overwrite=overwrite, format=format)


def _moves_ppm(shift: Mapping[str, float], labels: Sequence[str]) -> Array:
    """A change of reference moves every nucleus by the same ppm, which is what `all` says."""
    moves = np.zeros(len(labels))
    for label, ppm in shift.items():
        if label.lower() != "all" and not all(labels):
            raise OptionError("--shift: the table does not name its columns; name them with --axes, or shift 'all'")
        moves[slice(None) if label.lower() == "all" else position(label, labels, "--shift")] += ppm
    return moves


def _cut_set(found: ProjectionSet | ScatteredSet, region: Sequence[str]) -> ProjectionSet | ScatteredSet:
    """Only the direct axis can be cut: a range of any other lies elsewhere in each projection."""
    ranges = parse_regions(region, found.all_axes)
    for axis, kept in zip(found.all_axes, ranges):
        if axis is not found.direct and len(kept) < axis.size:
            raise OptionError(f"--region: only the direct axis of {found.name} can be cut; leave {axis.label} out")
    return found.on_slices(ranges[0]) if found.direct else found


def _require_labels(labels: Sequence[str], count: int) -> None:
    if not len({label.lower() for label in labels}) == len(labels) == count or any(len(x.split()) != 1 for x in labels):
        raise OptionError(f"--axes needs {count} different labels without spaces, one for each dimension")
