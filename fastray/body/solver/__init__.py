"""The solution on one mesh, the sequence of meshes for a tolerance, and the threads that they run on.

Start at `_state.py`.
"""

from fastray.body.solver._levels import TIGHTEST_RTOL, Levels, check_size
from fastray.body.solver._state import State, solve_on
from fastray.body.solver._system import Space, System, space_of, wall_sample

__all__ = [
    "TIGHTEST_RTOL",
    "Levels",
    "Space",
    "State",
    "System",
    "check_size",
    "solve_on",
    "space_of",
    "wall_sample",
]
