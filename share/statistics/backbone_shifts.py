"""Derives the statistics of backbone shifts from the proteins of RefDB.

    python share/statistics/backbone_shifts.py refdb.csv.gz > prcalc/grouping/backbone_shifts.json

The input has a row for each residue, with the columns bmrb_id, seq_id, aa, ss, H, N, CA, CB and C. A hidden Markov
model is fitted to it: each residue is in one of a few conformations, in which its shifts scatter independently about
values of its type. H and N also depend on the residue before, and all shifts on whether a proline follows.
"""

import csv
import gzip
import json
import re
import sys
from itertools import pairwise

import numpy as np

ATOMS = ("H", "N", "CA", "CB", "C")
TYPES = "ACDEFGHIKLMNPQRSTVWYc"  # c is a cysteine in a disulphide
OXIDISED_CB_PPM = 34.5
STATES = 8
FREEDOM = 7  # of Student's t
PRIOR = 20  # residues' worth of pull from a rare type's figures towards those of all types
ROUNDS = 25


def read(path):
    """Types, shifts, secondary structure, and whether each row follows the one before in its chain."""
    with gzip.open(path, "rt") as stream:
        rows = [row for row in csv.DictReader(stream) if row["aa"] in set(TYPES[:-1])]
    ppm = np.array([[float(row[atom] or "nan") for atom in ATOMS] for row in rows])
    types = np.array([TYPES.index(row["aa"]) for row in rows])
    cysteine = types == TYPES.index("C")
    types[cysteine & (ppm[:, 3] > OXIDISED_CB_PPM)] = TYPES.index("c")
    ppm[cysteine & np.isnan(ppm[:, 3])] = np.nan
    ppm[types == TYPES.index("G"), 3] = ppm[types == TYPES.index("P"), :2] = np.nan
    places = [(row["bmrb_id"], int(row["seq_id"])) for row in rows]
    follows = np.array([False] + [(entry, at + 1) == after for (entry, at), after in pairwise(places)])
    return types, ppm, np.array([row["ss"] for row in rows]), follows


def sums(groups, values):
    found = np.zeros((len(TYPES), *values.shape[1:]))
    np.add.at(found, groups, values)
    return found


def first_states(types, ppm, structure):
    """Helix, strand and coil, each split by how far CA and N lie from their type's median."""
    medians = np.array([np.ma.median(np.ma.masked_invalid(ppm[types == at]), 0).filled(0) for at in range(len(TYPES))])
    apart = np.nan_to_num(ppm - medians[types])
    helix, strand = structure == "H", structure == "B"
    coil = 4 + (apart[:, 2] > 0.7) + 2 * (apart[:, 1] > 0)
    return np.eye(STATES)[np.select([helix, strand], [apart[:, 2] > 2.7, 2 + (apart[:, 1] > 2)], coil)]


def smoothed(likelihood, transitions, shares, follows):
    """Each residue's probability of each state, and the expected transitions. All chains advance together."""
    starts = np.flatnonzero(~follows)
    depth = np.arange(len(follows)) - starts[np.cumsum(~follows) - 1]
    layers = np.split(np.argsort(depth, kind="stable"), np.cumsum(np.bincount(depth))[:-1])[1:]
    normal = lambda values: values / values.sum(1, keepdims=True)
    forward, backward, counts = normal(likelihood * shares), np.ones_like(likelihood), 0
    for rows in layers:
        forward[rows] = normal(forward[rows - 1] @ transitions * likelihood[rows])
    for rows in layers[::-1]:
        after = likelihood[rows] * backward[rows]
        back = after @ transitions.T
        backward[rows - 1] = normal(back)
        counts += transitions * (forward[rows - 1].T @ (after / (forward[rows - 1] * back).sum(1, keepdims=True)))
    return normal(forward * backward), counts


def derive(path):
    types, ppm, structure, follows = read(path)
    known, values = ~np.isnan(ppm)[:, None], np.nan_to_num(ppm)[:, None]
    before, proline = np.roll(types, 1), np.roll(follows & (types == TYPES.index("P")), -1)
    states = first_states(types, ppm, structure)
    counts = states[:-1].T @ states[1:]
    after_type, before_proline, robust = np.zeros((len(TYPES), 5)), np.zeros(5), 1.0
    for _ in range(ROUNDS):
        own = values - (after_type[before] * follows[:, None] + np.outer(proline, before_proline))[:, None]
        weights = states[..., None] * known
        mass, total = sums(types, weights * robust), sums(types, weights * robust * own)
        centre = total.sum(1, keepdims=True) / (mass.sum(1, keepdims=True) + 1e-9)
        secondary = (total - mass * centre).sum(0) / mass.sum(0)
        mean = (total + PRIOR * (centre + secondary)) / (mass + PRIOR)
        apart = own - mean[types]
        squares, number = sums(types, weights * robust * apart**2), sums(types, weights)
        scale = np.sqrt((squares + PRIOR * squares.sum(0) / number.sum(0)) / (number + PRIOR))
        tails = 1 + (apart / scale[types]) ** 2 / FREEDOM
        robust = (1 + 1 / FREEDOM) / tails
        precision = weights * robust / scale[types] ** 2
        pull, stiffness = (precision * apart).sum(1), precision.sum(1)
        after_type[:, :2] += (sums(before[follows], pull[follows]) / sums(before[follows], stiffness[follows]))[:, :2]
        before_proline += pull[proline].sum(0) / stiffness[proline].sum(0)
        shares = sums(types, states * known.any(2)) + PRIOR / STATES
        overall = shares.sum(0) / shares.sum()
        logs = (known * (-np.log(scale[types]) - (FREEDOM + 1) / 2 * np.log(tails))).sum(2)
        likelihood = np.exp(logs - logs.max(1, keepdims=True)) * (shares / overall)[types]
        states, counts = smoothed(likelihood, counts / counts.sum(1, keepdims=True), overall, follows)
    return {
        "types": TYPES,
        "atoms": ATOMS,
        "freedom": FREEDOM,
        "shares": (shares / shares.sum()).round(6).tolist(),
        "transitions": (counts / counts.sum(1, keepdims=True)).round(4).tolist(),
        "mean_ppm": mean.round(2).tolist(),
        "scale_ppm": scale.round(3).tolist(),
        "after_type_ppm": after_type.round(2).tolist(),
        "before_proline_ppm": before_proline.round(2).tolist(),
    }


if __name__ == "__main__":
    print(re.sub(r'(?<=\]\]), |, (?="\w+":)', ",\n", json.dumps(derive(sys.argv[1]))))
