"""The experiment file, `experiment.toml`."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.experiment import control
from prcalc.formats.io import atomic, toml
from prcalc.formats.io.source import Place, Source
from prcalc.formats.io.text import read_text
from prcalc.model import directions, limits
from prcalc.model.axis import Axis, Processing
from prcalc.model.experiment import MODES, Entry, Experiment, Quadrature, Scattering, checked_kind

VERSION = 3
FILE_NAME = "experiment.toml"
DEFAULT_SIZE = 128

_AXIS_KEYS = ("label", "obs", "sw", "carrier", "size")
_TOP_KEYS = ("version", "direct", "axes", "projections", "tilts", "height_scale", "rows", "kind")
_SCATTERED_KEYS = ("schedule", "file", "counts_from")
_SAMPLING_KEYS = ("points", "half_dwell")  # of an axis that is not tilted
_FIELDS = {  # key: the field of Entry, and the kind of value
    "sw": ("sw_hz", "positive"), "points": ("points", "count"), "carrier": ("carrier_ppm", "number"),
    "scans": ("scans", "count"), "scale": ("scale", "factor"), "shift_hz": ("shift_hz", "number"),
    "phase": ("phase_deg", "number"), "fold_sign": ("fold_sign", "sign"),
    "direct_shift_hz": ("direct_shift_hz", "number"), "direct_phase": ("direct_phase_deg", "number"),
}  # fmt: skip
_ROW_FIELDS = {"mode": "mode", "flip": "flip", "phase": "phase_deg", "always": "always", "parameter": "parameter"}


def read_experiment(source: Place) -> Experiment:
    """Read an experiment file, or the one in a projection directory."""
    with _opened(source) as opened:
        return experiment_from(opened)


def read_for_schedule(source: Place) -> Experiment:
    """As `read_experiment`, where a schedule comes with it: one indirect axis is then enough."""
    with _opened(source) as opened:
        return experiment_from(opened, scattered=True)


def _opened(source: Place) -> Source:
    return Source(Path(source) / FILE_NAME if Path(source).is_dir() else source)


def experiment_from(source: Source, *, scattered: bool = False) -> Experiment:
    """An experiment file, or a PR-CALC control file."""
    text = read_text(source, "an experiment file", limits.DESCRIPTION_BYTES)
    if control.recognises(text):
        return control.parse(text, source.name).experiment
    return parse(text, source.name, scattered=scattered)


def parse(text: str, name: str, *, scattered: bool = False) -> Experiment:
    with blaming(name):
        keys = *_TOP_KEYS, *_SCATTERED_KEYS
        document = toml.document(text, "experiment file", "prcalc-experiment", VERSION, keys)
        top = toml.table(document, keys)
        if "axes" not in top:
            raise PrcalcError("has no 'axes'; list the indirect axes, each with label, obs, sw and carrier")
        if "projections" in top and "tilts" in top:
            raise PrcalcError("has both 'projections' and 'tilts'; keep them in separate files")
        tables = []
        for number, row in enumerate(toml.rows(top, "axes"), 1):
            with blaming(f"axis {number}"):
                tables.append(toml.table(row, (*_AXIS_KEYS, "tilted", *_SAMPLING_KEYS)))
        axes, conventional = _indirect_axes(tables)
        kind = "tilts" if "tilts" in top else "projections"
        entries = []
        for number, row in enumerate(toml.rows(top, kind), 1):
            with blaming(place := f"{kind[:-1]} {number}"):
                entries.append(_entry(row, len(axes), f"{name}: {place}", conventional))
        with blaming("direct"):
            direct = _axis(toml.table(top["direct"], _AXIS_KEYS)) if "direct" in top else None
        scale = toml.value(top.get("height_scale", 1), "height_scale", "positive")
        rows = quadratures(top, [axis.label for axis in (*axes, conventional) if axis])
        scattering = _scattering(top, tables, implied=scattered and not (entries or conventional))
        if scattering and (entries or conventional):
            raise PrcalcError(
                "mixes projections with the keys of scattered data ('schedule', 'file', 'counts_from', and a tilted "
                "axis's 'points' and 'half_dwell'); 'file' and 'points' of a projection go in its own braces"
            )
        separated = kind == "projections"
        named = checked_kind(toml.word(top, "kind"))
        return Experiment(axes, tuple(entries), direct, separated, scale, name, rows, conventional, scattering, named)


def _indirect_axes(tables: Sequence[dict[str, Any]]) -> tuple[tuple[Axis, ...], Axis | None]:
    """The tilted ones, and the conventional one."""
    tilted: list[Axis] = []
    conventional: list[Axis] = []
    for number, table in enumerate(tables, 1):
        with blaming(f"axis {number}"):
            if _is_conventional(table):
                points, late = _sampling(table)
                record = Processing(points or 0, p0_deg=-90.0 if late else 0.0, p1_deg=180.0 if late else 0.0)
                conventional.append(replace(_axis(table), processing=record))
            else:
                tilted.append(_axis(table))
    if len(conventional) > 1 or (conventional and len(tilted) < 2):
        raise PrcalcError(
            f"has 'tilted = false' on {len(conventional)} of its {len(tables)} axes; "
            "give it to one axis only, beside two or more that are tilted"
        )
    return tuple(tilted), next(iter(conventional), None)


def _is_conventional(table: dict[str, Any]) -> bool:
    return toml.flag(table, "tilted") is False


def _sampling(table: dict[str, Any]) -> tuple[int | None, bool]:
    """An axis's complex time points, and whether they start at half a dwell."""
    points = toml.value(table["points"], "points", "count") if "points" in table else None
    limits.require(points or 0, limits.GRID_POINTS, "time points")
    return points, bool(toml.flag(table, "half_dwell"))


