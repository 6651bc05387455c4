"""`prcalc project`: a spectrum to a projection set."""

from collections.abc import Sequence
from functools import partial

from prcalc.formats.experiment.files import read_experiment
from prcalc.formats.io.source import Place, require_one_standard
from prcalc.formats.sets import files as sets
from prcalc.formats.spectra.files import read_spectrum
from prcalc.model.experiment import Experiment
from prcalc.model.projections import ProjectionSet
from prcalc.model.spectrum import Spectrum
from prcalc.runtime.threads import thread_count
from prcalc.simulation.projecting import project as projected


def project(
    spectrum: Spectrum, experiment: Experiment, *, axes: Sequence[str] | None = None, threads: int | None = None
) -> ProjectionSet:
    """Project at the experiment's angles, conserving intensity. `axes` names the spectrum's axes, X first."""
    return projected(spectrum, experiment, axes, thread_count(threads))


def project_files(
    source: Place,
    experiment: Place,
    target: Place,
    *,
    overwrite: bool,
    format: str | None,
    axes: Sequence[str] | None,
    threads: int | None,
) -> None:
    """The whole command, which refuses an output that cannot be written before it does any work."""
    require_one_standard(source, experiment)
    require_room = partial(sets.require_set_writable, target, overwrite, format)
    require_room(0)
    plan = read_experiment(experiment)
    projections = projected(read_spectrum(source), plan, axes, thread_count(threads), require_room)
    sets.write_projections(projections, target, overwrite=overwrite, format=format)
