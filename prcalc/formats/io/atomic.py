"""Outputs that appear whole or not at all."""

import errno
import fcntl
import os
import shutil
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.io import staging
from prcalc.formats.io.source import Place, is_standard, widen_pipe


def require_free(place: Place, overwrite: bool, *, binary: bool = False, nbytes: int = 0) -> None:
    """Refuse now, before any work, an output that could not be written later."""
    if is_standard(place):
        if _output_is_closed():
            raise PrcalcError("standard output: is closed; name a file with -out")
        if binary and sys.stdout.isatty():
            raise OptionError("binary data is not sent to a terminal; name a file with -out, or pipe it on")
        with suppress(OSError, ValueError):
            if stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode):
                disk = os.fstatvfs(sys.stdout.fileno())
                _require_room("standard output", nbytes, disk.f_bavail * disk.f_frsize)
        return
    path = Path(place)
    if is_device(path):
        return
    if path.is_dir() or os.fspath(place).endswith(os.sep):
        raise PrcalcError(f"{os.fspath(place)}: is a directory; name a file with -out")
    if path.exists() and is_raw_directory(_followed(path).parent):
        raise PrcalcError(f"{path}: lies among raw data, where nothing is replaced, even with -ov; choose another name")
    if path.exists() and not overwrite:
        raise _taken(path)
    require_room(_followed(path).parent, nbytes, path)


def is_raw_directory(path: Path) -> bool:
    """Whether a spectrometer has recorded data in it."""
    pairs = (("acqus", "ser"), ("acqus", "fid"), ("procpar", "fid"))
    return any(all(os.path.isfile(path / name) for name in pair) for pair in pairs)


def _followed(path: Path) -> Path:
    """Where its symbolic links lead."""
    try:
        path.stat()
    except OSError as error:
        if error.errno == errno.ELOOP:
            raise PrcalcError(f"{path}: is a symbolic link that loops; remove it, or choose another name") from None
    return Path(os.path.realpath(path))


def _output_is_closed() -> bool:
    with suppress(OSError, ValueError):
        return sys.stdout is None or fcntl.fcntl(sys.stdout.fileno(), fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
    return False


def require_room(directory: Path, nbytes: int, name: object) -> None:
    directory = _followed(directory)
    base = next(parent for parent in (directory, *directory.parents) if parent.exists())
    if not base.is_dir() or not os.access(base, os.W_OK | os.X_OK):
        raise PrcalcError(f"{name}: cannot be written, as {base} is no writable directory; choose another place")
    _require_room(name, nbytes, shutil.disk_usage(base).free)


def _require_room(name: object, nbytes: int, free: int) -> None:
    if nbytes > free:
        raise PrcalcError(
            f"{name}: needs {nbytes / 1e6:,.1f} MB and the disk has {free / 1e6:,.1f} MB free; "
            "free some space, write elsewhere, or ask for a smaller output"
        )


def is_device(path: Path) -> bool:
    """/dev/null, a named pipe or an inherited descriptor: written to, never replaced."""
    inherited = str(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/"))
    return inherited or (path.exists() and not path.is_file() and not path.is_dir())


@contextmanager
def _explained(name: object) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "free some space or write elsewhere" if full else "check the path and its permissions"
        raise PrcalcError(f"{name}: cannot be written ({error.strerror}); {fix}") from None


@contextmanager
def output(place: Place, overwrite: bool, *, binary: bool = True, nbytes: int = 0) -> Iterator[BinaryIO]:
    """A stream whose content takes the name `place` only once it is complete and on the disk."""
    require_free(place, overwrite, binary=binary, nbytes=nbytes)
    if is_standard(place):
        with _explained("standard output"):
            widen_pipe(sys.stdout.buffer)
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
    elif is_device(Path(place)):
        with _explained(place), open(place, "ab") as device:
            yield device
    else:
        with _explained(os.fspath(place)), _replacing(Path(place), overwrite) as stream:
            yield stream


@contextmanager
def _replacing(path: Path, overwrite: bool) -> Iterator[BinaryIO]:
    target = _followed(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    part = target.with_name(staging.part_name())
    try:
        with open(part, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if overwrite:
            with suppress(FileNotFoundError):
                shutil.copymode(target, part)
            part.replace(target)
        elif not _claimed(part, target):
            raise _taken(path)
    finally:
        part.unlink(missing_ok=True)


def _claimed(part: Path, target: Path) -> bool:
    """Give `part` the name `target` if that is free. A rename would replace the file of a job that ends with ours."""
    try:
        os.link(part, target)
    except FileExistsError:
        return False
    except OSError:  # a file system without links
        with staging.turn(target.parent):
            if target.exists():
                return False
            part.replace(target)
    return True


def _taken(path: Path) -> PrcalcError:
    return PrcalcError(f"{path}: exists; add -ov to overwrite it, or choose another name")


def write_text(place: Place, text: str, overwrite: bool) -> None:
    with output(place, overwrite, binary=False) as stream:
        stream.write(text.encode("utf-8", "surrogateescape"))


def require_all_free(directory: Path, names: Iterable[str], overwrite: bool, nbytes: int = 0) -> None:
    """`require_free` for several files of one directory."""
    if is_raw_directory(directory):  # even a new nuslist would change what it means
        raise PrcalcError(f"{directory}: holds raw data, which is never written to; name another directory with -out")
    require_room(directory, nbytes, directory)
    for path in (directory / name for name in names):
        if path.exists():
            require_free(path, overwrite)


@contextmanager
def outputs(
    directory: Path,
    names: Sequence[str],
    overwrite: bool,
    nbytes: int = 0,
    earlier: Callable[[Path, Sequence[str]], Iterable[str]] = lambda *_: (),
) -> Iterator[Path]:
    """A hidden directory to write `names` in. They move to `directory` together, and the last name last.

    The last file is the one whose absence makes the whole unreadable. `earlier` names the files of the output that
    is replaced, which go with it.
    """
    fresh = not directory.exists()
    home = directory.absolute().parent if fresh else directory
    staging.sweep(home)
    require_all_free(directory, names, overwrite, nbytes)
    with _explained(directory), staging.hidden_directory(home) as hidden:
        stage = hidden / "new"
        yield stage
        with suppress(OSError):  # it may have been made meanwhile
            if fresh:
                stage.rename(directory)
        if stage.exists():
            with staging.turn(directory):
                require_all_free(directory, names, overwrite)
                staging.exchange(directory, hidden, names, earlier(directory, names) if overwrite else ())


def require_settled(directory: Path) -> None:
    """Refuse a directory whose files were being exchanged when their writer was killed."""
    for old in directory.glob(f"{staging.HIDDEN}/old"):
        raise PrcalcError(
            f"{directory}: is incomplete, as a command was killed while it moved files in; the rest of the new ones "
            f"are in {old.with_name('new')} and the earlier ones in {old}; restore either, and remove {old.parent}"
        )
