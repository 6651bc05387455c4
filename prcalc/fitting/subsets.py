"""A fit to part of the data, by which the rest can be predicted."""

from collections.abc import Sequence
from dataclasses import replace

from prcalc.fitting.data import Points
from prcalc.fitting.fit import Fit, fit_samples, listed
from prcalc.fitting.pilot import rough_criterion
from prcalc.fitting.response import Response
from prcalc.fitting.solver.sweep import swept
from prcalc.model.arrays import Array

_FEW_PEAKS = 30  # among so few, one ghost spoils a prediction, and a fit from the start costs little
_SEARCHES = 5  # rounds in a zone


def refitted(fit: Fit, kept: Sequence[Array], slices: range, threads: int) -> Fit:
    """The peaks in `slices`, looked for afresh in the `kept` points of each group, with what `fit` has learnt.

    It is one quick pass, which finds the peaks that hold nearly all of the signal.
    """
    response, before = _restricted(fit.response, kept), fit.state
    outside = before.components[~before.components.within(slices, response.points.slices)]
    outside.amplitude[:] *= fit.response.points.unit / response.points.unit
    state = replace(
        before, response=response, components=outside, criterion=rough_criterion(before.criterion.threshold)
    )
    zones = [
        at for at, zone in enumerate(state.zones) if zone.core.start < slices.stop and zone.core.stop > slices.start
    ]
    quick = listed(swept(state, zones, threads, lambda solver: solver.explain(_SEARCHES)), slices, threads)
    has_ghosts = len(quick.within(slices)) > len(fit.within(slices))
    return (
        fit_samples(quick.samples, threads, slices, rough=True)
        if has_ghosts and len(fit.peaks) <= _FEW_PEAKS
        else quick
    )


def _restricted(response: Response, kept: Sequence[Array]) -> Response:
    """A group with no points is left out."""
    before = response.points
    groups = [at for at, some in enumerate(kept) if len(some)]
    points = Points.of(before.samples.with_groups([before.samples.groups[at].on_points(kept[at]) for at in groups]))
    source = points.spread([before.starts[at] + kept[at] for at in groups])  # of each point, among those before
    effects = {name: effect.on_points(source) for name, effect in response.effects.items()}
    return replace(response, points=points, effects=effects, removed=[response.removed[at] for at in groups])
