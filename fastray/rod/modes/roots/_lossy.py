"""A lossy rod's root, by numerical continuation from a lossless rod's along a straight line in V² and s.

Halley's method corrects with exact derivatives, so one step mostly does. The layered guides' continuation has none, and
takes five times as long on a rod.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Ints
from fastray._jit import as_int, inline, jit, kernel, pick, prange
from fastray.rod.modes.roots._equation import CLOSED_FORM_LOG_W, permittivity_ratio, residual, takes_larger_root
from fastray.special._complex import i_fraction, k_pair, over

# A step along the line may move the root by this share of its distance from any other.
_TRUSTED = 0.2
_LAST_STEP = 1e-6
_MAX_TRIES = 5000
_MISSING, _FAILED = complex(math.nan, math.nan), complex(math.inf, 0.0)


class LossyRods(NamedTuple):
    """Arrays as `flat_or_single` makes them. `size` is k₀ × radius, and u and w are the lossless root to start from.

    `margin` is V less the cut-off, both without the loss.
    """

    family: Ints
    n: Ints
    size: Floats
    core: Complexes
    outer: Complexes
    margin: Floats
    u: Floats
    w: Floats


@jit
def inner_ratio(n: int, u: complex) -> complex:
    """u J_(n+1)/J_n. Like the quotients of K, it keeps the digits of a tiny imaginary part."""
    lower, upper = i_fraction(float(n), -1j * u)
    return over(1j * u * upper, lower)


@jit
def outer_quotients(n: int, w: complex) -> tuple[complex, complex]:
    """p = K_(n−1)/(w K_n) and dp/d(ln w)."""
    k0, k1, _ = k_pair(0.0, w)
    lower = p = over(k0, w * k1) if n else over(k1, w * k0)
    for k in range(1, n):
        lower, p = p, over(1.0 + 0j, 2 * k + w * w * p)
    return p, (w * w * p + 2 * (n - 1)) * p - 1.0 if n < 2 else w * w * p * (p - lower)


@inline
def _is_logarithmic(family: int, n: int) -> bool:
    return n == 1 and not takes_larger_root(family)


@jit
def _corrected(family: int, n: int, s: complex, u2: complex, w: complex) -> tuple[complex, complex, bool]:
    """(u², w) after Halley's steps, and whether they led to the root that was near."""
    v2 = u2 + w * w
    for _ in range(6):
        u, b = cmath.sqrt(u2), over(w * w, v2)
        p, y = outer_quotients(n, w)[0], 2 * n - inner_ratio(n, u)
        value, slope, bend, _ = residual(family, n, s, (u2, w * w, b), p, y)
        newton = over(value, slope)
        curve = newton * over(bend, slope)
        tau = over(newton, 0.5 * curve - 1.0)
        size = max(abs(tau) * max(1.0, 0.25 * abs(u * b)), abs(curve))
        if not size < _TRUSTED:
            break
        u2, w = u2 - tau * b * u2, w * cmath.sqrt(1.0 + tau * over(u2, v2))
        # Near cut-off, w² is known only to the rounding of u², unless the equation is in ln w.
        if size < _LAST_STEP or (abs(tau * b) < 4e-15 and abs(b) < 1e-8 and not _is_logarithmic(family, n)):
            return u2, w, True
    return u2, w, False


@jit
def _followed(
    family: int, n: int, v2: complex, s: tuple[float, complex], u: float, w0: float
) -> tuple[complex, complex]:
    """(u², w) for this V² and the second s, from the real root for the first."""
    u2, w, change = complex(u * u), complex(w0), v2 - (u * u + w0 * w0)
    done, stride, drift = 0.0, 1.0, 0j
    for _ in range(_MAX_TRIES + int(min(20.0 * abs(change) / u, 1e6))):
        if _is_logarithmic(family, n) and abs(w) < math.exp(CLOSED_FORM_LOG_W):
            log_w = math.log(2.0) - np.euler_gamma - over(1.0 + s[1], 2.0 * s[1] * inner_ratio(0, cmath.sqrt(v2)))
            return v2, cmath.exp(log_w) if abs(log_w.imag) < 0.25 * math.pi and log_w.real < -18.0 else _MISSING
        # The smaller of u and w is the one that stays. The other must not move so far as to meet another root.
        thick = abs(u2) < abs(w * w)
        stride = min(stride, 1.0 - done, 2.0 * _TRUSTED * (abs(w * w) if thick else abs(u2) ** 0.5) / abs(change))
        if thick:
            next_u2, next_w = u2, w * cmath.sqrt(1.0 + over(stride * change, w * w))
        else:
            # At a high order u stays near a zero of J even then, so w² goes on as in the last step.
            next_u2, next_w = u2 + stride * (change - drift), w * cmath.sqrt(1.0 + over(stride * drift, w * w))
        next_u2, next_w, near = _corrected(family, n, s[0] + (done + stride) * (s[1] - s[0]), next_u2, next_w)
        if not near:
            stride *= 0.25
            continue
        if takes_larger_root(family) and stride > 1e-9:
            drift = (next_w - w) * (next_w + w) * (1.0 / stride)
        u2, w, done, stride = next_u2, next_w, done + stride, 2.0 * stride
        if done >= 1.0:
            return u2, w
        if w.real < -0.7 * abs(w):
            return u2, _MISSING
    return (_FAILED, w) if (w * w).real > 1e-12 * abs(v2) else (u2, _MISSING)


@jit
def _solve_rod(rods: LossyRods, i: int) -> tuple[complex, complex, complex]:
    family, size, core, outer = pick(rods.family, i), pick(rods.size, i), pick(rods.core, i), pick(rods.outer, i)
    if math.isnan(rods.u[i]):
        return _MISSING, _MISSING, _MISSING
    s = permittivity_ratio(family, core.real, outer.real), permittivity_ratio(family, core, outer)
    u2, w = _followed(family, pick(rods.n, i), size * size * (core - outer) * (core + outer), s, rods.u[i], rods.w[i])
    if u2.real == math.inf:
        return _FAILED, _FAILED, _FAILED
    # The nearer index leaves a tiny loss its digits.
    inside = abs(u2) < abs(w * w)
    index = core if inside else outer
    shift = (-u2 if inside else w * w) * (1.0 / (size * size))
    n_eff = index + over(shift, index + cmath.sqrt(index * index + shift))
    # Surroundings that absorb can pull a guided mode's Re n_eff below their own index, and it is still bound.
    absorbed = w.imag < 0.0 and pick(rods.margin, i) > 0.0
    if w.real >= 0.0 and (absorbed or over(w * w, n_eff + outer).real >= 0.0):
        return cmath.sqrt(u2), w, n_eff
    return _MISSING, _MISSING, _MISSING


@kernel
def solve(rods: LossyRods, start: int, stop: int, out: Complexes) -> None:
    """Fill these columns of the rows u, w and n_eff."""
    for i in prange(start, stop):
        out[0, i], out[1, i], out[2, i] = _solve_rod(rods, as_int(i))
