"""Numerical continuation (homotopy) of a root, from a guide whose mode is known to the one that is wanted.

A secant predicts and Muller's method corrects; see Allgower and Georg, Numerical Continuation Methods (1990). A step
counts only if the root lands much nearer to its prediction than to any neighbour, so it cannot jump unnoticed. Where a
neighbour comes close on the way, the two may have traded their characters, and that is reported too.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints, paced, read_only
from fastray._jit import as_int, inline, interleaved, interleaved_count, jit, kernel, prange
from fastray.rod.layered._equation import Equation, RadialStack, Roots
from fastray.rod.layered.lossy._misfit import ComplexGuide, log_misfit, q_in, root_of, size
from fastray.special._complex import over

_MAX_STEPS = 1000
_MAX_TRIALS = 10
_FIRST_STEP, _SMALLEST_STEP = 1e-3, 1e-11
# The share of the gap to the next root by which a prediction may miss.
_MISS = 0.15
# A way is CROWDED if that gap shrinks to this share of what it was at the start.
_CROWDED = 0.4
ARRIVED, CROWDED, LOST = range(3)
# A root nearer than this to the branch point has the outer index, to rounding, whatever is done to the guide.
AT_CUT_OFF = 1e-30


class Path(NamedTuple):
    """Thicknesses change evenly on the way, and so do the reciprocals of the indices and of the core's radius."""

    start_x: Floats  # a `RadialStack`, unpacked since Numba's parallel loops take no tuple in a tuple
    start_indices: Complexes
    end_x: Floats
    end_indices: Complexes
    guess: Complexes  # the excess at the start
    base: Ints  # the layer whose index is the base of `Roots`
    bound: bool  # as in `ComplexGuide`
    hollow: bool  # whether the excess goes as the inverse square of the core's radius


@jit
def _design_at(path: Path, i: int, along: float, x: Floats, indices: Complexes) -> ComplexGuide:
    first, last, left = path.start_x, path.end_x, 1.0 - along
    shift = last[0, i] * (first[0, i] - last[0, i]) * left / (first[0, i] * along + last[0, i] * left)
    for layer in range(x.size):
        thicker = (first[layer, i] - first[0, i]) - (last[layer, i] - last[0, i])
        x[layer] = last[layer, i] + shift + left * thicker
    for layer in range(indices.size):
        begun, ended = path.start_indices[layer, i], path.end_indices[layer, i]
        indices[layer] = ended + over(ended * (begun - ended) * left, begun * along + ended * left)
    return ComplexGuide(x, indices, indices[path.base[i]], path.bound)


@jit
def _smooth_range(design: ComplexGuide, excess: complex) -> float:
    """A change of the excess that turns the fields by a radian, or that reaches the branch point."""
    rate, inner = 0.0, 0.0
    for layer in range(design.x.size):
        q = size(q_in(design, layer, excess))
        if q > 0.0:
            rate += (design.x[layer] - inner) / (2.0 * math.sqrt(q) + 4.0 / design.x[layer])
        inner = design.x[layer]
    branch = size(q_in(design, design.x.size, excess))
    return branch if branch * rate < 1.0 else 1.0 / rate


@inline
def _relative(design: ComplexGuide, equation: Equation, excess: complex, scale: complex) -> complex:
    value, own = log_misfit(design, equation, excess)
    return value * cmath.exp(own - scale)


@jit
def _correct(
    design: ComplexGuide, equation: Equation, guess: complex, gap: float, rtol: float
) -> tuple[complex, float]:
    """Muller's method: the nearest root or NaN, and the gap to its neighbour, of which `gap` is an estimate."""
    smooth = _smooth_range(design, guess)
    probe = max(min(1e-3 * gap, 1e-4 * smooth), 1e-7 * smooth, 1e-14 * size(guess))
    # In units of the probe, so that nothing underflows near cut-off.
    old, last, now = -1.0 + 0j, 1.0 + 0j, 0j
    value, scale = log_misfit(design, equation, guess)
    old_value = _relative(design, equation, guess - probe, scale)
    last_value = _relative(design, equation, guess + probe, scale)
    last_step = math.inf
    for trial in range(_MAX_TRIALS):
        slope = over(value - last_value, now - last)
        bend = over(slope - over(last_value - old_value, last - old), now - old)
        slope += bend * (now - last)
        split = root_of(1.0 - 4.0 * over(value, slope) * over(bend, slope))
        step = -2.0 * over(value, slope * (1.0 + split))
        if trial == 0:
            gap = smooth / max(1.0, smooth * size(bend) / (probe * size(slope * split)))
        distance = probe * size(step)
        if distance < max(rtol * gap, 4e-16 * size(guess)) or (distance < 1e-6 * smooth and distance > last_step):
            return guess + probe * (now + step), gap
        if not distance < smooth:
            break
        old, old_value, last, last_value, now, last_step = last, last_value, now, value, now + step, distance
        value = _relative(design, equation, guess + probe * now, scale)
    return complex(math.nan, math.nan), gap


