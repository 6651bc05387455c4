"""Which nucleus an axis observes."""

import re
from collections.abc import Sequence

import numpy as np

from prcalc.model.arrays import Array
from prcalc.model.axis import Axis

# Frequencies relative to 1H (IUPAC's ratios for biomolecules).
RATIOS = {"1H": 1.0, "13C": 0.25144953, "15N": 0.101329118, "31P": 0.40480864, "19F": 0.94094011, "2H": 0.15350609}
_CO_PPM = (160, 190)  # the carriers at which a carbon axis holds carbonyls
_CA_PPM = (50, 65)  # and alpha carbons, unless it is wide enough for others too
_CA_WIDTH_PPM = 45


def carbon_label(axis: Axis) -> str:
    """CO, CA or C, by its carrier and width."""
    if _CO_PPM[0] < axis.carrier_ppm < _CO_PPM[1]:
        return "CO"
    return "CA" if _CA_PPM[0] < axis.carrier_ppm < _CA_PPM[1] and axis.width_ppm(axis.sw_hz) < _CA_WIDTH_PPM else "C"


def water_ppm(kelvin: float = 298.15) -> float:
    """The shift of water from DSS: 4.766 ppm at 25 °C, and 1 ppm less for every 96.9 K."""
    return 4.766 - (kelvin - 298.15) / 96.9


def nucleus_of_label(label: str) -> str | None:
    """`1H` for HN, H1 or 1H; `13C` for CA or CO; None for X, w1 or TILT."""
    word = label.strip().upper()
    for nucleus in RATIOS:
        mass, element = nucleus[:-1], nucleus[-1]
        if re.match(rf"{mass}{element}|{element}{mass}$" if nucleus != "2H" else "2H", word):
            return nucleus
    return {"H": "1H", "C": "13C", "N": "15N"}.get(word[:1])


def nucleus_of_shifts(ppm: Array) -> str:
    """A guess that is right for a protein's backbone; aromatic carbons pass for 15N."""
    middle = np.sort(ppm)[len(ppm) // 2] if len(ppm) else 0
    return "1H" if middle < 10 else "15N" if 95 < middle < 140 else "13C"


def nuclei(axes: Sequence[Axis]) -> list[str | None]:
    """By the ratios of the spectrometer frequencies where they settle it, otherwise by label."""
    by_label = [nucleus_of_label(axis.label) for axis in axes]
    top = max(axis.obs_mhz for axis in axes)
    for ratio in RATIOS["1H"], RATIOS["13C"]:
        proton_mhz = top / ratio
        found = [
            next((n for n, r in RATIOS.items() if abs(a.obs_mhz / proton_mhz / r - 1) < 0.002), None) for a in axes
        ]
        if len(set(found) - {None}) > 1 and (ratio == 1) == ("31P" not in found or "1H" in by_label):
            return [a or b for a, b in zip(found, by_label)]
    return by_label
