import warnings

import numpy as np
import pytest
import tifffile
from scipy.optimize import brentq
from scipy.special import j0, j1

import fastray as fr
from tests.lens.direct_sum import panel_rule, zernike

SMALL = {"shape": (5, 9, 11), "pixel_size": 0.08, "z_step": 0.3}
# Small stacks keep these tests quick.
pytestmark = pytest.mark.filterwarnings("ignore:the stack cuts the spot off")


def test_the_width_on_the_cover_glass():
    from scipy.interpolate import CubicSpline

    line = fr.psf(1.3, 0.514, shape=(1, 1, 41), pixel_size=0.01).squeeze()
    spline = CubicSpline(line.x, line - 0.5)
    assert 2 * brentq(spline, 0, 0.2) == pytest.approx(0.229, abs=1e-3)
    assert line.focus == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"polarization": "x", "charge": 1}])
def test_each_plane_of_the_excitation_is_a_focus_in_layers(options):
    terms, lens = {(3, 1): 0.05}, fr.AplanaticLens(1.4, 1518.0, 1.518)
    beam = fr.Illumination(0.9)
    stack = fr.psf(
        1.4,
        0.5,
        "excitation",
        depth=3,
        zernike=terms,
        illumination=beam,
        normalize="ideal",
        rtol=1e-9,
        **SMALL,
        **options,
    )
    travel, options = stack.focus + stack.z.values[:, None, None], {"polarization": "left"} | options
    options |= {"layers": fr.Layers([-travel], [1.33]), "illumination": fr.Illumination(1260.0, zernike=terms)}
    field = fr.focal_field(lens, 0.5, -stack.x.values, -stack.y.values[:, None], 3 - travel, **options)
    assert stack.values == pytest.approx(field.intensity / fr.focal_field(lens, 0.5, 0, 0, 0).intensity, abs=2e-8)
    assert 3 * 1.518 / 1.33 < stack.focus < 4.5


def camera_image(stack, dipole, terms, thickness):
    """A dipole's own waves from water through glass into air, with no appeal to reciprocity."""
    k0, (sine, weights), phi = 2 * np.pi / 0.6, panel_rule([0, 0.9], 4), np.arange(96) * np.pi / 48
    sine, n = sine[:, None], np.array([1.33, 1.52, 1.0])[:, None, None]
    water, glass, air = np.sqrt(1 - (sine / n) ** 2)
    t_s = 4 * 1.33 * water * 1.52 * glass / ((1.33 * water + 1.52 * glass) * (1.52 * glass + air))
    t_p = 4 * 1.33 * water * 1.52 * glass / ((1.52 * water + 1.33 * glass) * (glass + 1.52 * air))
    # The wave heads along (sin θ cos φ, sin θ sin φ, −cos θ), to the pupil at the azimuth φ.
    p = t_p * (water * (dipole[0] * np.cos(phi) + dipole[1] * np.sin(phi)) + sine / 1.33 * dipole[2])
    s = t_s * (dipole[1] * np.cos(phi) - dipole[0] * np.sin(phi))
    path = 2 * 1.33 * water + (thickness - 170) * (1.52 * glass - air / 1.52)
    path = path + sum(value * zernike(*term, sine / 0.9, phi) for term, value in terms.items())
    size = np.sqrt(air) / water * sine * weights[:, None] * np.exp(1j * k0 * path)
    pupil = np.array([p * np.cos(phi) - s * np.sin(phi), p * np.sin(phi) + s * np.cos(phi)]) * size
    along_x, along_y = (
        np.exp(1j * k0 * np.multiply.outer(axis.values, sine * part(phi)))
        for axis, part in ((stack.x, np.cos), (stack.y, np.sin))
    )
    along_z = np.exp(-1j * k0 * np.multiply.outer(stack.focus + stack.z.values, air + 0 * phi))
    return (np.abs(np.einsum("cab,zab,yab,xab->czyx", pupil, along_z, along_y, along_x, optimize=True)) ** 2).sum(
        axis=0
    )


