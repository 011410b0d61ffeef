import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import fastray as fr
from fastray._core import composite_gauss
from fastray.rod.modes import LP, Label, ModeSolution, mode_of
from tests.rod.designs import guided_modes, rod_of

FIBRE = fr.solve_mode(fr.Rod(4.1, 1.4492, 1.444), 1.55, "LP01")
bound_modes = guided_modes(7).filter(lambda mode: mode.w > 0.3)


class Gaussian(ModeSolution):
    """The lowest mode of an endless parabola, in a medium of index 1.5 at wavelength 1."""

    def __init__(self, waist):
        super().__init__(fr.solve_mode(fr.Rod(1, 2), 1)._guide, Label(LP, 0, 1), 1.0, 50.0, 1.5)
        self.waist, self.edges, self.indices = waist, waist * np.arange(1.0, 7)[:, None], np.full((7, 1), 1.5)

    def parts(self, design, layer, rho):
        return np.exp(-((rho / self.waist) ** 2)) * np.array([1 + 0 * rho, -2 * rho / self.waist**2]) + 0j

    def nearby(self, wavelength):
        return self


@given(st.floats(2, 9), st.floats(2, 9), st.floats(-8, 8), st.floats(-0.06, 0.06), st.floats(-200, 200))
def test_two_gaussians(first, second, offset, tilt, z):
    k, mode = 3 * np.pi, mode_of(Gaussian(first))
    one, two, slope = 1 / first**2, 1 / (second**2 - 2j * z / k), k * np.sin(tilt)
    exponent = (2 * two * offset + 1j * slope) ** 2 / (4 * (one + two)) - two * offset**2
    expected = 4 * one * two.real * abs(np.exp(exponent) / (one + two)) ** 2
    assert fr.coupling(mode, fr.GaussianBeam(second, z), offset, tilt) == pytest.approx(expected, abs=1e-9)


def test_the_textbook_losses_of_a_splice():
    one, other = mode_of(Gaussian(4.0)), mode_of(Gaussian(5.0))
    expected = (40 / 41) ** 2 * np.exp(-2 * 1.5**2 / 41 - (3 * np.pi * np.sin(0.02) * 20) ** 2 / 82)
    assert fr.coupling(one, other, 1.5, 0.02) == pytest.approx(expected, abs=1e-9)


@pytest.mark.filterwarnings("ignore:.*passes 1")
@given(bound_modes, bound_modes, st.floats(-1.5, 1.5), st.floats(-0.2, 0.2))
def test_a_splice_loses_the_same_both_ways(one, other, offset, tilt):
    def both_polarisations(mode, source):
        shares = [fr.coupling(mode, source, offset * one.rod.radius, tilt, polarization=name) for name in "xy"]
        return sum(shares) if source.order else shares[0]

    # Each way has its own axis for the quadrature.
    assert both_polarisations(one, other) == pytest.approx(both_polarisations(other, one), abs=1e-7)


def test_an_offset_whose_square_underflows_is_none():
    one, other = (fr.solve_mode(fr.Rod(radius, 1.5), 1.0, "HE31") for radius in (1.0, 1.1))
    assert fr.coupling(one, other, [1e-160, -1e-216], 0.03) == pytest.approx(fr.coupling(one, other, 0.0, 0.03))


@pytest.mark.parametrize(("index", "scalar"), [(2.5, False), (1.5 + 0.02j, False), (1.01, True)])
def test_the_modes_of_one_rod_are_orthogonal(index, scalar):
    modes = fr.solve_modes(fr.Rod(rod_of(5.8, index.real).radius, index), 1.0, scalar=scalar).values()
    table = [[fr.coupling(one, other, polarization=(1, 0.3 + 2j)) for one in modes] for other in modes]
    np.testing.assert_allclose(table, np.eye(len(modes)), atol=1e-9)


@pytest.mark.parametrize(("name", "source"), [("HE11", "HE11"), ("TE01", "HE11"), ("EH11", "HE21"), ("HE21", "TM01")])
def test_against_the_fields_on_a_grid(name, source):
    mode, other = fr.solve_mode(rod_of(6, 1.05), 1, name), fr.solve_mode(rod_of(4, 1.04), 1, source)
    x, jones = np.linspace(-7, 7, 400)[:, None], (1, 0.4 + 1j)
    field, ramp = other.field(x + 1.1, x.T, 0, jones), np.exp(2j * np.pi * np.sin(0.05) * x) * (14 / 399) ** 2 / 2
    total = 0
    for own in (mode.field(x, x.T, 0, state) for state in "xy"[: 1 + (mode.order > 0)]):
        first, second = (
            (np.cross(*pair)[..., 2] * ramp).sum() for pair in ((field.E, own.H.conj()), (own.E.conj(), field.H))
        )
        total += first * second.conjugate()
    assert fr.coupling(mode, other, -1.1, 0.05, polarization=jones) == pytest.approx(abs(total), rel=1e-3)


@pytest.mark.parametrize("scalar", [False, True])
def test_a_thick_fibre_takes_all_of_a_beam(scalar):
    modes = fr.solve_modes(fr.Rod(12, 1.46, 1.44), 1.0, scalar=scalar).values()
    shares = [fr.coupling(mode, fr.GaussianBeam(3.5, -15, "left"), 2.5, 0.02) for mode in modes]
    assert sum(shares) == pytest.approx(1, abs=1e-4)


