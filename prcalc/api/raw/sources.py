"""Which directories `prcalc import` reads."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.io.source import Place
from prcalc.formats.vendors import directory as raw
from prcalc.model import limits
from prcalc.model.experiment import Entry, Experiment
from prcalc.report import log


def directories(places: Iterable[Place], experiment: Experiment | None, home: Path) -> dict[Path, Entry | None]:
    """Each with its entry. Those of the experiment, which lie in `home`, where no `places` are named."""
    entries = [entry for entry in (experiment.entries if experiment else ()) if entry.file]
    if experiment and entries and experiment.separated:
        raise PrcalcError(f"{experiment.name}: lists 'projections'; list spectrometer directories under 'tilts'")
    for entry in entries:
        if experiment and (entry.phase_deg or entry.shift_hz or entry.carrier_ppm is not None):
            raise PrcalcError(
                f"{experiment.name}: 'phase', 'shift_hz' and 'carrier' are for projections; set them after split"
            )
        if experiment and entry.corrects_direct:
            raise PrcalcError(
                f"{experiment.name}: 'direct_shift_hz' and 'direct_phase' are for transformed data; "
                "set them in the experiment file that import writes"
            )
    listed = {_real(home / str(entry.file)): entry for entry in entries}
    if experiment and len(listed) < len(entries):
        raise PrcalcError(f"{experiment.name}: names one directory twice; each entry needs its own")
    named = [Path(place) for place in places]
    paths = [found for path in named for found in _expanded(path)]
    paths.sort(key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(path)))
    if not named:
        paths = [found for entry in entries if not entry.exclude for found in _expanded(home / str(entry.file))]
    found: dict[Path, Entry | None] = {}
    for resolved, path in {_real(path): path for path in paths}.items():
        own = listed.get(resolved)
        if not (own and own.exclude):
            found[path] = own
    found = _with_data(found)
    if not found:
        raise OptionError("no input: name the spectrometer directories, or an --experiment that lists them as 'tilts'")
    for place, entry in listed.items():
        if experiment and not place.exists() and not entry.exclude:
            raise PrcalcError(f"{home / str(entry.file)}: is missing; correct {experiment.name}, or exclude it")
    limits.require(len(found), limits.PROJECTIONS, "directories")
    return found


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _expanded(path: Path) -> list[Path]:
    """A directory of raw data, or all that lie in it."""
    if not os.path.exists(path):
        raise PrcalcError(f"{path}: is missing; check the name")
    if path.is_file():
        if path.name in ("fid", "ser") and raw.recognises(path.parent):
            return [path.parent]
        log.info("%s: is no directory; passed over", path)
        return []
    inside = [path] if raw.recognises(path) else [child for child in path.iterdir() if raw.recognises(child)]
    for child in sorted(path.iterdir()) if inside != [path] else ():
        if (child / "ser").is_file() and child not in inside:
            log.warning("%s: has a ser but no acqus, so it is left out; copy its parameters too", child)
    if not inside:
        raise PrcalcError(f"{path}: has no procpar (Varian) or acqus (Bruker); name directories of raw data only")
    return inside


def _with_data(found: dict[Path, Entry | None]) -> dict[Path, Entry | None]:
    """Without those that are still queued."""
    lacks = {path: lack for path in found if (lack := raw.lack(path))}
    for path, lack in lacks.items():
        if len(lacks) == len(found):
            raise PrcalcError(f"{path}: {lack}; name a directory with a finished or running 2D, 3D or 4D experiment")
        log.info("%s: %s; skipped", path, lack)
    return {path: entry for path, entry in found.items() if path not in lacks}
