"""`prcalc series`: the rows of one peak table, measured in several sets."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.api.series_input import delays_of, read_sets
from prcalc.errors import OptionError, PrcalcError
from prcalc.fitting.fit import Fit, fit_samples
from prcalc.fitting.listing.warnings import warn
from prcalc.fitting.series.heights import Measured, errors_with_scale, ratios
from prcalc.fitting.series.pinned import measure_pinned, strongest_of
from prcalc.fitting.series.rates import fitted_rates
from prcalc.fitting.series.rows import SERIES
from prcalc.fitting.series.shifts import shift_changes
from prcalc.fitting.series.tracked import measure_tracked
from prcalc.fitting.tuning import TUNING
from prcalc.formats.io.source import Place, require_one_standard
from prcalc.formats.peaks.files import keeps_columns, peak_format, read_peaks, require_peaks_writable, write_peaks
from prcalc.formats.sets.files import SparseData
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import LETTERS, Axis
from prcalc.model.names import names_of
from prcalc.model.peaks import PeakTable
from prcalc.processing.samples import samples_of
from prcalc.report import log, some_of
from prcalc.runtime.threads import thread_count
from prcalc.timedomain.samples import Samples

_OWN_COLUMN = re.compile(r"D?(Z|HEIGHT|[XYZABC]_PPM|CSP|DELAY)_A\d+|D?RATE(_START|_END|_CHI2|_FLAG)?")
_CLEAR = 3.0  # standard errors from which a height can divide others


def series_files(
    sources: Sequence[Place],
    at: Place | None,
    target: Place,
    *,
    experiment: Place | None = None,
    track: bool = False,
    delays: str | None = None,
    cycle: str | None = None,
    no_scale: bool = False,
    axes: Sequence[str] | None = None,
    overwrite: bool = False,
    format: str | None = None,
    threads: int | None = None,
) -> None:
    require_one_standard(*sources, at)
    limits.require(len(sources), limits.SERIES_SETS, "sets in a series")
    require_peaks_writable(target, overwrite, format)
    if not keeps_columns(chosen := peak_format(target, format)):
        raise OptionError(f"the format {chosen} has no room for the columns of a series; write .tab, .csv or .list")
    if axes and not at:
        raise OptionError("--axes names the columns of the table of --at; add that, or leave it out")
    table = read_peaks(at) if at else None
    sets = read_sets(sources, experiment, scaled=not no_scale)
    if len(sets) < 2:
        raise OptionError(
            f"{sets[0].name}: is one set, and a series has at least two; name them in order, or use 'prcalc fit'"
        )
    delays_s = delays_of(sources, len(sets), delays, cycle)
    measured = series(sets, table, delays_s=delays_s, track=track, axes=axes, threads=threads)
    write_peaks(measured, target, overwrite=overwrite, format=format)


def series(
    sets: Sequence[SparseData],
    table: PeakTable | None = None,
    *,
    delays_s: Array | None = None,
    track: bool = False,
    axes: Sequence[str] | None = None,
    threads: int | None = None,
) -> PeakTable:
    """The table with each row's height in every set over that in the first, as Z_A0, Z_A1, ..., and their errors.

    Without a table, the peaks are those of the strongest set, or of the first if they are tracked.
    """
    for data in sets[1:]:
        _require_alike(data, sets[0])
    count = thread_count(threads)
    if table is not None:
        table = table.matched(sets[0].all_axes, axes)
        inside = _inside(table, sets[0])
    samples = [samples_of(data, count) for data in sets]
    model = fit_samples(samples[0] if track else strongest_of(samples), count)
    if table is None:
        table, inside = (
            replace(model.peaks, name=model.samples.name, kind=sets[0].kind),
            np.ones(len(model.peaks), bool),
        )
        if not len(table):
            raise PrcalcError(f"{table.name}: shows no peaks; check it with 'prcalc plot', or give them with --at")
    distinct, copies = _distinct(table.rows(inside))
    measured = [one.rows(copies) for one in (_tracked if track else _pinned)(samples, model, distinct, count)]
    faint = abs(measured[0].height) < _CLEAR * measured[0].error
    if faint.any():
        log.warning(
            "%s: hardly shows rows %s, so their ratios mean little; use HEIGHT_A, or put the strongest set first",
            *(sets[0].name, _named(table.rows(inside), faint)),
        )
    columns = {name: values for name, values in table.columns.items() if not _OWN_COLUMN.fullmatch(name)}
    found = _columns(measured, sets[0].all_axes)
    if delays_s is not None:
        found |= _rate_columns(measured, delays_s, table.rows(inside))
    for name, values in found.items():
        columns[name] = np.full(len(table), np.nan)
        columns[name][inside] = values
    return replace(table, columns=columns, shard=None)


def _distinct(table: PeakTable) -> tuple[PeakTable, Array]:
    """Without the rows that repeat a position, which would share one height; and where each row is in it."""
    _, firsts, copies = np.unique(table.ppm.round(4), axis=0, return_index=True, return_inverse=True)
    kept, shared = np.sort(firsts), np.bincount(copies.ravel())[copies.ravel()] > 1
    if shared.any():
        log.info("%s: rows %s repeat a position, and each gets all the height there", table.name, _named(table, shared))
    return table.rows(kept), np.searchsorted(kept, firsts[copies.ravel()])


def _rate_columns(measured: Sequence[Measured], delays_s: Array, table: PeakTable) -> dict[str, Array]:
    heights = np.column_stack([one.height for one in measured])
    found = fitted_rates(delays_s, heights, errors_with_scale(measured))
    log.info("RATE is that of a %s", "recovery to a fitted level" if found.recovery else "decay to zero")
    if (unknown := np.isnan(found.rate)).any():
        log.warning("%s: rows %s get no RATE, as these delays do not settle one", table.name, _named(table, unknown))
    if found.misfit.any():
        log.warning(
            "%s: rows %s do not follow one exponential, and have RATE_FLAG 1; look at them with 'prcalc plot'",
            *(table.name, _named(table, found.misfit)),
        )
    return {
        "RATE": found.rate,
        "DRATE": found.error,
        "RATE_FLAG": found.misfit,
        "RATE_CHI2": found.chi2,
        "RATE_START": found.start / heights[:, 0],
        "RATE_END": found.end / heights[:, 0],
    } | {f"DELAY_A{at}": np.full(len(table), delay) for at, delay in enumerate(delays_s)}


def _pinned(sets: Sequence[Samples], strongest: Fit, table: PeakTable, threads: int) -> list[Measured]:
    measured, shown = measure_pinned(sets, strongest, table, threads)
    warn(strongest)
    _report_shown(table, strongest.samples, shown)
    moved = [samples.name for samples, one in zip(sets, measured) if one.moved > SERIES.moved_share * len(table)]
    if moved:
        log.warning(
            "%s: peaks have moved or changed shape, which makes their heights wrong; add --track", ", ".join(moved)
        )
    return measured


def _tracked(sets: Sequence[Samples], first: Fit, table: PeakTable, threads: int) -> list[Measured]:
    measured: list[Measured] = []
    for one, fit in measure_tracked(sets, first, table, threads):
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


def _columns(measured: Sequence[Measured], axes: Sequence[Axis]) -> dict[str, Array]:
    """Each quantity for all sets in turn, and then its errors."""
    quantities = {
        "Z": [ratios(one, measured[0]) for one in measured],
        "HEIGHT": [(one.height, one.error) for one in measured],
    }
    for one in measured:
        if one.ppm is not None and one.ppm_error is not None:
            for letter, ppm, error in zip(LETTERS, one.ppm.T, one.ppm_error.T):
                quantities.setdefault(f"{letter}_PPM", []).append((ppm, error))
            quantities.setdefault("CSP", []).append(shift_changes(one, measured[0], axes))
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
    return some_of(names_of(table, np.flatnonzero(chosen), range(len(table.labels))))
