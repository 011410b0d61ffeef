import math
import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import j1

import fastray as fr
from tests.lens.plane_wave_sum import PUPILS, plane_wave_sum
from tests.tables import read_table

OBJECTIVE = fr.AplanaticLens(1.3, 2000, 1.518)
STIGMATIC = fr.HyperbolicLens.stigmatic(100, 1.5, 120)
ABERRATED = fr.HyperbolicLens(300, 300, 1.5, 300)
POINTS = np.array([[0, 0, 0], [0.3, -0.2, 0.1], [-1.1, 0.7, -2], [0, 2.5, 3], [0, 0, -8]])


def assert_close(found, expected, rtol):
    assert np.abs(found - expected).max() <= rtol * np.abs(expected).max()


def assert_matches_row(row, lens, method):
    field = fr.focal_field(lens, row["wavelength"], row["x"], row["y"], row["z"], method, rtol=1e-10)
    assert_close(field.E, np.array([complex(row[f"E{axis}_re"], row[f"E{axis}_im"]) for axis in "xyz"]), 1e-7)


@pytest.mark.filterwarnings("ignore:the Fresnel number")
@pytest.mark.parametrize("row", read_table("hyperbolic_lens.csv"))
def test_hyperbolic_table(row):
    assert_matches_row(row, fr.HyperbolicLens(row["a"], row["b"], row["index"], row["diameter"]), row["method"])


@pytest.mark.parametrize("row", read_table("aplanatic_lens.csv"))
def test_aplanatic_table(row):
    assert_matches_row(row, fr.AplanaticLens(row["na"], row["focal_length"], row["index"]), None)


