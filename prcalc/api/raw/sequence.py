"""The pulse sequence of raw data, as tables, its own parameters, the experiment file and the flags describe it."""

import re
from dataclasses import replace

from prcalc.api.raw.options import Options
from prcalc.errors import OptionError, PrcalcError, chosen, position
from prcalc.formats.vendors.sequences import read_sequences
from prcalc.model.experiment import MODES, Experiment, Quadrature
from prcalc.model.recording import CONVERTED, QF, PulseSequence, Recording, SequenceAxis, Value
from prcalc.processing.ordinary import ordinary_sequence

_TILTED_NAMES = ("rd_", "PR4")  # how Bruker and BioPack begin the names of projection experiments


def sequence_of(first: Recording, plan: Experiment | None, options: Options, directories: int) -> PulseSequence:
    """Its axes are in the experiment's order."""
    known = read_sequences(options.sequences).get(first.sequence)
    if _is_ordinary(first, known, plan, options, directories):
        return _with_modes(first, ordinary_sequence(first, known, plan), plan, options)
    if options.rays:
        raise OptionError("--rays cuts tilts from one fully sampled 3D or 4D set, and this is a tilt; leave it out")
    if plan and len(plan.axes) == 1:
        raise PrcalcError(f"is no single ordinary 2D experiment, so {plan.name} needs two indirect axes or more")
    if plan and (options.rows or plan.rows):
        return _with_flags(_listed(plan), options)
    if options.rows:
        raise OptionError("--rows needs the axes; give them with --experiment")
    if known is None:
        raise _unknown(first)
    if known.refusal:
        raise PrcalcError(f"{first.sequence} cannot be imported, as {known.refusal}; convert it to tilts by hand")
    return _with_flags(_in_order_of(plan, known, first.sequence) if plan else known, options)


def _unknown(first: Recording) -> PrcalcError:
    return PrcalcError(
        f"its sequence {first.sequence[:60]!r} is not in the table; give --experiment with its axes, and its rows and "
        "angles there or with --rows and --angles, or describe it in a file of --sequences"
    )


def _is_ordinary(
    first: Recording, known: PulseSequence | None, plan: Experiment | None, options: Options, directories: int
) -> bool:
    """Whether it steps each axis by itself, as any stock pulse program does."""
    if known:  # BioPack's pra sequences are ordinary 3D ones too
        return bool(known.last_plane) and first.dimensions == len(known.axes)
    if first.scheduled or first.sequence == CONVERTED or (options.rays and first.dimensions > 1):
        return True
    if options.angles or (plan and any(entry.file for entry in plan.entries)):
        return False
    if first.sequence.startswith(_TILTED_NAMES) or first.number("pra or 0"):
        return False
    return first.dimensions > 1 or (directories == 1 and (not plan or len(plan.axes) == 1))


def _with_modes(first: Recording, sequence: PulseSequence, plan: Experiment | None, options: Options) -> PulseSequence:
    """The rows of the experiment file and of --rows override those of the parameters."""
    labels = [axis.label for axis in sequence.axes]
    rows = {how.label: how for how in (*sequence.rows, *(plan.rows if plan else ()))}
    for word, mode in options.rows.items():
        label = labels[position(word, labels, "--rows")]
        rows[label] = replace(rows.get(label, Quadrature(label)), mode=chosen(mode, MODES, "mode", "--rows"))
    for axis in sequence.axes:
        if axis.label not in rows:
            dimension = first.grid().dimensions[axis.dimension or 0]
            source, count = dimension.mode_source, dimension.planes
            if count:
                raise PrcalcError(
                    f"is a series of {count} planes ({source}); choose one with --plane 1 to {count}, "
                    "or give this expno to 'prcalc series'"
                )
            if QF in source:
                raise PrcalcError(
                    f"{axis.label} has no cosine and sine rows ({source}); a magnitude spectrum cannot be imported, "
                    f"but if its pulse program records such rows itself, give their mode with --rows {axis.label}=MODE"
                )
            raise PrcalcError(
                f"the mode of {axis.label} is unknown ({source}); give it, as in --rows {axis.label}=States-TPPI, or "
                "if this is a tilt of a sequence that is not in the table, give --experiment, --rows and --angles"
            )
    return replace(sequence, rows=tuple(rows[label] for label in labels))


def _listed(plan: Experiment) -> PulseSequence:
    tilted = [SequenceAxis(axis.label, axis.obs_mhz, axis.sw_hz) for axis in plan.axes]
    untilted = [
        SequenceAxis(axis.label, axis.obs_mhz, axis.sw_hz, increments="ni2", half_dwell=axis.processing.half_dwell)
        for axis in plan.untilted
    ]
    return PulseSequence((*tilted, *untilted), plan.rows)


def _with_flags(sequence: PulseSequence, options: Options) -> PulseSequence:
    labels, rows = [axis.label for axis in sequence.axes], sequence.rows
    if options.rows:
        rows = tuple(
            Quadrature(labels[position(label, labels, "--rows")], chosen(word, MODES, "mode", "--rows"))
            for label, word in options.rows.items()
        )
    if options.plane_rows not in (None, "all", "evolving"):
        raise OptionError(f"--plane-rows: write all or evolving, not '{options.plane_rows}'")
    if options.plane_rows:
        rows = tuple(replace(how, always=options.plane_rows == "all") for how in rows)
    sequence = replace(sequence, rows=rows, width=sequence.width if options.width is None else _value(options.width))
    if not options.angles:
        return sequence
    holders = {position(label, labels, "--angles"): parameter for label, parameter in options.angles.items()}
    axes = tuple(replace(axis, angle=holders.get(at)) for at, axis in enumerate(sequence.axes))
    return replace(sequence, axes=axes, last_plane=None, nesting=None)


def _value(word: str) -> Value:
    return float(word) if re.fullmatch(r"\d{1,9}\.?\d*", str(word)) else word


def _in_order_of(plan: Experiment, sequence: PulseSequence, name: str) -> PulseSequence:
    own = {axis.label.lower(): axis for axis in sequence.axes}
    if own.keys() != {axis.label.lower() for axis in plan.indirect_axes}:
        raise PrcalcError(
            f"{name} has the axes {', '.join(axis.label for axis in sequence.axes)}; "
            f"use these labels in {plan.name}, in any order"
        )
    ordered = replace(sequence, axes=tuple(own[axis.label.lower()] for axis in plan.indirect_axes))
    if ordered.axes[len(plan.axes) :] != sequence.untilted:
        untilted = ", ".join(axis.label for axis in sequence.untilted) or "no axis"
        raise PrcalcError(f"{name} records {untilted} conventionally; set tilted = false to match in {plan.name}")
    return ordered
