"""All modes of one order of one cross-section, by spectral elements along x = k₀ρ.

e_ρ is a polynomial on each element. x e_φ and E_z are continuous and one degree higher, so that gradients are exact and
no mode is spurious. Beyond all walls x turns into the complex plane (exterior complex scaling, a perfectly matched
layer), which makes the radiation a discrete set of decaying modes.
"""

import cmath
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from fastray._core import Complexes, Floats, gauss_legendre
from fastray.rod.modes import TE, Label

_TURN = cmath.exp(0.25j * cmath.pi)
# A mode whose Im β is more negative than this share of Re β is the one that goes the other way.
_GROWING = 1e-3


class Mesh(NamedTuple):
    """Both ends are conductors, unless the first is the axis. x turns complex at `turning`."""

    edges: tuple[float, ...]
    degrees: tuple[int, ...]
    turning: float

    def stretched(self, x: Floats) -> tuple[Complexes, Complexes]:
        """The complex x, and its slope."""
        beyond = x > self.turning
        return np.where(beyond, self.turning + (x - self.turning) * _TURN, x), np.where(beyond, _TURN, 1.0)


def quadrature(*meshes: Mesh) -> tuple[Floats, Complexes]:
    """Points, and weights for ∫ f x dx, over what the meshes share."""
    low, high = max(mesh.edges[0] for mesh in meshes), min(mesh.edges[-1] for mesh in meshes)
    edges = np.unique(np.clip(np.concatenate([mesh.edges for mesh in meshes]), low, high))
    degrees = np.max([np.array(one.degrees)[np.searchsorted(one.edges, edges[:-1], "right") - 1] for one in meshes], 0)
    rules = [gauss_legendre(degree + 4) for degree in degrees.tolist()]
    x = np.concatenate(
        [start + width * rule[0] for start, width, rule in zip(edges, np.diff(edges), rules, strict=False)]
    )
    weights = np.concatenate([width * rule[1] for width, rule in zip(np.diff(edges), rules, strict=True)])
    place, slope = meshes[0].stretched(x)
    return x, weights * place * slope


class Shapes(NamedTuple):
    """As (point, unknown): e_ρ and e_φ one after the other, the curl of e, and E_z and its gradient."""

    e: NDArray[Any]
    curl: NDArray[Any]
    axial: NDArray[Any]
    gradient: NDArray[Any]


def _polynomials(mesh: Mesh, x: Floats) -> tuple[Any, Any, Any]:
    """Continuous functions, with the edges' first, and their slopes. Then those of each element alone."""
    edges, degrees = np.array(mesh.edges), np.array(mesh.degrees)
    element = np.clip(np.searchsorted(edges, x) - 1, 0, degrees.size - 1)
    half = np.diff(edges)[element, None] / 2
    t = (x - edges[element])[:, None] / half - 1
    inside, top = (np.abs(t) <= 1 + 1e-12), degrees.max()
    table = legendre.legvander(np.where(inside, t, 0)[:, 0], top) * inside
    rows, rank = np.arange(x.size)[:, None], np.arange(top)
    # Unknowns beyond an element's own degree go to a spare last column.
    own = rank < degrees[element, None]
    starts = np.cumsum(degrees) - degrees
    broken = np.zeros((x.size, degrees.sum() + 1))
    broken[rows, np.where(own, starts[element, None] + rank, -1)] = table[:, :-1]
    columns = np.where(own[:, 1:], edges.size + (starts - np.arange(degrees.size))[element, None] + rank[:-1], -1)
    columns = np.column_stack([element, element + 1, columns])
    values, slopes = np.zeros((2, x.size, degrees.sum() + 2))
    hats = np.array([-0.5, 0.5]) * inside
    values[rows, columns] = np.hstack([0.5 * inside + hats * t, (table[:, 2:] - table[:, :-2]) / (2 * rank[1:] + 1)])
    slopes[rows, columns] = np.hstack([hats, table[:, 1:-1]]) / half
    return values[:, :-1], slopes[:, :-1], broken[:, :-1]


