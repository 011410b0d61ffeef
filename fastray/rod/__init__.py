"""Rods: their modes, the ray picture of a mode, and the ring source. The names are also in `fastray` itself."""

from fastray.rod._best_ring import best_ring_radius
from fastray.rod._geometry import Rod
from fastray.rod._launch import RingSource, launch
from fastray.rod._mode import Mode
from fastray.rod._ray_picture import RodRays
from fastray.rod._solve import cutoff_v, mode_root, solve_mode, solve_modes

__all__ = [
    "Mode",
    "RingSource",
    "Rod",
    "RodRays",
    "best_ring_radius",
    "cutoff_v",
    "launch",
    "mode_root",
    "solve_mode",
    "solve_modes",
]
