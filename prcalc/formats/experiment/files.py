"""The experiment file, `experiment.toml`."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from prcalc.errors import PrcalcError, blaming, chosen
from prcalc.formats.experiment import control
from prcalc.formats.io import atomic, toml
from prcalc.formats.io.source import Place, Source
from prcalc.formats.io.text import read_text
from prcalc.formats.io.toml import COUNT, FLAG, NUMBER, POSITIVE, TEXT, WORD
from prcalc.model import directions, limits
from prcalc.model.axis import Axis, Processing
from prcalc.model.directions import Direction
from prcalc.model.experiment import MODES, Entry, Experiment, Quadrature, Scattering, checked_kind

VERSION = 3
FILE_NAME = "experiment.toml"
DEFAULT_SIZE = 128

_AXIS = {"label": WORD, "obs": POSITIVE, "sw": POSITIVE, "carrier": NUMBER, "size": COUNT}
_NEEDED = ("label", "obs", "sw", "carrier")
_SAMPLING = {"points": COUNT, "half_dwell": FLAG}  # of an axis that is not tilted
_SCATTERED = {
    "schedule": WORD,
    "file": WORD,
    "counts_from": toml.number("0 or 1, the schedule's number for the first increment", lambda n: n in (0, 1), int),
}
_ENTRY = {
    "sw": POSITIVE, "points": COUNT, "carrier": NUMBER, "scans": COUNT,
    "scale": toml.number("a number other than 0 (to leave it out, write exclude = true)", bool),
    "shift_hz": NUMBER, "phase": NUMBER, "fold_sign": toml.number("1 or -1", lambda n: abs(n) == 1, lambda n: n < 0),
    "direct_shift_hz": NUMBER, "direct_phase": NUMBER, "exclude": FLAG,
}  # fmt: skip
_ENTRIES = toml.rows(toml.table(file=TEXT, angles=toml.rows(NUMBER), angle=NUMBER, **_ENTRY))
_ROW = {"mode": WORD, "flip": FLAG, "phase": NUMBER, "always": FLAG, "parameter": WORD}
ROWS = toml.rows(toml.table("axis", "mode", axis=WORD, **_ROW))
_KEYS = {
    "direct": toml.table(*_NEEDED, **_AXIS),
    "axes": toml.rows(toml.table(*_NEEDED, **_AXIS, tilted=FLAG, **_SAMPLING)),
    "projections": _ENTRIES, "tilts": _ENTRIES, "height_scale": POSITIVE, "rows": ROWS, "kind": WORD, **_SCATTERED,
}  # fmt: skip
_FIELDS = {  # of Entry and Quadrature, where they differ from the keys
    "sw": "sw_hz", "carrier": "carrier_ppm", "phase": "phase_deg", "direct_phase": "direct_phase_deg",
    "fold_sign": "half_dwell",
}  # fmt: skip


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
        top = toml.document(text, "experiment file", "prcalc-experiment", VERSION, _KEYS)
        if "axes" not in top:
            raise PrcalcError("has no 'axes'; list the indirect axes, each with label, obs, sw and carrier")
        if "projections" in top and "tilts" in top:
            raise PrcalcError("has both 'projections' and 'tilts'; keep them in separate files")
        tilted, untilted = ([row for row in top["axes"] if row.get("tilted", True) == wanted] for wanted in (1, 0))
        if len(untilted) > 1 or (untilted and len(tilted) < 2):
            raise PrcalcError(
                f"has 'tilted = false' on {len(untilted)} of its {len(top['axes'])} axes; "
                "give it to one axis only, beside two or more that are tilted"
            )
        kind = "tilts" if "tilts" in top else "projections"
        entries = []
        for number, row in enumerate(top.get(kind, ()), 1):
            with blaming(place := f"{kind[:-1]} {number}"):
                direction = _direction(row, len(tilted), f"{name}: {place}", [axis["label"] for axis in untilted])
            entries.append(Entry(direction, row.get("file"), **_fields(row, _ENTRY)))
        scattering = _scattering(top, tilted, implied=scattered and not (entries or untilted))
        if scattering and (entries or untilted):
            raise PrcalcError(
                "mixes projections with the keys of scattered data ('schedule', 'file', 'counts_from', and a tilted "
                "axis's 'points' and 'half_dwell'); 'file' and 'points' of a projection go in its own braces"
            )
        return Experiment(
            tuple(map(_axis, tilted)),
            tuple(entries),
            _axis(top["direct"]) if "direct" in top else None,
            kind == "projections",
            top.get("height_scale", 1.0),
            name,
            quadratures(top.get("rows", ()), [row["label"] for row in top["axes"]]),
            tuple(replace(_axis(row), processing=_processing(row)) for row in untilted),
            scattering,
            checked_kind(top.get("kind")),
        )


def _fields(row: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {_FIELDS.get(key, key): row[key] for key in keys if key in row}


def _stated(value: object, plain: object, keys: Iterable[str]) -> dict[str, Any]:
    """The inverse of `_fields`, for those that differ from a `plain` value's."""
    fields = {key: _FIELDS.get(key, key) for key in keys}
    return {
        key: getattr(value, field) for key, field in fields.items() if getattr(value, field) != getattr(plain, field)
    }


