"""`prcalc plot`: the picture that suits the input."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prcalc.api.raw.sets import read_anything
from prcalc.errors import OptionError, PrcalcError, chosen
from prcalc.formats.anything import Content, anything_from, is_one_file
from prcalc.formats.delays import parse_delays, read_delays
from prcalc.formats.experiment.files import FILE_NAME, read_experiment
from prcalc.formats.io import atomic, text
from prcalc.formats.io.source import Place, Source, is_standard, require_one_standard
from prcalc.formats.peaks import star, tab
from prcalc.formats.peaks.files import read_peaks
from prcalc.formats.sets import files as sets
from prcalc.formats.spectra import topspin_writer
from prcalc.model import limits
from prcalc.model.arrays import Array
from prcalc.model.experiment import Experiment
from prcalc.model.peaks import PeakTable, Table
from prcalc.model.projections import ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.model.spectrum import Spectrum
from prcalc.model.table_axes import TableAxes
from prcalc.plotting.request import Layout, Level, Request, parse_size
from prcalc.report import log

if TYPE_CHECKING:
    from prcalc.plotting.page import Figure

FORMATS = ("png", "svg", "pdf")
PAGE = "{page}"

_TRACE = re.compile(rb"^\s*VARS\s+SLICE\s+CHAIN\s+SWEEP\s", re.MULTILINE | re.IGNORECASE)
_CONTOURS = {"region", "level", "factor", "contours", "colours", "peaks", "labels", "axes", "rows"}
_OF_ALL = {"title", "no_titles", "size", "dpi", "columns"}
# The options that each kind of picture takes.
_TAKES = {
    "spectra": {*_CONTOURS, "plane", "strips", "strip_width", "planes", "overlay"},
    "projections": {*_CONTOURS, "experiment"},
    "angles": {"angles", "experiment"},
    "traces": {"slice"},
    "ROC curves": {"peaks", "colours"},
    "a series": {"series", "by_residue", "overlay", "colours", "rows", "labels", "axes"},
    "a peak table": {"plane", "labels", "axes", "colours"},
}


@dataclass(frozen=True)
class Options:
    """Those of the command."""

    plane: Sequence[str] | None = None
    region: Sequence[str] = ()
    level: Sequence[str] = ()
    factor: float | None = None
    contours: int | None = None
    colours: Sequence[str] = ()
    overlay: bool = False
    peaks: Place | Sequence[Place] = ()
    labels: bool = False
    strips: Place | None = None
    strip_width: str | None = None
    planes: Place | None = None
    axes: TableAxes = field(default_factory=TableAxes)
    series: str | None = None
    by_residue: str | None = None
    angles: bool = False
    slice: int | None = None
    experiment: Place | None = None
    title: Sequence[str] = ()
    no_titles: bool = False
    size: str | None = None
    dpi: float | None = None
    columns: int | None = None
    rows: int | None = None

    @property
    def tables(self) -> Sequence[Place]:
        """Those of --peaks."""
        return [self.peaks] if isinstance(self.peaks, str | os.PathLike) else self.peaks


def plot(
    sources: Sequence[Place], target: Place, *, overwrite: bool = False, format: str | None = None, **options: Any
) -> None:
    """Write the pages of `pages_of`, whole or not at all: as one file, or as one each if its name has {page}.

    Further pages that nobody asked for go beside the first: NAME-02.png and so on.
    """
    kind, path = _format(target, format), Path(target)
    numbered = PAGE in path.name
    if PAGE in str(path.parent):
        raise OptionError(f"{os.fspath(target)}: put {PAGE} in the name of the file, not of its directory")
    if not numbered:
        atomic.require_free(target, overwrite, binary=kind != "svg")
    try:
        from prcalc.plotting import page
    except ImportError as error:
        raise PrcalcError(f"pictures need matplotlib ({error}); install it with: pip install matplotlib") from None
    with page.styled(kind):
        is_file = not (is_standard(target) or atomic.is_device(path))
        figures = pages_of(sources, Options(**options), paged=numbered or kind == "pdf", splittable=is_file)
        one_pdf = kind == "pdf" and not numbered
        pictures = [page.pdf_of(figures)] if one_pdf else [page.encoded(figure, kind) for figure in figures]
    if numbered or len(pictures) > 1:
        pattern = path.name if numbered else f"{path.stem}-{PAGE}{path.suffix}"
        names = [pattern.replace(PAGE, f"{number:02d}") for number in range(1, len(pictures) + 1)]
        if not numbered:
            names[0] = path.name
            log.info("%s: has too many panels for one page, and goes on in %s to %s", path, names[1], names[-1])
        with atomic.outputs(path.parent, names, overwrite, sum(map(len, pictures))) as stage:
            for name, picture in zip(names, pictures):
                with atomic.output(stage / name, overwrite) as stream:
                    stream.write(picture)
    else:
        with atomic.output(target, overwrite, binary=kind != "svg", nbytes=len(pictures[0])) as stream:
            stream.write(pictures[0])


def _format(target: Place, format: str | None) -> str:
    suffix = "" if atomic.is_device(Path(target)) else Path(target).suffix[1:]
    if not format and suffix and suffix.lower() not in FORMATS:
        raise OptionError(f"{os.fspath(target)}: the output is a picture; name it .png, .svg or .pdf")
    return chosen(format or suffix or "png", FORMATS, "picture format", "--format")


def _read(place: Place, experiment: Place | None, angles: bool) -> Content | Table:
    if angles and (experiment or (Path(place) / FILE_NAME).is_file()):
        return read_experiment(experiment or place)
    if not is_one_file(place):
        return read_anything(place, experiment)
    source = Source(place)
    if _TRACE.search(source.peek(4096)):
        with source:
            return tab.parse_table(text.read_text(source, "a trace"), source.name)
    found = anything_from(source, experiment, lone_projection_is_set=True)
    if isinstance(found, Experiment) and found.separated and not angles and any(entry.file for entry in found.entries):
        return sets.set_of_files(read_experiment(experiment) if experiment else found, place)
    return found


def _kind(found: Content | Table, options: Options) -> str:
    if isinstance(found, Experiment) or (options.angles and isinstance(found, ProjectionSet)):
        return "angles"
    if isinstance(found, PeakTable) and not options.plane and "Z_A0" in found.columns:
        return "a series"
    if isinstance(found, PeakTable):
        return "ROC curves" if "TRUTH" in found.columns and not options.plane else "a peak table"
    return "spectra" if isinstance(found, Spectrum) else "traces" if isinstance(found, Table) else "projections"


def _request(sources: Sequence[Place], options: Options, paged: bool, splittable: bool) -> Request:
    count = len(sources)
    limits.require(count, limits.PANELS, "inputs")
    require_one_standard(*sources, *options.tables, options.strips, options.planes)
    titles = [""] * count if options.no_titles else options.title
    if len(titles) not in (0, count) or len(options.level) not in (0, 1, count):
        raise OptionError(f"give --title once for each of the {count} inputs, and --level once or once for each")
    if len(options.colours) not in (0, 1, count) and not (options.overlay and count == 1):
        raise OptionError(f"give --colours once, or once for each of the {count} inputs")
    if len(options.tables) not in (0, 1, count):
        raise OptionError(f"give --peaks once, or once for each of the {count} inputs, with none for one that has none")
    if options.strips and options.planes:
        raise OptionError("give --strips or --planes, not both")
    if options.strip_width and not options.strips:
        raise OptionError("--strip-width is for --strips; add that, or leave it out")
    return Request(
        plane=options.plane,
        region=options.region,
        levels=[Level.parse(word) for word in options.level],
        titles=titles,
        names=_short_names(sources),
        peaks=read_peaks(options.tables[0]) if len(options.tables) == 1 else None,
        axes=options.axes.of([*options.tables, *sources][0]),
        labels=options.labels,
        colours=options.colours,
        factor=options.factor,
        contours=options.contours,
        overlay=options.overlay,
        layout=Layout(*parse_size(options.size), options.dpi, options.columns, options.rows, paged, splittable),
    )


def _data_path(place: Place) -> Path:
    """Of what a user would call the input by: TopSpin's expno, or the directory of an experiment file."""
    path = Path(os.path.abspath(place))
    if home := topspin_writer.directory_of(path):
        return home.parents[1]
    return path.parent if path.name == FILE_NAME else path


