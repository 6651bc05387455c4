"""The hidden directory in which a series or a set is written, and the moves that put its files in place."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

HIDDEN = ".prcalc-*.part"
_TURN = ".prcalc-moving"


@contextmanager
def turn(directory: Path) -> Iterator[None]:
    """One job at a time moves files into a directory. The system frees the lock of one that is killed."""
    with _lock(directory / _TURN):
        try:
            yield
        finally:
            (directory / _TURN).unlink(missing_ok=True)  # who waits for it starts again


def exchange(directory: Path, hidden: Path, names: Sequence[str], earlier: Iterable[str] = ()) -> None:
    """All earlier files step aside before the first new one arrives, and come back if anything goes wrong."""
    new, old = hidden / "new", hidden / "old"
    leaving = dict.fromkeys([*reversed(names), *earlier])
    moves = [(directory / name, old / name) for name in leaving if os.path.lexists(directory / name)]
    moves += [(new / name, directory / name) for name in names]
    old.mkdir()
    try:
        for parent in {target.parent for _, target in moves}:
            parent.mkdir(parents=True, exist_ok=True)
        for source, target in moves:
            source.rename(target)
    except BaseException:
        for source, target in reversed(moves):
            if not os.path.lexists(source) and os.path.lexists(target):
                target.rename(source)
        old.rename(hidden / "spent")
        raise
    old.rename(hidden / "spent")


@contextmanager
def hidden_directory(home: Path) -> Iterator[Path]:
    """With an empty `new` in it. Locked while this process lives, so that `sweep` can tell when it was killed."""
    hidden = home / part_name()
    try:
        hidden.mkdir(parents=True)
        with _lock(hidden / _lock_name()):
            (hidden / "new").mkdir()
            yield hidden
    finally:
        if not (hidden / "old").exists():
            shutil.rmtree(hidden, ignore_errors=True)


def sweep(home: Path) -> None:
    """Clear away what killed writers left half written. Locks are trusted on their own host only."""
    for new in home.glob(f"{HIDDEN}/new"):  # which is made only once the lock is held
        if (path := new.with_name(_lock_name())).exists():
            with suppress(OSError), _lock(path, timeout_s=0):
                if not new.with_name("old").exists():
                    shutil.rmtree(new.parent)


def _lock(path: Path, timeout_s: float = -1) -> AbstractContextManager[object]:
    from filelock import FileLock  # a command that writes one file need not wait for it

    return FileLock(path, timeout_s)


def part_name() -> str:
    return HIDDEN.replace("*", secrets.token_hex(6))


def _lock_name() -> str:
    return f"lock-{os.uname().nodename}"
