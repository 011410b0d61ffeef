"""Pipes in closed form against the layered solver, and the convention that both keep."""

import numpy as np
import pytest
from scipy.special import j0, j1, jn_zeros

import fastray as fr
from fastray.rod.basis import GuidedBasis, PipeBasis, overlaps

K = 2 * np.pi


@pytest.mark.parametrize("order", [0, 1, 2, 7])
@pytest.mark.parametrize("inner", [0.0, 0.02, 0.9])
def test_a_pipe_is_the_same_in_closed_form_and_as_layers(inner, order):
    layers = ([inner, 2.1], [fr.PEC, 1.3]) if inner else ([2.1], [1.3])
    solved = GuidedBasis(fr.solve_modes(fr.LayeredRod(*layers, fr.PEC), 1.0, order).values())
    closed = PipeBasis(2.1, inner, 1.3, K, order, 8)
    count, rho = len(solved.names), np.linspace(0.001, 2.3, 40)
    assert closed.names[:count] == solved.names
    np.testing.assert_allclose(closed.beta[:count], solved.beta, rtol=1e-11)
    for ours, theirs in zip(closed.fields(rho), solved.fields(rho), strict=True):
        np.testing.assert_allclose(ours[:count], theirs, atol=1e-8 * np.abs(theirs).max())


@pytest.mark.parametrize("order", [0, 1, 30])
@pytest.mark.parametrize("inner", [0.0, 1e-3, 0.5, 0.99])
def test_lossy_and_evanescent_pipe_modes_are_orthonormal(inner, order):
    basis = PipeBasis(1.0, inner, 1.5 + 0.1j, K, order, 40)
    assert (basis.beta.imag > 0).all()
    np.testing.assert_allclose(overlaps(basis, basis), np.eye(len(basis.names)), atol=1e-8)


@pytest.mark.parametrize("order", [0, 1, 3])
@pytest.mark.parametrize(
    "guide",
    [
        fr.Rod(1.5, 1.6),
        fr.Rod(1.5, 1.6 + 0.01j),
        fr.LayeredRod([1.0, 9.0, 10.0], [1.7, 1.0, 1.5 + 1e-3j]),
        fr.LayeredRod([1.5], [1.2], 0.2 + 30j),
        fr.LayeredRod([4.1, 20], [1.4492, 1.444]),
    ],
)
def test_guided_modes_are_orthonormal(guide, order):
    basis = GuidedBasis(fr.solve_modes(guide, 1.0, order).values())
    np.testing.assert_allclose(overlaps(basis, basis), np.eye(len(basis.names)), atol=1e-8)
    near_axis = basis.fields(np.array([1e-5]))[0][:, 0]
    assert (near_axis.sum(axis=-1).real > 0).all()


def test_a_basis_has_the_fields_and_the_coupling_of_its_modes():
    thin, thick = fr.solve_mode(fr.Rod([0.3, 0.4], 1.5), 1.0), fr.solve_mode(fr.Rod(0.7, 1.5), 1.0)
    first, second, rho = GuidedBasis([thin], 1), GuidedBasis([thick]), np.array([0.2, 0.9])
    (e, g), along_x, along_y = second.fields(rho), thick.field(rho, 0), thick.field(0, rho)
    np.testing.assert_allclose(e[0].T, [along_x.E[:, 0], along_y.E[:, 0]], rtol=1e-9)
    np.testing.assert_allclose(g[0].T, [along_x.H[:, 1], along_y.H[:, 1]], rtol=1e-9)
    assert (overlaps(first, second) * overlaps(second, first)).item() == pytest.approx(fr.coupling(thin, thick)[1])


def test_a_step_from_a_coaxial_line_to_a_pipe():
    """∫ J₁(κρ) dρ is closed, and a TM mode's norm is J₁(κ)²/2."""
    line, pipe = PipeBasis(0.6, 0.2, 1.0, K, 0, 1), PipeBasis(1.0, 0.0, 1.0, K, 0, 3)
    kappa, columns = jn_zeros(0, 3), [pipe.names.index(f"TM0{rank}") for rank in (1, 2, 3)]
    shapes = (j0(0.2 * kappa) - j0(0.6 * kappa)) / kappa / np.abs(j1(kappa)) * np.sqrt(2 / np.log(3))
    expected = shapes * np.sqrt(1 / np.sqrt(1 - (kappa / K) ** 2 + 0j))
    np.testing.assert_allclose(overlaps(line, pipe)[0, columns], expected, rtol=1e-10)


@pytest.mark.parametrize(("names", "message"), [("HE11 HE21", "one order"), ("LP01", "vector"), ("HE15", "not guided")])
def test_what_is_no_basis(names, message):
    with pytest.raises(ValueError, match=message):
        GuidedBasis(fr.solve_mode(fr.Rod(1, 1.5), 1.0, name) for name in names.split())
