"""For solvers that work slice by slice: keeps their HN slices and gives them back as planes."""

import itertools
import math
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model.arrays import Array
from prcalc.model.region import Box

IN_MEMORY_BYTES = 1 << 27
_READ_BYTES = 1 << 25


class SliceStore:
    """The solved slices of a box; those never added are zero. Past `IN_MEMORY_BYTES` they go to a scratch file."""

    def __init__(self, box: Box, scratch: Path | None) -> None:
        self._box, self._scratch = box, scratch
        home = str(scratch) if scratch else None
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES, dir=home)  # noqa: SIM115 - lives as we do
        self._offsets: dict[int, int] = {}

    def __del__(self) -> None:
        self._file.close()

    def add(self, index: int, values: Array) -> None:
        """Store HN slice `index`, given on the whole indirect grid with the first axis last: ([A,] Z, Y)."""
        cut = values[tuple(slice(kept.start, kept.stop) for kept in reversed(self._box.indirect))]
        try:
            self._offsets[index] = self._file.seek(0, os.SEEK_END)
            self._file.write(np.ascontiguousarray(cut, np.float32).data)
        except OSError as error:
            place = self._scratch or tempfile.gettempdir()
            raise PrcalcError(f"{place}: no scratch file ({error.strerror}); name another place with --tmp") from None

    def planes(self, box: Box | None = None) -> Iterator[Array]:
        """The planes of the stored box, or of one inside it."""
        box = box or self._box
        rows, *outer = (range(a.start - b.start, a.stop - b.start) for a, b in zip(box.indirect, self._box.indirect))
        *counts, row_length, _ = self._box.shape
        wanted = [int(np.ravel_multi_index(at, counts)) for at in itertools.product(*reversed(outer))]
        batch = min(max(_READ_BYTES // (4 * row_length * len(box.slices)), 1), math.prod(counts))
        for start, group in itertools.groupby(wanted, lambda plane: plane // batch * batch):
            block = np.zeros((len(box.slices), min(batch, math.prod(counts) - start), row_length), np.float32)
            for column, index in enumerate(box.slices):
                if index in self._offsets:
                    self._file.seek(self._offsets[index] + 4 * start * row_length)
                    self._file.readinto(block[column].data)
            for plane in group:
                yield np.ascontiguousarray(block[:, plane - start, rows.start : rows.stop].T)
