"""The elimination, which does not pivot, against a plain SciPy assembly of the same indefinite equations."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

import fastray as fr
from fastray.body import Body, Part, PlaneWave, Port
from fastray.body.elements import Sample
from fastray.body.operator import System, problem_of
from fastray.body.sources import feed_of
from tests.body.support import ball

CAVITY = Body([Part.tube(0.9, 1.2, fr.PEC, -0.1), Part.tube(0.8, 1.0, 1.0), Part.sphere(0.3, 3.0, 0.5)])


def space_and_problem(body, source):
    feed = feed_of(problem_of(body, 1.0), source, None)
    return feed.levels(1e-2).space(0), feed.problem


def element_matrices(problem, space, order):
    """∫ (curl E · curl v − ε E · v) ρ dρ dz, from each function's own field."""
    mesh, count = space.mesh, space.tree.unknowns.shape[1]
    sample = Sample.within(mesh, problem.wavenumber, np.arange(len(mesh.vertices)), extra=1)
    fields = np.array([sample.fields(order, np.tile(row + 0j, (len(mesh.vertices), 1))) for row in np.eye(count)])
    permittivity = (problem.detuning * problem.index[mesh.region, None]) ** 2
    # The test function is a mirror image, and curl E = ih.
    weights = np.hstack([-permittivity * [1, -1, 1], np.ones_like(permittivity) * [1, -1, 1]])
    return np.einsum("fepc,gepc->efg", fields * (weights[:, None] * sample.measure[..., None]), fields)


def plain_solution(matrices, space, loads):
    unknowns, size = space.tree.unknowns + 1, space.tree.size + 1
    rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None, :])
    matrix = coo_array((matrices.ravel(), (rows.ravel(), columns.ravel())), (size, size)).tocsc()[1:, 1:]
    summed = np.zeros(size, complex)
    np.add.at(summed, unknowns, loads)
    return np.append(0, splu(matrix).solve(summed[1:]))[unknowns]


def random_loads(space):
    return np.random.default_rng(1).normal(size=(*space.tree.unknowns.shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("detuning", [1.0, 1.05 - 0.02j])
@pytest.mark.parametrize("order", [0, 1, 3])
@pytest.mark.parametrize(
    ("body", "source"), [(ball(0.4, 2.0 + 0.1j), PlaneWave()), (CAVITY, Port(0.8))], ids=["open", "closed"]
)
def test_the_factors_and_the_product_are_those_of_a_plain_assembly(body, source, order, detuning):
    space, problem = space_and_problem(body, source)
    problem, loads = problem._replace(detuning=detuning), random_loads(space)
    system, matrices = System(problem, space, order), element_matrices(problem, space, order)
    found, exact = system.solve(loads), plain_solution(matrices, space, loads)
    assert "_damped" not in vars(system)
    np.testing.assert_allclose(found, exact, atol=1e-8 * np.abs(exact).max())
    product = np.einsum("efg,eg->ef", matrices, loads)
    np.testing.assert_allclose(system.times(loads), product, atol=1e-11 * np.abs(product).max())


def test_a_pivot_that_vanishes_is_noticed_and_recovered_from():
    from scipy.linalg import eigvals

    space, problem = space_and_problem(CAVITY, Port(0.8))
    # The first pivots are an element's inner functions. At their own resonance the body as a whole has none.
    element = int(np.argmax(space.mesh.region == space.mesh.region.max()))
    inner = np.argsort(space.tree.unknowns[element])[-12:]
    stiffness, whole = (
        element_matrices(problem._replace(detuning=one), space, 1)[element][np.ix_(inner, inner)].real
        for one in (0.0, 1.0)
    )
    squares = eigvals(stiffness, stiffness - whole).real
    problem, loads = problem._replace(detuning=np.sqrt(squares[squares > 1e-3].min())), random_loads(space)
    system = System(problem, space, 1)
    exact = plain_solution(element_matrices(problem, space, 1), space, loads)
    unchecked = system._spread(system._substituted(system._summed(loads)))
    assert not np.abs(unchecked - exact).max() < 1e-6 * np.abs(exact).max()
    np.testing.assert_allclose(system.solve(loads), exact, atol=1e-8 * np.abs(exact).max())
