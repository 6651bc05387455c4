"""The last stage of `prcalc import`: what was read, and where each assumption came from."""

import math
from collections.abc import Sequence

from prcalc.api.raw.description import TROSY_HZ, Description
from prcalc.model import directions
from prcalc.model.axis import Axis
from prcalc.model.experiment import Quadrature
from prcalc.model.projections import ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.processing.background import Background
from prcalc.processing.fids import RawData, RawTilt
from prcalc.processing.phases import Phases
from prcalc.report import log


def report(
    job: Description,
    result: ProjectionSet | ScatteredSet,
    parts: Sequence[RawData],
    rows: Sequence[Quadrature],
    phases: Phases,
    under: Background,
) -> None:
    if isinstance(result, ScatteredSet):
        log.info("%s: %s", result.name, _of_points(result, job.first.scheduled))
    for tilt in parts:
        if isinstance(tilt, RawTilt):
            log.info("%s: %s", tilt.name, _of_tilt(tilt))
    direct, *axes = result.all_axes
    if job.kind and not (job.plan and job.plan.kind):
        log.info("%s: %s, from the pulse program %s", job.first.name, job.kind, job.first.sequence[:60])
    if job.first.trosy and not job.trosy_hz:
        log.info("TROSY lines lie %g Hz from the shifts on both amide axes; --centre-trosy moves them there", TROSY_HZ)
    stored = job.acquired.carrier_ppm == job.first.direct.carrier_ppm
    log.info(
        "%s: %.4f MHz, carrier %.3f ppm (%s)%s, phases %g and %g (%s)",
        direct.label, direct.obs_mhz, direct.carrier_ppm, job.first.referencing if stored else "given",
        ", reversed" if job.direct_at in job.flipped else "", phases.p0_deg, phases.p1_deg,
        "given" if job.direct_at in job.phases_deg else "found",
    )  # fmt: skip
    if water := under.water:
        low, high = under.whole.ppm_of_hz([water.offset_hz - water.reach_hz, water.offset_hz + water.reach_hz])
        if under.kept != job.kept:
            lowest = max(high, direct.ppm_range()[0])
            log.info("%s: water taken out; kept the amides, above %.2f ppm (see --region)", direct.label, lowest)
        else:
            log.info("%s: water taken out, with all from %.2f to %.2f ppm (see --solvent)", direct.label, low, high)
    for at, axis in enumerate(axes):
        stepped = any(at in part.held for part in parts)
        log.info("%s, %s", _of_axis(job, at, axis), _of_rows(job, at, rows[at], phases) if stepped else "never stepped")


def _of_points(found: ScatteredSet, scheduled: bool) -> str:
    grid = " x ".join(map(str, found.grid))
    if scheduled:
        return f"{len(found)} points, {len(found) / math.prod(found.grid):.1%} of a grid of {grid}, for 'prcalc fit'"
    if len(found.axes) == 1:
        return f"an ordinary 2D experiment of {grid} increments; 'prcalc split' makes its spectrum"
    return f"fully sampled, {grid} points, for 'prcalc fit'; --rays N would cut N tilts from it"


def _of_tilt(tilt: RawTilt) -> str:
    start = " from half a step" if tilt.half_dwell else ""
    layers = f", for each of {tilt.layers} of {tilt.axes[-1].label}" if tilt.layers > 1 else ""
    return (
        f"angles {directions.angles_text(tilt.direction)}; {tilt.increments} increments{start} over "
        f"{tilt.sw_hz:.1f} Hz ({tilt.width_source}){layers}; {tilt.scans} scans"
    )


def _of_axis(job: Description, at: int, axis: Axis) -> str:
    source = "given" if at in job.carriers_ppm else f"from {job.whole.label}"
    if job.dimensions and job.dimensions[at].carrier_ppm == job.carriers_ppm.get(at, math.nan):
        source = "its own referencing"
    return f"{axis.label}: {axis.sw_hz:.0f} Hz, carrier {axis.carrier_ppm:.3f} ppm ({source})"


def _of_rows(job: Description, at: int, how: Quadrature, phases: Phases) -> str:
    flipped = any(row.flip for row in job.sequence.rows if row.label == how.label) ^ (at in job.flipped)
    sense = "reversed" if flipped else "in the vendor's usual sense"
    found = at not in job.phases_deg and how.phase_deg is None
    text = f"{how.mode} {sense}, phase {phases.indirect_deg[at]:g} ({'found' if found else 'given'})"
    if not job.sequence.on_grid:
        return text
    start = "half a step" if phases.half_dwell[at] else "time zero"
    constant = ", in constant time" if job.dimensions[at].constant_time else ""
    return f"{text}, from {start} ({'found' if job.half_dwell[at] is None else 'given'}){constant}"
