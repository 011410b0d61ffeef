"""The search for a function's peak: pick the best of its samples, and close in on each with ever finer grids.

Every step asks for a whole grid for all the peaks at once, which suits functions whose calls have a high fixed cost.
"""

from collections.abc import Callable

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
    place = np.array(start, np.float64)
    step, low, high = (np.asarray(one)[..., None] for one in (step, *bounds))
    # From the middle outwards, so that the middle wins a tie.
    stencil = np.append(0, np.outer(np.arange(1, reach + 1), [1, -1])) / reach
    shape, grid = place.shape[1:], (stencil.size,) * len(place)
    scale, peak = np.ones(shape), np.zeros(shape)
    for _ in range(_MOST_GRIDS):
        if not (moving := scale >= precision).any():
            break
        axes = np.minimum(np.maximum(place[..., None] + scale[..., None] * step * stencil, low), high)
        values = function(*axes).reshape(*shape, -1)
        top = values.max(axis=-1)
        best = np.array(np.unravel_index(np.argmax(values >= (1 - _TIE) * top[..., None], axis=-1), grid))
        # At the grid's edge the top may be farther on, unless that is only along a level ridge.
        onward = (best.max(axis=0) >= stencil.size - 2) & (top > (1 + 1e-3 * scale**2) * values[..., 0])
        place = np.where(moving, np.take_along_axis(axes, best[..., None], -1)[..., 0], place)
        peak, scale = np.where(moving, top, peak), np.where(onward, scale, scale / reach)
    return place, peak
