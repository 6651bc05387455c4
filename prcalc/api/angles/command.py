"""`prcalc angles` from its flags to its outputs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from prcalc.api.angles.next_tilts import with_next_tilts
from prcalc.api.angles.plan import plan_angles
from prcalc.api.angles.recorded import scheduled
from prcalc.api.angles.scattered import plan_scattered
from prcalc.errors import OptionError
from prcalc.formats.experiment.files import write_experiment
from prcalc.formats.io import atomic
from prcalc.formats.io.source import Place
from prcalc.formats.peaks.files import read_peaks
from prcalc.formats.schedule import schedule_text
from prcalc.formats.vendors.sequences import read_sequences
from prcalc.model import limits
from prcalc.model.experiment import Entry, Experiment
from prcalc.planning import nuslist, rays, schedule
from prcalc.planning import tilts as angles
from prcalc.planning.console import macro_text
from prcalc.planning.slips import slips
from prcalc.report import log


@dataclass(frozen=True)
class Options:
    """The flags of the command, but for those that give the axes."""

    count: int | None = None
    golden: bool = False
    in_points: bool = False
    table: Place | None = None
    peaks: Place | None = None
    axes: Sequence[str] | None = None
    separated: bool | None = None
    files: str | None = None
    schedule: bool = False
    points: int | None = None
    grid: Sequence[int] = ()  # --points, with a number for each axis
    constant_time_ms: dict[str, float] = field(default_factory=dict)
    scans: int | None = None
    scan_s: float | None = None
    nuslist: Place | None = None
    scattered: int | None = None
    seed: int | None = None
    widen: int | None = None
    console: str | None = None
    program: str | None = None

    def __post_init__(self) -> None:
        if self.scattered:
            of_tilts = self.count, self.golden, self.in_points, self.table, self.peaks, self.axes, self.files
            if any((*of_tilts, self.separated is not None, self.widen, self.program)):
                raise OptionError("--scattered plans no tilts; leave out --count, --table, --next and their options")
            if not self.nuslist:
                raise OptionError("--scattered needs a file for its schedule; add --nuslist FILE")
            return
        if self.grid or self.seed is not None:
            raise OptionError("--seed, and --points with a number for each axis, go with --scattered")
        if self.peaks and (self.table or self.golden or self.in_points):
            raise OptionError("--next chooses the angles itself; leave out --table, --golden and --in-points")
        if self.nuslist and (self.console or self.files or self.peaks):
            raise OptionError(
                "--nuslist plans one run of a stock pulse program; leave out --console, --files and --next"
            )
        if (self.widen and not self.nuslist) or (self.program and not self.console):
            raise OptionError("--widen goes with --nuslist, and --program with --console")

    @property
    def seconds_a_fid(self) -> float:
        return (self.scans or schedule.SCANS) * (self.scan_s or schedule.SCAN_S)

    @property
    def wants_schedule(self) -> bool:
        return bool(self.schedule or self.points or self.constant_time_ms or self.scans or self.scan_s)


def angles_command(base: Experiment, options: Options, target: Place, overwrite: bool) -> None:
    for place in filter(None, (target, options.nuslist)):
        atomic.require_free(place, overwrite)
    if options.nuslist and os.path.abspath(options.nuslist) == os.path.abspath(target):
        raise OptionError("--nuslist and -out name the same place; give each its own file")
    for slip in slips(base.all_axes):
        log.warning("%s", slip)
    if options.scattered and options.nuslist:
        plan, text = _scattered(base, options, options.scattered, Path(options.nuslist).name)
        atomic.write_text(options.nuslist, text, overwrite)
        return write_experiment(plan, target, overwrite=overwrite)
    plan, rows = _planned(base, options, target)
    if options.nuslist:
        plan, text = _on_rays(plan, options, Path(options.nuslist).name)
        atomic.write_text(options.nuslist, text, overwrite)
    elif options.wants_schedule or options.console:
        done = len(angles.distinct_tilts(angles.numbered(base.entries))) if options.peaks else 0
        limits_ms = options.constant_time_ms
        lines = scheduled(plan, rows, Path(target).parent, done, options.points, limits_ms, options.scans)
        scan_s = options.scan_s or schedule.SCAN_S
        log.info("schedule:\n%s", schedule.schedule_text(lines, plan, scan_s, limited=bool(limits_ms)))
        if options.console:
            return atomic.write_text(target, _macro(plan, lines, options), overwrite)
    return write_experiment(plan, target, overwrite=overwrite)


def _planned(base: Experiment, options: Options, target: Place) -> tuple[Experiment, list[angles.Numbered]]:
    if options.peaks:
        base = with_next_tilts(
            base, read_peaks(options.peaks), count=options.count, axes=options.axes, points=options.points,
            constant_time_ms=options.constant_time_ms,
        )  # fmt: skip
        options = replace(options, count=None, axes=None, points=None, constant_time_ms={})
    return plan_angles(
        base, count=options.count, golden=options.golden, in_points=options.in_points, table=options.table,
        axes=options.axes, separated=options.separated, files=options.files, target=target, points=options.points,
        constant_time_ms=options.constant_time_ms,
    )  # fmt: skip


def _macro(plan: Experiment, lines: Sequence[schedule.Scheduled], options: Options) -> str:
    waiting = [line for line in lines if not line.recorded]
    if not waiting:
        raise OptionError("--console: every tilt has been recorded; add some with --next, or plan anew with --count")
    return macro_text(str(options.console), waiting, plan, read_sequences(), options.program)


def _scattered(base: Experiment, options: Options, count: int, name: str) -> tuple[Experiment, str]:
    """The plan with its grid, and its schedule. Both vendors' lists count from 0, with the fastest dimension first."""
    asked = [options.points] * len(base.indirect_axes) if options.points else options.grid
    plan, grid, points = plan_scattered(base, count, asked, options.constant_time_ms, options.seed or 0)
    if options.console == "varian" or (not options.console and name.endswith(".sch")):
        log.info("for VnmrJ:\n%s", nuslist.vnmrj_text(points, plan.axes, grid, name, options.seconds_a_fid))
    else:
        log.info("for TopSpin:\n%s", nuslist.topspin_text(points, plan.axes, grid, name, options.seconds_a_fid))
    return plan, schedule_text(points)


