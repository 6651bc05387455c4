"""`prcalc simulate`: a peak table to a spectrum, projections, tilts or scattered points."""

import math
from collections.abc import Sequence

from prcalc.errors import OptionError, PrcalcError, chosen
from prcalc.formats.io.source import Place
from prcalc.formats.schedule import read_schedule
from prcalc.model.experiment import Experiment
from prcalc.model.lineshape import Lineshape, Window
from prcalc.model.peaks import PeakTable
from prcalc.model.projections import ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spectrum import Spectrum
from prcalc.simulation.scattered import scattered_set
from prcalc.simulation.signals import set_of
from prcalc.simulation.spectra import lines_of, spectrum_of

_SHAPES = {"lorentzian": Lineshape(), "gaussian": Lineshape(gaussian=True)}


def simulate(
    peaks: PeakTable,
    experiment: Experiment,
    *,
    projections: bool = False,
    tilts: bool = False,
    lineshape: str = "lorentzian",
    width: Sequence[float] | None = None,
    snr: float | None = None,
    seed: int = 0,
    window: str | None = None,
    points: int | None = None,
    axes: Sequence[str] | None = None,
    schedule: Place | None = None,
) -> Spectrum | ProjectionSet | ScatteredSet:
    """The full spectrum of a peak table; or its `projections`, or its unseparated `tilts`, from time-domain signals.

    `width` gives every line these widths in Hz, one for each axis or one for all. `snr` is the tallest peak's height
    over the noise's standard deviation. `axes` names the axis of each column of the table. With the file of a
    sampling `schedule`, the result is its points, and any projections that the experiment lists are ignored.
    """
    wanted = experiment.all_axes
    if projections and tilts:
        raise OptionError("give --projections or --tilts, not both")
    if schedule and (projections or tilts or window or points):
        raise OptionError("--schedule gives untransformed points; leave out --projections, --tilts, --window, --points")
    if (window or points) and not (projections or tilts):
        raise OptionError("--window and --points are for time-domain signals; add --projections or --tilts")
    line = _SHAPES[chosen(lineshape, _SHAPES, "shape", "--lineshape")]
    if width and (len(width) not in (1, len(wanted)) or not all(0 < hz < math.inf for hz in width)):
        raise OptionError(f"--width takes one width in Hz, or one for each of {', '.join(a.label for a in wanted)}")
    if seed < 0 or not (snr is None or snr >= 1e-6):
        raise OptionError("--snr must be 1e-6 or more, and --seed 0 or more")
    needs_direct = len(wanted) < 2 or (experiment.untilted and (projections or tilts))
    if not experiment.direct and (needs_direct or len(peaks.labels) == len(wanted) + 1):
        raise PrcalcError(
            f"{experiment.name}: has no direct axis for the {len(peaks.labels)}D peaks of {peaks.name}; add a line "
            'such as direct = { label = "HN", obs = 800.13, sw = 4320.0, carrier = 8.3, size = 512 }'
        )
    if len(wanted) > 4 and not (projections or tilts or schedule):
        raise OptionError(f"{experiment.name} has {len(wanted)} axes and a spectrum at most 4; add --projections")
    lines = lines_of(peaks.matched(wanted, axes), wanted, line, width)
    if schedule:
        counts_from = experiment.scattered.counts_from if experiment.scattered else None
        labels = [axis.label for axis in wanted[1:]]
        return scattered_set(lines, experiment, read_schedule(schedule, len(labels), counts_from, labels), snr, seed)
    if not (projections or tilts):
        return spectrum_of(lines, snr, seed)
    shape = Window.parse(window or "SP")
    return set_of(lines, experiment, separated=projections, window=shape, points=points, snr=snr, seed=seed)
