"""Searches along lines through a focus, for a batch of designs at once. Arrays have a row for each design."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fastray._core import Floats, Ints

# From places to the intensity at them, in the same shape.
Line: TypeAlias = Callable[[Floats], Floats]

# The sums take blocks of 64 points, and a shorter one costs as much.
_BLOCK = np.linspace(-1, 1, 64)
_HALF_BLOCK = np.linspace(0, 1, 32)


def _at(table: Floats, column: Ints) -> Floats:
    """`np.take_along_axis` for the last axis, without its index arrays for the others."""
    return table.take(column + np.arange(0, table.size, table.shape[-1]).reshape(*table.shape[:-1], 1))


def highest_on_line(line: Line, places: Floats, values: Floats) -> Floats:
    """A column of where a smooth line is highest, from its values at evenly spaced places. That may be at an end.

    It takes one more block of points where `climb` takes several, and so serves large batches.
    """
    best = values.argmax(axis=1, keepdims=True)
    step, start = places[:, 1:2] - places[:, :1], _at(places, best)
    fine = np.clip(start, places[:, 1:2], places[:, -2:-1]) + step * _BLOCK
    values = line(fine)
    top = values.argmax(axis=1, keepdims=True)
    middle = np.clip(top, 2, _BLOCK.size - 3)
    a, b, c, d, e = _at(values, middle + np.arange(-2, 3)).T[..., None]
    # The top of the cubic through five values.
    slope, skew = (8 * (d - b) - (e - a)) / 12, (e - a) / 2 - (d - b)
    bend = np.minimum((16 * (b + d) - (a + e) - 30 * c) / 12, -1e-300)
    shift = np.clip(-slope, 2 * bend, -2 * bend) / bend
    shift -= np.clip(skew * shift**2 / 2, bend, -bend) / bend
    found = _at(fine, middle) + shift * step * (_BLOCK[1] - _BLOCK[0])
    return np.where((top == 0) & (best == 0) | (top == _BLOCK.size - 1) & (best == places.shape[1] - 1), start, found)


def first_falls(lines: Line, places: Floats, values: Floats, start: Floats, level: Floats, rounds: int = 1) -> Floats:
    """Where each line first falls to `level` beyond `start`, and NaN where it does not.

    `places` is (design, line, sample), in the order of travel, and `values` are the intensities there. `start` and
    `level` have one sample. A line that jumps needs more `rounds`.
    """
    heading = places[..., -1:] - places[..., :1]
    fallen = (values < level) & ((places - start) * heading > 0)
    after = np.maximum(fallen.argmax(axis=-1, keepdims=True), 1)
    low, high = _at(places, after - 1), _at(places, after)
    low = np.where((low - start) * heading > 0, low, start)
    for _ in range(rounds):
        places = low + (high - low) * _HALF_BLOCK
        excess = lines(places) - level
        excess[..., -1] = np.minimum(excess[..., -1], -1e-300)
        after = np.maximum((excess < 0).argmax(axis=-1, keepdims=True), 1)
        low, high = _at(places, after - 1), _at(places, after)
    above, below = _at(excess, after - 1), _at(excess, after)
    a, b, c = np.moveaxis(_at(excess, np.minimum(after, _HALF_BLOCK.size - 2) + np.arange(-1, 2)), -1, 0)[..., None]
    drop = np.maximum(above - below, 1e-300)
    share = np.clip(above, 0, drop) / drop
    share -= share * (1 - share) * np.clip((a - 2 * b + c) / 2, -drop, drop) / drop
    return np.where(fallen.any(axis=-1, keepdims=True), low + (high - low) * share, np.nan)[..., 0]