@pytest.mark.parametrize("terms", [{}, {(3, 1): 0.05, (2, -2): 0.04}])
@pytest.mark.parametrize("dipole", ["free", (1, 2, 2)])
def test_emission_is_the_dipoles_own_light_on_the_camera(dipole, terms):
    optics = {"immersion": "air", "design_cover_index": 1.52, "cover_thickness": 180, "depth": 2}
    stack = fr.psf(0.9, 0.6, dipole=dipole, zernike=terms, rtol=1e-9, **optics, **SMALL)
    expected = sum(camera_image(stack, one, terms, 180) for one in (np.eye(3) if dipole == "free" else [dipole]))
    assert stack.values == pytest.approx(expected / expected.max(), abs=1e-8)


def test_a_wrong_oil_is_a_wrong_layer():
    wrong_oil = fr.psf(
        1.3,
        0.5,
        immersion=1.515,
        design_immersion=1.518,
        working_distance=100,
        design_cover_thickness=0,
        sample_index=1.515,
        **SMALL,
    )
    wrong_glass = fr.psf(
        1.3, 0.5, immersion=1.515, cover_thickness=0, design_cover_thickness=100, sample_index=1.515, **SMALL
    )
    assert wrong_oil.values == pytest.approx(wrong_glass.values, abs=1e-6)
    assert abs(wrong_oil[0] - wrong_oil[-1]).max() > 0.02


@pytest.mark.parametrize("pinhole", [0.1, 1.0, 3.0])
def test_confocal_is_the_excitation_times_what_passes_the_pinhole(pinhole):
    optics = {"depth": 2, "focus": 2.4, "normalize": "ideal", "zernike": {(3, 1): 0.03}, "dipole": (1, 0, 1)}
    optics |= {"immersion": "oil"}
    stack = fr.psf(1.2, 0.55, "confocal", excitation_wavelength=0.5, pinhole=pinhole, **optics, **SMALL)
    passed = (stack / fr.psf(1.2, 0.5, "excitation", **optics, **SMALL))[2, 5, 7]
    lens, (r, weights), phi = (
        fr.AplanaticLens(1.2, 1e3, 1.518),
        panel_rule([0, 1], 2),
        np.arange(64)[:, None] * np.pi / 32,
    )
    x, y = (
        -centre.item() + pinhole * 1.21967 * 0.55 / 2.4 * r * part(phi)
        for centre, part in ((passed.x, np.cos), (passed.y, np.sin))
    )
    options = {"layers": fr.Layers(-2.4, 1.33), "illumination": fr.Illumination(zernike=optics["zernike"])}
    image = sum(
        abs(fr.focal_field(lens, 0.55, x, y, -0.4, None, one, **options).E @ [1, 0, 1]) ** 2 / 2 for one in "xy"
    )
    # Each ring of the pupil puts its power on the focal plane at its own slant.
    whole = 2 * np.pi * lens.pupil_radius**2 / 1.518 * (r / np.sqrt(1 - (1.2 / 1.518 * r) ** 2)) @ weights
    disc = np.pi * (pinhole * 1.21967 * 0.55 / 2.4) ** 2
    assert passed.item() == pytest.approx(2 * disc * (image * r).mean(axis=0) @ weights / whole, rel=1e-4)


def test_the_signal_is_airys_encircled_power():
    optics = {"immersion": "air", "sample_index": 1, "design_cover_thickness": 0, "shape": (1, 1, 1)}
    for pinhole in (0.2, 1, 5):
        v = 3.831706 * pinhole
        signal = fr.psf(0.02, 0.5, "confocal", pinhole=pinhole, normalize="ideal", **optics).item()
        assert signal == pytest.approx(1 - j0(v) ** 2 - j1(v) ** 2, rel=3e-4)


def test_a_closed_pinhole_is_the_limit_of_small_ones():
    closed, small = (fr.psf(1.4, 0.5, "confocal", pinhole=size, **SMALL) for size in (0, 1e-3))
    assert closed.values == pytest.approx(small.values, abs=1e-5)
    with pytest.warns(fr.ValidityWarning, match="closed pinhole"):
        fr.psf(1.4, 0.5, "confocal", pinhole=0, normalize="ideal", shape=(1, 1, 1))


