"""NMRPipe data in one file or stream."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from prcalc.errors import PrcalcError, blaming
from prcalc.formats.io.source import Source
from prcalc.formats.spectra import pipe_header, provenance, records
from prcalc.formats.spectra.pipe_header import Header
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.axis import Axis
from prcalc.model.scattered import scattered_refusal
from prcalc.model.spectrum import Spectrum
from prcalc.report import log


def recognises(head: bytes) -> bool:
    return pipe_header.byte_order(head) is not None


@dataclass(frozen=True)
class Layout:
    """What follows a header. Imaginaries are dropped, but for time-domain rows, which are all kept."""

    header: Header
    sizes: list[int]  # floats stored along X, Y, ...
    axes: tuple[Axis, ...]

    @property
    def plane_bytes(self) -> int:
        return 4 * math.prod(self.sizes[:2])

    @property
    def plane_count(self) -> int:
        return math.prod(self.sizes[2:])

    def is_real(self, plane: int) -> bool:
        for size, axis in zip(self.sizes[2:], self.axes[2:]):
            plane, index = divmod(plane, size)
            if index % (size // axis.size):
                return False
        return True

    def read_planes(self, source: Source) -> Array:
        """All that follows the header: one plane, or from three dimensions on a stack of them."""
        source.expect(self.plane_bytes * self.plane_count)
        planes = (self.read_plane(source) for _ in range(self.plane_count))
        real = [plane for index, plane in enumerate(planes) if self.is_real(index)]
        return np.stack(real) if len(self.axes) > 2 else real[0]

    def read_plane(self, source: Source) -> Array:
        rows, kept = (self.sizes[1], self.axes[1].size) if len(self.sizes) > 1 else (1, 1)
        plane = source.read((rows, self.sizes[0]), self.header.dtype)[:: rows // kept, : self.axes[0].size]
        return source.require_finite(np.ascontiguousarray(plane, np.float32))


def read_layout(source: Source) -> Layout:
    if not recognises(source.peek(12)):
        raise PrcalcError(f"{source.name}: is no NMRPipe data at this point; check what wrote it")
    header = Header(source.read(pipe_header.BYTES).tobytes())

    def ends_after(nbytes: int) -> bool:
        if source.remaining == nbytes or header.ndim > 2 or nbytes > 4 * limits.PLANE_POINTS:
            return source.remaining == nbytes
        ahead = source.peek(nbytes + 12)
        return len(ahead) == nbytes or recognises(ahead[nbytes:])

    with blaming(source.name):
        sizes = header.stored_sizes(ends_after)
        axes = []
        for at, size in enumerate(sizes):
            halved = header.is_complex(at) and size > 1 and (at == 0 or not header.is_time_domain(at))
            if halved and size % 2:
                raise PrcalcError("its header calls an axis of odd length complex; set QUADFLAG right, as with sethdr")
            axes.append(header.axis(at, size // 2 if halved else size))
        limits.require(math.prod(sizes[:2]), limits.PLANE_POINTS, "points in a plane")
    return Layout(header, sizes, tuple(axes))


def spectrum_of(layout: Layout, planes: Callable[[], Iterator[Array]], name: str) -> Spectrum:
    header, axes = layout.header, layout.axes
    with blaming(name):
        if records.is_scattered(header):
            raise scattered_refusal(name, "no spectrum")
    for at, axis in enumerate(axes):
        if axis.time_domain and (header.is_complex(at) or (len(axes) < 3 and axis.obs_mhz > 1)):
            raise PrcalcError(f"{name}: axis '{axis.label}' is in the time domain; Fourier transform it first")
    with blaming(name):
        shard, whole_x = records.get_shard(header, axes[0])
        transposition = header.transposition if len(axes) == header.ndim else None
        return Spectrum(axes, planes, name, transposition, shard, whole_x, lambda: provenance.get(header, name))


def read(source: Source) -> Spectrum:
    layout = read_layout(source)
    if (
        layout.plane_count > 1
        and source.remaining == layout.plane_bytes
        and not layout.header.slots[pipe_header.PIPEFLAG]
    ):
        log.warning("%s: is one plane of a series, and is read as 2D; name the whole like ft%%03d.ft3", source.name)
        layout = Layout(layout.header, layout.sizes[:2], layout.axes[:2])
    total = layout.plane_bytes * layout.plane_count
    source.require(total)

    def require_end() -> None:
        with blaming(source.name):
            if records.get_geometry(layout.header):
                raise PrcalcError("holds a projection set, not a spectrum; pass it through 'prcalc reconstruct' first")
            raise PrcalcError(
                "is longer than its header says; mend the sizes in the header, or give one file at a time, "
                "or if these are projections, give their angles with --experiment"
            )

    def planes() -> Iterator[Array]:
        with source:
            for index in range(layout.plane_count):
                plane = layout.read_plane(source)
                if index == layout.plane_count - 1 and source.peek(1):
                    require_end()
                if layout.is_real(index):
                    yield plane

    if (source.remaining or 0) > total and not records.is_scattered(layout.header):
        require_end()
    return spectrum_of(layout, planes, source.name)


def header_of(spectrum: Spectrum) -> Header:
    # CcpNmr takes CAR to lie exactly on the point CENTER.
    axes = [a.with_carrier(float(a.ppm(round(a.carrier_index)))) if a.carrier_shift % 1 else a for a in spectrum.axes]
    header = Header.describing(axes, spectrum.transposition)
    if spectrum.interferogram:
        header.mark_states_rows()
    if spectrum.shard and spectrum.whole_x:
        records.put_shard(header, spectrum.shard, spectrum.whole_x)
    if made := spectrum.provenance():
        provenance.put(header, made)
    return header


def write_data(stream: BinaryIO, header: Header, planes: Iterable[Array]) -> None:
    for index, plane in enumerate(planes):
        if index == 0:  # not sooner, so that a failure at the start leaves the stream empty
            stream.write(header.tobytes())
        stream.write(np.ascontiguousarray(plane, "<f4").data)


def nbytes(spectrum: Spectrum) -> int:
    return pipe_header.BYTES + spectrum.nbytes


def write(spectrum: Spectrum, stream: BinaryIO) -> None:
    write_data(stream, header_of(spectrum), spectrum.planes())
