"""The indirect axes of a set of raw data: their widths, carriers and sizes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.model import directions, limits
from prcalc.model.axis import Axis, nice_size
from prcalc.model.nuclei import nucleus_of_label
from prcalc.model.recording import PulseSequence, Recording, referenced
from prcalc.processing.fids import RawData, RawTilt
from prcalc.processing.geometry import AS_LISTED
from prcalc.report import log

_USUAL_PPM = {"CO": (165, 185), "CA": (35, 70), "CB": (25, 65), "N": (105, 135), "HA": (3, 6)}
_SAME_HZ = 2.0
_SAME_CARRIER = 0.01  # of an axis's width
_SAME_WIDTH = 0.01  # relative
_DOWNFIELD_PPM = 1.0  # more than the water lies from a transmitter offset of 0
_LARGEST = {1: limits.GRID_POINTS, 2: 256}  # default size by the number of axes; 128 with more


def indirect_axes(parts: Sequence[RawData], unknown_widths: Sequence[int]) -> list[Axis]:
    """Each axis as the tilt nearest to it has it, with points for twice the longest evolution time."""
    axes = [_as_recorded(parts, at) for at in range(len(parts[0].axes))]
    if unknown_widths:
        axes = _with_widths(axes, [part for part in parts if isinstance(part, RawTilt)], unknown_widths)
    sized = []
    for at, axis in enumerate(axes):
        points = max(_longest_s(part, at) for part in parts) * axis.sw_hz
        sized.append(replace(axis, size=nice_size(min(max(2 * points, 64), _LARGEST.get(len(axes), 128)))))
    return sized


def _share(part: RawData, at: int) -> float:
    return part.direction[at] if isinstance(part, RawTilt) and at < len(part.direction) else 1.0


def _longest_s(part: RawData, at: int) -> float:
    if isinstance(part, RawTilt) and at < len(part.direction):
        return part.increments * part.direction[at] / part.sw_hz
    return (int(part.counts[:, at].max()) + 1) / part.axes[at].sw_hz


def _as_recorded(parts: Sequence[RawData], at: int) -> Axis:
    nearest = max(parts, key=lambda part: _share(part, at))
    axis = nearest.axes[at]
    for part in parts:
        apart_hz = abs(part.axes[at].obs_mhz - axis.obs_mhz) * 1e6
        if _share(part, at) and apart_hz > _SAME_HZ:
            raise PrcalcError(
                f"{part.name}: its {axis.label} carrier is {apart_hz:.0f} Hz from that of {nearest.name}; "
                "a set needs one carrier an axis, so leave one of them out"
            )
    return axis


def _with_widths(axes: Sequence[Axis], tilts: Sequence[RawTilt], unknown: Sequence[int]) -> list[Axis]:
    """An axis's own plane has its width. The others solve: each tilt's width = Σ width·cosine, in least squares."""
    cosines, tilted_hz = np.array([tilt.direction for tilt in tilts]), np.array([tilt.sw_hz for tilt in tilts])
    widths_hz = np.array([axis.sw_hz for axis in axes[: cosines.shape[1]]])
    with np.errstate(divide="ignore"):
        unfolded_hz = (tilted_hz[:, None] / cosines).min(0)  # a wider axis would fold in some tilt by itself
    rest = [at for at in unknown if cosines[:, at].max() < 1]
    for at in unknown:
        widths_hz[at] = tilted_hz[cosines[:, at] == 1].max(initial=0)
    if rest:
        solved, _, rank, _ = np.linalg.lstsq(cosines[:, rest], tilted_hz - cosines @ widths_hz, rcond=1e-3)
        if rank < len(rest) or (solved < 0.01 * tilted_hz.min()).any():
            solved = np.minimum(unfolded_hz[rest], tilted_hz.max())
            log.warning(
                "these tilts do not settle the width of %s; record its plane, or give the axes with --experiment",
                " and ".join(axes[at].label for at in rest),
            )
        widths_hz[rest] = solved
    found = widths_hz.round(2).tolist()
    return [replace(axis, sw_hz=found[at]) if at in unknown else axis for at, axis in enumerate(axes)]


def with_carriers(axes: Sequence[Axis], direct: Axis, carriers_ppm: Mapping[int, float], name: str) -> list[Axis]:
    """Carriers that are not given follow from the direct one."""
    found = []
    for at, (axis, reckoned) in enumerate(zip(axes, referenced(axes, direct))):
        if at in carriers_ppm:
            found.append(replace(axis, carrier_ppm=carriers_ppm[at]))
            continue
        if reckoned is None:
            raise PrcalcError(
                f"{name}: {axis.obs_mhz:g} MHz is no frequency of the nucleus of {axis.label} on this magnet; "
                f"correct the sequence's 'obs', or give --carrier {axis.label}=PPM"
            )
        found.append(reckoned)
        low, high = _USUAL_PPM.get(axis.label.upper(), (-20, 250))
        if not low <= reckoned.carrier_ppm <= high:
            log.warning(
                "%.1f ppm is an unlikely carrier for %s; set it with --carrier", reckoned.carrier_ppm, axis.label
            )
    return found


def warn_of_other_carriers(axes: Sequence[Axis], direct: Axis, plan: str) -> None:
    """Where a plan's carriers are used, but the console was set otherwise."""
    for axis, recorded in zip(axes, referenced(axes, direct)):
        if recorded and abs(axis.hz_of_ppm(recorded.carrier_ppm)) > _SAME_CARRIER * max(axis.sw_hz, 2000):
            log.warning(
                "the carrier of %s is taken as %.2f ppm, but its frequency says %.2f; if that is right, correct %s",
                axis.label, axis.carrier_ppm, recorded.carrier_ppm, plan,
            )  # fmt: skip


def warn_of_stale_width(parts: Sequence[RawData]) -> None:
    """A pulse program that works out its own increments leaves one stored width in all tilts."""
    tilts = [part for part in parts if isinstance(part, RawTilt) and part.width_source != AS_LISTED]
    for tilt in tilts if len({tilt.sw_hz for tilt in tilts}) == 1 else ():
        planned_hz = directions.planned_sw_hz(tilt.direction, tilt.axes[: len(tilt.direction)])
        if abs(tilt.sw_hz / planned_hz - 1) > _SAME_WIDTH:
            log.warning(
                "%s: its width is taken as %.1f Hz (%s), but its angles call for %.1f; if the pulse program works out "
                "its own increments, give --width planned, and otherwise confirm it with --width %g",
                tilt.name, tilt.sw_hz, tilt.width_source, planned_hz, tilt.sw_hz,
            )  # fmt: skip
            return


def warn_of_downfield_protons(recording: Recording, sequence: PulseSequence, stated: Mapping[int, float]) -> None:
    """Sequences move a proton carrier up to the aliphatics. BioPack's macros mix up an offset and a position."""
    for at, axis in enumerate(sequence.axes):
        moved_ppm = recording.number(axis.offset_hz) / recording.direct.obs_mhz
        if at not in stated and nucleus_of_label(axis.label) == "1H" and moved_ppm > _DOWNFIELD_PPM:
            log.warning(
                "%s: the carrier of %s is taken as %.1f ppm downfield of the transmitter (%s), which is unlikely; "
                "set it with --carrier %s=PPM",
                recording.name, axis.label, moved_ppm, axis.offset_hz, axis.label,
            )  # fmt: skip
