"""Stepped bores by mode matching, against the finite elements on the whole body."""

import pickle
from contextlib import contextmanager
from itertools import pairwise
from unittest import mock

import numpy as np
import pytest

import fastray as fr
from fastray.body.solving._matched import Matched
from tests.body.support import THETA, balance, distance, index_of
from tests.tables import read_cases

CASES = {case["what"]: case for case in read_cases("networks.json")}
COPPER = 3000 + 3000j


@pytest.fixture(autouse=True)
def _short_bores_are_joined(monkeypatch):
    monkeypatch.setattr("fastray.body.ports._joint._FEWEST_STEPS", 2)
    monkeypatch.setattr("fastray.body.ports._joint._SHARING", 1)


@contextmanager
def by_elements():
    with (
        mock.patch("fastray.body.ports._joint.bore_of", return_value=None),
        mock.patch("fastray.body.solving._matched.bore_of", return_value=None),
    ):
        yield


def is_matched(network):
    return all(isinstance(one, Matched) for one in network._origin.outcomes)


def is_joined(solution):
    return all(one.reading.feed.terminals[0].joint for one in solution._outcomes)


def carved(rows, metal=fr.PEC, is_open=False, sense=1):
    """A block with a tube cut out for each row of inner radius, outer radius, length and index."""
    ends = np.cumsum([0, *(row[2] for row in rows)])
    spans = [(-0.1, ends[-1] + 0.1 * (not is_open)), *pairwise(ends)]
    radii = [(0, max(row[1] for row in rows) + 0.1), *(row[:2] for row in rows)]
    parts = [
        fr.Part([(a, sense * low), (b, sense * low), (b, sense * high), (a, sense * high)], index)
        for (a, b), (low, high), index in zip(radii, spans, [metal, *(row[3] for row in rows)], strict=True)
    ]
    return fr.Body(parts), sense * ends[-1]


def ports_of(rows, end, *modes):
    first = [fr.Port(rows[0][1], 0, mode, rows[0][0]) for mode in modes]
    return first + [fr.Port(rows[-1][1], end, mode, rows[-1][0], "-z") for mode in modes]


def random_rows(seed, count, coaxial=False):
    random = np.random.default_rng(seed)
    inner = random.choice([0.05, 0.1, 0.15], count) * coaxial
    outer, lengths = random.choice([0.3, 0.45, 0.452, 0.6, 0.75], count), random.choice([0.01, 0.1, 0.25], count)
    rows = list(zip(inner, outer, lengths, random.choice([1, 1, 1, 1.4], count), strict=True))
    return [(0.1 * coaxial, 0.5, 0.3, 1.0), *rows, (0.1 * coaxial, 0.55, 0.3, 1.0)]


@pytest.mark.parametrize("name", [name for name in CASES if "bead" not in name and "horns" not in name])
def test_the_reference_pipes(name):
    case = CASES[name]
    body = fr.Body([fr.Part(part["outline"], index_of(part["index"])) for part in case["parts"]])
    network = fr.s_matrix(body, case["wavelength"], [fr.Port(**port) for port in case["ports"]])
    assert is_matched(network)
    assert np.all(np.abs(network.s - np.array(case["s"]) @ [1, 1j]).max(axis=(1, 2)) < network.error)


@pytest.mark.parametrize(
    ("seed", "modes", "metal"),
    [(0, ("TE11", "TM11", "TM01", "TE01"), fr.PEC), (1, ("TEM", "TE11"), fr.PEC), (2, ("TE11",), COPPER)],
)
def test_a_random_closed_bore(seed, modes, metal):
    rows = random_rows(seed, 3, coaxial="TEM" in modes)
    rows[2] = (*rows[2][:3], lambda wavelength: 1.2 + 0.2 / wavelength + 0.01j)
    body, end = carved(rows, metal)
    ports = ports_of(rows, end, *modes)[:: (-1) ** seed]
    network = fr.s_matrix(body, 1.05, ports)
    with by_elements():
        other = fr.s_matrix(body, 1.05, ports)
        slope = other._slope
    assert (is_matched(network), is_matched(other)) == (True, False)
    assert np.abs(network.s - other.s).max() < network.error + other.error
    assert network._slope == pytest.approx(slope, abs=5e-3 * np.abs(slope).max())
    for own, plane in zip(network._planes, other._planes, strict=True):
        assert own.omitted == pytest.approx(plane.omitted, abs=2e-3)
        assert own.echo == pytest.approx(plane.echo, abs=1e-6)


def test_a_bore_is_found_however_it_is_drawn():
    rows = [(0, 0.4, 0.5, 1.0), (0, 0.2, 0.1, 1.0), (0, 0.4, 0.5, 1.0)]
    ports, tube = ports_of(rows, 1.1, "TE11"), fr.Part.tube
    shell = [
        tube(0.6, 0.1, fr.PEC, -0.1),
        tube(0.5, 1.1, fr.PEC, 0, 0.4),
        fr.Part.sphere(0.1, 2.0, 3),
        tube(0.5, 1, fr.PEC, 1.1),
    ]
    iris = fr.Part([(0.2, 0.5), (0.4, 0.5), (0.7, 0.52), (0.4, 0.6), lambda t: (0.3 - 0.1 * t, 0.6 + 0 * t)], fr.PEC)
    networks = [fr.s_matrix(body, 1.0, ports) for body in (carved(rows)[0], fr.Body([*shell, iris]))]
    assert all(map(is_matched, networks))
    assert networks[0].s == pytest.approx(networks[1].s, abs=1e-9)


