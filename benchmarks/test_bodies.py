"""The full-wave solver: antennas, a band, a large lens, a batch of cones, and shape gradients."""

import tracemalloc

import numpy as np
import pytest

import fastray as fr
from benchmarks.timing import best_in_turns, best_seconds, milliseconds, root_time, seconds, start_workers
from tests.body.support import balance, cup, index_of
from tests.tables import read_cases

# In seconds on two cores: NGSolve 6.2 at degree 3, size 0.3 and two levels of grading, with no error estimate.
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
def test_an_antenna(report, name):
    body, port = antenna(name)
    s11, gain = s11_and_gain(body, 1.0, port)
    assert s11 == pytest.approx(index_of(ANTENNAS[name]["s11"]), abs=1e-3)
    assert gain == pytest.approx(ANTENNAS[name]["gain_e_plane"][0], rel=2e-3)
    one = best_seconds(lambda: s11_and_gain(body, 1.0, port), budget=1.0)
    row = {"antenna": name, "solve": milliseconds(one), "NGSolve's over it (target 3)": f"{NGSOLVE[name] / one:.1f}×"}
    report("Full-wave antennas", row)


@pytest.mark.parametrize("name", list(NGSOLVE)[:2])
def test_a_band_of_thirty_per_cent(report, name):
    (body, port), found = antenna(name), []
    wavelengths = 1 / np.linspace(0.92, 0.92 * 1.15 / 0.85, 101)
    one = best_seconds(lambda: s11_and_gain(body, wavelengths[50], port), budget=0.5)
    band = seconds(lambda: found.extend(s11_and_gain(body, wavelengths, port)))
    np.testing.assert_allclose(found[0][[7, 58]], s11_and_gain(body, wavelengths[[7, 58]], port)[0], atol=1e-3)
    report("101 frequencies", {"antenna": name, "time": milliseconds(band), "target 20": f"{band / one:.1f} solves"})


def test_a_lens_antenna_thirty_wavelengths_wide(report):
    index, focal, edge = 1.6, 30.0, np.linspace(15, 0, 13)
    # The hyperbola that makes a plane wave of one from the horn's throat.
    depth = (np.sqrt(focal**2 + edge**2 * (index + 1) / (index - 1)) - focal) / (index + 1)
    top = focal + depth[0]
    lens = fr.Part([list(zip(edge, focal + depth, strict=True)), (0, top + 0.2), (15, top + 0.2)], index)
    body, found = fr.Body([cup([(0.4, -1.0), (0.4, 1.0), (15, top)]), lens]), []
    tracemalloc.start()
    try:
        time = seconds(lambda: found.append(fr.solve(body, 1.0, fr.Port(0.4, -1.0))))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert balance(found[0]) == pytest.approx(1, abs=1e-3)
    assert 0.4 < found[0].pattern.gain(0.0) / (30 * np.pi) ** 2 < 0.9
    report(
        "A lens antenna 30 wavelengths wide",
        {"time (target 30 s)": f"{time:.1f} s", "arrays (target 4 GB)": f"{peak / 1e9:.1f} GB"},
    )


@pytest.mark.parametrize("place", ["threads", "workers"])
def test_a_batch_of_cones(report, monkeypatch, place):
    cones = fr.Cone(0.3, np.linspace(2.9, 3.1, 16), 2.1**0.5)
    if place == "threads":
        monkeypatch.setenv("FASTRAY_PROCESSES", "0")
    elif not start_workers(lambda: fr.radiate(cones, 1.0)):
        pytest.skip("there is no room for worker processes")
    assert fr.radiate(cones, 1.0).error.max() <= 1e-3
    each, root = best_in_turns(lambda: best_seconds(lambda: fr.radiate(cones, 1.0)) / 16, root_time.__wrapped__)
    report(
        "Full-wave cones",
        {"on": place, "each": milliseconds(each), "in 100,000 root times (target 8)": f"{1e5 * root / each:.1f}"},
    )


def horn(radii):
    heights = np.linspace(1.2, 4.2, len(radii) + 1)[1:]
    return fr.Body([cup([(0.38, 0.0), (0.38, 1.2), *zip(radii, heights, strict=True)])])


def dbi(solution):
    return 10 * np.log10(solution.pattern.gain(0.0))


@pytest.mark.parametrize("count", [5, 50])
def test_a_gradient(report, count):
    radii, port = np.linspace(0.38, 1.41, count + 1)[1:], fr.Port(0.38)
    objective = fr.objective(horn, dbi, 1.0, port)
    assert objective(radii)[0] == dbi(fr.solve(horn(radii), 1.0, port))
    one, both = (
        best_seconds(call, 1.0) for call in (lambda: dbi(fr.solve(horn(radii), 1.0, port)), lambda: objective(radii))
    )
    report(
        "A value and its gradient",
        {"parameters": str(count), "time": milliseconds(both), "target 2.5": f"{both / one:.1f} solves"},
    )


def test_the_best_horn(report):
    case, found = read_cases("horn_optimum.json"), []
    time = seconds(lambda: found.append(fr.optimize(horn, dbi, 1.0, fr.Port(0.38), case["start"], case["bounds"])))
    assert found[0].value > case["best_dbi"] - 0.1
    report(
        "The best horn",
        {
            "time (target 10 s)": f"{time:.1f} s",
            "designs": str(len(found[0].history)),
            "gain": f"{found[0].value:.2f} dBi",
        },
    )
