"""The surface-integral method: its ring kernels, reflectors, lenses and balls, an echo pattern, and a refusal."""

import numpy as np
import pytest

import fastray as fr
from benchmarks.timing import ratio
from fastray.body.surface._rings import ring_kernels, wave_of
from tests.body.support import balance, cross_sections, index_of, mie
from tests.body.surface.test_surface_method import LARGE, tabled_body, tabled_miss
from tests.tables import read_cases

HORN, PORT = fr.Part.horn(0.38, 1.0, 4.2), fr.Port(0.38)


def numpy_kernels(gap, product, order=1, nepers=12.0, block=64):
    """The midpoint rule, with as few nodes for each block as ours has, and matrix products for the sums."""
    out = np.empty((6, gap.size), complex)
    for start in range(0, gap.size, block):
        d2, p = gap[start : start + block, None], product[start : start + block, None]
        fastest, nearest = (
            np.max(2 * p / (np.sqrt(d2) + np.sqrt(d2 + 4 * p))),
            2 * np.arcsinh(np.sqrt(d2 / p).min() / 2),
        )
        count = int((fastest + order + 0.4 * nepers * np.cbrt(fastest) + (nepers + 4) / nearest) / 2) + 3
        psi = (np.arange(count) + 0.5) * np.pi / count
        chord, even = 4 * np.sin(psi / 2) ** 2, np.cos(order * psi)
        weights = np.column_stack([even, chord / 2 * even, np.sin(psi) * np.sin(order * psi)]) / (2 * count)
        distance = np.sqrt(d2 + p * chord)
        near = 1 / distance
        real, imaginary = np.cos(distance) * near, np.sin(distance) * near
        out[:3, start : start + block] = (real @ weights + 1j * (imaginary @ weights)).T
        real, imaginary = -near * (near * real + imaginary), near * (real - near * imaginary)
        out[3:, start : start + block] = (real @ weights + 1j * (imaginary @ weights)).T
    return out


def test_the_ring_kernels(target):
    """Between the rings of a dish 100 wavelengths wide and those of its subreflector."""
    rho = np.linspace(1, 314, 400)
    dish, other = rho + 1j * rho**2 / 880, rho[:128] / 2 + 195j
    gap, product = np.abs(dish[:, None] - other).ravel() ** 2, np.outer(rho, other.real).ravel()
    wave = wave_of(1, 1, 12)
    np.testing.assert_allclose(ring_kernels(wave, gap, product), numpy_kernels(gap, product), atol=1e-9)
    calls = lambda: numpy_kernels(gap, product), lambda: ring_kernels(wave, gap, product)
    target("ring kernels against NumPy", lambda: ratio(*calls), "×", at_least=30)


def warm_up():
    body, port = tabled_body(LARGE[1])
    return fr.solve(body, 1.0, port).pattern.gain(0.0)


@pytest.mark.parametrize(("case", "seconds"), [(LARGE[3], 2.5), (LARGE[2], 2.0)], ids=["Cassegrain", "coated lens"])
def test_a_tabled_antenna(within, case, seconds):
    body, port = tabled_body(case)
    solution = within(case["what"], lambda: fr.solve(body, 1.0, port), seconds=seconds, memory=1e9, warm_up=warm_up)
    assert tabled_miss(solution, case) < 1e-3


@pytest.mark.long
@pytest.mark.parametrize("case", read_cases("large_spheres.json"), ids=lambda case: str(case["radii"]))
def test_a_tabled_ball(within, case):
    layers = zip(case["radii"][::-1], case["indices"][::-1], strict=True)
    body, name = fr.Body([fr.Part.sphere(r, index_of(n)) for r, n in layers]), f"a ball of radii {case['radii']}"
    seconds, memory = (40, 4e9) if case["radii"] == [250] else (10, 2e9)
    solution = within(
        name, lambda: fr.solve(body, 1.0, fr.PlaneWave()), seconds=seconds, memory=memory, warm_up=warm_up
    )
    scattering, absorption, radar = cross_sections(solution)
    assert [scattering, absorption] == pytest.approx([case["scattering"], case["absorption"]], rel=1e-3)
    assert radar == pytest.approx(case["radar"], rel=2e-3)


def cassegrain(width):
    focus = 0.35 * width
    return [
        HORN,
        fr.Part.paraboloid(width / 2, focus, z=0.2 * width),
        fr.Part.hyperboloid(width / 12, (3, 0.2 * width), 0.16 * width),
    ]


def coated_lens(width):
    return [HORN, fr.Part.lens(width / 2, 0.9 * width, 1.53 + 3e-4j, edge=0.2).coated(1.237, 0.202)]


@pytest.mark.long
@pytest.mark.parametrize(("parts", "width"), [(cassegrain, 400), (coated_lens, 150)], ids=["Cassegrain", "coated lens"])
def test_the_largest_antennas(within, parts, width):
    body, name = fr.Body(parts(width)), f"a horn and a {parts.__name__} of {width} wavelengths"
    solution = within(name, lambda: fr.solve(body, 1.0, PORT), seconds=60, memory=4e9, warm_up=warm_up)
    assert solution.error < 1e-3
    assert balance(solution) == pytest.approx(1, abs=1e-3)


@pytest.mark.long
def test_an_echo_pattern(target):
    body = fr.Body([fr.Part.sphere(10.0, fr.PEC)])

    def echo(theta):
        return fr.solve(body, 1.0, fr.PlaneWave(theta)).radar_cross_section

    angles = np.linspace(0, np.pi, 181)
    np.testing.assert_allclose(echo(angles), mie(10.0, fr.PEC)[2], rtol=2e-3)
    target("181 angles over broadside", lambda: ratio(lambda: echo(angles), lambda: echo(np.pi / 2)), "×", at_most=5)


def test_a_refusal(within):
    def refused():
        with pytest.raises(ValueError, match="of memory"):
            fr.solve(fr.Body(coated_lens(1000)), 1.0, PORT)

    within("refusing a lens of 1000 wavelengths", refused, seconds=2)
