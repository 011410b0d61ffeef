"""Each built-in model gives the numbers of the function behind it."""

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastray as fr
from fastray.sweep.models.built_in import find_model
from tests.sweep.support import reasons_of

ROD = {"radius": [0.3, 0.5, 0.9], "index": 1.6, "wavelength": 1.0}


def every_output(model, parameters):
    names = [name for name, result in find_model(model).results.items() if result.needs != ("bend_radius",)]
    data = fr.sweep(model, parameters, outputs=names)
    assert data.count_ok == data.status.size, data.summary
    assert all(data[name].units for name in names)
    return data


def assert_attributes(data, solution, names, rtol=1e-12):
    for name in names.split():
        np.testing.assert_allclose(data[name], getattr(solution, name), rtol=rtol, err_msg=name)


def test_modes():
    data = every_output("modes", {"mode": ["HE11", "te01"], **ROD, "loss_tangent": 1e-3, "offset": 0}).sel(mode="te01")
    mode = fr.solve_mode(fr.Rod(ROD["radius"], 1.6), 1.0, "TE01")
    assert data.guided.values.tolist() == [False, True, True]
    assert_attributes(data, mode, "n_eff group_index power_fraction beta u w v cutoff_v dispersion effective_area")
    np.testing.assert_allclose(data.attenuation, mode.attenuation(1e-3))


def test_an_index_that_is_a_function_gets_the_wavelength_in_the_length_unit():
    def glass(wavelength):
        return 1.45 + 0.004 / wavelength**2

    wavelengths = pint.UnitRegistry().Quantity([800, 1550], "nm")
    data = fr.sweep("modes", {"index": [glass, 1.5], "radius": "1 µm", "wavelength": wavelengths})
    for number, index in enumerate([glass, 1.5]):
        assert_attributes(data.isel(index=number), fr.solve_mode(fr.Rod(1, index), [0.8, 1.55]), "n_eff group_index")


RADII = st.lists(st.sampled_from([-1, 0, np.nan, 1e-9, 0.2, 0.7, 1e6]), min_size=1, max_size=5)
INDICES = st.lists(st.sampled_from([0.5, 1, np.inf, 1.5, 3.5, 20]), min_size=1, max_size=4)


@given(RADII, INDICES, st.integers(1, 20))
def test_a_design_is_invalid_exactly_if_it_is_refused_alone(radii, indices, chunk_size):
    parameters = {"radius": radii, "index": indices, "mode": ["HE11", "XY11"], "wavelength": 1}
    data = fr.sweep("modes", parameters, outputs=["n_eff"], chunk_size=chunk_size)
    assert (data.status.sel(mode="XY11") == 3).all()
    for i, j in np.ndindex(len(radii), len(indices)):
        try:
            expected, status = fr.solve_mode(fr.Rod(radii[i], indices[j]), 1).n_eff, 0
        except ValueError:
            expected, status = np.nan, 3
        assert data.status[i, j, 0] == status
        assert data.n_eff[i, j, 0].item() == pytest.approx(expected, rel=1e-13, nan_ok=True)


@pytest.mark.parametrize(
    ("model", "parameters", "message"),
    [
        ("modes", {**ROD, "mode": 11}, "must be text"),
        ("cone", ROD, "exactly one of: length; half_angle"),
        ("cone", {**ROD, "length": 3, "half_angle": 0.1}, "exactly one of"),
        ("cone", {**ROD, "length": 3, "method": "fdtd"}, "'full-wave', 'rays'"),
    ],
)
def test_a_job_that_cannot_be_right_does_not_start(model, parameters, message):
    with pytest.raises(ValueError, match=message):
        fr.sweep(model, parameters)


def test_cone():
    theta = np.array([0.0, 20.0])
    parameters = {"radius": 0.3, "length": 2, "permittivity": 2.1, "wavelength": 1, "phi": "90 deg", "rtol": 0.01}
    data = every_output("cone", {**parameters, "theta": [f"{angle} deg" for angle in theta]})
    pattern = fr.radiate(fr.Cone(0.3, 2, 2.1**0.5), 1, rtol=0.01)
    np.testing.assert_allclose(10 ** (data.gain_dbi / 10), pattern.gain(np.radians(theta), np.pi / 2))
    np.testing.assert_allclose(data.beamwidth, pattern.beamwidth(np.pi / 2))
    assert_attributes(data, pattern, "directivity radiated_power reflected_power peak_gain", rtol=1e-9)


@pytest.mark.filterwarnings("ignore::fastray.ValidityWarning")
def test_each_cone_has_its_own_method():
    cone = {"half_angle": 0.2, "index": 1.5, "wavelength": 1, "rtol": 0.01}
    designs = [{"radius": 0.3, "method": "rays", **cone}, {"radius": 300, "method": "full-wave", **cone}]
    data = fr.sweep("cone", designs, outputs=["gain"])
    by_rays = fr.radiate(fr.Cone(0.3, 0.3 / np.tan(0.2), 1.5), 1, method="rays", rtol=0.01)
    assert data.gain[0].item() == pytest.approx(by_rays.gain(0))
    assert data.status[1] == 3
    assert "rays" in reasons_of(data)[1]


