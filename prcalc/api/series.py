"""`prcalc series`: the rows of one peak table, measured in several sets."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.api.raw.sets import read_data
from prcalc.errors import OptionError, PrcalcError
from prcalc.fitting.listing.warnings import warn
from prcalc.fitting.series.heights import Measured, ratios
from prcalc.fitting.series.pinned import measure_pinned
from prcalc.fitting.series.rows import SERIES
from prcalc.fitting.series.tracked import measure_tracked
from prcalc.fitting.tuning import TUNING
from prcalc.formats.io.source import Place, is_standard
from prcalc.formats.peaks.files import read_peaks, require_peaks_writable, write_peaks
from prcalc.formats.sets.files import SparseData
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import LETTERS
from prcalc.model.names import names_of
from prcalc.model.peaks import PeakTable
from prcalc.processing.samples import samples_of
from prcalc.report import log
from prcalc.runtime.threads import thread_count
from prcalc.timedomain.samples import Samples

_OWN_COLUMN = re.compile(r"D?(Z|HEIGHT|[XYZABC]_PPM)_A\d+")
_MOST_NAMED = 12  # rows in one message
_CLEAR = 3.0  # standard errors from which a height can divide others


def series_files(
    sources: Sequence[Place],
    at: Place,
    target: Place,
    *,
    experiment: Place | None = None,
    track: bool = False,
    axes: Sequence[str] | None = None,
    overwrite: bool = False,
    format: str | None = None,
    threads: int | None = None,
) -> None:
    if len(sources) < 2:
        raise OptionError("a series has at least two sets; name them in order, or use 'prcalc fit' for one")
    if sum(map(is_standard, [*sources, at])) > 1:
        raise OptionError("only one of the sets and --at can be standard input; name files for the others")
    limits.require(len(sources), limits.SERIES_SETS, "sets in a series")
    require_peaks_writable(target, overwrite, format)
    table = read_peaks(at)
    sets = [read_data(source, experiment) for source in sources]
    measured = series(sets, table, track=track, axes=axes, threads=threads)
    write_peaks(measured, target, overwrite=overwrite, format=format)


def series(
    sets: Sequence[SparseData],
    table: PeakTable,
    *,
    track: bool = False,
    axes: Sequence[str] | None = None,
    threads: int | None = None,
) -> PeakTable:
    """The table with each row's height in every set over that in the first, as Z_A0, Z_A1, ..., and their errors."""
    for data in sets[1:]:
        _require_alike(data, sets[0])
    table, count = table.matched(sets[0].all_axes, axes), thread_count(threads)
    inside = _inside(table, sets[0])
    measure = _tracked if track else _pinned
    measured = measure([samples_of(data, count) for data in sets], table.rows(inside), count)
    faint = abs(measured[0].height) < _CLEAR * measured[0].error
    if faint.any():
        log.warning(
            "%s: hardly shows rows %s, so their ratios mean little; use HEIGHT_A, or put the strongest set first",
            *(sets[0].name, _named(table.rows(inside), faint)),
        )
    columns = {name: values for name, values in table.columns.items() if not _OWN_COLUMN.fullmatch(name)}
    for name, values in _columns(measured).items():
        columns[name] = np.full(len(table), np.nan)
        columns[name][inside] = values
    return replace(table, columns=columns, shard=None)


def _pinned(sets: Sequence[Samples], table: PeakTable, threads: int) -> list[Measured]:
    measured, strongest, shown = measure_pinned(sets, table, threads)
    warn(strongest)
    _report_shown(table, strongest.samples, shown)
    moved = [samples.name for samples, one in zip(sets, measured) if one.moved > SERIES.moved_share * len(table)]
    if moved:
        log.warning(
            "%s: peaks have moved or changed shape, which makes their heights wrong; add --track", ", ".join(moved)
        )
    return measured


def _tracked(sets: Sequence[Samples], table: PeakTable, threads: int) -> list[Measured]:
    measured: list[Measured] = []
    for one, fit in measure_tracked(sets, table, threads):
        assert one.ppm is not None
        warn(fit)
        lost = np.isnan(one.ppm[:, 0])
        if not measured:
            _report_shown(table, fit.samples, int((~lost).sum()))
        if lost.any():
            log.warning(
                "%s: no peak is found for rows %s; they get no shifts, and the height where they were last",
                *(fit.samples.name, _named(table, lost)),
            )
        measured.append(one)
    return measured


def _report_shown(table: PeakTable, samples: Samples, shown: int) -> None:
    if shown < len(table) / 2:
        log.warning(
            "%s: only %d of its %d rows lie on peaks of %s; check that it is of this sample, and --axes",
            *(table.name, shown, len(table), samples.name),
        )
    else:
        log.info("%d of %d rows lie on peaks of %s", shown, len(table), samples.name)


def _columns(measured: Sequence[Measured]) -> dict[str, Array]:
    """Each quantity for all sets in turn, and then its errors."""
    quantities = {
        "Z": [ratios(one, measured[0]) for one in measured],
        "HEIGHT": [(one.height, one.error) for one in measured],
    }
    for one in measured:
        if one.ppm is not None and one.ppm_error is not None:
            for letter, ppm, error in zip(LETTERS, one.ppm.T, one.ppm_error.T):
                quantities.setdefault(f"{letter}_PPM", []).append((ppm, error))
    return {
        f"{prefix}{name}_A{at}": pair[part]
        for name, pairs in quantities.items()
        for part, prefix in enumerate(("", "D"))
        for at, pair in enumerate(pairs)
    }


def _require_alike(data: SparseData, first: SparseData) -> None:
    """The angles, points and carriers may differ."""
    labels, wanted = ([axis.label for axis in one.all_axes] for one in (data, first))
    if labels != wanted:
        raise PrcalcError(
            f"{data.name}: has the axes {', '.join(labels)}, but {first.name} has {', '.join(wanted)}; "
            "give sets of one experiment"
        )
    if data.direct and first.direct:
        steps = data.direct.step_hz, first.direct.step_hz
        if data.direct.size != first.direct.size or not np.isclose(*steps, rtol=1e-3):
            raise PrcalcError(
                f"{data.name}: has {data.direct.size} points of {steps[0]:.4g} Hz along {labels[0]}, but {first.name} "
                f"has {first.direct.size} of {steps[1]:.4g} Hz; process all sets alike"
            )


def _inside(table: PeakTable, data: SparseData) -> Array:
    """The rows that can be measured. Rays reach beyond the edges of an indirect axis."""
    if not len(table):
        raise PrcalcError(f"{table.name}: has no peaks; give the table that 'prcalc fit' finds in the strongest set")
    reach = np.array([axis.sw_hz / 2 * (1 if axis is data.direct else TUNING.beyond) for axis in data.all_axes])
    middle = np.array([axis.hz((axis.size - 1) / 2) for axis in data.all_axes])
    inside = np.asarray((abs(table.offsets_hz(data.all_axes) - middle) < reach).all(1))
    if not inside.any():
        raise PrcalcError(f"{table.name}: has no peak inside {data.name}; check its ppm, and --axes")
    if not inside.all():
        log.warning("%s: rows %s lie outside %s, and get no heights", table.name, _named(table, ~inside), data.name)
    return inside


def _named(table: PeakTable, chosen: Array) -> str:
    rows = np.flatnonzero(chosen)
    names = " ".join(names_of(table, rows[:_MOST_NAMED], range(len(table.labels))))
    return f"{names} and {len(rows) - _MOST_NAMED} more" if len(rows) > _MOST_NAMED else names