def _short_names(sources: Sequence[Place]) -> list[str]:
    """Each file's name, with as many of its directories as tell it from the others."""
    paths = [Path(os.path.abspath(place)) for place in sources]
    homes = [_data_path(place).parent for place in sources]
    names = [os.path.relpath(path, home) for path, home in zip(paths, homes)]
    if len(set(names)) < len(set(paths)):
        names = [os.path.relpath(path, os.path.commonpath(homes)) for path in paths]
    return ["standard input" if is_standard(place) else name for place, name in zip(sources, names)]


def _with_lists(request: Request, sources: Sequence[Place], spectra: Sequence[Spectrum], options: Options) -> Request:
    """A list for each spectrum; or one for those that it is named after, or else for those whose axes it fits."""
    from prcalc.plotting.marks import belongs

    if request.peaks is None:
        given = [(at, place) for at, place in enumerate(options.tables) if os.fspath(place).lower() != "none"]
        return replace(request, lists={at: (read_peaks(place), options.axes.of(place)) for at, place in given})
    file, part = star.split_part(options.tables[0])
    home, stem = Path(os.path.abspath(file)).parent, (part or Path(file).stem).lower()
    named = [
        at
        for at, place in enumerate(sources)
        if Path(place).stem.lower() == stem or topspin_writer.directory_of(os.path.abspath(place)) == home
    ]
    # Where it fits none, the first spectrum says why.
    owners = named or [at for at, one in enumerate(spectra) if belongs(request.peaks, one, request.axes)] or [0]
    if len(owners) < len(spectra):
        marked = ", ".join(spectra[at].name for at in owners)
        log.info("%s: marks only %s; to choose, give --peaks once for each input", request.peaks.name, marked)
    return replace(
        request, lists=dict.fromkeys(owners[:1] if request.overlay else owners, (request.peaks, request.axes))
    )


