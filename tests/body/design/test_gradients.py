import numpy as np
import pytest

import fastray as fr
from fastray.body import Body, Dipole, Part, PlaneWave, Port, RingSlot, objective, solve
from fastray.body.design import _task
from fastray.body.sources import fed_body
from tests.body.support import cup, mie


def horn(p):
    return Body([cup([(0.36, 0.0), (0.36, 0.5), (p[0], p[1])], wall=p[2])])


def lossy_horn(p):
    return Body([cup([(0.36, 0.0), (0.36, 0.4), (p[0], 0.9)], index=p[1] * (1 + 1j), wall=0.2)])


def blob(p):
    return Body([Part([(0, 0), [(0.3, 0.0), (p[0], 0.2), (0.2, p[1]), (0, 0.6)]], p[2] + 1j * p[3])])


def overlapping(p):
    return Body([Part.sphere(p[0], 1.6), Part.tube(p[1], 0.1, fr.PEC, z=0.05, inner_radius=0.15)])


def taper(p):
    return fr.Taper([0, 0.4, 0.8, p[1]], [p[2], p[0], 0.15, 0.05], p[3] + 0.02j, smooth=True)


STATE = [0.0, 0.0]


def remembered(p):
    """The curve, the material and the measure all read the parameters behind the solver's back."""
    STATE[:] = p
    return Body([Part([lambda t: (STATE[0] * np.sin(np.pi * t), -0.2 * np.cos(np.pi * t))], lambda _: STATE[1])])


