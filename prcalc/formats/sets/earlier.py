"""The files of a set that go when another is written over it."""

import string
from collections.abc import Sequence
from pathlib import Path

from prcalc.errors import PrcalcError
from prcalc.formats.experiment.files import FILE_NAME, read_experiment
from prcalc.formats.spectra import pipe_header


def own_files(directory: Path, new: Sequence[str]) -> list[str]:
    """Those that its experiment file names, that prcalc wrote there, and that could be taken for one of the `new`.

    Any other may be the user's only copy, as the tilts are when a set is split in place.
    """
    try:
        old = read_experiment(directory / FILE_NAME)
    except (PrcalcError, OSError):
        return []
    families = set(map(_family, new))
    named = [entry.file for entry in old.entries if entry.file and _family(entry.file) in families]
    return [name for name in named if _is_ours(directory, name)]


def _family(name: str) -> str:
    return Path(name).stem.rstrip(string.digits)


def _lies_in(directory: Path, name: str) -> bool:
    return Path(name).name == name and (directory / name).is_file() and not (directory / name).is_symlink()


def _is_ours(directory: Path, name: str) -> bool:
    """Each format's header bears our name."""
    if not _lies_in(directory, name):
        return False
    try:
        with open(directory / name, "rb") as stream:
            head = stream.read(pipe_header.BYTES)
    except OSError:
        return False
    return b"PRCALC" in head or b"prcalc labels" in head
