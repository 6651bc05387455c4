"""What backbone shifts are usual in proteins: a mixture over residue types and a few conformations ("states").

share/statistics/backbone_shifts.py derives the figures. Everywhere, a shift of NaN is integrated out.
"""

import json
from importlib.resources import files
from math import gamma, prod

import numpy as np

from prcalc.model.arrays import Array

_TABLE = json.loads(files(__package__).joinpath("backbone_shifts.json").read_text())
TYPES: str = _TABLE["types"]  # one-letter codes; c is a cysteine in a disulphide
BACKBONE: tuple[str, ...] = tuple(_TABLE["atoms"])  # H, N, CA, CB, C
SHARES = np.array(_TABLE["shares"])  # by type and state
TRANSITIONS = np.array(_TABLE["transitions"])  # from one residue's state to the next one's
MEAN_PPM, SCALE_PPM = np.array(_TABLE["mean_ppm"]), np.array(_TABLE["scale_ppm"])  # by type, state and atom
AFTER_TYPE_PPM = np.array(_TABLE["after_type_ppm"])  # by the type of the residue before, and atom
BEFORE_PROLINE_PPM = np.array(_TABLE["before_proline_ppm"])
COIL = int(SCALE_PPM.mean((0, 2)).argmin())  # the narrowest state is that of disordered residues
GLYCINE, PROLINE = TYPES.index("G"), TYPES.index("P")

# Ranges in which nearly every peak is of one atom.
MOSTLY_CA_PPM, MOSTLY_CB_PPM = (50.0, 62.0), (14.0, 42.0)

_UNUSUAL = 0.005  # share of residues whose shifts follow no type: near a metal, a ring or a modification
_UNUSUAL_PPM = {"H": (8.3, 1.5), "N": (119.0, 9.0), "CA": (56.0, 8.0), "CB": (40.0, 18.0), "C": (176.0, 4.0)}
_STEP_PPM, _STEPS, _FIRST_PPM = 0.1, 800, {"CA": 10.0, "CB": 5.0, "C": 135.0}  # of the carbons' tables
_OFFSETS_PPM = np.linspace(-6, 6, 61)
_MOST_RESIDUES = 300  # that give an offset: more add time, and the protein's own structure limits the precision


def student(apart: Array, scale: Array | float, freedom: float = _TABLE["freedom"]) -> Array:
    """The density of Student's t."""
    height = gamma((freedom + 1) / 2) / gamma(freedom / 2) / np.sqrt(freedom * np.pi)
    return np.where(np.isnan(apart), 1, height / scale / (1 + (apart / scale) ** 2 / freedom) ** ((freedom + 1) / 2))


def _density_by_state(atom: str, ppm: Array) -> Array:
    """By shift, type and state."""
    at = BACKBONE.index(atom)
    return student(ppm[:, None, None] - MEAN_PPM[..., at], SCALE_PPM[..., at])


def _unusual(atom: str, ppm: Array) -> Array:
    mean, scale = _UNUSUAL_PPM[atom]
    return student(ppm - mean, scale)


def _tables() -> tuple[dict[str, Array], Array, Array, Array]:
    """Each carbon's density by type and state; and summed, for glycine's CA, the others' CA and CB, and carbonyls."""
    ppm = {atom: np.append(first + np.arange(_STEPS) * _STEP_PPM, np.nan) for atom, first in _FIRST_PPM.items()}
    by_state = {atom: _density_by_state(atom, own) for atom, own in ppm.items()}
    by_state["CB"][:-1, GLYCINE] = 0
    odd = {atom: _unusual(atom, own) for atom, own in ppm.items()}
    ca, cb = by_state["CA"] * SHARES, by_state["CB"] * (np.arange(len(TYPES)) != GLYCINE)[:, None]
    other = ca.reshape(len(ca), -1) @ cb.reshape(len(cb), -1).T + _UNUSUAL * np.outer(odd["CA"], odd["CB"])
    carbonyl = (1 - _UNUSUAL) * (by_state["C"] * SHARES).sum((1, 2)) + _UNUSUAL * odd["C"]
    return by_state, ca[:, GLYCINE].sum(1), other, carbonyl


_BY_STATE, _GLYCINE_TABLE, _OTHER_TABLE, _CARBONYL_TABLE = _tables()


def _rows(atom: str, ppm: Array) -> Array:
    """Of the tables, whose last is that of NaN."""
    rows = np.rint((ppm - _FIRST_PPM[atom]) / _STEP_PPM).clip(0, _STEPS - 1)
    return np.where(np.isnan(ppm), _STEPS, rows).astype(int)


def carbon_by_state(atom: str, ppm: Array) -> Array:
    """The density by shift, type and state; 0 for a glycine's CB."""
    return np.asarray(_BY_STATE[atom][_rows(atom, ppm)])


def aliphatic_density(ca_ppm: Array, cb_ppm: Array) -> tuple[Array, Array]:
    """p(CA, CB, glycine) and p(CA, CB, any other type)."""
    ca, cb = _rows("CA", ca_ppm), _rows("CB", cb_ppm)
    return _GLYCINE_TABLE[ca] * (cb == _STEPS), _OTHER_TABLE[ca, cb]


def carbonyl_density(ppm: Array) -> Array:
    return np.asarray(_CARBONYL_TABLE[_rows("C", ppm)])


def amide_density(h_ppm: Array, n_ppm: Array) -> Array:
    typed = _density_by_state("H", h_ppm) * _density_by_state("N", n_ppm) * SHARES
    typed[:, PROLINE] = 0
    return np.asarray(typed.sum((1, 2)) + _UNUSUAL * _unusual("H", h_ppm) * _unusual("N", n_ppm))


def offset_likelihood(ppm: dict[str, Array], moved: tuple[str, ...]) -> tuple[Array, Array]:
    """Offsets, and for each the log likelihood that the `moved` carbons of these residues all lie so much too high.

    A protein may be all helix or all strand, which moves CA and the carbonyl too; so each offset gets the best blend.
    """
    ppm = {atom: values[:: len(values) // _MOST_RESIDUES + 1] for atom, values in ppm.items()}
    ca = MEAN_PPM[..., BACKBONE.index("CA")]
    helicity = (ca - ca.mean(1, keepdims=True)).mean(0)
    blends = np.exp(np.outer(helicity, np.linspace(-0.6, 0.6, 5)))
    blends /= SHARES.sum(0) @ blends
    fixed = np.tile(SHARES, (len(ppm[moved[0]]), 1, 1))
    for atom in ppm.keys() - {*moved}:
        fixed *= carbon_by_state(atom, ppm[atom])
    unusual = _UNUSUAL * np.prod([_unusual(atom, values) for atom, values in ppm.items()], axis=0)
    fits = []
    for offset in _OFFSETS_PPM:
        typed = prod((carbon_by_state(atom, ppm[atom] - offset) for atom in moved), start=fixed)
        fits.append(np.log(typed.sum(1) @ blends + unusual[:, None]).sum(0).max())
    return _OFFSETS_PPM, np.array(fits)
