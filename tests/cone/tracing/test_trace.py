import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastray as fr
from fastray import reference
from tests.tables import read_table

CONE = fr.Cone(1.0, 8.0, 1.6)
TUBE = fr.Cone(1.0, 8.0, 1.6, tip_radius=1.0)
cones = st.builds(
    fr.Cone,
    radius=st.just(1.0),
    length=st.floats(0.3, 40),
    index=st.floats(0.7, 3.5),
    tip_radius=st.sampled_from([0.0, 0.0, 0.3, 1.0, 2.5]),
)


def total_power(paths):
    return paths.wall_power + paths.tip_power + paths.base_power + paths.remaining_power + paths.absorbed_power


def complex_vector(row, prefix):
    return [complex(row[f"{prefix}{axis}_re"], row[f"{prefix}{axis}_im"]) for axis in "xyz"]


@pytest.mark.parametrize("row", read_table("rays.csv"))
def test_table(row):
    cone = fr.Cone(row["radius"], row["length"], row["index"])
    paths = fr.trace(cone, [row[a] for a in "xyz"], [row[f"d{a}"] for a in "xyz"], complex_vector(row, "E"))
    assert paths.bounces == row["bounces"]
    assert paths.wall_power == pytest.approx(row["wall_power"], abs=1e-12)
    assert paths.path_length == pytest.approx(row["path_length"], rel=1e-10)
    assert paths.exit_direction == pytest.approx([row[f"exit_d{a}"] for a in "xyz"], abs=1e-9)
    expected = np.array(complex_vector(row, "exit_E"))
    assert paths.exit_field == pytest.approx(expected, abs=1e-8 * np.abs(expected).max())


@given(cones, st.integers(0, 1000))
def test_agrees_with_the_reference(cone, seed):
    rays = fr.lambertian_rays(cone, 150, seed=seed)
    paths = fr.trace(cone, *rays, max_bounces=300)
    expected = reference.trace(cone.radius, cone.length, cone.index, *rays, cone.tip_radius, 300)
    for name, values in expected._asdict().items():
        assert getattr(paths, name) == pytest.approx(values, abs=1e-6), name


@given(cones, st.integers(0, 1000))
def test_refracted_rays_carry_the_lost_power_and_the_invariants_are_kept(cone, seed):
    rays = fr.lambertian_rays(cone, 100, seed=seed)
    paths = fr.trace(cone, *rays, max_bounces=500, record=True)
    hits = paths.hits
    # Next to the critical angle, the transmittance is a square root that magnifies rounding.
    assert np.bincount(hits.ray, hits.refracted_power, 100) == pytest.approx(paths.wall_power, abs=1e-9)
    assert total_power(paths) == pytest.approx(1, abs=1e-14)
    assert np.linalg.norm(paths.exit_field, axis=-1) ** 2 == pytest.approx(1 - paths.wall_power, abs=1e-12)
    assert np.hypot(*hits.position[:, :2].T) == pytest.approx(cone.radius_at(hits.position[:, 2]), abs=1e-14)
    # The moment about the apex, times the taper so that a straight guide has one too.
    taper = (cone.radius - cone.tip_radius) / cone.length
    before, after = (
        np.cross(taper * position - [0, 0, cone.radius], direction)
        for position, direction in (rays[:2], (paths.exit_position, paths.exit_direction))
    )
    assert after[:, 2] == pytest.approx(before[:, 2], abs=1e-12)
    assert np.linalg.norm(after, axis=-1) == pytest.approx(np.linalg.norm(before, axis=-1), abs=1e-12)


def test_tangential_fields_are_continuous_at_each_leaking_hit():
    cone = fr.Cone(1.0, 4.0, 1.9, 1.2)
    hits = fr.trace(cone, *fr.lambertian_rays(cone, 200), record=True).hits
    leaks = hits.refracted_power > 0
    assert 0 < leaks.sum() < len(hits)
    assert np.array_equal(leaks, np.sin(hits.incidence_angle) < 1.2 / 1.9)
    assert not hits.refracted_field[~leaks].any()
    e_jump = hits.incident_field + hits.reflected_field - hits.refracted_field
    inner = np.cross(hits.incident_direction, hits.incident_field)
    inner += np.cross(hits.reflected_direction, hits.reflected_field)
    h_jump = 1.9 * inner - 1.2 * np.cross(hits.refracted_direction, hits.refracted_field)
    for jump in e_jump, h_jump:
        assert np.cross(hits.normal, jump)[leaks] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("origin", [(0, 0, 0), (1, 0, 0), (0.6, 0.8, 0), (0.3, 0.4, 4), (0.1, -0.27, 1.3)])
