"""Varian and Agilent directories: `procpar`, `fid` and `sampling.sch`."""

import io
import math
import re
from pathlib import Path

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.io.source import Source
from prcalc.formats.io.text import read_text
from prcalc.formats.schedule import read_schedule
from prcalc.formats.vendors.parameters import NamedParameters
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.experiment import ECHO_ANTIECHO, STATES
from prcalc.model.recording import Dimension, Grid, Recording, parameter_number

_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_HEADER_BYTES, _BLOCK_HEADER_BYTES = 32, 28
_CHANNELS = {"sfrq": "tn", "dfrq": "dn", "dfrq2": "dn2", "dfrq3": "dn3"}  # each frequency's nucleus
_DISPLAY_UNITS = {"p": "sfrq", "d": "dfrq", "1": "dfrq", "2": "dfrq2", "3": "dfrq3"}  # the letters of `axis`


def recognises(directory: Path) -> bool:
    return (directory / "procpar").is_file()


def lack(directory: Path) -> str | None:
    """Why it holds nothing to import."""
    return None if (directory / "fid").exists() else "has no data yet"


def read_parameters(path: Path) -> dict[str, list[str]]:
    from nmrglue.fileio import varian

    with Source(path) as source:
        text = read_text(source, "Varian parameters", limits.PARAMETER_BYTES)
    # nmrglue takes a string to end with its line.
    text = _STRING.sub(lambda string: string[0].replace("\n", " "), text)
    raw = "".join(f"{line}\n" for line in text.split("\n") if line.strip()).encode()
    stream, found, name = io.BytesIO(raw), {}, "its start"
    while stream.tell() < len(raw):
        try:
            parameter = varian.get_parameter(stream)
        except (IndexError, ValueError):
            raise PrcalcError(f"{path}: is cut short or damaged after {name[:40]}; copy it again") from None
        name = parameter["name"]
        found[name] = parameter["values"]
    return found


class _Parameters(NamedParameters):
    def __init__(self, path: Path) -> None:
        self._by_name = read_parameters(path)

    def values(self, name: str) -> list[str] | None:
        return self._by_name.get(name)

    @property
    def arrayed(self) -> tuple[str, ...]:
        return tuple(name.strip() for name in self.word("array").split(",") if name.strip())

    @property
    def counts(self) -> dict[str, int]:
        """The increments of each dimension that has any, by the ending of its parameters: ni, ni2, ni3."""
        counts = {ending: int(self.number(f"ni{ending}", 0)) for ending in ("", "2", "3")}
        return {ending: count for ending, count in counts.items() if count > 1}

    @property
    def scheduled(self) -> bool:
        return self.word("SPARSE") == "y" or self.word("sampling") == "sparse"


def read(directory: Path) -> Recording:
    path = directory / "procpar"
    parameters = _Parameters(path)
    word, number = parameters.word, parameters.number
    fids, scans = _fids(directory / "fid")
    with blaming(path):
        if number("np") != 2 * fids.shape[1]:
            raise PrcalcError(
                f"has np = {word('np')} but its fid has {2 * fids.shape[1]}; the two do not belong together"
            )
        obs, sw, zero = number("sfrq"), number("sw"), number("reffrq", 0)
        # A parameter set carried over from another magnet keeps that magnet's referencing.
        sound = math.isclose(zero, obs, rel_tol=1e-3) and zero > 0
        carrier = (sw / 2 - number("rfl", 0) + number("rfp", 0)) / zero if sound else 0.0
        counts = parameters.counts
        return Recording(
            str(directory),
            word("seqfil"),
            parameters.values,
            Axis(word("tn") or "H1", obs, sw, carrier, fids.shape[1], time_domain=True),
            fids,
            max(int(number("arraydim", 0)), len(fids)),
            scans or max(int(number("nt")), 1),
            number("gain", 0),
            "sw" + (next(iter(counts), "") or "1"),
            lambda: _grid(directory, parameters),
            dimensions=len(counts),
            scheduled=parameters.scheduled,
            referenced=sound and bool(word("rfl")),
            referencing="rfl and rfp",
            aqueous=parameters.is_aqueous("solvent"),
            mirrored=True,
            arrayed=parameters.arrayed,
            increments=next(iter(counts.values()), 1),
        )


