"""A guess at the fundamental mode: that of one weak rod, whose cladding is lowered by the trenches round it."""

import math

from fastray._core import Floats, Ints
from fastray._jit import as_index, inline, jit, lanes, select
from fastray.rod.layered._equation import RadialStack
from fastray.special._scalar import exp

_FIRST_ZERO = 2.404825557695773
_LEAST_SHARE = 0.02


@inline
def _share(v2: float) -> float:
    """(w/V)² of a weak rod's first mode, by Miyagi and Nishida's series for u, which fails near V = 1."""
    t = 1.0 / (1.0 + math.sqrt(v2))
    square = (_FIRST_ZERO * t) ** 2
    return max(1.0 - square * (1.0 - square * t * (1 / 6 + square * (1 / 20))) ** 2, _LEAST_SHARE)


@jit
def _enter(
    stack: RadialStack, layer: int, designs: Ints, base: Floats, contrast: Floats, inner: Floats, x: Floats
) -> None:
    indices, below, above = stack.indices[layer], stack.x[max(layer - 1, 0)], stack.x[layer]
    for lane in range(designs.size):
        design = as_index(designs[lane])
        contrast[lane] = (indices[design] - base[lane]) * (indices[design] + base[lane])
        inner[lane], x[lane] = select(layer > 0, below[design], 0.0), above[design]


@jit
def guess_fundamental(stack: RadialStack, designs: Ints, base: Floats, top: Floats, excess: Floats) -> None:
    """Set the greatest ε − base² in `top`, and the guess at n_eff² − base² in `excess`."""
    contrast, inner, x, v2, depth, tail = lanes(), lanes(), lanes(), lanes(), lanes(), lanes()
    first, width = int(math.isnan(stack.indices[0, 0])), designs.size
    for lane in range(width):
        top[lane], v2[lane], depth[lane], tail[lane] = 0.0, 0.0, 0.0, 0.0
    for layer in range(first, len(stack.x)):
        _enter(stack, layer, designs, base, contrast, inner, x)
        for lane in range(width):
            v2[lane] += max(contrast[lane], 0.0) * (x[lane] ** 2 - inner[lane] ** 2)
            top[lane] = max(top[lane], contrast[lane])
    for lane in range(width):
        excess[lane] = top[lane] * _share(v2[lane])
    # A trench counts by the share of the mode's tail that lies in it.
    for layer in range(first, len(stack.x)):
        _enter(stack, layer, designs, base, contrast, inner, x)
        for lane in range(width):
            fall, raised = max(-contrast[lane], 0.0), contrast[lane] > 0.0
            beyond = tail[lane] * exp(2.0 * math.sqrt(excess[lane] + fall) * (inner[lane] - x[lane]))
            depth[lane] = select(raised, 0.0, depth[lane] + fall * (tail[lane] - beyond))
            tail[lane] = select(raised, 1.0, beyond)
    for lane in range(width):
        height = top[lane] + depth[lane]
        lowered = height * _share(v2[lane] * height / top[lane]) - depth[lane]
        excess[lane] = select(lowered > _LEAST_SHARE * top[lane], lowered, _LEAST_SHARE * top[lane])
