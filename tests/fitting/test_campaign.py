"""The joint fit of a weak campaign, against the shifts that it was simulated from."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support import EXAMPLES, stock

import prcalc
from prcalc.api.assign import assign
from prcalc.api.ordinary import read_for_fit
from prcalc.api.shifts import peaks_from_shifts
from prcalc.api.spins import spins
from prcalc.fitting.campaign.course import along_links, lists_at_amides
from prcalc.fitting.campaign.experiment import Experiment
from prcalc.fitting.campaign.strips import with_strips
from prcalc.fitting.fit import fit_samples
from prcalc.matching.pairs import nearest
from prcalc.model.assignments import amino_acid
from prcalc.model.pathways import HSQC, sequence_named
from prcalc.model.peaks import PeakTable
from prcalc.model.spin_systems import Chain
from prcalc.processing.samples import samples_of

SEQUENCE = "MQIFVKTLTGKTITLEVEPSDT"
SNR = {"CBCACONH": 3.0, "HNCACB": 1.7}  # of the tallest peak in one projection
REACH_PPM = np.array([0.02, 0.25, 0.4])


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    shifts = tmp_path_factory.mktemp("campaign") / "part.csv"
    lines = [line for line in (EXAMPLES / "ubiquitin.csv").read_text().splitlines() if not line.startswith("#")]
    shifts.write_text("\n".join(lines[: len(SEQUENCE) + 1]))
    plan, experiments, truths = prcalc.read_experiment(EXAMPLES / "hncacb.toml"), [], []
    for seed, (name, snr) in enumerate(SNR.items()):
        truths.append(peaks_from_shifts(shifts, name, plan.all_axes))
        data = prcalc.simulate(truths[-1], plan, projections=True, width=[22, 12, 40], snr=snr, seed=seed)
        experiments.append(Experiment(sequence_named(name), fit_samples(samples_of(data))))
    amides = np.unique(truths[0].ppm[:, :2], axis=0)
    decoys = amides + np.array([0.1, 2.5])
    decoys = decoys[nearest(decoys, amides, 3 * REACH_PPM[:2]) < 0]
    anchors = PeakTable(("HN", "N"), np.vstack([amides, decoys]), np.ones(len(amides) + len(decoys)))
    lists = lists_at_amides(experiments, spins(anchors, list(zip(SNR, (one.table for one in experiments)))))
    found = assign(anchors, list(zip(SNR, lists)), Chain.of(list(map(amino_acid, SEQUENCE))), threads=1)
    return SimpleNamespace(
        experiments=experiments, truth=truths[1], lists=lists, grouping=found.grouping, amides=len(amides)
    )


def true_and_false(table, truth):
    right = nearest(table.ppm, truth.ppm, REACH_PPM) >= 0
    return right.sum(), (~right).sum()


def hncacb_of(grouping):
    return grouping.lists[-1].moved(np.negative(grouping.lists[-1].moved_ppm)).peaks


def own_carbons_alone(grouping, places):
    """Of the HNCACB, and with the amides in these places."""
    placed = sorted((one for one in grouping.systems if one.residue), key=lambda one: int(one.residue.number))
    systems = (
        replace(one, ppm={a: ppm for a, ppm in one.ppm.items() if "-1" not in a}, residue=other.residue)
        for one, other in zip(placed, places(placed))
    )
    return replace(grouping, systems=tuple(systems), lists=grouping.lists[1:])


def test_weak_peaks_are_found_at_the_amides_and_none_at_decoys(campaign):
    alone, _ = true_and_false(campaign.experiments[1].table, campaign.truth)
    true, false = true_and_false(campaign.lists[1], campaign.truth)
    assert alone < 0.55 * len(campaign.truth) and true > 0.75 * len(campaign.truth) and false <= 2
    decoys = campaign.grouping.anchors.peaks.ppm[campaign.amides :]
    hits = sum((nearest(one.ppm[:, :2], decoys, REACH_PPM[:2]) >= 0).sum() for one in campaign.lists)
    assert len(decoys) > 15 and hits == 0


def test_shifts_are_more_exact_than_those_of_the_separate_fit(campaign):
    alone, truth = campaign.experiments[1].table.ppm, campaign.truth.ppm
    joint = hncacb_of(along_links(campaign.experiments, campaign.grouping)).ppm[: len(alone)]
    match = nearest(alone, truth, REACH_PPM)
    before, after = (np.std((ppm - truth[match])[match >= 0], axis=0) for ppm in (alone, joint))
    assert (after < 0.8 * before).all()


def test_a_link_points_to_a_peak_only_if_it_is_true(campaign):
    counts = []
    for places in list, reversed:
        table = hncacb_of(along_links(campaign.experiments[1:], own_carbons_alone(campaign.grouping, places)))
        counts.append(true_and_false(table.rows(table.columns["FOUND"] == "link"), campaign.truth))
    assert counts[0][0] >= 20 and counts[0][1] == 0 and counts[1][1] <= 3  # of 38 places


def test_the_strips_show_the_data_at_each_amide(campaign):
    grouping = with_strips(campaign.experiments, campaign.grouping)
    strips, placed = grouping.lists[0].strips, [one for one in grouping.systems if one.residue]
    assert len(strips.snr) == len(placed) > 15
    for system in placed:
        middle = strips.snr[system.number][4]
        tallest_ppm = strips.carbon_ppm[middle.argmax()]
        assert min(abs(tallest_ppm - system.ppm.get(atom, 0)) for atom in ("CA-1", "CB-1")) < 0.3
        assert np.median(abs(middle)) == pytest.approx(0.67, abs=0.25)  # of noise


def test_an_hsqc_at_another_reference_joins_the_fit_and_is_drawn(campaign, tmp_path):
    amides = np.unique(campaign.truth.ppm[:, :2], axis=0) + np.array([0.05, -0.5])
    direct, dims = stock.Dim("H", 4.7, 14, 384), [stock.Dim("N", 118, 34, 48, 6)]
    stock.write(tmp_path / "1", stock.fids_of(amides, direct, dims), direct, dims, noise=0.5, PULPROG="<hsqcetf3gpsi>")
    hsqc = Experiment(HSQC, fit_samples(samples_of(read_for_fit(tmp_path / "1"))))
    experiments = [hsqc, *campaign.experiments]
    grouping = spins(hsqc.table, list(zip(SNR, (one.table for one in campaign.experiments))))
    true, false = true_and_false(lists_at_amides(experiments, grouping)[1], campaign.truth)
    assert true > 0.75 * len(campaign.truth) and false <= 2
    h_ppm, n_ppm, snr = with_strips(experiments, grouping).anchors.plane
    at_amides = snr[abs(h_ppm - amides[:, :1]).argmin(1), abs(n_ppm - amides[:, 1:]).argmin(1)]
    assert at_amides.min() > 0.4 * snr.max() > 20 * np.median(abs(snr))
