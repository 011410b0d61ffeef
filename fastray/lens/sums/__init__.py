"""Fast sums of conical waves at points and on grids. Start at `_terms.py` for the formulas.

`_wave_sum.py` serves many designs of round light in one medium, and `_harmonic_sum.py` one design of any other.
"""

from fastray.lens.sums._harmonic_kernels import HarmonicCones
from fastray.lens.sums._harmonic_sum import LayerCones, sum_cones
from fastray.lens.sums._points import LABEL, Points, Region
from fastray.lens.sums._terms import expansion
from fastray.lens.sums._triads import GROUP, Terms
from fastray.lens.sums._wave_kernels import Cones
from fastray.lens.sums._wave_sum import fill_grid, sum_at_points, sum_directly, sum_on_grid, table_step

__all__ = [
    "GROUP",
    "LABEL",
    "Cones",
    "HarmonicCones",
    "LayerCones",
    "Points",
    "Region",
    "Terms",
    "expansion",
    "fill_grid",
    "sum_at_points",
    "sum_cones",
    "sum_directly",
    "sum_on_grid",
    "table_step",
]
