"""The parameters of each tilt, as a macro for TopSpin or VnmrJ. The table of sequences says what they are called."""

import itertools
from collections.abc import Mapping, Sequence

from prcalc.errors import OptionError, suggest
from prcalc.model import directions
from prcalc.model.axis import Axis
from prcalc.model.experiment import Experiment
from prcalc.model.nuclei import nuclei, nucleus_of_label
from prcalc.model.recording import PLANNED, PulseSequence
from prcalc.planning.schedule import Scheduled


def macro_text(
    vendor: str,
    lines: Sequence[Scheduled],
    experiment: Experiment,
    table: Mapping[str, PulseSequence],
    name: str | None,
) -> str:
    """For the pulse program `name`, or if all of the vendor's that have these axes would get the same, for those."""
    own = {key: one for key, one in table.items() if one.axes and bool(one.nesting) == (vendor == "bruker")}
    if name is not None and name not in own:
        raise OptionError(f"--program: no {vendor} sequence '{name}'; {suggest(name, own)}")
    write, programs = _topspin if vendor == "bruker" else _vnmrj, {}
    for key, sequence in ({name: own[name]} if name else own).items():
        if order := _order(sequence, experiment):
            programs[key] = write(sequence, order, lines, experiment.indirect_axes)
    labels = ", ".join(axis.label for axis in experiment.indirect_axes)
    if not programs:
        other = "; with a stock pulse program, use --nuslist" if vendor == "bruker" else ""
        lacking = f"{name} does not have" if name else f"no {vendor} sequence has"
        raise OptionError(f"--console: {lacking} the axes {labels}; label them as raw-data.md does{other}")
    if len(set(programs.values())) > 1:
        raise OptionError(f"--console: name the sequence with --program; {', '.join(programs)} have the axes {labels}")
    return next(iter(programs.values()))


def _order(sequence: PulseSequence, experiment: Experiment) -> tuple[int, ...] | None:
    """The experiment's axis for each of the sequence's: by label, or by nucleus where only one axis has that."""
    axes = experiment.indirect_axes
    if len(sequence.tilted) != len(experiment.axes) or len(sequence.axes) != len(axes):
        return None
    kinds, order = nuclei(axes), []
    for wanted in sequence.axes:
        named = [at for at, axis in enumerate(axes) if axis.label.lower() == wanted.label.lower()]
        alike = named or [at for at, kind in enumerate(kinds) if kind == nucleus_of_label(wanted.label)]
        order += alike if len(alike) == 1 else []
    fits = sorted(order) == list(range(len(axes))) and max(order[: len(sequence.tilted)]) < len(experiment.axes)
    return tuple(order) if fits else None


def _number(value: float) -> str:
    """An angle of exactly 0 or 90 leaves out an axis's rows, so rounding must not blur it."""
    return f"{round(value, 4):.10g}"


def _comment(line: Scheduled, axes: Sequence[Axis]) -> str:
    steps = ", ".join(f"{axis.label} {1e6 * step:.3f}" for axis, step in zip(axes, line.timing.increments_s))
    return f"tilt {line.tilt}: {line.timing.points} points, with increments in us of {steps}"


def _topspin(sequence: PulseSequence, order: Sequence[int], lines: Sequence[Scheduled], axes: Sequence[Axis]) -> str:
    assert sequence.nesting
    place = {axis.label: at for axis, at in zip(sequence.axes, order)}
    text = [
        "# A TopSpin macro. Run it in a copy of the APSY experiment: it sets up that expno and those after it.",
        f"# Then record them from the first with: multizg {len(lines)}",
    ]
    for number, line in enumerate(lines):
        timing = line.timing
        angles = directions.to_nested_angles([timing.direction[place[label]] for label in sequence.nesting.labels])
        text += ["", f"# {_comment(line, axes)}", *(["iexpno"] if number else [])]
        text += [f"{str(name).lower()} {_number(angle)}" for name, angle in zip(sequence.nesting.angles, angles)]
        # TD counts the rows of every axis, also where some do not evolve.
        text += [f"1 td {timing.points << len(axes)}", f"1 swh {timing.sw_hz:.3f}"]
        text += [f"{str(sequence.step).lower()} {1 / timing.sw_hz:.10f}", *([f"ns {line.scans}"] if line.scans else [])]
    return "\n".join([*text, ""])


def _vnmrj(sequence: PulseSequence, order: Sequence[int], lines: Sequence[Scheduled], axes: Sequence[Axis]) -> str:
    text = [
        "// A VnmrJ macro. Copy it to maclib; NAME(3) then sets the parameters of tilt 3 in the current experiment.",
        "if ($# < 1) then write('error', 'give the number of a tilt') return endif",
    ]
    for line in lines:
        settings = " ".join(f"{key}={value}" for key, value in _varian_settings(sequence, order, line, axes).items())
        text += ["", f"// {_comment(line, axes)}", f"if ($1 = {line.tilt}) then", f"  {settings}", "  return", "endif"]
    return "\n".join([*text, "", "write('error', 'there is no such tilt to record')", ""])


def _varian_settings(
    sequence: PulseSequence, order: Sequence[int], line: Scheduled, axes: Sequence[Axis]
) -> dict[str, object]:
    timing, plane = line.timing, sequence.last_plane
    direction = tuple(timing.direction[at] for at in order[: len(sequence.tilted)])
    angles = zip(sequence.axes, directions.to_angles(direction))
    found: dict[str, object] = {str(axis.angle): _number(angle) for axis, angle in angles if axis.angle}
    if plane and direction[-1] == 1:  # recorded as a second dimension
        found = dict.fromkeys(found, 0) | {str(plane.width): f"{timing.sw_hz:.3f}", "ni": 0}
        found[plane.increments] = timing.points
    elif sequence.width == PLANNED:
        found |= {str(own.sw): _number(axes[at].sw_hz) for own, at in zip(sequence.axes, order)}
        found["ni"] = timing.points
        if abs(timing.sw_hz / directions.planned_sw_hz(timing.direction, axes) - 1) > 1e-4:
            raise OptionError(f"--console: the sequence works out the width of tilt {line.tilt}; remove its 'sw'")
    else:
        found |= {str(sequence.width): f"{timing.sw_hz:.3f}", "ni": timing.points}
        found |= {plane.increments: 0} if plane else {}
    found |= {str(axis.increments): points for axis, points in zip(sequence.untilted, timing.layers)}
    evolves = {axis.label: bool(n) for axis, n in zip(sequence.axes, (*direction, 1))}
    arrayed = []
    for parameter, rows in itertools.groupby(sequence.rows, lambda how: str(how.parameter)):
        bits = [(0, 1 << at) if evolves[how.label] else (0,) for at, how in enumerate(rows)]
        values = sorted(1 + sum(choice) for choice in itertools.product(*bits))
        found[parameter] = ",".join(map(str, values))
        arrayed += [parameter] if len(values) > 1 else []
    found["array"] = f"'{','.join(arrayed)}'"
    if isinstance(sequence.half_dwell, str):
        found[sequence.half_dwell] = "'n'"
    return found | ({"nt": line.scans} if line.scans else {})
