"""A body's equations: its materials, the meshes for a tolerance, and the factors of one order on one mesh.

Nothing here knows of ports or sources. Start at `_problem.py`, and then read `_system.py`.
"""

from fastray.body.operator._levels import MOST_UNKNOWNS, TIGHTEST_RTOL, Levels, check_size, element_unknowns
from fastray.body.operator._problem import Problem, problem_of
from fastray.body.operator._system import ModalTerm, Space, System, space_of, wall_sample

__all__ = [
    "MOST_UNKNOWNS",
    "TIGHTEST_RTOL",
    "Levels",
    "ModalTerm",
    "Problem",
    "Space",
    "System",
    "check_size",
    "element_unknowns",
    "problem_of",
    "space_of",
    "wall_sample",
]
