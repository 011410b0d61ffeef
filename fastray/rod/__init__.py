"""Rods: their modes, the ray picture of a mode, and the ring source. The names are also in `fastray` itself."""

from fastray.rod._geometry import Rod
from fastray.rod._mode import Mode
from fastray.rod._solve import cutoff_v, mode_root, solve_mode, solve_modes

__all__ = ["Mode", "Rod", "cutoff_v", "mode_root", "solve_mode", "solve_modes"]
