"""TopSpin's `peaklist.xml`. F1 is the slowest axis, so the direct one comes last."""

import re
from dataclasses import replace
from xml.etree import ElementTree

from prcalc.errors import PrcalcError
from prcalc.formats.io.delimited import Sheet
from prcalc.formats.peaks import columns as peak_columns
from prcalc.formats.peaks import sheets
from prcalc.model import limits
from prcalc.model.axis import LETTERS
from prcalc.model.peaks import PeakTable

_MOST_AXES = 4
_AXES = "prcalc axes:"  # in the details of the picking, F1 first


def recognises(text: str) -> bool:
    return text.lstrip().startswith("<") and bool(re.search(r"<PeakList[\s>/\d]", text[:4096]))


def parse(text: str, name: str) -> PeakTable:
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise PrcalcError(f"is no whole XML file ({error}); save the list again from TopSpin") from None
    counts = {int(found[1]) for one in root.iter() if (found := re.fullmatch(r"Peak(?:List)?([1-4])D", one.tag))}
    if len(counts) != 1:
        raise PrcalcError("holds no peak list, or lists of different dimensions; save one list from TopSpin")
    (count,) = counts
    titles = [*(f"F{at + 1}" for at in range(count)), "intensity", "annotation"]
    rows = [[one.get(title, "").strip() for title in titles] for one in root.iter(f"Peak{count}D")]
    limits.require(len(rows), limits.PEAKS, "peaks")
    _, _, stated = (root.findtext(".//PeakPickDetails") or "").partition(_AXES)
    labels = stated.partition("\n")[0].split()
    names = [*(f"{letter}_PPM" for letter in LETTERS[:count]), "HEIGHT", "ASS"]
    sheet = Sheet(titles, list(enumerate(rows, 1)), counted="peak")
    peaks = sheets.peaks_of(sheet, names, labels if len(labels) == count else [""] * count)
    # TopSpin's format calls for an intensity, so a list that has none holds zeros.
    height = peaks.height if peaks.height.any() else peaks.height * float("nan")
    return replace(peaks, height=height, ordered=False, backwards=True).transposed(range(count)[::-1])


def text_of(peaks: PeakTable) -> str:
    count = len(peaks.labels)
    if count > _MOST_AXES:
        raise PrcalcError(
            f"{peaks.name}: has {count} axes, and TopSpin's lists at most {_MOST_AXES}; write a .tab file"
        )
    root = ElementTree.Element("PeakList")
    listed = ElementTree.SubElement(root, f"PeakList{count}D")
    header = ElementTree.SubElement(listed, f"PeakList{count}DHeader", creator="prcalc")
    labels = " ".join(map(peak_columns.one_word, peaks.labels[::-1]))
    ElementTree.SubElement(header, "PeakPickDetails").text = f"{_AXES} {labels}" if all(peaks.labels) else ""
    columns = {f"F{at}": peak_columns.cells_of("X_PPM", ppm, "") for at, ppm in enumerate(peaks.ppm.T[::-1], 1)}
    columns["annotation"] = [re.sub(r"[\x00-\x1f]", " ", label) for label in peak_columns.peak_labels(peaks, -1)]
    columns["intensity"] = peak_columns.cells_of("HEIGHT", peaks.height, "0")
    for cells in zip(*columns.values()):
        ElementTree.SubElement(listed, f"Peak{count}D", {k: v for k, v in zip(columns, cells) if v}, type="0")
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