def _on_rays(plan: Experiment, options: Options, name: str) -> tuple[Experiment, str]:
    """The plan with its tilts moved onto rays, and their nuslist. Each axis evolves as long as its own plane would."""
    if plan.untilted or len(plan.axes) > 3:
        raise OptionError("--nuslist is for 3D and 4D pulse programs; give two or three axes, all of them tilted")
    widen, kept = options.widen or 1, [entry for entry in plan.entries if not entry.exclude]
    wanted = [row.entry.direction for row in angles.distinct_tilts(angles.numbered(kept))]
    grid, longest_s = rays.widened(plan.axes, widen), schedule.limits_s(plan.axes, options.constant_time_ms)
    most = widen * ((options.points or schedule.POINTS) - 1)
    reach = [min(most, schedule.points_within(limit, 1 / axis.sw_hz) - 1) for limit, axis in zip(longest_s, grid)]
    if min(reach) < widen:
        raise OptionError("--nuslist needs two points or more on each axis; raise --points or --constant-time")
    limits.require(max(reach), limits.GRID_POINTS - 1, "steps along an axis of the grid")
    found = rays.rays_near(wanted, plan.axes, reach, widen)
    points = rays.schedule_of(found)
    log.info("rays:\n%s", nuslist.rays_text(found, wanted, plan.axes, widen))
    log.info("for TopSpin:\n%s", nuslist.topspin_text(points, grid, points.max(0) + 1, name, options.seconds_a_fid))
    tilts = angles.numbered([Entry(ray.direction, sw_hz=ray.sw_hz, points=ray.points) for ray in found])
    entries = tuple(row.entry for row in angles.expanded(tilts, plan.separated))
    return replace(plan, entries=entries), schedule_text(points)
