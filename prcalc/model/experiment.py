"""An experiment as its file describes it: the axes, and one entry for each projection or tilt."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from prcalc.errors import PrcalcError
from prcalc.model import limits
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction


@dataclass(frozen=True)
class Entry:
    """One projection or tilt. A value of None is left to the file's header."""

    direction: Direction
    file: str | None = None
    sw_hz: float | None = None  # acquired width
    points: int | None = None
    carrier_ppm: float | None = None
    scans: int | None = None
    scale: float = 1.0
    shift_hz: float = 0.0  # added to the frequency of every point
    phase_deg: float = 0.0  # zero order, as PS -p0 would apply it
    half_dwell: bool | None = None
    exclude: bool = False
    direct_shift_hz: float = 0.0  # added to the frequency of every point of the direct axis
    direct_phase_deg: float = 0.0  # zero order, as HT and PS -p0 would apply it there

    @property
    def corrects_direct(self) -> bool:
        return bool(self.direct_shift_hz or self.direct_phase_deg)


STATES, STATES_TPPI, ECHO_ANTIECHO = MODES = ("States", "States-TPPI", "echo-antiecho")


@dataclass(frozen=True)
class Quadrature:
    """How the two rows of one indirect axis were recorded. The flip comes before the phase, as FT -neg before PS."""

    label: str
    mode: str = STATES
    flip: bool = False
    phase_deg: float | None = None  # None if nobody said
    always: bool | None = None  # whether it has two rows even where it does not evolve; None if nobody said
    parameter: str | None = None  # the arrayed Varian parameter that steps it


@dataclass(frozen=True)
class Scattering:
    """What an experiment file says of data that lies on a sampling schedule. The tuples follow its axes."""

    grid: tuple[int | None, ...]  # complex points of the full grid; None to take them from the schedule
    half_dwell: tuple[bool, ...]
    schedule: str | None = None  # the name of the schedule's file
    file: str | None = None  # and that of the data's
    counts_from: int | None = None  # 0 or 1; None if nobody said


@dataclass(frozen=True)
class Experiment:
    axes: tuple[Axis, ...]  # the indirect axes that are tilted, with the sizes of the reconstruction
    entries: tuple[Entry, ...] = ()
    direct: Axis | None = None
    separated: bool = True  # False: the entries are tilts, before quadrature separation
    height_scale: float = 1.0  # see ProjectionSet
    name: str = field(default="experiment", compare=False)  # for messages
    rows: tuple[Quadrature, ...] = ()  # of spectrometer directories, the fastest first
    untilted: tuple[Axis, ...] = ()  # see ProjectionSet; the file marks them with `tilted = false`
    scattered: Scattering | None = None  # in place of entries
    kind: str | None = None  # of experiment, such as HNCO

    def __post_init__(self) -> None:
        require_indirect_axes(self.axes, 1 if self.scattered else 2)
        limits.require(len(self.entries), limits.PROJECTIONS, "projections")
        require_distinct(self.all_axes)

    @property
    def all_axes(self) -> tuple[Axis, ...]:
        """X, Y, ... of its spectrum."""
        return spectrum_axes(self.direct, self.indirect_axes)

    @property
    def indirect_axes(self) -> tuple[Axis, ...]:
        """The untilted ones come last, wherever an experiment file lists them."""
        return self.axes + self.untilted


def checked_kind(kind: str | None) -> str | None:
    """The kind of an experiment is one word, which headers and tables carry along."""
    if kind is not None and not re.fullmatch(r"[\w()+.-]{1,16}", kind, re.ASCII):
        raise PrcalcError(f"the kind {kind[:40]!r} is no word of up to 16 characters; write one such as HN(CO)CA")
    return kind


def spectrum_axes(direct: Axis | None, indirect: Sequence[Axis]) -> tuple[Axis, ...]:
    return (direct, *indirect) if direct else tuple(indirect)


def require_indirect_axes(axes: Sequence[Axis], fewest: int = 2) -> None:
    if not fewest <= len(axes) <= limits.INDIRECT_AXES:
        raise PrcalcError(f"has {len(axes)} indirect axes; list {fewest} to {limits.INDIRECT_AXES} of them")
    for axis in axes:
        limits.require(axis.size, limits.GRID_POINTS, f"points on axis '{axis.label}'")


def require_distinct(axes: Sequence[Axis]) -> None:
    """Labels must fit a header and tell the axes apart."""
    seen = set()
    for label in (axis.label for axis in axes):
        if not (0 < len(label) <= limits.LABEL_BYTES and label.isascii() and label.isprintable()) or " " in label:
            raise PrcalcError(
                f"the label {label!r} does not fit a header; use 1 to {limits.LABEL_BYTES} ASCII characters, no spaces"
            )
        if label.lower() in seen:
            raise PrcalcError(f"two axes are labelled '{label}'; give each its own label, such as CA and CO")
        seen.add(label.lower())
