"""What the user asks of `prcalc import`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from prcalc.formats.io.source import Place


@dataclass(frozen=True)
class Options:
    """The flags of the command. Axes are named by label, in any letter case."""

    sequences: Sequence[Place] = ()
    angles: Mapping[str, str] = field(default_factory=dict)
    rows: Mapping[str, str] = field(default_factory=dict)
    plane_rows: str | None = None
    width: str | None = None
    half_dwell: Sequence[str] = ()
    carrier: Mapping[str, float] = field(default_factory=dict)
    flip: Sequence[str] = ()
    phase: Mapping[str, float] = field(default_factory=dict)
    p1: float | None = None
    solvent: float | Literal["none"] | None = None  # None to find it
    window: str = "SP"
    size: int | None = None
    region: str | None = None
    baseline: int | Literal["none"] | None = None
    rays: int | None = None
    schedule: Place | None = None
    plane: int | None = None
    centre_trosy: bool = False
