import numpy as np
import pytest
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

import fastray as fr

BODY = fr.Body([fr.Part.pipe(0.4, 1.0), fr.Part.polyrod(0.4, 1.0, 1.5, 1.0, grip=0.2, match=0.4)])


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def solution():
    return fr.solve(BODY, 1.0, fr.Port(0.4), 0.05)


def test_a_section_shows_both_sides_of_each_part_and_the_mesh(solution, ax):
    fr.plot.body_section(solution, ax, mesh=True)
    np.testing.assert_array_equal(ax.patches[2].get_xy()[:-1], BODY.parts[1].points[:, ::-1])
    np.testing.assert_array_equal(ax.patches[3].get_xy(), ax.patches[2].get_xy() * [1, -1])
    assert len(ax.collections[0].get_segments()) == len(solution.mesh_lines())


def test_a_real_metal_is_drawn_as_one_and_a_hole_as_nothing(ax):
    media = fr.PEC, fr.material("copper", "mm"), fr.material("PTFE", "mm"), 1.0
    fr.plot.body_section(fr.Body([fr.Part.sphere(4 - n, index) for n, index in enumerate(media)]), ax)
    perfect, copper, ptfe, hole = (patch.get_facecolor() for patch in ax.patches[::2])
    assert perfect == copper != ptfe != hole == to_rgba("white")


@pytest.mark.parametrize(("quantity", "of"), [("amplitude", np.linalg.norm), ("wave", lambda field: field[0].real)])
def test_the_near_field_lies_where_it_is_drawn(solution, ax, quantity, of):
    image = fr.plot.near_field(solution, ax, quantity=quantity, phi=np.pi / 2, radius=0.6, z=(0.1, 2.1)).images[0]
    values = image.get_array()
    y, z = np.linspace(-0.6, 0.6, values.shape[0])[150], np.linspace(0.1, 2.1, values.shape[1])[90]
    assert values[150, 90] == pytest.approx(of(solution.field(0, y, z).E), rel=0.05)


@pytest.mark.parametrize("source", [fr.Dipole(0.0), fr.RingSlot(0.2, -0.3), fr.RodMode(0.3, 1.5, z=-0.2)])
def test_the_near_field_of_other_sources_is_drawn_in_decibels(source, ax):
    solution = fr.solve(fr.Body([fr.Part.sphere(0.3, 1.5)]), 1.0, source, 0.1)
    values = fr.plot.near_field(solution, ax, quantity="decibels", radius=0.5, z=(-0.5, 0.5)).images[0].get_array()
    assert np.isfinite(values).all()
    # The colours are levels, so two pixels differ as the field's intensities do.
    x, z = (np.linspace(-0.5, 0.5, size)[[size * 9 // 10, size // 4]] for size in values.shape)
    levels = 10 * np.log10(solution.field(x, 0, z[0]).intensity)
    drawn = values[[values.shape[0] * 9 // 10, values.shape[0] // 4], values.shape[1] * 9 // 10]
    assert np.diff(drawn) == pytest.approx(np.diff(levels), abs=0.5)


def test_the_response_is_against_rising_frequency(ax):
    band = fr.solve(BODY, [1.0, 1.1], fr.Port(0.4), 0.05)
    fr.plot.frequency_response(band, ax, length_unit="cm")
    gain, s11 = (one.lines[0].get_xydata() for one in ax.figure.axes)
    np.testing.assert_allclose(gain, np.c_[29.9792458 / band.wavelength, 10 * np.log10(band.pattern.gain(0))][::-1])
    np.testing.assert_allclose(s11[::-1, 1], 20 * np.log10(abs(band.s11)))
    with pytest.raises(ValueError, match="single design"):
        fr.plot.near_field(band)


def test_refusals(solution):
    with pytest.raises(TypeError, match="mesh needs a Solution"):
        fr.plot.body_section(BODY, mesh=True)
    with pytest.raises(ValueError, match="array of wavelengths"):
        fr.plot.frequency_response(solution)
    with pytest.raises(ValueError, match="a lower and a higher end"):
        fr.plot.near_field(solution, z=(2, 1))


def test_a_sheet_is_an_open_line_with_no_fill():
    ax = fr.plot.body_section(fr.Body([fr.Part.paraboloid(2.0, 1.0)]))
    z, x = ax.lines[0].get_data()
    drawn = np.isfinite(z)
    np.testing.assert_allclose(z[drawn], x[drawn] ** 2 / 4 - 1, atol=1e-12)
    assert np.nanmax(np.abs(np.diff(x))) < 0.2
    assert not ax.patches