def test_two_colours_share_a_grid_and_the_objectives_position():
    def oil(wavelength):
        return 1.513 + 0.002 / wavelength**2

    optics = {"immersion": oil, "design_immersion": 1.518, "depth": 2, "normalize": "ideal"}
    confocal = fr.psf(1.4, 0.6, "confocal", excitation_wavelength=0.5, pinhole=1e-3, **optics, **SMALL)
    beam, emission = (fr.psf(1.4, *one, like=confocal, **optics) for one in ((0.5, "excitation"), (0.6,)))
    product = beam * emission
    assert product.shape == confocal.shape
    assert (product / product.max()).values == pytest.approx((confocal / confocal.max()).values, abs=1e-5)
    assert beam.focus - emission.focus == pytest.approx(150 * (oil(0.5) - oil(0.6)) / 1.518)
    part = fr.psf(1.4, 0.6, like=beam[2, 2::2, ::2], **optics)
    assert part.values[0] == pytest.approx(emission.values[2, 2::2, ::2], abs=1e-6)
    for options, message in [({"focus": 1}, "none of them"), ({"like": beam[:, ::2]}, "square"), ({"like": 1}, "like")]:
        with pytest.raises((ValueError, TypeError), match=message):
            fr.psf(1.4, 0.6, **{"like": beam} | options)


@pytest.mark.parametrize(
    ("options", "message", "remedy"),
    [
        ({"na": 0.75}, "oil immersion is assumed", {"immersion": "oil"}),
        ({"na": 1.2}, "oil immersion is assumed", {"immersion": "water"}),
        ({"na": 0.9, "depth": 0, "cover_thickness": 180}, "oil immersion is assumed", {"immersion": "air"}),
        ({"immersion": 1.514}, "designed for this unusual immersion", {"design_immersion": "oil"}),
        ({"immersion": "glycerol"}, "designed for this unusual immersion", {"na": 1.3}),
        ({"design_cover_thickness": 150}, "follow the changed design", {"cover_thickness": 170}),
        ({"design_cover_index": 1.46}, "follow the changed design", {"cover_index": 1.46}),
        ({"kind": "confocal", "excitation_wavelength": 0.6}, "swapped", {"excitation_wavelength": 0.45}),
        ({"depth": 50, "shape": (65, 1, 1)}, "cuts the spot off .* along z", {"shape": (257, 1, 1)}),
        ({"zernike": {(1, 1): 0.3}, "shape": (1, 1, 21)}, "cuts the spot off .* along x", {"shape": (1, 1, 81)}),
        ({"depth": 10, "focus": 0, "shape": (65, 1, 1)}, "misses the spot .* best focus is 12", {"focus": 13}),
        ({"kind": "excitation", "charge": 1, "shape": (9, 1, 1)}, "holds no light", {"shape": (1, 1, 65)}),
    ],
)
def test_a_likely_mistake_warns_until_it_is_mended(options, message, remedy):
    options = {"na": 1.4, "wavelength": 0.52, "depth": 1, "shape": (1, 1, 1)} | options
    with warnings.catch_warnings():
        warnings.simplefilter("error", fr.FastrayWarning)
        with pytest.raises(fr.ValidityWarning, match=message):
            fr.psf(**options)
        fr.psf(**options | remedy)


def test_airy_and_its_transfer_function():
    optics = {"immersion": "air", "sample_index": 1, "design_cover_thickness": 0, "length_unit": "nm"}
    plane = fr.psf(0.02, 500, shape=(1, 400, 401), pixel_size=6000, normalize="ideal", **optics)[0]
    v = 2 * np.pi * 0.02 / 500 * np.hypot(plane.x, plane.y).T + 1e-9
    assert plane.values == pytest.approx((2 * j1(v.values) / v.values) ** 2, abs=3e-4)
    line = fr.transfer_function(plane).sel(fy=0)
    share = np.minimum(abs(line.fx.values) * 500 / 0.04, 1)
    assert line.values == pytest.approx(2 / np.pi * (np.arccos(share) - share * np.sqrt(1 - share**2)), abs=5e-3)
    with pytest.warns(fr.ValidityWarning, match="aliased"):
        fr.transfer_function(plane[::2])


