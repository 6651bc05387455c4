"""What fitted peaks give in any group, fitted or not, on a spectrometer without flaws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prcalc.fitting.components import Components
from prcalc.fitting.lines.drawing import ideal_signals
from prcalc.fitting.response import Response
from prcalc.model.arrays import Array
from prcalc.timedomain.samples import Group


@dataclass(frozen=True, eq=False)
class Prediction:
    """A group's own gain, drift and shape are left out, since those are what a check measures."""

    response: Response
    peaks: Components
    slices: range  # that are predicted, as the response counts them

    @cached_property
    def lines(self) -> Array:
        """Of length 1 along the whole direct axis, shape (peaks, slices)."""
        return self.response.ideal_lines(self.peaks)[:, self.slices.start : self.slices.stop]

    def signals(self, times_s: Array) -> Array:
        """At the times of one group, in the units of the data; shape (peaks, points)."""
        return ideal_signals(self.response, self.peaks, times_s)

    def values(self, group: Group, signals: Array | None = None) -> Array:
        """As `Group.values`, from the `signals` at its own times or from these."""
        signals = self.signals(group.times_s) if signals is None else signals
        parts = np.ascontiguousarray(signals / group.noise, np.complex64).view(np.float32)
        return np.asarray((self.lines.T @ parts).view(np.complex64))
