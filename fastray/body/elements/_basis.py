"""The basis on a triangle with the barycentric coordinates (1 − ξ − η, ξ, η).

There are two fields: a vector e in the half-plane, in Nédélec's first family, and a continuous scalar u. A function is
given by six terms: e_ξ, e_η, ∂e_η/∂ξ − ∂e_ξ/∂η, u, ∂u/∂ξ and ∂u/∂η. Gradients are functions of their own, whose curl is
exactly zero, so that slivers lose nothing to rounding.
"""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Floats, Ints, gauss_legendre, read_only
from fastray._jit import zeros_aligned
from fastray.body.elements._elimination import padded
from fastray.body.mesh import SIDES

_GRADIENTS = np.array([(-1.0, -1.0), (1.0, 0.0), (0.0, 1.0)])


class Layout(NamedTuple):
    """An element's unknowns belong to seven entities: three vertices, three sides and the inside.

    `counts` has the unknowns of each, and `vectors` is the number of all those of e, which come first. `on_side` lists
    all that do not vanish along each side: its two vertices, and then those of e, whose tangential parts are the
    orthonormal Legendre polynomials along it. `by_entity` is each function's place in the order of the entities.
    """

    counts: Ints
    entity: Ints
    rank: Ints
    vectors: int
    on_side: Ints
    by_entity: Ints


