"""The root in a given place of the list of modes, for a block of designs in lockstep.

The count alone narrows the bracket, so no root can be lost or swapped. The misfit only proposes the next trial.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Bools, Floats, Ints, paced, read_only
from fastray._jit import (
    LANES,
    as_lane_rows,
    block_count,
    inline,
    interleaved,
    interleaved_count,
    jit,
    kernel,
    lane_rows,
    pick,
    prange,
    select,
)
from fastray.rod.layered._equation import HYBRID, SMALLEST_Q, Equation, RadialStack, Roots
from fastray.rod.layered.lossless._count import BASE, COUNT, EXCESS, MISFIT, TRIAL_ROWS, count_and_misfit
from fastray.rod.layered.lossless._guess import guess_fundamental

# Rows of a search. LOW_COUNT is −1 until a trial has fallen below the root. LAST and OLD are the two trials before this
# one, and STEP is 0 unless this one was interpolated.
_PLACE, _TOP, _LOW, _HIGH, _LOW_COUNT, _HIGH_COUNT, _LAST, _LAST_MISFIT, _OLD, _OLD_MISFIT, _STEP, _BUSY = range(12)
_SEARCH_ROWS = 12
_MAX_STEPS = 400
_UNDECIDED = -1.0
_NO_PLACE = 2**40
# Ratios of permittivity below which backward waves are not looked for. They begin near 9 in a lined pipe, and above
# 150 on a plain rod.
_FOLDING_IN_METAL, _FOLDING_IN_THE_OPEN = 4.0, 30.0
_FOLD_SAMPLES = (np.arange(1, 129) / 129) ** 4


class Tasks(NamedTuple):
    """Each root's design, its place from 1, and the excess above which it is sought. The last two may be single."""

    designs: Ints
    places: Ints
    lowest: Floats


@inline
def _divided(search: Floats, lane: int) -> float:
    """Where the counts expect the root, if modes are evenly spaced in √(top − excess). Near cut-off it leaps."""
    low, high, top = search[_LOW, lane], search[_HIGH, lane], search[_TOP, lane]
    above = search[_HIGH_COUNT, lane]
    share = max(0.2, min(0.8, (search[_PLACE, lane] - 0.5 - above) / (search[_LOW_COUNT, lane] - above)))
    near, far = math.sqrt(top - high), math.sqrt(top - low)
    even = high - (high - low) * share * (2.0 * near + share * (far - near)) / (near + far)
    leap = max(min(even, 2.0 * high * high / top), math.sqrt(low) * math.sqrt(high))
    return float(select(high > 16.0 * low, leap, even))


@inline
def _interpolated_step(search: Floats, lane: int, excess: float, misfit: float) -> float:
    """To the zero of the Möbius function through the last three trials, or of the line through two."""
    slope = (misfit - search[_LAST_MISFIT, lane]) / (excess - search[_LAST, lane])
    wide_slope = (misfit - search[_OLD_MISFIT, lane]) / (excess - search[_OLD, lane])
    bend = (slope - wide_slope) / (search[_LAST_MISFIT, lane] - search[_OLD_MISFIT, lane])
    return float(-misfit / select(math.isnan(bend), slope, slope - bend * search[_LAST_MISFIT, lane]))


