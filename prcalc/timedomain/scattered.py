"""Scattered hypercomplex points as `Samples`."""

import itertools
import math

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.scattered import ScatteredSet
from prcalc.timedomain.noise import clipped_deviation
from prcalc.timedomain.samples import Group, Samples

_QUIET_SHARE = 1 / 3  # of the slices; even a crowded amide region has so many that hold little
_NOISE_VALUES = 1 << 16  # enough to know the noise to a few parts in a thousand
_PRECISION = 1e-6  # of single precision, against the largest value: the noise of data that has none


def scattered_samples(data: ScatteredSet) -> Samples:
    """One group for each choice of signs whose last is +. Its signal is Π (cos ± i·sin) = exp(2πi Σ ±v·t).

    The 2^(m-1) combinations are orthogonal, so their noise is independent. That holds where an axis's time is zero,
    too: its sine row was recorded all the same, and the two signs are then two measurements of one value.
    """
    count = len(data.axes)
    noise = row_noise(data) * math.sqrt(2 ** (count - 1))
    is_sine = np.arange(2**count)[:, None] >> np.arange(count) & 1
    groups, window = [], data.usual_window if data.former_window is None else data.former_window
    for others in itertools.product((1, -1), repeat=count - 1):
        signs = np.array([*others, 1])
        factors = np.where(is_sine, 1j * signs, 1).prod(axis=1) / noise
        values = np.empty((data.slices, len(data)), np.complex64)
        values.real = (factors.real.astype(np.float32) @ data.values).T
        values.imag = (factors.imag.astype(np.float32) @ data.values).T
        name = " ".join(f"{'+' if sign > 0 else '-'}{axis.label}" for sign, axis in zip(signs, data.axes))
        times_s = data.times_s * signs
        groups.append(Group(f"{data.name} ({name})", 0, values, times_s, noise, window, window_known=data.window_known))
    return Samples(data.axes, data.direct, tuple(groups), data.name, from_spectrum=data.former_window is not None)


def row_noise(data: ScatteredSet) -> float:
    """The standard deviation of one stored value, from the quieter slices. It is never zero."""
    rows = data.values.reshape(-1, data.slices)
    largest = max(float(rows.max()), -float(rows.min()))
    if not largest:
        raise PrcalcError(f"{data.name}: holds only zeros; import it again")
    # Half the rows choose the slices and the others measure them, so that their own noise does not choose them.
    choosing, measuring = rows[::2], rows[1::2]
    power: Array = np.einsum("ks,ks->s", choosing, choosing, dtype=float)
    filled = np.flatnonzero(power) if power.any() else np.arange(data.slices)
    quiet = filled[np.argsort(power[filled], kind="stable")[: math.ceil(_QUIET_SHARE * len(filled))]]
    stride = max(len(measuring) * len(quiet) // _NOISE_VALUES, 1) | 1  # odd, to meet every component
    return max(clipped_deviation(measuring[::stride, quiet]), _PRECISION * largest)
