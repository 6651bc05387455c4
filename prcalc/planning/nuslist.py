"""What a user has to know of a schedule: which rays fold, and what to type at the console."""

import itertools
import math
from collections.abc import Iterable, Sequence

from prcalc.errors import OptionError
from prcalc.model import directions
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction
from prcalc.model.nuclei import carbon_label, nuclei
from prcalc.planning.rays import GridRay, widened
from prcalc.report import aligned

_CONSTANTS = {"CO": ("CNST21", "hncaco*"), "CA": ("CNST22", "hncoca*"), "C": ("CNST23", "hncocacb*, cbcaconh*")}
_BRUKER_ZERO_PPM = {"13C": 2.66}  # where TopSpin's 0 ppm lies on the DSS scale


def rays_text(rays: Sequence[GridRay], wanted: Sequence[Direction], axes: Sequence[Axis], widen: int) -> str:
    rows = [
        [
            number, " ".join(directions.angle_cells(tilt)), " ".join(directions.angle_cells(ray.direction)),
            " ".join(map(str, ray.step)), ray.points, f"{ray.sw_hz:.1f}",
            f"folds {ray.folds:.3g} times" if ray.folds > 1 else "",
        ]
        for number, (ray, tilt) in enumerate(zip(rays, wanted), 1)
    ]  # fmt: skip
    lines = aligned(["tilt", "wanted/deg", "ray/deg", "step", "points", "sw/Hz", ""], rows)
    needed = max(sum(ray.step) for ray in rays)
    if needed <= widen:
        return "\n".join([*lines, "no ray folds"])
    widths = " and ".join(f"{axis.sw_hz:.0f} Hz on {axis.label}" for axis in widened(axes, needed))
    return "\n".join([*lines, f"prcalc unfolds them; none would fold with widths of {widths} (--widen {needed})"])


def topspin_text(points: Array, axes: Sequence[Axis], grid: Iterable[int], name: str, seconds_a_fid: float) -> str:
    """The first axis is the list's first column, and so the dimension that is stepped first: F2 of a 3D experiment."""
    rows, constants = [], []
    for at, (axis, nucleus, size) in enumerate(zip(axes, nuclei(axes), grid)):
        sw_ppm, offset_ppm = (
            float(axis.width_ppm(axis.sw_hz)),
            axis.carrier_ppm - _BRUKER_ZERO_PPM.get(nucleus or "", 0),
        )
        rows.append([
            f"F{len(axes) - at}", axis.label, 2 * size, f"{sw_ppm:.4f}", f"{axis.sw_hz:.1f}", f"{offset_ppm:.2f}",
            f"{1e3 * (size - 1) / axis.sw_hz:.1f}",
        ])  # fmt: skip
        if nucleus == "13C":
            constant, programs = _CONSTANTS[carbon_label(axis)]
            constants.append(
                f"{constant} {offset_ppm:.2f} too, in programs that take this carrier from it ({programs})"
            )
    return "\n".join(
        [
            *aligned(["dimension", "axis", "TD", "SW/ppm", "SWH/Hz", "offset/ppm", "tmax/ms"], rows),
            *constants,
            f"FnTYPE non-uniform_sampling, NusPOINTS {len(points)}, NUSLIST {name} (copy it to lists/vc)",
            _hours(points, seconds_a_fid),
        ]
    )


def vnmrj_text(points: Array, axes: Sequence[Axis], grid: Sequence[int], name: str, seconds_a_fid: float) -> str:
    """The first axis is the list's first column, and so the dimension of ni and sw1."""
    rows, counts = [], _factors(len(points), grid)
    if counts is None:
        fewer = next((count for count in range(len(points), 1, -1) if _factors(count, grid)), 2 ** len(grid))
        raise OptionError(
            f"--scattered {len(points)}: VnmrJ records ni times ni2 points, each 2 or more and within the grid; "
            f"give {fewer}"
        )
    for number, (axis, size, count) in enumerate(zip(axes, grid, counts), 1):
        ending = number if number > 1 else ""
        typed = f"sw{number}={axis.sw_hz:.1f} ni{ending}max={size} ni{ending}={count} phase{ending}=1,2"
        rows.append([axis.label, f"{axis.carrier_ppm:.2f}", f"{1e3 * (size - 1) / axis.sw_hz:.1f}", typed])
    return "\n".join(
        [
            *aligned(["axis", "carrier/ppm", "tmax/ms", "parameters"], rows),
            f"SPARSE='y' (copy {name} to the experiment's sampling.sch)",
            _hours(points, seconds_a_fid),
        ]
    )


def _factors(count: int, grid: Sequence[int]) -> tuple[int, ...] | None:
    """One for each axis, as alike as may be, whose product is `count`."""
    divisors = [[n for n in range(2, size + 1) if count % n == 0] for size in grid]
    return min((one for one in itertools.product(*divisors) if math.prod(one) == count), key=max, default=None)


def _hours(points: Array, seconds_a_fid: float) -> str:
    fids = len(points) << points.shape[1]
    return f"{fids} FIDs take {fids * seconds_a_fid / 3600:.2f} hours"