def test_a_tiff_holds_the_voxel_size(tmp_path):
    stack = fr.psf(1.3, 514, length_unit="nm", shape=(3, 4, 5), pixel_size=65, z_step=200, normalize="sum")
    fr.save_tiff(stack.transpose("x", "z", "y"), tmp_path / "psf.tif")
    with tifffile.TiffFile(tmp_path / "psf.tif") as file:
        assert file.asarray() == pytest.approx(stack.values, rel=1e-6)
        assert file.pages[0].resolution == pytest.approx([1 / 0.065] * 2)
        assert [file.imagej_metadata[name] for name in ("unit", "spacing", "slices")] == [
            "micron",
            pytest.approx(0.2),
            3,
        ]
    with pytest.raises(FileExistsError):
        fr.save_tiff(stack[0], tmp_path / "psf.tif")
    fr.save_tiff(stack[0], tmp_path / "psf.tif", overwrite=True)
    assert stack.sum() == pytest.approx(1)
    assert stack.values == pytest.approx(
        fr.psf(1.3, 0.514, shape=(3, 4, 5), pixel_size=0.065, z_step=0.2, normalize="sum").values
    )


@pytest.mark.parametrize("shape", [(5, 9, 1), (5, 1, 9), (1, 9, 1), (5, 1, 1), (3, 4, 3), (2, 3, 4), (1, 1, 1)])
def test_a_tiff_keeps_its_axes_range_and_origin(tmp_path, shape):
    stack = fr.psf(1.3, 0.514, shape=shape, normalize="sum")
    fr.save_tiff(stack, tmp_path / "psf.tif")
    with tifffile.TiffFile(tmp_path / "psf.tif") as file:
        assert [(page.imagelength, page.imagewidth) for page in file.pages] == [shape[1:]] * shape[0]
        assert file.asarray().ravel() == pytest.approx(stack.values.ravel(), rel=1e-6)
        notes = file.imagej_metadata
    assert (notes.get("slices", 1), notes.get("channels", 1)) == (shape[0], 1)
    assert (notes["min"], notes["max"]) == pytest.approx((0, stack.max().item()))
    assert [notes[f"{name}origin"] for name in "zyx"] == [count // 2 for count in shape]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"immersion": "air"}, "na must be below immersion"),
        ({"wavelength": 514}, "in um as length_unit says"),
        ({"depth": -1}, "depth must be zero or positive"),
        ({"depth": [1, 2]}, "single number"),
        ({"kind": "sted"}, "confocal"),
        ({"shape": (64, 64)}, "planes, rows, columns"),
        ({"shape": (9999, 99999, 99999)}, "memory"),
        ({"dipole": (0, 0, 0)}, "non-zero"),
        ({"polarization": "x"}, "excitation"),
        ({"excitation_wavelength": 0.4}, "confocal"),
        ({"zernike": {(2, 2): [0, 1]}}, "one stack"),
        ({"pinhole": 0.2}, "pinhole is only for"),
        ({"kind": "excitation", "pinhole": 1.0}, "pinhole is only for"),
        ({"kind": "confocal", "excitation_wavelength": 488}, "excitation_wavelength must be that of light"),
        ({"depth": 200, "working_distance": 130}, "hit the cover glass"),
        ({"cover_thickness": 400, "working_distance": 130}, "hit the cover glass"),
        ({"depth": 200, "design_immersion": 1.515}, "true working_distance"),
        ({"cover_thickness": 0, "cover_index": 1.5}, "cover_index would be ignored"),
        ({"design_cover_thickness": 0, "design_cover_index": 1.5}, "design_cover_index would be ignored"),
        ({"sample_index": "watter"}, "water"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, MemoryError), match=message):
        fr.psf(**{"na": 1.3, "wavelength": 0.5} | options)
