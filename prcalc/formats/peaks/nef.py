"""Peak lists in the NMR Exchange Format, 1.1. What it has no tag for goes under tags that start with prcalc_."""

import re
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from prcalc import __version__
from prcalc.errors import PrcalcError, blaming
from prcalc.formats.io.delimited import Row, Sheet
from prcalc.formats.peaks import columns as peak_columns
from prcalc.formats.peaks import sheets, star
from prcalc.formats.peaks.columns import NOTE
from prcalc.model import assignments
from prcalc.model.assignments import Atom
from prcalc.model.axis import LETTERS
from prcalc.model.peaks import PeakTable

_OURS = "prcalc_"
_SPECTRUM = "nef_nmr_spectrum"
_ATOM_TAGS = ("chain_code", "sequence_code", "residue_name", "atom_name")
_SEQUENCE_TAGS = ("index", *_ATOM_TAGS[:3], "linking", "residue_variant", "cis_peptide")
_SHIFT_TAGS = (*_ATOM_TAGS, "value", "value_uncertainty", "element", "isotope_number")
_TRANSFER_TAGS = ("dimension_1", "dimension_2", "transfer_type", "is_indirect")
_SHIFT_LIST = "nef_chemical_shift_list"

Rows = Sequence[Sequence[str]]


def _tags(count: int) -> dict[str, str]:
    """The standard's tags for numbers, in its order, and NMRPipe's names for them."""
    tags = {"peak_id": "INDEX", "volume": "VOL", "volume_uncertainty": "DVOL"}
    tags |= {"height": "HEIGHT", "height_uncertainty": "DHEIGHT"}
    for k, letter in enumerate(LETTERS[:count], 1):
        tags |= {f"position_{k}": f"{letter}_PPM", f"position_uncertainty_{k}": f"D{letter}_PPM"}
    return tags


def parse(text: str, name: str, part: str | None = None) -> PeakTable:
    frames = star.frames(text)
    spectra = {
        frame.name.removeprefix(f"{_SPECTRUM}_"): (axes, star.loop_of(frame, "_nef_peak"))
        for frame in frames
        if (axes := star.loop_of(frame, "_nef_spectrum_dimension"))
    }
    if not spectra:
        if any(star.loop_of(frame, loop) for frame in frames for loop in ("_nef_chemical_shift", "_atom_chem_shift")):
            raise PrcalcError("holds shifts but no NEF peak list; simulate --sequence HNCO makes peaks from them")
        raise PrcalcError("holds no NEF peak list; export it again with its spectra")
    usable = {key: len(axes.rows) <= len(LETTERS) and bool(loop and loop.rows) for key, (axes, loop) in spectra.items()}
    chosen = star.choose(usable, part and part.removeprefix(f"{_SPECTRUM}_"), "peak list", name)
    with blaming(f"spectrum {chosen}"):
        return _peaks(*spectra[chosen])


def _peaks(axes: Sheet, loop: Sheet | None) -> PeakTable:
    count = len(axes.rows)
    sheets.require_dimensions(count)
    ids = star.cells(axes, "dimension_id")
    if sorted(ids) != [str(k + 1) for k in range(count)]:
        raise PrcalcError(f"its dimensions are not numbered 1 to {count}; export it again")
    for unit in star.cells(axes, "axis_unit"):
        if unit.lower() != "ppm":
            raise PrcalcError(f"has an axis in {unit or 'no unit'}; export it with positions in ppm")
    codes = star.cells(axes, f"{_OURS}label", "ccpn_axis_code", "axis_code")
    labels = [code for _, code in sorted(zip(ids, codes))]
    tags = _tags(count)
    loop = loop or Sheet(list(tags), [])
    for k in range(1, count + 1):
        if f"position_{k}" not in loop.titles:
            raise PrcalcError(f"its peaks have no position_{k}; export it again")
    atoms = [
        [Atom(*parts).text for parts in zip(*(star.cells(loop, f"{tag}_{k + 1}") for tag in _ATOM_TAGS))]
        for k in range(count)
    ]
    # Rows that share a peak_id and a position are one peak, with the assignments that it may have.
    places = zip(*(loop.numbers(loop.titles.index(f"position_{k + 1}"), required=True).tolist() for k in range(count)))
    peaks: dict[object, tuple[Row, list[tuple[str, ...]]]] = {}
    for row, peak_id, place, choice in zip(loop.rows, star.cells(loop, "peak_id"), places, zip(*atoms)):
        peaks.setdefault((peak_id or row[0], place), (row, []))[1].append(choice)
    kept = [
        at
        for at, tag in enumerate(loop.titles)
        if tag != "index"
        and not tag.startswith(_ATOM_TAGS)
        and ((tag.startswith("position_") and tag[9:].isdecimal()) or any(loop.cells(at)))
    ]
    titles = [loop.titles[at] for at in kept] + [f"{letter}_ASS" for letter in LETTERS[:count]]
    rows = [(line, [cells[at] for at in kept] + list(assignments.either(all))) for (line, cells), all in peaks.values()]
    tags["ccpn_comment"] = NOTE
    names = [tags.get(title) or peak_columns.column_name(title.removeprefix(_OURS)) for title in titles]
    return replace(sheets.peaks_of(Sheet(titles, rows, loop.counted), names, labels), ordered=False)


def text_of(peaks: PeakTable) -> str:
    return project_text([spectrum_frame(peaks)], sequence_of(peaks))


