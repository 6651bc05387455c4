"""The backbone shifts of a protein."""

from collections.abc import Mapping
from dataclasses import dataclass

from prcalc.model.assignments import Atom


@dataclass(frozen=True)
class Shift:
    atom: Atom
    ppm: float


@dataclass(frozen=True)
class Residue:
    """Shifts by atom: H, N, C (the carbonyl), CA and CB, as far as they are known."""

    own: Mapping[str, Shift]
    previous: Mapping[str, Shift]  # of the residue before it in the chain
