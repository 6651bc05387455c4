"""TopSpin's processed data, `pdata/N`: the real part in `2rr` or `3rrr`, and an axis in each of `procs`, `proc2s`, ...

It has no header, so it is known by its name and the files beside it.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.io.source import Place, Source, is_standard
from prcalc.formats.spectra import provenance, tiles
from prcalc.formats.vendors.jcamp import Parameters
from prcalc.formats.vendors.referencing import FILES, MARK, Scale
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, Processing
from prcalc.model.lineshape import WINDOW_PARAMETERS, Window
from prcalc.model.spectrum import Spectrum
from prcalc.report import log

DATA_FILES = ("1r", "2rr", "3rrr", "4rrrr")
AXIS_FILES = ("procs", "proc2s", "proc3s", "proc4s")
WINDOW_CODES = {"none": 0, "EM": 1, "GMB": 2, "SP": 3}  # of WDW; the squared sine is the next
_SAME_PPM = 0.005
_FORWARD_PREDICTION = (1, 2, 5, 6)  # of ME_mod


def data_file(place: Place) -> Path | None:
    """If `place` is such a file, its directory, or an expno, which stands for its `pdata/1`."""
    path = Path(place)
    if is_standard(place) or os.path.exists(path / "experiment.toml"):
        return None
    if path.name in DATA_FILES and os.path.isfile(path):
        return path
    found = (home / name for home in (path, path / "pdata" / "1") for name in reversed(DATA_FILES))
    file = next(filter(os.path.isfile, found), None)
    if file is None and os.path.isfile(path / "procs"):
        raise PrcalcError(f"{path}: has no 2rr or 3rrr; process it in TopSpin, or give its expno to 'prcalc import'")
    return file


def is_ours(directory: Path) -> bool:
    return bool(_our_words(Parameters(directory, AXIS_FILES[:1]), AXIS_FILES[0]))


def _our_words(parameters: Parameters, file: str) -> list[str]:
    first, *words = parameters.word(f"{file}.TI").split() or [""]
    return words if first == MARK else []


def read(path: Path) -> Spectrum:
    names = AXIS_FILES[: DATA_FILES.index(path.name) + 1]
    parameters = Parameters(path.parent, names)
    with blaming(path):
        for name in names:
            if name not in parameters.files:
                raise PrcalcError(f"has no {name} beside it; copy its whole directory")
            if not (parameters.is_whole(name) or parameters.word(f"{name}.XDIM")):
                raise PrcalcError(f"its {name} is cut short; copy its whole directory again")
        axes = _on_shared_scale([_axis(parameters, name) for name in names], path)
        code, exponent = parameters.number("DTYPP", 0), parameters.number("NC_proc", 0)
        if code not in (0, 2) or abs(exponent) > 180:
            raise PrcalcError("its DTYPP or NC_proc is no value that TopSpin gives; copy procs again")
        kind = (">" if parameters.number("BYTORDP", 0) else "<") + ("f8" if code else "i4")
        sides = [int(parameters.number(f"{name}.XDIM", 0)) or axis.size for name, axis in zip(names, axes)]
    shape = [axis.size for axis in reversed(axes)]

    def stored() -> Iterator[Array]:
        if len(shape) == 1:
            return tiles.read(Source(path), kind, [1, *shape], [1, *shape])
        return tiles.read(Source(path), kind, shape, sides[::-1])

    stored()  # checks the size now
    with blaming(path):
        return Spectrum(
            tuple(axes),
            lambda: (np.ldexp(plane, int(exponent)) for plane in stored()),
            str(path),
            provenance=lambda: provenance.parsed(parameters.word("PRMADE"), str(path)),
        )


def _on_shared_scale(axes: list[Axis], path: Path) -> list[Axis]:
    """Axes that are still on the spectrometer's scale get that of the raw data, if its parameters lie above them."""
    acquired = Parameters(Path(os.path.abspath(path.parent.parent.parent)), list(FILES))
    scale, found, moves = Scale.of(acquired, path.parent), [], []
    if scale.is_ours:
        return axes
    for axis, file in zip(axes, FILES):
        basic, obs = acquired.number(f"{file}.BF1", 0), acquired.number(f"{file}.SFO1", 0)
        zero = scale.zero_mhz(file) if basic > 0 and not axis.time_domain else None
        # Whoever has moved OFFSET, or taken this plane from other dimensions, has another carrier.
        if zero and abs(axis.carrier_ppm - (obs / basic - 1) * 1e6) < _SAME_PPM and not scale.users_zero_mhz(file):
            moved_ppm = (basic / zero - 1) * 1e6
            axis = axis.moved(moved_ppm) if abs(moved_ppm) > 5e-4 else axis
            moves += [f"{axis.label} by {moved_ppm:+.3f}"] if abs(moved_ppm) > 5e-4 else []
        found.append(axis)
    if moves:
        log.info("%s: moved %s ppm, onto the DSS scale that follows from %s", path, ", ".join(moves), scale.source)
    return found


