"""Gauss-Legendre rules, and globally adaptive quadrature on panels of them."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core._arrays import read_only
from fastray._core._types import Floats

_MOST_ROUNDS = 48
_FEWEST_AFTER_HALVING = 12


@lru_cache(maxsize=256)
def gauss_legendre(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return read_only((nodes + 1) / 2), read_only(weights / 2)


def composite_gauss(edges: ArrayLike, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights of a `count`-point rule on each panel between successive `edges`."""
    ends = np.asarray(edges, dtype=np.float64)
    nodes, weights = gauss_legendre(count)
    widths = np.diff(ends)[:, None]
    return (ends[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()


@lru_cache(maxsize=64)
def even_gauss(panels: int, count: int) -> tuple[Floats, Floats]:
    """`composite_gauss` on equal panels of (0, 1)."""
    nodes, weights = composite_gauss(np.linspace(0, 1, panels + 1), count)
    return read_only(nodes), read_only(weights)


def tail_rules(count: int) -> Floats:
    """Two rows of weights that give the last two Legendre coefficients of values at the Gauss nodes, on (0, 1).

    They are about the error of a rule of half as many nodes.
    """
    nodes, weights = gauss_legendre(count)
    return read_only(np.polynomial.legendre.legvander(2 * nodes - 1, count - 1).T[-2:] * weights * np.sqrt(2 * count))


class Panel(NamedTuple):
    low: float
    high: float
    nodes: int

    @property
    def finer(self) -> "Panel":
        """With enough further nodes to judge this one by."""
        return Panel(self.low, self.high, self.nodes + self.nodes // 4 + 4)

    @property
    def halves(self) -> list["Panel"]:
        middle = (self.low + self.high) / 2
        nodes = max(math.ceil(0.72 * self.nodes), min(_FEWEST_AFTER_HALVING, self.nodes + 2))
        return [Panel(self.low, middle, nodes), Panel(middle, self.high, nodes)]


class PanelEstimate(NamedTuple):
    """The integral of the integrand's modulus over a panel, and the error of its rule.

    `sample_error` comes from the integrand's own values, and `noise` is the part of `error` that rounding alone could
    give. `cost` is the share of the work allowed that the panel takes.
    """

    panel: Panel
    size: float
    error: float
    cost: float
    sample_error: float = 0.0
    noise: float = 0.0


def refine_panels(
    panels: list[Panel], estimate: Callable[[list[Panel]], list[PanelEstimate]], rtol: float
) -> list[PanelEstimate]:
    """Halve the worst panels, a round at a time, until the sum of the errors is within `rtol` of that of the sizes.

    It also stops where no more can be gained or afforded, so the caller must report the errors that are left.
    """
    done = estimate(panels)
    for _ in range(_MOST_ROUNDS):
        allowed, errors = rtol * sum(one.size for one in done), [one.error for one in done]
        if not sum(errors) > max(allowed, sum(one.sample_error for one in done)) or sum(one.cost for one in done) > 1:
            break
        kept, halved, share = [], [], max(allowed / np.count_nonzero(errors), 1e-3 * max(errors))
        for one in done:
            if one.error <= share:
                kept.append(one)
            elif one.error <= one.noise:
                # Its true error is hidden below the rounding, and that of the finer rule is far lower still.
                kept.append(one._replace(panel=one.panel.finer, error=0.0))
            else:
                halved += one.panel.halves
        done = kept + (estimate(halved) if halved else [])
    return done
