"""The TE, TM and TEM modes of a perfectly conducting pipe with one filling, round or coaxial, in closed form.

With x = κρ for the cut-off wavenumber κ, a TE mode has e = (n Z/x, Z′) and a TM mode e = (Z′, n Z/x), where Z is the
cylinder function whose slope or value vanishes on the walls. g is e times the wave admittance.
"""

import math
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, checks, read_only
from fastray._waves import standing
from fastray.rod.basis._basis import Basis, turn
from fastray.rod.modes import TE, TEM, TM, Label, panels_across, parse_name

_HIGHEST = 200


def parse_pipe_mode(text: Any) -> Label:
    checks.instance("mode", text, str)
    with suppress(ValueError):
        label = parse_name(text.replace(" ", ""), metal=True)
        if label.family in (TE, TM, TEM) and max(label.order, label.rank) <= _HIGHEST:
            return label
    raise ValueError(f'mode must be that of a metal guide, such as "TE11", "TM01", "TE1,10" or "TEM", but is {text!r}')


class PipeBasis(Basis):
    """The first `count` TE and TM modes of one order, and any TEM mode, from the lowest cut-off. Most are evanescent.

    `wavenumber` is that of the vacuum. `cutoffs` are wavenumbers in the filling, and `admittance` is g/e times Z₀.
    """

    def __init__(
        self, radius: float, inner_radius: float, index: complex, wavenumber: float, order: int, count: int
    ) -> None:
        self.order, self.walls = order, np.array([inner_radius, radius], float)
        self.labels, roots = _modes(order, inner_radius / radius, count)
        self.cutoffs, self._is_te = roots / radius, np.array([label.family == TE for label in self.labels])
        # The trace of loss chooses the decaying root, and keeps a TM mode's admittance finite at its cut-off.
        self.n_eff: Complexes = np.sqrt(index**2 - (self.cutoffs / wavenumber) ** 2 + 1e-18j)
        self.beta, self.admittance = wavenumber * self.n_eff, np.where(self._is_te, self.n_eff, index**2 / self.n_eff)

    def shapes(self, rho: Floats) -> Floats:
        """Real multiples of e with ∫ |shape|² ρ dρ = 1, as (mode, radius, ρ or φ), for radii between the walls."""
        (inner, outer), is_tem = self.walls, self.cutoffs == 0
        lower, middle, upper = np.moveaxis(self._cylinder_functions(np.append(rho, self.walls)), -1, 0)
        shapes = np.stack([lower + upper, lower - upper], axis=-1)[:, :-2]
        shapes[~self._is_te] = shapes[~self._is_te, :, ::-1]
        # Lommel's integral.
        norms = 2 * (middle[:, -2:] ** 2 - lower[:, -2:] * upper[:, -2:]) @ [-(inner**2), outer**2]
        if is_tem.any():
            shapes[is_tem], norms[is_tem] = np.outer(1 / rho, [1, 0]), math.log(outer / inner)
        # By the Wronskian, a coaxial Z starts as a positive value (TE) or with a negative slope (TM).
        negative = np.where(self._is_te, not self.order, bool(inner) or not self.order) & ~is_tem
        return np.asarray(shapes * (np.where(negative, -1, 1) / np.sqrt(norms))[:, None, None])

    def _cylinder_functions(self, rho: Floats) -> Floats:
        """Z of the orders n − 1, n and n + 1, along a last axis. The last radius but one is the inner wall."""
        from scipy.special import yv

        x = np.outer(np.where(self.cutoffs > 0, self.cutoffs, 1.0), rho)
        if not self.walls[0]:
            return standing(self.order, x)
        phase = _wall_phase(self._is_te, self.order, x[:, -2])[:, None, None]
        second_kind = np.nan_to_num(yv(self.order + np.arange(-1, 2), x[..., None]))
        cosine = np.where(np.abs(np.cos(phase)) < 1e-15, 0, np.cos(phase))
        return np.asarray(standing(self.order, x) * np.sin(phase) - second_kind * cosine)

    def fields(self, rho: Floats) -> tuple[Complexes, Complexes]:
        inside = (rho >= self.walls[0]) & (rho <= self.walls[1])
        admittance = self.admittance[:, None, None] / VACUUM_IMPEDANCE
        e = np.zeros((len(self.labels), rho.size, 2), np.complex128)
        e[:, inside] = self.shapes(rho[inside]) / np.sqrt(turn(self.order) / 2 * admittance)
        return e, admittance * e

    def panels(self) -> tuple[Floats, Floats]:
        panels = panels_across(self.walls[None], np.array([[np.nan, self.cutoffs[-1], np.nan]], complex), self.order)
        return panels.low, panels.high


@lru_cache(maxsize=256)
def _modes(order: int, ratio: float, count: int) -> tuple[tuple[Label, ...], Floats]:
    """With their cut-offs for an outer radius of 1, and an inner one of `ratio`."""
    modes = [(0.0, Label(TEM, 0, 1))] if ratio and not order else []
    for family in (TE, TM):
        cutoffs = _cutoffs(family, order, ratio, count).tolist()
        modes += [(cutoff, Label(family, order, rank + 1)) for rank, cutoff in enumerate(cutoffs)]
    modes.sort()
    return tuple(label for _, label in modes), read_only([cutoff for cutoff, _ in modes])


def _cutoffs(family: int, order: int, ratio: float, count: int) -> Floats:
    from scipy import special
    from scipy.optimize.elementwise import find_root

    if not ratio:
        return np.asarray((special.jnp_zeros if family == TE else special.jn_zeros)(order, count))

    def mismatch(cutoff: Floats) -> Floats:
        return np.sin(_wall_phase(family == TE, order, cutoff) - _wall_phase(family == TE, order, ratio * cutoff))

    # The roots lie above the order, and in the end π/(1 − ratio) apart.
    grid = max(order, 1.0) * 0.99 + np.arange(8 * (count + order + 2)) * math.pi / (8 * (1 - ratio))
    before = np.flatnonzero(np.diff(mismatch(grid) > 0))[:count]
    return np.asarray(find_root(mismatch, (grid[before], grid[before + 1])).x)


def _wall_phase(slope: Any, order: int, x: Floats) -> Floats:
    """The angle of (J, Y), or of their slopes."""
    from scipy import special

    with np.errstate(all="ignore"):
        of_slopes = np.arctan2(np.nan_to_num(special.yvp(order, x), nan=math.inf), special.jvp(order, x))
        return np.where(slope, of_slopes, np.arctan2(special.yv(order, x), special.jv(order, x)))
