"""Separated projections whose tilted axis is still complex and in the time domain, for nmrPipe to go on with."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from prcalc.formats.experiment.files import FILE_NAME, text_of
from prcalc.formats.io import atomic
from prcalc.formats.sets.earlier import own_files
from prcalc.formats.sets.files import as_stored, header_of
from prcalc.formats.spectra import nmrpipe, pipe_header
from prcalc.model.experiment import Entry
from prcalc.model.projections import ProjectionSet

_X_QUADFLAG, _Y_QUADFLAG = 56, 55


def write(signals: ProjectionSet, directory: Path, overwrite: bool) -> None:
    """Each file's header has its geometry, which nmrPipe passes on; the experiment file repeats it."""
    direct = signals.direct
    suffix = f".ft{len(signals.whole_axes)}" if direct else ".fid"
    names = [signal.name + suffix for signal in signals.projections]
    nbytes = sum(pipe_header.BYTES + signal.data.nbytes for signal in signals.projections)
    entries = []
    with atomic.outputs(directory, [*names, FILE_NAME], overwrite, nbytes, own_files) as stage:
        for signal, name in zip(signals.projections, names):
            # The sizes in the header count complex points. A complex Y has alternating rows, a complex X two halves.
            header = header_of(
                signals, replace(signal, tilt=replace(signal.tilt, size=signal.tilt.size // 2)), signal.name
            )
            header.slots[[pipe_header.QUADFLAG, _Y_QUADFLAG if direct else _X_QUADFLAG]] = 0
            data = signal.data if direct else np.concatenate([signal.data[::2], signal.data[1::2]])
            with open(stage / name, "wb") as stream:
                nmrpipe.write_data(stream, header, as_stored(signals, replace(signal, data=data)).planes())
            entries.append(Entry(signal.direction, name, half_dwell=signal.half_dwell or None))
        experiment = replace(signals.experiment(), direct=direct, entries=tuple(entries))
        (stage / FILE_NAME).write_text(text_of(experiment), encoding="utf-8")