def test_rays_aimed_at_the_tip_reach_it(origin):
    direction = np.subtract((0, 0, 8), origin)
    paths = fr.trace(CONE, origin, direction, np.cross(direction, (1, 2, 0)))
    assert (paths.bounces, paths.tip_power) == (0, 1)
    assert paths.exit_position == pytest.approx([0, 0, 8], abs=1e-14)
    assert paths.path_length == pytest.approx(np.linalg.norm(direction))


def test_ray_that_just_misses_the_tip_turns_back():
    paths = fr.trace(CONE, (1e-10, 0, 0), (0, 0, 1), (0, 1, 0))
    assert paths.bounces == round(math.pi / 2 / CONE.half_angle)
    assert paths.path_length == pytest.approx(16, rel=0.01)


def test_rays_parallel_to_the_wall():
    towards_far_wall = fr.trace(CONE, (0.5, 0, 0), (-1, 0, 8), (0, 1, 0), record=True)
    assert towards_far_wall.hits.position[0] == pytest.approx([-0.25, 0, 6])
    outwards = fr.trace(CONE, [(0.1, 0, 4), (0.5, 0, 4)], (1, 0, -8), (0, 1, 0))
    assert (outwards.bounces == 0).all()
    assert (outwards.base_power == 1).all()
    assert (fr.trace(TUBE, [(0.5, 0, 0), (1, 0, 0)], (0, 0, 1), (1, 0, 0)).tip_power == 1).all()


def test_start_on_the_wall():
    inward, outward = (fr.trace(TUBE, (1, 0, 1), (x, 0, 2), (0, 1, 0), record=True) for x in (-1, 1))
    assert inward.hits.position == pytest.approx(np.array([[-1, 0, 5]]))
    assert outward.hits.position == pytest.approx(np.array([[1, 0, 1], [-1, 0, 5]]))


def test_normal_incidence():
    paths = fr.trace(TUBE, (0, 0, 1), (1, 0, 0), (0, 3, 4j), max_bounces=3, record=True)
    r = 0.6 / 2.6
    assert paths.exit_field == pytest.approx(r**3 * np.array([0, 3, 4j]))
    assert paths.remaining_power == pytest.approx(r**6)
    assert paths.hits.refracted_field[0] == pytest.approx((1 + r) * np.array([0, 3, 4j]))
    assert fr.trace(TUBE, (0, 0, 1), (1, 0, 0), (0, 1, 0)).wall_power == 1


@pytest.mark.parametrize("index", np.linspace(1.1, 3.5, 9))
def test_critical_angle(index):
    cone, angle = fr.Cone(1, 50, index, tip_radius=1), math.asin(1 / index)
    paths = fr.trace(cone, (0, 0, 0), (math.cos(angle), 0, math.sin(angle)), (0, 1, 0))
    assert paths.bounces > 5
    assert paths.tip_power == 1
    assert paths.exit_field == pytest.approx([0, 1, 0], abs=1e-5)


@pytest.mark.parametrize("gap", [0, 1e-15, 1e-10])
def test_skimming_ray_keeps_its_power(gap):
    with pytest.warns(fr.ValidityWarning, match="max_bounces"):
        paths = fr.trace(CONE, (0.5 - gap, 0, 4), (0, 1, 0), (1, 0, 1j))
    assert (paths.bounces, paths.remaining_power) == (10_000, 1)
    assert np.linalg.norm(paths.exit_field) == pytest.approx(math.sqrt(2), rel=1e-11)


def test_equal_indices_reflect_nothing():
    paths = fr.trace(fr.Cone(1, 8, 1.0), (0.5, 0, 0), (0, 0, 1), (1, 0, 0))
    assert paths.wall_power == 1


def test_a_stopped_ray_can_be_traced_on():
    rays = fr.collimated_rays(CONE, 70, 0.1, "left")
    whole, first = fr.trace(CONE, *rays), fr.trace(CONE, *rays, max_bounces=4)
    rest = fr.trace(CONE, first.exit_position, first.exit_direction, first.exit_field)
    assert np.array_equal(first.bounces + rest.bounces, whole.bounces)
    assert rest.exit_field == pytest.approx(whole.exit_field, abs=1e-10)


def test_memory_does_not_grow_with_the_bounces():
    def peak(limit):
        tracemalloc.start()
        assert fr.trace(TUBE, (0, 0.9, 1), (1, 0, 0), (0, 1, 0), max_bounces=limit).bounces == limit
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(100_000) < peak(10) + 10_000


@pytest.mark.parametrize("unit", [1e-120, 1e-6, 1e120])
def test_any_unit(unit):
    rays = fr.lambertian_rays(CONE, 30)
    scaled = fr.trace(fr.Cone(unit, 8 * unit, 1.6), *(unit * vectors for vectors in rays))
    paths = fr.trace(CONE, *rays)
    assert scaled.path_length / unit == pytest.approx(paths.path_length)
    assert scaled.exit_field / unit == pytest.approx(paths.exit_field, abs=1e-9)


