"""A lossless mode's effective area. ∫|E|² has a closed form, and ∫|E|⁴ takes Gauss nodes side by side in lanes."""

import math

from fastray._core import Floats, gauss_legendre
from fastray._jit import LANES, as_index, as_int, inline, jit, kernel, lanes, prange, weighted_sum
from fastray.rod.modes._names import LP
from fastray.rod.modes.numbers._profile import wall_gain
from fastray.rod.modes.numbers._wall import Parts, Root, RootArrays, root_at, wall_parts, wall_state, wall_sums
from fastray.rod.modes.roots import j_by_recurrence
from fastray.special._scalar import JY_NEAR_LIMIT, exp, j0_j1, j0_j1_near, k0e_k1e

_NODES, _WEIGHTS = gauss_legendre(16)
# What a panel may span of the field's phase or decay, for an error of 1e-11, and how far the decay is followed.
_RADIANS = 5.5
_NEPERS = 7.0


@inline
def _add_panel(count: int, low: float, high: float, place: Floats, weight: Floats) -> int:
    for node in range(_NODES.size):
        lane = as_index(count + node)
        place[lane], weight[lane] = low + (high - low) * _NODES[node], (high - low) * _WEIGHTS[node]
    return count + _NODES.size


@inline
def _fourth_power(root: Root, e_plus: float, e_minus: float, e_z: float) -> float:
    """|E|⁴, as a mean over φ for linear polarisation."""
    steady = 0.5 * (e_plus * e_plus + e_minus * e_minus) + e_z * e_z
    if root.family == LP:
        return steady * steady * (1.5 if root.order > 1 else 1.0)
    ripple = e_plus * e_minus + e_z * e_z if root.order else 0.0
    return steady * steady + 0.5 * ripple * ripple


@jit
def _inside(root: Root, parts: Parts, gain: float) -> float:
    """∫ |E|⁴ r dr."""
    n, u = root.order, root.u
    x, weight, lower, upper, values = lanes(), lanes(), lanes(), lanes(), lanes()
    # Nearer the axis J_(n−1) is below 1e-5, and the recurrence would not be stable.
    m = n - 1.0
    start = max(2.0 * math.exp((math.lgamma(n) - 11.5) / m), m - 5.5 * m ** (1 / 3)) if n > 2 else 0.0
    panels = int((u - start) / _RADIANS) + 1
    width, total, panel = (u - start) / panels, 0.0, 0
    while panel < panels:
        count = 0
        while count < LANES and panel < panels:
            count, panel = _add_panel(count, start + panel * width, start + (panel + 1) * width, x, weight), panel + 1
        if u < JY_NEAR_LIMIT:
            for lane in range(count):
                lower[lane], upper[lane] = j0_j1_near(x[lane])
        else:
            for lane in range(count):
                lower[lane], upper[lane] = j0_j1(x[lane])
        for k in range(1, n):
            for lane in range(count):
                lower[lane], upper[lane] = upper[lane], 2 * k / x[lane] * upper[lane] - lower[lane]
        for lane in range(count):
            below, j = (lower[lane], upper[lane]) if n else (-upper[lane], lower[lane])
            above = 2 * n / x[lane] * j - below
            values[lane] = x[lane] * _fourth_power(root, parts.e_plus * above, parts.e_minus * below, parts.e_z * j)
        for lane in range(count, LANES):
            weight[lane] = values[lane] = 0.0
        total += weighted_sum(weight, values)
    return total * (gain * gain / u) ** 2


@jit
def _outside(root: Root, parts: Parts) -> float:
    """w² ∫ |E|⁴ r dr. The recurrence is run on K_k(w r)/K_k(w), which cannot overflow."""
    n, w = root.order, root.w
    depth, weight, lower, upper, values = lanes(), lanes(), lanes(), lanes(), lanes()
    k0, k1 = k0e_k1e(w)
    end = min(_NEPERS / w, math.expm1(_NEPERS / (n - 1.5))) if n > 1 else _NEPERS / w
    low = total = 0.0
    while low < end:
        count = 0
        while count < LANES and low < end:
            rate = math.sqrt((n + 1.0) ** 2 + (w * (1.0 + low)) ** 2)
            high = min(low + (1.0 + low) * min(2.0, 1.1 * _NEPERS / rate), end)
            count, low = _add_panel(count, low, high, depth, weight), high
        for lane in range(count):
            lower[lane], upper[lane] = k0e_k1e(w * (1.0 + depth[lane]))
        for lane in range(count):
            decay = exp(-w * depth[lane])
            lower[lane], upper[lane] = lower[lane] * decay * (1.0 / k0), upper[lane] * decay * (1.0 / k1)
        p = k0 / (w * k1)
        for k in range(1, n):
            share, p = w * w * p / (2 * k + w * w * p), 1.0 / (2 * k + w * w * p)
            for lane in range(count):
                lower[lane], upper[lane] = (
                    upper[lane],
                    share * lower[lane] + 2 * k * p * upper[lane] / (1.0 + depth[lane]),
                )
        p = p if n else 1.0 / (w * w * p)
        for lane in range(count):
            r = 1.0 + depth[lane]
            below, k_n = (p * lower[lane], upper[lane]) if n else (p * upper[lane], lower[lane])
            above = w * w * below + 2 * n * k_n / r
            values[lane] = w * w * r * _fourth_power(root, parts.e_plus * above, parts.e_minus * below, parts.e_z * k_n)
        for lane in range(count, LANES):
            weight[lane] = values[lane] = 0.0
        total += weighted_sum(weight, values)
    return total


@jit
def _effective_area(roots: RootArrays, i: int) -> float:
    root = root_at(roots, i)
    if not root.w > 1e-150:
        return math.nan if math.isnan(root.w) else math.inf
    p, p_slope, top, bottom = wall_state(root)
    x = bottom / top
    inside, outside = wall_parts(root, p, x)
    within, beyond = wall_sums(root, p, p_slope, x)
    gain = wall_gain(root.u, x, j_by_recurrence(root.order, root.u))
    second = 0.25 * (within.electric + beyond.electric)
    fourth = root.w**2 * _inside(root, inside, gain) + _outside(root, outside)
    return 2.0 * math.pi * (second / root.w) * (second / fourth) / root.w


@kernel
def effective_areas(roots: RootArrays, start: int, stop: int, out: Floats) -> None:
    for i in prange(start, stop):
        out[0, i] = _effective_area(roots, as_int(i))
