"""Mode matching against closed forms, conservation laws and Maxwell's equations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from fastray._core import VACUUM_IMPEDANCE
from fastray.rod.basis import PipeBasis, parse_pipe_mode
from fastray.rod.pipes import Pipes, solve_pipes

TE11, TM11, TE01, TM01, TEM = map(parse_pipe_mode, ("TE11", "TM11", "TE01", "TM01", "TEM"))
ROOT = special.jnp_zeros(1, 1)[0]


def chain(rows, wavelength=1.0, index=1.0, impedance=0.0):
    """Rows of inner radius, outer radius and length."""
    k = 2 * np.pi / np.atleast_1d(wavelength)
    ones = np.ones((k.size, len(rows)), complex)
    return Pipes(*np.array(rows, float).T, k, ones * index, ones * impedance)


def solved(rows, mode=TE11, rtol=1e-5, **options):
    return solve_pipes(chain(rows, **options), mode.order, [mode], [mode], rtol)


@pytest.mark.parametrize(("mode", "inner"), [(TE11, 0), (TM11, 0), (TE01, 0), (TM01, 0), (TEM, 1e-3), (TE11, 0.3)])
def test_a_lossy_window_is_a_line(mode, inner):
    index, k = 1.7 + 0.02j, 2 * np.pi
    air, glass = (PipeBasis(0.7, inner, n, k, mode.order, 1) for n in (1, index))
    own = air.labels.index(mode)
    r = (air.admittance[own] - glass.admittance[own]) / (air.admittance[own] + glass.admittance[own])
    q, lead = np.exp(0.3j * glass.beta[own]), np.exp(0.4j * air.beta[own])
    exact = np.array([r * (1 - q**2) * lead**2, q * (1 - r**2) * lead]) / (1 - (r * q) ** 2)
    found = solved([(inner, 0.7, 0.4), (inner, 0.7, 0.3), (inner, 0.7, 0)], mode, index=[1, index, 1])
    assert found.s[0, :, 0] == pytest.approx(exact, abs=1e-8)


def test_a_small_hole_in_a_thin_wall_follows_bethe():
    hole, radius, k = 0.002, 0.4, 2 * np.pi
    basis = PipeBasis(radius, 0, 1, k, 1, 1)
    centre = basis.shapes(np.array([1e-9]))[0, 0, 0] ** 2 / np.pi
    found = solved([(0, radius, 0), (0, hole, 0), (0, radius, 0)], rtol=1e-6)
    assert abs(found.s[0, 1, 0]) == pytest.approx(2 * basis.beta[0].real * centre * 4 / 3 * hole**3, rel=1e-3)


@pytest.mark.parametrize("thickness", [1e-9, 1e-6])
def test_a_thin_iris_tends_to_one_of_no_thickness(thickness):
    thin, sheet = (solved([(0, 0.36, 0.5), (0, 0.2, one), (0, 0.4, 0.5)]) for one in (thickness, 0))
    assert np.abs(thin.s - sheet.s).max() < thin.error + sheet.error + 100 * thickness < 2e-4


def test_a_half_wave_line_and_a_mode_at_its_cut_off_are_no_poles():
    line = solved([(0.1, 0.2, 0), (0.1, 0.2, 0.5), (0.1, 0.2, 0)], TEM)
    assert line.s[0] == pytest.approx(np.array([[0, -1], [-1, 0]]), abs=1e-6)
    for root in (ROOT, special.jn_zeros(1, 1)[0]):
        rows = [(0, 0.4, 0.2), (0, root / (2 * np.pi), 0.3), (0, 0.4, 0.2)]
        found = solved(rows, wavelength=[1 - 1e-5, 1, 1 + 1e-5])
        assert np.abs(found.s[1] - found.s[::2].mean(axis=0)).max() < 1e-5
        assert found.error.max() < 1e-5


@pytest.mark.parametrize(
    ("mode", "inner", "loss"), [(TE11, 0, None), (TEM, 0.1, (1 / 0.1 + 1 / 0.4) / (2 * np.log(4)))]
)
def test_a_long_copper_pipe_has_the_textbook_loss(mode, inner, loss):
    impedance, ratio = 1e-4 * (1 - 1j), (ROOT / (2 * np.pi * 0.4)) ** 2
    loss = loss or (ratio + 1 / (ROOT**2 - 1)) / (0.4 * np.sqrt(1 - ratio))
    found = solved([(inner, 0.4, 3000)], mode, 1e-3, impedance=impedance)
    assert -np.log(abs(found.s[0, 1, 0])) == pytest.approx(3000 * loss * impedance.real, rel=1e-3)
    assert found.error < 1e-3


def test_a_lossy_short_reflects_as_its_impedance():
    impedance = 1e-3 * (1 - 1j)
    found = solve_pipes(chain([(0.1, 0.3, 0.25), (0, 0, 0)], impedance=[0, impedance]), 0, [TEM], [], 1e-5)
    assert found.s[0, 0, 0] == pytest.approx((1 - impedance) / (1 + impedance), abs=1e-8)


def test_a_periodic_run_is_doubled_without_change():
    rows = np.array([(0, 0.5, 0.3), *[(0, 0.7, 0.1), (0, 0.5, 0.05), (0, 0.52, 0.06)] * 40, (0, 0.5, 0.3)])
    uneven = rows.copy()
    uneven[:, 2] *= 1 + 1e-13 * np.arange(len(rows))
    doubled, plain = solved(rows, rtol=1e-3), solved(uneven, rtol=1e-3)
    assert doubled._system(3).plan.pairs
    assert not plain._system(3).plan.pairs
    assert doubled.s == pytest.approx(plain.s, abs=1e-7)
    z = np.linspace(0.01, 9, 7)
    assert doubled.wave(0, [1, 0], 0).fields(0.2, z)[0] == pytest.approx(
        plain.wave(0, [1, 0], 0).fields(0.2, z)[0], abs=1e-4
    )


def test_the_slope_counts_dispersion():
    def at(k):
        return chain([(0.1, 0.3, 2.0)], 2 * np.pi / k, (1 + 0.1 * k)[:, None])

    k = np.array([3.0, 4.0])
    found = solve_pipes(at(k), 0, [TEM], [TEM], 1e-3)
    assert (found.slope(at)[:, 1, 0] / found.s[:, 1, 0]).imag == pytest.approx(2 * (1 + 0.2 * k), rel=1e-5)


@pytest.mark.parametrize(("mode", "inner"), [(TE11, 0), (TE01, 0), (TEM, 0.1), (parse_pipe_mode("TE21"), 0.1)])
@pytest.mark.parametrize("impedance", [0, 1e-4 - 1e-4j])
def test_the_field_obeys_maxwell_and_carries_the_power(mode, inner, impedance):
    index, n, k = 1.3 + 0.01j, mode.order, 2 * np.pi
    rows = [(inner, 0.7, 0.3), (0, 0.5, 0.4), (inner, 0.8, 0.3)]
    found = solved(rows, mode, 1e-4, index=[1, index, 1], impedance=impedance)
    wave, rho, z, step = found.wave(0, [1, 0]), 0.27, 0.5, 1e-5
    e, h = wave.fields(rho + step * np.array([0, 1, -1, 0, 0]), z + step * np.array([0, 0, 0, 1, -1]))
    # At φ = 0.3, and their derivatives along φ.
    cos, sin = np.cos(0.3 * n), np.sin(0.3 * n)
    factors = [([cos, -sin, cos], [-sin, -cos, -sin]), ([sin, cos, sin], [cos, -sin, cos])] if n else [(1, 0)] * 2
    values, curls = [], []
    for field, (own, turned) in zip((e, h * VACUUM_IMPEDANCE), factors, strict=True):
        f, around = field * own, n * field[0] * turned / rho
        out, up = (f[1] - f[2]) / (2 * step), (f[3] - f[4]) / (2 * step)
        values.append(f[0])
        curls.append(np.array([around[2] - up[1], up[0] - out[2], out[1] + f[0, 1] / rho - around[0]]))
    scale = 2e-3 * k * np.abs(values).max()
    assert curls[0] == pytest.approx(1j * k * values[1], abs=scale)
    assert curls[1] == pytest.approx(-1j * k * index**2 * values[0], abs=scale)

    nodes, weights = np.polynomial.legendre.leggauss(40)
    e, h = wave.fields(radii := 0.25 * (nodes + 1), z)
    density = e[:, 0] * h[:, 1].conj() + (1 if n else -1) * e[:, 1] * h[:, 0].conj()
    assert (np.pi / 2 if n else np.pi) * np.sum(0.25 * weights * radii * density.real) == pytest.approx(
        wave.flux([z])[0]
    )
    leaving = np.sum(np.abs(found.s[0, :, 0]) ** 2) + np.sum(found.omitted[0, :, 0, 0] ** 2)
    assert wave.absorbed.sum() == pytest.approx(1 - leaving, abs=2e-4)
    ahead, back = wave.amplitudes(np.array([-1e-12, 1.0]), [mode])
    assert [ahead[0, 0], back[0, 0], ahead[1, 0]] == pytest.approx([1, *found.s[0, :, 0]], abs=2e-4)


_LENGTHS = st.sampled_from([0, 1e-5, 0.002, 0.03, 0.25, 0.5, 1.3])
_ROWS = st.tuples(st.sampled_from([0, 0, 0.01, 0.1]), st.sampled_from([0.15, 0.4, 0.402, 0.40001, 0.7, 1.1]), _LENGTHS)


@settings(max_examples=15)
@given(st.lists(_ROWS, min_size=2, max_size=5), st.sampled_from([TE11, TM01, TE01]), st.sampled_from([1.0, 1.5, 3.0]))
def test_the_error_is_honest_and_the_matrix_symmetric(rows, mode, index):
    indices = [index if place % 2 else 1 for place in range(len(rows))]
    rough, fine = (solved(rows, mode, rtol, index=indices) for rtol in (1e-3, 1e-6))
    assert np.abs(rough.s - fine.s).max() <= rough.error[0] + fine.error[0]
    assert rough.error <= 1e-3
    assert fine.s == pytest.approx(fine.s.mT, abs=1e-6)
