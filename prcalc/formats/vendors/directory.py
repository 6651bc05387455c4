"""A spectrometer directory of either vendor."""

from collections.abc import Sequence
from pathlib import Path

from prcalc.errors import OptionError
from prcalc.formats.vendors import bruker, varian
from prcalc.formats.vendors.programs import Program
from prcalc.model.recording import Recording


def recognises(directory: Path) -> bool:
    return varian.recognises(directory) or bruker.recognises(directory)


def lack(directory: Path) -> str | None:
    """Why it holds nothing to import, as the end of a sentence about it."""
    return varian.lack(directory) if varian.recognises(directory) else bruker.lack(directory)


def plane_count(directory: Path, programs: Sequence[Program]) -> int:
    """1, unless it is a series that was recorded as one experiment."""
    is_bruker = bruker.recognises(directory) and not varian.recognises(directory)
    return bruker.plane_count(directory, programs) if is_bruker and (directory / "acqus").is_file() else 1


def read(directory: Path, programs: Sequence[Program] = (), plane: int | None = None) -> Recording:
    if not varian.recognises(directory):
        return bruker.read(directory, programs, plane)
    if plane:
        raise OptionError(f"{directory}: is Varian data, and --plane is for Bruker's series; leave it out")
    return varian.read(directory)
