"""The planes of a processed pseudo-3D or pseudo-4D spectrum."""

from dataclasses import replace

import numpy as np

from prcalc.model import limits
from prcalc.model.spectrum import Spectrum

_NO_NUCLEUS_MHZ = 1.0  # what converters give an axis that counts planes


def planes_of(spectrum: Spectrum) -> list[Spectrum]:
    """Along its one axis that is not transformed or observes nothing. Any other spectrum is its own only plane."""
    counting = [at for at, axis in enumerate(spectrum.axes) if axis.time_domain or axis.obs_mhz <= _NO_NUCLEUS_MHZ]
    if len(counting) != 1 or len(spectrum.axes) < 3 or spectrum.interferogram:
        return [spectrum]
    (along,) = counting
    limits.require(spectrum.axes[along].size, limits.SERIES_SETS, f"planes in {spectrum.name}")
    axes = spectrum.axes[:along] + spectrum.axes[along + 1 :]
    order = spectrum.transposition and tuple(at - (at > along) for at in spectrum.transposition if at != along)
    return [
        replace(Spectrum.from_array(axes, data), name=f"{spectrum.name}, plane {number}", transposition=order)
        for number, data in enumerate(np.moveaxis(spectrum.array(), -1 - along, 0), 1)
    ]
