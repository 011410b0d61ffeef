"""Every wavelength of a band is within the tolerance, and a hard one costs the others nothing."""

import numpy as np
import pytest

import fastray as fr
from fastray.body import Body, Part, PlaneWave, Port, solve
from fastray.body.operator import System
from tests.body.support import ball, cross_sections, mie

C = 299.792458
TABLE = np.linspace(1, 1.4, 81)


def with_line(rows, values, background=1.5 + 1e-3j):
    index = np.full(TABLE.size, background)
    index[rows] += values
    return fr.Material.table(TABLE, index)


@pytest.mark.parametrize(
    ("radius", "index", "band"),
    [
        (0.025, fr.material("silver"), np.linspace(0.33, 0.5, 101)),
        (1.0, fr.material("water"), np.linspace(2.4, 3.6, 101)),
        (0.5, with_line([32, 33, 34], [0.02j, 0.08j, 0.02j]), TABLE),
        (0.5, with_line([7, 61], [1e-3, -2e-3]), TABLE),
        (0.3, with_line([45], [2e-4], 1.01 + 1e-4j), TABLE),
        (0.3, with_line(np.arange(81), np.random.default_rng(0).uniform(0, 0.02, 81)), TABLE),
        (0.3, lambda w: np.sqrt(2.25 + 1e-4 / (1 / 1.2**2 - w**-2 - 1e-3j)), TABLE),
        (0.45, 3.4 + 1e-6j, np.linspace(1, 1.3, 150)),
        (0.2, fr.Material.conductor(1e4, "mm"), np.linspace(1, 1.3, 20)),
    ],
    ids=["silver", "water", "line", "two rows", "weak contrast", "noise", "Lorentz", "high Q", "poor metal"],
)
def test_each_wavelength_has_mies_cross_sections(radius, index, band):
    found = cross_sections(solve(ball(radius, index), band, PlaneWave()))
    exact = np.transpose([mie(radius, index(one) if callable(index) else index, 2 * np.pi / one) for one in band])
    assert (np.abs(found - exact) <= 2e-3 * exact + np.outer([0, 2e-9, 1e-4], exact[0])).all()


def shorted_filter():
    steps = [
        (1.3, 5),
        (0.7, 0.2),
        (1.3, 2),
        (0.5, 0.2),
        (1.3, 2.14),
        (0.5, 0.2),
        (1.3, 2),
        (0.7, 0.2),
        (1.3, 6.502670537),
    ]
    z = np.cumsum([0, *(length for _, length in steps)])
    bore = [(radius, end) for number, (radius, _) in enumerate(steps) for end in z[number : number + 2]]
    return Body([Part.tube(1.6, z[-1] + 0.6, fr.PEC, -0.3), Part([(0, 0), *bore, (0, z[-1])], 1.0)])


def test_a_trapped_mode_refines_only_its_own_wavelength_and_meets_a_loose_tolerance(monkeypatch):
    sizes, factor = [], System.__init__
    monkeypatch.setattr(System, "__init__", lambda *some: sizes.append(some[2].tree.size) or factor(*some))
    wavelengths = C / np.linspace(85, 105, 101)
    band = solve(shorted_filter(), wavelengths, Port(1.3), 1e-2)
    # A loop takes the two coarsest meshes for every wavelength, and finer ones besides.
    assert sum(sizes) < 101 * sum(sorted(set(sizes))[:2])
    some = np.argsort(np.abs(np.diff(band.s11)))[-4:]
    np.testing.assert_allclose(
        band.s11[some], solve(shorted_filter(), wavelengths[some], Port(1.3), 3e-3).s11, atol=1e-2
    )
