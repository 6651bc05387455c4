"""A peak table, whatever format it came in."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from prcalc.errors import blaming
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.assignments import nucleus_named
from prcalc.model.axis import LETTERS, Axis
from prcalc.model.matching import match_axes
from prcalc.model.nuclei import nuclei, nucleus_of_label, nucleus_of_shifts
from prcalc.model.shard import Shard


@dataclass(frozen=True, eq=False)
class PeakTable:
    """One row a peak. `ppm` and `width_hz` have one column an axis, X first. NaN marks a missing number."""

    labels: tuple[str, ...]  # "" where the source does not say
    ppm: Array
    height: Array
    width_hz: Array | None = None  # full width at half height
    volume: Array | None = None
    assignments: tuple[tuple[str, ...], ...] | None = None  # a text for each axis of each peak, such as "G16N"; or ""
    columns: Mapping[str, Array] = field(default_factory=dict)  # further columns, by their NMRPipe names
    axes: tuple[Axis, ...] | None = None  # of the spectrum, where known
    ordered: bool = True  # whether the source lists the direct axis first and the others in the experiment's order
    name: str = "peaks"  # for messages
    shard: Shard | None = None
    backwards: bool = False  # whether the source lists these axes last first, as Sparky does
    spellings: Mapping[str, Array] = field(default_factory=dict, repr=False)  # of further numbers, as they were read
    kind: str | None = None  # of the experiment, such as HNCO

    def __post_init__(self) -> None:
        limits.require(len(self.ppm), limits.PEAKS, "peaks")

    def __len__(self) -> int:
        return len(self.ppm)

    @property
    def has_heights(self) -> bool:
        return not len(self) or not np.isnan(self.height).all()

    @property
    def nuclei(self) -> list[str | None]:
        """By its axes or labels; failing that, by the atoms that it is assigned to, if the shifts allow them."""
        known = nuclei(self.axes) if self.axes else [nucleus_of_label(label) for label in self.labels]
        for at, ppm in enumerate(self.ppm.T):
            named = None if known[at] else nucleus_named(row[at] for row in self.assignments or ())
            if named and (named == "1H") == (nucleus_of_shifts(ppm) == "1H"):
                known[at] = named
        return known

    def in_source_order(self, names: Sequence[str]) -> Sequence[str]:
        """From a name for each of our axes to one for each of the source's columns, as --axes has them, or back."""
        return names[::-1] if self.backwards else names

    def rows(self, kept: Array) -> "PeakTable":
        """The rows with these indices, or where this mask is true."""
        index = np.arange(len(self))[kept]
        return replace(
            self,
            ppm=self.ppm[index],
            height=self.height[index],
            width_hz=None if self.width_hz is None else self.width_hz[index],
            volume=None if self.volume is None else self.volume[index],
            assignments=None if self.assignments is None else tuple(self.assignments[i] for i in index),
            columns={name: values[index] for name, values in self.columns.items()},
            spellings={name: texts[index] for name, texts in self.spellings.items() if len(texts) == len(self)},
        )

    def transposed(self, order: Sequence[int]) -> "PeakTable":
        """With old axis `order[i]` as axis i. Further columns that belong to an axis (DX, X_LO, XW) follow it."""
        order = list(order)
        letters = {LETTERS[old]: LETTERS[new] for new, old in enumerate(order)}

        def renamed(name: str) -> str:
            at = 1 if name[:1] == "D" else 0
            letter, rest = name[at : at + 1], name[at + 1 :]
            of_axis = letter in letters and (rest in ("", "W", "1", "3") or rest.startswith(("_", "W_")))
            of_series = re.fullmatch(r"D?Z_A\d+", name)  # a relative height, whatever the Z axis is
            return name[:at] + letters[letter] + rest if of_axis and not of_series else name

        return replace(
            self,
            labels=tuple(self.labels[i] for i in order),
            ppm=self.ppm[:, order],
            width_hz=None if self.width_hz is None else self.width_hz[:, order],
            assignments=None
            if self.assignments is None
            else tuple(tuple(a[i] for i in order) for a in self.assignments),
            columns={renamed(name): values for name, values in self.columns.items()},
            spellings={renamed(name): texts for name, texts in self.spellings.items()},
            axes=None if self.axes is None else tuple(self.axes[i] for i in order),
        )

    def matched(self, axes: Sequence[Axis], names: Sequence[str] | None = None) -> "PeakTable":
        """With its columns in the order of `axes`; `names` is --axes, in the order of the source's columns."""
        names = names and self.in_source_order(names)
        with blaming(self.name):
            order = match_axes(
                self.labels,
                self.nuclei,
                list(self.ppm.T),
                axes,
                names=names,
                ordered=self.ordered,
                backwards=self.backwards,
            )
        return replace(self.transposed(order), labels=tuple(axis.label for axis in axes), ordered=True, backwards=False)

    def labelled(self, names: Sequence[str]) -> "PeakTable":
        """With these labels (--axes), given in the order of the source's columns."""
        labels = tuple(self.in_source_order(names))
        axes = self.axes and tuple(replace(axis, label=label) for axis, label in zip(self.axes, labels))
        return replace(self, labels=labels, axes=axes)

    def moved(self, by_ppm: Array) -> "PeakTable":
        """Referenced anew: with its axes, and with the further columns that are positions too."""
        columns = dict(self.columns)
        for letter, ppm, old in zip(LETTERS, by_ppm, self.ppm.T):
            for name in f"{letter}_LO", f"{letter}_HI", f"{letter}_HZ":
                if ppm and name in columns and columns[name].dtype.kind in "if":
                    obs_mhz = np.nansum(columns[name] * old) / (old @ old or 1) if name.endswith("HZ") else 1.0
                    columns[name] = columns[name] + ppm * obs_mhz
        spellings = {name: own for name, own in self.spellings.items() if columns.get(name) is self.columns.get(name)}
        axes = self.axes and tuple(map(Axis.moved, self.axes, by_ppm.tolist()))
        return replace(self, ppm=self.ppm + by_ppm, axes=axes, columns=columns, spellings=spellings)

    def offsets_hz(self, axes: Sequence[Axis]) -> Array:
        """From each carrier, shape (peaks, axes), of a table already in the order of `axes`."""
        return np.column_stack([axis.hz_of_ppm(ppm) for axis, ppm in zip(axes, self.ppm.T)])


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of equal length that are no peaks, such as a sampler's trace."""

    columns: Mapping[str, Array]
    name: str = "table"
    shard: Shard | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))
