"""The axes of a new experiment: typed, or from the headers of its orthogonal planes."""

import os
from collections.abc import Sequence
from dataclasses import replace

from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.experiment.files import DEFAULT_SIZE
from prcalc.formats.io import delimited
from prcalc.formats.spectra.files import read_spectrum
from prcalc.model import limits
from prcalc.model.axis import Axis, nice_size
from prcalc.model.experiment import Experiment, Scattering
from prcalc.model.nuclei import nuclei, nucleus_of_label
from prcalc.report import log

DIRECT_SIZE = 512
CONVENTIONAL_SIZE = 64


def typed_axis(text: str, option: str, size: int = DEFAULT_SIZE) -> Axis:
    """From LABEL,MHz,Hz,ppm[,size]."""
    label, *words = (word.strip() for word in text.replace("\u2212", "-").split(","))
    values = [value for word in words if (value := delimited.number(word)) is not None]
    if len(values) != len(words) or len(values) not in (3, 4) or not all(value.is_integer() for value in values[3:]):
        raise OptionError(f"{option} {text}: give LABEL,MHz,Hz,ppm and perhaps a size, such as N,81.08,2880,118.5,128")
    try:
        return Axis(label, values[0], values[1], values[2], int([*values, size][3]))
    except PrcalcError as error:
        raise OptionError(f"{option} {text}: {error}") from None


def with_typed(base: Experiment, direct: str | None, conventional: str | None) -> Experiment:
    """With the axes of --direct and --conventional."""
    if direct:
        base = replace(base, direct=typed_axis(direct, "--direct", DIRECT_SIZE))
    if conventional:
        base = replace(base, untilted=(typed_axis(conventional, "--conventional", CONVENTIONAL_SIZE),))
    return base


def typed_axes(axes: Sequence[str], scattered: bool = False) -> Experiment:
    """An experiment without entries, from each axis as LABEL,MHz,Hz,ppm[,size]."""
    typed = tuple(typed_axis(text, "--axis") for text in axes)
    try:
        return Experiment(
            typed, scattered=Scattering((None,) * len(typed), (False,) * len(typed)) if scattered else None
        )
    except PrcalcError as error:
        raise OptionError(f"--axis: {error}") from None


def axes_of_planes(planes: Sequence[str]) -> Experiment:
    """An experiment without entries, from the orthogonal plane of each indirect axis, as FILE or LABEL=FILE."""
    axes, directs = [], []
    for plane in planes:
        label, _, path = plane.partition("=") if "=" in plane and not os.path.exists(plane) else ("", "", plane)
        spectrum = read_spectrum(path)
        spectrum.require_frequency_domain()
        stored = list(spectrum.axes)
        if len(stored) > 2:
            raise PrcalcError(
                f"{path}: is a {len(stored)}D spectrum; give the plane in which one indirect axis evolves"
            )
        if len(stored) == 2:
            proton_last = [nucleus == "1H" for nucleus in nuclei(stored)] == [False, True]
            directs.append(stored.pop(min(spectrum.transposition[0], 1) if spectrum.transposition else proton_last))
        (axis,) = stored
        size = nice_size(min(2 * axis.processing.points or axis.full_size, axis.full_size, limits.GRID_POINTS))
        axes.append(Axis(label or axis.label, axis.obs_mhz, axis.acquired_sw_hz, axis.carrier_ppm, size))
        log.info("%s: %s, %g MHz, %g Hz, %g ppm", path, axes[-1].label, axis.obs_mhz, axes[-1].sw_hz, axis.carrier_ppm)
    _require_own_references(planes, axes, directs[:1])
    try:
        return Experiment(tuple(axes), direct=directs[0] if directs else None)
    except PrcalcError as error:
        raise PrcalcError(f"{', '.join(planes)}: {error} (--plane LABEL=FILE sets a label)") from None


def _require_own_references(planes: Sequence[str], axes: Sequence[Axis], direct: Sequence[Axis]) -> None:
    """One conversion script for all projections leaves one axis's frequency and carrier in every header."""
    fix = "its header does not describe this axis, so type the axes with --axis LABEL,MHz,Hz,ppm"
    for plane, axis, nucleus in zip(planes, axes, nuclei([*axes, *direct])):
        if nucleus_of_label(axis.label) not in (None, nucleus):
            raise PrcalcError(f"{plane}: {axis.obs_mhz:g} MHz is the frequency of {nucleus}, not {axis.label}; {fix}")
    for at, (plane, axis) in enumerate(zip(planes, axes)):
        for other, earlier in zip(planes, axes[:at]):
            if (axis.obs_mhz, axis.carrier_ppm) == (earlier.obs_mhz, earlier.carrier_ppm):
                # Two carbon or proton axes may truly share them, as in a NOESY.
                if nucleus_of_label(axis.label) is None or nucleus_of_label(earlier.label) is None:
                    raise PrcalcError(f"{plane}: has the frequency and carrier of {other}; {fix}")
                log.warning("%s: has the frequency and carrier of %s; if that is wrong, use --axis", plane, other)
