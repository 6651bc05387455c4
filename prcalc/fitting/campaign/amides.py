"""The amides of a campaign, as its experiments show them."""

import numpy as np

from prcalc.fitting.campaign.experiment import Experiment
from prcalc.grouping.lists import AMIDE, SAME_PPM, PeakList
from prcalc.matching.pairs import distinct, nearest
from prcalc.model.pathways import HSQC
from prcalc.model.peaks import PeakTable

_APART = 2.0  # line widths or resolutions; nearer to a known amide, a weak peak may just be badly placed


def amides_with(known: PeakTable | None, experiment: Experiment) -> PeakTable:
    """The `known` ones, which were the anchors of its fit, and on their referencing those that only it shows."""
    fit, sequence = experiment.fit, experiment.sequence
    table = PeakList.of(sequence, experiment.table).table
    if sequence is HSQC:
        return table
    ppm, height = table.ppm[:, AMIDE], abs(table.height)
    # Two peaks of an HNCO at one place are two amides.
    rows = distinct(ppm, SAME_PPM[AMIDE]) if len(sequence.pathways) > 1 else np.arange(len(ppm))
    if known is None or fit.anchors is None:
        return PeakTable(("HN", "N"), ppm[rows], height[rows], name="the amides")
    anchors, offset = fit.anchored(fit.anchors)[0], np.zeros(len(experiment.order))
    offset[anchors.columns] = anchors.offset
    ppm = ppm - (offset / experiment.scale[1])[experiment.order[:2]]
    reach_ppm = np.maximum(SAME_PPM[AMIDE], experiment.resolution_ppm[experiment.order[:2]]) * _APART
    rows = rows[(nearest(ppm[rows], known.ppm, reach_ppm) < 0) & (not anchors.fault)]
    ppm, height = np.vstack([known.ppm, ppm[rows]]), np.r_[known.height, height[rows]]
    return PeakTable(known.labels, ppm, height, name=known.name)
