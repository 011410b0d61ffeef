import numpy as np
import pytest
from matplotlib.figure import Figure

import fastray as fr
from fastray import plot

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::fastray.ValidityWarning")
CONE = fr.Cone(2.0, 10.0, 1.5)


def axes(projection=None):
    return Figure().add_subplot(projection=projection)


@pytest.mark.parametrize(("length", "name", "start"), [(10.0, "HE31", 0.0), (10.0, "TM01", 6.0), (2.0, "HE11", 0.0)])
def test_the_drawn_ray_turns_on_the_spherical_caustic_and_leaves_the_picture(length, name, start):
    rays = fr.ConeRays(fr.Cone(2.0, length, 1.5), 1.0, name)
    ax = plot.rays_3d(rays, axes("3d"), start=start)
    inward, returning = (np.array(line.get_data_3d()).T for line in ax.lines)
    assert np.linalg.norm(inward[-1] - [length, 0, 0]) == pytest.approx(rays.b_c)
    assert returning[0] == pytest.approx(inward[-1])
    assert [np.nanmin(leg[:, 0]) for leg in (inward, returning)] == pytest.approx([start, start], abs=1e-12)
    ax.figure.draw_without_rendering()


def test_a_rods_chords_touch_its_caustic():
    rays = fr.ConeRays(CONE, 1.0, "HE31")
    corners = plot.rays_from_base(rays.feed, axes()).lines[-1].get_xydata()
    assert np.linalg.norm(corners[1:] + corners[:-1], axis=-1) / 2 == pytest.approx(rays.feed.caustic_radius)
    corners = plot.rays_from_base(rays, axes()).lines[-1].get_xydata()[:-1]
    assert corners == pytest.approx(rays.hits.position[: len(corners), :2])


def test_the_wall_field_and_the_pattern_show_their_numbers():
    wall = fr.surface_field(CONE, 1.0, np.linspace(0, 10, 50))
    electric, _, end = plot.wall_field(wall, axes()).lines
    assert electric.get_ydata() ** 2 == pytest.approx(wall.intensity)
    assert end.get_xdata()[0] == wall.total_reflection_end
    pattern = fr.radiate(CONE, 1.0, method="rays")
    theta, gain = plot.polar_pattern(pattern, axes("polar"), depth=200).lines[1].get_data()
    assert 10 ** (gain / 10) == pytest.approx(pattern.gain(theta, np.pi / 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot.rays_3d(fr.ConeRays(CONE, [1.0, 1.1])), "single design"),
        (lambda: plot.rays_3d(fr.ConeRays(CONE, 1.0), axes()), "projection='3d'"),
        (lambda: plot.rays_3d(fr.ConeRays(CONE, 1.0), start=10), "start must be"),
        (lambda: plot.rays_from_base(fr.RodRays(fr.solve_mode(fr.Rod(0.1, 1.5), 1.0))), "real rays"),
        (lambda: plot.wall_field(fr.surface_field(CONE, 1.0, 2.0)), "one-dimensional"),
    ],
)
def test_what_cannot_be_drawn_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
