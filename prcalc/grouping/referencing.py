"""How far each list's referencing is from the others', which scale to keep, and whether an axis is mirrored."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from prcalc.errors import PrcalcError
from prcalc.grouping import residues
from prcalc.grouping.likelihood import Measured, Traits
from prcalc.grouping.lists import ALIPHATIC, AMIDE, CARBONYL, SAME_PPM, PeakList, Peaks
from prcalc.grouping.tuning import TUNING
from prcalc.matching.offsets import Cause, Mistake, alignment, mistake
from prcalc.model.arrays import Array
from prcalc.report import log

_MOST_PPM = np.array(TUNING.most_offset_ppm)
_ATOMS = {CARBONYL: ("C",), ALIPHATIC: ("CA", "CB")}
_REMEDY = "process it with that axis reversed, or import it with --flip"


def first_offsets_ppm(anchors: PeakList, lists: Sequence[PeakList], peaks: Peaks) -> Array:
    """By list and column, what to subtract: amides go onto the anchors, and carbons onto the longest list with them."""
    offsets = np.zeros((len(lists), len(SAME_PPM)))
    for at, one in enumerate(lists):
        offsets[at, AMIDE] = _amide_offset(anchors, one)
    for column in _ATOMS:
        columns, most_ppm = [*AMIDE, column], np.array([0, 0, _MOST_PPM[column]])
        having = [at for at, one in enumerate(lists) if column in one.columns]
        having.sort(key=lambda at: -len(lists[at].table))
        for done, at in enumerate(having):
            # Two lists may share no peak, as when one has only the residue before.
            for other in having[:done]:
                ours, theirs = ((peaks.ppm[peaks.source == own] - offsets[own])[:, columns] for own in (at, other))
                if (match := alignment(ours, theirs, SAME_PPM[columns], most_ppm)).beyond_chance:
                    offsets[at, column] = match.offset[2]
                    break
                found = mistake(ours, theirs, SAME_PPM[columns], most_ppm, mirrorable=[2])
                if found and found.cause is not Cause.FOREIGN:
                    label = lists[at].table.labels[lists[at].columns.index(column)]
                    raise PrcalcError(f"{lists[at].table.name}: {_cause(found, label, lists[other])}")
    return offsets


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
