"""NMRPipe's text tables (`.tab`), of peaks or of anything else."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.io import delimited
from prcalc.formats.io.delimited import Row, Sheet
from prcalc.formats.io.unread import warn_of_unread_rows
from prcalc.formats.peaks import columns as peak_columns
from prcalc.formats.peaks import nmrdraw, sheets
from prcalc.formats.peaks.cells import text_column, typed_column
from prcalc.formats.spectra import records
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import LETTERS
from prcalc.model.peaks import PeakTable, Table
from prcalc.model.shard import Shard

_VARS = re.compile(r'^[ \t"]*VARS"?([ \t,;])[ \t"]*[a-z_]', re.MULTILINE | re.IGNORECASE)
_PRINTED = re.compile(r"([-+]\d\.\d{6}e[-+]\d\d)*+")
_KIND = re.compile(r"^Experiment: ([\w()+.-]{1,16})$", re.ASCII)
_NULL = -666


@dataclass
class _Content:
    titles: list[str] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)  # by the letter of the axis
    shards: set[Shard] = field(default_factory=set)
    kinds: set[str] = field(default_factory=set)
    null_value: float | None = _NULL
    null_string: str = "*"

    @property
    def shard(self) -> Shard | None:
        """Several that were joined with cat are no shard any more."""
        return next(iter(self.shards)) if len(self.shards) == 1 else None

    @property
    def texts(self) -> list[str]:
        return [title for title, code in zip(self.titles, self.codes) if code.lower().endswith("s")]

    def sheet(self) -> Sheet:
        """With its null markers made empty."""
        start = f"{self.null_value or 0:+e}"[:2].lstrip("+")
        texts = {self.titles.index(title) for title in self.texts}
        for _, cells in self.rows:
            for at, cell in enumerate(cells):
                null = cell.lstrip("+").startswith(start) and delimited.number(cell) == self.null_value is not None
                if (null and at not in texts) or cell in (self.null_string, "None"):
                    cells[at] = ""
        return Sheet(self.titles, self.rows)


def recognises(text: str) -> bool:
    return bool(_VARS.search(text))


def _content(text: str) -> _Content:
    content, found = _Content(), _VARS.search(text)
    if not found:
        raise PrcalcError("has no VARS line to name its columns; check the name")
    for number, line in enumerate(text.split("\n"), 1):
        # A table that has been through a spreadsheet.
        line = line[1:-1] if line.startswith('"') and line.endswith('"') and line.count('"') == 2 else line
        words = [cell for cell in delimited.split(line, found[1]) if cell] if found[1] in ",;" else line.split()
        keyword = words[0].upper() if words else ""
        if keyword == "VARS":
            limits.require(len(words), limits.COLUMNS, "columns")
            titles = [word.upper() for word in words[1:]]
            if content.titles not in ([], titles):
                raise PrcalcError(f"line {number} starts a second table with other columns; keep one in a file")
            content.titles = titles
        elif keyword == "FORMAT":
            content.codes = words[1:]
        elif keyword == "REMARK":
            content.shards |= set(filter(None, [records.parse_shard(" ".join(words[1:]))]))
            content.kinds |= set(_KIND.findall(" ".join(words[1:])))
        elif keyword == "DATA":
            if len(words) > 2 and re.fullmatch("._AXIS", words[1].upper()):
                letter, label = words[1][0].upper(), words[2]
                if content.rows and content.labels.get(letter, label) != label:
                    raise PrcalcError(f"line {number} starts a second table with other axes; keep one in a file")
                content.labels[letter] = label
        elif keyword == "NULLVALUE":
            content.null_value = delimited.number(words[-1])
        elif keyword == "NULLSTRING":
            content.null_string = words[-1]
        elif content.titles and not delimited.is_comment(line):
            width = len(content.titles)
            if len(words) != width and not (len(words) > width and words[width].startswith("#")):
                raise PrcalcError(
                    f"line {number} has {len(words)} values for {width} columns; "
                    "give one for each, or write the file again if it was cut short"
                )
            content.rows.append((number, words[:width]))
            limits.require(len(content.rows), limits.PEAKS, "rows")
    return content


def read_sheet(text: str) -> Sheet:
    return _content(text).sheet()


def parse_table(text: str, name: str) -> Table:
    with blaming(name):
        content = _content(text)
        sheet, texts = content.sheet(), content.texts
        columns = {
            title: text_column(sheet.texts(at)) if title in texts else typed_column(sheet, at)[0]
            for at, title in enumerate(sheet.titles)
        }
    return Table(columns, name, content.shard)


def is_cut(text: str, rows: int) -> bool:
    """Whether a shard has fewer rows than it says, or ends inside one."""
    stated = re.search(r"^REMARK rows (\d{1,9})\s*$", text, re.MULTILINE)
    return not text.endswith("\n") or bool(stated and rows < int(stated[1]))


def parse(text: str, name: str) -> PeakTable:
    with blaming(name):
        content = _content(text)
        peaks = replace(_peaks(content), name=name)
    warn_of_unread_rows(text, [line for line, _ in content.rows], name)
    return peaks


def _peaks(content: _Content) -> PeakTable:
    if {"RESID", "ATOMNAME", "SHIFT"} <= set(content.titles):
        raise PrcalcError(sheets.NOT_PEAKS)
    letters = [letter for letter in LETTERS if f"{letter}_PPM" in content.titles]
    for letter in LETTERS[: max(len(letters), 1)]:
        if letter not in letters:
            raise PrcalcError(f"has no {letter}_PPM column; a peak table needs its positions in ppm")
    labels = [content.labels.get(letter, "") for letter in letters]
    peaks = sheets.peaks_of(content.sheet(), content.titles, labels, content.texts)
    # What %+e spelt was no text of a user's, and other formats spell it better.
    spellings = {title: texts for title, texts in peaks.spellings.items() if not _PRINTED.fullmatch("".join(texts))}
    kind = next(iter(content.kinds)) if len(content.kinds) == 1 else None
    return replace(peaks, shard=content.shard, spellings=spellings, kind=kind)


def _code(title: str, values: Array) -> str:
    if values.dtype.kind != "f":
        return "%5d" if values.dtype.kind in "iub" else "%s"
    if re.fullmatch("._PPM", title):
        return "%10.5f"
    return "%9.3f" if re.fullmatch(".(W|_J)?_HZ|._AXIS", title) else "%+e"


def _text(
    columns: Mapping[str, Array], shard: Shard | None, remarks: Sequence[str] = (), peaks: PeakTable | None = None
) -> str:
    numbers = [values for values in columns.values() if values.dtype.kind in "if"]
    null = _NULL
    while null > 10**3 * _NULL and any((abs(values - null) < 1e-3).any() for values in numbers):
        null = 10 * null - 6  # a true -666 is not missing
    cells = [_cells(title, values, null, peaks) for title, values in columns.items()]
    head = [f"REMARK {records.shard_text(shard)}", f"REMARK rows {len(cells[0])}"] if shard else []
    head += remarks
    if null == _NULL and any(np.isnan(values).any() for values in numbers):
        head.append(f"REMARK {null} is a missing value")  # NMRPipe's usual one; nef-pipelines refuses NULLVALUE
    head += ["VARS   " + " ".join(columns), "FORMAT " + " ".join(map(_code, columns, columns.values()))]
    if null != _NULL:
        head.append(f"NULLVALUE {null}")
    return "\n".join([*head, "", *map(" ".join, zip(*cells)), ""])


def _cells(title: str, values: Array, null: int, peaks: PeakTable | None) -> list[str]:
    code = _code(title, values)
    if code == "%s":
        return [word or "None" for word in peak_columns.as_words(title, values.astype(str).tolist())]
    if peaks is not None and (texts := peak_columns.spelt(title, values, peaks)):
        width = min(max(map(len, texts)), 20)
        return [(text or str(null)).rjust(width) for text in texts]
    return [code % (value if value == value else null) for value in values.tolist()]


def table_text(table: Table, like: str = "") -> str:
    """With the DATA lines and the kind of experiment of the text `like`."""
    return _text(table.columns, table.shard, re.findall(r"^(?:DATA|REMARK Experiment:) .*", like, re.MULTILINE))


def text_of(peaks: PeakTable) -> str:
    ranges = [f" 1 {a.size} {a.ppm(0):.5f}ppm {a.ppm(a.size - 1):.5f}ppm" for a in peaks.axes or ()]
    remarks = [
        f"DATA {letter}_AXIS {peak_columns.one_word(label)}{extent}"
        for letter, label, extent in zip(LETTERS, peaks.labels, ranges or [""] * len(LETTERS))
        if label.strip()
    ]
    remarks = [f"REMARK Experiment: {peaks.kind}", *remarks] if peaks.kind else remarks
    return _text(nmrdraw.completed(peak_columns.columns_of(peaks), peaks), peaks.shard, remarks, peaks)