TAPER = {"radius": 1, "tip_radius": 0.4, "index": 1.5, "count": 200}


@pytest.mark.parametrize(
    ("source", "options"),
    [("collimated", {"angle": 0.4, "polarization": "y"}), ("lambertian", {"max_angle": 0.6, "seed": 3})],
)
def test_rays(source, options):
    data = every_output("rays", {**TAPER, "half_angle": np.arctan(0.6 / np.array([3, 8])), "source": source, **options})
    cones = fr.Cone(1, [3, 8], 1.5, tip_radius=0.4)
    paths = fr.trace(cones, *getattr(fr, f"{source}_rays")(cones, 200, **options))
    for name in [
        "tip_power",
        "wall_power",
        "base_power",
        "remaining_power",
        "absorbed_power",
        "bounces",
        "path_length",
    ]:
        np.testing.assert_allclose(data[name], getattr(paths, name).mean(axis=0), atol=1e-10)


@pytest.mark.parametrize(
    ("odd", "reason"),
    [({"max_angle": 0.1}, "max_angle is for a lambertian"), ({"count": 0}, "count"), ({"half_angle": -0.1}, "sign")],
)
def test_rays_with_a_parameter_that_does_not_fit(odd, reason):
    assert reason in reasons_of(fr.sweep("rays", {**TAPER, "half_angle": 0.1, **odd})).item()


def test_launch():
    ratios = np.array([0.5, 1.3])
    data = every_output("launch", {**ROD, "ring_ratio": ratios, "mode": "he12"})
    radii = np.array(ROD["radius"])[:, None]
    source = fr.launch(fr.Rod(radii, 1.6), 1.0, radii * ratios)
    assert_attributes(data, source, "efficiency guided_power radiated_power", rtol=1e-7)
    share = source.mode_power["HE12"] / (source.guided_power + source.radiated_power)
    np.testing.assert_allclose(data.mode_efficiency, share, rtol=1e-7)
    alone = fr.sweep("launch", {**ROD, "radius": 0.3, "ring_diameter": 0.3, "mode": ["HE12", "TE01"]})
    assert (alone.mode_power[0], alone.status[1]) == (0, 3)
    assert alone.efficiency[0].item() == pytest.approx(data.efficiency[0, 0].item(), rel=1e-7)


LENSES = [
    ({"na": 0.8, "focal_length": 300}, lambda: fr.AplanaticLens(0.8, 300)),
    ({"focal_length": 300, "radius": 90, "index": 1.5}, lambda: fr.HyperbolicLens.stigmatic(300, 1.5, 180)),
    ({"a": 120, "b": 130, "diameter": 180, "permittivity": 2.25}, lambda: fr.HyperbolicLens(120, 130, 1.5, 180)),
]


@pytest.mark.parametrize(("parameters", "make"), LENSES)
def test_focal_field(parameters, make):
    x, z = np.linspace(-2, 2, 9), np.array([-3.0, 1.0])
    points = {"x": x, "y": 0.3, "z": z, "wavelength": 1}
    data = every_output("focal-field", {**parameters, **points, "polarization": "left", "charge": 1, "waist": 80})
    light = {"polarization": "left", "charge": 1, "illumination": fr.Illumination(waist=80)}
    field = fr.focal_field(make(), 1, x[:, None], 0.3, z, **light)
    assert_attributes(data, field, "intensity")
    for letter, vector in (("E", field.E), ("H", field.H), ("S", field.poynting)):
        np.testing.assert_allclose(np.stack([data[letter + axis] for axis in "xyz"], axis=-1), vector)


@pytest.mark.parametrize(("parameters", "make"), LENSES)
def test_lens(parameters, make):
    data = every_output("lens", {**parameters, "encircled_radius": [1, 3], "wavelength": [1, 1.2], "inner_radius": 20})
    spot = fr.focal_spot(make(), [1, 1.2], illumination=fr.Illumination(inner_radius=20))
    assert_attributes(data.isel(encircled_radius=0), spot, "strehl_ratio width_x width_y depth_of_focus", rtol=1e-7)
    assert_attributes(data.isel(encircled_radius=0), spot, "peak_intensity transmitted_power", rtol=1e-7)
    np.testing.assert_allclose(data.focal_shift[0], spot.focal_shift, atol=1e-6)
    np.testing.assert_allclose(data.encircled_power, spot.encircled_power([[1], [3]]), rtol=1e-7)


def test_each_lens_gets_its_own_status():
    data = fr.sweep("lens", {"na": [0.5, 1.2], "focal_length": [10, 1000], "wavelength": 1})
    assert data.status.values.tolist() == [[1, 0], [3, 3]]
    assert "Fresnel number" in reasons_of(data)[0, 0]
