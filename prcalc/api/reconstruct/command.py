"""From the flags of `prcalc reconstruct` to its files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from prcalc.api.raw.sets import read_projections
from prcalc.api.reconstruct import files
from prcalc.api.reconstruct.spectrum import Reconstruction, method_options
from prcalc.api.shards import parse_shard
from prcalc.errors import OptionError
from prcalc.formats.peaks.files import read_peaks
from prcalc.methods import registry


def reconstruct_files(
    source: str,
    experiment: str | None,
    target: str,
    *,
    method: str,
    overwrite: bool = False,
    format: str | None = None,
    size: Sequence[int] | None = None,
    region: Sequence[str] = (),
    around: str | None = None,
    margin: Sequence[str] = (),
    axes: Sequence[str] | None = None,
    smooth: float | None = None,
    shard: str | None = None,
    skip_existing: bool = False,
    dry_run: bool = False,
    tmp: Path | None = None,
    threads: int | None = None,
    **method_flags: Any,
) -> str | None:
    """Write the outputs; or, for a dry run, return what they would take. The flags are checked before any reading."""
    given = {name: value for name, value in method_flags.items() if value not in (None, ())}
    targets = {files.MAIN: target} | _side_targets(method, given)
    if around and shard:
        raise OptionError("--around and --shard do not combine; split the peak table instead")
    tables = [option.name for option in registry.load(method).options if option.table and option.name in given]
    if (margin or (axes and not tables)) and not around:
        raise OptionError("--margin and --axes describe the table of --around; add that, or leave them out")
    if shard and {"at", "peaks"} <= given.keys():
        raise OptionError("--at keeps the order of a whole list; leave out --peaks with --shard, and run 'prcalc fit'")
    given |= {name: read_peaks(given[name]) for name in tables}
    share = parse_shard(shard) if shard else None
    projections = read_projections(source, experiment)
    names = None if around else axes
    job = Reconstruction(
        projections, method, given, size=size, smooth=smooth, threads=threads, scratch=tmp, table_axes=names
    )
    if job.time_domain and (around or shard):
        raise OptionError("--time-domain is written whole, or for a --region of the direct axis; leave out the others")
    if around:
        parts = files.around(job, job.box(region), targets, around, margin, axes)
    else:
        parts = [files.whole_or_shard(job, job.box(region), targets, share)]
    if dry_run:
        return files.estimate(job, parts, format)
    files.write_parts(job, parts, overwrite=overwrite, format=format, skip_existing=skip_existing)
    return None


def _side_targets(method: str, given: Mapping[str, Any]) -> dict[str, str]:
    """Checks the method's flags, and gives those that name a file."""
    own = {option.name: option for option in registry.load(method).options}
    for name in given.keys() - own.keys():
        users = {m: o.flag for m in registry.METHODS for o in registry.load(m).options if o.name == name}
        raise OptionError(f"{max(users.values())} is for {', '.join(users)}, not {method}; leave it out")
    method_options(method, given)
    return {name: value for name, value in given.items() if own[name].output}
