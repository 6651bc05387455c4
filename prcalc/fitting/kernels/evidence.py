"""What the residual says of each component, and how well its parameters are known."""

import numpy as np

from prcalc.fitting.kernels.model import CLUSTER, SEEN, Model, Work
from prcalc.fitting.kernels.moves import BEST, copy, gather
from prcalc.fitting.kernels.normal import add_priors, fill_curvature, list_active
from prcalc.fitting.kernels.signals import fill_slots, rows_under, sum_under_line, zero
from prcalc.model.arrays import Array
from prcalc.runtime.jit import lean_kernel


@lean_kernel
def group_sums(model: Model, work: Work, rows: Array, residual: Array, first: int, starts: Array, out: Array) -> None:
    """out[component, group] = Σ|u|², the parts of Σu*r, and Σ|u|²|r|², of its signal u and the residual r under it."""
    points, signal, trace = model.points.shape[1], work.signals[0], work.trace
    for p in range(len(rows)):
        low, high = rows_under(model, rows[p], first, len(residual))
        fill_slots(model, work, rows[p : p + 1], zero(), first, low, high)
        sum_under_line(model, work, zero(), residual, low, high, work.vectors[0])
        for g in range(len(starts) - 1):
            start, stop = starts[g], starts[g + 1]
            xs, ys = signal[SEEN, start:stop], signal[SEEN + 1, start:stop]
            reals, imaginaries = trace[start:stop], trace[points + start : points + stop]
            energy = real = imaginary = power = np.float32(0)
            for j in range(len(xs)):
                x, y, a, b = xs[j], ys[j], reals[j], imaginaries[j]
                energy += x * x + y * y
                real += x * a + y * b
                imaginary += x * b - y * a
                power += (x * x + y * y) * (a * a + b * b)
            out[p, g, 0], out[p, g, 1], out[p, g, 2], out[p, g, 3] = energy, real, imaginary, power


@lean_kernel
def curvatures(
    model: Model, work: Work, rows: Array, chosen: int, first: int, slices: int, noises: tuple[Array, Array], out: Array
) -> int:
    """Of one component and its neighbours, with the priors: for noise with each of these correlations.

    Returns the number of active parameters, of which the component's own come first.
    """
    work.members[0], cluster, nothing = chosen, work.rows[BEST], work.vectors[0]
    members = gather(model, work, rows, rows[chosen : chosen + 1], zero() + 1, zero() + CLUSTER, 0.0)
    low, high = slices, zero()
    for m in range(members):
        copy(rows[work.members[m]], cluster[m])
        start, stop = rows_under(model, cluster[m], first, slices)
        low, high = min(low, start), max(high, stop)
    fill_slots(model, work, cluster[:members], zero(), first, low, high)
    for i in range(len(nothing)):
        nothing[i] = 0
    count = list_active(model, work, cluster[:members], nothing)
    for kind in range(2):
        fill_curvature(model, work, cluster[:members], (zero(), low, high), count, noises[kind], out[kind])
        add_priors(model, work, cluster[:members], count, nothing, out[kind])
    return count
