"""Projection-reconstruction NMR. The public names are those in `__all__`; each is imported on first use."""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

_HOMES = {
    "PrcalcError": "errors",
    "Axis": "model.axis",
    "Experiment": "model.experiment",
    "PeakTable": "model.peaks",
    "ProjectionSet": "model.projections",
    "Spectrum": "model.spectrum",
    "reconstruct": "api.reconstruct",
    "check": "api.check",
    "import_tilts": "api.raw",
    "split": "api.split",
    "pick_peaks": "api.peaks",
    "fit": "api.fit",
    "read_experiment": "formats.experiment",
    "write_experiment": "formats.experiment",
    "read_peaks": "formats.peaks",
    "write_peaks": "formats.peaks",
    "read_projections": "formats.sets",
    "write_projections": "formats.sets",
    "read_spectrum": "formats.spectra",
    "write_spectrum": "formats.spectra",
    "simulate": "api.simulate",
    "project": "api.project",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'prcalc' has no attribute {name!r}")
    return getattr(import_module(f"prcalc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
