"""What is known of the protein before its peaks are seen, and what the assignment learns of the sample."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from prcalc.assigning.tuning import TUNING
from prcalc.grouping import residues
from prcalc.model.arrays import Array

OWN, BEFORE = ("CA", "CB", "C"), ("CA-1", "CB-1", "C-1")


@dataclass(frozen=True, eq=False)
class Protein:
    codes: str  # one letter a residue
    predicted_ppm: Array | None = None  # by residue and residues.BACKBONE; NaN where there is none
    fixed: Mapping[int, int] = field(default_factory=dict)  # anchors, and the residues that the user gave them

    def __len__(self) -> int:
        return len(self.codes)

    def in_order(self, order: Array) -> "Protein":
        predicted_ppm = None if self.predicted_ppm is None else self.predicted_ppm[order]
        return Protein("".join(self.codes[at] for at in order), predicted_ppm)

    @property
    def types(self) -> Array:
        return np.array([residues.TYPES.index(code) for code in self.codes])

    @property
    def before_proline(self) -> Array:
        return np.append(self.types[1:] == residues.PROLINE, False)

    @property
    def has_amide(self) -> Array:
        return np.asarray((self.types != residues.PROLINE) & (np.arange(len(self)) > 0))


@dataclass(frozen=True, eq=False)
class Sample:
    offset_ppm: Array  # by residues.BACKBONE: how far all its shifts lie above the usual ones
    link_offset_ppm: Array = field(default_factory=lambda: np.zeros(3))  # of CA-1 over CA, and so on
    link_scale: Array = field(default_factory=lambda: np.ones(3))  # their scatter, over what the lists suggest
    # A broad carbon is lost in every experiment. So by carbon, and whether its own and the next amide show it:
    # how much more often that is than by chance.
    together: Array = field(default_factory=lambda: np.ones((3, 2, 2)))
    prediction_offset_ppm: Array = field(default_factory=lambda: np.zeros(5))  # beyond `offset_ppm`
    prediction_ppm: Array = field(default_factory=lambda: np.array(TUNING.prediction_ppm))
