"""Lowest value (Ridge 2009, Eq. 6), alone or averaged over groups of projections."""

import numpy as np

from prcalc.errors import OptionError
from prcalc.methods.formulas.formula import LITERAL, Formula
from prcalc.methods.formulas.kernels.lowest import GROUPED_LOWEST, LOWEST
from prcalc.methods.protocol import Option, Settings
from prcalc.model.arrays import Array
from prcalc.model.projections import ProjectionSet
from prcalc.report import log


class LowestValue(Formula):
    options = (
        LITERAL,
        Option("groups", "Deal the projections into N groups and average the groups' lowest values.", int, 1, 1),
    )
    formula = LOWEST
    smooth_lines = 0.25

    def __init__(self, projections: ProjectionSet, settings: Settings, *, literal: bool, groups: int) -> None:
        if groups > len(projections):
            raise OptionError(f"--groups {groups}: there are only {len(projections)} projections; ask for fewer")
        super().__init__(projections, settings, literal)
        self.lowest = groups
        if groups == 1 and not literal and self.levels.both_signs:
            log.warning(
                "%s: has peaks of both signs, and lv loses any that cancel in one projection; use --method hblv or fit",
                projections.name,
            )
        if groups > 1:
            self.formula = GROUPED_LOWEST
            self.groups[self.voters] = deal(projections.directions[self.voters], groups)


def deal(directions: Array, groups: int) -> Array:
    """The group of each direction. Neighbours go to different groups, so that each group looks from all sides."""
    if directions.shape[1] == 2:
        rank = np.argsort(np.argsort(np.arctan2(directions[:, 1], directions[:, 0]) % np.pi, kind="stable"))
        return np.asarray(rank % groups)
    chosen = np.full(len(directions), -1)
    nearest = np.zeros((groups, len(directions)))
    for turn in range(len(directions)):
        group = turn % groups
        farthest = np.where(chosen < 0, nearest[group], np.inf).argmin()
        chosen[farthest] = group
        nearest[group] = np.maximum(nearest[group], abs(directions @ directions[farthest]))
    return chosen


METHOD = LowestValue
