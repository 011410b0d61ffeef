"""Rods: their `modes/`, those of `layered/` guides, the `rays/` of a mode, and the `ring/` source that launches them.

Start at `modes/`. `_any_guide.py` chooses between it, `layered/` and `bend/`.
`basis/` gives the modes of these and of metal
pipes one form, and `overlap/` couples them off the axis. The names are also in `fastray` itself.
"""

from fastray.rod._any_guide import count_modes, cutoff_wavelength, solve_mode, solve_modes
from fastray.rod.bend import Bend
from fastray.rod.layered import GradedRod, LayeredRod, find_modes
from fastray.rod.modes import Mode, Rod, cutoff_v, mode_root
from fastray.rod.overlap import coupling, overlap
from fastray.rod.rays import RodRays
from fastray.rod.ring import RingSource, best_ring_radius, launch

__all__ = [
    "Bend",
    "GradedRod",
    "LayeredRod",
    "Mode",
    "RingSource",
    "Rod",
    "RodRays",
    "best_ring_radius",
    "count_modes",
    "coupling",
    "cutoff_v",
    "cutoff_wavelength",
    "find_modes",
    "launch",
    "mode_root",
    "overlap",
    "solve_mode",
    "solve_modes",
]
