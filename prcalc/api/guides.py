"""The tables of --anchor and --at, which `fit` and `reconstruct --method fit` take alike."""

from collections.abc import Sequence
from dataclasses import replace

from prcalc.errors import OptionError
from prcalc.fitting.guided import Guide
from prcalc.formats.peaks.columns import peak_numbers
from prcalc.model.axis import Axis
from prcalc.model.peaks import PeakTable


def guide_of(
    axes: Sequence[Axis], anchor: PeakTable | None, at: PeakTable | None, names: Sequence[str] | None = None
) -> Guide:
    """`names` is --axes."""
    return Guide.of(axes, _numbered("anchor", anchor), _numbered("at", at), names)


def _numbered(option: str, table: PeakTable | None) -> PeakTable | None:
    if table is None:
        return None
    if not isinstance(table, PeakTable):
        raise OptionError(f"{option} takes a PeakTable, not {type(table).__name__}; see read_peaks")
    return replace(table, columns={**table.columns, "INDEX": peak_numbers(table)})
