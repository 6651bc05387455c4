"""What `prcalc series` is given: its sets, on one scale, and their delays."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from prcalc.api.ordinary import read_set_or_spectrum
from prcalc.api.raw.planes import import_planes
from prcalc.api.raw.sets import is_raw
from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.delays import list_in, parse_delays, read_delays
from prcalc.formats.io.source import Place
from prcalc.formats.sets.files import SparseData
from prcalc.formats.spectra import topspin
from prcalc.formats.vendors import bruker, directory
from prcalc.formats.vendors.programs import read_programs
from prcalc.model.arrays import Array
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spectrum import Spectrum
from prcalc.processing.planes import planes_of
from prcalc.report import log
from prcalc.timedomain.spectra import time_points_alike


def read_sets(sources: Sequence[Place], experiment: Place | None, *, scaled: bool) -> list[SparseData]:
    """In order. If `scaled`, each is as it would be with the scans and the receiver gain of the first."""
    raw = [at for at, source in enumerate(sources) if is_raw(source, experiment)]
    imported = dict(zip(raw, import_planes([sources[at] for at in raw], experiment))) if raw else {}
    sets: list[SparseData | Spectrum] = []
    levels: list[float | None] = []
    for at, source in enumerate(sources):
        if at in imported:
            sets += [plane.data for plane in imported[at]]
            levels += [(_scans(plane.data) or plane.scans) * plane.amplification for plane in imported[at]]
        elif isinstance(found := read_set_or_spectrum(source, experiment), Spectrum):
            planes, expno = planes_of(found), _expno_of(source)
            sets += planes
            levels += [bruker.signal_level(expno) if expno and not raw else None] * len(planes)
        else:
            sets.append(found)
            levels.append(None if raw else _scans(found))
    in_time = _in_time(sets)
    if len(raw) < len(sources) and not isinstance(sets[0], Spectrum):
        in_time = _with_true_signs(in_time)
    return _on_one_scale(in_time, levels) if scaled else in_time


def _with_true_signs(sets: list[SparseData]) -> list[SparseData]:
    """`import` makes each set positive. Half a turn from the phase of the strongest shows that it was not."""
    best, signed = max(sets, key=_tallest), []
    for data in sets:
        apart_deg = abs((_phase_deg(data) - _phase_deg(best) + 180) % 360 - 180)
        if 45 < apart_deg < 135:
            log.warning(
                "%s: was phased %.0f degrees away from %s, so its sign is in doubt; check that of its heights",
                *(data.name, apart_deg, best.name),
            )
        signed.append(_times(data, -1, "as it was phased half a turn from the strongest") if apart_deg > 90 else data)
    return signed


def _tallest(data: SparseData) -> float:
    return float(abs(data.values if isinstance(data, ScatteredSet) else data.projections[0].data).max())


def _phase_deg(data: SparseData) -> float:
    """That was given to the middle of the direct axis."""
    if not data.direct:
        return 0.0
    record = data.direct.processing
    return record.p0_deg + record.p1_deg * (record.first + data.direct.size / 2) / data.direct.full_size


def _on_one_scale(sets: list[SparseData], levels: Sequence[float | None]) -> list[SparseData]:
    known = [level for level in levels if level]
    if not known:
        return sets
    if len(known) < len(sets):
        log.warning(
            "%s: does not record its scans and receiver gain as the others do, so no set is scaled; give all alike",
            sets[levels.index(None)].name,
        )
        return sets
    return [_times(data, known[0] / level, "for its scans and receiver gain") for data, level in zip(sets, known)]


def _in_time(sets: Sequence[SparseData | Spectrum]) -> list[SparseData]:
    spectra, others = [s for s in sets if isinstance(s, Spectrum)], [s for s in sets if not isinstance(s, Spectrum)]
    if spectra and others:
        raise PrcalcError(
            f"{spectra[0].name}: is a processed spectrum and {others[0].name} is not, so their heights cannot be "
            "compared; give all sets in one form"
        )
    return others or [*time_points_alike(spectra)]


def _expno_of(source: Place) -> Path | None:
    """Of TopSpin's processed data."""
    file = topspin.data_file(source)
    return Path(os.path.abspath(file.parent.parent.parent)) if file else None


def _own_list(source: Place) -> Path | None:
    """The vdlist or vclist of a series that was recorded as one experiment."""
    expno = Path(source) if is_raw(source) else _expno_of(source)
    return list_in(expno) if expno and directory.plane_count(expno, read_programs()) > 1 else None


def _scans(data: SparseData) -> int | None:
    """That the signal of a set of tilts stands for. Tilts whose scans differ are each divided by their own."""
    if isinstance(data, ScatteredSet) or data.separated:
        return None
    scans = {tilt.scans for tilt in data.projections}
    return scans.pop() if len(scans) == 1 else 1


def _times(data: SparseData, factor: float, why: str) -> SparseData:
    if factor == 1:
        return data
    log.info("%s: multiplied by %.4g, %s", data.name, factor, why)
    if isinstance(data, ScatteredSet):
        return replace(data, values=data.values * np.float32(factor))
    return replace(data, projections=tuple(replace(p, data=p.data * np.float32(factor)) for p in data.projections))


def delays_of(sources: Sequence[Place], count: int, given: str | None, cycle: str | None) -> Array | None:
    """In seconds, one for each of `count` sets: from --delays, or else from the lists in their expnos."""
    if given and given.lower() == "none":
        return None
    lists: list[Path] = []
    if not given:
        lists = [found for one in sources if (found := _own_list(one))]
        if len(lists) < len(sources):
            if cycle:
                raise OptionError("--cycle is the time of one count, and the data has no vclist; add --delays")
            return None
    elif os.path.isfile(given):
        lists = [Path(given)]
    parts = [read_delays(path) for path in lists] or [parse_delays(str(given).split(","), "--delays")]
    name, values = ", ".join(map(str, lists)) or "--delays", np.concatenate([values for values, _ in parts])
    if len(values) != count:
        raise PrcalcError(f"{name}: has {len(values)} delays for {count} sets; give one for each with --delays")
    if (values < 0).any():
        raise PrcalcError(f"{name}: has a negative delay; give the time for which each set relaxed")
    if cycle:
        (cycle_s,), _ = parse_delays([cycle], "--cycle")
        if cycle_s <= 0 or any(timed for _, timed in parts):
            raise OptionError(
                f"--cycle must be a time above 0, and {name} must hold counts; correct it, or leave it out"
            )
        values = values * cycle_s
    elif any(path.name.endswith("vclist") for path in lists):
        log.warning("%s: holds counts, so there are no rates; give the time of one cycle, as in --cycle 16.96m", name)
        return None
    if not np.ptp(values):
        raise PrcalcError(f"{name}: its delays are all the same, so they give no rate; use --delays none")
    return values
