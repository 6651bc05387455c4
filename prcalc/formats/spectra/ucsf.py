"""Sparky's UCSF format: 2D to 4D, big-endian, tiled, w1 slowest. It keeps no carrier, only the ppm of the centre."""

import struct
from functools import partial
from typing import BinaryIO

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.io.source import Source
from prcalc.formats.spectra import provenance, tiles
from prcalc.model.axis import Axis
from prcalc.model.nuclei import nuclei
from prcalc.model.spectrum import Spectrum

_MAGIC = b"UCSF NMR"
_FILE = struct.Struct(">10s4B9s26s80s3xi4x40s")  # its end, and that of each axis, is spare and takes the provenance
_AXIS = struct.Struct(">6s2x3i3f12xB19x64s")
_LABELS = "prcalc labels "  # the comment keeps what the nucleus field cannot: CA or CO, not just 13C
_TILE_POINTS = 8192


def recognises(head: bytes) -> bool:
    return head.startswith(_MAGIC)


def _text(raw: bytes) -> str:
    return "".join(c for c in raw.split(b"\0")[0].decode("ascii", "ignore") if c.isprintable()).strip()


def read(source: Source) -> Spectrum:
    _, ndim, components, _, version, _, _, comment, _, note = _FILE.unpack(source.read(_FILE.size).tobytes())
    if not 2 <= ndim <= 4 or components != 1 or version != 2:
        raise PrcalcError(
            f"{source.name}: is not real 2D to 4D data in UCSF version 2; convert it again with pipe2ucsf"
        )
    labels = _text(comment).removeprefix(_LABELS).split() if _text(comment).startswith(_LABELS) else []
    axes, tile = [], []
    for w in range(ndim):
        nucleus, size, _, side, obs, sw, centre, _, more = _AXIS.unpack(source.read(_AXIS.size).tobytes())
        label = labels[w] if len(labels) == ndim else _text(nucleus).replace(" ", "_") or f"w{w + 1}"
        with blaming(source.name):
            axes.append(Axis(label, obs, sw, centre, size).centred(size / 2, centre))
        tile.append(side)
        note += more
    planes = tiles.read(source, ">f4", [axis.size for axis in axes], tile)
    made = partial(provenance.parsed, note.decode("latin-1"), source.name)
    with blaming(source.name):
        return Spectrum(tuple(reversed(axes)), lambda: planes, source.name, provenance=made)


def nbytes(spectrum: Spectrum) -> int:
    if len(spectrum.axes) < 2:
        raise PrcalcError("UCSF holds 2D to 4D data only; write 1D data as NMRPipe")
    return (
        _FILE.size
        + _AXIS.size * len(spectrum.axes)
        + tiles.nbytes(spectrum.shape, tiles.choose(spectrum.shape, _TILE_POINTS))
    )


def write(spectrum: Spectrum, stream: BinaryIO) -> None:
    axes, tile, length = spectrum.axes[::-1], tiles.choose(spectrum.shape, _TILE_POINTS), nbytes(spectrum)
    comment = (_LABELS + " ".join(axis.label for axis in axes)).encode("ascii", "replace")[:79]
    note = provenance.text_of(spectrum).encode()
    header = _FILE.pack(_MAGIC, len(axes), 1, 0, 2, b"", b"", comment, length if length < 1 << 31 else 0, note)
    for w, (axis, nucleus, side) in enumerate(zip(axes, nuclei(axes), tile)):
        name, centre = (nucleus or axis.label).encode("ascii", "replace")[:5], float(axis.ppm(axis.size / 2))
        header += _AXIS.pack(
            name, axis.size, axis.size, side, axis.obs_mhz, axis.sw_hz, centre, 0x80, note[40 + 64 * w :]
        )
    tiles.write(stream, header, spectrum.planes(), spectrum.shape, tile)
