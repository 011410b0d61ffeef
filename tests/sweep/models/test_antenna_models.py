import numpy as np
import pytest

import fastray as fr
from fastray.sweep.models.built_in import find_design, find_model
from tests.tables import read_cases

ANTENNAS = {case["what"]: case for case in read_cases("antennas.json")}
SMALL = {"radius": 0.38, "wavelength": 1.0, "rtol": 0.03}
ROD = {"radius": 0.3, "index": 1.5, "wavelength": 1.0, "rtol": 0.03}


@pytest.mark.parametrize(
    ("model", "case", "design"),
    [
        ("horn", "conical horn", {"radius": 0.38, "aperture_radius": 2, "length": 5, "throat": 1.5, "wall": 0.05}),
        (
            "polyrod",
            "lossy PTFE polyrod in a pipe",
            {"radius": 0.33, "throat": 1.2, "match_length": 0.8, "grip_length": 0.5, "wall": 0.05}
            | {"profile": [(1.5, 0.25), (6, 0.15)], "permittivity": 2.1, "loss_tangent": 2e-3},
        ),
        ("body", "open pipe", {"parts": ANTENNAS["open pipe"]["parts"], "port_radius": 0.35}),
    ],
)
def test_the_table_of_antennas(model, case, design):
    case = ANTENNAS[case]
    angles = {"theta": np.radians(case["theta_deg"]), "wavelength": 1.0}
    data = fr.sweep(model, design | angles, outputs=["gain", "s11", "absorbed_power"])
    exact = np.sqrt(case["gain_e_plane"])
    np.testing.assert_allclose(np.sqrt(data.gain), exact, atol=1.5e-3 * exact.max())
    np.testing.assert_allclose(data.s11, complex(*case["s11"]), atol=1.5e-3)
    np.testing.assert_allclose(data.absorbed_power, case["absorbed"], atol=1.5e-3)


def test_a_bad_design_or_frequency_costs_only_its_own_result():
    grid = {"radius": [0.38, 0.45], "length": [1.0, -1.0], "wavelength": [1.0, 1.4], "aperture_radius": 0.6}
    data = fr.sweep("horn", SMALL | grid | {"reflector_angle": 0.8}, outputs=list(find_model("horn").results))
    assert np.isfinite(data.gain_dbi).values.tolist() == [[[True, False], [False] * 2], [[True, False], [True, False]]]
    alone = fr.solve(fr.Body([fr.Part.horn(0.45, 0.6, 1.0)]), 1.4, fr.Port(0.45), 0.03)
    found = data.sel(radius=0.45, length=1, wavelength=1.4)
    assert found.s11 == alone.s11
    assert (found.phase_center, found.beam_waist) == (alone.phase_center(0.8), alone.gaussian_beam.waist)


@pytest.mark.parametrize(
    ("design", "lens"),
    [
        ({"focal_length": 1.0, "edge": 0.1}, fr.Part.lens(0.8, 1.0, 1.5, 0.76, edge=0.1)),
        ({"lens": "elliptical"}, fr.Part.elliptical_lens(0.8, 1.5, 0.76)),
        (
            {"lens": "hemispherical", "extension": 0.4, "distance": 0.2},
            fr.Part.hemispherical_lens(0.8, 1.5, 0.96, extension=0.4),
        ),
    ],
)
def test_the_lens_stands_before_the_feed(design, lens):
    data = fr.sweep("lens-antenna", SMALL | design | {"lens_radius": 0.8, "index": 1.5})
    alone = fr.solve(fr.Body([lens, fr.Part.pipe(0.38, 0.76)]), 1.0, fr.Port(0.38), 0.03)
    assert float(data.gain) == pytest.approx(alone.pattern.gain(0), rel=1e-2)


def test_a_sphere_of_outlines_scatters_and_a_dipole_has_a_purcell_factor():
    angle = np.linspace(0, np.pi, 25)
    ball = {"parts": [{"outline": [np.c_[0.3 * np.sin(angle), 0.3 * np.cos(angle)].tolist()], "index": "1.5+0.1i"}]}
    data = fr.sweep("body", ball | {"wavelength": 1.0, "incidence": [0.0, 1.0], "rtol": 0.01})
    exact = fr.solve(fr.Body([fr.Part.sphere(0.3, 1.5 + 0.1j)]), 1.0, fr.PlaneWave(), 0.01)
    np.testing.assert_allclose(data.absorption_cross_section, exact.absorption_cross_section, rtol=1e-2)
    assert "gain_dbi" not in data
    near = fr.sweep("body", ball | {"wavelength": 1.0, "dipole_z": 0.36, "rtol": 0.01})
    alone = fr.solve(fr.Body([fr.Part.sphere(0.3, 1.5 + 0.1j)]), 1.0, fr.Dipole(0.36), 0.01)
    assert float(near.purcell_factor) == pytest.approx(alone.purcell_factor, rel=0.02)
    assert abs(alone.purcell_factor - 1) > 0.2


