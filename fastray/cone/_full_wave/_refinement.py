"""The sequence of meshes for a tolerance, and the limit on their size."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from fastray import _checks
from fastray._types import Shape
from fastray.cone._full_wave._mesh import Resolution, build_mesh, fewest_unknowns
from fastray.cone._full_wave._problem import Problem
from fastray.cone._full_wave._system import Solution, solve

MOST_UNKNOWNS = 1_000_000
# Below this w the beam's width squared, (w/ka)², nears the smallest float.
_WEAKEST_GUIDING = 1e-100
_MOST_MESHES = 5
# Each mesh aims this much lower than the last, so the change between two bounds the error of the finer.
_GAIN = 8.0


def _resolutions(rtol: float) -> Iterator[Resolution]:
    degree = max(4, round(-math.log10(rtol)) + 2)
    return (Resolution(degree + level, rtol / 2 / _GAIN**level) for level in range(_MOST_MESHES))


def _unknowns(problem: Problem, resolution: Resolution) -> float:
    fewest = fewest_unknowns(problem, resolution)
    return build_mesh(problem, resolution).unknowns if fewest <= MOST_UNKNOWNS else fewest


def check_solvable(problems: Sequence[Problem], shape: Shape, rtol: float) -> None:
    """Refuse, before any is solved, designs that cannot have the two meshes that an error estimate needs."""
    (second,) = islice(_resolutions(rtol), 1, 2)
    unknowns = np.reshape([round(_unknowns(problem, second)) for problem in problems], shape)
    _checks.require(
        unknowns <= MOST_UNKNOWNS,
        "the number of unknowns that the cone needs",
        unknowns,
        f'at most {MOST_UNKNOWNS:,} (check the length unit, loosen rtol, or use method="rays")',
    )
    w = np.reshape([problem.feed[0][0].w for problem in problems], shape)
    _checks.require(
        w >= _WEAKEST_GUIDING, "w of the feeding mode", w, f"at least {_WEAKEST_GUIDING:g} (use a thicker rod)"
    )


def solutions(problem: Problem, rtol: float) -> Iterator[Solution]:
    """Solutions on ever finer meshes: at least two. Degree, sizes, corners and matched layer all change each time."""
    for level, resolution in enumerate(_resolutions(rtol)):
        if level > 1 and _unknowns(problem, resolution) > MOST_UNKNOWNS:
            return
        yield solve(problem, build_mesh(problem, resolution))
