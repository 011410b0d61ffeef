"""A mode's field at the wall of a rod of unit radius, and Lommel's integrals of it. Numbers may be real or complex.

Transverse fields are kept as circular parts E± = E_ρ ± i E_φ. For the exp(inφ) mode, with h = Z₀ H, six numbers give
the field, and are real if there is no loss:

    E± = e±,  E_z = −i e_z,  h± = −i h±,  h_z = −h_z.

Inside, the parts +, − and z go as J_(n+1), J_(n−1) and J_n of u r, over J_n(u). Outside they go as w K_(n+1),
K_(n−1)/w and K_n of w r, over K_n(w). An LP mode is e₋ alone, and its h_z only stands for the gradient of that.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Floats
from fastray._jit import inline, jit, pick
from fastray.rod.modes._names import LP
from fastray.rod.modes.roots import permittivity_ratio, takes_larger_root, wall_quotient
from fastray.special._scalar import kn_quotient

# A smaller w is treated as this one, with a field that has underflowed to zero.
SMALLEST_W = 1e-300


class Root(NamedTuple):
    """`order` is the n of the equation, which for an LP mode is l + 1."""

    family: int
    order: int
    u: Any
    w: Any
    core: Any
    outer: Any


class RootArrays(NamedTuple):
    """One mode of many rods. The arrays are as `flat_or_single` makes them."""

    family: int
    order: int
    u: Floats
    w: Floats
    core: Floats
    outer: Floats


class Parts(NamedTuple):
    e_plus: Any
    e_minus: Any
    e_z: Any
    h_plus: Any
    h_minus: Any
    h_z: Any


class Sums(NamedTuple):
    """Integrals over one side of the wall, each 4w² ∫ f r dr."""

    flux: Any  # (E × h)_z
    electric: Any  # E²
    magnetic: Any  # h_t²
    gradient: Any  # (∇h_t)²


@inline
def root_at(roots: RootArrays, i: int) -> Root:
    return Root(
        roots.family, roots.order, pick(roots.u, i), pick(roots.w, i), pick(roots.core, i), pick(roots.outer, i)
    )


@inline
def inner_quotient(root: Root, p: float) -> tuple[float, float]:
    """x = J_(n−1)/(u J_n) as a numerator and a denominator, from the equation and p = K_(n−1)/(w K_n)."""
    at = permittivity_ratio(root.family, root.core, root.outer), root.w**2 / root.u**2, root.w**2, p
    top, bottom, _, _ = wall_quotient(takes_larger_root(root.family), root.order, at, (0.0, 0.0, 0.0, 0.0))
    return bottom, top


@inline
def quotient_slope(n: int, w: float, p: float, lower_p: float) -> float:
    """dp/d(ln w). The second form, with the p of the order below, is free of the first's cancellation at small w."""
    return (w * w * p + 2 * (n - 1)) * p - 1.0 if n < 2 else w * w * p * (p - lower_p)


@jit
def wall_state(root: Root) -> tuple[float, float, float, float]:
    """p, dp/d(ln w), and u J_n/J_(n−1) as a numerator and a denominator."""
    n, w = root.order, max(root.w, SMALLEST_W)
    p = kn_quotient(n, w, math.log(w))
    bottom, top = inner_quotient(root, p)
    return p, quotient_slope(n, w, p, kn_quotient(n - 1, w, math.log(w)) if n > 1 else 0.0), top, bottom


@inline
def wavenumbers(root: Root) -> tuple[Any, Any]:
    """k₀ and β."""
    k2 = (root.u * root.u + root.w * root.w) / ((root.core - root.outer) * (root.core + root.outer))
    return np.sqrt(k2), np.sqrt(k2 * root.outer * root.outer + root.w * root.w)


@inline
def wall_parts(root: Root, p: Any, x: Any) -> tuple[Parts, Parts]:
    """The coefficients inside and outside."""
    n, w2, inverse_u = root.order, root.w * root.w, 1.0 / root.u
    inner, outer = root.core * root.core, root.outer * root.outer
    k, beta = wavenumbers(root)
    zero, half = 0.0 * k, 0.5 / (beta * k)
    if root.family == LP:
        n_eff, h_z = beta / k, math.sqrt(0.5) / k
        return Parts(zero, inverse_u, zero, zero, n_eff * inverse_u, h_z), Parts(
            zero, zero + 1.0, zero, zero, n_eff, h_z
        )
    # (β e_z − k₀ h_z)/w² and β e_z + k₀ h_z, from the continuity of E_φ.
    coupling = 2 * n * (1.0 + w2 * inverse_u * inverse_u) + w2 * (p - x)
    if n == 0:
        difference, total = 1.0 / w2, zero + (-1.0 if takes_larger_root(root.family) else 1.0)
    elif takes_larger_root(root.family):
        difference, total = 1.0 / w2, coupling / (w2 * (p - x))
    else:
        difference, total = (p - x) / coupling, zero + 1.0
    e_z, h_z = (total + w2 * difference) * k * half, (total - w2 * difference) * beta * half
    h_plus, h_minus = (k * inner * e_z - beta * h_z) * inverse_u, (k * inner * e_z + beta * h_z) * inverse_u
    inside = Parts(-w2 * difference * inverse_u, total * inverse_u, e_z, h_plus, h_minus, h_z)
    h_plus, h_minus = (total - difference * (beta * beta + k * k * outer)) * half, beta * h_z + k * outer * e_z
    return inside, Parts(difference, total, e_z, h_plus, h_minus, h_z)


@inline
def _sums(parts: Parts, norms: tuple[Any, Any, Any], curl: Any, beta: Any) -> Sums:
    plus, minus, axial = norms
    return Sums(
        parts.e_minus * parts.h_minus * minus - parts.e_plus * plus * parts.h_plus,
        parts.e_minus * parts.e_minus * minus
        + parts.e_plus * plus * parts.e_plus
        + 2.0 * parts.e_z * parts.e_z * axial,
        parts.h_minus * parts.h_minus * minus + parts.h_plus * plus * parts.h_plus,
        2.0 * (curl * curl * parts.e_z * parts.e_z + beta * beta * parts.h_z * parts.h_z) * axial,
    )


@inline
def wall_sums(root: Root, p: Any, p_slope: Any, x: Any) -> tuple[Sums, Sums]:
    """The integrals inside and outside. For a complex root they are those with the mirror image, not the conjugate."""
    n, u, w2, inverse_u = root.order, root.u, root.w * root.w, 1.0 / root.u
    inside, outside = wall_parts(root, p, x)
    k, beta = wavenumbers(root)
    lower, upper, pw = x * u, 2 * n * inverse_u - x * u, p * w2
    within = (
        w2 * (upper * (upper - 2 * (n + 1) * inverse_u) + 1.0),
        w2 * (lower * (lower - 2 * (n - 1) * inverse_u) + 1.0),
        w2 * (1.0 - lower * upper),
    )
    beyond = w2 * (w2 + (2.0 - pw) * (pw + 2 * n)), -p_slope, w2 * (p * (pw + 2 * n) - 1.0)
    inner, outer = root.core * root.core, root.outer * root.outer
    return _sums(inside, within, k * inner, beta), _sums(outside, beyond, k * outer, beta)