@pytest.mark.parametrize(
    "extra",
    [
        fr.Part([(0.4, 0.4), (0.4, 0.6), (0.2, 0.5)], fr.PEC),
        fr.Part.tube(0.2, 0.1, 1.5, 0.4),
        fr.Part.tube(0.3, 0.1, fr.PEC, 0.4, 0.2),
        fr.Part([(0.4, 0.5), (0.48, 0.5), (0.48, 0.3), (0.44, 0.3), (0.44, 0.45), (0.4, 0.45)], 1.0),
        fr.Part.tube(0.6, 0.05, 1.0, 0.5),
        fr.Part.tube(0.4, 0.2, COPPER, 0.4, 0.3),
    ],
    ids=["wedge", "bead", "ring", "choke", "gap", "two metals"],
)
def test_what_is_no_stepped_bore_takes_the_elements(extra):
    rows = [(0, 0.4, 1.0, 1.0)]
    assert not is_matched(fr.s_matrix(fr.Body([*carved(rows)[0].parts, extra]), 1.0, ports_of(rows, 1.0, "TE11"), 1e-2))


def test_a_metal_film_is_not_taken_as_a_wall():
    rows = [(0, 0.4, 0.3, 1.0), (0, 0.2, 1e-4, 1.0), (0, 0.4, 0.3, 1.0)]
    body, end = carved(rows, COPPER)
    assert not is_matched(fr.s_matrix(body, 1.0, ports_of(rows, end, "TE11"), 1e-2))


def test_a_flush_port_and_a_short():
    body, port = carved([(0, 0.6, 0.4, 1.0), (0, 0.3, 0.2, 1.5)])[0], fr.Port(0.4)
    network = fr.s_matrix(body, 1.0, [port])
    assert is_matched(network)
    assert network.s[0, 0] == pytest.approx(fr.solve(body, 1.0, port).s11, abs=1e-3)


def test_halves_with_all_their_modes_cascade_to_the_whole():
    rows = [(0, 0.4, 0.3, 1.0), (0, 0.25, 0.05, 1.0), (0, 0.5, 0.04, 1.0)]
    halves = []
    for own, modes in ((rows, ("TE11", "all")), (rows[::-1], ("all", "TE11"))):
        body, end = carved(own)
        halves.append(fr.s_matrix(body, 1.0, [ports_of(own, end, mode)[side] for side, mode in enumerate(modes)]))
    body, end = carved(rows + rows[::-1])
    assert all(map(is_matched, halves))
    assert fr.cascade(*halves).s == pytest.approx(fr.s_matrix(body, 1.0, ports_of(rows[:1], end, "TE11")).s, abs=1e-3)


@pytest.mark.parametrize(("seed", "mode", "sense"), [(0, "TE11", 1), (1, "TEM", -1), (2, "TM01", 1), (4, "TE01", -1)])
def test_a_random_open_bore(seed, mode, sense):
    rows = random_rows(seed, 3, coaxial=mode == "TEM")
    body, end = carved(rows, is_open=True, sense=sense)
    body = fr.Body([*body.parts, fr.Part.sphere(0.3, 1.5 + 0.05j, end + sense * 0.4)], 1.0)
    port, wavelength = (
        fr.Port(0.5, 0, mode, rows[0][0], "+z" if sense > 0 else "-z", "left"),
        0.62 if mode == "TE01" else 0.83,
    )
    solution = fr.solve(body, wavelength, port)
    with by_elements():
        other = fr.solve(body, wavelength, port)
        z = np.linspace(0.013, 1.1, 23) * end
        field = other.field(0.19, 0.1, z)
    assert (is_joined(solution), is_joined(other)) == (True, False)
    assert solution.returning_modes == pytest.approx(other.returning_modes, abs=1e-3)
    assert solution.absorbed_power_by_part == pytest.approx(other.absorbed_power_by_part, abs=1e-3)
    gains = [np.sqrt(one.pattern.gain(THETA, 0.4)) for one in (solution, other)]
    assert gains[0] == pytest.approx(gains[1], abs=1e-3 * gains[1].max())
    own = pickle.loads(pickle.dumps(solution)).field(0.19, 0.1, z)
    assert max(distance(own.E, field.E), distance(own.H, field.H)) < 3e-3


def test_a_band_of_a_corrugated_horn():
    body, wavelengths = fr.Body([fr.Part.corrugated_horn(0.45, 0.8, 1.6, 8, 0.25)], 1.2), np.linspace(1.0, 1.2, 24)
    band = fr.solve(body, wavelengths, fr.Port(0.45))
    with by_elements():
        other = fr.solve(body, wavelengths[[5, 14]], fr.Port(0.45))
    assert is_joined(band)
    assert band.s11[[5, 14]] == pytest.approx(other.s11, abs=1e-3)
    assert band.pattern.gain(0.0)[[5, 14]] == pytest.approx(other.pattern.gain(0.0), rel=2e-3)
    assert balance(band) == pytest.approx(1, abs=1e-3)


def test_two_corrugated_horns_face_to_face():
    horn = fr.Part.corrugated_horn(0.45, 0.6, 0.6, 3, 0.25)
    body = fr.Body([horn, fr.Part(horn.points * [1, -1] + [0, 3.5], fr.PEC)])
    ports = [
        fr.Port(0.45),
        fr.Port(0.45, 0, "TM11"),
        fr.Port(0.45, 3.5, facing="-z"),
        fr.Port(0.45, 3.5, "TM01", facing="-z"),
    ]
    network = fr.s_matrix(body, 0.9, ports)
    with by_elements():
        other = fr.s_matrix(body, 0.9, ports)
        slope = other._slope
    assert all(one.joint for one in network._origin.outcomes[0].reading.feed.terminals)
    assert network.s == pytest.approx(other.s, abs=1e-3)
    assert network._slope == pytest.approx(slope, abs=5e-3 * np.abs(slope).max())
