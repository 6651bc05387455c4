"""What a reconstruction method is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from prcalc.model.arrays import Array
from prcalc.model.peaks import PeakTable, Table
from prcalc.model.projections import ProjectionSet
from prcalc.model.region import Box


@dataclass(frozen=True)
class Option:
    """A flag of `reconstruct` that belongs to some methods only, and the keyword that `Method.__init__` takes for it.

    Methods that share a flag declare it with the same name and type; defaults and help may differ.
    """

    name: str
    help: str
    type: type | tuple[str, ...] = float  # bool: a switch; a tuple: a choice of words
    default: Any = None
    minimum: float | None = None
    maximum: float | None = None
    metavar: str | None = None
    output: bool = False  # the user names a file; the method gets True and delivers it through `side_outputs`
    table: bool = False  # the user names a peak list; the method gets all of them together, as `guide`
    repeatable: bool = False  # the method gets a tuple of texts

    @property
    def flag(self) -> str:
        return f"-{self.name}" if len(self.name) == 1 else f"--{self.name.replace('_', '-')}"


@dataclass(frozen=True)
class Settings:
    """What every method is told."""

    threads: int = 1
    scratch: Path | None = None  # --tmp
    own_smoothing: bool = True  # the result is smoothed by `Method.smooth_points`, and not by --smooth


SEED = Option("seed", "Seed of the random numbers. The result is the same for any threads or shards.", int, 0, 0)

# Planes like those of `Method.planes`, a peak table, or a plain table.
SideOutput = Iterator[Array] | PeakTable | Table


class Method(ABC):
    """Built once from the whole set, then asked for one box or many.

    Whatever is estimated from the data is estimated from the whole set, so that a box has the same values as the cut
    from the whole spectrum. `__init__` takes every one of `options` as a keyword.
    """

    options: ClassVar[tuple[Option, ...]] = ()
    smooth_points: float | tuple[float, ...] = 0.0  # the default of --smooth; a tuple is for the slices, then each axis
    any_geometry: ClassVar[bool] = False  # whether it takes (4,3)D and scattered data as they are
    needs_grid: ClassVar[bool] = False  # whether it takes scattered data only
    lowest = 0  # where a point is the mean of its lowest values in the projections: of how many

    def __init__(self, projections: ProjectionSet, settings: Settings) -> None:
        self.projections = projections
        self.settings = settings

    @property
    def noise_gain(self) -> float:
        """The standard error of a height over the noise of one projection; by default that of their mean."""
        return float(len(self.projections) ** -0.5)

    @abstractmethod
    def planes(self, box: Box) -> Iterator[Array]:
        """Float32 arrays (first indirect axis, slices); the second indirect axis varies before the third."""

    def side_outputs(self, box: Box) -> dict[str, SideOutput]:
        """By option name, those asked for. Called once `planes` has run out, with a box inside the one it had."""
        return {}

    def memory_bytes(self, box: Box) -> int:
        """Roughly what `planes` holds at once, beyond the projections."""
        return 0
