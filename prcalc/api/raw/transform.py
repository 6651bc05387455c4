"""The second stage of `prcalc import`: each directory sorted, and its direct axis transformed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from prcalc.api.raw.description import Description
from prcalc.api.raw.options import Options
from prcalc.errors import OptionError, PrcalcError, blaming
from prcalc.model import limits
from prcalc.model.experiment import Entry
from prcalc.model.recording import Grid, Recording
from prcalc.processing import direct, grid_rays, layout, schedules
from prcalc.processing.axes import warn_of_stale_width
from prcalc.processing.background import Background
from prcalc.processing.fids import RawData, RawGrid, RawTilt
from prcalc.processing.tops import Tops, tops_for_phases
from prcalc.processing.water import Water, find_water, roughly_dried
from prcalc.report import log, track

_SAME_HZ = 2.0
_LATER_POINTS = 256  # that `starts` takes the noise from


@dataclass(frozen=True, eq=False)
class Transformed:
    data: list[RawData]  # complex and unphased, with the columns of `background`
    background: Background
    starts: list[RawData]  # of each, the region of the points that tell of phases, with the water roughly out
    tops: list[Tops]  # of some of them, where a phase has yet to be found


def transform(job: Description, options: Options, like: Background | None = None) -> Transformed:
    """One tilt at a time, so that only the region of each stays in memory. In a series that is the region of `like`."""
    delay, all_given = job.first.delay_points, len(job.phases_deg) > job.direct_at and None not in job.half_dwell
    sorted_data: Iterable[RawData] = _directories(job, options)
    count = len(job.sources)
    if job.sequence.on_grid:
        grids = schedules.counted_from_zero([one for one in sorted_data if isinstance(one, RawGrid)])
        sorted_data = grids = grids if all(map(grid_rays.tilts_in, grids)) else [schedules.joined(grids)]
        count = len(grids)
    for number, data in enumerate(sorted_data):
        # Phases are found from a copy without what would mislead them.
        plain = replace(data, block=direct.without_spikes(data.block, delay))
        if not number:
            found = Transformed([], _alike(_background(job, plain, options), like), [], [])
        under = found.background
        found.data.append(replace(data, block=direct.spectra(data.block, delay, job.whole, under.columns)))
        if under.water:
            plain = replace(plain, block=roughly_dried(plain.block, delay, job.whole.sw_hz, under.water))
        found.starts.append(_starts(plain, under))
        if not all_given:
            rays = grid_rays.tilts_in(plain) if isinstance(plain, RawGrid) else []
            parts: Sequence[RawData] = rays or [plain]
            for at, part in enumerate(parts, number * len(parts)):
                found.tops.extend(tops_for_phases(part, at, len(parts) * count, delay, job.whole, under.kept))
    if _is_listed(job, options) and job.sequence.width is None:
        warn_of_stale_width(found.data)
    return found


def _is_listed(job: Description, options: Options) -> bool:
    """Whether the user describes the rows, and no table of sequences."""
    return bool(options.rows or (job.plan and job.plan.rows))


def _directories(job: Description, options: Options) -> Iterator[RawData]:
    """Each sorted, but for those that have only just started."""
    early: list[layout.JustStarted] = []
    for number, (read, entry) in track(enumerate(job.sources), len(job.sources), "Transforming"):
        recording = read() if number else job.first
        try:
            with blaming(recording.name):
                _require_alike(recording, job.first, listed=_is_listed(job, options))
                _require_room(recording, job)
                data = _sorted(recording, job, entry).flipped(job.flipped)
        except layout.JustStarted as error:
            early.append(error)
            if len(early) == len(job.sources):
                raise early[0] from None
            log.info("%s: has only just started; skipped", recording.name)
        else:
            yield data


def _background(job: Description, data: RawData, options: Options) -> Background:
    """A direct axis that came transformed is as its owner wanted it."""
    delay, raw, water = job.first.delay_points, not job.first.spectrum_axis, None
    if options.solvent is None:
        water = find_water(data, delay, job.whole, job.first.aqueous) if raw else None
    elif options.solvent != "none" and options.solvent:
        if not 0 < options.solvent < job.whole.sw_hz / 4:
            raise OptionError(f"--solvent {options.solvent:g} would remove most of the spectrum; give Hz, such as 100")
        water = Water(0.0, options.solvent)
    order = None if options.baseline == "none" else options.baseline
    kept = water.beside(job.whole) if water and not options.region else job.kept
    return Background(job.whole, kept, delay, water, raw and options.baseline is None, order)


def _alike(own: Background, like: Background | None) -> Background:
    if like is None or like.whole.size != own.whole.size:
        return own
    return replace(own, kept=like.kept, water=like.water and (own.water or like.water))


def _starts(data: RawData, under: Background) -> RawData:
    wanted = data.counts[:, list(data.held)].min(1) == 0
    wanted[data.counts.sum(1).argmin()] = True
    if isinstance(data, RawGrid):
        wanted[:: 1 + len(wanted) // _LATER_POINTS] = True
    region = slice(under.kept.start, under.kept.stop)
    block = direct.spectra(data.block[wanted], under.delay_points, under.whole, lambda rows: rows[..., region])
    return replace(data, block=block, counts=data.counts[wanted])


def _sorted(recording: Recording, job: Description, entry: Entry | None) -> RawGrid | RawTilt:
    if not job.sequence.on_grid:
        return layout.as_tilt(recording, job.sequence, entry, {at for at, late in enumerate(job.half_dwell) if late})
    if recording is not job.first:
        _require_same_grid(recording.grid(), job.first.grid(), job.first.name)
    return layout.as_grid(recording, job.sequence, entry)


def _require_same_grid(grid: Grid, first: Grid, name: str) -> None:
    if grid.kinds != first.kinds:
        raise PrcalcError(f"has other indirect dimensions than {name}; import one experiment at a time")
    for own, other in zip(*([dimension.axis for dimension in one.dimensions] for one in (grid, first))):
        if own and other and max(abs(own.sw_hz - other.sw_hz), abs(own.obs_mhz - other.obs_mhz) * 1e6) > _SAME_HZ:
            raise PrcalcError(f"has another width or carrier of {own.label} than {name}; import one at a time")


def _require_room(recording: Recording, job: Description) -> None:
    points = len(recording.fids) * len(job.kept)
    limits.require(points, limits.PLANE_POINTS, "points after zero filling")
    limits.require(points * len(job.sources), limits.SET_POINTS // 2, "points in all tilts")


def _require_alike(recording: Recording, first: Recording, listed: bool) -> None:
    """Where the user has `listed` the rows, planes and tilts may come from pulse programs of different names."""
    own, other = recording.direct, first.direct
    for what, same in (
        ("pulse sequence", recording.mirrored == first.mirrored and (recording.sequence == first.sequence or listed)),
        ("length of FID", own.size == other.size and recording.delay_points == first.delay_points),
        ("direct width", abs(own.sw_hz - other.sw_hz) < 0.1 * other.step_hz),
        ("direct carrier", abs(own.obs_mhz - other.obs_mhz) * 1e6 < 0.2 * other.step_hz),
    ):
        if not same:
            raise PrcalcError(f"has another {what} than {first.name}; import one experiment at a time")
    if recording.gain != first.gain:
        log.warning(
            "%s: its receiver gain is %g and that of %s is %g; even them out with 'scale' in an experiment file",
            recording.name, recording.gain, first.name, first.gain,
        )  # fmt: skip
