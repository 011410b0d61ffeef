"""Exact derivatives of n_eff, by implicit differentiation of the characteristic equation."""

import math
from typing import Any

from fastray._core import Floats
from fastray._jit import as_int, inline, jit, kernel, pick, prange
from fastray.rod.modes._names import LP
from fastray.rod.modes.numbers._wall import Root, RootArrays, root_at, wall_state
from fastray.rod.modes.roots import effective_index, permittivity_ratio, takes_larger_root, wall_quotient

# A complex step, which has no truncation or cancellation error.
_TINY = 1e-100j


@inline
def _bessel_slope(n: int, u2: Any, y: Any) -> Any:
    """dy/d(ln u) for y = u J_n/J_(n−1): Bessel's equation in Riccati's form."""
    return u2 + y * (y - 2 * (n - 1))


@jit
def _residual_rate(root: Root, state: Any, ds: Any, dlog_v: Any, dt: Any) -> Any:
    """The rate of change of y less the equation's value for it, with t = ln(w/u)."""
    s, q, v2, p, p_slope, y = state
    share = 1.0 / (1.0 + q)
    w2, dlog_w = q * share * v2, dlog_v + share * dt
    change = ds, 2.0 * q * dt, 2.0 * w2 * dlog_w, p_slope * dlog_w
    _, bottom, dtop, dbottom = wall_quotient(takes_larger_root(root.family), root.order, (s, q, w2, p), change)
    return _bessel_slope(root.order, share * v2, y) * (dlog_v - q * share * dt) - (dtop - y * dbottom) / bottom


@jit
def _index_rates(root: Root, core: tuple[float, float], outer: tuple[float, float]) -> tuple[float, float]:
    """The first two derivatives of n_eff in ln k₀, from those of each ln(index)."""
    n, u2, w2 = root.order, root.u**2, root.w**2
    eps1, eps2, contrast = root.core**2, root.outer**2, (root.core - root.outer) * (root.core + root.outer)
    deps1, ddeps1 = 2.0 * eps1 * core[0], eps1 * (4.0 * core[0] ** 2 + 2.0 * core[1])
    deps2, ddeps2 = 2.0 * eps2 * outer[0], eps2 * (4.0 * outer[0] ** 2 + 2.0 * outer[1])
    growth = (deps1 - deps2) / contrast
    dlog_v, ddlog_v = 1.0 + 0.5 * growth, 0.5 * ((ddeps1 - ddeps2) / contrast - growth**2)
    s, q, v2 = permittivity_ratio(root.family, root.core, root.outer), w2 / u2, u2 + w2
    ds, dds = 2.0 * s * (outer[0] - core[0]), s * (4.0 * (outer[0] - core[0]) ** 2 + 2.0 * (outer[1] - core[1]))
    if root.family == LP:
        ds = dds = 0.0
    share = 1.0 / (1.0 + q)

    p, p_slope, top, bottom = wall_state(root)
    p_curvature = 2.0 * w2 * p * (p + p_slope) + 2 * (n - 1) * p_slope
    if root.w > 1e8:
        # Those forms have cancelled, and p is 1/w.
        p_slope, p_curvature = -p, p
    y = top / bottom
    state = s, q, v2, p, p_slope, y
    stiffness = _residual_rate(root, state, 0.0, 0.0, 1.0)
    dt = -_residual_rate(root, state, ds, dlog_v, 0.0) / stiffness

    dlog_w, dlog_u = dlog_v + share * dt, dlog_v - q * share * dt
    moved = (
        s + _TINY * ds,
        q + _TINY * 2.0 * q * dt,
        v2 + _TINY * 2.0 * v2 * dlog_v,
        p + _TINY * p_slope * dlog_w,
        p_slope + _TINY * p_curvature * dlog_w,
        y + _TINY * _bessel_slope(n, u2, y) * dlog_u,
    )
    ddt = (
        -_residual_rate(root, moved, ds + _TINY * dds, dlog_v + _TINY * ddlog_v, dt + 0j).imag / _TINY.imag / stiffness
    )

    # n_eff² = ε₁ (1 − share) + ε₂ share
    dshare = -2.0 * q * share**2 * dt
    ddshare = -2.0 * q * share**2 * (ddt + 2.0 * dt * dt * (1.0 - 2.0 * q * share))
    first = share * (q * deps1 + deps2) - contrast * dshare
    second = share * (q * ddeps1 + ddeps2) - contrast * (2.0 * growth * dshare + ddshare)
    n_eff = effective_index(root.w, math.sqrt(v2), root.core, root.outer)
    slope = 0.5 * first / n_eff
    return slope, (0.5 * second - slope * slope) / n_eff


@jit
def _rates(roots: RootArrays, path: tuple[Floats, Floats, Floats, Floats], i: int) -> float:
    root = root_at(roots, i)
    if math.isnan(root.u):
        return math.nan
    first, second = _index_rates(root, (pick(path[0], i), pick(path[1], i)), (pick(path[2], i), pick(path[3], i)))
    return first + second


@kernel
def rates(roots: RootArrays, path: tuple[Floats, Floats, Floats, Floats], start: int, stop: int, out: Floats) -> None:
    """d(group index)/d(ln k₀), from the first two derivatives in ln k₀ of ln(index), and then of ln(outer index)."""
    for i in prange(start, stop):
        out[0, i] = _rates(roots, path, as_int(i))
