"""The files of a set that go when another is written over it."""

from pathlib import Path

from prcalc.errors import PrcalcError
from prcalc.formats.experiment.files import FILE_NAME, read_experiment
from prcalc.formats.spectra import pipe_header


def own_files(directory: Path) -> list[str]:
    """Those that its experiment file names and that prcalc wrote there. Any other may be the user's only copy."""
    try:
        old = read_experiment(directory / FILE_NAME)
    except (PrcalcError, OSError):
        return []
    if old.scattered:
        named = [old.scattered.file, old.scattered.schedule] if _is_ours(directory, old.scattered.file) else []
    else:
        named = [entry.file for entry in old.entries if _is_ours(directory, entry.file)]
    return [name for name in named if name and _lies_in(directory, name)]


def _lies_in(directory: Path, name: str) -> bool:
    return Path(name).name == name and (directory / name).is_file() and not (directory / name).is_symlink()


def _is_ours(directory: Path, name: str | None) -> bool:
    """Each format's header bears our name."""
    if not (name and _lies_in(directory, name)):
        return False
    try:
        with open(directory / name, "rb") as stream:
            head = stream.read(pipe_header.BYTES)
    except OSError:
        return False
    return b"PRCALC" in head or b"prcalc labels" in head
