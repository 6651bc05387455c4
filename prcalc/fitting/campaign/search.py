"""The search for the carbons that an amide lacks, in all experiments at once and along their one unknown axis.

The heights of a carbon's peaks are expected from the amide's strength, and its shift from the residue's other carbons.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import softmax

from prcalc.fitting.campaign.joint import Joint
from prcalc.fitting.campaign.tuning import JOINT
from prcalc.grouping import residues
from prcalc.grouping.lists import SAME_PPM, column_of
from prcalc.matching.pairs import near_pairs
from prcalc.model.arrays import Array
from prcalc.model.assignments import one_letter
from prcalc.model.spin_systems import ATOMS, CARBONS, SIDE_CHAIN

_RANGE_PPM = {"CA": (38.0, 72.0), "CB": (10.0, 78.0), "C": (165.0, 186.0)}
_STEPS = 4  # of the search in a line width
_SAME = 2.0  # resolutions and line widths, within which two amides claim one peak


def search(joint: Joint, least: float) -> None:
    """Add the carbons that lie at one place with at least this probability.

    Those with the strongest peaks go first, lest a weaker pathway be given their signal.
    """
    energy = dict.fromkeys(CARBONS, 0.0)
    for part in joint.parts:
        for pathway, height in zip(part.experiment.sequence.pathways, part.heights):
            if pathway.carbon:
                energy[pathway.carbon] += (height * part.experiment.response.strength) ** 2
    offsets_ppm = _offsets_ppm(joint)
    for atom in sorted(filter(energy.get, CARBONS), key=lambda atom: -energy[atom]):
        if atom.removesuffix("-1") in offsets_ppm:
            _add(joint, atom, offsets_ppm, least)


def _offsets_ppm(joint: Joint) -> dict[str, float]:
    """From the usual shifts, of each carbon that the grouping gives. It withholds those of a mirrored axis."""
    ppm = np.where(joint.known, joint.shared[:, : len(ATOMS)], np.nan)
    both = {atom: ppm[:, [ATOMS.index(atom), ATOMS.index(f"{atom}-1")]].ravel() for atom in _RANGE_PPM}
    found: dict[str, float] = {}
    for atoms in ("CA", "CB"), ("C",):
        if np.isfinite(both[atoms[0]]).any():
            tried, fits = residues.offset_likelihood({atom: both[atom] for atom in atoms}, atoms)
            found |= dict.fromkeys(atoms, float(tried[np.argmax(fits - tried**2 / 2)]))
    return found


def _add(joint: Joint, atom: str, offsets_ppm: dict[str, float], least: float) -> None:
    at, name, systems = ATOMS.index(atom), atom.removesuffix("-1"), joint.grouping.systems
    amides = np.flatnonzero(~joint.known[:, at] & [SIDE_CHAIN not in one.flags for one in systems])
    width_ppm = SAME_PPM[column_of(atom)]
    ppm = np.arange(*_RANGE_PPM[name], width_ppm / _STEPS) + offsets_ppm[name]
    if not len(amides):
        return
    odds = _log_ratios(joint, amides, atom, ppm)
    linked = joint.partner[amides, at] >= 0
    others = joint.partner[amides[linked], at] // len(ATOMS)
    odds[linked] += _log_ratios(joint, others, name if atom != name else f"{name}-1", ppm)
    prior = _density(joint, amides, atom, ppm, offsets_ppm) * width_ppm / _STEPS
    prior *= 1 - np.where(joint.known[amides, 2:].any(1), JOINT.unseen, JOINT.silent)[:, None]
    odds += np.log(prior + 1e-300) - np.log1p(-prior.sum(1, keepdims=True))
    shares = softmax(np.pad(odds, ((0, 0), (0, 1))), axis=1)[:, :-1]
    best, rows = odds.argmax(1), np.arange(len(amides))
    probability = uniform_filter1d(shares, 2 * _STEPS + 1, mode="constant")[rows, best] * (2 * _STEPS + 1)
    places = np.column_stack([joint.shared[amides, :2] / joint.resolution_ppm, ppm[best] / width_ppm])
    one, rival = near_pairs(places, places, _SAME)
    rank = np.argsort(np.argsort(np.where(probability < least, -np.inf, odds[rows, best]), kind="stable"))
    probability[one[rank[rival] > rank[one]]] = 0
    for row in np.flatnonzero(probability >= least):
        for index in {amides[row] * len(ATOMS) + at, joint.partner[amides[row], at]} - {-1}:
            place = divmod(index, len(ATOMS))
            joint.known[place] = True
            joint.shared[place] = joint.told_ppm[place] = ppm[best[row]]
    joint.complete()


def _log_ratios(joint: Joint, amides: Array, atom: str, ppm: Array) -> Array:
    """By amide and shift: the likelihood of all the data if the carbon is there, over that without it."""
    total = np.zeros((len(amides), len(ppm)))
    for part in joint.parts:
        experiment = part.experiment
        for pathway, atoms in enumerate(part.atoms):
            if atom not in atoms:
                continue
            rows = np.flatnonzero(joint.known[amides][:, [ATOMS.index(one) for one in atoms if one != atom]].all(1))
            axis, expected = experiment.order[atoms.index(atom)], part.expected(joint.shared[amides[rows]])
            expected[..., 1 + axis] = 0
            inside = experiment.covers(expected[:, pathway, part.centres])
            if not len(rows := rows[inside]):
                continue
            peaks = part.components(amides[rows], expected[inside])
            peaks = peaks[np.arange(pathway, len(peaks), len(part.atoms))]
            centres = part.offsets[1 + axis] + experiment.scale[1, axis] * ppm
            within = np.flatnonzero(abs(centres) < experiment.response.sw_hz[axis - 1] / 2)
            found, snr = experiment.along(axis, peaks, part.residual, centres[within])
            mean = (snr * part.units(joint.shared[amides[rows]])[:, pathway, 0])[:, None]
            variance = 1 + (part.scatter[0] * mean) ** 2
            total[np.ix_(rows, within)] += (found**2 - (found - mean) ** 2 / variance - np.log(variance)) / 2
    return total


def _density(joint: Joint, amides: Array, atom: str, ppm: Array, offsets_ppm: dict[str, float]) -> Array:
    """By amide and shift, given the residue's other carbons, and its type if the amide is placed."""
    name, before = atom.removesuffix("-1"), atom.endswith("-1")
    weights = np.tile(residues.SHARES, (len(amides), 1, 1))
    for own, amide in zip(weights, amides):
        if (system := joint.grouping.systems[amide]).residue:
            own[np.char.upper(list(residues.TYPES)) != one_letter(joint.grouping.atom(system, atom).residue)] = 0
    for other, offset_ppm in offsets_ppm.items():
        at = ATOMS.index(other + "-1" * before)
        known_ppm = np.where(joint.known[amides, at], joint.shared[amides, at] - offset_ppm, np.nan)
        weights *= residues.carbon_by_state(other, known_ppm) + 1e-30
    weights /= weights.sum((1, 2), keepdims=True)
    return np.asarray(np.tensordot(weights, residues.carbon_by_state(name, ppm - offsets_ppm[name]), ((1, 2), (1, 2))))
