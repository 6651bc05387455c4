"""A component's signal against the bare formula, and its derivatives against finite differences."""

import numpy as np
import pytest
from support.radial import Truth, planar, record

from prcalc.fitting.components import Components, parameter
from prcalc.fitting.data import as_complex, kernel_points
from prcalc.fitting.first_guess import first_guess
from prcalc.fitting.kernels.model import BY, KINDS, LINE
from prcalc.fitting.kernels.normal import derivatives_of
from prcalc.fitting.response import signals, slots
from prcalc.fitting.sharing import Shared
from prcalc.processing.samples import samples_of

RNG = np.random.default_rng(0)
SIGNS = RNG.choice([-1.0, 1.0], (64, 2))
TIMES_S, DELAY_S = SIGNS * RNG.uniform(0, 0.02, (64, 2)), np.array([1e-4, 0])
FACTOR = np.exp(1j * RNG.normal(0, 1, 64))
POINTS = kernel_points(TIMES_S, SIGNS, FACTOR, DELAY_S, 0.0)
STEPS = 0.02, 0.1, 4.0, 0.003  # of the centre, the rate, the squared coupling and the phase


def component(partners=1):
    one = Components.zeros(1, 2)
    one.amplitude[:], one.centres[:], one.rates[:] = 1, [40.3, 310, -725], [4, 30, 55]
    one.couplings[:], one.phases[:], one.partners[:] = [1.5, 12**2, 35**2], [0.1, -0.2, 0.3], [1, 1, partners]
    return one


def moved(one, column, step):
    other = one.copy()
    other.parameters[0, column] += step
    return other


@pytest.fixture(scope="module")
def response():
    return first_guess(samples_of(record(Truth.random(10), planar(30))))[0]


@pytest.mark.parametrize("partners", [1, 2, 3])
def test_the_bare_formula(partners):
    turns = 2j * np.pi * (TIMES_S + SIGNS * DELAY_S) @ [310, -725] + 1j * SIGNS @ [-0.2, 0.3]
    split = (np.cos(np.pi * TIMES_S * [12, 35]) ** [1, partners]).prod(1)
    wanted = FACTOR * np.exp(turns - abs(TIMES_S) @ [30, 55]) * split
    np.testing.assert_allclose(signals(POINTS, component(partners))[0], wanted, atol=2e-4)


@pytest.mark.parametrize("partners", [1, 3])
def test_derivatives_in_time(partners):
    one = component(partners)
    found = np.empty((one.parameters.shape[1], 2 * len(TIMES_S)), np.float32)
    derivatives_of(POINTS, slots(POINTS, one)[0], found)
    for axis in 1, 2:
        for kind, step in enumerate(STEPS):
            column = parameter(axis, kind)
            above, below = (signals(POINTS, moved(one, column, sign * step))[0] for sign in (1, -1))
            wanted = (above - below) / (2 * step)
            np.testing.assert_allclose(as_complex(found[column]), wanted, atol=0.01 * abs(wanted).max())


def test_the_direct_line_and_its_derivatives(response):
    one, lines = component(), response.plain_lines
    found = response.direct_lines(one)[0]
    fid = lines.window * np.exp(0.1j - 4 * lines.times) * np.cos(np.pi * np.sqrt(1.5) * lines.times)
    wanted = (np.exp(2j * np.pi * np.outer(np.arange(96) - 40.3, lines.times)) @ fid).real / lines.length(4)
    np.testing.assert_allclose(found[LINE], wanted, atol=2e-3 * wanted.max())
    for kind, step in zip(range(KINDS), (0.02, 0.05, 0.05, 0.01)):
        above, below = (response.direct_lines(moved(one, parameter(0, kind), s * step))[0, LINE] for s in (1, -1))
        slope = (above - below) / (2 * step)
        np.testing.assert_allclose(found[BY + kind], slope, atol=0.02 * abs(slope).max())


def test_a_shared_parameter_is_held(response):
    start = response.usual(np.array([[40.0, 0, 300]]), np.ones(1))
    held = Shared({"D0.centre": np.array([51.2])}).held(response, start)
    assert response.points.samples.ppm_of(held.centres)[0, 1:] == pytest.approx([51.2, 53])
    assert start.free - held.free == 1 << parameter(1, 0)
