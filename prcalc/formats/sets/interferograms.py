"""Separated projections whose tilted axis is still complex and in the time domain, for nmrPipe to go on with."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from prcalc.formats.experiment.files import FILE_NAME, text_of
from prcalc.formats.io import atomic
from prcalc.formats.spectra import nmrpipe, pipe_header, records
from prcalc.formats.spectra.pipe_header import Header
from prcalc.model.experiment import Entry, spectrum_axes
from prcalc.model.projections import ProjectionSet

_X_QUADFLAG, _Y_QUADFLAG = 56, 55


def write(signals: ProjectionSet, directory: Path, overwrite: bool) -> None:
    """Each file's header has its geometry, which nmrPipe passes on; the experiment file repeats it."""
    direct = signals.direct
    suffix = ".ft2" if signals.conventional else ".ft1" if direct else ".fid"
    names = [signal.name + suffix for signal in signals.projections]
    nbytes = sum(pipe_header.BYTES + signal.data.nbytes for signal in signals.projections)
    entries = []
    with atomic.outputs(directory, [*names, FILE_NAME], overwrite, nbytes) as stage:
        for signal, name in zip(signals.projections, names):
            # The sizes in the header count complex points. A complex Y has alternating rows, a complex X two halves.
            tilt = replace(signal.tilt, size=signal.tilt.size // 2)
            header = Header.describing(spectrum_axes(direct, (tilt,), signals.conventional))
            header.slots[[pipe_header.QUADFLAG, _Y_QUADFLAG if direct else _X_QUADFLAG]] = 0
            data = signal.data if direct else np.concatenate([signal.data[::2], signal.data[1::2]])
            geometry = records.Geometry(
                signals.axes, signal.direction, True, signal.fold_sign, None, signals.height_scale, None, signal.name
            )
            records.put_geometry(header, replace(geometry, conventional=signals.conventional, kind=signals.kind))
            with open(stage / name, "wb") as stream:
                nmrpipe.write_data(stream, header, data.swapaxes(0, 1) if signals.conventional else [data])
            entries.append(Entry(signal.direction, name, fold_sign=-1 if signal.half_dwell else None))
        experiment = replace(signals.experiment(), direct=direct, entries=tuple(entries))
        (stage / FILE_NAME).write_text(text_of(experiment), encoding="utf-8")
