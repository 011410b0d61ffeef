"""The first guided modes of one order of many open guides, solved in one batch, as sections of a device need them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastray._core import Complexes, Floats, Ints
from fastray.rod.layered._equation import ELECTRIC, HYBRID, MAGNETIC, Equation, RadialStack, Roots, is_metal
from fastray.rod.layered._fields import Fields
from fastray.rod.layered._layers import extrapolated
from fastray.rod.layered._refinement import Eigenproblem
from fastray.rod.layered.lossy import continued, guided_table
from fastray.rod.modes import TE, Label

# A mode whose w is below this is spread over so wide a plane that it counts as cut off.
_LEAST_W = 1e-9


def _equation(like: Label) -> Equation:
    return Equation(HYBRID, like.order) if like.order else Equation(ELECTRIC if like.family == TE else MAGNETIC, 1)


def _roots(stack: RadialStack, equation: Equation, count: int) -> Roots:
    """As (places, designs), with exactly `count` places."""
    if stack.is_real or is_metal(stack.indices).any():
        found = guided_table(stack, equation, count)[0]
        blank = Roots.missing(count, stack.designs, dtype=found.excess.dtype)
        return Roots(*(np.concatenate(pair)[:count] for pair in zip(found, blank, strict=True)))
    designs, places = np.tile(np.arange(stack.designs), count), np.arange(1, count + 1).repeat(stack.designs)
    return Roots(*(one.reshape(count, -1) for one in continued(stack.take(designs), equation, places)[0]))


class ModeTable:
    """The modes of the order of `like`, or for order 0 of its family, by their places. Arrays are (design, mode).

    `x` is k₀ times the radii, as (design, layer), and `indices` has the outside too. A mode that is not `present` has
    no field, and the outer index for its `n_eff`. `floor` is the highest Re n_eff of what is left out, and `exhausted`
    marks the designs of which that is radiation alone.
    """

    def __init__(self, stack: RadialStack, like: Label, roots: Roots, n_eff: Any) -> None:
        self.order, self.x, self.indices = like.order, stack.x.T, stack.indices.T
        outer = stack.indices[-1]
        present = (np.sqrt(np.abs(roots.q(outer))) * stack.x[-1] > _LEAST_W) & ~np.isnan(n_eff)
        n_eff = np.where(present, n_eff, outer)
        self.floor, self.exhausted = n_eff[-1].real, ~present[-1]
        count = len(present) - 1
        self.present, self.n_eff = present[:count].T, n_eff[:count].T
        excess = np.where(self.present, roots.excess[:count].T, np.nan)
        each = stack.take(np.arange(stack.designs).repeat(count))
        self._fields = Fields(each, _equation(like), Roots(roots.base[:count].T.ravel(), excess.ravel()))
        # Those of the fields, which for a graded guide are the finest staircase's.
        self.own_n_eff = np.where(self.present, self._fields.b.reshape(excess.shape), 1.0)
        self.q = np.nan_to_num(self._fields.q.T.reshape(*excess.shape, -1), nan=-1.0)

    @classmethod
    def of_layers(cls, x: Floats, indices: Any, like: Label, count: int) -> "ModeTable":
        """From the radii times k₀ and the indices, each with a row for each design."""
        stack = RadialStack.of(x.T, indices.T if np.any(indices.imag) else indices.real.T)
        roots = _roots(stack, _equation(like), count + 1)
        return cls(stack, like, roots, roots.n_eff)

    @classmethod
    def of_guides(cls, guides: Sequence[Any], wavelength: Floats, like: Label, count: int, rtol: float) -> "ModeTable":
        """From guides that may be graded. The designs run over the wavelengths, and for each over the guides."""
        equation, finest, n_eff = _equation(like), [], []

        def roots_of(stack: RadialStack) -> tuple[Roots, Any]:
            return _roots(stack, equation, count + 1), np.zeros(wavelength.size, bool)

        for guide in guides:
            levels = Eigenproblem(guide, wavelength, rtol).solve(roots_of, equation, -1).levels
            finest.append(levels[-1])
            n_eff.append(extrapolated([level.roots.n_eff for level in levels])[0])
        layers = max(len(level.stack.x) for level in finest)
        # Layers of no thickness make all stacks equally deep.
        rows = [np.minimum(np.arange(layers), len(level.stack.x) - 1) for level in finest]
        x = _interleaved([level.stack.x[own] for level, own in zip(finest, rows, strict=True)])
        indices = _interleaved([level.stack.indices[np.r_[own, -1]] for level, own in zip(finest, rows, strict=True)])
        roots = Roots(*(_interleaved(part) for part in zip(*(level.roots for level in finest), strict=True)))
        return cls(RadialStack.of(x, indices), like, roots, _interleaved(n_eff))

    def layer_at(self, designs: Ints, x: Floats) -> Ints:
        """For a row of positions in each of these designs. An edge is part of the layer within it."""
        if self.x.shape[1] < 16:
            return np.asarray((x[..., None] > self.x[designs, None]).sum(axis=-1))
        return np.array([np.searchsorted(edges, row) for edges, row in zip(self.x[designs], x, strict=True)])

    def parts(self, designs: Ints, x: Floats) -> Complexes:
        """As `ModeSolution.parts`, at a row of positions for each design, with the axes (part, design, mode, point)."""
        count, points = self.present.shape[1], x.shape[1]
        row, mode = np.nonzero(self.present[designs])
        found = np.zeros((6, designs.size, count, points), np.complex128)
        if row.size:
            each, layer = (designs[row] * count + mode).repeat(points), self.layer_at(designs, x)[row]
            found[:, row, mode] = self._fields.parts(each, layer.ravel(), x[row].ravel(), False).reshape(6, -1, points)
        return found

    def tangential(self, designs: Ints, x: Floats) -> Complexes:
        """The continuous E_φ, E_z, h_φ and h_z, with the axes (design, mode, point, part)."""
        return np.moveaxis(self.parts(designs, x)[[1, 2, 4, 5]], 0, -1)

    def leading(self) -> Complexes:
        """As `ModeSolution.leading`."""
        design, mode = np.nonzero(self.present)
        layer = np.argmin(is_metal(self.indices), axis=1)[design]
        before_a_zero = max(self.order, 1) / np.maximum(np.sqrt(np.abs(self.q[design, mode, 0])), 1e-100)
        x = np.where(layer, self.x[design, layer - 1] * (1 + 1e-6), np.minimum(self.x[design, 0], before_a_zero))
        found = np.zeros(self.present.shape, np.complex128)
        if design.size:
            parts = self._fields.parts(design * found.shape[1] + mode, layer, x, False)
            found[design, mode] = parts[0] - 1j * parts[1]
        return found


def _interleaved(columns: Sequence[Any]) -> Any:
    return np.stack(columns, axis=-1).reshape(len(columns[0]), -1)
