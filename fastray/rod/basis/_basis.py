"""A guide's modes as a basis for the transverse field, orthonormal under ½ ∫ e × h · ẑ dA with no conjugate.

A mode of order n has two radial functions for E, and two for g = H × ẑ, so that e × h · ẑ is e · g:

    E = e_ρ cos nφ ρ̂ − e_φ sin nφ φ̂,    and for order 0,    E = e_ρ ρ̂ + e_φ φ̂.

Order 1 with e_ρ = e_φ points along +x. Re e_ρ is positive near the axis or on a metal core, or Re e_φ for a TE mode
of order 0. A mode goes as exp(iβz) and has the norm 1 W, which is its power if it travels without loss. Going the other
way, it has the same e and the opposite g.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats
from fastray.rod.modes import LP, NODES, WEIGHTS, Label, Mode, ModeSolution, merged_panels, transverse


class Basis(ABC):
    """Modes of one order, of one guide at one wavelength."""

    labels: tuple[Label, ...]
    order: int
    # Propagation constants. Im β > 0 is loss or evanescence.
    beta: Complexes
    # The radii at which the fields may jump.
    walls: Floats

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(str, self.labels))

    @abstractmethod
    def fields(self, rho: Floats) -> tuple[Complexes, Complexes]:
        """e and g in volts and amperes per length unit, with the axes (mode, radius, ρ or φ). Zero in a conductor."""

    @abstractmethod
    def panels(self) -> tuple[Floats, Floats]:
        """The two ends of stretches that cover the fields and are short enough for `NODES`. They may overlap."""


class GuidedBasis(Basis):
    """Solved vector modes of any `Rod`, `LayeredRod` or `GradedRod`, at one place in their flattened arrays.

    A leaky mode's norm is continued analytically, so it has fields here, but no `overlaps`.
    """

    def __init__(self, modes: Iterable[Mode], design: int = 0) -> None:
        self._solutions, self._design = [mode._solution for mode in modes], design
        self.labels = tuple(solution.label for solution in self._solutions)
        if len({label.order for label in self.labels}) != 1 or any(label.family == LP for label in self.labels):
            raise ValueError(f"a basis needs vector modes of one order, but has {', '.join(self.names) or 'none'}")
        self.order, self.walls = self.labels[0].order, self._solutions[0].edges[:, design]
        self.beta = np.array([solution.k[design] * solution.flat_index[design] for solution in self._solutions])
        if np.isnan(self.beta).any():
            raise ValueError(f"the mode {self.names[np.isnan(self.beta).argmax()]} is not guided")
        self._scales = [self._scale(solution) for solution in self._solutions]

    def _scale(self, solution: ModeSolution) -> complex:
        design = np.array([self._design])
        norm = solution.integrals.norm[:, self._design].sum()
        scale = np.sqrt(2 * VACUUM_IMPEDANCE / (turn(self.order) * norm))
        return complex(scale if (scale * solution.leading(design)[0]).real >= 0 else -scale)

    def fields(self, rho: Floats) -> tuple[Complexes, Complexes]:
        found, design = np.zeros((2, len(self.labels), rho.size, 2), np.complex128), np.full(rho.size, self._design)
        for row, (solution, scale) in enumerate(zip(self._solutions, self._scales, strict=True)):
            found[:, row] = scale * transverse(solution.parts_anywhere(design, solution.layer_at(design, rho), rho))
        return found[0], found[1] / VACUUM_IMPEDANCE

    def panels(self) -> tuple[Floats, Floats]:
        each = [solution.panels(np.array([self._design])) for solution in self._solutions]
        return np.concatenate([one.low for one in each]), np.concatenate([one.high for one in each])


def turn(order: int) -> float:
    """The integral over φ of cos² nφ."""
    return math.pi if order else 2 * math.pi


def quadrature(*bases: Basis) -> tuple[Floats, Floats]:
    """Radii, and weights for ∫ f ρ dρ, that suit products of these bases' fields."""
    low, high = (np.concatenate(ends) for ends in zip(*(basis.panels() for basis in bases), strict=True))
    edges = merged_panels(low, high, np.concatenate([basis.walls for basis in bases]))
    widths = np.diff(edges)[:, None]
    rho = edges[:-1, None] + widths * NODES
    return rho.ravel(), (rho * widths * WEIGHTS).ravel()


def overlaps(first: Basis, second: Basis) -> Complexes:
    """½ ∫ e × h · ẑ dA, with e of `first` down the rows and h of `second` along the columns, on one axis."""
    if first.order != second.order:
        return np.zeros((len(first.labels), len(second.labels)), np.complex128)
    rho, weights = quadrature(first, second)
    e, g = first.fields(rho)[0] * weights[:, None], second.fields(rho)[1]
    return np.asarray(turn(first.order) / 2 * np.tensordot(e, g, ((1, 2), (1, 2))))
