"""The experiment file, `experiment.toml`."""

import json
import math
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from prcalc.errors import PrcalcError, blaming, suggest
from prcalc.formats import atomic
from prcalc.formats.source import Place, Source
from prcalc.formats.text import read_text
from prcalc.model import directions, limits
from prcalc.model.axis import Axis
from prcalc.model.experiment import Entry, Experiment

VERSION = 1
FILE_NAME = "experiment.toml"
DEFAULT_SIZE = 128

_LIMIT_BYTES = 1 << 23
_AXIS_KEYS = ("label", "obs", "sw", "carrier", "size")
_FIELDS = {  # key: the field of Entry, and the kind of value
    "sw": ("sw_hz", "positive"), "points": ("points", "count"), "carrier": ("carrier_ppm", "number"),
    "scans": ("scans", "count"), "scale": ("scale", "factor"), "shift_hz": ("shift_hz", "number"),
    "phase": ("phase_deg", "number"), "fold_sign": ("fold_sign", "sign"),
}  # fmt: skip
_KINDS = {
    "number": ("a number", lambda x: True),
    "positive": ("a positive number", lambda x: x > 1e-20),
    "factor": ("a number other than 0 (to leave it out, write exclude = true)", lambda x: x != 0),
    "count": ("a whole number from 1", lambda x: x >= 1 and x == int(x)),
    "sign": ("1 or -1", lambda x: x in (1, -1)),
}
_TOKEN = re.compile(
    r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|[“”„]([^“”"\n]*)[“”]|([°º])|\b(true|false)\b""", re.IGNORECASE
)


def read_experiment(source: Place) -> Experiment:
    """Read an experiment file, or the one in a projection directory."""
    with Source(Path(source) / FILE_NAME if Path(source).is_dir() else source) as opened:
        return experiment_from(opened)


def experiment_from(source: Source) -> Experiment:
    return parse(read_text(source, "an experiment file", _LIMIT_BYTES), source.name)


def parse(text: str, name: str) -> Experiment:
    with blaming(name):
        try:
            document = tomllib.loads(_TOKEN.sub(_plain, text))
        except (ValueError, RecursionError) as error:
            raise PrcalcError(f"is no valid experiment file (TOML): {error}; see 'man prcalc-experiment'") from None
        version = next((value for key, value in document.items() if key.lower() == "version"), VERSION)
        if version != VERSION:
            raise PrcalcError(f"has version {version!r}, and this prcalc reads version {VERSION}; upgrade prcalc")
        top = _table(document, ("version", "direct", "axes", "projections", "tilts", "height_scale"))
        if "axes" not in top:
            raise PrcalcError("has no 'axes'; list the indirect axes, each with label, obs, sw and carrier")
        if "projections" in top and "tilts" in top:
            raise PrcalcError("has both 'projections' and 'tilts'; keep them in separate files")
        axes = tuple(_axis(row, f"axis {number}") for number, row in enumerate(_rows(top, "axes"), 1))
        kind = "tilts" if "tilts" in top else "projections"
        entries = []
        for number, row in enumerate(_rows(top, kind), 1):
            with blaming(place := f"{kind[:-1]} {number}"):
                entries.append(_entry(row, len(axes), f"{name}: {place}"))
        direct = _axis(top["direct"], "direct") if "direct" in top else None
        scale = _value(top.get("height_scale", 1), "height_scale", "positive")
        return Experiment(axes, tuple(entries), direct, kind == "projections", scale, name)


def _plain(token: re.Match[str]) -> str:
    """Undo what word processors and habit do to TOML, outside strings and comments."""
    kept, curly, degree, truth = token.groups()
    return kept or ("" if degree else truth.lower() if truth else f'"{curly}"')


def _table(value: Any, known: Iterable[str]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise PrcalcError("must be a table in braces, { key = value, ... }")
    table = {key.lower(): item for key, item in value.items()}
    if len(table) < len(value):
        raise PrcalcError("gives one key twice, in different letter case; keep one")
    for key in table:
        if key not in known:
            raise PrcalcError(f"unknown key {key[:40]!r}; {suggest(key, known)}")
    return table


def _rows(top: dict[str, Any], key: str) -> list[Any]:
    rows = top.get(key, [])
    if not isinstance(rows, list):
        raise PrcalcError(f"'{key}' must be a list: {key} = [ {{ ... }}, {{ ... }} ]")
    limits.require(len(rows), limits.PROJECTIONS, key)
    return rows


def _value(value: Any, key: str, kind: str) -> Any:
    wanted, fits = _KINDS[kind]
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e20 or not fits(value):
        quotes = ", without quotes" if isinstance(value, str) else ""
        raise PrcalcError(f"'{key}' must be {wanted}{quotes}")
    return int(value) if kind in ("count", "sign") else float(value)


def _axis(row: Any, place: str) -> Axis:
    with blaming(place):
        table = _table(row, _AXIS_KEYS)
        for key in _AXIS_KEYS[:-1]:
            if key not in table:
                raise PrcalcError(f"has no '{key}'; an axis needs label, obs (MHz), sw (Hz) and carrier (ppm)")
        if not isinstance(table["label"], str):
            raise PrcalcError("'label' must be text in quotes, such as \"N\"")
        obs, sw = (_value(table[key], key, "positive") for key in ("obs", "sw"))
        size = _value(table.get("size", DEFAULT_SIZE), "size", "count")
        return Axis(table["label"].strip(), obs, sw, _value(table["carrier"], "carrier", "number"), size)


def _entry(row: Any, count: int, place: str) -> Entry:
    table = _table(row, ("file", "angles", "angle", *_FIELDS, "exclude"))
    file, angles = table.get("file"), table.get("angles")
    if file is not None and not (isinstance(file, str) and file.isprintable() and file):
        raise PrcalcError("'file' must be a name in quotes, with / between directories")
    if ("angle" in table) == ("angles" in table):
        raise PrcalcError("needs either 'angles = [...]', one to each axis, or with two axes 'angle = ...'")
    if "angle" in table:
        if count != 2:
            raise PrcalcError(f"'angle' is for two axes; with {count}, give 'angles', one to each axis")
        direction = directions.from_planar_angle(_value(table["angle"], "angle", "number"))
    elif not isinstance(angles, list) or len(angles) != count:
        found = len(angles) if isinstance(angles, list) else 1
        raise PrcalcError(f"has {found} angles for {count} axes; give a list of {count} angles, one to each axis")
    else:
        direction = directions.from_angles([_value(angle, "angles", "number") for angle in angles], place)
    if not isinstance(table.get("exclude", False), bool):
        raise PrcalcError("'exclude' must be true or false")
    fields = {field: _value(table[key], key, kind) for key, (field, kind) in _FIELDS.items() if key in table}
    return Entry(direction, file, exclude=table.get("exclude", False), **fields)


def _toml(value: Any) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    return f"{value:.10g}" if math.isfinite(value) else "nan"


def text_of(experiment: Experiment) -> str:
    def axis_row(axis: Axis) -> dict[str, Any]:
        return dict(zip(_AXIS_KEYS, (axis.label, axis.obs_mhz, axis.sw_hz, float(axis.ppm(axis.size // 2)), axis.size)))

    def entry_row(entry: Entry) -> dict[str, Any]:
        plain = Entry(entry.direction)
        row: dict[str, Any] = {"file": entry.file} if entry.file else {}
        row["angles"] = [round(angle, 6) for angle in directions.to_angles(entry.direction)]
        fields = {key: field for key, (field, _) in _FIELDS.items()} | {"exclude": "exclude"}
        return row | {key: getattr(entry, f) for key, f in fields.items() if getattr(entry, f) != getattr(plain, f)}

    lines = [f"version = {VERSION}"]
    if experiment.height_scale != 1:
        lines.append(f"height_scale = {experiment.height_scale:.7g}")
    if experiment.direct:
        lines.append(f"direct = {_toml(axis_row(experiment.direct))}")
    lines += ["axes = [", *(f"  {_toml(axis_row(axis))}," for axis in experiment.axes), "]"]
    lines.append("projections = [" if experiment.separated else "tilts = [")
    return "\n".join([*lines, *(f"  {_toml(entry_row(entry))}," for entry in experiment.entries), "]", ""])


def write_experiment(experiment: Experiment, target: Place = "-", *, overwrite: bool = False) -> None:
    """Write an experiment file. Its file names are relative to where it lies."""
    atomic.write_text(target, text_of(experiment), overwrite)
