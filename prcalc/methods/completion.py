"""From a completed time grid to the output: what the methods share that fill the gaps of scattered data.

A method that lists `OPTIONS` is given scattered data with the axes of `output_axes`, whose records say all that is left
to do. `along_axes(grid, [transform_of(axis) for axis in axes])` then does it. A grid holds States rows, the cosine and
the sine of each time in turn, with `axis.processing.points` times on each axis.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from prcalc.errors import OptionError
from prcalc.methods.protocol import Option
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis, Processing, nice_size
from prcalc.model.lineshape import Window
from prcalc.model.region import find_axis
from prcalc.model.scattered import ScatteredSet
from prcalc.report import log

WINDOW = Option(
    "window",
    "For scattered data: the window on the indirect axes, such as SP,0.5,0.98,2 or EM,10 or none. Repeat it with "
    "LABEL= to give an axis its own.  [default: SP,0.5,0.98,1]",
    str,
    metavar="[LABEL=]NAME,Q,Q,Q",
    repeatable=True,
)
EXTEND = Option(
    "extend",
    f"For scattered data: lengthen the time axes by a factor from 1 to {limits.EXTENSION}, as linear prediction would. "
    "Repeat it with LABEL= to give an axis its own.  [default: 1]",
    str,
    metavar="[LABEL=]FACTOR",
    repeatable=True,
)
TIME_DOMAIN = Option(
    "time_domain",
    "For scattered data: write the completed time domain in place of the spectrum, for an NMRPipe script to transform.",
    bool,
    False,
)
OPTIONS = WINDOW, EXTEND, TIME_DOMAIN


def output_axes(data: ScatteredSet, options: Mapping[str, Any]) -> tuple[Axis, ...]:
    """The indirect axes as they are written. An extended one is made large enough to be zero-filled once."""
    if options[TIME_DOMAIN.name] and options[WINDOW.name]:
        raise OptionError("--time-domain is written without a window; leave out --window")
    windows, factors = (_by_axis(option, options[option.name], data.axes) for option in (WINDOW, EXTEND))
    axes = []
    for at, (axis, measured, late) in enumerate(zip(data.axes, data.grid, data.half_dwell)):
        points = round(measured * _factor(factors.get(at, "1")))
        if options[TIME_DOMAIN.name]:
            axes.append(replace(axis, size=2 * points, processing=Processing(points), time_domain=True))
            if late:
                log.info("%s starts at half a step: process it with -c 1 and PS -p0 -90 -p1 180", axis.label)
            continue
        window = Window.parse(windows.get(at, "SP")).starting(late)
        size = max(axis.size, nice_size(2 * points)) if points > measured else axis.size
        axes.append(replace(axis, size=size, processing=Processing.of(points, window, late)))
        if not 0 < abs(window_of(axes[-1])).max() < limits.WINDOW_GAIN:
            raise OptionError(f"--window {windows[at]}: is zero or overflows on axis {axis.label}; check its numbers")
    return tuple(axes)


def _by_axis(option: Option, given: Sequence[str] | None, axes: Sequence[Axis]) -> dict[int, str]:
    """One with a label holds for that axis, and one without for the others."""
    found: dict[int, str] = {}
    parts = [part.rpartition("=") for text in given or () for part in re.split(",(?=[^,]+=)", text)]
    for label, _, value in sorted(parts, key=lambda part: bool(part[0])):
        try:
            found |= dict.fromkeys([_indirect_axis(label.strip(), axes)] if label else range(len(axes)), value)
        except OptionError as error:
            raise OptionError(f"{option.flag}: {error}") from None
    return found


def _indirect_axis(label: str, axes: Sequence[Axis]) -> int:
    """Y, Z and A are those of the spectrum, whose X is the direct axis."""
    by_letter = {letter: axis.label for letter, axis in zip("YZA", axes)}
    own = {axis.label.upper() for axis in axes}
    if label.upper() == "X" and "X" not in own:
        raise OptionError("X is the direct axis, which 'prcalc import' processes; name an indirect one")
    return find_axis(label if label.upper() in own else by_letter.get(label.upper(), label), axes)


def _factor(text: str) -> float:
    try:
        factor = float(text)
    except ValueError:
        factor = math.nan
    if not 1 <= factor <= limits.EXTENSION:
        raise OptionError(f"--extend {text}: give a factor from 1 to {limits.EXTENSION}, such as 1.5 or N=2")
    return factor


def window_of(axis: Axis) -> Array:
    """The weight of each time point of one of the `output_axes`."""
    record = axis.processing
    return record.window.weights(record.points, axis.sw_hz) if record.window else np.ones(record.points)


def transform_of(axis: Axis) -> Array:
    """The matrix (points of the output, rows of the grid) for one of the `output_axes`."""
    if axis.time_domain:
        return np.eye(axis.size, dtype=np.float32)
    times_s = (np.arange(axis.processing.points) + axis.processing.half_dwell / 2) / axis.sw_hz
    waves = window_of(axis) * np.exp(2j * np.pi * np.outer(axis.hz(), times_s))
    return waves.astype(np.complex64).view(np.float32)


def transformed(rows: Array, axis: Axis) -> Array:
    """`rows @ transform_of(axis).T`, by the FFT: for an axis whose matrix could be too large."""
    if axis.time_domain:
        return rows
    steps, start = np.arange(axis.processing.points), axis.processing.half_dwell / 2
    signals = rows.view(np.complex64).conj() * window_of(axis) * np.exp(2j * np.pi * axis.hz(0) * steps / axis.sw_hz)
    folded = np.pad(signals, ((0, 0), (0, -len(steps) % axis.size))).reshape(len(rows), -1, axis.size).sum(1)
    return np.asarray((np.fft.fft(folded) * np.exp(2j * np.pi * axis.hz() * start / axis.sw_hz)).real, np.float32)


def along_axes(values: Array, matrices: Sequence[Array]) -> Array:
    """Apply a matrix to each axis of `values`, which has its first axis last."""
    for matrix in matrices:
        # Each product puts the axis that it has done in front, so the last one restores the order.
        values = (matrix @ values.reshape(-1, values.shape[-1]).T).reshape(len(matrix), *values.shape[:-1])
    return values
