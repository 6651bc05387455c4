"""The first stage of `prcalc import`: all that is settled before any FID is transformed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from prcalc.api.raw.options import Options
from prcalc.api.raw.sequence import sequence_of
from prcalc.api.raw.sources import directories
from prcalc.errors import OptionError, PrcalcError, blaming, position
from prcalc.formats.experiment.files import read_for_schedule
from prcalc.formats.io.source import Place
from prcalc.formats.vendors import converted, directory
from prcalc.formats.vendors.programs import read_programs
from prcalc.model.axis import Axis, Processing
from prcalc.model.experiment import Entry, Experiment
from prcalc.model.lineshape import Window
from prcalc.model.nuclei import nucleus_of_label, water_ppm
from prcalc.model.recording import Dimension, PulseSequence, Recording
from prcalc.model.region import parse_regions
from prcalc.processing.direct import transformed_axis
from prcalc.report import log

Source: TypeAlias = tuple[Callable[[], Recording], Entry | None]  # each is read when its turn comes

TROSY_HZ = 46.0  # half the coupling of an amide's proton and nitrogen


@dataclass(frozen=True, eq=False)
class Description:
    """Axes are known by their place in the sequence, and the direct axis is the one after the last."""

    sources: Sequence[Source]
    first: Recording
    plan: Experiment | None
    sequence: PulseSequence
    acquired: Axis  # the direct axis in the time domain
    whole: Axis  # the same, transformed
    kept: range  # of `whole`
    carriers_ppm: Mapping[int, float]  # those that are stated, and do not follow from the direct axis
    phases_deg: Mapping[int, float]
    flipped: set[int]
    half_dwell: Sequence[bool | None]  # whether each indirect axis starts at half a step; None where nothing says
    stated_rows: set[str]  # the labels of the axes whose mode the user gave, in lower case
    trosy_hz: float  # by which the amide axes are moved from the TROSY line to the shifts

    @property
    def kind(self) -> str | None:
        return (self.plan and self.plan.kind) or self.sequence.kinds.get(self.first.sequence) or self.first.kind

    @property
    def dimensions(self) -> list[Dimension]:
        """Of each axis of an ordinary pulse program."""
        recorded = self.first.grid().dimensions if self.sequence.on_grid else ()
        return [recorded[axis.dimension or 0] for axis in self.sequence.axes if recorded]

    @property
    def usually_late(self) -> dict[int, bool]:
        starts = enumerate(dimension.usually_half_dwell for dimension in self.dimensions)
        return {at: late for at, late in starts if late is not None}

    @property
    def direct_at(self) -> int:
        return len(self.sequence.axes)


def describe(places: Sequence[Place], experiment: Place | None, options: Options) -> Description:
    plan = read_for_schedule(experiment) if experiment else None
    sources = _sources(places, plan, Path(experiment or "."), options)
    first = sources[0][0]()
    with blaming(first.name):
        sequence = sequence_of(first, plan, options, len(sources))
    labels = [*(axis.label for axis in sequence.axes), _direct_label(first, sequence, plan)]
    carriers = {position(label, labels, "--carrier"): ppm for label, ppm in options.carrier.items()}
    phases = {position(label, labels, "--phase"): degrees for label, degrees in options.phase.items()}
    flipped = {position(label, labels, "--flip") for label in options.flip}
    if options.centre_trosy and "15N" not in map(nucleus_of_label, labels):
        raise OptionError(f"--centre-trosy is for amides, and {first.name} has no 15N axis; leave it out")
    late = _late(first, sequence, plan, options)
    if first.spectrum_axis:
        phases.setdefault(len(labels) - 1, 0.0)
    with blaming(first.name):
        acquired = replace(_acquired(first, sequence, plan, carriers.get(len(labels) - 1)), label=labels[-1])
        whole = _whole(first, acquired, options)
        kept = _kept(whole, options.region)
        stated = {at: first.number(a.carrier) for at, a in enumerate(sequence.axes) if a.carrier is not None}
    planned = {at: axis.carrier_ppm for at, axis in enumerate(plan.indirect_axes if plan else ())}
    return Description(
        sources, first, plan, sequence, acquired, whole, kept, stated | planned | carriers, phases, flipped, late,
        {label.lower() for label in (*options.rows, *(how.label for how in (plan.rows if plan else ())))},
        TROSY_HZ * options.centre_trosy,
    )  # fmt: skip


def _sources(places: Sequence[Place], plan: Experiment | None, home: Path, options: Options) -> list[Source]:
    schedule, programs = options.schedule, read_programs(options.sequences)
    if len(places) == 1 and converted.recognises(places[0]):
        if options.plane:
            raise OptionError("--plane is for a Bruker directory; of converted data, name the plane's own file")
        return [(partial(converted.read, places[0], schedule), None)]
    if schedule:
        raise OptionError(
            "--schedule goes with one NMRPipe file or series; a directory has its own, as nuslist or sampling.sch"
        )
    found = directories(places, plan, home if home.is_dir() else home.parent)
    return [(partial(directory.read, path, programs, options.plane), entry) for path, entry in found.items()]


def _whole(first: Recording, acquired: Axis, options: Options) -> Axis:
    if not first.spectrum_axis:
        return transformed_axis(acquired, first.delay_points, Window.parse(options.window), options.size)
    if options.solvent not in (None, 0, "none") or options.size or options.window != Options.window:
        raise OptionError("its direct axis is transformed already; leave out --solvent, --window and --size")
    unchanged = Processing(acquired.size, Window("none", first_point=1.0))
    return replace(first.spectrum_axis, label=acquired.label, carrier_ppm=acquired.carrier_ppm, processing=unchanged)


def _kept(whole: Axis, region: str | None) -> range:
    if not region:
        return range(whole.size)
    return parse_regions([region if "=" in region else f"{whole.label}={region}"], [whole])[0]


def _direct_label(recording: Recording, sequence: PulseSequence, plan: Experiment | None) -> str:
    if plan and plan.direct:
        return plan.direct.label
    nucleus, taken = nucleus_of_label(recording.direct.label), {axis.label.upper() for axis in sequence.axes}
    choices = (sequence.direct or ("HN" if nucleus == "1H" else nucleus), "X", "direct")
    return next((label for label in choices if label and label.upper() not in taken), "acq")


def _late(first: Recording, sequence: PulseSequence, plan: Experiment | None, options: Options) -> list[bool | None]:
    labels = [axis.label for axis in sequence.axes]
    if options.half_dwell:
        named = {position(label, labels, "--half-dwell") for label in options.half_dwell if label.lower() != "none"}
        return [at in named for at in range(len(labels))]
    if not sequence.on_grid:
        return [False] * len(labels)
    dimensions = first.grid().dimensions
    planned = plan.scattered.half_dwell if plan and plan.scattered else [False] * len(labels)
    return [late or dimensions[axis.dimension or 0].half_dwell for late, axis in zip(planned, sequence.axes)]


def _acquired(recording: Recording, sequence: PulseSequence, plan: Experiment | None, ppm: float | None) -> Axis:
    """The direct axis at the receiver's frequency, with the carrier `ppm` if that is given."""
    axis = recording.direct
    if ppm is None and plan and plan.direct:
        if abs(plan.direct.sw_hz / axis.sw_hz - 1) < 0.01:
            ppm = plan.direct.carrier_ppm
        else:
            log.info("%s: its 'direct' is not as wide as the FIDs' spectrum, so its carrier is not used", plan.name)
    if ppm is None and not recording.referenced:
        if nucleus_of_label(axis.label) != "1H":
            raise PrcalcError("its referencing does not fit its frequency; give the direct axis a --carrier")
        ppm = round(water_ppm(), 2)
        log.warning(
            "%s: its referencing does not fit its frequency; assuming a carrier on water at %g ppm, "
            "which --carrier overrides", recording.name, ppm,
        )  # fmt: skip
    obs_mhz = axis.obs_mhz + recording.number(sequence.receiver_offset_hz) / 1e6
    return replace(axis, obs_mhz=obs_mhz, carrier_ppm=axis.carrier_ppm if ppm is None else ppm)
