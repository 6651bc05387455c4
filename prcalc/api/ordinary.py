"""The input of a fit, which may be an ordinary processed spectrum as well as sparse data."""

from pathlib import Path

from prcalc.api.raw.sets import is_raw, read_data
from prcalc.formats.io.source import Place, Source, is_standard
from prcalc.formats.sets import files as sets
from prcalc.formats.sets.files import SparseData
from prcalc.formats.spectra import files as spectra
from prcalc.formats.spectra import series, topspin
from prcalc.timedomain.spectra import time_points_of


def read_for_fit(source: Place, experiment: Place | None = None) -> SparseData:
    """An expno stands for its raw data, and its pdata/N for the spectrum. With an `experiment`, nothing is one."""
    if experiment or is_raw(source):
        return read_data(source, experiment)
    if series.is_template(source) or topspin.data_file(source):
        return time_points_of(spectra.read_spectrum(source))
    if not is_standard(source) and Path(source).is_dir():
        return read_data(source)
    with Source(source) as opened:
        if spectra.format_of(opened) and not sets.is_set(opened, lone=True):
            return time_points_of(spectra.spectrum_from(opened))
        return sets.data_from(opened)
