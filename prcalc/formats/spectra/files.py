"""Spectra in any format: recognised by content, written by extension."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from prcalc.errors import OptionError, PrcalcError, blaming, chosen
from prcalc.formats.io import atomic
from prcalc.formats.io.source import Place, Source, is_standard
from prcalc.formats.spectra import nmrpipe, nmrview, par_file, series, topspin, topspin_writer, ucsf
from prcalc.model.arrays import Array
from prcalc.model.spectrum import Spectrum
from prcalc.report import track

# Each has recognises(head), read(source), nbytes(spectrum) and write(spectrum, stream).
FORMATS: dict[str, ModuleType] = {"nmrpipe": nmrpipe, "ucsf": ucsf, "nv": nmrview}
TOPSPIN = "topspin"  # a directory, and chosen by its name alone
_NOT_SPECTRA = (".tab", ".list", ".peaks", ".nef", ".csv", ".toml", ".xml")


def format_of(source: Source) -> str | None:
    return next((name for name, module in FORMATS.items() if module.recognises(source.peek(16))), None)


def read_spectrum(source: Place = "-") -> Spectrum:
    """Open an NMRPipe file, series or stream, a UCSF or NMRView file, or TopSpin's pdata. Planes are read as needed."""
    if series.is_template(source):
        return series.read(source)
    if processed := topspin.data_file(source):
        return topspin.read(processed)
    if not is_standard(source) and Path(source).is_dir():
        raise PrcalcError(
            f"{os.fspath(source)}: is a directory, not a spectrum; name a series like ft/test%03d.ft3, "
            "or pass projections through 'prcalc reconstruct' first"
        )
    return spectrum_from(Source(source))


def spectrum_from(source: Source) -> Spectrum:
    name = format_of(source)
    if name is None:
        raise PrcalcError(f"{source.name}: is no NMRPipe, UCSF or NMRView spectrum; check the name, or convert it")
    spectrum: Spectrum = FORMATS[name].read(source)
    unread = [spectrum]

    def planes() -> Iterator[Array]:
        if unread:
            return unread.pop().planes()
        if source.path is None:
            raise PrcalcError(f"{source.name}: a pipe can be read only once; keep its array(), or read from a file")
        again = read_spectrum(source.path)
        if again.axes != spectrum.axes:
            raise PrcalcError(f"{source.name}: has changed since it was opened; read it again")
        return again.planes()

    return replace(spectrum, planes=planes)


def output_format(target: Place, format: str | None) -> str:
    if topspin_writer.directory_of(target):
        if format:
            raise OptionError(f"{os.fspath(target)}: is TopSpin's, and gets its format; leave out --format")
        return TOPSPIN
    suffix = Path(target).suffix.lower()
    if format is None and suffix in _NOT_SPECTRA:
        raise OptionError(f"{os.fspath(target)}: the output is a spectrum; name it .ft2, .ft3, .ft4, .ucsf or .nv")
    name = chosen(
        format or (suffix[1:] if suffix[1:] in FORMATS else "nmrpipe"), FORMATS, "spectrum format", "--format"
    )
    if name != "nmrpipe" and series.is_template(target):
        raise OptionError(f"{os.fspath(target)}: only NMRPipe data comes as a series; name one file")
    return name


def stored_bytes(spectrum: Spectrum, target: Place, format: str | None = None) -> int:
    module = (FORMATS | {TOPSPIN: topspin_writer})[output_format(target, format)]
    if spectrum.interferogram and module is not nmrpipe:
        raise OptionError(f"{os.fspath(target)}: the time domain is written as NMRPipe data only; name it .ft1")
    with blaming("standard output" if is_standard(target) else os.fspath(target)):
        return int((series if series.is_template(target) else module).nbytes(spectrum))


def require_writable(spectrum: Spectrum, target: Place, overwrite: bool, format: str | None = None) -> None:
    """Refuse now what `write_spectrum` would refuse later."""
    nbytes = stored_bytes(spectrum, target, format)
    if topspin_writer.directory_of(target):
        topspin_writer.require_free(spectrum, target, overwrite)
    elif series.is_template(target):
        atomic.require_all_free(Path(target).parent, series.names(spectrum, target), overwrite, nbytes)
    else:
        atomic.require_free(target, overwrite, binary=True, nbytes=nbytes)


def _counted(spectrum: Spectrum) -> Iterator[Array]:
    """Its planes, under a progress bar. Any that do not fit its axes would make a file that only looks finished."""
    count, shape = 0, (1, *spectrum.shape)[-2:]
    misfit = PrcalcError(f"{spectrum.name}: its axes call for {spectrum.plane_count} planes of shape {shape}")
    for count, plane in enumerate(track(spectrum.planes(), spectrum.plane_count, "planes"), 1):
        if plane.shape not in (shape, spectrum.shape) or count > spectrum.plane_count:
            raise misfit
        yield plane
    if count < spectrum.plane_count:
        raise misfit


def write_spectrum(
    spectrum: Spectrum, target: Place = "-", *, overwrite: bool = False, format: str | None = None
) -> None:
    """Write plane by plane, whole or not at all. `format` is nmrpipe, ucsf or nv; by default the name decides."""
    require_writable(spectrum, target, overwrite, format)
    shown = replace(spectrum, planes=lambda: _counted(spectrum))
    if topspin_writer.directory_of(target):
        topspin_writer.write(shown, target, overwrite)
    elif series.is_template(target):
        series.write(shown, target, overwrite)
    else:
        with atomic.output(target, overwrite) as stream:
            FORMATS[output_format(target, format)].write(shown, stream)
        par_file.warn_if_left(Path(target))
