"""One component for several: a blend of lines has their centre of weight, and their variance as its coupling."""

import numpy as np

from prcalc.fitting.components import Components
from prcalc.fitting.kernels.model import MOST_REMOVED
from prcalc.fitting.response import Response
from prcalc.fitting.tuning import TUNING
from prcalc.model.arrays import Array

_LEAST_LINE = 0.25  # of the tallest line of a multiplet: a quartet has a third
_ODD = 2.5  # deviations from the usual, from which another pattern is tried


def merged(components: Components, members: Array, response: Response) -> Components:
    """One for each row of `members`, which is padded with -1. Those of another sign than the first only subtract."""
    found, sizes = components[members[:, 0]], np.r_[components.amplitude, 0][members]
    found.amplitude[:], found.change[:] = sizes.sum(1), np.inf
    shares = np.maximum(sizes / sizes[:, :1], 0)
    mean = lambda values: np.einsum("km,kma->ka", shares / shares.sum(1, keepdims=True), values)
    found.centres[:], found.rates[:] = mean(components.centres[members]), mean(components.rates[members])
    found.phases[:] = 0
    away = components.centres[members] - found.centres[:, None]
    variance = mean((components.couplings * components.partners)[members] + 4 * away**2)
    found.couplings[:] = np.minimum(variance / found.partners, response.prior.most_coupling)
    return found


def expected_rates(some: Components, response: Response) -> Array:
    """The usual ones, times the factor by which a residue is narrower or broader than the typical one on every axis."""
    typical = response.prior.rates
    telling = typical > 0.3 * response.resolution
    telling[0] &= not response.lines.flat
    if telling.sum() < 2:
        return np.tile(typical, (len(some), 1))
    ratios = (some.rates[:, telling] / typical[telling]).min(1, keepdims=True) / (1 - TUNING.own_spread)
    return np.asarray(typical * np.clip(ratios, 1 / 4, 4))


def blend_offsets(some: Components, response: Response) -> Array:
    """On each axis, in resolutions: how far from its centre two equal lines would lie that look like each component.

    Two lines at ±d look like one whose rate is higher by about 1.6 d² resolutions.
    """
    expected, prior = expected_rates(some, response), response.prior
    excess = some.rates - expected
    # The narrowest axis lies exactly at the edge of the spread, and must not fall outside by rounding.
    excess = excess * (abs(excess) > (TUNING.own_spread + 1e-9) * np.maximum(expected, 0)) / response.resolution / 1.6
    excess += (some.couplings * some.partners - prior.couplings) / (2 * response.resolution) ** 2
    excess[:, 0] *= not response.lines.flat
    return np.sqrt(np.maximum(excess, 0))


def proposals(components: Components, rows: Array, response: Response) -> tuple[Array, Components]:
    """Moves on the axes that can resolve a coupling: the rows that go, led by one of `rows`, and what comes."""
    prior, resolution = response.prior, response.resolution
    removed, added = [np.zeros((0, MOST_REMOVED), np.intp)], [components[rows[:0]]]
    some, movable = components[rows], (components.free == components.all_free) & (components.source == 0)
    away, ratio = components.centres - some.centres[:, None], components.amplitude / some.amplitude[:, None]
    alike = movable & (ratio > _LEAST_LINE) & (components.energy < some.energy[:, None])
    for axis in np.flatnonzero(prior.most_coupling > resolution**2):
        widest, gap = np.sqrt(prior.most_coupling[axis]), abs(away[..., axis])
        aligned = alike & (np.square(np.delete(away / resolution, axis, 2)).sum(2) < 0.5)
        for partners in range(1, MOST_REMOVED if axis else 2):
            near = np.where(aligned & (gap < widest * (1.1 + (partners == 3))), gap, np.inf)
            near = np.pad(near, ((0, 0), (0, partners)), constant_values=np.inf)
            others = np.argsort(near, axis=1, kind="stable")[:, :partners]
            others = np.where(np.isfinite(np.take_along_axis(near, others, 1)), others, -1)
            members = np.column_stack([rows, others, np.full((len(rows), MOST_REMOVED - 1 - partners), -1)])
            new = merged(components, members, response)
            variance = 4 * np.square(away[..., axis]).T[others.T, np.arange(len(rows))].max(0) * (others[:, 0] >= 0)
            total = np.maximum(new.couplings[:, axis] * new.partners[:, axis], variance / 4)
            new.partners[:, axis], new.couplings[:, axis] = partners, np.minimum(total / partners, widest**2)
            # A triplet differs from a doublet of the same variance only where it is well resolved.
            told = some.energy * np.minimum(total / (4 * resolution[axis]) ** 2, 1) ** 4 > 10 * TUNING.significant
            wanted = (
                (others[:, 0] >= 0)
                if partners == 1
                else told & ((others[:, 0] >= 0) | (some.partners[:, axis] != partners))
            )
            removed.append(members[wanted])
            added.append(new[wanted])
        if prior.couplings[axis] > resolution[axis] ** 2:  # a singlet may sit under a doublet's centre or either line
            odd = abs(some.couplings[:, axis] - prior.couplings[axis]) > _ODD * prior.coupling_spread[axis]
            odd |= abs(some.rates - expected_rates(some, response))[:, axis] > prior.rate_spread[axis]
            for side in -0.5, 0, 0.5:
                new, split = some[odd], some.couplings[odd, axis] > prior.couplings[axis] / 2
                new.couplings[:, axis], new.partners[:, axis] = np.where(split, 0, prior.couplings[axis]), 1
                new.centres[:, axis] += side * np.sqrt(prior.couplings[axis])
                new.rates[:, axis] = expected_rates(new, response)[:, axis]
                removed.append(np.column_stack([rows[odd], np.full((odd.sum(), MOST_REMOVED - 1), -1)]))
                added.append(new)
    return np.vstack(removed), Components.joined(added)
