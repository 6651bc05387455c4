"""The chosen readings as spin systems, with what is doubtful about each system and each list."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import erf

from prcalc.grouping.choice import Choice
from prcalc.grouping.likelihood import STRENGTH, Measured, Model, merged
from prcalc.grouping.lists import AMIDE, SAME_PPM, H, N, PeakList, column_of
from prcalc.grouping.readings import NOBODY
from prcalc.grouping.tuning import TUNING
from prcalc.matching.pairs import near_pairs
from prcalc.model import spin_systems
from prcalc.model.arrays import Array
from prcalc.model.assignments import Atom, atom_of
from prcalc.model.spin_systems import ATOMS, CARBONS, GroupedList, Grouping, Member, SpinSystem
from prcalc.report import log

_NH2_PPM = {H: (6.0, 8.3), N: (105.0, 118.0)}  # of asparagine and glutamine


def grouping_of(
    model: Model,
    choice: Choice,
    root: PeakList,
    lists: Sequence[PeakList],
    numbers: Sequence[int],
    labels: Sequence[str],
    residues: Mapping[int, Atom],
    agreement: Array | None = None,
) -> Grouping:
    """By amide: its residue, where known; and for each of CARBONS, how far an assignment bears that shift out."""
    amides = np.flatnonzero((np.arange(len(choice.held)) < model.anchors) | (choice.held >= 0).any(1))
    held, added = choice.held[amides], len(amides) - model.anchors
    numbers = [*numbers, *range(max(numbers) + 1, max(numbers) + 1 + added)]
    found = model.measured(amides, held)
    sure = _probabilities(model, choice, amides, found)
    if agreement is not None:
        sure = {atom: sure[atom] * own for atom, own in zip(CARBONS, agreement[amides].T)}
    flags = _flags(model, choice, amides, found, root)
    systems = []
    for row, (number, label) in enumerate(zip(numbers, [*labels, *[""] * added])):
        seen = [atom for atom in ATOMS if found[atom].weight[row] > 0 and model.traits.can_give(atom)]
        kept = [atom for atom in seen if atom not in CARBONS or sure[atom][row] >= TUNING.least_kept]
        systems.append(
            SpinSystem(
                number,
                label,
                ppm={atom: float(found[atom].mean[row]) for atom in kept},
                error_ppm={atom: float(found[atom].weight[row] ** -0.5) for atom in kept},
                doubtful=tuple(atom for atom in seen if atom in CARBONS and sure[atom][row] < TUNING.sure),
                flags=tuple(flag for flag, raised in flags.items() if raised[row]),
                residue=residues.get(amides[row]),
            )
        )
    anchors = GroupedList(
        root.sequence, root.table, (0.0, 0.0), tuple(Member(n, ("H", "N")) for n in numbers[: model.anchors])
    )
    _warn_of_lists(model, held, lists)
    return Grouping(
        tuple(systems), anchors, tuple(_grouped(model, at, one, held, systems) for at, one in enumerate(lists))
    )


def _probabilities(model: Model, choice: Choice, amides: Array, chosen: dict[str, Measured]) -> dict[str, Array]:
    """By carbon, that each amide's shift is right to a line width: the least against any rival."""
    sure = np.ones((len(amides), len(CARBONS)))
    ppm = np.column_stack([chosen[atom].mean for atom in CARBONS])
    width_ppm = SAME_PPM[list(map(column_of, CARBONS))]
    counts = [len(choice.readings[amide].peaks) for amide in amides]
    others = model.measured(np.repeat(amides, counts), np.vstack([choice.readings[amide].peaks for amide in amides]))
    alternatives = np.split(np.column_stack([others[atom].mean for atom in CARBONS]), np.cumsum(counts))
    for row, amide in enumerate(amides):
        agrees = abs(alternatives[row] - ppm[row]) < width_ppm
        sure[row] = np.min([weights @ agrees for weights in choice.probabilities(amide)], axis=0)
    sure *= erf(width_ppm * np.sqrt(np.column_stack([chosen[atom].weight for atom in CARBONS]) / 2))
    return dict(zip(CARBONS, sure.T))


