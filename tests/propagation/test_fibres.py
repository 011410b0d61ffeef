"""Fibre devices against the shared table, coupled-mode theory and a ray matrix."""

import numpy as np
import pytest

import fastray as fr
from tests.propagation.devices import CASES, FIBRE, sections_of

CORE = fr.Rod(4.1, 1.4492, 1.444)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["what"])
def test_the_shared_devices(case):
    wave = fr.propagate(sections_of(case), case["wavelength"])
    end, expected = (wave.reflected, case["reflected"]) if "reflected" in case else (wave.transmitted, case["he11"])
    np.testing.assert_allclose(abs(end["HE11"]) ** 2, expected, atol=max(1e-3, case.get("change", 0)))
    assert np.all(wave.error <= 1e-3)
    assert np.all(abs(wave.lost_power) < 1e-3)
    if "strongest_other" in case:
        others = [abs(amplitude) ** 2 for name, amplitude in wave.transmitted.items() if name != "HE11"]
        assert max(others) == pytest.approx(case["strongest_other"], abs=max(1e-3, case["change"]))


def test_the_error_covers_a_tighter_solution():
    loose, tight = (fr.propagate(sections_of(CASES[1]), 1.55, rtol=rtol) for rtol in (1e-3, 5e-5))
    assert abs(loose.transmitted["HE11"] - tight.transmitted["HE11"]) < loose.error


@pytest.mark.parametrize(
    ("case", "span"), [(CASES[4], (1.5, 1.6)), (CASES[5], (1.5495, 1.5503)), (CASES[1], (1.5, 1.6))]
)
def test_a_band_meets_its_wavelengths_one_by_one(case, span):
    wavelength = np.linspace(*span, 201)
    band, some = (fr.propagate(sections_of(case), own) for own in (wavelength, wavelength[13::41]))
    for one, other in ((band.transmitted, some.transmitted), (band.reflected, some.reflected)):
        assert (abs(one["HE11"][13::41] - other["HE11"]) < band.error[13::41] + some.error).all()


def test_a_long_period_grating_follows_coupled_modes():
    swing, periods = 1e-4, 50
    mean, raised = (fr.LayeredRod([4.1, 62.5], [1.4492 + share * swing, 1.444]) for share in (0.5, 1))
    core, *_, cladding = (one for one in fr.solve_modes(mean, 1.55, 1, limit=9).values() if one.character == "HE")
    period, rho = 1.55 / (core.n_eff - cladding.n_eff), (np.arange(200) + 0.5) * 4.1 / 200
    x, y = rho[:, None] * np.cos([0.4, 0.4 + np.pi / 2]), rho[:, None] * np.sin([0.4, 0.4 + np.pi / 2])
    product = (core.field(x, y).E * cladding.field(x, y).E.conj()).sum(axis=(1, 2)).real @ rho * np.pi * 4.1 / 200
    # ωε₀/4 ∫ Δε E·E, for the first harmonic of a square wave.
    kappa = 2 * np.pi / 1.55 / (4 * 376.7303) * 2 * 1.4492 * swing / np.pi * product
    grating = fr.Repeat([fr.Section(raised, period / 2), fr.Section(FIBRE, period / 2)], periods)
    wave = fr.propagate([fr.Section(FIBRE, 0), grating], 1.55, rtol=3e-3)
    assert abs(wave.transmitted[cladding.name]) ** 2 == pytest.approx(np.sin(kappa * period * periods) ** 2, abs=5e-3)
    assert 0.05 < abs(wave.transmitted[cladding.name]) ** 2 < 0.95


def test_a_smooth_bragg_grating_follows_coupled_modes():
    swing, periods, mode = 5e-5, 4000, fr.solve_mode(CORE, 1.55)
    period = 1.55 / (2 * mode.n_eff)
    ripple = fr.Section(lambda z: fr.Rod(4.1, 1.4492 + swing * np.sin(2 * np.pi * z / period), 1.444), period)
    wave = fr.propagate(fr.Repeat(ripple, periods), 1.55)
    kappa = np.pi * swing * mode.power_fraction / 1.55
    assert abs(wave.reflected["HE11"]) == pytest.approx(np.tanh(kappa * period * periods), abs=1e-3)


def test_a_graded_lens_follows_its_ray_matrix():
    axis, rate, k = 1.46, 0.004, 2 * np.pi / 1.55
    lens = fr.GradedRod(50.0, lambda rho: axis * np.sqrt(1 - (rate * rho) ** 2), axis * np.sqrt(1 - (rate * 50) ** 2))
    # The lowest mode of a steeper parabola is a narrower Gaussian.
    source = fr.GradedRod(
        25.0, lambda rho: axis * np.sqrt(1 - (3 * rate * rho) ** 2), axis * np.sqrt(1 - (75 * rate) ** 2)
    )
    pitch, q = 2 * np.pi / rate, -1j / (3 * rate)
    wave = fr.propagate([fr.Section(source, 0), fr.Section(lens, pitch / 2)], 1.55)
    z, x = pitch * np.array([0.1, 0.25, 0.4]), np.linspace(0, 40, 161)[:, None]
    cosine, sine = np.cos(rate * z), np.sin(rate * z)
    waists = np.sqrt(2 / (k * axis * ((cosine - rate * sine * q) / (cosine * q + sine / rate)).imag))
    intensity = wave.field(x, 0, z).intensity
    np.testing.assert_allclose(
        np.sqrt(2 * (intensity * x**3).sum(axis=0) / (intensity * x).sum(axis=0)), waists, rtol=5e-3
    )


def test_a_nanofibre_s_adiabatic_limit():
    wave, z = fr.propagate(sections_of(CASES[1]), 1.55), np.array([0.0, 6000.0])
    for height, slope in zip(z, wave.adiabatic_limit(z), strict=True):
        scale = 0.08 ** (height / 15000)
        first, second = fr.solve_modes(
            fr.LayeredRod([4.1 * scale, 62.5 * scale], [1.4492, 1.444]), 1.55, 1, limit=2
        ).values()
        assert slope == pytest.approx(62.5 * scale * (first.beta - second.beta) / (2 * np.pi))


def test_light_that_is_cut_off_and_could_return_gives_a_warning():
    sections = [
        fr.Section(FIBRE, 1500, lambda z: 0.01 ** (z / 1500)),
        fr.Section(FIBRE, 1500, lambda z: 0.01 ** (1 - z / 1500)),
    ]
    with pytest.warns(fr.ToleranceWarning, match="cut-off"):
        wave = fr.propagate(sections, 1.55, rtol=5e-2)
    assert wave.lost_power > 0.1
    assert wave.error > 5e-2
