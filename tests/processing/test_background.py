"""By default `import` takes out the water and a bent baseline, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest
from support import stock
from support.stock import HN, Dim, N

import prcalc

UNTOUCHED = {"solvent": "none", "baseline": "none"}
METHYL_H, METHYL_C = Dim("H", 1.0, 12, 384), Dim("C", 19, 22, 40)
ALPHA_C, DETECTED_CO = Dim("C", 56, 50, 60), Dim("C", 174, 30, 384)


def rows(path, direct, **options):
    found = prcalc.import_tilts(
        path, phase={direct: 40, "N" if direct != "HC" else "C": 0}, half_dwell=["none"], **options
    )
    return found.direct.ppm(), found.values.reshape(-1, found.slices)


def peaks_between(*ranges, count=30):
    return np.random.default_rng(1).uniform(*np.transpose(ranges), (count, len(ranges)))


@pytest.mark.parametrize("region", ["0%:100%", "10.5:5.4"])
@pytest.mark.parametrize("carrier", [4.7, 7.0])
def test_crowded_amides_come_out_as_if_there_were_no_water_and_no_bend(tmp_path, region, carrier):
    direct = replace(HN, carrier=carrier)
    signal = stock.fids_of(stock.amides(250)[:, :2], direct, [N])
    clean = stock.write(tmp_path / "clean", signal, direct, [N], noise=0.3)
    wet = signal + stock.water(len(signal), direct, 300)
    wet = stock.write(tmp_path / "wet", wet, direct, [N], noise=0.3, first_points=(1.1, 0.9 + 0.1j, 1.05))
    ppm, wanted = rows(clean, "HN", region=region, **UNTOUCHED)
    noise = rows(clean, "HN", region="2:-1.5" if carrier < 5 else "3:0.5", **UNTOUCHED)[1][20:].std()
    found, left = rows(wet, "HN", region=region)[1], rows(wet, "HN", region=region, **UNTOUCHED)[1]
    away = abs(ppm - 4.7) > 0.7
    assert (left - wanted)[:, away].std() > 30 * noise
    assert (found - wanted)[:, away].std() < 0.6 * noise
    assert np.vdot(found[:, away], wanted[:, away]) / np.square(wanted[:, away]).sum() == pytest.approx(1, abs=0.005)
    assert away.all() or np.sqrt(np.square(found[:, ~away]).mean(0)).max() < 1.5 * noise


@pytest.mark.parametrize(
    ("direct", "dim", "label", "ppm"),
    [
        (METHYL_H, METHYL_C, "HC", peaks_between((0.2, 1.6), (11, 26))),  # some lie on the carrier
        (DETECTED_CO, replace(N, mode=5), "13C", peaks_between((170, 178), (106, 130))),
        (HN, ALPHA_C, "HC", np.array([[4.7, 60.0], [3.2, 50.0], [2.0, 66.0]])),  # no water, and a peak in its place
        (HN, N, "HN", np.array([[4.75, 112.0], [8.0, 125.0]])),
    ],
)
def test_spectra_without_water_are_left_as_they_are(tmp_path, direct, dim, label, ppm):
    path = stock.write(tmp_path / "1", stock.fids_of(ppm, direct, [dim]), direct, [dim])
    found, wanted = rows(path, label)[1], rows(path, label, **UNTOUCHED)[1]
    assert abs(found - wanted).max() < 0.003 * abs(wanted).max()


@pytest.mark.parametrize(("dim", "label", "shifts"), [(ALPHA_C, "HC", (45, 66)), (N, "HN", (106, 130))])
def test_alpha_protons_beside_the_water_stay(tmp_path, dim, label, shifts):
    signal = stock.fids_of(peaks_between((3.8, 4.45), shifts), HN, [dim])
    clean = stock.write(tmp_path / "clean", signal, HN, [dim], noise=0.1)
    wet = stock.write(tmp_path / "wet", signal + stock.water(len(signal), HN, 30), HN, [dim], noise=0.1)
    (ppm, wanted), found = rows(clean, label, **UNTOUCHED), rows(wet, label)[1]
    away = abs(ppm - 4.7) > 0.2
    assert (found - wanted)[:, away].std() < 0.05 * wanted[:, away].std()


def test_a_spike_in_one_fid_does_not_spoil_the_others(tmp_path):
    signal = stock.fids_of(stock.amides(40)[:, :2], HN, [N]) + stock.water(80, HN, 100)
    paths = [stock.write(tmp_path / str(at), signal, HN, [N], noise=0.1, spike_at=at) for at in (None, 11)]
    (ppm, sound), (_, spoilt) = (rows(path, "HN", region="11:-2") for path in paths)
    assert np.delete(spoilt - sound, [10, 11], 0).std() < 0.2 * sound[:, ppm < 2].std()


@pytest.mark.parametrize("evolving", [False, True])
def test_the_upfield_side_of_an_amide_spectrum_is_kept_only_if_it_has_a_peak(tmp_path, evolving):
    signal = stock.fids_of(stock.amides(20)[:, :2], HN, [N]) + stock.water(80, HN, 30)
    signal += stock.fids_of([[2.0, 110.0]], HN, [N]) if evolving else stock.water(80, HN, 2, ppm=2.0)
    ppm, _ = rows(stock.write(tmp_path / "1", signal, HN, [N]), "HN")
    assert ppm[[0, -1]] == pytest.approx([11.7, -2.3 if evolving else 5.4], abs=0.03)


@pytest.mark.parametrize(("width", "noise"), [(4.5, 0.3), (3, 0.05)])
def test_a_crowd_that_fills_the_axis_is_no_baseline(tmp_path, width, noise):
    direct = Dim("H", 8.2, width, 256, decay=90)
    path = stock.write(tmp_path / "1", stock.fids_of(stock.amides(400)[:, :2], direct, [N]), direct, [N], noise=noise)
    found, wanted = rows(path, "HN")[1], rows(path, "HN", **UNTOUCHED)[1]
    assert (found - wanted).std() < 0.02 * wanted.std()


@pytest.mark.parametrize(
    ("solvent", "size", "removed"), [("CDCl3", 0.5, False), ("CDCl3", 30, True), ("D2O", 0.5, True)]
)
def test_in_another_solvent_only_a_towering_line_is_water(tmp_path, solvent, size, removed):
    fids = stock.fids_of([[2.0, 50.0], [4.8, ALPHA_C.carrier]], HN, [ALPHA_C], heights=np.array([1, size]))
    ppm, found = rows(stock.write(tmp_path / "1", fids, HN, [ALPHA_C], SOLVENT=f"<{solvent}>"), "HC")
    assert (found[0, abs(ppm - 4.8).argmin()] < 0.1 * found[0, abs(ppm - 2).argmin()]) == removed
