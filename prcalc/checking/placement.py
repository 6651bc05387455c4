"""Whether fitted peaks lie at the rows of a list, and if not, which mistake in an axis would put them there."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from prcalc.checking.tuning import TUNING
from prcalc.fitting.fit import Fit
from prcalc.matching.offsets import Alignment, Cause, alignment, mistake
from prcalc.model.nuclei import nuclei
from prcalc.model.peaks import PeakTable


class Placement:
    def __init__(self, fit: Fit, table: PeakTable, columns: Sequence[int]) -> None:
        """The table has the set's axes `columns`, in that order."""
        response = fit.response
        samples = response.points.samples
        self.axes = [samples.all_axes[at] for at in columns]
        self.count = len(fit.peaks)
        self._indirect = [column for column, axis in enumerate(self.axes) if axis is not samples.direct]
        self._fitted_hz = fit.peaks.offsets_hz(samples.all_axes)[:, list(columns)]
        self._listed_hz = table.offsets_hz(self.axes)
        energy = fit.peaks.height**2
        self._weights = np.minimum(energy, np.median(energy)) if self.count else energy
        steps_hz = np.r_[samples.direct.step_hz if samples.direct else 0, np.ones(len(samples.axes))]
        resolution_hz = (response.resolution * steps_hz)[-len(samples.all_axes) :]
        self._reach_hz = TUNING.match_resolutions * resolution_hz[list(columns)]
        usual_ppm = np.where(np.array(nuclei(self.axes)) == "1H", *TUNING.referencing_ppm)
        self._usual_hz = usual_ppm * [axis.obs_mhz for axis in self.axes]

    @cached_property
    def as_listed(self) -> Alignment:
        """With no more than a usual difference in referencing."""
        return alignment(self._fitted_hz, self._listed_hz, self._reach_hz, self._usual_hz)

    def share(self, match: Alignment) -> float:
        """Of the fitted peaks' energy, with none counting for more than the median peak."""
        return float(np.average(match.matched, weights=self._weights))

    def mistake(self, full: bool) -> str | None:
        """In words, if one makes the list match far better. A `full` table is drawn as it is, so any shift counts."""
        most_hz = 0 if full else self._usual_hz
        found = mistake(self._fitted_hz, self._listed_hz, self._reach_hz, most_hz, mirrorable=self._indirect)
        if not found:
            return None
        if found.cause is Cause.FOREIGN:
            return "no more peaks fit it than would by chance, however it is moved or mirrored; is it of this sample?"
        fits = f"it fits {found.alignment.matched.sum()} peaks"
        if found.mirrored:
            labels = " and ".join(self.axes[column].label for column in found.mirrored)
            return f"{fits} with {labels} reversed, so that runs backwards in it or in the data"
        return f"{fits} once moved by {self.text(found.alignment)}; check its referencing and the carriers"

    def text(self, match: Alignment) -> str:
        return ", ".join(f"{a.width_ppm(hz):+.3f} ppm in {a.label}" for a, hz in zip(self.axes, match.offset))
