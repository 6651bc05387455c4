"""Peak tables in any format: recognised by content, written by extension."""

from prcalc.errors import PrcalcError
from prcalc.formats import atomic, tab
from prcalc.formats.source import Place, Source
from prcalc.formats.text import read_text
from prcalc.model.peaks import PeakTable


def read_peaks(source: Place = "-") -> PeakTable:
    """Read a peak table."""
    with Source(source) as opened:
        return parse_peaks(read_text(opened, "a peak table"), opened.name)


def parse_peaks(text: str, name: str) -> PeakTable:
    if not tab.recognises(text):
        raise PrcalcError(f"{name}: is no peak table")
    return tab.parse(text, name)


def require_peaks_writable(target: Place, overwrite: bool, format: str | None = None) -> None:
    """Refuse now what `write_peaks` would refuse later."""
    atomic.require_free(target, overwrite)


def write_peaks(peaks: PeakTable, target: Place = "-", *, overwrite: bool = False, format: str | None = None) -> None:
    """Write a peak table, whole or not at all."""
    atomic.write_text(target, tab.text_of(peaks), overwrite)
