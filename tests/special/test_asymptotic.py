import warnings

import numpy as np
import pytest
import scipy.special
from hypothesis import given
from hypothesis import strategies as st

import fastray as fr
from fastray import special


def test_first_term_is_debyes_formula():
    nu, x = 12.5, np.linspace(20, 90, 200)
    root = np.sqrt(x**2 - nu**2)
    expected = np.sqrt(2 / np.pi / root) * np.exp(1j * (root - nu * np.arccos(nu / x) - np.pi / 4))
    np.testing.assert_allclose(special.debye_hankel1(nu, x), expected, rtol=1e-13)
    np.testing.assert_allclose(special.debye_hankel2(nu, x), expected.conj(), rtol=1e-13)


@pytest.mark.parametrize("x", [np.linspace(100, 300, 99), np.linspace(2, 20, 99)], ids=["oscillating", "evanescent"])
@pytest.mark.parametrize("nu", [50, 49.3, -50.5])
def test_each_term_gains_accuracy(nu, x):
    exact = scipy.special.hankel1(nu, x)
    errors = [np.abs(special.debye_hankel1(nu, x, terms) / exact - 1).max() for terms in (1, 2, 3, 4, 5, 6, 20)]
    assert np.all(np.diff(np.log10(errors)) < -0.7)
    assert errors[-1] < 1e-12


def test_evanescent_side_gives_j_too():
    x = np.linspace(1, 25, 30)
    for value in (special.debye_hankel1(50, x, 14), special.uniform_hankel1(50, x)):
        np.testing.assert_allclose(value.real, scipy.special.jv(50, x), rtol=1e-9)


def test_turning_point_warns_and_is_infinite():
    with pytest.warns(fr.ValidityWarning, match="turning point.*2 of 3"):
        values = special.debye_hankel1(50, [50, 50.1, 100], 3)
    assert values[0] == complex(np.inf, -np.inf)


@pytest.mark.parametrize("nu", [1, 2.5, 10, 50.2, -7.3, 1000])
def test_uniform_form_holds_everywhere(nu):
    x = abs(nu) * np.concatenate([np.linspace(0.55, 3, 500), [1, 1 - 1e-12, 1 + 1e-12, 30]])
    tolerance = 1e-3 / nu**4 + 2e-11
    np.testing.assert_allclose(special.uniform_hankel1(nu, x), scipy.special.hankel1(nu, x), rtol=tolerance)
    np.testing.assert_allclose(special.uniform_hankel2(nu, x), scipy.special.hankel2(nu, x), rtol=tolerance)


def test_order_zero():
    x = np.array([5, 20, 40, 1e15])
    np.testing.assert_allclose(special.uniform_hankel1(0, x), special.hankel1(0, x), rtol=2e-4)
    np.testing.assert_allclose(special.debye_hankel1(0, x[2:], 12), special.hankel1(0, x[2:]), rtol=1e-13)


@given(st.floats(-5000, 5000), st.floats(0, 1e300), st.integers(1, 100))
def test_never_nan(nu, x, terms):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fr.ValidityWarning)
        for point in (x, abs(nu), np.nextafter(abs(nu), 9999), 1e-300):
            assert not np.isnan(special.debye_hankel1(nu, point, terms))
            assert not np.isnan(special.uniform_hankel1(nu, point))


@pytest.mark.parametrize("nu", [1, 1.5, 2, 3, 4, 6, 8.4, 15.9, 16.1, 30])
def test_uniform_form_at_a_low_order_and_a_small_argument(nu):
    x = nu * np.geomspace(1e-9, 0.55, 300)
    value, tolerance = special.uniform_hankel1(nu, x), 1.2e-3 / nu**4
    np.testing.assert_allclose(value.real, scipy.special.jv(nu, x), rtol=tolerance)
    np.testing.assert_allclose(value.imag, scipy.special.yv(nu, x), rtol=tolerance)
