"""Projection-reconstruction NMR. The public names are those in `__all__`; each is imported on first use."""

import time
from importlib import import_module
from typing import Any

__version__ = "3.0.0"
_IMPORTED_AT = time.time()  # before the source of any kernel is read

_HOMES = {
    "PrcalcError": "errors",
    "Axis": "model.axis",
    "Experiment": "model.experiment",
    "PeakTable": "model.peaks",
    "ProjectionSet": "model.projections",
    "ScatteredSet": "model.scattered",
    "Spectrum": "model.spectrum",
    "reconstruct": "api.reconstruct.spectrum",
    "check": "api.check",
    "import_tilts": "api.raw.tilts",
    "split": "api.split",
    "pick_peaks": "api.peaks",
    "fit": "api.fit",
    "read_experiment": "formats.experiment.files",
    "write_experiment": "formats.experiment.files",
    "read_peaks": "formats.peaks.files",
    "write_peaks": "formats.peaks.files",
    "read_projections": "api.raw.sets",
    "write_projections": "formats.sets.files",
    "read_spectrum": "formats.spectra.files",
    "write_spectrum": "formats.spectra.files",
    "simulate": "api.simulate",
    "project": "api.project",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'prcalc' has no attribute {name!r}")
    from prcalc.arguments import checked

    found = getattr(import_module(f"prcalc.{_HOMES[name]}"), name)
    return found if isinstance(found, type) else checked(found)


def __dir__() -> list[str]:
    return __all__