def shapes(mesh: Mesh, like: Label, x: Floats) -> Shapes:
    values, slopes, broken = _polynomials(mesh, x)
    place, stretch = (one[:, None] for one in mesh.stretched(x))
    n, on_axis, is_te = like.order, mesh.edges[0] == 0, like.family == TE
    free = np.ones(values.shape[1], bool)
    free[[0, len(mesh.degrees)]] = on_axis and not n and not is_te, False
    values, slopes = values[:, free], slopes[:, free] / stretch
    if not n and is_te:
        return Shapes(
            np.vstack([0 * slopes, values]), slopes + values / place, values[:, :0], np.zeros((2 * x.size, 0))
        )
    gradient = np.vstack([slopes, n * values / place])
    if not n:
        return Shapes(np.vstack([broken, 0 * broken]), 0 * broken, values, gradient)
    # On the element at the axis, e is a gradient plus a radial part that vanishes there, which keeps its curl finite.
    first = (x <= mesh.edges[1])[:, None] & on_axis
    if on_axis:
        broken = np.delete(np.where(first, broken * x[:, None] / mesh.edges[1], broken), mesh.degrees[0] - 1, axis=1)
    e = np.block([[broken, slopes * first], [0 * broken, n * values / place]])
    return Shapes(e, n * np.hstack([-broken, slopes * ~first]) / place, values, gradient)


class Eigenmodes:
    """`n_eff`, and the columns of the unknowns of e and of Z₀g, with ∫ e · Z₀g x dx the identity."""

    def __init__(self, mesh: Mesh, like: Label, index_at: Callable[[Floats], Complexes]) -> None:
        self.mesh, self._like = mesh, like
        x, weights = quadrature(mesh)
        basis, weighted = shapes(mesh, like, x), weights * index_at(x) ** 2
        plain, dense = (basis.e.T * np.tile(one, 2) for one in (weights, weighted))
        self._mass = mass = plain @ basis.e
        stiffness = dense @ basis.e - (basis.curl.T * weights) @ basis.curl
        # Gauss's law gives i n_eff E_z from e.
        divergence = np.linalg.solve((basis.axial.T * weighted) @ basis.axial, (dense @ basis.gradient).T)
        scale = np.abs(np.diagonal(mass))[:, None] ** -0.5
        operator: Any = np.linalg.solve(
            scale * mass * scale.T, scale * (stiffness - plain @ basis.gradient @ divergence) * scale.T
        )
        squares, vectors = np.linalg.eig(operator if operator.imag.any() else operator.real)
        n_eff = np.sqrt(squares + 1e-30j)
        n_eff = np.where(n_eff.imag < -_GROWING * n_eff.real, -n_eff, n_eff)
        self.n_eff: Complexes = n_eff.real + 1j * np.maximum(n_eff.imag, 0)
        e = scale * vectors
        self.e: Complexes = e / np.sqrt((e * (stiffness @ e)).sum(axis=0) / n_eff)
        self._axial = divergence @ self.e / (1j * n_eff)

    @cached_property
    def g(self) -> Complexes:
        # The dual basis stays exact where two modes are nearly degenerate.
        return np.asarray(np.linalg.inv(self.e.T @ self._mass))

    def flip(self, signs: Floats) -> None:
        self.e, self._axial = self.e * signs, self._axial * signs
        vars(self).pop("g", None)

    def overlaps(self, other: "Eigenmodes") -> Complexes:
        """∫ e · Z₀g x dx, with this one's e down the rows."""
        if self.mesh == other.mesh:
            return self.e.T @ self._mass @ other.g
        x, weights = quadrature(self.mesh, other.mesh)
        own, given = (shapes(one.mesh, self._like, x).e for one in (self, other))
        return np.asarray(self.e.T @ ((own.T * np.tile(weights, 2)) @ given) @ other.g)

    def parts(self, x: Floats) -> Complexes:
        """As `LocalModes.parts`."""
        basis = shapes(self.mesh, self._like, np.maximum(x, 1e-9 * self.mesh.edges[1]))
        e, g = ((basis.e @ one).reshape(2, x.size, -1) for one in (self.e, self.g))
        parts = [e[0], 1j * e[1], basis.axial @ self._axial, -1j * g[1], g[0], basis.curl @ self.e]
        return np.array(parts).transpose(0, 2, 1)
