"""What prcalc adds to an NMRPipe header: the geometry of sparse data, or a shard's place. See share/doc/formats.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from prcalc.errors import PrcalcError
from prcalc.formats.spectra import pipe_header
from prcalc.formats.spectra.pipe_header import Header
from prcalc.model.axis import Axis
from prcalc.model.directions import Direction, unit
from prcalc.model.experiment import checked_kind
from prcalc.model.shard import Shard

_MARK, _VERSION = "PRCALC", 3
_WITH_KIND = 3  # from this version on, a record of sparse data ends in the kind of experiment, or in -
_RECORD = (pipe_header.COMMENT, pipe_header.TITLE, pipe_header.OPERNAME)
_NAME = (pipe_header.SRCNAME, pipe_header.USERNAME)
_DAMAGED = "the record that prcalc keeps in its header is damaged; write the file again"


@dataclass(frozen=True)
class Geometry:
    axes: tuple[Axis, ...]
    direction: Direction
    separated: bool
    half_dwell: bool
    scans: int | None
    height_scale: float
    following: int | None  # files after this one; only in a stream
    name: str  # of the file that it first came from, or ""
    untilted: tuple[Axis, ...] = ()
    kind: str | None = None


@dataclass(frozen=True)
class Grid:
    """The indirect axes of scattered data, as in `ScatteredSet`."""

    axes: tuple[Axis, ...]
    points: tuple[int, ...]
    half_dwell: tuple[bool, ...]
    kind: str | None = None


def _start(kind: str) -> str:
    return f"{_MARK}{_VERSION} {kind}"


def _experiment(header: Header) -> str | None:
    """The kind of experiment."""
    mark, *words = header.text(*_RECORD).split()
    return checked_kind(words[-1]) if int(mark[len(_MARK) :]) >= _WITH_KIND and words[-1] != "-" else None


def _words(text: str, *kinds: str) -> list[str] | None:
    """The words after the mark and before any kind of experiment, if `text` is a record of one of these kinds."""
    mark, *words = text.split() or [""]
    version = mark[len(_MARK) :]
    if not (mark.startswith(_MARK) and version.isdecimal()):
        return None
    if float(version) > _VERSION:
        raise PrcalcError(f"was written by a later prcalc (record version {version}); upgrade to read it")
    if not words or words[0] not in kinds:
        return None
    return words[:-1] if float(version) >= _WITH_KIND and words[0] != "shard" and words[1:] else words


def _put_axes(header: Header, start: str, axes: Sequence[Axis], ends: Sequence[str]) -> None:
    """The record `start`, then five words for each axis, then `ends`."""
    for digits in 10, 7:
        rows = [
            f"{a.label} {a.obs_mhz:.{digits}g} {a.sw_hz:.{digits}g} {a.carrier_ppm:.{digits}g} {a.size}" for a in axes
        ]
        if header.set_text(" ".join([start, *rows, *ends]), *_RECORD):
            return
    raise PrcalcError("the axes do not fit the text fields of an NMRPipe header; shorten their labels")


def _axes(words: Sequence[str]) -> tuple[Axis, ...]:
    rows = [words[at : at + 5] for at in range(0, len(words), 5)]
    return tuple(Axis(label, float(obs), float(sw), float(ppm), int(size)) for label, obs, sw, ppm, size in rows)


def put_geometry(header: Header, geometry: Geometry) -> None:
    kind = ("proj" if geometry.separated else "tilt") + "3" * len(geometry.untilted)
    following = "-" if geometry.following is None else geometry.following
    start = f"{_start(kind)} {following} {-1 if geometry.half_dwell else 1} {geometry.scans or 0}"
    header.slots[pipe_header.USER][: len(geometry.direction)] = geometry.direction
    header.set_text(geometry.name, *_NAME)
    _put_axes(header, f"{start} {geometry.height_scale:.7g}", geometry.axes + geometry.untilted, [geometry.kind or "-"])


def get_geometry(header: Header) -> Geometry | None:
    words = _words(header.text(*_RECORD), "proj", "tilt", "proj3", "tilt3")
    if words is None:
        return None
    try:
        kind, following, fold_sign, scans, scale, *rest = words
        indirect = _axes(rest)
        axes = indirect[: len(indirect) - kind.endswith("3")]
        cosines = header.slots[pipe_header.USER][: len(axes)].tolist()
        if not (abs(sum(c * c for c in cosines) - 1) < 0.01 and abs(int(fold_sign)) == 1 and 0 < float(scale) < 1e30):
            raise ValueError
        count = None if following == "-" else int(following)
        name = header.text(*_NAME).replace("/", "_")
        separated, scan_count = kind.startswith("proj"), abs(int(scans)) or None
        return Geometry(
            axes, unit(cosines), separated, int(fold_sign) < 0, scan_count, float(scale), count, name,
            indirect[len(axes) :], _experiment(header),
        )  # fmt: skip
    except (ValueError, IndexError):
        raise PrcalcError(f"{_DAMAGED}, or give the geometry with --experiment") from None


def put_grid(header: Header, grid: Grid) -> None:
    """After the axes comes a word for each: its time points, with an h for a half-dwell start."""
    ends = [f"{points}h" if late else f"{points}" for points, late in zip(grid.points, grid.half_dwell)]
    _put_axes(header, _start("nus"), grid.axes, [*ends, grid.kind or "-"])


def is_scattered(header: Header) -> bool:
    return _words(header.text(*_RECORD), "nus") is not None


def get_grid(header: Header) -> Grid:
    """Of a header that `is_scattered`."""
    words = (_words(header.text(*_RECORD), "nus") or [])[1:]
    count, surplus = divmod(len(words), 6)
    ends = words[5 * count :]
    try:
        if surplus or not count:
            raise ValueError
        points = tuple(int(word.removesuffix("h")) for word in ends)
        return Grid(_axes(words[: 5 * count]), points, tuple(word.endswith("h") for word in ends), _experiment(header))
    except ValueError:
        raise PrcalcError(_DAMAGED) from None


def shard_text(shard: Shard) -> str:
    """How a shard is marked, in a header or on a table's REMARK line."""
    return f"{_start('shard')} {shard.index} {shard.count} {shard.fingerprint}"


def parse_shard(text: str) -> Shard | None:
    words = _words(text, "shard")
    try:
        return Shard(int(words[1]), int(words[2]), words[3]) if words else None
    except (ValueError, IndexError, PrcalcError):
        raise PrcalcError(_DAMAGED) from None


def put_shard(header: Header, shard: Shard, whole: Axis) -> None:
    record = whole.processing
    grid = (
        whole.size,
        whole.sw_hz,
        whole.carrier_ppm,
        whole.carrier_shift,
        record.full_size,
        record.first,
        record.points,
    )
    header.set_text(" ".join([shard_text(shard), *map(str, grid)]), *_RECORD)


def get_shard(header: Header, x: Axis) -> tuple[Shard | None, Axis | None]:
    """The shard's place, and the direct axis of which `x` is its part."""
    text = header.text(*_RECORD)
    shard = parse_shard(text)
    if shard is None:
        return None, None
    try:
        size, sw, ppm, shift, full_size, first, points = text.split()[5:12]
        record = replace(x.processing, full_size=int(full_size), first=int(first), points=int(points))
        return shard, Axis(x.label, x.obs_mhz, float(sw), float(ppm), int(size), float(shift), record)
    except ValueError:
        raise PrcalcError(_DAMAGED) from None
