"""What the kernels know of a set, and the columns of a component.

A component is its amplitude times one line for each axis. At evolution time t of either sign, a line is

    exp(2πi centre·t - rate·|t| + i phase·sign t) · cos(π √coupling t) ^ partners

The direct axis has been transformed: its line comes from a table, and its frequencies count in slices. It also moves by
heating·temperature, to second order. Signals are float32 rows: the real parts of all points, then the imaginary parts.
"""

from typing import NamedTuple

import numpy as np

from prcalc.model.arrays import Array
from prcalc.runtime.simd import aligned_zeros

BLOCK = 16  # lanes of a vector
WIDE = 2 * BLOCK  # two at a time hide each other's latency; the points are padded to a multiple of it
LINE_STEPS = 16  # table entries between two slices
RATE_GROWTH = 0.125  # of the logarithm of a line's width, from one row of the table to the next
ZERO_RATE_ROW = 7  # the rows before it hold lines narrower than their window, as noise and an unknown window ask for
CLUSTER = 6  # components that are refined together, at most
MOST_REMOVED = 4  # by one move: the lines of a quartet
BANK = CLUSTER + MOST_REMOVED  # slots of scratch space for the components before a step; as many hold them after it

# A component is a row of floats. After these come KINDS parameters for each axis, the direct one first.
AMPLITUDE, HEATING, LINES = range(3)
CENTRE, RATE, COUPLING, PHASE, KINDS = range(5)
# Then come the partners of each axis's coupling, and these.
ENERGY, LEVEL, DISTURBANCE, CHANGE, FREE, SOURCE = range(-6, 0)

REAL, IMAGINARY, TEMPERATURE, TIMES = range(4)  # rows of Model.points; three for each indirect axis start at TIMES:
TURNING, SPAN, SIGN = range(3)  # t with any first delay, |t| and sign t
LOWEST, HIGHEST, STRIDE, LEAST_ENERGY, USUAL, SPREAD = range(6)  # rows of Model.limits
RAW, SEEN, BY_COUPLING = 0, 2, 4  # rows of a slot: the formula; without the blind directions; ∂ log/∂ coupling by axis
LINE, BY = range(2)  # a slot's direct line; its derivative by a kind of parameter is row BY + kind


class Model(NamedTuple):
    points: Array  # float32 (rows, points). REAL and IMAGINARY are the weighted signal of a constant
    sample: Array  # the same of the few points on which curvatures are summed, weighted to stand for all
    lines: Array  # float32 (absorptive and dispersive, rows, LINE_STEPS + 3, whole offsets); each of length 1
    line_widths: Array  # of each row, in slices at half height
    rate_scale: float  # row r has the rate rate_scale·(exp(RATE_GROWTH·(r - ZERO_RATE_ROW)) - 1)
    direct_phase: Array  # of all lines: at slice 0, and its rise in a slice
    blind_spans: Array  # (directions, 3): the first point, the number of points, and the place in `blind`
    blind: Array  # float32 orthogonal vectors v, no longer than 1; a signal u is seen as u - Σ v (v·u)
    limits: Array  # (6, parameters). STRIDE is the longest step; below LEAST_ENERGY a parameter stays as USUAL
    rate_precision: Array  # of the rates' joint prior. Another parameter has a prior of its own if it has a SPREAD
    freedom: float  # of these priors, which are Student's
    most_alike: float  # the correlation of two components of opposite sign, beyond which they only cancel


class Work(NamedTuple):
    """Scratch arrays of one zone, so that kernels allocate nothing."""

    signals: Array  # float32 (2·BANK, BY_COUPLING + axes, points)
    lines: Array  # float32 (2·BANK, BY + KINDS, rows + BLOCK)
    seen: Array  # (2·BANK): the share of a slot's energy that is not blind
    sizes: Array  # float32 (rows, 2·BANK, 3): a slot's factor, as a polynomial in the temperature
    along: Array  # float32 (rows, WIDE): the products of the residual with a signal, by lane
    places: Array  # integers (2·BANK)
    trace: Array  # float32 (signal)
    sampled: Array  # float32: a slot on the sample
    derivatives: Array  # float32 (CLUSTER, parameters, sampled signal)
    shared_lines: Array  # (CLUSTER, BY + KINDS, rows): lines times the covariance of the noise
    products: Array  # (CLUSTER·(BY + KINDS), the same) of those lines
    rows: Array  # (3, BANK, columns): components before a move, the best so far, and on trial
    members: Array  # integers (BANK)
    distances: Array  # (BANK)
    active: Array  # integers (CLUSTER·parameters): the parameters that move, as component·parameters + parameter
    vectors: Array  # (3, CLUSTER·parameters)
    matrices: Array  # (3, CLUSTER·parameters, the same)
    weights: Array  # (4, 4) of interpolation

    @classmethod
    def of(cls, model: Model, rows: int) -> "Work":
        (count, points), sampled, width = model.points.shape, model.sample.shape[1], model.limits.shape[1]
        axes, size = count // 3 - 1, CLUSTER * width
        return cls(
            signals=aligned_zeros((2 * BANK, BY_COUPLING + axes, points)),
            lines=np.zeros((2 * BANK, BY + KINDS, rows + BLOCK), np.float32),
            seen=np.ones(2 * BANK),
            sizes=np.zeros((rows, 2 * BANK, 3), np.float32),
            along=aligned_zeros((rows, WIDE)),
            places=np.zeros(2 * BANK, np.intp),
            trace=aligned_zeros((2 * points,)),
            sampled=aligned_zeros((BY_COUPLING + axes, sampled)),
            derivatives=aligned_zeros((CLUSTER, width, 2 * sampled)),
            shared_lines=np.zeros((CLUSTER, BY + KINDS, rows), np.float32),
            products=np.zeros((CLUSTER * (BY + KINDS),) * 2),
            rows=np.zeros((3, BANK, width + 1 + axes - ENERGY)),
            members=np.zeros(BANK, np.intp),
            distances=np.zeros(BANK),
            active=np.zeros(size, np.intp),
            vectors=np.zeros((3, size)),
            matrices=np.zeros((3, size, size)),
            weights=np.zeros((4, 4)),
        )
