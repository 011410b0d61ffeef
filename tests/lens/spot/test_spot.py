import numpy as np
import pytest
from scipy.special import j0, j1

import fastray as fr
from fastray.lens.integrals import _batches
from tests.lens.plane_wave_sum import IMPEDANCE


def test_airy_spot():
    spot = fr.focal_spot(fr.AplanaticLens(0.01, 1e7), 1.0)
    assert spot.focal_shift == pytest.approx(0, abs=1e-5 * spot.depth_of_focus)
    assert [spot.width_x, spot.width_y] == pytest.approx([51.4497] * 2, rel=1e-4)
    assert spot.depth_of_focus == pytest.approx(17717.9, rel=1e-4)
    assert spot.strehl_ratio == pytest.approx(1)
    assert spot.transmitted_power == pytest.approx(np.pi * 1e10 / 2 / IMPEDANCE)
    v = np.array([0, 1, 3.8317, 40])
    assert spot.encircled_power(v / (0.02 * np.pi)) == pytest.approx(1 - j0(v) ** 2 - j1(v) ** 2, abs=1e-4)


def test_gaussian_spot():
    spot = fr.focal_spot(fr.AplanaticLens(0.5, 1e6), 1.0, illumination=fr.Illumination(1e4))
    waist = 100 / np.pi
    assert spot.width_x == pytest.approx(waist * np.sqrt(2 * np.log(2)), rel=1e-3)
    assert spot.depth_of_focus == pytest.approx(2 * np.pi * waist**2, rel=1e-3)


@pytest.mark.parametrize("lens", [fr.HyperbolicLens.stigmatic(1e4, 1.5, 200), fr.AplanaticLens(0.01, 1e4)])
def test_focal_shift_at_fresnel_number_one(lens):
    assert lens.fresnel_number(1.0) == pytest.approx(1)
    spot = fr.focal_spot(lens, 1.0, "physical-optics")
    assert spot.focal_shift / 1e4 == pytest.approx(-0.40, abs=0.005)
    assert spot.peak_intensity / fr.focal_field(lens, 1, 0, 0, 0, "physical-optics").intensity == pytest.approx(
        1.9, abs=0.05
    )


@pytest.mark.parametrize("method", ["maslov", "debye-wolf", "physical-optics"])
@pytest.mark.parametrize("polarization", ["x", "radial"])
def test_power_through_a_plane_is_the_power_transmitted(method, polarization):
    lens, light = fr.HyperbolicLens(50, 50, 1.5, 80), lambda rho: rho / 13 * np.exp(-((rho / 13) ** 2))
    spot = fr.focal_spot(lens, 1.0, method, polarization, 1e-6, illumination=light)
    assert spot.encircled_power(40) == pytest.approx(1, abs=1e-3)


def test_transmitted_power_is_fresnels():
    power = fr.focal_spot(fr.HyperbolicLens.stigmatic(1e7, 1.5, 2e4), 1.0).transmitted_power
    assert power == pytest.approx(0.96 * 1.5 * np.pi * 1e8 / 2 / IMPEDANCE, rel=1e-5)


def test_small_aberration_follows_marechal_and_defocus_moves_the_peak():
    lens = fr.AplanaticLens(0.02, 1e6)
    spot = fr.focal_spot(lens, 1.0, illumination=lambda rho: np.exp(2j * (rho / 2e4) ** 4 + 60j * (rho / 2e4) ** 2))
    assert spot.strehl_ratio == pytest.approx(np.exp(-4 / 180), abs=1e-3)
    assert spot.focal_shift == pytest.approx(62 / (np.pi * 0.02**2), rel=1e-3)


def test_a_ring_is_measured_at_its_peak():
    lens, r = fr.AplanaticLens(0.9, 1e3), np.linspace(0, 2, 4001)
    spot = fr.focal_spot(lens, 1.0, polarization="azimuthal")
    line = fr.focal_field(lens, 1.0, r, 0, 0, polarization="azimuthal").intensity
    assert spot.peak_radius == pytest.approx(r[line.argmax()], abs=5e-4)
    assert [spot.width_x, spot.width_y] == pytest.approx([2 * r[line > line.max() / 2][-1]] * 2, abs=1e-3)
    assert spot.strehl_ratio == pytest.approx(1)


