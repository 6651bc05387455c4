"""Strips of the data at each placed amide: the residual of the separate fit, with its peaks put back as Gaussians.

They owe nothing to the joint fit or to the assignment but their place, so they can be held against both.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prcalc.fitting.campaign.experiment import Experiment
from prcalc.grouping.lists import column_of
from prcalc.model.arrays import Array
from prcalc.model.pathways import HSQC
from prcalc.model.spin_systems import GroupedList, Grouping, SpinSystem, Strips

_ACROSS = np.linspace(-3.6, 3.6, 9)  # resolutions in H
_STEP = 0.6  # resolutions along the carbon
_BROADER = 1.3  # a line seen through its matched filter, as the residual is


def with_strips(experiments: Sequence[Experiment], grouping: Grouping) -> Grouping:
    placed = [one for one in grouping.systems if one.residue]
    pairs = zip((one for one in experiments if one.sequence is not HSQC), grouping.lists)
    return replace(grouping, lists=tuple(replace(own, strips=_strips(one, own, placed)) for one, own in pairs))


def _strips(experiment: Experiment, grouped: GroupedList, systems: Sequence[SpinSystem]) -> Strips:
    response, (zero, unit), pathway = experiment.response, experiment.scale, experiment.sequence.pathways[0]
    atoms = ["H", "N", *sorted(pathway.carbons(len(zero) - 2), key=column_of)]
    along, moved_ppm = atoms.index(pathway.carbon), np.array(grouped.moved_ppm)
    axis, peaks = experiment.order[along], experiment.fit.believed
    ppm = np.array([[one.ppm.get(atom, np.nan) for atom in atoms] for one in systems]).reshape(-1, len(atoms))
    places = zero + unit * (ppm - moved_ppm)[:, np.argsort(experiment.order)]
    places[:, axis] = 0
    half_hz, widths = response.sw_hz[axis - 1] / 2, _BROADER * response.half_widths(peaks)
    centres, shown = np.arange(-half_hz, half_hz, _STEP * response.resolution[axis]), experiment.covers(places)
    snr: dict[int, Array] = {}
    order = np.flatnonzero(shown)[np.argsort(places[shown, 0], kind="stable")]
    for run in np.array_split(order, len(order) // 16 + 1) if len(order) else ():
        traces = response.usual(np.repeat(places[run], len(_ACROSS), axis=0), np.ones(1))
        traces.slice[:] += np.tile(_ACROSS, len(run)) * response.resolution[0]
        near = np.flatnonzero(peaks.within(experiment.slices_around(traces), response.points.slices))
        across = np.square(np.delete((traces.centres[:, None] - peaks.centres[near]) / widths[near], axis, 2)).sum(2)
        lines = np.exp2(-np.square((centres - peaks.centres[near, axis, None]) / widths[near, axis, None]))
        drawn = np.exp2(-across) * (np.sqrt(peaks.energy) * np.sign(peaks.amplitude))[near] @ lines
        drawn += experiment.along(axis, traces, experiment.residual, centres)[0]
        snr |= dict(zip((systems[at].number for at in run), drawn.reshape(len(run), len(_ACROSS), -1)))
    return Strips((centres - zero[axis]) / unit[axis] + moved_ppm[along], snr)
