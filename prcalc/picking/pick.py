"""A spectrum to its peak table, and the line that says how its threshold was chosen."""

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.peaks import PeakTable
from prcalc.model.spectrum import Spectrum
from prcalc.picking.scan import Survey, survey
from prcalc.picking.threshold import Model, Threshold, height_of
from prcalc.picking.tuning import TUNING
from prcalc.report import log


def pick(spectrum: Spectrum, threshold: Threshold | None = None) -> PeakTable:
    """The peaks, tallest first, with the direct axis as X however the spectrum is stored."""
    model = Model(spectrum)
    seen = survey(spectrum, model, threshold)
    sizes, inside = abs(seen.found.height), seen.found.inside(spectrum.shape[::-1])
    if threshold:
        height = height_of(threshold, seen.floors)
        if seen.dropped > height:
            raise PrcalcError("has too many extrema above --threshold; raise it")
        kept = inside & (sizes >= height)
        log.info("%d peaks; threshold %s", kept.sum(), _in_words(height, seen.floors.noise))
    else:
        limits = model.thresholds(seen.found, seen.floors)
        kept = inside & (sizes > limits)
        _report(seen, limits, kept)
        if model.habits.hides and kept.any():
            _warn_of_ghosts(sizes[inside & ~kept], float(sizes[kept].max()), float(seen.floors.heights.min()))
        if model.direct is not None and kept.any():
            _warn_of_buried_slices(seen.floors.heights, float(np.median(sizes[kept])), spectrum.axes[model.direct])
    found, axes = seen.found[kept], spectrum.axes
    table = PeakTable(
        labels=tuple(axis.label for axis in axes),
        ppm=np.column_stack([axis.ppm(points) for axis, points in zip(axes, found.position.T)]),
        height=found.height,
        width_hz=found.width * [axis.step_hz for axis in axes],
        volume=found.volume,
        axes=axes,
        name=spectrum.name,
    )
    return table.transposed(spectrum.transposition) if spectrum.transposition else table


def _in_words(height: float, noise: float) -> str:
    return f"{height / noise:,.1f} times the noise (height {height:.4g})" if noise else f"{height:.4g} (no noise)"


def _report(seen: Survey, limits: Array, kept: Array) -> None:
    noise = seen.floors.noise
    lowest = float(limits.min() if len(limits) and not noise else seen.floors.heights.min())
    log.info("%d peaks; threshold %s, and higher near strong peaks", kept.sum(), _in_words(lowest, noise))
    if seen.dropped > lowest:
        log.warning(
            "the extrema were too many, and all under %s were left out; give --threshold for a longer list",
            _in_words(seen.dropped, noise),
        )
    close = kept & (abs(seen.found.height) < TUNING.close * limits)
    if close.sum() > max(TUNING.close_share * kept.sum(), 1):
        log.warning(
            "no clear gap parts the peaks from the noise and artefacts, as %d of them barely pass; check the list, "
            "and set --threshold if need be",
            close.sum(),
        )


def _warn_of_ghosts(left_out: Array, tallest: float, noise_reach: float) -> None:
    if left_out.max(initial=0) > TUNING.close * noise_reach:
        log.warning(
            "ghosts of up to %.0f%% of the tallest peak were left out, and with them any true peak as weak; "
            "--method hblv or fit tells them apart better",
            np.ceil(100 * left_out.max() / tallest),
        )


def _warn_of_buried_slices(floors: Array, usual_height: float, direct: Axis) -> None:
    if len(floors) > 1 and floors.max() > usual_height:
        log.warning(
            "around %s %.2f ppm the artefacts of strong peaks would hide a peak of the usual height, so some may be "
            "missing there (%d of %d slices are so)",
            *(direct.label, direct.ppm(floors.argmax()), (floors > usual_height).sum(), len(floors)),
        )