def test_many_designs_equal_one_at_a_time():
    b, diameter = np.linspace(260, 400, 40)[:, None], np.linspace(150, 400, 30)
    spot = fr.focal_spot(fr.HyperbolicLens(300, b, 1.5, diameter), 1.0)
    encircled = spot.encircled_power(np.reshape([1, 2], (2, 1, 1)))
    for i, j in ((0, 29), (39, 29), (17, 3)):
        one = fr.focal_spot(fr.HyperbolicLens(300, b[i, 0], 1.5, diameter[j]), 1.0)
        for name in ("focal_shift", "width_x", "width_y", "depth_of_focus", "strehl_ratio"):
            assert getattr(spot, name)[i, j] == pytest.approx(getattr(one, name), rel=1e-4)
        assert encircled[1, i, j] == pytest.approx(one.encircled_power(2), rel=1e-4)
    assert fr.focal_spot(fr.AplanaticLens([], 1), 1).encircled_power(1).shape == (0,)


def test_a_lens_with_no_focus_says_so():
    with pytest.warns(fr.ValidityWarning, match="no peak"):
        assert np.isnan(fr.focal_spot(fr.AplanaticLens(0.5, 1e3), 1, illumination=lambda rho: 0).focal_shift)


@pytest.mark.parametrize("na", [0.3, 0.6, 0.95])
def test_radial_light_peaks_on_a_ring_or_on_the_axis(na):
    lens, x = fr.AplanaticLens(na, 1e4), np.linspace(0, 3, 6001)
    spot, line = fr.focal_spot(lens, 1.0, polarization="radial"), fr.focal_field(lens, 1.0, x, 0, 0, None, "radial")
    assert spot.peak_radius == pytest.approx(x[line.intensity.argmax()], abs=1e-3)
    assert spot.peak_intensity == pytest.approx(line.intensity.max(), rel=1e-5)


@pytest.mark.parametrize("method", ["debye-wolf", "physical-optics"])
@pytest.mark.parametrize(("levels", "sign"), [(2, 1), (4, 1), (4, -1)])
def test_the_focus_of_a_stepped_phase_is_found(method, levels, sign):
    def zones(rho):
        return np.exp(sign * 2j * np.pi / levels * np.floor((rho / 110) ** 2 * levels))

    lens, z = fr.AplanaticLens(0.3, 1000.0), np.linspace(-400, 800, 1201)
    line = fr.focal_field(lens, 1.0, 0, 0, z, method, rtol=1e-5, illumination=zones)
    spot = fr.focal_spot(lens, 1.0, method, rtol=1e-5, illumination=zones)
    assert line.intensity.max() * (1 - 1e-4) <= spot.peak_intensity <= 1.05 * line.intensity.max()


def test_batches_side_by_side_give_the_same_digits_and_warnings(monkeypatch):
    monkeypatch.setattr(_batches, "_BATCH_NODES", 200)
    lenses, found = fr.HyperbolicLens(400.0, np.linspace(370, 450, 41), 1.5, np.linspace(300, 60, 41)), []
    for fewest in 1, 100:
        monkeypatch.setattr(_batches, "_FEWEST_BLOCKS", fewest)
        with pytest.warns(fr.ValidityWarning, match="Fresnel") as caught:
            found.append((fr.focal_spot(lenses, 1.55), [str(one.message) for one in caught]))
    assert found[0] == found[1]
    alone = fr.focal_spot(fr.HyperbolicLens(400.0, 384.0, 1.5, 258.0), 1.55)
    assert found[0][0].width_x[7] == pytest.approx(alone.width_x)


def test_fields_of_batches_side_by_side_have_the_same_digits_and_warnings(monkeypatch):
    monkeypatch.setattr(_batches, "_BATCH_NODES", 200)
    lenses, found = fr.HyperbolicLens(400.0, np.linspace(370, 450, 41), 1.5, np.linspace(300, 60, 41)), []
    for fewest in 1, 100:
        monkeypatch.setattr(_batches, "_FEWEST_BLOCKS", fewest)
        with pytest.warns(fr.ValidityWarning, match="Fresnel") as caught:
            found.append((fr.focal_field(lenses, 1.55, 0.3, 0.1, -2.0), [str(one.message) for one in caught]))
    assert found[0] == found[1]
