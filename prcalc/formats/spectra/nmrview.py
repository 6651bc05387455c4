"""NMRView and NMRFx `.nv` files: 2D to 4D, either byte order, tiled, dimension 0 fastest."""

import math
import re
import struct
from functools import partial
from typing import BinaryIO

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.io.source import Source
from prcalc.formats.spectra import par_file, provenance, tiles
from prcalc.model.axis import LETTERS, Axis
from prcalc.model.nuclei import RATIOS, nuclei
from prcalc.model.spectrum import Spectrum

_MAGIC, _BYTES, _PPM = 874032077, 2048, 3
_FILE = "8i736x256s"  # its end is spare, and takes our name and the provenance
_AXIS = "3i12x4fi8x16s2i8xi40x"
_TILE_POINTS = 4096
_NUCLEUS = re.compile(rf"^({'|'.join(RATIOS)})_(?!\d*$)")  # before an axis's own label, as in 13C_CO


def _order(head: bytes) -> str | None:
    return next((order for order in "><" if head[:4] == struct.pack(f"{order}i", _MAGIC)), None)


def recognises(head: bytes) -> bool:
    return _order(head) is not None


def read(source: Source) -> Spectrum:
    raw = source.read(_BYTES).tobytes()
    order = _order(raw)
    _, _, _, header_bytes, block_header_bytes, _, ndim, _, note = struct.unpack_from(f"{order}{_FILE}", raw)
    axes, tile = [], []
    with blaming(source.name):
        if not 2 <= ndim <= 4 or header_bytes != _BYTES or block_header_bytes:
            raise PrcalcError("is not a 2D to 4D NMRView file with the usual headers; save it again from NMRFx")
        dimensions = [struct.unpack_from(f"{order}{_AXIS}", raw, 1024 + 128 * at) for at in range(ndim)]
        flagged = any(fields[-2] for fields in dimensions)  # older writers never mark an axis as transformed
        for at, (size, side, _, obs, sw, point, ppm, units, text, is_complex, transformed, _) in enumerate(dimensions):
            if is_complex or (flagged and not transformed):
                raise PrcalcError(f"dimension {at + 1} is complex or in the time domain; finish processing it first")
            if units != _PPM:
                raise PrcalcError(f"dimension {at + 1} is not referenced in ppm; set its reference in NMRFx")
            words = "".join(c for c in text.split(b"\0")[0].decode("ascii", "ignore") if c.isprintable()).split()
            label = _NUCLEUS.sub("", words[-1])[:8] if words else LETTERS[at]
            axes.append(Axis(label, obs, sw, ppm, size).centred(point, ppm))
            tile.append(side)
        planes = tiles.read(source, f"{order}f4", [axis.size for axis in reversed(axes)], tile[::-1])
    shown = par_file.referenced(axes, source.path) if source.path else axes
    made = partial(provenance.parsed, note.decode("latin-1"), source.name)
    with blaming(source.name):
        return Spectrum(tuple(shown), lambda: planes, source.name, provenance=made)


def _tile(spectrum: Spectrum) -> list[int]:
    return tiles.choose(spectrum.shape, _TILE_POINTS, powers_of_two=True)


def nbytes(spectrum: Spectrum) -> int:
    if len(spectrum.axes) < 2:
        raise PrcalcError("NMRView files hold 2D to 4D data only; write 1D data as NMRPipe")
    return _BYTES + tiles.nbytes(spectrum.shape, _tile(spectrum))


def write(spectrum: Spectrum, stream: BinaryIO) -> None:
    tile, ndim, names = _tile(spectrum), len(spectrum.axes), nuclei(spectrum.axes)
    note = f"PRCALC {provenance.text_of(spectrum)}".encode()
    header = struct.pack(f">{_FILE}", _MAGIC, 0, 0, _BYTES, 0, math.prod(tile), ndim, ndim, note)
    for axis, nucleus, side in zip(spectrum.axes, names, reversed(tile)):
        # NMRFx looks for the nucleus in the label, which it cuts at a space. Like axes add their own labels.
        label = nucleus or axis.label
        if nucleus and names.count(nucleus) > 1:
            label += f"_{axis.label}"
        middle = axis.size // 2
        reference = (axis.obs_mhz, axis.sw_hz, middle, float(axis.ppm(middle)), _PPM)
        text = label.encode("ascii", "replace")[:15]
        header += struct.pack(f">{_AXIS}", axis.size, side, -(-axis.size // side), *reference, text, 0, 1, axis.size)
    tiles.write(stream, header.ljust(_BYTES, b"\0"), spectrum.planes(), spectrum.shape, tile)
