"""A spectrum as a prediction of the projections: it is projected at their angles."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from prcalc.checking.against import Judge, Judgement, judged
from prcalc.checking.trial import Members, Trial
from prcalc.checking.tuning import TUNING
from prcalc.errors import PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.experiment import Entry
from prcalc.model.projections import ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spectrum import Spectrum
from prcalc.simulation.projecting import project
from prcalc.timedomain.noise import clipped_deviation
from prcalc.timedomain.transforms import all_time_points

_SAMPLE = 8192  # points of a plane, which give its noise
_RIDGES = 0.1  # of a lone plane's tallest point: it may be all ridges, and then no more is taken for noise


def spectrum_judge(
    spectrum: Spectrum, like: ProjectionSet | ScatteredSet, names: Sequence[str] | None, threads: int
) -> Judge:
    """For separated 2D projections. `names` is --axes."""
    if isinstance(like, ScatteredSet) or like.untilted:
        raise PrcalcError(
            f"{spectrum.name}: a spectrum can be compared with 2D projections only; give a table from 'prcalc peaks'"
        )
    if len(spectrum.axes) != len(like.all_axes):
        raise PrcalcError(
            f"{spectrum.name}: is {len(spectrum.axes)}D, but {like.name} describes a {len(like.all_axes)}D spectrum; "
            "give a spectrum with the same axes, or a table from 'prcalc peaks'"
        )
    entries = tuple(Entry(p.direction, sw_hz=p.tilt.acquired_sw_hz, half_dwell=p.half_dwell) for p in like.projections)
    experiment = replace(like.experiment(), entries=entries, direct=like.direct)
    drawn = project(_above_noise(spectrum), experiment, names, threads)
    index = drawn.direct.index_of_ppm(like.direct.ppm()) if drawn.direct and like.direct else np.zeros(1)
    covered = abs(index - (drawn.slices - 1) / 2) < drawn.slices / 2
    if not covered.any():
        raise PrcalcError(f"{spectrum.name}: its direct axis lies outside that of {like.name}; check its referencing")
    resampling = np.maximum(1 - abs(index.clip(0, drawn.slices - 1) - np.arange(drawn.slices)[:, None]), 0)

    def judge(trial: Trial, folds: Sequence[Members], noise_factors: Mapping[int, float]) -> Judgement:
        predicted = {}
        for at in sorted(trial.members):
            observed = trial.checked.observed[at]
            ray = observed.group.ray
            assert ray
            values = all_time_points(drawn.projections[at], ray.points) @ resampling.astype(np.float32)
            values = np.pad(values, ((0, ray.points - len(values)), (0, 0)))[ray.increments]
            predicted[at] = observed.as_kept(values.T / np.float32(observed.group.noise))
        return judged(spectrum.name, predicted, covered, trial, folds, noise_factors)

    return judge


def _above_noise(spectrum: Spectrum) -> Spectrum:
    """With zeros in place of its noise, which a projection would add up over a whole axis."""

    def planes() -> Iterator[Array]:
        for plane in spectrum.planes():
            floor = TUNING.noise_floor * clipped_deviation(plane.ravel()[:: plane.size // _SAMPLE * 2 + 1])
            if spectrum.plane_count == 1:
                floor = min(floor, _RIDGES * float(abs(plane).max()))
            yield plane * (abs(plane) > floor)

    return replace(spectrum, planes=planes)
