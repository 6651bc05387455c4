"""NMRPipe's text tables (`.tab`), of peaks or of anything else."""

import re
from collections.abc import Mapping

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.formats import records
from prcalc.model.arrays import Array
from prcalc.model.axis import LETTERS
from prcalc.model.peaks import PeakTable, Table

_KEYWORDS = ("VARS", "FORMAT", "REMARK", "DATA", "NULLVALUE", "NULLSTRING")
_NULL = -666


def recognises(text: str) -> bool:
    return bool(re.search(r"^[ \t]*VARS\s", text, re.MULTILINE | re.IGNORECASE))


def parse_table(text: str, name: str) -> Table:
    names: list[str] = []
    rows, shard = [], None
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        keyword = words[0].upper() if words else "#"
        if keyword == "VARS":
            names = [word.upper() for word in words[1:]]
        elif keyword == "REMARK":
            with blaming(name):
                shard = records.parse_shard(" ".join(words[1:])) or shard
        elif names and keyword not in _KEYWORDS and not keyword.startswith("#"):
            if len(words) != len(names):
                raise PrcalcError(
                    f"{name}: line {number} has {len(words)} values for {len(names)} columns; complete it"
                )
            rows.append(words)
    return Table({title: _column([row[at] for row in rows]) for at, title in enumerate(names)}, name, shard)


def _column(cells: list[str]) -> Array:
    for kind in int, float:
        try:
            values = np.array([kind(cell) for cell in cells])
            return np.where(values == _NULL, np.nan, values) if (values == _NULL).any() else values
        except (ValueError, OverflowError):
            pass
    return np.array(cells)


def parse(text: str, name: str) -> PeakTable:
    table = parse_table(text, name)
    columns = dict(table.columns)
    letters = [letter for letter in LETTERS if f"{letter}_PPM" in columns]
    if not letters:
        raise PrcalcError(f"{name}: has no X_PPM column; a peak table needs positions in ppm")
    labels = dict(re.findall(r"^[ \t]*DATA\s+([XYZABC])_AXIS[ \t]+(\S+)", text, re.MULTILINE))
    ppm = np.column_stack([columns.pop(f"{letter}_PPM") for letter in letters]).astype(float)
    widths = [columns.pop(f"{letter}W_HZ") for letter in letters if f"{letter}W_HZ" in columns]
    height, volume = columns.pop("HEIGHT", np.full(len(ppm), np.nan)).astype(float), columns.pop("VOL", None)
    columns.pop("INDEX", None)
    width_hz = np.column_stack(widths).astype(float) if len(widths) == len(letters) else None
    known = tuple(labels.get(letter, "") for letter in letters)
    return PeakTable(known, ppm, height, width_hz, volume, None, columns, name=name, shard=table.shard)


def _code(title: str, values: Array) -> str:
    if values.dtype.kind in "iub":
        return "%5d"
    if values.dtype.kind != "f":
        return "%s"
    return (
        "%10.5f"
        if title.endswith("_PPM") and title[0] != "D"
        else "%9.3f"
        if title.endswith(("_HZ", "_AXIS"))
        else "%+e"
    )


def _text(columns: Mapping[str, Array], remarks: list[str]) -> str:
    codes = [_code(title, values) for title, values in columns.items()]
    cells = [
        [re.sub(r"\s+", "_", cell) or "None" for cell in values.astype(str)]
        if code == "%s"
        else np.nan_to_num(values, nan=_NULL).tolist()
        for code, values in zip(codes, columns.values())
    ]
    missing = any(values.dtype.kind == "f" and np.isnan(values).any() for values in columns.values())
    head = [*remarks, "VARS   " + " ".join(columns), "FORMAT " + " ".join(codes), *[f"NULLVALUE {_NULL}"] * missing, ""]
    return "\n".join([*head, *(" ".join(codes) % row for row in zip(*cells)), ""])


def table_text(table: Table) -> str:
    return _text(table.columns, [f"REMARK {records.shard_text(table.shard)}"] if table.shard else [])


def text_of(peaks: PeakTable) -> str:
    letters = LETTERS[: len(peaks.labels)]
    remarks = [f"REMARK {records.shard_text(peaks.shard)}"] if peaks.shard else []
    columns: dict[str, Array] = {"INDEX": np.arange(1, len(peaks) + 1)}
    for letter, axis, ppm in zip(letters, peaks.axes or (), peaks.ppm.T):
        remarks.append(
            f"DATA {letter}_AXIS {axis.label} 1 {axis.size} {axis.ppm(0):.5f}ppm {axis.ppm(axis.size - 1):.5f}ppm"
        )
        columns[f"{letter}_AXIS"] = axis.index_of_ppm(ppm) + 1
    if not peaks.axes:
        remarks += [f"DATA {letter}_AXIS {label}" for letter, label in zip(letters, peaks.labels) if label]
    columns |= {f"{letter}_PPM": ppm for letter, ppm in zip(letters, peaks.ppm.T)}
    if peaks.width_hz is not None:
        columns |= {f"{letter}W_HZ": width for letter, width in zip(letters, peaks.width_hz.T)}
    columns["HEIGHT"] = peaks.height
    if peaks.volume is not None:
        columns["VOL"] = peaks.volume
    return _text(columns | {title: values for title, values in peaks.columns.items() if title not in columns}, remarks)
