"""Bruker directories: `acqus`, `acqu2s`, ..., `ser` and `nuslist`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from prcalc.errors import OptionError, PrcalcError, blaming
from prcalc.formats.io.source import Source
from prcalc.formats.schedule import read_schedule
from prcalc.formats.vendors.jcamp import Parameters
from prcalc.formats.vendors.programs import Program, ProgramAxis, program_named
from prcalc.formats.vendors.referencing import Scale
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.experiment import ECHO_ANTIECHO, STATES, STATES_TPPI
from prcalc.model.nuclei import nucleus_of_label
from prcalc.model.recording import QF, REAL_MODES, Dimension, Grid, Recording

_INDIRECT_FILES = ("acqu2s", "acqu3s", "acqu4s")
_MODES = {2: REAL_MODES[0], 3: REAL_MODES[1], 4: STATES, 5: STATES_TPPI, 6: ECHO_ANTIECHO}  # by FnMODE
_QF = 1  # FnMODE
_FULL_POINTS, _NON_UNIFORM = 1, 2  # FnTYPE
_UNSET_CONSTANT = 1  # what TopSpin fills CNST with
_BLOCK_BYTES = 1024


def recognises(directory: Path) -> bool:
    return (directory / "acqus").is_file() or (directory / "acqu").is_file()


def lack(directory: Path) -> str | None:
    """Why it holds nothing to import."""
    if (directory / "fid").is_file() and not (directory / "ser").is_file():
        return "is a 1D spectrum"
    if not ((directory / "acqus").is_file() and (directory / "ser").is_file() and (directory / "ser").stat().st_size):
        return "has no data yet"
    with Source(directory / "ser") as source:  # TopSpin fills the file with zeros before it starts
        return None if source.peek(4 * _BLOCK_BYTES).strip(b"\0") else "has no data yet"


def plane_count(directory: Path, programs: Sequence[Program]) -> int:
    """Of the spectra that it holds: those of a pseudo-3D or pseudo-4D series, or those whose FIDs alternate."""
    parameters = Parameters(directory, ("acqus", *_INDIRECT_FILES))
    with blaming(directory):
        files = _files(parameters)
        if file := _series_file(parameters, files):
            listed = _listed_planes(directory, parameters, files)
            return (
                int(parameters.number(f"{file}.TD"))
                if listed is None
                else _most_planes(parameters, file, files, listed)
            )
        program = program_named(parameters.word("PULPROG"), _nuclei(parameters, files), programs)
    return program.interleaved if program else 1


def signal_level(directory: Path) -> float | None:
    """Scans times receiver gain, to which the signal is proportional; None if it has no acqus."""
    number = Parameters(directory, ("acqus",)).number
    with blaming(directory):
        return abs(number("NS", 0) * max(number("TD0", 1), 1) * (number("RG", 0) or 1)) or None


def _files(parameters: Parameters) -> list[str]:
    """Of the indirect dimensions. An expno keeps the files of an earlier experiment."""
    files = [name for name in _INDIRECT_FILES if name in parameters.files]
    return files[: max(int(parameters.number("PARMODE", 0)), 0) or None]


def _series_file(parameters: Parameters, files: Sequence[str]) -> str | None:
    """Of the dimension that counts planes."""
    number, scheduled = parameters.number, parameters.number("FnTYPE", 0) == _NON_UNIFORM
    for file in files if len(files) > 1 else ():
        if number(f"{file}.FnMODE", 0) == _QF and max(number(f"{file}.TD"), scheduled * number(f"{file}.NusTD", 0)) > 1:
            return file
    return None


def _listed_planes(directory: Path, parameters: Parameters, files: list[str]) -> Array | None:
    """The nuslist of a series, if it has a column for the planes too."""
    if parameters.number("FnTYPE", 0) != _NON_UNIFORM or not (directory / "nuslist").is_file():
        return None
    listed = read_schedule(directory / "nuslist", counts_from=0)
    return listed if listed.shape[1] == len(files) else None


def _most_planes(parameters: Parameters, file: str, files: list[str], listed: Array) -> int:
    return int(listed[:, _order(parameters, files).index(file)].max()) + 1


def _order(parameters: Parameters, files: list[str]) -> list[str]:
    """The fastest first."""
    return files[::-1] if len(files) == 2 and parameters.number("AQSEQ", 0) == 1 else files


def read(directory: Path, programs: Sequence[Program] = (), plane: int | None = None) -> Recording:
    """`plane`, counted from 1, chooses one spectrum of a series that was recorded as one experiment."""
    parameters = Parameters(directory, ("acqus", "acqu2", *_INDIRECT_FILES))
    with blaming(directory):
        number, files = parameters.number, _files(parameters)
        if not (directory / "ser").is_file() or "acqu2s" not in files:
            raise PrcalcError("has no ser and acqu2s, so it is no projection; leave it out")
        if number("AQ_mod", 3) not in (1, 3):
            raise PrcalcError("its direct axis is not sampled as complex pairs; convert it with bruk2pipe instead")
        counted = math.prod(max(int(number(f"{file}.TD")), 1) for file in files)
        fids, stored = _fids(directory / "ser", parameters, counted)
        # After a stop, the status files count the FIDs that were done.
        planned = max(counted, stored, int(number("acqu2.TD", 0)) if len(files) == 1 else 0)
        scheduled = number("FnTYPE", 0) == _NON_UNIFORM or _has_old_schedule(directory, counted, len(files))
        loops = _Loops.of(parameters, files, planned, scheduled)
        if scheduled and (series := _series_file(parameters, files)):
            loops, fids = _scheduled_plane(directory, parameters, loops, fids, series, plane)
            plane = None
        loops, fids, program = _one_spectrum(parameters, loops, fids, programs, plane)
        files, scale = loops.files, Scale.of(parameters, directory / "pdata" / "1")

        def values(name: str) -> list[str] | None:
            file, _, key = name.lower().rpartition(".")
            return [str(_width_hz(parameters, file))] if key == "sw_h" and file in files else parameters.values(name)

        obs, base = number("SFO1"), number("BF1")
        sound = math.isclose(base, obs, rel_tol=1e-3) and base > 0
        zero = (scale.zero_mhz("acqus") or base) if sound else 0.0
        carrier = (number("O1") + (base - zero) * 1e6) / zero if sound else 0.0
        return Recording(
            str(directory),
            parameters.word("PULPROG"),
            values,
            Axis(parameters.word("NUC1") or "1H", obs, number("SW_h"), carrier, fids.shape[1], time_domain=True),
            fids,
            math.prod(loops.lengths.values()),
            max(int(number("NS") * max(number("TD0", 1), 1)), 1),
            number("RG", 0),
            f"{files[0]}.SW_h" if len(files) == 1 else None,
            lambda: _grid(directory, scale, loops, program),
            dimensions=len(files),
            scheduled=scheduled,
            referenced=sound,
            delay_points=_delay_points(parameters, fids.shape[1]),
            mode=_MODES.get(int(number(f"{files[0]}.FnMODE", 0))) if len(files) == 1 else None,
            referencing=scale.source,
            kind=program.kind if len(program.axes) == len(files) else None,
            aqueous=parameters.is_aqueous("SOLVENT"),
            trosy=program.trosy,
        )


@dataclass(frozen=True)
class _Loops:
    """How the FIDs of `ser` run through the indirect dimensions."""

    lengths: dict[str, int]  # FIDs along each, by its file, the fastest first
    scheduled: bool
    by_points: bool  # whether the FIDs of each point of the grid come together
    listed: Array | None = None  # one plane's share of the nuslist, where that lists the planes too

    @classmethod
    def of(cls, parameters: Parameters, files: list[str], planned: int, scheduled: bool) -> "_Loops":
        order = _order(parameters, files)
        lengths = {file: max(int(parameters.number(f"{file}.TD")), 1) for file in order}
        lengths[order[-1]] = planned // math.prod(lengths[file] for file in order[:-1])
        return cls(lengths, scheduled, scheduled or parameters.number("FnTYPE", 0) == _FULL_POINTS)

    @property
    def files(self) -> list[str]:
        return sorted(self.lengths)

    def without(self, file: str, index: int, fids: Array) -> tuple["_Loops", Array]:
        """With only the FIDs at this index of that dimension."""
        order = list(self.lengths)
        stride, steps = math.prod(self.lengths[one] for one in order[: order.index(file)]), np.arange(len(fids))
        if self.by_points and not self.scheduled and self.lengths[file] == 2:
            stride = 2 ** sum(self.lengths[one] > 1 for one in order[: order.index(file)])
        others = {one: length for one, length in self.lengths.items() if one != file}
        return replace(self, lengths=others), fids[steps // stride % self.lengths[file] == index]


def _scheduled_plane(
    directory: Path, parameters: Parameters, loops: _Loops, fids: Array, file: str, plane: int | None
) -> tuple[_Loops, Array]:
    """Either the nuslist names the plane of each point, or each plane has all points, in the order of the loops."""
    listed = _listed_planes(directory, parameters, loops.files)
    count = loops.lengths[file] if listed is None else _most_planes(parameters, file, loops.files, listed)
    if not plane:
        raise PrcalcError(
            f"is a series of {count} planes; choose --plane 1 to {count}, or give this expno to 'prcalc series'"
        )
    index, column = _plane_index(plane, count), list(loops.lengths).index(file)
    if listed is None:
        return loops.without(file, index, fids)
    own, others = listed[:, column] == index, [one for one in loops.lengths if one != file]
    rows = np.repeat(own, 2 ** len(others))
    if len(fids) > len(rows) or not own.any():
        raise PrcalcError(f"its nuslist does not fit its {len(fids)} FIDs in {count} planes; copy it again")
    lengths = dict.fromkeys(others, 1) | {others[0]: int(rows.sum())}
    return replace(loops, lengths=lengths, listed=np.delete(listed[own], column, 1)), fids[rows[: len(fids)]]


def _one_spectrum(
    parameters: Parameters, loops: _Loops, fids: Array, programs: Sequence[Program], plane: int | None
) -> tuple[_Loops, Array, Program]:
    """Without the dimensions that do not evolve: those of a single increment, and that of a series."""
    chosen = False
    for file in loops.files if not loops.scheduled else ():
        length, is_series = loops.lengths[file], parameters.number(f"{file}.FnMODE", 0) == _QF
        if len(loops.files) > 1 and plane and is_series and not chosen:
            (loops, fids), chosen = loops.without(file, _plane_index(plane, length), fids), True
        elif len(loops.files) > 1 and length <= (1 if is_series else 2):
            loops, fids = loops.without(file, 0, fids)
    program = program_named(parameters.word("PULPROG"), _nuclei(parameters, loops.files), programs) or Program()
    if (count := program.interleaved) > 1 and not chosen:
        if not plane:
            raise PrcalcError(
                f"holds {count} spectra whose FIDs alternate; choose one with --plane 1 to {count}, "
                "or give this expno to 'prcalc series'"
            )
        fastest = next(iter(loops.lengths))
        loops = replace(loops, lengths=loops.lengths | {fastest: loops.lengths[fastest] // count})
        fids, chosen = fids[_plane_index(plane, count) :: count], True
    if plane and not chosen:
        raise OptionError("is no series of planes (FnMODE QF), so it takes no --plane; leave that out")
    return loops, fids, program


def _plane_index(plane: int, count: int) -> int:
    if not 1 <= plane <= count:
        raise OptionError(f"has {count} planes; give --plane 1 to {count}")
    return plane - 1


def _nuclei(parameters: Parameters, files: Sequence[str]) -> list[str | None]:
    return [nucleus_of_label(parameters.word(f"{file}.NUC1")) for file in files]


def _width_hz(parameters: Parameters, file: str) -> float:
    """TopSpin does not keep an indirect SW_h up to date, but always SW, which is in ppm."""
    from_ppm = parameters.number(f"{file}.SW", 0) * parameters.number(f"{file}.SFO1", 0)
    return from_ppm if from_ppm > 0 else parameters.number(f"{file}.SW_h")


def _has_old_schedule(directory: Path, fids: int, dimensions: int) -> bool:
    """Before FnTYPE, pulse programs read a nuslist themselves. One that came along with copied parameters is stale."""
    try:
        points = read_schedule(directory / "nuslist", counts_from=0)
    except PrcalcError:
        return False
    return points.shape[1] == dimensions and len(points) << dimensions == fids


def _grid(directory: Path, scale: Scale, loops: _Loops, program: Program) -> Grid:
    files, number = loops.files, scale.acquired.number
    order = [files.index(file) for file in loops.lengths]  # the dimensions, the fastest first
    if loops.scheduled:
        if not (directory / "nuslist").is_file():
            raise PrcalcError("is sampled non-uniformly, but has no nuslist; copy that into the directory")
        listed = (
            read_schedule(directory / "nuslist", len(files), counts_from=0) if loops.listed is None else loops.listed
        )
        stated = [int(number(f"{file}.NusTD", 0)) // 2 if number("FnTYPE", 0) else 0 for file in files]
        points = listed[:, np.argsort(order)]
        # With AQSEQ 312, other programs disagree on the order of the columns. The grid tells, if only one order fits.
        points = listed if (points > stated).any() and (listed <= stated).all() else points
        sizes = np.maximum(stated, points.max(0) + 1).tolist()
    else:
        sizes = [loops.lengths[file] // 2 for file in files]
        points = Grid.all_points([sizes[at] for at in order])[:, np.argsort(order)]
    if loops.by_points:
        rows = Grid.rows_in_turn(len(points), order)
    else:
        strides = np.cumprod([1, *loops.lengths.values()])[np.argsort(order)]
        rows = np.add.outer(2 * points @ strides, np.tensordot(strides, np.indices([2] * len(files)), 1))
    known = program.axes_of(_nuclei(scale.acquired, files)) or [ProgramAxis()] * len(files)
    dimensions = (_dimension(scale, loops, *own, program) for own in zip(files, sizes, known))
    return Grid(tuple(dimensions), points, rows)


def _dimension(scale: Scale, loops: _Loops, file: str, size: int, known: ProgramAxis, program: Program) -> Dimension:
    parameters = scale.acquired
    code, obs = int(parameters.number(f"{file}.FnMODE", 0)), parameters.number(f"{file}.SFO1")
    # Older versions of a program leave the offset of the dimension wherever O2 was.
    constant_ppm, base = (
        parameters.number(known.carrier, 0) if known.carrier else 0,
        parameters.number(f"{file}.BF1", 0),
    )
    if abs(constant_ppm) > _UNSET_CONSTANT and base > 0:
        obs = base * (1 + constant_ppm * 1e-6)
    source, mode, zero = f"FnMODE of {file} is {code}", _MODES.get(code), scale.own_zero_mhz(file)
    return Dimension(
        size,
        Axis(parameters.word(f"{file}.NUC1"), obs, _width_hz(parameters, file), 0, 1),
        mode,
        f"{source}, {QF}" if code == _QF else source,
        flip=known.reversed and mode in (STATES, STATES_TPPI),
        carrier_ppm=(obs / zero - 1) * 1e6 if zero else None,
        usually_half_dwell=program.half_dwell,
        constant_time=known.constant_time,
        planes=loops.lengths[file] if code == _QF and len(loops.files) > 1 and not loops.scheduled else 0,
    )


def _delay_points(parameters: Parameters, points: int) -> float:
    from nmrglue.fileio.bruker import bruker_dsp_table

    delay = parameters.number("GRPDLY", -1)
    if delay <= 0:
        firmware = parameters.number("DSPFVS", 0)
        analogue = parameters.number("DIGMOD", 1) == 0 or not 10 <= firmware <= 13
        delay = 0 if analogue else bruker_dsp_table.get(firmware, {}).get(parameters.number("DECIM"), -1)
    if not 0 <= delay < points - 4:
        raise PrcalcError("the delay of its digital filter is unknown, or as long as the FID; set GRPDLY in acqus")
    return float(delay)


def _fids(path: Path, parameters: Parameters, counted: int) -> tuple[Array, int]:
    """As many as were finished, and how many the file has room for."""
    values, exponent, code = int(parameters.number("TD")), parameters.number("NC", 0), parameters.number("DTYPA", 0)
    if values < 8 or abs(exponent) > 32 or code not in (0, 2):
        raise PrcalcError("its TD, NC or DTYPA is no value that a spectrometer gives; copy acqus again")
    kind = np.dtype((">" if parameters.number("BYTORDA") else "<") + ("f8" if code else "i4"))
    with Source(path) as source:
        total, rest = divmod(source.remaining or 0, kind.itemsize)
        limits.require(total, limits.PLANE_POINTS, "values in a file of FIDs")
        stream = source.require_finite(source.read(total, kind))
    length = _row_length(stream, values, counted)
    data = stream[: total - total % length].reshape(-1, length)[:, : values // 2 * 2]
    finished = int(np.flatnonzero(data.any(axis=1)).max(initial=-1)) + 1
    if rest or total % length or finished > counted:
        raise PrcalcError(f"{path}: does not hold up to {counted} whole FIDs of {values} values; copy it again")
    if max(float(data.max()), -float(data.min())) > limits.RAW_VALUE:
        raise PrcalcError(f"{path}: holds values that no spectrometer gives; check BYTORDA and DTYPA in acqus")
    fids = data[:finished].astype(np.float32)
    fids *= np.float32(2**exponent)
    return fids.view(np.complex64), len(data)


def _row_length(stream: Array, values: int, counted: int) -> int:
    """Most versions pad each FID with zeros to whole blocks. A stopped run's size may fit either way."""
    padded = values + -values % (_BLOCK_BYTES // stream.itemsize)
    if len(stream) % padded == 0 and not stream.reshape(-1, padded)[:, values:].any():
        return padded
    return values if len(stream) == counted * values or len(stream) % padded else padded
