"""The experiments that `prcalc backbone` is given: imported if they are raw, and known by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from prcalc.api.ordinary import read_for_fit
from prcalc.api.raw.sets import is_raw
from prcalc.errors import OptionError, PrcalcError
from prcalc.formats.io.source import Place
from prcalc.formats.vendors import directory
from prcalc.grouping.lists import AMIDE
from prcalc.model import limits
from prcalc.model.pathways import SEQUENCES, PulseSequence, sequence_named
from prcalc.model.projections import ProjectionSet
from prcalc.model.scattered import ScatteredSet
from prcalc.report import track


@dataclass(frozen=True, eq=False)
class Recorded:
    place: Place
    sequence: PulseSequence
    data: ProjectionSet | ScatteredSet


def read_campaign(sources: Sequence[tuple[str | None, Place]]) -> list[Recorded]:
    """First comes the one that is best for giving the amides: the HSQC, the HNCO, or one with few peaks at each."""
    limits.require(len(sources), limits.BACKBONE_LISTS, "experiments")
    places = [Path(place).resolve() for _, place in sources]
    if again := [place for at, (_, place) in enumerate(sources) if places[at] in places[:at]]:
        raise OptionError(f"{again[0]}: is given twice, which would count its evidence twice; leave one out")
    campaign = [_recorded(*source) for source in track(sources, len(sources), "Reading")]
    return sorted(campaign, key=lambda one: (len(one.sequence.pathways), SEQUENCES.index(one.sequence)))


def _recorded(kind: str | None, place: Place) -> Recorded:
    sequence, path = sequence_named(kind) if kind else None, Path(place)
    try:
        data = read_for_fit(place)
    except PrcalcError as error:
        if not is_raw(place):
            raise
        advice = "Such options are those of 'prcalc import'; give its set here."
        if not directory.recognises(path):
            advice = f"If {path} holds several experiments, name each of them here."
        raise type(error)(f"{error}. {advice}" if "--" in str(error) else str(error)) from None
    if not sequence:
        if not data.kind:
            raise OptionError(f"{path}: does not say which experiment it is; put that before it, as in HNCA={path}")
        try:
            sequence = sequence_named(data.kind)
        except OptionError:
            raise PrcalcError(f"{path}: is of the kind {data.kind}, which is not used here; leave it out") from None
    if len(data.all_axes) - len(AMIDE) not in sequence.carbon_axes:
        raise PrcalcError(f"{path}: is {len(data.all_axes)}D, so it is no {sequence.name}; check which is which")
    if not data.direct:
        raise PrcalcError(
            f"{path}: has no direct axis; fit it with 'prcalc fit', and give the lists to 'prcalc assign'"
        )
    return Recorded(place, sequence, data)
