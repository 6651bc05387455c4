"""Writes TopSpin's processed data, `pdata/N`, as `topspin` reads it. TopSpin itself has not been run on it."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.io import atomic
from prcalc.formats.io.source import Place
from prcalc.formats.spectra import provenance, tiles
from prcalc.formats.spectra.topspin import AXIS_FILES, DATA_FILES, MARK, WINDOW_CODES, is_ours
from prcalc.formats.vendors.jcamp import Parameters
from prcalc.model.axis import Axis
from prcalc.model.nuclei import nuclei
from prcalc.model.spectrum import Spectrum

_ACQUISITION = ("acqus", "acqu2s", "acqu3s", "acqu4s")
_PROCESSED = re.compile(r"[1-4][ri]{1,4}|proc[2-4]?s?|dsp(_low|\.hdr)?")  # what belongs to one spectrum
_TILE_SIDES = (1 << 20, 256, 32, 16)  # by the number of axes
_BITS = 29  # of the tallest value, as in TopSpin's own files
_CHUNK = 1 << 20


def directory_of(target: Place) -> Path | None:
    """If `target` is `pdata/N`, or the data file in it."""
    path = Path(os.path.abspath(target))
    inner = path.name in DATA_FILES
    home = path.parent if inner else path
    if not (home.parent.name == "pdata" and home.name.isdecimal()):
        return None
    return Path(target).parent if inner else Path(target)


def nbytes(spectrum: Spectrum) -> int:
    return spectrum.nbytes


def _names(count: int) -> list[str]:
    """`procs` comes last, as nothing is read without it."""
    status = AXIS_FILES[:count][::-1]
    return [DATA_FILES[count - 1], *(name.removesuffix("s") for name in status), *status]


def require_free(spectrum: Spectrum, target: Place, overwrite: bool) -> None:
    home, names = directory_of(target), _names(len(spectrum.axes))
    assert home
    if Path(target).name in DATA_FILES and Path(target).name != names[0]:
        raise OptionError(f"{os.fspath(target)}: a {len(spectrum.axes)}D spectrum is {names[0]}; name {home} alone")
    if earlier := _earlier_files(home):
        require_replaceable(home)
        atomic.require_free(earlier[0], overwrite)
    atomic.require_all_free(home, names, overwrite, nbytes(spectrum))


def require_replaceable(home: Path) -> None:
    """What TopSpin wrote under raw data belongs to it: `import` takes the referencing from there."""
    foreign = directory_of(home) and _earlier_files(home) and not is_ours(home)
    if foreign and (_expno(home) / _ACQUISITION[0]).exists():
        taken = [int(path.name) for path in (_expno(home) / "pdata").iterdir() if path.name.isdecimal()]
        raise PrcalcError(
            f"{home}: holds TopSpin's own processing of raw data, which is never replaced, even with -ov; "
            f"write to pdata/{max(taken) + 1}"
        )


def _expno(home: Path) -> Path:
    return Path(os.path.abspath(home)).parents[1]


def _earlier_files(home: Path) -> list[Path]:
    return sorted(path for path in home.glob("*") if _PROCESSED.fullmatch(path.name))


def write(spectrum: Spectrum, target: Place, overwrite: bool) -> None:
    home, names, axes = directory_of(target), _names(len(spectrum.axes)), spectrum.axes
    assert home
    shape, tile = spectrum.shape, _tile(spectrum.shape)
    references = _basic_frequencies_mhz(_expno(home))
    with atomic.outputs(home, names, overwrite, nbytes(spectrum)) as stage:
        with open(stage / names[0], "wb") as stream:
            lone = (1,) * (len(shape) == 1)
            tiles.write(stream, b"", map(np.atleast_2d, spectrum.planes()), (*lone, *shape), (*lone, *tile))
        shared = _to_integers(stage / names[0], spectrum.name) | {"PPARMOD": len(axes) - 1}
        note = provenance.text_of(spectrum)
        for at, (axis, nucleus, side) in enumerate(zip(axes, nuclei(axes), tile[::-1])):
            own = _parameters(_on_zero_frequency(axis, references), nucleus, at == 0)
            own |= {"PRMADE": f"<{note}>"} if note and at == 0 else {}
            text = _text(shared | own | {"XDIM": side, "AXNAME": f"<F{len(axes) - at}>"})
            for name in AXIS_FILES[at], AXIS_FILES[at].removesuffix("s"):
                (stage / name).write_text(text, encoding="ascii")
    for path in _earlier_files(home):
        if path.name not in names:  # imaginaries, or a spectrum of other dimensions, would pass for part of this one
            path.unlink()


def _tile(shape: Sequence[int]) -> list[int]:
    """Tiles must fill an axis exactly. The direct one is left whole where it has no fair divisor."""
    most = _TILE_SIDES[len(shape) - 1]
    first = min(most, tiles.choose(shape, math.prod(shape))[0])
    sides = [
        max(side for side in range(1, min(limit, size) + 1) if size % side == 0)
        for size, limit in zip(shape, [first, *[most] * (len(shape) - 1)])
    ]
    return [*sides[:-1], sides[-1] if 4 * sides[-1] >= most else shape[-1]]


def _to_integers(path: Path, name: str) -> dict[str, object]:
    """From the floats that `tiles` wrote, in place, since the scale is known only once all planes have come."""
    offsets = range(0, path.stat().st_size, 4 * _CHUNK)
    low = high = 0.0
    for offset in offsets:
        values = np.fromfile(path, ">f4", _CHUNK, offset=offset)
        if not np.isfinite(values).all():
            raise PrcalcError(f"{name}: holds NaN or infinity, which TopSpin's integers cannot; process it again")
        low, high = min(low, float(values.min())), max(high, float(values.max()))
    exponent = math.frexp(max(high, -low))[1] - _BITS
    with open(path, "r+b") as stream:
        for offset in offsets:
            values = np.fromfile(path, ">f4", _CHUNK, offset=offset)
            stream.write(np.rint(np.ldexp(values, -exponent)).astype("<i4").data)
    extremes = {"YMIN_p": round(math.ldexp(low, -exponent)), "YMAX_p": round(math.ldexp(high, -exponent))}
    return {"NC_proc": exponent, "DTYPP": 0, "BYTORDP": 0, **extremes}


def _basic_frequencies_mhz(expno: Path) -> list[float]:
    """Those of the raw data, if it is there."""
    parameters = Parameters(expno, _ACQUISITION)
    names = [f"{file}.BF{channel}" for file in parameters.files for channel in range(1, 5)]
    return [mhz for name in names if (mhz := parameters.number(name, 0))]


def _on_zero_frequency(axis: Axis, basic_mhz: Sequence[float]) -> Axis:
    """SF is the frequency of 0 ppm, and TopSpin takes its distance from the basic one for the referencing.

    Most spectra have their carrier's frequency in its place. The width follows it, so that the ppm scale stays.
    """
    zero_mhz = axis.obs_mhz / (1 + 1e-6 * axis.carrier_ppm)
    distance = lambda mhz: min((abs(mhz - basic) for basic in basic_mhz), default=0)
    if distance(zero_mhz) >= distance(axis.obs_mhz):
        return axis
    return replace(axis, obs_mhz=zero_mhz, sw_hz=axis.sw_hz * zero_mhz / axis.obs_mhz)


def _parameters(axis: Axis, nucleus: str | None, direct: bool) -> dict[str, object]:
    record, window = axis.processing, axis.processing.window
    # What TopSpin has no parameter for: the label, and the window to the letter.
    words = [MARK, re.sub(r"[^\w'+-]", "_", axis.label, flags=re.ASCII)]
    found: dict[str, object] = {
        "SI": axis.size, "STSI": axis.size, "STSR": record.first, "SF": axis.obs_mhz, "SW_p": axis.sw_hz,
        "OFFSET": float(axis.ppm(0)), "AXNUC": f"<{nucleus or 'off'}>", "TDeff": 2 * record.points,
        "FT_mod": 0 if axis.time_domain else 6 if direct else 4, "FTSIZE": 0 if axis.time_domain else axis.full_size,
        "PHC0": -record.p0_deg, "PHC1": -record.p1_deg, "MC2": 0 if direct or axis.time_domain else 3, "ME_mod": 0,
        "REVERSE": "no", "AQORDER": 0, "NLEV": 6, "WDW": 0,
    }  # fmt: skip
    if window:
        q1, q2, q3 = window.q
        words.append(f"{window.name},{q1:g},{q2:g},{q3:g},{window.first_point:g}")
        found |= {"FCOR": window.first_point, "WDW": WINDOW_CODES.get(window.name, 0)}
        if window.name == "SP":
            found |= {"WDW": WINDOW_CODES["SP"] + (q3 >= 2), "SSB": 1 / q1 if q1 > 0 else 0}
        elif window.name in WINDOW_CODES:
            found |= {"LB": q1, "GB": q2}
    return found | {"TI": f"<{' '.join(words)}>"}


def _text(parameters: dict[str, object]) -> str:
    head = ["TITLE= Parameter file", "JCAMPDX= 5.0", "DATATYPE= Parameter Values", f"ORIGIN= {MARK}", "OWNER= "]
    records = [f"${name}= {value + 0 if isinstance(value, float) else value}" for name, value in parameters.items()]
    return "".join(f"##{record}\n" for record in (*head, *sorted(records), "END="))