def spectrum_frame(
    peaks: PeakTable, name: str = "prcalc", tags: Mapping[str, str] | None = None, transfers: Rows = ()
) -> Any:
    """`tags` are further ones of the frame. A row of `transfers` has two dimensions, a type and is_indirect."""
    about = {"num_dimensions": str(len(peaks.labels)), "chemical_shift_list": f"{_SHIFT_LIST}_prcalc", **(tags or {})}
    loops = {
        "_nef_spectrum_dimension": _dimensions(peaks),
        "_nef_spectrum_dimension_transfer": _by_tag(_TRANSFER_TAGS, transfers),
        "_nef_peak": _peak_loop(peaks),
    }
    return _frame(_SPECTRUM, f"_{name}", about, loops)


def project_text(spectra: Sequence[Any], sequence: Rows, shifts: Rows = ()) -> str:
    """A row of `sequence` has chain, number, residue and linking; one of `shifts` has NEF's eight tags in order."""
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S")
    about = {"format_name": "nmr_exchange_format", "format_version": "1.1", "program_name": "prcalc"}
    about |= {"program_version": __version__, "creation_date": now, "uuid": f"prcalc-{now}-{secrets.randbelow(10**10)}"}
    residues = _by_tag(_SEQUENCE_TAGS, [(str(at), *row, "", "") for at, row in enumerate(sequence, 1)])
    entry = star.library().Entry.from_scratch("nef_prcalc")
    for frame in (
        _frame("nef_nmr_meta_data", "", about, {}),
        _frame("nef_molecular_system", "", {}, {"_nef_sequence": residues}),
        _frame(_SHIFT_LIST, "_prcalc", {}, {"_nef_chemical_shift": _by_tag(_SHIFT_TAGS, shifts)}),
        *spectra,
    ):
        entry.add_saveframe(frame)
    # Programs that read with pynmrstar warn of every loop without rows.
    return str(entry.format(skip_empty_loops=True, show_comments=False))


def _by_tag(tags: Sequence[str], rows: Rows) -> dict[str, Sequence[str]]:
    return {tag: [row[at] for row in rows] for at, tag in enumerate(tags)}


def _frame(
    category: str, suffix: str, tags: Mapping[str, str], loops: Mapping[str, Mapping[str, Sequence[str]]]
) -> Any:
    frame = star.library().Saveframe.from_scratch(category + suffix, f"_{category}")
    frame.add_tags([["sf_category", category], ["sf_framecode", category + suffix], *map(list, tags.items())])
    for name, columns in loops.items():
        frame.add_loop(star.loop(name, list(columns), [list(map(_value, row)) for row in zip(*columns.values())]))
    return frame


def _value(text: str) -> str:
    """pynmrstar cannot read these keywords back even in quotes."""
    return f"{text}_" if text.lower() in ("stop_", "loop_", "save_") else text or "."


def sequence_of(peaks: PeakTable) -> Rows:
    """The residues that the assignments name, with a break before each gap. Where a chain ends is not known."""
    texts = {text for row in peaks.assignments or () for choice in assignments.alternatives(row) for text in choice}
    atoms = sorted(map(assignments.atom_of, texts))
    named = {(a.chain, int(a.number)): a.residue for a in atoms if a.residue and re.fullmatch("-?[0-9]{1,9}", a.number)}
    last = dict(sorted(named))
    return [
        (chain, str(number), residue, "middle" if (chain, number + 1) in named or number == last[chain] else "break")
        for (chain, number), residue in sorted(named.items())
    ]


def _dimensions(peaks: PeakTable) -> dict[str, Sequence[str]]:
    count = len(peaks.labels)
    loop: dict[str, Sequence[str]] = {
        "dimension_id": [str(k + 1) for k in range(count)],
        "axis_unit": ["ppm"] * count,
        "axis_code": peak_columns.nuclei_of(peaks),
    }
    if peaks.axes:
        firsts = [float(axis.ppm(-axis.processing.first)) for axis in peaks.axes]
        lasts = [float(axis.ppm(axis.full_size - axis.processing.first)) for axis in peaks.axes]
        loop["spectrometer_frequency"] = [f"{axis.obs_mhz:.9g}" for axis in peaks.axes]
        loop["spectral_width"] = [f"{first - last:.9g}" for first, last in zip(firsts, lasts)]
        loop["value_first_point"] = [f"{first:.9g}" for first in firsts]
    return loop | {f"{_OURS}label": [peak_columns.one_word(label) for label in peaks.labels]}


def _peak_loop(peaks: PeakTable) -> dict[str, Sequence[str]]:
    count = len(peaks.labels)
    columns = peak_columns.columns_of(replace(peaks, assignments=None))
    cells = {name: peak_columns.cells_of(name, values, "", peaks) for name, values in columns.items()}
    for name, texts in cells.items():
        peak_columns.say_if_changed(name, texts, [text and _value(text) for text in texts])
    assigned = peaks.assignments or [("",) * count] * len(peaks)
    rows = [(at, choice) for at, own in enumerate(assigned) for choice in assignments.alternatives(own)]

    def spread(name: str) -> list[str]:
        values = cells.pop(name, [""] * len(peaks))
        return [values[at] for at, _ in rows]

    loop: dict[str, Sequence[str]] = {"index": [str(at + 1) for at in range(len(rows))]}
    loop |= {tag: spread(name) for tag, name in _tags(count).items()}
    for k in range(count):
        atoms = [assignments.atom_of(" ".join(choice[k].split())) for _, choice in rows]
        loop |= {f"{tag}_{k + 1}": [atom[part] for atom in atoms] for part, tag in enumerate(_ATOM_TAGS)}
    return loop | {_OURS + peak_columns.column_name(name).lower(): spread(name) for name in list(cells)}
