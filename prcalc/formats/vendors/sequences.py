"""Tables of pulse sequences: which parameters hold the angles, widths and carriers, and how the FIDs are ordered."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.experiment.files import quadratures
from prcalc.formats.io import toml
from prcalc.formats.io.source import Place, Source
from prcalc.formats.io.text import read_text
from prcalc.model import limits
from prcalc.model.experiment import checked_kind
from prcalc.model.recording import Conventional, LastPlane, Nesting, PulseSequence, SequenceAxis, Value

VERSION = 3
BUILT_IN = Path(__file__).with_name("sequences.toml")

_KEYS = (
    "names", "axes", "rows", "width", "half_dwell", "half_dwell_axis", "last_plane", "direct", "receiver_offset_hz",
    "refusal", "nested_angles", "step", "kind",
)  # fmt: skip
_VALUE_KEYS = ("obs", "sw", "angle", "carrier", "offset_hz", "offset_ppm", "step")
_CONVENTIONAL_KEYS = ("tilted", "increments", "half_dwell")


def read_sequences(extra: Iterable[Place] = ()) -> dict[str, PulseSequence]:
    """By name. A later table overrides the built-in one."""
    return {name: one for table in tables([BUILT_IN, *extra]) for name, one in parse(*table).items()}


def tables(places: Iterable[Place]) -> Iterator[tuple[str, str]]:
    """The text and the name of each."""
    for place in places:
        with Source(place) as source:
            yield read_text(source, "a table of sequences", limits.DESCRIPTION_BYTES), source.name


def entries(text: str, key: str) -> list[Any]:
    document = toml.document(text, "table of sequences", "prcalc-import", VERSION)
    return toml.rows(toml.table(document, ("version", "sequences", "programs")), key)


def parse(text: str, name: str) -> dict[str, PulseSequence]:
    found: dict[str, PulseSequence] = {}
    with blaming(name):
        for number, row in enumerate(entries(text, "sequences"), 1):
            with blaming(f"sequence {number}"):
                table = toml.table(row, _KEYS)
                found |= dict.fromkeys(names_of(table), _sequence(table))
    return found


def names_of(table: dict[str, Any]) -> list[str]:
    names = table.get("names")
    if not (isinstance(names, list) and names and all(isinstance(word, str) for word in names)):
        raise PrcalcError('needs its names as seqfil or PULPROG has them: names = ["..."]')
    return names


def _sequence(table: dict[str, Any]) -> PulseSequence:
    if "refusal" in table:
        return PulseSequence((), (), refusal=toml.word(table, "refusal"))
    tilted: list[SequenceAxis] = []
    untilted: list[SequenceAxis] = []
    conventional = None
    for number, row in enumerate(toml.rows(table, "axes"), 1):
        with blaming(f"axis {number}"):
            axis, own = _axis(row, needs_width="step" not in table and "nested_angles" not in table)
        (untilted if own else tilted).append(axis)
        conventional = own or conventional
    if not 2 <= len(tilted) <= limits.INDIRECT_AXES or "rows" not in table:
        raise PrcalcError(f"needs 2 to {limits.INDIRECT_AXES} 'axes' that are tilted, and their 'rows'")
    if len(untilted) > 1:
        raise PrcalcError("has several axes with tilted = false; only one can be recorded conventionally")
    if len({axis.step is None for axis in tilted}) > 1:
        raise PrcalcError("gives a 'step' for some axes only; give it for all that are tilted, or for none")
    labels = [axis.label for axis in (*tilted, *untilted)]
    return PulseSequence(
        (*tilted, *untilted),
        quadratures(table, labels),
        _value(table, "width") if "width" in table else None,
        _switch(table),
        toml.choice(table, "half_dwell_axis", labels) if "half_dwell_axis" in table else None,
        _last_plane(table["last_plane"], tilted) if "last_plane" in table else None,
        toml.word(table, "direct"),
        _value(table, "receiver_offset_hz") if "receiver_offset_hz" in table else 0.0,
        nesting=_nesting(table, tilted) if "nested_angles" in table else None,
        step=_value(table, "step") if "step" in table else None,
        conventional=conventional,
        kinds=_kinds(table),
    )


def _kinds(table: dict[str, Any]) -> dict[str, str | None]:
    """By name. One word serves for all names, or a list has one for each."""
    names = names_of(table)
    words = table["kind"] if isinstance(table.get("kind"), list) else [table.get("kind")] * len(names)
    if len(words) != len(names):
        raise PrcalcError(f"has {len(words)} kinds for {len(names)} names; give one for each, or one for all")
    return {name: checked_kind(toml.word({"kind": word}, "kind")) for name, word in zip(names, words) if word}


def _axis(row: Any, needs_width: bool) -> tuple[SequenceAxis, Conventional | None]:
    table = _complete(row, ("label", *_VALUE_KEYS, *_CONVENTIONAL_KEYS), 3 if needs_width else 2)
    values: dict[str, Any] = {"sw": None} | {key: _value(table, key) for key in _VALUE_KEYS if key in table}
    axis = SequenceAxis(toml.word(table, "label") or "", **values)
    if toml.flag(table, "tilted") is not False:
        if "increments" in table or "half_dwell" in table:
            raise PrcalcError("'increments' and 'half_dwell' are for an axis with tilted = false; leave them out")
        return axis, None
    if "increments" not in table or axis.sw is None or axis.angle is not None:
        raise PrcalcError("is not tilted, so it needs an 'sw', the parameter of its 'increments', and no 'angle'")
    return axis, Conventional(toml.word(table, "increments") or "", _switch(table))


def _last_plane(row: Any, axes: list[SequenceAxis]) -> LastPlane:
    with blaming("last_plane"):
        plane = _complete(row, ("increments", "width", "half_dwell"), 2)
        if sum(axis.angle is None for axis in axes) != 1:
            raise PrcalcError("is the plane of the one axis without an 'angle'; leave that out on one axis")
        return LastPlane(toml.word(plane, "increments") or "", _value(plane, "width"), _switch(plane))


def _nesting(table: dict[str, Any], axes: list[SequenceAxis]) -> Nesting:
    angles = [_value({"nested_angles": item}, "nested_angles") for item in toml.rows(table, "nested_angles")]
    if len(angles) != len(axes) - 1 or any(axis.angle is not None for axis in axes):
        raise PrcalcError(f"with {len(axes)} axes, list {len(axes) - 1} 'nested_angles', and give no axis an 'angle'")
    return Nesting(tuple(axis.label for axis in reversed(axes)), tuple(angles))


def _complete(row: Any, keys: tuple[str, ...], needed: int) -> dict[str, Any]:
    table = toml.table(row, keys)
    for key in keys[:needed]:
        if key not in table:
            raise PrcalcError(f"has no '{key}'; it needs {', '.join(keys[:needed])}")
    return table


def _value(table: dict[str, Any], key: str) -> Value:
    return (toml.word(table, key) or "") if isinstance(table[key], str) else toml.value(table[key], key, "number")


def _switch(table: dict[str, Any]) -> bool | str:
    named = isinstance(table.get("half_dwell"), str)
    return (toml.word if named else toml.flag)(table, "half_dwell") or False
