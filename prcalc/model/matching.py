"""Which column of a table, or axis of a spectrum, is which axis of the experiment."""

import shlex
from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np

from prcalc.errors import OptionError, PrcalcError, position
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.nuclei import nuclei


def match_axes(
    labels: Sequence[str],
    their_nuclei: Sequence[str | None],
    ppm: Sequence[Array],
    axes: Sequence[Axis],
    *,
    names: Sequence[str] | None = None,
    ordered: bool = False,
    backwards: bool = False,
) -> tuple[int, ...]:
    """For each of `axes`, the index of its column: by label, then by nucleus, then by the shifts in `ppm`.

    `names` (--axes) gives the axis of each column outright. `ordered` says that the format itself lists columns in
    the experiment's order, which then settles a tie. `backwards` says that the file lists its columns last first.
    """
    wanted = [axis.label for axis in axes]
    if len(labels) != len(axes):
        raise PrcalcError(f"has {len(labels)} dimensions, but {len(axes)} are needed ({', '.join(wanted)})")
    if names:
        return named_order(names, wanted)
    ours = nuclei(axes)

    def inside(column: int, axis: int) -> float:
        low, high = axes[axis].ppm_range()
        return float(np.mean((ppm[column] >= low) & (ppm[column] <= high))) if len(ppm[column]) else 1.0

    def same_nucleus(column: int, axis: int) -> float:
        return float(not their_nuclei[column] or not ours[axis] or their_nuclei[column] == ours[axis])

    tests: list[tuple[Callable[[int, int], float], float]] = [
        (lambda column, axis: float(labels[column].lower() == wanted[axis].lower()), 0),
        (same_nucleus, 0),
        (inside, 0.25),
    ]
    orders = list(permutations(range(len(axes))))
    for test, slack in tests:
        table = [[test(column, axis) for column in range(len(axes))] for axis in range(len(axes))]
        scores = [sum(row[column] for row, column in zip(table, order)) for order in orders]
        best = max(scores)
        orders = [order for order, score in zip(orders, scores) if score >= best - slack]
    chosen = orders[0]
    likeliest = [wanted[chosen.index(column)] for column in range(len(axes))]
    example = ",".join(likeliest[::-1] if backwards else likeliest)
    advice = f"give the axis of each column with --axes, such as --axes {shlex.quote(example)}"
    if len(orders) > 1 and not (ordered and chosen == tuple(range(len(axes)))):
        raise PrcalcError(f"labels, nuclei and ppm ranges do not tell its axes apart; {advice}")
    for axis, column in enumerate(chosen):
        if labels[column].lower() != wanted[axis].lower() and not (same_nucleus(column, axis) and inside(column, axis)):
            low, high = axes[axis].ppm_range()
            raise PrcalcError(f"none of its axes fits {wanted[axis]} ({low:.2f} to {high:.2f} ppm); {advice}")
    return chosen


def named_order(names: Sequence[str], wanted: list[str]) -> tuple[int, ...]:
    """For each of `wanted`, its place in `names` (--axes)."""
    named = [position(name, wanted, "--axes") for name in names]
    if sorted(named) != list(range(len(wanted))):
        raise OptionError(f"--axes must name each of {', '.join(wanted)} once")
    return tuple(map(named.index, range(len(wanted))))
