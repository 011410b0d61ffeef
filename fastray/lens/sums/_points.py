"""The points at which a focal field is wanted: the region that holds them, and the short calls that go through them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastray._core import Floats, in_parts, paced, read_only
from fastray._jit import LANES, inline, jit, lanes, load, select

Points: TypeAlias = tuple[Floats, Floats, Floats]

_WORTH_A_KERNEL = 2**16
# About the multiplications that one core does in a tenth of a second, where they come slowest.
_QUICK_WORK = 200_000_000
LABEL = "focal field"


def run_tasks(kernel: Callable[..., None], count: int, work: int, *arguments: Any) -> None:
    """Call kernel(*arguments, first, last) until `count` tasks are done, each of about `work` multiplications."""
    if count * work <= _QUICK_WORK:
        kernel(*arguments, 0, count)
        return
    for tasks in paced(LABEL, count, max(_QUICK_WORK // work, 2)):
        kernel(*arguments, tasks.start, tasks.stop)


@inline
def _keep_larger(largest: Floats, values: Floats, sign: float) -> None:
    for lane in range(LANES):
        largest[lane] = select(sign * values[lane] > largest[lane], sign * values[lane], largest[lane])


@jit
def _bounds(x: Floats, y: Floats, z: Floats, out: Floats) -> None:
    first, second, squared, depth, height = lanes(), lanes(), lanes(), lanes(), lanes()
    for design in range(len(z)):
        for lane in range(LANES):
            squared[lane] = depth[lane] = height[lane] = -math.inf
        for start in range(0, x.shape[1], LANES):
            load(first, x[design], start)
            load(second, y[design], start)
            for lane in range(LANES):
                first[lane] = first[lane] ** 2 + second[lane] ** 2
            _keep_larger(squared, first, 1.0)
        for start in range(0, z.shape[1], LANES):
            load(first, z[design], start)
            _keep_larger(depth, first, -1.0)
            _keep_larger(height, first, 1.0)
        widest = deepest = highest = -math.inf
        for lane in range(min(LANES, max(x.shape[1], z.shape[1]))):
            widest, deepest, highest = max(widest, squared[lane]), max(deepest, depth[lane]), max(highest, height[lane])
        out[0, design, 0], out[1, design, 0], out[2, design, 0] = math.sqrt(widest), -deepest, highest


def _columns(*points: Floats) -> Floats:
    x, y, z = (read_only(np.atleast_2d(values)) for values in points)
    _bounds(x, y, z, columns := np.empty((3, len(z), 1)))
    return columns


class Region(NamedTuple):
    """The cylinder that holds each design's points, as columns."""

    radius: Floats
    z_low: Floats
    z_high: Floats

    def rows(self, chosen: slice) -> "Region":
        return Region(*(column[chosen] for column in self))

    @classmethod
    def around(cls, x: Floats, y: Floats, z: Floats) -> "Region":
        if x.shape[1] == z.shape[1] == 1:
            return cls(np.hypot(x, y), z, z)
        if z.size + x.size < _WORTH_A_KERNEL:
            return cls(np.sqrt((x * x + y * y).max(1, keepdims=True)), z.min(1, keepdims=True), z.max(1, keepdims=True))
        if len(z) > 1 or x.shape != z.shape:
            return cls(*_columns(x, y, z))
        radius, low, high = np.concatenate(in_parts(_columns, x, y, z), axis=2)
        return cls(radius.max(1, keepdims=True), low.min(1, keepdims=True), high.max(1, keepdims=True))
