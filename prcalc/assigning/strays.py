"""Amides that are of no residue: side chains, minor forms and impurities."""

import numpy as np

from prcalc.assigning.candidates import Candidates
from prcalc.assigning.protein import Protein
from prcalc.assigning.tuning import TUNING
from prcalc.grouping import residues
from prcalc.grouping.likelihood import STRENGTH
from prcalc.grouping.residues import student
from prcalc.grouping.tuning import TUNING as GROUPING
from prcalc.model.arrays import Array

# Textbook means and deviations in ppm. An NH2 sees its side chain as an amide sees the CA, CB and C before it.
_NH2_PROTONS, _NH2_NITROGEN = ((7.55, 0.35), (6.9, 0.3)), (112.2, 2.0)
_NH2_CARBONS = {"N": ((38.7, 53.5, 176.8), (1.7, 1.9, 1.2)), "Q": ((33.8, 29.2, 179.7), (1.2, 1.8, 1.2))}
_INDOLE = (10.1, 129.3), (0.5, 1.8)
_NH2_SEEN = 0.5  # the chance that each carbon of an NH2 shows; the sequences suppress all but its NHD form


def stray_weights(
    candidates: Candidates, protein: Protein, places: Array, log_odds: Array, before_ppm: Array, usual_before: Array
) -> tuple[Array, Array]:
    """By reading: the log of its weight if it is of no residue, and the share of that which is like a backbone's.

    `log_odds` is its weight as one average residue's; `usual_before` is the part of that for the carbons `before_ppm`.
    """
    evidence, silent, slots = candidates.evidence, candidates.silent, candidates.model.peaks.slots
    usual = residues.amide_density(*places.T)
    protons = sum(student(places[:, 0] - mean, scale) for mean, scale in _NH2_PROTONS)
    nh2 = (protons * student(places[:, 1] - _NH2_NITROGEN[0], _NH2_NITROGEN[1]) / usual)[candidates.amide]
    indole = (student(places - _INDOLE[0], np.array(_INDOLE[1])).prod(1) / usual)[candidates.amide]

    strength, (mean, scale) = evidence.found[STRENGTH].mean, TUNING.stray_log_strength
    weak = student(strength - mean, scale) / student(strength, GROUPING.strength_scatter, GROUPING.tail_freedom)
    backbone = log_odds + np.log(TUNING.strays * len(protein) * weak)

    carbons = sum(
        protein.codes.count(code) * student(before_ppm - means, np.array(scales)).prod(1)
        for code, (means, scales) in _NH2_CARBONS.items()
    )
    own = np.array([not slot.carbon.endswith("-1") for slot in slots])
    counted = np.array([not slot.carbon.startswith("CB") for slot in slots])
    only_before = (candidates.peaks[:, own] < 0).all(1)
    side_chain = evidence.log_odds - np.log(evidence.presence[:, counted]).sum(1) + (~own).sum() * np.log(_NH2_SEEN)
    side_chain += np.log(nh2 * carbons * np.maximum(weak, 1) * only_before + 1e-300)

    groups = sum(map(protein.codes.count, _NH2_CARBONS))
    unseen = np.log(TUNING.silent * len(protein) + groups * nh2 + protein.codes.count("W") * indole)
    total = np.where(silent, unseen, np.logaddexp(backbone, side_chain))
    return total, np.where(silent, 0, np.exp(np.minimum(backbone - total, 0)))
