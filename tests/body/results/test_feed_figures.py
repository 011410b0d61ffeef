import math

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad

import fastray as fr

EMPTY = fr.Body([])


@pytest.fixture(scope="module")
def dipole():
    return fr.solve(EMPTY, 1.0, fr.Dipole([0.7, -3.0], "y"))


@pytest.fixture(scope="module")
def horn():
    return fr.solve(fr.Body([fr.Part.horn(0.38, 1.2, 2.5)]), 1.0, fr.Port(0.38), 1e-2)


def test_the_phase_centre_of_a_dipole_is_the_dipole(dipole):
    np.testing.assert_allclose(dipole.phase_center(), [0.7, -3], atol=1e-3)
    np.testing.assert_allclose(dipole.phase_center([[0.5], [1.2]], 0.0), [[0.7, -3]] * 2, atol=2e-3)
    assert dipole.gaussian_beam.polarization == "y"


def test_a_dipole_lights_a_dish_as_its_formula_says(dipole):
    """The mean co-polar field is √1.5 cos²(θ/2), so the integral is √1.5 sin²(Θ/2)."""
    rim = np.array([[0.4], [1.0], [2.0]])
    np.testing.assert_allclose(dipole.reflector_efficiency(rim), np.tile(0.375 * np.sin(rim) ** 2, 2), rtol=1e-3)
    np.testing.assert_allclose(dipole.aperture_efficiency(0.5), 1.5 / math.pi**2, rtol=1e-3)


@pytest.mark.parametrize(("waist", "z", "polarization"), [(0.6, 0.5, "x"), (2.0, -30.0, "left")])
def test_a_gaussian_beam_is_its_own_best_fit(waist, z, polarization):
    solution = fr.solve(fr.Body([], 1.3), 1.0, fr.GaussianBeam(waist, z, polarization), 1e-2)
    beam = solution.gaussian_beam
    assert (beam.waist, beam.z, solution.gaussicity) == pytest.approx((waist, z, 1), rel=1e-5)
    assert solution.phase_center() == pytest.approx(z, rel=1e-6)
    assert polarization == "x" or beam.polarization[1] / beam.polarization[0] == pytest.approx(1j)


def test_the_efficiency_is_the_integral_of_the_pattern_and_peaks_at_the_phase_centre(horn):
    def direct(z):
        def field(theta):
            along_theta, along_phi = horn.pattern.far_field(theta, math.pi / 4)
            co = along_theta - along_phi
            size = math.sqrt(horn.pattern.co_polar_gain(theta, math.pi / 4))
            return size * co / abs(co) * np.exp(2j * math.pi * z * math.cos(theta)) * math.tan(theta / 2)

        return abs(quad(field, 0, 0.6, complex_func=True)[0] / math.tan(0.3)) ** 2

    center = horn.phase_center(0.6)
    assert horn.reflector_efficiency(0.6) == pytest.approx(direct(center), rel=1e-8)
    assert horn.reflector_efficiency(0.6, -9.0) == pytest.approx(direct(-9.0), rel=1e-8)
    assert horn.reflector_efficiency(0.6, center + np.array([0, -0.01, 0.01])).argmax() == 0
    assert horn.aperture_efficiency() == pytest.approx(horn.pattern.gain(0) / (math.tau * (1.2 + 0.38 / 8)) ** 2)


def test_the_gaussicity_is_the_overlap_of_the_far_fields(horn):
    ideal = fr.solve(EMPTY, 1.0, horn.gaussian_beam, 1e-2)
    nodes, weights = np.polynomial.legendre.leggauss(80)
    theta, phi = math.pi / 4 * (nodes[:, None] + 1), np.arange(8) * math.pi / 4
    own, other = (one.pattern.far_field(theta, phi) for one in (horn, ideal))
    overlap, norm = (np.einsum("tpc,t->", a * other.conj(), weights * np.sin(theta[:, 0])) for a in (own, other))
    assert horn.gaussicity == pytest.approx(abs(overlap / norm) ** 2 / horn.radiated_power, rel=1e-4)
    assert 0.8 < horn.gaussicity < 0.92


