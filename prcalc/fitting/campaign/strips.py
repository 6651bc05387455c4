"""The HSQC, and strips at each placed amide: the residual of the separate fit, with its peaks put back as Gaussians.

They owe nothing to the joint fit or to the assignment but their place, so they can be held against both.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.fitting.campaign.experiment import Experiment
from prcalc.grouping.lists import column_of
from prcalc.model.arrays import Array
from prcalc.model.pathways import HSQC
from prcalc.model.spin_systems import GroupedList, Grouping, Plane, SpinSystem, Strips

_ACROSS = np.linspace(-3.6, 3.6, 9)  # resolutions in H
_STEP = 0.6  # resolutions along the carbon
_MARGIN = 30  # steps, around the peaks of the HSQC
_BATCH = 144
_BROADER = 1.3  # a line seen through its matched filter, as the residual is


def with_strips(experiments: Sequence[Experiment], grouping: Grouping) -> Grouping:
    placed = [one for one in grouping.systems if one.residue]
    pairs = zip((one for one in experiments if one.sequence is not HSQC), grouping.lists)
    lists = tuple(replace(own, strips=_strips(one, own, placed)) for one, own in pairs)
    plane = next((_plane(one, grouping.anchors) for one in experiments if one.sequence is HSQC), None)
    return replace(grouping, lists=lists, anchors=replace(grouping.anchors, plane=plane))


def _plane(experiment: Experiment, grouped: GroupedList) -> Plane:
    (zero, unit), step = experiment.scale, _STEP * experiment.response.resolution[0]
    found, margin = experiment.fit.found.peaks.slice, _MARGIN * step
    slices = np.arange(max(found.min() - margin, 0), min(found.max() + margin, len(experiment.residual) - 1), step)
    offsets_hz, snr = _traces(experiment, np.outer(slices, [1, 0]), 1)
    ppm = [(own - zero[at]) / unit[at] for at, own in enumerate((slices, offsets_hz))]
    h_ppm, n_ppm = (ppm[at] + moved for at, moved in zip(experiment.order, grouped.moved_ppm))
    return Plane(h_ppm, n_ppm, snr.transpose(experiment.order))


def _strips(experiment: Experiment, grouped: GroupedList, systems: Sequence[SpinSystem]) -> Strips:
    (zero, unit), pathway = experiment.scale, experiment.sequence.pathways[0]
    atoms = ["H", "N", *sorted(pathway.carbons(len(zero) - 2), key=column_of)]
    along, moved_ppm = atoms.index(pathway.carbon), np.array(grouped.moved_ppm)
    ppm = np.array([[one.ppm.get(atom, np.nan) for atom in atoms] for one in systems]).reshape(-1, len(atoms))
    places, axis = zero + unit * (ppm - moved_ppm)[:, np.argsort(experiment.order)], experiment.order[along]
    places[:, axis] = 0
    shown = np.flatnonzero(experiment.covers(places))
    places = np.repeat(places[shown], len(_ACROSS), axis=0)
    places[:, 0] += np.tile(_ACROSS, len(shown)) * experiment.response.resolution[0]
    offsets_hz, snr = _traces(experiment, places, axis)
    by_number = dict(zip((systems[at].number for at in shown.tolist()), snr.reshape(-1, len(_ACROSS), len(offsets_hz))))
    return Strips((offsets_hz - zero[axis]) / unit[axis] + moved_ppm[along], by_number)


def _traces(experiment: Experiment, places: Array, axis: int) -> tuple[Array, Array]:
    """The offsets along an indirect axis, and the data over its noise at each of them, through each place."""
    response, peaks = experiment.response, experiment.fit.believed
    half_hz, widths = response.sw_hz[axis - 1] / 2, _BROADER * response.half_widths(peaks)
    offsets_hz = np.arange(-half_hz, half_hz, _STEP * response.resolution[axis])
    lines = np.exp2(-np.square((offsets_hz - peaks.centres[:, axis, None]) / widths[:, axis, None]))
    lines *= (np.sqrt(peaks.energy) * np.sign(peaks.amplitude))[:, None]
    snr, order = np.zeros((len(places), len(offsets_hz))), np.argsort(places[:, 0], kind="stable")
    for first in range(0, len(order), _BATCH):
        traces = response.usual(places[run := order[first : first + _BATCH]], np.ones(1))
        across = np.square(np.delete((traces.centres[:, None] - peaks.centres) / widths, axis, 2)).sum(2)
        snr[run] = np.exp2(-across) @ lines + experiment.along(axis, traces, experiment.residual, offsets_hz)[0]
    return offsets_hz, snr
