"""The ring kernels against adaptive quadrature, and the factors in strips against LAPACK's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad_vec

from fastray.body.surface import _dense
from fastray.body.surface._rings import ring_kernels, wave_of


@settings(max_examples=15)
@given(st.floats(-2, 2), st.floats(-6, 1), st.integers(0, 40), st.sampled_from([1, 1.5 + 0.01j, 2 + 3j]))
def test_the_ring_kernels_are_their_integrals(log_radius, log_gap, order, k):
    product, gap = 100**log_radius, 100**log_gap

    def integrands(psi):
        distance = np.sqrt(gap + 4 * product * np.sin(psi / 2) ** 2)
        g = np.exp(1j * k * distance) / (2 * np.pi * distance)
        weights = np.cos(order * psi), 2 * np.sin(psi / 2) ** 2 * np.cos(order * psi), np.sin(psi) * np.sin(order * psi)
        return np.outer([g, g * (1j * k * distance - 1) / distance**2], weights).ravel()

    exact = quad_vec(integrands, 0, np.pi, epsrel=1e-11, points=np.geomspace(1e-9, 1, 19))[0]
    found = ring_kernels(wave_of(k, order, 18.0), np.array([gap]), np.array([product]))[:, 0]
    scales = np.abs(integrands(0.0)[[0, 3]]) * min(np.sqrt(gap / product), 1) + 1e-9
    assert (np.abs(found - exact) < 2e-6 * np.repeat(np.maximum(scales, np.abs(exact[[0, 3]])), 3)).all()


@pytest.mark.parametrize("least", [1.0, 1e-9], ids=["refined", "ill-conditioned"])
def test_factors_in_strips_solve_the_equations(monkeypatch, least):
    monkeypatch.setattr(_dense, "_AT_ONCE", 0)
    monkeypatch.setattr(_dense, "_WIDTH", 16)
    matrix, loads = np.split(np.random.default_rng(0).normal(size=(150, 153, 2)) @ [1, 1j], [150], axis=1)
    matrix[-1] = matrix[0] + least * matrix[-1]
    exact = np.linalg.solve(matrix, loads)
    np.testing.assert_allclose(
        _dense.solve_dense(matrix.copy(), loads), exact, atol=1e-12 / least * np.abs(exact).max()
    )
