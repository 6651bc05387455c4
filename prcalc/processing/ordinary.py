"""The axes of an ordinary pulse program, from the vendor's parameters of each dimension."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from prcalc.errors import PrcalcError
from prcalc.model.axis import Axis
from prcalc.model.experiment import Experiment, Quadrature
from prcalc.model.nuclei import carbon_label, nuclei
from prcalc.model.recording import REAL_MODES, Dimension, PulseSequence, Recording, SequenceAxis, referenced

_SAME_PPM = 10  # within which two carriers do not tell axes apart


def ordinary_sequence(recording: Recording, known: PulseSequence | None, plan: Experiment | None) -> PulseSequence:
    """With an axis for each dimension, and the rows of those whose mode is known.

    A `known` sequence lists its axes in the order of the dimensions. The `plan` gives their labels and their order.
    """
    dimensions = recording.grid().dimensions
    if plan and (plan.untilted or len(plan.axes) != len(dimensions)):
        raise PrcalcError(
            f"has {len(dimensions)} indirect dimensions; list as many axes in {plan.name}, none with tilted = false"
        )
    sequence = known or _from_parameters(recording, dimensions, plan)
    axes = [replace(axis, dimension=at) for at, axis in enumerate(sequence.axes)]
    if not plan:
        return replace(sequence, axes=tuple(axes))
    seen = [Axis(axis.label, recording.number(axis.obs), 1, 0, 1) for axis in axes]
    order = _matched(_with_carriers(seen, recording.direct), plan.axes)
    labels = {axes[at].label: planned.label for at, planned in zip(order, plan.axes)}
    return replace(
        sequence,
        axes=tuple(replace(axes[at], label=labels[axes[at].label]) for at in order),
        rows=tuple(replace(how, label=labels[how.label]) for how in sequence.rows),
    )


def _from_parameters(recording: Recording, dimensions: Sequence[Dimension], plan: Experiment | None) -> PulseSequence:
    axes = []
    for at, dimension in enumerate(dimensions):
        if dimension.mode in REAL_MODES:
            raise PrcalcError(
                f"{dimension.mode_source} ({dimension.mode}), which records no complex pairs; "
                "record it with States-TPPI or echo-antiecho"
            )
        axis = dimension.axis or (plan.axes[at] if plan else None)
        if axis is None:
            raise PrcalcError(
                f"does not say what its indirect dimension {at + 1} observes, and its sequence is not in the table; "
                "give its axes, in the order of the dimensions, with --experiment"
            )
        axes.append(axis)
    direct, *kinds = nuclei([recording.direct, *axes])
    labels = _labels(_with_carriers(axes, recording.direct), kinds)
    partner = "HN" if "15N" in kinds else "HC" if "13C" in kinds else "HX"
    return PulseSequence(
        tuple(
            SequenceAxis(label, axis.obs_mhz, axis.sw_hz, carrier=dimension.carrier_ppm)
            for label, axis, dimension in zip(labels, axes, dimensions)
        ),
        tuple(Quadrature(label, one.mode, one.flip) for label, one in zip(labels, dimensions) if one.mode),
        direct=partner if direct == "1H" else None,
    )


def _with_carriers(axes: Sequence[Axis], direct: Axis) -> list[Axis]:
    """Good to a few ppm even where the direct axis is not referenced."""
    return [axis if axis.carrier_ppm or not found else found for axis, found in zip(axes, referenced(axes, direct))]


def _label(axis: Axis, nucleus: str | None) -> str:
    return carbon_label(axis) if nucleus == "13C" else nucleus[-1] if nucleus else "Y"


def _labels(axes: Sequence[Axis], kinds: Sequence[str | None]) -> list[str]:
    """Numbered where two would be alike."""
    labels = [_label(axis, nucleus) for axis, nucleus in zip(axes, kinds)]
    return [
        f"{label}{labels[: at + 1].count(label)}" if labels.count(label) > 1 else label
        for at, label in enumerate(labels)
    ]


def _matched(recorded: Sequence[Axis], planned: Sequence[Axis]) -> tuple[int, ...]:
    """The recorded axis of each planned one: by nucleus, then by carrier, then in order."""

    def misfit(order: tuple[int, ...]) -> tuple[int, int]:
        pairs = [(recorded[at], axis) for at, axis in zip(order, planned)]
        return (
            sum(abs(one.obs_mhz / other.obs_mhz - 1) > 0.01 for one, other in pairs),
            sum(abs(one.carrier_ppm - other.carrier_ppm) > _SAME_PPM for one, other in pairs),
        )

    best = min(itertools.permutations(range(len(recorded))), key=misfit)
    if misfit(best)[0]:
        raise PrcalcError(
            f"its indirect dimensions are at {', '.join(f'{axis.obs_mhz:.2f}' for axis in recorded)} MHz, and the "
            "experiment file's axes are not; correct their 'obs'"
        )
    return best
