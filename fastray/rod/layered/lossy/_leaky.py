"""The leaky modes of the core alone. Each is continued from a mode that does not leak.

For a hollow core that is the wide bore of Marcatili and Schmeltzer, Bell Syst. Tech. J. 43, 1783 (1964).
"""

from typing import Any

import numpy as np

from fastray._core import Bools, Floats, Ints
from fastray.rod.layered._equation import HYBRID, Equation, RadialStack, Roots, is_metal
from fastray.rod.layered.lossless import real_roots
from fastray.rod.layered.lossy._continuation import followed
from fastray.rod.layered.lossy._guided import idealised
from fastray.special._scalar import jn_zero

# A core's u this far from that of a wide bore is a third of the way to the next mode's.
_STRAYED = 1.0


def core_layers(stack: RadialStack) -> Ints:
    """How many layers from the axis have the index of the first."""
    return np.asarray(np.cumprod(stack.indices[:-1] == stack.indices[0], axis=0).sum(axis=0).clip(1))


def wide_bore_u(equation: Equation, place: int) -> float:
    if equation.kind == HYBRID:
        return jn_zero(equation.order + (-1 if place % 2 else 1), (place + 1) // 2)
    return jn_zero(equation.order, place)


def _narrowed(end: RadialStack, u: Floats, equation: Equation) -> tuple[Roots, Bools]:
    start = RadialStack.of(end.x + 1e3 * u * u * np.fmax.reduce(np.abs(end.indices)), end.indices)
    return followed(start, end, equation, Roots(end.indices[0], -((u / start.x[0]) ** 2)), 0, hollow=True)[:2]


def _of_a_bore(stack: RadialStack, equation: Equation, places: Ints) -> tuple[Roots, Bools, Bools]:
    """From a bore so wide that the field vanishes at its wall (Marcatili and Schmeltzer). See `leaky_roots`."""
    distinct, which = np.unique(places, return_inverse=True)
    u, core = np.array([wide_bore_u(equation, place) for place in distinct.tolist()])[which], stack.indices[0]
    bore = stack.x[core_layers(stack) - 1, np.arange(stack.designs)]
    end = RadialStack.of(np.maximum(stack.x, bore), stack.indices)
    roots, arrived = _narrowed(end, u, equation)
    too_narrow = u > bore * core.real
    resonant = np.flatnonzero(~arrived & ~too_narrow)
    if resonant.size:
        # At a resonance a wall reflects nothing. One that absorbs does, so come by way of that.
        tube = end.take(resonant)
        wall = (tube.indices != tube.indices[0]) & (np.arange(len(tube.indices)) < len(tube.x))[:, None]
        depth = np.maximum((np.diff(tube.x, axis=0, prepend=0.0) * wall[:-1]).sum(axis=0), 1.0)
        absorbing = RadialStack.of(tube.x, tube.indices + 1j * wall / depth)
        known, damped = _narrowed(absorbing, u[resonant], equation)
        found, undamped, _ = followed(absorbing, tube, equation, known, 0)
        roots.put(resonant, found)
        arrived[resonant] = damped & undamped
    roots.excess[too_narrow | ~arrived] = np.nan
    strayed = np.abs(bore * np.sqrt(-roots.excess) - u) > _STRAYED
    strayed[resonant] = arrived[resonant]
    return roots, ~arrived & ~too_narrow, strayed


def _behind_a_barrier(stack: RadialStack, barrier: int, equation: Equation, places: Ints) -> tuple[Roots, Bools]:
    """From a barrier so thick that nothing tunnels through it."""
    ideal = idealised(stack)
    known = real_roots(RadialStack.of(ideal.x[:barrier], ideal.indices[: barrier + 1].real), equation, places)
    roots, lost = Roots.missing(stack.designs), np.zeros(stack.designs, bool)
    some = np.flatnonzero(known.excess > 0)
    beyond = np.arange(len(stack.x))[:, None] >= barrier
    start = RadialStack.of(ideal.x[:, some] + beyond * 10 / np.sqrt(known.excess[some]), ideal.indices[:, some])
    found, arrived, crowded = followed(start, stack.take(some), equation, known.take(some), barrier)
    roots.put(some[arrived], found.take(arrived))
    lost[some] = crowded | ~arrived
    return roots, lost


def barriers(stack: RadialStack) -> Ints:
    """The layer of lowest index between the core and anything denser. It is 0 if there is none, in a hollow core."""
    rows, designs = np.arange(len(stack.indices))[:, None], np.arange(stack.designs)
    open_to = np.cumsum(is_metal(stack.indices), axis=0) == 0
    levels, outside_core = np.where(open_to, stack.indices.real, np.inf), core_layers(stack)
    before_a_denser = np.cumsum(levels > levels[0], axis=0) == 0
    lowest = np.argmin(np.where((rows >= outside_core) & before_a_denser, levels, np.inf), axis=0)
    return np.where(levels[outside_core, designs] < levels[0], lowest, 0)


def leaky_roots(stack: RadialStack, equation: Equation, places: Any) -> tuple[Roots, Bools, Bools]:
    """The core's mode in a place, where it was lost on the way, and where it has mixed with a mode of the wall."""
    stack, places = stack.as_complex(), np.broadcast_to(places, stack.designs)
    roots, lost, strayed = Roots.missing(stack.designs), *np.zeros((2, stack.designs), bool)
    barrier_of = barriers(stack)
    for barrier in np.unique(barrier_of).tolist():
        some = np.flatnonzero(barrier_of == barrier)
        if barrier:
            found, lost[some] = _behind_a_barrier(stack.take(some), barrier, equation, places[some])
        else:
            found, lost[some], strayed[some] = _of_a_bore(stack.take(some), equation, places[some])
        roots.put(some, found)
    return roots, lost, strayed
