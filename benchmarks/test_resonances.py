"""Resonances, each with its count and its error estimate."""

import pytest

import fastray as fr
from tests.body.resonance.mie_poles import nearest_pole
from tests.body.support import ball
from tests.tables import read_cases

CASES = {(case["what"], case["order"]): case for case in read_cases("resonances.json")}


def check(found, case):
    assert [one.wavelength for one in found] == pytest.approx(case["wavelength"], rel=1e-5)
    assert [one.q for one in found] == pytest.approx(case["q"], rel=3e-3)


def test_a_ceramic_puck(within):
    def call():
        return fr.resonances(fr.Body([fr.Part.tube(0.105, 0.092, 38**0.5)]), 0.74, 1.3, 1, 15)

    check(within("a puck's resonances of order 1", call, seconds=0.3, memory=1e9), CASES["ceramic puck, order 1", 1])


def test_a_microsphere(within):
    def call():
        return fr.resonances(ball(24, 1.45 + 1e-9j), 0.995, 1.005, 205, 1000)

    check(within("a sphere's resonances of order 205", call, seconds=2, memory=1e9), CASES["sphere", 205])


@pytest.mark.long
def test_a_sphere_of_order_2000(within):
    index = 1.45 + 1e-12j
    found = within(
        "a sphere's resonances of order 2,000",
        lambda: fr.resonances(ball(222, index), 0.9997, 1.0003, 2000, 1e6),
        seconds=30,
        memory=2e9,
        warm_up=lambda: fr.resonances(ball(5, 1.45), 1.02, 1.03, 38, 300),
    )
    assert found
    for one in found:
        wavelength, q = nearest_pole(222, index, range(2000, 2006), one)
        assert (one.wavelength, one.q) == (pytest.approx(wavelength, rel=one.error), pytest.approx(q, rel=3e-3))