@cache
def layout(degree: int) -> Layout:
    vectors = np.array([0] * 3 + [degree] * 3 + [degree * (degree - 1)])
    counts = vectors + np.array([1] * 3 + [degree - 1] * 3 + [(degree - 1) * (degree - 2) // 2])
    entity = np.repeat(np.arange(7), counts)
    rank = np.arange(entity.size) - (np.cumsum(counts) - counts)[entity]
    order = np.argsort(rank >= vectors[entity], kind="stable")
    on_side = np.argsort(order)[[[*ends, *np.flatnonzero(entity == 3 + side)] for side, ends in enumerate(SIDES)]]
    return Layout(counts, entity[order], rank[order], int(vectors.sum()), read_only(on_side, np.int64), order)


@cache
def triangle_rule(count: int) -> tuple[Floats, Floats]:
    """Barycentric points and their weights in dξ dη, exact up to the degree 2 `count` − 1."""
    from scipy.special import roots_jacobi

    (across, across_weights), (up, up_weights) = gauss_legendre(count), roots_jacobi(count, 1, 0)
    eta = np.repeat((up + 1) / 2, count)
    xi = np.tile(across, count) * (1 - eta)
    return read_only(np.stack([1 - xi - eta, xi, eta], axis=-1)), read_only(
        np.outer(up_weights / 4, across_weights).ravel()
    )


def side_rule(sides: Ints, count: int) -> tuple[Floats, Floats]:
    """Barycentric Gauss points along each of the `sides`, and their weights."""
    nodes, weights = gauss_legendre(count)
    start, end = np.eye(3)[SIDES[sides]].transpose(1, 0, 2)[:, :, None]
    return start + nodes[:, None] * (end - start), weights


def _scaled_legendre(top: int, x: Any, scale: Any) -> list[Any]:
    """scale^n P_n(x/scale), up to n = `top`."""
    values = [1 + 0 * x, x]
    for n in range(1, top):
        values.append(((2 * n + 1) * x * values[n] - n * scale**2 * values[n - 1]) / (n + 1))
    return values


def orthonormal(degree: int, points: np.ndarray) -> np.ndarray:
    """Dubiner's polynomials at barycentric points, along a new last axis and in the order of their degrees."""
    first, xi, eta = np.moveaxis(points, -1, 0)
    x, found = 2 * eta - 1, {}
    for i, across in enumerate(_scaled_legendre(degree, xi - first, xi + first)[: degree + 1]):
        a, last, jacobi = 2 * i + 1, 0 * across, across
        for j in range(degree + 1 - i):
            found[i + j, i] = jacobi * np.sqrt(2 * a * (i + j + 1))
            n, s = j + 1, 2 * j + 2 + a
            rising = (s - 1) * (s * (s - 2) * x + a * a) * jacobi - 2 * (n + a - 1) * (n - 1) * s * last
            last, jacobi = jacobi, rising / (2 * n * (n + a) * (s - 2))
    return np.stack([found[key] for key in sorted(found)], axis=-1)


@cache
def expansion(degree: int) -> Floats:
    """Each function's terms in Dubiner's polynomials, with the axes (term, polynomial, function)."""
    points, weights = triangle_rule(degree + 1)
    modes = orthonormal(degree, points)

    def expanded(values: Floats) -> Floats:
        return np.einsum("p,pm,p...->m...", weights, modes, values)

    # A complex step gives the derivatives to rounding.
    by_xi, by_eta = (expanded(orthonormal(degree, points + 1e-30j * step).imag * 1e30) for step in _GRADIENTS.T)

    def scalar(u: Floats) -> Floats:
        return np.stack([0 * u, 0 * u, 0 * u, u, by_xi @ u, by_eta @ u])

    def vector(e: Floats) -> Floats:
        return np.stack([e[0], e[1], by_xi @ e[1] - by_eta @ e[0], 0 * e[0], 0 * e[0], 0 * e[0]])

    def gradient(u: Floats) -> Floats:
        return np.stack([by_xi @ u, by_eta @ u, 0 * u, 0 * u, 0 * u, 0 * u])

    def whitney(start: int, end: int, factors: Floats) -> Floats:
        along = np.outer(points[:, start], _GRADIENTS[end]) - np.outer(points[:, end], _GRADIENTS[start])
        return expanded(along[:, :, None] * factors[:, None]).transpose(1, 0, 2)

    functions = [scalar(expanded(points))]
    for start, end in SIDES:
        total = points[:, start] + points[:, end]
        legendre = _scaled_legendre(degree, points[:, end] - points[:, start], total)
        integrals = [(legendre[n + 1] - total**2 * legendre[n - 1]) / np.sqrt(8 * n + 4) for n in range(1, degree)]
        bubbles = expanded(np.stack(integrals, axis=-1))
        functions += [vector(whitney(start, end, np.ones((len(points), 1)))), gradient(bubbles), scalar(bubbles)]
    lower, lowest = degree * (degree - 1) // 2, (degree - 1) * (degree - 2) // 2
    bubbles = np.linalg.qr(expanded(points.prod(axis=1, keepdims=True) * modes[:, :lowest]))[0] / degree**2
    inside = np.concatenate(
        [whitney(SIDES[s, 0], SIDES[s, 1], points[:, s : s + 1] * modes[:, :lower]) for s in (0, 2)], axis=-1
    )
    inside = vector(np.linalg.qr(inside.reshape(-1, 2 * lower))[0].reshape(inside.shape))
    rotating = inside @ np.linalg.svd(inside[2])[2][: 2 * lower - lowest].T
    functions += [rotating, gradient(bubbles), scalar(bubbles)]
    return read_only(np.concatenate(functions, axis=-1)[..., layout(degree).by_entity])


def table(degree: int, points: Floats) -> Floats:
    """The terms at some points, with the axes (point, term, function)."""
    return np.einsum("pm,tmf->ptf", orthonormal(degree, points), expansion(degree))


@cache
def rule_table(degree: int, count: int) -> Floats:
    """`table` at the points of a `triangle_rule`."""
    return read_only(table(degree, triangle_rule(count)[0]))


@cache
def product_table(degree: int, turning: bool) -> Floats:
    """The terms at the points of the matrices' rule: flat, with the axes (triple, point, term, padded function).

    If the field is `turning` with φ, it depends on e and ∇u through their sum, which takes the place of ∇u.
    """
    values = rule_table(degree, degree + 1)
    triples = zeros_aligned((2, len(values), 3, padded(values.shape[2])))
    triples[..., : values.shape[2]] = values[:, :3], values[:, 3:]
    triples[1, :, 1:] += turning * triples[0, :, :2]
    return read_only(triples.reshape(-1))


@lru_cache(maxsize=32)
def side_polynomials(degree: int, count: int) -> Floats:
    """`orthonormal` at the points of each side's `side_rule`."""
    return read_only(orthonormal(degree, side_rule(np.arange(3), count)[0]))


@lru_cache(maxsize=32)
def side_table(degree: int, count: int) -> Floats:
    """`table` at the points of each side's `side_rule`, for the functions that do not vanish along that side."""
    rows = zip(side_rule(np.arange(3), count)[0], layout(degree).on_side, strict=True)
    return read_only(np.stack([table(degree, points)[..., functions] for points, functions in rows]))