BLOB = [0.35, 0.45, 1.6, 0.05]
CASES = {
    "metal corners": (horn, [0.6, 1.0, 0.05], Port(0.36), lambda s: np.log(s.pattern.gain(0.0)) + s.s11.imag),
    "a thin wall": (lambda p: horn([*p, 1e-3]), [0.6, 1.0], Port(0.36), lambda s: s.pattern.co_polar_gain(-0.5, 0.7)),
    "peaks": (
        horn,
        [0.6, 1.0, 0.05],
        Port(0.36),
        lambda s: s.pattern.directivity + np.log(s.pattern.cross_polarization),
    ),
    "a real metal": (lossy_horn, [0.6, 2000.0], Port(0.36), lambda s: 100 * s.absorbed_power + s.reflected_power),
    "a curve and its index": (
        blob,
        BLOB,
        PlaneWave(),
        lambda s: s.scattering_cross_section * s.absorption_cross_section,
    ),
    "an oblique wave": (
        lambda p: blob([*p, 1.6, 0]),
        BLOB[:2],
        PlaneWave(0.3, "left"),
        lambda s: s.radar_cross_section,
    ),
    "crossing outlines": (overlapping, [0.3, 0.4], PlaneWave(), lambda s: s.pattern.far_field(1.0, 0.5)[1].real),
    "fields": (
        lambda p: blob([*p, 1.6, 0]),
        BLOB[:2],
        PlaneWave(),
        lambda s: s.field([0, 0.5], 0.3, [0.9, 4]).intensity.sum(),
    ),
    "a field inside": (
        lambda p: blob([*p, 0.45, 1.6, 0]),
        BLOB[:1],
        PlaneWave(),
        lambda s: s.field(0.1, 0.1, 0.2).poynting[2],
    ),
    "a beam": (blob, BLOB, fr.GaussianBeam(0.7), lambda s: s.radiated_power * s.pattern.gain(0.0)),
    "a dipole": (blob, BLOB, Dipole(-0.2, "x"), lambda s: s.purcell_factor + s.pattern.gain(0.3) + s.absorbed_power),
    "a slot": (lambda p: blob([*p, 1.6, 0]), BLOB[:2], RingSlot(0.15), lambda s: s.pattern.gain(0.2)),
    "a taper and its rod": (
        taper,
        [0.22, 1.2, 0.3, 1.5],
        "HE11",
        lambda s: s.pattern.gain([0, 2.0]).sum() + 50 * s.s11.real,
    ),
    "the body": (
        blob,
        BLOB,
        PlaneWave(),
        lambda s: s.radiated_power / s.body.bounds[0] ** 2 * s.body.parts[0].index.real,
    ),
    "a point that follows the body": (
        lambda p: Body([Part.sphere(p[0], 1.5)]),
        [0.3],
        PlaneWave(),
        lambda s: s.field(0, 0, 3 * s.body.bounds[2]).intensity,
    ),
    "the source": (taper, [0.22, 1.2, 0.3, 1.5], "HE11", lambda s: s.pattern.gain(0.0) / s.source.radius**2),
    "the surroundings": (
        lambda p: Body([Part.sphere(p[0], 1.9)], p[1]),
        [0.2, 1.3],
        PlaneWave(),
        lambda s: s.scattering_cross_section / s.body.outer_index,
    ),
    "what build has left": (remembered, [0.2, 1.5], PlaneWave(), lambda s: s.radar_cross_section / STATE[0] ** 3),
    "a solve within the measure": (
        lambda p: Body([Part.sphere(p[0], 1.5)]),
        [0.2],
        PlaneWave(),
        lambda s: s.radar_cross_section - solve(s.body, 2.0, s.source).radar_cross_section,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_gradient_is_that_of_central_differences(name):
    build, start, source, measure = CASES[name]

    def value(parameters):
        body, fed = fed_body(build(parameters), source)
        return measure(solve(body, 1.0, fed, 1e-4))

    found, gradient = objective(build, measure, 1.0, source, 1e-4)(start)
    assert found == pytest.approx(value(start), rel=1e-9)
    # One direction that moves every parameter, and by as much as moves the measure alike.
    step = np.sign(gradient) * np.minimum(np.abs(gradient * start).max() / np.abs(gradient), np.abs(start) * 5) * 2e-3
    assert (value(start + step) - value(start - step)) / 2 == pytest.approx(gradient @ step, rel=3e-3)


def test_a_spheres_gradient_is_mies_over_a_band():
    wavelengths, start = np.array([0.9, 1.0, 1.2]), np.array([0.4, 1.5, 0.1])

    def exact(p):
        return sum(mie(p[0], p[1] + 1j * p[2], 2 * np.pi / one) @ [1, 2, 3] * one for one in wavelengths)

    def measure(s):
        return (s.scattering_cross_section + 2 * s.absorption_cross_section + 3 * s.radar_cross_section) @ s.wavelength

    value, gradient = objective(
        lambda p: Body([Part.sphere(p[0], p[1] + 1j * p[2])]), measure, wavelengths, PlaneWave()
    )(start)
    assert value == pytest.approx(exact(start), rel=1e-4)
    np.testing.assert_allclose(
        gradient, [(exact(start + h) - exact(start - h)) / 2e-6 for h in 1e-6 * np.eye(3)], rtol=1e-3
    )


def test_the_adjoint_agrees_with_differences_on_the_moving_mesh_and_needs_none(monkeypatch):
    build, start, source, measure = CASES["metal corners"]
    differences = objective(build, lambda s: measure(s) + 0 * s.mesh_lines().size, 1.0, source)(start)[1]
    monkeypatch.delattr(_task.Trial, "_values_on_moved")
    np.testing.assert_allclose(objective(build, measure, 1.0, source)(start)[1], differences, rtol=2e-3)


def figures(s):
    pattern, beam = s.pattern, s.gaussian_beam
    return [
        *pattern.beamwidth([0, 1]),
        pattern.side_lobe_level(),
        pattern.cross_polarization,
        s.phase_center(),
        s.phase_center(0.3, 0.2),
        s.reflector_efficiency(0.5),
        s.reflector_efficiency(0.4, s.phase_center(0.6)),
        s.aperture_efficiency(),
        s.gaussicity,
        beam.waist,
        beam.z,
    ]


def lobes(s):
    return [
        s.pattern.peak_angle,
        s.pattern.beamwidth(),
        s.pattern.side_lobe_level(),
        s.pattern.gain(s.pattern.peak_angle / 2),
    ]


@pytest.mark.parametrize(
    ("build", "start", "source", "measure"),
    [
        (lambda p: Body([Part.horn(0.38, p[0], p[1])]), [1.2, 2.0], Port(0.38), figures),
        (
            lambda p: Body([Part([(0, p[0]), (p[1], 0.3), (p[1], 0.9), (0, 0.9)], fr.PEC)]),
            [0.75, 1.2],
            Dipole(0, "x"),
            figures,
        ),
        (lambda p: Body([Part.horn(0.5, p[0], p[1])]), [1.2, 2.0], Port(0.5, mode="TM01"), lobes),
        (lambda p: Body([Part.tube(p[0], p[1], 1.5)]), [0.5, 0.3], PlaneWave(0.4), lobes),
    ],
    ids=["a horn", "a beam along -z", "a conical beam", "a leaning beam"],
)
def test_every_figure_of_a_beam_has_an_adjoint(monkeypatch, build, start, source, measure):
    monkeypatch.delattr(_task.Trial, "_values_on_moved")
    task = _task.Task.checked(build, {"first": lambda s: 0.0, "all": measure}, 1.0, source, 1e-4)
    gradients, step = _task.Trial(task, np.array(start)).gradients()[1:], np.array([2e-3, 3e-3])
    above, below = (np.array(measure(solve(build(start + side * step), 1.0, source, 1e-4))) for side in (1, -1))
    np.testing.assert_array_less(np.abs(gradients @ step - (above - below) / 2), 5e-3 * np.abs(gradients) @ step)


def test_a_loss_that_starts_from_zero_has_its_gradient():
    build, measure = lambda p: Body([Part.sphere(0.2, 1.5 + 1j * p[0])]), lambda s: 1 + s.absorption_cross_section
    gradient = objective(build, measure, 1.0, PlaneWave())([0.0])[1]
    assert gradient[0] == pytest.approx(mie(0.2, 1.5 + 1e-6j)[1] / 1e-6, rel=2e-3)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"build": 3}, TypeError, "build must be a function"),
        ({"build": lambda p: Part.sphere(p[0], 1.5)}, TypeError, "what build returns must be a Body"),
        ({"measure": lambda s: s.pattern.gain([0, 1])}, ValueError, "measure must return one real number"),
        ({"measure": lambda s: s.pattern.far_field(0)[0]}, ValueError, "one real number.*complex"),
        ({"measure": lambda s: np.nan}, ValueError, "finite"),
        ({"source": PlaneWave([0, 1])}, ValueError, "single"),
        ({"build": lambda p: Body([Part.sphere(0.1, 1.5)] * (1 + (p[0] > 0.1)))}, ValueError, "same parts"),
    ],
)
def test_what_cannot_be_differentiated_is_named(changes, error, message):
    arguments = {"build": lambda p: Body([Part.sphere(p[0], 1.5)]), "measure": lambda s: s.radar_cross_section}
    with pytest.raises(error, match=message):
        objective(**{**arguments, "wavelength": 1.0, "source": PlaneWave(), **changes})([0.1])
