"""Which equation a name belongs to, and its place in that equation's list of roots."""

from typing import NamedTuple

import numpy as np

from fastray._core import Bools
from fastray.rod.layered._equation import ELECTRIC, HYBRID, MAGNETIC, Equation, RadialStack, is_metal
from fastray.rod.layered.lossy import core_layers
from fastray.rod.modes import EH, HE, LP, TE, TEM, TM, Label

# A hollow core is a gas, two wavelengths or more in radius, in a wall that is this much denser than the outside.
_GAS, _WIDE, _DENSE_WALL = 1.01, 4 * np.pi, 1.2


class Naming(NamedTuple):
    """What all the designs have in common that bears on the names of their modes."""

    walled: bool  # by a metal
    coaxial: bool
    screened: bool  # a dielectric lies beyond that wall, with waves of its own
    uniform: bool  # one dielectric fills the wall, so the modes of every order are TE or TM

    @classmethod
    def of(cls, stack: RadialStack) -> "Naming":
        if stack.is_real and not np.isnan(stack.indices[-1, :1]).any():
            return cls(False, False, False, False)
        metal = is_metal(stack.indices)
        past_a_dielectric = np.logical_or.accumulate(~metal)
        within = past_a_dielectric & ~np.logical_or.accumulate(metal & past_a_dielectric)
        first = stack.indices[np.argmin(metal, axis=0), np.arange(stack.designs)]
        walled = not within[-1].any()
        uniform, screened = (stack.indices == first)[within].all(), (~metal & ~within).any()
        return cls(walled, *(walled and bool(one) for one in (metal[0].all(), screened, uniform)))

    def place(self, label: Label) -> tuple[Equation, int]:
        family, order, rank = label
        if family == TEM and not self.coaxial:
            raise ValueError("mode 'TEM' needs a coaxial line: a metal core inside a metal wall")
        if family in (TE, TM) and order and not self.walled:
            raise ValueError(
                f"mode '{label}' exists only inside a metal wall: elsewhere TE and TM modes have order 0. "
                f"Its counterpart is {Label(HE if family == TE else EH, order, rank)}"
            )
        if family == LP:
            return Equation(ELECTRIC, order), rank
        if order:
            return Equation(HYBRID, order), 2 * rank - (family in (HE, TE))
        return Equation(ELECTRIC if family == TE else MAGNETIC, 1), rank + (family == TM and self.coaxial)

    def label(self, equation: Equation, place: int) -> Label:
        """Of a vector mode. Place 0 is that of a root with no name, and gives rank 0."""
        if equation.kind == HYBRID:
            families = (TM, TE) if self.uniform else (EH, HE)
            return Label(families[place % 2 if place else 1], equation.order, (place + 1) // 2)
        if equation.kind == MAGNETIC and self.coaxial and place:
            return Label(TM, 0, place - 1) if place > 1 else Label(TEM, 0, 1)
        return Label(TE if equation.kind == ELECTRIC else TM, 0, place)


def equations(order: int, scalar: bool = False) -> list[Equation]:
    if scalar:
        return [Equation(ELECTRIC, order)]
    return [Equation(HYBRID, order)] if order else [Equation(ELECTRIC, 1), Equation(MAGNETIC, 1)]


def means_the_core(stack: RadialStack, label: Label) -> Bools:
    """Where a name is taken for a leaky mode of the core: nothing is guided, or the core is hollow."""
    indices = stack.indices
    if np.isnan(indices[[0, -1], :1]).any() or (stack.is_real and (indices[0] > indices[-1]).all()):
        return np.zeros(stack.designs, bool)
    metal = is_metal(indices)
    levels, has_metal = np.where(metal, 0.0, indices.real), metal.any(axis=0)
    densest = levels[:-1].max(axis=0)
    unguiding = ~has_metal & (densest <= levels[-1]) & (indices != indices[0]).any(axis=0)
    hollow = ~metal[0] & (levels[0] < _GAS) & (stack.x[core_layers(stack) - 1, np.arange(stack.designs)] >= _WIDE)
    in_metal = label.family in (HE, EH) or (not label.order) & (densest >= _DENSE_WALL)
    return np.asarray(unguiding | (hollow & np.where(has_metal, in_metal, densest >= _DENSE_WALL * levels[-1])))


class Identity(NamedTuple):
    """A mode's name and equation. `place` is that in the list of a lossless guide's modes, or 0 if it is not there."""

    label: Label
    equation: Equation
    place: int


def identity_of(stack: RadialStack, label: Label) -> Identity:
    if label.family == LP and is_metal(stack.indices).any():
        raise ValueError(f"mode '{label}' is a weakly guiding approximation, which has no meaning beside a metal")
    return Identity(label, *Naming.of(stack).place(label))
