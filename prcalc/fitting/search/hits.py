"""What a search finds."""

from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np

from prcalc.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Hits:
    trace: Array  # index
    offsets_hz: Array
    score: Array  # signed signal-to-noise ratio
    rank: Array  # its size, less part of the scatter between groups

    @classmethod
    def joined(cls, parts: list["Hits"]) -> "Hits":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, chosen: Array) -> "Hits":
        return Hits(*(getattr(self, field.name)[chosen] for field in fields(self)))


class Search(Protocol):
    def __call__(self, traces: Array, least: Array, most: int) -> Hits:
        """Up to `most` summits of each trace whose score exceeds its `least` in size."""