def _require_sense(inputs: Sequence[Content | Table], options: Options) -> str:
    """The kind of picture, which all inputs and options must suit."""
    first, kind = inputs[0], _kind(inputs[0], options)
    for other in inputs[1:]:
        if _kind(other, options) != kind or kind not in ("spectra", "ROC curves"):
            raise OptionError(
                f"{other.name}: cannot stand beside {first.name}; only spectra can, or tables from 'peaks --truth'. "
                "A table goes over a spectrum with --peaks"
            )
    if unused := sorted({name for name, value in vars(options).items() if value} - _OF_ALL - _TAKES[kind]):
        flag = unused[0].replace("_", "-")
        raise OptionError(f"--{flag} does not apply to {first.name}, which is drawn as {kind}; leave it out")
    if len(options.tables) > 1 and kind != "spectra":
        raise OptionError(f"give --peaks once for {kind}")
    has_table = options.peaks or options.strips or options.planes
    if kind in ("spectra", "projections") and (
        (options.labels and not options.peaks) or (options.axes and not has_table)
    ):
        raise OptionError("--labels and --axes are for the table of --peaks; add that, or leave them out")
    return kind


def _abscissa(text: str) -> tuple[str, Array]:
    """From --series. Times with a unit, as in a vdlist, are drawn in the unit of the title, or else in seconds."""
    title, _, listed = ("", "", text) if os.path.isfile(text) else text.rpartition("=")
    values, timed = read_delays(listed) if os.path.isfile(listed) else parse_delays(listed.split(","), "--series")
    if timed and (unit := re.search(r"\(([mu]?s)\)", title.replace("µ", "u"))):
        values = values / parse_delays([f"1{unit[1]}"], title)[0]
    return title or "delay (s)" * timed, values


def pages_of(
    sources: Sequence[Place], options: Options, *, paged: bool = False, splittable: bool = False
) -> Iterable["Figure"]:
    """The picture that suits the input. Only if `paged` or `splittable` may it have several pages, made one by one."""
    from prcalc.plotting import angles, planes, projections, residues, series, spectra, strips, tables, traces

    request = _request(sources, options, paged, splittable)
    cutting = options.strips or options.planes
    anchors = read_peaks(cutting) if cutting else None
    inputs = [_read(place, options.experiment, options.angles) for place in sources]
    first, kind = inputs[0], _require_sense(inputs, options)
    name = request.title(0, first.name)
    if isinstance(first, Spectrum):
        several = [one for one in inputs if isinstance(one, Spectrum)]
        if options.tables and len(several) > 1:
            request = _with_lists(request, sources, several, options)
        if not cutting or anchors is None:
            return spectra.spectra_pages(several, request)
        if options.planes:
            return planes.planes_pages(several, anchors, options.axes.of(cutting), request)
        return strips.strips_pages(several, anchors, options.axes.of(cutting), options.strip_width, request)
    if isinstance(first, Table):
        return [traces.traces_figure(first, name, options.slice, request.layout)]
    if isinstance(first, PeakTable):
        if options.by_residue:
            if options.series or options.overlay:
                raise OptionError("--series and --overlay are for curves; leave them out with --by-residue")
            return [residues.residues_figure(first, options.by_residue, request)]
        if kind == "a series":
            return series.series_pages(first, _abscissa(options.series) if options.series else None, request)
        if kind == "a peak table":
            return [tables.positions_figure(first, request)]
        return [tables.roc_figure([one for one in inputs if isinstance(one, PeakTable)], request)]
    if isinstance(first, ScatteredSet):
        raise first.refusal("a picture")
    if isinstance(first, Experiment) or options.angles:
        return [
            angles.angles_figure(first if isinstance(first, Experiment) else first.experiment(), name, request.layout)
        ]
    if not first.separated:
        raise PrcalcError(f"{first.name}: holds unseparated tilts; pass them through 'prcalc split', or add --angles")
    return projections.projections_pages(first, request)
