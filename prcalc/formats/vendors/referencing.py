"""The ppm scale of a Bruker expno, which its raw and its processed data share.

The lock puts the water at 4.70 ppm whatever the temperature, and the basic frequency of carbon is that of TMS. So
unless the user has referenced it, an aqueous sample is put on the DSS scale by the water's true shift.
"""

import math
from dataclasses import dataclass
from pathlib import Path

from prcalc.formats.vendors.jcamp import Parameters
from prcalc.model.nuclei import RATIOS, nucleus_of_label, water_ppm

FILES = {"acqus": "procs", "acqu2s": "proc2s", "acqu3s": "proc3s", "acqu4s": "proc4s"}
MARK = "prcalc"  # starts the parameter TI of what we wrote; the axis's label and window follow

_LOCK_PPM = 4.70
_ON_WATER_PPM = 0.1  # a carrier this near to where the water should be was put on it
_UNMOVED_PPM = 1e-4  # TopSpin rounds SF
_FURTHEST_PPM = {"1H": 2.0}  # beyond that, SF belongs to other data; 10 for other nuclei
_LIQUID_K = (253.0, 373.0)


@dataclass(frozen=True)
class Scale:
    acquired: Parameters
    processed: Parameters

    @classmethod
    def of(cls, acquired: Parameters, pdata: Path) -> "Scale":
        return cls(acquired, Parameters(pdata, list(FILES.values())))

    @property
    def source(self) -> str:
        """Of the direct axis's carrier, for the user."""
        if self.users_zero_mhz("acqus"):
            return "your referencing in procs"
        return f"water at {self._kelvin:g} K" if self._dss_by_water_mhz else "the spectrometer's scale"

    @property
    def is_ours(self) -> bool:
        """Whether prcalc wrote the processed data, whose scale is then final and says nothing of `sr`."""
        return self.processed.word("TI").startswith(MARK)

    def users_zero_mhz(self, file: str) -> float | None:
        """Where `sr` has moved the axis of this acquisition file."""
        basic, zero = self.acquired.number(f"{file}.BF1", 0), self.processed.number(f"{FILES[file]}.SF", 0)
        moved_ppm = abs(zero / basic - 1) * 1e6 if basic > 0 and not self.is_ours else 0.0
        return zero if _UNMOVED_PPM < moved_ppm < _FURTHEST_PPM.get(self._nucleus(file) or "", 10) else None

    def own_zero_mhz(self, file: str) -> float | None:
        """Of an indirect axis that does not follow the direct one by the ratios for DSS."""
        organic = self.acquired.is_aqueous("SOLVENT") is False
        return self.users_zero_mhz(file) or (self.acquired.number(f"{file}.BF1", 0) if organic else 0) or None

    def zero_mhz(self, file: str) -> float | None:
        """The frequency of 0 ppm on the axis of this acquisition file; None if the parameters do not tell."""
        own, direct = RATIOS.get(self._nucleus(file) or ""), RATIOS.get(self._nucleus("acqus") or "")
        if file == "acqus":
            by_water = own and self._dss_by_water_mhz and own * self._dss_by_water_mhz
            return self.users_zero_mhz(file) or by_water or self.acquired.number("BF1", 0) or None
        zero = self.zero_mhz("acqus")
        return self.own_zero_mhz(file) or (zero * own / direct if zero and own and direct else None)

    def _nucleus(self, file: str) -> str | None:
        return nucleus_of_label(self.acquired.word(f"{file}.NUC1"))

    @property
    def _kelvin(self) -> float:
        """TE is a reading. Rounded, it gives the experiments of one series the same scale."""
        return round(2 * self.acquired.number("TE", 0)) / 2

    @property
    def _dss_by_water_mhz(self) -> float | None:
        """The frequency of the protons of DSS."""
        word, number = self.acquired.word, self.acquired.number
        channel = next((n for n in range(1, 5) if word(f"NUC{n}") == "1H"), None)
        if not (channel and self.acquired.is_aqueous("SOLVENT") and _LIQUID_K[0] < self._kelvin < _LIQUID_K[1]):
            return None
        basic, carrier = number(f"BF{channel}", 0), number(f"SFO{channel}", 0)
        if not (basic > 0 and math.isclose(basic, carrier, rel_tol=1e-3)):
            return None
        true_ppm, carrier_ppm = water_ppm(self._kelvin), (carrier / basic - 1) * 1e6
        if min(abs(carrier_ppm - _LOCK_PPM), abs(carrier_ppm - true_ppm)) < _ON_WATER_PPM:
            return carrier / (1 + true_ppm * 1e-6)
        return None if word("LOCKED") == "no" else basic * (1 + (_LOCK_PPM - true_ppm) * 1e-6)
