"""From a guide to its `Mode`s: through its own layers, or by Richardson extrapolation over ever finer staircases."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Bools, Floats, ToleranceWarning, checks, shaped, warn_where
from fastray.rod.layered._equation import Equation, RadialStack, Roots
from fastray.rod.layered._geometry import GradedRod
from fastray.rod.layered._layers import (
    LEVELS_COMBINED,
    GuideLayers,
    LayeredGuide,
    as_layered,
    check_stack,
    checked_wavelength,
    extrapolated,
    staircases,
)
from fastray.rod.layered._names import Identity
from fastray.rod.layered._solution import GradedSolution, LayeredSolution, Level, mode_numbers
from fastray.rod.layered.lossless import mode_counts
from fastray.rod.modes import Mode, mode_of

_FEWEST_LEVELS = 3
# Steps of a staircase, and those of all the designs, past which none finer is made.
_MOST_STEPS, _MOST_STEPS_IN_ALL = 20_000, 4_000_000
# A loss below this share of the root's own size is too near its rounding.
_FAINT = 1e-9


class Found(NamedTuple):
    """Roots as (places, designs), on each level. `unsure` marks the designs of which one may be missing."""

    levels: list[Level]
    error: Floats
    unsure: Bools


def _with_rows(level: Level, rows: int) -> Level:
    blank = Roots.missing(rows, level.stack.designs, dtype=level.roots.excess.dtype)
    return level._replace(roots=Roots(*(np.concatenate(pair)[:rows] for pair in zip(level.roots, blank, strict=True))))


class Eigenproblem:
    """A guide at a wavelength. `stack` is its own, or its coarsest staircase."""

    def __init__(self, rod: Any, wavelength: Any, rtol: float) -> None:
        layered, wavelength = as_layered(rod), checked_wavelength(wavelength)
        self.rtol, self.graded = checks.tolerance(rtol, 1e-13, 1e-2), isinstance(layered, GradedRod)
        checks.broadcast_shape(rod=layered.shape, wavelength=np.shape(wavelength))
        self._layers: list[GuideLayers] = [GuideLayers(layered)]
        if isinstance(layered, GradedRod):
            self._layers = list(staircases(layered, wavelength, self.rtol))
        self.stack, shape = self._layers[0].stack(wavelength)
        check_stack(self.stack, shape)
        self._stacks = [self.stack]
        self.guide = LayeredGuide(rod, wavelength, self.stack, shape)

    def solve(
        self, roots_of: Callable[[RadialStack], tuple[Roots, Bools]], equation: Equation, place: int = 0
    ) -> Found:
        """`roots_of` gives a table of roots and where it is unsure: all the roots, or only that in `place`."""
        levels: list[Level] = []
        for number, layers in enumerate(self._layers):
            if number == len(self._stacks):
                self._stacks.append(layers.stack(self.guide.wavelength)[0])
            stack = self._stacks[number]
            roots, unsure = roots_of(stack)
            levels = [_with_rows(level, len(roots.excess)) for level in levels] + [Level(layers, stack, roots)]
            if not self.graded:
                return Found(levels, np.zeros((len(roots.excess), 1)), unsure)
            if len(levels) < _FEWEST_LEVELS:
                continue
            n_eff, change = extrapolated([level.roots.n_eff for level in levels])
            error = change / np.abs(n_eff)
            near_cut_off = _near_cut_off(stack, equation, place)
            too_fine = len(stack.x) > _MOST_STEPS or stack.x.size > _MOST_STEPS_IN_ALL
            if too_fine or not ((error > self.rtol).any() or near_cut_off.any()):
                break
        reason = "the graded profile's modes did not reach rtol"
        missed = (error > self.rtol).any(axis=0)
        self.warn(missed, ToleranceWarning, reason, f"error {np.fmax.reduce(error, axis=None, initial=0.0):.1g}")
        return Found(levels, error, unsure | near_cut_off)

    def warn(self, where: Bools, category: Any, reason: str, detail: str = "") -> None:
        warn_where(where.reshape(self.guide.shape), category, reason, detail)

    def modes(self, found: Found, identities: dict[int, Identity]) -> list[Mode]:
        """The modes in these rows of the table."""
        u, w, n_eff = mode_numbers(found.levels)
        kind, modes = GradedSolution if self.graded else LayeredSolution, []
        for row, identity in identities.items():
            levels = [level.row(row) for level in found.levels[-LEVELS_COMBINED:]]
            if n_eff.dtype.kind == "c":
                self._restore_faint_loss(kind, identity, levels, n_eff[row])
            solution = kind(self.guide, identity, levels, (u[row], w[row], n_eff[row]))
            if self.graded:
                solution.error = shaped(found.error[row], self.guide.shape)
            modes.append(mode_of(solution))
        return modes

    def _restore_faint_loss(
        self, kind: type[LayeredSolution], identity: Identity, levels: list[Level], n_eff: Any
    ) -> None:
        faint = np.abs(n_eff.imag) < _FAINT * np.abs(levels[-1].roots.excess)
        if faint.any():
            only = [
                level._replace(roots=level.roots._replace(excess=np.where(faint, level.roots.excess, np.nan)))
                for level in levels
            ]
            n_eff.imag[faint] = np.ravel(kind(self.guide, identity, only).radiated_loss())[faint]


def _near_cut_off(stack: RadialStack, equation: Equation, place: int) -> Bools:
    """Where the staircase's own error, about that of a change in size, could decide whether a mode is guided."""
    if not stack.is_real or place < 0:
        return np.zeros(stack.designs, bool)
    widest = np.diff(stack.x, axis=0, prepend=0.0).max(axis=0) / stack.x[-1]
    fewer, more = (
        mode_counts(RadialStack.of(stack.x * (1 + sign * widest**2), stack.indices), equation) for sign in (-1, 1)
    )
    return np.asarray((fewer < place) & (more >= place) if place else fewer != more)
