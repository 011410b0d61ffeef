import math
import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from tests.lens.direct_sum import direct_sum, panel_rule
from tests.lens.plane_wave_sum import IMPEDANCE, PUPILS
from tests.tables import read_cases

OIL = fr.AplanaticLens(1.4, 2000.0, 1.518)
GOLD = 0.18 + 3.43j


def assert_close(found, expected, rtol):
    assert np.abs(found - expected).max() <= rtol * np.abs(expected).max()


@pytest.mark.parametrize("case", read_cases("layered_foci.json"), ids=lambda case: case["what"])
def test_table(case):
    layers = fr.Layers(case["planes"], [complex(*n) if isinstance(n, list) else n for n in case["indices"]])
    light = fr.Illumination(zernike={(n, m): value for n, m, value in case["zernike"]})
    lens = fr.AplanaticLens(case["na"], case["focal_length"], case["index"])
    points, options = np.transpose(case["points"]), {"polarization": case["polarization"], "illumination": light}
    field = fr.focal_field(lens, case["wavelength"], *points, layers=layers, **options)
    assert_close(field.E, np.array(case["E"]) @ [1, 1j], 1e-8)


# The planes, the indices, the Zernike terms, and the direct sum's panels along θ and φ.
HARD = {
    "10 deep": ([-10.0], [1.33], {}, (12, 3)),
    "200 deep": ([-200.0], [1.33], {}, (130, 3)),
    "3 waves": ([], [], {(2, 2): 0.78, (3, -1): 0.78}, (10, 14)),
    "200 deep with 3 waves": ([-200.0], [1.33], {(2, -2): 1.1, (4, 0): 1.1}, (130, 8)),
    "plasmon": ([0.0, 0.05], [0.05 + 4.2j, 1.0], {}, (250, 3)),
    "mirror": ([-1.0, 0.5], [1.45, fr.PEC], {(3, 3): 0.1}, (20, 4)),
}


@cache
def hard_case(name):
    planes, indices, terms, panels = HARD[name]
    options = {"layers": fr.Layers(planes, indices), "illumination": fr.Illumination(zernike=terms)}
    spot = fr.focal_spot(OIL, 0.52, rtol=1e-4, **options)
    points = np.array([[0, 0, 0], [0.3, -0.2, 0.1], [-1, 1, -2], [0, 2, 3], [0.1, 0, 0.02]]) + np.array(
        [0, 0, spot.focal_shift]
    )
    points[0, :2] = spot.peak_x, spot.peak_y
    return points, options, direct_sum(OIL, 0.52, points, planes, indices, terms, panels=panels)[0], spot.peak_intensity


@pytest.mark.parametrize("name", HARD)
def test_tolerance_is_met_and_error_does_not_understate(name):
    points, options, expected, peak = hard_case(name)
    assert np.vdot(expected[0], expected[0]).real == pytest.approx(peak, rel=1e-3)
    for rtol in 10.0 ** -np.arange(3, 11):
        field = fr.focal_field(OIL, 0.52, *points.T, rtol=rtol, **options)
        assert np.linalg.norm(field.E - expected, axis=-1).max() / math.sqrt(peak) <= field.error <= rtol


@given(
    st.lists(st.tuples(st.floats(0, 0.4), st.sampled_from([1.0, 1.33, 1.7, 2.4 + 0.3j, GOLD])), min_size=1, max_size=3),
    st.sampled_from(list(PUPILS)),
    st.integers(-3, 3),
    st.sampled_from([{}, {(2, 0): 0.1}, {(3, 1): 0.1, (4, -4): 0.05}]),
)
@settings(max_examples=8)
def test_any_stack_and_light(layers, polarization, charge, terms):
    planes, indices = np.cumsum([thickness for thickness, _ in layers]) - 0.3, [index for _, index in layers]
    points = [(0.3 * i - 0.4, 0.2, z) for i, z in enumerate([-1.0, *(planes + 0.01), 1.0])]
    options = {"polarization": polarization, "charge": charge, "illumination": fr.Illumination(zernike=terms)}
    field = fr.focal_field(OIL, 0.633, *np.transpose(points), rtol=1e-9, layers=fr.Layers(planes, indices), **options)
    expected = direct_sum(OIL, 0.633, points, planes, indices, terms, polarization, charge, panels=(150, 3))
    assert_close(field.E, expected[0], 1e-7)
    assert_close(field.H, expected[1], 1e-7)


@pytest.mark.parametrize("terms", [{}, {(2, 2): 0.1}])
@pytest.mark.parametrize(("across", "heights"), [(3, 5), (9, 200), (40, 9)])
@pytest.mark.parametrize("light", [{}, {"polarization": (1, 0.4j), "charge": 2}])
def test_a_grid_equals_its_points(terms, across, heights, light):
    options = {
        "layers": fr.Layers([-0.5, -0.45, 0.6], [GOLD, 1.6 + 0.02j, fr.PEC]),
        "illumination": fr.Illumination(zernike=terms),
    }
    x, z = np.linspace(-1, 1, across), np.random.default_rng(0).uniform(-1, 1, heights)
    grid = fr.focal_field(OIL, 0.633, x[:, None, None], x[:, None], z, **options, **light)
    i, j, k = np.random.default_rng(1).integers((across, across, heights), size=(300, 3)).T
    points = fr.focal_field(OIL, 0.633, x[i], x[j], z[k], rtol=1e-11, **options, **light)
    assert_close(grid.E[i, j, k], points.E, 1e-8)
    assert_close(grid.H[i, j, k], points.H, 1e-8)
    assert not grid.E[:, :, z > 0.6].any()