def _sampling_row(points: int | None, half_dwell: bool) -> dict[str, Any]:
    return {key: value for key, value in zip(_SAMPLING_KEYS, (points, half_dwell)) if value}


def _scattering(top: dict[str, Any], tables: Sequence[dict[str, Any]], *, implied: bool) -> Scattering | None:
    tables = [table for table in tables if not _is_conventional(table)]
    stated = top.keys() & _SCATTERED_KEYS or any(table.keys() & _SAMPLING_KEYS for table in tables)
    if not (stated or implied):
        return None
    counts_from = top.get("counts_from")
    if counts_from not in (None, 0, 1) or isinstance(counts_from, bool | float):
        raise PrcalcError("'counts_from' must be 0 or 1, the number that the schedule gives to the first increment")
    grid, half_dwell = zip(*map(_sampling, tables)) if tables else ((), ())
    return Scattering(grid, half_dwell, toml.word(top, "schedule"), toml.word(top, "file"), counts_from)


def quadratures(top: dict[str, Any], labels: Sequence[str]) -> tuple[Quadrature, ...]:
    """The `rows` of an experiment file or a sequence."""
    found: dict[str, Quadrature] = {}
    for number, row in enumerate(toml.rows(top, "rows"), 1):
        with blaming(f"rows, entry {number}"):
            table = toml.table(row, ("axis", *_ROW_FIELDS))
            label, mode = toml.choice(table, "axis", labels), toml.choice(table, "mode", MODES)
            if label in found:
                raise PrcalcError(f"names axis {label} again; list each axis once")
            phase = toml.value(table["phase"], "phase", "number") if "phase" in table else None
            flip, always = bool(toml.flag(table, "flip")), toml.flag(table, "always")
            found[label] = Quadrature(label, mode, flip, phase, always, toml.word(table, "parameter"))
    return tuple(found.values())


