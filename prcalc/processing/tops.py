"""The tops of the peaks in raw data, each with its phase along every dimension.

Where the magnitude of a line S is greatest, S² has twice the line's phase, whatever its sign. In hypercomplex data a
sum of such squares over the other dimensions' components is blind to their phases, so each is measured by itself.

The dispersive tails of an ordinary spectrum fall as 1/ν, and those of a crowd of peaks add up to a phase that runs
across the crowd, just as a first-order error does. They come from the signal's step at time zero. So the spectra here
are made with windows that rise from zero, which leaves short tails in absorption only. A sparse
schedule has most of its points early, so it is also looked at through ordinary windows on the indirect axes.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, nice_size
from prcalc.model.experiment import Quadrature
from prcalc.model.lineshape import transform
from prcalc.processing.direct import usable_columns, weighted_spectra
from prcalc.processing.fids import RawData, RawGrid, Sweep


@dataclass(frozen=True)
class Tuning:
    decay_per_s: float = 40.0  # of the direct window: about an amide's own, and a matched filter is broad
    longest_s: float = 0.1  # of the FID; by then that window has ended
    false_tops: float = 1e-5  # the chance that a point of noise passes for a top
    column_share: float = 0.4  # of the tallest in its column: above the window's lobes
    sparse: float = 0.5  # the share of the grid below which a schedule's artefacts count
    row_share: float = 0.03  # of the tallest in its row: above the ripples on a strong line's tail
    least_error: float = 0.05  # radians, of any one top, so that no single strong artefact decides
    grid_points: int = 8000  # of the time grid that are transformed; the earliest are taken
    fewest_points: int = 128  # of a schedule that this may leave
    values: int = 1 << 25  # transformed for each choice of signs; beyond that, the strongest columns only
    strips: int = 6  # in which those are taken, so that memory stays small
    narrowest_strip: int = 8  # columns: a line and its flanks
    spectra: int = 32  # of tilts, about: more would not change the phases


TUNING = Tuning()


@dataclass(frozen=True, eq=False)
class Tops:
    """Of one spectrum, with one choice of signs. Arrays run over the tops first."""

    sweeps: tuple[Sweep, ...]
    signs: Array  # (sweeps, axes): ±1 for the axes of each sweep, otherwise 0
    absent: dict[int, Quadrature]  # the axes that have one row
    sharp: bool  # whether its indirect windows rise from zero, so that it can tell how a phase runs along an axis
    cycles: Array  # (tops, sweeps): the frequency in cycles a step, from -½ to ½
    indirect: Array  # (tops, sweeps): exp(2i·phase) at the first point
    direct: Array  # exp(2i·phase)
    lever: Array  # the share of the first-order phase: 0 at the left end of the whole direct axis, 1 at the right
    weights: Array  # one over the variance of a phase, in radians
    values: Array  # (tops, 2, ..., 2): the real and imaginary part along each sweep, complex in the direct axis


def tops_for_phases(
    data: RawData, number: int, count: int, delay_points: float, whole: Axis, kept: range
) -> list[Tops]:
    """Of each plane, which tells of one axis alone, and of a spread of the others: `data` is one of `count`."""
    spectra = 2 ** (len(data.sweeps[0].axes) - 1)
    if spectra > 1 and number % math.ceil(count * spectra / TUNING.spectra):
        return []
    found = list(tops_of(data, delay_points, whole, kept, sharp=True))
    if isinstance(data, RawGrid) and data.scheduled:
        found += tops_of(data, delay_points, whole, kept, sharp=False)
    return found


def tops_of(data: RawData, delay_points: float, whole: Axis, kept: range, *, sharp: bool) -> Iterator[Tops]:
    """`data` holds FIDs. Only the part `kept` of their transformed axis `whole` is looked at."""
    sweeps, early = data.sweeps, _early_points(data.sweeps)
    fids = replace(data, block=data.block[early], counts=data.counts[early]).states([0] * len(data.axes), scaled=False)
    spectra, levers, usable = _direct_spectra(fids, delay_points, whole, kept)
    sizes = [int(sweep.increments[early].max()) + 1 for sweep in sweeps]
    at_points = tuple(sweep.increments[early] for sweep in sweeps)
    window = math.prod(_window(one.start, size, sharp)[at] for one, size, at in zip(sweeps, sizes, at_points))
    spectra = spectra.transpose(0, *(1 + data.held.index(at) for sweep in sweeps for at in sweep.axes), -1)
    spectra *= np.reshape(window, (-1, *[1] * (spectra.ndim - 1))) / max(float(abs(spectra).max()), 1e-30)
    strips = _strips(spectra, usable, 2 * math.prod(2 * _filled(size) for size in sizes))
    # With few points, a peak's artefacts are nearly as tall as it is, and only the tallest of a column is sure.
    share = 1.0 if len(early) < TUNING.sparse * math.prod(sizes) else TUNING.column_share
    absent = {at: how for at, how in enumerate(data.rows) if at not in data.held}
    for columns, signs in itertools.product(strips, _sign_choices(sweeps, len(data.axes))):
        parts = np.stack([spectra[..., columns].real, spectra[..., columns].imag], -2)
        signal = np.zeros((*sizes, *[2] * len(sweeps), *parts.shape[-2:]), np.float32)
        signal[at_points] = _signed(parts, sweeps, signs)
        if found := _measured(_transformed(signal, len(sweeps)), len(sweeps), usable[columns], share):
            column, cycles, doubled, weights, values = found
            yield Tops(
                tuple(sweeps), signs, absent, sharp, cycles, doubled[:, :-1], doubled[:, -1],
                np.interp(columns.start + column, np.arange(len(levers)), levers), weights, values,
            )  # fmt: skip


def _direct_spectra(fids: Array, delay_points: float, whole: Axis, kept: range) -> tuple[Array, Array, Array]:
    """With each column's lever, and whether a top may lie there."""
    points = min(whole.processing.points, max(round(TUNING.longest_s * whole.sw_hz), 64))
    size, steps = nice_size(2 * (points + delay_points)), np.arange(points)
    # It ends smoothly, as lobes beside a line would pass for peaks of the other sign.
    weights = steps * (1 - steps / points) ** 2 * np.exp(-TUNING.decay_per_s * steps / whole.sw_hz)
    own = range(max(kept.start * size // whole.size - 2, 0), min(kept.stop * size // whole.size + 2, size))
    levers = np.array(own) / size
    spectra = weighted_spectra(fids, delay_points, weights, size, lambda rows: rows[..., own.start : own.stop])
    return spectra, levers, usable_columns(whole, levers * whole.size)


def _early_points(sweeps: Sequence[Sweep]) -> Array:
    """Those within a cube at the origin that is cheap to transform."""
    increments = np.column_stack([sweep.increments for sweep in sweeps])
    side = TUNING.grid_points ** (1 / max(int(increments.any(0).sum()), 1))
    latest = increments.max(1)
    return np.flatnonzero(latest <= max(side, np.sort(latest)[: TUNING.fewest_points][-1]))


def _window(start: float, size: int, sharp: bool) -> Array:
    steps = np.arange(size) + start
    if size <= 2:
        return np.ones(size)
    return np.sin(np.pi * steps / size) if sharp else np.cos(np.pi / 2 * steps / size) * np.where(steps, 1, 0.5)


def _filled(size: int) -> int:
    from scipy.fft import next_fast_len

    return 1 if size == 1 else 2 * int(next_fast_len(size))


def _strips(spectra: Array, usable: Array, values_a_column: int) -> list[slice]:
    """All columns at once, or where that would take too long, the strongest parts one at a time."""
    count = spectra.shape[-1]
    width = max(TUNING.values // TUNING.strips // values_a_column, TUNING.narrowest_strip)
    if count <= 2 * width:
        return [slice(0, count)]
    power = np.square(abs(spectra)).reshape(-1, count).sum(0) * usable
    ranked = np.argsort(-np.bincount(np.arange(count) // width, power))[: TUNING.strips].tolist()
    return [slice(at * width, min((at + 1) * width, count)) for at in ranked]


def _sign_choices(sweeps: Sequence[Sweep], count: int) -> Iterator[Array]:
    """The last axis of each sweep keeps its sign."""
    free = [at for sweep in sweeps for at in sweep.axes[:-1]]
    members = np.array([[at in sweep.axes for at in range(count)] for sweep in sweeps])
    for choice in itertools.product((1, -1), repeat=len(free)):
        signs = np.ones(count, int)
        signs[free] = choice
        yield members * signs


def _signed(parts: Array, sweeps: Sequence[Sweep], signs: Array) -> Array:
    """From two rows for each axis to two for each sweep: the real and imaginary part of exp(2πi Σ sign·v·t)."""
    for place, (sweep, own) in enumerate(zip(sweeps, signs), 1):
        signal = parts
        for at in sweep.axes:
            signal = signal.take(0, place) + np.complex64(1j * own[at]) * signal.take(1, place)
        parts = np.stack([signal.real, signal.imag], place)
    return parts


def _transformed(signal: Array, count: int) -> Array:
    """Hypercomplex along each of the first `count` dimensions, whose components are the next `count`."""
    for at in range(count):
        real, imaginary = np.moveaxis(signal, (count + at, at), (0, 1))
        spectrum = transform(real + 1j * imaginary, _filled(len(real)))
        signal = np.moveaxis(np.stack([spectrum.real, spectrum.imag]), (0, 1), (count + at, at))
    return signal


def _measured(
    spectrum: Array, count: int, usable: Array, share: float
) -> tuple[Array, Array, Array, Array, Array] | None:
    """Each top's column, frequencies, doubled phases with the direct one last, weight and values."""
    spectrum = np.moveaxis(spectrum, -1, count)  # (frequencies..., columns, components..., 2)
    components = tuple(range(count + 1, spectrum.ndim))
    power = np.square(spectrum).sum(components)
    where, noise = _maxima(power, 2 ** len(components), usable, share)
    if not where.shape[1]:
        return None
    beside, positions, doubled = np.array([[-1], [0], [1]]), [], []
    for at, size in enumerate(power.shape):
        line = tuple((index + beside) % size if own == at else index + 0 * beside for own, index in enumerate(where))
        real, imaginary = np.moveaxis(spectrum[line], 2 + at, 0)
        squares = np.square(real + 1j * imaginary).reshape(3, where.shape[1], -1).sum(-1)
        offset, factor = _at_top(squares, power[line])
        positions.append(where[at] + offset)
        doubled.append(factor)
    top = power[tuple(where)].astype(float)
    # One line alone has a single phase in all its components; what is missing of that, neighbours or noise put there.
    impurity = 1 - abs(squares[1]) / top
    weights = 1 / (TUNING.least_error**2 + 4 * noise / top + impurity.clip(0))
    cycles = np.column_stack([(size // 2 - index) / size for index, size in zip(positions[:-1], power.shape)])
    values = spectrum[tuple(where)] / np.sqrt(top).reshape(-1, *[1] * len(components))
    return positions[-1], cycles, np.column_stack(doubled), weights, values[..., 0] + 1j * values[..., 1]


def _maxima(power: Array, components: int, usable: Array, column_share: float) -> tuple[Array, float]:
    """The indices (dimensions, tops) of the peaks, and the variance of one component's noise."""
    from scipy.special import chdtri

    usable = np.pad(usable[1:-1], 1)[: len(usable)]  # a top has a neighbour on either side
    if not usable.any():
        return np.empty((power.ndim, 0), int), 0.0
    rows = power.reshape(-1, power.shape[-1]) * usable
    noise = float(np.median(rows[:: 1 + len(rows) // 1024, usable])) / chdtri(components, 0.5)
    tall = rows > noise * chdtri(components, TUNING.false_tops)
    tall &= rows >= column_share**2 * rows.max(0)
    tall &= rows >= TUNING.row_share**2 * rows.max(1, keepdims=True)
    where = np.array(np.nonzero(tall.reshape(power.shape)))
    for shift in itertools.product((-1, 0, 1), repeat=power.ndim):
        beside = (where + np.array(shift)[:, None]) % np.array(power.shape)[:, None]
        where = where[:, power[tuple(where)] >= power[tuple(beside)]]
    return where, noise


def _at_top(squares: Array, power: Array) -> tuple[Array, Array]:
    """The offset of the true top from the middle of three points, and the phase factor of `squares` there."""
    before, top, after = np.log(np.maximum(power, 1e-30))
    offset = 0.5 * (before - after) / np.minimum(before - 2 * top + after, -1e-9)
    # The phase rises steadily across a line, by up to a turn of the squares from one point to the next.
    back, on = np.angle(squares[[1, 2]] * squares[[0, 1]].conj() * -1j) + np.pi / 2
    return offset, np.exp(1j * (np.angle(squares[1]) + offset * (on + back) / 2 + offset**2 * (on - back) / 2))
