"""An experiment's peak list after the joint fit: the peaks of its own fit, then those that the others point to."""

from dataclasses import replace

import numpy as np

from prcalc.fitting.campaign.elimination import diagonals
from prcalc.fitting.campaign.joint import Joint
from prcalc.fitting.campaign.peaks import AmidePeaks
from prcalc.fitting.campaign.tuning import JOINT
from prcalc.fitting.listing.judging import Judged
from prcalc.fitting.listing.table import peak_table
from prcalc.model.arrays import Array
from prcalc.model.peaks import PeakTable
from prcalc.model.spin_systems import ATOMS

FOUND = "FOUND"  # the column that says how a peak was found
ALONE, AT_AMIDE, BY_LINK = "alone", "amide", "link"


def list_of(joint: Joint, part: AmidePeaks, for_assignment: bool) -> tuple[PeakTable, Array]:
    """Also the row of each amide's peak on each pathway, or -1.

    Heights are those of the experiment's own data. So are H and N `for_assignment`, which must be free to give a peak
    to another amide. So are the errors, by which the peaks of a carbon together weigh as much as they should.
    """
    experiment, found = part.experiment, part.experiment.fit.found
    values, errors = _own_values(joint, part)
    peaks, snr = part.components(joint.amides), (values[..., 0] / errors[..., 0]).ravel()
    values, errors, source = values.reshape(len(peaks), -1), errors.reshape(len(peaks), -1), part.source.ravel()
    peaks.amplitude[:], peaks.energy[:] = values[:, 0], snr**2
    mending = experiment.fit.state.criterion.mending(experiment.response, peaks, found.peaks).sum(1)
    # On a found peak of another amide, it has only the share of that one's signal that their expected heights give it.
    alike = np.exp2(-experiment.response.distances(peaks, found.peaks).sum(0) / 2)
    own = np.repeat(part.source, len(part.atoms), axis=0)
    alike[np.nonzero(own >= 0)[0], own[own >= 0]] = 0
    old, distinct = source >= 0, np.sqrt(1 - alike.max(1))
    new = ~old & (distinct * snr * np.resize(np.sign(part.heights), len(snr)) > np.sqrt(JOINT.least_snr**2 + mending))
    covariance = np.zeros((len(peaks), *found.covariance.shape[1:]))
    covariance[:, part.columns, part.columns] = np.where(new[:, None], errors, 0) ** 2
    if for_assignment:
        amide = experiment.order[:2]
        peaks.centres[:, amide] = np.where(old[:, None], found.peaks.centres[source], values[:, part.centres])[:, amide]
    added = replace(
        found[np.zeros(new.sum(), int)], rows=peaks.rows[new], covariance=covariance[new], snr=abs(snr[new])
    )
    added.ambiguous[:] = False
    judged = Judged.joined([found, added])
    moved = old & (snr * np.sign(found.peaks.amplitude[source]) > JOINT.least_snr)
    judged.rows[source[moved]] = peaks.rows[moved]
    rows = np.where(new, len(found.rows) + np.cumsum(new) - 1, source).reshape(part.source.shape)
    table = peak_table(experiment.response, judged)
    by_link = (joint.partner >= 0) & ~joint.given
    linked = np.column_stack([by_link[:, list(map(ATOMS.index, atoms))].any(1) for atoms in part.atoms]).ravel()
    how = np.r_[np.full(len(found.rows), ALONE), np.where(linked[new], BY_LINK, AT_AMIDE)]
    columns = {name: own for name, own in table.columns.items() if name != "SUPPORT"}
    return replace(table, columns=columns | {FOUND: how}, name=experiment.table.name, kind=experiment.table.kind), rows


def _own_values(joint: Joint, part: AmidePeaks) -> tuple[Array, Array]:
    """Each parameter as this data has it, and its error. An amide's amplitudes are free together, the rest singly."""
    units, count = part.units(joint.shared), len(part.columns)
    values, errors = part.values(joint.amides), np.zeros(units.shape)
    for amides in joint.batches:
        data = part.equations(amides, units[amides])
        variance = 1 / (diagonals(data.normal) + 0.1)
        step = (data.right * variance).clip(-1, 1)
        inverse = np.linalg.inv(data.normal[:, ::count, ::count] + 1e-4 * np.eye(len(part.atoms)))
        step[:, ::count] = (inverse @ data.right[:, ::count, None])[..., 0]
        variance[:, ::count] = diagonals(inverse)
        values[amides] += step.reshape(units[amides].shape) * units[amides]
        errors[amides] = np.sqrt(variance).reshape(units[amides].shape) * abs(units[amides])
    return values, errors