@jit
def _advance(width: int, first: bool, trial: Floats, search: Floats) -> int:
    """Narrow each bracket by the trial, and choose the next. It returns how many lanes are unfinished."""
    trial, search = as_lane_rows(trial), as_lane_rows(search)
    unfinished = undecided = 0
    for lane in range(width):
        excess, count, place, busy = (
            trial[EXCESS, lane],
            trial[COUNT, lane],
            search[_PLACE, lane],
            search[_BUSY, lane] > 0,
        )
        below, above = busy & (count >= place), busy & (count < place)
        low = search[_LOW, lane] = select(below, excess, search[_LOW, lane])
        high = search[_HIGH, lane] = select(above, excess, search[_HIGH, lane])
        search[_LOW_COUNT, lane] = select(below, count, search[_LOW_COUNT, lane])
        search[_HIGH_COUNT, lane] = select(above, count, search[_HIGH_COUNT, lane])
        misfit = select(excess > SMALLEST_Q, trial[MISFIT, lane], math.nan)
        step, last_step = _interpolated_step(search, lane, excess, misfit), search[_STEP, lane]
        # With one of these two counts, the next root on the bracket's side is the one that is wanted.
        adjacent = (count == place) | (count == place - 1.0)
        trusted = adjacent & (excess + step >= low) & (excess + step <= high)
        trusted &= (last_step == 0.0) | (abs(step) < 0.6 * last_step)
        # One small step could be a neighbour's doing, from just outside the bracket. Two in a row cannot.
        scale = min(excess, 10.0 * (search[_TOP, lane] - excess))
        converged = trusted & (abs(step) < min(1e-9 * scale, 1e-3 * last_step)) & (last_step < 1e-3 * scale)
        converged |= trusted & (last_step > 0.0) & (last_step < 1e-14 * excess)
        final = converged | (high - low < 4e-16 * high) | (high < 4.0 * SMALLEST_Q)
        otherwise = select(search[_LOW_COUNT, lane] < 0.0, low, _UNDECIDED)
        # A guess is followed by a point close by, which gives a slope.
        beside = excess + select(below, 0.005, -0.005) * min(excess, search[_TOP, lane] - excess)
        otherwise = select(first & adjacent & (excess > SMALLEST_Q), beside, otherwise)
        trial[EXCESS, lane] = select(busy, select(trusted, excess + step, otherwise), excess)
        search[_OLD, lane], search[_OLD_MISFIT, lane] = search[_LAST, lane], search[_LAST_MISFIT, lane]
        search[_LAST, lane], search[_LAST_MISFIT, lane] = excess, misfit
        search[_STEP, lane] = select(trusted, abs(step), 0.0)
        search[_BUSY, lane] = select(final, 0.0, search[_BUSY, lane])
        unfinished += search[_BUSY, lane] > 0.0
        undecided += trial[EXCESS, lane] == _UNDECIDED
    # Few steps need these square roots.
    for lane in range(width if undecided else 0):
        trial[EXCESS, lane] = select(trial[EXCESS, lane] == _UNDECIDED, _divided(search, lane), trial[EXCESS, lane])
    return unfinished


@jit
def _begin(stack: RadialStack, equation: Equation, tasks: Tasks, start: int, trial: Floats, search: Floats) -> None:
    """The first trial is the lowest excess, whose count shows where to look. A fundamental mode has a guess instead."""
    trial, search = as_lane_rows(trial), as_lane_rows(search)
    designs = tasks.designs[start : start + LANES]
    for lane in range(designs.size):
        outer = stack.indices[len(stack.x), designs[lane]]
        trial[BASE, lane] = select(math.isnan(outer), 0.0, outer)
        search[_PLACE, lane], search[_LOW, lane] = pick(tasks.places, start + lane), pick(tasks.lowest, start + lane)
    guess_fundamental(stack, designs, trial[BASE], search[_TOP], trial[EXCESS])
    lowest_order = equation.order == (1 if equation.kind == HYBRID else 0)
    for lane in range(designs.size):
        # The margin is for a TEM mode, whose n_eff is the highest index itself.
        top, low = search[_TOP, lane] * (1.0 + 1e-9), search[_LOW, lane]
        guessed = lowest_order & (search[_PLACE, lane] == 1.0) & (low <= SMALLEST_Q)
        trial[EXCESS, lane], search[_TOP, lane] = max(select(guessed, trial[EXCESS, lane], 0.0), low), top
        search[_HIGH, lane], search[_LOW_COUNT, lane], search[_BUSY, lane] = top, -1.0, 1.0
        search[_HIGH_COUNT, lane] = search[_STEP, lane] = 0.0
        search[_LAST, lane] = search[_LAST_MISFIT, lane] = search[_OLD, lane] = search[_OLD_MISFIT, lane] = math.nan