def test_figures_take_labelled_arrays(horn):
    rim = xr.DataArray([0.4, 0.6], dims="rim")
    assert horn.reflector_efficiency(rim).isel(rim=1) == horn.reflector_efficiency(0.6)
    dipoles = fr.solve(EMPTY, 1.0, fr.Dipole(xr.DataArray([0.0, 1.0, 2.0], dims="height"), "x"), 0.1)
    np.testing.assert_allclose(dipoles.phase_center(rim).transpose("rim", "height"), [[0, 1, 2]] * 2, atol=0.05)
    assert dipoles.gaussian_beam.shape == (3,)


def test_figures_need_a_beam_along_the_axis():
    with pytest.raises(ValueError, match="azimuthal order 1"):
        fr.solve(EMPTY, 1.0, fr.Dipole(0.0, "z"), 0.1).phase_center()
    with pytest.raises(AttributeError, match="PlaneWave"):
        fr.solve(fr.Body([fr.Part.sphere(0.2, 1.5)]), 1.0, fr.PlaneWave(), 0.1).gaussicity  # noqa: B018


def test_degrees_are_refused(horn):
    with pytest.raises(ValueError, match="in radians"):
        horn.reflector_efficiency(30)


def test_a_beam_along_minus_z_has_the_figures_of_its_mirror_image():
    def dish(sign):
        outline = [(0, -0.8), (0.7, -0.65), (1.3, -0.25), (1.3, -0.7), (0, -0.95)]
        return fr.solve(fr.Body([fr.Part(np.add(outline, (0, 2)) * (1, sign), fr.PEC)]), 1.0, fr.Dipole(2 * sign, "x"))

    def figures(one, sign):
        heights = sign * np.array([one.phase_center(), one.phase_center(0.3, 0.0), one.gaussian_beam.z])
        shares = one.aperture_efficiency(), one.reflector_efficiency(0.4, sign), one.gaussicity
        return [*heights, *shares, one.gaussian_beam.waist, one.pattern.cross_polarization]

    up, down = dish(1), dish(-1)
    assert down.pattern.peak_angle == pytest.approx(math.pi, abs=1e-4)
    assert down.aperture_efficiency(1.0) == pytest.approx(down.pattern.peak_gain / math.tau**2)
    np.testing.assert_allclose(figures(down, -1), figures(up, 1), rtol=3e-3)
    band = fr.solve(down.body, [1.0, 1.05], down.source, 0.1)
    assert fr.plot.frequency_response(band).get_ylabel() == "gain along −z (dBi)"


def test_a_beam_off_the_axis_is_named():
    with pytest.warns(fr.ValidityWarning, match="off the axis"):
        fr.solve(fr.Body([fr.Part.tube(1.5, 0.1, fr.PEC, -0.6)]), 1.0, fr.Dipole(0.0, "x"), 0.1).aperture_efficiency(
            1.0
        )


def test_a_closed_body_says_that_nothing_radiates(tmp_path):
    cavity = fr.Body([fr.Part.tube(1.6, 5.6, fr.PEC, -0.3), fr.Part.tube(1.3, 5, 1.0)])
    both, closed = (
        fr.solve(one, 3.19, fr.Port(1.3), 1e-2) for one in ([cavity, fr.Body([fr.Part.pipe(1.3, 5)])], cavity)
    )
    for figure in (
        lambda: both.pattern.directivity,
        lambda: both.pattern.peak_angle,
        lambda: both.pattern.cross_polarization,
        lambda: both.gaussicity,
        both.pattern.beamwidth,
        both.pattern.side_lobe_level,
        both.phase_center,
    ):
        with pytest.warns(fr.ValidityWarning, match="nothing radiates.*1 of 2"):
            assert np.isnan(figure()).tolist() == [True, False]
    with pytest.warns(fr.ValidityWarning, match="nothing radiates"):
        assert closed.aperture_efficiency() == closed.reflector_efficiency(0.5) == closed.pattern.co_polar_gain(0) == 0
    for draw in (lambda: closed.write_cut(tmp_path / "a.cut"), lambda: fr.plot.polar_pattern(closed.pattern)):
        with pytest.warns(fr.ValidityWarning, match="nothing radiates"):
            draw()
    with pytest.raises(ValueError, match="nothing radiates"):
        closed.gaussian_beam  # noqa: B018
    dome = fr.Body([fr.Part.tube(1.6, 5.3, fr.PEC), cavity.parts[1]])
    for body, source in ((cavity, fr.Dipole(2.0, "x")), (dome, fr.RingSlot(0.5))):
        with pytest.raises(ValueError, match="nothing radiates or absorbs"):
            fr.solve(body, 3.19, source, 1e-2)
