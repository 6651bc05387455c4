"""How far each list's referencing is from the others', which scale to keep, and whether an axis is mirrored."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.grouping import residues
from prcalc.grouping.likelihood import Measured, Model, Traits, merged
from prcalc.grouping.lists import ALIPHATIC, AMIDE, CARBONYL, SAME_PPM, PeakList, Peaks, column_of
from prcalc.grouping.tuning import TUNING
from prcalc.matching.offsets import Cause, Mistake, alignment, mistake
from prcalc.model.arrays import Array
from prcalc.report import log

_MOST_PPM = np.array(TUNING.most_offset_ppm)
_ATOMS = {CARBONYL: ("C",), ALIPHATIC: ("CA", "CB")}
_MOST_RESIDUES, _UNMATCHED = 150, 0.05  # that tie two lists; and what one weighs that has no partner
_REMEDY = "process it with that axis reversed, or import it with --flip"


def first_offsets_ppm(anchors: PeakList, lists: Sequence[PeakList], peaks: Peaks) -> Array:
    """By list and column, what to subtract: amides go onto the anchors, and carbons onto the longest list with them."""
    offsets = np.zeros((len(lists), len(SAME_PPM)))
    for at, one in enumerate(lists):
        offsets[at, AMIDE] = _amide_offset(anchors, one)
    for column in _ATOMS:
        having = [at for at, one in enumerate(lists) if column in one.columns]
        left, done = sorted(having, key=lambda at: -len(lists[at].table)), list[int]()
        while left:
            # Two lists may share no peak, as when one has only the residue before; a third may then join them.
            tried = ((at, _carbon_offset(lists, peaks, offsets, column, at, other)) for at in left for other in done)
            at, ppm = next(((at, ppm) for at, ppm in tried if ppm is not None), (left[0], 0.0))
            offsets[at, column] = ppm
            left.remove(at)
            done.append(at)
    return offsets


def _carbon_offset(
    lists: Sequence[PeakList], peaks: Peaks, offsets: Array, column: int, at: int, other: int
) -> float | None:
    columns, most_ppm = [*AMIDE, column], np.array([0, 0, _MOST_PPM[column]])
    ours, theirs = ((peaks.ppm[peaks.source == own] - offsets[own])[:, columns] for own in (at, other))
    if (match := alignment(ours, theirs, SAME_PPM[columns], most_ppm)).beyond_chance:
        return float(match.offset[2])
    found = mistake(ours, theirs, SAME_PPM[columns], most_ppm, mirrorable=[2])
    if found and found.cause is not Cause.FOREIGN:
        label = lists[at].table.labels[lists[at].columns.index(column)]
        raise PrcalcError(f"{lists[at].table.name}: {_cause(found, label, lists[other])}")
    return None


def untied(peaks: Peaks, held: Array) -> Array:
    """By list and column: it has the carbons of the residue before, others the amide's own, and no list has both."""
    distinct = (held >= 0) & ~merged(held)
    seen = np.zeros((2, peaks.source.max() + 1, len(SAME_PPM)), bool)
    for slot, count in zip(peaks.slots, distinct.sum(0)):
        for atom in slot.atoms:
            often = count > TUNING.least_shared * distinct.any(1).sum()
            seen[int(atom.endswith("-1")), slot.source, column_of(atom)] |= often
    return np.asarray(seen[1] & seen[0].any(0) & ~seen.all(0).any(0))


def tied_traits(model: Model, held: Array) -> Traits:
    """Lists that share no peak still have the same shifts: an amide's CA-1 is some other amide's CA."""
    offsets, apart = model.traits.offset_ppm.copy(), untied(model.peaks, held)
    found = model.measured(np.arange(len(held)), held)
    for column, atoms in _ATOMS.items():
        if apart[:, column].any():
            own, before = (np.column_stack([found[atom + which].mean for atom in atoms]) for which in ("", "-1"))
            own, before = own[~np.isnan(own[:, 0])], before[~np.isnan(before[:, 0])][:_MOST_RESIDUES]
            differences, tried = before[:, None] - own, np.linspace(-1, 1, 161) * _MOST_PPM[column]
            fits = []
            for ppm in tried:
                near = np.nan_to_num(np.exp(-2 * ((differences - ppm) / SAME_PPM[column]) ** 2), nan=_UNMATCHED)
                fits.append(np.log(near.prod(2).sum(1) + _UNMATCHED).sum())
            if max(fits) > np.interp(0, tried, fits) + TUNING.offset_evidence:
                offsets[apart[:, column], column] += tried[np.argmax(fits)]
    return replace(model.traits, offset_ppm=offsets)


