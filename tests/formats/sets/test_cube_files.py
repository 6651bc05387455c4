"""(4,3)D sets as directories, streams and series, with their axes in any order."""

import itertools
from dataclasses import replace

import nmrglue as ng
import numpy as np
import pytest
from support import SAMPLES, cubes, shell

import prcalc
from prcalc.api.convert import convert
from prcalc.api.info import info
from prcalc.api.split import write_time_domain
from prcalc.errors import PrcalcError
from prcalc.formats.experiment.files import parse, text_of
from prcalc.formats.sets.files import read_set
from prcalc.model.spectrum import Spectrum

GIVEN = cubes.cubes(noise=0.01, late=True)


def assert_same(found, given=GIVEN):
    assert [axis.label for axis in found.all_axes] == ["HN", "H", "C", "N"]
    assert all(a.same_grid(b) for a, b in zip(found.all_axes, given.all_axes))
    assert np.allclose(found.directions, given.directions, atol=1e-3)
    for own, other in zip(found.projections, given.projections, strict=True):
        assert np.array_equal(own.data, other.data) and own.tilt.sw_hz == pytest.approx(other.tilt.sw_hz)


def write_foreign(directory, name, order=(0, 1, 2), change=lambda number, axes: axes, direct=cubes.HN):
    """Files with no geometry of ours. `order` places the direct, tilted and conventional axes."""
    entries = []
    for number, (one, entry) in enumerate(zip(GIVEN.projections, cubes.plan().entries)):
        axes = change(number, (GIVEN.direct, one.tilt, GIVEN.conventional))
        data = one.data.transpose(2, 0, 1).transpose(order[::-1])
        entries.append(replace(entry, file=name.format(number)))
        prcalc.write_spectrum(Spectrum.from_array([axes[at] for at in order], data), directory / entries[-1].file)
    prcalc.write_experiment(replace(cubes.plan(), entries=tuple(entries), direct=direct), directory / "experiment.toml")


@pytest.mark.parametrize("format", ["nmrpipe", "ucsf", "nv"])
def test_a_directory_reads_back(tmp_path, format):
    prcalc.write_projections(GIVEN, tmp_path / "set", format=format)
    found = prcalc.read_projections(tmp_path / "set")
    assert_same(found)
    assert found.conventional.processing.points == 10 and found.conventional.processing.half_dwell
    assert (tmp_path / "set" / "experiment.toml").read_text().startswith("version = 3\n")


def test_nmrglue_reads_a_cube_and_the_headers_alone_suffice(tmp_path):
    prcalc.write_projections(GIVEN, tmp_path)
    header, data = ng.pipe.read(str(tmp_path / "p2.ft3"))
    assert np.array_equal(data, GIVEN.projections[2].data.swapaxes(0, 1))
    assert np.allclose(ng.pipe.make_uc(header, data, 0).ppm_scale(), cubes.N.ppm(), atol=1e-3)
    (tmp_path / "experiment.toml").unlink()
    assert_same(prcalc.read_projections(tmp_path))


