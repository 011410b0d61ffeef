"""Foci through layers and with aberration, spots and single points, each beside its target."""

import itertools
from importlib.metadata import version

import numpy as np
import pytest

import fastray as fr
from benchmarks.timing import best_seconds, milliseconds, ratio, seconds

OIL, WAVELENGTH = fr.AplanaticLens(1.3, 2700.0, 1.518), 0.514
X, Z = 0.04 * np.arange(-64, 65), 0.1 * np.arange(-32, 33)
VOLUMES = {
    "10 µm deep in water": ({"layers": fr.Layers([-10.0], [1.33])}, -1.9, 2),
    "astigmatism and coma": ({"illumination": fr.Illumination(zernike={(2, 2): 0.06, (3, -1): 0.04})}, 0.0, 10),
}


def volume(shift=0.0, **options):
    return fr.focal_field(OIL, WAVELENGTH, X[:, None, None], X[:, None], Z + shift, **options)


@pytest.mark.parametrize("name", VOLUMES)
def test_volume(target, name):
    options, shift, most = VOLUMES[name]
    grid, some = volume(shift, **options).E, np.arange(1, 65)
    points = fr.focal_field(OIL, WAVELENGTH, X[2 * some], X[some + 30], Z[some] + shift, rtol=1e-11, **options).E
    assert np.abs(grid[2 * some, some + 30, some] - points).max() < 1e-8 * np.abs(grid).max()
    job = f"a 129 × 129 × 65 volume, {name}"
    target(job, lambda: ratio(lambda: volume(shift, **options), volume), "× the plain lens's", at_most=most)


def test_spots(within):
    b, diameter = np.linspace(380, 560, 25)[:, None], np.linspace(400, 900, 20)

    def spots():
        return fr.focal_spot(fr.HyperbolicLens(400, b, 1.5, diameter), 1.55)

    spot = within("focal_spot of 500 hyperboloids", spots, 0.06)
    peak = fr.reference.hyperbolic_field(400, 380, 1.5, 400, 1.55, 0.0, 0.0, spot.focal_shift[0, :1])
    assert spot.peak_intensity[0, 0] == pytest.approx(np.vdot(peak, peak).real, rel=1e-7)


def test_single_point(within):
    calls = itertools.count()

    def hundred():
        for call in itertools.islice(calls, 100):
            na, x = 0.9 - 1e-9 * call, 0.003 * (call % 100)
            field = fr.focal_field(fr.AplanaticLens(na, 3600.0), 1.0, x, 0.2, 0.1).E
        return na, x, field

    na, x, field = within("100 single focal_field", hundred, 0.015)
    assert field == pytest.approx(fr.reference.aplanatic_field(na, 3600.0, 1.0, 1.0, x, 0.2, 0.1), abs=1e-4)


def compare(report, package, job, theirs, ours):
    """Returns the largest difference of two stacks of intensity, each relative to its peak."""
    difference = np.abs(np.subtract(*(stack / stack.max() for stack in (theirs(), ours())))).max()
    their_time, our_time = seconds(theirs), best_seconds(ours)
    figures = {"package": f"{package} {version(package)}", "job": job, "theirs": milliseconds(their_time)}
    figures |= {"fastray": milliseconds(our_time), "ratio": f"{their_time / our_time:,.0f}×"}
    report("Other packages, for a microscope", figures | {"results differ by": f"{difference:.0e}"})
    return difference


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("depth", [0.0, 10.0])
def test_psfmodels(report, depth):
    package = pytest.importorskip("psfmodels")
    optics = {"NA": 1.3, "ni0": 1.518, "ni": 1.518, "ng0": 1.518, "ng": 1.518, "ns": 1.33, "sf": 1}

    def theirs():
        return package.vectorial_psf(depth + Z, nx=129, dxy=0.04, pz=depth, wvl=WAVELENGTH, params=optics)

    def ours():
        # Its planes are counted from the paraxial focus.
        return fr.psf(1.3, WAVELENGTH, depth=depth, pixel_size=0.04, z_step=0.1, focus=depth * 1.518 / 1.33).values

    assert compare(report, "psfmodels", f"wide-field stack, {depth:g} µm deep in water", theirs, ours) < 0.03


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
def test_psf_generator(report):
    propagator = pytest.importorskip("psf_generator.propagators").VectorialSphericalPropagator
    optics = {"wavelength": 514, "na": 1.3, "n_i": 1.518, "n_i0": 1.518, "n_g": 1.518, "n_g0": 1.518, "n_s": 1.33}
    optics |= {"z_p": 10_000, "gibson_lanni": True, "apod_factor": True}
    grid = {"n_pix_pupil": 129, "n_pix_psf": 129, "pix_size": 40 * 128 / 129, "n_defocus": 65, "defocus_step": 100}

    def theirs():
        return (np.abs(propagator(**optics, **grid).compute_focus_field().numpy()) ** 2).sum(axis=1)

    def ours():
        return volume(-1.9, layers=fr.Layers([-10.0], [1.33])).intensity.T

    # Its model of the interface is not ours, so the difference is shown and not judged.
    assert np.isfinite(compare(report, "psf-generator", "focal volume, 10 µm deep in water", theirs, ours))
