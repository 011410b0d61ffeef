import numpy as np
import pytest

from fastray.body import Body, Part, Port, solve
from fastray.body.elements import Sample
from fastray.body.mesh import FIRST_PART, build_mesh
from fastray.body.operator import problem_of
from fastray.body.sources import feed_of
from tests.body.random_bodies import random_design, true_error


# The first of these once failed: spheres that touch, a sliver between two curves, and a point outside the box.
@pytest.mark.parametrize("seeds", [(39, 294, 64, 412), range(100)], ids=str)
def test_random_bodies_get_meshes_that_do_not_fold_and_that_fill_the_last_part(seeds):
    for seed in seeds:
        body, source = random_design(seed)
        feed = feed_of(problem_of(body, 1.0), source, None)
        levels = feed.levels(1e-3)
        mesh = build_mesh(levels.base, levels.resolutions[1])
        sample = Sample.within(mesh, 1.0, np.flatnonzero(mesh.shapes.parent < len(levels.base.triangles)))
        jacobian = sample._jacobian().real
        assert (jacobian.min(axis=1) * jacobian.max(axis=1) > 0).all(), seed
        region, (rho, z) = FIRST_PART + len(body.parts) - 1, body.parts[-1].points.T
        if not feed.problem.solid[region]:
            moment = abs(np.sum((np.roll(z, -1) - z) * (rho**2 + rho * np.roll(rho, -1) + np.roll(rho, -1) ** 2))) / 6
            volume = sample.measure.real[mesh.region[sample.elements] == region].sum()
            assert volume == pytest.approx(moment, rel=2e-3, abs=1e-6), seed


@pytest.mark.parametrize("seed", [*range(5), 64])
def test_a_random_body_is_within_its_tolerance_of_a_tighter_solution(seed):
    body, source = random_design(seed)
    loose, tight = (solve(body, 1.0, source, rtol) for rtol in (1e-2, 2e-4))
    assert true_error(loose, tight) <= loose.error <= 1e-2
    if isinstance(source, Port):
        assert tight.radiated_power + tight.reflected_power + tight.absorbed_power == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("gap", "s11"), [(0.0, 0.064502 - 0.197374j), (1e-3, -0.075798 - 0.330436j)])
def test_parts_that_cross_agree_with_ngsolve(gap, s11):
    """NGSolve's mesh was graded at the points where outlines cross too. Without that it is 1e-3 off.

    A gap between the two tubes bares a wall of the metal that they cover, which matters however thin it is.
    """
    body, source = random_design(57)
    *others, outer = body.parts
    radius = others[-1].bounds[0] + gap
    moved = Part([(radius if rho < 0.7 else rho, z) for rho, z in outer.outline], outer.index)
    assert solve(Body([*others, moved]), 1.0, source).s11 == pytest.approx(s11, abs=1e-4)