def _amide_offset(anchors: PeakList, one: PeakList) -> Array:
    compared = one.table.ppm[:, AMIDE], anchors.table.ppm, TUNING.amide_reach * SAME_PPM[AMIDE], _MOST_PPM[AMIDE]
    match = alignment(*compared)
    if match.matched.mean() < 2 / 3 and (found := mistake(*compared)):
        usual = f"only {match.matched.sum()} of its {len(one.table)} peaks lie at an amide of {anchors.table.name}"
        raise PrcalcError(f"{one.table.name}: {usual}; {_cause(found, '', anchors)}")
    return match.offset


def _cause(found: Mistake, carbon: str, other: PeakList) -> str:
    labels, fits = ("HN", "N", carbon), f"{found.alignment.matched.sum()} peaks fit those of {other.table.name}"
    if found.cause is Cause.MIRRORED:
        axes = " and ".join(labels[at] for at in found.mirrored)
        return f"{fits} with {axes} reversed, so one of the two is mirrored; {_REMEDY}"
    if found.cause is Cause.OFFSET:
        moves = ", ".join(f"{label} {-ppm:+.2f}" for label, ppm in zip(labels, found.alignment.offset))
        return f"{fits} once moved by {moves} ppm; check the carriers and the referencing of both"
    return "no more do however it is moved or mirrored; check that both are of one sample"


def on_usual_scale(traits: Traits, lists: Sequence[PeakList], found: Mapping[str, Measured]) -> Traits:
    """With the carbons of one list left alone: of those that are nearest to the usual (DSS) scale, the middle one."""
    offsets, ppm, common = traits.offset_ppm.copy(), _carbons(found), 0.0
    for column, atoms in _ATOMS.items():
        if having := [at for at, one in enumerate(lists) if column in one.columns]:
            own = offsets[having, column]
            if column == ALIPHATIC or np.ptp(own) > TUNING.same_scale_ppm:
                tried, fits = residues.offset_likelihood({atom: ppm[atom] for atom in atoms}, atoms)
                own = own[abs(own - own[np.interp(-own, tried, fits).argmax()]) < TUNING.same_scale_ppm]
            kept = own[np.argmin(abs(own[:, None] - own).sum(1).round(6))]
            offsets[having, column] -= kept
            if column == ALIPHATIC:
                common = float(tried[np.argmax(fits - (tried + kept) ** 2 / 2)] + kept)
    return replace(traits, offset_ppm=offsets, carbon_offset_ppm=common)


def carbonyl_mirror_ppm(lists: Sequence[PeakList], found: Mapping[str, Measured]) -> float | None:
    """An axis that is mirrored in every list shows in how a residue's shifts go together.

    Mirrored carbonyls still link residues, so their centre is returned. Mirrored CA and CB are refused.
    """
    ppm = _carbons(found)
    for column, atoms in reversed(_ATOMS.items()):
        if (seen := ~np.isnan(ppm[atoms[0]])).any():
            own, middle = {atom: ppm[atom][seen] for atom in (*atoms, "CA", "CB")}, np.median(ppm[atoms[0]][seen])
            tried, fits = residues.offset_likelihood(own | {atom: 2 * middle - own[atom] for atom in atoms}, atoms)
            if fits.max() > residues.offset_likelihood(own, atoms)[1].max() + TUNING.mirror_evidence:
                names = ", ".join(one.table.name for one in lists if column in one.columns)
                if column == ALIPHATIC:
                    raise PrcalcError(f"{names}: the carbon axis is mirrored, by the look of its shifts; {_REMEDY}")
                log.warning("%s: the CO axis is mirrored, so no CO shifts are given; %s", names, _REMEDY)
                return float(middle - tried[fits.argmax()] / 2)
    return None


def _carbons(found: Mapping[str, Measured]) -> dict[str, Array]:
    """Of the amides' own residues, then of those before."""
    ppm = {atom: np.concatenate([found[atom].mean, found[f"{atom}-1"].mean]) for atom in ("CA", "CB", "C")}
    if np.isfinite(ppm["CB"]).sum() < TUNING.odd_share * np.isfinite(ppm["CA"]).sum():  # then they are likely false
        ppm["CB"][:] = np.nan
    return ppm
