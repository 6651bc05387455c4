"""Tables of pulse sequences: which parameters hold the angles, widths and carriers, and how the FIDs are ordered."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from prcalc.errors import PrcalcError, blaming, chosen
from prcalc.formats.experiment.files import ROWS, quadratures
from prcalc.formats.io import toml
from prcalc.formats.io.source import Place, Source
from prcalc.formats.io.text import read_text
from prcalc.formats.io.toml import COUNT, FLAG, NUMBER, TEXT, WORD
from prcalc.model import limits
from prcalc.model.experiment import checked_kind
from prcalc.model.recording import LastPlane, Nesting, PulseSequence, SequenceAxis

T = TypeVar("T")

VERSION = 3
BUILT_IN = Path(__file__).with_name("sequences.toml")

_VALUE = toml.either("a number, or parameters in quotes", NUMBER, WORD)
_SWITCH = toml.either("true, false, or a parameter in quotes", FLAG, WORD)
_AXIS = toml.table(
    "label", "obs", label=WORD, obs=_VALUE, sw=_VALUE, angle=_VALUE, carrier=_VALUE, offset_hz=_VALUE,
    offset_ppm=_VALUE, step=_VALUE, tilted=FLAG, increments=WORD, half_dwell=_SWITCH,
)  # fmt: skip
_AS_GIVEN = {"width": _VALUE, "half_dwell": _SWITCH, "direct": WORD, "receiver_offset_hz": _VALUE, "step": _VALUE}
_SEQUENCE = toml.table(
    "names", names=toml.rows(WORD), axes=toml.rows(_AXIS), rows=ROWS, half_dwell_axis=WORD, refusal=WORD,
    last_plane=toml.table("increments", "width", increments=WORD, width=_VALUE, half_dwell=_SWITCH),
    nested_angles=toml.rows(_VALUE), kind=toml.either("text in quotes, or a list of such", TEXT, toml.rows(TEXT)),
    **_AS_GIVEN,
)  # fmt: skip
_PROGRAM = toml.table(
    "names", "axes", names=toml.rows(WORD), kind=WORD, half_dwell=FLAG, trosy=FLAG, interleaved=COUNT,
    axes=toml.rows(toml.table("nucleus", nucleus=WORD, reversed=FLAG, carrier=WORD, constant_time=FLAG)),
)  # fmt: skip


def read_sequences(extra: Iterable[Place] = ()) -> dict[str, PulseSequence]:
    """By name. A later table overrides the built-in one."""
    return {name: one for table in tables([BUILT_IN, *extra]) for name, one in parse(*table).items()}


def tables(places: Iterable[Place]) -> Iterator[tuple[str, str]]:
    """The text and the name of each."""
    for place in places:
        with Source(place) as source:
            yield read_text(source, "a table of sequences", limits.DESCRIPTION_BYTES), source.name


def entries(text: str, kind: str, make: Callable[[dict[str, Any]], T]) -> Iterator[T]:
    """What `make` makes of each sequence, or of each program; one file may hold both kinds."""
    keys = {"sequences": toml.rows(_SEQUENCE), "programs": toml.rows(_PROGRAM)}
    top = toml.document(text, "table of sequences", "prcalc-import", VERSION, keys)
    for number, row in enumerate(top.get(f"{kind}s", ()), 1):
        with blaming(f"{kind} {number}"):
            if not row["names"]:
                raise PrcalcError('needs its names as seqfil or PULPROG has them: names = ["..."]')
            yield make(row)


def parse(text: str, name: str) -> dict[str, PulseSequence]:
    with blaming(name):
        found = entries(text, "sequence", lambda row: (row["names"], _sequence(row)))
        return {one: sequence for names, sequence in found for one in names}


def _sequence(table: dict[str, Any]) -> PulseSequence:
    if "refusal" in table:
        return PulseSequence((), (), refusal=table["refusal"])
    axes = []
    for number, row in enumerate(table.get("axes", ()), 1):
        with blaming(f"axis {number}"):
            axes.append(_axis(row, needs_width="step" not in table and "nested_angles" not in table))
    axes.sort(key=lambda axis: bool(axis.increments))
    labels, tilted = [axis.label for axis in axes], [axis for axis in axes if not axis.increments]
    if not 2 <= len(tilted) <= limits.INDIRECT_AXES or "rows" not in table:
        raise PrcalcError(f"needs 2 to {limits.INDIRECT_AXES} 'axes' that are tilted, and their 'rows'")
    if len(axes) > len(tilted) + 1:
        raise PrcalcError("has several axes with tilted = false; only one can be recorded conventionally")
    if len({axis.step is None for axis in tilted}) > 1:
        raise PrcalcError("gives a 'step' for some axes only; give it for all that are tilted, or for none")
    fields = {key: table[key] for key in _AS_GIVEN if key in table}
    if "half_dwell_axis" in table:
        fields["half_dwell_axis"] = chosen(table["half_dwell_axis"], labels, "half_dwell_axis")
    without_angle = sum(axis.angle is None for axis in tilted)
    if "last_plane" in table:
        if without_angle != 1:
            raise PrcalcError("last_plane: is the plane of the one axis without an 'angle'; leave that out on one axis")
        fields["last_plane"] = LastPlane(**table["last_plane"])
    if "nested_angles" in table:
        count = len(tilted)
        if len(table["nested_angles"]) != count - 1 or without_angle < count:
            raise PrcalcError(f"with {count} axes, list {count - 1} 'nested_angles', and give no axis an 'angle'")
        fields["nesting"] = Nesting(tuple(labels[:count][::-1]), tuple(table["nested_angles"]))
    return PulseSequence(tuple(axes), quadratures(table["rows"], labels), kinds=_kinds(table), **fields)


def _kinds(table: dict[str, Any]) -> dict[str, str | None]:
    """By name. One word serves for all names, or a list has one for each."""
    names = table["names"]
    words = table["kind"] if isinstance(table.get("kind"), list) else [table.get("kind")] * len(names)
    if len(words) != len(names):
        raise PrcalcError(f"has {len(words)} kinds for {len(names)} names; give one for each, or one for all")
    return {name: checked_kind(word.strip()) for name, word in zip(names, words) if word}


def _axis(row: dict[str, Any], needs_width: bool) -> SequenceAxis:
    if needs_width and "sw" not in row:
        raise PrcalcError("has no 'sw'; it needs label, obs, sw")
    if row.pop("tilted", True):
        if "increments" in row or "half_dwell" in row:
            raise PrcalcError("'increments' and 'half_dwell' are for an axis with tilted = false; leave them out")
    elif "increments" not in row or "sw" not in row or "angle" in row:
        raise PrcalcError("is not tilted, so it needs an 'sw', the parameter of its 'increments', and no 'angle'")
    return SequenceAxis(**row)
