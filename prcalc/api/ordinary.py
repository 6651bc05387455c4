"""The input of a fit, which may be an ordinary processed spectrum as well as sparse data."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from prcalc.api.raw.sets import is_raw, read_data
from prcalc.formats.io.source import Place, Source, is_standard
from prcalc.formats.sets import files as sets
from prcalc.formats.sets.files import SparseData
from prcalc.formats.spectra import files as spectra
from prcalc.formats.spectra import series, topspin
from prcalc.model.spectrum import Spectrum
from prcalc.processing.planes import planes_of
from prcalc.report import log
from prcalc.timedomain.spectra import time_points_of


def read_for_fit(source: Place, experiment: Place | None = None) -> SparseData:
    """Of a series, the strongest plane."""
    found = read_set_or_spectrum(source, experiment)
    if not isinstance(found, Spectrum):
        return found
    if len(planes := planes_of(found)) > 1:
        at = int(np.argmax([np.linalg.norm(plane.array()) for plane in planes]))
        log.info("%s: is taken for a series of %d planes; using the strongest, %d", found.name, len(planes), at + 1)
        return time_points_of(planes[at])
    return time_points_of(planes[0])


def read_set_or_spectrum(source: Place, experiment: Place | None = None) -> SparseData | Spectrum:
    """An expno stands for its raw data, and its pdata/N for the spectrum. With an `experiment`, nothing is one."""
    if experiment or is_raw(source):
        return read_data(source, experiment)
    if series.is_template(source) or topspin.data_file(source):
        return spectra.read_spectrum(source)
    if not is_standard(source) and Path(source).is_dir():
        return read_data(source)
    with Source(source) as opened:
        if spectra.format_of(opened) and not sets.is_set(opened, lone=True):
            found = spectra.spectrum_from(opened)
            if len(found.axes) > 3 and not any(axis.time_domain for axis in found.axes):
                return found  # to be refused unread
            stored = found.array().reshape(-1, *(1, *found.shape)[-2:])  # while the file is open
            return replace(found, planes=lambda: iter(stored))
        return sets.data_from(opened)
