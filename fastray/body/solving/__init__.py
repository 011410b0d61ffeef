"""The public calls, which refine the mesh until what is read from it settles. Start at `_solve.py`."""

from fastray.body.solving._methods import solve_group
from fastray.body.solving._s_matrix import checked_ports, listed_ports, network_feeds, network_of, s_matrix
from fastray.body.solving._settle import settle
from fastray.body.solving._solve import checked_feeds, outcomes_of, solve, warn_unsettled

__all__ = [
    "checked_feeds",
    "checked_ports",
    "listed_ports",
    "network_feeds",
    "network_of",
    "outcomes_of",
    "s_matrix",
    "settle",
    "solve",
    "solve_group",
    "warn_unsettled",
]
