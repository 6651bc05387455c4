"""Peaks that move. Every set is fitted freely, and each peak is paired with one near where it was heading."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from prcalc.fitting.fit import Fit, fit_samples, listed
from prcalc.fitting.series.heights import Measured, mean_gain, row_indices
from prcalc.fitting.series.pinned import settled
from prcalc.fitting.series.rows import SERIES, rows_in, with_rows
from prcalc.matching.pairs import paired
from prcalc.model.arrays import Array
from prcalc.model.axis import LETTERS
from prcalc.model.peaks import PeakTable
from prcalc.timedomain.samples import Samples


def measure_tracked(
    sets: Sequence[Samples], first: Fit, table: PeakTable, threads: int
) -> Iterator[tuple[Measured, Fit]]:
    """Also each set's free fit. The table is that of the `first` set."""
    count = len(table)
    last_ppm, step_ppm, seen = table.ppm, np.zeros(table.ppm.shape), np.zeros(count, bool)
    for at, samples in enumerate(sets):
        fit = fit_samples(samples, threads) if at else first
        resolution = fit.response.resolution
        expected = samples.centres_of(last_ppm + SERIES.momentum * step_ppm) if at else rows_in(fit, table)
        reach = SERIES.step_reach if at else SERIES.picking_reach
        partner = paired(expected / resolution, fit.found.peaks.centres / resolution, reach)[:count]
        found = partner >= 0
        now_ppm = last_ppm[:count].copy() if at else samples.ppm_of(expected)
        now_ppm[found] = fit.peaks.ppm[partner[found]]
        yield _measured(fit, samples.centres_of(now_ppm), partner, threads), fit
        # Peaks that are not in the table are followed too, or a row that has faded would take one of them.
        others_ppm = np.delete(fit.peaks.ppm, partner[found], axis=0)
        step_ppm = np.vstack([(now_ppm - last_ppm[:count]) * (found & seen)[:, None], np.zeros(others_ppm.shape)])
        last_ppm, seen = np.vstack([now_ppm, others_ppm]), found


def _measured(fit: Fit, positions: Array, partner: Array, threads: int) -> Measured:
    """A row with no partner is measured at its position."""
    state = settled(replace(fit.state, components=with_rows(fit, positions, partner)), threads)
    whole = listed(state, fit.slices, threads)
    rows = whole.peaks.rows(row_indices(whole))
    mean, gain = mean_gain(fit.response)
    errors = np.column_stack([rows.columns[f"D{letter}_PPM"] for letter in LETTERS[: len(rows.labels)]])
    lost = np.where(partner < 0, np.nan, 0)[:, None]
    return Measured(mean * rows.height, mean * rows.columns["DHEIGHT"], gain, rows.ppm + lost, errors + lost)