def _axis(parameters: Parameters, file: str) -> Axis:
    """Point i lies at OFFSET - i·SW_p/(SF·SI) ppm, and the carrier in the middle of the transform before any strip."""

    def number(name: str, default: float | None = None) -> float:
        return parameters.number(f"{file}.{name}", default)

    label, size = parameters.word(f"{file}.AXNUC").replace(" ", "_"), int(number("SI"))
    label = next(iter(_our_words(parameters, file)), label)
    axis = Axis(
        label if label not in ("", "off") else "XYZA"[AXIS_FILES.index(file)], number("SF"), number("SW_p"), 0, size
    )
    if number("FT_mod", 1) == 0 and not number("FTSIZE", 0):
        return replace(axis, time_domain=True)
    first = max(int(number("STSR", 0)), 0)
    full_size = max(int(number("FTSIZE", 0)), first + size)
    carrier_index = full_size // 2 - first
    record = _processing(parameters, file)
    if full_size > size:
        record = replace(record, full_size=full_size, first=first)
    carrier_ppm = number("OFFSET") - float(axis.width_ppm(carrier_index * axis.step_hz))
    return replace(axis, carrier_ppm=carrier_ppm, carrier_shift=float(carrier_index - size // 2), processing=record)


def _processing(parameters: Parameters, file: str) -> Processing:
    def number(name: str, default: float = 0) -> float:
        return parameters.number(f"{file}.{name}", default)

    points = max(int(number("TDeff")) // 2, 0)
    if number("ME_mod") in _FORWARD_PREDICTION:  # the window then spans the predicted points too
        points = max(points, int(number("LPBIN")) // 2 or 2 * points)
    points = min(points, int(number("FTSIZE") or number("SI")))
    # Before a digitally filtered FID come points at negative times, which do what halving the first would.
    first_point = 0.5 if file == AXIS_FILES[0] else number("FCOR", 0.5)
    start = 1 / number("SSB") if number("SSB") >= 2 else 0.0
    end = 1 - (1 - start) / points if points else 1.0  # TopSpin's sine ends one point after the last
    windows = {  # by WDW
        0: Window("none", (0, 0, 0), first_point),
        1: Window("EM", (number("LB"), 0, 0), first_point),
        2: Window("GMB", (number("LB"), number("GB"), 0), first_point),
        3: Window("SP", (start, end, 1), first_point),
        4: Window("SP", (start, end, 2), first_point),
    }
    window = windows.get(int(number("WDW", -1)))
    if words := _our_words(parameters, file):
        window = _our_window(words[1]) if words[1:] else None
    # Of an indirect axis's phases only the 180 degrees of a start at half a step matter, and its sign does not.
    return (
        Processing(points, window) if file == AXIS_FILES[0] else Processing(points, window, p1_deg=abs(number("PHC1")))
    )


def _our_window(text: str) -> Window | None:
    name, *numbers = text.split(",")
    with suppress(ValueError):
        q1, q2, q3, first_point = map(float, numbers)
        return Window(name, (q1, q2, q3), first_point) if name in WINDOW_PARAMETERS else None
    return None
