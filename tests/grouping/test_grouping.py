"""Spin systems against the shifts that their peak lists were made from."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support import EXAMPLES, SHARED, needs_shared
from support.campaigns import PLANS, amides_of, campaign, paired, score

from prcalc import PeakTable, PrcalcError, read_peaks
from prcalc.api.shifts import peaks_from_shifts
from prcalc.api.spins import spins
from prcalc.formats.peaks.shift_list import read_shifts
from prcalc.grouping.choice import Choice
from prcalc.grouping.readings import Readings

SHIFTS = EXAMPLES / "ubiquitin.csv"
TRUTH = amides_of(SHIFTS)


def made(name, by=0.0, **changes):
    table = peaks_from_shifts(SHIFTS, name)
    return replace(table, ppm=table.ppm + by, name=name.lower(), **changes)


def lists(*names):
    return [(name, made(name)) for name in names]


@pytest.mark.parametrize(("plan", "least"), list(zip(PLANS, (0.93, 0.9, 0.94, 0.85, 0.9, 0.9))))
def test_flawed_campaigns(plan, least):
    drawn = campaign(SHIFTS, plan, seed=len(plan))
    right, wrong, unflagged = score(*paired(spins(drawn.anchors, drawn.lists).systems, drawn))
    assert right > least and wrong < 0.05 and unflagged < 0.03


def test_perfect_lists_give_every_shift_back_whatever_their_referencing():
    off = {"HNCO": [0.06, -0.6, 0], "HNCA": [0, 0.3, 2.7], "HNCACB": [-0.1, 0, 0], "CBCACONH": [0, 2, 0]}
    found = spins(made("HSQC"), [(name, made(name, by)) for name, by in off.items()])
    assert np.allclose([one.moved_ppm for one in found.lists], np.negative([*off.values()]), atol=0.005)
    for system, amide in zip(found.systems, TRUTH, strict=True):
        sure = (system.ppm.keys() | amide.keys()) - {"C", *system.doubtful}
        assert [system.ppm.get(atom) for atom in sure] == pytest.approx([amide.get(atom) for atom in sure], abs=0.005)
    assert [system.label for system in found.systems if system.doubtful] == ["Q31H-N", "R72H-N"]  # in one place


@pytest.mark.parametrize(("own", "before", "by"), [("HNCACB", "CBCACONH", 2.7), ("HNCACO", "HNCO", -1.2)])
def test_lists_that_share_no_peak_are_put_on_one_scale(own, before, by):
    strong = made(own).rows(abs(made(own).height) > 0.9)
    found = spins(made("HSQC"), [(own, strong), (before, made(before, [0, 0, by]))])
    assert [one.moved_ppm[2] for one in found.lists] == pytest.approx([0, -by], abs=0.06)


def test_a_glycine_with_the_sign_of_a_cb_is_no_leucine():
    table = made("HNCACB")
    glycine = np.array([row[2].startswith("G") for row in table.assignments])
    found = spins(made("HSQC"), [("CBCANH", replace(table, height=np.where(glycine, 1, -1) * table.height))])
    glycines = [(system, amide) for system, amide in zip(found.systems, TRUTH) if amide["CA"] < 47.5]
    assert len(glycines) == 6
    for system, amide in glycines:
        assert system.ppm["CA"] == pytest.approx(amide["CA"], abs=0.1) and "CB" not in system.ppm


def test_one_peak_can_be_both_ca_and_the_ca_before():
    hnca, previous = made("HNCA"), made("HNCOCA")
    previous.ppm[0, 2] = hnca.ppm[0, 2] + 0.1
    found = spins(made("HSQC"), [("HNCA", hnca.rows(np.arange(len(hnca)) != 1)), ("HNCOCA", previous)])
    assert [found.systems[0].ppm[atom] for atom in ("CA", "CA-1")] == pytest.approx([55.07, 55.17], abs=0.02)


def overlapped(name):
    """With the amide of V5 moved onto that of Q2."""
    table = made(name)
    return replace(table, ppm=table.ppm + np.outer(table.ppm[:, 1] == 121.34, [-0.4, 2.22, 0][: len(table.labels)]))


def test_two_amides_in_one_place_are_doubtful_unless_their_labels_settle_it():
    three = [(name, overlapped(name)) for name in ("HNCO", "HNCACB", "CBCACONH")]
    assigned = spins(overlapped("HSQC"), three).systems
    for at in 0, 3:
        assert assigned[at].flags == ("overlap",)
        assert all(assigned[at].ppm[a] == pytest.approx(TRUTH[at][a], abs=0.01) for a in ("CA", "CB", "CA-1", "CB-1"))
    plain = spins(replace(overlapped("HSQC"), assignments=None), three).systems
    assert plain[0].doubtful and plain[3].doubtful and not plain[1].doubtful


def test_labels_part_a_weak_amide_from_a_strong_one_whose_anchors_are_crossed():
    """V5 has only its CA. Its peaks lie 0.006 ppm from those of Q2, and its anchor as far to the other side."""
    four = []
    for name in "HNCO", "HNCA", "HNCACB", "CBCACONH":
        table = overlapped(name)
        weak = np.array([atoms[0] == "V5H" for atoms in table.assignments])
        table.ppm[weak, 0] += 0.006
        four.append((name, table.rows(~weak | [atoms[2] == "V5CA" for atoms in table.assignments])))
    anchors = overlapped("HSQC")
    anchors.ppm[0, 0] += 0.006
    found = spins(anchors, four).systems
    assert [found[at].ppm["CA"] for at in (0, 3)] == pytest.approx([TRUTH[0]["CA"], TRUTH[3]["CA"]], abs=0.01)


def test_amides_that_the_anchors_lack_or_that_have_no_peaks_and_side_chains():
    places = np.vstack([made("HSQC").ppm[1:], [[10.2, 129], [7.55, 112], [6.85, 112]]])
    anchors = PeakTable(("", ""), places, np.ones(len(places)))
    table = made("CBCACONH", assignments=None)
    nh2 = [[h, 112, c] for h in (7.55, 6.85) for c in (38.2, 53.3)]
    table = replace(table, ppm=np.vstack([table.ppm, nh2]), height=np.ones(len(table) + 4))
    *_, silent, first, second, added = spins(anchors, [("CBCACONH", table), *lists("HNCACB")]).systems
    assert [one.flags for one in (silent, first, second)] == [("no-peaks",), ("side-chain",), ("side-chain",)]
    assert added.flags == ("no-anchor",) and added.number == len(anchors) + 1
    assert added.ppm["CB"] == pytest.approx(TRUTH[0]["CB"], abs=0.01)


@pytest.mark.parametrize(
    ("given", "warning"),
    [
        (lambda: [("HNCOCA", made("HNCA")), *lists("HNCACB")], "fit no spin system"),
        (lambda: [("HNCA", made("HNCOCA"))], "have a peak for CA"),
        (lambda: [("HNCACB", made("HNCACB", [0, 0, 2.7]))], "carbon referencing"),
        (lambda: [("HNCOCACB", made("CBCACONH"))], "have one sign"),
    ],
)
def test_suspect_lists_are_named(given, warning, messages):
    spins(made("HSQC"), given())
    assert any(warning in message for message in messages)


def test_lists_that_cannot_belong_are_refused():
    with pytest.raises(PrcalcError, match="hnca: its columns lie around 8, 12., 5. ppm, but HNCO has .* carbonyl"):
        spins(made("HSQC"), [("HNCO", made("HNCA"))])
    table = made("HNCO")
    with pytest.raises(PrcalcError, match="hnco: only .* mirrored"):
        spins(made("HSQC"), [("HNCO", replace(table, ppm=table.ppm * [1, -1, 1] + [0, 236, 0]))])


@pytest.mark.parametrize("by", [2.66, -2.66])
def test_of_two_carbon_scales_that_of_dss_is_kept_in_either_order(by):
    two = [("HNCA", made("HNCA", [0, 0, by])), *lists("HNCOCA")]
    for given in two, two[::-1]:
        assert spins(made("HSQC"), given).systems[0].ppm["CA"] == pytest.approx(TRUTH[0]["CA"], abs=0.02)


def test_a_mirrored_carbon_axis_is_named(messages):
    def mirrored(name, centre):
        return name, replace(made(name), ppm=made(name).ppm * [1, 1, -1] + [0, 0, 2 * centre])

    with pytest.raises(PrcalcError, match="hnco: .* hncaco with CO reversed"):
        spins(made("HSQC"), [mirrored("HNCO", 175.5), *lists("HNCACO")])
    with pytest.raises(PrcalcError, match="hnca: the carbon axis is mirrored"):
        spins(made("HSQC"), [mirrored("HNCA", 56)])
    found = spins(made("HSQC"), [mirrored("HNCO", 175.5), mirrored("HNCACO", 175.5), *lists("HNCACB")])
    assert any("hnco, hncaco: the CO axis is mirrored" in message for message in messages)
    assert found.systems[0].ppm.keys() == {"H", "N", "CA", "CB", "CA-1", "CB-1"}


def test_two_rivals_are_settled_as_by_trying_every_pair():
    rng = np.random.default_rng(0)
    for _ in range(30):
        ours, theirs = (
            Readings(np.vstack([[-1, -1], rng.integers(-1, 5, (9, 2))]), rng.normal(0, 3, 10)) for _ in range(2)
        )
        choice = Choice([ours, theirs], np.full((2, 2), -1), 5)
        choice.settle()
        apart = [(a, b) for a, b in product(range(10), repeat=2) if not {*ours.peaks[a]} & {*theirs.peaks[b]} - {-1}]
        a, b = max(apart, key=lambda pair: ours.log_odds[pair[0]] + theirs.log_odds[pair[1]])
        assert choice.held.tolist() == [ours.peaks[a].tolist(), theirs.peaks[b].tolist()]


@needs_shared
def test_measured_lists_give_the_shifts_of_their_project():
    path = SHARED / "data/formats/peaklists/CCPN_Sec5Part3.nef"
    hsqc, *others = (read_peaks(f"{path}:{name}") for name in ("hsqc", "hnca", "hncoca", "hncacb", "cbcaconh"))
    found = spins(replace(hsqc, assignments=None), list(zip(("HNCA", "HNCOCA", "HNCACB", "CBCACONH"), others)))
    known = {
        residue.own["H"].atom.text: {name: shift.ppm for name, shift in residue.own.items()}
        | {f"{name}-1": shift.ppm for name, shift in residue.previous.items() if name in ("CA", "CB")}
        for residue in read_shifts(path)[0]
        if "H" in residue.own
    }
    right, wrong, _ = score(found.systems, [known.get(row[0], {}) for row in hsqc.assignments], 0.5)
    assert right > 0.95 and wrong < 0.05
