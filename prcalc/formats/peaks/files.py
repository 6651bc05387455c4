"""Peak tables in any format: recognised by content, written by extension."""

import os
import re
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from prcalc.errors import OptionError, PrcalcError, blaming, chosen
from prcalc.formats.io import atomic
from prcalc.formats.io.source import Place, Source, is_standard
from prcalc.formats.io.text import read_text
from prcalc.formats.peaks import nef, nmrview, sheets, sparky, spreadsheet, star, tab, topspin, xeasy
from prcalc.formats.spectra import topspin_writer
from prcalc.model.peaks import PeakTable
from prcalc.report import log

# Each has text_of(peaks).
FORMATS: dict[str, ModuleType] = {"tab": tab, "sparky": sparky, "xeasy": xeasy, "nef": nef, "csv": spreadsheet}
_BARE = {"sparky-plain": sparky.plain_text_of, "topspin": topspin.text_of}  # labels, positions and heights only
WRITERS = {name: module.text_of for name, module in FORMATS.items()} | _BARE
SUFFIXES = {
    ".tab": "tab",
    ".list": "sparky",
    ".sparky": "sparky",
    ".peaks": "xeasy",
    ".nef": "nef",
    ".csv": "csv",
    ".xml": "topspin",
}
_NOT_PEAKS = (".ft", ".ft1", ".ft2", ".ft3", ".ft4", ".ucsf", ".nv", ".toml")
_NOT_WRITTEN = (".xpk", ".xpk2", ".tsv", ".xls", ".xlsx", ".str")
_LIKE_HEIGHT = re.compile(r"(?!D?HEIGHT_?ERR|D[A-Z]+$).*(HEIGHT|INTENS|AMPL|SIGNAL).*|I|INT_.*")
_LIKE_WIDTH = re.compile(r".*(WIDTH|FWH[HM]).*|LW.*|.*_LW(_.*)?|[XYZABC]W_PPM")
_WHOLE_EXPONENT = re.compile(r"\.\d{2,}[eE][-+]\d{2,}$")


def read_peaks(source: Place = "-") -> PeakTable:
    """Read an NMRPipe, Sparky, XEASY, NMRView, TopSpin, NEF or CSV peak list. FILE:NAME chooses one in a NEF file."""
    place, part = star.split_part(source)
    with Source(place) as opened:
        return parse_peaks(read_text(opened, "a peak table"), opened.name, part)


def parse_peaks(text: str, name: str, part: str | None = None) -> PeakTable:
    with blaming(name):
        peaks = replace(_parsed(text, name, part), name=name)
    _warn_of_unused_columns(peaks)
    return peaks


def _parsed(text: str, name: str, part: str | None) -> PeakTable:
    if topspin.recognises(text) and part is None:
        return topspin.parse(text, name)
    if star.is_version_2(text):
        raise PrcalcError(sheets.NOT_PEAKS)
    if star.recognises(text):
        return nef.parse(text, name, part)
    if part is not None:
        raise PrcalcError(f"is no NEF file, so it has no list '{part}'; name the file alone")
    _require_last_number(text)
    module = next((module for module in (tab, xeasy, nmrview, sparky) if module.recognises(text)), spreadsheet)
    peaks: PeakTable | None = module.parse(text, name)
    if peaks is None:
        raise PrcalcError(
            "is no NMRPipe, Sparky, XEASY, NMRView or NEF peak list, and no line of it has titles that name axes in "
            "ppm; check the name, or add a line of titles such as HN,N,CO,height"
        )
    return peaks


def _warn_of_unused_columns(peaks: PeakTable) -> None:
    """They are passed on as further columns, but their titles suggest that they were meant to count."""
    numbers = [name for name, values in peaks.columns.items() if values.dtype.kind in "if" and (values == values).any()]
    if not peaks.has_heights and (alike := list(filter(_LIKE_HEIGHT.fullmatch, numbers))):
        log.warning("%s: has no heights, as %s is not taken for one; title it 'height'", peaks.name, ", ".join(alike))
    if peaks.width_hz is None and (alike := list(filter(_LIKE_WIDTH.fullmatch, numbers))):
        log.warning(
            "%s: has no widths, as %s is not taken for one; give them in Hz, under titles such as 'HN width (Hz)'",
            *(peaks.name, ", ".join(alike)),
        )


def _require_last_number(text: str) -> None:
    """A file that is cut inside 1.25e+06 would still be read, with a height a million times too small."""
    *before, last = text.rsplit("\n", 3)[-3:]
    cut = re.search(r"\d[.eE+-]*$", last[-9:]) and not _WHOLE_EXPONENT.search(last[-40:])
    if cut and len(before) == 2 and all(_WHOLE_EXPONENT.search(line[-40:]) for line in before):
        raise PrcalcError("seems cut short inside its last number; write it again, or end its last line if it is whole")


def peak_format(target: Place, format: str | None = None) -> str:
    suffix = Path(target).suffix.lower()
    if topspin_writer.directory_of(target):
        raise OptionError(f"{os.fspath(target)}: the output is a peak table; name it pdata/N/peaklist.xml")
    if format is None and suffix in _NOT_PEAKS:
        raise OptionError(f"{os.fspath(target)}: the output is a peak table; name it .tab, .list, .peaks, .nef or .csv")
    name = SUFFIXES.get(f".{format.lower()}", format.lower()) if format else SUFFIXES.get(suffix, "tab")
    return chosen(name, WRITERS, "peak list format", "--format")


def require_peaks_writable(target: Place, overwrite: bool, format: str | None = None) -> None:
    """Refuse now what `write_peaks` would refuse later."""
    if peak_format(target, format) == "nef":
        with blaming("standard output" if is_standard(target) else os.fspath(target)):
            star.library()
    if os.path.isfile(target):
        topspin_writer.require_replaceable(Path(target).parent)
    atomic.require_free(target, overwrite)


def keeps_columns(format: str) -> bool:
    """Whether it has room for more than labels, positions and heights."""
    return format not in _BARE


def write_peaks(peaks: PeakTable, target: Place = "-", *, overwrite: bool = False, format: str | None = None) -> None:
    """Write whole or not at all. `format` is as --format; by default the extension decides."""
    require_peaks_writable(target, overwrite, format)
    name = peak_format(target, format)
    if peaks.shard and name != "tab":
        log.warning("only a .tab file records that it is a shard; merge cannot join %s", os.fspath(target))
    if format is None and Path(target).suffix.lower() in _NOT_WRITTEN:
        log.warning("%s: is written as an NMRPipe table, despite its name; --format offers others", os.fspath(target))
    atomic.write_text(target, WRITERS[name](peaks), overwrite)