def test_the_best_beams_for_a_capillary_and_a_metal_pipe():
    capillary = fr.solve_mode(fr.LayeredRod([50], [1.0], 1.45), 0.8)
    assert fr.coupling(capillary, fr.GaussianBeam(0.6435 * 50)) == pytest.approx(0.9807, abs=2e-4)
    pipe = fr.solve_mode(fr.LayeredRod([5], [1.0], fr.PEC), 1.0, "TE11")
    assert fr.coupling(pipe, fr.GaussianBeam(0.768 * 5)) == pytest.approx(0.8666, abs=1e-4)


def test_everything_broadcasts():
    rods, waists, offsets = (
        fr.Rod([[[1.0]], [[4.1]]], 1.46, 1.444),
        np.array([[3.0], [5.0]]),
        np.array([0.0, 2.0, 500.0]),
    )
    table = fr.coupling(fr.solve_mode(rods, 1.55, "LP11"), fr.GaussianBeam(waists), offsets)
    assert np.isnan(table[0]).all()
    single = fr.solve_mode(fr.Rod(4.1, 1.46, 1.444), 1.55, "LP11")
    singly = [[fr.coupling(single, fr.GaussianBeam(waist), one) for one in offsets] for waist in (3, 5)]
    np.testing.assert_allclose(table[1], singly, atol=1e-13)
    assert fr.coupling(fr.solve_mode(fr.Rod([], 2), 1), fr.GaussianBeam(3)).shape == (0,)


def test_the_medium_sets_the_phase_of_a_tilt():
    inside = np.arcsin(np.sin(0.1) / 1.444)
    assert fr.coupling(FIBRE, FIBRE, tilt=0.1, index=1) == pytest.approx(
        fr.coupling(FIBRE, FIBRE, tilt=inside), rel=1e-12
    )


def test_a_wide_gaussian_pupil_gives_a_gaussian_focus():
    lens, z = fr.AplanaticLens(0.3, 1e5), np.array([0.0, 150.0])
    mode = fr.solve_mode(fr.Rod(12, 1.4446, 1.444), 1.55, "LP01")
    light = fr.Illumination(waist=1e5 * 1.55 / (np.pi * 15))
    expected = fr.coupling(mode, fr.GaussianBeam(15, -z), 5.0, index=1)
    assert fr.focal_coupling(lens, mode, 3.0, 4.0, z, illumination=light) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", ["LP01", "HE11"])
def test_an_airy_pattern_fills_a_fibre_to_four_fifths(name):
    mode, na = fr.solve_mode(fr.Rod(12, 1.4448, 1.444), 1.55, name), np.array([0.03, 0.04, 0.05])
    rho, weight = composite_gauss(np.linspace(0, 120, 21), 12)
    psi, x = mode.field(rho, 0).E[:, 0].real, 2 * np.pi / 1.55 * na[:, None] * rho
    expected = 2 * (special.j1(x) * psi @ weight) ** 2 / (psi**2 * rho @ weight)
    assert 0.75 < expected.max() < 0.82
    assert fr.focal_coupling(fr.AplanaticLens(na, 1e5), mode) == pytest.approx(expected, rel=1e-3)


def test_an_interface_at_the_end_face_takes_fresnels_share():
    lens, mode = fr.AplanaticLens(0.04, 1e5), fr.solve_mode(fr.Rod(12, 1.4448, 1.444), 1.55)
    through = fr.focal_coupling(lens, mode, layers=fr.Layers([0.0], [1.4448]))
    assert through / fr.focal_coupling(lens, mode) == pytest.approx(4 * 1.4448 / 2.4448**2, rel=1e-4)


def test_a_radial_pupil_launches_tm01_alone():
    modes, lens = fr.solve_modes(fr.Rod(0.5, 1.45), 1.0), fr.AplanaticLens(0.9, 1e4)
    shares = {name: fr.focal_coupling(lens, mode, polarization="radial") for name, mode in modes.items()}
    assert shares.pop("TM01") > 0.5
    assert max(shares.values()) < 1e-12


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fr.coupling(FIBRE, 5.0), "other must be a Mode or GaussianBeam"),
        (lambda: fr.coupling(FIBRE, fr.solve_mode(FIBRE.rod, 1.31)), "wavelength of other must be that of mode"),
        (lambda: fr.coupling(FIBRE, FIBRE, tilt=8), "radians"),
        (lambda: fr.coupling(FIBRE, FIBRE, [1, 2], [0, 0, 0]), "do not broadcast"),
        (lambda: fr.coupling(FIBRE, fr.GaussianBeam(5), polarization="y"), "GaussianBeam"),
        (lambda: fr.coupling(*[fr.solve_mode(rod_of(0.4), 1)] * 2, tilt=0.1), "fringes"),
        (lambda: fr.focal_coupling(fr.AplanaticLens(0.1, 1e4), fr.solve_mode(rod_of(0.4), 1)), "wavelengths in radius"),
        (lambda: fr.GaussianBeam(0), "waist must be positive"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_the_limits_of_the_overlap_are_flagged():
    with pytest.warns(fr.ValidityWarning, match="tilt"):
        fr.coupling(FIBRE, FIBRE, tilt=0.4)
    with pytest.warns(fr.ValidityWarning, match="paraxial"):
        fr.coupling(FIBRE, fr.GaussianBeam(0.5))
    wire = fr.Rod(0.11, 3.5)
    with pytest.warns(fr.ValidityWarning, match="passes 1"):
        assert fr.coupling(fr.solve_mode(wire, 1.0), fr.solve_mode(wire, 1.0, "LP01")) == 1