def _grid(directory: Path, parameters: _Parameters) -> Grid:
    """The arrayed phases vary fastest, the last of them first; then ni, then ni2."""
    counts, arrayed = parameters.counts, parameters.arrayed
    phases = [f"phase{ending}" for ending in counts]
    if not counts or sorted(arrayed) != phases:
        raise PrcalcError(
            f"arrays {','.join(arrayed)[:40]!r} in {len(counts)} indirect dimensions; an ordinary experiment "
            "arrays the phase of each, and nothing else"
        )
    within = np.zeros([2] * len(phases), int)
    for name, row in zip(phases, np.indices(within.shape)):
        steps = [parameter_number(word, name) for word in parameters.values(name) or []]
        if sorted(steps) != [1, 2]:
            raise PrcalcError(f"its {name} is not 1,2, so its rows are no complex pairs; convert it with var2pipe")
        within += np.argsort(steps)[row] << arrayed[::-1].index(name)
    sizes = list(counts.values())
    if parameters.scheduled:
        if not (directory / "sampling.sch").is_file():
            raise PrcalcError("is sampled non-uniformly, but has no sampling.sch; copy that into the directory")
        points = read_schedule(directory / "sampling.sch", len(counts), counts_from=0)
        stated = [int(parameters.number(f"ni{ending}max", 0)) for ending in counts]
        sizes = np.maximum(stated, points.max(0) + 1).tolist()
    else:
        points = Grid.all_points(sizes)
    dimensions = (_dimension(parameters, int(ending or 1), size) for ending, size in zip(counts, sizes))
    return Grid(tuple(dimensions), points, np.add.outer(np.arange(len(points)) * within.size, within))


def _dimension(parameters: _Parameters, number: int, size: int) -> Dimension:
    word = parameters.word
    channel = word(f"refsource{number}") or _DISPLAY_UNITS.get(word("axis")[number : number + 1], "")
    axis = None
    if channel in _CHANNELS:
        axis = Axis(word(_CHANNELS[channel]), parameters.number(channel), parameters.number(f"sw{number}"), 0, 1)
    # The coefficients with which VnmrJ combines the two rows: two are used for States, four for echo and antiecho.
    name = f"f{number}coef"
    used = sum(coefficient.strip("+-.0") != "" for coefficient in word(name).replace(",", " ").split())
    mode = {0: STATES, 2: STATES, 4: ECHO_ANTIECHO}.get(used) if parameters.values(name) else None
    late = word(f"f{number}180")
    return Dimension(size, axis, mode, f"{name} is {word(name)[:40]!r}", late.startswith("y") if late else None)


def _fids(path: Path) -> tuple[Array, int]:
    """The FIDs that have all their scans, and how many those are if the file says."""
    from nmrglue.fileio import varian

    with Source(path) as source:
        header = varian.fileheader2dic(varian.get_fileheader(io.BytesIO(source.read(_HEADER_BYTES).tobytes())))
        kind, blocks, traces, values = varian.find_dtype(header), header["nblocks"], header["ntraces"], header["np"]
        start = _BLOCK_HEADER_BYTES * header["nbheaders"]
        length = start + traces * values * kind.itemsize
        if min(blocks, traces, values - 3, start) < 1 or values % 2 or length != header["bbytes"] or header["S_SPEC"]:
            raise PrcalcError(f"{path}: has no sound header of Varian time-domain data; copy it again")
        with blaming(path):
            limits.require(blocks * traces * values, limits.PLANE_POINTS, "values in a file of FIDs")
        raw = source.read((blocks, length))
        data = source.require_finite(raw[:, start:].view(kind).astype(np.float32))
    # Each block's header has the power of two that its values were divided by, and its count of finished scans.
    exponents, scans = raw[:, :2].view(">i2")[:, 0].astype(int), raw[:, 8:12].view(">i4")[:, 0]
    if abs(exponents).max() > 32 or abs(data).max() > limits.RAW_VALUE:
        raise PrcalcError(f"{path}: holds values that no spectrometer gives; copy it again")
    whole = int(np.append(scans != scans[0], True).argmax())
    data *= np.exp2(exponents, dtype=np.float32)[:, None]
    return data[:whole].reshape(-1, values).view(np.complex64).conj(), max(int(scans[0]), 0)
