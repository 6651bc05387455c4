"""`prcalc split`: tilts to ± projections."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from prcalc.errors import OptionError, PrcalcError, chosen, position
from prcalc.formats.io import atomic
from prcalc.formats.io.source import Place
from prcalc.formats.sets import files as sets
from prcalc.formats.sets import interferograms
from prcalc.formats.spectra import topspin_writer
from prcalc.formats.spectra.files import write_spectrum
from prcalc.model.axis import Axis
from prcalc.model.experiment import STATES, STATES_TPPI, Quadrature
from prcalc.model.lineshape import Window
from prcalc.model.projections import ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spectrum import Spectrum
from prcalc.processing.separation import is_plane, plane_spectrum, separated, transformed


def split(
    tilts: ProjectionSet | ScatteredSet,
    *,
    mode: Mapping[str, str] | None = None,
    phase: Mapping[str, float] | None = None,
    flip: Iterable[str] = (),
    half_dwell: Iterable[str] = (),
    window: str = "SP",
    size: int | None = None,
) -> ProjectionSet | Spectrum:
    """Separate tilts into signed projections and transform them. Axes are named by label; `phase` is in degrees.

    An ordinary 2D experiment has nothing to separate, and becomes its spectrum.
    """
    if isinstance(tilts, ScatteredSet) and is_plane(tilts):
        rows, late = _rows(tilts.axes, mode, phase, flip, half_dwell)
        return plane_spectrum(tilts, rows[0], bool(late), Window.parse(window), size)
    return transformed(_separated(tilts, mode, phase, flip, half_dwell), Window.parse(window), size)


def require_writable(target: Place, overwrite: bool) -> None:
    """Refuse what can be seen before it is known whether the result is a set or a spectrum."""
    if _names_spectrum(target):
        atomic.require_free(target, overwrite, binary=True)
    else:
        sets.require_set_writable(target, overwrite)


def _names_spectrum(target: Place) -> bool:
    is_file = Path(target).suffix.lower() in (".ft", ".ft2", ".ucsf", ".nv") and not Path(target).is_dir()
    return is_file or bool(topspin_writer.directory_of(target))


def write_result(result: ProjectionSet | ScatteredSet | Spectrum, target: Place, overwrite: bool) -> None:
    """An ordinary 2D experiment is transformed where `target` is the name of a spectrum."""
    if not isinstance(result, Spectrum) and is_plane(result) and _names_spectrum(target):
        result = split(result)
    if isinstance(result, Spectrum):
        write_spectrum(result, target, overwrite=overwrite)
    else:
        sets.write_projections(result, target, overwrite=overwrite)


def write_time_domain(
    tilts: ProjectionSet | ScatteredSet,
    directory: Place,
    *,
    overwrite: bool = False,
    mode: Mapping[str, str] | None = None,
    phase: Mapping[str, float] | None = None,
    flip: Iterable[str] = (),
    half_dwell: Iterable[str] = (),
) -> None:
    """`split --time`: separate only, and write the complex signals for nmrPipe."""
    interferograms.write(_separated(tilts, mode, phase, flip, half_dwell), Path(directory), overwrite)


def _separated(
    tilts: ProjectionSet | ScatteredSet,
    mode: Mapping[str, str] | None,
    phase: Mapping[str, float] | None,
    flip: Iterable[str],
    half_dwell: Iterable[str],
) -> ProjectionSet:
    if isinstance(tilts, ScatteredSet):
        raise tilts.refusal("split")
    if tilts.separated:
        raise PrcalcError(f"{tilts.name}: holds projections that are separated already; leave out 'prcalc split'")
    return separated(tilts, *_rows(tilts.axes, mode, phase, flip, half_dwell))


def _rows(
    axes: Sequence[Axis],
    mode: Mapping[str, str] | None,
    phase: Mapping[str, float] | None,
    flip: Iterable[str],
    half_dwell: Iterable[str],
) -> tuple[list[Quadrature], set[int]]:
    """How each axis was recorded, and those that start at half a step."""
    labels = [axis.label for axis in axes]
    modes = {}
    for label, word in (mode or {}).items():
        if "echo" in word.lower():
            raise OptionError("--mode: echo-antiecho rows need the imaginaries; 'prcalc import' converts them")
        modes[position(label, labels, "--mode")] = chosen(word, (STATES, STATES_TPPI), "mode", "--mode")
    phases = {position(label, labels, "--phase"): value for label, value in (phase or {}).items()}
    flipped = {position(label, labels, "--flip") for label in flip}
    rows = [Quadrature(name, modes.get(at, STATES), at in flipped, phases.get(at, 0)) for at, name in enumerate(labels)]
    return rows, {position(label, labels, "--half-dwell") for label in half_dwell}