@pytest.mark.parametrize("lens", [OIL, fr.HyperbolicLens(300, 300, 1.5, 300)])
def test_layers_of_the_same_index_change_nothing(lens):
    light = {"illumination": fr.Illumination(lens.pupil_radius, 20.0, lambda rho: np.where(rho < 70, 1j, 1))}
    medium, points = 1.518 if lens is OIL else 1.0, ([0, 0.5, 2], 0.2, [-8, 0, 3])
    layered = fr.focal_field(lens, 1.0, *points, layers=fr.Layers([-5, 1], [medium] * 2), **light)
    assert_close(layered.E, fr.focal_field(lens, 1.0, *points, **light).E, 2e-8)


@pytest.mark.parametrize("z", [-3.0, 1.0])
def test_power_through_a_plane_is_the_pupils_less_the_reflected(z):
    # A soft edge keeps the light near the axis.
    lens, light = fr.AplanaticLens(0.9, 1000.0), fr.Illumination(250.0, zernike={(2, 2): 0.1})
    theta, weights = panel_rule([0, math.asin(0.9)], 4)
    near, far = np.cos(theta), np.sqrt(3.5**2 - np.sin(theta) ** 2)
    reflected = (((near - far) / (near + far)) ** 2 + ((3.5**2 * near - far) / (3.5**2 * near + far)) ** 2) / 2
    arriving = math.pi / IMPEDANCE * 1e6 * np.exp(-32 * np.sin(theta) ** 2) * np.sin(theta) * near * weights
    x = np.arange(-48, 49) / 4
    field = fr.focal_field(lens, 1.0, x[:, None], x, z, illumination=light, layers=fr.Layers([-1.0], [3.5]))
    assert field.poynting[..., 2].sum() / 16 == pytest.approx(arriving @ (1 - reflected), rel=1e-6)


def test_a_mirror_makes_the_image_of_the_focus():
    z = np.linspace(-2, 0.69, 30)
    direct, image = (fr.focal_field(OIL, 0.5, 0.2, 0.1, heights).E for heights in (z, 1.4 - z))
    assert_close(
        fr.focal_field(OIL, 0.5, 0.2, 0.1, z, layers=fr.Layers([0.7], [fr.PEC])).E, direct + image * [-1, -1, 1], 2e-8
    )


def test_designs_broadcast_and_materials_are_taken_at_each_wavelength():
    depth, wavelength, water = np.array([[1.0], [4.0]]), np.array([0.45, 0.6, 0.7]), fr.material("water")
    light = fr.Illumination(zernike={(3, 1): 0.1 * wavelength})
    field = fr.focal_field(
        OIL, wavelength, [[[0.1]], [[0.3]]], 0, 0, illumination=light, layers=fr.Layers([-depth], [water])
    )
    options = {"illumination": fr.Illumination(zernike={(3, 1): 0.06}), "layers": fr.Layers(-4.0, water(0.6))}
    assert field.error.shape == (2, 3)
    assert_close(pickle.loads(pickle.dumps(field)).H[1, 1, 1], fr.focal_field(OIL, 0.6, 0.3, 0, 0, **options).H, 1e-7)
    assert fr.focal_field(OIL, 0.5, 0, 0, 0, layers=fr.Layers([[]], [1.33])).E.shape == (0, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fr.Layers([0, 1], [1.33]), "an entry for each plane"),
        (lambda: fr.Layers([1, 0], [1.33, 1.5]), r"z\[1\] must be at least z\[0\]"),
        (lambda: fr.Layers([math.nan], [1.33]), r"z\[0\] must be finite"),
        (lambda: fr.Layers([0], [1.33 - 0.1j]), "κ ≥ 0"),
        (lambda: fr.Layers([0, 1], [fr.PEC, 1.5]), "only for the last"),
        (lambda: fr.Layers([[0, 1]], [[1.3, 1.4, 1.5]]), "do not broadcast"),
        (lambda: fr.focal_field(OIL, 0.5, 0, 0, 0, layers=fr.Layers([-1e7], [1.33])), "wavelength's unit"),
        (
            lambda: fr.focal_field(OIL, 0.5, 0, 0, 0, "rays", layers=fr.Layers([0], [1.33])),
            "layers: use method='debye-wolf'",
        ),
        (
            lambda: fr.focal_spot(fr.HyperbolicLens(9, 9, 1.5, 9), 1, "physical-optics", layers=fr.Layers(0, 2)),
            "'maslov'",
        ),
        (
            lambda: fr.focal_spot(fr.HyperbolicLens(9, 9, 1.5, 9), 1, layers=fr.Layers(-19, 2)),
            "beyond the lens's vertex",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