def test_a_cone_takes_loss_materials_and_a_profile():
    assert "absorbed_power" not in fr.sweep("cone", ROD | {"length": 1.0})
    lossy = fr.sweep("cone", ROD | {"profile": [(0.5, 0.25), (1, 0)], "loss_tangent": 0.01}, outputs="absorbed_power")
    alone = fr.radiate(fr.Taper([0, 0.5, 1], [0.3, 0.25, 0], 1.5 * (1 + 0.01j) ** 0.5), 1.0, rtol=0.03)
    assert float(lossy.absorbed_power) == pytest.approx(alone.absorbed_power)
    named = fr.sweep(
        "cone",
        {"radius": "1 mm", "length": "3 mm", "index": "PTFE", "frequency": "94 GHz", "rtol": 0.03},
        outputs="absorbed_power",
    )
    alone = fr.radiate(fr.Cone(1, 3, fr.material("PTFE", "mm")), 299.792458 / 94, rtol=0.03)
    assert float(named.absorbed_power) == pytest.approx(alone.absorbed_power)
    assert alone.absorbed_power > 1e-4


def test_the_ring_antenna():
    data = fr.sweep("antenna", ROD | {"length": 1.0, "rod_length": 0.5, "ring_radius": 0.2})
    alone = fr.antenna(fr.Cone(0.3, 1.0, 1.5), 1.0, 0.2, 0.5, rtol=0.03)
    assert (data.gain, data.efficiency) == (alone.gain(0), alone.efficiency)


@pytest.mark.parametrize(
    ("model", "design", "reason"),
    [
        ("horn", {"aperture_radius": 1, "length": 2, "slots": 9}, "both slots and slot_depth"),
        ("horn", {"profile": [(1, 1)], "flare": "exponential"}, "flare is given as well as profile"),
        ("polyrod", {"length": 2, "index": "1.5+0.1i", "loss_tangent": 0.1}, "has its own loss"),
        ("lens-antenna", {"lens_radius": 1, "index": 1.5}, "needs focal_length"),
        ("lens-antenna", {"lens_radius": 1, "index": 1.5, "extension": 1}, "is for a hemispherical lens"),
        (
            "lens-antenna",
            {"lens_radius": 1, "index": lambda w: 1 + w, "lens": "elliptical", "wavelength": [1, 1.1]},
            "give design_wavelength",
        ),
    ],
)
def test_refusals(model, design, reason):
    data = fr.sweep(model, SMALL | design)
    assert np.isnan(data.gain).all()
    assert reason in data.attrs["summary"]


def test_a_reflector_has_its_focus_in_the_feed_and_its_beam_upwards():
    dish = {"radius": 0.38, "wavelength": 1.0, "dish_radius": 3.0, "focal_length": 2.4, "rtol": 0.03}
    data = fr.sweep("reflector", dish)
    parts = [fr.Part.pipe(0.38, 0.76), fr.Part.paraboloid(3.0, -2.4, z=0.76)]
    alone, feed = (fr.solve(fr.Body(some), 1.0, fr.Port(0.38)) for some in (parts, parts[:1]))
    assert float(data.aperture_efficiency) == pytest.approx(alone.aperture_efficiency(), rel=2e-2)
    assert float(data.spillover) == pytest.approx(feed.spillover(2 * np.arctan(3.0 / 4.8)), abs=2e-3)


@pytest.mark.parametrize("optics", ["cassegrain", "gregorian"])
def test_a_subreflector_just_fills_its_dish(optics):
    shape = {"dish_radius": 8.0, "focal_length": 6.0, "subreflector_radius": 2.0, "feed_z": 0.5}
    dish, mirror, _ = find_design("reflector")(1.0, 0.38, fr.PEC, "TE11", optics, **shape)[0].parts
    (rho, z), (edge, height) = dish.points[-1], mirror.points[-1]
    assert abs(height - 6) / edge == pytest.approx((6 - z) / rho)
    assert dish.points[0, 0] > 0.38


def test_a_part_with_a_thickness_is_a_sheet_and_may_have_a_coat():
    line = [[0, 0], [0.3, 0.1]]
    part = {"outline": line, "index": "PEC", "thickness": 0.0, "coat_index": 1.5, "coat_thickness": 0.1}
    data = fr.sweep("body", {"parts": [part], "wavelength": 1.0, "incidence": 0.0})
    alone = fr.solve(fr.Body([fr.Part.sheet(line).coated(1.5, 0.1)]), 1.0, fr.PlaneWave())
    assert float(data.radar_cross_section) == pytest.approx(alone.radar_cross_section, rel=1e-6)
