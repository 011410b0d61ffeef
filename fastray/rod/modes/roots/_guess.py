"""A mode's table of roots against V and the ratio of the indices, from which a cubic gives a guess of five digits.

With d = V − cut-off, the table holds ln[q / (d (d + c))], which is smooth from cut-off to V = ∞, against d/(d + c).
For HE1m that falls without bound towards cut-off, and is divided by `steepness`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Floats
from fastray._jit import LANES, as_int, as_lane_rows, blend, inline, lane_rows, lanes, select
from fastray.rod.modes._geometry import MAX_PERMITTIVITY_RATIO
from fastray.special._scalar import exp

# The first rows of a block: V, outer_index/index, V less the cut-off, and w²/u².
V, RATIO, MARGIN, Q = range(4)
LOWEST_RATIO = 1 / math.sqrt(MAX_PERMITTIVITY_RATIO)


class GuessTable(NamedTuple):
    """A mode, and its roots at the middles of equal steps in d/(d + `scale`) and in outer_index/index."""

    family: int
    n: int
    u_low: float
    u_high: float
    scale: float
    # The power of 1/d with which ln w falls, or 0.
    pole: int
    # The cut-off V as a polynomial in 2 outer_index/index − 1, highest power first, and a bound on its error.
    cutoff: Floats
    cutoff_error: float
    values: Floats


@inline
def steepness(pole: int, s: Any, inverse: Any) -> Any:
    """`inverse` is (d + c)/d."""
    return (1.0 + 1.0 / s) * (inverse * inverse if pole == 2 else inverse) if pole else 1.0


@inline
def _stencil(place: float, size: int, weights: Floats, lane: int) -> float:
    """Set Lagrange's weights for the four nodes about a place from 0 to 1, and return the first node."""
    position = place * size - 0.5
    first = select(position > 1.0, min(np.floor(position) - 1.0, size - 4.0), 0.0)
    t = position - first
    outer, inner = 0.5 * t * (t - 3.0), (t - 1.0) * (t - 2.0) * (1 / 6)
    weights[0, lane], weights[3, lane] = inner * (3.0 - t), inner * t
    weights[1, lane], weights[2, lane] = outer * (t - 2.0), outer * (1.0 - t)
    return first


@inline
def guess(table: GuessTable, rows: Floats) -> None:
    """From the rows V and RATIO, set MARGIN, and where that is positive Q."""
    rows = as_lane_rows(rows)
    v, ratio, margin, q = rows[V], rows[RATIO], rows[MARGIN], rows[Q]
    for lane in range(LANES):
        margin[lane] = 0.0
    for term in range(table.cutoff.size):
        coefficient = table.cutoff[term]
        for lane in range(LANES):
            margin[lane] = margin[lane] * (2.0 * ratio[lane] - 1.0) + coefficient
    for lane in range(LANES):
        margin[lane] = v[lane] - margin[lane]
    down, across, corner, column = lane_rows(4), lane_rows(4), lanes(), lanes()
    height, width = table.values.shape
    for lane in range(LANES):
        row = _stencil(margin[lane] / (margin[lane] + table.scale), height, down, lane)
        corner[lane] = row * width + _stencil(
            (ratio[lane] - LOWEST_RATIO) * (1 / (1 - LOWEST_RATIO)), width, across, lane
        )
    for lane in range(LANES):
        blend(4, 4, down, lane, table.values, as_int(corner[lane]), width, column, 0)
        blend(4, 1, across, lane, column, 0, 1, q, lane)
    for lane in range(LANES):
        d = margin[lane]
        size = steepness(table.pole, ratio[lane] * ratio[lane], 1.0 + table.scale / d)
        q[lane] = d * (d + table.scale) * exp(q[lane] * size)
