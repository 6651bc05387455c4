"""Input that may be a file or a pipe, and can be recognised by its first bytes in either case."""

import fcntl
import math
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import BinaryIO, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from prcalc.errors import OptionError, PrcalcError
from prcalc.model.arrays import Array

Place: TypeAlias = str | os.PathLike[str]  # "-" is standard input or output

_PIPE_BYTES = 1 << 20
_TRUSTED_BYTES = 1 << 24  # allocated on a header's word alone


def is_standard(place: Place) -> bool:
    return os.fspath(place) == "-"


def require_one_standard(*inputs: Place | None) -> None:
    if sum(is_standard(place) for place in inputs if place) > 1:
        raise OptionError("standard input can be read only once; name the other inputs as files")


def widen_pipe(stream: BinaryIO) -> None:
    """The default 64 kB would have two stages of a pipeline wake each other for every few rows."""
    with suppress(OSError, AttributeError, ValueError):
        fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


class Source:
    """An open input. `remaining` is None for a pipe; `directory` is where the names in it are relative to."""

    def __init__(self, place: Place) -> None:
        self._ahead, self._owned = memoryview(b""), not is_standard(place)
        self.name = os.fspath(place) if self._owned else "standard input"
        self.directory = Path(place).parent
        self.remaining: int | None = None
        self.path: Path | None = None  # where it can be opened again
        self._stream: BinaryIO
        if self._owned:
            try:
                self._stream = open(place, "rb")  # noqa: SIM115 - closed by `close`
            except OSError as error:
                raise PrcalcError(f"{self.name}: cannot be read ({error.strerror}); check the name") from None
        elif sys.stdin is None or sys.stdin.isatty():
            raise OptionError("no input: name it with -in, or pipe it in")
        else:
            self._stream = sys.stdin.buffer
        with suppress(OSError, ValueError):
            status = os.fstat(self._stream.fileno())
            if stat.S_ISREG(status.st_mode):
                self.remaining = status.st_size - self._stream.tell()
                self.path = Path(place).absolute() if self._owned else None
            else:
                widen_pipe(self._stream)
        if not self.peek(1):
            self.close()
            fix = (
                "write or copy it again"
                if self._owned
                else "name the input with -in, or see why the command before failed"
            )
            raise PrcalcError(f"{self.name}: is empty; {fix}")

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()

    def close(self) -> None:
        if self._owned and hasattr(self, "_stream"):
            self._stream.close()

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, or as many as there are, without using them up."""
        if (missing := count - len(self._ahead)) > 0:
            pieces = [bytes(self._ahead)]
            while missing and (piece := self._stream.read(min(missing, _TRUSTED_BYTES))):
                pieces.append(piece)
                missing -= len(piece)
            self._ahead = memoryview(b"".join(pieces))
        return bytes(self._ahead[:count])

    def require(self, count: int) -> None:
        """Refuse, before anything is allocated, sizes that the file cannot hold."""
        if self.remaining is not None and count > self.remaining:
            raise PrcalcError(
                f"{self.name}: is cut short, or its header is wrong: it calls for {count:,} more bytes "
                f"and {self.remaining:,} are there; copy or write it again"
            )

    def expect(self, count: int) -> None:
        """`require`, for sizes about to be allocated. A pipe shows its length only by delivering, so some must come."""
        self.require(count)
        if self.remaining is None and count > _TRUSTED_BYTES and len(self.peek(count // 16)) < count // 16:
            raise self._ended()

    def _ended(self) -> PrcalcError:
        return PrcalcError(
            f"{self.name}: ends in the middle of its data; whatever wrote it stopped early, so rerun that"
        )

    def read(self, shape: int | tuple[int, ...], dtype: DTypeLike = np.uint8) -> Array:
        """Exactly this much."""
        self.expect(math.prod(shape if isinstance(shape, tuple) else (shape,)) * np.dtype(dtype).itemsize)
        values = np.empty(shape, dtype)
        raw = values.reshape(-1).view(np.uint8)
        early, self._ahead = self._ahead[: len(raw)], self._ahead[len(raw) :]
        raw[: len(early)] = np.asarray(early)
        if len(early) + self._stream.readinto(raw[len(early) :].data) < len(raw):  # type: ignore[attr-defined]
            raise self._ended()
        if self.remaining is not None:
            self.remaining -= len(raw)
        return values

    def require_finite(self, values: Array) -> Array:
        if not np.isfinite(values).all():
            raise PrcalcError(f"{self.name}: holds NaN or infinity; process the data again")
        return values
