"""The same jobs in other packages. Each is skipped unless that package is installed."""

from importlib.metadata import version

import numpy as np
import pytest

import fastray as fr
from benchmarks.timing import best_seconds, milliseconds

# Their warnings are not ours to fail on.
pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.long]
V = np.linspace(1.2, 12, 200)
RADII = V / (2 * np.pi * np.sqrt(1.6**2 - 1))


@pytest.fixture
def compare(report):
    def run(package, job, theirs, ours):
        """Returns the largest difference of the results, relative to the largest result."""
        difference = np.abs(theirs() - ours()).max() / np.abs(ours()).max()
        their_time, our_time = best_seconds(theirs), best_seconds(ours)
        row = {"package": f"{package} {version(package)}", "job": job, "theirs": milliseconds(their_time)}
        row |= {"fastray": f"{1e3 * our_time:.2f} ms", "ratio": f"{their_time / our_time:,.0f}×"}
        report("Other packages", row | {"results differ by": f"{difference:.0e}"})
        return difference

    return run


def our_roots():
    return fr.solve_mode(fr.Rod(RADII, 1.6), 1.0).n_eff


def test_pyfibermodes(compare):
    package, unit = pytest.importorskip("PyFiberModes"), pytest.importorskip("PyFiberModes.units").ureg

    def root(radius):
        fiber = package.Fiber(wavelength=1.0 * unit.micrometer)
        fiber.add_layer("rod", radius * unit.micrometer, 1.6 * unit.dimensionless)
        fiber.add_layer("vacuum", np.inf * unit.micrometer, 1.0 * unit.dimensionless)
        fiber.initialize_layers()
        return float(fiber.get_effective_index(package.HE11))

    assert compare("PyFiberModes", "200 HE11 roots", lambda: np.array([*map(root, RADII)]), our_roots) < 1e-6


def test_anafibre(compare):
    rod = pytest.importorskip("anafibre").StepIndexFibre(1e-6, n_core=1.6, n_clad=1.0)
    assert compare("anafibre", "200 HE11 roots", lambda: rod.neff(1, 1, wl=1e-6 / RADII), our_roots) < 1e-6


def test_psf_generator(compare):
    propagator = pytest.importorskip("psf_generator.propagators").VectorialSphericalPropagator
    x, z = np.linspace(-3000, 3000, 129), np.linspace(-3250, 3250, 65)
    optics = {"wavelength": 1000, "na": 0.9, "n_i": 1.0, "n_i0": 1.0, "apod_factor": True}
    grid = {"n_pix_pupil": 65, "n_pix_psf": 129, "pix_size": 6000 / 129, "n_defocus": 65, "defocus_step": 100}

    def sample(field):
        return np.abs(field[::4, ::4, ::4]) / np.abs(field[64, 64, 32, 0])

    def theirs():
        return sample(propagator(**optics, **grid).compute_focus_field().numpy().transpose(3, 2, 0, 1))

    def ours():
        return sample(fr.focal_field(fr.AplanaticLens(0.9, 3.6e6), 1000.0, x[:, None, None], x[:, None], z).E)

    assert compare("psf-generator", "129 × 129 × 65 volume", theirs, ours) < 1e-3


def test_optiland(compare):
    package = pytest.importorskip("optiland.nonsequential")
    from optiland.coordinate_system import CoordinateSystem
    from optiland.materials import IdealMaterial

    count, cone = 100_000, fr.Cone(1.0, 20.0, 1.6, tip_radius=0.04)

    def theirs():
        scene, glass = package.NSQScene(), package.NSQMaterial(IdealMaterial(1.6))
        wall = package.CylindricalFrustumGeometry(1.0, cone.tip_radius, 0.0, 20.0)
        scene.add_component("wall", package.RefractiveComponent(CoordinateSystem(), wall, glass, package.VACUUM))
        beam = package.CollimatedSourceConfig(package.Spectrum.monochromatic(1.0), aperture_radius=1.0, medium=glass)
        scene.add_source("beam", CoordinateSystem(), beam)
        scene.add_detector("tip", CoordinateSystem(z=20.0), package.IrradianceDetectorConfig(0.08, 0.08, 256, 256))
        tip = scene.trace(count, max_depth=100, seed=0).detectors["tip"]
        # The detector is square. Its corners catch rays that have left through the wall: 0.020 of the power.
        on_tip = np.hypot(*np.meshgrid(tip.x_coords, tip.y_coords)) < cone.tip_radius
        return np.asarray(tip.irradiance)[on_tip].sum() * (0.08 / 256) ** 2

    def ours():
        return fr.trace_beam(cone, count, angle=0.0).tip_power

    # Optiland's standard error is 0.3%. It also forgets the polarisation at each bounce, which costs it 0.3%.
    assert compare("optiland", "100,000 rays in a cone", theirs, ours) < 0.015