def test_a_stream_passes_through_pipes(tmp_path):
    prcalc.write_projections(GIVEN, tmp_path / "set")
    shell("prcalc convert -in set | tee stream | prcalc convert -out again", tmp_path)
    assert_same(prcalc.read_projections(tmp_path / "again"))
    assert "8 projections of a (4,3)D experiment" in info(tmp_path / "stream")
    whole = (tmp_path / "stream").read_bytes()
    for length, message in (len(whole) // 2, "4 more projections"), (len(whole) - 4000, "cut short"):
        (tmp_path / "cut").write_bytes(whole[:length])
        with pytest.raises(PrcalcError, match=message):
            prcalc.read_projections(tmp_path / "cut")


@pytest.mark.parametrize("order", itertools.permutations(range(3)))
@pytest.mark.parametrize("direct", [cubes.HN, None])
def test_axes_are_found_in_any_order_whatever_their_labels(tmp_path, order, direct):
    def relabelled(number, axes):
        """As a conversion script leaves the tilted axis: a proton, or even the nitrogen."""
        tilt = replace(axes[1], label="N", obs_mhz=60.8) if number % 2 else replace(axes[1], label="1H")
        return axes[0], tilt, replace(axes[2], label="15N")

    write_foreign(tmp_path, "p{}.ft3", order, relabelled, direct)
    assert_same(prcalc.read_projections(tmp_path))


def test_series_and_a_stream_of_foreign_files(tmp_path):
    (tmp_path / "series").mkdir()
    write_foreign(tmp_path / "series", "p{}_%03d.ft3", (0, 2, 1))
    assert_same(prcalc.read_projections(tmp_path / "series"))
    typed = tmp_path / "series" / "experiment.toml"
    typed.write_text(typed.read_text().replace("%03d", "001"))
    with pytest.raises(PrcalcError, match="p0_001.ft3: is one plane of a 3D series"):
        prcalc.read_projections(typed)
    write_foreign(tmp_path, "p{}.ft3")
    (tmp_path / "stream").write_bytes(b"".join(path.read_bytes() for path in sorted(tmp_path.glob("*.ft3"))))
    convert(tmp_path / "stream", tmp_path / "set", experiment=tmp_path / "experiment.toml")
    assert_same(prcalc.read_projections(tmp_path / "set"))


def test_a_shifted_conventional_axis_is_put_on_the_common_one(tmp_path, messages):
    def shifted(number, axes):
        return (*axes[:2], replace(axes[2], carrier_ppm=float(cubes.N.ppm(9)))) if number == 3 else axes

    write_foreign(tmp_path, "p{}.ft3", change=shifted)
    found = prcalc.read_projections(tmp_path)
    assert any("p3.ft3: N axis unlike the others'" in message for message in messages)
    assert np.allclose(found.conventional.ppm(), cubes.N.ppm()[:-1], atol=1e-3)
    assert np.array_equal(found.projections[3].data, GIVEN.projections[3].data[:, 1:])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("obs = 60.8,", "obs = 81.0,", "no transformed axis at the 81 MHz of 'N'"),
        ("size = 28 }", "size = 28, tilted = false }", "'tilted = false' on 2 of its 3 axes"),
        ("tilted = false", 'tilted = "no"', "'tilted' must be true or false"),
        ("[0, 90]", "[0, 90, 90]", "has 3 angles for 2 axes; list 2, one to each axis but N"),
        (", tilted = false", "", "has 2 angles for 3 axes"),
        ('  { label = "N"', '# { label = "N"', "is a 3D spectrum, not a projection.*tilted = false"),
    ],
)
def test_mistakes_in_the_experiment_file(tmp_path, old, new, message):
    write_foreign(tmp_path, "p{}.ft3")
    text = (tmp_path / "experiment.toml").read_text()
    assert old in text
    (tmp_path / "experiment.toml").write_text(text.replace(old, new))
    with pytest.raises(PrcalcError, match=message):
        prcalc.read_projections(tmp_path)


def test_the_conventional_axis_may_be_listed_anywhere():
    lines = text_of(cubes.plan()).split("\n")
    lines.insert(3, lines.pop(5))
    assert "tilted" in lines[3] and parse("\n".join(lines), "moved") == parse(text_of(cubes.plan()), "plain")


@pytest.mark.parametrize("braces", ["{n} {hn}", "{hn} {n}"])
def test_a_control_file_with_3d_projections(tmp_path, braces):
    write_foreign(tmp_path, "p{}.ft3")
    lines = ["prcalc version 1", "expt dims = 4"]
    for a in cubes.H, cubes.C, cubes.N, cubes.HN:
        scale = f"sw = {a.sw_hz} size = {a.size} tilt = 1 sf = {a.obs_mhz} centerppm = {a.carrier_ppm}"
        lines.append(f"{{ label = {a.label} {scale} }}")
    whole = braces.format(n="{ angles = 90, 90, 0, 90 }", hn="{ angles = 90, 90, 90, 0 }")
    for number, angle in enumerate([0, 90, 20, -20, 45, -45, 70, -70]):
        lines.append(f"proj {number + 1} dims = 3 {{ angles = {angle}, *, 90, 90 }} {whole} file = p{number}.ft3")
    (tmp_path / "control.com").write_text("\n".join(lines))
    assert_same(prcalc.read_projections(tmp_path / "control.com"))
    (tmp_path / "control.com").write_text("\n".join(lines).replace("90, 90, 0, 90", "90, 90, 90, 0"))
    with pytest.raises(PrcalcError, match="line 7: the second and third braces"):
        prcalc.read_projections(tmp_path / "control.com")


def test_tilts_read_back_and_split_for_nmrpipe(tmp_path):
    tilts = prcalc.simulate(cubes.table(), cubes.plan(), tilts=True)
    prcalc.write_projections(tilts, tmp_path / "tilts")
    assert_same(read_set(tmp_path / "tilts"), tilts)
    write_time_domain(tilts, tmp_path / "signals")
    with pytest.raises(PrcalcError, match="tilted axis is in the time domain"):
        prcalc.read_projections(tmp_path / "signals")
    _, rows = ng.pipe.read(str(tmp_path / "signals" / "proj001.ft2"))
    assert np.array_equal(rows, tilts.projections[0].data.swapaxes(0, 1))


def test_version_2_of_a_cube_keeps_its_meaning():
    for place in SAMPLES / "cubes-v2", SAMPLES / "cubes-v2" / "proj001.ft3":
        found = prcalc.read_projections(place)
        assert [(axis.label, axis.size) for axis in found.all_axes] == [("HN", 2), ("H", 24), ("C", 28), ("N", 3)]
        assert found.conventional.ppm(1) == pytest.approx(118) and np.allclose(found.directions, [[-0.6, 0.8]])
        assert found.projections[0].data.ravel().tolist() == list(range(24))
