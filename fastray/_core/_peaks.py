"""The search for a function's peak: pick the best of its samples, and close in on each with ever finer grids.

Every step asks for a whole grid for all the peaks at once, which suits functions whose calls have a high fixed cost.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fastray._core._types import Floats, Ints

_MOST_GRIDS = 60
# Values that differ by less than this share are equal but for rounding.
_TIE = 1e-14


def local_maxima(values: Floats, count: int) -> Ints:
    """The places of the best local maxima along the last axis, highest first. The first stands in for any lacking."""
    padded = np.concatenate([values[..., :1], values, values[..., -1:]], axis=-1)
    is_top = (values >= padded[..., :-2]) & (values >= padded[..., 2:])
    order = np.argsort(np.where(is_top, -values, np.inf), axis=-1, kind="stable")[..., :count]
    return np.where(np.take_along_axis(is_top, order, -1), order, order[..., :1])


@cache
def _stencil(reach: int) -> Floats:
    """From the middle outwards, so that the middle wins a tie."""
    return np.append(0, np.outer(np.arange(1, reach + 1), [1, -1])) / reach


def climb(
    function: Callable[..., Floats],
    start: ArrayLike,
    step: ArrayLike,
    bounds: tuple[ArrayLike, ArrayLike],
    precision: float,
    reach: int = 8,
) -> tuple[Floats, Floats]:
    """The place and the value of a function's maximum near each start, to `precision` times `step`, within `bounds`.

    `start` is (coordinate, *peaks), and `step` and `bounds` broadcast to that. The first grid has `reach` points to a
    step on either side. function(*axes) gets each coordinate as (*peaks, point), and returns the values, none below
    zero, on the grid that they span.
    """
    place, step, (low, high) = np.array(start, np.float64), np.asarray(step), map(np.asarray, bounds)
    stencil, shape, limits = _stencil(reach), place.shape[1:], (low[..., None], high[..., None])
    grid, scale, peak = (stencil.size,) * len(place), np.ones(shape)[()], np.zeros(shape)
    for _ in range(_MOST_GRIDS):
        moving = scale >= precision
        if not np.count_nonzero(moving):
            break
        # A peak that is found stays, so that none depends on the others.
        span = moving * scale * step
        axes = np.minimum(np.maximum(place[..., None] + span[..., None] * stencil, limits[0]), limits[1])
        values = function(*axes).reshape(*shape, -1)
        peak = values.max(axis=-1)
        best = np.array(np.unravel_index((values >= (1 - _TIE) * peak[..., None]).argmax(axis=-1), grid))
        # At the grid's edge the top may be farther on, unless that is only along a level ridge.
        onward = (best.max(axis=0) >= stencil.size - 2) & (peak > (1 + 1e-3 * scale**2) * values[..., 0])
        place = np.minimum(np.maximum(place + span * stencil[best], low), high)
        scale = scale / (reach - (reach - 1) * onward)
    return place, peak