@jit
def _solve_block(
    stack: RadialStack, equation: Equation, tasks: Tasks, start: int, excess: Floats, counts: Ints
) -> None:
    trial, search, designs = lane_rows(TRIAL_ROWS), lane_rows(_SEARCH_ROWS), tasks.designs[start : start + LANES]
    _begin(stack, equation, tasks, start, trial, search)
    for step in range(_MAX_STEPS):
        count_and_misfit(stack, equation, designs, trial)
        for lane in range(0 if step else designs.size):
            counts[start + lane] = trial[COUNT, lane]
        if not _advance(designs.size, step == 0, trial, search):
            break
    for lane in range(designs.size):
        root = trial[EXCESS, lane] if trial[EXCESS, lane] > 4.0 * SMALLEST_Q else 0.0
        guided = search[_HIGH, lane] > pick(tasks.lowest, start + lane)
        excess[start + lane] = math.inf if search[_BUSY, lane] else root if guided else math.nan


@kernel
def solve(stack: RadialStack, equation: Equation, tasks: Tasks, excess: Floats, counts: Ints) -> None:
    """Each root's excess, or NaN, and the number of modes above the first trial. Infinity is a failure."""
    blocks = block_count(excess.size)
    for step in prange(interleaved_count(blocks)):
        block = interleaved(step, blocks)
        if block < blocks:
            _solve_block(stack, equation, tasks, block * LANES, excess, counts)


def _run(
    stack: RadialStack, equation: Equation, designs: Ints, places: ArrayLike, lowest: ArrayLike
) -> tuple[Floats, Ints]:
    excess, counts = np.empty(designs.size), np.empty(designs.size, np.int64)
    if not designs.size:
        return excess, counts
    columns = read_only(designs, np.int64), read_only(places, np.int64).ravel(), read_only(lowest).ravel()
    work = len(stack.x) * (30 + equation.order + stack.x[-1].max())
    for part in paced("modes", designs.size, int(2e6 / work)):
        tasks = Tasks(*(column[part] if column.size > 1 else column for column in columns))
        solve(stack, equation, tasks, excess[part], counts[part])
    if np.fmax.reduce(excess) == np.inf:
        raise RuntimeError("a mode's root did not converge, which is a fault in fastray: please report these inputs")
    return excess, counts


def _base(stack: RadialStack) -> Floats:
    return np.zeros(stack.designs) if np.isnan(stack.indices[-1, :1]).any() else stack.indices[-1]


def may_fold(stack: RadialStack, equation: Equation) -> Bools:
    """Where a dispersion curve might fold into a backward wave, which cancels a forward one in the count."""
    if equation.kind != HYBRID:
        return np.zeros(stack.designs, bool)
    limit = _FOLDING_IN_METAL if np.isnan(stack.indices[-1, :1]).any() else _FOLDING_IN_THE_OPEN
    return np.asarray(np.fmax.reduce(stack.indices) > limit**0.5 * np.fmin.reduce(stack.indices))


def mode_counts(stack: RadialStack, equation: Equation) -> Ints:
    """How many modes each design guides: forward waves less backward ones."""
    return _run(stack, equation, np.arange(stack.designs), _NO_PLACE, SMALLEST_Q)[1]


def real_roots(stack: RadialStack, equation: Equation, places: Any, designs: Ints | None = None) -> Roots:
    """The modes in these places, from 1 for the highest n_eff, of these designs or of all."""
    base = _base(stack) if designs is None else _base(stack)[designs]
    designs = np.arange(stack.designs) if designs is None else designs
    excess = _run(stack, equation, designs, places, SMALLEST_Q)[0]
    missing = np.flatnonzero(np.isnan(excess))
    missing = missing[may_fold(stack.take(designs[missing]), equation)]
    for part in paced("backward waves", missing.size, 256) if missing.size else ():
        tasks = missing[part]
        chosen, wanted = designs[tasks], np.broadcast_to(places, designs.shape)[tasks]
        # A forward wave that a backward one hides is in the count only between the two.
        trials = (np.fmax.reduce(stack.indices[:, chosen]) ** 2 - base[tasks] ** 2)[:, None] * _FOLD_SAMPLES
        trials = np.maximum(trials, SMALLEST_Q)
        counts = _run(stack, equation, chosen.repeat(_FOLD_SAMPLES.size), _NO_PLACE, trials)[1].reshape(trials.shape)
        lowest = trials[np.arange(tasks.size), np.argmax(counts >= wanted[:, None], axis=1)]
        excess[tasks] = _run(stack, equation, chosen, wanted, lowest)[0]
    return Roots(base, excess)
