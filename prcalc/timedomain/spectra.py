"""An ordinary processed spectrum, taken back to the time points of its indirect axes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.model.arrays import Array
from prcalc.model.axis import LETTERS, Axis, Processing
from prcalc.model.nuclei import nuclei
from prcalc.model.projections import Projection
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spectrum import Spectrum
from prcalc.report import log
from prcalc.timedomain.predicted import measured_only
from prcalc.timedomain.rays import windows_of
from prcalc.timedomain.transforms import all_time_points, to_time
from prcalc.timedomain.white import usable_points

_FEWEST_POINTS = 12  # of an indirect axis


@dataclass(frozen=True, eq=False)
class _Times:
    """What is fitted of one indirect axis."""

    used: Array  # a run of time points, counted from 0
    window: Array  # on all of them, from 0
    window_known: bool

    @property
    def height_window(self) -> Array:
        """The first point that is used stands in for those before it: a line hardly decays in one step."""
        return np.r_[self.window[: self.used[0] + 1].sum(), self.window[self.used[1:]]]


def time_points_of(spectrum: Spectrum) -> ScatteredSet:
    """A full grid with the direct axis first and the windows divided out. A fit of it gives the spectrum's heights.

    As for projections, time zero is left out, since it holds any offset of the baseline; and so are predicted points.
    """
    name = spectrum.name
    spectrum.require_frequency_domain()
    if len(spectrum.axes) not in (2, 3):
        raise PrcalcError(
            f"{name}: is a {len(spectrum.axes)}D spectrum, and only 2D and 3D ones are fitted; use 'prcalc peaks'"
        )
    order = _direct_first(spectrum)
    direct, *axes = _centred_axes(spectrum)
    for at in order[1:]:
        _require_whole(spectrum.axes[at], name)
    values = spectrum.array().T.transpose([*order[1:], order[0]])
    if not np.isfinite(values).all() or not values.any():
        raise PrcalcError(f"{name}: holds only zeros, or values that are no numbers; process it again")
    times = [_times_of(_along(axis, values, at, name)) for at, axis in enumerate(axes)]
    for at, (axis, own) in enumerate(zip(axes, times)):
        points = all_time_points(_along(axis, values, at, name), len(own.window))[own.used]
        points /= own.window[own.used, None].astype(np.float32)
        rows = np.stack([points.real, points.imag], 1).reshape(-1, *np.delete(values.shape, at))
        values = np.moveaxis(rows, 0, at)
    # From (time, part, time, part, slices) to the parts last first, as the bits of a component count.
    values = values.reshape(*(size for own in times for size in (len(own.used), 2)), -1)
    values = values.transpose(*range(0, 2 * len(axes), 2), *range(2 * len(axes) - 1, 0, -2), -1)
    schedule = np.stack(np.meshgrid(*(own.used for own in times), indexing="ij"), -1).reshape(-1, len(axes))
    with blaming(name):
        return ScatteredSet(
            tuple(axes),
            direct,
            tuple(len(own.window) for own in times),
            tuple(axis.processing.half_dwell for axis in axes),
            schedule,
            np.ascontiguousarray(values, np.float32).reshape(len(schedule), -1, direct.size),
            name,
            former_window=reduce(np.multiply.outer, [own.height_window for own in times]).ravel(),
            window_known=all(own.window_known for own in times),
        )


def time_points_alike(spectra: Sequence[Spectrum]) -> list[ScatteredSet]:
    """Of a series. A window that is estimated must be the same for all, or its error would enter their ratios."""
    first = spectra[0]
    along = _direct_first(first)[0]
    for other in spectra:
        own, wanted = (
            [(axis.size, axis.processing.points, axis.processing.window) for axis in s.axes] for s in (other, first)
        )
        if own != wanted or not np.allclose([a.sw_hz for a in other.axes], [a.sw_hz for a in first.axes], rtol=1e-3):
            raise PrcalcError(f"{other.name}: has other points or windows than {first.name}; process all sets alike")
    size = first.axes[along].size
    # Side by side along the direct axis, they are one spectrum.
    axes = [
        replace(axis, size=size * len(spectra), processing=Processing()) if at == along else axis
        for at, axis in enumerate(first.axes)
    ]
    joined = Spectrum.from_array(axes, np.concatenate([one.array() for one in spectra], -1 - along))
    whole = time_points_of(replace(joined, name=first.name, transposition=first.transposition))
    found = []
    for one, values in zip(spectra, np.split(whole.values, len(spectra), -1)):
        if not values.any():
            raise PrcalcError(f"{one.name}: holds only zeros; leave it out, or process it again")
        direct, *others = _centred_axes(one)
        found.append(
            replace(whole, axes=tuple(others), direct=direct, values=np.ascontiguousarray(values), name=one.name)
        )
    return found


def _centred_axes(spectrum: Spectrum) -> list[Axis]:
    """The direct one first, and the others with their carriers in the middle."""
    direct, *axes = _distinct([spectrum.axes[at] for at in _direct_first(spectrum)])
    return [direct, *(axis.centred(axis.size // 2, float(axis.ppm(axis.size // 2))) for axis in axes)]


def _direct_first(spectrum: Spectrum) -> list[int]:
    """The header's order. Without one, the first proton axis is the direct one."""
    if spectrum.transposition:
        return list(spectrum.transposition)
    observed = nuclei(spectrum.axes)
    direct = observed.index("1H") if "1H" in observed else 0
    return [direct, *(at for at in range(len(observed)) if at != direct)]


def _distinct(axes: list[Axis]) -> list[Axis]:
    """A label that comes twice, as 1H does in a NOESY, gets the letter of its axis."""
    labels = [axis.label.lower() for axis in axes]
    return [
        replace(axis, label=axis.label[:7] + letter.lower()) if labels.count(label) > 1 or not label else axis
        for axis, label, letter in zip(axes, labels, LETTERS)
    ]


def _require_whole(axis: Axis, name: str) -> None:
    if axis.extracted:
        raise PrcalcError(
            f"{name}: axis '{axis.label}' is extracted, so its time points are lost; extract the direct axis only, "
            "and limit the others with --region"
        )
    if axis.size < _FEWEST_POINTS:
        raise PrcalcError(
            f"{name}: axis '{axis.label}' has only {axis.size} points, like a series of planes; give one plane"
        )
    if not axis.zero_filled:
        log.warning(
            "%s: axis '%s' has %d points from %d complex ones, so lines fit badly; zero-fill it to twice as many",
            *(name, axis.label, axis.size, axis.processing.points),
        )


def _along(axis: Axis, values: Array, at: int, name: str) -> Projection:
    traces = np.moveaxis(values, at, 0).reshape(axis.size, -1)
    return Projection(name, (1.0,), axis, traces, half_dwell=axis.processing.half_dwell)


def _times_of(traces: Projection) -> _Times:
    fid = to_time(traces)
    name = f"{traces.name}, axis '{traces.tilt.label}'"
    (fid,), (window,) = measured_only([traces], [fid], windows_of([traces], [fid]), name)
    return _Times(usable_points(traces, fid, window), window, fid.weights is not None)