def _axis(row: dict[str, Any]) -> Axis:
    return Axis(row["label"], row["obs"], row["sw"], row["carrier"], row.get("size", DEFAULT_SIZE))


def _processing(row: dict[str, Any]) -> Processing:
    limits.require(row.get("points", 0), limits.GRID_POINTS, f"time points on axis '{row['label']}'")
    return Processing.of(row.get("points", 0), None, row.get("half_dwell", False))


def _scattering(top: dict[str, Any], axes: Sequence[dict[str, Any]], *, implied: bool) -> Scattering | None:
    if not (implied or top.keys() & _SCATTERED or any(row.keys() & _SAMPLING for row in axes)):
        return None
    records = list(map(_processing, axes))
    grid, half_dwell = tuple(one.points or None for one in records), tuple(one.half_dwell for one in records)
    return Scattering(grid, half_dwell, **_fields(top, _SCATTERED))


def quadratures(rows: Sequence[dict[str, Any]], labels: Sequence[str]) -> tuple[Quadrature, ...]:
    """From the `ROWS` of an experiment file or a sequence."""
    found: dict[str, Quadrature] = {}
    for number, row in enumerate(rows, 1):
        with blaming(f"row {number}"):
            label, mode = chosen(row["axis"], labels, "axis"), chosen(row["mode"], MODES, "mode")
            if label in found:
                raise PrcalcError(f"names axis {label} again; list each axis once")
            found[label] = Quadrature(label, **_fields(row | {"mode": mode}, _ROW))
    return tuple(found.values())


def _direction(row: dict[str, Any], count: int, place: str, untilted: Sequence[str]) -> Direction:
    if ("angle" in row) == ("angles" in row):
        raise PrcalcError("needs either 'angles = [...]', one to each axis, or with two axes 'angle = ...'")
    if "angle" in row:
        if count != 2:
            raise PrcalcError(f"'angle' is for two axes; with {count}, give 'angles', one to each axis")
        return directions.from_planar_angle(row["angle"])
    if (found := len(row["angles"])) != count:
        but = "".join(f" but {label}" for label in untilted) or ", with a point for decimals" * (found > count)
        raise PrcalcError(f"has {found} angles for {count} axes; list {count}, one to each axis{but}")
    return directions.from_angles(row["angles"], place)


def _toml(value: Any) -> str:
    """On one line, for a file that people edit; tomli-w would give every angle a line of its own."""
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    return f"{value:.10g}" if math.isfinite(value) else "nan"


def text_of(experiment: Experiment) -> str:
    def axis_row(axis: Axis, points: int | None = None, half_dwell: bool = False, **more: Any) -> dict[str, Any]:
        values = axis.label, axis.obs_mhz, axis.sw_hz, float(axis.ppm(axis.size // 2)), axis.size
        return dict(zip(_AXIS, values)) | more | {key: n for key, n in zip(_SAMPLING, (points, half_dwell)) if n}

    def entry_row(entry: Entry) -> dict[str, Any]:
        row: dict[str, Any] = {"file": entry.file} if entry.file else {}
        row["angles"] = [round(angle, 6) for angle in directions.to_angles(entry.direction)]
        row |= _stated(entry, Entry(()), _ENTRY)
        return row if entry.half_dwell is None else row | {"fold_sign": -1 if entry.half_dwell else 1}

    def listed(key: str, rows: Iterable[dict[str, Any]]) -> list[str]:
        return [f"{key} = [", *(f"  {_toml(row)}," for row in rows), "]"]

    scattering = None if experiment.entries else experiment.scattered  # angles planned on its axes replace it
    top: dict[str, Any] = {"version": VERSION, "kind": experiment.kind}
    axes = list(map(axis_row, experiment.axes))
    if scattering:
        top |= _stated(scattering, Scattering((), ()), _SCATTERED)
        axes = list(map(axis_row, experiment.axes, scattering.grid, scattering.half_dwell))
    axes += [axis_row(a, a.processing.points, a.processing.half_dwell, tilted=False) for a in experiment.untilted]
    top["height_scale"] = None if experiment.height_scale == 1 else float(f"{experiment.height_scale:.7g}")
    top["direct"] = experiment.direct and axis_row(experiment.direct)
    lines = [f"{key} = {_toml(value)}" for key, value in top.items() if value is not None] + listed("axes", axes)
    if experiment.rows:
        lines += listed("rows", ({"axis": r.label} | _stated(r, Quadrature("", ""), _ROW) for r in experiment.rows))
    if not scattering:
        lines += listed("projections" if experiment.separated else "tilts", map(entry_row, experiment.entries))
    return "\n".join([*lines, ""])


def write_experiment(experiment: Experiment, target: Place = "-", *, overwrite: bool = False) -> None:
    """Write an experiment file. Its file names are relative to where it lies."""
    atomic.write_text(target, text_of(experiment), overwrite)
