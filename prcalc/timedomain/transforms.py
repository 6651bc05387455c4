"""A projection taken back to its windowed time points, where filtering, phasing and fitting are simple."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.lineshape import inverse_transform, transform
from prcalc.model.projections import Projection

_EMPTY = 1e-9  # power, relative to the strongest time point, of zero filling after rounding
_MATRIX_VALUES = 1 << 19
_STRAY = 0.05  # share of the power that may lie past a header's last time point before the header is disbelieved


@dataclass(frozen=True, eq=False)
class Fid:
    """The projection at f Hz from its carrier is Re Σ_j values[j]·exp(-2πi·times_s[j]·f).

    A peak at v Hz adds weights[j]·A·exp(times_s[j]·(2πi v - R)) to `values`, which is complex64 (points, slices), and
    the noise of `values / weights` is white. A point at time zero has lost its imaginary part. `weights` is the
    window, first-point factor included, or None if the header does not give it. Where the tilted axis was extracted
    the missing points count as zero and `complete` is false.
    """

    times_s: Array
    values: Array
    weights: Array | None
    sw_hz: float
    complete: bool = True


def to_time(projection: Projection) -> Fid:
    """Only the recorded points are kept; the data overrules a stale count in the header."""
    tilt, record = projection.tilt, projection.tilt.processing
    values = all_time_points(projection)
    power = np.einsum("js,js->j", values.real, values.real, dtype=float)
    power += np.einsum("js,js->j", values.imag, values.imag, dtype=float)
    points = int(np.flatnonzero(power >= _EMPTY * power.max())[-1]) + 1
    stated = record.points if 0 < record.points <= len(values) else 0
    if stated >= points or (stated and points > len(values) - 2 and _stray_share(values, stated) < _STRAY):
        # A window that ends at zero, or a signal that has died, leaves recorded points empty.
        points = stated if stated < points or _window_vanishes(projection, points) or _fades(power, points) else points
    weights = None
    if record.window and record.points <= len(values) and (points == stated or points <= len(values) - 2):
        weights = record.window.weights(points, tilt.acquired_sw_hz)
        weights = weights if np.isfinite(weights).all() else None
    times_s = (np.arange(points) + 0.5 * projection.half_dwell) / tilt.acquired_sw_hz
    return Fid(times_s, values[:points].copy(), weights, tilt.acquired_sw_hz, not tilt.extracted)


def _stray_share(values: Array, stated: int) -> float:
    """Of the power, past the stated points; in the median slice, as a spike has some at every time."""
    power = np.square(abs(values), dtype=float)
    return float(np.median(power[stated:].sum(0) / (power.sum(0) + 1e-300)))


def _window_vanishes(projection: Projection, after: int) -> bool:
    record = projection.tilt.processing
    if not record.window:
        return False
    weights = record.window.weights(record.points, projection.tilt.acquired_sw_hz)
    return bool(np.all(abs(weights[after:]) < 1e-3))


def _fades(power: Array, points: int) -> bool:
    return bool(power[points - 1] <= 100 * _EMPTY * power.max())


def all_time_points(projection: Projection, most: int | None = None) -> Array:
    """As `Fid.values`, but with the zero filling too, so that `to_frequency` returns exactly the data."""
    tilt, first = projection.tilt, projection.tilt.processing.first
    data = projection.data
    if tilt.extracted:
        data = np.pad(data, ((first, tilt.full_size - tilt.size - first), (0, 0)))
    kept, carrier = min(most or len(data), len(data) // 2 + 1), tilt.carrier_index + first
    if not _matrix_pays(kept, *data.shape) or data.dtype != np.float32:
        return inverse_transform(data, carrier, half_dwell=projection.half_dwell, most=most)
    real, imaginary = np.split(_time_matrix(len(data), kept, carrier, projection.half_dwell) @ data, 2)
    values = np.empty(real.shape, np.complex64)
    values.real, values.imag = real, imaginary
    return values


def _matrix_pays(points: int, size: int, slices: int) -> bool:
    """On many slices of a short axis, BLAS with the transform's matrix is several times faster than NumPy's FFT."""
    return points * size <= _MATRIX_VALUES and slices >= max(64, size // 8)


@lru_cache(32)
def _time_matrix(size: int, points: int, carrier_index: float, half_dwell: bool) -> Array:
    matrix = inverse_transform(np.eye(size, dtype=np.float32), carrier_index, half_dwell=half_dwell, most=points)
    return np.vstack([matrix.real, matrix.imag])


@lru_cache(32)
def _frequency_matrix(size: int, points: int, carrier_index: float, half_dwell: bool) -> Array:
    matrix = transform(np.eye(points, dtype=np.complex64), size, carrier_index, half_dwell=half_dwell)
    return np.hstack([matrix.real, -matrix.imag])


def to_frequency(values: Array, like: Projection) -> Array:
    """Windowed time points (points, slices) as real data on the tilted axis of `like`."""
    tilt, first = like.tilt, like.tilt.processing.first
    if values.ndim == 2 and _matrix_pays(len(values), tilt.full_size, values.shape[1]):
        matrix = _frequency_matrix(tilt.full_size, len(values), tilt.carrier_index + first, like.half_dwell)
        return np.asarray(matrix[first : first + tilt.size] @ np.vstack([values.real, values.imag], dtype=np.float32))
    spectrum = transform(values, tilt.full_size, tilt.carrier_index + first, half_dwell=like.half_dwell)
    return np.ascontiguousarray(spectrum[first : first + tilt.size].real, np.float32)


def phased(projection: Projection, phase_deg: float) -> Projection:
    """With a zero-order phase correction, in the sense of NMRPipe's `PS -p0`."""
    values = all_time_points(projection)
    if not projection.half_dwell:
        # The first point's imaginary part is lost, and with it a baseline offset. Before the error, it was zero.
        cosine = np.cos(np.radians(phase_deg))
        values[0] /= cosine**2 if abs(cosine) > 0.2 else 1
    turn = np.complex64(np.exp(1j * np.radians(phase_deg)))
    return replace(projection, data=to_frequency(values * turn, projection))


def finer(projection: Projection, factor: int) -> Projection:
    """Its geometry on a grid `factor` times finer, as further zero filling gives; `to_frequency` makes the data."""
    tilt, record = projection.tilt, projection.tilt.processing
    size = (tilt.size - 1) * factor + 1 if tilt.extracted else tilt.size * factor
    fine = replace(
        tilt,
        size=size,
        sw_hz=tilt.step_hz / factor * size,
        carrier_shift=tilt.carrier_index * factor - size // 2,
        processing=replace(record, full_size=record.full_size * factor, first=record.first * factor),
    )
    return replace(projection, tilt=fine, data=np.empty((size, 0), np.float32))
