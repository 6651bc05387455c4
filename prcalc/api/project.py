"""`prcalc project`: a spectrum to a projection set."""

from collections.abc import Sequence

from prcalc.acquisition.project import project as projected
from prcalc.kernels.threads import thread_count
from prcalc.model.experiment import Experiment
from prcalc.model.projections import ProjectionSet
from prcalc.model.spectrum import Spectrum


def project(
    spectrum: Spectrum, experiment: Experiment, *, axes: Sequence[str] | None = None, threads: int | None = None
) -> ProjectionSet:
    """Project at the experiment's angles, conserving intensity. `axes` names the spectrum's axes, X first."""
    return projected(spectrum, experiment, axes, thread_count(threads))