def _flags(model: Model, choice: Choice, amides: Array, found: dict[str, Measured], root: PeakList) -> dict[str, Array]:
    places = np.column_stack([found["H"].mean, found["N"].mean])
    left = np.flatnonzero(choice.holder[:-1] == NOBODY)
    near, which = near_pairs(places, model.ppm[left][:, AMIDE], SAME_PPM[AMIDE])
    # A leftover peak matters if it is as tall as the weakest that its list should have at this amide.
    sources = np.array([slot.source for slot in model.peaks.slots])
    weakest = np.array([model.traits.log_height[sources == source].min() for source in range(sources.max() + 1)])
    expected = found[STRENGTH].mean[near] + weakest[model.peaks.source[left[which]]]
    small = model.peaks.log_height[left[which]] < expected - TUNING.height_scatter
    return {
        spin_systems.NO_PEAKS: choice.held[amides].max(1) < 0,
        spin_systems.NO_ANCHOR: amides >= model.anchors,
        spin_systems.OVERLAP: _crowded(places) | _crowded(model.amides[amides]),
        spin_systems.EXTRA_PEAK: np.bincount(near[~small], minlength=len(amides)) > 0,
        spin_systems.SIDE_CHAIN: _side_chains(places, found, root),
    }


def _crowded(places: Array) -> Array:
    return np.asarray(np.bincount(near_pairs(places, places, SAME_PPM[AMIDE])[0]) > 1)


def _side_chains(places: Array, found: dict[str, Measured], root: PeakList) -> Array:
    """Anchors that are labelled so, and NH2 groups: two protons on one nitrogen that see the same carbons."""
    flagged = np.zeros(len(places), bool)
    for row, (_, nitrogen) in enumerate(root.table.assignments or ()):
        flagged[row] = atom_of(nitrogen).name.upper().startswith(("ND", "NE", "NH", "NZ"))
    inside = [(low < places[:, at]) & (places[:, at] < high) for at, (low, high) in _NH2_PPM.items()]
    rows = np.flatnonzero(np.all(inside, axis=0))
    atoms = ("N", "CA-1", "CB-1", "C-1")
    shifts = np.column_stack([found[atom].mean[rows] for atom in atoms])
    apart = abs(shifts[:, None] - shifts) / SAME_PPM[list(map(column_of, atoms))]
    alike = ((apart < 0.5).sum(2) > 2) & ~(apart > 1).any(2)
    # The protons of an NH2 lie many line widths apart.
    flagged[rows] |= (alike & (abs(places[rows, None, H] - places[rows, H]) > 10 * SAME_PPM[H])).any(1)
    return flagged


def _grouped(model: Model, source: int, one: PeakList, held: Array, systems: Sequence[SpinSystem]) -> GroupedList:
    members: dict[int, Member] = {}
    for system, reading in zip(systems, held.tolist()):
        for slot, peak in zip(model.peaks.slots, reading):
            if all(atom in system.ppm or not model.traits.can_give(atom) for atom in slot.atoms):
                members.setdefault(peak, Member(system.number, ("H", "N", *slot.atoms)))
    rows = np.flatnonzero(model.peaks.source == source).tolist()
    grouped = GroupedList(one.sequence, one.table, (0.0,) * len(one.columns), tuple(map(members.get, rows)))
    return grouped.moved(-model.traits.offset_ppm[source, list(one.columns)])


def _warn_of_lists(model: Model, held: Array, lists: Sequence[PeakList]) -> None:
    """A list under the wrong name has too many peaks at each amide, or too few."""
    own = (held >= 0) & ~merged(held)
    for source, one in enumerate(lists):
        name, slots = one.sequence.name, [at for at, slot in enumerate(model.peaks.slots) if slot.source == source]
        counts, amides = own[:, slots].sum(0), own[:, slots].any(1).sum()
        if (left := len(one.table) - counts.sum()) > TUNING.odd_share * len(one.table):
            log.warning(
                "%s: %d of its %d peaks fit no spin system; check that it is the %s, and not full of noise",
                *(one.table.name, left, len(one.table), name),
            )
        # A dilute sample loses most of its weak peaks by right.
        elif (counts < TUNING.odd_share * amides * np.square([model.peaks.slots[at].height for at in slots])).any():
            log.warning(
                "%s: %d of its %d amides have a peak for %s; check that it is the %s",
                *(one.table.name, counts.min(), amides, model.peaks.slots[slots[counts.argmin()]].carbon, name),
            )
    if abs(offset_ppm := model.traits.carbon_offset_ppm) > TUNING.suspect_carbon_ppm:
        log.warning(
            "CA and CB lie about %+.1f ppm from their usual values in all lists; this was left alone, "
            "so check the carbon referencing against DSS",
            offset_ppm,
        )