def test_broadcasting_and_kinds_of_array():
    cone = fr.Cone(1, [[4], [8]], [1.5, 1.6, 1.7])
    rays = fr.collimated_rays(cone, 5, 0.2)
    paths = fr.trace(cone, *rays)
    assert paths.exit_field.shape == (5, 2, 3, 3)
    one = fr.trace(CONE, *(vectors[::-1, 1, 1] for vectors in rays))
    assert one.exit_field[::-1] == pytest.approx(paths.exit_field[:, 1, 1])
    assert fr.trace(CONE, np.float32([0.6, 0.8, 0]), [0, 0, 1], [1, 0, 0]).bounces > 0
    assert len(fr.trace(CONE, np.empty((0, 3)), [0, 0, 1], [1, 0, 0], record=True).hits) == 0
    dispersive = fr.Cone(1, 8, lambda wavelength: 1.4 + wavelength / 10)
    assert (
        fr.trace(dispersive, *(v[0, 1, 1] for v in rays), wavelength=[1, 2]).wall_power[1] == paths.wall_power[0, 1, 1]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"origins": [(0, 0, 1), (0.9, 0, 4)]}, r"origins must be .* inside the cone.*\(0.9, 0.0, 4.0\) at index 1"),
        ({"origins": (0, 0, -0.1)}, "origins"),
        ({"origins": (0, 0, 9)}, "origins"),
        ({"origins": (math.nan, 0, 1)}, "origins"),
        ({"origins": (0, 0)}, "origins must have a last axis"),
        ({"directions": (0, 0, 0)}, "directions"),
        ({"directions": (0, math.nan, 1)}, "directions"),
        ({"directions": (math.inf, 0, 1)}, "directions"),
        ({"fields": (0, 0, 1)}, "fields"),
        ({"fields": (0, 0, 0)}, "fields"),
        ({"fields": (1, math.nan, 0)}, "fields"),
        ({"origins": np.zeros((2, 3)), "fields": np.ones((4, 3))}, r"origins \(2,\), fields \(4,\)"),
        ({"max_bounces": -1}, "max_bounces"),
        ({"cone": fr.Cone(1, 8, lambda wavelength: 1.5)}, "wavelength"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        fr.trace(**{"cone": CONE, "origins": (0, 0, 0), "directions": (0, 0, 1), "fields": (1, 0, 0), **change})


def test_launchers():
    beam = fr.collimated_rays(CONE, 4000, 0.3)
    assert beam.fields[7] == pytest.approx([math.cos(0.3), 0, -math.sin(0.3)])
    assert np.mean(beam.origins**2, axis=0) == pytest.approx([0.25, 0.25, 0], abs=1e-3)
    assert np.mean(fr.lambertian_rays(CONE, 40_000).directions, axis=0) == pytest.approx([0, 0, 2 / 3], abs=0.01)
    # A straight guide keeps the Lambertian rays that meet its wall beyond the critical angle: all within arccos(1/n).
    guide = fr.Cone(1, 100, 1.2, tip_radius=1)
    assert fr.trace(guide, *fr.lambertian_rays(guide, 500, math.acos(1 / 1.2))).tip_power.min() == 1
    with pytest.raises(ValueError, match="radians"):
        fr.collimated_rays(CONE, 10, 30)


def test_a_long_fibre_warns_unless_the_limit_was_chosen():
    fibre = fr.Cone(0.1, 1e5, 1.46, 1.443, tip_radius=0.1)
    rays = fr.lambertian_rays(fibre, 20, 0.14)
    with pytest.warns(fr.ValidityWarning, match="larger max_bounces"):
        fr.trace(fibre, *rays)
    assert fr.trace(fibre, *rays, max_bounces=10_000).remaining_power.mean() > 0.5
    assert (fr.trace(fibre, *rays, max_bounces=10**7).tip_power == 1).all()


def test_lambertian_rays_are_one_draw_however_they_are_cut():
    share = np.random.default_rng(5).random((3, 250_000))[0]
    assert np.abs(fr.lambertian_rays(CONE, 250_000, seed=5).directions[:, 2] ** 2 - (1 - share)).max() < 1e-14


def test_a_ray_keeps_its_power_and_its_unit_direction_over_many_total_reflections():
    pipe = fr.Cone(1.0, 1e6, 2.0, tip_radius=1.0)
    paths = fr.trace(pipe, *fr.lambertian_rays(pipe, 64, max_angle=0.6), max_bounces=100_000)
    assert paths.bounces.max() == 100_000
    assert np.linalg.norm(paths.exit_field, axis=-1) == pytest.approx(1, abs=1e-10)
    assert np.linalg.norm(paths.exit_direction, axis=-1) == pytest.approx(1, abs=1e-13)