@jit
def _follow(path: Path, equation: Equation, i: int) -> tuple[complex, int]:
    """The last root that is sure, and how its way ended."""
    x, indices = np.empty(len(path.end_x)), np.empty(len(path.end_indices), np.complex128)
    # `known` and `gap` are in units of 1/`unit`, in which they change slowly.
    known, slope, gap, done, step = path.guess[i], 0j, math.inf, 0.0, 0.0
    unit = path.start_x[0, i] ** 2 if path.hollow else 1.0
    known, outcome, first_room = known * unit, ARRIVED, 0.0
    for _ in range(_MAX_STEPS):
        along = min(done + step, 1.0)
        design = _design_at(path, i, along, x, indices)
        here = x[0] ** 2 if path.hollow else 1.0
        prediction = known + slope * (along - done)
        root, new_gap = _correct(
            design, equation, prediction * (1.0 / here), gap / here, 1e-9 if along == 1.0 else 1e-5
        )
        miss = size(root * here - prediction) / min(gap, new_gap * here)
        # Within a double's rounding of each other, roots have no order to lose.
        if not (miss < _MISS or size(root * here - prediction) < 1e-13 * size(prediction)):
            step *= 0.3 if done else 0.03
            if step < _SMALLEST_STEP:
                break
            continue
        room = new_gap / _smooth_range(design, prediction * (1.0 / here))
        first_room = first_room if along else room
        outcome = CROWDED if room < _CROWDED * first_room else outcome
        if along == 1.0:
            return root, outcome
        if along > 0.0:
            slope = (root * here - known) * (1.0 / (along - done))
        # The first prediction has no slope, so its miss is the root's whole move.
        growth = min(math.sqrt(0.5 * _MISS / miss), 5.0) if done else 1.0 / (miss + 1e-9)
        step = max(step * growth, _SMALLEST_STEP) if along else _FIRST_STEP
        known, gap, done, unit = root * here, new_gap * here, along, here
    return known * (1.0 / unit), LOST


@kernel
def follow(path: Path, equation: Equation, excess: Complexes, outcomes: Ints) -> None:
    for step in prange(interleaved_count(excess.size)):
        i = interleaved(step, excess.size)
        if i < excess.size:
            excess[i], outcomes[i] = _follow(path, equation, as_int(i))


def followed(
    start: RadialStack,
    end: RadialStack,
    equation: Equation,
    known: Roots,
    base: Any,
    *,
    bound: bool = False,
    hollow: bool = False,
) -> tuple[Roots, Bools, Bools]:
    """The roots of `end` that continue those of `start`, which arrived, and which met a neighbour on the way.

    The rest are where they were lost. `base` is the layer, or that of each design, whose index they are measured from.
    """
    designs = np.arange(end.designs)
    base = np.broadcast_to(base, designs.shape)
    guess = -known.q(start.indices[base, designs]).astype(np.complex128)
    excess, outcomes = guess.copy(), np.full(end.designs, ARRIVED)
    moving = np.flatnonzero((base < len(end.x)) | (np.abs(guess) > AT_CUT_OFF))
    for part in paced("modes", moving.size, 300 // len(end.x)) if moving.size else ():
        some = moving[part]
        ends = *start.take(some).as_complex(), *end.take(some).as_complex()
        path = Path(*ends, read_only(guess[some], np.complex128), read_only(base[some], np.int64), bound, hollow)
        found, ended = np.empty(some.size, np.complex128), np.empty(some.size, np.int64)
        follow(path, equation, found, ended)
        excess[some], outcomes[some] = found, ended
    roots = Roots(end.indices[base, designs].astype(np.complex128), excess)
    return roots, outcomes != LOST, outcomes == CROWDED


def moved(start: RadialStack, end: RadialStack, equation: Equation, known: Roots) -> Roots:
    """As `followed`, for a small change, or for none, which polishes a guess. A lost root is NaN."""
    roots, some = Roots.missing(end.designs), np.flatnonzero(~np.isnan(known.excess))
    start, known = start.take(some), known.take(some)
    nearest = np.argmin(np.nan_to_num(np.abs(known.q(start.indices)), nan=np.inf), axis=0)
    found, arrived, _ = followed(start, end.take(some), equation, known, nearest)
    roots.put(some[arrived], found.take(arrived))
    return roots