@cache
def far_sum(lens, reach):
    points = np.vstack(
        [POINTS, np.random.default_rng(1).uniform(-0.7, 0.7, (4, 3)) * reach, [[reach, 0, reach], [0, 0, -reach]]]
    )
    return points, plane_wave_sum(lens, points, panels=12 + reach // 2, azimuths=100 + 9 * reach)[0]


@pytest.mark.parametrize("lens", [OBJECTIVE, STIGMATIC, ABERRATED])
@pytest.mark.parametrize("reach", [3, 30, 200])
def test_tolerance_is_met_and_error_does_not_understate(lens, reach):
    points, expected = far_sum(lens, reach)
    peak = math.sqrt(fr.focal_spot(lens, 1.0).peak_intensity)
    for rtol in 10.0 ** -np.arange(3, 13):
        field = fr.focal_field(lens, 1.0, *points.T, rtol=rtol)
        # The direct sum's own rounding is 2e-13.
        assert np.linalg.norm(field.E - expected, axis=-1).max() / peak - 2e-13 <= field.error <= rtol


@given(st.sampled_from([OBJECTIVE, ABERRATED]), st.sampled_from(list(PUPILS)), st.integers(-7, 7))
def test_any_polarisation_and_charge(lens, polarization, charge):
    field = fr.focal_field(lens, 1.0, *POINTS.T, polarization=polarization, rtol=1e-11, charge=charge)
    for found, expected in zip((field.E, field.H), plane_wave_sum(lens, POINTS, polarization, charge), strict=True):
        assert_close(found, expected, 1e-9)


@pytest.mark.parametrize(
    ("light", "profile", "edges"),
    [
        (fr.Illumination(waist=40), lambda rho: np.exp(-((rho / 40) ** 2)), [0, 60]),
        (fr.Illumination(waist=14, inner_radius=3), lambda rho: np.exp(-((rho / 14) ** 2)), [3, 60]),
        (None, lambda rho: np.where(rho < 23.456, 1j, -1) * (rho < 51), [0, 23.456, 51]),
        (None, lambda rho: (rho > 30) & (rho < 30.05), [30, 30.05]),
        (None, lambda rho: np.exp(-(((rho - 41) / 0.1) ** 2)), [40, 42]),
        (None, lambda rho: np.interp(rho, [0, 17, 44, 60], [1, 0.2j, -1, 0]), [0, 17, 44, 60]),
        (lambda rho: 1 if rho < 20 else math.cos(rho), lambda rho: np.where(rho < 20, 1, np.cos(rho)), [0, 20, 60]),
    ],
)
def test_illumination(light, profile, edges):
    field = fr.focal_field(STIGMATIC, 1.0, *POINTS.T, rtol=1e-10, illumination=light or profile)
    assert_close(field.E, plane_wave_sum(STIGMATIC, POINTS, profile=profile, edges=edges)[0], 1e-10)


def test_noisy_illumination_warns():
    with pytest.warns(fr.ToleranceWarning):
        fr.focal_field(STIGMATIC, 1.0, 0, 0, 0, illumination=lambda rho: np.random.default_rng(0).random(rho.shape))


@pytest.mark.parametrize("size", [8, 9])
@pytest.mark.parametrize("method", ["debye-wolf", "physical-optics"])
def test_grids_are_symmetric_and_equal_single_points(size, method):
    x, z = np.linspace(-2, 2, size), np.linspace(-3, 3, size)
    grid = fr.focal_field(OBJECTIVE, 1.0, x[:, None, None], x[:, None], z, method)
    for axis in range(3 if method == "debye-wolf" else 2):
        assert_close(np.flip(grid.intensity, axis), grid.intensity, 1e-10)
    assert_close(fr.focal_field(OBJECTIVE, 1.0, *np.meshgrid(x, x, z, indexing="ij"), method).E, grid.E, 1e-15)
    assert_close(
        fr.focal_field(OBJECTIVE, 1.0, x[:, None], x, z[:, None, None], method).H, np.moveaxis(grid.H, 2, 0), 1e-15
    )
    one = fr.focal_field(OBJECTIVE, 1.0, x[3], x[4], z[4], method)
    assert_close(one.E, grid.E[3, 4, 4], 1e-7)


def test_maslov_is_debye_wolf_only_for_a_stigmatic_lens():
    assert_close(*(fr.focal_field(STIGMATIC, 1, *POINTS.T, method).E for method in ("maslov", "debye-wolf")), 1e-8)
    maslov, ideal = (fr.focal_field(ABERRATED, 1, 0, 0, 0, method).intensity for method in ("maslov", "debye-wolf"))
    assert maslov < 0.9 * ideal


def test_airy_pattern():
    r = np.linspace(1, 300, 100)
    lens, v = fr.AplanaticLens(0.01, 1e7), 2 * np.pi * 0.01 * r
    expected = (np.pi * 0.01**2 * 1e7 * 2 * j1(v) / v) ** 2
    assert_close(fr.focal_field(lens, 1.0, r, 0, 0).intensity, expected, 1e-4)


def test_designs_broadcast():
    na, wavelength, x = np.array([[0.3], [0.9]]), np.array([0.5, 1, 2]), np.linspace(0, 1, 9)
    light = fr.Illumination(waist=300 * wavelength)
    lens = fr.AplanaticLens(na, 1e4)
    field = fr.focal_field(lens, wavelength, x[:, None, None, None], 0.1, x[:2, None, None], illumination=light)
    assert field.error.shape == (2, 3)
    one = fr.focal_field(fr.AplanaticLens(0.9, 1e4), 2, x, 0.1, x[1], illumination=fr.Illumination(600))
    assert_close(field.E[:, 1, 1, 2], one.E, 1e-8)
    many = fr.focal_field(fr.AplanaticLens(np.linspace(0.1, 0.9, 2500), 1e4), 1, 0, 0, 0).E[:, 0]
    cosine = np.sqrt(1 - np.linspace(0.1, 0.9, 2500) ** 2)
    assert many == pytest.approx(-1j * np.pi * 1e4 * (2 / 3 * (1 - cosine**1.5) + 2 / 5 * (1 - cosine**2.5)), rel=1e-8)
    assert fr.focal_field(fr.AplanaticLens([0.5, 0.5], 1e4), 1, 0, 0, 0).E.shape == (2, 3)


@pytest.mark.parametrize("method", [None, "rays", "physical-optics"])
def test_kinds_of_input(method):
    assert fr.focal_field(STIGMATIC, 1, [], 0, 0, method).H.shape == (0, 3)
    assert fr.focal_field(fr.AplanaticLens([], 1), 1, 0, 0, 0, method).E.shape == (0, 3)
    x = np.arange(6, dtype=np.float32)[::2]
    field, expected = (fr.focal_field(STIGMATIC, 1, values, 0, 30, method) for values in (x, [0, 2, 4]))
    x[:] = 0
    assert np.array_equal(pickle.loads(pickle.dumps(field)).H, expected.H)
    tiny = fr.focal_field(fr.HyperbolicLens.stigmatic(100e-9, 1.5, 120e-9), 1e-9, [0, 2e-9, 4e-9], 0, 30e-9, method)
    assert_close(tiny.E, expected.E, 1e-7)


def test_low_fresnel_number_names_the_method_to_use():
    with pytest.warns(fr.ValidityWarning, match="physical-optics"):
        fr.focal_field(fr.HyperbolicLens(20, 5, 1.8, 15), 2 * np.pi, 0, 0, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fr.AplanaticLens(1.0, 10), "na must be below index"),
        (lambda: fr.AplanaticLens(0.5, math.nan), "focal_length"),
        (lambda: fr.HyperbolicLens(-1, 1, 1.5, 1), "a must be"),
        (lambda: fr.HyperbolicLens(1, 1, 1.0, 1), "index"),
        (lambda: fr.HyperbolicLens.stigmatic([1, 2], 1.5, [1, 2, 3]), "focal_length"),
        (lambda: ABERRATED.caustics(151), "rho"),
        (lambda: fr.focal_field(STIGMATIC, 0, 0, 0, 0), "wavelength"),
        (lambda: fr.focal_field(STIGMATIC, 1, 0, math.nan, 0), "y must be"),
        (lambda: fr.focal_field(STIGMATIC, 1, [0, 1], 0, [0, 1, 2]), r"x \(2,\), z \(3,\)"),
        (lambda: fr.focal_field(STIGMATIC, 1, 1e9, 0, 0), "x, y and z"),
        (lambda: fr.focal_field(STIGMATIC, 1, 0, 0, 0, "fft"), "method"),
        (lambda: fr.focal_field(STIGMATIC, 1, 0, 0, 0, polarization="z"), "polarization.*radial"),
        (lambda: fr.focal_field(STIGMATIC, 1, 0, 0, 0, charge=0.5), "charge"),
        (lambda: fr.focal_field(STIGMATIC, 1, 0, 0, 0, illumination=fr.Illumination(inner_radius=60)), "inner_radius"),
        (lambda: fr.focal_field(STIGMATIC, 1, 0, 0, 0, illumination=lambda rho: math.nan), "illumination"),
        (lambda: fr.focal_spot(STIGMATIC, 1, "rays"), "method"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("lens", [fr.AplanaticLens(0.4, 1000.0), fr.AplanaticLens(0.5, [800.0, 8e4])])
@pytest.mark.parametrize("place", [200.0, 100.0, 300.0, 62.5])
def test_breaks_at_round_numbers_are_found(lens, place):
    profiles = (lambda r: 1.0 * (r > place)), (lambda r: abs(r - place)), (lambda r: 1.0 * (abs(r - place - 1) > 1))
    for profile in profiles:
        found, told = (fr.Illumination(profile=profile, steps=steps) for steps in ([], [place, place + 2]))
        expected = fr.focal_field(lens, 1.0, 0, 0, 0, rtol=1e-11, illumination=told).E[..., 0]
        assert fr.focal_field(lens, 1.0, 0, 0, 0, illumination=found).E[..., 0] == pytest.approx(expected, rel=2e-8)


@pytest.mark.parametrize("lens", [OBJECTIVE, ABERRATED])
def test_single_points_equal_an_array_of_them(lens):
    points = [*POINTS.tolist(), [90, -90, 120], [2, 2, -2]]
    singles = [fr.focal_field(lens, 1, *point, polarization="left", charge=1) for point in points]
    together = fr.focal_field(lens, 1, *np.transpose(points), polarization="left", rtol=1e-11, charge=1)
    assert_close(np.array([one.E for one in singles]), together.E, 1e-8)
    assert_close(np.array([pickle.loads(pickle.dumps(one)).H for one in singles]), together.H, 1e-8)
    assert (singles[0].method, singles[0].error.shape) == (together.method, ())


def test_a_field_too_large_for_any_memory_is_refused_before_it_takes_some():
    x = np.linspace(-1, 1, 1_000_000)
    with pytest.raises(MemoryError, match="1,000,000,000,000 points"):
        fr.focal_field(OBJECTIVE, 1.0, x[:, None], x, 0.0)


@pytest.mark.parametrize("method", [None, "physical-optics", "layers"])
def test_results_do_not_depend_on_where_the_work_is_cut(monkeypatch, method):
    options = {"layers": fr.Layers([0.5], [1.3])} if method == "layers" else {"method": method}
    x, scattered = (
        np.linspace(-1, 1, 3 if method == "physical-optics" else 40),
        np.random.default_rng(0).random((3, 300)),
    )
    grids = (x[:, None, None], x[:, None], x[:3]), scattered
    whole = [fr.focal_field(STIGMATIC, 1.0, *points, rtol=1e-2, **options).E for points in grids]
    monkeypatch.setattr("fastray.lens.sums._points._QUICK_WORK", 1)
    monkeypatch.setattr("fastray._waves._green._QUICK_DIPOLES", 1)
    for points, expected in zip(grids, whole, strict=True):
        assert np.array_equal(fr.focal_field(STIGMATIC, 1.0, *points, rtol=1e-2, **options).E, expected)
