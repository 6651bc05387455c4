"""What `prcalc info` says of a spectrometer directory: how it was recorded, and what `import` would make of it."""

import math
from pathlib import Path

from prcalc.api.raw.options import Options
from prcalc.api.raw.sequence import sequence_of
from prcalc.errors import PrcalcError, blaming
from prcalc.formats.delays import list_in
from prcalc.formats.spectra import topspin
from prcalc.formats.vendors import directory
from prcalc.formats.vendors.programs import read_programs
from prcalc.model import directions
from prcalc.model.nuclei import nucleus_of_label
from prcalc.model.recording import Recording, referenced
from prcalc.processing import grid_rays, layout
from prcalc.processing.fids import RawData, RawGrid, RawTilt
from prcalc.report import aligned

_TITLES = ("label", "MHz", "sw/Hz", "carrier/ppm", "points", "rows")


def summary(path: Path) -> list[str]:
    processed = [f"{path}: has a processed spectrum, {file.parent}" for file in [topspin.data_file(path)] if file]
    if lack := directory.lack(path):
        return [f"{path}: a spectrometer directory that {lack}", *processed]
    planes = directory.plane_count(path, programs := read_programs())
    recording = directory.read(path, programs, 1 if planes > 1 else None)
    direct, done = recording.direct, len(recording.fids)
    planned = f" of {recording.planned_fids}" if done < recording.planned_fids else ""
    vendor, sequence = "Varian" if recording.mirrored else "Bruker", recording.sequence or "no named sequence"
    sequence += f" ({recording.kind})" if recording.kind else ""
    lines = [f"{path}: raw {vendor} data of {sequence}, {done}{planned} FIDs, {recording.scans} scans", *processed]
    if planes > 1:
        lines[0] += f", in each of {planes} planes"
        listed = list_in(path)
        lines += [f"a series for 'prcalc series'{f', with a {listed.name}' if listed else ''}"]
    carrier = f"{direct.carrier_ppm:.3f}" if recording.referenced else ""
    label = nucleus_of_label(direct.label) or direct.label
    rows = [[label, f"{direct.obs_mhz:.3f}", f"{direct.sw_hz:.1f}", carrier, direct.size, "direct"]]
    try:
        data = _sorted(recording)
    except PrcalcError as error:
        return [*lines, f"'prcalc import' needs more: {error}", "", *aligned(_TITLES, rows)]
    lines += [f"its ppm follow from {recording.referencing}"] if recording.referenced else []
    return [*lines, _sampling(data), "", *aligned(_TITLES, rows + _indirect_rows(recording, data))]


def _sorted(recording: Recording) -> RawGrid | RawTilt:
    with blaming(recording.name):
        sequence = sequence_of(recording, None, Options(), 1)
        if sequence.on_grid:
            return layout.as_grid(recording, sequence, None)
        return layout.as_tilt(recording, sequence, None, ())


def _sampling(data: RawGrid | RawTilt) -> str:
    if isinstance(data, RawTilt):
        angles = directions.angles_text(data.direction)
        return f"a tilt at the angles {angles}, with {data.increments} increments over {data.sw_hz:.1f} Hz"
    if not data.scheduled:
        return f"a fully sampled {len(data.axes) + 1}D experiment"
    share = len(data.counts) / math.prod(axis.size for axis in data.axes)
    rays = grid_rays.rays_in(data.counts) if len(data.axes) > 1 else None
    where = f"on {len(rays)} rays" if rays else "scattered"
    return f"a {len(data.axes) + 1}D experiment of {len(data.counts)} points, {share:.1%} of its grid, {where}"


def _indirect_rows(recording: Recording, data: RawData) -> list[list[object]]:
    rows: list[list[object]] = []
    for at, (axis, placed) in enumerate(zip(data.axes, referenced(data.axes, recording.direct))):
        stated = recording.grid().dimensions[at].carrier_ppm if isinstance(data, RawGrid) else None
        carrier = f"{stated or placed.carrier_ppm:.3f}" if placed and recording.referenced else ""
        # The widths in a tilt's parameters are often not those of its axes.
        own = [f"{axis.sw_hz:.1f}", axis.size] if isinstance(data, RawGrid) else ["", ""]
        mode = data.rows[at].mode if at in data.held else "not stepped"
        rows.append([axis.label, f"{axis.obs_mhz:.3f}", own[0], carrier, own[1], mode])
    return rows