def _axis(table: dict[str, Any]) -> Axis:
    for key in _AXIS_KEYS[:-1]:
        if key not in table:
            raise PrcalcError(f"has no '{key}'; an axis needs label, obs (MHz), sw (Hz) and carrier (ppm)")
    if not isinstance(table["label"], str):
        raise PrcalcError("'label' must be text in quotes, such as \"N\"")
    obs, sw = (toml.value(table[key], key, "positive") for key in ("obs", "sw"))
    size = toml.value(table.get("size", DEFAULT_SIZE), "size", "count")
    return Axis(table["label"].strip(), obs, sw, toml.value(table["carrier"], "carrier", "number"), size)


def _entry(row: Any, count: int, place: str, conventional: Axis | None) -> Entry:
    table = toml.table(row, ("file", "angles", "angle", *_FIELDS, "exclude"))
    file, angles = table.get("file"), table.get("angles")
    if file is not None and not (isinstance(file, str) and file.isprintable() and file):
        raise PrcalcError("'file' must be a name in quotes, with / between directories")
    if ("angle" in table) == ("angles" in table):
        raise PrcalcError("needs either 'angles = [...]', one to each axis, or with two axes 'angle = ...'")
    if "angle" in table:
        if count != 2:
            raise PrcalcError(f"'angle' is for two axes; with {count}, give 'angles', one to each axis")
        direction = directions.from_planar_angle(toml.value(table["angle"], "angle", "number"))
    elif not isinstance(angles, list) or len(angles) != count:
        found = len(angles) if isinstance(angles, list) else 1
        if conventional:
            raise PrcalcError(f"has {found} angles; list {count}, one to each axis but {conventional.label}")
        commas = ", with a point for decimals" * (found > count)
        raise PrcalcError(f"has {found} angles for {count} axes; list {count} angles, one to each axis{commas}")
    else:
        direction = directions.from_angles([toml.value(angle, "angles", "number") for angle in angles], place)
    fields = {field: toml.value(table[key], key, kind) for key, (field, kind) in _FIELDS.items() if key in table}
    return Entry(direction, file, exclude=bool(toml.flag(table, "exclude")), **fields)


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

    def quadrature_row(row: Quadrature) -> dict[str, Any]:
        plain = Quadrature(row.label, "")
        stated = {key: getattr(row, f) for key, f in _ROW_FIELDS.items() if getattr(row, f) != getattr(plain, f)}
        return {"axis": row.label} | stated

    axis_rows = [axis_row(axis) for axis in experiment.axes]
    if whole := experiment.conventional:
        sampling = _sampling_row(whole.processing.points, whole.processing.half_dwell)
        axis_rows.append(axis_row(whole) | {"tilted": False} | sampling)
    scattering = None if experiment.entries else experiment.scattered  # angles planned on its axes replace it
    lines = [f"version = {VERSION}"]
    if experiment.kind:
        lines.append(f"kind = {_toml(experiment.kind)}")
    if scattering:
        lines += [f"{key} = {_toml(v)}" for key in _SCATTERED_KEYS if (v := getattr(scattering, key)) is not None]
        for row, points, late in zip(axis_rows, scattering.grid, scattering.half_dwell):
            row |= _sampling_row(points, late)
    if experiment.height_scale != 1:
        lines.append(f"height_scale = {experiment.height_scale:.7g}")
    if experiment.direct:
        lines.append(f"direct = {_toml(axis_row(experiment.direct))}")
    lines += ["axes = [", *(f"  {_toml(row)}," for row in axis_rows), "]"]
    if experiment.rows:
        lines += ["rows = [", *(f"  {_toml(quadrature_row(row))}," for row in experiment.rows), "]"]
    if scattering:
        return "\n".join([*lines, ""])
    lines.append("projections = [" if experiment.separated else "tilts = [")
    return "\n".join([*lines, *(f"  {_toml(entry_row(entry))}," for entry in experiment.entries), "]", ""])


def write_experiment(experiment: Experiment, target: Place = "-", *, overwrite: bool = False) -> None:
    """Write an experiment file. Its file names are relative to where it lies."""
    atomic.write_text(target, text_of(experiment), overwrite)
