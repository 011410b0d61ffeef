"""The modes of guides of many layers: fibres, tubes, hollow cores, pipes and wires, and graded profiles as staircases.

Start at `_solve.py`. The physics is in `_equation.py`, which `lossless/` solves by a Wittrick-Williams count, and
`lossy/` by continuation and by the argument principle. `_fields.py` and `_solution.py` make a `Mode` of a root.
"""

from fastray.rod.layered._cutoff import layered_cutoff_wavelength
from fastray.rod.layered._equation import is_metal
from fastray.rod.layered._find import find_modes
from fastray.rod.layered._geometry import GradedRod, LayeredRod, stacked
from fastray.rod.layered._profile import profile_at, smooth_panels, takes_wavelength
from fastray.rod.layered._solve import (
    core_modes,
    count_layered_modes,
    is_hollow,
    solve_layered_mode,
    solve_layered_modes,
)
from fastray.rod.layered._table import ModeTable

__all__ = [
    "GradedRod",
    "LayeredRod",
    "ModeTable",
    "core_modes",
    "count_layered_modes",
    "find_modes",
    "is_hollow",
    "is_metal",
    "layered_cutoff_wavelength",
    "profile_at",
    "smooth_panels",
    "solve_layered_mode",
    "solve_layered_modes",
    "stacked",
    "takes_wavelength",
]
