"""Which fitted peak is which row of a table. Distances are in resolutions, about a typical peak's half-width."""

from dataclasses import dataclass

import numpy as np

from prcalc.fitting.components import Components
from prcalc.fitting.fit import Fit
from prcalc.fitting.kernels.model import AMPLITUDE, HEATING
from prcalc.fitting.listing.anchors import Anchors
from prcalc.fitting.response import Response
from prcalc.model.arrays import Array
from prcalc.model.peaks import PeakTable

SIZE_ONLY = 1 << AMPLITUDE | 1 << HEATING  # as `Components.free`


@dataclass(frozen=True)
class SeriesTuning:
    picking_reach: float = 2.5  # within which a fitted peak is a row's own
    same_signal: float = 0.9  # the correlation from which a fitted peak is only a row's folded image
    compared_points: int = 512  # on which that is measured
    lessons: int = 3  # in which a set's flaws are learnt; with the peaks known, they settle at once
    same_place: float = 0.6  # a new peak so near a pinned one only mends its shape, and would take of its height
    group_reach: float = 2.0  # within which a lesser component of the strongest set belongs to a row
    faint: float = 0.1  # of a pinned peak's signal, below which a new one near it is a flaw in its shape
    centred_snr: float = 25.0  # from which fitting a peak's position raises its height by under 0.3%
    odd_gain: float = 1.5  # a group so far from the median was scaled or spoilt, and says nothing of the set's scale
    step_reach: float = 7.0  # from where a peak is expected in the next set: three and a half linewidths
    momentum: float = 0.7  # of its last step, which it is expected to repeat; binding curves flatten
    rival: float = 0.25  # of a row's height, from which a new peak beside it is more than a flaw in its shape
    moved_share: float = 0.03  # of the rows: with new peaks beside more of them, the peaks have moved


SERIES = SeriesTuning()


def rows_in(fit: Fit, table: PeakTable) -> Array:
    """The centres of the table's rows, moved by any difference in referencing."""
    anchors = Anchors.of(fit.samples, range(len(fit.samples.all_axes)), table)
    centres = fit.samples.centres_of(table.ppm)
    centres[:, anchors.columns] += anchors.aligned(fit.response, fit.found.peaks).offset
    return centres


def with_rows(fit: Fit, centres: Array, partner: Array) -> Components:
    """What the fit believes, each row's `partner` numbered as its `source`, and a pinned peak for any other row."""
    found, absent = fit.believed, np.flatnonzero(partner < 0)
    found.source[partner[partner >= 0]] = np.flatnonzero(partner >= 0) + 1
    faint = 1e-3 / fit.response.strength  # an amplitude of 0 would mark a vacant row
    added = fit.response.usual(centres[absent], np.full(len(absent), faint))
    added.source[:], added.free[:] = absent + 1, SIZE_ONLY
    images = _are_images(fit.response, found, added) & (found.source == 0)
    return Components.joined([found[~images], added])


def _are_images(response: Response, found: Components, rows: Components) -> Array:
    """Whether each found peak gives the signal of one of the rows, as it does where a grid folds that row."""
    chosen = np.random.default_rng(0).choice(len(response.points), SERIES.compared_points, p=response.energy)
    times_s, images = response.points.times_s[chosen], np.zeros(len(found), bool)
    for slice_, offsets_hz in zip(rows.slice, rows.offsets_hz):
        near = np.flatnonzero(abs(found.slice - slice_) < response.resolution[0])
        turns = (found.offsets_hz[near] - offsets_hz) @ times_s.T
        images[near] |= abs(np.exp(2j * np.pi * turns).mean(1)) > SERIES.same_signal
    return images
