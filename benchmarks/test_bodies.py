"""The full-wave solver: antennas, a band, a large lens, a batch of cones, and shape gradients."""

from functools import partial

import numba
import numpy as np
import pytest

import fastray as fr
from benchmarks.timing import ratio, start_workers, threads
from tests.body.support import balance, cup, index_of
from tests.tables import read_cases

# In seconds on two cores: NGSolve 6.2 at degree 3, size 0.3 and two levels of grading, with no error estimate.
# The target is a third of that.
NGSOLVE = {"conical horn": 0.5, "lossy PTFE polyrod in a pipe": 0.4, "corrugated horn": 0.8}
ANTENNAS = {case["what"]: case for case in read_cases("antennas.json")}


def antenna(name):
    case = ANTENNAS[name]
    body = fr.Body([fr.Part(part["outline"], index_of(part["index"])) for part in case["parts"]])
    return body, fr.Port(case["port_radius"], case["port_z"])


def s11_and_gain(body, wavelength, port):
    solution = fr.solve(body, wavelength, port)
    return solution.s11, solution.pattern.gain(0.0)


@pytest.mark.parametrize("name", NGSOLVE)
def test_an_antenna(within, name):
    body, port = antenna(name)
    s11, gain = within(name, lambda: s11_and_gain(body, 1.0, port), NGSOLVE[name] / 3)
    assert s11 == pytest.approx(index_of(ANTENNAS[name]["s11"]), abs=1e-3)
    assert gain == pytest.approx(ANTENNAS[name]["gain_e_plane"][0], rel=2e-3)


@pytest.mark.long
@pytest.mark.parametrize("name", list(NGSOLVE)[:2])
def test_a_band_of_thirty_per_cent(target, name):
    (body, port), wavelengths = antenna(name), 1 / np.linspace(0.92, 0.92 * 1.15 / 0.85, 101)
    band, one, two = (partial(s11_and_gain, body, wavelengths[some], port) for some in (slice(None), 50, [7, 58]))
    np.testing.assert_allclose(band()[0][[7, 58]], two()[0], atol=1e-3)
    target(f"{name} at 101 frequencies", lambda: ratio(band, one), "solves", at_most=20)


@pytest.mark.long
def test_a_lens_antenna_thirty_wavelengths_wide(within):
    index, focal, edge = 1.6, 30.0, np.linspace(15, 0, 13)
    # The hyperbola that makes a plane wave of one from the horn's throat.
    depth = (np.sqrt(focal**2 + edge**2 * (index + 1) / (index - 1)) - focal) / (index + 1)
    top = focal + depth[0]
    lens = fr.Part([list(zip(edge, focal + depth, strict=True)), (0, top + 0.2), (15, top + 0.2)], index)
    solve = partial(fr.solve, fr.Body([cup([(0.4, -1.0), (0.4, 1.0), (15, top)]), lens]), 1.0, fr.Port(0.4, -1.0))
    solution = within("a lens antenna 30 wavelengths wide", solve, 30, memory=4e9)
    assert balance(solution) == pytest.approx(1, abs=1e-3)
    assert 0.4 < solution.pattern.gain(0.0) / (30 * np.pi) ** 2 < 0.9


@pytest.mark.long
@pytest.mark.parametrize("place", ["threads", "workers"])
def test_a_batch_of_cones(within, monkeypatch, place):
    call = partial(fr.radiate, fr.Cone(0.3, np.linspace(2.9, 3.1, 16), 2.1**0.5), 1.0)
    if place == "threads":
        monkeypatch.setenv("FASTRAY_PROCESSES", "0")
    with threads(min(2, numba.get_num_threads())):
        if place == "workers" and not start_workers(call):
            pytest.skip("there is no room for worker processes")
    assert within(f"16 full-wave cones on {place}", call, 0.36).error.max() <= 1e-3


def horn(radii):
    heights = np.linspace(1.2, 4.2, len(radii) + 1)[1:]
    return fr.Body([cup([(0.38, 0.0), (0.38, 1.2), *zip(radii, heights, strict=True)])])


def dbi(solution):
    return 10 * np.log10(solution.pattern.gain(0.0))


@pytest.mark.long
@pytest.mark.parametrize("count", [5, 50])
def test_a_gradient(target, count):
    radii, port = np.linspace(0.38, 1.41, count + 1)[1:], fr.Port(0.38)
    objective = fr.objective(horn, dbi, 1.0, port)
    assert objective(radii)[0] == dbi(fr.solve(horn(radii), 1.0, port))
    calls = partial(objective, radii), lambda: dbi(fr.solve(horn(radii), 1.0, port))
    target(f"a value and its gradient for {count} parameters", lambda: ratio(*calls), "solves", at_most=2.5)


@pytest.mark.long
def test_the_best_horn(within):
    case = read_cases("horn_optimum.json")
    call = partial(fr.optimize, horn, dbi, 1.0, fr.Port(0.38), case["start"], case["bounds"])
    assert within("the best horn of five radii", call, 10).value > case["best_dbi"] - 0.1


@pytest.mark.long
def test_an_echo_pattern_by_elements(target, monkeypatch):
    monkeypatch.setattr("fastray.body.solving._methods.takes_surface", lambda *_: False)
    body = fr.Body([fr.Part([(0, 0), (1.2, 0), (0, 3)], fr.PEC).coated(1.5 + 0.02j, 0.2)])

    def echo(theta):
        return lambda: fr.solve(body, 1.0, fr.PlaneWave(theta)).radar_cross_section

    many, one = echo(np.linspace(0, np.pi, 181)), echo(np.pi / 2)
    target("181 angles against broadside, by elements", lambda: ratio(many, one), "×", at_most=10)
