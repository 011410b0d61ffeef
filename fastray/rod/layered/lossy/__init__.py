"""Modes with a complex n_eff: found by name by continuation from a known mode, or all at once inside a contour.

Start at `_guided.py` and `_leaky.py` for the paths that `_continuation.py` follows, and `_contour.py` for the count.
"""

from fastray.rod.layered.lossy._continuation import moved
from fastray.rod.layered.lossy._contour import CLEARANCE, ContourSearch, Rectangle
from fastray.rod.layered.lossy._guided import continued, guided_roots, guided_table, ideal_counts
from fastray.rod.layered.lossy._leaky import core_layers, leaky_roots, wide_bore_u
from fastray.rod.layered.lossy._misfit import sample_waves

__all__ = [
    "CLEARANCE",
    "ContourSearch",
    "Rectangle",
    "continued",
    "core_layers",
    "guided_roots",
    "guided_table",
    "ideal_counts",
    "leaky_roots",
    "moved",
    "sample_waves",
    "wide_bore_u",
]
