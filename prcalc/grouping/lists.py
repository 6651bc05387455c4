"""The peaks of all lists in one array, and the places in a spin system that they can fill."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.grouping.residues import MOSTLY_CA_PPM, MOSTLY_CB_PPM
from prcalc.grouping.tuning import TUNING
from prcalc.model.arrays import Array
from prcalc.model.axis import LETTERS
from prcalc.model.pathways import HSQC, PulseSequence
from prcalc.model.peaks import PeakTable
from prcalc.report import log

H, N, CARBONYL, ALIPHATIC = range(4)
AMIDE = [H, N]
SAME_PPM = np.array(TUNING.same_peak_ppm)
_NAMES = ("amide 1H", "15N", "carbonyl", "CA or CB")
_MEDIAN_PPM = ((5.0, 12.0), (95.0, 140.0), (160.0, 190.0), (10.0, 80.0))


def column_of(atom: str) -> int:
    return {"H": H, "N": N, "C": CARBONYL}.get(atom.removesuffix("-1"), ALIPHATIC)


@dataclass(frozen=True, eq=False)
class PeakList:
    sequence: PulseSequence
    table: PeakTable  # with its columns in the order of `columns`
    columns: tuple[int, ...]

    @classmethod
    def of(cls, sequence: PulseSequence, table: PeakTable) -> "PeakList":
        """The shifts alone tell the axes of a backbone experiment apart. Anchors may have further axes."""
        if not len(table):
            raise PrcalcError(f"{table.name}: has no peaks; fit or pick it again, or leave it out")
        medians = np.median(table.ppm, axis=0)
        found = [next((at for at, (a, b) in enumerate(_MEDIAN_PPM) if a < ppm < b), None) for ppm in medians]
        count = np.clip(len(found) - 2, sequence.carbon_axes[0], sequence.carbon_axes[-1])
        wanted = sorted([H, N, *map(column_of, sequence.pathways[0].carbons(count))])
        if any(found.count(at) != 1 for at in wanted) or (sequence is not HSQC and len(found) != len(wanted)):
            raise PrcalcError(
                f"{table.name}: its columns lie around {', '.join(f'{ppm:.0f}' for ppm in medians)} ppm, but "
                f"{sequence.name} has the axes {', '.join(_NAMES[at] for at in wanted)}; check which list is which"
            )
        if len(found) > len(wanted):
            table = replace(table, columns={name: table.columns[name] for name in {"INDEX", "ASS"} & {*table.columns}})
        table = table.transposed([found.index(at) for at in wanted])
        labels = [("HN", "N", "CO", sequence.label if sequence.label != "CO" else "CA")[at] for at in wanted]
        return cls(sequence, replace(table, backwards=False).labelled(labels), tuple(wanted))

    def spread(self, values: Array, fill: float) -> Array:
        """Values for its own columns, in all four."""
        wide = np.full((len(self.table), len(_NAMES)), fill)
        wide[:, self.columns] = values
        return wide

    @property
    def stated_error_ppm(self) -> Array:
        none = np.zeros(len(self.table))
        errors = [self.table.columns.get(f"D{letter}_PPM", none) for letter in LETTERS[: len(self.columns)]]
        return np.column_stack([np.where(np.isfinite(e), e, 0) if e.dtype.kind in "if" else none for e in errors])

    @property
    def height(self) -> Array:
        """Or volume; NaN where there is neither."""
        table = self.table
        known = np.nan_to_num(table.height).any() or table.volume is None
        sizes = table.height if known or table.volume is None else table.volume
        return np.where(sizes == 0, np.nan, sizes)

    def signs(self) -> list[float]:
        """Of each pathway's peaks, whichever way the list was phased; 0 without heights."""
        signs, pathways = np.nan_to_num(np.sign(self.height)), self.sequence.pathways
        if not any(pathway.carbon.startswith("CB") for pathway in pathways):
            return [float(np.sign(signs.sum()))] * len(pathways)
        ppm = self.table.ppm[:, -1]
        ca, cb = (float(signs[(ppm > low) & (ppm < high)].sum()) for low, high in (MOSTLY_CA_PPM, MOSTLY_CB_PPM))
        if abs(cb) < TUNING.odd_share * abs(ca):  # too few to overrule the sequence
            return [float(np.sign(ca * pathway.height)) for pathway in pathways]
        return [float(np.sign(cb if pathway.carbon.startswith("CB") else ca)) for pathway in pathways]


@dataclass(frozen=True)
class Slot:
    """A peak that one list is expected to have at every amide."""

    source: int  # which list
    atoms: tuple[str, ...]  # its carbons, in the order of the columns
    carbon: str  # the one that tells it from the list's other slots
    sign: float  # 0 if either
    height: float  # typical, against the list's strongest slot


@dataclass(frozen=True, eq=False)
class Peaks:
    """Rows of all lists. A further last row of NaN is the one that the index -1, for no peak, finds."""

    source: Array
    ppm: Array  # four columns
    stated_error_ppm: Array
    log_height: Array  # against its list's median
    sign: Array  # 0 if unknown
    slots: tuple[Slot, ...]

    def __len__(self) -> int:
        return len(self.source) - 1

    @classmethod
    def of(cls, lists: Sequence[PeakList]) -> "Peaks":
        def joined(parts: Sequence[Array], last: float) -> Array:
            return np.concatenate([*parts, np.full((1, *parts[0].shape[1:]), last)])

        logs = [np.log(abs(one.height)) for one in lists]
        # Lists with one peak to an amide settle a reading soonest, so they are tried first.
        order = sorted(range(len(lists)), key=lambda at: len(lists[at].sequence.pathways))
        return cls(
            joined([np.full(len(one.table), at) for at, one in enumerate(lists)], -1),
            joined([one.spread(one.table.ppm, np.nan) for one in lists], np.nan),
            joined([one.spread(one.stated_error_ppm, 0.0) for one in lists], 0),
            joined([own if np.isnan(own).all() else own - np.nanmedian(own) for own in logs], np.nan),
            joined([np.nan_to_num(np.sign(one.height)) for one in lists], 0),
            tuple(slot for at in order for slot in _slots(at, lists[at])),
        )


def _slots(source: int, one: PeakList) -> list[Slot]:
    pathways = one.sequence.pathways
    signs = one.signs()
    if len(pathways) > 1 and not any(signs):
        log.warning("%s: has no heights, so only the shifts and the other lists tell its peaks apart", one.table.name)
    elif min(pathway.height for pathway in pathways) < 0 and len(set(signs)) == 1:
        log.warning("%s: CA and CB have one sign, so only their shifts tell them apart", one.table.name)
    carbons = len(one.columns) - len(AMIDE)
    return [
        Slot(source, tuple(sorted(path.carbons(carbons), key=column_of)), path.carbon, sign, abs(path.height))
        for path, sign in zip(pathways, signs)
    ]
